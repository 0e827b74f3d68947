"""What `reduce` is asked for, and the errors of the results that an engineer reads."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from contactrom.core.common.errors import InputError
from contactrom.core.common.inputs import check_choice, check_sign, number
from contactrom.core.common.types import Array
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.solution import Solution, readings_of
from contactrom.core.fem.gauges import names_of
from contactrom.engineering.realtime.galerkin.tables import DISPLACEMENT, FORCE, STRESS

LIGHT = 0.05  # of a result's largest value: the error of a smaller one is taken over this
_FAR_OFF = 4  # times tol
_OTHERS_FAR_OFF = 0.045  # for the forces and peaks of a model without outputs
# An aim is its limit over a margin. A peak's estimate comes from the residual of all the nodes, and
# is mostly several times too high. So it may exceed tol, while the validation holds the peak to it.
_LOCAL_MARGIN = 2.25


class Result(NamedTuple):
    """How to read a result, the indicator of its error, and the `LIGHT` that goes for it."""

    read: Callable[[Solution], Any]
    indicator: int
    light: float = LIGHT


RESULTS = {
    "displacement": Result(attrgetter("displacement"), DISPLACEMENT, 1e-4),
    "contact_force": Result(lambda s: [contact.force for contact in s.contacts], FORCE),
    "reaction": Result(readings_of, FORCE),
    "moment": Result(lambda s: readings_of(s, "moment"), FORCE),
    "bolt_force": Result(lambda s: readings_of(s, "bolt"), FORCE),
    "strain_energy": Result(attrgetter("strain_energy"), FORCE),
    "pressure": Result(lambda s: s.pressure * np.sqrt(s.contact_areas), STRESS),
    "peak_pressure": Result(attrgetter("peak_pressure"), STRESS),
    "von_mises": Result(attrgetter("von_mises"), STRESS),
    "peak_von_mises": Result(attrgetter("peak_von_mises"), STRESS),
}

# The results that gauges read: the kind of gauge, and what a problem must have for it.
_GAUGES = {
    "reaction": (None, "support"),
    "moment": ("moment", "support"),
    "bolt_force": ("bolt", "preload"),
}


@dataclass(frozen=True)
class Accuracy:
    """The tolerances of `reduce`.

    Attributes:
        outputs: The results that `tol` speaks of.
        peaks: The peak stresses that the problem has.
        general: Whether no outputs were named, so that all other results must be fair too.
    """

    tol: float
    pressure_tol: float | None
    outputs: tuple[str, ...]
    peaks: tuple[str, ...]
    general: bool

    @classmethod
    def checked(cls, assembled: Assembled, tol: Any, pressure_tol: Any, outputs: Any) -> Accuracy:
        """Return the accuracy that these arguments ask for."""
        check_sign(tol := number(tol, "tol"), "tol")
        if pressure_tol is not None:
            check_sign(pressure_tol := number(pressure_tol, "pressure_tol"), "pressure_tol")
        has_stress = assembled.space.dim > 1
        peaks = ("peak_pressure", "peak_von_mises") if has_stress else ("peak_pressure",)
        if outputs is None:
            return cls(tol, pressure_tol, ("displacement",), peaks, general=True)

        listed = isinstance(outputs, Iterable) and not isinstance(outputs, str)
        names = list(outputs) if listed else [outputs]
        if not names:
            raise InputError(f"outputs must name one or more of {list(RESULTS)}.")
        for name in names:
            check_choice("output", name, RESULTS)
            if "von_mises" in name and not has_stress:
                raise InputError(f"A rope has no stress field, so {name!r} cannot be an output.")
            if name in _GAUGES and not names_of(assembled.gauges, _GAUGES[name][0]):
                lacking = _GAUGES[name][1]
                raise InputError(f"The problem has no {lacking}, so {name!r} cannot be an output.")
            if name == "moment" and (assembled.space.revolved or not has_stress):
                raise InputError("An axisymmetric model has no moments, and nor has a rope.")
        return cls(tol, pressure_tol, tuple(dict.fromkeys(names)), peaks, general=False)

    @property
    def limits(self) -> dict[str, float]:
        """Result -> the estimated error above which an answer has a doubt."""
        limits = dict.fromkeys(self.outputs, _FAR_OFF * self.tol)
        if self.general:
            fair = max(_OTHERS_FAR_OFF, _FAR_OFF * self.tol)
            limits |= dict.fromkeys(("contact_force", *self.peaks), fair)
        if self.pressure_tol:
            limits["pressure"] = min(_FAR_OFF * self.pressure_tol, limits.get("pressure", np.inf))
        return limits

    @property
    def aims(self) -> dict[str, float]:
        """Result -> the estimated error that training tolerates. The keys are those of `limits`."""
        margins = dict.fromkeys(self.limits, _LOCAL_MARGIN)
        margins |= dict.fromkeys({*self.outputs, "pressure"} - set(self.peaks), _FAR_OFF)
        return {name: limit / margins[name] for name, limit in self.limits.items()}


class Scales:
    """The sizes that the results' errors are taken over, from the exact solutions seen so far.

    A result has its own size, but at least its `light` share of the largest. If the bodies are
    pressed together at every point, that floor shrinks with the load, so that the low decades of
    a range count like the high ones. In histories it is a tenth of the largest.
    """

    def __init__(self, assembled: Assembled, histories: bool) -> None:
        self.histories = histories
        young = assembled.regions.young(assembled.parameters.middle).min()
        self._stress_per_motion = young / assembled.space.extent
        self._rounding = 0.0  # a stress that a rigid motion may have
        self._largest = dict.fromkeys(RESULTS, 0.0)
        self._lightest = np.inf
        self._heaviest = 0.0

    def see(self, exact: Sequence[Solution]) -> None:
        """Take note of the loads of these solutions."""
        loads = _loads(exact)
        self._lightest = min(self._lightest, loads.min())
        self._heaviest = max(self._heaviest, loads.max())
        if not self._heaviest:
            motion = max(abs(solution.displacement).max() for solution in exact)
            self._rounding = max(self._rounding, 1e-6 * self._stress_per_motion * motion)

    @property
    def _always_pressed(self) -> bool:
        return not self.histories and self._lightest > 1e-9 * self._heaviest

    def errors(self, name: str, reduced: Sequence[Solution], exact: Sequence[Solution]) -> Array:
        """Return a result's relative error for each pair of solutions."""
        result = RESULTS[name]
        right, ours = ([np.ravel(result.read(s)) for s in side] for side in (exact, reduced))
        sizes = np.array(list(map(np.linalg.norm, right)))
        missed = np.array([np.linalg.norm(a - b) for a, b in zip(right, ours, strict=True)])
        self.see(exact)
        self._largest[name] = largest = max(self._largest[name], sizes.max())
        if name in ("contact_force", "reaction"):  # in a fit or a clamp, the pressures cancel
            largest = max(largest, 0.1 * self._heaviest)
        if "von_mises" in name and not self._heaviest:
            self._largest[name] = largest = max(largest, self._rounding)
        floor = largest * (0.1 if self.histories else result.light)
        if self._always_pressed:
            floor = floor * _loads(exact) / self._heaviest
        sizes = np.maximum(sizes, floor)
        return np.divide(missed, sizes, out=1.0 * (missed > 0), where=sizes > 0)

    def floors(self, sizes: Array) -> Array:
        """Return the same floors for the indicators, from their sizes at the training points."""
        if self._always_pressed:
            floors = np.maximum(sizes.min(axis=0) / 2, 1e-6 * sizes.max(axis=0))
        else:
            lights = np.array([RESULTS["displacement"].light, LIGHT, LIGHT])
            floors = sizes.max(axis=0) * (0.1 if self.histories else lights)
        if not self._heaviest:  # any contact force will count in full, since none is known
            stress = max(self._largest["peak_von_mises"], self._rounding)
            floors[[FORCE, STRESS]] = 0, LIGHT * stress
        return floors


def _loads(solutions: Sequence[Solution]) -> Array:
    return np.array([solution.contact_areas @ solution.pressure for solution in solutions])
