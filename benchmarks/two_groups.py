"""What the mixture flux adds to a step of two groups that cross the reference room both ways.

The peer is the same run with Hughes' own coupling. They take turns, and the quickest of each
counts. Both groups fill the floor from wall to wall, which is the dearest case.
"""

import numpy as np
from step_cost import room, step_seconds

import femcrowd as fc

TURNS = 3
# The scheme, the mesh size in m, the mean density over the jam's, and the simulated seconds.
CASES = [
    ("dg0", 0.06, 0.2, 6),
    ("dg0", 0.06, 0.7, 1.2),
    ("dg0", 0.06, 0.7, 6),
    ("dg1", 0.15, 0.2, 0.6),
    ("dg1", 0.15, 0.7, 0.6),
]


def problem(size: float, density: float, two_way: str | None) -> fc.Problem:
    """Each group has half of the total `density`, which varies by 30 % over the floor."""
    start = fc.Start(density=lambda x, y: density / 2 * (1 + 0.3 * np.sin(x) * np.cos(y)))
    groups = [fc.Group(door, [door], start=start) for door in ("door", "back")]
    return fc.Problem(room(size), fc.Greenshields(1, 1), groups, two_way=two_way)


if __name__ == "__main__":
    print("Target: a ratio of 1.33")
    print("scheme  share of the jam  seconds  triangles  ns a triangle  Hughes'  ratio")
    for scheme, size, density, until in CASES:
        pair = [problem(size, density, two_way) for two_way in (None, "hughes")]
        turns = [[step_seconds(each, until, scheme) for each in pair] for _ in range(TURNS)]
        count = len(room(size).triangles)
        own, peer = np.min(turns, axis=0) / count * 1e9
        case = f"{scheme:6}  {density:16}  {until:7}  {count:9,}"
        print(f"{case}  {own:13.0f}  {peer:7.0f}  {own / peer:5.2f}")
