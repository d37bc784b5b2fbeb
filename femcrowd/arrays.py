"""Names for the array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]


def cross(first: Floats, second: Floats) -> Floats:
    """The z component of the cross product of plane vectors, shape (..., 2)."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def norm(vectors: Floats) -> Floats:
    """The lengths of plane vectors, shape (..., 2)."""
    return np.hypot(vectors[..., 0], vectors[..., 1])
