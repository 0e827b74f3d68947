"""The methods of `reduce` by name: each one's usual offline stage, and the problems that it takes.

The papers leave choices open, such as how many pressure generators go with so many modes. Ours
stand here, so that papers/ holds only what the papers say.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from contactrom.core.bases.eim import eim
from contactrom.core.bases.pod import pod
from contactrom.core.common.errors import InputError
from contactrom.core.common.inputs import check_choice, check_count
from contactrom.core.common.threads import one_thread
from contactrom.core.common.types import Array
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.solution import Solution
from contactrom.core.exact.solver import ExactSolver
from contactrom.core.problem.contact import Coulomb
from contactrom.core.reduced.model import ReducedModel
from contactrom.engineering.realtime.galerkin.model import GalerkinModel
from contactrom.engineering.realtime.interpolated import (
    InterpolatedModel,
    TransportModel,
    against_transport,
)
from contactrom.engineering.realtime.training import Training
from contactrom.papers.cpg.cones import cpg, nmf
from contactrom.papers.cpg.method import PrimalDualModel
from contactrom.papers.hhr.clustering import Partition, forest_partition, grid_partition
from contactrom.papers.hhr.domain import integration_domain
from contactrom.papers.hhr.local_models import ClusteredModel
from contactrom.papers.hhr.method import HyperReducedModel, enrich
from contactrom.papers.nitsche.method import NitscheModel
from contactrom.papers.nitsche.terms import newton_snapshots

OfflineStage = Callable[[Training, int], ReducedModel]  # builds a model on so many modes
Limit = Callable[[Assembled], str | None]  # says why a method does not apply, or returns None


@dataclass(frozen=True)
class Method:
    """A method of `reduce`.

    Attributes:
        offline: Its usual offline stage. `richer` is the same at a dearer second setting.
        limits: What it needs of a problem.
        solver: The method of the exact solver that trains it.
    """

    offline: OfflineStage
    richer: OfflineStage
    limits: tuple[Limit, ...] = ()
    solver: str = "lagrange"


def needs_no_friction(assembled: Assembled) -> str | None:
    """The limit of a method that has no shear."""
    if assembled.points.has_friction:
        return "it has pressures only, so it takes no friction"
    return None


def needs_supports(assembled: Assembled) -> str | None:
    """The limit of a method that inverts the reduced stiffness."""
    if assembled.rigid_motions.size:
        return "it needs supports that stop every rigid motion"
    return None


def _needs_rigid_obstacle(assembled: Assembled) -> str | None:
    contacts = [part.contact for part in assembled.points.parts]
    if any(isinstance(c.against, str) or c.enforce == "lac" for c in contacts):
        return "it is for rigid obstacles, without local averages"
    if any(isinstance(contact.friction, Coulomb) for contact in contacts):
        return "its EIM does not cover Coulomb friction"
    return None


def _needs_fixed_pairs(assembled: Assembled) -> str | None:
    if assembled.space.dim == 1:
        return "it needs a contact boundary, which a rope has not"
    if assembled.points.depends_on_displacement:
        return "it needs fixed contact pairs, as with pairing='initial' or 'nodes'"
    return None


def quadrature_for(training: Training, size: int) -> float:
    """Return a tolerance for the quadrature, well below the error that so many modes leave."""
    return float(np.clip(0.05 * training.missed[min(size, len(training.modes))], 1e-7, 1e-2))


def _galerkin(training: Training, size: int, all_points: bool = False) -> GalerkinModel:
    tol = 0 if all_points else quadrature_for(training, size)
    return GalerkinModel(training.solver, training.modes[:size], training.solutions, tol)


def _nitsche(training: Training, size: int) -> NitscheModel:
    return training.once(_largest_nitsche).truncated(min(size, len(training.modes)))


def _largest_nitsche(training: Training) -> NitscheModel:
    steps = newton_snapshots(training.solver, [s.parameters for s in training.solutions])
    terms = [eim(term, 1e-6) for term in (steps.tangent, steps.normal, steps.friction)]
    return NitscheModel(training.solver, training.modes, terms)


def _nitsche_without_eim(training: Training, size: int) -> NitscheModel:
    return NitscheModel(training.solver, training.modes[:size])


def _cpg(training: Training, size: int, wider: int = 1) -> PrimalDualModel:
    return _on_cone(training, size, cpg(training.pressures, size=wider * size).generators)


def _nmf(training: Training, size: int, wider: int = 1) -> PrimalDualModel:
    count = min(wider * size, len(training.solutions))
    return _on_cone(training, size, nmf(training.pressures, count, iterations=1000).generators)


def _on_cone(training: Training, size: int, cone: Array) -> PrimalDualModel:
    modes = training.modes[:size]
    return PrimalDualModel(training.solver, modes, cone, start=training.solutions, supremizers=True)


def _hyper_reduced(training: Training, size: int, layers: int = 1) -> ReducedModel:
    if not training.pressures.any():  # with no contact there is no domain
        return _galerkin(training, size)
    modes, pressures = (basis[:size] for basis in training.once(_euclidean_modes))
    domain = integration_domain(training.solver, modes, pressures, layers=layers)
    enriched = enrich(training.solver, modes, domain)[0]
    try:
        return HyperReducedModel(training.solver, enriched, domain, training.solutions)
    except InputError:  # the domain is too thin to tell the modes apart
        if layers == 3:
            raise
        return _hyper_reduced(training, size, layers + 1)


def _euclidean_modes(training: Training) -> tuple[Array, Array]:
    """Return the POD modes of the displacement and of the pressure, in the Euclidean norm."""
    modes, singular_values = training.spectrum
    return pod(modes * singular_values[:, None]).modes, pod(training.pressures).modes


def _clustered(training: Training, size: int, layers: int = 1) -> ClusteredModel:
    partition, local = training.once(_clusters)
    return ClusteredModel(partition, lambda part: _hyper_reduced(local[id(part)], size, layers))


def _clusters(training: Training) -> tuple[Partition, dict[int, Training]]:
    """Return up to three clusters, and each one's training by the id of its list of solutions."""
    solutions = training.solutions
    count = max(min(3, len(solutions) // 4), 1)
    regular = len(training.assembled.parameters.by_name) == 1 and len(solutions) > 1
    partition = (grid_partition if regular else forest_partition)(training.solver, solutions, count)
    return partition, {id(part): Training(training.solver, part) for part in partition.clusters}


def _interpolation(training: Training, size: int, wider: int = 1) -> InterpolatedModel:
    return InterpolatedModel(training.solver, training.modes[: wider * size], training.solutions)


def _transport(training: Training, size: int, wider: int = 1) -> TransportModel:
    return TransportModel(training.solver, training.modes[: wider * size], training.solutions)


_CONE_LIMITS = needs_no_friction, needs_supports
_DOMAIN_LIMITS = needs_no_friction, _needs_fixed_pairs, needs_supports
METHODS = {
    "galerkin": Method(_galerkin, partial(_galerkin, all_points=True)),
    "nitsche": Method(
        _nitsche, _nitsche_without_eim, (_needs_rigid_obstacle, needs_supports), "nitsche"
    ),
    "cpg": Method(_cpg, partial(_cpg, wider=2), _CONE_LIMITS),
    "nmf": Method(_nmf, partial(_nmf, wider=2), _CONE_LIMITS),
    "hyper_reduced": Method(_hyper_reduced, partial(_hyper_reduced, layers=2), _DOMAIN_LIMITS),
    "clustered": Method(_clustered, partial(_clustered, layers=2), _DOMAIN_LIMITS),
    "transport": Method(_transport, partial(_transport, wider=5), (against_transport,)),
    "interpolation": Method(_interpolation, partial(_interpolation, wider=5)),
}


def why_not(method: str, solver: ExactSolver) -> str | None:
    """Say why a method of `reduce` does not apply to the solver's problem, or return None."""
    check_choice("method", method, METHODS)
    if solver.assembled.morphing and method != "galerkin":
        return "it needs a fixed mesh, and the problem has a morph"
    reasons = (limit(solver.assembled) for limit in METHODS[method].limits)
    return next(filter(None, reasons), None)


class Offline:
    """Training solutions, and the bases that the methods of `reduce` take from them.

    Args:
        solver: The solver that made `train`. Method "nitsche" needs one with that method, and
            all but it, "galerkin" and the interpolations need "lagrange".
        train: The training solutions.
    """

    def __init__(self, solver: ExactSolver, train: Sequence[Solution]) -> None:
        self._training = Training(solver, train)

    def model(self, method: str, size: int, *, richer: bool = False) -> ReducedModel:
        """Build a model on `size` POD modes, or on all there are. Some methods add vectors.

        `richer` takes each method's dearer second setting, which docs/methods.md names.
        """
        if reason := why_not(method, self._training.solver):
            raise InputError(f"method={method!r} does not apply to this problem: {reason}.")
        check_count(size, "size")
        with one_thread():
            chosen = METHODS[method]
            return (chosen.richer if richer else chosen.offline)(self._training, size)
