"""Prescribed displacements as fixed shapes, each with a factor."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from contactrom._errors import InputError
from contactrom._types import Array, Sparse
from contactrom.fem._space import Space
from contactrom.problem._parameters import Scalar, evaluate, slopes
from contactrom.problem._problem import Problem


@dataclass(frozen=True)
class Supports:
    """The unknowns that are `fixed` have the displacement shapes @ factors."""

    factors: tuple[Scalar, ...]
    shapes: Array
    fixed: Array
    nodes: dict[str, Array]  # those of each named support
    totals: Sparse  # nodal forces -> each support's resultant; two that hold an unknown share it


def assemble_supports(space: Space, problem: Problem) -> Supports:
    """Split the prescribed displacements into a constant shape and one for each parameter."""
    parameters = list(problem.parameters.values())
    origin = dict.fromkeys(problem.parameters, 0.0)
    shapes = np.zeros((space.size, 1 + len(parameters)))
    owner = np.full(space.size, -1)
    names = [*problem.displacement, "the axis"]
    nodes_of = {name: space.nodes_of(name) for name in problem.displacement}
    holds = sparse.lil_array((space.dim * len(nodes_of), space.size))
    if space.revolved:
        owner[::2][space.nodes[:, 0] < 1e-9 * space.nodes[:, 0].max()] = len(names) - 1
    for index, (name, components) in enumerate(problem.displacement.items()):
        nodes = nodes_of[name]
        for axis, value in enumerate(components):
            if value is None:
                continue
            row = [evaluate(value, origin), *(slopes(value).get(p, 0.0) for p in parameters)]
            dofs = space.dim * nodes + axis
            same = np.isclose(shapes[dofs], row, rtol=1e-12, atol=0).all(axis=1)
            if len(clash := dofs[(owner[dofs] >= 0) & ~same]):
                raise InputError(
                    f"{names[owner[clash[0]]]!r} and {name!r} prescribe different "
                    f"{'xyz'[axis]} displacements at {space.nodes[clash[0] // space.dim]}. "
                    "Make them equal, or leave one free with None."
                )
            shapes[dofs], owner[dofs] = row, index
            holds[space.dim * index + axis, dofs] = 1
    used = np.flatnonzero(shapes.any(axis=0))
    factors: list[Scalar] = [1.0, *parameters]
    totals = holds.tocsr() @ sparse.diags_array(1 / np.maximum(holds.tocsr().sum(axis=0), 1))
    return Supports(tuple(factors[i] for i in used), shapes[:, used], owner >= 0, nodes_of, totals)
