"""Inflow schedules and speed tables from CSV files, in the units that their headings state."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from femcrowd import checks, files
from femcrowd.arrays import Floats
from femcrowd.errors import InputError, located, note
from femcrowd.scenario.spreadsheets import Sheet
from femcrowd.scenario.tables import table

_SECOND = r"(?:s|secs?|seconds?|secondes?|sek|sekunden?|segundos?|(?:ب?ال)?(?:ثانية|ثواني?)|ث)"
_MINUTE = r"(?:mins?|minutes?|minuten|minutos?|(?:ب?ال)?(?:دقيقة|دقائق))"
_HOUR = r"(?:h|hrs?|hours?|heures?|std|stunden?|horas?|(?:ب?ال)?(?:ساعة|ساعات))"
_METRE = r"(?:m|metres?|meters?|م|متر)"
_FOOT = r"(?:ft|foot|feet)"
_TIMES = {_SECOND: 1.0, _MINUTE: 60.0, _HOUR: 3600.0}
# What is left of a heading must not look like a unit, or it is one that is not understood.
_UNIT_LIKE = re.compile(
    rf"[/%^]|\b(?:{_SECOND}|{_MINUTE}|{_HOUR}|{_FOOT}|m|m2|ms|cm|mm|km|days?|milli\w*|x? ?1000|"
    r"thousands?|hourly|daily|ppm|pph|fps|fpm|knots?)\b"
)


@dataclass(frozen=True)
class _Quantity:
    """A column: the words that head it, and the factor of each unit to the package's own."""

    name: str
    unit: str
    words: str
    units: dict[str, float]
    others: str  # words of quantities that it is mistaken for

    def is_named_by(self, heading: str) -> bool:
        text = _plain(heading)
        return bool(re.search(self.words, text)) or self._stated(text) is not None

    def _stated(self, text: str) -> float | None:
        for pattern, factor in self.units.items():
            rest, count = re.subn(rf"(?:^|\b){pattern}\b", " ", text, count=1)
            if count and not _UNIT_LIKE.search(rest):
                return factor
        return None

    def factor(self, heading: str) -> float:
        text = _plain(heading)
        factor = self._stated(text)
        is_other = re.search(self.others, text)
        if factor is None and (_UNIT_LIKE.search(text) or re.search(r"[\[(]", heading) or is_other):
            raise InputError(
                f"cannot tell the unit of the column {heading!r}; give the {self.name} in "
                f'{self.unit}, and head it "{self.name} ({self.unit})"'
            )
        return factor or 1.0

    def has_unit(self, heading: str) -> bool:
        return self._stated(_plain(heading)) is not None


_TIME = _Quantity(
    "time",
    "s",
    r"\b(?:t|time|zeit|temps|tiempo)\b|وقت|زمن",
    {**_TIMES, "(?:ms|milliseconds?)": 1e-3},
    r"\b(?:date|clock|hhmm|duration|interval|frame|step)\b",
)
_RATE = _Quantity(
    "rate",
    "people/s",
    r"rate|flow|zufluss|débit|caudal|معدل|تدفق",
    {rf"(?!{_METRE}/)\w*/{unit}": 1 / seconds for unit, seconds in _TIMES.items()},
    r"^(?!.*(?:rate|flow)).*(?:count|number|people|persons|arrivals|visitors|anzahl|personen|عدد)"
    r"|total|cumul|\bsum\b",
)
_DENSITY = _Quantity(
    "density",
    "people/m²",
    r"densi|\brho\b|ρ|dichte|كثافة",
    {rf"\w*/(?:{_METRE}2|sqm|sq {_METRE}|square {_METRE})": 1.0, rf"\w*/{_FOOT}2": 0.3048**-2},
    r"space|area|module|headway",
)
_SPEED = _Quantity(
    "speed",
    "m/s",
    r"speed|veloci|\b[uv]\b|geschwindigkeit|vitesse|سرعة",
    {
        f"{length}/{unit}": metres / seconds
        for length, metres in {_METRE: 1, "km": 1000, "cm": 0.01, _FOOT: 0.3048}.items()
        for unit, seconds in _TIMES.items()
    }
    | {"(?:kmh|kph)": 1 / 3.6, "mph": 0.44704, "mps": 1.0},
    r"flow|flux|fluss",
)


def read_inflow(
    path: str | Path, *, columns: Sequence[str | int] | None = None, decimal: str | None = None
) -> Floats:
    """The [time (s), rate (people/s)] rows of a CSV file, shape (n, 2), for `Inflow`'s `rate`.

    Args:
        columns: the headings of the two columns, or their numbers from 1, where there are more.
        decimal: "." or ",", where the numbers leave it open.
    """
    with located(path):
        rows, lines = _read(Path(path), (_TIME, _RATE), columns, decimal)
        for row in np.flatnonzero(np.diff(rows[:, 0]) < 0)[:1]:
            raise InputError(f"line {lines[row + 1]}: the time goes back; put the rows in order")
    if rows[-1, 1] > 0:
        note(f"{path}: the last rate goes on for ever; to end the inflow, add a row with rate 0")
    return rows


