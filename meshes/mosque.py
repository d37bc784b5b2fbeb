"""Makes mosque.msh: a hypostyle prayer hall. Usage: python mosque.py [SIZE [FILE]]

The hall is invented: 48 m by 32 m, with a niche in the qibla wall (y = 32), fifteen columns of
radius 0.6 m, three doors in the back wall and one in each side wall.
"""

import sys
from pathlib import Path

import femcrowd as fc

OUTLINE = [(0, 0), (48, 0), (48, 32), (26, 32), (25, 33.5), (23, 33.5), (22, 32), (0, 32)]
DOORS = {
    "main": [(22, 0), (26, 0)],
    "back_left": [(10.75, 0), (13.25, 0)],
    "back_right": [(34.75, 0), (37.25, 0)],
    "side_left": [(0, 11), (0, 13)],
    "side_right": [(48, 11), (48, 13)],
}


def make_hall(size: float = 0.7) -> fc.Mesh:
    """The hall with edges of `size` metres, and half that at the doors."""
    plan = fc.Plan(
        OUTLINE,
        holes=[fc.Circle((x, y), 0.6) for x in range(8, 48, 8) for y in range(8, 32, 8)],
        lines=DOORS,
        zones={"prayer_rows": [(2, 4), (46, 4), (46, 30), (2, 30)]},
    )
    return fc.make_mesh(plan, size, refine=dict.fromkeys(DOORS, size / 2), growth=0.1)


if __name__ == "__main__":
    mesh = make_hall(*map(float, sys.argv[1:2]))
    fc.write_mesh(mesh, sys.argv[2] if len(sys.argv) > 2 else Path(__file__).with_suffix(".msh"))
    print(mesh)
