"""Abaqus input files, flat or with parts and instances.

meshlane drops the element numbers that surfaces refer to, so it is of no use here.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from contactrom._errors import InputError
from contactrom.problem._mesh_files.contents import Block, Contents
from contactrom.problem._mesh_files.keywords import Keyword, keywords
from contactrom.problem._mesh_files.shapes import SHAPES

# The start of a type's name gives the dimension, and the number after it the nodes.
_TYPES = {
    3: r"(?:[DA]?C3D|SC)(\d+)",
    2: r"(?:CPEG?|CPS|CG?AX|DCAX|[DA]C2D|M3D|SFM3D|R3D|S|STRI)(\d)",
    1: r"(?:T[23]D|R2D|RAX)(\d)",
}
_KINDS = {(shape.dim, shape.corners + len(shape.extras)): kind for kind, shape in SHAPES.items()}
_REORDERED = {"line3": [0, 2, 1], "hexahedron27": [*range(20), 26, 24, 23, 25, 21, 22, 20]}
_REFUSED = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT", "SYSTEM"}


@dataclass
class _Scope:
    """An instance, or the assembly. Its maps take the file's numbers to those of the model."""

    name: str
    nodes: dict[int, int] = field(default_factory=dict)
    elements: dict[int, int] = field(default_factory=dict)
    # (kind of set, name in upper case) -> the name as first written, and the members
    sets: dict[tuple[str, str], tuple[str, list[Any]]] = field(default_factory=dict)

    def add(self, kind: str, name: str | None, members: Any) -> None:
        """Add to a set. As in Abaqus, a name that recurs extends it."""
        if name:
            self.sets.setdefault((kind, name.upper()), (name, []))[1].extend(members)


def read_abaqus(path: Path) -> Contents:
    """Read the nodes, the elements, the sets and the surfaces."""
    model, parts = _Model(), {}
    opened: Keyword | None = None
    inside: list[Keyword] = []
    found = keywords(path)
    if [k.name for k in found if k.name.endswith("ASSEMBLY")] == ["ASSEMBLY"]:
        raise InputError("It is cut short: *ASSEMBLY has no end.")
    for keyword in found:
        if keyword.name in ("PART", "INSTANCE") and not opened:
            opened, inside = keyword, []
        elif opened and keyword.name == "ENDPART":
            parts[opened.options.get("NAME", "").upper()], opened = (opened, inside), None
        elif opened and keyword.name == "ENDINSTANCE":
            if (part := opened.options.get("PART", "").upper()) not in parts:
                raise InputError(f"The instance at {opened.where} is of no part in this file.")
            model.instance(opened, parts[part][1] + inside)
            opened = None
        elif opened:
            inside.append(keyword)
        else:
            model.read(keyword, model.root)
    if opened:
        raise InputError(f"It is cut short: *{opened.name} at {opened.where} has no end.")
    for opened, inside in () if model.instances else parts.values():
        model.instance(opened, inside)
    return model.contents()