def read_speeds(
    path: str | Path, *, columns: Sequence[str | int] | None = None, decimal: str | None = None
) -> Floats:
    """The [density (people/m²), speed (m/s)] rows of a CSV file; see `read_inflow`."""
    with located(path):
        return _read(Path(path), (_DENSITY, _SPEED), columns, decimal)[0]


def rows_of(value: Any, folder: Path, read: Callable[..., Floats]) -> Any:
    """A scenario's rows: as they stand, or read from a file that a name or a table gives."""
    if isinstance(value, str) and re.search(r"\.[^\W\d]\w*$", value):
        value = {"file": value}
    if not isinstance(value, dict):
        return value
    options = table(value, ("file", "columns", "decimal"), required=["file"])
    return read(files.beside(folder, checks.name(options.pop("file"), "file")), **options).tolist()


def _read(
    path: Path, wanted: tuple[_Quantity, _Quantity], columns: Any, decimal: str | None
) -> tuple[Floats, list[int]]:
    data = files.read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is a workbook; save its sheet as CSV")
    sheet = Sheet(files.decode(data, errors="replace"))
    if "\ufffd" in "".join(sheet.headings.values()):
        files.decode(data)  # refuses a code page where it could hide a unit
    if columns is None:
        chosen = _find_columns(sheet, wanted)
    elif checks.is_list(columns) and len(columns) == 2:
        chosen = [sheet.column(key) for key in columns]
    else:
        raise InputError(f"columns must be two headings or numbers, not {columns!r}")
    if chosen[0] == chosen[1]:
        raise InputError("columns names one column twice; give two")
    rows, lines = sheet.numbers(chosen, decimal)
    for row, column in np.argwhere(rows < 0)[:1]:
        raise InputError(f"line {lines[row]}: the {wanted[column].name} is negative; mend it")
    headings = [sheet.headings[column] for column in chosen]
    pairs = list(zip(wanted, headings, strict=True))
    if all(
        re.search(q.words, _plain(sheet.titles)) and not q.is_named_by(h) for q, h in pairs if h
    ) and any(headings):
        raise InputError(f"line {lines[0] - 1} is neither headings nor numbers; mend or remove it")
    factors = [quantity.factor(heading) for quantity, heading in pairs]
    for quantity, heading in pairs:
        if quantity.has_unit(heading):
            continue
        if "\ufffd" in sheet.titles:
            files.decode(data)
        elsewhere = any(factor != 1 for factor in factors) or re.search(
            rf"(?:/|\bin )(?:{_MINUTE}|{_HOUR})\b", _plain(sheet.titles.replace("(", " in "))
        )
        if elsewhere:
            raise InputError(
                f"the file uses other units, and the {quantity.name} has none; "
                f'state it in its heading, as in "{quantity.name} ({quantity.unit})"'
            )
        # Any further word could be a unit in another language.
        if heading and not re.fullmatch(rf"(?:in|ال)?(?:{quantity.words})(?:ty)?", _plain(heading)):
            note(f"{path}: read the column {heading!r} as the {quantity.name} in {quantity.unit}")
    return rows * factors, lines


def _find_columns(sheet: Sheet, wanted: tuple[_Quantity, _Quantity]) -> list[int]:
    first, second = (
        [column for column, heading in sheet.headings.items() if quantity.is_named_by(heading)]
        for quantity in wanted
    )
    if len(first) == len(second) == 1 and first != second:
        return first + second
    every = list(sheet.headings)
    if len(every) == 2 and len(first) + len(second) <= 1:
        return every[::-1] if first == every[1:] or second == every[:1] else every
    listing = ", ".join(repr(heading or column + 1) for column, heading in sheet.headings.items())
    raise InputError(
        f"cannot tell which of the columns {listing} are the {wanted[0].name} and the "
        f"{wanted[1].name}; name them with columns = [FIRST, SECOND]"
    )


def _plain(heading: str) -> str:
    """A heading as lower-case words, with each way to write "per" as a slash."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold()
    text = re.sub(r"(?:[\s_()\[\],:]|(?<=[^\W\d])\.)+", " ", text).replace("^", "")
    text = re.sub(r"[ ·*]+(\w+?) ?-([12])\b", lambda m: f"/{m[1]}{m[2].strip('1')}", text)
    return re.sub(r" ?(?:/|\b(?:per|pro|par|por|في|لكل)\b) ?", "/", text).strip()
