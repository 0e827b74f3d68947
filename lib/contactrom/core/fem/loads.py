"""The load vector: pressures, tractions, forces, body forces and thermal strains."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import skfem
from numpy.polynomial.legendre import leggauss
from scipy import sparse
from skfem.models.poisson import unit_load

from contactrom.core.common.errors import InputError
from contactrom.core.common.types import Array, Sparse, Values
from contactrom.core.fem import forms
from contactrom.core.fem.affine import AffineSum, Factors, Product, split
from contactrom.core.fem.boundary import BoundarySamples
from contactrom.core.fem.forms import interleave
from contactrom.core.fem.regions import Regions
from contactrom.core.fem.space import Space
from contactrom.core.fem.tabulate import body_basis, places_of
from contactrom.core.problem.field import FieldSum
from contactrom.core.problem.mesh import by_subdomain, owners
from contactrom.core.problem.parameters import Scalar, collect, derivative, evaluate_all
from contactrom.core.problem.parts import Patch
from contactrom.core.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Loads:
    """The nodal forces, by where they act. `total` has their terms in this order."""

    surface: AffineSum
    body: AffineSum
    thermal: AffineSum  # one term a heated region, and then those of the bolts' cuts

    @cached_property
    def total(self) -> AffineSum:
        """All the loads."""
        size = self.surface.terms.shape[0]
        return AffineSum.of_columns([self.surface, self.body, self.thermal], size)

    @property
    def thermal_terms(self) -> slice:
        """Where the terms of `thermal` stand in `total`."""
        return slice(len(self.surface) + len(self.body), None)


def assemble_loads(
    space: Space, regions: Regions, problem: Problem, remote: Iterable[AffineSum]
) -> Loads:
    """Return the problem's loads, given those of its `remote` points."""
    surface = list(remote)
    stresses: list[tuple[str, Any]] = [*problem.pressure.items(), *problem.traction.items()]
    for name, stress in stresses:
        if isinstance(stress, FieldSum):
            is_pressure = stress is problem.pressure.get(name)
            surface += _varying_stress_loads(space, regions, name, stress, is_pressure)
        else:
            surface += _stress_loads(space, regions, name, stress)
    for name, force in problem.force.items():
        shares = _force_shares(space, problem, name)
        surface += _along_axes(shares / shares.sum(), force, ())
    return Loads(
        surface=AffineSum.of_columns(surface, space.size),
        body=AffineSum.of_columns(_body_loads(space, regions, problem), space.size),
        thermal=AffineSum.of_columns(_thermal_loads(space, regions), space.size),
    )


def _one_term(vector: Array, product: Product) -> AffineSum:
    return AffineSum(sparse.csr_array(vector.reshape(-1, 1)), Factors((product,)))


def _along_axes(shares: Array, force: Sequence[Scalar], size: Product) -> Iterator[AffineSum]:
    """Yield one term for each component of a force, of which the nodes take these shares."""
    for component, axis in zip(force, np.eye(len(force)), strict=True):
        if component != 0:
            yield _one_term(np.outer(shares, axis), (component, *size))


def _stress_loads(space: Space, regions: Regions, name: str, stress: Any) -> Iterator[AffineSum]:
    """Yield the terms of a pressure or a traction, by component and region.

    A Patch has one term for each Gauss point, which its `Window` turns on or off.
    """
    patch = stress if isinstance(stress, Patch) else None
    at = space.samples(name, PATCH_RULE if patch else None)
    region = space.region_of_cell[at.cell]
    value = patch.value if patch else stress
    if isinstance(value, tuple):
        components = list(zip(value, np.eye(space.dim)[:, None], strict=True))
    else:
        components = [(value, -at.normal)]
    for amount, direction in components:
        if amount == 0:
            continue
        for index in np.unique(region):
            vectors = _unit_stresses(at, (region == index)[:, None] * direction)
            product = (amount, *regions.area.products[index])
            if patch:
                count = vectors.shape[1]
                window = slice(0, count), Window.of(patch, space.unmoved.samples(name, PATCH_RULE))
                yield AffineSum(vectors, Factors((product,) * count, (window,)))
            else:
                yield _one_term(vectors.sum(axis=1), product)


