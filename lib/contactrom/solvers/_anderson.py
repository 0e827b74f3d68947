"""Anderson acceleration of a fixed-point iteration (Anderson, 1965, doi 10.1145/321296.321305)."""

from collections import deque

import numpy as np

from contactrom._types import Array


class Anderson:
    """Call it with an iterate and its image to get the next iterate.

    With a `depth` of 0 this is plain relaxation. Otherwise it extrapolates from that many earlier
    steps, and forgets them whenever the residual doubles.
    """

    def __init__(self, depth: int, relaxation: float = 1.0) -> None:
        self.relaxation = relaxation
        self._steps: deque[tuple[Array, Array]] = deque(maxlen=depth)
        self._last: tuple[Array, Array, float] | None = None

    def __call__(self, point: Array, image: Array) -> Array:
        """Return the next iterate."""
        residual = (image - point).ravel()
        relaxed, size = point.ravel() + self.relaxation * residual, float(residual @ residual)
        if not self._steps.maxlen:
            return relaxed.reshape(point.shape)
        if self._last and size < 4 * self._last[2]:
            self._steps.append((residual - self._last[0], relaxed - self._last[1]))
        else:
            self._steps.clear()
        self._last = residual, relaxed, size
        if self._steps:
            changes, moves = (np.array(part) for part in zip(*self._steps, strict=True))
            weights = np.linalg.lstsq(changes @ changes.T, changes @ residual, rcond=1e-13)[0]
            relaxed = relaxed - weights @ moves
        return relaxed.reshape(point.shape)
