"""An exact solution without its mesh, as JSON values and plain arrays, and back."""

from typing import Any

import numpy as np

from contactrom._lazy import Lazy
from contactrom._types import Array
from contactrom.fem._assembled import Assembled
from contactrom.solvers._bodies import Bodies
from contactrom.solvers._interface import Interface
from contactrom.solvers._solution import Solution, interface_of

Packed = tuple[dict[str, Any], dict[str, Array]]
_SCALARS = "areas", "pressure", "gap", "bound", "coefficient"
_VECTORS = "points", "normals", "shear"


def pack(assembled: Assembled, solution: Solution, seconds: float) -> Packed:
    """Return all that a solution has, and how long its solve took."""
    found, names = interface_of(solution), assembled.supports.nodes
    header = {name: getattr(solution, name) for name in ("parameters", "strain_energy", "doubts")}
    return header | {"iterations": int(solution.iterations), "seconds": seconds}, {
        "displacement": solution.displacement,
        "forces": np.array([contact.force for contact in solution.contacts]),
        "reactions": np.reshape(
            list(map(solution.reaction, sorted(names))), (-1, assembled.space.dim)
        ),
        "motion": found.motion(),
    } | {name: getattr(found, name) for name in (*_SCALARS, *_VECTORS)}


def unpack(assembled: Assembled, header: dict[str, Any], arrays: dict[str, Array]) -> Solution:
    """Return the solution. Raises ValueError if the arrays are not those of this problem."""
    (count, dim), names = assembled.points.position.shape, sorted(assembled.supports.nodes)
    shapes = (
        {
            "displacement": assembled.space.nodes.shape,
            "forces": (len(assembled.contacts), dim),
            "reactions": (len(names), dim),
        }
        | dict.fromkeys(_SCALARS, (count,))
        | dict.fromkeys((*_VECTORS, "motion"), (count, dim))
    )
    for name, shape in shapes.items():
        if arrays[name].shape != shape or not np.isfinite(arrays[name]).all():
            raise ValueError(f"its {name} array does not fit the problem")
    point, energy = assembled.parameters.point(header["parameters"]), float(header["strain_energy"])
    interface = Interface(
        **{name: arrays[name] for name in (*_SCALARS, *_VECTORS)},
        motion=Lazy(lambda: arrays["motion"]),
        layouts=Lazy(lambda: assembled.layouts),
    )
    solution = Solution(
        point,
        lambda: energy,
        int(header["iterations"]),
        lambda: Bodies.of(assembled, point, arrays["displacement"]),
        lambda: interface,
        arrays["forces"],
        lambda: {
            name: Lazy(row.copy) for name, row in zip(names, arrays["reactions"], strict=True)
        },
    )
    solution.doubts = dict(header["doubts"])
    return solution
