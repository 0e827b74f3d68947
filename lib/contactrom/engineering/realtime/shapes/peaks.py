"""The peak stress of many answers, from the cells in which the training solutions have theirs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from contactrom.core.common.types import Array, Values
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.solution import Solution
from contactrom.core.fem.stress import Hooke, recover, von_mises

_NEAR = 0.8  # of a training solution's peak: a node that comes so near it is watched
_MOST = 1000


def hot_nodes(train: Sequence[Solution]) -> Array:
    """Return the nodes at which a peak may lie."""
    shares = np.max([s.von_mises / (s.peak_von_mises or 1) for s in train], axis=0)
    hottest = np.argsort(-shares, kind="stable")[:_MOST]
    return np.sort(hottest[shares[hottest] >= _NEAR * shares.max()])


class Peaks:
    """Recovers the stress around some nodes, in the shape of each answer.

    Attributes:
        entries: Those of u that it reads.
    """

    def __init__(self, assembled: Assembled, hot: Array) -> None:
        space = assembled.space
        self._assembled = assembled
        self._numbers = np.flatnonzero(np.isin(space.cells, hot).any(axis=1))
        self._nodes, cells = np.unique(space.cells[self._numbers], return_inverse=True)
        self._cells = cells.reshape(len(self._numbers), -1)
        self._hot = np.isin(self._nodes, hot)
        self._motions = assembled.motions[:, self._nodes]
        self.entries = space.entries(self._nodes)
        self.at_once = max(4000 // len(self._numbers), 1)  # answers, so that they stay in the cache

    def __call__(self, points: list[Values], amounts: Array, displacements: Array) -> Array:
        """Return each answer's peak. They are taken as one mesh, with a copy of the cells each."""
        assembled = self._assembled
        space, regions = assembled.space, assembled.regions
        places = space.nodes[self._nodes] + np.tensordot(amounts, self._motions, 1)
        region = space.region_of_node[self._nodes]
        places = np.vstack(
            [regions.place(one, region, values) for one, values in zip(places, points, strict=True)]
        )
        copies = np.arange(len(points))[:, None]
        cells = (self._cells + len(self._nodes) * copies[..., None]).reshape(
            -1, self._cells.shape[1]
        )

        laws = [self._law(values) for values in points]
        starts = len(self._numbers) * np.arange(len(points))
        law = replace(
            laws[0],
            region_of_cell=(laws[0].region_of_cell + len(regions.materials) * copies).ravel(),
            lame=np.vstack([law.lame for law in laws]),
            thermal_stress=np.concatenate([law.thermal_stress for law in laws]),
            jumps=tuple(
                (cut + start, jump)
                for law, start in zip(laws, starts, strict=True)
                for cut, jump in law.jumps
            ),
        )
        found = recover(places, cells, displacements.reshape(places.shape), law)
        copy, node = np.divmod(found.node, len(self._nodes))
        peaks = np.zeros(len(points))
        np.maximum.at(peaks, copy, von_mises(found.stress) * self._hot[node])
        return peaks

    def _law(self, values: Values) -> Hooke:
        assembled = self._assembled
        law = Hooke.of(assembled.regions, assembled.space.region_of_cell, values)
        jumps = assembled.bolts.jumps(assembled.bolts.shortenings(values))
        return replace(law, jumps=jumps).on(self._numbers)
