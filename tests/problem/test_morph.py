"""A morph moves its boundary as CAD would, and the exact solver works on the moved mesh."""

import pickle
from dataclasses import replace

import contactrom as cr
import numpy as np
import pytest
import skfem
from assemblies import brick, parts, rings
from contactrom import cases
from contactrom.core.fem import dofs
from contactrom.solvers import ExactSolver
from generated.meshing import CURVED
from shapes import block, distance, floor, punch

pytestmark = pytest.mark.filterwarnings("error::contactrom.AccuracyWarning")
STEEL = cr.Material(210e3, 0.3)
AMOUNT = cr.Parameter("amount", -0.4, 0.6)


def standing(mesh, *morphs, boundary="bottom", **options):
    contact = cr.Contact(boundary, floor(mesh.dim()))
    return cr.Problem(mesh, STEEL, contact=contact, morph=morphs, **options)


def nodes_on(mesh, name):
    return mesh.doflocs.T[np.unique(mesh.dofs.get_facet_dofs(mesh.boundaries[name]).all())]


def mapped(mesh, move):
    return replace(mesh, doflocs=np.array(move(*mesh.p)))


@pytest.mark.parametrize("kind", ["tri", "quad", "tet", "hex"])
@pytest.mark.parametrize("order", [1, 2])
def test_a_block_is_stretched_evenly(kind, order):
    flat = block(kind, 2, jitter=0.15)
    mesh = flat if order == 1 else CURVED[kind].from_mesh(flat).with_boundaries(flat.boundaries)
    moved = standing(mesh, cr.Morph("right", AMOUNT)).mesh_at({"amount": 0.5})
    stretched = mesh.doflocs * [[1.25], [1], [1]][: mesh.dim()]
    assert distance(moved.doflocs, stretched) < (1e-3 if kind == "hex" else 1e-9)
    assert type(moved) is type(mesh)
    assert moved.boundaries.keys() == mesh.boundaries.keys()


def test_a_slanting_neighbour_keeps_its_plane():
    mesh = mapped(block("tri", 8), lambda x, y: (x * (1 - 0.3 * y), y))
    moved = standing(mesh, cr.Morph("top", AMOUNT)).mesh_at({"amount": 0.6})
    x, y = nodes_on(moved, "right").T
    assert x == pytest.approx(2 * (1 - 0.3 * y), abs=1e-12)
    x, y = nodes_on(moved, "top").T
    assert y == pytest.approx(1.6)
    assert np.diff(np.sort(x)) == pytest.approx(2 * (1 - 0.3 * 1.6) / 16)
    assert np.array_equal(nodes_on(moved, "bottom"), nodes_on(mesh, "bottom"))


def test_a_flat_face_that_runs_into_the_moved_one_turns_and_stays_flat():
    mesh = block("quad", 4)
    mesh = mesh.with_boundaries({"pad": lambda x: np.isclose(x[1], 1) & (x[0] > 1)})
    x, y = nodes_on(standing(mesh, cr.Morph("pad", AMOUNT)).mesh_at({"amount": 0.2}), "top").T
    assert y == pytest.approx(1 + 0.2 * np.minimum(x, 1))


def test_a_boundary_in_the_midst_of_a_flat_face_is_refused():
    def inner(x):
        return np.isclose(x[2], 1) & (abs(x[0] - 1) < 0.5) & (abs(x[1] - 0.5) < 0.25)

    problem = standing(block("hex", 4).with_boundaries({"pad": inner}), cr.Morph("pad", AMOUNT))
    with pytest.raises(cr.InputError, match="midst of a flat face"):
        problem.mesh_at({"amount": 0.1})


def test_a_pin_and_its_hole_grow_together_and_stay_round():
    mesh = rings(0.1, pin=(1, 2, 24, 0), lug=(2, 4, 30, 0))
    morphs = [cr.Morph("pin_rim", AMOUNT), cr.Morph("lug_bore", -1 * AMOUNT)]
    problem = cr.Problem(mesh, STEEL, contact=cr.Contact("pin_rim", "lug_bore"), morph=morphs)
    moved = problem.mesh_at({"amount": 0.5})
    for name, radius in {"pin_bore": 1, "pin_rim": 2.5, "lug_bore": 2.5, "lug_rim": 4}.items():
        assert np.hypot(*nodes_on(moved, name).T) == pytest.approx(radius, abs=1e-10)


