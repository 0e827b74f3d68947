"""How far the bolts must be shortened, so that they carry their preloads with no other load.

That is a contact problem of its own. An exact solver solves it for each new preload, modulus or
friction. fitted_lengths.py interpolates between its answers, for a reduced model.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from contactrom.core.common.errors import ConvergenceError, InputError
from contactrom.core.common.progress import report_stage
from contactrom.core.common.threads import Lock
from contactrom.core.common.types import Array, Values
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.assembly import moved
from contactrom.core.exact.fitted_lengths import FittedLengths, fit, influences
from contactrom.core.exact.full_order import FullOrderModel, WarmStart
from contactrom.core.exact.moving import MovingModel, full_order
from contactrom.core.exact.settings import Settings
from contactrom.core.exact.solution import Solution
from contactrom.core.exact.tangent import Tangent
from contactrom.core.fem.affine import AffineSum, Factors
from contactrom.core.fem.loads import Loads
from contactrom.core.joints.bolts import Lengths
from contactrom.core.problem.parameters import bounds, evaluate_all

_FINGER_TIGHT = 1e-4  # of the largest preload. A bolt without any is the limit of a light one.
_ITERATIONS = 50
_Stretches = Callable[[Array], Array]


def tightened(assembled: Assembled, settings: Settings) -> Assembled:
    """Return the problem with bolts that are tightened when a point first needs it."""
    if not assembled.bolts.cuts:
        return assembled
    return assembled.with_lengths(Tightening(assembled, settings))


class _State(NamedTuple):
    """Shortenings, the stretches that they give, and about the derivative of those, if known."""

    shortenings: Array
    stretches: Array
    slopes: Any

    def towards(self, wanted: Array) -> Array:
        """Return the shortenings that would give other stretches, if the joint were linear."""
        slopes = np.eye(len(wanted)) if self.slopes is None else self.slopes
        return self.shortenings + np.linalg.lstsq(slopes, wanted - self.stretches, 1e-6)[0]


def _slack(stretches: Array, wanted: Array, shortenings: Array) -> Array:
    """Mark the bolts that carry no force, or that are plainly pushed."""
    loose = abs(stretches) < 1e-3 * wanted + 1e-11 * abs(shortenings)
    return loose | (stretches < -0.1 * stretches.max())


def _newton(stretches: _Stretches, wanted: Array, state: _State, allowed: Array) -> _State:
    """Solve by Broyden's method. Where that is slow, take Newton's step, with a line search."""
    renew = state.slopes is None
    for _ in range(_ITERATIONS):
        shortenings, now, slopes = state
        if (abs(wanted - now) <= allowed).all():
            return state
        if renew:
            size = 1e-3 * abs(now).max()
            moved = [stretches(shortenings + size * one) for one in np.eye(len(now))]
            slopes = np.transpose(moved - now) / size
        step = state._replace(slopes=slopes).towards(wanted) - shortenings
        for _ in range(10 if renew else 1):
            ahead = stretches(shortenings + step)
            gain = np.linalg.norm(wanted - ahead) / np.linalg.norm(wanted - now)
            if gain < 1 and not _slack(ahead, wanted, shortenings + step).any():
                slopes = slopes + np.outer(ahead - now - slopes @ step, step) / (step @ step)
                state = _State(shortenings + step, ahead, slopes)
                break
            step /= 2
        else:
            if renew:
                break
        renew = bool(gain > 0.5) or state.stretches is now
    raise ConvergenceError("The forces of the bolts did not settle as they were tightened.")


class _Tried:
    """The shortenings that are given, as those that are being tried."""

    arguments: tuple[Any, ...] = ()
    now: Array

    def __call__(self, values: Values) -> Array:
        return self.now


class Tightening:
    """Finds the shortenings, and remembers them. Threads take turns."""

    def __init__(self, assembled: Assembled, settings: Settings) -> None:
        self.arguments = sum(influences(assembled), ())
        self._assembled = assembled
        self._settings = settings
        self._cuts = assembled.bolts.cuts
        self._forces = [cut.force for cut in self._cuts.values()]
        self._largest = max(bounds(force)[1] for force in self._forces)
        self._known: dict[bytes, Array] = {}
        self._tried = _Tried()
        self._warm: WarmStart | None = None
        self._lock = Lock()
        self._last: _State | None = None
        self._tangent: tuple[Values, Tangent, Array, Array] | None = None

    def __call__(self, values: Values) -> Array:
        """Return the shortenings at one parameter point: (bolts,)."""
        key = self._key(values)
        with self._lock:
            if key not in self._known:
                self._known[key] = self._tighten(values)
            return self._known[key]

    def ahead(self, values: Values, other: Assembled, close_by: Values) -> Lengths:
        """Return the shortenings at a point close by, on the tangent of the tightened state."""
        lengths = _Tried()
        lengths.now = self(values)
        if self._key(close_by) == self._key(values) or not self._largest:
            return lengths
        with self._lock:
            tangent, tight, stiffness = self._linearised(values)
            self._tried.now = tight
            forces = self._bolt_forces(tangent.ahead(self._without_loads(other), close_by))
            gained = forces - self._bolt_forces(tangent.here)
        wanted = evaluate_all(self._forces, close_by) - evaluate_all(self._forces, values)
        lengths.now = lengths.now + np.linalg.solve(stiffness, wanted - gained)
        return lengths

    def _linearised(self, values: Values) -> tuple[Tangent, Array, Array]:
        """Return the tightened state's tangent and shortenings, and the forces' slopes by those."""
        if self._tangent is None or self._tangent[0] is not values:
            self._tighten(values)
            assert self._last
            self._tried.now = tight = self._last.shortenings
            tangent = self._unloaded.tangent(values, self._warm)
            here = self._bolt_forces(tangent.here)
            step = 1e-5 * abs(tight).max()
            slopes = []
            for change in step * np.eye(len(tight)):
                self._tried.now = tight + change
                slopes.append(self._bolt_forces(tangent.ahead(tangent.assembled, values)) - here)
            self._tangent = values, tangent, tight, np.transpose(slopes) / step
        return self._tangent[1:]

    def _bolt_forces(self, solution: Solution) -> Array:
        return np.array([solution.bolt_force(name) for name in self._cuts])

    def remember(self, values: Values, shortenings: Array) -> None:
        """Take note of shortenings that another process has found."""
        self._known.setdefault(self._key(values), shortenings)

    def _key(self, values: Values) -> bytes:
        return evaluate_all(self.arguments, values).tobytes()

    @cached_property
    def _unloaded(self) -> FullOrderModel | MovingModel:
        return full_order(self._assembled, self._settings, self._without_loads)

    def _without_loads(self, assembled: Assembled) -> Assembled:
        """Return the same bodies and contacts with no load, and supports that stand still."""
        size = assembled.space.size
        none = AffineSum(sparse.csr_array((size, 0)), Factors(()))
        dofs = replace(assembled.dofs, lifting=AffineSum(np.zeros((size, 0)), Factors(())))
        return replace(
            assembled.with_lengths(self._tried),
            applied=Loads(none, none, none),
            supports=replace(assembled.supports, dofs=dofs),
            regions=replace(assembled.regions, strains=(0.0,) * len(assembled.regions.strains)),
        )

    def _compliances(self, values: Values) -> Array:
        """Return each bolt's L / (E A)."""
        moduli = self._assembled.regions.stiffness(values)
        cuts = moved(self._assembled, values).bolts.cuts.values()
        return np.array([cut.slenderness / moduli[cut.swelling.argmax()] for cut in cuts])

    def _stretches(self, values: Values, shortenings: Array) -> Array:
        """Return the bolts' forces, each as the stretch that it gives its bolt."""
        self._tried.now = shortenings
        try:
            solution, self._warm = self._unloaded.solve(values, self._warm)
        except (ConvergenceError, InputError) as error:
            raise type(error)(f"While the bolts are tightened: {error}") from None
        return self._compliances(values) * self._bolt_forces(solution)

    def _tighten(self, values: Values) -> Array:
        report_stage("Tightening the bolts")
        compliance = self._compliances(values)
        preloads = evaluate_all(self._forces, values)
        largest = max(self._largest, preloads.max())
        if not largest:
            return 0 * preloads
        forces = np.maximum(preloads, _FINGER_TIGHT * largest)
        allowed = max(1e-8, 100 * self._settings.tol) * forces.max() * compliance
        stretches = partial(self._stretches, values)
        wanted = compliance * forces
        start = self._snug(stretches, wanted)
        self._last = found = _newton(stretches, wanted, start, allowed)
        return found.towards(compliance * preloads)

    def _snug(self, stretches: _Stretches, wanted: Array) -> _State:
        """Return a state in which all bolts carry a force. A gap may have to close first."""
        last = self._last
        shortenings = wanted if last is None else last.towards(wanted)
        while (slack := _slack(stretch := stretches(shortenings), wanted, shortenings)).any():
            if (shortenings[slack] > self._assembled.space.extent).any():
                raise InputError(
                    f"The bolt {list(self._cuts)[slack.argmax()]!r} carries no force however far "
                    "it is shortened. Each of its ends needs a contact, a tie or a support, and "
                    "the plane must lie between them."
                )
            shortenings = shortenings + slack * (abs(shortenings) + wanted)
        return _State(shortenings, stretch, None if last is None else last.slopes)

    @cached_property
    def fitted(self) -> FittedLengths:
        """A spline through answers in all of the ranges, for reduced models."""
        return fit(self._assembled, self._judged)

    def _judged(self, values: Values) -> tuple[Array, Array]:
        """Return the shortenings, and the matrix that takes their errors to those of the forces."""
        self._known.pop(self._key(values), None)  # so that `_last` is of this point
        shortenings = self(values)
        slopes = np.eye(len(shortenings))  # as if all other parts were rigid
        if self._last and self._last.slopes is not None:
            slopes = self._last.slopes
        force = max(*evaluate_all(self._forces, values), 0.05 * self._largest) or 1
        return shortenings, slopes / (force * self._compliances(values)[:, None])
