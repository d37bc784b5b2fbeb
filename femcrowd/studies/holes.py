"""Dense crowds in time, solved for the density of the holes in them (Hughes, section 10)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError, located, note
from femcrowd.meshing.mesh import Mesh
from femcrowd.model.features import refuse_building
from femcrowd.model.groups import Exit, Group, Inflow, Start
from femcrowd.model.laws import Hughes, has_formula_of
from femcrowd.model.problem import Problem
from femcrowd.scenario.simulation import simulate
from femcrowd.stepping.frame import Frame
from femcrowd.transport.schemes import Scheme

_Field = Callable[[Any, Any, Any], ArrayLike]


@dataclass(frozen=True, eq=False)
class HoleFrame:
    """The people, not the holes, at one moment.

    Attributes:
        time: in seconds.
        density: the mean people/m² in each cell.
        potential: φ at each vertex in seconds, falling along the people's way.
        velocity: (cells, 2) in m/s.
    """

    time: float
    density: Floats
    potential: Floats
    velocity: Floats


class HoleProblem:
    """A subcritical crowd under (6.2) with the discomfort (6.3), fed by an endless queue.

    Under (6.3) the cost falls as the density rises, so with φ given at the exit every ripple
    grows. Instead the holes σ = ρ_max − ρ walk as a crowd of their own, at speed K/√σ (10.3). They
    come in at the people's exit, and head for the entrance, where η = −(C²/K²)φ is given.

    Args:
        entrance: the line where people come in, as fast as room is made for them.
        exit: the line where they leave.
        density: people/m² at time zero, as a number or a function of x and y.
        rate: people/s let out over the whole exit, in any form that `Inflow` takes.
        flux: instead of `rate`, people/(m·s) as a function of x, y and time.
        potential: φ on the entrance, as a function of x, y and time. By default zero.
        least_holes: the σ in 1/m² below which holes go no faster, since K/√σ has no bound. By
            default 1 % of ρ_max − ρ_crit. The time step shrinks with its square root.
    """

    def __init__(
        self,
        mesh: Mesh,
        law: Hughes,
        *,
        entrance: str,
        exit: str,
        density: float | Callable[[Any, Any], ArrayLike],
        rate: float | ArrayLike | Callable[[float], float] | None = None,
        flux: _Field | None = None,
        potential: _Field | None = None,
        least_holes: float | None = None,
    ) -> None:
        if not isinstance(mesh, Mesh):
            raise InputError(f"a problem takes a Mesh, not {mesh!r}; see make_mesh")
        refuse_building(mesh, "HoleProblem")
        if not has_formula_of(law, Hughes):
            raise InputError(f"holes are defined only for the law Hughes(...), not for {law!r}")
        self.mesh, self.law = mesh, law
        checks.known(entrance, mesh.lines, "entrance")
        if checks.known(exit, mesh.lines, "exit") == entrance:
            raise InputError(f"{exit!r} is both the entrance and the exit; name two lines")
        if (rate is None) == (flux is None):
            raise InputError("the exit needs a rate in people/s, or else a flux; give exactly one")
        if potential is not None and not callable(potential):
            raise InputError("the entrance's potential must be a function of x, y and time")
        most = law.jam_density - law.critical_density
        least = most / 100 if least_holes is None else checks.positive(least_holes, "least_holes")
        if least >= most:
            raise InputError(f"least_holes must be well below ρ_max − ρ_crit = {most:g} /m²")
        self._scale = -most / law.critical_density  # η/φ
        hole_law = Hughes(law.capacity / math.sqrt(most * least), law.jam_density, least, most)

        def onward(x: Floats, y: Floats, time: Floats) -> Floats:
            assert potential is not None
            what = "the entrance's potential"
            return self._scale * checks.sample(potential, what, x, y, time, signed=True)

        start = Start(density=lambda x, y: law.jam_density - self._start(density, x, y))
        self._start(density, *mesh.centroids.T)
        with located("the holes, which walk from the exit to the entrance"):
            holes = Group(
                "holes", [entrance], start=[start], inflow=[Inflow(exit, rate, flux=flux)]
            )
            door = Exit(entrance, potential=None if potential is None else onward)
            self._holes = Problem(mesh, hole_law, [holes], exits=[door])

    def simulate(
        self, until: float, save_every: float | None = None, *, scheme: str | Scheme = "dg0"
    ) -> Iterator[HoleFrame]:
        """Frames as `femcrowd.simulate` gives them. It ends early if the floor jams for good.

        Warns if the crowd thins below the critical density, where section 10 no longer holds.
        """
        return self._people(simulate(self._holes, until, save_every, scheme=scheme))

    def _start(self, density: Any, x: Floats, y: Floats) -> Floats:
        if callable(density):
            values = checks.sample(density, "the starting density", x, y)
        else:
            values = np.full(x.shape, checks.positive(density, "density"))
        low, high = self.law.critical_density, self.law.jam_density
        for value in values[(values < low) | (values > high)][:1]:
            raise InputError(
                f"the starting density is {value:.4g} people/m²; holes describe only crowds from "
                f"{low:g} to {high:g} people/m², so use Problem for thinner ones"
            )
        return values

    def _people(self, frames: Iterator[Frame]) -> Iterator[HoleFrame]:
        jam, warned = self.law.jam_density, False
        for frame in frames:
            thinnest = jam - frame.peak_density.max()
            choked = frame.people["waiting"] > 1e-9 * frame.people["entered"]
            if not warned and (choked or thinnest < self.law.critical_density * (1 - 1e-9)):
                where = checks.place(self.mesh.centroids[frame.peak_density.argmax()])
                note(
                    f"by {frame.time:.3g} s the exit draws more than a dense crowd can carry at "
                    f"{where}, so the result no longer follows Hughes' section 10; let fewer out"
                )
                warned = True
            density = jam - frame.density
            flux = -frame.density[:, None] * frame.velocity
            potential = frame.potentials["holes"] / self._scale
            yield HoleFrame(frame.time, density, potential, flux / density[:, None])
