"""Places that serve a limited number at a time."""

import functools

import numpy as np
import pytest
from floors import assert_sound, box, dg0_first, lattice, slow
from hypothesis import given, settings
from hypothesis import strategies as st

import femcrowd as fc

LAW = fc.Greenshields()


@functools.cache
def hall(size, kind, width, turn=0.0):
    """14 m by 12 m, with a desk of that `width` on the far wall, on an inner line or as a zone."""

    def turned(points):
        return np.array(points, float) @ [
            [np.cos(turn), np.sin(turn)],
            [-np.sin(turn), np.cos(turn)],
        ]

    low, high = 6 - width / 2, 6 + width / 2
    lines, zones = {"door": turned([(0, 0), (0, 12)])}, {"start": turned(box(1, 0, 7, 12))}
    if kind == "zone":
        zones["desk"] = turned(box(8.5, low, 8.5 + min(width, 4), high))
    else:
        x = {"wall": 14, "inner": 11}[kind]
        lines["desk"] = turned([(x, low), (x, high)])
    return fc.make_mesh(fc.Plan(turned(box(0, 0, 14, 12)), lines=lines, zones=zones), size)


def counts(problem, until, every, scheme="dg0"):
    """The times, and the people of all groups who have completed each of three stages by then."""
    rows = []
    for frame in fc.simulate(problem, until, every, scheme=scheme):
        assert_sound(frame, problem)
        rows.append([frame.time, *np.sum([[*own.values()] for own in frame.stages.values()], 0)])
    assert not [own for own in frame.warnings or () if own["kind"] == "standstill"]
    return np.transpose(rows)


def visitors(name, people, dwell, places, **details):
    route = [fc.Reach("east", dwell=dwell, places=places), "west"]
    return fc.Group(name, route, start=fc.Start(people=people), **details)


@dg0_first
@pytest.mark.parametrize(
    ("floor", "places", "dwell"),
    [
        ((1.0, "wall", 4), 2, 1),
        slow((0.5, "wall", 2), 1, 1),
        slow((0.7, "wall", 2, 0.5), 4, 20),
        slow((0.35, "wall", 4, 2.0), 4, 2),
        slow((0.7, "wall", 6), 50, 20),
        slow((0.5, "inner", 4, 1.0), 30, 15),
        slow((0.5, "zone", 1), 4, 2),
        slow((0.7, "zone", 3, 0.3), 10, 4),
        slow((0.5, "zone", 4), 50, 20),
    ],
    ids=str,
)
def test_a_counter_passes_its_places_in_each_dwell(floor, places, dwell, scheme):
    begins, span = max(15, 2 * dwell), dwell * np.ceil(16 / dwell)
    people = places * (begins + span) / dwell + places + 40
    route = [fc.Reach("desk", dwell=dwell, places=places), "door"]
    group = fc.Group("a", route, start=fc.Start("start", people=people))
    times, reached, served, left = counts(
        fc.Problem(hall(*floor), LAW, [group]), begins + span, 0.5, scheme
    )
    flow = (served[-1] - np.interp(begins, times, served)) / span
    assert flow == pytest.approx(places / dwell, rel=0.03)
    assert (reached - served).max() == pytest.approx(places, rel=1e-9)
    assert left[-1] > np.interp(times[-1] - 25, times, served)


@dg0_first
def test_groups_and_speed_classes_share_the_places(scheme):
    groups = [
        visitors("a", 12, 2, 2, speed=fc.Uniform(1, 1.6), speed_classes=2),
        visitors("b", 12, 2, 2, outlook="global"),
    ]
    times, reached, served, _ = counts(fc.Problem(lattice(4, 3, 5, 4), LAW, groups), 13, 1, scheme)
    assert served[-1] - served[times == 5] == pytest.approx(8, rel=0.01)
    assert (reached - served).max() <= 2 + 1e-9


@pytest.mark.parametrize(
    ("width", "places", "dwell"), [(3, 1, 0.7), slow(50, 50, 2), slow(100, 50, 1)]
)
def test_the_time_step_does_not_round_a_short_dwell(width, places, dwell):
    problem = fc.Problem(
        lattice(8, width, 8, width), LAW, [visitors("a", 30 * width, dwell, places)]
    )
    served = counts(problem, 20 * dwell, 10 * dwell)[2]
    assert served[2] - served[1] == pytest.approx(10 * places, rel=0.01)


def test_with_places_for_all_nobody_waits():
    (_, reached, served, _), (_, _, unlimited, _) = (
        counts(fc.Problem(lattice(4, 3, 5, 4), LAW, [visitors("a", 2, 3, places)]), 8, 1)
        for places in (2, None)
    )
    assert served[3:] == pytest.approx(reached[:-3], abs=0.05)
    assert (served >= unlimited - 0.02).all()


@pytest.mark.slow
def test_a_waiting_queue_stands_still(scheme):
    route = [fc.Reach("desk", dwell=1000, places=4), "door"]
    group = fc.Group("a", route, start=fc.Start("start", people=80))
    mesh = hall(0.7, "wall", 2, 0.5)
    result = fc.run(fc.Problem(mesh, LAW, [group]), 60, 5, scheme=scheme)
    last, before = result.at(), result.at(55)
    assert abs(last.density - before.density) @ mesh.areas < 0.02 * 80
    is_packed = last.density > 0.99 * LAW.jam_density  # those who mill leave gaps
    assert (last.density * is_packed) @ mesh.areas > 0.85 * 80
    assert not [own for own in result.summary["warnings"] if own["kind"] == "standstill"]


@settings(max_examples=5)
@given(st.integers(1, 6), st.floats(0.3, 3), st.floats(1, 50))
def test_never_more_than_the_places_are_served(places, dwell, people):
    problem = fc.Problem(lattice(4, 3, 4, 3), LAW, [visitors("a", people, dwell, places)])
    times, reached, served, _ = counts(problem, 4, 0.25)
    assert (reached - served).max() <= places + 1e-9
    assert (served <= places * np.floor((times + 0.1) / dwell) + 1e-9).all()


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ([{"reach": "east", "places": 2}], "give dwell too"),
        ([{"reach": "east", "dwell": 1, "places": 1.5}], "whole number"),
        ([{"reach": "east", "dwell": 1, "places": 0}], "whole number"),
        ([{"reach": ["east", "west"], "dwell": 1, "places": 2}], "one line or zone"),
        (
            [{"reach": "east", "dwell": 1, "places": 2}, {"reach": "east", "dwell": 1}],
            r"at 'east' .*\(2 and no limit\)",
        ),
    ],
)
def test_bad_places_are_refused(stages, message):
    with pytest.raises(fc.InputError, match=message):
        fc.Problem(lattice(4, 3, 4, 3), LAW, [fc.Group("a", stages, start=fc.Start(people=1))])
