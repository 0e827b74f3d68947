"""The online stage of the Galerkin model, compiled. tests/galerkin_numpy.py checks it in NumPy.

With the coordinates c = (the supports' factors, the modes' weights w), it solves

    K c - f = B^T W project(R c - R_f - gamma (B c + offset - B_slip c_past))

for w. B c is the points' motion in their frames, R c - R_f their traction, and W the quadrature's
weights. The argument of `project` is the trial force, w @ slopes + shift. galerkin/tables.py lays
out the arrays; a table's last two axes are flattened here.
"""

import math
from typing import Any

import numpy as np

from contactrom.core.common.types import Array
from contactrom.engineering.realtime.galerkin.tables import (
    AREA,
    CHAIN,
    GAMMA,
    GIVEN,
    HEAD,
    OFFSET,
    OWNER,
    REGION,
    SPLINE,
    THERMAL_OFFSET,
    WEIGHT,
    Counts,
    ModelArrays,
)
from contactrom.engineering.realtime.kernels.compiling import compiled
from contactrom.engineering.realtime.kernels.newton import System, dot, newton, project, workspace


@compiled
def write_factors(model: ModelArrays, n: Counts, weights: Array, x: Array, room: Array) -> bool:
    """Write the factors at the point x into room[0], and say whether the stiffness changed.

    room[1] takes the affine forms. `weights` are those of the load's terms.
    """
    forms, products = model.forms, model.products
    for f in range(len(forms)):
        room[1, f] = forms[f, -1]
        for i in range(len(x)):
            room[1, f] += forms[f, i] * x[i]
    changed = False
    for t in range(len(products)):
        factor = 1.0
        for k in range(products.shape[1]):
            factor *= room[1, products[t, k]]
        changed |= t < n.area_at and factor != room[0, t]
        room[0, t] = factor
    for j in range(n.loads):
        room[0, n.load_at + j] *= weights[j]
    return changed


@compiled
def write_tests(table: Array, n: Counts, tests: Array) -> None:
    """Write the modes' motions at the points, times the weights of the quadrature."""
    for j in range(n.modes):
        column = HEAD + n.translations + n.known + j
        for r in range(tests.shape[1]):
            tests[j, r] = table[WEIGHT, r] * table[column, r]


@compiled
def write_slopes(table: Array, n: Counts, factors: Array, gamma: Array, slopes: Array) -> None:
    """Write gamma, and the derivative of the trial forces by the weights."""
    for r in range(len(gamma)):
        gamma[r] = table[GAMMA, r] * factors[n.stiffness_at + int(table[REGION, r])]
    for j in range(n.modes):
        column = HEAD + n.translations + n.known + j
        for r in range(len(gamma)):
            slopes[j, r] = -gamma[r] * table[column, r]
        for term in range(n.terms):
            column += n.known + n.modes
            factor = factors[term]
            for r in range(len(gamma)):
                slopes[j, r] += factor * table[column, r]


@compiled
def write_shift(
    table: Array, n: Counts, factors: Array, past: Array, gamma: Array, to: System
) -> None:
    """Write the rest of the trial forces, and each point's friction bound and coefficient."""
    shift, law = to.shift, to.law
    points = law.shape[1]
    count = n.known + n.modes
    motion = HEAD + n.translations
    for r in range(len(shift)):
        thermal = factors[n.thermal_at + int(table[REGION, r])]
        shift[r] = table[OFFSET, r] + table[THERMAL_OFFSET, r] * thermal
    for j in range(n.gaps):
        column = len(table) - n.gaps + j
        factor = factors[n.gap_at + j]
        for r in range(points):
            shift[r] += factor * table[column, r]
    for j in range(count):
        now = factors[n.known_at + j] if j < n.known else 0.0
        then = past[j]
        if now or then:
            for r in range(len(shift)):
                shift[r] += table[motion + j, r] * (now - (then if r >= points else 0.0))
    for r in range(len(shift)):
        shift[r] *= -gamma[r]
    for term in range(n.terms):
        for j in range(n.known):
            column = motion + (1 + term) * count + j
            factor = factors[term] * factors[n.known_at + j]
            for r in range(len(shift)):
                shift[r] += factor * table[column, r]
    for j in range(n.loads):
        column = motion + (1 + n.terms) * count + j
        factor = factors[n.load_at + j]
        for r in range(len(shift)):
            shift[r] -= factor * table[column, r]
    if len(shift) > points:
        for p in range(points):
            contact = int(table[OWNER, p])
            area = factors[n.area_at + int(table[REGION, p])]
            law[0, p] = factors[n.tresca_at + contact] * table[AREA, p] * area
            law[1, p] = factors[n.coulomb_at + contact]


