"""Gmsh files of format 2, 4.0 and 4.1, text or binary.

meshlane reads the nodes and elements, from a copy that holds nothing else. The groups are read
here, because it drops those that overlap, have no name or share one.
"""

import codecs
import re
import tempfile
from pathlib import Path
from typing import Any

import meshlane
import numpy as np

from contactrom._errors import InputError
from contactrom._types import Array
from contactrom.problem._mesh_files.contents import Contents, decode

_INT, _SIZE, _REAL = "<i4", "<u8", "<f8"


class _Numbers:
    """The numbers of a section. Those that are read with `keep` make up a new section."""

    def __init__(self, data: bytes, binary: bool) -> None:
        self._binary, self._at = binary, 0
        self._data: Any = data if binary else data.split()
        self.kept = bytearray()

    def read(self, kind: str, count: Any = 1, *, keep: bool = False) -> Array:
        """Return the next numbers."""
        length = int(count) * (np.dtype(kind).itemsize if self._binary else 1)
        part = self._data[self._at : self._at + length]
        self._at += length
        if len(part) != length:
            raise ValueError("a section is shorter than its counts say")
        if keep:
            self.kept += part if self._binary else b" ".join(part) + b" "
        return np.frombuffer(part, kind) if self._binary else np.array(part).astype(kind)

    def end_line(self) -> None:
        """End a line of the new section."""
        self.kept += b"" if self._binary else b"\n"

    def drop_flag(self) -> int:
        """Return the flag that marks parametric nodes, and keep a zero in its place."""
        self.kept += bytes(4) if self._binary else b"0 "
        return int(self.read(_INT)[0])


def read_gmsh(path: Path) -> Contents:
    """Read the nodes, the elements and the physical groups."""
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" not in data:
        data = re.sub(r"(?m)^[ \t\n]+|[ \t]+$", "", decode(data)).encode()
    try:
        return _contents(_sections(data))
    except InputError:
        raise
    except Exception as error:  # a damaged file gives errors of many types
        raise InputError(
            f"The Gmsh file is damaged ({type(error).__name__}: {error}). Save it again."
        ) from error


def _sections(data: bytes) -> dict[str, bytes]:
    sections: dict[str, bytes] = {}
    opening, at = re.compile(rb"\$(\w+)\r?\n"), 0
    while found := opening.search(data, at):
        name, at = found[1].decode(), data.find(b"$End" + found[1], found.end())
        if name in ("NOD", "ELM"):
            raise InputError("It is in Gmsh's format 1. Save it as 2.2 or 4.1.")
        if at < 0:
            raise InputError(f"The Gmsh file is damaged or cut short: ${name} has no end.")
        if name in sections and name in ("Nodes", "Elements"):
            raise InputError(f"It has several ${name} sections. Save it again as one mesh.")
        sections[name], at = data[found.end() : at], at + 4
    if "PartitionedEntities" in sections:
        raise InputError("The mesh is partitioned. Unpartition it in Gmsh and save it again.")
    for name in ("MeshFormat", "Nodes", "Elements"):
        if name not in sections and f"Parametric{name}" not in sections:
            raise InputError(f"The Gmsh file is damaged or cut short: it has no ${name}.")
    return sections


