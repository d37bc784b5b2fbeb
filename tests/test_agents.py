"""The particle model: its forces, walls, and the parts of a scenario."""

import numpy as np
import pytest
import shapely
from floors import box, lattice, slow
from hypothesis import given, settings
from hypothesis import strategies as st

import femcrowd as fc
from femcrowd.alternatives.agents import direction_fields
from femcrowd.meshing.mesh import facets_of, rooms_of

# Below 0.8 people/m² its cost is even, so a lone person's own density bends no path.
LAW = fc.Hughes(free_speed=1.2, jam_density=9.2)
ONE = [[0, 1], [1, 1], [1, 0]]  # the rate that brings one person
ALIKE = {"speed_spread": 0, "radius_spread": 0, "relaxation_spread": 0}


def floor(length, width, size=0.5, walls=(), lines=None, zones=None):
    """A lattice with thin walls along its edges. Lines and zones must follow them too."""
    plain = lattice(length, width, round(length / size), round(width / size))
    edges = facets_of(plain).vertices

    def along(line):
        on = shapely.dwithin(shapely.LineString(line), shapely.points(plain.points), 1e-9)
        return edges[on[edges].all(axis=1)]

    cuts = np.concatenate([edges[:0], *map(along, walls)])
    mesh = fc.Mesh(plain.points, plain.triangles, plain.lines, walls=cuts)
    return fc.add_names(mesh, lines=lines or {}, zones=zones or {})


def run(mesh, groups, until, every=1.0, exits=(), speed_factors=None, **options):
    problem = fc.Problem(mesh, LAW, groups, exits=exits, speed_factors=speed_factors)
    result = fc.run(problem, until, every, model=fc.Agents(**options))
    for frame in result.frames:
        people = frame.people
        assert people["initial"] + people["entered"] - people["left"] == len(frame.walkers)
        assert frame.density @ mesh.areas == pytest.approx(people["inside"], abs=1e-9)
        assert all(count == round(count) for count in [*people.values(), *frame.crossings.values()])
    return result


def places(walkers):
    return np.column_stack([walkers["x"], walkers["y"]])


@pytest.mark.parametrize(("tau", "factor", "pace"), [(0.5, 1, 1), (1.0, 1.5, 0.5)])
def test_start_from_rest(tau, factor, pace):
    mesh = floor(12, 8, zones={"spot": box(3, 4, 3.5, 4.5), "all": box(0, 0, 12, 8)})
    one = fc.Group("one", ["east"], start=fc.Start("spot", people=1), speed_factor=factor)
    path = run(mesh, [one], 3, 0.1, (), {"all": pace}, relaxation_time=tau, **ALIKE).trajectories()
    time, desired, tau = path["time"], 1.2 * factor * pace, tau / (factor * pace)
    assert path["vx"] == pytest.approx(desired * (1 - np.exp(-time / tau)), abs=1e-9)
    walked = desired * (time - tau * (1 - np.exp(-time / tau)))
    assert path["x"] - path["x"][0] == pytest.approx(walked, abs=1e-9)


def test_a_speed_factor_plays_the_same_run_more_slowly():
    """So it scales a door's flow as it does in the continuum."""
    walls, zones = [[(3, 0), (3, 1)], [(3, 2), (3, 3)]], {"room": box(1, 0, 3, 3)}
    mesh = floor(5, 3, walls=walls, zones=zones | {"all": box(0, 0, 5, 3)})
    crowd = fc.Group("crowd", ["east"], start=fc.Start("room", people=16))
    ends = []
    for pace, step in ((1, 0.025), (0.5, 0.05)):
        problem = fc.Problem(mesh, fc.Hughes(1.2, 9.2, 5, 6), [crowd], speed_factors={"all": pace})
        ends.append(fc.run(problem, 3 / pace, 9, model=fc.Agents(time_step=step)).at().walkers)
    assert 0 < (ends[0]["x"] > 3).sum() < len(ends[0])
    assert places(ends[1]) == pytest.approx(places(ends[0]), abs=1e-6)


