"""Interrupted runs open, and resume to the numbers of unbroken ones."""

import dataclasses
import errno
import inspect
import io
import json
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import pyvista
from floors import UNIT_LAW, box, lattice

import femcrowd as fc
from femcrowd import files
from femcrowd.cli.main import main
from femcrowd.model import groups
from femcrowd.pictures import plotting
from femcrowd.results import fingerprints, writer
from femcrowd.results.fields import fields_of
from femcrowd.results.polynomials import nodal_fields
from femcrowd.scenario import recording
from femcrowd.scenario.simulation import start_run
from femcrowd.transport.schemes import SCHEMES

DATA = Path(__file__).parent / "data"
SCENARIO = """
[plan]
file = "floor.msh"
[exits.east]
capacity = 1.5
open = [[0, 3], [4.5, inf]]
[[groups]]
name = "crowd"
route = ["east"]
start = [{ people = 10 }]
inflow = [{ line = "west", rate = [[0, 9], [6, 0]] }]
[run]
until = 30
save_every = 0.5
"""


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    """Drawing would take longer than these runs. The runs in child processes do draw."""
    monkeypatch.setattr(plotting, "save_picture", lambda *_: None)


def busy(rate=lambda t: 1 + np.sin(t), columns=6, **changes):
    """Counterflow, a queue outside, a door that shuts, and a function of every kind."""
    parts = {
        "law": fc.CustomLaw(lambda density: 1 - density, 1),
        "discomfort": lambda density: 1 + density**2,
        "start": lambda x, y: 0.1 + x / 20,
        "flux": lambda x, y, t: 0.02 * y * (1 + t),
        "potential": lambda x, y, t: y * t / 20,
        "capacity": 0.3,
    } | changes
    crowds = [
        fc.Group("out", ["east"], inflow=fc.Inflow("west", rate)),
        fc.Group(
            "back",
            ["west"],
            start=fc.Start(density=parts["start"]),
            inflow=fc.Inflow("east", flux=parts["flux"]),
        ),
    ]
    hours = [(0, 1), (2.2, np.inf)]
    door = fc.Exit("east", capacity=parts["capacity"], open=hours, potential=parts["potential"])
    options = {"exits": [door], "discomfort": parts["discomfort"], "smoothing": 0.3}
    return fc.Problem(lattice(3, 2, columns, 3), parts["law"], crowds, **options)


def numbers_of(frame):
    facts = {field.name: getattr(frame, field.name) for field in dataclasses.fields(frame)}
    for name in ("densities", "potentials", "velocity", "peak_density", "solve_cpu_seconds"):
        del facts[name]
    del facts["coefficients"]
    arrays = fields_of(frame) | nodal_fields(frame)
    return facts | {name: array.tobytes() for name, array in arrays.items()}


def assert_begins(result, whole):
    """Every frame of `result` is that of the `whole` run, and its indexes are sound."""
    count = len(result.frames)
    assert list(map(numbers_of, result.frames)) == list(map(numbers_of, whole.frames[:count]))
    if (result.folder / "flow.xdmf").exists():
        listed = ElementTree.parse(result.folder / "flow.xdmf").findall(".//Time")
        assert [float(tag.get("Value")) for tag in listed] == result.times[: len(listed)].tolist()


def assert_same(result, whole):
    assert len(result.frames) == len(whole.frames)
    assert_begins(result, whole)
    for name in ("flow.xdmf", "history.csv"):
        assert (result.folder / name).read_bytes() == (whole.folder / name).read_bytes()
    own, other = (json.loads((r.folder / "summary.json").read_bytes()) for r in (result, whole))
    assert [key for key in own | other if own.get(key) != other.get(key)] in (
        ["solve_cpu_seconds", "run_id"],
        ["run_id"],
    )
    assert not list(result.folder.rglob("*.partial"))


def interrupted(problem, folder, frames=4, **options):
    """A run of 4 s that meets Ctrl-C as it is about to save a frame."""
    add = writer.FolderWriter.add

    def add_or_stop(self, frame):
        if self.count == frames:
            raise KeyboardInterrupt
        add(self, frame)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(writer.FolderWriter, "add", add_or_stop)
        fc.run(problem, 4, 0.5, out=folder, **options)
    return folder


