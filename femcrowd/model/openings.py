"""Short openings pass more people than long passages, and merging streams fewer. Each gets

    k = 1 + door_gain × contraction − merge_loss × merging

as a speed factor, which scales its capacity. Plain floor passes the law's capacity at most, so a
gain reaches (k − 1) × width from the opening: the rim of that patch can pass what the opening does.
"""

from collections.abc import Iterable

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.meshing.mesh import Mesh
from femcrowd.meshing.openings import cells_near, openings_of
from femcrowd.model.laws import SpeedLaw

_WIDEST_MEASURED, _WIDEST = 5.0, 10.0  # m; both effects fade between them
_LEAST_REACH = 0.5  # m; beyond a doorway, people need that to spread out


def opening_factors(mesh: Mesh, law: SpeedLaw, doors: Iterable[str]) -> Floats:
    """k in each cell. People come or go by the lines `doors`."""
    gain, loss = law.door_gain, law.merge_loss
    gains, losses = np.zeros((2, len(mesh.triangles)))
    for opening in openings_of(mesh, doors, _WIDEST) if gain or loss else ():
        fading = np.interp(opening.width, [_WIDEST_MEASURED, _WIDEST], [1, 0])
        more, less = fading * gain * opening.contraction, fading * loss * opening.merging
        cells = cells_near(mesh, opening, max(more * opening.width, _LEAST_REACH) if more else 0)
        gains[cells], losses[cells] = (
            np.maximum(gains[cells], more),
            np.maximum(losses[cells], less),
        )
    return 1 + gains - losses
