"""All the morphs of a problem: its mesh at a parameter point, and the checks of that shape."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice, product
from typing import Any

import numpy as np
import skfem

from contactrom.core.common.errors import InputError
from contactrom.core.common.progress import report_stage
from contactrom.core.common.types import Array, Values
from contactrom.core.problem.cells import cell_of_mesh
from contactrom.core.problem.field import as_field
from contactrom.core.problem.mesh import boundary_nodes_of, moved_mesh
from contactrom.core.problem.morph import Morph
from contactrom.core.problem.parameters import (
    Scalar,
    bounds,
    coefficients,
    collect,
    derivative,
    evaluate_all,
    slopes,
)
from contactrom.core.problem.scalars import contacts_of
from contactrom.core.shapes.distortion import Distortion
from contactrom.core.shapes.outline import Outline
from contactrom.core.shapes.spread import spread

_DISTORTED = 8.0  # a cell is stretched so many times more one way than another: a warning
_STRAY = 0.5  # of a facet: so far along a tangent, a node is further off its curve than the chord


@dataclass(frozen=True, eq=False)
class Morphing:
    """The nodes are at x0 + amounts @ motions. `motions` is (amounts, nodes, dim)."""

    mesh: skfem.Mesh
    revolved: bool
    amounts: tuple[Scalar, ...]
    boundaries: tuple[list[str], ...]  # those that each amount moves
    motions: Array

    @classmethod
    def of(cls, problem: Any, motions: Array | None = None) -> Morphing:
        """Find the motions of a `Problem`, unless a saved model gives them."""
        revolved = problem.model == "axisymmetric"
        grouped = _in_proportion(problem.morph)
        if motions is None:
            report_stage("Preparing the shapes")
            outline = Outline.of(problem.mesh, [morph.boundary for morph in problem.morph])
            touching = [(c.boundary, c.against) for c in contacts_of(problem)]
            pairs = [pair for pair in [*touching, *problem.ties] if isinstance(pair[1], str)]
            motions = np.array([_motion(outline, group, pairs, revolved) for group in grouped])
        amounts = tuple(group[0][1].amount for group in grouped)
        boundaries = tuple([morph.boundary for _, morph in group] for group in grouped)
        return cls(problem.mesh, revolved, amounts, boundaries, motions)

    @cached_property
    def distortion(self) -> Distortion:
        """What the motions do to the cells."""
        return Distortion.of(self.mesh, self.motions, self.revolved)

    @cached_property
    def _strays(self) -> Array:
        """(amounts, nodes): see `Outline.strays`."""
        outline = Outline.of(self.mesh, list(chain(*self.boundaries)))
        strays = []
        for motion, names in zip(self.motions, self.boundaries, strict=True):
            named = np.zeros(len(outline.numbers), dtype=bool)
            named[np.concatenate(list(map(outline.facets_of, names)))] = True
            strays.append(outline.strays(motion, named))
        return np.array(strays)

    @cached_property
    def _steepest(self) -> Array:
        return abs(self.distortion.gradients).max(axis=(1, 2, 3), initial=0)

    def rate(self, values: Values, name: str) -> float:
        """Return how fast a parameter strains the cells that it strains most."""
        return float(np.abs([derivative(a, values, name) for a in self.amounts]) @ self._steepest)

    def at(self, values: Values) -> Array:
        """Return the amounts at a parameter point."""
        return evaluate_all(self.amounts, values)

    def nodes(self, amounts: Array) -> Array:
        """Return the places of the mesh's nodes, (nodes, dim)."""
        return self.mesh.doflocs.T + np.tensordot(amounts, self.motions, 1)

    def mesh_at(self, values: Values) -> skfem.Mesh:
        """Return the moved mesh. Raise if a cell folds."""
        self.check(values)
        return moved_mesh(self.mesh, self.nodes(self.at(values)))

    def doubt(self, values: Values) -> str | None:
        """Return a warning if the cells are badly distorted, or a curved face is."""
        strays = abs(self.at(values)) @ self._strays
        if strays.max() > _STRAY:
            place = ", ".join(f"{x:.4g}" for x in self.mesh.doflocs[:, strays.argmax()])
            return (
                f"The morph distorts the curved face near ({place}): that face's edge goes along "
                "on a straight line, and so leaves its curve. Give that face a Morph too, or mesh "
                "a shape nearer to this one."
            )
        ratios = self.distortion.ratios(self.at(values))
        if ratios.max(initial=1) < _DISTORTED:
            return None
        return (
            f"The morph distorts the cells near {self._place(ratios.argmax())}: they are stretched "
            f"{ratios.max():.0f} times more one way than another, so stresses there may be poor. "
            "Mesh a shape nearer to this one."
        )

    def check(self, values: Values) -> None:
        """Raise if a cell folds, and say what would work."""
        folded = self.distortion.folded(self.at(values))
        if not folded.any():
            return
        parameters = collect(self.amounts)
        shape = {name: values[name] for name in parameters}
        ranges = {name: self._working(shape, name) for name in parameters}
        remedies = [f"{name!r} from {r[0]:.4g} to {r[1]:.4g}" for name, r in ranges.items() if r]
        if remedies:
            others = ", each with the others as they are" if len(parameters) > 1 else ""
            remedy = f"What would work is {', or '.join(remedies)}{others}."
        else:
            amounts = self.at(values)
            share = _last_sound(lambda share: self._folds(share * amounts), 0.0, 1.0)
            remedy = f"What would work is amounts from 0 to {share:.1%} of these."
        where = f" at {shape}" if shape else ""
        raise InputError(
            f"The morph folds the cells near {self._place(folded.argmax())}{where}. {remedy} For "
            "more, mesh a shape nearer to this one."
        )

    def spread_over(self, ranges: Mapping[str, Any], more: int) -> list[dict[str, float]]:
        """Return the shapes at the corners of the ranges and between them, and `more` at random.

        Those lie closest near the ends, where an interpolation is worst.
        """
        names = list(collect(self.amounts))
        levels = (0, 1, 0.5) if len(names) <= 4 else (0, 1)
        corners = list(islice(product(levels, repeat=len(names)), 1024))
        angles = np.random.default_rng(0).uniform(0, np.pi, (more * bool(names), len(names)))
        shares = np.vstack([np.reshape(corners, (len(corners), -1)), (1 - np.cos(angles)) / 2])
        low, high = np.reshape([ranges[name] for name in names], (-1, 2)).T
        rows = (1 - shares) * low + shares * high
        return [dict(zip(names, row, strict=True)) for row in rows.tolist()]

    def check_ranges(self, ranges: Mapping[str, Any]) -> None:
        """Raise if a cell folds in some shape within the ranges."""
        for shape in self.spread_over(ranges, 16):
            self.check(shape)

    def _folds(self, amounts: Array) -> bool:
        return bool(self.distortion.folded(amounts).any())

    def _place(self, sample: Any) -> str:
        return f"({', '.join(f'{x:.4g}' for x in self.distortion.places[sample])})"

    def _working(self, shape: Values, name: str) -> tuple[float, float] | None:
        """Return the part of one parameter's range in which no cell folds, if there is one."""
        parameter = collect(self.amounts)[name]

        def folds(value: float) -> bool:
            return self._folds(self.at({**shape, name: value}))

        low, high = min(parameter.low, shape[name]), max(parameter.high, shape[name])
        sound = next((value for value in np.linspace(low, high, 17) if not folds(value)), None)
        if sound is None:
            return None
        return _last_sound(folds, sound, low), _last_sound(folds, sound, high)


