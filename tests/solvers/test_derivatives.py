"""Derivatives by implicit differentiation, against central differences and closed forms."""

import copy
import gc
from dataclasses import replace
from functools import partial

import contactrom as cr
import numpy as np
import pytest
import varied
from contactrom import cases
from contactrom.solvers import ExactSolver
from shapes import block, distance, floor, punch
from varied import P, readings

pytestmark = pytest.mark.filterwarnings("ignore::contactrom.AccuracyWarning")


def with_steel_lid(problem):
    """The stress in a lid of E = 1e10 is a difference of displacements, good to 10 digits only."""
    return replace(problem, material={**problem.material, "lid": cr.Material(210e3, 0)})


PROBLEMS = {
    "hub": varied.hub,
    "crowned": varied.crowned,
    "bolted": lambda: with_steel_lid(varied.bolted()),
    "tied": varied.tied_on_a_floor,
    "disk": varied.disk,
    "lever": varied.lever,
    "rubbed": varied.rubbed,
    "patched": varied.patched,
    "stacked": varied.stacked,
    "stacked in 3D": partial(varied.stacked, "hex"),
    "shaped bolt": lambda: with_steel_lid(varied.shaped_bolt()),
    "shaped tie": varied.shaped_tie,
    "shrink fit": partial(cases.shrink_fit, cells=12),
}


def fields(solution, problem):
    names = "displacement", "stress", "pressure", "shear", "points", "peak_pressure", "slip"
    found = readings(solution, problem) | {name: getattr(solution, name) for name in names}
    if (
        "foot" in problem.mesh.boundaries
    ):  # two tied points share a force too roughly for differences
        found["pressure"] = np.delete(found["pressure"], [6, 7])
    return found | {"reactions": np.append(found["reactions"], solution.contact_force)}


def check_against_differences(problem, **options):
    solver = ExactSolver(problem, tol=1e-12, **options)
    rng = np.random.default_rng(2)
    point = {name: rng.uniform(p.low, p.high) for name, p in problem.parameters.items()}
    solution = solver.solve(point)
    here = fields(solution, problem)
    derivatives = {name: fields(solution.derivative(name), problem) for name in point}
    for name, parameter in problem.parameters.items():
        width = parameter.high - parameter.low
        step = 1e-4 * width
        sides = [solver.solve({**point, name: point[name] + way * step}) for way in (-1, 1)]
        assert all(np.array_equal(side.status, solution.status) for side in sides)
        before, after = (fields(side, problem) for side in sides)
        for result, ours in derivatives[name].items():
            difference = (after[result] - before[result]) / (2 * step)
            # A derivative that vanishes is judged against the result over the range.
            size = max(np.abs(difference).max(), 0.02 * np.abs(here[result]).max() / width)
            assert np.abs(ours - difference).max() <= 1e-4 * size + 1e-7 / width, (name, result)


@pytest.mark.parametrize("name", PROBLEMS)
def test_exact_derivatives_match_central_differences(name):
    check_against_differences(PROBLEMS[name]())


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("rubbed", {"method": "nitsche"}),
        ("rubbed", {"path": "sparse"}),
        ("hub", {"path": "sparse"}),
    ],
)
def test_so_they_do_by_the_other_method_and_path(name, options):
    check_against_differences(PROBLEMS[name](), **options)


def pressed_column():
    return cr.Problem(
        block("quad", 2),
        cr.Material(P("young", 50, 200), 0),
        displacement={"top": (None, -P("depth", 0, 0.02)), "left": (0, None)},
        contact=cr.Contact("bottom", floor(gap=0.01)),
        morph=cr.Morph("top", P("height", 0.5, 2) - 1),
    )


