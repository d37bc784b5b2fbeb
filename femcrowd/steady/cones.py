"""The algebra of the cone {(m, u): m ≥ |u|}, for many points at once: arrays of shape (3, n)."""

import numpy as np

from femcrowd.arrays import Floats

_MIRROR = np.array([[1.0], [-1.0], [-1.0]])


def determinant(x: Floats) -> Floats:
    """m² − |u|², positive inside the cone."""
    length = np.sqrt(x[1] ** 2 + x[2] ** 2)
    return (x[0] - length) * (x[0] + length)


def product(x: Floats, y: Floats) -> Floats:
    """The Jordan product (x·y, x₀y₁ + y₀x₁, x₀y₂ + y₀x₂)."""
    return np.vstack([(x * y).sum(axis=0), x[0] * y[1:] + y[0] * x[1:]])


def quotient(z: Floats, x: Floats) -> Floats:
    """The y for which `product(x, y)` is z."""
    first = (x * z * _MIRROR).sum(axis=0) / determinant(x)
    return np.vstack([first, (z[1:] - first * x[1:]) / x[0]])


def closeness(x: Floats, step: Floats) -> float:
    """One over the largest multiple of `step` that keeps every point of x in the cone."""
    size = np.sqrt(determinant(x))
    seen = _boost(x * _MIRROR / size, step) / size
    return float((np.sqrt(seen[1] ** 2 + seen[2] ** 2) - seen[0]).max())


class Scaling:
    """The Nesterov–Todd scaling of a pair x, y: the symmetric map W with W y = W⁻¹ x.

    W² = `ratio` × (2 a aᵀ − diag(1, −1, −1)), where a is `axis`.
    """

    def __init__(self, x: Floats, y: Floats) -> None:
        size_x, size_y = np.sqrt(determinant(x)), np.sqrt(determinant(y))
        unit_x, unit_y = x / size_x, y / size_y
        self.ratio = size_x / size_y
        self.axis = (unit_x + unit_y * _MIRROR) / np.sqrt(2 + 2 * (unit_x * unit_y).sum(axis=0))

    def times(self, y: Floats) -> Floats:
        """W y."""
        return _boost(self.axis, y) * np.sqrt(self.ratio)

    def divide(self, x: Floats) -> Floats:
        """W⁻¹ x."""
        return _boost(self.axis * _MIRROR, x) / np.sqrt(self.ratio)


def _boost(axis: Floats, x: Floats) -> Floats:
    """The hyperbolic rotation that takes (1, 0, 0) to `axis`, applied to x."""
    along = axis[1] * x[1] + axis[2] * x[2]
    return np.vstack([axis[0] * x[0] + along, x[1:] + (x[0] + along / (1 + axis[0])) * axis[1:]])
