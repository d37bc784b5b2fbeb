"""The report: one HTML page that needs no other file and no network."""

import base64
import io
import warnings
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from femcrowd import checks
from femcrowd.errors import FemcrowdWarning, InputError
from femcrowd.pictures import animation, charts, plotting, report_tables
from femcrowd.pictures.result import Result
from femcrowd.results import exports, measures
from femcrowd.results.folder import FLOW_NET, REPORT
from femcrowd.results.series import checked

MOST_FRAMES = 150
FILM_BYTES = 12_000_000  # of the page, for the animation
_MODELS = {
    "continuum": "Hughes' continuum model",
    "ctm": "the cell transmission model",
    "agents": "the particle model",
    "pressure": "Hughes' model with inertia and pressure",
}


def write_report(result: Result, out: str | Path | None = None, *, threshold: float = 4.0) -> Path:
    """Write one HTML page of a result and return its path; by default report.html in its folder.

    Args:
        threshold: in people/m², for the map of the time above it.
    """
    checked(result)
    threshold = checks.non_negative(threshold, "threshold")
    if out is None:
        if result.folder is None:
            raise InputError("this result is in memory and has no folder; give the report's path")
        out = result.folder / REPORT
    path = exports.destination(out, ".html")
    model = result.summary.get("settings", {}).get("run", {}).get("model", "continuum")
    content: dict[str, Any] = {
        "model": _MODELS.get(model, f"the model {model!r}"),
        "is_smooth": model != "agents",
        "mark": exports.MARK,
        "title": result.folder.name if result.folder else path.stem,
        "summary": result.summary,
        "steady": result._steady,
        "threshold": threshold,
        "cautions": report_tables.cautions(result),
        "outcome": report_tables.outcome(result),
        "balance": report_tables.balance(result),
        "lines": report_tables.lines(result),
        "stairs": report_tables.stairs(result),
        "stages": report_tables.stages(result),
        "routes": report_tables.routes(result),
        "settings": report_tables.settings(result),
        "peak": _map(result, "density" if result._steady else "peak_density"),
        "service": {
            facility: _map(result, "level_of_service", facility=facility)
            for facility in measures.SERVICE_BOUNDS
        },
    }
    if result._steady and result.folder and (result.folder / FLOW_NET).is_file():
        content["flow_net"] = _address((result.folder / FLOW_NET).read_bytes())
    if len(result.frames) > 1:
        content |= _over_time(result, threshold)
    # Escaping is what keeps users' names as text.
    engine = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = (resources.files(__package__) / "report.html").read_text(encoding="utf-8")
    page = engine.from_string(template).render(content)
    return exports.write(path, page.encode(errors="replace"))


def _over_time(result: Result, threshold: float) -> dict[str, Any]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FemcrowdWarning)
        passed = result.summary["density"]["max"] > threshold
        above = _map(result, "time_above", threshold=threshold) if passed else None
    curves = [
        "count",
        "flow",
        "people",
        *(k for k in ("levels", "stairs") if result.summary.get(k)),
    ]
    return {
        "film": _film(result),
        "frame_count": len(result.frames),
        "above": above,
        "above_cautions": [str(w.message) for w in caught if w.category is FemcrowdWarning],
        "clearing": _map(result, "clearing_time"),
        "curves": {name: _curves(result, name) for name in curves},
    }


def _film(result: Result) -> list[dict[str, str]]:
    """The pictures of the animation, thinned until they fit."""
    numbers = animation.spaced(len(result.frames), MOST_FRAMES)
    film, shots = animation.Film(result, "density", numbers), []
    for number in numbers:
        frame, content = result.frames[number], io.BytesIO()
        film.picture(frame).save(content, "PNG")
        inside = report_tables.amount(frame.people["inside"])
        caption = f"{frame.time:.6g} s, {inside} people inside"
        shots.append({"picture": _address(content.getvalue()), "caption": caption})
    for most in range(len(shots), 1, -1):
        kept = [shots[number] for number in animation.spaced(len(shots), most)]
        if sum(len(shot["picture"]) for shot in kept) <= FILM_BYTES:
            break
    return kept


def _map(result: Result, name: str, **options: Any) -> str:
    axes = result.plot(name, ax=plotting.new_axes(result.mesh), **options)
    return _address(plotting.png_of(axes))


def _curves(result: Result, name: str) -> str:
    axes = Figure(figsize=charts.CURVE_SIZE, layout="constrained").add_subplot()
    return _address(plotting.png_of(result.plot(name, ax=axes)))


def _address(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
