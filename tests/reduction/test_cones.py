import contactrom as cr
import numpy as np
import pytest
from contactrom import reduction
from scipy.optimize import lsq_linear


def bumps(count):
    x = np.linspace(-1, 1, 80)
    return np.sqrt(np.maximum(np.linspace(0.2, 0.9, count)[:, None] ** 2 - x**2, 0))


@pytest.mark.parametrize("seed", range(5))
def test_projection_matches_bounded_least_squares(seed):
    rng = np.random.default_rng(seed)
    generators, vector, weights = rng.random((6, 15)) ** 3, rng.random(15), rng.uniform(0.1, 5, 15)
    root = np.sqrt(weights)
    best = lsq_linear((generators * root).T, vector * root, (0, np.inf), method="bvls").x
    padded = np.vstack([generators, 0 * vector, 3 * generators[0], generators[1] + generators[2]])
    for cone in (generators, padded, 1e-12 * generators):
        found = reduction.project_on_cone([vector], cone, weights)[0]
        assert found == pytest.approx(best @ generators, abs=1e-9)


def test_modified_cpg_reports_its_true_errors_and_widens_the_cone():
    snapshots = bumps(30)
    cone = reduction.modified_cpg(snapshots, tol=0.01)
    assert cone.generators.min() >= 0
    assert cone.errors[-1] <= 0.01 * cone.errors[0] < cone.errors[-2]
    for size in (1, 5, len(cone.generators)):
        missed = snapshots - reduction.project_on_cone(snapshots, cone.generators[:size])
        assert np.linalg.norm(missed, axis=1).max() == pytest.approx(cone.errors[size])
    chosen = snapshots[cone.chosen]
    assert reduction.project_on_cone(chosen, cone.generators) == pytest.approx(chosen, abs=1e-8)
    assert np.linalg.cond(cone.generators) < np.linalg.cond(chosen) / 2


def test_remark_6_where_cpg_and_angle_greedy_part():
    z = np.pi / 6
    vectors = [
        [np.cos(z), np.sin(z), 0],
        [2 * np.cos(2 * z), 2 * np.sin(2 * z), 0],
        [1.5 * np.cos(3 * z), 1.5 * np.sin(3 * z), 0],
        [np.cos(2 * z), np.sin(2 * z), np.sin(z / 2)],
    ]
    cone, angle = reduction.cpg(vectors), reduction.angle_greedy(vectors)
    assert cone.chosen.tolist() == [1, 2, 0, 3]
    assert cone.errors == pytest.approx([2, 1.5 * np.sin(z), np.sin(z), np.sin(z / 2), 0])
    assert angle.chosen.tolist() == [1, 2, 3]
    assert (angle.estimates[-1], angle.errors[-1]) == pytest.approx((0, np.sin(z)))


@pytest.mark.parametrize("seed", range(5))
def test_lazy_cpg_picks_what_the_plain_one_does(seed):
    rng = np.random.default_rng(seed)
    snapshots, weights, chosen = rng.random((25, 12)) ** 4, rng.uniform(0.1, 3, 12), []
    cone = reduction.cpg(snapshots, weights, size=15)
    for error in cone.errors:
        distances = reduction.cone_distances(snapshots, snapshots[chosen], weights)
        assert distances.max() == pytest.approx(error)
        chosen.append(distances.argmax())
    assert cone.chosen.tolist() == chosen[:15]


GREEDY = [reduction.cpg, reduction.angle_greedy, reduction.modified_cpg]


@pytest.mark.parametrize("build", GREEDY)
def test_zero_and_dependent_snapshots_and_too_large_a_size(build):
    snapshots = np.array([[0, 0, 0], [3, 0, 0], [1, 0, 0], [0, 2, 0], [0.5, 0.5, 0]])
    cone = build(snapshots, size=50)
    assert cone.chosen.tolist() == [1, 3]
    assert cone.errors == pytest.approx([3, 2, 0], abs=1e-12)
    assert build(np.zeros((4, 3))).generators.shape == (0, 3)


@pytest.mark.parametrize("build", [*GREEDY, lambda snapshots: reduction.nmf(snapshots, 2)])
def test_negative_snapshots_are_refused(build):
    with pytest.raises(cr.InputError, match="change their sign"):
        build(-bumps(3))


@pytest.mark.parametrize("size", [3, 40])
def test_nmf_finds_a_planted_cone_in_any_units(size):
    rng = np.random.default_rng(0)
    snapshots = 1e-9 * rng.random((20, 3)) @ np.kron(np.eye(3), [1, 2, 0, 1])
    found = reduction.nmf(snapshots, size)
    assert found.converged
    assert found.generators.shape == (size, 12)
    assert reduction.cone_distances(snapshots, found.generators).max() < 1e-13


def test_multiplicative_updates_are_seeded_and_lag_behind_descent():
    def error(**options):
        generators = reduction.nmf(bumps(20), 8, **options).generators
        return np.linalg.norm(reduction.cone_distances(bumps(20), generators))

    early = error(method="multiplicative", iterations=20)
    assert early == error(method="multiplicative", iterations=20)
    assert early > error(method="multiplicative", iterations=500) > error()
    assert not reduction.nmf(bumps(20), 8, iterations=3).converged
    assert not reduction.nmf(np.zeros((3, 4)), 2).generators.any()