class _Model:
    """Collects what the keywords define."""

    def __init__(self) -> None:
        self.root = _Scope("")
        self.instances: dict[str, _Scope] = {}
        self._points: list[Any] = []
        self._elements: list[tuple[str | None, _Scope, list[int]]] = []  # with the file's numbers
        self._notices: list[str] = []

    def instance(self, opening: Keyword, inside: list[Keyword]) -> None:
        """Add a copy of a part, moved and then turned."""
        scope = _Scope(opening.options.get("NAME", ""))
        self.instances[scope.name.upper()], first = scope, len(self._points)
        for keyword in inside:
            self.read(keyword, scope)
        points = np.reshape(self._points[first:], (-1, 3))
        try:
            shift, turn = [*map(_reals, opening.rows), [], []][:2]
            points = points + [*shift, 0, 0, 0][:3]
            if turn:
                start, end, angle = np.array(turn[:3]), np.array(turn[3:6]), turn[6]
                axis = (end - start) / np.linalg.norm(end - start)
                points = start + Rotation.from_rotvec(angle * axis, degrees=True).apply(
                    points - start
                )
        except (ValueError, IndexError) as error:
            raise InputError(f"The instance at {opening.where} has a bad position.") from error
        self._points[first:] = list(points)
        self.root.add("ELSET", scope.name, scope.elements.values())

    def read(self, keyword: Keyword, scope: _Scope) -> None:
        """Take in one keyword. Those that do not describe the mesh are skipped."""
        readers = {"NODE": self._nodes, "ELEMENT": self._cells, "SURFACE": self._surface}
        try:
            if keyword.name in _REFUSED and (keyword.rows or keyword.name != "SYSTEM"):
                raise InputError("It is not supported. Write out plain nodes and elements.")
            if keyword.name in ("NSET", "ELSET"):
                self._set(keyword, scope)
            elif keyword.name in readers:
                readers[keyword.name](keyword, scope)
        except (ValueError, IndexError) as error:
            cause = error if isinstance(error, InputError) else f"Its data are bad ({error})."
            raise InputError(f"See *{keyword.name} at {keyword.where}. {cause}") from None

    def _nodes(self, keyword: Keyword, scope: _Scope) -> None:
        if keyword.options.get("SYSTEM", "R").upper() != "R":
            raise InputError("Only Cartesian coordinates are supported.")
        first = len(self._points)
        for number, *place in filter(None, keyword.rows):
            if not place:
                raise InputError(f"Node {number} has no coordinates.")
            if scope.nodes.setdefault(int(number), len(self._points)) != len(self._points):
                raise InputError(f"Node {number} is defined twice.")
            self._points.append([*_reals(place), 0, 0][:3])
        scope.add("NSET", keyword.options.get("NSET"), range(first, len(self._points)))

    def _cells(self, keyword: Keyword, scope: _Scope) -> None:
        name, first = keyword.option("TYPE").upper(), len(self._elements)
        shape = [(d, int(m[1])) for d, text in _TYPES.items() if (m := re.match(text, name))]
        kind, rows = _KINDS.get(shape[0]) if shape else None, list(filter(None, keyword.rows))
        if kind is None and re.match(r"[DA]?C(?!ONN|OUP)|U\d|STRI65", name):
            raise InputError(f"Elements of type {name} are not supported.")
        if kind is None:  # springs, masses, connectors and beams
            self._notices.append(f"Elements of type {name} are not solids, and were left out.")
        pending: list[str] = []
        for row in rows:
            pending += row
            if kind and len(pending) <= shape[0][1]:
                continue  # an element may go on in the next line
            if kind and len(pending) > shape[0][1] + 1:
                break
            if scope.elements.setdefault(int(pending[0]), len(self._elements)) < len(
                self._elements
            ):
                raise InputError(f"Element {pending[0]} is defined twice.")
            self._elements.append((kind, scope, list(map(int, pending[1:])) if kind else []))
            pending = []
        if pending:
            raise InputError(f"Element {pending[0]} does not have {shape[0][1]} nodes.")
        scope.add("ELSET", keyword.options.get("ELSET"), range(first, len(self._elements)))

    def _find(self, kind: str, word: str, scope: _Scope) -> list[Any]:
        """Return the members of a set or a single one. Either may start with an instance's name."""
        if (kind, word.upper()) in scope.sets:
            return scope.sets[kind, word.upper()][1]
        owner, _, rest = word.partition(".")
        if rest and owner.upper() in self.instances:
            return self._find(kind, rest, self.instances[owner.upper()])
        numbers = {"NSET": scope.nodes, "ELSET": scope.elements}.get(kind, {})
        if not word.isdigit() or int(word) not in numbers:
            raise InputError(f"It refers to {word!r}, which is not defined above it.")
        return [numbers[int(word)]]

    def _set(self, keyword: Keyword, scope: _Scope) -> None:
        kind, source = keyword.name, scope
        if instance := keyword.options.get("INSTANCE"):
            if instance.upper() not in self.instances:
                raise InputError(f"There is no instance {instance!r}.")
            source = self.instances[instance.upper()]
        words = [word for row in keyword.rows for word in row if word]
        if "GENERATE" in keyword.options:  # a range may have holes
            numbers = source.nodes if kind == "NSET" else source.elements
            spans = [(*map(int, row), 1)[:3] for row in keyword.rows if row]
            last = max(numbers, default=0)
            every = (n for a, b, step in spans for n in range(a, min(b, last) + 1, step))
            words = [str(number) for number in every if number in numbers]
        members = [member for word in words for member in self._find(kind, word, source)]
        if kind == "NSET" and "ELSET" in keyword.options:
            cells = self._find("ELSET", keyword.options["ELSET"], source)
            members += [node for cell in cells for node in self._nodes_of(cell)]
        scope.add(kind, keyword.option(kind), members)

    def _surface(self, keyword: Keyword, scope: _Scope) -> None:
        name, options, rows = keyword.option("NAME"), keyword.options, filter(None, keyword.rows)
        kind = options.get("TYPE", "ELEMENT").upper()
        if options.get("COMBINE", "UNION").upper() != "UNION" or "CROP" in options:
            raise InputError("Of the operations on surfaces, only COMBINE=UNION is supported.")
        if "COMBINE" in options:
            for word in (word for row in rows for word in row):
                scope.add("SURFACE", name, self._find("SURFACE", word, scope))
        elif kind == "NODE":
            scope.add("NSET", name, [n for row in rows for n in self._find("NSET", row[0], scope)])
        elif kind == "ELEMENT":
            for word, label, *_ in ([*row, ""] for row in rows):
                cells = self._find("ELSET", word, scope) if word else range(len(self._elements))
                scope.add("SURFACE", name, self._faces(cells, label.upper()))
        else:
            self._notices.append(f"The analytical surface {name!r} was left out.")

    def _nodes_of(self, element: int) -> list[int]:
        kind, scope, numbers = self._elements[element]
        try:
            return [scope.nodes[numbers[i]] for i in _REORDERED.get(str(kind), range(len(numbers)))]
        except KeyError as error:
            raise InputError(f"An element uses node {error}, which is not defined.") from None

    def _faces(self, cells: Any, label: str) -> list[tuple[str, list[int]]]:
        """Return a side of each cell: S1 to S6, the element itself, or all the outer sides."""

        def sides(cell: int) -> list[list[int]]:
            kind, nodes = self._elements[cell][0], self._nodes_of(cell)
            return [[nodes[i] for i in face] for face in SHAPES[kind].faces] if kind else []

        cells = [cell for cell in cells if self._elements[cell][0]]
        if label in ("SPOS", "SNEG"):
            return [(str(self._elements[cell][0]), self._nodes_of(cell)) for cell in cells]
        if re.fullmatch("S[1-6]", label):
            faces = [sides(cell)[int(label[1]) - 1] for cell in cells]
        elif not label:
            every = (frozenset(s) for cell in range(len(self._elements)) for s in sides(cell))
            shared = Counter(every)
            faces = [s for cell in cells for s in sides(cell) if shared[frozenset(s)] == 1]
        else:
            raise InputError(f"The face {label} is not supported. Use S1 to S6.")
        return [({2: "line", 3: "triangle", 4: "quad"}[len(face)], face) for face in faces]

    def contents(self) -> Contents:
        """Return the model. An instance's set keeps its plain name unless that name recurs."""
        elements = [(kind, self._nodes_of(i)) for i, (kind, _, _) in enumerate(self._elements)]
        contents = Contents(np.reshape(self._points, (-1, 3)), _blocks(elements), [], self._notices)
        scopes = [self.root, *self.instances.values()]
        uses = Counter(key for scope in scopes for key in scope.sets)
        for scope in scopes:
            for key, (name, members) in scope.sets.items():
                if key[0] == "NSET":
                    members = [("vertex", [node]) for node in members]
                elif key[0] == "ELSET":
                    members = [elements[element] for element in members]
                name = f"{scope.name}.{name}" if scope.name and uses[key] > 1 else name
                contents.groups += [(name, block) for block in _blocks(members)]
        return contents


def _reals(words: list[str]) -> list[float]:
    return [float(word.upper().replace("D", "E") or 0) for word in words]


def _blocks(elements: list[Any]) -> list[Block]:
    kinds = dict.fromkeys(kind for kind, _ in elements if kind)
    return [(kind, np.array([nodes for k, nodes in elements if k == kind])) for kind in kinds]