def checkpoint_every_step(patch):
    patch.setattr(recording, "CHECKPOINT_SECONDS", 0)
    patch.setattr(recording, "CHECKPOINT_SHARE", np.inf)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return fc.run(busy(), 4, 0.5, out=tmp_path_factory.mktemp("whole"))


@pytest.fixture(scope="module")
def _cut(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        checkpoint_every_step(patch)
        return interrupted(busy(), tmp_path_factory.mktemp("cut"))


@pytest.fixture
def cut(_cut, tmp_path):
    """A run that was interrupted near 2 s, and then moved."""
    return shutil.copytree(_cut, tmp_path / "cut")


def staged(dwell=0.6):
    """A delayed start, a line to cross, a place to dwell in, and a fork."""
    names = {"lines": {"gate": [(1, 2), (1, 0)]}, "zones": {"shrine": box(1.5, 0, 2.5, 2)}}
    mesh = fc.add_names(lattice(3, 2, 6, 2), **names)
    fork = fc.Split([(0.7, [fc.Reach("shrine", dwell=dwell), "east"]), (0.3, ["east"])])
    mesh = fc.add_names(mesh, zones={"porch": box(0, 0, 1, 2)})
    start = fc.Start("porch", density=0.4, delay=[0.2, 1])
    return fc.Problem(mesh, UNIT_LAW, [fc.Group("all", [fc.Cross("gate"), fork], start=start)])


@pytest.mark.parametrize("make", [busy, staged])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_snapshot_holds_all_that_a_scheme_needs(scheme, make):
    problem, snapshots = make(), []
    first = start_run(problem, 3, None, scheme)
    frames = list(map(numbers_of, first.frames(lambda: snapshots.append(first.snapshot()))))
    shut = next(number for number, frame in enumerate(frames) if frame["time"] == 1)
    for step in (0, shut, shut + 1, len(snapshots) * 2 // 3, len(snapshots) - 3):
        second = start_run(problem, 3, None, scheme)
        second.restore(snapshots[step])
        rest = zip(second.frames(), frames[step + 1 : step + 12], strict=False)
        assert all(numbers_of(frame) == expected for frame, expected in rest)


def test_resuming_goes_on_from_the_checkpoint(cut, whole):
    assert fc.load_result(cut).summary["stop_reason"] is None
    steps, saved = [], np.load(cut / "data" / "checkpoint.npz")
    with saved:
        assert 1.5 < saved["state.time"] <= 2
        left = whole.summary["steps"] - saved["run.steps"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recording.Recorder, "between_steps", lambda self: steps.append(1))
        assert_same(fc.run(busy(), 4, 0.5, out=cut, resume=True), whole)
        assert len(steps) == left
        steps.clear()
        assert_same(fc.run(busy(), 4, 0.5, out=cut, resume=True), whole)
        assert not steps


@pytest.mark.parametrize("lost", ["data/checkpoint.npz", "data/frame_000002.bin", "history.csv"])
def test_what_is_lost_is_made_again(cut, whole, lost):
    (cut / lost).unlink()
    assert_same(fc.run(busy(), 4, 0.5, out=cut, resume=True), whole)


@pytest.mark.parametrize("failing", [1, 2, 3, 4, 5, 8, 9])
@pytest.mark.slow
def test_a_full_disk_loses_nothing(tmp_path, whole, failing):
    """From one write on, each write stores half of its bytes and fails."""
    writes = []

    def write_until_full(path, parts):
        content = b"".join(parts)
        writes.append(path)
        if len(writes) >= failing:
            path.write_bytes(content[: len(content) // 2])
            raise OSError(errno.ENOSPC, "No space left on device")
        path.write_bytes(content)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(files, "_write", write_until_full)
        with pytest.raises(fc.FemcrowdError, match=r"No space left.*--resume"):
            fc.run(busy(), 4, 0.5, out=tmp_path)
    finished = [path for path in writes[: failing - 1] if path.name.startswith("frame")]
    if finished:
        assert len(fc.load_result(tmp_path).frames) == len(finished)
        assert_begins(fc.load_result(tmp_path), whole)
        assert_same(fc.run(busy(), 4, 0.5, out=tmp_path, resume=True), whole)
    else:
        with pytest.warns(fc.FemcrowdWarning, match="starts at time zero"):
            assert_same(fc.run(busy(), 4, 0.5, out=tmp_path, resume=True), whole)


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"columns": 7}, "mesh"),
        ({"capacity": 0.31}, "exits[1].capacity"),
        ({"law": fc.CustomLaw(lambda density: 1 - density**1.001, 1)}, "law"),
        ({"discomfort": lambda density: 1 + density**3}, "discomfort"),
        ({"start": lambda x, y: 0.1 + y / 20}, "groups[2].start[1].density"),
        ({"rate": lambda t: 1 + np.sin(t) + (0.7 < t < 0.71)}, "groups[1].inflow[1].rate"),
        ({"rate": 1.0}, "groups[1].inflow[1].rate"),
        ({"flux": lambda x, y, t: 0.02 * (2 - y) * (1 + t)}, "groups[2].inflow[1].flux"),
        ({"potential": lambda x, y, t: y * t / 21}, "exits[1].potential"),
    ],
)
def test_a_changed_problem_is_refused(cut, change, key):
    before = contents(cut)
    with pytest.raises(fc.InputError, match="has changed in") as refusal:
        fc.run(busy(**change), 4, 0.5, out=cut, resume=True)
    assert key in str(refusal.value)
    assert contents(cut) == before