def test_nobody_coasts_into_a_slow_zone():
    mesh = floor(6, 8, zones={"spot": box(0.5, 4, 1, 4.5), "stairs": box(4, 0, 6, 8)})
    one = fc.Group("one", ["east"], start=fc.Start("spot", people=1))
    path = run(mesh, [one], 6, 0.05, (), {"stairs": 0.25}, **ALIKE).trajectories()
    assert path["vx"][path["x"] > 4.01] == pytest.approx(0.3, abs=0.01)
    assert path["x"][-1] > 4.5


@pytest.mark.filterwarnings("error::femcrowd.FemcrowdWarning")
def test_passing_the_laws_jam_density_is_noted_once():
    crowd = fc.Group("crowd", ["east"], start=fc.Start(density=1.5))
    shut = [fc.Exit("east", open=[(99, 100)])]
    problem = fc.Problem(floor(8, 2), fc.Greenshields(jam_density=3), [crowd], exits=shut)
    assert fc.run(problem, 0.2, model="agents").summary["density"]["max"] < 3
    with pytest.warns(fc.FemcrowdWarning, match="jam density of 3 people/m²") as notes:
        assert fc.run(problem, 6, 6, model="agents").summary["density"]["max"] > 3
    assert len(notes) == 1


def test_near_repulsion_and_the_wall_have_the_papers_size():
    """In the first step from rest, v = (v_d + τ f/m)(1 − exp(−Δt/τ))."""
    mesh = floor(12, 8, zones={"behind": box(4, 0.5, 4.5, 1), "ahead": box(5, 1, 5.5, 1.5)})
    groups = [fc.Group(name, ["east"], start=fc.Start(name, people=1)) for name in mesh.zones]
    problem = fc.Problem(mesh, fc.Hughes(1.2, 9.2, 5, 6), groups)
    before, after = (f.walkers for f in fc.simulate(problem, 0.05, model=fc.Agents(**ALIKE)))
    offset = np.diff(places(before), axis=0)[0]
    distance = np.hypot(*offset)
    forces = np.outer(4 / (1 + (before["y"] / 0.178) ** 2), [0, 1])
    forces[0] -= 4 / (1 + (distance / 0.178) ** 2) * offset / distance
    expected = ([1.2, 0] + 0.5 * forces) * (1 - np.exp(-0.1))
    expected /= np.maximum(np.hypot(*([1.2, 0] + 0.5 * forces).T) / 1.2, 1)[:, None]
    assert np.column_stack([after["vx"], after["vy"]]) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("offset", "side"), [(0, 1), (0.2, 1), (-0.05, 1), (-0.3, -1)])
def test_two_who_meet_lean_to_the_right_and_do_not_touch(offset, side):
    """The other comes `offset` to one's left. Only a clear miss on the right is kept to."""
    groups = [fc.Group(name, [name], start=fc.Start(people=1)) for name in ("east", "west")]
    solver = fc.Agents(**ALIKE).solver(fc.Problem(mesh := floor(12, 6), LAW, groups))
    state, spots = solver.start(), np.array([(2.1, 3.2), (9.9, 3.2 + offset)])
    state.walkers["x"], state.walkers["y"], state.walkers["cell"] = *spots.T, mesh.locate(spots)
    paths = np.array([places((state := solver.step(state, 9)).walkers) for _ in range(110)])
    assert paths[-1, 0, 0] > paths[-1, 1, 0]
    assert np.array_equal(np.sign(paths[-1, :, 1] - spots[:, 1]), [-side, side])
    assert np.hypot(*(paths[:, 0] - paths[:, 1]).T).min() > 2 * 0.178


