"""Reduced models, one a method. Each has `solve(values)`, which returns a `Solution`."""

from contactrom.models._base import displacement_snapshots
from contactrom.models._clustered import ClusteredModel
from contactrom.models._constraint_eim import interpolate_constraint
from contactrom.models._domain import enrich, integration_domain
from contactrom.models._galerkin import GalerkinModel
from contactrom.models._history_model import HistoryModel
from contactrom.models._hyper_reduced import HyperReducedModel
from contactrom.models._interpolated import InterpolatedModel, TransportModel
from contactrom.models._methods import Offline, why_not
from contactrom.models._model import ReducedModel
from contactrom.models._nitsche import NitscheModel
from contactrom.models._nitsche_terms import newton_snapshots
from contactrom.models._partitions import (
    equal_partition,
    forest_partition,
    grid_partition,
)
from contactrom.models._primal_dual import PrimalDualModel
from contactrom.models._stability import inf_sup_ratio, supremizers
from contactrom.models._validation import Validation, online_seconds

__all__ = [
    "ClusteredModel",
    "GalerkinModel",
    "HistoryModel",
    "HyperReducedModel",
    "InterpolatedModel",
    "NitscheModel",
    "Offline",
    "PrimalDualModel",
    "ReducedModel",
    "TransportModel",
    "Validation",
    "displacement_snapshots",
    "enrich",
    "equal_partition",
    "forest_partition",
    "grid_partition",
    "inf_sup_ratio",
    "integration_domain",
    "interpolate_constraint",
    "newton_snapshots",
    "online_seconds",
    "supremizers",
    "why_not",
]
