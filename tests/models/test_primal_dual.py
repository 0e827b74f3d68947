import numpy as np
import pytest
from contactrom import cases, models, reduction
from contactrom.solvers import ExactSolver
from shapes import distance


@pytest.fixture(scope="module")
def trained():
    solver = ExactSolver(cases.nitsche_hertz(0.02))
    exact = solver.sweep([{"radius": radius} for radius in np.linspace(0.7, 1.3, 15)])
    modes = reduction.pod(
        models.displacement_snapshots(solver, exact), solver.inner_product()
    ).modes
    cone = reduction.modified_cpg([s.pressure for s in exact], exact[0].contact_areas).generators
    return solver, exact, modes, cone


def test_full_bases_give_a_training_solution_back(trained):
    solver, exact, modes, cone = trained
    fast = models.PrimalDualModel(solver, modes, cone).solve(exact[4].parameters)
    for name in ("displacement", "pressure", "contact_force", "strain_energy"):
        assert distance(getattr(fast, name), getattr(exact[4], name)) < 1e-6


def test_pga_mends_the_pressure_of_a_basis_smaller_than_the_cone(trained):
    solver, _, modes, cone = trained
    validation = models.Validation(solver, solver.sweep([{"radius": 0.81}, {"radius": 1.11}]))
    needed = models.supremizers(solver, cone, [{"radius": 1}])
    tol = models.inf_sup_ratio(solver, {"radius": 1})
    basis, _ = reduction.projected_greedy(modes[:3], needed, solver.inner_product(), tol=tol)
    bare, stable = (
        validation.errors(models.PrimalDualModel(solver, b, cone)) for b in (modes[:3], basis)
    )
    assert stable.pressure.max() < min(0.06, bare.pressure.max() / 2)