@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 6))])
def test_most_of_a_counterflow_keeps_right(seed):
    ends = [("east", "west"), ("west", "east")]
    groups = [fc.Group(to, [to], inflow=fc.Inflow(source, 1.2)) for to, source in ends]
    paths = run(floor(20, 4, 1), groups, 50, seed=seed).trajectories()
    middle = paths[(abs(paths["x"] - 10) < 5) & (paths["time"] > 20)]
    assert np.mean((middle["y"] < 2) == (middle["group"] == 0)) > 0.5


def test_two_queues_get_through_a_door_that_fits_one():
    walls = [[(3, 0), (3, 1.5)], [(3, 2), (3, 4)]]
    mesh = floor(6, 4, walls=walls, zones={"a": box(0, 0, 2, 4), "b": box(4, 0, 6, 4)})
    groups = [
        fc.Group(zone, [goal], start=fc.Start(zone, people=5))
        for zone, goal in (("a", "east"), ("b", "west"))
    ]
    assert run(mesh, groups, 200, 50).summary["stop_reason"] == "everyone left"


@pytest.mark.parametrize("law", [fc.Weidmann(), slow(fc.Greenshields(1.2, 4))])
def test_opposed_crowds_at_the_jam_density_do_not_lock(law):
    start = fc.Start(density=law.jam_density / 2)
    groups = [fc.Group(goal, [goal], start=start) for goal in ("east", "west")]
    result = fc.run(fc.Problem(floor(5, 2, 1), law, groups), 90, 90, model="agents")
    assert result.summary["stop_reason"] == "everyone left"


def maze(seed, size):
    """A warped lattice with thin walls on random edges. Zone `open` is its largest room."""
    chance, plain = np.random.default_rng(seed), lattice(6 * size, 5 * size, 6, 5)
    facets = facets_of(plain)
    inner = facets.vertices[facets.cells[:, 1] >= 0]
    points = plain.points + size * chance.uniform(-0.2, 0.2, plain.points.shape)
    outside = facets.cells[facets.of_cell, 1] < 0
    mesh = fc.Mesh(points, plain.triangles, walls=inner[chance.random(len(inner)) < 0.2])
    room, facets = rooms_of(mesh), facets_of(mesh)
    largest = room == np.bincount(room).argmax()
    outer = (
        np.isin(np.arange(len(facets.cells)), facets.of_cell[outside]) & largest[facets.cells[:, 0]]
    )
    door = facets.vertices[chance.choice(np.flatnonzero(outer), 1)]
    return fc.Mesh(mesh.points, mesh.triangles, {"door": door}, {"open": np.flatnonzero(largest)})


def steps_that_touch_a_wall(problem, model, until):
    """How many do, by shapely's geometry; and the last state."""
    facets, solver = facets_of(problem.mesh), model.solver(problem)
    walls = shapely.multilinestrings(problem.mesh.points[facets.vertices[facets.cells[:, 1] < 0]])
    shapely.prepare(walls)
    state, moves = solver.start(), [np.empty((0, 2, 2))]
    while len(state.walkers) and state.time < until:
        before, state = state.walkers, solver.step(state, until)
        stayed = before[before["id"].searchsorted(state.walkers["id"])]
        moves.append(np.stack([places(stayed), places(state.walkers)], axis=1))
    return shapely.intersects(walls, shapely.linestrings(np.concatenate(moves))).sum(), state


@settings(max_examples=4)
@given(st.integers(0, 10**6), st.sampled_from([0.6, 1.0, 3.0]), st.integers(1, 3))
@pytest.mark.slow
def test_everyone_finds_the_way_out_of_a_maze_and_nobody_passes_a_wall(seed, size, party):
    mesh = maze(seed, size)
    people = min(6, 2 * mesh.areas[mesh.zones["open"]].sum())
    crowd = fc.Group("crowd", ["door"], start=fc.Start("open", people=people))
    model = fc.Agents(seed=seed, party_size=party)
    touching, last = steps_that_touch_a_wall(fc.Problem(mesh, LAW, [crowd]), model, 300)
    assert (touching, len(last.walkers)) == (0, 0)


