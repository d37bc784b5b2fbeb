"""Laws from tables: a user's own, and the design curve of the IMO."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError, note
from femcrowd.model.laws.base import CustomLaw, SpeedLaw


@dataclass(frozen=True)
class TabulatedLaw(SpeedLaw):
    """[density (people/m²), speed (m/s)] `rows` joined by straight lines, ending at speed 0.

    Where straight speeds would ripple the flow near its peak, the flows are joined instead.
    """

    rows: ArrayLike

    def __post_init__(self) -> None:
        rows = checks.pairs(self.rows, "rows", "[density, speed]", least=2)
        checks.non_negative(rows.min(), "each entry of rows")
        for density in rows[1:, 0][np.diff(rows[:, 0]) <= 0][:1]:
            raise InputError(
                f"the densities do not rise at {density:g} people/m²; give each once, in order"
            )
        for density in rows[1:, 0][np.diff(rows[:, 1]) > 0][:1]:
            raise InputError(f"the speed rises at {density:g} people/m²; it must never rise")
        if rows[-1, 1] > 0 or rows[0, 1] == 0:
            raise InputError("the speeds must fall to 0; end with a row for the jam density")
        object.__setattr__(self, "rows", tuple(map(tuple, rows.tolist())))
        x, speeds = rows[: np.count_nonzero(rows[:, 1]) + 1].T
        if x[0] > 0:
            note(f"below {x[0]:g} people/m² the speed is taken to stay at {speeds[0]:g} m/s")

        def by_speed(density: Floats) -> Floats:
            return np.interp(density, x, speeds)

        def by_flow(density: Floats) -> Floats:
            between = np.interp(density, x, x * speeds) / density
            return np.where(density < x[x > 0][0], by_speed(density), between)

        try:
            law = CustomLaw(by_speed, x[-1])
        except InputError:
            law = CustomLaw(by_flow, x[-1])
            note("the table's flows are joined by straight lines, so that they have one peak")
        for name in ("free_speed", "jam_density", "critical_density"):
            self._set(name, getattr(law, name))
        object.__setattr__(self, "_law", law)

    def _speed(self: Any, density: Floats) -> Floats:
        return self._law._speed(density)


@dataclass(frozen=True)
class IMO(SpeedLaw):
    """The design curve for corridors and doors of IMO MSC.1/Circ.1533, tables 1.1 to 1.3.

    Straight lines join 1.2 m/s up to 0.5 people/m², the capacity of 1.3 people/(m·s) at 1.9,
    0.20 m/s at 3.2 and 0.10 m/s at 3.5. The table has no jam, so the last line goes on to zero,
    at 3.8 people/m².
    """

    free_speed = 1.2
    critical_density = 1.9
    jam_density = 3.8
    capacity = 1.3

    def _speed(self, density: Floats) -> Floats:
        densities = 0.5, self.critical_density, 3.2, 3.5, self.jam_density
        speeds = self.free_speed, self.capacity / self.critical_density, 0.2, 0.1, 0
        # Straight speeds alone would pass the capacity by 0.01 %, just before its density.
        return np.minimum(np.interp(density, densities, speeds), self.capacity / density)
