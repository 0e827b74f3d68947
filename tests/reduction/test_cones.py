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


def test_negative_snapshots_are_refused():
    with pytest.raises(cr.InputError, match="change their sign"):
        reduction.modified_cpg(-bumps(3))
