"""Two threads beside one, by the wall clock, for two groups that cross a room of 400,000 triangles.

The clock runs from the first frame to the last. The quickest of some runs counts.
"""

import time

from step_cost import room

import femcrowd as fc

TURNS, SIZE, UNTIL = 3, 0.0186, 0.6


def timed(problem: fc.Problem, threads: int) -> tuple[float, bytes]:
    """The seconds that a run takes, and its last densities."""
    frames = fc.simulate(problem, UNTIL, UNTIL, threads=threads)
    next(frames)
    began = time.perf_counter()
    *_, last = frames
    return time.perf_counter() - began, b"".join(map(bytes, last.densities.values()))


if __name__ == "__main__":
    groups = [fc.Group(door, [door], start=fc.Start(density=0.15)) for door in ("door", "back")]
    problem = fc.Problem(room(SIZE), fc.Greenshields(1, 1), groups)
    runs = [timed(problem, threads) for _ in range(TURNS) for threads in (1, 2)]
    one, two = (min(seconds for seconds, _ in runs[first::2]) for first in (0, 1))
    same = len({numbers for _, numbers in runs}) == 1
    print(
        f"{len(problem.mesh.triangles):,} triangles: {one:.1f} s on one thread, {two:.1f} on two; "
        f"{one / two:.2f} times as fast (target 1.5); {'the same' if same else 'OTHER'} numbers"
    )
