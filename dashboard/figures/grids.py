"""Small charts in a grid, and the line trace that they share."""

import math
from collections.abc import Sequence
from typing import Any

from drawbar.dashboard.figures.canvas import figure, template
from drawbar.problems.components.theme import text

_PANEL_HEIGHT = 165


def in_grid(panels: Sequence[tuple[str, list[Any], dict[str, Any], dict[str, Any]]], across: int = 3) -> dict[str, Any]:
    """Lay out small charts, each given as its title, traces, x axis and y axis. A name is in the legend once."""
    rows = math.ceil(len(panels) / across)
    data, titles = [], []
    layout = {}
    named = set()
    style = template()["layout"]["xaxis"] | {"automargin": False, "tickfont": {"size": 10}, "zeroline": False}
    for at, (title, traces, x_axis, y_axis) in enumerate(panels):
        suffix = str(at + 1) if at else ""  # Plotly's first axis has no number
        row, column = divmod(at, across)
        left = (column + 0.17) / across
        top = 1 - (row + 0.14) / rows
        layout[f"xaxis{suffix}"] = style | x_axis | {"domain": [left, left + 0.79 / across], "anchor": f"y{suffix}"}
        layout[f"yaxis{suffix}"] = style | y_axis | {"domain": [top - 0.62 / rows, top], "anchor": f"x{suffix}"}
        corner = {"x": left, "y": top, "xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
        titles.append({"text": text(title), "showarrow": False, **corner})
        for trace in traces:
            legend = {"legendgroup": trace["name"], "showlegend": trace["name"] not in named}
            data.append(trace | legend | {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"})
            named.add(trace["name"])
    layout |= {"annotations": titles, "margin": {"l": 4, "r": 8, "t": 28, "b": 4}, "legend": {"y": 1}}
    return figure(data, 32 + rows * _PANEL_HEIGHT, **layout, barmode="overlay", bargap=0.1)


def plain_line(x: Any, y: Any, name: str, colour: str, dash: str = "solid") -> dict[str, Any]:
    """Return a line trace."""
    line = {"color": colour, "dash": dash, "width": 2}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": name, "line": line}