@pytest.mark.parametrize("kind", ["tet", "hex"])
def test_a_quarter_of_a_tube_gets_longer_and_thicker(kind):
    flat = brick(kind, (1, 0, 0), (2, np.pi / 2, 2), (3, 6, 5), np.random.default_rng(0))
    flat = parts(tube=flat)
    curved = CURVED[kind].from_mesh(flat).with_boundaries(flat.boundaries)
    mesh = mapped(curved, lambda r, a, z: (r * np.cos(a), r * np.sin(a), z))
    morphs = cr.Morph("tube_right", AMOUNT), cr.Morph("tube_top", cr.Parameter("longer", -1, 2))
    moved = standing(mesh, *morphs, boundary="tube_bottom").mesh_at({"amount": 0.5, "longer": 2})
    assert np.hypot(*nodes_on(moved, "tube_right").T[:2]) == pytest.approx(2.5, abs=1e-9)
    assert np.hypot(*nodes_on(moved, "tube_left").T[:2]) == pytest.approx(1, abs=1e-9)
    assert nodes_on(moved, "tube_front")[:, 1] == pytest.approx(0, abs=1e-12)
    assert distance(moved.p[2], 2 * mesh.p[2]) < 0.02


def test_along_a_field_the_boundary_takes_its_shape():
    crown = cr.Field(lambda x: np.outer(np.sin(np.pi * x[:, 0] / 2), (0, 1)))
    problem = standing(block("tri", 6), cr.Morph("top", AMOUNT, along=crown))
    x, y = nodes_on(problem.mesh_at({"amount": 0.3}), "top").T
    assert y == pytest.approx(1 + 0.3 * np.sin(np.pi * x / 2))
    assembled = pickle.loads(pickle.dumps(ExactSolver(problem).assembled.problem))
    assert np.array_equal(nodes_on(assembled.mesh_at({"amount": 0.3}), "top")[:, 1], y)


def test_the_seat_of_a_hub_goes_along_with_it():
    problem = cases.shrink_fit(cells=9)
    moved = problem.mesh_at({"wall": 8, "length": 27})
    bore, seat = (np.sort(nodes_on(moved, name)[:, 1]) for name in ("bore", "seat"))
    assert bore[-1] == pytest.approx(27)
    assert seat[: len(bore)] == pytest.approx(bore, abs=0.02)
    assert seat[-1] == 60
    assert nodes_on(moved, "seat")[:, 0] == pytest.approx(20, abs=1e-12)


def test_a_seat_that_has_no_room_stays():
    mesh = parts(low=brick("quad", (0, -1), (2, 0), 8), high=brick("quad", (0, 0), (2, 1), 7))
    contact = cr.Contact("high_bottom", "low_top")
    problem = cr.Problem(mesh, STEEL, contact=contact, morph=cr.Morph("high_right", AMOUNT))
    moved = problem.mesh_at({"amount": 0.6})
    assert np.array_equal(nodes_on(moved, "low_top"), nodes_on(mesh, "low_top"))


@pytest.mark.parametrize("wall", [7, 21])
def test_a_long_hub_has_lames_pressure(wall):
    fit = cases.shrink_fit(cells=12)
    problem = replace(fit, material=cr.Material(210e3, 0))
    solution = cr.solve(problem, {"wall": wall, "length": 28, "interference": 0.02, "relief": 0})
    lame = 210e3 * 0.02 * (1 - (20 / (20 + wall)) ** 2) / 40
    assert solution.pressure[0] == pytest.approx(lame, rel=0.03)
    assert solution.points[:, 0].max() == pytest.approx(20 + wall)


@pytest.mark.parametrize("method", ["lagrange", "nitsche"])
@pytest.mark.parametrize("order", [1, 2])
def test_the_answer_is_that_of_a_problem_on_the_moved_mesh(method, order):
    loads = {"pressure": {"right": 0.1}, "body_force": (0, -0.2), "order": order}
    problem = punch(cr.Coulomb(0.2), morph=cr.Morph("right", AMOUNT), **loads)
    solver = ExactSolver(problem, method)
    for amount in (0.5, -0.3):
        ours = solver.solve({"depth": 0.04, "amount": amount})
        fixed = replace(problem, mesh=problem.mesh_at({"amount": amount}), morph=())
        theirs = cr.solve(fixed, {"depth": 0.04}, method)
        for name in ("points", "displacement", "von_mises", "contact_force", "strain_energy"):
            assert distance(getattr(ours, name), getattr(theirs, name)) < 1e-7
        assert ours.moment("top") == pytest.approx(theirs.moment("top"))


