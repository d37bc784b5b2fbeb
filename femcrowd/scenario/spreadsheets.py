"""Two columns of numbers from a CSV file, however it was saved. What is ambiguous is refused."""

import csv
import io
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError

_DELIMITERS = ("\t", ";", "؛", "|", ",", "،", " ")
_SIGNS = str.maketrans({"\u2212": "-", "\u066b": ".", "\u066c": "'", "\u2019": "'"})
_NUMERIC = re.compile(r"[+-]?[.,]?\d[\d.,' ]*(e[+-]?\d+)?", re.IGNORECASE)
_UNIT = re.compile(
    r"[\[(].*[\])]|[^\[(]*(/|\b(per|pro|par|por)\b|\w\^?-[12]$).*|[-–—]|(in )?(m?s|secs?|mins?|h"
    r"|hrs?|sek|std|(milli)?se[ckg][ou]nd\w*|minut\w*|hours?|heures?|stunden?|horas?|mph|kmh"
    r"|ثانية|دقيقة|ساعة)",
    re.IGNORECASE,
)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234 or 1,234


@dataclass
class Row:
    """A row's line in the file, and its trimmed cells."""

    line: int
    cells: list[str]

    @property
    def numbers(self) -> int:
        """How many of its cells look like numbers."""
        return sum(bool(_NUMERIC.fullmatch(cell)) for cell in self.cells)

    @property
    def filled(self) -> list[int]:
        """The columns that are not empty."""
        return [column for column, cell in enumerate(self.cells) if cell]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet:
    """A table under any title rows.

    Attributes:
        headings: the heading of each column that is in use; empty text if the file has none.
        titles: the text above the headings.
    """

    def __init__(self, text: str) -> None:
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
        text = "".join(char for char in text if unicodedata.category(char) != "Cf")
        text = re.sub(r"\d", lambda digit: str(int(digit[0])), text)
        stated = re.match(r'\s*"?sep=(.)', text, re.IGNORECASE)
        tried = {mark: _split(text, mark) for mark in ([stated[1]] if stated else _DELIMITERS)}
        self._delimiter = max(tried, key=lambda mark: _score(tried[mark]))
        rows = tried[self._delimiter]
        start = _first_of_data(rows)
        self._rows = [row for row in rows[start:] if not row[row.filled[0]].startswith("#")]
        above = [row for row in rows[:start] if row.filled != [0] or not row[0].startswith("#")]
        heads = self._heading_rows(above)
        self.titles = " ".join(" ".join(row.cells) for row in rows[:start] if row not in heads)
        used = sorted({column for row in (*heads, self._rows[0]) for column in row.filled})
        self.headings = {n: " ".join(row[n] for row in heads).strip(" #-–—") for n in used}
        self._names = {n: heads[0][n].strip(" #") for n in used} if heads else {}
        for row in self._rows:
            spills = [n for n in row.filled if n not in used or (heads and not self.headings[n])]
            if any(n > used[0] and _NUMERIC.fullmatch(row[n]) for n in spills):
                raise InputError(
                    f"line {row.line} has more cells than the table has columns; if its numbers "
                    "have decimal commas, separate the columns with semicolons"
                )

    def _heading_rows(self, above: list[Row]) -> list[Row]:
        """The row of headings, and a row of units under it."""
        if above and above[-1].numbers and len(above[-1].cells) > 1:
            row = above[-1]
            if len(above) > 1 or _NUMERIC.fullmatch(row[row.filled[0]]) or len(row.filled) > 1:
                raise InputError(
                    f"line {row.line}, {self._delimiter.join(row.cells)!r}, has a cell that is "
                    "empty or not a number; mend it, or remove the row"
                )
        if above and above[-1].numbers == len(above[-1].filled):
            raise InputError(f"line {above[-1].line} has one number, and needs two; add the other")
        if len(above) > 1 and len(above[-2].filled) > 1 and _holds_units(above[-1], above[-2]):
            if self._delimiter == " " and len(above[-1].filled) != len(self._rows[0].filled):
                raise InputError(
                    f"cannot tell which columns the units in line {above[-1].line} belong to; "
                    "separate the columns with commas, semicolons or tabs"
                )
            return above[-2:]
        if not above or len(above[-1].filled) < 2:
            return []
        if self._delimiter == " " and len(above[-1].filled) != len(self._rows[0].filled):
            raise InputError(
                f"cannot tell the headings in line {above[-1].line} apart; separate the columns "
                "with commas, semicolons or tabs"
            )
        return above[-1:]

    def column(self, key: Any) -> int:
        """The column with a heading, or with a number from 1."""
        if isinstance(key, str):
            wanted = unicodedata.normalize("NFKC", key).strip().casefold()
            found = [n for n, heading in self.headings.items() if heading.casefold() == wanted]
            found = found or [n for n, name in self._names.items() if name.casefold() == wanted]
            if len(found) > 1:
                raise InputError(f"two columns are headed {key!r}; choose one by its number")
            if not found:
                checks.known(key, filter(None, self.headings.values()), "column")
            return found[0]
        if checks.whole_number(key, "a column") - 1 not in self.headings:
            raise InputError(f"column {key} is empty; choose another")
        return key - 1

    def numbers(self, columns: list[int], decimal: str | None) -> tuple[Floats, list[int]]:
        """The numbers in `columns`, shape (rows, columns), and the line of each row."""
        cells = [(row.line, row[column]) for row in self._rows for column in columns]
        for line, cell in cells:
            if not _NUMERIC.fullmatch(cell):
                found = f"{cell!r} is not a number" if cell else "a cell is empty"
                mend = "give the time since the start as a number" if ":" in cell else ""
                raise InputError(f"line {line}: {found}; {mend or 'mend it, or remove the row'}")
        mark = self._decimal_mark(cells) if decimal is None else decimal
        checks.known(mark, ".,", "decimal mark")
        values = np.array([_number(line, cell, mark) for line, cell in cells])
        return values.reshape(-1, len(columns)), [row.line for row in self._rows]

    def _decimal_mark(self, cells: list[tuple[int, str]]) -> str:
        marked = [(line, cell) for line, cell in cells if set(cell) & set(".,")]
        for _, cell in marked:
            last = re.findall("[.,]", cell)[-1]
            if not _EITHER_WAY.fullmatch(cell):
                if cell.count(last) > 1:
                    return "," if last == "." else "."
                self._require_one_mark(marked, last)
                return last
        for line, cell in marked:
            if "," in cell or self._delimiter in ";؛":
                raise _ambiguous(line, cell)
        return "."

    def _require_one_mark(self, marked: list[tuple[int, str]], mark: str) -> None:
        """In a file typed with both marks, 1.200 beside 0,5 need not be twelve hundred."""
        if not any({".", ","} <= set(cell) for _, cell in marked):
            for line, cell in marked:
                if mark not in cell and _EITHER_WAY.fullmatch(cell):
                    raise _ambiguous(line, cell)