@pytest.mark.slow
@pytest.mark.parametrize("size", [0.3, 0.6, 1.0, 3.0])
def test_many_mazes(size):
    check = test_everyone_finds_the_way_out_of_a_maze_and_nobody_passes_a_wall.hypothesis.inner_test
    for seed in range(50):
        check(seed, size, 1 + seed % 3)


@settings(max_examples=4)
@given(st.integers(0, 10**6), st.floats(0.15, 0.45), st.floats(1, 6))
def test_nobody_passes_a_wall_in_a_crush(seed, radius, factor):
    """Runners, at up to six times the density at which they touch, before a shut door."""
    crowd = fc.Group("crowd", ["door"], start=fc.Start("open", density=9), speed_factor=factor)
    problem = fc.Problem(maze(seed, 0.6), LAW, [crowd], exits=[fc.Exit("door", open=[(99, 100)])])
    model = fc.Agents(seed=seed, radius=radius, repulsion=0, time_gap=0.01)
    touching, last = steps_that_touch_a_wall(problem, model, 2)
    assert (touching, last.left) == (0, 0)
    assert np.isfinite(places(last.walkers)).all()


def test_a_crowd_behind_a_thin_wall_is_not_seen_or_felt():
    lines, zones = {"gate": [(0, 0), (0, 0.5)]}, {"behind": box(0, 0.5, 8, 2)}
    mesh = floor(8, 2, walls=[[(0, 0.5), (8, 0.5)]], lines=lines, zones=zones)
    one = fc.Group("one", ["east"], inflow=fc.Inflow("gate", ONE))
    others = fc.Group("others", ["west"], start=fc.Start("behind", density=7))
    alone, beside = run(mesh, [one], 5, **ALIKE), run(mesh, [one, others], 5, **ALIKE)
    paths = beside.trajectories()
    assert places(paths[paths["group"] == 0]) == pytest.approx(places(alone.trajectories()))
    assert not beside.array("density_others")[:, mesh.centroids[:, 1] < 0.5].any()


def test_the_walls_of_a_cut_floor_are_never_looked_up_in_the_whole_one(monkeypatch):
    """Compiled loops check no bounds, so that would overwrite memory."""
    beyond, directions = [], direction_fields.cell_directions

    def watched(grid, potential, walls):
        beyond.append((walls >= len(grid.lengths)).any())
        return np.zeros((len(grid.areas), 2)) if beyond[-1] else directions(grid, potential, walls)

    monkeypatch.setattr(direction_fields, "cell_directions", watched)
    lines = {"north": [(2, 2), (2, 3)], "south": [(2, 0), (2, 2)]}
    mesh = floor(4, 3, walls=[[(1, 2), (3, 2)]], lines=lines, zones={"spot": box(3, 0, 4, 1)})
    choice = {"sections": ["north", "south"]}
    run(mesh, [fc.Group("one", ["west"], start=fc.Start("spot", people=1), choice=choice)], 0.1)
    assert beyond and not any(beyond)


def test_a_slit_is_shunned_unless_it_is_the_only_way():
    lines, zones = {"slit": [(2, 1.1), (2, 1)]}, {"start": box(0, 0.5, 1, 1.5)}
    for top, through in ((3, 0), (4, 3)):
        mesh = floor(4, 4, 0.1, [[(2, 0), (2, 1)], [(2, 1.1), (2, top)]], lines, zones)
        result = run(mesh, [fc.Group("few", ["east"], start=fc.Start("start", people=3))], 90, 90)
        assert result.summary["crossings"] == {"west": 0, "east": 3, "slit": through}


def test_traits_fill_their_ranges_and_follow_the_seed():
    problem = fc.Problem(
        floor(30, 20, 2), LAW, [fc.Group("a", ["east"], start=fc.Start(density=1))]
    )
    first, again, other = (fc.Agents(seed=n).solver(problem).start().walkers for n in (1, 1, 2))
    assert np.array_equal(first, again)
    ranges = {"speed": (1.0, 1.4), "radius": (0.158, 0.198), "relaxation": (0.4, 0.6)}
    for trait, (low, high) in ranges.items():
        quantiles = np.quantile(first[trait], [0, 0.5, 1])
        assert quantiles == pytest.approx([low, (low + high) / 2, high], abs=0.06 * (high - low))
        assert not np.array_equal(first[trait], other[trait])


