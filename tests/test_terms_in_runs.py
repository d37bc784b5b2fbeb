"""Terms and scheme objects wherever a run is started, recorded, resumed or compared."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest
import skfem
from floors import UNIT_LAW, lattice, slow
from skfem.helpers import dot, grad

import femcrowd as fc
from femcrowd.cli.main import main
from femcrowd.pictures import plotting
from femcrowd.scenario import recording
from femcrowd.studies.verification.manufactured import STREAM

MESH = lattice(3, 1, 9, 3)
OBJECTS = {"dg0": fc.DG(), "dg1": fc.DG(1), "dg2": fc.DG(degree=2), "galerkin": fc.Galerkin()}
SCENARIO = """
[plan]
file = "floor.msh"
[[groups]]
name = "crowd"
route = ["east"]
start = [{ density = 1 }]
%s
[run]
until = 0.5
scheme = "dg2"
"""


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    monkeypatch.setattr(plotting, "save_picture", lambda *_: None)


def problem(**terms):
    start = fc.Start(density=lambda x, y: 0.2 + 0.1 * x)
    crowd = fc.Group("crowd", ["east"], start=start, inflow=fc.Inflow("west", 0.1), **terms)
    return fc.Problem(MESH, UNIT_LAW, [crowd])


def terms(weight=0.5, pace=0.9, rate=2.0):
    """The source overfills its cells, so people are waiting at any checkpoint."""
    return {
        "cost": lambda at: 1 / at.speed + weight * at.smoothed(0.4) + 0.1 * at.direction[1] ** 2,
        "velocity": lambda at: pace * at.speed * at.direction,
        "source": lambda at: rate * (at.x < 1) * (1 + at.t) - 0.1 * at.own,
    }


def upwind(share=1.0):
    def flux(left, right, direction):
        forth = left.share * np.minimum(left.demand, right.supply)
        back = right.share * np.minimum(right.demand, left.supply)
        return share * direction * np.where(direction > 0, forth, back)

    return flux


def shrinking(share=0.9):
    def limiter(coefficients, basis):
        means = coefficients.mean(axis=2, keepdims=True)
        return means + share * (coefficients - means)

    return limiter


def diffusion(size=0.01):
    form = skfem.BilinearForm(lambda u, v, w: dot(grad(u), grad(v)))
    return lambda basis, speed: size * speed * form.assemble(basis)


def own_scheme(flux=1.0, limiter=0.9, stabilisation=0.01):
    return fc.Galerkin(
        flux=upwind(flux), limiter=shrinking(limiter), stabilisation=diffusion(stabilisation)
    )


def interrupted(monkeypatch, folder, made, scheme):
    """A run to 1 s that has stopped just after its checkpoint at 0.5 s or so."""
    saving = recording.Recorder._save_checkpoint

    def between_steps(recorder):
        if recorder._run.time > 0.5:
            saving(recorder)
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(recording.Recorder, "between_steps", between_steps)
        fc.run(made, 1, 0.25, scheme=scheme, out=folder)


@pytest.mark.parametrize("name", OBJECTS)
def test_an_object_is_run_and_recorded_as_its_name(name, tmp_path):
    named = fc.run(problem(), 0.3, scheme=name, out=tmp_path)
    resumed = fc.run(problem(), 0.3, scheme=OBJECTS[name], out=tmp_path, resume=True)
    fresh = fc.Scenario(problem(), 0.3, scheme=OBJECTS[name]).run(tmp_path / "other")
    in_memory = fc.run(problem(), 0.3, scheme=OBJECTS[name])
    assert fresh.summary["digests"] == named.summary["digests"]
    for result in (resumed, fresh, in_memory):
        assert result.summary["settings"]["run"] == {"until": 0.3, "save_every": 1, "scheme": name}
        assert np.array_equal(result.at().density, named.at().density)


def test_parts_and_terms_are_recorded_by_name(tmp_path):
    result = fc.run(problem(**terms()), 0.1, scheme=fc.DG(1, flux=upwind()), out=tmp_path)
    settings = json.loads((tmp_path / "summary.json").read_bytes())["settings"]
    assert settings["run"]["scheme"] == "dg1"
    assert settings["run"]["flux"] == "<function upwind.<locals>.flux>"
    assert "limiter" not in settings["run"]
    assert settings["groups"][0]["cost"] == "<function terms.<locals>.<lambda>>"
    fc.write_report(result, tmp_path / "report.html")
    assert "upwind" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("scheme", [*OBJECTS, own_scheme()], ids=[*OBJECTS, "own"])
def test_a_run_with_terms_resumes_to_the_same_numbers(scheme, tmp_path, monkeypatch):
    whole = fc.run(problem(**terms()), 1, 0.25, scheme=scheme)
    interrupted(monkeypatch, tmp_path, problem(**terms()), scheme)
    assert fc.load_result(tmp_path).at().people["waiting"] > 0
    resumed = fc.run(problem(**terms()), 1, 0.25, scheme=scheme, out=tmp_path, resume=True)
    assert np.array_equal(resumed.array(), whole.array())
    assert resumed.at().people == whole.at().people


def test_a_changed_term_or_part_is_refused(tmp_path, monkeypatch):
    interrupted(monkeypatch, tmp_path, problem(**terms()), own_scheme())
    changes = {
        r"groups\[1\]\.cost": (terms(weight=0.501), own_scheme()),
        r"groups\[1\]\.velocity": (terms(pace=0.901), own_scheme()),
        r"groups\[1\]\.source": (terms(rate=2.001), own_scheme()),
        r"groups\[1\]\.(cost)": (terms() | {"cost": None}, own_scheme()),
        r"run\.flux": (terms(), own_scheme(flux=0.999)),
        r"run\.limiter": (terms(), own_scheme(limiter=0.901)),
        r"run\.stabilisation": (terms(), own_scheme(stabilisation=0.0101)),
        r"run\.flux, run\.limiter, run\.stabilisation": (terms(), "galerkin"),
    }
    for key, (own, scheme) in changes.items():
        with pytest.raises(fc.InputError, match=rf"has changed in {key};"):
            fc.run(problem(**own), 1, 0.25, scheme=scheme, out=tmp_path, resume=True)


@dataclass
class Smoke:
    """A term that is an object, with a field that no summary can hold."""

    length: float
    notes: object = range

    def __call__(self, at):
        return 1 / at.speed + at.smoothed(self.length)


def test_a_term_may_be_a_dataclass(tmp_path):
    result = fc.run(problem(cost=Smoke(0.3)), 0.2, out=tmp_path)
    assert result.summary["settings"]["groups"][0]["cost"] == "<function Smoke>"
    with pytest.raises(fc.InputError, match=r"changed in groups\[1\]\.cost;"):
        fc.run(problem(cost=Smoke(0.4)), 0.2, out=tmp_path, resume=True)


def test_a_sweep_keeps_its_rows_only_for_the_same_terms_and_parts(tmp_path):
    def swept(onset, share):
        def build(degree):
            made = problem(source=lambda at: 0.1 * (at.t > onset))
            return fc.Scenario(made, 1, scheme=fc.DG(degree, flux=upwind(share)))

        with ThreadPoolExecutor(1) as pool:
            return fc.sweep(build, {"degree": [1]}, out=tmp_path, resume=True, executor=pool).rows[
                0
            ]

    first = swept(0.5, 1)
    assert swept(0.5, 1) == first
    with pytest.warns(fc.FemcrowdWarning, match="run again"):
        later = swept(0.75, 1)
    assert first["people_entered"] - later["people_entered"] == pytest.approx(0.075, abs=0.01)
    with pytest.warns(fc.FemcrowdWarning, match="run again"):
        assert swept(0.75, 0.5)["people_left"] < 0.99 * later["people_left"]


def test_a_sweep_may_vary_the_scheme():
    def build(scheme):
        return fc.Scenario(problem(), 0.5, scheme=scheme)

    with ThreadPoolExecutor(1) as pool:
        table = fc.sweep(build, {"scheme": [fc.DG(0), fc.DG(2)]}, executor=pool)
    expected = [fc.run(problem(), 0.5, scheme=s).summary["people"]["left"] for s in ("dg0", "dg2")]
    assert list(table["people_left"]) == expected


@pytest.mark.parametrize("where", ["threads", slow("processes")])
def test_a_study_takes_terms_and_parts_to_an_executor(where):
    meshes, options = (
        [MESH, lattice(3, 1, 12, 4)],
        {"until": 0.2, "scheme": fc.DG(1, flux=upwind())},
    )
    with ThreadPoolExecutor(1) as pool:
        elsewhere = {"executor": pool} if where == "threads" else {"jobs": 1}
        there = STREAM.study(meshes, **options, **elsewhere)
    assert np.array_equal(there.errors["L1"], STREAM.study(meshes, **options).errors["L1"])


def test_holes_take_a_scheme_object():
    holes = fc.HoleProblem(MESH, fc.Hughes(), entrance="west", exit="east", density=4.0, rate=1.0)
    (*_, one), (*_, other) = (holes.simulate(0.1, 0.1, scheme=s) for s in (fc.DG(2), "dg2"))
    assert np.array_equal(one.density, other.density)


@pytest.mark.slow
def test_the_capacity_follows_a_velocity():
    doubled = problem(velocity=lambda at: 2 * at.speed * at.direction)
    found = fc.find_capacity(doubled, tolerance=0.05, scheme=fc.DG(0))
    # The entrance admits what the law allows.
    assert found.low <= 0.25 * 1.001 and found.high >= 0.25
    halved = problem(velocity=lambda at: 0.5 * at.speed * at.direction)
    found = fc.find_capacity(halved, tolerance=0.05)
    assert found.low <= 0.125 * 1.03 and found.high >= 0.125 * 0.97


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"source": lambda at: 0.1}, "cannot take the source of group 'crowd'"),
        ({"cost": lambda at: 1 + (at.t > 60)}, "cost of group 'crowd' changes with time"),
    ],
)
def test_a_capacity_is_refused_where_there_is_none(own, message):
    with pytest.raises(fc.InputError, match=message):
        fc.find_capacity(problem(**own))


@pytest.mark.parametrize("name", ["cost", "velocity", "source"])
def test_other_solvers_refuse_a_term_by_name(name):
    made, message = problem(**{name: terms()[name]}), f"cannot take the {name} of group 'crowd'"
    for model in ("ctm", "agents", "pressure"):
        with pytest.raises(fc.InputError, match=f"'{model}' {message}"):
            fc.run(made, 1, model=model)
    with pytest.raises(fc.InputError, match=f"steady solver {message}"):
        fc.solve_steady(made)


def test_other_models_refuse_a_part_by_name():
    with pytest.raises(fc.InputError, match="'ctm' cannot take the scheme's flux"):
        fc.run(problem(), 1, model="ctm", scheme=fc.DG(flux=upwind()))


def test_a_scenario_takes_dg2_but_no_term(tmp_path, capsys):
    fc.write_mesh(MESH, tmp_path / "floor.msh")
    path, out = tmp_path / "hall.toml", tmp_path / "out"
    path.write_text(SCENARIO % "")
    assert main(["run", str(path), "--out", str(out)]) == 0
    assert fc.load_result(out).at().coefficients["crowd"].shape == (len(MESH.triangles), 6)
    path.write_text(SCENARIO % 'cost = "1 / at.speed"')
    assert main(["run", str(path), "--out", str(out)]) == 2
    assert "cost is a Python function, which a scenario file cannot" in capsys.readouterr().err
