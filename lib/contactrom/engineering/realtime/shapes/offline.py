"""The offline stage of the shape model: the terms of its arrays.

Most terms come from the chosen shapes, with the contacts paired at rest. They miss some of the
geometry: pairs follow the displacement, a parameter may move an obstacle, and the pairing has a
kink where a point passes from one facet to the next. That remainder is measured at each training
solution, compressed, and interpolated between the training points.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from contactrom.core.common.errors import InputError
from contactrom.core.common.memory import check_memory
from contactrom.core.common.progress import report_stage
from contactrom.core.common.types import Array
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.assembly import moved
from contactrom.core.exact.sliding import as_solved
from contactrom.core.exact.solution import Solution
from contactrom.core.linalg.spline import Spline
from contactrom.core.reduced.snapshots import trained
from contactrom.core.saving.record import Data, prefixed
from contactrom.engineering.realtime.galerkin.tables import energy_shares
from contactrom.engineering.realtime.galerkin.tractions import stable_penalty
from contactrom.engineering.realtime.shapes.factors import ShapeFactors
from contactrom.engineering.realtime.shapes.peaks import hot_nodes
from contactrom.engineering.realtime.shapes.splines import fitted_lengths, left_out
from contactrom.engineering.realtime.shapes.terms import (
    BASIS_AXES,
    Pairing,
    bodies_of,
    in_frames,
    own_motions,
)

_CANDIDATES = 300  # random shapes among which the interpolation chooses, besides the extremes
_MOST_REMAINDERS = 40
_NEGLIGIBLE = 1e-5  # a remainder's motion, over that of the contact points


class Shapes:
    """The chosen shapes of a problem, assembled once for all the models that are tried.

    Args:
        assembled: The problem.
        ranges: Those in which the model is to hold.
        tol: The largest error of the interpolated values.
    """

    def __init__(self, assembled: Assembled, ranges: Mapping[str, Any], tol: float) -> None:
        self.assembled = assembled
        morphing = assembled.morphing
        assert morphing
        morphing.check_ranges(ranges)
        middle = assembled.parameters.middle
        points = [middle | point for point in morphing.spread_over(ranges, _CANDIDATES)]
        amounts = np.array([morphing.at(point) for point in points])
        self.factors, chosen, self._mix = ShapeFactors.choose(
            assembled.space, assembled.motions, amounts, tol
        )
        entries = sum(term.nnz for term in assembled.matrix.terms)
        check_memory(30 * entries * len(chosen), f"Keeping {len(chosen)} shapes")
        self._frames = assembled.slip_points.constraint(middle).frame
        self._shapes = []
        for number, index in enumerate(chosen):
            report_stage("Assembling the shapes", number / len(chosen))
            self._shapes.append(
                self._like_ours(moved(assembled, points[index], keep=False), points[index])
            )
        self._at_rest = [Pairing.of(shape, middle, None, self._frames) for shape in self._shapes]
        self._solved: dict[Solution, Pairing] = {}

    def _like_ours(self, shape: Assembled, point: Any) -> Assembled:
        """Return the shape, if its unknowns and contact points are those of the given mesh."""
        ours = self.assembled

        def sizes(of: Assembled) -> tuple[int, ...]:
            return len(of.points.area), len(of.dofs.lifting), len(of.points.gap_shifts)

        if sizes(shape) != sizes(ours) or not np.array_equal(
            shape.dofs.independent, ours.dofs.independent
        ):
            raise InputError(
                f"At {point}, a tie, a contact or a sliding face takes in other nodes than in the "
                "mesh as it was given, so one model cannot serve all the shapes. Morph both sides "
                "of a tie alike, or narrow the ranges."
            )
        return shape

    @cached_property
    def followers(self) -> Array:
        """The entries of u that follow others differently from shape to shape."""
        ours = self.assembled
        lifted = own_motions(ours)
        rounding = 1e-12 * abs(ours.dofs.lifting.terms).max(axis=0, initial=0)[:, None]
        differs = np.zeros(ours.space.size, dtype=bool)
        for shape in self._shapes:
            differs |= abs(shape.dofs.expansion - ours.dofs.expansion).sum(axis=1) > 1e-12
            differs |= (abs(own_motions(shape) - lifted) > rounding).any(axis=0)
        return np.flatnonzero(differs)

    def pairing_of(self, solution: Solution) -> Pairing:
        """Return the geometry that an exact solution was found with."""
        if solution not in self._solved:
            point = solution.parameters
            shape = self._like_ours(moved(self.assembled, point), point)
            shape = as_solved(shape, [solution])
            trace = shape.trace @ solution.displacement.ravel()
            self._solved[solution] = Pairing.of(shape, point, trace, self._frames)
        return self._solved[solution]

    def projected(self, basis: Array, probes: Array, duals: Array) -> tuple[Data, Data]:
        """Return the arrays of each chosen shape: those of its bodies, and those of its pairing."""
        bodies = [bodies_of(shape, basis, probes, duals, self.followers) for shape in self._shapes]
        pairings = [pairing.with_basis(basis, probes, duals) for pairing in self._at_rest]
        return _stacked(bodies), _stacked(pairings)

    def terms(self, of_shapes: Data) -> Data:
        """Take arrays of the chosen shapes to the terms that the factors multiply."""
        return {name: np.tensordot(self._mix, array, 1) for name, array in of_shapes.items()}


class Projection:
    """The terms on all the modes of one training set. A model takes those of the first few.

    Args:
        shapes: The chosen ones.
        modes: (modes, entries of u).
        train: The training solutions.
        probes: Those of the error indicators, on the mesh as it was given. So are the `adjoints`.
    """

    def __init__(
        self,
        shapes: Shapes,
        modes: Array,
        train: Sequence[Solution],
        probes: Array,
        adjoints: Array,
    ) -> None:
        report_stage(f"{len(train)} samples: projecting the shapes")
        self._shapes = shapes
        self._assembled = assembled = shapes.assembled
        self._misses = np.zeros(len(train))
        self.assembled = assembled  # with bolts that need no exact solve
        if assembled.bolts.cuts:
            lengths, self._misses = fitted_lengths(assembled, train)
            self.assembled = replace(
                assembled.with_lengths(lengths), saved_lifting=assembled.lifting
            )
        self._trained = trained(assembled, modes, train)
        dofs = assembled.dofs
        self._known = len(assembled.lifting)
        basis = dofs.unknowns(np.vstack([assembled.lifting, self._trained["modes"]]))
        probes = probes.reshape(-1, probes.shape[-1])
        self._vectors = basis, dofs.unknowns(probes), dofs.unknowns(adjoints)

        bodies, pairings = shapes.projected(*self._vectors)
        framed = [
            in_frames({name: array[i] for name, array in bodies.items()}, frame)
            for i, frame in enumerate(pairings["frame"])
        ]
        self._of_shapes = bodies | pairings | _stacked(framed)
        self._terms = shapes.terms(self._of_shapes)
        along_axes = shapes.terms({name: bodies[name] for name in framed[0]})
        self._weights, self._remainders = self._remainder(train, along_axes)
        self._totals = shapes.terms(_totals(bodies, assembled.points.spans))
        forces = [term @ probes.T for term in assembled.matrix.terms]
        self._shares = energy_shares(assembled, probes, forces)
        self._hot = hot_nodes(train)

    def _remainder(self, train: Sequence[Solution], along_axes: Data) -> tuple[Array, Data]:
        """Return what the interpolation misses of the training solutions' geometry, compressed.

        That is the weight of each term in each solution, and the terms. `along_axes` has the terms
        of the tractions, before they are put in the frames.
        """
        shapes = self._shapes
        morphing = self._assembled.morphing
        assert morphing
        factors = shapes.factors(np.array([morphing.at(s.parameters) for s in train]))
        factors = factors[:, : len(self._terms["matrix"])]
        known = [self._assembled.dofs.lifting.factors(s.parameters) for s in train]
        coordinates = np.hstack([known, self._trained["training_weights"]])

        def remainder(number: int) -> Data:
            found = shapes.pairing_of(train[number]).with_basis(*self._vectors)
            tractions = {n: np.tensordot(factors[number], a, 1) for n, a in along_axes.items()}
            found |= in_frames(tractions, found["frame"])
            return {
                n: a - np.tensordot(factors[number], self._terms[n], 1) for n, a in found.items()
            }

        # What counts is the change of the openings, for coordinates of their usual sizes.
        usual = np.sqrt((coordinates**2).mean(axis=0))[:, None, None]
        remainders = _stacked([remainder(number) for number in range(len(train))])
        openings = np.hstack(
            [
                remainders["offset"].reshape(len(train), -1),
                (usual * remainders["motions"]).reshape(len(train), -1),
            ]
        )
        left, sizes, _ = np.linalg.svd(openings, full_matrices=False)
        motion = np.linalg.norm(usual * self._of_shapes["motions"][0]) * np.sqrt(len(train))
        weights = left[:, sizes > _NEGLIGIBLE * motion][:, :_MOST_REMAINDERS]

        widths = np.ptp(list(self._assembled.parameters.ranges.values()), axis=1)
        places = self._trained["training_points"] / widths
        rows = left * sizes

        def foretell(known: Array, out: Array) -> Array:
            return Spline(places[known], rows[known]).at_rows(places[out])

        self._misses += left_out(foretell, rows) * np.sqrt(len(train)) / (motion or 1)
        return weights, {n: np.tensordot(weights.T, a, 1) for n, a in remainders.items()}

    def data(self, size: int) -> Data:
        """Return the arrays of a model with so many modes."""
        count = self._known + size
        terms = {}
        for name, array in (self._terms | self._totals).items():
            rest = np.zeros((self._weights.shape[1], *array.shape[1:]))
            parts = array, self._remainders.get(name, rest)
            terms[name] = np.concatenate([_first(name, part, count) for part in parts])
        return {
            "modes": self._trained["modes"][:size],
            "training_points": self._trained["training_points"],
            "training_weights": self._trained["training_weights"][:, :size],
            "remainders": self._weights,
            "misses": self._misses,
            "penalty": self._stable_penalty(count),
            "followers": self._shapes.followers,
            "hot_nodes": self._hot,
            "probe_shares": self._shares,
            **prefixed("factors", self._shapes.factors.arrays()),
            **prefixed("terms", terms),
        }

    def _stable_penalty(self, count: int) -> Array:
        """Return the largest `stable_penalty` of the chosen shapes."""
        assembled = self._assembled
        middle = assembled.parameters.middle
        moduli = assembled.matrix.factors(middle)
        stiffer = assembled.regions.stiffness(middle)[assembled.points.region]
        modes = slice(self._known, count)
        fields = self._trained["modes"][: count - self._known]
        penalties = []
        arrays = (self._of_shapes[name] for name in ("matrix", "tractions", "stiffness"))
        for matrices, tractions, stiffness in zip(*arrays, strict=True):
            forces = np.tensordot(moduli, tractions[:, modes], 1) / np.sqrt(stiffness * stiffer)
            forces = forces.reshape(len(forces), -1)
            matrix = np.tensordot(moduli, matrices[:, modes, modes], 1)
            penalties.append(stable_penalty(assembled, fields, matrix, forces.T))
        return np.array(max(penalties))


def _stacked(arrays: list[Data]) -> Data:
    return {name: np.array([one[name] for one in arrays]) for name in arrays[0]}


def _first(name: str, array: Array, count: int) -> Array:
    """Keep the first vectors of the basis."""
    kept = [slice(None)] * array.ndim
    for axis in BASIS_AXES.get(name, ()):
        kept[axis] = slice(count)
    return array[tuple(kept)]


def _totals(bodies: Data, spans: list[slice]) -> Data:
    """Return the sums of the tractions over each contact, with an axis of contacts * dim."""
    internal, loads = (
        np.concatenate([bodies[name][..., span].sum(axis=-1) for span in spans], axis=-1)
        for name in ("tractions", "load_tractions")
    )
    return {"total_internal": internal.mT, "total_load": loads.mT}
