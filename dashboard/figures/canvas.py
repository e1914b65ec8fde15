"""A figure as plain data, in the common theme."""

import functools
from collections.abc import Sequence
from typing import Any

from drawbar.optimizer import Run
from drawbar.optimizer.definition.flags import ILLUSTRATIVE
from drawbar.problems.components.theme import GREY, text, theme


@functools.cache
def template() -> dict[str, Any]:
    """Return the common Plotly theme as a dict."""
    return dict(theme().to_plotly_json())


def figure(data: Sequence[Any], height: int, **layout: Any) -> dict[str, Any]:
    """Return a figure as a dict. Plotly's classes check every value, which would take longer than the analysis."""
    return {"data": list(data), "layout": {"template": template(), "height": height, **layout}}


def blank(message: str, height: int = 200) -> dict[str, Any]:
    """Return an empty figure that shows a message."""
    font = {"color": GREY, "size": 14}
    note = {"text": text(message), "showarrow": False, "xref": "paper", "yref": "paper", "font": font}
    return figure([], height, xaxis={"visible": False}, yaxis={"visible": False}, annotations=[note])


def marked(drawn: dict[str, Any], run: Run) -> dict[str, Any]:
    """Return the figure, marked in place if the run's data are illustrative. The mark stays in a saved picture."""
    if run.definition.illustrative:
        margin = drawn["layout"].setdefault("margin", {})
        below = 30 if margin.get("b", 44) >= 44 else 2  # beside the axis title, where there is one
        margin["b"] = max(margin.get("b", 0), below + 18)
        corner = {"x": 1, "y": 0, "xref": "paper", "yref": "paper", "xanchor": "right", "yanchor": "top"}
        font = {"color": GREY, "size": 10}
        mark = {"text": ILLUSTRATIVE, "showarrow": False, "font": font, **corner, "yshift": -below}
        drawn["layout"]["annotations"] = [*drawn["layout"].get("annotations", ()), mark]
    return drawn
