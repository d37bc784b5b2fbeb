"""Small waves in a uniform stream with inertia and pressure: the linear theory of (A.4)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError
from femcrowd.exact.flow import Complexes, Flow, any_law, places, vectors
from femcrowd.model.laws import SpeedLaw


class PressureWave(Flow):
    """A ripple exp(i(κx + ly) + st) on a crowd of one `density` that walks along +x.

    With c² = p′ and ν = k/ρ, continuity, (A.4) and the eikonal equation become

        (s + iκf) ρ₁ + iρ (κu₁ + lv₁) = 0
        (s + ν) u₁ = (ν f′ − iκc²/ρ) ρ₁
        (s + ν) v₁ = (−ν f′ l/κ − ilc²/ρ) ρ₁,    as people turn by e_y = −(f′/f)(l/κ) ρ₁

    and so (s + iκf)(s + ν) + (κ² + l²) c² + iκν b = 0, where b = ρf′ (1 − l²/κ²). A root crosses
    the imaginary axis only at s = −iκ(f + b). So both waves decay if (1 + l²/κ²) c² > b (f + b),
    and one grows otherwise, whatever k and the wavelength. Along the stream that is p′ > ρf′q′.

    Args:
        pressure_slope: p′(ρ) in m²/s².
        relaxation: k(ρ) in people/(m²·s).
        wavelength: in metres.
        branch: "slow" is the root that is damped less, which becomes the kinematic wave as k
            grows; "fast" is the other. If both are damped alike, the slow one runs upstream.
        amplitude: in people/m², at time zero, when a crest passes through the origin.
        angle: in degrees from +x to the wave vector.
        speed_factor: β; 0 for people who stand.

    Attributes:
        speed: of the crests along the wave vector, in m/s.
        damping: −Re s in 1/s; negative for a wave that grows.
        least_pressure_slope: the p′ below which waves at this angle grow.
    """

    def __init__(
        self,
        law: SpeedLaw,
        density: float,
        pressure_slope: float,
        relaxation: float,
        wavelength: float,
        *,
        branch: str = "slow",
        amplitude: float = 0.01,
        angle: float = 0.0,
        speed_factor: float = 1.0,
    ) -> None:
        self._mean = rho = checks.positive(density, "density")
        self._amplitude = checks.finite(amplitude, "amplitude")
        stiffness = checks.non_negative(pressure_slope, "pressure_slope")
        rate = checks.non_negative(relaxation, "relaxation") / rho
        number = 2 * math.pi / checks.positive(wavelength, "wavelength")
        if abs(checks.finite(angle, "angle")) >= 90:
            raise InputError(f"angle is {angle:g}°; it must lie between −90° and 90°")
        factor = checks.non_negative(speed_factor, "speed_factor")
        below, at, above = factor * any_law(law).speed(rho * (1 + np.array([-1e-6, 0, 1e-6])))
        self._pace, self._slope = f, slope = float(at), float(above - below) / (2e-6 * rho)
        along, across = (number * part(math.radians(angle)) for part in (math.cos, math.sin))

        lag = rho * slope * (1 - (across / along) ** 2)
        self.least_pressure_slope = max(lag * (f + lag) * (along / number) ** 2, 0.0)
        product = number**2 * stiffness + 1j * along * rate * (f + lag)
        roots = np.roots([1, rate + 1j * along * f, product]).astype(complex)
        fast, slow = sorted(roots, key=lambda root: (round(root.real, 9), root.imag))
        s = slow if checks.known(branch, ("slow", "fast"), "branch") == "slow" else fast
        self.speed, self.damping = float(-s.imag / number), float(-s.real)

        self._root, self._vector = s, complex(along, across)
        pull = rate * slope * np.array([1, -across / along])
        forces = pull - 1j * stiffness / rho * np.array([along, across])
        if abs(s + rate) < 1e-12 * (rate + number):
            raise InputError(
                "this wave does not change the density; give a positive pressure_slope"
            )
        self._response = forces / (s + rate)

    def density(self, x: ArrayLike, y: ArrayLike, t: ArrayLike = 0.0) -> Floats:
        """ρ in people/m²."""
        return self._mean + self._ripple(x, y, t).real

    def velocity(self, x: ArrayLike, y: ArrayLike, t: ArrayLike = 0.0) -> Floats:
        """The vector u in m/s, with a last axis of length 2."""
        u, v = (np.real(part * self._ripple(x, y, t)) for part in self._response)
        return vectors(self._pace + u + 1j * v)

    def flux(self, x: ArrayLike, y: ArrayLike, t: ArrayLike = 0.0) -> Floats:
        """The vector ρu in people/(m·s), with a last axis of length 2."""
        return self.density(x, y, t)[..., None] * self.velocity(x, y, t)

    def potential(self, x: ArrayLike, y: ArrayLike, t: ArrayLike = 0.0) -> Floats:
        """φ in seconds."""
        if not self._pace:
            raise InputError("people who stand have no potential; use a crowd that walks")
        shift = self._slope / self._pace**2 * self._ripple(x, y, t) / (1j * self._vector.real)
        return shift.real - places(x, y, t)[0].real / self._pace

    def _ripple(self, x: ArrayLike, y: ArrayLike, t: ArrayLike) -> Complexes:
        z, time = places(x, y, t)
        phase = (z * self._vector.conjugate()).real
        return self._amplitude * np.exp(1j * phase + self._root * time)
