"""The front as a 2-D or 3-D scatter plot, and the axes and ticks that other figures share with it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from drawbar.dashboard.figures.canvas import blank, figure, marked
from drawbar.dashboard.review import FAMILY, Review
from drawbar.optimizer import Choice
from drawbar.optimizer.analysis.run_data import DesignId, drawable
from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.flags import EXTRAPOLATED, carrying
from drawbar.optimizer.definition.variables import is_blank
from drawbar.optimizer.pareto import nondominated
from drawbar.optimizer.run import title_of
from drawbar.optimizer.units import format_value
from drawbar.problems.components.theme import BLUE, FAINT, GREY, INK, PALETTE, RED, text

MOST_DRAWN = 1000  # a browser draws about 3,000 points a second
_MOST_CONTEXT = 600
_SCALE = "Viridis"
_LABELS_ACROSS = np.array([14, 22])  # that fit side by side in the scatter, and above each other
_PLACES = {
    "top center": (0, 1.0),
    "bottom center": (0, -1.0),
    "middle right": (1.0, 0),
    "middle left": (-1.0, 0),
    "top right": (1.0, 1.0),
    "bottom left": (-1.0, -1.0),
    "top left": (-1.0, 1.0),
    "bottom right": (1.0, -1.0),
}
SCATTER_HEIGHT = 330
SHADES = [shade for shade in PALETTE if shade != RED]  # red rings the open design


def axis(review: Review, name: str, ids: Array, is_3d: bool = False) -> dict[str, Any]:
    """Return an axis whose title gives the unit and the better direction.

    Arrows suit an upright title too, but not one that turns, so a 3-D axis says it in words.
    """
    signs = ("(lower is better)", "(higher is better)") if is_3d else (" ← better", " better →")
    title = {"text": text(review.title(name, *signs))} | ({"font": {"size": 11}} if is_3d else {})
    return {"title": title, "zeroline": False} | ticks_of(review, name, ids)


def ticks_of(review: Review, name: str, ids: Array) -> dict[str, Any]:
    """Return ticks at the commonest values of a text or discrete column, as far as they have room."""
    words = review.categories(name)
    if not words and not any(item.name == name and item.kind != "real" for item in review.run.definition.variables):
        return {}
    counts = pd.Series(review.numbers(name, ids)).value_counts()
    room = (len(words) or counts.index.max() - counts.index.min()) / 16
    used: list[float] = []
    for code in counts.index:
        if all(abs(code - other) >= room for other in used):
            used.append(float(code))
    return {"tickvals": used, "ticktext": [text(words[int(code)]) if words else format_value(code) for code in used]}


def _outline(review: Review, ids: Array, names: Sequence[str]) -> Array:
    """Return the designs on the 2-D front of the axes, if those are objectives and only a sample is drawn."""
    goals = review.run.definition.objective_names
    if len(ids) <= MOST_DRAWN or len(set(names)) != 2 or not set(names) <= set(goals):
        return ids[:0]
    edge = ids[nondominated(review.data.costs[ids][:, [goals.index(name) for name in names]])]
    return drawable(review.run.designs, edge, names, 150)


def scatter(review: Review, marks: Sequence[DesignId] | None = None) -> dict[str, Any]:
    """Return the scatter plot of the front, with the baseline and the pinned and chosen designs.

    With `marks`, those designs are numbered in place of the pinned and the chosen one.
    """
    run = review.run
    colour = review.axes[3]
    names = [name for name in review.axes[:3] if name]
    if run.designs.empty:
        return blank("No designs yet.", SCATTER_HEIGHT)
    is_3d = len(names) == 3

    def trace(ids: Array, name: str, marker: dict[str, Any], **more: Any) -> dict[str, Any]:
        """Return a trace of designs from the search, with their flags on hover."""
        all_flags = run.designs["flags"].iloc[ids].tolist()
        titles = [f"design {text(title_of(run, design))}" for design in ids.tolist()]
        labels = [
            f"{title}<br>{text(flags)}" if flags else title for title, flags in zip(titles, all_flags, strict=True)
        ]
        values = {letter: review.numbers(column, ids) for letter, column in zip("xyz", names, strict=False)}
        return _points(values, name, marker, is_3d) | {"customdata": ids.tolist(), "hovertext": labels} | more

    def singled_out(designs: Sequence[DesignId], name: str, marker: dict[str, Any], **more: Any) -> dict[str, Any]:
        """Return a trace of a few designs, which may be rounded or edited ones."""
        rows = pd.DataFrame([review.data.design(design) for design in designs])
        values = {letter: review.coded(column, rows[column]) for letter, column in zip("xyz", names, strict=False)}
        labels = [f"design {design}" for design in designs]
        return _points(values, name, marker, is_3d) | {"customdata": list(designs), "hovertext": labels} | more

    data = []
    confirmation = run.manifest.confirmation
    if confirmation and all(name in confirmation.nominal_front for name in names):
        nominal = {letter: confirmation.nominal_front[name] for letter, name in zip("xyz", names, strict=False)}
        data.append(_points(nominal, "nominal front", {"color": GREY, "symbol": "x", "size": 6, "opacity": 0.6}, is_3d))
    for name, ids, marker in _context(review):
        if len(ids):
            data.append(trace(drawable(run.designs, ids, names, _MOST_CONTEXT), name, marker))
    sample = drawable(run.designs, review.selected, names, MOST_DRAWN)
    drawn = np.union1d(sample, _outline(review, review.selected, names))
    for ids, name, marker in _coloured(review, drawn, colour):
        extrapolated = carrying(run.designs["flags"].iloc[ids], EXTRAPOLATED)
        marker["symbol"] = np.where(extrapolated, "circle-open", "circle").tolist() if extrapolated.any() else "circle"
        is_listed = "colorbar" not in marker and colour != FAMILY  # the families have a table for their legend
        group = {"legendgroup": name} if colour == FAMILY else {}
        data.append(trace(ids, name, marker, showlegend=is_listed, meta="selected", **group))
    if carrying(run.designs["flags"].iloc[drawn], EXTRAPOLATED).any():
        hollow = {"color": GREY, "symbol": "circle-open", "size": 7}
        data.append(_points(dict.fromkeys("xyz"[: len(names)], (None,)), "extrapolated", hollow, is_3d))
    for (title, values), symbol in zip(review.comparisons.items(), ("square-open", "x", "cross"), strict=False):
        if not any(is_blank(values.get(name)) for name in names):
            point = {letter: review.coded(name, [values[name]]) for letter, name in zip("xyz", names, strict=False)}
            size, width = (16, 2) if symbol.endswith("open") else (11, 0)
            marker = {"color": INK, "symbol": symbol, "size": size, "line": {"width": width}}
            data.append(_points(point, review.baseline_name if title == "baseline" else text(title), marker, is_3d))
    if numbered := list(review.pins if marks is None else marks):
        diamond = {"color": "white", "symbol": "diamond", "size": 11, "line": {"color": INK, "width": 2}}
        places = _label_places(review, numbered, names, drawn)
        labels = {"mode": "markers+text", "text": numbered, "textposition": places}
        data.append(singled_out(numbered, "pinned" if review.pins else "chosen", diamond, **labels))
    if marks is None and review.design is not None:
        ring = {"color": RED, "symbol": "circle-open", "size": 17, "line": {"width": 3}}
        data.append(singled_out([review.design], f"design {text(title_of(run, review.design))}", ring))

    axes = {f"{letter}axis": axis(review, name, drawn, is_3d) for letter, name in zip("xyz", names, strict=False)}
    camera = {"eye": {"x": 1.5, "y": 1.5, "z": 0.9}, "center": {"z": -0.2}}  # far enough back for the titles
    layout: dict[str, Any]
    if is_3d:
        layout = {"scene": axes | {"camera": camera, "aspectmode": "cube"}, "margin": {"l": 0, "r": 0, "b": 0}}
    else:
        layout = axes | {"dragmode": "select"}
    layout["showlegend"] = True
    layout["legend"] = {"traceorder": "normal", "itemclick": False, "itemdoubleclick": False}  # a box takes all points
    meta = None if is_3d or marks is not None else _for_previews(review, drawn)
    revisions = {"uirevision": str(names), "selectionrevision": str(review.view.brushes)}
    return marked(figure(data, SCATTER_HEIGHT, **layout, hovermode="closest", meta=meta, **revisions), run)


def _for_previews(review: Review, ids: Array) -> dict[str, Any]:
    """Return the drawn designs' values, with which the browser shows a brush or a limit before the server answers."""
    definition = review.run.definition
    names = dict.fromkeys([*definition.judged, *definition.variable_names, *review.axes[:2]])
    rounded = {name: review.numbers(name, ids).astype(np.float32).astype(str).astype(float) for name in names}
    return {"ids": ids.tolist(), "values": {name: values.tolist() for name, values in rounded.items()}}


