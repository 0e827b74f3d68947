"""Newton's method on the small system of the Galerkin model, compiled.

It solves matrix @ w - load = tests @ project(w @ slopes + shift) for all friction laws, in 2D and
3D. The long axis of these arrays is over the contact points: first all their normal directions,
then each tangential one. That axis is innermost, so the loops use vector instructions.
"""

import math
from typing import NamedTuple

import numpy as np

from contactrom.core.common.types import Array
from contactrom.engineering.realtime.kernels.compiling import compiled
from contactrom.engineering.realtime.kernels.lu import LANES, lu_factor, lu_solve

_TOL = 1e-9  # of the residual, relative to the forces
_MAX_ITERATIONS = 80
_FEW = 10  # changed rows, which are quicker to take in one by one
_STALE = 0.03  # a point's derivative may change by this share before the tangent takes it in


class System(NamedTuple):
    """The equations. `rows` is the count of contact points times their directions.

    Attributes:
        tests: (modes, rows), as is `slopes`.
        shift: (rows,).
        law: (2, points): each point's friction bound, and its Coulomb coefficient.
        matrix: (modes or more, modes). Further rows are not read.
        load: One entry a row of the matrix.
    """

    tests: Array
    slopes: Array
    shift: Array
    law: Array
    matrix: Array
    load: Array


class Workspace(NamedTuple):
    """The arrays that `newton` works in. They keep its tangent from one call to the next."""

    trial: Array
    force: Array  # the contact forces, when it ends
    vectors: Array  # the residual, the step, the next iterate, and five rows of scratch
    squares: Array  # the tangent, and its LU factors
    blocks: Array  # the derivative of each point's law that the tangent has; the last is scratch
    pairs: Array  # the rows by which the tangent changes
    order: Array  # the pivots
    line: Array  # scratch of the line search


@compiled
def dot(one: Array, other: Array) -> float:
    """Return the product over the length of `other`."""
    total = 0.0
    for i in range(len(other)):
        total += one[i] * other[i]
    return total


@compiled
def project(slopes: Array, shift: Array, law: Array, w: Array, trial: Array, force: Array) -> None:
    """Write the trial forces, and put them on the friction cone as contact/law.py does."""
    size = len(w)
    for r in range(len(shift)):
        trial[r] = shift[r]
    for j in range(0, size - 3, 4):
        a, b, c, d = w[j], w[j + 1], w[j + 2], w[j + 3]
        for r in range(len(shift)):
            trial[r] += (
                a * slopes[j, r]
                + b * slopes[j + 1, r]
                + c * slopes[j + 2, r]
                + d * slopes[j + 3, r]
            )
    for j in range(size - size % 4, size):
        a = w[j]
        for r in range(len(shift)):
            trial[r] += a * slopes[j, r]
    _onto_cone(law, trial, force)


@compiled
def _onto_cone(law: Array, trial: Array, force: Array) -> None:
    points = law.shape[1]
    for p in range(points):
        force[p] = max(trial[p], 0.0)
    for p in range(points if len(trial) > points else 0):
        limit = law[0, p] + law[1, p] * force[p]
        square = 0.0
        for r in range(points + p, len(trial), points):
            square += trial[r] * trial[r]
        ratio = limit / math.sqrt(square) if square > limit * limit else 1.0
        for r in range(points + p, len(trial), points):
            force[r] = ratio * trial[r]


@compiled
def unbalanced(
    tests: Array, force: Array, matrix: Array, load: Array, w: Array, out: Array
) -> tuple[float, float]:
    """Write the unbalanced forces. Returns their square, and that of the contact's part."""
    square, contact = 0.0, 0.0
    for i in range(len(w)):
        pushed = 0.0
        total = -load[i]
        for r in range(len(force)):
            pushed += tests[i, r] * force[r]
        for j in range(len(w)):
            total += matrix[i, j] * w[j]
        out[i] = total - pushed
        square += out[i] * out[i]
        contact += pushed * pushed
    return square, contact


