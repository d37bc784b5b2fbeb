"""Every solver either honours a feature or refuses it by name."""

import functools

import numpy as np
import pytest
from buildings import gallery
from floors import lattice

import femcrowd as fc

LAW = fc.Greenshields()
ARRIVALS = [fc.Inflow("west", 0.5)]


@functools.cache
def hall(is_level=False):
    mesh = lattice(6, 2, 6, 2)
    x, y = mesh.centroids.T
    zones = {"desk": np.flatnonzero((x > 2) & (x < 4) & (y < 1)), "ground": np.arange(len(x))}
    points = np.column_stack([mesh.points, np.full(len(mesh.points), 3.0 * is_level)])
    return fc.Mesh(points, mesh.triangles, mesh.lines, zones, levels=["ground"] * is_level)


def flat(route=("east",), mesh=None, rules=None, **details):
    group = fc.Group("a", route, **{"inflow": ARRIVALS} | details)
    return fc.Problem(mesh or hall(), LAW, [group], **rules or {})


def upstairs(**rules):
    return fc.Problem(
        gallery(1.0), LAW, [fc.Group("a", "door", inflow=fc.Inflow("end", 1))], **rules
    )


FEATURES = {
    "levels 'ground', 'gallery'": upstairs,
    "stairs 'east'": lambda: upstairs(stair_laws=[fc.StairLaw("east", speed=0.5)]),
    "gate 'west'": lambda: flat(rules={"gates": [fc.Gate("west", capacity=0.1)]}),
    "closure of 'desk'": lambda: flat(rules={"closures": [fc.Closure("desk")]}),
    "avoid of group 'a'": lambda: flat(avoid="desk"),
    "places at 'desk'": lambda: flat([fc.Reach("desk", dwell=1, places=2), "east"]),
    "distribution of speed of group 'a'": lambda: flat(speed=fc.Uniform(1, 1.5)),
    "distribution of speed_factor": lambda: flat(speed_factor=fc.Normal(1, 0.1)),
    "source of group 'a'": lambda: flat(source=lambda at: 0.01),
}
SOLVERS = {
    "steady solver": fc.solve_steady,
    "steady": functools.partial(fc.solve_adaptively, triangles=500),
    **{
        model: functools.partial(fc.run, until=6, model=model)
        for model in ("ctm", "agents", "pressure")
    },
}


@pytest.mark.parametrize(
    ("solver", "feature"),
    [(s, f) for s in SOLVERS for f in FEATURES if not (s == "ctm" and "distribution" in f)],
)
def test_what_a_solver_lacks_is_refused_by_name(solver, feature):
    with pytest.raises(fc.InputError, match=f"{solver}.* cannot take .*{feature}.*continuum"):
        SOLVERS[solver](FEATURES[feature]())


@pytest.mark.parametrize("model", ["ctm", "agents", "pressure"])
def test_one_level_is_a_flat_floor_and_a_speed_is_a_factor(model):
    plain = SOLVERS[model](flat(speed_factor=1.25))
    level = SOLVERS[model](flat(mesh=hall(True), speed=1.25 * LAW.free_speed))
    assert plain.at().density.any()
    assert level.at().density == pytest.approx(plain.at().density, abs=1e-9)


def test_so_it_is_in_a_steady_flow():
    plain = fc.solve_steady(flat(speed_factor=1.25))
    level = fc.solve_steady(flat(mesh=hall(True), speed=1.25 * LAW.free_speed))
    assert level.peak_density == pytest.approx(plain.peak_density)


def test_holes_and_manufactured_solutions_refuse_a_building():
    with pytest.raises(fc.InputError, match=r"HoleProblem .* stairs 'east'"):
        fc.HoleProblem(gallery(1.0), fc.Hughes(), entrance="end", exit="door", density=4, rate=1)
    solution = fc.ManufacturedSolution(LAW, lambda x, y, t: 1 + 0 * x, lambda x, y, t: x)
    with pytest.raises(fc.InputError, match=r"manufactured .* stairs 'east'"):
        solution.problem(gallery(1.0))


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"gates": [fc.Gate("west", open=[[0, 60]])]}, "gate 'west' opens or shuts"),
        ({"closures": [fc.Closure("desk", [[30, np.inf]])]}, "closure of 'desk' begins or ends"),
    ],
)
def test_a_capacity_needs_a_site_that_does_not_change(rules, message):
    with pytest.raises(fc.InputError, match=message):
        fc.find_capacity(flat(rules=rules))


def test_a_capacity_refuses_a_counter():
    with pytest.raises(fc.InputError, match="find_capacity cannot take the places at 'desk'"):
        fc.find_capacity(FEATURES["places at 'desk'"]())


@pytest.mark.slow
def test_mixed_speeds_pass_the_capacity_times_their_harmonic_mean():
    found = fc.find_capacity(flat(speed_factor=fc.Uniform(0.5, 1.5)), until=600)
    assert [found.low, found.high] == pytest.approx([2 * LAW.capacity / np.log(3)] * 2, rel=0.02)
