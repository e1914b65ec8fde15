"""Figures of limits, variables, sweeps, rankings, convergence and input tables."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from drawbar.dashboard.figures.canvas import blank, figure, marked
from drawbar.dashboard.figures.grids import in_grid, plain_line
from drawbar.dashboard.review import Review
from drawbar.optimizer import Choice, TableParameter
from drawbar.optimizer.analysis import investigation
from drawbar.optimizer.definition.parameters import present_columns
from drawbar.optimizer.definition.variables import is_blank
from drawbar.optimizer.units import format_value, titled
from drawbar.problems.components.theme import BLUE, FAINT, GREY, INK, ORANGE, PALETTE, RED, SKY, text


def _levels(review: Review, name: str, x: Any, baseline: bool = True) -> list[dict[str, Any]]:
    """Return horizontal lines for the limits on an output, and for the baseline."""
    limits = [bound.value for bound in review.run.definition.bounds if bound.name == name]
    lines = [plain_line(x, [limit] * 2, "limit", RED, "dash") for limit in limits]
    if baseline and review.run.baseline is not None:
        lines.append(plain_line(x, [review.run.baseline[name]] * 2, "baseline", INK, "dot"))
    return lines


def test_tables(review: Review) -> dict[str, Any]:
    """Plot each objective and limited output over the defined designs, from best to worst."""
    run, panels = review.run, []
    shares = np.linspace(0, 100, 101)
    ids = np.flatnonzero(review.data.defined)
    if not ids.size:
        return blank("No design has outputs.")
    for name in run.definition.judged:
        values = run.designs[name].to_numpy(dtype=float)[ids]
        ordered = np.sort(np.r_[values.min(), values[:: 1 + len(ids) // 5000], values.max()])
        ordered = ordered[np.rint(shares / 100 * (len(ordered) - 1)).astype(int)]
        floor = {bound.side for bound in run.definition.bounds if bound.name == name} == {"min"}
        if review.sense(name) == "max" or (floor and not review.sense(name)):
            ordered = ordered[::-1]
        traces = [plain_line(shares, ordered, "designs, best to worst", BLUE), *_levels(review, name, [0, 100])]
        usual = np.r_[ordered[:96], [trace["y"][0] for trace in traces[1:]]]
        finite = usual[np.isfinite(usual)]
        low, high = finite.min(initial=np.inf), finite.max(initial=-np.inf)
        span = {"range": [low - 0.08 * (high - low), high + 0.08 * (high - low)]} if low < high else {}
        panels.append((review.title(name, "↓", "↑"), traces, {"ticksuffix": " %"}, span))
    return marked(in_grid(panels), run)


def histograms(review: Review) -> dict[str, Any]:
    """Plot the distribution of each free variable among the feasible designs and on the front."""
    run, panels = review.run, []
    for variable in investigation.free(run.definition.variables)[:30] if len(review.front) else ():
        counts = investigation.histogram(review.data, variable.name, review.front)
        if isinstance(variable, Choice) and not variable.ordered:
            counts = counts.loc[counts.index.isin(counts.sort_values(["front", "feasible"]).index[-13:])]
        labels = [text(format_value(value, digits=3)) for value in counts.index.tolist()]
        traces: list[dict[str, Any]] = []
        for group, colour, style in (("feasible", FAINT, {}), ("front", BLUE, {"width": 0.45})):
            percent = 100 * counts[group].to_numpy() / max(counts[group].sum(), 1)
            bars = {"type": "bar", "y": percent, "name": group, "hovertext": labels, "hoverinfo": "text+y"}
            traces.append({**bars, "marker": {"color": colour}, **style})
        if run.baseline is not None and not is_blank(run.baseline[variable.name]):
            value = run.baseline[variable.name]
            with np.errstate(invalid="ignore", divide="ignore"):
                at = investigation.position(variable, [value])[0] * len(counts) - 0.5
            if isinstance(variable, Choice) and not variable.ordered:
                at = counts.index.get_loc(value) if value in counts.index else np.nan
            if -0.5 <= at <= len(counts) - 0.5:
                top = max(trace["y"].max() for trace in traces)
                traces.append(plain_line([at, at], [0, top], "baseline", INK, "dot"))
        ticks = list(range(len(labels))) if len(labels) <= 13 else [1, len(labels) // 2, len(labels) - 2]
        x_axis = {"tickvals": ticks, "ticktext": [labels[at] for at in ticks], "showgrid": False}
        panels.append((review.title(variable.name), traces, x_axis, {"ticksuffix": " %"}))
    return in_grid(panels) if panels else blank("No design meets the limits.")


def _share_text(percent: float) -> str:
    if np.isnan(percent):
        return "?"
    return f"{percent:.0f}".replace("-", "−") if abs(percent) >= 1 else ""


def influence(table: pd.DataFrame) -> dict[str, Any]:
    """Plot a heat map of the signed share of each output's variation that each variable explains."""
    if table.empty or table.isna().all(axis=None):
        return blank("The LPτ sample is too small to say.")
    shares = 100 * table.to_numpy()
    heatmap = {
        "type": "heatmap",
        "z": shares,
        "x": [text(name) for name in table.columns],
        "y": [text(name) for name in table.index],
        "text": [[_share_text(share) for share in row] for row in shares],
        "texttemplate": "%{text}",
        "colorscale": [[0, ORANGE], [0.5, "#F7F8FA"], [1, SKY]],
        "zmin": -100,
        "zmax": 100,
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
        "hovertemplate": "%{x} on %{y}: %{z:.0f} %<extra></extra>",
    }
    plain = {"type": "category", "showgrid": False, "ticks": "", "showline": False}
    axes = {"xaxis": plain | {"side": "top"}, "yaxis": plain | {"autorange": "reversed"}}
    return figure([heatmap], 90 + 26 * len(table), **axes, margin={"b": 8})


