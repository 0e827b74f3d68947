"""The bolts' shortenings as a spline, so that a reduced model needs no exact solve for them."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from contactrom.core.common.errors import ConvergenceError, InputError, warn
from contactrom.core.common.types import Array, Values
from contactrom.core.exact.assembled import Assembled
from contactrom.core.fem.affine import Factors
from contactrom.core.linalg.spline import Spline
from contactrom.core.problem.contact import friction_values
from contactrom.core.problem.field import factors_of
from contactrom.core.problem.obstacles import placement
from contactrom.core.problem.parameters import Parameter, Scalar, slopes

_ROUND = 16  # points at which the spline is checked, before they join it
_ROUNDS = 15
_AIM = 2e-4  # the spline's error in a bolt's force, over the largest preload
_FAIR = 4e-3  # above this, it gets a warning


def influences(assembled: Assembled) -> tuple[tuple[Scalar, ...], tuple[Scalar, ...]]:
    """Return the scalars that the shortenings depend on: the loads, and the others that vary.

    The parts are springs in series, so a load is a preload over a modulus.
    """
    regions = assembled.regions
    moduli = [material.young for material in regions.materials]
    loads = [cut.force / young for cut in assembled.bolts.cuts.values() for young in moduli]
    others: list[Any] = [material.poisson for material in regions.materials]
    others += assembled.morphing.amounts if assembled.morphing else ()
    for scale in filter(None, regions.scales):
        others += [scale.factor, *scale.about]
    for part in assembled.points.parts:
        threshold, coefficient = friction_values(part.contact)
        others += [coefficient, *placement(part.contact.against)]
        others += [threshold / moduli[0]] if threshold else []
        others += factors_of(part.contact.clearance or ())
    return tuple(dict.fromkeys(loads)), tuple(dict.fromkeys(filter(slopes, others)))


class FittedLengths:
    """The spline through `shortenings`, (count, bolts), at `points`, (count, parameters).

    Attributes:
        proportional: Whether twice the loads take twice the shortenings, as they do without gaps.
            Then the spline needs only their ratios.
        miss: Its largest error at points that it did not know yet, as for `_AIM`.
    """

    def __init__(
        self, assembled: Assembled, points: Array, shortenings: Array, proportional: Any, miss: Any
    ) -> None:
        loads, others = influences(assembled)
        self.arguments = loads + others
        self.points = points
        self.shortenings = shortenings
        self.proportional = bool(proportional)
        self.miss = float(miss)
        self.fitted = self
        self._loads = len(loads)
        self._influences = Factors.of(self.arguments)
        by_name: Any = dict(zip(assembled.parameters.by_name, points.T, strict=True))
        places, sizes = self._places(by_name)
        places = places + np.zeros((len(points), 1))
        loaded = np.ravel(sizes > 0) | np.full(len(points), not np.any(sizes))
        spread = np.ptp(places[loaded], axis=0)
        self._widths = np.where(spread > 1e-9 * abs(places).max(axis=0), spread, np.inf)
        rows = shortenings / np.where(sizes, sizes, 1)
        self._spline = Spline(places[loaded] / self._widths, rows[loaded])

    def _places(self, values: Values) -> tuple[Array, Any]:
        """Return the spline's coordinates, (..., influences), and the factor of its rows."""
        places = self._influences(values).T
        if not self.proportional:
            return places, 1.0
        size = places[..., : self._loads].sum(axis=-1, keepdims=True)
        places[..., : self._loads] /= np.where(size, size, 1)
        return places, size

    def __call__(self, values: Values) -> Array:
        """Return (bolts,), or (bolts, points) if the values are arrays."""
        places, sizes = self._places(values)
        spline = self._spline if places.ndim == 1 else self._spline.at_rows
        return (spline(places / self._widths) * sizes).T


def fit(assembled: Assembled, solve: Callable[[Values], tuple[Array, Array]]) -> FittedLengths:
    """Add rounds of exact answers, until the spline foretells a round well.

    `solve` returns the shortenings, and the matrix that takes their errors to relative forces.
    """
    parameters = assembled.parameters.by_name
    random = np.random.default_rng(0)
    points: list[list[float]] = []
    found: list[Array] = []
    splines: list[FittedLengths] = []
    for _ in range(_ROUNDS):
        shares = random.random((_ROUND, len(parameters)))
        shares = np.where(random.random(shares.shape) < 0.3, shares.round(), shares)
        misses = []
        for row in shares:
            point = list(map(_within, parameters.values(), row))
            values = dict(zip(parameters, point, strict=True))
            with suppress(ConvergenceError, InputError):  # then no exact solve has an answer
                shortenings, to_forces = solve(values)
                misses.append([abs(to_forces @ (s(values) - shortenings)).max() for s in splines])
                points.append(point)
                found.append(shortenings)
        if not found:
            raise ConvergenceError("The bolts could not be tightened anywhere in the ranges.")
        worst = np.max(misses, axis=0) if splines and misses else np.ones(2)
        known = assembled, np.array(points), np.array(found)
        splines = [FittedLengths(*known, form, miss) for form, miss in enumerate(worst)]
        if worst.min() <= _AIM:
            break
    if worst.min() > _FAIR:
        warn(
            f"A model may have a bolt's preload off by {worst.min():.1%} of the largest. Narrow "
            "the ranges of the preloads, moduli, clearances or friction, so that no part lifts off."
        )
    return splines[worst.argmin()]


def _within(parameter: Parameter, share: float) -> float:
    """Return the value that lies this share of the way through a range."""
    if parameter.log:
        return parameter.low ** (1 - share) * parameter.high**share
    return (1 - share) * parameter.low + share * parameter.high
