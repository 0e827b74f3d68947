"""Text as Markdown that shows that text. `Code` and $formulas$ are the only markup that passes."""

import re
from collections.abc import Iterable
from urllib.parse import quote

_KEPT = re.compile(r"((?<!`)`[^`]+`(?!`)|\$\$[^$`]+\$\$|\$(?! )[^$`]+(?<![ \\])\$(?!\d))")
_SPECIAL = re.compile(r"[\\`*\[\]~#$]|(?<![^\W_])_|_(?![^\W_])")  # _ within a word is no markup
_BLOCK = re.compile(r"^(?=>|[-+](?:[- ]|$))|^\d+(?=[.)](?: |$))")  # a quotation, a list or a rule


def _literal(text: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", text).replace("&", "&amp;").replace("<", "&lt;")


def _kept(span: str) -> str:
    """Leave no tag or link in a formula, since some readers take it for ordinary Markdown."""
    return span if span[0] == "`" else span.replace("<", r"\lt ").replace("](", "] (")


def escaped(text: object) -> str:
    """Return the text on one line, fit for a paragraph, a heading or a cell of `table`."""
    parts = _KEPT.split(" ".join(str(text).split()))
    line = "".join(_kept(part) if i % 2 else _literal(part) for i, part in enumerate(parts))
    return _BLOCK.sub(r"\g<0>\\", line)


def link(text: str, path: str = "", anchor: str = "") -> str:
    """Return a link to a file or an anchor. With ! in front, it is a picture."""
    label = _literal(" ".join(text.split())) if {*"[]"} & {*text} else escaped(text)
    return f"[{label}]({quote(path)}{'#' * bool(anchor)}{quote(anchor)})"


def table(rows: Iterable[Iterable[object]]) -> str:
    """Return a table of cells that are Markdown already. The first row is the heading."""
    cells = [[str(cell).replace("|", "\\|") for cell in row] for row in rows]
    cells.insert(1, ["---"] * len(cells[0]))
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)
