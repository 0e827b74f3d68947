"""Turning the doubts about solutions into few warnings."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from contactrom._errors import warn
from contactrom.solvers._doubts import LIGHT
from contactrom.solvers._solution import Solution

_QUIET = ContextVar("quiet", default=False)
_OF_THE_ONSET = "coarse", "chords"  # on any mesh, the first touch is too small to be resolved


@contextmanager
def quietly() -> Iterator[None]:
    """Hold the warnings back, for a caller that tells of all its solutions at once."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


def tell(outcomes: Iterable[object], told: set[str] | None = None, light: float = LIGHT) -> None:
    """Warn once of each kind of doubt about the solutions among these, unless it was `told`.

    Below the share `light` of the largest load, a contact zone need not be resolved.
    """
    solutions = [found for found in outcomes if isinstance(found, Solution)]
    kinds = dict.fromkeys(kind for solution in solutions for kind in solution.doubts)
    if _QUIET.get() or not kinds:
        return
    told = set() if told is None else told
    loads = [solution.contact_areas @ solution.pressure for solution in solutions]
    ranked = sorted(zip(loads, solutions, strict=True), key=lambda pair: -pair[0])
    for kind in (kind for kind in kinds if kind not in told):
        least = light * max(loads) * (kind in _OF_THE_ONSET)
        if struck := [s for load, s in ranked if kind in s.doubts and load >= least]:
            example = struck[0].parameters
            where = f" This holds at {len(struck)} of {len(loads)} points, as at {example}."
            told.add(kind)
            warn(struck[0].doubts[kind] + where * (len(loads) > 1))