def _varying_stress_loads(
    space: Space, regions: Regions, name: str, stress: FieldSum, is_pressure: bool
) -> Iterator[AffineSum]:
    """Yield the terms of a pressure or a traction that is a field, by term and region."""
    at = space.samples(name)
    region = space.region_of_cell[at.cell]
    for amount, values in stress.at(at.position, 1 if is_pressure else space.dim, name):
        forces = at.weight[:, None] * (-values * at.normal if is_pressure else values)
        for index in np.unique(region):
            nodal = at.value.T @ ((region == index)[:, None] * forces)
            yield _one_term(nodal, (amount, *regions.area.products[index]))


def _unit_stresses(at: BoundarySamples, direction: Array) -> Sparse:
    """Return the nodal forces of a unit stress at each point: (dim * nodes, points)."""
    dim = at.normal.shape[1]
    forces = at.weight[:, None] * direction
    blocks = {(a, 0): at.value.T @ sparse.diags_array(forces[:, a]) for a in range(dim)}
    return interleave(blocks, dim)[:, ::dim]


def _force_shares(space: Space, problem: Problem, name: str) -> Array:
    """Return each node's share of a total force, up to a factor.

    The nodes of a set have equal shares. On a second-order facet that is far from an even load,
    so there they pool their shares, which are spread by area as on a boundary.
    """
    shares = np.zeros(len(space.nodes))
    nodes = space.node_set(name)
    if nodes is None:
        facets = space.facets(name)
    else:
        facets = space.faces_in(nodes)
        shares[nodes] = 1
    if len(facets):
        at = space.samples_on(facets)
        if np.ptp(owners(problem.mesh, problem.scale)[1][at.cell]):
            raise InputError(f"The force on {name!r} spans bodies of different scales.")
        areas = at.value.T @ at.weight
        if nodes is None:
            shares = areas
        elif areas.sum() > 0:
            pooled = space.basis.get_dofs(facets).all()
            shares[pooled] = shares[pooled].sum() * areas[pooled] / areas.sum()
    if not shares.sum() > 0:
        raise InputError(f"The force on {name!r} has no area: it lies on the axis.")
    return shares


def _body_loads(space: Space, regions: Regions, problem: Problem) -> Iterator[AffineSum]:
    """Yield the terms of the body forces, by region and component."""
    volume_factors = regions.scale.power(regions.solid_dim).products
    for cells, force in by_subdomain(problem.mesh, problem.body_force):
        region = space.region_of_cell[cells]
        for index in np.unique(region):
            inside = cells[region == index]
            if not isinstance(force, FieldSum):
                volumes = unit_load.assemble(space.basis_on(inside, 2 * space.order))
                yield from _along_axes(volumes, force, volume_factors[index])
                continue
            basis = body_basis(space, inside)
            for amount, values in force.at(places_of(basis), space.dim, "The body_force"):
                components = values.T.reshape(space.dim, *basis.dx.shape)
                nodal = [_density.assemble(basis, density=part) for part in components]
                yield _one_term(np.column_stack(nodal), (amount, *volume_factors[index]))


@skfem.LinearForm
def _density(v: Any, w: Any) -> Array:
    return w.density * v


def _thermal_loads(space: Space, regions: Regions) -> Iterator[AffineSum]:
    """Yield, for each heated region, the load of the pressure that would stop its expansion."""
    factors = regions.young.times(regions.strain, regions.area)
    for index in regions.heated:
        divergence = forms.divergence(space.region_basis(index), space.revolved)
        expansion, varying = split(regions.expansions[index])
        yield _one_term(expansion * divergence, factors.products[index] + varying)


def _gauss(count: int) -> tuple[Array, Array]:
    """Return the points and weights of a Gauss rule on [0, 1]."""
    points, weights = leggauss(count)
    return (points + 1) / 2, weights / 2


# A shape function times the radius is a cubic along a straight facet, so four points describe it.
_POINTS, _WEIGHTS = _gauss(4)
PATCH_RULE = _POINTS[None], _WEIGHTS
_FINE_POINTS, _FINE_WEIGHTS = _gauss(7)
_POWERS = np.arange(4)
# The coefficients of each Gauss point's Lagrange polynomial, over that point's weight.
_LAGRANGE = np.linalg.inv(np.vander(_POINTS, increasing=True)) / _WEIGHTS


