"""Supports and forces on node sets and on lines inside a body."""

import contactrom as cr
import numpy as np
import pytest
from shapes import block, distance, floor


def squeezed(mesh, name, order, **changes):
    dim = mesh.dim()
    arguments = {"displacement": {name: (*[0] * (dim - 1), -0.01)}, "order": order} | changes
    contact = cr.Contact("bottom", floor(dim))
    return cr.solve(cr.Problem(mesh, cr.Material(100, 0), contact=contact, **arguments))


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("kind", ["tri", "quad", "tet", "hex"])
def test_a_support_inside_the_body_squeezes_the_part_below_it(kind, order):
    mesh = block(kind, cells=2)
    mesh = mesh.with_boundaries({"cut": lambda x: x[-1] == 0.5}, boundaries_only=False)
    assert np.allclose(squeezed(mesh, "cut", order).pressure, 100 * 0.01 / 0.5)


@pytest.mark.parametrize("height", [0.5, 1])
def test_a_line_of_vertices_holds_the_nodes_between_them(height):
    mesh = block()
    mesh.node_sets = {"line": np.flatnonzero(mesh.p[1] == height)}
    assert np.allclose(squeezed(mesh, "line", 2).pressure, 100 * 0.01 / height)


@pytest.mark.parametrize("kind", ["tri", "tet"])
def test_contact_alone_carries_a_force_on_nodes(kind):
    mesh = block(kind, cells=2)
    mesh.node_sets = {"pair": np.flatnonzero((mesh.p[-1] == 1) & (abs(mesh.p[0] - 1) == 0.5))}
    force = np.append(np.zeros(mesh.dim() - 1), -3)
    solution = squeezed(mesh, "", 2, displacement={}, force={"pair": force})
    assert distance(solution.contact_force, -force) < 1e-8


def test_lines_without_a_side_or_an_area_take_no_pressure():
    mesh = block().with_boundaries({"cut": lambda x: x[1] == 0.5}, boundaries_only=False)
    mesh.node_sets = {"pin": [0]}
    for name, message in (("cut", "runs inside"), ("pin", "covers no outer facet")):
        with pytest.raises(cr.InputError, match=message):
            squeezed(mesh, "top", 1, pressure={name: 1})
