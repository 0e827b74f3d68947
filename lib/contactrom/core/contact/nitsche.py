"""The discretisation of a contact by the symmetric Nitsche method, after Niakh et al. (2024).

Without friction, the displacement u solves their (16) for all v:

    a_gamma(u, v) + integral of [P_g(u)]_- P_0(v) / gamma = f(v),               (16)
    a_gamma(u, v) = a(u, v) - integral of sigma_nn(u) sigma_nn(v) / gamma,      (17)
    P_g(u) = sigma_nn(u) - gamma (u_n - g).                                     (18)

With friction, (38) adds the like term for the shear, and (39) has the whole traction in a_gamma.
The integrals run over the contact boundary, and each quadrature point is a contact point. Its force
is the projection of `law.py`, with the trace -P_0(u) / gamma and the compliance 1 / (gamma * area).
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from contactrom.core.common.errors import InputError
from contactrom.core.common.types import Array, Sparse
from contactrom.core.contact.constraint import block_diagonal
from contactrom.core.contact.faces import contact_samples, sampled_chord_heights
from contactrom.core.contact.joined import AssembledContact
from contactrom.core.contact.obstacle import ObstaclePoints
from contactrom.core.contact.points import Sites, profile_order
from contactrom.core.contact.rules import PairingRules
from contactrom.core.fem.boundary import BoundarySamples
from contactrom.core.fem.forms import by_component, traction
from contactrom.core.fem.regions import Regions
from contactrom.core.fem.space import Space
from contactrom.core.problem.contact import Contact
from contactrom.core.problem.parameters import collect, evaluate_all


def nitsche(
    space: Space,
    regions: Regions,
    contact: Contact,
    penalty: float | None = None,
    rule: tuple[Array, Array] | None = None,
    beside: Sequence[Contact] = (),
    rules: PairingRules = PairingRules(),  # noqa: B008 (it is frozen)
) -> AssembledContact:
    """Discretise a contact with a rigid obstacle.

    Args:
        space: The finite element space.
        regions: Its materials.
        contact: The contact.
        penalty: gamma is penalty * G / h. By default it is twice the bound that keeps each cell's
            matrix definite.
        rule: The quadrature on a facet, as points and weights.
        beside: The problem's other contacts.
        rules: Only the chord heights depend on them.
    """
    if isinstance(contact.against, str) or contact.enforce == "lac":
        raise InputError(
            "Nitsche's method is for rigid obstacles, and has no multipliers to average. "
            "Use method='lagrange'."
        )
    if collect(material.poisson for material in regions.materials):
        raise InputError(
            "Nitsche's terms hold the stress, and are assembled for one Poisson's ratio, so that "
            "cannot be a parameter. Use method='lagrange'."
        )
    samples = contact_samples(space, contact, rule)
    others = [space.samples(other.boundary) for other in beside]
    if any(np.isin(samples.facet, other.facet).any() for other in others):
        raise InputError(
            f"Facets of {contact.boundary!r} are in two contacts, and Nitsche's method takes a "
            "facet's whole stress to come from one. Split the boundary, or use method='lagrange'."
        )
    dim = space.dim
    region = space.region_of_cell[samples.cell]
    lame_lambda, shear_modulus = regions.lame({})[region].T

    # The parameter gamma of (16), and the traction sigma(u) n: (samples * dim, unknowns).
    if penalty is None:
        gamma = 2 * (lame_lambda + 2 * shear_modulus) * _inverse_constant(space, samples, others)
    else:
        gamma = penalty * shear_modulus / samples.size
    hoop = None
    if space.revolved:
        hoop = sparse.diags_array(1 / samples.position[:, 0]) @ samples.value
    stress = traction(samples.gradient, hoop, samples.normal, lame_lambda, shear_modulus)

    # (17) subtracts the normal stress alone. With the obstacle's normal, which may move with a
    # parameter, the whole traction of (39) is as consistent and lets one factorisation serve.
    subtracted = stress
    if contact.normal == "body" and contact.friction is None:
        subtracted = block_diagonal(samples.normal[:, None]) @ stress
    terms = tuple(
        _boundary_term(subtracted, np.where(region == index, samples.weight / gamma, 0))
        for index in range(len(regions.materials))
    )

    # (18), as the vector -P_0(u) / gamma = u - sigma(u) n / gamma.
    over_gamma = sparse.diags_array(np.repeat(1 / gamma, dim))
    trace = by_component(samples.value, dim) - over_gamma @ stress

    # The stress is the elastic one, so a thermal strain shifts the opening and the load.
    thermal_offset = None
    thermal_terms = None
    if len(regions.heated):
        expansion = evaluate_all(regions.expansions, {})
        thermal_offset = (expansion[region] / gamma)[:, None] * samples.normal
        weighted = samples.weight[:, None] * thermal_offset
        by_region = np.where(region[:, None, None] == regions.heated, weighted[..., None], 0)
        thermal_terms = sparse.csr_array(stress.T @ by_region.reshape(-1, len(regions.heated)))

    # The nonlinear terms of (16) and (38): one contact point a sample, which is its only site.
    sites = Sites(
        average=sparse.eye_array(len(gamma), format="csr"),
        position=samples.position,
        region=region,
        normal=samples.normal,
        chord_height=sampled_chord_heights(space, contact.boundary, samples, rules),
    )
    points = ObstaclePoints(
        regions=regions,
        rules=rules,
        contact=contact,
        position=samples.position,
        region=region,
        area=samples.weight,
        stiffness=samples.weight / samples.size,
        compliance=1 / (gamma * samples.weight),
        sites=sites,
        thermal_offset=thermal_offset,
    )
    order = profile_order(samples.position - samples.value @ (space.nodes - space.unmoved.nodes))
    value = samples.value[order]
    return AssembledContact(
        points=points[order],
        trace=trace[points.trace_entries(order)],
        value=value,
        links=samples.linear[order],
        spreading=by_component(value, dim),
        terms=terms,
        thermal_terms=thermal_terms,
    )


def _boundary_term(stress: Sparse, weight: Array) -> Sparse:
    """Return the matrix of the integral in (17) or (39). `weight` is area over gamma, by sample."""
    components = stress.shape[0] // len(weight)
    return (stress.T @ sparse.diags_array(np.repeat(weight, components)) @ stress).tocsr()


def _inverse_constant(
    space: Space, samples: BoundarySamples, others: list[BoundarySamples]
) -> Array:
    """Bound the squared strain on a cell's contact facets by that in the cell: (samples,).

    The cell's facets in the `others` count too. The constants are those of Warburton and
    Hesthaven (2003), doi 10.1016/S0045-7825(03)00294-9.
    """
    mesh = space.basis.mesh
    order = space.order
    simplex = len(mesh.t) == space.dim + 1
    constant = order * (order - 1 + space.dim) / space.dim if simplex else (order + 1) ** 2
    contact_area = np.zeros(mesh.nelements)
    for boundary in (samples, *others):
        contact_area += np.bincount(boundary.cell, boundary.weight, mesh.nelements)
    volume = space.volumes(space.basis)[samples.cell].sum(axis=1)
    return constant * contact_area[samples.cell] / volume
