"""The pressure model as users meet it: scenarios, settings, notes and result folders."""

import warnings

import numpy as np
import pytest
from floors import corridor, flow_between, lattice, slow
from hypothesis import given, settings
from hypothesis import strategies as st

import femcrowd as fc
from femcrowd.cli.main import main
from femcrowd.exact import PressureWave
from femcrowd.scenario.simulation import start_run

LAW = fc.Greenshields()
STIFF = fc.PressureModel(pressure=1e-3, relaxation=1e6)
pytestmark = pytest.mark.filterwarnings("ignore:the pressure is too weak|the relaxation is slow")


def hall(route=("east",), start=None, law=LAW, exits=(), **group):
    """A corridor 6 m long and 1 m wide."""
    crowd = fc.Group("crowd", route, start=start or [fc.Start("left", density=4)], **group)
    return fc.Problem(corridor(0.4, 6, 1), law, [crowd], exits=exits)


@pytest.mark.filterwarnings("ignore:.*pressed to the crush_density")
@given(
    st.integers(0, 999),
    st.sampled_from([LAW, fc.Hughes(), fc.Weidmann()]),
    st.sampled_from([0, 1e-3, 1, 30]),
    st.sampled_from([1e-3, 1, 30, 1e9]),
)
def test_people_are_conserved_and_stay_between_zero_and_the_crush(seed, law, pressure, relaxation):
    random, plain = np.random.default_rng(seed), lattice(3, 2, 6, 4)
    inner = ((plain.points > 0) & (plain.points < (3, 2))).all(axis=1, keepdims=True)
    points = plain.points + inner * random.uniform(-0.12, 0.12, plain.points.shape)
    mesh, cells = fc.Mesh(points, plain.triangles, plain.lines), len(plain.areas)
    total = law.jam_density * random.choice([0, 1e-9, 0.4, 1], cells)
    first = total * random.choice([0, 0.5, 1], cells)
    groups = [
        fc.Group("a", ["east"], start=[fc.Start(density=first)], inflow=[fc.Inflow("west", 9)]),
        fc.Group("b", ["west"], start=[fc.Start(density=total - first)], speed_factor=1.4),
    ]
    problem = fc.Problem(mesh, law, groups, exits=[fc.Exit("east", capacity=1, open=[[0.2, 9]])])
    shove = random.uniform(-2, 2, 2)
    model = fc.PressureModel(pressure=pressure, relaxation=relaxation, start_velocity=shove)
    for frame in fc.simulate(problem, 0.5, 0.25, model=model):
        people = frame.people
        came = people["initial"] + people["entered"]
        assert people["inside"] + people["left"] == pytest.approx(came, rel=1e-13)
        assert people["entered"] + people["waiting"] == pytest.approx(9 * frame.time)
        assert frame.group_crossings["a"]["east"] <= max(frame.time - 0.2, 0) + 1e-12
        assert min(density.min() for density in frame.densities.values()) >= 0
        assert frame.peak_density.max() < 1.25 * law.jam_density
        assert np.isfinite(frame.velocity).all()


@settings(max_examples=6)
@given(st.floats(0, 2 * np.pi), st.booleans())
@pytest.mark.slow
def test_a_turned_or_mirrored_floor_gives_the_same_waves(angle, mirrored):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    plain, ends = lattice(3, 2, 6, 4), []
    start = fc.Start(density=np.random.default_rng(0).uniform(3, 5.5, 48), delay=9)
    for matrix in (np.eye(2), turn * [[1], [-1 if mirrored else 1]]):
        mesh = fc.Mesh(plain.points @ matrix, plain.triangles, plain.lines)
        problem = fc.Problem(mesh, LAW, [fc.Group("crowd", ["east"], start=[start])])
        model = fc.PressureModel(start_velocity=np.array([0.5, 0.2]) @ matrix)
        last = list(fc.simulate(problem, 0.2, 1, model=model))[-1]
        ends.append(np.column_stack([last.density, last.velocity @ matrix.T]))
    assert ends[1] == pytest.approx(ends[0], abs=1e-8)


def test_two_like_groups_move_as_one():
    halves = [fc.Group(n, ["east"], start=[fc.Start("left", density=2)]) for n in "ab"]
    both = fc.run(fc.Problem(hall().mesh, LAW, halves), 2, model="pressure").at()
    one = fc.run(hall(), 2, model="pressure").at()
    assert both.density == pytest.approx(one.density, abs=1e-10)


@pytest.mark.parametrize("relaxation", [1.5, [[0, 6], [9, 6]], lambda density: 2 * density])
@pytest.mark.parametrize("delay", [0, 0.3])
def test_people_gather_speed_in_the_relaxation_time(relaxation, delay):
    """At 3 people/m² each k is 6, so ρ/k = 0.5 s. They start from rest, or stand until `delay`."""
    problem = hall(start=[fc.Start(density=3, delay=delay)], speed_factor=0.8)
    at_rest = None if delay else (0, 0)
    model = fc.PressureModel(pressure=1, relaxation=relaxation, start_velocity=at_rest)
    result = fc.run(problem, delay + 0.6, 0.3, model=model)
    u, v = result.probe((3.1, 0.5), "velocity").T
    walked = np.maximum(result.times - delay, 0)
    assert u == pytest.approx(0.8 * 0.65 * -np.expm1(-walked / 0.5), abs=2e-3)
    assert abs(v).max() < 2e-3