def _label_places(review: Review, designs: Sequence[DesignId], names: Sequence[str], drawn: Array) -> list[str]:
    """Return for each design the side on which its label is furthest from the other marks and labels."""
    rows = pd.DataFrame([review.data.design(design) for design in designs])
    marks = np.column_stack([review.coded(name, rows[name]) for name in names[:2]])
    every = pd.DataFrame(np.vstack([marks, np.column_stack([review.numbers(name, drawn) for name in names[:2]])]))
    span = (every.max() - every.min()).replace(0, 1).to_numpy()
    marks = np.nan_to_num(marks / span * _LABELS_ACROSS)
    taken, places = list(marks), []
    for at, mark in enumerate(marks):
        others = np.array([*taken[:at], *taken[at + 1 :], mark + 10])
        room = {place: min(np.abs(others - mark - step).max(axis=1).min(), 1) for place, step in _PLACES.items()}
        places.append(max(room, key=lambda place: room[place]))
        taken.append(mark + _PLACES[places[-1]])
    return places


def _points(values: dict[str, Any], name: str, marker: dict[str, Any], is_3d: bool) -> dict[str, Any]:
    steady = {} if is_3d else {"unselected": {"marker": {"opacity": marker.get("opacity", 1)}}}
    return {
        "type": "scatter3d" if is_3d else "scatter",
        "mode": "markers",
        "name": name,
        "marker": marker | {"size": marker["size"] * (0.5 if is_3d else 1)},
        "hovertext": name,
        "hovertemplate": "%{hovertext}<br>" + ", ".join(f"%{{{letter}:.5~g}}" for letter in values) + "<extra></extra>",
        **values,
        **steady,
    }