@compiled
def _changes(
    tests: Array, slopes: Array, law: Array, trial: Array, stale: float, blocks: Array, pairs: Array
) -> int:
    """Bring `blocks` up to date with the laws' derivative. Returns how many rows changed.

    For each such row, `pairs` gets its tests, and its change of the forces' derivative by w.
    """
    points = blocks.shape[0] - 1
    width = blocks.shape[1]
    size = len(slopes)
    count = 0
    for p in range(points):
        closed = trial[p] > 0
        square = 0.0
        limit = law[0, p] + (law[1, p] * trial[p] if closed else 0.0)
        for k in range(1, width):
            square += trial[k * points + p] ** 2
        over = 1 / math.sqrt(square) if square > limit * limit else 0.0
        ratio = limit * over if over else 1.0 * (limit > 0)
        if blocks[p, 0, 0] != closed:
            for j in range(size):
                pairs[0, j, count] = tests[j, p]
                pairs[1, j, count] = slopes[j, p] if closed else -slopes[j, p]
            blocks[p, 0, 0] = closed
            count += 1
        for k in range(1, width):
            along = trial[k * points + p] * over
            changed = False
            for m in range(width):
                across = ratio * ((k == m) - along * trial[m * points + p] * over)
                blocks[-1, 0, m] = (across if m else law[1, p] * closed * along) - blocks[p, k, m]
                changed |= abs(blocks[-1, 0, m]) > stale * (ratio if m else law[1, p]) + 1e-15
            if changed:
                for j in range(size):
                    total = 0.0
                    for m in range(width):
                        total += blocks[-1, 0, m] * slopes[j, m * points + p]
                    pairs[0, j, count], pairs[1, j, count] = tests[j, k * points + p], total
                for m in range(width):
                    blocks[p, k, m] += blocks[-1, 0, m]
                count += 1
    return count


@compiled
def _subtract(pairs: Array, count: int, out: Array, row: Array) -> None:
    """Subtract the product of the pairs' first columns, in tiles that stay in the registers."""
    for r in range(count if count < _FEW else 0):
        for j in range(len(out)):
            row[j] = pairs[1, j, r]
        for i in range(len(out)):
            factor = pairs[0, i, r]
            for j in range(len(row)):
                out[i, j] -= factor * row[j]
    for i in range(0, len(out) if count >= _FEW else 0, 2):
        for j in range(0, len(out), 4):
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = 0.0
            for r in range(count):
                a, b = pairs[0, i, r], pairs[0, i + 1, r]
                c, d, e, f = (
                    pairs[1, j, r],
                    pairs[1, j + 1, r],
                    pairs[1, j + 2, r],
                    pairs[1, j + 3, r],
                )
                a0, a1, a2, a3 = a0 + a * c, a1 + a * d, a2 + a * e, a3 + a * f
                b0, b1, b2, b3 = b0 + b * c, b1 + b * d, b2 + b * e, b3 + b * f
            for k, (first, second) in enumerate(((a0, b0), (a1, b1), (a2, b2), (a3, b3))):
                out[i, j + k] -= first
                out[i + 1, j + k] -= second


@compiled
def _rounding(tests: Array, shift: Array) -> float:
    """Return the square of what rounding the trial forces adds to the residual."""
    square = 0.0
    for i in range(len(tests)):
        total = 0.0
        for r in range(len(shift)):
            total += abs(tests[i, r] * shift[r])
        square += (1e-13 * total) ** 2
    return square


@compiled
def _length(system: System, step: Array, slope: float, work: Workspace) -> float:
    """Return the share of the step after which the unbalanced forces do next to no work along it.

    `slope` is that work at the start, where the trial forces are line[0]. `trial` has those after
    the whole step. A step that leads uphill, as on a motion that friction drives, is reversed.
    """
    tests, law, matrix = system.tests, system.law, system.matrix
    trial, force = work.trial, work.force
    start, change, pushed = work.line[0], work.line[1], work.line[2]
    bend = 0.0
    for r in range(len(trial)):
        change[r], pushed[r] = trial[r] - start[r], 0.0
    for i in range(len(step)):
        factor = step[i]
        bend += factor * dot(matrix[i], step)
        for r in range(len(trial)):
            pushed[r] += factor * tests[i, r]
    _onto_cone(law, start, force)
    linear = slope + dot(pushed, force)
    way = 1.0 if slope > 0 else -1.0
    length = 1.0
    low, high = 0.0, 1.0
    for _ in range(60):
        for r in range(len(trial)):
            trial[r] = start[r] + way * length * change[r]
        _onto_cone(law, trial, force)
        left = (linear - way * length * bend - dot(pushed, force)) / slope
        if left > -0.1 and (length == 1 or left < 0.1):
            break
        low, high = (length, high) if left > 0 else (low, length)
        length = (low + high) / 2 if low else high / 8
    return way * length