def test_a_column_has_the_derivatives_of_its_formula():
    solution = cr.solve(pressed_column(), {"young": 80, "depth": 0.015, "height": 1.6})
    force = 80 * 2 * 0.005 / 1.6
    slopes = {"young": force / 80, "depth": force / 0.005, "height": -force / 1.6}
    for name, slope in slopes.items():
        assert solution.derivative(name).contact_force[1] == pytest.approx(slope, rel=1e-5)
        assert solution.derivative(name).reaction("top")[1] == pytest.approx(-slope, rel=1e-5)
    at_a_place = solution.derivative("height").at([(1, 0.8)]).displacement[0, 1]
    assert at_a_place == pytest.approx(0.005 * 0.8 / 1.6**2, rel=1e-5)


@pytest.mark.parametrize(("depth", "slope"), [(0.01 - 1e-10, 0), (0.01 + 1e-10, 160)])
def test_at_a_kink_it_is_the_slope_of_the_present_status(depth, slope):
    solution = cr.solve(pressed_column(), {"young": 80, "depth": depth, "height": 1})
    assert solution.derivative("depth").contact_force[1] == pytest.approx(slope, abs=1e-3)


def test_it_does_not_matter_what_the_solver_did_since(tmp_path):
    problem = varied.stacked(pairing="initial")
    middle = {name: (p.low + p.high) / 2 for name, p in problem.parameters.items()}
    other = {name: p.high for name, p in problem.parameters.items()}
    solver = ExactSolver(problem)
    first = solver.solve(middle)
    expected = first.derivative("wider").pressure
    later = solver.solve(middle)
    solver.solve(other).derivative("depth")
    assert distance(later.derivative("wider").pressure, expected) < 1e-6
    cr.sweep(problem, [middle], store=tmp_path)
    stored, _ = cr.sweep(problem, [middle, other], store=tmp_path)
    gc.collect()
    assert distance(stored.derivative("wider").pressure, expected) < 1e-6


def test_what_has_no_derivative_says_so():
    problem = punch(cr.Coulomb(0.2))
    for method in ("newton", "latin"):
        last = cr.solve_history(problem, [{"depth": 0.05}, {"depth": 0.03}], method)[-1]
        with pytest.raises(cr.InputError, match="load history"):
            last.derivative("depth")
    solution = cr.solve(problem, {"depth": 0.03})
    with pytest.raises(cr.InputError, match="copied"):
        copy.deepcopy(solution).derivative("depth")
    with pytest.raises(cr.InputError, match="depth"):
        solution.derivative("dept")
    assert not hasattr(solution.derivative("depth"), "status")


def test_a_place_on_a_moving_face_has_a_derivative():
    for height in (0.7, 1.8):
        solution = cr.solve(pressed_column(), {"young": 80, "depth": 0.015, "height": height})
        on_top = solution.derivative("height").at([(1, height)]).displacement[0, 1]
        assert on_top == pytest.approx(0.005 / height, rel=1e-3)


def loose_block(load, width):
    contact = cr.Contact("bottom", floor())
    morph = cr.Morph("right", width)
    return cr.Problem(
        block("quad", 4),
        cr.Material(2e5, 0.3),
        pressure={"top": load},
        contact=contact,
        morph=morph,
    )


def test_the_width_of_a_range_does_not_matter():
    solution = cr.solve(
        loose_block(P("load", 0, 1000), P("wider", -1e-5, 1e-5)), {"load": 0.1, "wider": 0}
    )
    energy = solution.strain_energy
    assert solution.derivative("load").strain_energy == pytest.approx(2 * energy / 0.1, rel=1e-5)
    assert solution.derivative("wider").strain_energy == pytest.approx(energy / 2, rel=1e-5)


def test_a_body_that_may_slide_freely_stays_where_its_solutions_are():
    solver = ExactSolver(loose_block(5, P("wider", -0.5, 0.5)))
    before, here, after = (solver.solve({"wider": wider}) for wider in (0.199, 0.2, 0.201))
    difference = (after.displacement - before.displacement) / 0.002
    assert distance(here.derivative("wider").displacement, difference) < 1e-3