def test_a_route_in_stages_resumes_unless_a_stage_has_changed(tmp_path, monkeypatch):
    checkpoint_every_step(monkeypatch)
    folder = interrupted(staged(), tmp_path / "cut")
    with pytest.raises(fc.InputError, match=r"route\[2\]\.split\[1\]\.route\[1\]\.dwell"):
        fc.run(staged(dwell=0.7), 4, 0.5, out=folder, resume=True)
    result = fc.run(staged(), 4, 0.5, out=folder, resume=True)
    assert_same(result, fc.run(staged(), 4, 0.5, out=tmp_path / "whole"))


def test_changed_options_are_refused(cut):
    with pytest.raises(fc.InputError, match=r"run\.until, run\.save_every"):
        fc.run(busy(), 5, 1, out=cut, resume=True)
    with pytest.raises(fc.InputError, match="folder as out="):
        fc.run(busy(), 4, 0.5, resume=True)


def test_a_function_that_changed_after_the_checkpoint_is_refused(cut):
    (cut / "data" / "checkpoint.npz").unlink()
    with pytest.raises(fc.InputError, match=r"frame at 1\.5 s now comes out otherwise"):
        fc.run(busy(lambda t: 1 + np.sin(t) + (t > 1.4)), 4, 0.5, out=cut, resume=True)


def test_every_argument_that_takes_a_function_is_sampled():
    kinds = [kind for kind in vars(groups).values() if dataclasses.is_dataclass(kind)]
    takes_one = {
        name
        for kind in (*kinds, fc.Problem, fc.CustomLaw)
        for name, parameter in inspect.signature(kind).parameters.items()
        if "Callable" in str(parameter.annotation)
    }
    assert takes_one == {*fingerprints.TIMELESS, *fingerprints.TIMED, *fingerprints.TERMS}


@pytest.fixture
def scenario(tmp_path):
    fc.write_mesh(lattice(6, 3, 12, 6), tmp_path / "floor.msh")
    (tmp_path / "case.toml").write_text(SCENARIO)
    return tmp_path / "case.toml"