@compiled
def write_linear_part(balance: Array, n: Counts, factors: Array, changed: bool, to: System) -> None:
    """Write the load, and the matrix if it `changed`. Rows past the modes' are for resultants."""
    matrix, load = to.matrix, to.load
    count = n.known + n.modes
    if changed:
        matrix.fill(0)
    for i in range(len(load)):
        load[i] = 0.0
        for j in range(n.loads):
            load[i] += balance[i, n.terms * count + j] * factors[n.load_at + j]
        for term in range(n.terms):
            factor = factors[term]
            for j in range(n.known):
                load[i] -= factor * balance[i, term * count + j] * factors[n.known_at + j]
            if changed:
                start = np.uint64(term * count + n.known)  # unsigned indices need no sign test
                for j in range(np.uint64(n.modes)):
                    matrix[i, j] += factor * balance[i, start + j]


@compiled
def write_resultants(
    table: Array, balance: Array, n: Counts, system: System, force: Array, answer: Array
) -> None:
    """Write each contact's force into the answer, from the tractions or from the quadrature."""
    count = n.known + n.modes
    for i in range(n.translations):
        contact = i * n.contacts // n.translations
        summed = gross = 0.0
        for r in range(len(force)):
            summed += table[WEIGHT, r] * table[HEAD + i, r] * force[r]
            gross += abs(force[r]) * (table[OWNER, r] == contact)
        row = n.modes + i
        if balance[row, -1]:
            answer[count + i] = summed
        elif gross:
            answer[count + i] = dot(system.matrix[row], answer[n.known : count]) - system.load[row]
        else:
            answer[count + i] = 0.0


@compiled
def _guess(starts: Array, x: Array, nearest: bool, w: Array) -> None:
    """Start from the spline through the training weights, or from the nearest of them."""
    dim = len(x)
    size = len(w)
    count = len(starts) - dim - 3  # the training points
    first = np.uint64(dim)
    least = np.inf
    for j in range(size):
        w[j] = 0.0
    for t in range(count + dim + 1):
        square = 0.0
        for i in range(dim):
            apart = x[i] / starts[-1, i] - starts[-2, i] - starts[t, i]
            square += apart * apart
        if not nearest:
            axis = t - count
            linear = x[axis] / starts[-1, axis] - starts[-2, axis] if 0 <= axis < dim else 1.0
            factor = square * math.sqrt(square) if axis < 0 else linear
            for j in range(np.uint64(size)):
                w[j] += factor * starts[t, first + j]
        elif t < count and square < least:
            least = square
            for j in range(size):
                w[j] = starts[t, dim + size + j]


@compiled
def _unloaded(system: System, modes: int) -> bool:
    """Say whether there is no load, and no overlap while the weights are zero."""
    if dot(system.load, system.load[:modes]):
        return False
    return bool(system.shift[: system.law.shape[1]].max() <= 0)


@compiled
def _onward(starts: Array, first: Array, second: Array, third: Array) -> float:
    """Return the second of two steps as a multiple of the first, if that is between 0 and 2."""
    along = square = 0.0
    for i in range(len(first)):
        before = (second[i] - first[i]) / starts[-1, i]
        along += before * (third[i] - second[i]) / starts[-1, i]
        square += before**2
    return min(max(along / square, 0.0), 2.0) if square else 0.0


