"""Each way to pose a part serves in sweeps, histories, models, batches, stores and on workers."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from multiprocessing import get_context

import contactrom as cr
import numpy as np
import pytest
from contactrom.core.exact.full_order import FullOrderModel
from shapes import distance
from varied import (
    P,
    bolted,
    check_right_or_doubted,
    crowned,
    disk,
    hub,
    lever,
    readings,
    tied_on_a_floor,
)

pytestmark = pytest.mark.filterwarnings("ignore::contactrom.AccuracyWarning")


PROBLEMS = hub, crowned, bolted, tied_on_a_floor, disk, lever
EACH = pytest.mark.parametrize("make", PROBLEMS)


def check_same(ours, right, tol):
    for name, expected in right.items():
        assert np.abs(ours[name] - expected).max() <= tol * np.abs(expected).max() + 1e-7, name


def points_of(problem, count=3):
    rng = np.random.default_rng(1)
    return [
        {n: rng.uniform(p.low, p.high) for n, p in problem.parameters.items()} for _ in range(count)
    ]


@cache
def reduced(make):
    return cr.reduce(make(), tol=2e-3, progress=False)


@EACH
def test_a_model_is_right_or_says_that_it_is_not(make):
    check_right_or_doubted(reduced(make), 40)


@EACH
def test_a_model_its_batch_and_its_file_give_all_the_results(make, tmp_path):
    model = reduced(make)
    problem, points = model.problem, points_of(model.problem)
    model.save(tmp_path / "model.npz")
    batch = cr.load(tmp_path / "model.npz").solve_many(points)
    rows = readings(batch, problem)
    for index, exact in enumerate(cr.sweep(problem, points)):
        single = readings(model.solve(points[index]), problem)
        check_same(single, readings(exact, problem), 0.02)
        check_same({name: row[index] for name, row in rows.items()}, single, 1e-6)
    columns = " ".join(batch.to_frame())
    assert ("bolt_force_bolt" in columns) == bool(problem.preload)
    assert all(f"displacement_{name}_y" in columns for name in problem.remote)


@EACH
def test_workers_and_a_store_give_all_the_results(make, tmp_path, monkeypatch, pool):
    problem = make()
    points = points_of(problem, 2)
    direct = cr.sweep(problem, points, path="sparse")
    cr.sweep(problem, points, executor=pool, store=tmp_path)
    expected = [readings(pickle.loads(pickle.dumps(s)), problem) for s in direct]
    monkeypatch.delattr(FullOrderModel, "solve")
    for stored, right in zip(cr.sweep(make(), points, store=tmp_path), expected, strict=True):
        check_same(readings(stored, problem), right, 1e-6)


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        yield executor


def test_a_store_tells_fields_and_clearances_apart(tmp_path):
    problem = crowned()
    points = points_of(problem, 1)
    cr.sweep(problem, points, store=tmp_path)
    others = [
        replace(problem, traction={"left": cr.Field(lambda x: x[:, ::-1] / 8)}),
        replace(problem, contact=replace(problem.contact, clearance=P("crown", 0.005, 0.03))),
        replace(problem, sliding=["right"]),
    ]
    for other in others:
        with pytest.raises(cr.InputError, match="another problem"):
            cr.sweep(other, points, store=tmp_path)


@pytest.mark.parametrize("make", [hub, bolted, tied_on_a_floor, disk])
def test_histories_by_newton_latin_and_a_model_agree(make):
    problem = make()
    first, second = points_of(problem, 2)
    second |= {name: first[name] for name in first.keys() & {"young"}}
    steps = [first, second, first]
    newton = cr.solve_history(problem, steps)
    check_same(
        readings(cr.solve_history(problem, steps, "latin")[2], problem),
        readings(newton[2], problem),
        1e-5,
    )
    model = cr.reduce(problem, histories=[steps], tol=3e-3, progress=False)
    check_same(readings(model.solve_history(steps)[2], problem), readings(newton[2], problem), 0.02)


@pytest.mark.parametrize("make", [crowned, bolted, tied_on_a_floor, disk])
@pytest.mark.parametrize(
    "method", ["nitsche", "cpg", "hyper_reduced", "clustered", "interpolation"]
)
def test_a_papers_method_takes_it_or_says_why_not(make, method):
    problem = make()
    try:
        model = cr.reduce(problem, 30, 0.01, method, validation=8, progress=False)
    except cr.InputError as error:
        assert "does not apply to this problem: " in str(error) or "Nitsche's terms" in str(error)
        return
    for point in points_of(problem):
        assert (
            distance(model.solve(point).displacement, cr.solve(problem, point).displacement) < 0.1
        )


@pytest.mark.parametrize("make", [crowned, tied_on_a_floor])
def test_the_error_bound_still_holds(make):
    problem = make()
    model = cr.reduce(problem, 4, 0.5, validation=1, progress=False)
    solver = cr.solvers.ExactSolver(problem)
    for point in points_of(problem, 5):
        fast = model.solve(point)
        fields = fast.displacement - solver.solve(point).displacement, fast.displacement
        error, size = (v.ravel() @ solver.stiffness(point) @ v.ravel() for v in fields)
        assert 0 < np.sqrt(error / size) <= fast.error_bound


def test_a_model_can_be_sized_for_the_moments_and_the_bolt():
    model = cr.reduce(lever(), outputs=["moment", "bolt_force"], tol=5e-3, progress=False)
    assert model.report["reached"]
    for exact in cr.sweep(model.problem, points_of(model.problem)):
        fast = model.solve(exact.parameters)
        assert distance(fast.moment("base_wall"), exact.moment("base_wall")) < 0.01
        assert fast.bolt_force("bolt") == pytest.approx(exact.bolt_force("bolt"), rel=5e-3)
    with pytest.raises(cr.InputError, match="no preload"):
        cr.reduce(hub(), outputs=["bolt_force"])