def _last_sound(folds: Any, sound: float, end: float) -> float:
    """Return how far one may go from a sound value towards an end. Rounding it does no harm."""
    if not folds(end):
        return end
    start = sound
    for _ in range(14):
        middle = (sound + end) / 2
        sound, end = (sound, middle) if folds(middle) else (middle, end)
    margin = min(1e-3 * max(abs(sound), abs(sound - start)), abs(sound - start))
    return sound + margin * np.sign(start - sound)


def _in_proportion(morphs: Sequence[Morph]) -> list[list[tuple[float, Morph]]]:
    """Group the morphs whose amounts are multiples of each other, each with its multiple.

    A group moves as one, so that two faces which share an edge do not both carry it along.
    """
    atoms = list(dict.fromkeys(atom for morph in morphs for atom in slopes(morph.amount)))
    grouped: list[tuple[Array, list[tuple[float, Morph]]]] = []
    for morph in morphs:
        row = np.array(coefficients(morph.amount, atoms))
        for first, group in grouped:
            multiple = row @ first / (first @ first or 1)
            if multiple and np.allclose(row, multiple * first, rtol=1e-12, atol=0):
                group.append((float(multiple), morph))
                break
        else:
            grouped.append((row, [(1.0, morph)]))
    return [group for _, group in grouped]


def _motion(
    outline: Outline, group: list[tuple[float, Morph]], pairs: list[Any], revolved: bool
) -> Array:
    """Return the motion of the nodes for one group of morphs."""
    mesh = outline.mesh
    moved = np.zeros(len(outline.numbers), dtype=bool)
    wanted = np.zeros_like(outline.normals)
    for multiple, morph in group:
        facets = outline.facets_of(morph.boundary)
        moved[facets] = True
        wanted[facets] += multiple * _directions(outline, facets, morph)

    alone = spread(outline, moved, wanted, [])
    if abs(alone).max() <= 1e-6 * abs(wanted).max():
        raise InputError(
            f"The morph of {group[0][1].boundary!r} changes nothing: the faces beside it stay "
            "where they are, so the boundary must move across itself. Check `along`."
        )
    if not pairs:
        return alone

    # The opposite face goes along, unless it has no room to, as at the flush end of a shaft.
    together = spread(outline, moved, wanted, pairs)
    ends = np.array(bounds(group[0][1].amount))[:, None]
    worst = []
    for motion in (alone, together):
        distortion = Distortion.of(mesh, motion[None], revolved)
        worst.append(max(distortion.ratios(amount).max() for amount in ends))
    return together if worst[1] < _DISTORTED or worst[1] < worst[0] else alone


def _directions(outline: Outline, facets: Array, morph: Morph) -> Array:
    """Return the motion that a morph asks of its facets' nodes, for an amount of 1."""
    if morph.along is None:
        return outline.normals[facets]
    nodes = boundary_nodes_of(outline.mesh, morph.boundary)
    places = outline.nodes[nodes]
    what = f"The direction of the morph of {morph.boundary!r}"
    terms = as_field(morph.along).at(places, cell_of_mesh(outline.mesh).dim, what)
    along = sum(float(factor) * values for factor, values in terms)  # type: ignore[arg-type]
    return np.asarray(along)[np.searchsorted(nodes, outline.surface.facets[facets])]
