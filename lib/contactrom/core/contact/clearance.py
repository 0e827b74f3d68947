"""A given clearance: the gap at rest wherever two sides face each other, whatever the mesh says."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from contactrom.core.common.errors import InputError
from contactrom.core.common.types import Array, Values
from contactrom.core.contact.joined import AssembledContact
from contactrom.core.contact.obstacle import ObstaclePoints
from contactrom.core.contact.points import BoundaryPoints, Clearance
from contactrom.core.fem.affine import AffineSum, Factors
from contactrom.core.fem.space import Space
from contactrom.core.fem.tabulate import boundary_nodes
from contactrom.core.problem.contact import label
from contactrom.core.problem.field import as_field
from contactrom.core.problem.obstacles import placement
from contactrom.core.problem.parameters import collect

_SLIGHT = 1e-3  # of a facet: a gap that varies by less is no shape
_PLAIN = 0.05  # of a facet: one that varies by more is no scatter of the nodes


def with_clearance(contact: AssembledContact, space: Space, middle: Values) -> AssembledContact:
    """Return the contact with the gaps of its `clearance`, if it has one."""
    (points,) = contact.points.parts
    given = points.contact
    if given.clearance is None:
        return contact
    what = f"The clearance of {label(given)}"
    at_rest = points.geometry(middle)
    faces = np.greater(at_rest.coverage + 0 * points.area, 0)
    if isinstance(points, ObstaclePoints):
        outward = points.sites.average @ points.sites.normal
        faces = -np.vecdot(outward, at_rest.frame[:, 0]) > points.rules.facing
    if not faces.any():
        raise InputError(f"{what} has no place to act: the two sides do not face each other.")

    # A point that faces nothing shifts like the nearest that does, in case it slides there.
    facing = np.flatnonzero(faces)
    tree = KDTree(points.position[facing])
    like = np.where(faces, np.arange(len(faces)), facing[tree.query(points.position)[1]])
    gap = (at_rest.offset[:, 0] - at_rest.chord_height)[like]
    chord = abs(at_rest.chord_height * faces).max()

    nodes = boundary_nodes(space, given.boundary)
    terms = list(as_field(given.clearance).at(space.nodes[nodes], 1, what))
    columns = np.hstack([np.zeros((len(nodes), 0)), *(values for _, values in terms)])
    at_nodes = AffineSum(columns, Factors.of(factor for factor, _ in terms))
    at_points = at_nodes.map(lambda columns: contact.value[:, nodes] @ columns)

    links = abs(contact.links)
    one, other = (links @ links.T).nonzero()
    step = float(abs(gap[one] - gap[other]).max())
    size = float(np.median(points.area / points.stiffness))
    spread = min(np.ptp(gap[faces]), np.ptp((gap - at_points(middle))[faces]))
    doubt = _moved_obstacle(points, middle, faces, what)
    if spread > 2 * chord + _SLIGHT * size and spread > min(3 * step, _PLAIN * size):
        doubt = (
            f"{what} overrides a gap that is part of the shape: in the mesh it varies by "
            f"{spread:.3g}. Name only the faces that fit, give the shape as a Field, or leave "
            "clearance out."
        )
    nearest = facing[tree.query(space.nodes[nodes])[1]]
    clearance = Clearance(
        faces=faces,
        overridden=gap,
        given=at_points,
        nodes=nodes,
        nearest=nearest,
        normal=at_rest.frame[nearest, 0],
        at_nodes=at_nodes,
        curved=bool(chord > 100 * space.rounding),
        roughness=step + chord / 2,
        doubt=doubt,
    )
    return replace(contact, points=replace(points, clearance=clearance))


def beside_unmoved(contact: AssembledContact, unmoved: AssembledContact) -> AssembledContact:
    """Return the contact, with a doubt if its clearance overrides what a morph does to the gap."""
    (points,), (given,) = contact.points.parts, unmoved.points.parts
    now, before = points.clearance, given.clearance
    if not (now and before) or now.faces.shape != before.faces.shape:
        return contact
    change = abs(now.overridden - before.overridden)[now.faces & before.faces].max(initial=0)
    motion = abs(points.position - given.position).max()
    noise = 2 * before.roughness + 1e-4 * motion + 1e-9 * abs(given.position).max()
    if change <= noise:
        return contact
    doubt = (
        f"The clearance of {label(points.contact)} is the gap in every shape, so it overrides the "
        f"{change:.3g} by which a morph changes that gap. Put that change into the clearance, or "
        "morph both sides alike."
    )
    return replace(contact, points=replace(points, clearance=replace(now, doubt=doubt)))


def _moved_obstacle(points: BoundaryPoints, middle: Values, faces: Array, what: str) -> str:
    """Return a doubt if a parameter moves the obstacle towards the body, to no effect."""
    gap = points.geometry(middle).offset[:, 0]
    for name, parameter in collect(placement(points.contact.against)).items():
        moved = points.geometry({**middle, name: parameter.high}).offset[:, 0]
        if abs(moved - gap)[faces].max() > 1e-6 * (parameter.high - parameter.low):
            return (
                f"{what} is the gap wherever the obstacle is, so it overrides what the parameter "
                f"{name!r} does to that gap. Put the parameter into the clearance."
            )
    return ""
