"""What all reduced models share: the projected elastic problem, and the way to a Solution."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from contactrom._errors import ConvergenceError, InputError
from contactrom._types import Array, Values
from contactrom.fem._coefficients import Coefficients
from contactrom.fem._contact_points import Constraint
from contactrom.fem._discretisation import Discretisation
from contactrom.reduction._arrays import as_rows, orthonormal
from contactrom.solvers._exact import ExactSolver
from contactrom.solvers._solution import Bodies, Interface, Solution


def displacement_snapshots(solver: ExactSolver, solutions: Iterable[Solution]) -> Array:
    """Return one row a solution: its displacement minus the one without contact and loads.

    What remains is zero on the supports, as the modes of a reduced model must be.
    """
    return _without_lifting(solver._arrays, solutions)


def _without_lifting(arrays: Discretisation, solutions: Iterable[Solution]) -> Array:
    support = arrays.elasticity.coefficients.support
    rows = [s.displacement.ravel() - support(s.parameters) @ arrays.lifting for s in solutions]
    return as_rows(rows, width=arrays.elasticity.size) * ~arrays.elasticity.fixed


def arrays_of(solver: ExactSolver, method: str, user: str) -> Discretisation:
    """Return the solver's arrays, if it uses the method that `user` builds on."""
    if not isinstance(solver, ExactSolver) or solver._method != method:
        raise InputError(f"{user} needs an ExactSolver with method={method!r}.")
    return solver._arrays


def frictionless(solver: ExactSolver, user: str) -> Discretisation:
    """Return the arrays of a solver with multipliers, if its problem has no friction."""
    arrays = arrays_of(solver, "lagrange", user)
    if solver.problem.contact.friction:
        raise InputError(f"{user} is for contact without friction: it has pressures only.")
    return arrays


def checked_modes(arrays: Discretisation, modes: Any) -> Array:
    """Return the modes, orthonormal in H1, after checking that they respect the supports."""
    elasticity = arrays.elasticity
    modes = as_rows(modes, "modes", width=elasticity.size)
    if not len(modes):
        raise InputError("A reduced model needs at least one mode.")
    if abs(modes[:, elasticity.fixed]).max(initial=0) > 1e-6 * abs(modes).max():
        raise InputError("The modes move the supports. Build them from displacement_snapshots.")
    return orthonormal(modes * ~elasticity.fixed, elasticity.inner_product()) * ~elasticity.fixed


@dataclass(frozen=True)
class Projection:
    """The linear part on a basis whose first vectors are the lifting of the supports.

    Reduced coordinates are the supports' factors, which are known, and then the modes' weights.
    """

    coefficients: Coefficients
    matrices: Array  # (regions, basis, basis), with Nitsche's terms if there are any
    energies: Array  # the same without them
    loads: Array  # (basis, load vectors)

    @classmethod
    def onto(cls, arrays: Discretisation, basis: Array, tests: Array | None = None) -> Projection:
        """Project the assembled arrays. The test functions are the basis, unless given."""
        elasticity, tests = arrays.elasticity, basis if tests is None else tests
        matrices = energies = np.array([tests @ (matrix @ basis.T) for matrix in arrays.matrices])
        if tests is not basis or arrays.matrices is not elasticity.matrices:
            energies = np.array([basis @ (matrix @ basis.T) for matrix in elasticity.matrices])
        return cls(elasticity.coefficients, matrices, energies, tests @ elasticity.load_vectors)

    def first(self, count: int) -> Projection:
        """Keep the first vectors of the basis."""
        square = np.s_[:, :count, :count]
        return Projection(
            self.coefficients, self.matrices[square], self.energies[square], self.loads[:count]
        )

    def system(self, values: Values) -> tuple[Array, Array, Array]:
        """Return the known coordinates, and the matrix and load of the unknown ones."""
        known = self.coefficients.support(values)
        matrix = np.einsum("r,rij->ij", self.coefficients.stiffness(values), self.matrices)
        load = self.loads @ self.coefficients.load(values) - matrix[:, : len(known)] @ known
        return known, matrix[len(known) :, len(known) :], load[len(known) :]

    def strain_energy(self, coordinates: Array, values: Values) -> float:
        """Return the strain energy of the field with these coordinates."""
        energies = self.energies @ coordinates @ coordinates
        return float(self.coefficients.stiffness(values) @ energies) / 2