@compiled
def empty_system(n: Counts, table: Array, rows: int) -> System:
    points = table.shape[2]
    length = table.shape[1] * points
    return System(
        tests=np.empty((n.modes, length)),
        slopes=np.empty((n.modes, length)),
        shift=np.empty(length),
        law=np.zeros((2, points)),
        matrix=np.empty((rows, n.modes)),
        load=np.empty(rows),
    )


@compiled
def solve(
    arrays: tuple[Any, ...],
    table: Array,
    weights: Array,
    xs: Array,
    answers: Array,
    past: Array,
    mode: int,
) -> None:
    """Fill each row of `answers` with c, the contacts' resultants and the count of iterations.

    `arrays` are the `ModelArrays`, and `xs` has the `Inputs` of one point a row. The count is -1
    where Newton's method fails. `mode` is one of:
        SPLINE: each point starts from the training solutions;
        GIVEN: from the c in its row;
        CHAIN: from the row before, which is also its past. The first row has `past`.
    """
    model = ModelArrays(*arrays)
    n = Counts(*model.sizes)
    system = empty_system(n, table, len(model.balance))
    work = workspace(n.modes, table.shape[2], table.shape[1])
    flat = table.reshape(len(table), -1)
    room = np.zeros((2, max(len(model.products), len(model.forms))))
    factors = room[0]
    gamma = np.empty(flat.shape[1])
    write_tests(flat, n, system.tests)

    dim = model.starts.shape[1] - 2 * n.modes  # the parameters, which come first in `xs`
    for row in range(len(xs)):
        changed = write_factors(model, n, weights, xs[row], room)
        if changed:
            write_slopes(flat, n, factors, gamma, system.slopes)
        write_linear_part(model.balance, n, factors, changed, system)
        before = answers[row - 1] if mode == CHAIN and row else past
        write_shift(flat, n, factors, before, gamma, system)

        answer = answers[row]
        w = answer[n.known : n.known + n.modes]
        for j in range(n.known):
            answer[j] = factors[n.known_at + j]
        if mode == CHAIN:
            for j in range(n.modes):
                w[j] = before[n.known + j]
        if mode == CHAIN and row > 1:  # a load that goes on its way takes the weights along
            onward = _onward(model.starts, xs[row - 2, :dim], xs[row - 1], xs[row])
            for j in range(n.modes):
                w[j] += onward * (w[j] - answers[row - 2, n.known + j])

        # Attempt 0 starts from w as it is, 1 from the spline, and 2 from the nearest snapshot.
        iterations = -1
        for attempt in range(1 if mode == SPLINE else 0, 1 if mode == GIVEN else 3):
            if attempt:
                _guess(model.starts, xs[row, :dim], attempt == 2, w)
            if attempt == 1 and n.floating and _unloaded(system, n.modes):
                w[:] = 0.0  # a loose body could hover anywhere
            iterations = newton(system, n.floating > 0, changed or attempt > 0, w, work)
            if iterations >= 0:
                break
        answer[-1] = iterations
        if mode == CHAIN and iterations < 0:
            return
        write_resultants(flat, model.balance, n, system, work.force, answer)


@compiled
def forces(
    arrays: tuple[Any, ...], table: Array, weights: Array, xs: Array, answers: Array, past: Array
) -> Array:
    """Return the forces at the table's points, in their frames: (answers, points, width)."""
    model = ModelArrays(*arrays)
    n = Counts(*model.sizes)
    system = empty_system(n, table, 0)
    flat = table.reshape(len(table), -1)
    room = np.zeros((2, max(len(model.products), len(model.forms))))
    gamma = np.empty(flat.shape[1])
    trial = np.empty(flat.shape[1])
    result = np.empty((len(xs), flat.shape[1]))
    for row in range(len(xs)):
        if write_factors(model, n, weights, xs[row], room):
            write_slopes(flat, n, room[0], gamma, system.slopes)
        write_shift(flat, n, room[0], past, gamma, system)
        w = answers[row, n.known : n.known + n.modes]
        project(system.slopes, system.shift, system.law, w, trial, result[row])
    return result.reshape(len(xs), table.shape[1], table.shape[2]).transpose(0, 2, 1)
