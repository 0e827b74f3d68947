"""From a shape model's answers at some points to their results. One solution is a batch of one."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from contactrom.core.common.types import Array, Lazy, Values
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.fields import ContactFields, MeshFields
from contactrom.core.exact.solution import Solution
from contactrom.core.fem.gauges import Key
from contactrom.core.saving.record import Data
from contactrom.engineering.realtime.shapes.terms import FACING, GaugeTerms


class Readings:
    """The results that are a few numbers. Each has one row an answer.

    Args:
        assembled: The problem.
        terms: The model's. `gauges` has those of each gauge apart.
        values: Each parameter's values.
        factors: (answers, terms).
        coordinates: (answers, basis).
        forces: Returns (answers, points, width), and is called only if a result needs them.
    """

    def __init__(
        self,
        assembled: Assembled,
        terms: Data,
        gauges: dict[Key, GaugeTerms],
        values: Any,
        factors: Array,
        coordinates: Array,
        forces: Callable[[], Array],
    ) -> None:
        self.assembled = assembled
        self._terms = terms
        self._gauges = gauges
        self._values = values
        self._factors = factors
        self.coordinates = coordinates
        self.forces = Lazy(forces)
        self.gauge_works = Lazy(lambda: self._work("gauge_contact"))  # a batch knows them already

    def sum(self, name: str) -> Array:
        """Return one of the interpolated arrays."""
        terms = self._terms[name]
        return (self._factors @ terms.reshape(len(terms), -1)).reshape(
            len(self._factors), *terms.shape[1:]
        )

    @cached_property
    def coverage(self) -> Array:
        """The share of each contact point that faces the other side."""
        coverage = self.sum("coverage")
        return coverage * (coverage >= FACING)

    def uncovered(self, name: str) -> Array:
        """Return an array on the contact points that is held times their coverage."""
        sums = self.sum(name)
        over = np.divide(1, self.coverage, np.zeros_like(self.coverage), where=self.coverage > 0)
        return sums * np.expand_dims(over, tuple(range(1, sums.ndim - 1)))

    def _by_answer(self, factors: Any) -> Array:
        """Return the values of some `Factors`: (answers, factors)."""
        if factors.weights_vary:
            rows = zip(*self._values.values(), strict=True)
            return np.array([factors(dict(zip(self._values, row, strict=True))) for row in rows])
        return factors(self._values).T

    def _work(self, name: str) -> Array:
        """Multiply rows on the contact points by their forces."""
        forces = self.forces()
        return np.einsum("arkp,apk->ar", self.uncovered(name)[:, :, : forces.shape[2]], forces)

    @cached_property
    def areas(self) -> Array:
        """Those of the contact points."""
        scaled = self._by_answer(self.assembled.regions.area)[:, self.assembled.points.region]
        return self.sum("area") * scaled * np.where(self.coverage, self.coverage, 1)

    def pressure(self) -> Array:
        """Return that at each contact point."""
        return self.forces()[..., 0] / self.areas

    def moments(self) -> Array:
        """Return those of the contacts about the origin: (answers, contacts, rotations)."""
        contacts = len(self.assembled.contacts)
        return self._work("turns").reshape(
            len(self._factors), contacts, self._terms["turns"].shape[1] // contacts
        )

    def _less_load(self, matrix: Any, rows: Array, load: Any, entries: Array) -> Array:
        """Return rows @ coordinates - entries, with the factors of two `AffineSum`s."""
        by_term = np.vecdot(np.tensordot(self._factors, rows, 1), self.coordinates[:, None, None])
        sums = np.einsum("at,atr->ar", self._by_answer(matrix.factors), by_term)
        if load is None:
            return sums
        return sums - np.vecdot(
            np.tensordot(self._factors, entries, 1), self._by_answer(load.factors)[:, None]
        )

    def gauge(self, key: Key) -> Array:
        """Return the reading of a gauge, less the residual's work on its adjoint field."""
        gauge = self.assembled.gauges[key]
        terms = self._gauges[key]
        sums = self._less_load(gauge.internal, terms.internal, gauge.load, terms.load)
        sums -= self.gauge_works()[:, terms.rows]
        matrix, load = (
            self._terms["adjoint_matrix"][:, :, terms.rows],
            self._terms["adjoint_load"][:, terms.rows],
        )
        sums -= self._less_load(self.assembled.matrix, matrix, self.assembled.load, load)
        return sums if gauge.mix is None else gauge.mix.apply(sums.T, self._values).T

    def strain_energy(self) -> Array:
        """Return it as `StrainEnergy` does."""
        energy = self.assembled.strain_energy
        c = self.coordinates
        squares = np.vecdot(np.vecdot(self.sum("matrix"), c[:, None, None]), c[:, None])
        works = np.einsum("abj,ab->aj", self.sum("thermal_load"), c)
        found = np.vecdot(squares, self._by_answer(energy.stiffness.factors)) / 2
        found -= np.vecdot(works, self._by_answer(energy.thermal_load.factors))
        return found + np.vecdot(self.sum("energy"), self._by_answer(energy.constant.factors))


def solution_of(
    one: Readings, point: Values, field: Callable[[], Array], resultants: Array, iterations: int
) -> Solution:
    """Return the solution of a single answer. Nothing is assembled for it."""
    assembled = one.assembled

    def reading(key: Key) -> Lazy[Array]:
        return Lazy(lambda: one.gauge(key)[0])

    return Solution(
        point,
        lambda: one.strain_energy()[0],
        iterations,
        lambda: MeshFields.of(assembled, point, field()),
        lambda: _contact_fields(one, point),
        resultants,
        lambda: {key: reading(key) for key in assembled.gauges},
        lambda: one.pressure()[0],
    )


def _contact_fields(one: Readings, point: Values) -> ContactFields:
    assembled = one.assembled
    points = assembled.points
    frame = one.sum("frame")[0].T
    stress = one.forces()[0] / one.areas[0, :, None]
    motion = np.tensordot(one.coordinates[0], one.uncovered("motions")[0], 1)
    opening = (one.uncovered("offset")[0] + motion).T
    opening[one.coverage[0] == 0, 0] = assembled.space.extent
    shifts = points.gap_shifts.factors(point) @ one.sum("gap_shifts")[0]
    threshold, coefficient = points.friction(point)
    return ContactFields(
        points=assembled.regions.place(one.sum("position")[0], points.region, point),
        areas=one.areas[0],
        normals=frame[:, 0],
        pressure=stress[:, 0],
        shear=np.einsum("pk,pkd->pd", stress[:, 1:], frame[:, 1 : stress.shape[1]]),
        gap=opening[:, 0] + shifts,
        bound=threshold * one.areas[0] * (one.coverage[0] > 0),
        coefficient=coefficient,
        motion=Lazy(lambda: np.einsum("pk,pkd->pd", opening[:, 1:], frame[:, 1:])),
        layouts=Lazy(lambda: assembled.layouts),
        moments=Lazy(lambda: one.moments()[0]),
    )
