"""The syntax of Abaqus input files: keywords, their options and their data lines."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from contactrom._errors import InputError
from contactrom.problem._mesh_files.contents import decode


@dataclass
class Keyword:
    """A keyword's name and its options' names are in upper case, without blanks."""

    name: str
    options: dict[str, str]
    where: str
    rows: list[list[str]] = field(default_factory=list)

    def option(self, name: str) -> str:
        """Return an option that must be given."""
        if not self.options.get(name):
            raise InputError(f"It needs {name}=.")
        return self.options[name]


def keywords(path: Path) -> list[Keyword]:
    """Return the keywords of a file and of the files that it includes."""
    found: list[Keyword] = []
    for item in _items(path, ()):
        if isinstance(item, Keyword):
            found.append(item)
        elif found:
            found[-1].rows.append(item)
    return found


def _items(path: Path, parents: tuple[Path, ...]) -> Iterator[Keyword | list[str]]:
    if path.resolve() in parents:
        raise InputError(f"{path.name} includes itself.")
    if not path.is_file():
        raise InputError(f"It includes {path}, which does not exist.")
    lines = [line.strip() for line in decode(path.read_bytes()).split("\n")]
    for number, line in enumerate(lines):
        if not line or line.startswith("**"):
            continue
        if not line.startswith("*"):
            yield _fields(line)
            continue
        for following in range(number + 1, len(lines)):  # options may go on after a comma
            if not line.endswith(",") or not _continues(lines[following]):
                break
            line, lines[following] = line + lines[following], ""
        name, *pairs = (part.partition("=") for part in _outside_quotes(line[1:]))
        options = {_plain(key): value.strip().strip('"') for key, _, value in pairs}
        keyword = Keyword(_plain(name[0]), options, f"line {number + 1} of {path.name}")
        if keyword.name != "INCLUDE":
            yield keyword
        if keyword.name == "INCLUDE" or (
            keyword.name in ("NODE", "ELEMENT") and "INPUT" in options
        ):
            other = path.parent / options.get("INPUT", "").replace("\\", "/")
            yield from _items(other, (*parents, path.resolve()))


def _continues(line: str) -> bool:
    first = _plain(line.split(",")[0])
    return not line.startswith("*") and ("=" in first or first in ("GENERATE", "INTERNAL"))


def _plain(text: str) -> str:
    return "".join(text.split()).upper()


def _outside_quotes(line: str) -> list[str]:
    """Split at the commas that no quotes enclose."""
    parts = [""]
    for index, piece in enumerate(line.split('"')):
        first, *rest = [piece] if index % 2 else piece.split(",")
        parts[-1] += first
        parts += rest
    return parts


def _fields(line: str) -> list[str]:
    parts = [part.strip() for part in (_outside_quotes(line) if '"' in line else line.split(","))]
    while parts and not parts[-1]:
        parts.pop()
    return parts
