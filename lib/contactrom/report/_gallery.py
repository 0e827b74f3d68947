"""The gallery and scorecard, written from what the notebooks saved."""

import csv
import io
import json
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

CLAIMS, CONTENTS = "claims.json", "contents.json"
_VERDICTS = {"reproduced": "reproduced", "partly": "partly", "not_reproduced": "not reproduced"}
_MARK = "<!-- Written by `contactrom reproduce`. Edits are lost at the next run. -->"
_LONGEST_TABLE = 30


def _table(rows: Sequence[Sequence[Any]]) -> str:
    lines = [" | ".join(str(cell).replace("|", "\\|") for cell in row) for row in rows]
    lines.insert(1, " | ".join(["---"] * len(rows[0])))
    return "\n".join(f"| {line} |" for line in lines)


def markdown_table(text: str) -> str:
    """Turn CSV into a Markdown table, cut short if it is long."""
    rows = list(csv.reader(io.StringIO(text)))
    more = len(rows) - 1 - _LONGEST_TABLE
    return _table(rows[: _LONGEST_TABLE + 1]) + (f"\n\nand {more} more rows" if more > 0 else "")


def _values(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_values, value))
    return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def scorecard(claims: list[dict[str, Any]]) -> str:
    """Return the claims as a Markdown table."""
    rows = [
        (
            f"{claim['statement']} ({claim['source']})",
            _values(claim["paper"]),
            _values(claim["measured"]),
            claim["rule"],
            f"**{_VERDICTS[claim['verdict']]}**",
            claim["note"],
        )
        for claim in claims
    ]
    return _table([("Claim", "Paper", "Ours", "Rule", "Verdict", "Note"), *rows])


def write_gallery(out: Path) -> Path:
    """Write the gallery of every finished notebook under `out`, and return its path.

    That is README.md, or GALLERY.md if someone's own README.md is there.
    """
    summary: list[Sequence[Any]] = [("Notebook", *(v.capitalize() for v in _VERDICTS.values()))]
    sections = []
    for folder in sorted(path.parent for path in out.glob(f"[0-9][0-9]_*/{CONTENTS}")):
        contents, claims = (json.loads((folder / n).read_bytes()) for n in (CONTENTS, CLAIMS))
        counts = Counter(claim["verdict"] for claim in claims)
        summary.append((f"[{contents['title']}](#{folder.name})", *(counts[v] for v in _VERDICTS)))
        sections += [f'<a id="{folder.name}"></a>', f"## {contents['title']}", contents["source"]]
        sections += ["### Claims", scorecard(claims)] if claims else []
        sections.append("### Figures and tables")
        for name in sorted(contents["captions"], key=lambda n: (n.startswith("extra"), n)):
            link, caption = f"{folder.name}/{name}", contents["captions"][name]
            if name.endswith(".png"):
                sections += [f"![{Path(name).stem}]({link})", caption]
            elif (folder / name).exists():
                sections += [f"{caption} ([CSV]({link}))"]
                sections += [markdown_table((folder / name).read_text("utf-8"))]
    introduction = (
        "Figures and tables are numbered as in each paper; those named `extra` are ours, "
        "as are all of notebooks without a paper. "
        "Code computes each verdict from its rule: *partly* means that some of the values pass."
    )
    parts = [_MARK, "# Gallery and scorecard", introduction, _table(summary), *sections]
    path = out / "README.md"
    if path.exists() and not path.read_bytes().startswith(_MARK.encode()):
        path = out / "GALLERY.md"
    draft = path.with_name(f".{path.name}.part")
    draft.write_text("\n\n".join(filter(None, parts)) + "\n", "utf-8")
    return draft.replace(path)
