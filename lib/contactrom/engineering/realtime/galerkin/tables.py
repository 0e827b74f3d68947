"""The few plain arrays that the compiled Galerkin stage reads. None is of mesh size.

A call into compiled code pays for each array, so those of one kind stand side by side.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from contactrom.core.common.types import Array, Values
from contactrom.core.contact.points import ContactPoints
from contactrom.core.exact.assembled import Assembled
from contactrom.core.fem.affine import Factors
from contactrom.core.problem.contact import friction_values
from contactrom.core.problem.parameters import Atom, Scalar, coefficients, functions_in
from contactrom.core.reduced.projected import Past
from contactrom.core.reduced.snapshots import TrainingTable
from contactrom.engineering.realtime.galerkin.pairing import quick_pairs

# A table has the shape (quantities, directions, points). After these quantities come the motion
# under the translations and the basis, the tractions of the basis for each term of the matrix, and
# those of each term of the load. Last come the terms that clearances add to the offset.
OFFSET, THERMAL_OFFSET, GAMMA, AREA, WEIGHT, REGION, OWNER, HEAD = range(8)
SPLINE, GIVEN, CHAIN = range(3)  # how a solve starts
DISPLACEMENT, FORCE, STRESS = range(3)  # the error indicators of residual.py


class Counts(NamedTuple):
    """The counts of a model, and where each kind of factor begins among all the factors."""

    terms: int  # of the matrix, whose factors come first
    known: int  # the coordinates of the lifting
    modes: int
    loads: int  # the terms of the load
    gaps: int  # the terms of the clearances
    translations: int  # dim a contact
    contacts: int
    floating: int  # 1 if a body has a rigid motion that only contact stops
    stiffness_at: int  # one factor a region, as have the next two
    area_at: int
    thermal_at: int
    known_at: int
    load_at: int
    gap_at: int
    tresca_at: int  # one factor a contact, as has the next
    coulomb_at: int


class ModelArrays(NamedTuple):
    """All that the compiled stage needs of a model, but for its contact points.

    Attributes:
        sizes: The `Counts`, as a plain tuple, which numba takes faster.
        forms: (forms, inputs + 1): the slopes and the offset of each affine expression.
        products: (factors, any): the forms whose product each factor is. Form 0 is the number 1.
        balance: One row a mode, then one a translation: its work on each term of the matrix times
            the basis, and on the load. A last column marks resultants that the quadrature gives.
        starts: The spline through the training weights. Each of its terms has a row: its point,
            its weights, and that point's own weights. The last two rows have the spline's centre
            and the widths of the ranges.
    """

    sizes: tuple[int, ...]
    forms: Array
    products: Array
    balance: Array
    starts: Array

    @classmethod
    def of(cls, assembled: Assembled, balance: Array, starts: TrainingTable) -> ModelArrays:
        """Lay out the factors of a problem, and a model's balance and starts."""
        kinds = _kinds_of_factor(assembled)
        contacts = len(assembled.contacts)
        sizes = Counts(
            len(assembled.matrix),
            len(assembled.dofs.lifting),
            starts.rows.shape[1],
            len(assembled.load),
            len(assembled.points.gap_shifts),
            assembled.space.dim * contacts,
            contacts,
            int(assembled.rigid_motions.size > 0),
            *accumulate(map(len, kinds[:-1])),
        )
        forms, products = _products(Factors.joined(kinds), Inputs(assembled).atoms)
        return cls(tuple(sizes), forms, products, balance, _spline_table(starts))


def energy_shares(assembled: Assembled, probes: Array, forces: list[Array]) -> Array:
    """Return each term's energy in each probe, over the whole in the middle of the ranges.

    This Rayleigh quotient says how much stiffer the parameters make what a probe moves. `forces`
    has each term of the matrix times the probes, and the result is (probes, terms).
    """
    energies = np.array([np.einsum("pu,up->p", probes, part) for part in forces]).T
    at_middle = (energies @ assembled.matrix.factors(assembled.parameters.middle))[:, None]
    return np.divide(energies, at_middle, np.ones_like(energies), where=at_middle > 0)


def _kinds_of_factor(assembled: Assembled) -> list[Factors]:
    """Return all the factors, in the order of `Counts`."""
    regions = assembled.regions
    laws = [friction_values(part.contact) for part in assembled.points.parts]
    return [
        assembled.matrix.factors,
        regions.stiffness,
        regions.area,
        regions.strain.times(regions.scale),
        assembled.dofs.lifting.factors,
        assembled.load.factors,
        assembled.points.gap_shifts.factors,
        Factors.of(threshold for threshold, _ in laws),
        Factors.of(coefficient for _, coefficient in laws),
    ]