def test_files_count_by_their_content(scenario, tmp_path, capsys):
    command = ["run", str(scenario), "--out", str(tmp_path / "out"), "--quiet", "--resume"]
    interrupted(fc.read_scenario(scenario).problem, tmp_path / "out")
    text = SCENARIO.replace("= 30", "= 4.0").replace("[[0, 9], [6, 0]]", '"gate.csv"')
    scenario.write_text("# remark" + text)
    (tmp_path / "gate.csv").write_text("time,rate\n0,8.9\n6,0\n")
    assert main(command) == 2
    assert "has changed in groups[1].inflow[1].rate;" in capsys.readouterr().err
    (tmp_path / "gate.csv").write_text("time,rate\n0,9\n6,0\n")
    assert main(command) == 0
    shifted = fc.add_names(lattice(6, 3, 12, 6), zones={"stage": box(0, 0, 1, 1)})
    fc.write_mesh(shifted, tmp_path / "floor.msh")
    assert main(command) == 2
    assert "has changed in mesh" in capsys.readouterr().err


def test_damaged_newer_and_strange_checkpoints_are_refused(cut, whole):
    path = cut / "data" / "checkpoint.npz"
    sound, newer = path.read_bytes(), io.BytesIO()
    np.savez(newer, facts=json.dumps({"format": 99, "run_id": ""}))
    for content, cause in [
        (sound[:300] + bytes([sound[300] ^ 1]) + sound[301:], "damaged; remove it"),
        (sound[:-50], "damaged; remove it"),
        (newer.getvalue(), r"format 99.*upgrade"),
        ((whole.folder / "data" / "checkpoint.npz").read_bytes(), "another run"),
    ]:
        path.write_bytes(content)
        with pytest.raises(fc.InputError, match=cause):
            fc.run(busy(), 4, 0.5, out=cut, resume=True)


def uniform_stream():
    """Two triangles of a 2 m by 1 m corridor, with a stream of density 0.2 and speed 0.8."""
    points = [(0, 0), (2, 0), (2, 1), (0, 1)]
    mesh = fc.Mesh(points, [(0, 1, 2), (0, 2, 3)], {"west": [(0, 3)], "east": [(1, 2)]})
    crowd = {"start": fc.Start(density=0.2), "inflow": fc.Inflow("west", lambda t: 0.16)}
    return fc.Problem(mesh, UNIT_LAW, [fc.Group("walkers", ["east"], **crowd)])


@pytest.mark.filterwarnings("ignore:.*another version of:femcrowd.FemcrowdWarning")
def test_a_stored_checkpoint_of_format_1_resumes(tmp_path):
    folder = shutil.copytree(DATA / "checkpoint_format_1", tmp_path / "copy")
    assert fc.load_result(folder).times.tolist() == [0, 2]
    result = fc.run(uniform_stream(), 8, 2, out=folder, resume=True)
    assert result.count("east") == pytest.approx(0.16 * np.array([0, 2, 4, 6, 8]))
    assert result.array() == pytest.approx(np.full((5, 2), 0.2))
    assert result.at().time_spent["inside"] == pytest.approx(0.4 * 8)


def test_results_from_other_releases(cut, whole, tmp_path):
    old = shutil.copytree(DATA / "result_format_1", tmp_path / "old")
    with pytest.raises(fc.InputError, match="older than checkpoints"):
        fc.run(uniform_stream(), 1, out=old, resume=True)
    summary = json.loads((cut / "summary.json").read_bytes())
    summary["versions"]["femcrowd"] = "0.0.1"
    (cut / "summary.json").write_text(json.dumps(summary))
    with pytest.warns(fc.FemcrowdWarning, match="another version of femcrowd"):
        result = fc.run(busy(), 4, 0.5, out=cut, resume=True)
    assert result.summary["resumed_with"]["femcrowd"] == fc.__version__
    assert list(map(numbers_of, result.frames)) == list(map(numbers_of, whole.frames))


@pytest.mark.skipif(sys.platform == "win32", reason="folders are not locked there")
def test_two_runs_cannot_share_a_folder(cut):
    with writer.holding(cut), pytest.raises(fc.InputError, match="another run is writing"):
        fc.run(busy(), 4, 0.5, out=cut, resume=True)


