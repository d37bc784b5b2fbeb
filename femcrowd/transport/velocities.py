"""A user's `velocity` term, turned into the widths that the numerical flux takes.

The flux must know how the velocity falls as people crowd in. So the term is asked twice: about the
crowd as it is, and about a jam on the spot. That splits it as

    v = β k f(ρ) d + u

The part d, which a jam stops, crosses a facet by demand and supply, as e does by default. The rest
u is upwinded, as far as there is room downwind. For the default term d = e and u = 0.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask, norm
from femcrowd.compiled.jit import compiled, helper, uint32
from femcrowd.model import terms
from femcrowd.model.groups import Group
from femcrowd.transport.flux import TRACE, flows_at
from femcrowd.transport.goals.goal import Outlets
from femcrowd.transport.grid import FacetPoints, Grid
from femcrowd.transport.tables import LawTable

_NEARLY_JAMMED = 0.995  # a denser crowd is shown to the term as this, so that d has a value
_MOST_HASTE = 8.0  # |u| over the law's speed; so u too fades out before the jam is overrun


class Passages(NamedTuple):
    """m points through which people pass.

    Attributes:
        left, right: their places in the arrays of the velocity. An outlet has the same twice.
        normals: (m, 2) times the length that each stands for; zero inside a goal zone.
        lengths: (m,) those lengths.
    """

    left: Indices
    right: Indices
    normals: Floats
    lengths: Floats


def facet_passages(grid: Grid, points: FacetPoints) -> Passages:
    """The `points` of all facets."""
    normals = (grid.normals[:, None] * points.weights[:, None]).reshape(-1, 2)
    return Passages(points.left, points.right, normals, norm(normals))


def outlet_passages(grid: Grid, outlets: Outlets, points: Indices, shares: Floats) -> Passages:
    """One point for each of `outlets`, which stands for the share `shares` of it."""
    outwards = np.where(grid.facet_cells[outlets.facets, 0] == outlets.cells, shares, -shares)
    normals = grid.normals[outlets.facets] * (outwards * (outlets.facets >= 0))[:, None]
    return Passages(points, points, normals, norm(normals))


def split_velocity(group: Group, factor: float, law: LawTable, at: terms.At) -> Floats:
    """At each of n points: e, d and u/β, shape (6, n). `factor` is β."""
    assert group.velocity is not None
    true, top = at, _NEARLY_JAMMED * law.jam
    at = replace(true, _density=lambda: np.minimum(true.density, top))
    velocity = kept = terms.evaluate(group.velocity, "velocity", group.name, at)
    if terms.has_read_density(at):
        jammed = terms.with_density(at, np.full(len(at.x), law.jam))
        kept = terms.probe(group.velocity, "velocity", group.name, jammed)
    return _split(at.direction, velocity, kept, at.speed, factor)


@compiled
def _split(e: Floats, velocity: Floats, kept: Floats, speed: Floats, factor: float) -> Floats:
    parts = np.empty((6, len(speed)))
    for point in range(len(speed)):
        x, y = kept[0, point], kept[1, point]
        size, most = np.sqrt(x * x + y * y), _MOST_HASTE * speed[point]
        if not size < np.inf:  # the term has no value at the jam
            x = y = size = 0.0
        scale = (most / size if size > most else 1.0) / factor
        parts[0, point], parts[1, point] = e[0, point], e[1, point]
        parts[2, point] = (velocity[0, point] - x) / speed[point]
        parts[3, point] = (velocity[1, point] - y) / speed[point]
        parts[4, point], parts[5, point] = scale * x, scale * y
    return parts


def whole_velocity(parts: Floats, speed: Floats) -> Floats:
    """v/β, shape (2, n), where `speed` is k f(ρ)."""
    return speed * parts[2:4] + parts[4:]


def whole_heading(parts: Floats, speed: Floats) -> Floats:
    """v/(β k f), shape (2, n); but at the jam d alone."""
    haste = np.divide(parts[4:], speed, out=np.zeros_like(parts[4:]), where=speed > 0)
    return parts[2:4] + haste.clip(-_MOST_HASTE, _MOST_HASTE)


def steer(
    law: LawTable,
    passable: Mask,
    passages: tuple[Passages, Passages],
    crowd: tuple[Floats, Floats, Floats],
    widths: tuple[Floats, Floats],
) -> tuple[Floats, Floats]:
    """From the default `widths` of the facets' and the outlets' `passages` to the term's.

    `crowd` holds the parts of the velocity, the total density and k, at the passages' points.
    """
    inner, outer = (_term_widths(law, *own, *crowd) for own in zip(passages, widths, strict=True))
    # Where the default lets people through one way only, or not at all, so does the term.
    limited = np.flatnonzero(~passable)
    by_facet = inner.reshape(len(passable), -1)
    by_facet[limited] *= by_facet[limited] * widths[0].reshape(by_facet.shape)[limited] > 0
    return inner, outer * (outer * widths[1] > 0)


@helper
def _dot(parts: Floats, first: int, second: int, point: int) -> float:
    x, y = parts[first, point], parts[first + 1, point]
    return x * parts[second, point] + y * parts[second + 1, point]


@helper
def _across(parts: Floats, row: int, left: int, right: int, x: float, y: float) -> float:
    along_x = parts[row, left] + parts[row, right]
    return (along_x * x + (parts[row + 1, left] + parts[row + 1, right]) * y) / 2


@compiled
def _term_widths(
    law: LawTable, passages: Passages, widths: Floats, parts: Floats, total: Floats, pace: Floats
) -> Floats:
    result = np.zeros(len(widths))
    for point in range(len(widths)):
        left, right = uint32(passages.left[point]), uint32(passages.right[point])
        if total[left] + total[right] <= TRACE:
            continue
        x, y = passages.normals[point, 0], passages.normals[point, 1]
        # What the remedies have added to e·n counts as far as the term leads along e.
        added = widths[point] - _across(parts, 0, left, right, x, y)
        of_d = _across(parts, 2, left, right, x, y)
        squares = _dot(parts, 0, 0, left) + _dot(parts, 0, 0, right)
        if squares < 1e-9:  # people have arrived, and no term keeps them from their next stage
            of_d += added
        added /= max(squares, 1e-9)
        of_d += added * (_dot(parts, 0, 2, left) + _dot(parts, 0, 2, right))
        of_u = _across(parts, 4, left, right, x, y)
        of_u += added * (_dot(parts, 0, 4, left) + _dot(parts, 0, 4, right))
        if of_u:
            most = _MOST_HASTE * max(passages.lengths[point], abs(widths[point]))
            sender, taker = (left, right) if of_u > 0 else (right, left)
            density = max(total[sender], 2 * TRACE)
            flow = pace[sender] * flows_at(law, density)[0]
            if taker != sender:
                flow = min(flow, pace[taker] * flows_at(law, total[taker])[1])
            of_d += np.copysign(min(abs(of_u) * density / max(flow, 1e-300), most), of_u)
        result[point] = of_d
    return result