def sweep(review: Review, designs: pd.DataFrame, variable: str, centre: Any) -> dict[str, Any]:
    """Plot each objective and limited output against a swept variable, with a dot at its value `centre`."""
    declared = next((item for item in review.run.definition.variables if item.name == variable), None)
    panels: list[Any] = []
    is_category = isinstance(declared, Choice) and (not declared.ordered or isinstance(declared.values[0], str))
    if is_category:
        x = np.array([text(format_value(value)) for value in designs[variable].tolist()])
        x_axis = {"type": "category", "nticks": 4, "tickangle": 0, "categoryarray": x}
    else:
        x = designs[variable].to_numpy()
        x_axis = _log_axis(x) if getattr(declared, "log", False) else {"type": "linear", "nticks": 5}
    feasible = designs["feasible"].to_numpy()
    here = (designs[variable] == centre).to_numpy()
    for name in (name for name in review.run.definition.judged if name != variable and name in designs):
        y = np.array([float(f"{value:.10g}") for value in designs[name]])  # or rounding noise would fill a flat chart
        traces = [
            plain_line(x, y, "not feasible", FAINT),
            plain_line(x, np.where(feasible, y, np.nan), "feasible", BLUE),
        ]
        if is_category and not getattr(declared, "ordered", False):
            traces = [trace | {"mode": "markers", "marker": {"color": trace["line"]["color"]}} for trace in traces]
        dot = {"type": "scatter", "mode": "markers", "name": "this design", "marker": {"color": RED, "size": 8}}
        traces += [*_levels(review, name, x[[0, -1]], baseline=False), dot | {"x": x[here], "y": y[here]}]
        panels.append((review.title(name, "↓", "↑"), traces, x_axis, {}))
    return marked(in_grid(panels), review.run) if panels else blank("There is no other objective or limit to show.")


def _log_axis(values: Any) -> dict[str, Any]:
    """Return an axis with whole numbers at its ticks. Plotly would put a bare "2" at 20."""
    ticks = [float(f"{tick:.2g}") for tick in np.geomspace(values.min(), values.max(), 9)[1::2]]
    return {"type": "log", "tickvals": ticks, "ticktext": [format_value(tick) for tick in ticks]}


def convergence(records: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    """Plot hypervolume against evaluations, with a line for each named record."""
    traces = [
        plain_line(record["evaluations"].to_numpy(), 100 * record["hypervolume"].to_numpy(), text(name), colour)
        for (name, record), colour in zip(records.items(), cycle(PALETTE))
    ]
    x_axis = {"type": "log", "dtick": 1, "title": {"text": "evaluations"}, "tickformat": ",d"}
    return figure(traces, 300, xaxis=x_axis, yaxis={"title": {"text": "reach of the front [%]"}, "range": [0, 103]})


def table_preview(parameter: TableParameter) -> dict[str, Any] | None:
    """Plot a table's curves as they were read, or return None unless its first column is a rising number."""
    table = parameter.value
    first, *others = present_columns(parameter)
    if not first.key or first.text:
        return None
    step = 1 + len(table) // 500
    panels: list[Any] = []
    for column in (column for column in others if not column.text):
        curve = plain_line(table[first.name][::step], table[column.name][::step], "as read", BLUE)
        traces = [curve | {"mode": "lines+markers"}]
        if column.name in table.logged:
            log = plain_line(table.logged[first.name], table.logged[column.name], "as logged", GREY)
            traces.insert(0, log | {"mode": "markers", "marker": {"size": 3, "color": GREY}})
        x_axis = {"title": {"text": text(titled(first.name, first.unit)), "standoff": 2}}
        panels.append((titled(column.name, column.unit), traces, x_axis, {"exponentformat": "power", "minexponent": 4}))
    if not panels:
        return None
    drawn = in_grid(panels, min(len(panels), 2))
    drawn["layout"] |= {"showlegend": False, "margin": {"l": 24, "r": 8, "t": 12, "b": 4}}
    return drawn
