"""Compiling loops with numba. Only modules that are imported late may import this one."""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},  # lets sums use vector instructions, and keeps NaN
}


@cache
def _stamp() -> str:
    """Return a checksum of all the compiled code, and of the constants that it uses."""
    folder = Path(__file__).parent
    paths = sorted([*folder.rglob("*_kernels.py"), *folder.rglob("*_tables.py")])
    return f"{zlib.crc32(b''.join(path.read_bytes() for path in paths)):08x}"


def compiled(function: Callable[..., Any]) -> Any:
    """Compile at the first call, and keep the code on disk if there is a place to write it."""
    # numba watches only a function's own file, and would keep an old copy of what it calls.
    function.__qualname__ += f"_{_stamp()}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return numba.njit(**_OPTIONS)(function)
