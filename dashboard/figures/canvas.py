"""A figure as plain data, in the common theme."""

import functools
from collections.abc import Sequence
from typing import Any

from drawbar.optimizer import Run
from drawbar.optimizer.definition.flags import ILLUSTRATIVE
from drawbar.problems.components.theme import GREY, text, theme


@functools.cache
def template() -> dict[str, Any]:
    return dict(theme().to_plotly_json())


def figure(data: Sequence[Any], height: int, **layout: Any) -> dict[str, Any]:
    """A figure as plain data. Plotly's classes check every value, which would take longer than the analysis."""
    return {"data": list(data), "layout": {"template": template(), "height": height, **layout}}


def blank(message: str, height: int = 200) -> dict[str, Any]:
    note = {
        "text": text(message),
        "showarrow": False,
        "xref": "paper",
        "yref": "paper",
        "font": {"color": GREY, "size": 14},
    }
    return figure([], height, xaxis={"visible": False}, yaxis={"visible": False}, annotations=[note])


def marked(drawn: dict[str, Any], run: Run) -> dict[str, Any]:
    """The figure with a mark that stays with it in a saved picture, if its data are illustrative."""
    if run.definition.illustrative:
        margin = drawn["layout"].setdefault("margin", {})
        below = 30 if margin.get("b", 44) >= 44 else 2  # beside the axis title, where there is one
        margin["b"] = max(margin.get("b", 0), below + 18)
        corner = {
            "x": 1,
            "y": 0,
            "xref": "paper",
            "yref": "paper",
            "xanchor": "right",
            "yanchor": "top",
            "yshift": -below,
        }
        mark = {"text": ILLUSTRATIVE, "showarrow": False, "font": {"color": GREY, "size": 10}, **corner}
        drawn["layout"]["annotations"] = [*drawn["layout"].get("annotations", ()), mark]
    return drawn
