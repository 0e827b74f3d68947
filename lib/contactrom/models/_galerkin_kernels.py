"""The online stage of the Galerkin model, compiled. tests/galerkin_numpy.py is its NumPy twin.

With c = (the supports' factors, the modes' weights w), it solves

    K c - f = B^T W project(R c - R_f - gamma (B c + offset - B_slip c_past))

for w. B c is the points' motion in their frames, R c - R_f their reaction, and W the quadrature's
weights. `_galerkin_tables.py` lays out the arrays. Each function takes one row a parameter point.
"""

import math

import numpy as np

from contactrom._compiled import compiled
from contactrom._types import Array
from contactrom.models._galerkin_tables import (
    AREA,
    CHAIN,
    GAMMA,
    GIVEN,
    HEAD,
    OFFSET,
    OWNER,
    REGION,
    SPLINE,
    SWELLING,
    WEIGHT,
)

_TOL = 1e-9  # of the residual, relative to the forces
_MAX_ITERATIONS = 80


@compiled
def _terms(forms: Array, products: Array, x: Array, affine: Array, terms: Array) -> None:
    for f in range(len(forms)):
        affine[f] = forms[f, -1]
        for i in range(len(x)):
            affine[f] += forms[f, i] * x[i]
    for t in range(len(products)):
        terms[t] = 1.0
        for k in range(products.shape[1]):
            terms[t] *= affine[products[t, k]]


@compiled
def all_terms(forms: Array, products: Array, xs: Array) -> Array:
    """Return the factors of the affine decomposition."""
    affine, terms = np.empty(len(forms)), np.empty((len(xs), len(products)))
    for row in range(len(xs)):
        _terms(forms, products, xs[row], affine, terms[row])
    return terms


@compiled
def _laws(
    table: Array, sizes: Array, terms: Array, past: Array, slopes: Array, shift: Array, law: Array
) -> None:
    """Write the trial forces as slopes @ w + shift, and each point's friction law."""
    regions, known, size, loads, moves, contacts = (
        sizes[0],
        sizes[1],
        sizes[2],
        sizes[3],
        sizes[4],
        sizes[5],
    )
    count, moved, supports = known + size, HEAD + moves, 3 * regions
    friction, loaded = supports + known + loads, moved + count * (1 + regions)
    for p in range(len(table)):
        region, owner = int(table[p, 0, REGION]), int(table[p, 0, OWNER])
        gamma = table[p, 0, GAMMA] * terms[region]
        law[p, 0] = terms[friction + owner] * table[p, 0, AREA] * terms[regions + region]
        law[p, 1] = terms[friction + contacts + owner]
        for k in range(table.shape[1]):
            opening = table[p, k, OFFSET] + table[p, k, SWELLING] * terms[2 * regions + region]
            for j in range(count if k else 0):
                opening -= table[p, k, moved + j] * past[j]
            total = -gamma * opening
            for j in range(loads):
                total -= table[p, k, loaded + j] * terms[supports + known + j]
            for r in range(-1, regions):
                factor, first = -gamma if r < 0 else terms[r], moved + (1 + r) * count
                for j in range(known):
                    total += factor * table[p, k, first + j] * terms[supports + j]
                start = np.uint64(first + known)
                for j in range(np.uint64(size)):
                    slopes[p, k, j] = factor * table[p, k, start + j] + (
                        slopes[p, k, j] if r >= 0 else 0.0
                    )
            shift[p, k] = total


@compiled
def _project(slopes: Array, shift: Array, law: Array, w: Array, trial: Array, force: Array) -> None:
    """Put the trial forces on the friction cone, as `solvers._law.project` does."""
    width = shift.shape[1]
    for p in range(len(shift)):
        square = 0.0
        for k in range(width):
            total = shift[p, k]
            for j in range(len(w)):
                total += slopes[p, k, j] * w[j]
            trial[p, k] = total
            square += total * total if k else 0.0
        force[p, 0] = max(trial[p, 0], 0.0)
        limit = law[p, 0] + law[p, 1] * force[p, 0]
        ratio = limit / math.sqrt(square) if square > limit * limit else 1.0
        for k in range(1, width):
            force[p, k] = ratio * trial[p, k]


@compiled
def _residual(
    tests: Array, force: Array, matrix: Array, load: Array, w: Array, out: Array
) -> tuple[float, float]:
    """Write the unbalanced forces. Returns their square, and that of the contact's part."""
    size, square, contact = len(w), 0.0, 0.0
    for i in range(size):
        out[i] = 0.0
    for p in range(len(force)):
        for k in range(force.shape[1]):
            amount = force[p, k]
            if amount != 0:
                for i in range(size):
                    out[i] -= amount * tests[p, k, i]
    for i in range(size):
        contact += out[i] * out[i]
        total = out[i] - load[i]
        for j in range(size):
            total += matrix[i, j] * w[j]
        out[i] = total
        square += total * total
    return square, contact


