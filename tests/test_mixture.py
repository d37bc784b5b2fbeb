"""The mixture flux: groups that oppose or cross each other get through, at the measured rate."""

import functools

import numpy as np
import pytest
from floors import UNIT_LAW, assert_sound, box, corridor, dg0_first, lattice, slow
from hypothesis import given, settings
from hypothesis import strategies as st
from test_properties import ragged_mesh, random_plan

import femcrowd as fc
from femcrowd.scenario.simulation import start_run
from femcrowd.transport import mixture

pytestmark = pytest.mark.filterwarnings("ignore::femcrowd.FemcrowdWarning")


def facet_flux(shares, widths, left, right, factors=1.0):
    """Each stream's flux, for `shares` (2, streams) and each side's D, S and Q."""
    work = np.zeros((len(widths), mixture.COLUMNS))
    work[:, mixture.FACTOR], work[:, mixture.WIDTH], work[:, mixture.IS_OPEN] = factors, widths, 1
    work[:, mixture.LEFT], work[:, mixture.RIGHT] = shares
    mixture.exchange(work, len(work), left, right, mixture.trading(left, right))
    return shares[0] * work[:, mixture.FORTH] - shares[1] * work[:, mixture.BACK]


def flows(density, two_way):
    demand, supply = UNIT_LAW.flow(min(density, 0.5)), UNIT_LAW.flow(max(density, 0.5))
    return demand, supply, min(demand, two_way / 4)


seeds, densities, ratios = st.integers(0, 10**6), st.floats(0, 1), st.floats(0.1, 1)


@given(seeds, densities, ratios)
def test_between_equal_states_the_flux_is_that_of_the_equations(seed, density, two_way):
    random, side = np.random.default_rng(seed), flows(density, two_way)
    shares, widths = random.dirichlet(np.ones(4)), random.uniform(-1, 1, 4)
    mean = shares @ widths
    exact = shares * (UNIT_LAW.flow(density) * mean + side[2] * (widths - mean))
    assert facet_flux([shares, shares], widths, side, side) == pytest.approx(exact, abs=1e-14)


@given(seeds, densities, ratios)
def test_a_jam_gains_nobody_and_a_mirror_changes_only_the_sign(seed, density, two_way):
    random, sides = np.random.default_rng(seed), (flows(density, two_way), flows(1, two_way))
    shares, widths = random.dirichlet(np.ones(3), 2), random.uniform(-1, 1, 3)
    factors = random.uniform(0.3, 2, 3)
    flux = facet_flux(shares, widths, *sides, factors)
    assert flux.sum() <= 1e-15
    assert facet_flux(shares[::-1], -widths, *sides[::-1], factors) == pytest.approx(-flux)


def opposed(law, east, west, size=0.5, **options):
    groups = [
        fc.Group(end, [end], inflow=fc.Inflow(start, rate))
        for start, end, rate in (("west", "east", east), ("east", "west", west))
    ]
    return fc.Problem(corridor(size, 4, 1), law, groups, **options)


def rate_of(result, line, group):
    """People/s between the last two frames."""
    return abs(result.flow(line, group)[-1])


@dg0_first
@pytest.mark.parametrize(("law", "two_way"), [(fc.Greenshields(), None), (fc.Weidmann(), 0.6)])
def test_a_corridor_fed_from_both_ends_carries_its_two_way_capacity(law, two_way, scheme):
    result = fc.run(opposed(law, 9, 9, two_way=two_way), 40, 10, scheme=scheme)
    each = [rate_of(result, "middle", group) for group in ("east", "west")]
    assert each == pytest.approx(2 * [(two_way or 1) * law.capacity / 2], rel=0.03)


@dg0_first
@pytest.mark.parametrize("two_way", [1, 0.6])
def test_a_door_by_which_people_come_and_go_passes_its_two_way_capacity(two_way, scheme):
    lines = {"door": [(6, 2), (6, 4)], "back": [(0, 0), (0, 6)]}
    mesh, law = fc.make_mesh(fc.Plan(box(0, 0, 6, 6), lines=lines), 0.5), fc.Weidmann()
    groups = [
        fc.Group("out", ["door"], start=fc.Start(people=80)),
        fc.Group("in", ["back"], inflow=fc.Inflow("door", 9)),
    ]
    result = fc.run(fc.Problem(mesh, law, groups, two_way=two_way), 20, 10, scheme=scheme)
    each = np.array([rate_of(result, "door", group.name) for group in groups]) / (2 * law.capacity)
    imbalance = (each[0] - each[1]) / each.sum()
    assert each.sum() == pytest.approx(two_way + (1 - two_way) * imbalance**2, rel=0.03)
    assert abs(imbalance) < 0.5


