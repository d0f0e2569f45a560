"""The errors and warnings that countlib raises."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from inspect import currentframe
from numbers import Integral
from pathlib import Path

_Notes = list[tuple[str, type[Warning]]]
_COLLECTED: ContextVar[_Notes | None] = ContextVar("collected", default=None)


class DataError(ValueError):
    """The data or the formula cannot be used. The message says where and what to do."""


class FitWarning(UserWarning):
    """A result needs attention. A fit repeats the message in its summary."""


class DataWarning(FitWarning):
    """Rows were left out, or something about a file had to be assumed."""


def warn(message: str, category: type[Warning] = FitWarning) -> None:
    """Warn at the user's own line, however deep in the package the cause was found."""
    if (collected := _COLLECTED.get()) is not None:
        collected.append((message, category))
        return
    package = str(Path(__file__).parent)
    frame, level = currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[_Notes]:
    """Keep the package's warnings in a list. Unlike `catch_warnings`, it is safe in threads."""
    notes: _Notes = []
    token = _COLLECTED.set(notes)
    try:
        yield notes
    finally:
        _COLLECTED.reset(token)


def listing(items: Iterable[object], most: int = 6) -> str:
    """Join the first few items for a message."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def suggestion(name: str, known: Iterable[object]) -> str:
    """The nearest known name, or else the choices, as a sentence."""
    names = [str(item) for item in known]
    by_lower_case = {item.lower(): item for item in names}
    near = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    if near:
        return f"Did you mean {by_lower_case[near[0]]!r}?"
    return f"Choose from: {listing(names, 12)}."


def require_choice(argument: str, value: str, choices: Iterable[str]) -> None:
    """Refuse an option that is not one of `choices`."""
    choices = list(choices)
    if value not in choices:
        raise ValueError(f"{argument} must be one of {choices}, not {value!r}.")


def require_whole(argument: str, value: object, least: int, most: float = float("inf")) -> None:
    """Refuse an option that is not a whole number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{argument} must be a whole number of at least {least}, not {value!r}.")
    if int(value) > most:
        raise DataError(f"{argument} is {int(value):,}, and the limit is {most:,}.")


def require_fraction(argument: str, value: float) -> None:
    """Refuse an option that is not strictly between 0 and 1."""
    if not 0 < value < 1:
        raise ValueError(f"{argument} must lie between 0 and 1, not {value!r}.")
