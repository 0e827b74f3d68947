"""Enrichment of a displacement basis, so that it can respond to every pressure of a cone."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from contactrom._types import Array
from contactrom.reduction._arrays import as_rows, check_stop, orthonormal, weigh


def projected_greedy(
    basis: Any, supremizers: Iterable[Any], inner: Any = None, *, tol: float
) -> tuple[Array, Array]:
    """Enrich a basis by the projected greedy algorithm (PGA).

    `supremizers` holds one set of vectors for each training parameter. The error is the sine of
    the largest angle between any set's span and the basis. Each round adds the direction that
    attains it, until it is at most `tol`. From Niakh et al. (2023), doi 10.1051/m2an/2022077.

    Returns the orthonormal enriched basis, and the error before each round and at the end.
    """
    check_stop(tol, None)
    vectors = orthonormal(as_rows(basis, "basis vectors"), inner)
    width = vectors.shape[1]
    rests = [orthonormal(as_rows(rows, "supremizers", width=width), inner) for rows in supremizers]
    rests = [rest - (weigh(rest, inner) @ vectors.T) @ vectors for rest in rests if len(rest)]
    grams = [weigh(rest, inner) @ rest.T for rest in rests]
    added, errors = [], []
    while rests:
        spectra = [np.linalg.eigh(gram) for gram in grams]
        worst = int(np.argmax([values[-1] for values, _ in spectra]))
        errors.append(np.sqrt(max(spectra[worst][0][-1], 0)))
        if errors[-1] <= max(tol, 1e-7):
            break
        added.append(spectra[worst][1][:, -1] @ rests[worst] / errors[-1])
        weighed = weigh(added[-1][None], inner)[0]
        for rest, gram in zip(rests, grams, strict=True):
            share = rest @ weighed
            rest -= np.outer(share, added[-1])
            gram -= np.outer(share, share)
    return np.vstack([vectors, *added]), np.array(errors or [0.0])