@compiled
def _tangent(
    tests: Array, slopes: Array, law: Array, trial: Array, change: Array, out: Array
) -> None:
    """Subtract the contact's part of the tangent: `solvers._law.derivative`, between the modes."""
    width, size = trial.shape[1], len(out)
    for p in range(len(trial)):
        closed, square = trial[p, 0] > 0, 0.0
        limit = law[p, 0] + (law[p, 1] * trial[p, 0] if closed else 0.0)
        if not (closed or limit > 0):
            continue
        for k in range(1, width):
            square += trial[p, k] * trial[p, k]
        slides = square > limit * limit
        over = 1 / math.sqrt(square) if slides else 0.0
        ratio = limit * over if slides else 1.0 * (limit > 0)
        for k in range(0 if closed else 1, width):
            for j in range(size):
                change[j] = slopes[p, k, j] * (ratio if k else 1.0)
            for m in range(width if k and slides else 0):
                along = trial[p, k] * over
                factor = -ratio * trial[p, m] * over if m else law[p, 1] * closed
                for j in range(size):
                    change[j] += along * factor * slopes[p, m, j]
            for i in range(size):
                test = tests[p, k, i]
                for j in range(size):
                    out[i, j] -= test * change[j]


@compiled
def _eliminate(matrix: Array, right: Array) -> bool:
    """Solve in place by Gauss's method with row pivoting. Says whether the matrix was regular."""
    size = len(right)
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            best = i if abs(matrix[i, k]) > abs(matrix[best, k]) else best
        if not abs(matrix[best, k]) > 0:
            return False
        for j in range(size if best != k else 0):
            matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        right[k], right[best] = right[best], right[k]
        over, first, last = 1 / matrix[k, k], np.uint64(k + 1), np.uint64(size)
        for i in range(first, last):
            factor = matrix[i, k] * over
            right[i] -= factor * right[k]
            for j in range(first, last):
                matrix[i, j] -= factor * matrix[k, j]
    for k in range(size - 1, -1, -1):
        total = right[k]
        for j in range(np.uint64(k + 1), np.uint64(size)):
            total -= matrix[k, j] * right[j]
        right[k] = total / matrix[k, k]
    return True


@compiled
def _newton(
    tests: Array,
    slopes: Array,
    shift: Array,
    law: Array,
    matrix: Array,
    load: Array,
    floating: bool,
    w: Array,
    work: tuple[Array, ...],
) -> int:
    """Improve `w` in place. Returns the count of iterations, or -1 if they do not settle.

    A step that does not halve the residual ends where the unbalanced forces do no work along it.
    That finds the narrow range in which a point sticks, when nothing else holds a rigid motion.
    """
    trial, force, tangent, vectors = work
    residual, step, ahead, change = vectors[0], vectors[1], vectors[2], vectors[3]
    size, held = len(w), 0.0
    _project(slopes, shift, law, w, trial, force)
    square, contact = _residual(tests, force, matrix, load, w, residual)
    floor = _TOL**2 * _dot(load, load) + 1e-26 * square
    for i in range(size if floating else 0):
        held += 1e-9 * matrix[i, i]
    for iteration in range(_MAX_ITERATIONS):
        if square <= floor + _TOL**2 * contact:
            return iteration
        if iteration == 2:  # rounding matters only if the forces are nearly zero
            floor += _rounding(tests, shift)
        for i in range(size):
            step[i] = residual[i]
            for j in range(size):
                tangent[i, j] = matrix[i, j]
            tangent[i, i] += held
        _tangent(tests, slopes, law, trial, change, tangent)
        if not (square < np.inf and _eliminate(tangent, step)):
            break
        slope, before = _dot(step, residual), square
        length, low, high, way = 1.0, 0.0, 1.0, 1.0
        for attempt in range(60):
            for i in range(size):
                ahead[i] = w[i] - way * length * step[i]
            _project(slopes, shift, law, ahead, trial, force)
            square, contact = _residual(tests, force, matrix, load, ahead, residual)
            left = _dot(step, residual) / slope if slope else 0.0
            if not attempt and square < before / 4:
                break
            if way * slope < 0:  # the step leads uphill, as on a rigid motion that friction drives
                way = -1.0
                continue
            if left > -0.1 and (length == 1 or left < 0.1):
                break
            low, high = (length, high) if left > 0 else (low, length)
            length = (low + high) / 2 if low else high / 8
        for i in range(size):
            w[i] = ahead[i]
    return -1


@compiled
def _dot(one: Array, other: Array) -> float:
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


