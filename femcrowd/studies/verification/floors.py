"""The floors of the cases, and boundary data from exact flows."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from femcrowd.arrays import Floats, norm
from femcrowd.exact import Flow
from femcrowd.meshing.generate import make_mesh
from femcrowd.meshing.mesh import Mesh
from femcrowd.plans.plan import Plan
from femcrowd.plans.shapes import Circle

PILLAR = {"pillar": Circle((0, 0), 1)}


@cache
def stream_tube(flow: Flow, length: float, height: float, size: float) -> Mesh:
    """Half the floor round a unit pillar, cut out along the flow so that it loses nothing of it.

    Its walls are the centre line, and the streamline for `length` on either side of (0, `height`).
    Its ends "in" and "out" are equipotentials.
    """
    wall = _trace(flow, np.array([0.0, height]), np.eye(2), length, size)
    end = _trace(flow, wall[-1], np.array([[0, 1], [-1, 0]]), 2 * height, size)
    end[-1, 1] = 0
    right = np.concatenate([wall[1:-1], end])
    outline = np.concatenate([right[::-1] * [-1, 1], wall[:1], right])
    return make_mesh(Plan(outline, pillars=PILLAR, lines={"in": end * [-1, 1], "out": end}), size)


def _trace(flow: Flow, start: Floats, turn: Floats, length: float, size: float) -> Floats:
    """Points at most `size` apart along the flux times `turn`, for `length` or down to y = 0."""

    def direction(_: float, point: Floats) -> Floats:
        flux = flow.flux(*point)
        return turn @ flux / norm(flux)

    def on_axis(_: float, point: Floats) -> float:
        return point[1]

    on_axis.terminal = True  # type: ignore[attr-defined]
    path = solve_ivp(direction, (0, length), start, events=on_axis, dense_output=True, rtol=1e-8)
    return path.sol(np.linspace(0, path.t[-1], math.ceil(path.t[-1] / size) + 1)).T


def steady_flux(flow: Flow) -> Callable[[Any, Any, Any], Floats]:
    """|q| of a steady flow, for a line on an equipotential. It is worked out once for each line."""

    @cache
    def at(x: bytes, y: bytes) -> Floats:
        return norm(flow.flux(np.frombuffer(x), np.frombuffer(y)))

    return lambda x, y, t: at(x.tobytes(), y.tobytes()).reshape(x.shape)


@cache
def box(size: float) -> Mesh:
    """Half the floor round a unit pillar, with straight edges that curved elements follow exactly.

    A stream along +x comes in by "left" and "top right", and goes out by "top left" and "right".
    """
    corners = [[-3, 0], [-3, 3], [0, 3], [3, 3], [3, 0]]
    names = ("left", "top left", "top right", "right")
    lines = {name: corners[n : n + 2] for n, name in enumerate(names)}
    return make_mesh(Plan(corners, pillars=PILLAR, lines=lines), size)
