"""The front as parallel coordinates."""

import html
from typing import Any

import numpy as np

from drawbar.dashboard.figures.canvas import blank, figure, marked
from drawbar.dashboard.figures.front_figures import ticks_of
from drawbar.dashboard.review import Review
from drawbar.optimizer.analysis.run_data import drawable
from drawbar.optimizer.arrays import Array
from drawbar.optimizer.units import format_value
from drawbar.problems.components.theme import FAINT, RED, text

MOST_LINES = 500
LINES_HEIGHT = 340
_MOST_AXES = 14
_STRANDS = np.linspace(-0.004, 0.004, 7)  # these lines have no width, so the baseline is drawn several times
_GAP_TO_NONE = 0.12  # of an axis
_MOST_STEPS = 6  # between round ticks


def _without_markup(words: str) -> str:
    """Make text safe for parallel coordinates, which show HTML escapes literally. A zero-width space disarms a tag."""
    return html.unescape(words).replace("<", "<\N{ZERO WIDTH SPACE}").replace("&", "&\N{ZERO WIDTH SPACE}")


def _round_ticks(low: float, high: float) -> list[float]:
    if low == high:
        return [low]
    least_step = (high - low) / _MOST_STEPS
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(least_step))
    step = steps[steps >= least_step][0]
    return [float(count * step) for count in range(int(np.ceil(low / step)), int(np.floor(high / step)) + 1)]


def _dimension(review: Review, name: str, ids: Array) -> dict[str, Any]:
    """Return one axis, with the baseline's strands last. A design without a value passes below the rest, at "none"."""
    values = review.numbers(name, ids)
    ticks = ticks_of(review, name, ids)
    if baseline := review.comparisons.get("baseline"):
        values = np.r_[values, review.coded(name, [baseline[name]] * len(_STRANDS))]
    finite = values[np.isfinite(values)]
    low, high = finite.min(), finite.max()
    if np.isnan(values).any():
        none = low - _GAP_TO_NONE * (high - low or abs(low) or 1)
        places = ticks.get("tickvals") or _round_ticks(low, high)
        words = ticks.get("ticktext") or [format_value(place) for place in places]
        values = np.where(np.isnan(values), none, values)
        ticks = {"tickvals": [none, *places], "ticktext": ["none", *words]}
    if baseline:
        values[len(ids) :] += _STRANDS * (high - low)
    if ticks:
        ticks["ticktext"] = list(map(_without_markup, ticks["ticktext"]))
    brush = review.view.brushes.get(name)
    label = _without_markup(text(review.title(name, "↓", "↑")))
    drawn = {"name": name, "label": label, "values": values, "constraintrange": brush, "tickformat": ".6~g"}
    return drawn | ticks | _reaching_the_brush(values, brush)


def _reaching_the_brush(values: Array, bands: Any) -> dict[str, Any]:
    """Return an axis range that includes the brush, even if a limit has taken away every design within it."""
    ends = np.r_[values[np.isfinite(values)], np.ravel(bands or [])]
    return {"range": [ends.min(), ends.max()]} if bands else {}


def lines(review: Review) -> dict[str, Any]:
    """Return the parallel-coordinates plot of the front, with the baseline in red."""
    run, definition = review.run, review.run.definition
    if not len(review.front):
        return blank("No design meets the limits.", LINES_HEIGHT)
    brushed = [name for name in review.view.brushes if name in run.designs]
    usual = [*definition.objective_names, *(name for name in definition.variable_names if name not in definition.fixed)]
    names = list(dict.fromkeys([*usual[:_MOST_AXES], *brushed]))
    ids = drawable(run.designs, review.front, names, MOST_LINES)
    baseline = review.comparisons.get("baseline")
    dimensions = [_dimension(review, name, ids) for name in names if np.isfinite(review.numbers(name, ids)).any()]
    first = review.numbers(names[0], ids)
    shade = 0.9 * (first - first.min()) / (np.ptp(first) or 1)
    line = {
        "color": np.r_[shade, np.ones(len(_STRANDS))] if baseline else shade,
        "colorscale": [[0, "#BFDDEE"], [0.9, "#4A9CCB"], [0.95, RED], [1, RED]],
        "cmin": 0,
        "cmax": 1,
    }
    unselected = {"line": {"color": FAINT, "opacity": 0.15}}
    trace = {"type": "parcoords", "dimensions": dimensions, "line": line, "unselected": unselected}
    crowded = len(names) > 7
    fonts = {
        "labelangle": -18 if crowded else 0,
        "labelfont": {"size": 11},
        "tickfont": {"size": 10},
        "rangefont": {"size": 1, "color": "white"},
    }
    margin = {"l": 62, "r": 62, "t": 76 if crowded else 56, "b": 16}
    return marked(figure([trace | fonts], LINES_HEIGHT, margin=margin), run)