def _context(review: Review) -> list[tuple[str, Array, dict[str, Any]]]:
    """Return the name, ids and marker of each faint group that is drawn behind the selection."""
    groups = []
    feasible = review.data.feasible
    if "infeasible" in review.view.show or not feasible.any():
        infeasible = np.flatnonzero(~feasible & review.data.defined)
        groups.append(("infeasible", infeasible, {"color": "#E8C4B0", "size": 4, "symbol": "x"}))
    if "dominated" in review.view.show:
        dominated = feasible.copy()
        dominated[review.front] = False
        groups.append(("dominated or equal", np.flatnonzero(dominated), {"color": "#DDE2E7", "size": 4}))
    if len(review.selected) < len(review.front):
        rest = np.setdiff1d(review.front, review.selected, assume_unique=True)
        groups.append(("rest of the front", rest, {"color": FAINT, "size": 5}))
    return groups


def _coloured(review: Review, ids: Array, colour: str) -> list[tuple[Array, str, dict[str, Any]]]:
    """Group designs by the column `colour`, and return the ids, name and marker of each group."""
    style = {"size": 6, "opacity": 0.85}
    if not len(ids):
        return []
    if not colour:
        return [(ids, "front", style | {"color": BLUE})]
    if colour == FAMILY:
        members = (ids[np.isin(ids, family.ids)] for family in review.families)
        each = enumerate(zip(members, SHADES, strict=False))
        return [(own, f"family {place}", style | {"color": shade}) for place, (own, shade) in each if len(own)]
    run = review.run
    declared = next((item for item in run.definition.variables if item.name == colour), None)
    if not (review.categories(colour) or isinstance(declared, Choice)) or getattr(declared, "ordered", False):
        title = {"text": text(review.title(colour, " ← better", " better →")), "side": "right"}
        bar = {"title": title, "thickness": 12} | ticks_of(review, colour, ids)
        scale = {"color": review.numbers(colour, ids), "colorscale": _SCALE, "colorbar": bar}
        return [(ids, "front", style | scale)]
    # Colours follow the whole front, so that they stay put while the user brushes.
    sample = review.front[:: 1 + len(review.front) // 20_000]
    leading = run.designs[colour].iloc[sample].value_counts().index[:7].tolist()
    values = run.designs[colour].iloc[ids]
    prefix = "" if review.categories(colour) else f"{colour} "
    groups = [(ids[~values.isin(leading).to_numpy()], "others", style | {"color": GREY})]
    for value, shade in zip(leading, SHADES, strict=False):
        members = ids[(values == value).to_numpy()]
        groups.append((members, text(f"{prefix}{format_value(value)}"), style | {"color": shade}))
    return [group for group in groups if len(group[0])]
