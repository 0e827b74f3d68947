"""The two errors that contactrom raises, and its warning."""

import inspect
import warnings
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any


class _Error(Exception):
    """After a sweep, `solutions` holds one entry a point, with None where the solve failed."""

    def __init__(self, message: str = "", solutions: Sequence[Any] | None = None) -> None:
        super().__init__(message)
        self.solutions = solutions or []


class InputError(_Error, ValueError):
    """The input is wrong. The message names the cause and the mend."""


class ConvergenceError(_Error, RuntimeError):
    """A solver missed its tolerance. After a sweep or a history, `solutions` holds the rest."""


class AccuracyWarning(UserWarning):
    """An answer may be far off. The message names the cause and the mend."""


def warn(message: str) -> None:
    """Give an AccuracyWarning, at the line that called into this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] == "contactrom":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Return the error for a name that does not exist, with the near and the known names."""
    names = sorted(map(str, known))
    by_lower = {candidate.lower(): candidate for candidate in names}
    near = [by_lower[match] for match in get_close_matches(str(name).lower(), by_lower)]
    hint = f" Did you mean {' or '.join(map(repr, near))}?" if near else ""
    listing = f"Known: {', '.join(map(repr, names))}." if names else "There are none."
    return InputError(f"Unknown {kind} {name!r}.{hint} {listing}")


def check_choice(kind: str, name: object, known: Iterable[str]) -> None:
    """Raise unless `name` is one of `known`."""
    names = list(known)
    if not isinstance(name, str) or name not in names:
        raise unknown(kind, name, names)