def test_hughes_own_coupling_locks_there():
    result = fc.run(opposed(fc.Greenshields(), 9, 9, two_way="hughes"), 40, 10)
    assert rate_of(result, "middle", "east") < 1e-3


@pytest.mark.parametrize("density", [0.3, 0.8])
def test_an_even_mixture_moves_as_the_equations_say(density, scheme):
    """Three in four walk east, so m = 1/2. The ends are not felt in the middle within a step."""
    groups = [
        fc.Group(end, [end], start=fc.Start(density=share * density))
        for end, share in (("east", 0.75), ("west", 0.25))
    ]
    problem = fc.Problem(corridor(0.5, 12, 1), UNIT_LAW, groups, two_way=0.6)
    *_, last = fc.simulate(problem, 0.01, 1, scheme=scheme)
    one_way, two_way = UNIT_LAW.flow(density), 0.6 / 4
    counts = [last.group_crossings[end]["middle"] / 0.01 for end in ("east", "west")]
    exact = [0.75 * (one_way + two_way) / 2, 0.25 * (one_way - 3 * two_way) / 2]
    assert counts == pytest.approx(exact, rel=1e-6)
    middle = abs(problem.mesh.centroids[:, 0] - 6) < 1
    values = (last.coefficients or last.densities)["east"]
    assert values[middle] == pytest.approx(0.75 * density, rel=1e-6)


def test_two_jams_trade_places_in_a_fan_and_the_error_falls_with_the_mesh():
    """ρ c_t + 2Q (c − c²)_x = 0 for the eastward share c, so the fan spreads at 2Q/ρ = 1/2."""
    errors = []
    for columns in (24, 48, 96):
        mesh = lattice(12, 12 / columns, columns, 1)
        x = mesh.centroids[:, 0] - 6
        groups = [
            fc.Group(end, [end], start=fc.Start(density=1.0 * side))
            for end, side in (("east", x < 0), ("west", x > 0))
        ]
        *_, last = fc.simulate(fc.Problem(mesh, UNIT_LAW, groups), 3, 3)
        gaps = last.densities["east"] - np.clip(0.5 - x / 3, 0, 1)
        errors.append(abs(gaps[abs(x) < 2.5]).mean())
    assert errors[2] < errors[1] / 1.5 < errors[0] / 1.5**2
    assert errors[2] < 0.03


def test_groups_that_agree_in_direction_follow_hughes_at_any_speed_and_density(scheme):
    def last_of(two_way):
        groups = [
            fc.Group("quick", ["east"], start=fc.Start(density=0.5), speed_factor=1.3),
            fc.Group("slow", [["east", "twin"]], start=fc.Start(density=lambda x, y: x / 10)),
        ]
        problem = fc.Problem(mesh, UNIT_LAW, groups, two_way=two_way)
        return fc.run(problem, 2, 2, scheme=scheme).at().densities["slow"]

    mesh = fc.add_names(lattice(4, 1, 8, 2), lines={"twin": [(4, 0), (4, 1)]})
    assert last_of(0.5) == pytest.approx(last_of("hughes"), abs=1e-9)


@dg0_first
@pytest.mark.parametrize("standing", [2.0, 5.0])
def test_those_who_stand_give_way_and_keep_their_places(standing, scheme):
    law, start = fc.Greenshields(), fc.Start("right", density=standing, delay=99)
    groups = [
        fc.Group("walk", ["east"], inflow=fc.Inflow("west", 9)),
        fc.Group("stand", ["east"], start=start),
    ]
    result = fc.run(fc.Problem(corridor(0.5, 4, 1), law, groups), 40, 10, scheme=scheme)
    total = np.linspace(standing, law.jam_density, 10_000)
    demand = (1 - standing / total) * law.flow(np.minimum(total, law.critical_density))
    most = np.minimum(demand, law.flow(np.maximum(total, law.critical_density))).max()
    assert rate_of(result, "east", "walk") == pytest.approx(most, rel=0.03)
    last, (cell,) = result.at(), result.mesh.locate([(3, 0.4)])
    assert last.density[cell] * last.velocity[cell, 0] == pytest.approx(most, rel=0.15)
    assert last.densities["stand"] == pytest.approx(result.at(0).densities["stand"])


