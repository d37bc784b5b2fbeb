"""A run says when people stop for good, and when a passage has too few cells."""

import functools

import numpy as np
import pytest
from floors import box, corridor, slow

import femcrowd as fc
from femcrowd.pictures import report_tables
from femcrowd.scenario.simulation import start_run

LAW = fc.Greenshields()


def group(name, route, zone, people, delay=0, **options):
    return fc.Group(name, route, start=fc.Start(zone, people=people, delay=delay), **options)


def in_corridor(*groups, **options):
    return fc.Problem(corridor(1), LAW, groups, **options)


def messages(result, kind):
    return [warning["message"] for warning in result.warnings if warning["kind"] == kind]


def opposed(scale=1.0):
    plain = corridor(1)
    mesh = fc.Mesh(scale * plain.points, plain.triangles, plain.lines, plain.zones)
    people = 40 * scale**2
    groups = [group("a", ["east"], "left", people), group("b", ["west"], "right", people)]
    return fc.Problem(mesh, LAW, groups, two_way="hughes")


@pytest.mark.parametrize(("scale", "scheme"), [(1, "dg0"), slow(0.1, "dg0"), slow(1, "dg1")])
def test_groups_that_block_each_other(scale, scheme, caplog):
    result = fc.run(opposed(scale), 60 * scale, 60, scheme=scheme)
    (message,) = messages(result, "standstill")
    assert "'a' and 'b' have stopped for good" in message and 'two_way = "hughes"' in message
    assert float(message.partition(" at (")[2].partition(",")[0]) == pytest.approx(5 * scale, 0.1)
    assert message in caplog.text and "standstill" in repr(result)
    assert result.summary["stop_reason"] == "time is up"  # as released programs expect
    shown = [*report_tables.cautions(result), *report_tables.stopped(result)]
    assert not any("time is up" in text or "time limit" in text for text in shown)


