"""The words and numbers of a report or a command's summary, as rows of plain text."""

import itertools
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from femcrowd import checks
from femcrowd.meshing.mesh import parts_of
from femcrowd.pictures.result import Result
from femcrowd.stepping.cautions import on_level
from femcrowd.stepping.evacuation import LAST_PERSON
from femcrowd.stepping.frame import UP_DOWN

Rows = list[tuple[str, ...]]

_MOST_ROWS = 300
_LONGEST_TEXT = 400  # characters
_WAYS = {"forward": 1, "backward": -1}
_SMALL_FLOOR = 10.0  # m²
_UNRECORDED = "not recorded by the release that made this result"


def amount(people: float) -> str:
    """A number of people."""
    return f"{round(people, 1) + 0.0:,.1f}"


def rate(flow: float) -> str:
    """A number of people a second."""
    return f"{round(flow, 3) + 0.0:,.3f}"


def floor(result: Result) -> tuple[str, str]:
    """The row on the mesh."""
    return "Floor", f"{result.summary['area']:,.1f} m², {result.summary['triangles']:,} triangles"


def densest(result: Result) -> str:
    """The highest density of any cell, and its place."""
    highest = result.at().peak_density
    where = checks.place(result.mesh.centroids[highest.argmax()].round(1))
    names, parts = parts_of(result.mesh)
    where += on_level(result.mesh, names[parts[highest.argmax()]])
    return f"{highest.max():.2f} people/m² at {where}"


def law(result: Result) -> tuple[str, str]:
    """The row on the speed law."""
    name, capacity = result.summary["law"]["name"], result.summary["law"]["capacity"]
    most = _UNRECORDED if capacity is None else f"{capacity:.2f} people/(m·s)"
    return "Speed law", f"{name}, capacity {most}"


def peak(result: Result) -> tuple[str, str]:
    """The row on the highest mean density over a square metre."""
    summary, text = result.summary, _UNRECORDED
    if result.peak_mean_density is not None:
        text = f"{result.peak_mean_density:.2f} people/m² over 1 m²"
        if summary["peak_place"]:
            text += f" at {checks.place([round(x, 1) for x in summary['peak_place']])}"
            text += on_level(result.mesh, summary.get("peak_level"))
        if summary["area"] < _SMALL_FLOOR:
            text += "; that is much of this floor, so in a scaled model go by the densest cell"
    return "Peak density", text


def stopped(result: Result) -> tuple[str, str]:
    """The row on when and why the run ended."""
    reason = result.summary["stop_reason"] or "unfinished"
    if _is_stuck(result):
        reason = "standstill: some people never get out"
    return "Stopped", f"at {result.summary['time']:.1f} s ({reason})"


def _is_stuck(result: Result) -> bool:
    return any(warning["kind"] == "standstill" for warning in result.warnings)


def evacuation(result: Result) -> list[tuple[str, str]]:
    """The rows on the evacuation times: of everyone, of each group, and of the last person."""
    summary, groups = result.summary, result.summary["groups"]
    # Nothing then tells a time that did not come from one that was not recorded.
    is_older = result.peak_mean_density is None

    def after(time: float | None, otherwise: str) -> str:
        return otherwise if time is None else f"after {time:.1f} s"

    missing = _UNRECORDED if is_older else "not reached"
    rows = [("99 % out", after(result.evacuation_time, "not reached"))]
    for name, own in itertools.islice(groups.items(), _MOST_ROWS if len(groups) > 1 else 0):
        rows.append((f"99 % of {_short(name)} out", after(own["evacuation_time"], missing)))
    if summary["people"]["initial"] + summary["people"]["entered"] >= 1:
        last = summary["last_person_time"]
        meaning = "" if last is None else ", when less than half a person is left"
        rows.append(("Last person out", after(last, missing) + meaning))
    return rows


def levels(result: Result) -> list[tuple[str, str]]:
    """A row for each level, from the top down: when it was clear."""
    summary, rows = result.summary, []
    remaining = summary["people"]["inside"] + summary["people"]["waiting"]
    is_over = summary["stop_reason"] == "everyone left" or summary["last_person_time"] is not None
    for name, own in reversed((result.at().levels or {}).items()):
        if (time := own["clear_time"]) is None:
            text = f"not clear, with {amount(own['people'])} people on it"
        elif is_over and remaining < LAST_PERSON:
            text = f"clear after {time:.1f} s" if time else "not used"
        else:
            text = f"clear since {time:.1f} s" if time else "not used so far"
            text += ", but people may still come"
        rows.append((f"Level {_short(name)}", text))
    return rows[:_MOST_ROWS]


def stair_counts(result: Result) -> list[tuple[str, str]]:
    """A row for each stair: the people who went up and down."""
    return [
        (
            f"{result.mesh.stairs[name].kind.capitalize()} {name}",
            f"{amount(own['up'])} people up, {amount(own['down'])} down",
        )
        for name, own in (result.at().stairs or {}).items()
    ]


def stairs(result: Result) -> Rows:
    """For each stair its levels, its counts, and its strongest flows between two frames."""
    rows: Rows = []
    for name in itertools.islice(result.at().stairs or (), _MOST_ROWS):
        own = result.summary["stairs"][name]
        flows = (rate(result.flow(name, direction=way).max(initial=0)) for way in UP_DOWN)
        joins = _short(f"{own['kind']}, {own['lower']} to {own['upper']}")
        rows.append((_short(name), joins, amount(own["up"]), amount(own["down"]), *flows))
    return rows


def both_ways(
    net: float, ways: Mapping[str, float] | None, unit: str, style: Callable[[float], str] = amount
) -> str:
    """A line's count or flow, with each direction if any go backward."""
    if ways is None or style(ways["backward"]) == style(0):
        return f"{style(net)} {unit}"
    return f"{style(net)} {unit} net: " + ", ".join(f"{style(n)} {way}" for way, n in ways.items())


