"""The law that is fitted to the experiments of Forschungszentrum Jülich."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError
from femcrowd.model.laws.base import SpeedLaw, check_opening_constants


@dataclass(frozen=True)
class Juelich(SpeedLaw):
    """The one-way and two-way diagrams of measured crowds. It predicts, and is no design value.

    Up to capacity f = A − (A − v)(ρ/ρ_crit)^(v/(A − v)), where v is the speed there; that power
    levels the flow off. Beyond it, the flow falls as a parabola in the area per person, 1/ρ.
    Counterflow rises in the same way to a capacity of its own.

    Args:
        free_speed: A, in m/s.
        capacity: of one stream in a long passage, in people/(m·s).
        critical_density: where one stream reaches it, in people/m².
        jam_density: where everyone stands, in people/m².
        two_way: the capacity of balanced counterflow over that of one stream.
        two_way_speed: the speed at which counterflow reaches its capacity, in m/s.
        door_gain: a short opening passes 1 + `door_gain` × (1 − its width over the floor's) times
            what a long passage does.
        merge_loss: the stem of a T-junction passes this share less than a long passage.
    """

    free_speed: float = 1.59
    capacity: float = 1.83
    critical_density: float = 2.24
    jam_density: float = 6.66
    two_way: float = 0.757
    two_way_speed: float = 0.871
    door_gain: float = 0.375
    merge_loss: float = 0.125

    def __post_init__(self) -> None:
        check_opening_constants(self)
        for name in (field.name for field in fields(Juelich)):
            check = checks.finite if name in ("door_gain", "merge_loss") else checks.positive
            self._set(name, check(getattr(self, name), name))
        if self.two_way > 1:
            raise InputError(f"two_way is a ratio of capacities, at most 1, not {self.two_way:g}")
        if self.critical_density >= self.jam_density:
            raise InputError(
                f"the law needs critical_density < jam_density, but they are "
                f"{self.critical_density:g} and {self.jam_density:g} people/m²"
            )
        for name, speed in (
            ("capacity ÷ critical_density", self.capacity / self.critical_density),
            ("two_way_speed", self.two_way_speed),
        ):
            if speed >= self.free_speed:
                raise InputError(
                    f"{name} is {speed:.3g} m/s, and must be below the free_speed of "
                    f"{self.free_speed:g} m/s; lower it, or slow a group by its speed_factor"
                )

    def _speed(self, density: Floats) -> Floats:
        critical = self.critical_density
        dense = np.maximum(density, critical)
        squeeze = (1 - critical / dense) / (1 - critical / self.jam_density)
        return np.where(
            density < critical,
            self._thin_speed(density / critical, self.capacity / critical),
            self.capacity * (1 - squeeze**2) / dense,
        )

    def two_way_flow(self, density: ArrayLike, two_way: float | None = None) -> Floats:
        most = (self.two_way if two_way is None else two_way) * self.capacity
        full = most / self.two_way_speed
        thin = np.minimum(density, full)
        flow = thin * self._thin_speed(thin / full, self.two_way_speed)
        return np.minimum(flow, self.flow(np.minimum(density, self.critical_density)))

    def _thin_speed(self, fullness: Floats, last: float) -> Floats:
        """From the free speed down to `last`, such that the flow levels off at a fullness of 1."""
        loss = self.free_speed - last
        return self.free_speed - loss * np.minimum(fullness, 1) ** (last / loss)
