"""The reduced model of a part whose shape varies, and the derivatives of reduced models."""

import pickle
from dataclasses import replace
from functools import cache, partial

import contactrom as cr
import numpy as np
import pytest
import varied
from contactrom import cases
from contactrom.core.exact import assembly
from contactrom.core.saving.archive import read_archive, write_archive
from contactrom.models import GalerkinModel
from contactrom.solvers import ExactSolver
from posed import bolt_and_sleeve
from shapes import distance, punch
from varied import P, check_right_or_doubted, readings

pytestmark = pytest.mark.filterwarnings("ignore::contactrom.AccuracyWarning")


def fit():
    problem = cases.shrink_fit(cells=9)
    return replace(problem, contact=replace(problem.contact, clearance=-P("fit", 0.01, 0.03)))


def bolted():
    problem = bolt_and_sleeve("quad", P("force", 50, 200), pull=P("pull", 0, 40))
    return replace(problem, morph=cr.Morph("sleeve_left", P("wall", -0.5, 0.5)))


def blocks_in_3d():
    problem = varied.stacked("hex", "initial")
    pressed = {**problem.displacement, "high_top": (0, 0, -3e-3)}
    return replace(problem, material=cr.Material(100, 0.3), displacement=pressed)


def crowned():
    crown = cr.Field(lambda x: np.outer((x[:, 0] - 1) ** 2, (0, 1)))
    return punch(morph=cr.Morph("bottom", P("crown", 0, 0.05), along=crown), order=1)


PROBLEMS = fit, bolted, blocks_in_3d, crowned, varied.stacked, varied.shaped_tie, varied.on_a_roller
EACH = pytest.mark.parametrize("make", PROBLEMS)


@cache
def reduced(make):
    problem = make()
    return cr.reduce(problem, tol=3e-3 if problem.morph else 1e-3, validation=12, progress=False)


def points_of(model, count):
    low, high = np.transpose(list(model.ranges.values()))
    rows = np.random.default_rng(3).uniform(low, high, (count, len(low)))
    return [dict(zip(model.ranges, row, strict=True)) for row in rows.tolist()]


def close(ours, right, tol):
    """Compare readings. Forces that cancel are judged by the largest."""
    force = max(np.abs(right[name]).max() for name in ("contact force", "reactions"))
    for name, expected in right.items():
        size = max(
            np.abs(expected).max(), force * (name in ("contact force", "reactions", "moments"))
        )
        assert np.abs(ours[name] - expected).max() <= tol * size + 1e-12, name


@EACH
def test_a_model_is_right_or_says_that_it_is_not(make):
    found = check_right_or_doubted(reduced(make), 24)
    assert (found["true"] <= 3 * found["estimated"] + 3e-4).all()


@EACH
def test_its_results_are_those_of_the_moved_shape(make):
    model = reduced(make)
    (point,) = points_of(model, 1)
    ours, right = model.solve(point), cr.solve(model.problem, point)
    close(readings(ours, model.problem), readings(right, model.problem), 0.02)
    for name, tol in {"points": 1e-12, "contact_points": 1e-7, "contact_areas": 1e-4}.items():
        assert distance(getattr(ours, name), getattr(right, name)) < tol
    assert distance(ours.contact_normals, right.contact_normals) < 1e-3
    assert distance(ours.von_mises, right.von_mises) < 0.05
    motion = abs(right.displacement).max()
    assert abs(ours.gap - right.gap).max() < 0.02 * motion
    assert abs(ours.slip - right.slip)[ours.status == right.status].max() < 0.02 * motion
    assert ours.error_bound is None


@EACH
def test_a_batch_and_a_saved_model_give_the_same(make, tmp_path):
    model = reduced(make)
    model.save(tmp_path / "model.npz")
    points = points_of(model, 5)
    batch = cr.load(tmp_path / "model.npz").solve_many(points)
    rows = readings(batch, model.problem)
    for index, point in enumerate(points):
        one = model.solve(point)
        close({name: row[index] for name, row in rows.items()}, readings(one, model.problem), 1e-6)
        assert distance(batch.pressure[index], one.pressure) < 1e-6
        assert batch.peak_pressure[index] == pytest.approx(one.peak_pressure, rel=1e-6)
        assert batch.error_estimate[index] == pytest.approx(one.error_estimate, rel=1e-3)
        assert distance(batch[index].displacement, one.displacement) < 1e-6
    assert len(batch.to_frame()) == 5
    assert not len(model.solve_many([]).peak_von_mises)
    assert distance(pickle.loads(pickle.dumps(batch))[2].pressure, batch.pressure[2]) < 1e-9


def test_a_model_of_the_reactions_estimates_their_error():
    problem = bolted()
    model = cr.reduce(problem, outputs=["reaction"], tol=1e-2, validation=8, progress=False)
    points = points_of(model, 8)
    batch = model.solve_many(points)
    for index, exact in enumerate(cr.sweep(problem, points)):
        ours, right = (readings(side, problem)["reactions"] for side in (batch[index], exact))
        error = np.linalg.norm(ours - right) / np.linalg.norm(right)
        assert error < min(0.01, 3 * batch.error_estimate[index] + 3e-4)
        assert model.solve(points[index]).error_estimate == pytest.approx(
            batch.error_estimate[index], rel=1e-3
        )