def test_a_field_goes_with_the_material():
    mesh = block("quad", 4)
    ramp = cr.Field(lambda x: x[:, 0])
    options = {"pressure": {"top": ramp}, "displacement": {"left": (0, None)}}
    solution = cr.solve(standing(mesh, cr.Morph("right", 1), **options))
    assert solution.contact_force[1] == pytest.approx(3)  # it rises from 0 to 2 over a width of 3


def test_a_sweep_orders_its_unknowns_once(monkeypatch):
    calls = []
    dissect = dofs.dissect
    monkeypatch.setattr(dofs, "dissect", lambda *given: calls.append(1) or dissect(*given))
    points = [{"depth": 0.04, "amount": amount} for amount in (0, 0.2, 0.5)]
    cr.sweep(punch(morph=cr.Morph("right", AMOUNT)), points)
    assert len(calls) == 1


def test_a_store_gives_back_the_moved_shape(tmp_path):
    problem = punch(morph=cr.Morph("right", AMOUNT))
    point = {"depth": 0.04, "amount": 0.5}
    cr.sweep(problem, [point], store=tmp_path)
    (stored,) = cr.sweep(problem, [point], store=tmp_path)
    solved = cr.solve(problem, point)
    assert distance(stored.points, solved.points) < 1e-12
    assert distance(stored.von_mises, solved.von_mises) < 1e-9
    assert stored.moment("top") == pytest.approx(solved.moment("top"))


@pytest.mark.parametrize("method", ["newton", "latin"])
def test_a_history_keeps_one_shape(method):
    problem = punch(cr.Coulomb(0.2), morph=cr.Morph("right", AMOUNT))
    steps = [{"depth": depth, "amount": 0.5} for depth in (0.02, 0.04)]
    fixed = replace(problem, mesh=problem.mesh_at(steps[0]), morph=())
    theirs = cr.solve_history(fixed, [{"depth": 0.02}, {"depth": 0.04}], method)[-1]
    assert distance(cr.solve_history(problem, steps, method)[-1].shear, theirs.shear) < 1e-6
    with pytest.raises(cr.InputError, match="Step 1 has another shape"):
        cr.solve_history(problem, [steps[0], {"depth": 0.04, "amount": 0}], method)


def test_a_fold_is_refused_with_its_place_and_the_range_that_works():
    problem = punch(morph=cr.Morph("top", cr.Parameter("thicker", -1.5, 1)))
    message = r"folds the cells near \(.*'thicker' from -0\.99\d* to 1\b"
    with pytest.raises(cr.InputError, match=message):
        cr.solve(problem, {"depth": 0.02, "thicker": -1.2})
    with pytest.raises(cr.InputError, match=message):
        problem.mesh_at({"thicker": -1.2})
    with pytest.raises(cr.InputError, match=r"from 0 to 49\.\d% of these"):
        punch(morph=cr.Morph("top", -2)).mesh_at()


def test_a_bore_may_not_cross_the_axis():
    mesh = brick("quad", (1, 0), (4, 1), 4)
    problem = standing(mesh, cr.Morph("left", cr.Parameter("in", 0, 2)), model="axisymmetric")
    with pytest.raises(cr.InputError, match=r"'in' from 0 to 0\.99"):
        problem.mesh_at({"in": 1.5})


