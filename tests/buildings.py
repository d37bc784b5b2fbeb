"""A small building made without gmsh."""

import functools

import numpy as np
import skfem

import femcrowd as fc


@functools.cache
def gallery(size=0.5, rise=3.0, kind="stair"):
    """A hall of 8 m by 4 m, a flight 2 m wide and 6 m long in plan, and a gallery that leads back.

    The flight "east" runs from "foot" at x = 8 to "head" at x = 14, between y = 0 and 2. The level
    "gallery" has a landing up to x = 16, and lies over the hall from y = 3 to 5. Its line "end" and
    the hall's "door" are at x = 0.
    """
    pieces = {
        "ground": [(0, 0, 8, 4)],
        "east": [(8, 0, 14, 2)],
        "gallery": [(14, 0, 16, 3), (0, 3, 16, 5)],
    }
    corners, owners = [], []
    for name, boxes in pieces.items():
        for left, bottom, right, top in boxes:
            x, y = (
                np.linspace(a, b, round((b - a) / size) + 1)
                for a, b in ((left, right), (bottom, top))
            )
            plain = skfem.MeshTri.init_tensor(x, y)
            x, y = plain.p[:, plain.t.T]
            share = {"ground": 0 * x, "east": (x - 8) / 6, "gallery": 0 * x + 1}[name]
            corners.append(np.stack([x, y, share], axis=-1).round(9))
            owners += [name] * len(x)
    points, triangles = np.unique(np.vstack(corners).reshape(-1, 3), axis=0, return_inverse=True)

    def line(x, share, top=np.inf):
        on_it = np.flatnonzero(
            (points[:, 0] == x) & (points[:, 2] == share) & (points[:, 1] <= top)
        )[::-1]
        return np.column_stack([on_it[:-1], on_it[1:]])

    return fc.Mesh(
        points * [1, 1, rise],
        triangles.reshape(-1, 3),
        {"door": line(0, 0), "foot": line(8, 0, 2), "head": line(14, 1, 2), "end": line(0, 1)},
        {name: np.flatnonzero(np.array(owners) == name) for name in pieces},
        levels=["ground", "gallery"],
        stairs={"east": fc.Stair(("foot", "head"), kind=kind)},
    )
