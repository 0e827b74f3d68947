"""Body and thermal loads, and the stresses, reactions and slip that they give."""

from dataclasses import replace

import contactrom as cr
import numpy as np
import pandas as pd
import pytest
from assemblies import STEEL, along, bent, brick, cylinders, disk, fit, lame, parts, rollers
from contactrom.solvers import ExactSolver, NodalStresses
from shapes import block, distance, floor, punch

CELLS = [
    ("tri", 1, "plane_strain"),
    ("tri", 2, "plane_stress"),
    ("quad", 1, "plane_stress"),
    ("quad", 2, "plane_strain"),
    ("quad", 2, "axisymmetric"),
    ("tri", 1, "axisymmetric"),
    ("tet", 2, "solid"),
    ("hex", 1, "solid"),
]
HEAT, YOUNG = cr.Parameter("heat", 0, 0.01), cr.Parameter("young", 100, 300)


@pytest.mark.parametrize("path", ["sparse", "condensed"])
@pytest.mark.parametrize("method", ["lagrange", "nitsche"])
@pytest.mark.parametrize(("kind", "order", "model"), CELLS)
def test_a_heated_bar_between_two_walls(kind, order, model, method, path):
    mesh, size = block(kind, 2, jitter=0.2), cr.Parameter("size", 1, 2)
    dim, axis = mesh.dim(), mesh.dim() - 1
    walls = [
        cr.Contact("bottom", floor(dim, 0.001)),
        cr.Contact("top", cr.Plane(along(dim, -1, size + 0.002, 0), along(dim, -1, -1, 0))),
    ]
    problem = cr.Problem(
        mesh,
        cr.Material(YOUNG, 0.3),
        thermal_strain=HEAT,
        contact=walls,
        order=order,
        model=model,
        scale=cr.Scale(size, [0] * dim),
    )
    solver, plane = ExactSolver(problem, method, path=path), model == "plane_strain"
    for heat, young, length in [(0.01, 100, 1), (0.004, 250, 1.5), (0.001, 200, 1)]:
        solution = solver.solve({"heat": heat, "young": young, "size": length})
        free, modulus = (1.3 * heat, young / 0.91) if plane else (heat, young)
        pressure, stress = modulus * max(free - 0.003 / length, 0), np.zeros((3, 3))
        stress[axis, axis] = -pressure
        stress[2, 2] += plane * (-0.3 * pressure - young * heat)
        assert solution.pressure == pytest.approx(pressure, abs=1e-7)
        assert abs(solution.stress - stress).max() < 1e-7
        volume = {"axisymmetric": 4 * np.pi * length**3}.get(model, 2 * length**dim)
        density = (1.3 * (stress**2).sum() - 0.3 * stress.trace() ** 2) / (2 * young)
        assert solution.strain_energy == pytest.approx(volume * density, rel=1e-7, abs=1e-12)


def test_the_papers_nodal_stresses_are_the_elastic_ones():
    problem = cr.Problem(
        block("quad"),
        cr.Material(100, 0.3),
        displacement={"top": (None, 0), "left": (0, None)},
        thermal_strain=0.01,
        contact=cr.Contact("bottom", floor()),
        model="plane_stress",
    )
    solver = ExactSolver(problem, "nitsche")
    found = NodalStresses(solver)(solver.solve())
    assert np.array([found["normal"], found["projected_normal"]]) == pytest.approx(-1)
    assert found["penetration"] == pytest.approx(0, abs=1e-12)
    assert solver.solve().reaction("top") == pytest.approx([0, -2], abs=1e-9)


def test_a_shrink_fit_is_an_interference():
    problem = replace(fit((16, 12), 0, curved=True), thermal_strain={"hub": -0.001})
    solution = cr.solve(problem)
    assert solution.pressure == pytest.approx(lame(0.02), rel=0.003)

    # Lamé's stresses, at places that lie on the true arcs and between the nodes
    rng = np.random.default_rng(0)
    radius, angle = np.append([40] * 9, rng.uniform(20.1, 40, 40)), rng.uniform(0, np.pi / 2, 49)
    outward = np.column_stack([np.cos(angle), np.sin(angle)])
    found = solution.at(radius[:, None] * outward)
    radial = np.einsum("pa,pab,pb->p", outward, found.stress[:, :2, :2], outward)
    hoop, unit = found.stress.trace(axis1=1, axis2=2) - radial, lame(0.02) / 3
    assert radial == pytest.approx(unit * (1 - 1600 / radius**2), abs=0.03 * unit)
    assert hoop == pytest.approx(unit * (1 + 1600 / radius**2), rel=0.01)
    moved = radius * (unit * (0.7 + 1.3 * 1600 / radius**2) / STEEL.young - 0.001)
    assert found.displacement == pytest.approx(moved[:, None] * outward, abs=3e-5)


