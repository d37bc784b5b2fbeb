"""Storeys that lie exactly above each other, made without gmsh."""

import functools

import numpy as np
import skfem

import femcrowd as fc


@functools.cache
def tower(storeys=2, size=0.5, rise=3.0, angle=0.0, doorway=()):
    """Halls "L0", "L1", … of 8 m by 6 m, and dog-leg stairs "S1", "S2", … to the east of them.

    Stair n goes up from "foot n" (x = 8, y from 0 to 1.5) to a landing from x = 11 to 12.5, and
    back to "head n" (y from 2 to 3.5). "door" is at x = 0 of "L0", from y = 2 to 3. The storeys in
    `doorway` have a wall from x = 4 to 4.5, with an opening from y = 2.5 to 3.5.
    """
    pieces = {}
    for n in range(storeys):
        parted = [(0, 0, 4, 6), (4, 2.5, 4.5, 3.5), (4.5, 0, 8, 6)]
        pieces[f"L{n}"] = [(*box, n, n) for box in (parted if n in doorway else [(0, 0, 8, 6)])]
        if n:
            up, back = (8, 0, 11, 1.5, n - 1, n - 0.5), (8, 2, 11, 3.5, n, n - 0.5)
            pieces[f"S{n}"] = [up, (11, 0, 12.5, 3.5, n - 0.5, n - 0.5), back]
    corners, owners = [], []
    for name, boxes in pieces.items():
        for left, bottom, right, top, west, east in boxes:
            spans = (left, right), (bottom, top)
            plain = skfem.MeshTri.init_tensor(
                *(np.linspace(a, b, round((b - a) / size) + 1) for a, b in spans)
            )
            x, y = plain.p[:, plain.t.T]
            corners.append(np.stack([x, y, np.interp(x, spans[0], (west, east))], -1).round(9))
            owners += [name] * len(x)
    points, triangles = np.unique(np.vstack(corners).reshape(-1, 3), axis=0, return_inverse=True)

    def line(at, low, high, storey):
        x, y, z = points.T
        on_it = np.flatnonzero((x == at) & (low <= y) & (y <= high) & (z == storey))
        return np.column_stack([on_it[:-1], on_it[1:]])

    lines, stairs = {"door": line(0, 2, 3, 0)}, {}
    for n in range(1, storeys):
        lines |= {f"foot {n}": line(8, 0, 1.5, n - 1), f"head {n}": line(8, 2, 3.5, n)}
        stairs[f"S{n}"] = fc.Stair((f"foot {n}", f"head {n}"))
    cos, sin = np.cos(angle), np.sin(angle)
    return fc.Mesh(
        points @ [[cos, sin, 0], [-sin, cos, 0], [0, 0, rise]],
        triangles.reshape(-1, 3),
        lines,
        {name: np.flatnonzero(np.array(owners) == name) for name in pieces},
        levels=[f"L{n}" for n in range(storeys)],
        stairs=stairs,
    )


@functools.cache
def spiral(turns=3, inner=0.2, outer=1.4):
    """A stair "spiral" that rises by 3 m a turn, between quarter turns "bottom" and "top"."""
    plain = skfem.MeshTri.init_tensor(
        np.arange(-6, 24 * turns + 7) / 24, np.linspace(inner, outer, 6)
    )
    turn, radius = plain.p
    x, y = radius * np.cos(2 * np.pi * turn), radius * np.sin(2 * np.pi * turn)
    ends = {"door": turn.min(), "foot": 0, "head": turns}
    lines = {name: np.flatnonzero(turn == at) for name, at in ends.items()}
    part = np.digitize(turn[plain.t].mean(axis=0), [0, turns])
    return fc.Mesh(
        np.column_stack([x, y, 3 * turn.clip(0, turns)]),
        plain.t.T,
        {name: np.column_stack([own[:-1], own[1:]]) for name, own in lines.items()},
        {name: np.flatnonzero(part == n) for n, name in enumerate(["bottom", "spiral", "top"])},
        levels=["bottom", "top"],
        stairs={"spiral": fc.Stair(("foot", "head"), kind="ramp")},
    )


def changed(mesh, **parts):
    """`mesh` with some of its arguments replaced."""
    own = {key: getattr(mesh, key) for key in ("triangles", "lines", "zones", "levels", "stairs")}
    return fc.Mesh(**own | {"points": np.column_stack([mesh.points, mesh.z])} | parts)