def test_badly_distorted_cells_get_a_warning():
    problem = punch(morph=cr.Morph("top", cr.Parameter("thicker", -0.95, 1)))
    with pytest.warns(cr.AccuracyWarning) as caught:
        solution = cr.solve(problem, {"depth": 0.002, "thicker": -0.95})
    assert "stretched 19 times" in solution.doubts["distorted"]
    assert any("distorts the cells" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("morph", "message"),
    [
        (lambda: cr.Morph("nowhere", 1), "nowhere"),
        (lambda: "top", "must be a Morph"),
        (lambda: cr.Morph("top", "much"), "amount of the morph"),
        (lambda: cr.Morph("top", 1, along=(0, 0)), "is zero"),
        (lambda: cr.Morph("top", 1, along=(0, 0, 1)), "3 components"),
        (lambda: cr.Morph("top", 1, along=(0, AMOUNT)), "holds a parameter"),
        (lambda: cr.Morph("top", 1, along=cr.Field(lambda x: x[:, 0])), "vector of 2"),
        (lambda: cr.Morph("top", 1, along=(1, 0)), "changes nothing"),
    ],
)
def test_bad_morphs_are_refused(morph, message):
    with pytest.raises(cr.InputError, match=message):
        punch(morph=morph()).mesh_at()


def test_the_mesh_that_was_given_stays_as_it_is():
    problem = punch(morph=cr.Morph("right", AMOUNT))
    before = skfem.Basis(problem.mesh, skfem.ElementTriP1()).dx.sum()
    moved = problem.mesh_at({"amount": 0.5})
    assert skfem.Basis(moved, skfem.ElementTriP1()).dx.sum() == pytest.approx(1.25 * before)
    assert problem.mesh.p[0].max() == 2


def test_the_axis_may_not_move_outward():
    problem = standing(block("quad", 2), cr.Morph("left", AMOUNT), model="axisymmetric")
    assert problem.mesh_at({"amount": -0.3}).p[0].min() == pytest.approx(0.3)
    with pytest.raises(cr.InputError, match="folds"):
        problem.mesh_at({"amount": 0.01})


def test_faces_that_run_into_each_other_must_share_their_parameter():
    halves = {"a": lambda x: (x[1] == 1) & (x[0] < 1), "b": lambda x: (x[1] == 1) & (x[0] > 1)}
    mesh = block("quad", 2).with_boundaries(halves)
    moved = standing(mesh, cr.Morph("a", AMOUNT), cr.Morph("b", AMOUNT)).mesh_at({"amount": 0.2})
    assert nodes_on(moved, "top")[:, 1] == pytest.approx(1.2)
    with pytest.raises(cr.InputError, match="a step would open"):
        standing(mesh, cr.Morph("a", AMOUNT), cr.Morph("b", 0.2)).mesh_at({"amount": 0.2})


def quarter(kind, taper=0.0):
    flat = brick(kind, (1, 0, 0), (2, np.pi / 2, 2), (2, 8, 8), np.random.default_rng(0))
    curved = CURVED[kind].from_mesh(flat).with_boundaries(flat.boundaries)
    return mapped(curved, lambda r, a, z: (*((r - taper * z) * [np.cos(a), np.sin(a)]), z))


@pytest.mark.parametrize("kind", ["tet", "hex"])
def test_a_taper_keeps_its_cone_as_it_gets_shorter(kind):
    moved = standing(quarter(kind, 0.1), cr.Morph("top", -1)).mesh_at()
    x, y, z = nodes_on(moved, "right").T
    assert np.hypot(x, y) == pytest.approx(2 - 0.1 * z, abs=1e-8)
    assert z.max() == pytest.approx(1)


def test_a_neighbour_that_leaves_its_curve_gets_a_warning():
    problem = standing(quarter("hex"), cr.Morph("front", AMOUNT))
    problem.mesh_at({"amount": 0.03})
    with pytest.warns(cr.AccuracyWarning, match="leaves its curve"):
        problem.mesh_at({"amount": 0.15})


def test_a_named_point_stays_on_its_place():
    mesh = block("quad", 4)
    mesh.node_sets = {"middle": np.flatnonzero((mesh.p[0] == 1) & (mesh.p[1] == 1))}
    moved = standing(mesh, cr.Morph("right", 0.5)).mesh_at()
    assert moved.p[:, moved.node_sets["middle"]].ravel().tolist() == [1, 1]


def test_a_clearance_that_overrides_a_morph_gets_a_warning():
    problem = replace(cases.shrink_fit(cells=9), morph=cr.Morph("bore", 0.02))
    with pytest.warns(cr.AccuracyWarning, match="overrides the 0.02 by which a morph"):
        cr.solve(problem, {"interference": 0.02, "relief": 0})
