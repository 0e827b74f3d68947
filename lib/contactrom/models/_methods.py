"""Each method's usual offline stage, as one call that takes a size."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from contactrom._errors import InputError, check_choice
from contactrom._threads import one_thread
from contactrom._types import Array
from contactrom.models._base import check_solver, displacement_snapshots
from contactrom.models._clustered import ClusteredModel
from contactrom.models._domain import enrich, integration_domain
from contactrom.models._galerkin import GalerkinModel
from contactrom.models._hyper_reduced import HyperReducedModel
from contactrom.models._interpolated import InterpolatedModel, TransportModel, against_transport
from contactrom.models._model import ReducedModel
from contactrom.models._nitsche import NitscheModel
from contactrom.models._nitsche_terms import newton_snapshots
from contactrom.models._partitions import Partition, forest_partition, grid_partition
from contactrom.models._primal_dual import PrimalDualModel
from contactrom.problem._contact import Coulomb
from contactrom.reduction._arrays import norms
from contactrom.reduction._eim import eim
from contactrom.reduction._greedy_cones import cpg
from contactrom.reduction._nmf import nmf
from contactrom.reduction._pod import pod
from contactrom.solvers._exact import ExactSolver
from contactrom.solvers._solution import Solution

METHODS = (
    "galerkin",
    "nitsche",
    "cpg",
    "nmf",
    "hyper_reduced",
    "clustered",
    "transport",
    "interpolation",
)
_CLUSTERS = 3


def why_not(method: str, solver: ExactSolver) -> str | None:
    """Say why a method of `reduce` does not apply to the solver's problem, or return None."""
    check_choice("method", method, METHODS)
    problem, contact = solver.problem, solver.problem.contact
    if method in ("galerkin", "interpolation"):
        return None
    if method == "transport":
        return against_transport(problem)
    if method == "nitsche":
        if isinstance(contact.against, str) or contact.enforce == "lac":
            return "it is for rigid obstacles, without local averages"
        if isinstance(contact.friction, Coulomb):
            return "its EIM does not cover Coulomb friction"
    elif contact.friction:
        return "it has pressures only, so it takes no friction"
    elif method in ("hyper_reduced", "clustered") and solver._arrays.points.follows:
        return "it needs fixed contact pairs, as with pairing='initial' or 'nodes'"
    if solver._path.motions.size:
        return "it needs supports that stop every rigid motion"
    return None


class Offline:
    """Training solutions, and the bases that the methods of `reduce` take from them.

    Args:
        solver: The solver that made `train`. Method "nitsche" needs one with that method, and
            all but it, "galerkin" and the interpolations need "lagrange".
        train: The training solutions.
    """

    def __init__(self, solver: ExactSolver, train: Sequence[Solution]) -> None:
        check_solver(solver)
        self._solver, self._train = solver, list(train)
        if not self._train:
            raise InputError("A reduced model needs at least one training solution.")
        self._local: dict[int, Offline] = {}

    def model(self, method: str, size: int) -> ReducedModel:
        """Build a model on `size` POD modes, or on all there are. Some methods add vectors."""
        solver, train = self._solver, self._train
        if reason := why_not(method, solver):
            raise InputError(f"method={method!r} does not apply to this problem: {reason}.")
        if not isinstance(size, int | np.integer) or size < 1:
            raise InputError(f"size must be a whole number, 1 or more, not {size!r}.")
        with one_thread():
            if method == "clustered":
                return ClusteredModel(self._partition, lambda part: self._cluster(part, size))
            if method == "hyper_reduced" and self._pressures.any():
                return self._hyper_reduced(size)
            modes = self._modes[:size]
            if method in ("galerkin", "hyper_reduced"):  # with no contact there is no domain
                tol = np.clip(0.05 * self._missed[len(modes)], 1e-7, 1e-2)
                return GalerkinModel(solver, modes, train, tol)
            if method == "nitsche":
                return self._nitsche.truncated(len(modes))
            if method in ("cpg", "nmf"):
                cone = cpg(self._pressures, size=size) if method == "cpg" else None
                found = cone or nmf(self._pressures, min(size, len(train)), iterations=1000)
                return PrimalDualModel(
                    solver, modes, found.generators, start=train, supremizers=True
                )
            kind = TransportModel if method == "transport" else InterpolatedModel
            return kind(solver, modes, train)

    @cached_property
    def _snapshots(self) -> Array:
        """Each snapshot over the norm of its displacement, since errors are relative."""
        fields = np.array([solution.displacement.ravel() for solution in self._train])
        sizes = norms(fields, self._solver.inner_product())
        sizes = np.maximum(sizes, 1e-6 * sizes.max() or 1.0)
        return displacement_snapshots(self._solver, self._train) / sizes[:, None]

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        """The modes and their singular values. Free rigid motions come first, on their own.

        Mixed into other modes, a long travel to the obstacle would strain the body.
        """
        path = self._solver._path
        rigid = self._snapshots[:, path.pins] @ path.motions.T
        found = pod(self._snapshots - rigid, self._solver.inner_product())
        kept = found.singular_values > 1e-11
        modes, values = found.modes[kept], found.singular_values[kept]
        if not kept.any():  # nothing strains the bodies, and any mode will do
            anything = np.arange(len(path.motions)) * ~self._solver._arrays.elasticity.fixed
            modes, values = anything[None], np.full(1, 1e-11)
        return np.vstack([path.motions.T, modes]), np.append(np.ones(len(path.pins)), values)

    @property
    def _modes(self) -> Array:
        return self._spectrum[0]

    @cached_property
    def _missed(self) -> Array:
        """Entry N is about the relative error that N modes leave."""
        values = self._spectrum[1]
        tails = np.cumsum(np.append(values, values[-1])[::-1] ** 2)[::-1]
        return np.sqrt(tails / len(self._train))

    @cached_property
    def _pressures(self) -> Array:
        return np.array([solution.pressure for solution in self._train])

    @cached_property
    def _nitsche(self) -> NitscheModel:
        found = newton_snapshots(self._solver, [solution.parameters for solution in self._train])
        terms = [eim(term, 1e-6) for term in (found.tangent, found.normal, found.friction)]
        return NitscheModel(self._solver, self._modes, terms)

    @cached_property
    def _euclidean(self) -> tuple[Array, Array]:
        return pod(self._modes * self._spectrum[1][:, None]).modes, pod(self._pressures).modes

    def _hyper_reduced(self, size: int, layers: int = 1) -> HyperReducedModel:
        modes, pressures = (found[:size] for found in self._euclidean)
        domain = integration_domain(self._solver, modes, pressures, layers=layers)
        enriched = enrich(self._solver, modes, domain)[0]
        try:
            return HyperReducedModel(self._solver, enriched, domain, self._train)
        except InputError:  # the domain is too thin to tell the modes apart
            if layers == 3:
                raise
            return self._hyper_reduced(size, layers + 1)

    @cached_property
    def _partition(self) -> Partition:
        count = max(min(_CLUSTERS, len(self._train) // 4), 1)
        regular = len(self._solver.problem.parameters) == 1 and len(self._train) > 1
        return (grid_partition if regular else forest_partition)(self._solver, self._train, count)

    def _cluster(self, solutions: list[Solution], size: int) -> Any:
        offline = self._local.setdefault(id(solutions), Offline(self._solver, solutions))
        return offline.model("hyper_reduced", size)
