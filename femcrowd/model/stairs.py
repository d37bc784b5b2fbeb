"""How fast people go on stairs, ramps and escalators, and how many pass.

A flight has a fundamental diagram of its own for each way. It rises in the shape of its kind to its
capacity, and falls to the law's jam density in the shape of the law's.
"""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats, Indices, norm
from femcrowd.errors import InputError, located, note
from femcrowd.meshing.mesh import Mesh, facets_of, line_facets, rises_of
from femcrowd.model.laws import SpeedLaw

WAYS = ("down", "up")
# The free speed in m/s and the capacity in people/(m·s). A stair's are those of IMO
# MSC.1/Circ.1533, tables 1.1 to 1.3. A ramp has the law's.
_FIGURES = {
    "stair": {"down": (1.0, 1.1), "up": (0.8, 0.88)},
    "escalator": dict.fromkeys(WAYS, (0.5, 1.2)),
}
# The flow against the density, as shares of those at capacity. The stair's are the IMO's too.
_SHAPES = {"stair": ((0, 0.27, 1), (0, 0.27 / 0.55, 1)), "escalator": ((0, 1), (0, 1))}
_LEAST_SLOPE = 1e-3  # a flatter part of a stair is a landing
_DENSEST = 0.9  # of the jam density; a flight must reach its capacity below that


@dataclass(frozen=True)
class StairLaw:
    """Other figures for one stair, ramp or escalator than those of its kind.

    Each is one number, or a table with `up`, `down` or both.

    Args:
        name: the stair.
        speed: the free speed along the slope, in m/s.
        flow: the capacity in people/(m·s).
        capacity: instead, in people/s over its narrowest width.
    """

    name: str
    _: KW_ONLY
    speed: float | Mapping[str, float] | None = None
    flow: float | Mapping[str, float] | None = None
    capacity: float | Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        checks.name(self.name, "a stair's name")
        given = {key: self.figures(key) for key in ("speed", "flow", "capacity")}
        if given["flow"].keys() & given["capacity"].keys():
            raise InputError("give either flow in people/(m·s) or capacity in people/s, not both")

    def figures(self, key: str) -> dict[str, float]:
        """The values of `key` that are given, for "up" and "down"."""
        value = getattr(self, key)
        if not isinstance(value, Mapping):
            return {} if value is None else dict.fromkeys(WAYS, checks.positive(value, key))
        with located(key):
            return {checks.known(w, WAYS, "key"): checks.positive(v, w) for w, v in value.items()}


class Diagram(NamedTuple):
    """One way of a flight of some `kind`: m/s along the slope, and people/(m·s)."""

    kind: str
    free_speed: float
    capacity: float


class Flights(NamedTuple):
    """The `cells` of one stair that have diagrams of their own, one for each of `WAYS`."""

    cells: Indices
    diagrams: tuple[Diagram, ...]


def flights_of(mesh: Mesh, law: SpeedLaw, stair_laws: Sequence[StairLaw]) -> dict[str, Flights]:
    """By name. A ramp is left out unless it has a `StairLaw`, as it is walked like a floor."""
    given = {checks.known(own.name, mesh.stairs, "stair"): own for own in stair_laws}
    slopes, flights = norm(rises_of(mesh)) > _LEAST_SLOPE if mesh.stairs else np.zeros(0, bool), {}
    for name, stair in mesh.stairs.items():
        if stair.kind == "ramp" and name not in given:
            continue
        cells, own = mesh.zones[name], given.get(name, StairLaw(name))
        if stair.kind != "escalator" and slopes[cells].any():
            cells = cells[slopes[cells]]
        with located(f"{stair.kind} {name!r}"):
            ways = tuple(_diagram(stair.kind, own, way, width_of(mesh, name), law) for way in WAYS)
            if (most := max(way.capacity for way in ways)) > 1.001 * law.capacity:
                note(
                    f"{stair.kind} {name!r} could pass {most:.3g} people/(m·s), but the speed law "
                    f"lets only {law.capacity:.3g} onto it; to pass more, give a zone at each end "
                    "a speed factor above 1"
                )
        flights[name] = Flights(cells, ways)
    return flights


def width_of(mesh: Mesh, stair: str) -> float:
    """The length of the shortest line at a stair's ends."""
    lengths = facets_of(mesh).lengths
    return min(float(lengths[line_facets(mesh, n)[0]].sum()) for n in mesh.stairs[stair].between)


def critical_density_of(diagram: Diagram, law: SpeedLaw) -> float:
    """The least density at which a flight passes its capacity."""
    if diagram.kind in _SHAPES:
        densities, flows = _SHAPES[diagram.kind]
        return diagram.capacity / diagram.free_speed * flows[1] / densities[1]
    return (
        law.critical_density * diagram.capacity / law.capacity * law.free_speed / diagram.free_speed
    )


def flows_on(diagram: Diagram, law: SpeedLaw, density: Floats, of_law: Floats) -> Floats:
    """A flight's people/(m·s) at each `density` up to the jam, where the law has `of_law`."""
    critical, jam = critical_density_of(diagram, law), law.jam_density
    own_shape = density / law.critical_density, of_law / law.capacity
    rising = np.interp(density / critical, *_SHAPES.get(diagram.kind, own_shape))
    stretch = max((jam - law.critical_density) / (jam - critical), 1.0)
    alike = np.maximum(jam - stretch * (jam - density), law.critical_density)
    falling = np.interp(alike, density, of_law) / law.capacity
    return diagram.capacity * np.where(density < critical, rising, falling)


def _diagram(kind: str, own: StairLaw, way: str, width: float, law: SpeedLaw) -> Diagram:
    speed, flow = _FIGURES[kind][way] if kind in _FIGURES else (law.free_speed, law.capacity)
    speed = own.figures("speed").get(way, speed)
    if kind == "ramp":
        flow *= speed / law.free_speed
    flow = own.figures("flow").get(way, own.figures("capacity").get(way, flow * width) / width)
    diagram = Diagram(kind, speed, flow)
    if (needed := critical_density_of(diagram, law)) > _DENSEST * law.jam_density:
        raise InputError(
            f"{flow:.3g} people/(m·s) at a free speed of {speed:.3g} m/s need {needed:.3g} "
            f"people/m², and the law jams at {law.jam_density:.3g}; give it a lower flow or a "
            "higher speed"
        )
    return diagram