def test_too_much_output_is_refused_before_anything_is_touched(cut):
    before = contents(cut)
    with pytest.raises(fc.InputError, match=r"4,000,00\d frames.*limit is 1,000,000 frames"):
        fc.run(busy(), 4, 1e-6, out=cut)
    with pytest.raises(fc.InputError, match=r"limit is 0\.001 GB.*--max-output"):
        fc.run(busy(), 400, 1, out=cut, max_output=0.001)
    assert contents(cut) == before
    crowd = fc.Group("all", ["east"], start=fc.Start(density=0.2))
    lavish = fc.run(fc.Problem(lattice(2, 1, 4, 2), UNIT_LAW, [crowd]), until=1e12)
    assert lavish.summary["stop_reason"] == "everyone left"


def test_a_run_stops_at_the_limit_and_resumes_with_a_higher_one(tmp_path):
    with pytest.raises(fc.InputError, match="can be resumed"):
        fc.run(busy(), 2, None, out=tmp_path / "cut", max_output=5e-5)
    assert sum(path.stat().st_size for path in (tmp_path / "cut").glob("data/frame*")) <= 5e4
    result = fc.run(busy(), 2, None, out=tmp_path / "cut", resume=True)
    assert_same(result, fc.run(busy(), 2, None, out=tmp_path / "whole"))


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_waits_for_the_end_of_a_step_unless_it_is_repeated(presses):
    handler, survived = signal.getsignal(signal.SIGINT), []

    def rate(moment):
        if np.max(moment) > 1 and not survived:
            for _ in range(presses):
                signal.raise_signal(signal.SIGINT)
            survived.append(moment)
        return 1 + 0 * moment

    with pytest.raises(KeyboardInterrupt):
        fc.run(busy(rate), 4)
    assert (bool(survived), signal.getsignal(signal.SIGINT)) == (presses == 1, handler)


def killed_and_resumed(scenario, signals, checkpoint_seconds):
    """Stop the command at random moments, each after it has saved a few more frames."""
    folder, chance = scenario.parent / "killed", random.Random(len(signals))
    whole = fc.read_scenario(scenario).run(scenario.parent / "whole")
    code = (
        "import sys; from femcrowd.scenario import recording; from femcrowd.cli.main import main\n"
        f"recording.CHECKPOINT_SECONDS, recording.CHECKPOINT_SHARE = {checkpoint_seconds}, 1\n"
        "sys.exit(main(sys.argv[1:]))"
    )
    arguments = ["run", str(scenario), "--out", str(folder), "--quiet", "--resume"]
    count = 0
    for number in signals:
        target = count + chance.randrange(1, len(whole.frames) // len(signals) // 2)
        with subprocess.Popen([sys.executable, "-c", code, *arguments]) as child:
            while not (folder / "data" / f"frame_{target:06d}.bin").exists():
                assert child.poll() is None
                time.sleep(0.001)
            time.sleep(chance.uniform(0, 0.01))
            child.send_signal(number)
        assert child.returncode == (130 if number == signal.SIGINT else -number)
        result = fc.load_result(folder)
        assert len(result.frames) > target
        assert_begins(result, whole)
        reader = pyvista.get_reader(folder / "flow.xdmf")
        reader.set_active_time_point(len(reader.time_values) - 1)
        assert np.array_equal(reader.read()["density"], whole.at(reader.time_values[-1]).density)
        count = len(result.frames)
    assert main(arguments) == 0
    return fc.load_result(folder), whole


def test_a_kill_loses_nothing(scenario):
    scenario.write_text(SCENARIO.replace("save_every = 0.5", "save_every = 0.25"))
    assert_same(*killed_and_resumed(scenario, [signal.SIGKILL], 0.01))


@pytest.mark.kills
@pytest.mark.parametrize(
    ("number", "scheme", "seconds"),
    [("SIGKILL", "dg0", 0), ("SIGKILL", "dg1", 0.05), ("SIGINT", "dg0", 2)],
)
def test_twenty_kills_lose_nothing(scenario, number, scheme, seconds):
    scenario.write_text(SCENARIO.replace("= 0.5", f"= 0.025\nscheme = {scheme!r}"))
    assert_same(*killed_and_resumed(scenario, [signal.Signals[number]] * 20, seconds))