def _holds_units(row: Row, upper: Row) -> bool:
    """Whether `row` gives units to the headings in `upper`. It may leave some columns empty."""
    if len(row.filled) == 1:  # between headings and numbers it is no title, whatever it says
        return row.filled[0] in upper.filled
    return all(_UNIT.fullmatch(row[n]) for n in row.filled)


def _ambiguous(line: int, cell: str) -> InputError:
    return InputError(
        f"line {line}: {cell!r} may have decimals or thousands; "
        'say which mark is the decimal one, with decimal = "," or "."'
    )


def _number(line: int, cell: str, mark: str) -> float:
    group = f"[{',' if mark == '.' else '.'}' ]"
    whole = rf"(\d*|[1-9]\d{{0,2}}({group}\d{{3}})+)"
    if re.fullmatch(rf"[+-]?{whole}([{mark}]\d*)?(e[+-]?\d+)?", cell, re.IGNORECASE):
        value = float(re.sub(group, "", cell).replace(",", "."))
        if np.isfinite(value):
            return value
    raise InputError(
        f"line {line}: {cell!r} is not a number with the decimal mark {mark!r}; mend it"
    )


def _split(text: str, delimiter: str) -> list[Row]:
    if delimiter == " ":
        text = re.sub(r" +(?=[\[(])", "_", re.sub(r"(?m)^[ #]*(?=[^\W\d])|^ +", "", text))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, [" ".join(cell.split()) for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} is not CSV ({error}); save it as CSV") from None
    return [row for row in rows if row.filled]


def _score(rows: list[Row]) -> tuple[int, int]:
    return sum(row.numbers > 1 for row in rows), sum(len(row.filled) > 1 for row in rows)


def _first_of_data(rows: list[Row]) -> int:
    for number, row in enumerate(rows):
        if row.numbers > 1 and not row[row.filled[0]].startswith("#"):
            # A title such as "Report, 2024, 3" is known by the headings that follow it.
            below = rows[number + 1 : number + 4]
            is_title = row.numbers < len(row.filled) and not _NUMERIC.fullmatch(row[row.filled[0]])
            if not (is_title and any(not r.numbers and len(r.filled) > 1 for r in below)):
                return number
    if any(re.fullmatch(r".*\d:\d\d.*", cell) for row in rows for cell in row.cells):
        raise InputError("it holds clock times; give the time since the start as a number")
    raise InputError("no row holds two numbers; give two columns, and save the table as CSV")
