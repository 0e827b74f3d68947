"""An answer of the Galerkin model, carried to points close by on its tangent, compiled."""

from typing import Any

import numpy as np

from contactrom.core.common.types import Array
from contactrom.engineering.realtime.galerkin.tables import Counts, ModelArrays
from contactrom.engineering.realtime.kernels.compiling import compiled
from contactrom.engineering.realtime.kernels.galerkin import (
    empty_system,
    write_factors,
    write_linear_part,
    write_resultants,
    write_shift,
    write_slopes,
    write_tests,
)
from contactrom.engineering.realtime.kernels.lu import lu_solve
from contactrom.engineering.realtime.kernels.newton import (
    factor_tangent,
    project,
    unbalanced,
    workspace,
)


@compiled
def step_ahead(
    arrays: tuple[Any, ...], tables: Array, balances: Array, weights: Array, xs: Array, rows: Array
) -> bool:
    """Take one Newton step in each row but the first, and say whether the tangent is regular.

    The first row is the answer. Its tangent serves them all, and what it leaves unbalanced is no
    part of the step. `tables`, `balances` and `weights` have one entry for all rows, or one each.
    The rest is as for `galerkin.solve`.
    """
    model = ModelArrays(*arrays)
    n = Counts(*model.sizes)
    system = empty_system(n, tables[0], balances.shape[1])
    work = workspace(n.modes, tables.shape[3], tables.shape[2])
    room = np.zeros((2, max(len(model.products), len(model.forms))))
    factors = room[0]
    gamma = np.empty(len(system.shift))
    past = np.zeros(n.known + n.modes)
    left = np.zeros(n.modes)
    step = np.empty(n.modes)

    for row in range(len(xs)):
        flat = tables[row % len(tables)].reshape(tables.shape[1], -1)
        balance = balances[row % len(balances)]
        changed = write_factors(model, n, weights[row % len(weights)], xs[row], room)
        if row < len(tables):
            changed = True
            write_tests(flat, n, system.tests)
        if changed:
            write_slopes(flat, n, factors, gamma, system.slopes)
        write_linear_part(balance, n, factors, changed, system)
        write_shift(flat, n, factors, past, gamma, system)

        answer = rows[row]
        w = answer[n.known : n.known + n.modes]
        for j in range(n.known):
            answer[j] = factors[n.known_at + j]
        project(system.slopes, system.shift, system.law, w, work.trial, work.force)
        unbalanced(system.tests, work.force, system.matrix, system.load, w, step if row else left)
        if row:
            for j in range(n.modes):
                step[j] -= left[j]
            lu_solve(work.squares[1], work.order, step)
            for j in range(n.modes):
                w[j] -= step[j]
            project(system.slopes, system.shift, system.law, w, work.trial, work.force)
        elif not factor_tangent(system, n.floating > 0, work):
            return False
        write_resultants(flat, balance, n, system, work.force, answer)
    return True
