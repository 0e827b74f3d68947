"""The figures of notebook 09."""

from typing import Any

import contactrom as cr
import numpy as np
from contactrom.report import Report, curves
from matplotlib.tri import Triangulation


def section(axes: Any, solution: cr.Solution, most: float) -> Any:
    """Draw the von Mises stress in the section, up to `most`, and the outline of the hub."""
    corners = solution.cells[:, :4]
    radius, along = solution.points.T
    triangles = Triangulation(along, radius, np.vstack([corners[:, :3], corners[:, [0, 2, 3]]]))
    colors = axes.tripcolor(triangles, solution.von_mises, shading="gouraud", vmin=0, vmax=most)
    hub = solution.points[solution.cells[solution.subdomains["hub"]]]
    (inner, _), (outer, end) = hub.min(axis=(0, 1)), hub.max(axis=(0, 1))
    axes.plot([0, end, end, 0], [inner, inner, outer, outer], "k", lw=0.8)
    axes.set(xlim=(0, 45), ylim=(0, 37), aspect="equal", xlabel="from the middle (mm)")
    return colors


def pressures(axes: Any, solutions: dict[str, cr.Solution]) -> None:
    """Draw the pressure along the bore."""
    lines = {name: (s.contact_points[:, 1], s.pressure) for name, s in solutions.items()}
    curves(axes, lines, "from the middle (mm)", "pressure (MPa)")
    axes.set_ylim(bottom=0)


def before_and_after(
    report: Report, first: cr.Solution, best: cr.Solution, fine: cr.Solution
) -> None:
    """Draw both designs, and their pressures beside that of the check."""
    caption = "The hub before and after. Both carry the same torque, with the same steel."
    with report.figure("fig02_before_and_after", caption, 3, figsize=(12, 3.3)) as axes:
        for panel, solution, title in zip(axes, (first, best), ("before", "after"), strict=False):
            colors = section(panel, solution, first.peak_von_mises)
            panel.set_title(title)
        axes[0].set_ylabel("radius (mm)")
        axes[1].figure.colorbar(colors, ax=axes[1], label="von Mises stress (MPa)")
        pressures(axes[2], {"before": first, "after": best, "after, new and finer mesh": fine})