@pytest.mark.parametrize("method", ["lagrange", "nitsche"])
@pytest.mark.parametrize("kind", ["tri", "hex"])
def test_a_blocks_weight_on_a_slope(kind, method):
    mesh, slope = block(kind, 3), np.radians(20)
    dim = mesh.dim()
    weight = 2 * np.array([np.sin(slope), *[0] * (dim - 2), -np.cos(slope)])

    def on_slope(coefficient, **more):
        contact = cr.Contact("bottom", floor(dim), cr.Coulomb(coefficient))
        problem = cr.Problem(mesh, STEEL, body_force=weight / 2, contact=contact, **more)
        return cr.solve(problem, method=method)

    resting = on_slope(0.6)
    assert resting.contact_force == pytest.approx(-weight, abs=1e-8)
    assert "stick" in resting.status
    with pytest.raises(cr.InputError, match="slide a body off"):
        on_slope(0.3)  # below tan 20° = 0.36
    if dim == 2:
        stopped = on_slope(0.3, displacement={"left": (0.01, None)})
        assert set(stopped.status) == {"slip"}
        assert stopped.reaction("left")[0] == pytest.approx(-weight[0] - 0.3 * weight[1])


@pytest.mark.parametrize("model", ["plane_stress", "axisymmetric"])
def test_a_column_under_its_own_weight(model):
    size, gravity = cr.Parameter("size", 1, 3), cr.Parameter("gravity", 1, 3)
    problem = cr.Problem(
        block("tri", 3),
        cr.Material(1e4, 0),
        body_force=(0, -gravity),
        contact=cr.Contact("bottom", floor()),
        order=2,
        model=model,
        scale=cr.Scale(size, (0, 0)),
    )
    solution = cr.solve(problem, {"size": 3, "gravity": 2})
    assert solution.pressure == pytest.approx(6)
    assert solution.stress[:, 1, 1] == pytest.approx(2 * solution.points[:, 1] - 6, abs=1e-7)


def test_loads_on_overlapping_subdomains_add_up():
    mesh = block("quad").with_subdomains({"all": lambda x: x[0] < 9, "half": lambda x: x[0] < 1})
    problem = cr.Problem(
        mesh,
        cr.Material(1e4, 0),
        displacement={"left": (0, None)},
        body_force={"all": (0, -1), "half": (0, -3)},
        thermal_strain={"all": 1e-7, "half": HEAT},
        contact=cr.Contact("bottom", floor()),
    )
    solution = cr.solve(problem, {"heat": 0})
    assert solution.contact_force == pytest.approx([0, 5])
    free = cr.solve(
        replace(problem, body_force={}, contact=cr.Contact("bottom", floor(2, 1))), {"heat": 1e-7}
    )
    right = free.displacement[free.points[:, 0] == 2, 0]
    assert right.mean() == pytest.approx(3e-7, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"body_force": 9.81}, "2 or 3 components"),
        ({"body_force": (0, 0, -1)}, "the mesh is 2D"),
        ({"body_force": {"top": (0, 1)}}, "Unknown subdomain 'top'"),
        ({"thermal_strain": (0.1, 0.1)}, "thermal_strain must be a finite number"),
        ({"thermal_strain": np.nan}, "finite number"),
    ],
)
def test_bad_volume_loads_are_named(arguments, message):
    with pytest.raises(cr.InputError, match=message):
        cr.Problem(block(), STEEL, contact=cr.Contact("bottom", floor()), **arguments)


