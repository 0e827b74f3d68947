"""POD, EIM and the projected greedy algorithm."""

import contactrom as cr
import numpy as np
import pytest
from contactrom import reduction
from scipy import linalg, sparse


@pytest.fixture(params=range(4))
def rng(request):
    return np.random.default_rng(request.param)


@pytest.mark.parametrize("form", [np.asarray, np.diag, sparse.diags_array])
def test_pod_finds_planted_singular_values_down_to_rounding(rng, form):
    weights, planted = rng.uniform(0.1, 10, 40), 10.0 ** -np.arange(12)
    left, right = (np.linalg.qr(rng.normal(size=(n, 12)))[0] for n in (15, 40))
    snapshots = (left * planted) @ right.T / np.sqrt(weights)
    found = reduction.pod(snapshots, form(weights))
    assert found.singular_values == pytest.approx(planted, rel=1e-3, abs=0)
    assert (found.modes * weights) @ found.modes.T == pytest.approx(np.eye(12), abs=1e-12)
    rests = [
        snapshots - snapshots * weights @ found.modes[:n].T @ found.modes[:n] for n in range(13)
    ]
    missed = np.sqrt(np.sum(np.square(rests) * weights, axis=(1, 2)))
    assert missed / missed[0] == pytest.approx(found.errors, rel=1e-3, abs=1e-14)


def test_zero_snapshots_have_no_modes():
    assert reduction.pod(np.zeros((3, 5))).modes.shape == (0, 5)
    assert len(reduction.eim(np.zeros((3, 5)))) == 0


def test_eim_is_gaussian_elimination_with_complete_pivoting(rng):
    snapshots = rng.normal(size=(9, 9))
    upper = linalg.lapack.dgetc2(snapshots)[0]
    found = reduction.eim(snapshots)
    assert found.errors[:-1] == pytest.approx(abs(upper.diagonal() / upper[0, 0]))


def test_eim_interpolates_unseen_vectors(rng):
    def family(t):
        return 1 / (1 + np.outer(t, np.linspace(0, 1, 200) ** 2))

    found, unseen = reduction.eim(family(np.linspace(1, 9, 40)), 1e-8), family(rng.uniform(1, 9, 5))
    rebuilt = unseen[:, found.indices] @ found.combine(found.basis)
    assert len(found) < 12
    assert found.errors[-1] <= 1e-8 < found.errors[-2]
    assert found.errors_on(unseen)[-1] == pytest.approx(abs(rebuilt - unseen).max(), rel=1e-3)
    assert abs(rebuilt - unseen).max() < 1e-7


def test_projected_greedy_closes_the_angles(rng):
    weights, basis = rng.uniform(1, 4, 30), rng.normal(size=(3, 30))
    shared = rng.normal(size=(4, 30))
    sets = [shared + 0.01 * rng.normal(size=shared.shape) for _ in range(5)]
    enriched, errors = reduction.projected_greedy(basis, sets, weights, tol=0.1)
    angles = [
        linalg.subspace_angles((enriched * weights**0.5).T, (s * weights**0.5).T) for s in sets
    ]
    assert len(enriched) == 7
    assert errors[-1] == pytest.approx(np.sin(np.max(angles)))
    assert errors[-1] <= 0.1 < errors[-2]


@pytest.mark.parametrize("routine", [reduction.pod, reduction.eim, reduction.modified_cpg])
@pytest.mark.parametrize(
    ("data", "message"),
    [([], "non-empty"), ([[1, 2], [1]], "equally long"), ([[1, 2], [np.nan, 1]], "Row 1")],
)
def test_bad_snapshots_are_named(routine, data, message):
    with pytest.raises(cr.InputError, match=message):
        routine(data)
