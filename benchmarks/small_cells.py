"""The cost of a simulated second on real plans, beside that on a regular mesh.

    python benchmarks/small_cells.py [PLAN.wkt SIZE]...

Without arguments it takes an invented hall with turnstiles and hairline notches. The floor starts
at 1 person/m², and everyone heads for the middle of the longest straight outer wall. The regular
mesh is a square of as many equilateral triangles of the median area, with the same crowd and a door
as wide. Both run for as long as it takes to walk 60 median edges.
"""

import sys
import warnings

import numpy as np
import shapely

import femcrowd as fc

REPEATS = 3
EDGES_WALKED = 60
LAW = fc.Greenshields()


def turnstiles() -> fc.Plan:
    """A hall cut by a row of rounded posts, with notches of 2 cm along one wall."""
    posts = [shapely.LineString([(30, y), (31, y)]).buffer(0.1, 3) for y in np.arange(1, 40, 1.5)]
    notches = [shapely.box(x, -1, x + 0.02, 0.3) for x in range(3, 60, 3)]
    return fc.Plan(shapely.box(0, 0, 60, 40).difference(shapely.union_all(posts + notches)))


def with_door(mesh: fc.Mesh, wall: np.ndarray, width: float) -> fc.Mesh:
    """`mesh` with a door of about `width` in the middle of the segment `wall`."""
    edges = np.concatenate([mesh.triangles[:, pair] for pair in ([0, 1], [1, 2], [2, 0])])
    distances = shapely.distance(shapely.points(mesh.points), shapely.LineString(wall))
    edges = edges[(distances[edges] < 0.01).all(axis=1)]
    offsets = np.linalg.norm(mesh.points[edges].mean(axis=1) - wall.mean(axis=0), axis=1)
    return fc.Mesh(mesh.points, mesh.triangles, {"door": edges[offsets <= width / 2]})


def regular_mesh(triangles: int, edge: float) -> fc.Mesh:
    """Equilateral triangles, numbered row by row."""
    side = round((triangles / 2) ** 0.5)
    row, column = np.divmod(np.arange((side + 1) ** 2), side + 1)
    points = edge * np.column_stack([column + row % 2 / 2, row * 3**0.5 / 2])
    first = np.flatnonzero((row < side) & (column < side))
    up, odd = first + side + 1, row[first] % 2
    cells = np.column_stack([first, first + 1, up + odd, first + 1 - odd, up + 1, up])
    return fc.Mesh(points, cells.reshape(-1, 3))


def cost(mesh: fc.Mesh, until: float) -> tuple[float, float]:
    """CPU seconds, and steps, for each simulated second."""
    problem = fc.Problem(mesh, LAW, [fc.Group("crowd", ["door"], start=fc.Start(density=1))])
    ends = [list(fc.simulate(problem, until, until))[-1] for _ in range(REPEATS)]
    return min(end.solve_cpu_seconds for end in ends) / ends[0].time, ends[0].steps / ends[0].time


def compare(name: str, plan: fc.Plan, size: float) -> None:
    """Print one row."""
    mesh = fc.make_mesh(plan, size)
    edge = (4 * np.median(mesh.areas) / 3**0.5) ** 0.5
    corners = shapely.get_coordinates(plan.floor.exterior)
    longest = np.linalg.norm(np.diff(corners, axis=0), axis=1).argmax()
    regular, until = regular_mesh(len(mesh.triangles), edge), EDGES_WALKED * edge / LAW.free_speed
    bottom = np.array([(0, 0), (regular.points[:, 0].max(), 0)])
    own, own_steps = cost(with_door(mesh, corners[longest : longest + 2], 6 * size), until)
    even, even_steps = cost(with_door(regular, bottom, 6 * size), until)
    print(
        f"{name[:24]:24}  {size:4g}  {len(mesh.triangles):9,}  {own_steps:7.1f}  "
        f"{even_steps:7.1f}  {1e3 * own:8.1f}  {1e3 * even:7.1f}  {own / even:5.2f}",
        flush=True,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", fc.FemcrowdWarning)
    print("plan                      size  triangles  steps/s  regular  CPU ms/s  regular  ratio")
    for path, size in zip(sys.argv[1::2], sys.argv[2::2], strict=True):
        compare(path.rpartition("/")[2], fc.read_plan(path), float(size))
    if not sys.argv[1:]:
        compare("turnstiles", turnstiles(), 0.5)
