"""The figures of notebook 07."""

from typing import Any

import numpy as np
import pandas as pd
from comparison import METHODS
from contactrom.report import Report, shared_legend

FLOOR = 1e-7  # smaller errors are drawn here


def _style(method: str) -> dict[str, Any]:
    index = list(METHODS).index(method)
    return {"color": f"C{index}", "marker": "osv^DPX*"[index], "label": METHODS[method]}


def error_against_cost(
    report: Report, name: str, results: pd.DataFrame, error: str, cost: str
) -> None:
    """Draw each method's median and worst error over its time or its work."""
    in_time = cost == "online_seconds"
    caption = f"The {error} error at the unseen points: the median, and a bar up to the worst. "
    caption += "Times are of this run, with a bar from the fastest pass to the slowest." * in_time
    caption += "Work is an estimate of the multiplications in a solve." * (not in_time)
    scale, label = (1e3, "online time (ms)") if in_time else (1, "work")
    with report.figure(
        name, f"{caption} Errors below 1e-7 are drawn there.", 3, 2, figsize=(11.5, 6.6)
    ) as axes:
        for panel, (problem, rows) in zip(
            axes.flat, results.groupby("problem", sort=False), strict=True
        ):
            for row in rows.to_dict("records"):
                x = scale * row[cost]
                if row["method"] in METHODS:
                    style = _style(row["method"])
                    ends = np.maximum([row[f"{error}_error"], row[f"worst_{error}_error"]], FLOOR)
                    panel.plot([x, x], ends, "-_", color=style["color"], lw=1, markevery=[1], ms=7)
                    panel.plot(x, ends[0], ls="none", ms=7, **style)
                    if in_time:
                        spread = scale * row["fastest"], scale * row["slowest"]
                        panel.plot(spread, [ends[0]] * 2, "-", color=style["color"], lw=1)
                elif np.isfinite(x):
                    dashes = ":" if "sparse" in row["method"] else "-"
                    panel.axvline(x, color="black", ls=dashes, lw=1, label=row["method"])
            panel.set(
                title=problem, xscale="log", yscale="log", xlabel=label, ylabel=f"{error} error"
            )
            low, high = np.log10(panel.get_ylim())
            panel.set_ylim(10 ** np.floor(low + 0.1) / 1.3, 1.3 * 10 ** np.ceil(high - 0.1))
        shared_legend(axes.flat, columns=5)


def growth(report: Report, results: pd.DataFrame) -> None:
    """Draw the errors over the count of snapshots, for each count of parameters."""
    caption = (
        "Who wins depends on the snapshots and the parameters. Lines are medians at the unseen "
    )
    caption += "points, and dots above them the worst. Errors below 1e-7 are drawn there."
    options = {"figsize": (11.5, 6.4), "sharex": True, "sharey": "row"}
    with report.figure(
        "fig05_snapshots", caption, results.parameters.nunique(), 2, **options
    ) as axes:
        for column, (count, rows) in zip(axes.T, results.groupby("parameters"), strict=True):
            for panel, error in zip(column, ("displacement", "pressure"), strict=True):
                for method, own in rows[rows.method.isin(METHODS)].groupby("method", sort=False):
                    style = _style(method)
                    panel.loglog(
                        own.snapshots, own[f"{error}_error"].clip(FLOOR), ls="-", lw=1, **style
                    )
                    panel.loglog(
                        own.snapshots,
                        own[f"worst_{error}_error"].clip(FLOOR),
                        ".",
                        color=style["color"],
                        ms=3,
                    )
                ticks = sorted(set(rows.snapshots))
                panel.set_xticks(ticks, ticks)
                panel.set_xticks([], minor=True)
                panel.set_ylabel(f"{error} error" * (count == 1))
            column[0].set_title(f"{count} parameter{'s' * (count > 1)}")
            column[1].set_xlabel("snapshots")
        shared_legend(axes.flat, columns=4)
