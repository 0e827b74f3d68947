"""The reference problems of tests/data/cases.json, as contactrom problems."""

import json
from dataclasses import replace
from pathlib import Path

import contactrom as cr
import numpy as np
from contactrom import cases

DATA = Path(__file__).parent / "data"
CASES = json.loads((DATA / "cases.json").read_text())
SHAPES = {"plane": cr.Plane, "circle": cr.Circle, "sphere": cr.Sphere}


def reference_problem(name, mesh=None, **changes):
    case = CASES[name]
    contact = case["contact"]
    against = contact["against"]
    if not isinstance(against, str):
        against = SHAPES[against["shape"]](**{k: v for k, v in against.items() if k != "shape"})
    friction = None
    for key, law in (("tresca", cr.Tresca), ("coulomb", cr.Coulomb)):
        if key in contact:
            friction = law(contact[key])
    arguments = {
        "material": {region: cr.Material(*pair) for region, pair in case["material"].items()},
        "displacement": case.get("displacement", {}),
        "contact": cr.Contact(contact["boundary"], against, friction),
        "order": case["order"],
        "model": case["model"],
    }
    return cr.Problem(mesh or cr.read_mesh(DATA / case["mesh"]), **(arguments | changes))


def check(solution, name):
    expected = CASES[name]["expected"]
    force, rtol = np.array(expected["contact_force"]), expected["rtol"]
    assert abs(solution.strain_energy / expected["strain_energy"] - 1) <= rtol
    assert np.linalg.norm(solution.contact_force - force) <= rtol * np.linalg.norm(force)


LAP_JOINT = json.loads((DATA / "assemblies.json").read_text())["lap_joint"]


def lap_joint(mesh=None, pull=None, shrink=None, friction=None, pairing="initial"):
    """The bolted joint. `friction` is that between the plates."""
    case = LAP_JOINT
    contacts = [
        cr.Contact(c["boundary"], c["against"], cr.Coulomb(c["coulomb"]), pairing=pairing)
        for c in case["contacts"]
    ]
    if friction is not None:
        contacts[0] = replace(contacts[0], friction=cr.Coulomb(friction))
    return cr.Problem(
        mesh or cr.read_mesh(cases.lap_joint_file()),
        {region: cr.Material(*pair) for region, pair in case["material"].items()},
        displacement=case["displacement"] | ({} if pull is None else {"pulled": (pull, 0, 0)}),
        thermal_strain=case["thermal_strain"] if shrink is None else {"bolt": -1 * shrink},
        contact=contacts,
    )


def cycled_block():
    """`block_cycle`, with its top's motion and its friction as parameters."""
    top = cr.Parameter("x", -0.03, 0.03), cr.Parameter("y", -0.02, 0)
    friction = cr.Coulomb(cr.Parameter("mu", 0.1, 0.5))
    contact = cr.Contact("bottom", cr.Plane((0, 0), (0, 1)), friction)
    return reference_problem("block_cycle", displacement={"top": top}, contact=contact)


def wave(amplitude, steps):
    """Return a quarter of a cycle and then a whole one, with so many steps in a cycle."""
    return amplitude * np.sin(np.linspace(0, 2.5 * np.pi, 5 * steps // 4 + 1))


def block_steps(amplitude, mu, steps=16):
    cycle = [{"x": x, "y": -0.01, "mu": mu} for x in wave(amplitude, steps)]
    return [{"x": 0, "y": -0.005, "mu": mu}, *cycle]


def loop(history, support, parameter, steps):
    """Return a support's force along x at each step, and its work in the last cycle."""
    force = np.array([solution.reaction(support)[0] for solution in history])
    moved = [solution.parameters[parameter] for solution in history]
    return force, np.trapezoid(force[-steps - 1 :], moved[-steps - 1 :])
