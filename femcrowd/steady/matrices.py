"""Many symmetric positive definite matrices of one pattern, assembled and factorised quickly."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from femcrowd.arrays import Floats, Indices


class Pattern:
    """The pattern of cells with unknowns `local`, shape (k, cells), and `centroids` (cells, 2)."""

    def __init__(self, local: Indices, centroids: Floats) -> None:
        self._order = _nested_dissection(local, centroids)
        self._rank, count = np.argsort(self._order), len(self._order)
        rows = self._rank[local]
        keys, entries = np.unique(rows[:, None] * count + rows, return_inverse=True)
        self._entries, self._diagonal = entries.ravel(), keys.searchsorted(self._rank * (count + 1))
        starts = keys.searchsorted(np.arange(count + 1) * count)
        self._indices = (keys % count).astype(np.int32), starts.astype(np.int32)

    def solver(self, blocks: Floats, diagonal: Floats) -> Callable[[Floats], Floats]:
        """Solves with the sum of the cells' `blocks`, shape (k, k, cells), and a `diagonal`."""
        values = np.bincount(self._entries, blocks.ravel()).astype(float, copy=False)
        values[self._diagonal] += diagonal
        factors = splu(
            csc_array((values, *self._indices)),
            permc_spec="NATURAL",
            diag_pivot_thresh=0,
            relax=1,
            panel_size=4,
            options={"SymmetricMode": True},
        )
        return lambda right: factors.solve(right[self._order])[self._rank]


def _nested_dissection(local: Indices, centroids: Floats) -> Indices:
    """The unknowns in an order with little fill: each half of the floor, then the cut between."""
    part = np.zeros(len(centroids), np.int64)  # one bit for each halving
    offsets = (centroids - centroids[0]).T
    for _ in range(int(np.log2(len(centroids)))):
        sizes = np.bincount(part)
        spread = [np.bincount(part, x**2) - np.bincount(part, x) ** 2 / sizes for x in offsets]
        along = np.where((spread[0] > spread[1])[part], *offsets)
        place = np.argsort(np.lexsort((along, part))) - (np.cumsum(sizes) - sizes)[part]
        part = 2 * part + (2 * place >= sizes[part])
    first, last = np.full(local.max() + 1, part.max()), np.zeros(local.max() + 1, np.int64)
    for unknowns in local:
        np.minimum.at(first, unknowns, part)
        np.maximum.at(last, unknowns, part)
    level = np.frexp(first ^ last)[1]
    return np.lexsort((level, last | ((1 << level) - 1)))
