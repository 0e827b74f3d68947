"""Pictures of a solution, sliders, and files for ParaView."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from contactrom.view._bodies import draw_mesh, draw_solution
    from contactrom.view._sliders import sliders

__all__ = ["draw_mesh", "draw_solution", "sliders"]
_HOMES = {"draw_mesh": "_bodies", "draw_solution": "_bodies", "sliders": "_sliders"}


def __getattr__(name: str) -> Any:
    """Import what draws on first use, so that writing files does not load matplotlib."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
