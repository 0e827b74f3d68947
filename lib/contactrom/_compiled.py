"""Compiling loops with numba. Only modules that are imported late may import this one."""

from collections.abc import Callable
from typing import Any

import numba

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},  # lets sums use vector instructions, and keeps NaN
}


def compiled(function: Callable[..., Any]) -> Any:
    """Compile at the first call, and keep the code on disk if there is a place to write it."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return numba.njit(**_OPTIONS)(function)