@settings(max_examples=6)
@given(st.lists(st.floats(0, 30), min_size=1, max_size=4), st.sampled_from([0.25, 1.0, 4.0]))
def test_starts_are_rounded_so_that_the_total_is_kept(counts, size):
    mesh = floor(8, 4, size, zones={"left": box(0, 0, 4, 4)})
    groups = [
        fc.Group(f"g{n}", ["east"], start=fc.Start("left", people=people))
        for n, people in enumerate(counts)
    ]
    walkers = run(mesh, groups, 0.05).at(0).walkers
    assert abs(len(walkers) - sum(counts)) <= 0.5 + 1e-6
    assert (abs(np.bincount(walkers["group"], minlength=len(counts)) - counts) <= 1).all()
    assert (walkers["x"] < 4).all()


def test_a_start_keeps_its_shape_and_its_people_apart():
    start = fc.Start(density=lambda x, y: 3 * x / 20)
    frame = run(floor(20, 10), [fc.Group("a", ["east"], start=start)], 0.05).at(0)
    walkers = frame.walkers
    assert np.histogram(walkers["x"], 4, (0, 20))[0] == pytest.approx([19, 56, 94, 131], abs=4)
    apart = np.hypot(*(places(walkers)[:, None] - places(walkers)).T) + 9 * np.eye(len(walkers))
    assert (apart > walkers["radius"][:, None] + walkers["radius"] - 0.03).all()


@pytest.mark.parametrize("size", [slow(0.1), 0.25])
def test_one_person_has_the_same_density_on_any_fine_mesh(size):
    mesh = floor(4, 4, size, zones={"spot": box(1.5, 1.5, 2.5, 2.5)})
    frame = run(mesh, [fc.Group("one", ["east"], start=fc.Start("spot", people=1))], 0.05).at(0)
    assert frame.density.max() == pytest.approx(3 / np.pi, rel=0.05)


def test_an_inflow_brings_whole_people_who_queue_outside():
    rate = [[0, 5.26], [10, 5.26], [10, 0]]
    mesh = floor(4, 1, lines={"middle": [(2, 1), (2, 0)]})
    result = run(mesh, [fc.Group("a", ["east"], inflow=fc.Inflow("west", rate))], 100)
    people, due = result.people, 5.26 * np.minimum(result.times, 10)
    assert np.array_equal(people["entered"] + people["waiting"], np.round(due))
    assert people["waiting"].max() > 25
    assert result.summary["crossings"] == {"west": 53, "east": 53, "middle": 53}
    assert result.evacuation_time == pytest.approx(result.times[-1], abs=0.05)


def test_a_flux_on_an_inner_line_brings_people_in_where_it_is():
    mesh = floor(6, 6, lines={"inner": [(3, 0), (3, 6)]})
    inflow = fc.Inflow("inner", flux=lambda x, y, t: 0.5 * (y > 4))
    result = run(mesh, [fc.Group("a", ["west"], inflow=inflow)], 10, 0.25)
    paths = result.trajectories()
    first_seen = paths[np.unique(paths["id"], return_index=True)[1]]
    assert len(first_seen) == result.summary["crossings"]["inner"] == 10
    assert (first_seen["y"] > 3.9).all()
    assert (paths["x"] < 3).all()