@compiled
def _rounding(tests: Array, shift: Array) -> float:
    """Return the square of what rounding the trial forces adds to the residual."""
    square = 0.0
    for i in range(tests.shape[2]):
        total = 0.0
        for p in range(len(shift)):
            for k in range(shift.shape[1]):
                total += abs(tests[p, k, i] * shift[p, k])
        square += (1e-13 * total) ** 2
    return square


@compiled
def _guess(starts: Array, x: Array, nearest: bool, w: Array) -> None:
    """Start from the spline through the training weights, or from the nearest of them."""
    dim, size, least = len(x), len(w), np.inf
    count, first = len(starts) - dim - 3, np.uint64(dim)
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
def solve(
    sizes: Array,
    forms: Array,
    products: Array,
    balance: Array,
    starts: Array,
    table: Array,
    windows: Array,
    xs: Array,
    answers: Array,
    past: Array,
    mode: int,
) -> None:
    """Fill each row of `answers` with c, the contacts' resultants and the count of iterations.

    The count is -1 where Newton's method fails. `mode` is one of:
        SPLINE: each point starts from the training solutions;
        GIVEN: from the c in its row;
        CHAIN: from the row before, which is also its past. The first row has `past`.
    """
    regions, known, size, loads, moves = sizes[0], sizes[1], sizes[2], sizes[3], sizes[4]
    points, width, count, supports = table.shape[0], table.shape[1], known + size, 3 * regions
    affine, terms = np.empty(len(forms)), np.empty(len(products))
    slopes, tests = np.empty((points, width, size)), np.empty((points, width, size))
    shift, law = np.empty((points, width)), np.empty((points, 2))
    rows, load = np.empty((size + moves, size)), np.empty(size + moves)
    force = np.empty((points, width))
    work = np.empty((points, width)), force, np.empty((size, size)), np.empty((4, size))
    first = np.uint64(HEAD + moves + known)
    for p in range(points):
        for k in range(width):
            for j in range(np.uint64(size)):
                tests[p, k, j] = table[p, k, WEIGHT] * table[p, k, first + j]
    for row in range(len(xs)):
        _terms(forms, products, xs[row], affine, terms)
        for j in range(loads):
            terms[supports + known + j] *= windows[j]
        for i in range(size + moves):
            load[i] = 0.0
            for j in range(loads):
                load[i] += balance[i, regions * count + j] * terms[supports + known + j]
            for j in range(size):
                rows[i, j] = 0.0
            for r in range(regions):
                for j in range(known):
                    load[i] -= terms[r] * balance[i, r * count + j] * terms[supports + j]
                start = np.uint64(r * count + known)
                for j in range(np.uint64(size)):
                    rows[i, j] += terms[r] * balance[i, start + j]
        answer, iterations = answers[row], -1
        before = answers[row - 1] if mode == CHAIN and row else past
        _laws(table, sizes, terms, before, slopes, shift, law)
        w = answer[known:count]
        for j in range(known):
            answer[j] = terms[supports + j]
        for j in range(size if mode == CHAIN else 0):
            w[j] = before[known + j]
        for attempt in range(1 if mode == SPLINE else 0, 1 if mode == GIVEN else 3):
            if attempt:
                _guess(starts, xs[row], attempt == 2, w)
            iterations = _newton(tests, slopes, shift, law, rows, load, sizes[6] > 0, w, work)
            if iterations >= 0:
                break
        answer[-1] = iterations
        if mode == CHAIN and iterations < 0:
            return
        for i in range(moves):
            total, touches = 0.0, False
            for p in range(points):
                for k in range(width):
                    total += table[p, k, WEIGHT] * table[p, k, HEAD + i] * force[p, k]
                    touches |= force[p, k] != 0 and table[p, 0, OWNER] == i * sizes[5] // moves
            reaction = _dot(rows[size + i], w) - load[size + i] if touches else 0.0
            answer[count + i] = total if balance[size + i, -1] else reaction


@compiled
def forces(
    sizes: Array,
    forms: Array,
    products: Array,
    table: Array,
    windows: Array,
    xs: Array,
    answers: Array,
    past: Array,
) -> Array:
    """Return the forces at the table's points, in their frames, for each row of `answers`."""
    known, size, points, width = sizes[1], sizes[2], table.shape[0], table.shape[1]
    affine, terms = np.empty(len(forms)), np.empty(len(products))
    slopes, shift, law = (
        np.empty((points, width, size)),
        np.empty((points, width)),
        np.empty((points, 2)),
    )
    trial, found = np.empty((points, width)), np.empty((len(xs), points, width))
    for row in range(len(xs)):
        _terms(forms, products, xs[row], affine, terms)
        for j in range(sizes[3]):
            terms[3 * sizes[0] + known + j] *= windows[j]
        _laws(table, sizes, terms, past, slopes, shift, law)
        _project(slopes, shift, law, answers[row, known : known + size], trial, found[row])
    return found
