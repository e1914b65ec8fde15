"""Figures and a table of one design at its cycle, with the present machine in grey."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from drawbar.models.quantities import KMH, RPM, Array
from drawbar.models.work_cycle.machine import ACTIVITIES, TERMS
from drawbar.problems.components import theme
from drawbar.problems.components.theme import BLUE, FAINT, GREEN, GREY, GRID, INK, ORANGE, RED, chart, line, text
from drawbar.problems.work_cycle.machine import GEAR_NAMES, Designs, Earthmover

_HEATING_VALUE = 42.7  # kJ/g
_VARIABLES = ("scheme", "teeth", "matching_ratio", "load_factor", "diameter", "lockup", "throttle", *GEAR_NAMES)
_MOST_NAMED = 12  # phases; more names would hide each other
_GEAR_COLOURS = (BLUE, GREEN, ORANGE, theme.PURPLE, theme.SKY, RED)
_BASELINE = "baseline"

Trace = Mapping[str, Array]


def _designs(earthmover: Earthmover, design: Mapping[str, Any]) -> Designs:
    return earthmover.designs({name: design.get(name) for name in _VARIABLES})


def figures(earthmover: Earthmover, baseline_values: Mapping[str, Any] | None, **design: Any) -> dict[str, Any]:
    machines = {"design": (earthmover, _designs(earthmover, design))}
    if baseline_values:
        present = baseline_values["earthmover"]
        machines[_BASELINE] = present, _designs(present, baseline_values)
    traces = {name: machine.trace(own) for name, (machine, own) in machines.items()}
    traces = {name: trace for name, trace in traces.items() if len(trace["seconds"])}
    if "design" not in traces:
        return {}
    return {
        "The cycle": _cycle(earthmover, traces),
        "Where the fuel goes": _energy_balance({name: machines[name][0].results(machines[name][1]) for name in traces}),
        "Pull chart, forward and without the pump": _pull_chart(
            {name: machines[name] for name in traces}, traces["design"]
        ),
    }


def tables(earthmover: Earthmover, **design: Any) -> dict[str, pd.DataFrame]:
    steps = pd.DataFrame(earthmover.trace(_designs(earthmover, design)))
    if steps.empty:
        return {}
    steps["lifting"] = steps["seconds"].where(steps["activity"] == ACTIVITIES.index("waiting for the lift"), 0)
    steps["mode"] = _modes(steps)
    phases = steps.groupby("phase")
    sheet = {
        "phase": phases["phase"].first().map(lambda place: earthmover.names[int(place)]),
        "gears": phases["mode"].agg(lambda modes: ", ".join(dict.fromkeys(filter(None, modes)))),
        "time [s]": phases["seconds"].sum().round(2),
        "fuel [ml]": (phases["fuel"].sum() / earthmover.fuel_density).round(2),
        "waiting for the lift [s]": phases["lifting"].sum().round(2),
    }
    return {"Phases": pd.DataFrame(sheet).reset_index(drop=True)}


def _modes(trace: Any) -> list[str]:
    each = zip(trace["gear"], trace["is_locked"], strict=True)
    return [f"{gear + 1:.0f}{' locked' if is_locked else ''}" if gear >= 0 else "" for gear, is_locked in each]


def _ends(trace: Trace) -> Array:
    """Return the time at the start and at the end of each step, in one line."""
    ends = trace["seconds"].cumsum()
    return np.column_stack([ends - trace["seconds"], ends]).ravel()


def _curves(trace: Trace) -> list[Array]:
    speed = np.column_stack([trace["start_speed"], trace["end_speed"]]).ravel()
    return [speed / KMH, trace["engine_speed"].repeat(2) / RPM, trace["force"].repeat(2) / 1e3]


def _cycle(earthmover: Earthmover, traces: Mapping[str, Trace]) -> Any:
    figure = theme.stacked("time [s]", ["rim speed [km/h]", "engine [rpm]", "force [kN]"])
    trace, time = traces["design"], _ends(traces["design"])
    modes = np.repeat(_modes(trace), 2)
    for row, values in enumerate(_curves(trace), start=1):
        if _BASELINE in traces:
            other = traces[_BASELINE]
            figure.add_trace(line(_ends(other), _curves(other)[row - 1], _BASELINE, FAINT, legend=row == 1), row, 1)
        for mode in sorted(set(modes), key=lambda mode: mode or "~"):
            is_own = modes == mode
            is_drawn = is_own | np.r_[is_own[1:], False]
            colour = _GEAR_COLOURS[int(mode[0]) - 1] if mode else INK
            name, dash = f"gear {mode}" if mode else "neutral", "dash" if "locked" in mode else "solid"
            figure.add_trace(line(time, np.where(is_drawn, values, np.nan), name, colour, dash, row == 1), row, 1)
    figure.add_trace(line(time, trace["resistance"].repeat(2) / 1e3, "resistance", RED, "dot"), 3, 1)

    places = np.unique(trace["phase"]).astype(int)
    for place in places:
        start, end = time[trace["phase"].repeat(2) == place][[0, -1]]
        if place % 2:
            band = {"x0": start, "x1": end, "y0": 0, "y1": 1, "yref": "paper", "layer": "below", "line_width": 0}
            figure.add_shape(type="rect", fillcolor=GRID, opacity=0.6, **band)
        if len(places) <= _MOST_NAMED:
            look = {"yref": "paper", "yanchor": "bottom", "showarrow": False, "font_size": 11}
            shift = 13 * int(place % 2)
            figure.add_annotation(x=(start + end) / 2, y=1, yshift=shift, text=text(earthmover.names[place]), **look)
    return figure.update_layout(legend_y=1.07, margin_t=76, height=600, meta="wide")


def _energy_balance(results: Mapping[str, Mapping[str, Array]]) -> Any:
    figure = chart("kJ a cycle", "")
    for name, found in reversed(list(results.items())):
        engine_loss = _HEATING_VALUE * found["fuel"][0] - found["engine"][0] / 1e3
        values = np.array([engine_loss, *(found[term][0] / 1e3 for term in TERMS)])
        look = {"marker_color": FAINT if name == _BASELINE else BLUE, "textposition": "outside", "cliponaxis": False}
        labels = [f"{value:,.0f}" for value in values]
        figure.add_bar(x=values, y=["the engine's own loss", *TERMS], text=labels, name=name, orientation="h", **look)
    return figure.update_layout(yaxis_autorange="reversed", margin_r=44, height=440)


def _pull_chart(machines: Mapping[str, tuple[Earthmover, Designs]], trace: Trace) -> Any:
    from drawbar.models.work_cycle.cycle import pull_curves

    figure = chart("rim speed [km/h]", "rim force [kN]")
    for name, (earthmover, design) in reversed(list(machines.items())):
        for place, (gear, is_locked, speed, force) in enumerate(pull_curves(earthmover.machine, *design.arguments)):
            dash = "dash" if is_locked else "solid"
            if name == _BASELINE:
                figure.add_trace(line(speed / KMH, force / 1e3, name, FAINT, dash, legend=not place))
            else:
                title = f"gear {gear + 1}{' locked' if is_locked else ''}"
                figure.add_trace(line(speed / KMH, force / 1e3, title, _GEAR_COLOURS[gear], dash))
    speed = (trace["start_speed"] + trace["end_speed"]) / 2 / KMH
    path = line(speed, np.where(trace["gear"] >= 0, trace["force"] / 1e3, np.nan), "the cycle", INK)
    figure.add_trace(path.update(mode="lines+markers", line_width=1, marker_size=3))
    grip = machines["design"][0].phases["grip"].min() / 1e3
    figure.add_hline(grip, line={"color": GREY, "dash": "dot", "width": 1}, annotation_text="grip")
    return figure.update_layout(height=440).update_xaxes(rangemode="tozero").update_yaxes(rangemode="tozero")