@pytest.mark.parametrize("goal", ["east", slow("inner"), "zone"])
def test_an_exit_keeps_its_hours_and_its_capacity(goal):
    zones = {"start": box(0, 0, 3, 3), "zone": box(4, 0, 6, 3)}
    mesh = floor(6, 3, lines={"inner": [(4, 0), (4, 3)]}, zones=zones)
    crowd = fc.Group("a", [goal], start=fc.Start("start", people=24))
    door = fc.Exit(goal, capacity=1.5, open=[(8.02, 16.02), (20, np.inf)])
    result = run(mesh, [crowd], 60, exits=[door])
    open_for = np.clip(result.times - 8.02, 0, 8) + np.maximum(result.times - 20, 0)
    left = result.people["left"]
    assert left[8] == 0
    assert left[17] == left[20]
    assert left == pytest.approx(np.minimum(1.5 * open_for, 24), abs=2)
    assert result.trajectories()["x"].max() < (6 if goal == "east" else 4)


def test_people_in_a_goal_zone_leave_at_once():
    mesh = floor(4, 2, zones={"zone": box(2, 0, 4, 2)})
    result = run(mesh, [fc.Group("a", ["zone"], start=fc.Start(people=8))], 20, 0.05)
    assert result.people["left"][1] == (result.at(0).walkers["x"] > 2).sum() > 0
    assert result.summary["stop_reason"] == "everyone left"


def test_delays_and_dwelling_take_their_time():
    mesh = floor(12, 8, zones={"start": box(0, 0, 2, 8), "stall": box(5, 0, 8, 8)})
    route, start = [fc.Reach("stall", dwell=6), "east"], fc.Start("start", people=10, delay=[2, 12])
    result = run(mesh, [fc.Group("a", route, start=start)], 60, 0.25)
    paths = result.trajectories()
    walking = paths[paths["vx"] > 0.2]
    set_off = walking["time"][np.unique(walking["id"], return_index=True)[1]]
    assert np.sort(set_off) == pytest.approx(np.arange(2.5, 12) + 0.25, abs=0.3)
    reached, dwelt, _ = np.array([list(f.stages["a"].values()) for f in result.frames]).T
    assert np.array_equal(dwelt[24:], reached[:-24])
    assert dwelt[-1] == 10


@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 8))])
def test_those_who_dwell_spill_over_at_their_density(seed):
    mesh = floor(10, 8, zones={"start": box(0, 0, 3, 8), "stall": box(6, 3.5, 7, 4.5)})
    route = [fc.Reach("stall", dwell=500, density=2), "east"]
    last = run(
        mesh, [fc.Group("a", route, start=fc.Start("start", people=30))], 30, 30, seed=seed
    ).at()
    assert last.stages["a"]["1 reach stall"] == 30
    taken = shapely.multipoints(places(last.walkers)).convex_hull.buffer(2**-0.5 / 2)
    assert 30 / taken.area == pytest.approx(2, rel=0.25)


@pytest.mark.parametrize("outlook", [slow("local"), "global"])
def test_circuits_and_a_split(outlook):
    walls, lines = [[(4, 3), (4, 5)]], {"start": [(4, 5), (4, 8)]}
    mesh = floor(8, 8, walls=walls, lines=lines, zones={"hall": box(5, 5, 8, 8)})
    route = [fc.Cross("start", times=3), fc.Split([(0.8, ["west"]), (0.2, ["east"])])]
    group = fc.Group("a", route, start=fc.Start("hall", people=10), outlook=outlook)
    result = run(mesh, [group], 120, 0.5)
    assert list(result.summary["stages"]["a"].values()) == [10, 10, 10, 8, 2]
    paths = result.trajectories()
    for person in range(10):
        own = paths[paths["id"] == person]
        turned = np.unwrap(np.arctan2(own["y"] - 4, own["x"] - 4))
        assert turned.max() > 4.5 * np.pi - 0.5


def test_the_global_outlook_cuts_the_corner():
    lines = {"mark": [(5, 0), (5, 10)], "door": [(10, 9), (10, 10)]}
    mesh = floor(10, 10, lines=lines, zones={"spot": box(0.5, 0.5, 1, 1)})
    heights = []
    for outlook in ("local", "global"):
        one = fc.Group("a", ["mark", "door"], start=fc.Start("spot", people=1), outlook=outlook)
        path = run(mesh, [one], 30, 0.25).trajectories()
        heights.append(np.interp(4.5, path["x"], path["y"]))
    assert heights[0] < 1.5
    assert heights[1] == pytest.approx(0.75 + 8.25 * 3.75 / 9.25, abs=0.5)