@dg0_first
@pytest.mark.parametrize("size", [0.6, slow(0.3)])
@pytest.mark.slow
def test_light_two_way_traffic_flows_round_a_bend(size, scheme):
    lines = {"west": [(0, 0), (0, 3)], "north": [(9, 12), (12, 12)]}
    plan = fc.Plan([(0, 0), (12, 0), (12, 12), (9, 12), (9, 3), (0, 3)], lines=lines)
    groups = [
        fc.Group(end, [end], inflow=fc.Inflow(start, [[0, 0.9], [60, 0.9], [60, 0]]))
        for start, end in (("west", "north"), ("north", "west"))
    ]
    problem = fc.Problem(fc.make_mesh(plan, size), fc.Weidmann(), groups)
    time = fc.run(problem, 100, 100, scheme=scheme).evacuation_time
    assert 59 + 18 / 1.34 < time < 60 + 20  # the shortest way is 18 m


def alcove(people, size, **stay):
    outline = [(0, 0), (8, 0), (8, 3), (12, 3), (12, 5), (8, 5), (8, 8), (0, 8)]
    lines = {"racks": [(12, 3), (12, 5)], "door": [(1, 0), (4, 0)]}
    mesh = fc.make_mesh(fc.Plan(outline, lines=lines, zones={"hall": box(1, 1, 7, 7)}), size)
    route = [fc.Reach("racks", **stay), "door"]
    crowd = fc.Group("crowd", route, start=fc.Start("hall", people=people))
    return fc.Problem(mesh, fc.Greenshields(), [crowd])


@dg0_first
@pytest.mark.parametrize("stay", [{}, {"dwell": 4}], ids=["at once", "dwelling"])
def test_a_group_does_not_lock_against_itself(stay, scheme):
    """Everyone passes the mouth of 2 m twice, unless they dwell before it, and walks 15 m more."""
    time = fc.run(alcove(100, 0.5, **stay), 150, 150, scheme=scheme).evacuation_time
    passing = 2 * 99 / (2 * 1.96)
    assert (0 if stay else passing) < time < passing + 15 / 1.4 + 10


def check_two_way_doorway():
    """70 people on either side of a doorway of 1.2 m pass it at capacity."""
    plan = fc.Plan(
        box(0, 0, 12, 6),
        holes=[box(5.9, 0, 6.1, 2.4), box(5.9, 3.6, 6.1, 6)],
        lines={"west": [(0, 0), (0, 6)], "east": [(12, 0), (12, 6)]},
        zones={"left": box(0, 0, 5.9, 6), "right": box(6.1, 0, 12, 6)},
    )
    groups = [
        fc.Group(end, [end], start=fc.Start(zone, people=70))
        for zone, end in (("left", "east"), ("right", "west"))
    ]
    problem = fc.Problem(fc.make_mesh(plan, 0.4), fc.Greenshields(), groups)
    time = fc.run(problem, 80, 80).evacuation_time or np.inf
    assert time == pytest.approx(0.99 * 140 / (1.2 * 1.96) + 6 / 1.4, rel=0.1)


@settings(max_examples=4)
@given(seeds)
def test_small_cells_between_jams_trade_no_more_people_than_they_hold(seed):
    """A thin cell beside an opposed jam empties at twice the free speed."""
    mesh, law, random = graded(), fc.Weidmann(), np.random.default_rng(seed)
    is_jammed = random.random(len(mesh.areas)) < 0.7
    groups = [
        fc.Group("east", ["east"], start=fc.Start(density=0.1 * ~is_jammed)),
        fc.Group("west", ["west"], start=fc.Start(density=law.jam_density * is_jammed)),
    ]
    problem = fc.Problem(mesh, law, groups)
    for frame in fc.simulate(problem, 0.5, None):
        assert_sound(frame, problem)


