"""A stream that runs into a queue, and necks of several shapes, however the mesh lies."""

import functools

import numpy as np
import pytest
from floors import UNIT_LAW, box, dg0_first, flow_between, slow

import femcrowd as fc


def turned(points, degrees):
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array(points, float) @ [[cosine, sine], [-sine, cosine]]


@functools.cache
def long_corridor(width, size, degrees):
    zones = {"stream": box(0, 0, 25, width), "queue": box(25, 0, 50, width)}
    plan = fc.Plan(
        turned(box(0, 0, 50, width), degrees),
        lines={"door": turned([(50, 0), (50, width)], degrees)},
        zones={name: turned(zone, degrees) for name, zone in zones.items()},
    )
    return fc.make_mesh(plan, size)


@functools.cache
def queue_errors(scheme, width, size, degrees=0, thin=2.0, dense=4.8):
    """The relative L1 error after 10 s, and the stream's largest, 2 m from its ends.

    With q = 1.4ρ − ρ²/4, the tail and the queue's rim are shocks, and the door draws a fan.
    """
    mesh = long_corridor(width, size, degrees)
    starts = [fc.Start("stream", density=thin), fc.Start("queue", density=dense)]
    problem = fc.Problem(mesh, fc.Greenshields(), [fc.Group("crowd", ["door"], start=starts)])
    *_, last = fc.simulate(problem, 10, 10, scheme=scheme)
    x = turned(mesh.centroids, -degrees)[:, 0]
    tail, rim = 10 * (1.4 - thin / 4), 25 + 10 * (1.4 - (thin + dense) / 4)
    exact = np.select([x < tail, x < rim], [0, thin], np.minimum(dense, 2.8 + (50 - x) / 5))
    stream = last.density[(x > tail + 2) & (x < rim - 2)]
    error = abs(last.density - exact) @ mesh.areas / (exact @ mesh.areas)
    return error, abs(stream / thin - 1).max()


MORE_CORRIDORS = [
    (0.8, 0.1),
    (1.5, 0.15),
    (3, 0.2),
    (2, 0.2, 30),
    (1.2, 0.15, 77),
    (0.8, 0.1, 0, 1.0, 5.0),
    (1.5, 0.15, 0, 2.5, 4.0),
    (2, 0.2, 0, 1.5, 5.4),
]


@pytest.mark.parametrize("corridor", [(1, 0.25), *map(slow, MORE_CORRIDORS)], ids=str)
def test_a_stream_meets_a_queue_without_stripes(scheme, corridor):
    error, stripes = queue_errors(scheme, *corridor)
    assert error < 0.01
    assert stripes < 0.03


@pytest.mark.parametrize(("width", "size", "degrees"), [(3, 0.2, 0), (1.2, 0.15, 77)])
@pytest.mark.slow
def test_the_default_scheme_holds_in_wide_and_turned_corridors(width, size, degrees):
    error, stripes = queue_errors("dg0", width, size, degrees)
    assert error < 0.01
    assert stripes < 0.03


@dg0_first
@pytest.mark.slow
def test_the_error_in_a_queue_falls_with_the_mesh_size(scheme):
    assert queue_errors(scheme, 1, 0.125)[0] < 0.7 * queue_errors(scheme, 1, 0.25)[0]


# Each is 1 m wide, in a hall of 8 m by 4 m.
NECKS = {
    "thin wall": {"walls": [[(4, 0), (4, 1.5)], [(4, 2.5), (4, 4)]]},
    "passage": {"holes": [box(4, 0, 6, 1.5), box(4, 2.5, 6, 4)]},
    "along a wall": {"holes": [box(4, 1, 4.5, 4)]},
    "staggered": {"walls": [[(4, 0), (4, 1.7)], [(4.8, 2.3), (4.8, 4)]]},
    "wedges": {"holes": [[(3.5, 0), (4.5, 1.5), (5.5, 0)], [(3.5, 4), (4.5, 2.5), (5.5, 4)]]},
    "posts": {"holes": [box(4.4, 0, 4.6, 1.1), box(4.4, 2.9, 4.6, 4)], "posts": [1.2, 2.8]},
}


@pytest.mark.parametrize("degrees", [0, slow(25)])
@pytest.mark.parametrize("shape", NECKS)
@dg0_first
def test_necks_four_cells_wide_pass_their_capacity(scheme, shape, degrees):
    walls, holes = (
        [turned(part, degrees) for part in NECKS[shape].get(kind, [])]
        for kind in ("walls", "holes")
    )
    holes += [fc.Circle(turned((4.5, y), degrees), 0.3) for y in NECKS[shape].get("posts", [])]
    plan = fc.Plan(
        turned(box(0, 0, 8, 4), degrees),
        walls=walls,
        holes=holes,
        lines={"east": turned([(8, 0), (8, 4)], degrees)},
        zones={"hall": turned(box(0, 0, 3, 4), degrees)},
    )
    crowd = fc.Group("crowd", ["east"], start=fc.Start("hall", density=0.95))
    result = fc.run(fc.Problem(fc.make_mesh(plan, 0.25), UNIT_LAW, [crowd]), 36, scheme=scheme)
    assert 0.97 <= flow_between(result, "east", 24, 36) / 0.25 <= 1.001
