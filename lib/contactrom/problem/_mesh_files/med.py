"""MED files, as Salome and Code_Aster write them."""

import io
import unicodedata
from pathlib import Path

import meshlane
import numpy as np

from contactrom._errors import InputError
from contactrom.problem._mesh_files.contents import Contents


def read_med(path: Path) -> Contents:
    """Read the nodes, the elements and the groups."""
    copy = io.BytesIO(path.read_bytes())
    try:
        _prepare(copy)
        data = meshlane.med.read(copy)
    except InputError:
        raise
    except Exception as error:  # a damaged file gives errors of many types
        raise InputError(f"The MED file is damaged ({type(error).__name__}: {error}).") from error
    groups = [(name, ("vertex", nodes[:, None])) for name, nodes in data.point_sets.items()]
    for name, parts in data.cell_sets.items():
        pairs = zip(data.cells, parts, strict=True)
        groups += [(name, (block.type, block.data[rows])) for block, rows in pairs if len(rows)]
    groups = [(unicodedata.normalize("NFC", n.split("\0")[0].strip()), b) for n, b in groups]
    return Contents(data.points, [(block.type, block.data) for block in data.cells], groups)


def _prepare(copy: io.BytesIO) -> None:
    """Drop result fields, and give families to the blocks that have none, as meshlane needs."""
    import h5py  # slow to import

    with h5py.File(copy, "r+") as file:
        if len(meshes := list(file.get("ENS_MAA", {}).values())) != 1:
            raise InputError(f"It holds {len(meshes)} MED meshes. Export exactly one.")
        blocks = (meshes[0] if "NOE" in meshes[0] else next(iter(meshes[0].values())))["MAI"]
        if other := set(blocks) & {"H27", "P18", "SE4", "POG", "POG2", "POE"}:
            raise InputError(
                f"It holds MED elements of type {', '.join(sorted(other))}. Export plain linear "
                "or quadratic elements, such as HEXA20."
            )
        for block in blocks.values():
            if "FAM" not in block:
                block["FAM"] = np.zeros(block["NOD"].attrs["NBR"], dtype=int)
        if "CHA" in file:
            del file["CHA"]
