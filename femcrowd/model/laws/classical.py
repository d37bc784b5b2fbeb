"""The laws of the literature. Equation numbers are Hughes' (2002)."""

from dataclasses import dataclass

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.errors import InputError
from femcrowd.model.laws.base import SpeedLaw


@dataclass(frozen=True)
class Greenshields(SpeedLaw):
    """The linear law (3.3): f = A (1 − ρ/ρ_max), with A = `free_speed`, ρ_max = `jam_density`."""

    free_speed: float = 1.4
    jam_density: float = 5.6

    def __post_init__(self) -> None:
        self._check_constants()
        self._set("critical_density", self.jam_density / 2)

    def _speed(self, density: Floats) -> Floats:
        return self.free_speed * (1 - density / self.jam_density)


@dataclass(frozen=True)
class Hughes(SpeedLaw):
    """f = A up to ρ_trans, then C/√ρ up to ρ_crit, then K√(ρ_max − ρ)/ρ: equation (6.2).

    C = A√ρ_trans and K = A√(ρ_trans ρ_crit/(ρ_max − ρ_crit)) make f continuous.
    """

    free_speed: float = 1.4
    jam_density: float = 5.0
    transition_density: float = 0.8
    critical_density: float = 2.8

    def __post_init__(self) -> None:
        self._check_constants()
        if not self.transition_density <= self.critical_density < self.jam_density:
            raise InputError(
                "the law needs transition_density ≤ critical_density < jam_density, but they are "
                f"{self.transition_density:g}, {self.critical_density:g} and {self.jam_density:g}"
            )

    def _speed(self, density: Floats) -> Floats:
        holes = (self.jam_density - density) / (self.jam_density - self.critical_density)
        thin = self.transition_density / density
        dense = thin * self.critical_density / density * holes
        return self.free_speed * np.sqrt(np.minimum(np.minimum(thin, dense), 1))


@dataclass(frozen=True)
class Weidmann(SpeedLaw):
    """f = A (1 − exp(−γ (1/ρ − 1/ρ_max))), with γ = `gamma` in people/m²."""

    free_speed: float = 1.34
    jam_density: float = 5.4
    gamma: float = 1.913

    def __post_init__(self) -> None:
        self._check_constants()
        self._find_critical_density()

    def _speed(self, density: Floats) -> Floats:
        return -self.free_speed * np.expm1(-self.gamma * (1 / density - 1 / self.jam_density))


@dataclass(frozen=True)
class PredtechenskiiMilinskii(SpeedLaw):
    """f = 112D⁴ − 380D³ + 434D² − 217D + 57 m/min, where D ≤ 0.92 is the share of floor covered.

    D = 0.92 ρ/`jam_density`, which by default is 0.1 m² a person, and `free_speed` scales f.
    The polynomial does not vanish at D = 0.92, so from D = 0.85 it is tapered linearly to zero.
    """

    free_speed: float = 0.95
    jam_density: float = 9.2

    def __post_init__(self) -> None:
        self._check_constants()
        self._find_critical_density()

    def _speed(self, density: Floats) -> Floats:
        covered = 0.92 * (density / self.jam_density)
        taper = np.minimum((0.92 - covered) / (0.92 - 0.85), 1)
        return self.free_speed / 57 * np.polyval([112, -380, 434, -217, 57], covered) * taper
