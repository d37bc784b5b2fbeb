"""The values of a sweep: as they are typed, as they combine, and as the table shows them."""

import csv
import io
import itertools
import json
import math
import numbers
import re
import reprlib
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from femcrowd import checks, files
from femcrowd.errors import InputError, located

Values = dict[str, Any]
MOST_RUNS = 100_000
_TOKEN = re.compile(r""" "(?:\\.|[^"\\])*" | (?<!\w)'[^']*' | . """, re.VERBOSE | re.DOTALL)
_SIGNS = str.maketrans("\u2212\uff0d\uff0e\u066b", "--..")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)


def combinations(vary: Any, cases: Any) -> list[Values]:
    """Each case with each point of the grid. The last key changes fastest."""
    if vary is None and cases is None:
        raise InputError("nothing is varied; give --vary or --cases (vary= or cases= in Python)")
    axes = {
        key: _listed(values, f"the values of {key!r}")
        for key, values in checks.named(vary, "vary").items()
    }
    if isinstance(cases, str | Path):
        cases = read_cases(Path(cases))
    listed = [{}] if cases is None else _listed(cases, "cases")
    listed = [checks.named(case, "each case") for case in listed]
    for key in axes.keys() & {key for case in listed for key in case}:
        raise InputError(f"{key!r} is both varied and set by a case; keep one")
    if (count := len(listed) * math.prod(map(len, axes.values()))) > MOST_RUNS:
        raise InputError(f"that makes {count:,} runs, and the limit is {MOST_RUNS:,}; vary less")
    points = [dict(zip(axes, point, strict=True)) for point in itertools.product(*axes.values())]
    return [case | point for case in listed for point in points]


def _listed(values: Any, what: str) -> list[Any]:
    is_single = isinstance(values, str | bytes | Mapping) or getattr(values, "ndim", 1) == 0
    if is_single or not isinstance(values, Iterable):
        raise InputError(f"{what} must be a list, not {reprlib.repr(values)}; put it in brackets")
    if not (listed := list(itertools.islice(values, MOST_RUNS + 1))):
        raise InputError(f"{what} are an empty list; give at least one")
    return listed


def parse_values(text: str) -> list[Any]:
    """Values with commas between them. Commas in brackets and quotes belong to a value."""
    pieces, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in "[{") - (token in "]}")
        if token == "," and not depth:
            pieces.append("")
        else:
            pieces[-1] += token
    return [parse_value(piece) for piece in pieces]


def parse_value(text: str) -> Any:
    """A value as TOML writes it. Text needs no quotes, and `none` is None."""
    text = text.strip()
    if not text:
        raise InputError("a value is empty; remove the extra comma, or write none")
    if text.lower() in ("none", "true", "false"):
        return {"true": True, "false": False}.get(text.lower())
    if _NUMBER.fullmatch(number := text.translate(_SIGNS)):
        return int(number) if number.lstrip("+-").isdigit() else float(number)
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except ValueError:
        if text[0] in "[{\"'":
            raise InputError(f"{text!r} is no TOML value; check its brackets and quotes") from None
        return text
    return value if isinstance(value, str | int | float | list | dict) else text  # not a date


def read_cases(path: Path) -> list[Values]:
    """A CSV file with keys as headings and a case in each row. An empty cell sets nothing."""
    with located(path):
        text = files.read_text(path)
        stated = re.match(r'\s*"?sep=(.)"?.*', text)
        text = text[stated.end() :] if stated else text
        heading = re.search(r"(?m)^[^#\n]*\w.*", text)
        mark = stated[1] if stated else max(",;\t|", key=(heading[0] if heading else "").count)
        reader = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True, strict=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise InputError(f"line {reader.line_num} is not CSV ({error}); mend it") from None
        rows = [(line, row) for line, row in rows if any(row) and not row[0].startswith("#")]
        if len(rows) < 2:
            raise InputError("it needs a row of keys, and under it a row for each case")
        keys = rows[0][1]
        for key in filter(None, keys):
            if keys.count(key) > 1:
                raise InputError(f"two columns are headed {key!r}; keep one")
        return [_case(line, keys, cells, mark) for line, cells in rows[1:]]


def _case(line: int, keys: list[str], cells: list[str], mark: str) -> Values:
    with located(f"line {line}"):
        filled = [(key, cell) for key, cell in itertools.zip_longest(keys, cells) if cell]
        for key, cell in filled:
            if not key:
                raise InputError(
                    f"{cell!r} has no key above it; begin the file with the row of keys, and put "
                    "a value that holds commas in quotes"
                )
            is_grouped = mark == ";" and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell)
            if is_grouped or re.fullmatch(r"[+-]?[\d.]+,[\d.,]+", cell):
                raise InputError(
                    f"{cell!r} may have decimals or thousands; write numbers as 1.2 or 1200"
                )
        return {key: parse_value(cell) for key, cell in filled}


def plain(value: Any) -> Any:
    """`value` in TOML's types, as far as it has them."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    return [plain(entry) for entry in value] if checks.is_list(value) else value


def shown(value: Any) -> Any:
    """`value` in JSON's types. Anything else becomes text: its name, or how Python prints it."""
    value = plain(value)
    if isinstance(value, dict):
        return {str(key): shown(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [shown(entry) for entry in value]
    if value is None or isinstance(value, int) or (isinstance(value, str) and value.isprintable()):
        return value
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else str(value)
    text = value if isinstance(value, Path) else getattr(value, "__name__", None) or repr(value)
    return re.sub(r" at 0x[0-9a-fA-F]+", "", str(text))


def as_text(value: Any) -> str:
    """A `shown` value in one cell."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
