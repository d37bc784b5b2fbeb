"""The package's own errors and warning."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_NOTES: ContextVar[list[str] | None] = ContextVar("notes", default=None)


class FemcrowdError(Exception):
    """Any failure that femcrowd can explain."""


class InputError(FemcrowdError, ValueError):
    """Bad input. The message names the place, the cause and the mend."""


class FemcrowdWarning(UserWarning):
    """Input was repaired, or may not do what its author meant."""


def note(message: str) -> None:
    """Tell the user something without stopping."""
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


@contextmanager
def located(place: object) -> Iterator[None]:
    """Prefix any `InputError` raised inside with `place`, such as a file or a key."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__
