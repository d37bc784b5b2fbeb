"""A measured run: its floor, who came when, and what was measured. It is read from JSON's types."""

import difflib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError, located, note
from femcrowd.plans.plan import Plan
from femcrowd.plans.reading import wkt_drawing
from femcrowd.plans.repair import plan_parts
from femcrowd.plans.shapes import require_overlap

FLOW, TRAVEL_TIME = "flow", "travel time"
START = "start"  # the entry of those who stand in the starting area
INTERVAL = 2.0  # s over which arrivals are counted
_LATEST = 86_400.0  # s; later arrivals are dates, or in another unit
_KEYS = (
    "name",
    "kind",
    "floor",
    "entries",
    "exits",
    START,
    "streams",
    "measuring_area",
    "measured",
)
_STREAM_KEYS = ("entry", "exit", "people", "arrivals", "counts", "present_at_start")
_MEASURED_KEYS = ("flow", "travel_time_all", "density", "window")


@dataclass(frozen=True, eq=False)
class Stream:
    """Those who share an entry and an exit.

    Attributes:
        counts: the people who come over the entry in each `INTERVAL`.
        standing: those in the starting area at time zero.
        present: (n, 2) the places of others who are on the floor by then.
    """

    entry: str
    exit: str
    counts: Floats
    standing: float
    present: Floats

    @property
    def people(self) -> float:
        """All of them."""
        return float(self.counts.sum()) + self.standing + len(self.present)


@dataclass(frozen=True, eq=False)
class Experiment:
    """One run.

    Attributes:
        quantity, measured: what it is judged on: `FLOW` in people/s or `TRAVEL_TIME` in seconds.
        density: the people/m² in the `measuring_area`, if known.
        window: for an excerpt from a longer run, the seconds over which it was measured.
        half: for a shipped run, "fitted" or "held-out".
    """

    name: str
    kind: str
    plan: Plan
    start: shapely.Geometry | None
    streams: tuple[Stream, ...]
    quantity: str
    measured: float
    measuring_area: shapely.Geometry | None
    density: float | None
    window: tuple[float, float] | None
    half: str | None = None


def experiment_of(record: Any, name: str) -> Experiment:
    """The run in a JSON object. It is called `name` unless it has one of its own."""
    run = _object(record, _KEYS, ("floor", "exits", "streams", "measured"))
    floor = _region(run, "floor")
    entries, exits = (checks.named(run.get(key), key) for key in ("entries", "exits"))
    for line in entries.keys() & exits.keys():
        ends = [sorted(checks.pairs(lines[line], line).tolist()) for lines in (entries, exits)]
        if ends[0] != ends[1]:
            raise InputError(f"the entry and the exit {line!r} lie apart; rename one of them")
    start = _region(run, START, floor)
    if not checks.is_list(run["streams"]) or not len(run["streams"]):
        raise InputError("streams must be a list, with an object for each pair of entry and exit")
    streams = []
    for number, stream in enumerate(run["streams"], 1):
        with located(f"stream {number}"):
            streams.append(_stream(stream, floor, entries, exits, start is not None))
    if not sum(stream.people for stream in streams):
        raise InputError("the streams have nobody in them; give their arrivals")
    area = _region(run, "measuring_area", floor)
    with located("measured"):
        measured = _object(run["measured"], _MEASURED_KEYS, ())
        is_excerpt = any(len(stream.present) for stream in streams)
        needs_flow = is_excerpt or any(stream.standing for stream in streams)
        key = "flow" if needs_flow or "travel_time_all" not in measured else "travel_time_all"
        if key not in measured:
            other = "" if needs_flow else ", or travel_time_all in seconds"
            raise InputError(f"there is nothing to judge it on; give flow in people/s{other}")
        value, density = checks.positive(measured[key], key), measured.get("density")
        if density is not None:
            density = checks.positive(density, "density")
            if area is None:
                raise InputError("a density needs the run's measuring_area; add that")
        window = _window(measured.get("window")) if is_excerpt else None
    return Experiment(
        name=checks.name(run.get("name", name), "name"),
        kind=checks.name(run.get("kind", "own"), "kind"),
        plan=Plan(floor, lines=entries | exits),
        start=start,
        streams=tuple(streams),
        quantity=FLOW if key == "flow" else TRAVEL_TIME,
        measured=value,
        measuring_area=area,
        density=density,
        window=window,
    )


def _stream(
    record: Any,
    floor: shapely.Geometry,
    entries: Collection[str],
    exits: Collection[str],
    has_start: bool,
) -> Stream:
    stream = _object(record, _STREAM_KEYS, ("entry", "exit"))
    entry = checks.known(stream["entry"], [*entries, *[START] * has_start], "entry")
    goal = checks.known(stream["exit"], exits, "exit")
    stands = has_start and entry == START
    present = np.empty((0, 2))
    if stream.get("present_at_start"):
        present = checks.pairs(stream["present_at_start"], "present_at_start")
    for place in present[shapely.distance(floor, shapely.points(present)) > 0.5][:1]:
        raise InputError(f"present_at_start has {checks.place(place)}, off the floor; mend it")
    given = stream.keys() & {"arrivals", "counts"}
    if stands:
        if given or "people" not in stream:
            raise InputError("those in the start do not arrive; give their number as people")
        return Stream(
            entry, goal, np.empty(0), checks.positive(stream["people"], "people"), present
        )
    if len(given) != 1:
        raise InputError(
            f"give either arrivals, a time for each person, or counts for every {INTERVAL:g} s"
        )
    key = given.pop()
    counts = _numbers(stream[key], key)
    if key == "arrivals":
        if counts.max(initial=0) > _LATEST:
            raise InputError(f"arrivals reach {counts.max():g} s; count seconds from the first")
        counts = np.bincount((counts // INTERVAL).astype(int)).astype(float)
    made = Stream(entry, goal, counts, 0.0, present)
    if abs(checks.finite(stream.get("people", made.people), "people") - made.people) > 1e-6:
        raise InputError(
            f"people is {stream['people']:g}, but {made.people:g} arrive or are present; mend one"
        )
    return made


def _object(value: Any, keys: Sequence[str], required: Sequence[str]) -> dict[str, Any]:
    """The entries that are not null. Other keys are the user's own, unless they look misspelt."""
    entries = checks.named(value, "it")
    for key in entries.keys() - {*keys}:
        for meant in difflib.get_close_matches(key.lower(), {*keys} - entries.keys(), 1, 0.8):
            note(f"the key {key!r} of a run is not read; did you mean {meant!r}?")
    entries = {key: entry for key, entry in entries.items() if entry is not None}
    for key in required:
        if key not in entries:
            raise InputError(f"the key {key!r} is missing; add it")
    return entries


def _region(run: dict[str, Any], key: str, floor: shapely.Geometry | None = None) -> Any:
    if key not in run:
        return None
    with located(key):
        region = plan_parts(wkt_drawing(run[key], units=None if floor is None else "m"))["outline"]
    if floor is not None:
        require_overlap(region, floor, key)
    return region


def _numbers(values: Any, key: str) -> Floats:
    if not checks.is_list(values):
        raise InputError(f"{key} must be a list of numbers in square brackets")
    return np.array([checks.non_negative(value, f"each entry of {key}") for value in values])


def _window(value: Any) -> tuple[float, float]:
    times = _numbers([] if value is None else value, "window")
    if len(times) != 2 or not times[0] < times[1] <= _LATEST:
        raise InputError("a run with people present_at_start needs a window, [from, until] seconds")
    return float(times[0]), float(times[1])
