"""The exact flow round a pillar with separation, of which (9.12) is the slender limit."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import simpson
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial import KDTree

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError
from femcrowd.exact.flow import (
    RIM,
    Complexes,
    Flow,
    finite_arrays,
    log_speed_ratio,
    places,
    vectors,
)
from femcrowd.exact.hodograph import solve_hodograph
from femcrowd.model.laws import Hughes

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


class SeparatedFlow(Flow):
    """A stream of far `density` along +x past a pillar of `radius` at the origin, under (6.2).

    Nobody walks where the density would be below ρ_trans, so a void lies before the pillar and
    another behind it. Along their edges ρ = ρ_trans. The flow is computed by Levi-Civita's
    hodograph method, to about six digits. Inside the pillar it is NaN.

    Attributes:
        peak_density: on the flanks, in people/m².
        void_area: of both voids, on both sides of the centre line, in m².
        void_tip: the x at which the rear void ends, in metres.
        separation_angle: from the flank to where the crowd leaves the pillar, in radians.
        free_streamline: (n, 2) points from there to the tip, for x, y ≥ 0. The other three
            are its mirror images.
    """

    def __init__(self, law: Hughes, density: float, radius: float = 1.0) -> None:
        far_value = log_speed_ratio(law, density)
        if not 1e-5 <= far_value <= 4:
            raise InputError(
                f"the far density is {density / law.transition_density:.8g} times the transition "
                "density; keep it between 1.0001 and 2900 times, and beyond that use Pillar"
            )
        self.law, self.radius = law, checks.positive(radius, "radius")
        self._omega = omega = solve_hodograph(far_value)
        self.peak_density = law.transition_density * float(
            np.exp(2 * omega(np.zeros(1, complex)).real[0])
        )
        if self.peak_density > law.critical_density:
            raise InputError(
                f"the density on the flanks would be {self.peak_density:.4g} people/m², above the "
                f"critical density of {law.critical_density:g}; lower the far density, or raise "
                "the law's critical_density"
            )
        self.separation_angle = angle = float(omega.separation)
        w = self._along_void(800)
        edge = self._integrate(1j * np.exp(-1j * angle), w + 0j)
        slope = np.tan(-omega(w + 0j).imag)
        self._edge = CubicHermiteSpline(edge.real, edge.imag, slope)
        self.free_streamline = radius * vectors(edge)
        self.void_tip = radius * float(edge[-1].real)
        under_pillar = (np.pi / 2 - angle - np.sin(angle) * np.cos(angle)) / 2
        self.void_area = 4 * radius**2 * float(simpson(edge.imag, x=edge.real) - under_pillar)

    def height(self, x: ArrayLike) -> Floats:
        """The y ≥ 0 at which the crowd begins: on the pillar, a free streamline or the axis."""
        along = abs(finite_arrays("x", x)[0]) / self.radius
        leaves, tip = self._edge.x[[0, -1]]
        free = np.maximum(self._edge(np.clip(along, leaves, tip)), 0) * (along < tip)
        on_pillar = np.sqrt(1 - np.minimum(along, leaves) ** 2)
        return self.radius * np.where(along < leaves, on_pillar, free)

    def density(self, x: ArrayLike, y: ArrayLike, t: ArrayLike = 0.0) -> Floats:
        """ρ = ρ_trans |dw/dz|² in people/m², and zero in the voids."""
        return self.law.transition_density * np.abs(self._fields(places(x, y, t)[0])[1]) ** 2

    def potential(self, x: ArrayLike, y: ArrayLike, t: ArrayLike = 0.0) -> Floats:
        """φ = −Re w/A in seconds, and NaN in the voids."""
        return -self.radius * self._fields(places(x, y, t)[0])[0] / self.law.free_speed

    def flux(self, x: ArrayLike, y: ArrayLike, t: ArrayLike = 0.0) -> Floats:
        """The vector q = Aρ_trans conj(dw/dz) in people/(m·s), with a last axis of length 2."""
        slope = self._fields(places(x, y, t)[0])[1]
        return vectors(self.law.free_speed * self.law.transition_density * slope.conj())

    def _fields(self, z: Complexes) -> tuple[Floats, Complexes]:
        """Re w and dw/dz, by one Runge–Kutta step from the nearest point of the net."""
        folded = (abs(z.real) + 1j * abs(z.imag)).ravel() / self.radius
        net_w, net_z, tree = self._net
        nearest = tree.query(vectors(folded))[1]
        w, step = net_w[nearest], folded - net_z[nearest]
        slopes = [np.exp(self._omega(w))]
        for share in (0.5, 0.5, 1.0):
            slopes.append(np.exp(self._omega(w + share * step * slopes[-1])))
        w = w + step * (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3]) / 6
        slope = np.exp(self._omega(w)).reshape(z.shape)
        slope = np.where(z.real * z.imag < 0, slope.conj(), slope)
        void = (abs(z.real) > self.free_streamline[0, 0]) & (
            abs(z.imag) < self.height(z.real) - 1e-9 * self.radius
        )
        solid = abs(z) < RIM * self.radius
        along = np.where(void | solid, np.nan, np.sign(z.real) * w.real.reshape(z.shape))
        return along, np.where(solid, np.nan, slope * ~void)

    @cached_property
    def _net(self) -> tuple[Complexes, Complexes, KDTree]:
        """A flow net in the first quadrant, fine near w = b and w = a where Ω is not smooth."""
        a, b = self._omega.a, self._omega.b
        outward = np.geomspace(1e-5 * b, 1e3 * a, 150)
        on_pillar = b * np.sin(np.linspace(0, np.pi / 2, 60)[:-1])
        axis = np.concatenate([on_pillar, self._along_void(150), a + outward]) + 0j
        w = axis + 1j * np.append(0, outward)[:, None]
        z = self._integrate(self._integrate(1j, axis), w).ravel()
        return w.ravel(), z, KDTree(vectors(z))

    def _along_void(self, count: int) -> Floats:
        """Values of w from b to a, crowded at both ends."""
        a, b = self._omega.a, self._omega.b
        return b * (a / b) ** (np.sin(np.linspace(0, np.pi / 2, count)) ** 2)

    def _integrate(self, start: ArrayLike, w: Complexes) -> Complexes:
        """z = start + ∫exp(−Ω) dw along the first axis of `w`."""
        half = np.diff(w, axis=0) / 2
        points = (w[:-1] + half)[..., None] + half[..., None] * _NODES
        steps = half * (np.exp(-self._omega(points)) @ _WEIGHTS)
        return np.asarray(start) + np.concatenate([0 * w[:1], np.cumsum(steps, axis=0)])
