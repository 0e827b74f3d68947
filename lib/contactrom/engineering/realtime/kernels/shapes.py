"""The loops of galerkin.py and residual.py, for points that each have tables of their own."""

from typing import Any

import numpy as np

from contactrom.core.common.types import Array
from contactrom.engineering.realtime.galerkin.tables import HEAD, SPLINE, Counts
from contactrom.engineering.realtime.kernels.compiling import compiled
from contactrom.engineering.realtime.kernels.galerkin import forces, solve
from contactrom.engineering.realtime.kernels.newton import dot
from contactrom.engineering.realtime.kernels.residual import misfits


@compiled
def solve_each(
    arrays: tuple[Any, ...],
    probe_sizes: tuple[int, ...],
    root: Array,
    tables: tuple[Array, ...],
    weights: Array,
    xs: Array,
    answers: Array,
    found: Array,
    works: Array,
) -> None:
    """Fill each row of `answers` as `galerkin.solve` does, and of `found` as `misfits` does.

    `works` takes the work of the contact forces on each row of the gauges.
    `tables` are the `Tables` of shapes/tables.py. `weights` has one row, or one a point.
    """
    sizes, forms, products, _, starts = arrays
    table, balance, probe_motions, probe_balance, gauge_contact = tables
    n = Counts(*sizes)
    past = np.zeros(n.known + n.modes)
    rest = HEAD + n.translations
    probes = HEAD + probe_motions.shape[1]
    probed = np.empty((probes + table.shape[1] - rest, table.shape[2], table.shape[3]))
    flat = probed.reshape(-1)
    for row in range(len(xs)):
        inputs, answer = xs[row : row + 1], answers[row : row + 1]
        loads = weights[row % len(weights)]
        solve(
            (sizes, forms, products, balance[row], starts),
            table[row],
            loads,
            inputs,
            answer,
            past,
            SPLINE,
        )

        force = forces(arrays, table[row], loads, inputs, answer, past)[0]
        for i in range(works.shape[1]):
            for k in range(force.shape[1]):
                works[row, i] += dot(gauge_contact[row, i, k], force[:, k])

        at = 0
        for part in (table[row, :HEAD], probe_motions[row], table[row, rest:]):
            entries = part.reshape(-1)
            into = flat[at : at + len(entries)]
            for i in range(len(entries)):
                into[i] = entries[i]
            at += len(entries)
        probing = probe_sizes, forms, products, probe_balance[row], starts
        one = misfits(probing, root, probed, loads, inputs, answer, past, False)
        for i in range(2):
            for k in range(3):
                found[row, i, k] = one[0, i, k]


def forces_each(
    arrays: tuple[Any, ...], table: Array, weights: Array, xs: Array, rows: Array
) -> Array:
    """Return the forces at the contact points, in their frames: (answers, points, width)."""
    n = Counts(*arrays[0])
    past = np.zeros(n.known + n.modes)
    found = np.empty((len(xs), table.shape[3], table.shape[2]))
    for row in range(len(xs)):
        one = slice(row, row + 1)
        found[one] = forces(
            arrays, table[row], weights[row % len(weights)], xs[one], rows[one], past
        )
    return found
