"""The small arrays of one shape: all that a model needs of it. saving/kinds.py has their sizes.

Arrays on the contact points end in (directions, points), as the compiled loops' tables do. A
point's gap and motions leap when it leaves the edge of the other side. So these are
held times the share of the point that faces the other side, which makes them continuous.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from contactrom.core.common.types import Array, Sparse, Values
from contactrom.core.contact.constraint import aligned
from contactrom.core.exact.assembled import Assembled
from contactrom.core.fem.dofs import Flexibility
from contactrom.core.fem.gauges import Gauge, Key, gauge_sizes
from contactrom.core.saving.record import Data
from contactrom.engineering.realtime.galerkin.tractions import modal_tractions

FACING = 0.02  # a point with less coverage counts as open

# The axes that run over the basis. A model of fewer modes takes the first entries along them.
BASIS_AXES = {
    "matrix": (-2, -1),
    "load": (-2,),
    "thermal_load": (-2,),
    "probe_matrix": (-1,),
    "motions": (-3,),
    "tractions": (-3,),
    "followers": (-2,),
    "total_internal": (-1,),
    "gauge_internal": (-1,),
    "adjoint_matrix": (-1,),
}


def _gauges(assembled: Assembled) -> dict[Key, Gauge]:
    """Return the gauges in the order in which their rows stand."""
    return {key: assembled.gauges[key] for key in sorted(assembled.gauges, key=str)}


def adjoints(assembled: Assembled, flexibility: Flexibility) -> Array:
    """Return the fields that correct the gauges of forces: (rows of all gauges, entries of u).

    On another shape, modes are out of balance inside the bodies too. A support's reaction reads the
    stress in its first cells, and so would have that error in full. Less the residual's work on
    the adjoint field, it has the product of two errors (Pierce and Giles, 2000,
    doi 10.1137/S0036144598349423).
    """
    middle = assembled.parameters.middle
    rows = [np.zeros((0, assembled.space.size))]
    for key, gauge in _gauges(assembled).items():
        reads = sparse.csr_array(gauge.internal(middle)).toarray()
        rows.append(reads * (isinstance(key, str) or key[0] != "motion"))
    return flexibility(np.vstack(rows).T).T


class GaugeTerms(NamedTuple):
    """The terms of one gauge, and where its `rows` stand among those of all."""

    internal: Array
    load: Array
    rows: slice


def by_gauge(assembled: Assembled, terms: Data) -> dict[Key, GaugeTerms]:
    """Return the terms of each gauge apart."""
    found = {}
    starts = np.zeros(3, dtype=int)
    for key, gauge in _gauges(assembled).items():
        ends = starts + gauge_sizes(gauge)
        rows = ends[2] - starts[2]
        internal = terms["gauge_internal"][:, starts[0] : ends[0]]
        loads = terms["gauge_load"][:, starts[1] : ends[1]]
        found[key] = GaugeTerms(
            internal.reshape(len(loads), len(gauge.internal), rows, internal.shape[2]).copy(),
            loads.reshape(len(loads), rows, len(gauge.load or ())).copy(),
            slice(starts[2], ends[2]),
        )
        starts = ends
    return found


def own_motions(shape: Assembled) -> Array:
    """Return each term of the supports' motion, with a q of zero: (terms, entries of u)."""
    prescribed = shape.dofs.lifting.terms.T
    return prescribed - shape.dofs.admissible(prescribed)


def on_shape(shape: Assembled, unknowns: Array) -> Array:
    """Return the basis as fields that obey the supports and ties of a shape: (basis, entries of u).

    `unknowns` has the q of each vector. The first vectors are the supports' own motions.
    """
    fields = shape.dofs.expand(unknowns.T).T
    fields[: len(shape.dofs.lifting)] += own_motions(shape)
    return np.ascontiguousarray(fields)


