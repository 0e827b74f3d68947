"""What a change of shape does to the cells. F = I + sum of amount * gradient of motion."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import skfem

from contactrom.core.common.types import Array
from contactrom.core.problem.cells import cell_of_mesh


@dataclass(frozen=True, eq=False)
class Distortion:
    """The gradients of the motions, at the nodes of each cell that changes.

    Attributes:
        places: (samples, dim), in the mesh as it was given.
        gradients: (motions, samples, dim, dim).
        hoops: (motions, samples): the hoop strain of a body of revolution, or else zero.
    """

    places: Array
    gradients: Array
    hoops: Array

    @classmethod
    def of(cls, mesh: skfem.Mesh, motions: Array, revolved: bool) -> Distortion:
        """Sample the motions, (motions, nodes, dim)."""
        cell = cell_of_mesh(mesh)
        element = cell.element()
        local = element.doflocs[: 1 if mesh.affine else None].T
        slopes = np.array([element.lbasis(local, node)[1] for node in range(cell.nodes)])
        cells = mesh.dofs.element_dofs.T
        cells = cells[np.asarray(motions.any(axis=(0, 2)))[cells].any(axis=1)]
        nodes = mesh.doflocs.T

        jacobians = np.einsum("cni,njq->cqij", nodes[cells], slopes)
        volumes = abs(np.linalg.det(jacobians))
        sound = volumes > 1e-6 * volumes.max(axis=1, keepdims=True)  # not a collapsed corner
        changes = np.einsum("mcni,njq->mcqij", motions[:, cells], slopes, optimize=True)
        gradients = changes[:, sound] @ np.linalg.inv(jacobians[sound])

        places = nodes[cells].mean(axis=1)[np.nonzero(sound)[0]]

        # In a body of revolution, each node is a sample too, since it may cross the axis.
        rings = np.unique(cells) if revolved else cells[:0, 0]
        radii = np.maximum(nodes[rings, 0], 1e-9 * abs(nodes).max())
        hoops = np.pad(motions[:, rings, 0] / radii, ((0, 0), (len(places), 0)))
        gradients = np.pad(gradients, ((0, 0), (0, len(rings)), (0, 0), (0, 0)))
        return cls(np.vstack([places, nodes[rings]]), gradients, hoops)

    def _stretches(self, amounts: Array) -> Array:
        return np.eye(self.places.shape[1]) + np.tensordot(amounts, self.gradients, 1)

    def folded(self, amounts: Array) -> Array:
        """Mark the samples at which a cell is flat, or inside out, or has crossed the axis."""
        stretches = self._stretches(amounts)
        # Two edges that are both reversed would leave the volume positive.
        reversed_twice = np.linalg.det((stretches + np.eye(stretches.shape[1])) / 2) <= 0
        turned = np.trace(stretches, axis1=1, axis2=2) <= 0
        flat = np.linalg.det(stretches) <= 1e-6
        return flat | reversed_twice | turned | (amounts @ self.hoops <= -1)

    def ratios(self, amounts: Array) -> Array:
        """Return about the largest stretch over the least at each sample. Infinite if folded."""
        sound = ~self.folded(amounts)
        stretches = self._stretches(amounts)[sound]
        sizes = np.linalg.norm([stretches, np.linalg.inv(stretches)], axis=(2, 3))
        ratios = np.full(len(sound), np.inf)
        ratios[sound] = 2 * sizes.prod(axis=0) / stretches.shape[1] - 1
        return ratios