def _contents(sections: dict[str, bytes]) -> Contents:
    given, flag, size = (word.decode() for word in sections["MeshFormat"].split()[:3])
    binary, version = flag == "1", "2.2" if given.startswith("2") else given
    if version == "4":  # Gmsh means 4.0, but some other programs mean 4.1
        newer = not binary and len(sections["Nodes"].split(b"\n", 1)[0].split()) == 4
        version = "4.1" if newer else "4.0"
    if version not in ("2.2", "4.0", "4.1"):
        raise InputError(f"It is in Gmsh's format {given}. Save it as 2.2 or 4.1.")
    if binary and (size != "8" or b"\n\1\0\0\0" not in sections["MeshFormat"]):
        raise InputError("It is a 32-bit or big-endian binary file. Save it as text.")
    if not binary:
        _check_element_count(sections["Elements"], version)

    parts = {
        "MeshFormat": f"{version} {flag} 8\n".encode() + b"\1\0\0\0\n" * binary,
        "Nodes": _plain_nodes(sections, version, binary),
        "Elements": sections["Elements"],
    }
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "mesh.msh"
        copy.write_bytes(
            b"".join(b"$%b\n%b$End%b\n" % (n.encode(), p, n.encode()) for n, p in parts.items())
        )
        data = meshlane.gmsh.read(copy)

    contents = Contents(data.points, [(block.type, block.data) for block in data.cells])
    lines = re.findall(r'(?m)^\s*(\d+)\s+(-?\d+)\s+"?(.*?)"?\s*$', decode(_names(sections)))
    names = {(int(dim), abs(int(tag))): name for dim, tag, name in lines}
    entities = _entities(sections["Entities"], version, binary) if "Entities" in sections else {}
    key, seen = "gmsh:physical" if version == "2.2" else "gmsh:geometrical", set()
    for block, tags in zip(data.cells, data.cell_data.get(key, ()), strict=False):
        for tag in np.unique(tags):
            groups = [tag] if version == "2.2" else entities.get((block.dim, tag), [])
            for group in (abs(int(group)) for group in groups if group):
                name = names.get((block.dim, group)) or str(group)
                contents.groups.append((name, (block.type, block.data[tags == tag])))
                seen.add((block.dim, group))
    if empty := [repr(name) for group, name in names.items() if group not in seen]:
        contents.notices.append(
            f"No element is in {', '.join(empty)}. Format 2.2 loses its groups with Mesh.SaveAll."
        )
    return contents


def _names(sections: dict[str, bytes]) -> bytes:
    return sections.get("PhysicalNames", b"").partition(b"\n")[2]


def _check_element_count(section: bytes, version: str) -> None:
    """Raise if the lines are more or fewer than declared: meshlane would skip the extra ones."""
    head, _, body = section.partition(b"\n")
    declared = sum(map(int, head.split()[: 1 if version == "2.2" else 2]))
    if declared != body.count(b"\n"):
        raise ValueError("$Elements has more or fewer lines than it declares")


def _plain_nodes(sections: dict[str, bytes], version: str, binary: bool) -> bytes:
    """Return the section of the nodes, without the parametric coordinates that some have."""
    if version == "2.2":
        head, _, body = (sections.get("Nodes") or sections["ParametricNodes"]).partition(b"\n")
        if not binary and re.search(rb"(?m)^0\s", body):
            raise InputError("A node has the number 0. Gmsh numbers its nodes from 1.")
        if "Nodes" in sections:
            return sections["Nodes"]
        numbers = _Numbers(body, binary)
        for _ in range(int(head)):
            numbers.read(_INT, keep=True)
            numbers.read(_REAL, 3, keep=True)
            numbers.end_line()
            numbers.read(_REAL, numbers.read(_INT, 2)[0] % 3)
        return head + b"\n" + bytes(numbers.kept) + b"\n" * binary
    numbers = _Numbers(sections["Nodes"], binary)
    blocks = numbers.read(_SIZE, 2 if version == "4.0" else 4, keep=True)[0]
    for _ in range(blocks):
        numbers.end_line()
        dim = numbers.read(_INT, 2, keep=True)[int(version == "4.0")]
        extra, count = dim * numbers.drop_flag(), numbers.read(_SIZE, keep=True)[0]
        if version == "4.1":
            numbers.read(_SIZE, count, keep=True)
            if not extra:
                numbers.read(_REAL, 3 * count, keep=True)
                continue
        for _ in range(count):
            numbers.end_line()
            numbers.read(_INT, version == "4.0", keep=True)
            numbers.read(_REAL, 3, keep=True)
            numbers.read(_REAL, extra)
    return bytes(numbers.kept) + b"\n"


def _entities(section: bytes, version: str, binary: bool) -> dict[tuple[int, int], Any]:
    """Return the physical groups of each (dimension, entity)."""
    numbers, found = _Numbers(section, binary), {}
    for dim, count in enumerate(numbers.read(_SIZE, 4)):
        for _ in range(count):
            tag = int(numbers.read(_INT)[0])
            numbers.read(_REAL, 3 if version == "4.1" and dim == 0 else 6)
            found[dim, tag] = numbers.read(_INT, numbers.read(_SIZE)[0])
            numbers.read(_INT, numbers.read(_SIZE)[0] if dim else 0)
    return found
