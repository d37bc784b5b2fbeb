"""Short openings pass more people than long passages: a speed factor round each.

    k = 1 + door_gain × contraction

Plain floor passes the law's capacity at most. So the factor reaches far enough from the opening
for the rim of its patch to pass k times what the opening's own width would.
"""

from collections.abc import Iterable

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.meshing.mesh import Mesh
from femcrowd.meshing.openings import cells_near, openings_of

_WIDEST_MEASURED, _WIDEST = 5.0, 10.0  # m; the gain fades between them
_REACH = 1.0  # times (k − 1) × width


def door_factors(mesh: Mesh, doors: Iterable[str], gain: float) -> Floats:
    """k in each cell. People come or go by the lines `doors`."""
    factors = np.ones(len(mesh.triangles))
    for opening in openings_of(mesh, doors, _WIDEST):
        fading = np.interp(opening.width, [_WIDEST_MEASURED, _WIDEST], [1, 0])
        extra = gain * opening.contraction * fading
        cells = cells_near(mesh, opening, _REACH * extra * opening.width)
        factors[cells] = np.maximum(factors[cells], 1 + extra)
    return factors