def test_the_start_velocity_may_be_given_by_zone_or_as_a_function():
    problem = hall(start=[fc.Start(density=2)], inflow=[fc.Inflow("west", 1.8)])

    def at_first(given):
        model = fc.PressureModel(start_velocity=given)
        return next(fc.simulate(problem, 1, model=model)).velocity

    assert at_first(None) == pytest.approx(
        np.tile([0.9, 0], (len(problem.mesh.areas), 1)), abs=1e-6
    )
    cells = problem.mesh.locate([(1.5, 0.5), (4.5, 0.5)])
    assert at_first({"left": (-1, 0)})[cells, 0] == pytest.approx([-1, 0.9])
    x = problem.mesh.centroids[cells, 0]
    assert at_first(lambda x, y: (x / 5, 0))[cells, 0] == pytest.approx(x / 5, abs=0.02)


def test_a_pressure_law_is_the_same_as_constant_rows_or_function():
    rows = [[rho, 8 / (7 - rho)] for rho in np.linspace(0, 6.9, 700)] + [[7, 1e3]]
    first, *others = (
        fc.run(hall(), 1, model=fc.PressureModel(pressure=law)).at()
        for law in (8, lambda rho: 8 / (7 - rho), rows)
    )
    for other in others:
        assert other.density == pytest.approx(first.density, abs=2e-3)
        assert other.peak_pressure == pytest.approx(8 / (7 - other.peak_density) - 8 / 7, abs=1e-4)


def test_an_entrance_and_an_exit_pass_what_they_do_in_the_ordinary_model():
    exits = [fc.Exit("east", capacity=0.8, open=[[2, 99]])]
    problem = hall(start=[fc.Start(density=4.5)], inflow=[fc.Inflow("west", 5)], exits=exits)
    result = fc.run(problem, 14, model="pressure")
    assert result.count("east")[2] == 0
    assert flow_between(result, "east", 4, 14) == pytest.approx(0.8, rel=1e-9)
    assert flow_between(result, "west", 12, 14) == pytest.approx(0.8, rel=0.05)
    assert result.people["waiting"][-1] == pytest.approx(70 - result.count("west")[-1])
    free = fc.run(hall(start=[fc.Start(density=5)]), 6, model="pressure")
    assert flow_between(free, "east", 3, 6) == pytest.approx(LAW.capacity, rel=0.01)


@pytest.mark.slow
def test_a_zone_slows_people():
    crowd = fc.Group("crowd", ["east"], inflow=[fc.Inflow("west", 0.5)])
    problem = fc.Problem(hall().mesh, LAW, [crowd], speed_factors={"right": 0.5})
    result = fc.run(problem, 16, 16, model="pressure")
    density = 2.8 - np.sqrt(2.8**2 - 4 * 0.5 / 0.5)  # ½ ρ (1.4 − ρ/4) = 0.5
    assert result.probe((4.5, 0.5))[-1] == pytest.approx(density, rel=0.01)
    assert result.probe((4.5, 0.5), "velocity")[-1, 0] == pytest.approx(0.5 / density, rel=0.01)


ROUTES = [
    [fc.Cross("middle"), "west"],
    # Onwards: those who turned back would meet the rest, and counterflow has no steady figure.
    slow([fc.Reach("right", dwell=2), "east"]),
    slow([fc.Split([(0.25, ["west"]), (0.75, ["middle", "east"])])]),
    slow(["right"]),
    slow(["middle"]),
]


@pytest.mark.parametrize("model", ["pressure", slow(STIFF)])
@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.slow
def test_routes_are_completed_and_counted_as_in_the_ordinary_model(route, model):
    problem = hall(route, [fc.Start("left", people=3, delay=[0, 1])])
    ours, ordinary = (fc.run(problem, 60, 60, model=each).summary for each in (model, "continuum"))
    assert ours["stop_reason"] == "everyone left"
    assert ours["stages"]["crowd"] == pytest.approx(ordinary["stages"]["crowd"], abs=1e-4)
    assert ours["crossings"] == pytest.approx(ordinary["crossings"], abs=1e-4)
    assert ours["evacuation_time"] == pytest.approx(ordinary["evacuation_time"], rel=0.15)


@pytest.mark.parametrize("law", [LAW, fc.Weidmann(), fc.Hughes(), fc.PredtechenskiiMilinskii()])
def test_the_default_pressure_is_stable(law):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "the pressure")
        assert next(
            fc.simulate(hall(law=law, speed_factor=1.5), 1, model="pressure")
        ).pressure.any()