def aligned(rows: Sequence[tuple[str, str]]) -> str:
    """Rows of a label and a text, for a terminal."""
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:<{width}}  {text}" for label, text in rows)


def cautions(result: Result) -> list[str]:
    """What a reader must know before trusting the numbers."""
    summary = result.summary
    people, end = summary["people"], f"{summary['time']:.6g} s"
    remaining = f"{amount(people['inside'])} people inside and {amount(people['waiting'])} waiting"
    if summary["stop_reason"] is None:
        return [
            f"This run is unfinished: it was interrupted, or is still going. The page covers it up "
            f"to {end}, with {remaining}. Worse may come later."
        ]
    found = [f"{w['message'][:1].upper()}{w['message'][1:]}." for w in result.warnings]
    if _is_stuck(result):
        found.insert(0, f"The run ended in a standstill, with {remaining} at {end}.")
    elif summary["stop_reason"] == "time is up":
        found.insert(0, f"The run reached its time limit of {end}, with {remaining}.")
    elif result._steady and summary["steady"]["choked_area"] > 0:
        area = summary["steady"]["choked_area"]
        found.insert(0, f"On {area:.3g} m² of floor the flow is outside the range of its regime.")
    if result.peak_mean_density is None and not result._steady:
        found.append(
            "An earlier release began this run. It did not look for standstills or coarse meshes."
        )
    return found


def outcome(result: Result) -> Rows:
    """The headline figures."""
    summary, journey = result.summary, result.mean_journey_time()
    if result._steady:
        steady = summary["steady"]
        return [
            floor(result),
            law(result),
            ("Steady flow", f"{steady['regime']}, relative residual {steady['residual']:.1e}"),
            ("People inside", amount(summary["people"]["inside"])),
            ("Mean journey", f"{journey:.1f} s"),
            peak(result),
            ("Densest point", f"{steady['peak_density']:.2f} people/m²"),
            ("Densest triangle", densest(result)),
            ("Voids", f"{steady['void_area']:,.2f} m²"),
        ]
    journeys = "not known until everyone has left"
    if journey is not None:
        outside = journey - (result.mean_journey_time(waiting=False) or 0)
        journeys = f"{journey:.1f} s, of which {outside:.1f} s queueing outside"
    return [
        floor(result),
        law(result),
        stopped(result),
        *evacuation(result),
        *levels(result),
        ("Mean journey", journeys),
        peak(result),
        ("Densest triangle", densest(result)),
    ]


def balance(result: Result) -> Rows:
    """Where everyone is at the end. Those inside are counted afresh from the densities."""
    people = result.summary["people"]
    inside = float(result.at().density @ result.mesh.areas)
    error = people["initial"] + people["entered"] - people["left"] - inside
    return [
        ("On the floor at the start", amount(people["initial"])),
        ("+ entered", amount(people["entered"])),
        ("− left", amount(people["left"])),
        ("− inside at the end", amount(inside)),
        ("= unaccounted for", f"{error:.1e}"),
        ("Still waiting outside", amount(people["waiting"])),
    ]


def lines(result: Result) -> Rows:
    """For each line its steady flows; or its counts, and its strongest flow between two frames."""
    summary, rows = result.summary, Rows()
    style = rate if result._steady else amount
    nets = summary["steady"]["flows"] if result._steady else summary["crossings"]
    ways = (
        summary["steady"].get("flows_each_way") if result._steady else summary["crossings_each_way"]
    )
    for line in itertools.islice(result.mesh.lines, _MOST_ROWS):
        each_way = map(style, ways[line].values()) if ways else ("not recorded",) * 2
        flows = [result.flow(line)]
        if result._has_directions:
            flows = [result.flow(line, direction=way) * sign for way, sign in _WAYS.items()]
        strongest = (
            () if result._steady else (rate(max(itertools.chain(*flows), key=abs, default=0)),)
        )
        rows.append((_short(line), style(nets[line]), *each_way, *strongest))
    if len(result.mesh.lines) > _MOST_ROWS:
        rows.append((f"… and {len(result.mesh.lines) - _MOST_ROWS} more in summary.json",))
    return rows


def stages(result: Result) -> Rows:
    """The people who have completed each stage, of the routes that have several."""
    rows = (
        (_short(f"{group}: {stage}"), amount(people))
        for group, counts in (result.summary["stages"] or {}).items()
        for stage, people in counts.items()
        if len(counts) > 1
    )
    return list(itertools.islice(rows, _MOST_ROWS))


def routes(result: Result) -> Rows:
    """The people who took each route, of the groups that choose."""
    rows = (
        (_short(f"{group}: {route}"), amount(people))
        for group, counts in result.summary.get("routes", {}).items()
        for route, people in counts.items()
    )
    return list(itertools.islice(rows, _MOST_ROWS))


def settings(result: Result) -> Rows:
    """Each setting and version under its dotted key. Long ones are cut; summary.json has all."""
    summary = result.summary
    own = {key: summary[key] for key in ("versions", "mesh_sha256")}
    rows: Rows = []
    for key, table in (summary["settings"] | own).items():
        entries = _flattened(key, table)
        rows += itertools.islice(entries, _MOST_ROWS)
        if next(entries, None):
            rows.append((f"{key}…", "more in summary.json"))
    return rows


def _flattened(key: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, entry in value.items():
            yield from _flattened(f"{key}.{name}", entry)
    elif isinstance(value, list) and any(isinstance(entry, dict) for entry in value):
        for number, entry in enumerate(value, 1):
            yield from _flattened(f"{key}[{number}]", entry)
    else:
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        yield _short(key), _short(text)


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + " …"