@dataclass(frozen=True)
class Starts:
    """Data of the training solutions, to start an iteration from that of the nearest."""

    ranges: dict[str, float]
    points: Array  # each parameter divided by its range
    rows: Array

    @classmethod
    def of(cls, arrays: Discretisation, solutions: Sequence[Solution], rows: Array) -> Starts:
        """Attach one row to each solution's parameter values."""
        ranges = {n: p.high - p.low for n, p in arrays.elasticity.problem.parameters.items()}
        points = [[s.parameters[n] / ranges[n] for n in ranges] for s in solutions]
        return cls(ranges, np.array(points or [[0.0] * len(ranges)]), rows)

    @classmethod
    def weights(cls, arrays: Discretisation, modes: Array, solutions: Sequence[Solution]) -> Starts:
        """Project the solutions on orthonormal modes. With none, every start is zero."""
        if not solutions:
            return cls.of(arrays, solutions, np.zeros((1, len(modes))))
        tests = arrays.elasticity.inner_product() @ modes.T
        return cls.of(arrays, solutions, _without_lifting(arrays, solutions) @ tests)

    def nearest(self, values: Values) -> Array:
        """Return the row of the nearest training point."""
        apart = self.points - [values[name] / width for name, width in self.ranges.items()]
        return self.rows[np.einsum("ij,ij->i", apart, apart).argmin()]


@dataclass(frozen=True)
class Answer:
    """The result of an online stage."""

    coordinates: Array
    contact_force: Array | None  # None leaves it to be summed from the pressures
    iterations: int
    multipliers: Array | None = None


class ReducedModel(ABC):
    """A fast approximation of a problem over the ranges of its parameters."""

    def __init__(self, arrays: Discretisation, modes: Any, tested: Array | None = None) -> None:
        """With `tested`, the modes are test functions on those unknowns alone."""
        self.problem = arrays.elasticity.problem
        # These three grow with the mesh. The online stage reads none of them.
        self._arrays = arrays
        self._basis = np.vstack([arrays.lifting, checked_modes(arrays, modes)])
        self._all_traces = arrays.trace @ self._basis.T
        tests = (
            None
            if tested is None
            else self._basis * np.isin(np.arange(self._basis.shape[1]), tested)
        )
        self._projection = Projection.onto(arrays, self._basis, tests)

    @property
    def size(self) -> int:
        """The number of displacement modes."""
        return len(self._projection.loads) - len(self._projection.coefficients.supports)

    def solve(self, values: Values | None = None, *, extrapolate: bool = False) -> Solution:
        """Solve at one parameter value, which must be in range unless `extrapolate` is set."""
        point = self.problem._point(values)
        for name, parameter in self.problem.parameters.items():
            slack = 1e-9 * (parameter.high - parameter.low)
            if not (extrapolate or parameter.low - slack <= point[name] <= parameter.high + slack):
                raise InputError(
                    f"{name} = {point[name]:g} lies outside the model's range {parameter.low:g} "
                    f"to {parameter.high:g}. Pass extrapolate=True to solve it all the same."
                )
        answer = self._answer(point)
        return Solution(
            point,
            self._projection.strain_energy(answer.coordinates, point),
            answer.iterations,
            lambda: Bodies.of(self._arrays, point, answer.coordinates @ self._basis),
            lambda: self._interface(point, answer),
            answer.contact_force,
        )

    def _answer(self, point: Values) -> Answer:
        try:
            return self._online(point)
        except (ConvergenceError, np.linalg.LinAlgError) as error:
            raise ConvergenceError(f"The reduced model failed at {point}. {error}") from None

    def _interface(self, values: Values, answer: Answer) -> Interface:
        points, count = self._arrays.points, len(answer.coordinates)
        trace = self._all_traces[:, :count] @ answer.coordinates
        constraint = points.constraint(values, trace)
        force = self._forces(answer, constraint, trace)
        return Interface.of(points.place(values), constraint, trace, force)

    @abstractmethod
    def _online(self, values: Values) -> Answer:
        """Solve the reduced problem."""

    @abstractmethod
    def _forces(self, answer: Answer, constraint: Constraint, trace: Array) -> Array:
        """Return the force at every contact point."""