def test_hertzs_stresses_below_a_line_contact():
    solution = cr.solve(cylinders((36, 30), force=500, pairing="initial"))
    width = np.sqrt(4 * 1000 * 5 * 2 * 0.91 / (np.pi * STEEL.young))
    peak, depth = 2 * 1000 / (np.pi * width), np.linspace(0.1, 3, 30)
    root = np.sqrt(1 + depth**2)
    across, down = -peak * ((1 + 2 * depth**2) / root - 2 * depth), -peak / root
    exact = np.column_stack([across, down, 0.3 * (across + down)])
    for side in (1, -1):  # bodies of finite size add a tension across, of about 2 % of the peak
        found = solution.at(np.outer(side * width * depth, (0, 1)))
        assert np.einsum("paa->pa", found.stress) == pytest.approx(exact, abs=0.04 * peak)
    assert solution.von_mises.max() == pytest.approx(0.557 * peak, abs=0.04 * peak)


@pytest.mark.filterwarnings("ignore::contactrom.AccuracyWarning")
@pytest.mark.parametrize(("kind", "cells", "error"), [("quad", 20, 0.02), ("hex", 7, 0.06)])
def test_hertzs_stresses_below_a_ball(kind, cells, error):
    dim = 3 if kind == "hex" else 2
    mesh = parts(a=brick(kind, [0] * dim, [1] * dim, cells))
    mesh = bent(mesh, "a", lambda *x: 0.5 * np.sinh(3.7 * np.array(x)), curved=True)
    ball = (cr.Sphere if dim == 3 else cr.Circle)(along(dim, -1, -100, 0), 100)
    problem = cr.Problem(
        mesh,
        STEEL,
        displacement=rollers(dim, "a") | {"a_top": along(dim, -1, -0.009)},
        contact=cr.Contact("a_bottom", ball),
        model="solid" if dim == 3 else "axisymmetric",
    )
    solution = cr.solve(problem)
    force = -solution.reaction("a_top")[-1] * (4 if dim == 3 else 1)
    width = (3 * force * 100 * 0.91 / (4 * STEEL.young)) ** (1 / 3)
    peak, depth = 3 * force / (2 * np.pi * width**2), np.linspace(0.2, 3, 30)
    down = -peak / (1 + depth**2)
    across = -1.3 * peak * (1 - depth * np.arctan(1 / depth)) - down / 2
    found = solution.at(np.outer(width * depth, np.eye(dim)[-1]))
    assert found.stress[:, dim - 1, dim - 1] == pytest.approx(down, abs=error * peak)
    assert found.stress[:, 0, 0] == pytest.approx(across, abs=error * peak)
    assert found.von_mises.max() == pytest.approx(0.62 * peak, rel=error)


def test_the_stick_zone_of_cattaneo_and_mindlin():
    """Like cylinders, pressed and then sheared, stick over sqrt(1 - Q / (mu P)) of the width."""
    shapes = {"a": (60, 10), "b": (52, 9)}
    mesh = parts(**{name: brick("quad", (-1, 0), (1, 1), cells) for name, cells in shapes.items()})
    for body, up in (("a", 1), ("b", -1)):

        def move(s, t, up=up):
            x = 1.4 * s + 6.6 * s**21
            return x, up * (x**2 / 200 + 8 * (0.04 * t + 0.96 * t**3))

        mesh = bent(mesh, body, move, body == "a")
    problem = cr.Problem(
        mesh,
        STEEL,
        displacement={"a_top": (cr.Parameter("shift", 0, 1), -0.022), "b_top": (0, 0)},
        contact=cr.Contact("a_bottom", "b_bottom", cr.Coulomb(0.3), pairing="initial"),
    )
    for solution in cr.solve_history(problem, [{"shift": s} for s in (0, 0.004, 0.007)])[1:]:
        shear, load = solution.reaction("a_top") * (1, -1)
        width = np.sqrt(4 * load * 50 * 2 * 0.91 / (np.pi * STEEL.young))
        x, stick = solution.contact_points[:, 0], width * np.sqrt(1 - shear / (0.3 * load))
        assert 0.3 < stick / width < 0.85
        assert np.ptp(x[solution.status == "stick"]) / 2 == pytest.approx(stick, abs=0.055)
        assert np.ptp(x[solution.status != "open"]) / 2 == pytest.approx(width, abs=0.055)
        whole, held = (np.sqrt(np.maximum(half**2 - x**2, 0)) for half in (width, stick))
        exact = -0.3 * 2 * load / (np.pi * width**2) * (whole - held)
        assert np.linalg.norm(solution.shear[:, 0] - exact) < 0.08 * np.linalg.norm(exact)
        assert (solution.slip[solution.status == "slip", 0] > 0).all()


