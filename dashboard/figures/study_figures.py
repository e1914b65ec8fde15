"""Figures of a tolerance study."""

from itertools import cycle
from typing import Any

import numpy as np

from drawbar.dashboard.figures.canvas import figure
from drawbar.dashboard.figures.grids import in_grid, plain_line
from drawbar.optimizer import ToleranceStudy
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.robust.monte_carlo import rate_text
from drawbar.optimizer.units import format_value, titled
from drawbar.problems.components.theme import BLUE, INK, PALETTE, RED, text

_MOST_PANELS = 9
_IN_VIEW = 4  # widths of the spread: a limit further off would squeeze it to a line, so it is only named
_MOST_BARS = 10


def _nearest_first(study: ToleranceStudy, definition: Definition) -> list[str]:
    """Sort the limited outputs that vary by pass rate, then by how many widths of their spread lie to a limit."""

    def room(name: str) -> float:
        """Return an output's least margin, in widths of its spread."""
        edges = study.histograms[name][0]
        margins = [bound.margin([edges[0], edges[-1]]).min() for bound in definition.bounds if bound.name == name]
        return float(min(margins) / np.ptp(edges))

    return sorted(study.histograms, key=lambda name: (study.limits[name], room(name)))


def spreads(study: ToleranceStudy, definition: Definition) -> dict[str, Any] | None:
    """Plot a histogram of each limited output against its limits, or return None if none varies."""
    panels: list[Any] = []
    for name in _nearest_first(study, definition)[:_MOST_PANELS]:
        edges, shares = (np.array(values) for values in study.histograms[name])
        bounds = [bound for bound in definition.bounds if bound.name == name]
        middles = (edges[1:] + edges[:-1]) / 2
        top = 110 * shares.max()
        passes = np.all([bound.margin(middles) >= 0 for bound in bounds], axis=0)
        for end in (0, -1):  # builds that sit on a limit, as a count does on 0, are at the very edge of their bin
            passes[end] |= all(bound.margin(edges[end]) >= 0 for bound in bounds)
        traces = []
        for label, bins, colour in (("builds that pass", passes, BLUE), ("builds that fail", ~passes, RED)):
            if bins.any():
                bars = {"type": "bar", "name": label, "x": middles[bins], "y": 100 * shares[bins]}
                traces.append(bars | {"width": edges[1] - edges[0], "marker": {"color": colour}})
        traces.append(plain_line([study.outputs.at[name, "nominal"]] * 2, [0, top], "nominal", INK, "dot"))
        near = [bound for bound in bounds if abs(bound.value - edges.mean()) < _IN_VIEW * np.ptp(edges)]
        traces += [plain_line([bound.value] * 2, [0, top], "limit", RED, "dash") for bound in near]
        nearest = min(bounds, key=lambda bound: abs(bound.value - edges.mean()))
        standing = f"{rate_text(study.limits[name])} pass" if near else f"limit {format_value(nearest.value)}"
        title = f"{titled(name, definition.units.get(name, ''))}: {standing}"
        y_axis = {"showticklabels": False, "ticks": "", "showgrid": False, "range": [0, top]}
        panels.append((title, traces, {"nticks": 4}, y_axis))
    return in_grid(panels, min(max(len(panels), 2), 3)) if panels else None


def shares(study: ToleranceStudy, definition: Definition) -> dict[str, Any] | None:
    """Plot each tolerance's share in the outputs that fail, or else in all. Return None if nothing varies."""
    limited = _nearest_first(study, definition)
    names = [name for name in limited if study.limits[name] < 1] or [*limited, *definition.objective_names]
    table = study.shares.reindex(list(dict.fromkeys(names))).fillna(0)
    table = table[table.sum(axis=1) > 0].head(_MOST_BARS)
    if table.empty:
        return None
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "name": text(name),
            "y": list(map(text, table.index)),
            "x": 100 * table[name].to_numpy(),
            "text": [f"{100 * share:.0f}" if share >= 0.06 else "" for share in table[name]],
            "textposition": "inside",
            "insidetextanchor": "middle",
            "marker": {"color": colour},
        }
        for name, colour in zip(table.columns, cycle(PALETTE))
    ]
    x_axis = {"title": {"text": "share of the variance [%]"}}
    y_axis = {"type": "category", "autorange": "reversed", "ticks": "", "ticksuffix": " "}
    layout = {"barmode": "stack", "bargap": 0.3, "showlegend": True, "legend": {"traceorder": "normal"}}
    return figure(bars, 120 + 28 * len(table), xaxis=x_axis, yaxis=y_axis, **layout)
