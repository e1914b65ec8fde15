"""The look of every figure: one calm theme, in colours that colour-blind readers can tell apart."""

from __future__ import annotations  # Plotly loads a class when it is first named

import functools
import html
from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

# Okabe and Ito's palette, then Tol's muted one.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, "#332288", "#999933", "#882255", "#44AA99")
INK, GREY, FAINT, GRID = "#1F2933", "#6B7785", "#C5CCD4", "#E9EDF1"
FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Helvetica Neue', Arial, sans-serif"
_PLOT_WIDTH, _ABOVE_AND_BELOW, _LETTER, _LINE = 440, 110, 6.2, 14  # pixels, of a figure in half of a page


@functools.cache
def theme() -> go.layout.Template:
    axis = {
        "gridcolor": GRID,
        "linecolor": FAINT,
        "zerolinecolor": FAINT,
        "ticks": "outside",
        "tickcolor": FAINT,
        "automargin": True,
        "exponentformat": "power",
        "minexponent": 6,
        "title": {"standoff": 8, "font": {"size": 12}},
    }
    return go.layout.Template(
        layout={
            "font": {"family": FONT, "size": 12, "color": INK},
            "colorway": PALETTE,
            "paper_bgcolor": "white",
            "plot_bgcolor": "white",
            "xaxis": axis,
            "yaxis": axis,
            "margin": {"l": 56, "r": 16, "t": 32, "b": 44},
            "legend": {
                "orientation": "h",
                "x": 0,
                "y": 1.02,
                "yanchor": "bottom",
                "font": {"size": 11},
                "tracegroupgap": 0,
            },
            "hoverlabel": {"font": {"family": FONT}},
        }
    )


def chart(x_title: str, y_title: str) -> go.Figure:
    return go.Figure(layout={"template": theme(), "xaxis_title": x_title, "yaxis_title": y_title})


def stacked(x_title: str, y_titles: Sequence[str]) -> go.Figure:
    """Charts one above another, on one x axis."""
    figure = make_subplots(len(y_titles), 1, shared_xaxes=True, vertical_spacing=0.04)
    figure.update_layout(template=theme(), height=110 + 150 * len(y_titles))
    figure.update_xaxes(title=x_title, row=len(y_titles))
    for row, title in enumerate(y_titles, start=1):
        figure.update_yaxes(title=title, row=row)
    return figure


def line(x: Any, y: Any, name: str, colour: str, dash: str = "solid", legend: bool = True) -> go.Scatter:
    style = {"color": colour, "dash": dash, "width": 2}
    return go.Scatter(x=x, y=y, name=name, mode="lines", line=style, showlegend=legend, legendgroup=name)


def marks(x: Any, y: Any, name: str, colour: str = INK, symbol: str = "circle", legend: bool = True) -> go.Scatter:
    style = {"color": colour, "symbol": symbol, "size": 10, "line": {"color": "white", "width": 1}}
    return go.Scatter(x=x, y=y, name=name, mode="markers", marker=style, showlegend=legend, legendgroup=name)


def shade(figure: go.Figure, intervals: Sequence[tuple[float, float]], name: str, colour: str) -> None:
    """Bands of x, over the figure's whole height."""
    for place, (start, end) in enumerate(intervals):
        band = {"x0": start, "x1": end, "y0": 0, "y1": 1, "yref": "paper", "layer": "below", "line_width": 0}
        figure.add_shape(type="rect", fillcolor=colour, opacity=0.13, name=name, showlegend=place == 0, **band)


def sketch(height: int) -> go.Figure:
    """A canvas without axes."""
    hidden = {"visible": False}
    margin = {"l": 8, "r": 8, "t": 8, "b": 8}
    return go.Figure(layout={"template": theme(), "xaxis": hidden, "yaxis": hidden, "height": height, "margin": margin})


def label_points(figure: go.Figure, x: Any, y: Any, names: Any, gap: int = 6) -> None:
    """A name beside each point, on a side where it covers no other. The axes' ranges and the height must be set."""
    (left, right), (bottom, top) = figure.layout.xaxis.range, figure.layout.yaxis.range
    width, height = _PLOT_WIDTH, figure.layout.height - _ABOVE_AND_BELOW
    places = [
        ((a - left) / (right - left) * width, (b - bottom) / (top - bottom) * height) for a, b in zip(x, y, strict=True)
    ]
    taken: list[tuple[float, ...]] = [
        (across, up, gap, gap) for across, up in places
    ]  # middles and half sizes, in pixels
    for a, b, (across, up), name in zip(x, y, places, names, strict=True):
        half_width, half_height = _LETTER * len(name) / 2 + 2, _LINE / 2
        aside, above = half_width + gap, half_height + gap
        shifts = [(0, above), (0, -above), (aside, 0), (-aside, 0), (aside, above), (-aside, above), (0, above + _LINE)]
        boxes = [(across + dx, up + dy, half_width, half_height) for dx, dy in shifts]
        clashes = [
            _overlaps(box, taken) + (not half_width <= box[0] <= width - half_width or box[1] < _LINE) for box in boxes
        ]
        best = clashes.index(min(clashes))
        taken.append(boxes[best])
        look = {"showarrow": False, "font_size": 11, "bgcolor": "rgba(255,255,255,0.75)", "borderpad": 0}
        figure.add_annotation(x=a, y=b, text=text(name), xshift=shifts[best][0], yshift=shifts[best][1], **look)


def _overlaps(box: tuple[float, ...], others: Sequence[tuple[float, ...]]) -> int:
    return sum(all(abs(box[at] - other[at]) < box[at + 2] + other[at + 2] - 1 for at in (0, 1)) for other in others)


def make_subplots(*grid: Any, **options: Any) -> go.Figure:
    """Plotly's, imported late: that takes longer than a short search."""
    from plotly import subplots

    return subplots.make_subplots(*grid, **options)


def text(words: object) -> str:
    """A user's words for a label, where Plotly would otherwise read tags."""
    return html.escape(str(words), quote=False)
