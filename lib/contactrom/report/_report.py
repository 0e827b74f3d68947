"""A notebook's figures, tables and claims."""

import io
import json
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import Image, Markdown, display
from PIL import Image as Bitmap

from contactrom._threads import one_thread
from contactrom.report._gallery import CLAIMS, CONTENTS, markdown_table, scorecard
from contactrom.report._plots import STYLE
from contactrom.report.rules import Rule

FOLDER_VARIABLE = "CONTACTROM_FIGURES"


class Report:
    """Shows a notebook's results, and saves them when `contactrom reproduce` runs the notebook.

    In JupyterLab it writes no file, so experiments never replace the paper-size figures. It also
    sets the figure style, and one BLAS thread, which is faster here and makes runs repeatable.
    """

    def __init__(self, title: str, source: str = "") -> None:
        folder = os.environ.get(FOLDER_VARIABLE)
        self._folder = Path(folder) if folder else None
        self._heading = {"title": title, "source": source}
        self._captions: dict[str, str] = {}
        self._claims: dict[str, dict[str, Any]] = {}
        plt.rcParams.update(STYLE)
        warnings.filterwarnings("ignore", 'Creating legend with loc="best"')  # only about speed
        one_thread().__enter__()

    @contextmanager
    def figure(
        self, name: str, caption: str, columns: int = 1, rows: int = 1, **options: Any
    ) -> Iterator[Any]:
        """Yield the axes of `plt.subplots`, then show the figure and save it as `name`.png."""
        size = (5.6 if columns == 1 else min(4.6 * columns, 10.5), 3.4 if rows == 1 else 2.7 * rows)
        figure, axes = plt.subplots(rows, columns, **{"figsize": size, **options})
        try:
            yield axes
        finally:
            plt.close(figure)
        self.show(name, caption, figure)

    def show(self, name: str, caption: str, figure: Any) -> None:
        """Show a finished matplotlib figure, and save it as `name`.png."""
        plt.close(figure)
        raw, small = io.BytesIO(), io.BytesIO()
        figure.savefig(raw, format="png", dpi=100, bbox_inches="tight")
        bitmap = Bitmap.open(raw).convert("RGB")
        bitmap.quantize(256, Bitmap.Quantize.MAXCOVERAGE).save(small, "png", optimize=True)
        self._save(f"{name}.png", small.getvalue(), caption)
        display(Image(small.getvalue()), Markdown(f"*{caption}*"))

    def table(self, name: str, caption: str, table: pd.DataFrame) -> None:
        """Show a table and save it as `name`.csv. An index is kept if it has a name."""
        table = table.reset_index() if any(table.index.names) else table
        text = table.to_csv(index=False, float_format="%.4g", lineterminator="\n")
        self._save(f"{name}.csv", text.encode(), caption)
        display(Markdown(f"*{caption}*\n\n{markdown_table(text)}"))

    def claim(
        self,
        id: str,
        source: str,
        statement: str,
        *,
        paper: Any,
        measured: Any,
        rule: Rule,
        note: str = "",
    ) -> None:
        """Record a statement of the paper, with the verdict that the rule gives on our values."""
        paper, measured = (np.asarray(v, dtype=object).tolist() for v in (paper, measured))
        self._claims[id] = {
            "id": id,
            "source": source,
            "statement": statement,
            "paper": _rounded(paper),
            "measured": _rounded(measured),
            "rule": rule.text,
            "verdict": rule.verdict(measured, paper),
            "note": note,
        }

    def scorecard(self) -> None:
        """Show all claims with their values."""
        display(Markdown(scorecard(list(self._claims.values()))))

    def finish(self) -> None:
        """Save the claims and the captions, and print one verdict a line."""
        contents = self._heading | {"captions": self._captions}
        for name, data in ((CLAIMS, list(self._claims.values())), (CONTENTS, contents)):
            text = json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False)
            self._save(name, f"{text}\n".encode())
        print("\n".join(f"{c['verdict']:<15} {c['id']}" for c in self._claims.values()))

    def _save(self, name: str, data: bytes, caption: str | None = None) -> None:
        if caption is not None:
            self._captions[name] = caption
        if self._folder:
            (self._folder / name).write_bytes(data)


def _rounded(value: Any) -> Any:
    """Return plain JSON values, with floats cut to 3 digits and NaN as None."""
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return float(f"{value:.3g}") if np.isfinite(value) else None
    return value