@dataclass(frozen=True, eq=False)
class Pairing:
    """The contact geometry of one shape and one state, for any basis.

    Attributes:
        rows: Takes q to the points' motions in their frames.
        lifted: The same motions under each term of the supports' own.
        arrays: Those that need no basis.
    """

    rows: Sparse
    lifted: Array
    arrays: Data

    @classmethod
    def of(cls, shape: Assembled, values: Values, trace: Array | None, like: Array) -> Pairing:
        """Measure the geometry, with tangents that lie nearest to those of the frames `like`."""
        points = shape.slip_points
        constraint = aligned(points.constraint(values, trace), like)
        offset = constraint.offset.copy()
        offset[:, 0] -= points.gap_shifts(values)
        coverage = constraint.coverage + np.zeros(len(offset))
        matrix = sparse.diags_array(np.repeat(coverage, offset.shape[1])) @ constraint.matrix

        def felt(on_trace: Array | Sparse) -> Array:
            """Take rows that act on the trace's forces to rows that act on the points'."""
            rows = matrix @ sparse.csr_array(on_trace).T
            return _by_direction(rows.toarray(), offset.shape)

        turned = shape.turned_traces(values)
        arrays = {
            "offset": coverage * offset.T,
            "frame": constraint.frame.T,
            "coverage": coverage,
            "translations": felt(points.translations().T),
            "turns": felt(turned.reshape(-1, turned.shape[2])),
        }
        rows = [sparse.csr_array((0, shape.trace.shape[0]))]
        for gauge in _gauges(shape).values():
            none = sparse.csr_array((gauge_sizes(gauge)[2], shape.trace.shape[0]))
            rows.append(none if gauge.contact is None else gauge.contact)
        arrays["gauge_contact"] = felt(sparse.vstack(rows))
        lifted = matrix @ (shape.trace @ own_motions(shape).T)
        return cls(matrix @ shape.free_trace, lifted, arrays)

    def with_basis(self, unknowns: Array, probes: Array, duals: Array) -> Data:
        """Return all the arrays of the geometry. The basis, probes and `adjoints` are rows of q."""
        shape = self.arrays["offset"].T.shape
        motions = self.rows @ unknowns.T
        motions[:, : self.lifted.shape[1]] += self.lifted
        return self.arrays | {
            "motions": _by_direction(motions, shape),
            "gauge_contact": self.arrays["gauge_contact"]
            - _by_direction(self.rows @ duals.T, shape),
            "probe_motions": _by_direction(self.rows @ probes.T, shape),
        }


def _by_direction(columns: Array, shape: tuple[int, ...]) -> Array:
    """Take (points * directions, any) to (any, directions, points)."""
    return columns.reshape(*shape, columns.shape[1]).T


def bodies_of(
    shape: Assembled, unknowns: Array, probes: Array, duals: Array, followers: Array
) -> Data:
    """Return the arrays that do not depend on the pairing. The tractions are along the axes.

    `followers` are the entries of u that follow others differently from shape to shape.
    """
    basis = on_shape(shape, unknowns)
    tests = shape.dofs.expand(probes.T).T
    correcting = shape.dofs.expand(duals.T).T
    forces = [term @ basis.T for term in shape.matrix.terms]
    internal, loads = modal_tractions(shape, basis, at_supports=True)
    energy = shape.strain_energy
    arrays = {
        "matrix": np.array([basis @ part for part in forces]),
        "load": basis @ shape.load.terms,
        "thermal_load": basis @ energy.thermal_load.terms,
        "energy": energy.constant.terms,
        "probe_matrix": np.array([tests @ part for part in forces]),
        "probe_load": tests @ shape.load.terms,
        "adjoint_matrix": np.array([correcting @ part for part in forces]),
        "adjoint_load": correcting @ shape.load.terms,
        "tractions": internal.transpose(0, 3, 2, 1),
        "load_tractions": loads.T,
        "followers": basis[:, followers],
        "position": shape.points.position,
        "area": shape.points.area,
        "stiffness": shape.points.stiffness,
        "gap_shifts": shape.points.gap_shifts.terms.T,
    }
    gauges = _gauges(shape).values()
    rows = [term @ basis.T for gauge in gauges for term in gauge.internal.terms]
    entries = [np.ravel(gauge.load.terms) for gauge in gauges if gauge.load is not None]
    arrays["gauge_internal"] = np.vstack([np.zeros((0, len(basis))), *rows])
    arrays["gauge_load"] = np.concatenate([np.zeros(0), *entries])
    return arrays


def in_frames(arrays: Data, frame: Array) -> Data:
    """Return the tractions in the points' frames, which are (dim, directions, points)."""
    names = "tractions", "load_tractions"
    return {name: np.einsum("dkp,...dp->...kp", frame, arrays[name]) for name in names}
