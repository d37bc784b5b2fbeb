"""The points at which terms are evaluated, and the crowd as a term sees it there."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcrowd.arrays import Floats
from femcrowd.meshing.mesh import parts_of
from femcrowd.model.terms import At, read_only
from femcrowd.transport.directions import cell_gradients
from femcrowd.transport.grid import Grid
from femcrowd.transport.perception import Smoother
from femcrowd.transport.tables import LawTable, opposed_speeds, speeds_at

CENTROID = np.full((1, 3), 1 / 3)


@dataclass(frozen=True)
class Sites:
    """n points of the floor.

    Attributes:
        x, y, pace: (n,) their places, and the zones' factor k there.
        of_vertices: takes values at the vertices to them, shape (n,).
        of_cells: takes vectors (cells, 2) to them, shape (2, n).
    """

    grid: Grid
    law: LawTable
    smooth: Smoother
    x: Floats
    y: Floats
    pace: Floats
    of_vertices: Callable[[Floats], Floats]
    of_cells: Callable[[Floats], Floats]

    def at(
        self,
        time: float,
        density: Callable[[], Floats],
        own: Callable[[], Floats],
        direction: Callable[[], Floats],
        at_vertices: Callable[[], Floats],
        factor: float,
        slowest: float = 0.0,
        opposed: Floats | None = None,
    ) -> At:
        """What a term is given. Nothing is worked out unless the term asks for it.

        Args:
            at_vertices: gives the total density that is to be smoothed.
            factor: the group's β.
            slowest: the least that f(ρ) counts as, in m/s.
            opposed: 1 − s at the vertices; see `transport.opposition`.
        """

        def speed(total: Floats) -> Floats:
            if opposed is None:
                return speeds_at(self.law, total, self.pace, factor, slowest)
            own = opposed_speeds(self.law, total, self.of_vertices(opposed), slowest)
            return factor * self.pace * own

        smoothed = functools.cache(lambda length: self.smooth(at_vertices(), length))
        return At(
            read_only(self.x),
            read_only(self.y),
            time,
            density,
            own,
            speed,
            direction,
            lambda length: self.of_vertices(smoothed(length)),
            lambda length: self.of_cells(cell_gradients(self.grid, smoothed(length))),
            lambda: self._levels,
        )

    @functools.cached_property
    def _levels(self) -> NDArray[np.str_]:
        names, parts = parts_of(self.smooth.mesh)
        return np.array(names)[self.of_cells(parts[:, None].astype(float))[0].astype(int)]


def sites_in_cells(
    grid: Grid, law: LawTable, smooth: Smoother, pace: Floats, weights: Floats
) -> Sites:
    """The points with barycentric `weights` (q, 3) in every cell, cell by cell."""

    def of_vertices(values: Floats) -> Floats:
        return (values.take(grid.triangles) @ weights.T).ravel()

    def of_cells(vectors: Floats) -> Floats:
        return vectors.T.repeat(len(weights), axis=1)

    x, y = map(of_vertices, grid.points.T)
    return Sites(grid, law, smooth, x, y, pace.repeat(len(weights)), of_vertices, of_cells)