@dataclass(frozen=True, eq=False)
class Window:
    """Reweights the Gauss points of each facet, so that they integrate over a Patch alone.

    Attributes:
        first: (facets,): the patch's coordinate where each facet begins. `last` is where it ends.
    """

    patch: Patch
    first: Array
    last: Array

    @classmethod
    def of(cls, patch: Patch, at: BoundarySamples) -> Window:
        """Describe the facets of samples that were taken with PATCH_RULE."""
        along = at.position[:, "xy".index(patch.axis)].reshape(-1, len(_POINTS))
        first, last = (along * _WEIGHTS @ (_LAGRANGE.T @ end**_POWERS) for end in (0, 1))
        across = abs(last - first) < 1e-9 * at.size[:: len(_POINTS)]
        return cls(patch, first, np.where(across, first, last))

    @property
    def parameters(self) -> set[str]:
        """The names of the parameters that move the patch."""
        return set(collect([self.patch.start, self.patch.end]))

    def __call__(self, values: Values) -> Array:
        """Return the weight of each Gauss point. Cut facets are integrated exactly."""
        start, end = evaluate_all([self.patch.start, self.patch.end], values)
        weights = np.zeros((len(self.first), len(_POINTS)))
        loaded, inside = self._loaded(start, end)
        if self.patch.shape == "uniform":
            weights[inside] = 1
            loaded &= ~inside
        if loaded.any():
            local, weight, place = self._fine_rule(loaded, start, end)
            if self.patch.shape == "sine":
                weight = weight * np.sin(np.pi * (place - start) / (end - start))
            weights[loaded] = _on_gauss_points(local, weight)
        return weights.ravel()

    def derivative(self, values: Values, name: str) -> Array:
        """Return the weights' derivatives by a parameter. At a node they are one-sided."""
        ends = [self.patch.start, self.patch.end]
        start, end = evaluate_all(ends, values)
        start_rate, end_rate = (derivative(scalar, values, name) for scalar in ends)
        rates = np.zeros((len(self.first), len(_POINTS)))
        loaded, _ = self._loaded(start, end)
        if self.patch.shape == "sine":  # it is zero at both ends, so only the wave changes
            local, weight, place = self._fine_rule(loaded, start, end)
            phase = (place - start) / (end - start)
            phase_rate = -(start_rate + phase * (end_rate - start_rate)) / (end - start)
            wave_rate = np.pi * np.cos(np.pi * phase) * phase_rate
            rates[loaded] = _on_gauss_points(local, weight * wave_rate)
            return rates.ravel()
        low, high = np.sort([self.first, self.last], axis=0)
        for edge, rate in ((start, -start_rate), (end, end_rate)):
            cut = loaded & (low <= edge) & (edge < high)
            span = (self.last - self.first)[cut, None]
            rates[cut] += _on_gauss_points((edge - self.first[cut, None]) / span, rate / abs(span))
        return rates.ravel()

    def _loaded(self, start: float, end: float) -> tuple[Array, Array]:
        """Say which facets the patch touches, and which lie wholly inside it."""
        low = np.minimum(self.first, self.last)
        high = np.maximum(self.first, self.last)
        touched = (high >= start) & (low <= end) & (start < end)
        return touched, touched & (low >= start) & (high <= end)

    def _fine_rule(self, facets: Array, start: float, end: float) -> tuple[Array, Array, Array]:
        """Return a rule on the loaded part of these facets: local coordinates, weights, places."""
        first = self.first[facets, None]
        span = (self.last - self.first)[facets, None]
        whole = 0 * first + (0, 1)  # for a facet that lies across the patch's axis
        cuts = np.divide((start, end) - first, span, out=whole, where=span != 0)
        cuts = np.minimum(np.maximum(cuts, 0), 1)
        length = cuts[:, 1:] - cuts[:, :1]
        local = cuts[:, :1] + length * _FINE_POINTS
        return local, abs(length) * _FINE_WEIGHTS, first + span * local


def _on_gauss_points(local: Array, weight: Array) -> Array:
    """Turn a rule (facets, points) into weights of PATCH_RULE that integrate cubics alike."""
    return np.einsum("fq,fqk->fk", weight, local[..., None] ** _POWERS) @ _LAGRANGE