def layers():
    sides = {"soft": lambda x: x[0] < 1, "hard": lambda x: x[0] > 1}
    return cr.Problem(
        block("tri").with_subdomains(sides),
        {"soft": cr.Material(100, 0), "hard": cr.Material(300, 0)},
        displacement={"top": (0, -0.01)},
        contact=cr.Contact("bottom", floor()),
    )


def test_stress_is_not_averaged_across_materials():
    solution = cr.solve(layers())
    assert solution.von_mises == pytest.approx(np.where(solution.points[:, 0] < 1, 1, 3))
    assert solution.at([[0.999, 0.4], [1.001, 0.4]]).von_mises == pytest.approx([1, 3])


@pytest.mark.parametrize("kind", ["tri", "quad", "tet", "hex"])
@pytest.mark.parametrize("order", [1, 2])
def test_at_the_nodes_it_gives_the_nodal_values(kind, order):
    mesh = block(kind, 2, jitter=0.2)
    held = {"top": along(mesh.dim(), -1, -0.01, 0.003)}
    contact = cr.Contact("bottom", floor(mesh.dim()), cr.Coulomb(0.5))
    solution = cr.solve(cr.Problem(mesh, STEEL, displacement=held, contact=contact, order=order))
    found = solution.at(solution.points)
    for name in ("displacement", "stress", "von_mises"):
        assert distance(getattr(found, name), getattr(solution, name)) < 1e-9
    assert solution.at([]).stress.shape == (0, 3, 3)


def test_at_follows_curved_cells():
    bore = cr.Contact("rim", cr.Circle((0, 0), 20, inside=True))
    solution = cr.solve(cr.Problem(disk(10, 1), STEEL, thermal_strain=0.01, contact=bore))
    angle = np.linspace(0, 2 * np.pi, 50)
    rim = 10 * np.column_stack([np.cos(angle), np.sin(angle)])  # up to 8 % beyond the chords
    assert np.ptp(solution.at(rim).displacement - 0.013 * rim, axis=0).max() < 1e-4
    with pytest.raises(cr.InputError, match="50 of the 50 points lie outside"):
        solution.at(1.01 * rim)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([[1, 0.5], [2.001, 0.5]], "1 of the 2 points lie outside the mesh. The first is number 1"),
        ([[1e9, 0]], "outside the mesh"),
        ([[1, 0.5, 0]], "shape"),
        ([[1, np.nan]], "NaN"),
        ("middle", "one row of 2"),
    ],
)
def test_bad_places_are_named(points, message):
    with pytest.raises(cr.InputError, match=message):
        cr.solve(layers()).at(points)


def test_supports_share_a_node_that_both_hold():
    mesh = block("quad").with_boundaries({"half": lambda x: (x[1] == 1) & (x[0] < 1)})
    held = {"top": (None, -0.01), "left": (0, None), "half": (None, -0.01)}
    problem = cr.Problem(
        mesh,
        cr.Material(100, 0),
        displacement=held,
        force={"left": (0.5, 0)},
        contact=cr.Contact("bottom", floor()),
    )
    solution = cr.solve(problem)
    assert solution.reaction("half") == pytest.approx([0, -(1 + 0.125) / 2])
    assert solution.reaction("top") + solution.reaction("half") == pytest.approx([0, -2])
    assert solution.reaction("left") == pytest.approx([-0.5, 0])  # a load right on a support
    with pytest.raises(cr.InputError, match=r"Unknown support 'bottom'.*'half', 'left', 'top'"):
        solution.reaction("bottom")


def test_changing_one_solutions_arrays_leaves_the_others_alone():
    one, other = cr.sweep(punch(), pd.DataFrame({"depth": [0.02, 0.04]}))
    names = "points", "cells", "contact_points", "contact_areas", "contact_normals"
    for array in (*(getattr(one, name) for name in names), one.contacts[0].areas):
        array *= 2
    fresh = cr.solve(punch(), {"depth": 0.04})
    for name in (*names, "von_mises", "pressure"):
        assert distance(getattr(other, name), getattr(fresh, name)) < 1e-8