def test_a_solve_assembles_nothing(monkeypatch):
    model = reduced(varied.stacked)
    monkeypatch.setattr(assembly, "_assemble", None)
    solution = model.solve(points_of(model, 1)[0])
    for results in (solution, solution.derivative("wider")):
        assert np.isfinite(results.slip).all()
        assert all(np.isfinite(value).all() for value in readings(results, model.problem).values())


def test_the_estimate_grows_where_the_interpolation_fails():
    model = reduced(fit)
    point = {"fit": 0.02, "wall": 14, "length": 20}
    assert not model.solve(point).doubts
    far = model.solve(point | {"wall": 60}, extrapolate=True)
    assert "estimate" in far.doubts
    with pytest.raises(cr.InputError, match="folds"):
        model.solve(point | {"wall": -1}, extrapolate=True)


@pytest.mark.parametrize(
    "make",
    [fit, bolted, varied.stacked, varied.shaped_tie, varied.crowned, varied.rubbed, varied.patched,
     lambda: replace(varied.stacked(), morph=())],
)  # fmt: skip
def test_reduced_derivatives_are_near_the_exact_ones(make):
    model = reduced(make)
    problem = model.problem
    solver = ExactSolver(problem)
    errors = {}
    for point in points_of(model, 12):
        ours, right = model.solve(point), solver.solve(point)
        results = readings(right, problem)
        for name, (low, high) in model.ranges.items():
            fast, exact = (readings(side.derivative(name), problem) for side in (ours, right))
            for result in ("contact force", "reactions", "energy", "peak"):
                size = np.linalg.norm(exact[result])
                if size * (high - low) > 1e-2 * np.linalg.norm(results[result]) > 1e-6:
                    errors.setdefault(result, []).append(
                        np.linalg.norm(fast[result] - exact[result]) / size
                    )
    assert len(errors) >= 3
    assert all(np.median(found) < 0.02 for found in errors.values())


def test_a_papers_model_has_derivatives_too():
    model = cr.reduce(punch(), method="cpg", progress=False)
    point = {"depth": 0.033}
    right = cr.solve(model.problem, point).derivative("depth").contact_force
    for solution in (model.solve(point), model.solve_many([point])[0]):
        assert distance(solution.derivative("depth").contact_force, right) < 0.02


def test_a_parameter_that_the_samples_hold_fixed_has_no_derivative():
    samples = [{"depth": depth, "crown": 0.02} for depth in (0.02, 0.03, 0.04)]
    solution = cr.reduce(crowned(), samples, validation=2, progress=False).solve(samples[1])
    assert solution.derivative("depth").contact_force[1] > 0
    with pytest.raises(cr.InputError, match=r"trained at crown = 0\.02 alone"):
        solution.derivative("crown")


def test_a_later_step_of_a_reduced_history_has_no_derivative():
    steps = [{"depth": depth} for depth in (0.02, 0.05, 0.03)]
    model = cr.reduce(punch(cr.Coulomb(0.2)), 0, 0.05, histories=[steps], progress=False)
    with pytest.raises(cr.InputError, match="load history"):
        model.solve_history(steps)[-1].derivative("depth")


def test_a_fold_is_found_before_any_solve(monkeypatch):
    monkeypatch.setattr(ExactSolver, "solve", None)
    with pytest.raises(cr.InputError, match=r"'thicker' from -0\.99"):
        cr.reduce(punch(morph=cr.Morph("top", P("thicker", -1.5, 1))), progress=False)


def test_a_distorted_shape_has_a_doubt():
    problem = punch(morph=cr.Morph("right", P("wider", -0.5, 22)), order=1)
    model = cr.reduce(problem, 6, validation=2, progress=False)
    batch = model.solve_many({"depth": 0.03, "wider": [model.ranges["wider"][1], 0]})
    assert "distorted" in batch[0].doubts
    assert "distorted" not in batch[1].doubts
    assert 0 in batch.doubted


def test_what_needs_a_fixed_mesh_says_so():
    problem = crowned()
    solver = ExactSolver(problem)
    point = {"depth": 0.03, "crown": 0.01}
    train = [solver.solve(point)]
    for attempt in (
        partial(cr.reduce, problem, method="cpg"),
        partial(cr.reduce, problem, histories=[[point, point]]),
        partial(GalerkinModel, solver, [train[0].displacement.ravel()], train),
    ):
        with pytest.raises(cr.InputError, match="needs a fixed mesh"):
            attempt()


@pytest.mark.parametrize("name", ["motions", "model/terms/load", "model/terms/gauge_internal"])
def test_a_file_whose_arrays_do_not_fit_is_refused(name, tmp_path):
    reduced(fit).save(path := tmp_path / "model.npz")
    header, arrays = read_archive(path, "model")
    arrays[name] = arrays[name][:, :-1]
    del header["shapes"]
    write_archive(path, header, arrays)
    with pytest.raises(cr.InputError, match="damaged"):
        cr.load(path)
