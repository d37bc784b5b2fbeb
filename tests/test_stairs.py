"""Stairs, ramps and escalators. With -s, the tests print the figures of docs/validation.md."""

import functools

import numpy as np
import pytest
import shapely
from buildings import gallery
from floors import assert_sound, box, dg0_first, flow_between, slow
from hypothesis import given, settings
from hypothesis import strategies as st

import femcrowd as fc
from femcrowd.transport import terrain

LAW = fc.Weidmann()
IMO = {"down": (1.0, 1.1), "up": (0.8, 0.88)}  # m/s and people/(m·s), MSC.1/Circ.1533
SLOPE = np.hypot(6, 3)
ENDS = {"up": ("ground", "door", "end"), "down": ("gallery", "end", "door")}
pytestmark = pytest.mark.filterwarnings("ignore:the passage of")


@functools.cache
def halls(size=0.5, width=2.0, turn=0.0, kind="stair", run=6.0, rise=3.0):
    """Two halls of 8 m by 8 m, with the names of `gallery`, turned by `turn` degrees."""

    def turned(points):
        return shapely.get_coordinates(
            shapely.affinity.rotate(shapely.MultiPoint(points), turn, origin=(0, 0))
        )

    def level(left, far, near, names, elevation):
        lines = [(far, 0), (far, 8)], [(near, 4 + width / 2), (near, 4 - width / 2)]
        named = dict(zip(names, map(turned, lines), strict=True))
        return fc.Level(fc.Plan(turned(box(left, 0, left + 8, 8)), lines=named), elevation)

    levels = {
        "ground": level(0, 0, 8, ("door", "foot"), 0),
        "gallery": level(8 + run, 16 + run, 8 + run, ("end", "head"), rise),
    }
    return fc.make_mesh(fc.Building(levels, {"east": fc.Stair(["foot", "head"], kind=kind)}), size)


def queue_flow(mesh, way, scheme="dg0", law=LAW, factor=1.0, **options):
    level, _, goal = ENDS[way]
    crowd = fc.Group("crowd", [goal], start=[fc.Start(level, density=2.5)], speed_factor=factor)
    result = fc.run(fc.Problem(mesh, law, [crowd], **options), 20, 5, scheme=scheme)
    return abs(flow_between(result, "foot" if way == "up" else "head", 10, 20))


def time_on_flight(mesh, way, scheme="dg0", law=LAW, until=40, group=(), **options):
    """The mean time between the flight's ends of a thin crowd, by Little's law."""
    _, entrance, goal = ENDS[way]
    arrivals = fc.Inflow(entrance, [[0, 0.01], [1, 0.01], [1, 0]])
    walker = fc.Group("walker", [goal], inflow=[arrivals], **dict(group))
    result = fc.run(fc.Problem(mesh, law, [walker], **options), until, 0.5, scheme=scheme)
    return abs(np.trapezoid(result.count("foot") - result.count("head"), result.times)) / 0.01


@dg0_first
@pytest.mark.parametrize("way", IMO)
def test_a_queue_passes_the_capacity(scheme, way):
    assert queue_flow(halls(), way, scheme) == pytest.approx(2 * IMO[way][1], rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(0.3, 1.2, 30), (1.0, 1.0, 75), (0.5, 4.0, 200)], ids=str)
@pytest.mark.parametrize(
    "law",
    [LAW, fc.Greenshields(), fc.Hughes(), fc.Juelich(), fc.IMO(), fc.PredtechenskiiMilinskii()],
    ids=lambda law: type(law).__name__,
)
@pytest.mark.parametrize("way", IMO)
def test_every_law_gives_the_stair_its_own_figures(shape, law, way):
    speed, flow = IMO[way]
    assert queue_flow(halls(*shape), way, law=law) == pytest.approx(shape[1] * flow, rel=0.02)
    time = time_on_flight(halls(*shape), way, law=law)
    assert time == pytest.approx(SLOPE / speed, rel=0.005)