@functools.cache
def graded():
    lines = {"west": [(0, 0), (0, 3)], "east": [(6, 0), (6, 3)], "seam": [(3, 0), (3, 3)]}
    return fc.make_mesh(fc.Plan(box(0, 0, 6, 3), lines=lines), 0.5, refine={"seam": 0.1})


def test_nobody_is_pushed_where_their_cost_is_infinite():
    def cost(at):
        return np.where((abs(at.x - 2) < 0.501) & (at.y < 0.501), np.inf, 1 / at.speed)

    mesh = lattice(4, 1, 16, 4)
    x, y = mesh.centroids.T
    groups = [
        fc.Group("wary", ["east"], start=fc.Start(density=0.05 * (x > 2.75)), cost=cost),
        fc.Group("bold", ["west"], start=fc.Start(density=0.5)),
    ]
    frames = list(fc.simulate(fc.Problem(mesh, UNIT_LAW, groups, two_way=0.5), 60, 1))
    assert frames[-1].stop_reason == "everyone left"
    assert not any(
        frame.densities["wary"][(abs(x - 2) < 0.5) & (y < 0.5)].any() for frame in frames
    )


@pytest.mark.slow
@settings(max_examples=5)
@given(seed=seeds)
def test_on_random_plans_groups_at_any_density_all_get_out(seed, scheme):
    random = np.random.default_rng(seed)
    law = random.choice([fc.Greenshields(), fc.Weidmann(), fc.Juelich(), fc.IMO()])
    mesh = ragged_mesh(random) if random.random() < 0.3 else fc.make_mesh(random_plan(random), 1)
    fill = random.choice([0.3, 0.8, 1.0]) * law.jam_density
    routes = [["a"], ["b"], [fc.Reach("slow", dwell=2), "b"], [fc.Reach("a"), ["b", "slow"]]]
    groups = [
        fc.Group(
            str(number),
            route,
            start=fc.Start(density=share * fill, delay=(0, random.choice([0, 5]))),
            speed_factor=random.uniform(0.6, 1.4),
        )
        for number, (route, share) in enumerate(
            zip(routes, random.dirichlet(np.ones(4)), strict=True)
        )
    ]
    problem = fc.Problem(mesh, law, groups, two_way=random.choice([None, 0.5]))
    for frame in fc.simulate(problem, 600, 10, scheme=scheme):
        assert_sound(frame, problem)
    assert frame.stop_reason == "everyone left"


@pytest.mark.parametrize("scheme", ["dg0", slow("dg1")])
def test_neither_watching_nor_resuming_changes_a_dense_mixture(scheme):
    start = functools.partial(start_run, alcove(60, 0.7), 12, scheme=scheme)
    run, taken = start(12), []
    *_, plain = run.frames(lambda: 7 < run.time < 8 and taken.append(run.snapshot()))
    assert taken[0]["scheme.opposed"].any()
    resumed = start(0.3)
    resumed.restore(taken[0])
    for other in (start(0.3), resumed):
        assert list(other.frames())[-1].density.tolist() == plain.density.tolist()


@pytest.mark.parametrize("value", [0, 1.2, -1, "lanes", True, float("nan"), [0.5]])
def test_a_wrong_two_way_is_refused(value):
    with pytest.raises(fc.InputError, match=r"two_way is .*at most 1"):
        opposed(UNIT_LAW, 1, 1, two_way=value)


@pytest.mark.parametrize("model", ["ctm", "pressure", "agents"])
def test_the_other_models_refuse_a_two_way_capacity(model):
    with pytest.raises(fc.InputError, match="has no mixture flux"):
        fc.run(opposed(fc.Greenshields(), 1, 1, two_way=0.7), 1, model=model)


def test_a_law_may_have_its_own_two_way_flow_but_not_one_that_locks():
    class Tiring(fc.Greenshields):
        at_jam = 0.4

        def two_way_flow(self, density, two_way=None):
            return np.interp(density, [0, 1, 5.6], [0, self.at_jam, self.at_jam])

    class Locking(Tiring):
        at_jam = 0.0

    result = fc.run(opposed(Tiring(), 9, 9), 60, 10)
    assert rate_of(result, "middle", "east") == pytest.approx(0.2, rel=0.05)
    with pytest.raises(fc.InputError, match="two-way flow of the law Locking is zero"):
        fc.run(opposed(Locking(), 9, 9), 1)
