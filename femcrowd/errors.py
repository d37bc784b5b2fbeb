"""The package's own errors and warning."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_NOTES: ContextVar[list[str] | None] = ContextVar("notes", default=None)
_PARTICULARS = re.compile(r"'[^']*'|-?\d[\d.,e+-]*|(the first )?at \(|s\b")
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[+-]\d+)?"
_PLACE = re.compile(rf"\(({_NUMBER}), ({_NUMBER})\) m\b")
_MOST_ALIKE = 2  # notes that are told one by one


class FemcrowdError(Exception):
    """Any failure that femcrowd can explain."""


class InputError(FemcrowdError, ValueError):
    """Bad input. The message names the place, the cause and the mend."""

    linework: Sequence[Any] = ()  # the shapes of the plan that was refused, for a picture

    @property
    def places(self) -> list[tuple[float, float]]:
        """The positions that the message names, in metres."""
        return [(float(x), float(y)) for x, y in _PLACE.findall(str(self))]


class FemcrowdWarning(UserWarning):
    """Input was repaired, or may not do what its author meant."""


class _Important(str):
    """A note that is told first, and never folded into another."""


def note(message: str, *, important: bool = False) -> None:
    """Tell the user something without stopping. What changes the floor is `important`."""
    message = _Important(message) if important else message
    if (notes := _NOTES.get()) is None:
        warnings.warn(message, FemcrowdWarning, stacklevel=3)
    elif message not in notes:
        notes.append(message)


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """Gather this thread's notes, to be told later or elsewhere."""
    notes: list[str] = []
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)


def retell(notes: Iterable[str]) -> None:
    """Tell notes that were gathered, each with the weight that it had."""
    for message in notes:
        note(message, important=isinstance(message, _Important))


@contextmanager
def grouped_notes() -> Iterator[None]:
    """Tell the notes at the end: the important ones first, and those that are alike as one."""
    try:
        with collected_notes() as notes:
            yield
    finally:
        groups: dict[str, list[str]] = {}
        for message in sorted(notes, key=lambda message: not isinstance(message, _Important)):
            key = message if isinstance(message, _Important) else _PARTICULARS.sub("", message)
            groups.setdefault(key, []).append(message)
        for alike in groups.values():
            folded = [f"{alike[0]} (and {len(alike) - 1} more notes like this)"]
            retell(folded if len(alike) > _MOST_ALIKE else alike)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Prefix any `InputError` raised inside with `place`, such as a file or a key."""
    try:
        yield
    except InputError as error:
        placed = InputError(f"{place}: {error}")
        placed.linework = error.linework
        raise placed from error.__cause__


@contextmanager
def showing(shapes: Iterable[Any]) -> Iterator[None]:
    """Give any `InputError` raised inside the `shapes` that its places refer to."""
    try:
        yield
    except InputError as error:
        error.linework = error.linework or list(shapes)
        raise
