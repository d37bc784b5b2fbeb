"""What was written against release 0.2.0, or by it, keeps working."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import released
from floors import slow

import femcrowd as fc
from femcrowd.pictures import plotting

SAMPLES = Path(__file__).parent / "data" / "release_0.2.0"
INTERFACE, LAWS = (json.loads((SAMPLES / f).read_bytes()) for f in ("interface.json", "laws.json"))


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    monkeypatch.setattr(plotting, "save_picture", lambda *_: None)


def takes_old_calls(old, new):
    """Whether each parameter kept its name, place and default, and each new one is optional."""
    if old is None or new is None:
        return old is new
    unmatched = list(new)
    for place, was in enumerate(old):
        name, has_default, _ = was.partition("=")
        ways = [name] if name.startswith("**") else [name, name.lstrip("/*")]
        for now in new[:] if name.startswith("*") else new[place : place + 1]:
            same_default = not has_default or now.partition("=")[2] == was.partition("=")[2]
            if now.partition("=")[0] in ways and same_default and ("=" in now or not has_default):
                unmatched.remove(now)
                break
        else:
            return False
    return all("=" in now or now.startswith(("**", "...")) for now in unmatched)


@pytest.mark.parametrize(
    ("new", "is_compatible"),
    [
        ("a b=1 *c=2", True),
        ("a=0 b=1 d=3 c=2 *e=4 **more", True),
        ("b=1 *c=2", False),
        ("a b=1", False),
        ("z b=1 *c=2", False),
        ("a d=3 b=1 *c=2", False),
        ("a *b=1 *c=2", False),
        ("/a b=1 *c=2", False),
        ("a b *c=2", False),
        ("a b=5 *c=2", False),
        ("a b=1 *c=2 *e", False),
    ],
)
def test_only_additions_count_as_compatible(new, is_compatible):
    assert takes_old_calls(["a", "b=1", "*c=2"], new.split()) == is_compatible


def test_names_signatures_commands_and_flags_stay():
    now = released.interface()
    assert sorted(INTERFACE.keys() - now.keys()) == []
    changed = [name for name, old in INTERFACE.items() if not takes_old_calls(old, now[name])]
    assert {name: (INTERFACE[name], now[name]) for name in changed} == {}


@pytest.mark.parametrize("name", LAWS)
def test_laws_keep_their_numbers_and_digests(name, tmp_path):
    law, old = released.LAWS[name], LAWS[name]
    numbers = [law.free_speed, law.jam_density, law.critical_density, law.capacity]
    assert numbers == pytest.approx(old["numbers"], rel=1e-7)
    assert released.digests(law, tmp_path) == old["digests"]


@pytest.mark.parametrize(
    "name", [slow(n) if n == "dg1" else n for n in (*released.SCHEMES, *released.MODELS)]
)
def test_an_interrupted_run_resumes_from_its_checkpoint(name, tmp_path):
    folder = shutil.copytree(SAMPLES / name, tmp_path / name)
    stored = fc.load_result(folder)
    before, last = stored.array(), stored.at()
    assert (stored.times.tolist(), last.stop_reason) == ([0, 4], None)
    assert last.people["waiting"] > 0.5

    same = {"model": fc.Agents(follow_law=False)} if name == "agents" else {}  # as in that release
    with pytest.warns(fc.FemcrowdWarning, match="another version of .*femcrowd"):
        resumed = released.run(name, out=folder, resume=True, **same)
    unbroken = released.run(name, **same)
    assert resumed.summary["stop_reason"] == "everyone left"
    assert np.array_equal(resumed.array()[:2], before)
    assert resumed.frames[1].solve_cpu_seconds == last.solve_cpu_seconds  # not computed again
    people = resumed.people
    came = people["initial"] + people["entered"]
    assert came - people["left"] == pytest.approx(people["inside"], abs=1e-9)
    assert people["left"][-1] == pytest.approx(6 + 5 * 8, abs=1e-3)
    if name != "agents":  # whose density is smoothed
        assert resumed.array() @ resumed.mesh.areas == pytest.approx(people["inside"], abs=1e-9)
    assert resumed.evacuation_time == pytest.approx(unbroken.evacuation_time, rel=0.03)
    # On this mesh, the galerkin of 0.2.0 is a fifth quicker than every other scheme.
    gap = 0.2 * 4 / 16 + 0.01 if name == "galerkin" else 0.03  # over 4 s of a journey's 16
    assert resumed.mean_journey_time() == pytest.approx(unbroken.mean_journey_time(), rel=gap)
    assert resumed.at().stages["crowd"] == pytest.approx(unbroken.at().stages["crowd"], abs=2e-3)


def test_a_sweep_opens_and_its_runs_are_made_again(tmp_path):
    folder = shutil.copytree(SAMPLES / "sweep", tmp_path / "sweep")
    stored = fc.load_sweep(folder)
    assert stored["people_entered"] == pytest.approx([8, 16])
    with pytest.warns(fc.FemcrowdWarning, match="femcrowd has changed since 2 of the runs"):
        resumed = released.sweep(out=folder, resume=True)
    assert resumed["status"] == ["ok", "ok"]
    assert resumed["people_left"] == pytest.approx(stored["people_left"], rel=0.03)