@pytest.mark.parametrize("factor", [1, 1.5])
def test_the_note_on_growing_waves_agrees_with_the_linear_theory(factor):
    densities = np.linspace(2.9, 5.5, 131)
    waves = [PressureWave(LAW, rho, 1, 1, 1, speed_factor=factor) for rho in densities]
    needed = np.array([wave.least_pressure_slope for wave in waves]) * (7 - densities) ** 2
    problem, least = hall(speed_factor=factor), needed.max()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fc.simulate(problem, 1, model=fc.PressureModel(pressure=1.001 * least))
    with pytest.warns(fc.FemcrowdWarning, match="too weak") as notes:
        fc.simulate(problem, 1, model=fc.PressureModel(pressure=0.9 * least))
    words = str(notes[0].message).split()
    band = [float(words[words.index(word) + 1]) for word in ("between", "and")]
    assert band == pytest.approx(densities[needed > 0.9 * least][[0, -1]], abs=0.03)
    assert least <= float(words[words.index("=") + 1]) < 1.02 * least


def test_a_pressure_that_cannot_hold_the_crowd_is_reported():
    problem = hall(start=[fc.Start(density=5, delay=9)])
    model = fc.PressureModel(pressure=lambda rho: rho / 10, relaxation=0.01, start_velocity=(2, 0))
    with pytest.warns(fc.FemcrowdWarning, match=r"pressed to the crush_density at \(5\.9"):
        assert fc.run(problem, 1, model=model).summary["density"]["max"] < 7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pressure": -1}, "pressure must not be negative"),
        ({"pressure": "high"}, "pressure must be a number"),
        ({"pressure": 1e9}, "faster than sound"),
        ({"pressure": [[0, 0], [6, 9]]}, "end at 6 people/m².*crush_density of 7"),
        ({"pressure": [[0, 1], [7, 0]]}, "pressure falls at 0"),
        ({"pressure": [[7, 1], [0, 0]]}, "must rise from row to row"),
        ({"pressure": lambda rho: 1 / (6 - rho)}, "pressure is .* not negative"),
        ({"relaxation": 0}, "relaxation must be positive"),
        ({"relaxation": lambda rho: max(6 - rho, 0)}, "relaxation vanishes at 6"),
        ({"crush_density": 5.6}, "at least 5.656"),
        ({"start_velocity": 1}, r"pair \[u, v\]"),
        ({"start_velocity": (1, np.nan)}, "finite"),
        ({"start_velocity": (140, 0)}, "give it in m/s"),
        ({"start_velocity": {"lift": (1, 0)}}, "did you mean 'left'"),
        ({"start_velocity": lambda x, y: 1}, "must return u and v"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(fc.InputError, match=message):
        fc.run(hall(), 1, model=fc.PressureModel(**options))


def test_a_run_resumes_to_the_same_numbers_whatever_frames_it_saved():
    problem = hall([fc.Reach("right", dwell=0.5), "east"], inflow=[fc.Inflow("west", 5)])
    unbroken = list(fc.simulate(problem, 2, 2, model="pressure"))[-1]
    broken, snapshots = start_run(problem, 2, 0.3, model="pressure"), []
    list(broken.frames(lambda: snapshots.append(broken.snapshot())))
    resumed = start_run(problem, 2, 0.3, model="pressure")
    resumed.restore(snapshots[len(snapshots) // 2])
    last = list(resumed.frames())[-1]
    assert np.array_equal(last.density, unbroken.density)
    assert np.array_equal(last.velocity, unbroken.velocity)
    assert last.people == unbroken.people
    changed = start_run(problem, 2, 0.3, model=fc.PressureModel(relaxation=lambda rho: 9))
    with pytest.raises(fc.InputError, match="has changed"):
        changed.restore(snapshots[1])


def test_a_scenario_runs_from_the_command_line_and_its_folder_holds_the_pressure(tmp_path, capsys):
    fc.write_mesh(hall().mesh, tmp_path / "hall.msh")
    scenario, out = tmp_path / "hall.toml", tmp_path / "out"
    text = """
        plan.file = "hall.msh"
        groups = [{ name = "crowd", route = ["east"], start = [{ density = 5 }] }]
        pressure = { pressure = 9, start_velocity = { left = [1, 0] } }
        run.until = 1
    """
    scenario.write_text(text)
    command = ["run", str(scenario), "--out", str(out), "--model", "pressure", "--quiet"]
    assert main(command) == 0
    result = fc.load_result(out)
    for name in ("", "peak_"):
        exact = 9 / (7 - result.array(f"{name}density")) - 9 / 7
        assert result.array(f"{name}pressure") == pytest.approx(exact, rel=1e-6)
    assert 'Name="peak_pressure"' in (out / "flow.xdmf").read_text()
    assert result.summary["settings"]["pressure"]["start_velocity"] == {"left": [1, 0]}
    scenario.write_text(text.replace("= 9", "= 10"))
    assert main([*command, "--resume"]) == 2
    assert "changed in pressure.pressure" in capsys.readouterr().err
    with pytest.raises(fc.InputError, match="unknown field 'pressure'"):
        fc.run(hall(), 0.1).array("pressure")