@pytest.mark.slow
def test_a_resumed_run_gives_the_same_warnings_and_figures():
    whole, snapshots = start_run(opposed(), 60, 60), {}
    last = list(whole.frames(lambda: snapshots.setdefault(whole.time // 45, whole.snapshot())))[-1]
    resumed = start_run(opposed(), 60, 60)
    resumed.restore(snapshots[1])
    again = list(resumed.frames())[-1]
    assert last.warnings
    for name in ("warnings", "peak_mean_density", "peak_place", "group_backward"):
        assert getattr(again, name) == getattr(last, name)


@pytest.mark.parametrize("model", ["continuum", *map(slow, ["ctm", "pressure", "agents"])])
def test_a_door_that_shuts_for_good(model):
    problem = in_corridor(group("a", ["east"], "left", 20), exits=[fc.Exit("east", open=[(0, 1)])])
    (message,) = messages(fc.run(problem, 12, 12, model=model), "standstill")
    assert message.startswith("20 people of 'a' cannot get out")
    assert "('east') is shut and never opens" in message


@pytest.mark.slow
def test_a_goal_that_a_term_bars():
    barred = group(
        "a", ["east"], "left", 9, velocity=lambda at: at.speed * at.direction * (at.x < 7)
    )
    (message,) = messages(fc.run(in_corridor(barred), 30, 30), "standstill")
    assert "their own velocity" in message and "in zone 'right'" in message


def two_queues(capacity):
    groups = group("a", ["east"], "left", 40), group("b", ["east"], "right", 40)
    return in_corridor(*groups, exits=[fc.Exit("east", capacity=capacity)])


PATIENT = {
    "door opens later": lambda: in_corridor(
        group("a", ["east"], "left", 20), exits=[fc.Exit("east", open=[(100, 200)])]
    ),
    "slow door": lambda: two_queues(0.1),
    "very slow door": lambda: two_queues(0.005),
    "dwelling, with a queue": lambda: in_corridor(
        group("a", [fc.Reach("east", dwell=500), "west"], "left", 45)
    ),
    "behind a delay": lambda: in_corridor(
        group("a", ["east"], "left", 20), group("b", ["east"], "right", 55.99, delay=500)
    ),
    "crawling": lambda: in_corridor(group("a", ["east"], "left", 1, speed_factor=0.01)),
    "slow zone": lambda: in_corridor(
        group("a", ["east"], "left", 40), speed_factors={"right": 0.01}
    ),
}


@pytest.mark.parametrize("model", ["continuum", *map(slow, ["ctm", "agents"])])
@pytest.mark.parametrize("case", PATIENT)
def test_those_who_wait_are_at_no_standstill(case, model):
    result = fc.run(PATIENT[case](), 40, 40, model=model)
    assert result.summary["people"]["inside"] > 0.9
    assert not messages(result, "standstill")


@functools.cache
def room(size, neck, angle=0.0, fine=None):
    """A room with a passage of 1 m: its exit, or a neck on the way there."""
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    south = [(0, 0), (5, 0), *([(5, 2.5), (7, 2.5), (7, 0), (9, 0)] if neck else [])]
    door = [(9, 0), (9, 6)] if neck else [(5, 2.5), (5, 3.5)]
    outline = south + [(x, 6 - y) for x, y in south[::-1]]
    plan = fc.Plan(
        outline @ turn, lines={"door": door @ turn}, zones={"seats": box(0, 0, 4, 6) @ turn}
    )
    return fc.make_mesh(plan, size, refine=fine and {"door": fine})


def emptied(mesh, people=24, exits=(), **options):
    problem = fc.Problem(mesh, LAW, [group("a", ["door"], "seats", people)], exits=exits)
    return fc.run(problem, 25, 25, **options)


@pytest.mark.parametrize(
    ("neck", "angle"), [(False, 0), slow(True, 0.6), slow(False, 0.6), slow(True, 0)]
)
def test_a_crowd_on_too_few_cells(neck, angle):
    (message,) = messages(emptied(room(1, neck, angle)), "coarse-mesh")
    assert "passage of 1 m" in message and "mesh_size = 0.25" in message
    assert neck or "on line 'door'" in message
    assert not emptied(room(1, neck, angle), people=2).warnings


def test_a_few_who_crowd_the_door_get_no_warning():
    few = fc.Start(people=4, density=lambda x, y: 1.0 * (np.hypot(x - 5, y - 3) < 1.2))
    result = fc.run(fc.Problem(room(1, False, 0), LAW, [fc.Group("a", ["door"], start=few)]), 9, 9)
    assert result.peak_mean_density > 1.5 and not result.warnings


def test_no_warning_where_the_width_does_not_matter():
    assert not emptied(room(1, False, 0), exits=[fc.Exit("door", capacity=0.8)]).warnings
    assert not fc.run(in_corridor(group("a", ["east"], "left", 30)), 20, 20).warnings


@pytest.mark.slow
def test_an_alcove_beside_a_crowd_is_no_passage():
    outline = [(0, 0), (20, 0), (20, 4), (11, 4), (11, 6), (10, 6), (10, 4), (0, 4)]
    plan = fc.Plan(outline, lines={"west": [(0, 0), (0, 4)], "east": [(20, 0), (20, 4)]})
    crowd = fc.Group("a", ["east"], inflow=fc.Inflow("west", 7))
    assert not fc.run(fc.Problem(fc.make_mesh(plan, 1), LAW, [crowd]), 40, 40).warnings


@pytest.mark.slow
def test_two_groups_who_queue_before_a_long_walk_are_at_no_standstill():
    south = [(0, 0), (10, 0), (10, 4.75), (11, 4.75), (11, 3), (200, 3)]
    plan = fc.Plan(
        south + [(x, 10 - y) for x, y in south[::-1]],
        lines={"end": [(200, 3), (200, 7)], "side": [(190, 7), (195, 7)]},
        zones={"back": box(0, 0, 5, 10), "front": box(5, 0, 10, 10)},
    )
    groups = [group("a", ["end"], "back", 250), group("b", ["side"], "front", 250)]
    result = fc.run(fc.Problem(fc.make_mesh(plan, 1), LAW, groups, two_way="hughes"), 100, 100)
    assert result.summary["people"]["left"] < 0.01 and not messages(result, "standstill")


@pytest.mark.slow
def test_a_group_that_blocks_itself_while_its_queue_mills_about():
    south = [(0, 0), (16, 0), (16, 4.5), (22, 4.5)]
    lines = {"racks": [(22, 4.5), (22, 7.5)], "door": [(2, 0), (6, 0)]}
    mesh = fc.make_mesh(fc.Plan(south + [(x, 12 - y) for x, y in south[::-1]], lines=lines), 0.6)
    crowd = group("a", [fc.Reach("racks"), "door"], None, 300)
    result = fc.run(fc.Problem(mesh, LAW, [crowd], two_way="hughes"), 400, 400)
    (message,) = messages(result, "standstill")
    assert "line 'racks'" in message and "'racks' and 'door' block each other" in message


@pytest.mark.slow
def test_cell_transmission_names_its_own_cells():
    (message,) = messages(emptied(room(1, False), model="ctm"), "coarse-mesh")
    assert "cell_size = 0.25 in [ctm]" in message


@pytest.mark.slow
@pytest.mark.parametrize("neck", [False, True])
def test_the_warning_goes_with_the_error_and_its_mend_ends_both(neck):
    finest = emptied(room(0.125, neck))
    meshes = [room(size, neck) for size in (1, 0.34, 0.25)] + [room(1, False, fine=0.25)] * (
        not neck
    )
    for result in map(emptied, meshes):
        error = abs(result.peak_mean_density / finest.peak_mean_density - 1)
        assert error > 0.15 if result.warnings else error < 0.05
        assert bool(result.warnings) == (result.mesh is meshes[0])
