"""The gallery shows its texts as they were written, when a Markdown parser reads it."""

import json
import random
from urllib.parse import unquote

import pandas as pd
import pytest
from contactrom.report._gallery import write_gallery
from contactrom.report._markdown import escaped
from markdown_it import MarkdownIt

PARSER = MarkdownIt("commonmark").enable(["table", "strikethrough"])
ODD = "# a|b \\| *c* _d_ ~~e~~ <img src=x> [f](g) ![h] &lt; $5 ` \\"


def test_any_text_is_one_plain_paragraph():
    rng = random.Random(0)
    for _ in range(3000):
        text = " ".join("".join(rng.choices("a1 \n.)-+=>#*_~[](<!&;\\|", k=6)).split())
        _, inline, _ = PARSER.parse(escaped(text) or "a")
        assert [(t.type, t.content) for t in inline.children] == [("text", text or "a")]


@pytest.mark.parametrize(
    ("text", "written"),
    [
        (r"$\|u_h\|^2_{*}$ of `a[0]*b_`, c_T > -1", r"$\|u_h\|^2_{*}$ of `a[0]*b_`, c_T > -1"),
        ("$5 or $6", r"\$5 or \$6"),
        ("$a<b [c](d)$", r"$a\lt b [c] (d)$"),
        ("one\n\n# two", r"one \# two"),
    ],
)
def test_code_and_formulas_are_kept(text, written):
    assert escaped(text) == written


def test_every_field_of_the_gallery_is_escaped(tmp_path):
    (folder := tmp_path / "01_a (b) #c").mkdir()
    captions = {"fig](x) y.png": ODD, "t (1.csv": ODD}
    texts = dict.fromkeys(("source", "statement", "paper", "measured", "rule", "note"), ODD)
    claim = texts | {"id": "a|b", "kind": "paper", "verdict": "partly"}
    contents = {"title": ODD, "source": ODD, "captions": captions}
    (folder / "contents.json").write_text(json.dumps(contents))
    (folder / "claims.json").write_text(json.dumps([claim]))
    pd.DataFrame({ODD: [ODD.replace(" ", "\n")]}).to_csv(folder / "t (1.csv", index=False)
    blocks = PARSER.parse(write_gallery(tmp_path).read_text("utf-8"))
    tokens = [token for block in blocks for token in block.children or ()]
    # The title twice, the source, six fields of the claim, two captions and two cells.
    assert sum(token.content.count(ODD) for token in tokens if token.type == "text") == 13
    targets = [unquote(t.attrs[key]) for t in tokens for key in ("href", "src") if key in t.attrs]
    assert targets == [f"#{folder.name}", *(f"{folder.name}/{name}" for name in captions)]
    assert [token.content for token in tokens if token.type == "html_inline"] == [
        '<a id="01_a (b) #c">',
        "</a>",
    ]
