"""What each reader finds in a file."""

import codecs
import unicodedata
from dataclasses import dataclass, field

from contactrom._types import Array

Block = tuple[str, Array]  # a kind of element as meshlane names it, and one row of nodes each


@dataclass
class Contents:
    """Nodes, elements of any dimension, and named groups of elements. A node is a "vertex"."""

    points: Array
    blocks: list[Block]
    groups: list[tuple[str, Block]] = field(default_factory=list)  # a name may recur
    notices: list[str] = field(default_factory=list)


def decode(data: bytes) -> str:
    """Decode UTF-16 if it is marked so, else UTF-8, else the Western Windows code page."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    return unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n")
