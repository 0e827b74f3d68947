"""Against answers from GetFEM and CalculiX."""

import contactrom as cr
import numpy as np
import pytest
from reference import LAP_JOINT, check, lap_joint, reference_problem
from shapes import distance

RIGID = ["hertz", "hertz_tresca", "hertz_coulomb", "sheared_block"]


@pytest.mark.parametrize("method", ["nitsche", "lagrange"])
@pytest.mark.parametrize("name", RIGID)
def test_both_paths_match_the_reference_and_each_other(name, method):
    problem = reference_problem(name)
    plain, condensed = (cr.solve(problem, method=method, path=p) for p in ("sparse", "condensed"))
    check(plain, name)
    for field in ("displacement", "pressure", "contact_force", "strain_energy"):
        assert distance(getattr(condensed, field), getattr(plain, field)) < 1e-9


def test_fixed_point_on_tresca_matches_the_reference():
    check(cr.solve(reference_problem("hertz_coulomb"), coulomb="fixed_point"), "hertz_coulomb")


@pytest.mark.parametrize("enforce", ["vertices", "lac"])
@pytest.mark.parametrize("pairing", ["deformed", "initial"])
def test_two_disks(pairing, enforce):
    contact = cr.Contact("upper_arc", "lower_arc", pairing=pairing, enforce=enforce)
    check(cr.solve(reference_problem("two_disks", contact=contact)), "two_disks")


def test_the_bolted_joint_agrees_with_calculix():
    solution, expected = cr.solve(lap_joint()), LAP_JOINT["expected"]
    ours = [solution.reaction("pulled"), *(contact.force for contact in solution.contacts)]
    theirs = [expected["reactions"]["pulled"], *expected["contact_forces"]]
    for one, other in zip(ours, theirs, strict=True):
        assert abs(one - other)[expected["components"]].max() < 0.01 * np.linalg.norm(other)
    assert not solution.doubts


def test_ball_in_3d():
    check(cr.solve(reference_problem("ball_3d")), "ball_3d")