@pytest.mark.parametrize(
    "source",
    [{"start": fc.Start("start", people=24, delay=[0, 15])}, {"inflow": fc.Inflow("west", 1.0)}],
)
def test_parties_stay_together_and_take_one_door(source):
    lines = {"north": [(14, 8), (16, 8)], "south": [(14, 0), (16, 0)]}
    mesh = floor(16, 8, 1, lines=lines, zones={"start": box(0, 0, 4, 8)})
    groups = [fc.Group("a", [fc.Split([(0.5, ["north"]), (0.5, ["south"])])], **source)]
    paths = run(mesh, groups, 35, party_size={"a": 3}, speed_spread=0.4).trajectories()
    assert np.array_equal(paths["leader"], paths["id"] // 3 * 3)
    distances = []
    for row in paths[(paths["x"] > 10) & (paths["id"] != paths["leader"])]:
        leader = paths[(paths["frame"] == row["frame"]) & (paths["id"] == row["leader"])]
        distances += list(np.hypot(leader["x"] - row["x"], leader["y"] - row["y"]))
    assert len(distances) > 30
    assert max(distances) < 2


@pytest.mark.parametrize(("penalty", "north"), [slow(0, 0.5), (20 * np.log(3), 0.25)])
def test_parties_choose_a_route_by_the_logit_formula_and_keep_to_it(penalty, north):
    """The low sensitivity hides the lattice's slant, and the crowd's effect on the costs."""
    lines = {"north": [(5, 6), (5, 4)], "south": [(5, 2), (5, 0)], "gate": [(0, 2.5), (0, 3.5)]}
    walls = [[(3, 2), (7, 2), (7, 4), (3, 4), (3, 2)]]
    mesh = floor(10, 6, walls=walls, lines=lines, zones={"alley": box(5, 4, 7, 6)})
    choice = fc.RouteChoice(["north", "south"], sensitivity=0.05, penalties={"alley": penalty})
    inflow = fc.Inflow("gate", [[0, 0.8], [50, 0.8], [50, 0]])
    summary = run(
        mesh, [fc.Group("a", ["east"], inflow=inflow, choice=choice)], 90, 30, party_size=2
    ).summary
    for gap, share in (("north", north), ("south", 1 - north)):
        chose = sum(people for route, people in summary["routes"]["a"].items() if gap in route)
        assert chose == summary["crossings"][gap] == pytest.approx(40 * share, abs=2)
        assert chose % 2 == 0


def test_a_route_to_a_door_that_shuts_is_given_up():
    mesh = floor(12, 2, zones={"middle": box(5, 0, 7, 2)})
    choice = fc.RouteChoice(sensitivity=0.01)
    group = fc.Group("a", [["west", "east"]], start=fc.Start("middle", people=6), choice=choice)
    result = run(mesh, [group], 60, exits=[fc.Exit("west", open=[(0, 2)])])
    assert result.at(1).walkers["vx"].min() < -0.3
    assert result.summary["crossings"] == {"west": 0, "east": 6}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": -1}, "seed must be a whole number"),
        ({"follow_law": 1}, "follow_law must be true or false"),
        ({"radius": 18}, "radius is 18; choose from 0.05 to 0.5 m"),
        ({"speed_spread": "wide"}, "speed_spread must be a number"),
        ({"time_step": 0.5}, "time_step is 0.5"),
        ({"party_size": 2.5}, "party_size must be a whole number"),
        ({"party_size": {"b": 2}}, "unknown group in party_size 'b'"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(fc.InputError, match=message):
        run(floor(2, 2), [fc.Group("a", ["east"])], 1, **options)
