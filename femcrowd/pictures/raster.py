"""A field on very many cells as an image, since matplotlib needs a kilobyte for each triangle."""

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.meshing.mesh import Mesh
from femcrowd.pictures.panels import Panels

Extent = tuple[float, float, float, float]
_BATCH = 50_000  # triangles


def rasterised(mesh: Mesh | Panels, values: Floats, pixels: int) -> tuple[Floats, Extent]:
    """An image of the cells' `values`, from the bottom row up, and its left, right, bottom and top.

    Its longer side has `pixels`. Each shows the highest value in it, and NaN off the floor.
    """
    low, extent = mesh.points.min(axis=0), np.ptp(mesh.points, axis=0)
    counts = np.ceil(pixels * extent / extent.max()).astype(int)
    image = np.full(counts.prod(), np.nan)
    for start in range(0, len(values), _BATCH):
        corners = (mesh.points[mesh.triangles[start : start + _BATCH]] - low) * counts / extent
        # A cell is cut into like triangles that span under half a pixel, and each gives its centre.
        cuts = np.ceil(2 * np.ptp(corners, axis=1).max(axis=1)).astype(int)
        for cut in np.unique(cuts):
            cells = np.flatnonzero(cuts == cut)
            x, y = np.minimum(_centres(cut) @ corners[cells], counts - 1).astype(int).T
            np.fmax.at(image, (y * counts[0] + x).ravel(), np.tile(values[start + cells], len(x)))
    return image.reshape(counts[::-1]), (low[0], low[0] + extent[0], low[1], low[1] + extent[1])


def _centres(cut: int) -> Floats:
    """The corners' weights at the centres of the upright ones of cut² like triangles."""
    reach, second = np.tril_indices(cut)
    return (np.column_stack([reach - second, second, cut - 1 - reach]) + 1 / 3) / cut
