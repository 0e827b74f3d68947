"""Reduced models, one a method. Each has `solve(values)`, which returns a `Solution`."""

from contactrom.models._base import ReducedModel, displacement_snapshots
from contactrom.models._constraint_eim import ConstraintInterpolation, interpolate_constraint
from contactrom.models._nitsche import NitscheModel
from contactrom.models._nitsche_terms import NewtonSnapshots, newton_snapshots
from contactrom.models._primal_dual import PrimalDualModel
from contactrom.models._stability import inf_sup_ratio, supremizers
from contactrom.models._validation import Validation

__all__ = [
    "ConstraintInterpolation",
    "NewtonSnapshots",
    "NitscheModel",
    "PrimalDualModel",
    "ReducedModel",
    "Validation",
    "displacement_snapshots",
    "inf_sup_ratio",
    "interpolate_constraint",
    "newton_snapshots",
    "supremizers",
]
