"""Makes jamarat.msh: one deck of the Jamarat Bridge. Usage: python jamarat.py [SIZE [FILE]]

From Hughes (2002), section 5: the deck is 50 m wide, and its three round barriers have a radius of
8 m and stand 150 m and 190 m apart. Assumed: a straight deck with 60 m before the first barrier and
after the last.
"""

import sys
from pathlib import Path

import femcrowd as fc

WIDTH, LENGTH, RADIUS = 50.0, 460.0, 8.0
BARRIERS = {"first": 60.0, "second": 210.0, "third": 400.0}


def make_bridge(size: float = 3.5) -> fc.Mesh:
    """The deck with edges of `size` metres, and half that at the barriers."""
    side = WIDTH / 2
    plan = fc.Plan(
        [(0, -side), (LENGTH, -side), (LENGTH, side), (0, side)],
        pillars={name: fc.Circle((x, 0), RADIUS) for name, x in BARRIERS.items()},
        lines={
            "entrance": [(0, side), (0, -side)],
            "midway": [(305, side), (305, -side)],
            "exit": [(LENGTH, side), (LENGTH, -side)],
        },
    )
    return fc.make_mesh(plan, size, refine=dict.fromkeys(BARRIERS, size / 2), growth=0.1)


if __name__ == "__main__":
    mesh = make_bridge(*map(float, sys.argv[1:2]))
    fc.write_mesh(mesh, sys.argv[2] if len(sys.argv) > 2 else Path(__file__).with_suffix(".msh"))
    print(mesh)
