import contactrom as cr
import numpy as np
import pytest
from contactrom import cases
from scipy.optimize import lsq_linear


def test_the_nitsche_mesh_is_symmetric_and_of_the_paper_s_size():
    mesh = cases.nitsche_hertz().mesh
    assert 2 * len(mesh.boundaries["arc"]) + 1 == 633
    assert mesh.p.size == pytest.approx(14918, rel=0.02)
    assert set(map(tuple, np.round(mesh.p.T, 9))) == set(
        map(tuple, np.round(mesh.p.T * (-1, 1), 9))
    )


def test_the_rope_is_the_classical_obstacle_problem():
    """Against finite differences, solved as a least-squares problem with bounds."""
    x = np.linspace(0, 1, 101)[1:-1]
    ground = -0.2 * (np.sin(np.pi * x) - np.sin(3 * np.pi * x)) - 0.5 + 0.2 * x
    matrix = 30 * (2 * np.eye(99) - np.eye(99, k=1) - np.eye(99, k=-1)) / 0.01**2
    lower = np.linalg.cholesky(matrix)
    best = lsq_linear(
        lower.T, np.linalg.solve(lower, np.full(99, -250)), (ground, np.inf), "bvls"
    ).x
    solution = cr.solve(cases.rope(), {"slope": 0.2})
    assert solution.displacement[1:-1, 0] == pytest.approx(best, abs=1e-10)
    assert solution.pressure[1:-1] == pytest.approx(matrix @ best + 250, abs=1e-5)
    assert len(solution.plot().axes) == 2


def test_a_held_end_that_just_touches_carries_no_pressure():
    assert cr.solve(cases.rope(), {"slope": 0.5}).pressure[-1] == 0


def test_the_half_cylinders_follow_hertz():
    solution = cr.solve(cases.half_cylinders(), {"depth": 0.1})
    peak = np.sqrt(solution.contact_force[1] * 15 / (1 - 0.35**2) / np.pi)
    assert len(solution.pressure) == 79
    assert solution.pressure.max() == pytest.approx(peak, rel=0.06)


@pytest.mark.parametrize("rise", [0.15, 0])
def test_ironing_converges_and_is_symmetric_about_the_middle(rise):
    positions = np.linspace(0, 4, 33)
    forces = [
        s.contact_force[1]
        for s in cr.sweep(cases.ironing("coarse", rise), [{"position": p} for p in positions])
    ]
    assert forces == pytest.approx(forces[::-1], rel=1e-7 if rise else 0.05)
    assert max(forces) < 0
