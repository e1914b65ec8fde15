"""The panels of a run's page. Each names the parts of the view that it depends on, and is redrawn only for those."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from drawbar.dashboard.figures import front_figures, parallel
from drawbar.dashboard.panels import choose, design, explore, limits, overview
from drawbar.dashboard.review import Review
from drawbar.dashboard.run_cache import RunCache

_JUDGED = ("version", "limits", "objectives")
_SELECTED = (*_JUDGED, "brushes", "show")
_STAGES = (
    ("counts", "status", "cause", "scatter", "wishes", "ranked", "pinned", "investigation", "inputs"),
    ("families", "family_details", "chosen", "gain", "design", "grid_frame", "actions", "warnings"),
)
"""The order of drawing. Each stage waits for the one before it, which it would slow down. Other panels come last."""


def stage_of(name: str) -> int:
    """Return the stage in which a panel is drawn, counting from 0."""
    return next((stage for stage, names in enumerate(_STAGES) if name in names), len(_STAGES))


@dataclass(frozen=True)
class Panel:
    """A part of a run's page that is redrawn by a callback of its own.

    Args:
        draw: The function that returns its content.
        outputs: The id and the property of each component that it fills.
        keys: The parts of the page's state whose change redraws it.
        tab: The tab that it is on, or "" if it is always shown.
    """

    draw: Callable[[Review, RunCache], Any]
    outputs: tuple[tuple[str, str], ...]
    keys: tuple[str, ...]
    tab: str = ""


def _panel(draw: Callable[[Review, RunCache], Any], slot: str, *keys: str, tab: str = "") -> Panel:
    return Panel(draw, ((slot, "children"),), keys, tab)


PANELS = {
    "counts": _panel(overview.counts, "counts", *_SELECTED),
    "status": _panel(overview.status, "status", "version"),
    "cause": _panel(overview.cause, "cause", *_JUDGED),
    "scatter": Panel(
        lambda review, _: front_figures.scatter(review),
        (("scatter", "figure"),),
        (*_SELECTED, "x", "y", "z", "colour", "design", "pins"),
        "explore",
    ),
    "lines": Panel(
        lambda review, _: parallel.lines(review), (("lines", "figure"),), (*_JUDGED, "redraw", "tab"), "explore"
    ),
    "grid_frame": _panel(explore.grid_frame, "grid-frame", tab="explore"),
    "grid": Panel(explore.grid, (("grid", "rowData"), ("grid-note", "children")), (*_SELECTED, "sort"), "explore"),
    "chosen": _panel(explore.chosen, "chosen", *_SELECTED, "design", "pins", tab="explore"),
    "investigation": _panel(limits.investigate, "investigation", *_JUDGED, tab="limits"),
    "wishes": _panel(choose.wishes, "wishes", "limits", "objectives", "method", tab="choose"),
    "ranked": _panel(choose.ranked, "ranked", *_SELECTED, "method", "wishes", "pins", tab="choose"),
    "pinned": _panel(choose.pinned, "pinned", "limits", "objectives", "pins", tab="choose"),
    "inputs": _panel(overview.inputs, "inputs", *_JUDGED, tab="inputs"),
    # "shown" is the id of the design on the page, which changes far less often than the limits do.
    "design": _panel(design.sheet, "design", *_SELECTED, "design", "pins"),
    "decided": _panel(design.decided, "decided", "shown", "limits", "objectives", "pins"),
    "families": _panel(overview.families, "families", *_SELECTED, "colour", "design", "pins", tab="explore"),
    "family_details": _panel(overview.family_details, "family-details", *_JUDGED, tab="explore"),
    "gain": _panel(explore.gain, "gain", "shown", "version", "objectives", "pins", tab="explore"),
    "kinds": _panel(design.kinds, "kinds", "shown", *_JUDGED),
    "actions": _panel(overview.actions, "run-actions", "version"),
    "figures": _panel(design.figures, "figures", "shown"),
    "swept": _panel(design.swept, "swept", "shown", "sweep", "sweeping", "limits", "objectives"),
    "failures": _panel(overview.failures, "failures", "version"),
    "warnings": _panel(overview.warnings, "warnings", "version"),
}