@compiled
def workspace(size: int, points: int, width: int) -> Workspace:
    """Return room for so many modes, and so many points of so many directions."""
    padded = -(-size // 4) * 4
    wide = -(-size // LANES) * LANES
    rows = points * width
    return Workspace(
        trial=np.empty(rows),
        force=np.empty(rows),
        vectors=np.zeros((8, wide)),
        squares=np.zeros((2, padded, wide)),
        blocks=np.empty((points + 1, width, width)),
        pairs=np.zeros((2, padded, rows)),
        order=np.empty(size, np.int64),
        line=np.empty((3, rows)),
    )


@compiled
def _without_contact(matrix: Array, floating: bool, work: Workspace) -> None:
    """Set the tangent to that of the bodies alone."""
    tangent = work.squares[0]
    size = len(work.order)
    work.blocks.fill(0)
    work.order[0] = -1  # until there are factors
    held = 0.0  # a weak spring on the rigid motions
    if floating:
        for i in range(size):
            held += 1e-9 * matrix[i, i]
    for i in range(size):
        for j in range(size):
            tangent[i, j] = matrix[i, j]
        tangent[i, i] += held


@compiled
def _refactor(count: int, work: Workspace) -> bool:
    """Take so many changed rows into the tangent, and factor it. Say whether it is regular."""
    tangent, factors = work.squares[0], work.squares[1]
    _subtract(work.pairs, count, tangent, work.vectors[7])
    for i in range(len(work.order)):
        for j in range(tangent.shape[1]):
            factors[i, j] = tangent[i, j]
    return bool(lu_factor(factors, work.order, work.vectors[3:]))


@compiled
def factor_tangent(system: System, floating: bool, work: Workspace) -> bool:
    """Factor the tangent at the trial forces of `work`, and say whether it is regular."""
    _without_contact(system.matrix, floating, work)
    rows = system.tests, system.slopes, system.law, work.trial
    return bool(_refactor(_changes(*rows, 0.0, work.blocks, work.pairs), work))


@compiled
def newton(system: System, floating: bool, fresh: bool, w: Array, work: Workspace) -> int:
    """Improve `w` in place. Returns the count of iterations, or -1 if they do not settle.

    The tangent takes in only the points that changed. Unless it is to be `fresh`, it starts as that
    of the last call. A step that does not halve the residual ends where the unbalanced forces do no
    work along it. That finds the narrow range in which a point sticks, if only it holds a body.
    """
    tests, slopes, shift, law, matrix, load = system
    trial, force, vectors, squares, blocks, pairs, order, line = work
    residual, step, ahead = vectors[0, : len(w)], vectors[1, : len(w)], vectors[2, : len(w)]
    size = len(w)
    stale = _STALE
    if fresh:
        _without_contact(matrix, floating, work)
    project(slopes, shift, law, w, trial, force)
    square, contact = unbalanced(tests, force, matrix, load, w, residual)
    floor = _TOL**2 * dot(load[:size], load[:size]) + 1e-26 * square
    for iteration in range(_MAX_ITERATIONS):
        if square <= floor + _TOL**2 * contact:
            return iteration
        if iteration == 2:  # rounding matters only if the forces are nearly zero
            floor += _rounding(tests, shift)
        count = _changes(tests, slopes, law, trial, stale, blocks, pairs)
        if (count or order[0] < 0) and not (square < np.inf and _refactor(count, work)):
            break
        for i in range(size):
            step[i] = residual[i]
        lu_solve(squares[1], order, step)
        slope = dot(step, residual)
        before = square
        length = 1.0
        for r in range(len(trial)):
            line[0, r] = trial[r]
        for again in range(2):
            for i in range(size):
                ahead[i] = w[i] - length * step[i]
            project(slopes, shift, law, ahead, trial, force)
            square, contact = unbalanced(tests, force, matrix, load, ahead, residual)
            downhill = slope > 0 and dot(step, residual) > -0.1 * slope
            if again or square < before / 4 or downhill or not slope:
                break
            length = _length(system, step, slope, work)
        for i in range(size):
            w[i] = ahead[i]
        stale = _STALE if square < before / 100 or iteration < 8 else 0.0
    return -1
