"""The scalars of a problem: all that may hold a parameter. `problem` is a `Problem`."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from contactrom.core.common.inputs import check_sign, number
from contactrom.core.problem.contact import Contact, friction_values
from contactrom.core.problem.field import factors_of
from contactrom.core.problem.joints import loads_of, motions_of
from contactrom.core.problem.obstacles import Round, placement
from contactrom.core.problem.parameter_space import Limited, ParameterSpace
from contactrom.core.problem.parameters import Scalar, collect, functions_in, slopes
from contactrom.core.problem.parts import Patch, check_poisson


def contacts_of(problem: Any) -> tuple[Contact, ...]:
    """Return the contacts, whether one was given or several."""
    return problem.contact if isinstance(problem.contact, tuple) else (problem.contact,)


def amounts_of(problem: Any) -> list[Scalar]:
    """Return the amount of each morph."""
    return [morph.amount for morph in problem.morph]


def parameter_space(problem: Any) -> ParameterSpace:
    """Return what solvers and models need to know of the problem's parameters."""
    formulas = [
        Limited(formula, f"A formula of {list(collect([formula]))}", number, -np.inf)
        for formula in functions_in(scalars(problem))
    ]
    varying = [limited for limited in _limited_scalars(problem) if slopes(limited.expression)]
    return ParameterSpace(by_name=problem.parameters, limited=(*formulas, *varying))


def scalars(problem: Any) -> Iterator[Scalar]:
    """Yield everything that may hold a parameter. This order is that of `Problem.parameters`."""
    for displacement in problem.displacement.values():
        yield from (component for component in displacement if component is not None)
    for force in problem.force.values():
        yield from force
    for remote in problem.remote.values():
        yield from (part for part in loads_of(remote) + motions_of(remote) if part is not None)
    for contact in contacts_of(problem):
        yield from placement(contact.against)
        yield from factors_of(contact.clearance or ())
    for body_force in listed(problem.body_force):
        yield from factors_of(body_force)
    yield from listed(problem.thermal_strain)
    for scale in listed(problem.scale):
        yield from scale.about
    for load in (*problem.pressure.values(), *problem.traction.values()):
        is_patch = isinstance(load, Patch)
        yield from [*factors_of(load.value), load.start, load.end] if is_patch else factors_of(load)
    for limited in _limited_scalars(problem):
        yield limited.expression
    yield from amounts_of(problem)


def _limited_scalars(problem: Any) -> Iterator[Limited]:
    """Yield each scalar that may not take every value."""
    not_negative = partial(check_sign, zero=True)
    for preload in problem.preload.values():
        yield Limited(preload.force, "A Preload's force", not_negative)
    for material in listed(problem.material):
        yield Limited(material.young, "Young's modulus", check_sign)
        yield Limited(material.poisson, "Poisson's ratio", check_poisson, -1, 0.5)
    for scale in listed(problem.scale):
        yield Limited(scale.factor, "A scale factor", check_sign)
    for contact in contacts_of(problem):
        for value in friction_values(contact):
            yield Limited(value, "Friction", not_negative)
        if isinstance(contact.against, Round):
            yield Limited(contact.against.radius, "The obstacle's radius", check_sign)


def listed(given: Any) -> list[Any]:
    """Return the values of a field of `Problem` that is None, one value, or a dict of them."""
    if given is None:
        return []
    if isinstance(given, Mapping):
        return list(given.values())
    return [given]
