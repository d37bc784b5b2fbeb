"""What stands in people's way at given times: gates on lines, and closures of zones."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats, Indices
from femcrowd.errors import InputError
from femcrowd.meshing.mesh import Mesh, facets_of, line_facets
from femcrowd.model.stairs import Flights, width_of

Spans = Sequence[Sequence[float]]
ALWAYS: Spans = ((0.0, math.inf),)


@dataclass(frozen=True)
class Gate:
    """Limits on a line that people pass. They queue at it, and weigh the wait against other ways.

    Args:
        name: the line, which may be an inner one, an exit or an entrance.
        capacity: the most people/s, all groups and both ways together.
        open: [from, until] times in seconds; `until` may be infinite. By default always.
        one_way: True lets people through an inner line only from its right to its left, as seen
            from its first point; that is the way in which lines count. "reversed" is the other.
    """

    name: str
    _: KW_ONLY
    capacity: float | None = None
    open: Spans = ALWAYS
    one_way: bool | Literal["reversed"] = False

    def __post_init__(self) -> None:
        checks.name(self.name, "a gate's name")
        if self.capacity is not None:
            checks.non_negative(self.capacity, "capacity")
        if not isinstance(self.one_way, bool) and self.one_way != "reversed":
            raise InputError(f'one_way must be true, false or "reversed", not {self.one_way!r}')
        object.__setattr__(self, "open", checked_spans(self.open, "open"))

    def wait_at(self, time: float) -> float:
        """The seconds from `time` until it is open; infinite if it stays shut."""
        coming = [opens for opens, closes in self.open if time < closes and self.capacity != 0]
        return max(min(coming, default=math.inf) - time, 0.0)


@dataclass(frozen=True)
class Closure:
    """A zone that is closed, or slow, at given times. Nobody foresees that.

    Args:
        name: the zone, level or stair.
        during: [from, until] times in seconds; `until` may be infinite.
        speed_factor: what is left of speeds and capacities there. With 0 nobody goes in, and those
            inside walk out at their usual speed. Closures that overlap multiply.
    """

    name: str
    during: Spans = ALWAYS
    _: KW_ONLY
    speed_factor: float = 0.0

    def __post_init__(self) -> None:
        checks.name(self.name, "a closure's zone")
        if checks.non_negative(self.speed_factor, "speed_factor") > 1:
            raise InputError(f"speed_factor is {self.speed_factor:g}; it must be from 0 to 1")
        object.__setattr__(self, "during", checked_spans(self.during, "during"))

    def holds_at(self, time: float) -> bool:
        """Whether it is in force at `time`."""
        return any(begins <= time < ends for begins, ends in self.during)


class GateLine(NamedTuple):
    """A `gate` on inner `facets`. `signs` are +1 where the normal points the way that counts."""

    gate: Gate
    facets: Indices
    signs: Floats


def gate_lines_of(
    mesh: Mesh, gates: Sequence[Gate], flights: Mapping[str, Flights]
) -> list[GateLine]:
    """The inner parts of `gates`, and a one-way gate at both ends of each escalator."""
    sides, lines = facets_of(mesh).cells, []
    for gate in gates:
        facets, signs = line_facets(mesh, checks.known(gate.name, mesh.lines, "line of a gate"))
        if (inner := sides[facets, 1] >= 0).any():
            turn = -1 if gate.one_way == "reversed" else 1
            lines.append(GateLine(gate, facets[inner], turn * signs[inner]))
    for name, stair in mesh.stairs.items():
        if stair.kind == "escalator":
            first, last = (mesh.z[mesh.lines[line]].mean() for line in stair.between)
            capacity = flights[name].diagrams[int(last > first)].capacity * width_of(mesh, name)
            for line, way, most in zip(stair.between, (1, -1), (capacity, None), strict=True):
                facets = line_facets(mesh, line)[0]
                onto = np.where(np.isin(sides[facets, 1], mesh.zones[name]), 1.0, -1.0)
                lines.append(GateLine(Gate(line, capacity=most, one_way=True), facets, way * onto))
    return lines


def banks_at(mesh: Mesh, facets: Indices, signs: Floats) -> tuple[Indices, Indices]:
    """The cell before each of a line's inner `facets`, and the one beyond it, by their `signs`."""
    first, second = facets_of(mesh).cells[facets].T
    return np.where(signs > 0, first, second), np.where(signs > 0, second, first)


def checked_spans(rows: Any, key: str) -> tuple[tuple[float, float], ...]:
    """[from, until] pairs. "inf" is how summary.json records a span that never ends."""
    if not checks.is_list(rows) or not all(checks.is_list(r) and len(r) == 2 for r in rows):
        raise InputError(f"{key} must be a list of [from, until] pairs, not {rows!r}")
    rows = [(begins, math.inf if ends == "inf" else ends) for begins, ends in rows]
    first, last = ("an opening", "a closing") if key == "open" else ("a starting", "an ending")
    mend = "close after it opens" if key == "open" else "end after it starts"
    for begins, ends in rows:
        checks.non_negative(begins, f"{first} time")
        if ends != math.inf and checks.finite(ends, f"{last} time") <= begins:
            raise InputError(f"{key} has [{begins}, {ends}]; it must {mend}")
    return tuple((float(begins), float(ends)) for begins, ends in rows)