class Inputs:
    """What Python evaluates for the compiled loops, which know only affine forms.

    Attributes:
        atoms: The parameters, and then the functions of them that the factors hold.
    """

    def __init__(self, assembled: Assembled) -> None:
        self._names = list(assembled.parameters.by_name)
        self._load = assembled.load.factors
        self._functions = functions_in(
            sum(Factors.joined(_kinds_of_factor(assembled)).products, ())
        )
        self.atoms: list[Atom] = [*assembled.parameters.by_name.values(), *self._functions]
        self.weights_vary = self._load.weights_vary
        self._last: tuple[Any, Any] = None, None  # a point and its inputs, in one for threads

    def one(self, values: Values) -> tuple[Array, Array]:
        """Return the weights of the load's terms, and the atoms' values: (1, atoms)."""
        last, inputs = self._last
        if values is not last:  # a solve, its estimate and its pressure ask in turn
            row = [*values.values(), *[function(values) for function in self._functions]]
            inputs = self._load.weights(values), np.array([row])
            self._last = values, inputs
        return inputs

    def each(self, points: list[Values]) -> tuple[Array, Array]:
        """Return the same for a few points, one row each. Weights that do not vary have one row."""
        rows = [[*values.values(), *[f(values) for f in self._functions]] for values in points]
        weights = [
            self._load.weights(values) for values in points[: None if self.weights_vary else 1]
        ]
        return np.array(weights), np.array(rows)

    def many(self, points: Array) -> tuple[Array, Array]:
        """Return the same for points (count, parameters), if the weights do not vary."""
        by_name: Any = dict(zip(self._names, points.T, strict=True))
        columns = [function(by_name) + np.zeros(len(points)) for function in self._functions]
        return self._load.weights({}), np.ascontiguousarray(np.column_stack([points, *columns]))


def _products(factors: Factors, atoms: list[Atom]) -> tuple[Array, Array]:
    """Return the `forms` and the `products` of `ModelArrays`."""
    numbers: dict[Scalar, int] = {1.0: 0}
    products = np.zeros((len(factors), max(map(len, factors.products))), dtype=np.int64)
    for row, product in zip(products, factors.products, strict=True):
        row[: len(product)] = [numbers.setdefault(form, len(numbers)) for form in product]
    forms = np.array([coefficients(form, atoms) for form in numbers], dtype=float)
    return np.roll(forms, -1, axis=1), products


def _spline_table(starts: TrainingTable) -> Array:
    spline = starts.spline
    count, dim = spline.points.shape
    width = starts.rows.shape[1]
    table = np.zeros((count + dim + 3, dim + 2 * width))
    table[:count, :dim] = spline.points
    table[:-2, dim : dim + width] = spline.weights
    table[:count, dim + width :] = starts.rows
    table[-2:, :dim] = spline.centre, list(starts.widths.values())
    return table


@dataclass(frozen=True)
class Sample:
    """Some contact points with their weights, and what the basis and the loads do there.

    Attributes:
        head: (points, HEAD), with the area of the whole point, and no offsets.
        traces: (entries of the trace, translations + basis).
        tractions: (points, dim, the basis for each term of the matrix + the terms of the load).
    """

    points: ContactPoints
    head: Array
    traces: Array
    tractions: Array

    @classmethod
    def of(cls, points: ContactPoints, gamma: Array, traces: Array, tractions: Array) -> Sample:
        """Return all the points. `gamma` is for a stiffness factor of 1."""
        head = np.zeros((len(gamma), HEAD))
        head[:, GAMMA] = gamma
        head[:, AREA] = points.area
        head[:, WEIGHT] = 1
        head[:, REGION] = points.region
        head[:, OWNER] = points.owner
        return cls(points, head, np.hstack([points.translations(), traces]), tractions)

    def weighted(self, weights: Array) -> Sample:
        """Return the points whose weights are not zero."""
        chosen = np.flatnonzero(weights)
        head = self.head[chosen]
        head[:, WEIGHT] = weights[chosen]
        traces = self.traces[self.points.trace_entries(chosen)]
        return Sample(self.points[chosen], head, traces, self.tractions[chosen])

    def table(
        self, frame: Array, offset: Array, moved: Array, coverage: Any, thermal_offset: Any = None
    ) -> Array:
        """Return the table for a geometry, whose constraint matrix has `moved` the traces."""
        middle = HEAD + moved.shape[1]
        last = middle + self.tractions.shape[2]
        shifts = self.points.gap_shifts.terms
        table = np.empty((last + shifts.shape[1], *offset.T.shape))
        by_point = table.T
        by_point[:, :, :HEAD] = self.head[:, None]
        by_point[:, :, OFFSET] = offset
        by_point[:, 0, AREA] *= coverage
        by_point[:, :, HEAD:middle] = moved.reshape(*offset.shape, -1)
        by_point[:, :, middle:last] = frame @ self.tractions
        if shifts.size:
            by_point[:, :, last:] = 0
            by_point[:, 0, last:] = shifts
        if thermal_offset is not None:
            by_point[:, :, THERMAL_OFFSET] = thermal_offset
        return table

    @cached_property
    def _quick(self) -> Any:
        return quick_pairs(self.points, self.traces)

    def measured(self, values: Values, coordinates: Array, past: Past | None = None) -> Array:
        """Return the table at a parameter value. Only pairs that follow read the coordinates."""
        points = self.points
        trace = None
        if points.depends_on_displacement:
            if not past and self._quick and (paired := self._quick(values, coordinates)):
                return self.table(*paired)
            traces = self.traces[:, -len(coordinates) :]
            trace = traces @ coordinates
            if past:
                points = points.starting_from(traces @ past.coordinates)
        geometry = points.measured(values, trace)
        moved = geometry.matrix @ self.traces
        table = self.table(
            geometry.frame, geometry.offset, moved, geometry.coverage, geometry.thermal_offset
        )
        if past:  # an obstacle that moves drags what it touches
            dragged = points.obstacle_motion(past.values, values)
            table[OFFSET, 1:] -= np.einsum("pkd,pd->kp", geometry.frame[:, 1:], dragged)
        return table
