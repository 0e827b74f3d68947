"""The contact conditions at one parameter value, as the solvers see them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from contactrom.core.common.types import Array, Sparse


@dataclass(frozen=True, kw_only=True)
class Geometry:
    """The part of a `Constraint` that follows from where the bodies are. See there for shapes."""

    frame: Array
    offset: Array
    matrix: Sparse
    coverage: Array | float = 1.0
    chord_height: Array | float = 0.0
    thermal_offset: Array | None = None  # what a unit thermal strain adds to Nitsche's offset


@dataclass(frozen=True)
class Constraint:
    """The contact conditions at one parameter value, one row a contact point.

    Forces and openings have `width` components: the normal one, then the tangential ones if there
    is friction. The opening, which is the gap and the slip, is

        matrix @ trace + offset + compliance * force.

    Lagrange multipliers have no compliance. Nitsche's method is the same problem with the
    compliance 1 / (gamma * area).

    Attributes:
        frame: (points, width, dim). The first direction is the one that pressure pushes in.
        offset: (points, width). The initial gap, then minus the slip so far.
        area: (points,). The pressure is the normal force over this.
        stiffness: (points,). That of the cells at the point, as force over length.
        compliance: (points,).
        bound: (points,). The largest friction force is bound + coefficient * normal force.
        coefficient: (points,). Coulomb's.
        matrix: (points * width, trace). The constraint matrix. It takes the trace to the points'
            motion against the obstacle or the master side, in the frames.
        coverage: The fraction of each point's area that faces the other body.
        chord_height: How much narrower each unscaled gap is, if the facets are chords of a
            smooth surface.
        held: Rows taken out of `matrix`, whose forces go straight into supports.
    """

    frame: Array
    offset: Array
    area: Array
    stiffness: Array
    compliance: Array
    bound: Array
    coefficient: Array
    matrix: Sparse
    coverage: Array | float
    chord_height: Array | float
    held: Sparse = None

    def opening(self, force: Array, trace: Array) -> Array:
        """Return the gap and the slip of each point: (points, width), like `force`."""
        motion = (self.matrix @ trace).reshape(force.shape)
        return motion + self.offset + self.compliance[:, None] * force

    def trace_forces(self, force: Array) -> Array:
        """Turn forces in the points' frames into forces on the trace's entries."""
        # This is matrix.T @ force, without the cost of building the transpose.
        matrix = self.matrix
        products = matrix.data * np.repeat(force.ravel(), np.diff(matrix.indptr))
        on_trace = np.bincount(matrix.indices, products, matrix.shape[1])
        if self.held is None:
            return on_trace
        return on_trace + force.ravel() @ self.held


def frames(normal: Array) -> Array:
    """Complete unit vectors (points, dim) to orthonormal frames (points, dim, dim)."""
    if normal.shape[1] == 2:
        return np.stack([normal, normal[:, ::-1] * (1, -1)], axis=1)
    least_aligned_axis = np.eye(3)[abs(normal).argmin(axis=1)]
    tangent = np.cross(normal, least_aligned_axis)
    tangent /= np.linalg.norm(tangent, axis=1, keepdims=True)
    return np.stack([normal, tangent, np.cross(normal, tangent)], axis=1)


def aligned(constraint: Constraint, like: Array) -> Constraint:
    """Return the same conditions, with tangents that are turned to lie nearest to other frames'.

    In 3D, rounding may decide which two directions `frames` takes for the tangents.
    """
    if constraint.frame.shape[1] < 3:
        return constraint
    left, _, right = np.linalg.svd(like[:, 1:] @ constraint.frame[:, 1:].mT)
    turn = np.zeros_like(constraint.frame)
    turn[:, 0, 0] = 1
    turn[:, 1:, 1:] = left @ right
    rows = block_diagonal(turn)
    return replace(
        constraint,
        frame=turn @ constraint.frame,
        offset=np.einsum("pkm,pm->pk", turn, constraint.offset),
        matrix=rows @ constraint.matrix,
        held=None if constraint.held is None else rows @ constraint.held,
    )


def block_diagonal(blocks: Array) -> Sparse:
    """Return the sparse matrix with the blocks (count, height, width) on its diagonal."""
    count, height, width = blocks.shape
    columns = np.broadcast_to(np.arange(count * width).reshape(count, 1, width), blocks.shape)
    row_starts = np.arange(0, blocks.size + 1, width)
    shape = count * height, count * width
    return sparse.csr_array((blocks.ravel(), columns.ravel(), row_starts), shape=shape)