@dg0_first
@pytest.mark.parametrize("way", IMO)
def test_a_walker_takes_the_slope_over_the_speed(scheme, way):
    assert time_on_flight(halls(), way, scheme) == pytest.approx(SLOPE / IMO[way][0], rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("way", IMO)
def test_imo_2_and_3_ten_metres_of_stair_at_a_set_speed(scheme, way):
    mesh, laws = halls(run=8.0, rise=6.0), [fc.StairLaw("east", speed=1.0)]
    time = time_on_flight(mesh, way, scheme, stair_laws=laws)
    print(f"IMO {2 + (way == 'down')}, {scheme}: {time:.2f} s")
    assert time == pytest.approx(10, rel=0.01)


@pytest.mark.slow
def test_speed_and_capacity_change_apart_and_for_each_way():
    laws = [fc.StairLaw("east", speed={"up": 0.5}, flow={"up": 0.7}, capacity={"down": 1.0})]
    assert queue_flow(halls(), "up", stair_laws=laws) == pytest.approx(1.4, rel=0.01)
    assert queue_flow(halls(), "down", stair_laws=laws) == pytest.approx(1.0, rel=0.01)
    assert time_on_flight(halls(), "up", stair_laws=laws) == pytest.approx(SLOPE / 0.5, rel=0.01)
    assert time_on_flight(halls(), "down", stair_laws=laws) == pytest.approx(SLOPE, rel=0.01)


def test_a_ramp_is_walked_by_the_law_along_its_slope():
    mesh = halls(kind="ramp")
    assert time_on_flight(mesh, "up") == pytest.approx(SLOPE / 1.34, rel=0.01)
    slower = [fc.StairLaw("east", speed=0.67)]
    assert queue_flow(mesh, "up", stair_laws=slower) == pytest.approx(LAW.capacity, rel=0.01)


@dg0_first
@pytest.mark.parametrize("factor", [slow(1.0), 1.4])
def test_an_escalator_carries_everyone_alike(scheme, factor):
    mesh, laws = halls(kind="escalator"), [fc.StairLaw("east", capacity=1.5)]
    time = time_on_flight(mesh, "up", scheme, group={"speed_factor": factor})
    assert time == pytest.approx(SLOPE / 0.5, rel=0.01)
    flow = queue_flow(mesh, "up", scheme, factor=factor, stair_laws=laws)
    assert flow == pytest.approx(1.5, rel=0.01)


def test_terms_that_restate_the_defaults_walk_the_stair_alike():
    terms = {"cost": lambda at: 1 / at.speed, "velocity": lambda at: at.speed * at.direction}
    assert time_on_flight(halls(), "up", group=terms) == pytest.approx(SLOPE / 0.8, rel=0.01)


@pytest.mark.parametrize(("way", "speed"), [("up", 0.8), ("down", 1.0)])
def test_the_potential_and_the_velocity_are_those_of_the_way_taken(way, speed):
    level, _, goal = ENDS[way]
    mesh = halls()
    crowd = fc.Group(
        "few", [goal], start=[fc.Start(zone, density=1e-3) for zone in (level, "east")]
    )
    frame = next(fc.simulate(fc.Problem(mesh, LAW, [crowd]), 1))
    foot, head = (frame.potentials["few"][mesh.lines[line]].mean() for line in ("foot", "head"))
    assert abs(foot - head) == pytest.approx(SLOPE / speed, rel=0.005)
    assert np.hypot(*frame.velocity[mesh.zones["east"]].T[:2]) == pytest.approx(speed, rel=0.005)


@functools.cache
def two_ways(kinds=("stair", "stair"), widths=(2.0, 2.0)):
    """Halls of 12 m by 8 m, joined by "near" from y = 1 and by "far" down from y = 11."""
    spans = {"near": (1, 1 + widths[0]), "far": (11 - widths[1], 11)}

    def lines(x, end):
        return {f"{name} {end}": [(x, high), (x, low)] for name, (low, high) in spans.items()}

    ground = fc.Plan(box(0, 0, 8, 12), lines=lines(8, "foot") | {"door": [(0, 0), (0, 12)]})
    upper = fc.Plan(
        box(14, 0, 22, 12),
        lines=lines(14, "head") | {"end": [(22, 0), (22, 12)]},
        zones={"corner": box(16, 0, 22, 5)},
    )
    stairs = {
        name: fc.Stair([f"{name} foot", f"{name} head"], kind=kind)
        for name, kind in zip(spans, kinds, strict=True)
    }
    levels = {"ground": fc.Level(ground), "gallery": fc.Level(upper, 3)}
    return fc.make_mesh(fc.Building(levels, stairs), 0.6)


def descent(people, mesh=None, until=200, **options):
    crowd = fc.Group("crowd", ["door"], start=[fc.Start("corner", people=people)])
    return fc.run(fc.Problem(mesh or two_ways(), LAW, [crowd], **options), until, 100)


def test_people_choose_among_stairs_by_time():
    assert descent(2).count("near foot")[-1] == pytest.approx(-2, abs=0.01)
    # At 0.3 m/s the near stair takes 16 s longer, and the way round is under 7 m longer.
    crawl = [fc.StairLaw("near", speed={"down": 0.3}, flow={"down": 0.3})]
    assert descent(2, stair_laws=crawl).count("far foot")[-1] == pytest.approx(-2, abs=0.01)
    uphill = [fc.StairLaw("near", speed={"up": 0.3}, flow={"up": 0.3})]
    assert descent(2, stair_laws=uphill).count("near foot")[-1] == pytest.approx(-2, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("widths", [(1.0, 1.0), (1.0, 2.0), (2.0, 1.0)])
def test_a_crowd_shares_stairs_so_that_they_clear_together(widths):
    """`least` is the time with both running full to the end."""
    crowd = fc.Group("crowd", ["door"], start=[fc.Start("gallery", people=300)])
    result = fc.run(fc.Problem(two_ways(widths=widths), LAW, [crowd]), 300, 300)
    assert -result.count("near foot")[-1] == pytest.approx(300 * widths[0] / sum(widths), rel=0.08)
    least = 300 / (1.1 * sum(widths)) + SLOPE + 8 / 1.34
    assert 0.99 * least < result.evacuation_time < 1.1 * least


@dg0_first
def test_nobody_goes_against_an_escalator(scheme):
    mesh = two_ways(("escalator", "stair"))
    down = fc.Group("down", ["door"], start=[fc.Start("corner", people=20)])
    up = fc.Group("up", ["end"], start=[fc.Start("ground", people=20)])
    problem = fc.Problem(mesh, LAW, [down, up], stair_laws=[fc.StairLaw("near", speed=0.8)])
    *_, last = fc.simulate(problem, 60, 60, scheme=scheme)
    assert_sound(last, problem)
    assert last.people["left"] > 39.9
    assert last.group_crossings["down"]["near head"] == 0
    assert last.group_crossings["up"]["near head"] == pytest.approx(10, abs=2)


@functools.cache
def tower(size, width=1.5, storeys=10):
    """Floors of 10 m by 10 m, 3 m apart, and a dog-leg stair whose flights are 3 m long in plan."""
    levels, stairs, far = {}, {}, 2 * width + 0.2
    for n in range(storeys):
        lines = {f"foot {n}": [(10, 0), (10, width)], f"head {n}": [(10, width + 0.2), (10, far)]}
        lines |= {} if n else {"door": [(0, 2), (0, 8)]}
        levels[f"floor {n}"] = fc.Level(fc.Plan(box(0, 0, 10, 10), lines=lines), 3.0 * n)
        if n:
            landing = box(13, 0, 13 + width, far)
            stairs[f"stair {n}"] = fc.Stair([f"foot {n - 1}", f"head {n}"], landings=[landing])
    return fc.make_mesh(fc.Building(levels, stairs), size)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scheme", "size", "width", "law"),
    [
        ("dg0", 0.8, 1.5, LAW),
        ("dg0", 0.4, 1.5, LAW),
        ("dg0", 0.6, 1.2, fc.IMO()),
        ("dg0", 0.6, 2.0, fc.Juelich()),
        ("dg0", 0.6, 1.5, fc.Greenshields()),
        ("dg1", 0.8, 1.5, LAW),
    ],
)
def test_a_tower_empties_as_by_hand(scheme, size, width, law):
    starts = [fc.Start(f"floor {n}", people=50) for n in range(1, 10)]
    problem = fc.Problem(tower(size, width), law, [fc.Group("all", ["door"], start=starts)])
    *_, last = fc.simulate(problem, 600, 600, scheme=scheme)
    assert_sound(last, problem)
    # The lowest stair runs full from the start; then two flights, a landing and the hall are left.
    by_hand = (
        0.99 * 450 / (1.1 * width) + 2 * np.hypot(3, 1.5) / 1.0 + (width + 10) / law.free_speed
    )
    print(f"Tower, {scheme} at {size} m: {last.evacuation_time:.0f} s against {by_hand:.0f} s")
    assert last.evacuation_time == pytest.approx(by_hand, rel=0.1)


@pytest.mark.slow
def test_a_floor_folded_with_a_level_ramp_gives_the_flat_floor(scheme):
    """A corridor leaves a hall, and turns back over it; or else the other way, beside it."""

    def corridor_at(side):
        parts = [
            box(14, 0, 16, 2),
            box(14, 1, 16, 1 + 4 * side),
            box(0, 1 + 3 * side, 16, 1 + 5 * side),
        ]
        end = {"end": [(0, 1 + 3 * side), (0, 1 + 5 * side)]}
        return shapely.union_all([*map(shapely.Polygon, parts)]), end

    hall, foot, head = box(0, 0, 8, 8), {"foot": [(8, 2), (8, 0)]}, {"head": [(14, 2), (14, 0)]}
    (over, end), (beside, other_end) = corridor_at(1), corridor_at(-1)
    levels = {
        "hall": fc.Level(fc.Plan(hall, lines=foot)),
        "corridor": fc.Level(fc.Plan(over, lines=head | end)),
    }
    folded = fc.Building(levels, {"ramp": fc.Stair(["foot", "head"], kind="ramp")})
    outline = shapely.union_all([shapely.Polygon(hall), shapely.box(8, 0, 14, 2), beside])
    flat = fc.Plan(outline, lines=foot | head | other_end, zones={"hall": hall})
    crowd = [fc.Group("crowd", ["end"], start=[fc.Start("hall", people=80)])]
    one, other = (
        fc.run(fc.Problem(fc.make_mesh(floor, 0.4), LAW, crowd), 100, 5, scheme=scheme)
        for floor in (folded, flat)
    )
    print(f"Folded, {scheme}: {one.evacuation_time:.2f} s against {other.evacuation_time:.2f} s")
    assert one.evacuation_time == pytest.approx(other.evacuation_time, rel=0.01)
    # The two meshes differ, which shows most at the bend.
    assert one.count("head")[:12] == pytest.approx(other.count("head")[:12], rel=0.02, abs=0.1)


@pytest.mark.parametrize("keep_lanes", [True, slow(False)])
def test_a_dog_leg_passes_nearly_what_its_flights_do(monkeypatch, keep_lanes):
    if not keep_lanes:
        monkeypatch.setattr(terrain, "lane_factors", lambda mesh, _: np.ones(mesh.triangles.shape))
    crowd = fc.Group("all", ["door"], start=[fc.Start("floor 1", people=120)])
    result = fc.run(fc.Problem(tower(1.0, storeys=2), LAW, [crowd]), 50, 10)
    assert (flow_between(result, "door", 40, 50) > 0.93 * 1.1 * 1.5) == keep_lanes


def test_a_level_ramp_is_plain_floor():
    building = gallery(rise=0.0, kind="ramp")
    plain = fc.Mesh(building.points, building.triangles, building.lines, building.zones)
    down = fc.Group("down", ["door"], start=[fc.Start("gallery", people=60)])
    up = fc.Group("up", ["end"], start=[fc.Start("ground", people=20)])
    one, other = (
        list(fc.simulate(fc.Problem(mesh, LAW, [down, up]), 3, 3))[-1] for mesh in (building, plain)
    )
    assert one.density == pytest.approx(other.density, abs=1e-9)


@settings(max_examples=6)
@given(
    rise=st.floats(0, 5.9),
    kind=st.sampled_from(["stair", "ramp"]),
    densities=st.tuples(st.floats(0, 5.4), st.floats(0, 5.4), st.floats(0, 2.7)),
    factor=st.floats(0.5, 1.5),
)
def test_people_are_conserved_across_levels(scheme, rise, kind, densities, factor):
    on_the_stair = fc.Start("east", density=densities[2])
    groups = [
        fc.Group(
            way,
            [ENDS[way][2]],
            start=[fc.Start(ENDS[way][0], density=own), on_the_stair],
            speed_factor=factor if way == "up" else 1,
        )
        for way, own in zip(IMO, densities, strict=False)
    ]
    problem = fc.Problem(gallery(1.0, rise, kind), LAW, groups)
    for frame in fc.simulate(problem, 6, 2, scheme=scheme):
        assert_sound(frame, problem)


def crowd_on(level, goal):
    return [fc.Group("crowd", [goal], start=[fc.Start(level, people=10)])]


def test_a_level_that_nobody_can_leave_is_refused_with_its_name():
    with pytest.raises(fc.InputError, match=r"\) m on 'gallery': every path runs against an escal"):
        fc.Problem(gallery(kind="escalator"), LAW, crowd_on("gallery", "door"))
    with pytest.warns(fc.FemcrowdWarning, match="nobody could leave level 'gallery'"):
        fc.Problem(gallery(kind="escalator"), LAW, crowd_on("ground", "door"))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fc.StairLaw("west"), "unknown stair 'west'"),
        (lambda: fc.StairLaw("east", speed=0.2), "stair 'east': 1.1 people/.* need 10 people/m²"),
        (lambda: fc.StairLaw("east", speed={"sideways": 1}), "speed: unknown key 'sideways'"),
        (lambda: fc.StairLaw("east", flow=0), "flow must be"),
        (lambda: fc.StairLaw("east", flow=1, capacity={"up": 1}), "either flow .* or capacity"),
    ],
)
def test_bad_stair_laws_are_refused(make, message):
    with pytest.raises(fc.InputError, match=message):
        fc.Problem(gallery(), LAW, crowd_on("ground", "door"), stair_laws=[make()])


def test_a_capacity_that_the_floor_cannot_feed_is_noted():
    with pytest.warns(fc.FemcrowdWarning, match="could pass 1.4 .* lets only 1.22 onto it"):
        fc.Problem(
            gallery(), LAW, crowd_on("ground", "door"), stair_laws=[fc.StairLaw("east", flow=1.4)]
        )
