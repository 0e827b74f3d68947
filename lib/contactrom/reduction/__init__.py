"""Reduction routines: arrays in, arrays out.

Snapshots and basis vectors are rows. An `inner` argument is the inner product: None for the
Euclidean one, a vector of weights, or a dense or sparse Gram matrix.
"""

from contactrom.reduction._arrays import relative_errors
from contactrom.reduction._clustering import grassmann_distances, k_medoids
from contactrom.reduction._cones import cone_distances, project_on_cone
from contactrom.reduction._eim import deim, eim
from contactrom.reduction._greedy_cones import (
    angle_greedy,
    cpg,
    modified_cpg,
)
from contactrom.reduction._metrics import compactness, generalisation, nested_error, specificity
from contactrom.reduction._nmf import nmf
from contactrom.reduction._pod import greedy_snapshots, pod
from contactrom.reduction._quadrature import empirical_quadrature
from contactrom.reduction._supremizers import projected_greedy
from contactrom.reduction._transport import transport

__all__ = [
    "angle_greedy",
    "compactness",
    "cone_distances",
    "cpg",
    "deim",
    "eim",
    "empirical_quadrature",
    "generalisation",
    "grassmann_distances",
    "greedy_snapshots",
    "k_medoids",
    "modified_cpg",
    "nested_error",
    "nmf",
    "pod",
    "project_on_cone",
    "projected_greedy",
    "relative_errors",
    "specificity",
    "transport",
]
