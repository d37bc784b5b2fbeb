"""Makes tawaf.msh: the Mataf round the Kaaba. Usage: python tawaf.py [SIZE [FILE]]

From Dridi (2015): the floor is 105 m by 154 m, the Kaaba 21.14 m by 11.53 m, there are three
entrances, and the raised ring has diameters of 70 m and 94 m. Assumed: the Kaaba's bearing, the
place and width of every door, and the number and size of the ring's columns.
"""

import sys
from pathlib import Path

import numpy as np

import femcrowd as fc

EAST, NORTH = 105 / 2, 154 / 2
KAABA_EAST, KAABA_NORTH = 11.53 / 2, 21.14 / 2
RING_RADII, COLUMNS_IN_A_RING, COLUMN_WIDTH = (35, 47), 24, 1.2


def _box(x: float, y: float, half_width: float, half_length: float) -> np.ndarray:
    return (x, y) + np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (half_width, half_length)


def make_mataf(size: float = 1.5, columns: bool = False) -> fc.Mesh:
    """The floor with edges of `size` metres, with or without the columns of the raised ring."""
    holes = [_box(0, 0, KAABA_EAST, KAABA_NORTH)]
    for radius in RING_RADII if columns else ():
        for angle in 2 * np.pi * np.arange(COLUMNS_IN_A_RING) / COLUMNS_IN_A_RING:
            holes.append(
                _box(radius * np.cos(angle), radius * np.sin(angle), *[COLUMN_WIDTH / 2] * 2)
            )
    lines = {
        "start": [(KAABA_EAST, -KAABA_NORTH + 3), (EAST, -KAABA_NORTH + 3)],
        "entrance_south": [(-6, -NORTH), (6, -NORTH)],
        "entrance_west": [(-EAST, -46), (-EAST, -34)],
        "entrance_north": [(-36, NORTH), (-24, NORTH)],
        "say": [(EAST, 30), (EAST, 45)],
        "gate_north": [(14, NORTH), (26, NORTH)],
        "gate_west": [(-EAST, 34), (-EAST, 46)],
    }
    return fc.make_mesh(fc.Plan(_box(0, 0, EAST, NORTH), holes=holes, lines=lines), size)


if __name__ == "__main__":
    mesh = make_mataf(*map(float, sys.argv[1:2]))
    fc.write_mesh(mesh, sys.argv[2] if len(sys.argv) > 2 else Path(__file__).with_suffix(".msh"))
    print(mesh)
