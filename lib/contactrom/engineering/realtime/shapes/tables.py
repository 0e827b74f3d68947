"""The terms of a shape model, laid out as in galerkin/tables.py, and their sums."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from contactrom.core.common.types import Array
from contactrom.core.exact.assembled import Assembled
from contactrom.core.saving.record import Data
from contactrom.engineering.realtime.galerkin.tables import (
    AREA,
    GAMMA,
    HEAD,
    OFFSET,
    OWNER,
    REGION,
    WEIGHT,
)
from contactrom.engineering.realtime.shapes.terms import FACING


class Tables(NamedTuple):
    """What the compiled loops read at each of some points, which are the first axis.

    The probes' motions and balance stand in for the translations' in the error indicators.
    """

    table: Array
    balance: Array
    probe_motions: Array
    probe_balance: Array
    gauge_contact: Array


class Terms:
    """Takes the factors of some points to their `Tables`.

    Args:
        assembled: The problem.
        data: A shape model's arrays. `terms` are those of its folder of that name.
        summed: Marks the resultants that are sums of the points' forces, and not of the tractions.
    """

    def __init__(self, assembled: Assembled, data: Data, terms: Data, summed: Array) -> None:
        points = assembled.points
        width = assembled.space.dim if points.has_friction else 1
        count = len(terms["offset"])
        known = len(assembled.dofs.lifting)

        head = np.zeros((count, HEAD, *terms["offset"].shape[1:]))
        head[:, OFFSET] = terms["offset"]
        head[:, GAMMA] = data["penalty"] * terms["stiffness"][:, None]
        head[:, AREA] = terms["area"][:, None]
        head[:, WEIGHT] = terms["coverage"][:, None]  # until the terms are summed
        shifts = np.zeros((*terms["gap_shifts"].shape[:2], *head.shape[2:]))
        shifts[:, :, 0] = terms["gap_shifts"]
        tractions = terms["tractions"].reshape(count, -1, *head.shape[2:])
        columns = head, terms["translations"], terms["motions"], tractions, terms["load_tractions"]
        table = np.concatenate([*columns, shifts], axis=1)[:, :, :width]

        def balance(internal: Array, load: Array, more: int) -> Array:
            by_row = np.moveaxis(internal, 1, 2).reshape(*load.shape[:2], -1)
            return np.concatenate([by_row, load, np.zeros((*load.shape[:2], more))], axis=2)

        of_modes = balance(terms["matrix"][:, :, known:], terms["load"][:, known:], 1)
        totals = balance(terms["total_internal"], terms["total_load"], 1)
        self._shares = data["probe_shares"]
        self._terms = Tables(
            np.ascontiguousarray(table),
            np.concatenate([of_modes, totals], axis=1),
            np.ascontiguousarray(terms["probe_motions"][:, :, :width]),
            balance(terms["probe_matrix"], terms["probe_load"], self._shares.shape[1]),
            np.ascontiguousarray(terms["gauge_contact"][:, :, :width]),
        )
        self._summed = np.append(np.zeros(of_modes.shape[1]), summed)
        self._far = assembled.space.extent
        self._gaps = shifts.shape[1]
        self._region = points.region
        self._owner = points.owner
        self.entries = sum(array[0].size for array in self._terms)  # of one point's tables

    def __call__(self, factors: Array) -> Tables:
        """Return the sums for (points, terms). Whole numbers are set, as a sum would round them."""
        sums = (factors @ array.reshape(len(array), array[0].size) for array in self._terms)
        shapes = (array.shape[1:] for array in self._terms)
        found = Tables(
            *(flat.reshape(len(factors), *shape) for flat, shape in zip(sums, shapes, strict=True))
        )
        table = found.table
        coverage = table[:, WEIGHT].copy()
        faces = coverage >= FACING
        table[:, WEIGHT] = over = faces / np.maximum(coverage, FACING)
        table[:, GAMMA] *= np.where(faces, over, 1)
        table[:, AREA] *= faces * coverage
        table[:, OFFSET, 0] += self._far * ~faces[:, 0]
        table[:, table.shape[1] - self._gaps :] *= coverage[:, None]
        found.probe_motions[:] *= over[:, None]
        found.gauge_contact[:] *= over[:, None]
        table[:, REGION] = self._region
        table[:, OWNER] = self._owner
        found.balance[:, :, -1] = self._summed
        found.probe_balance[:, :, -self._shares.shape[1] :] = self._shares
        return found
