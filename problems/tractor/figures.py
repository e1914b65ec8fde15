"""Figures of one tractor."""

from itertools import cycle
from typing import Any

import numpy as np

from drawbar.models.quantities import KMH
from drawbar.problems.components.theme import BLUE, GREEN, ORANGE, PALETTE, chart, line, marks, stacked, text
from drawbar.problems.tractor.chain import working


def figures(**given: Any) -> dict[str, Any]:
    transmission = given["transmission"]
    return {
        "Traction characteristic, at full throttle": _characteristic(given),
        "Power flow, mean over the loads and conditions": _power_flow(given),
        **transmission.figures(**{name: given[name] for name in transmission.definition.variable_names}),
    }


def _characteristic(given: dict[str, Any]) -> Any:
    figure = stacked("drawbar pull [kN]", ["speed [km/h]", "slip [%]", "drawbar power [kW]", "efficiency"])
    loads, converter = given["loads"]["pull"], given["transmission"].values["drive"].converter
    for pulls in (np.linspace(0, 2.2 * loads.max(), 160), loads):
        wheels, state = working(given, 1e3 * pulls)
        slip = np.where(np.isnan(state.speed), np.nan, 100 * (1 - wheels.traction.slip_efficiency))
        values = (state.speed / KMH, slip, state.drawbar_power / 1e3, state.drawbar_power / state.engine_power)
        beyond = converter.is_extrapolated(state.converter_ratio[0]).T
        for row, curves in enumerate(values, start=1):
            if pulls is loads:
                figure.add_trace(
                    marks(np.repeat(loads, curves.shape[2]), curves.ravel(), "loads", legend=row == 1).update(
                        marker_size=7
                    ),
                    row,
                    1,
                )
                continue
            for name, curve, dashed, colour in zip(
                given["axle"].values["field"].names, curves[0].T, beyond, cycle(PALETTE)
            ):
                figure.add_trace(line(pulls[~dashed], curve[~dashed], text(name), colour, legend=row == 1), row, 1)
                if dashed.any():
                    figure.add_trace(
                        line(pulls[dashed], curve[dashed], f"{text(name)}, extrapolated", colour, "dash", row == 1),
                        row,
                        1,
                    )
    return figure.update_yaxes(rangemode="tozero")


def _power_flow(given: dict[str, Any]) -> Any:
    _, state = working(given, 1e3 * given["loads"]["pull"])
    steps = {
        "engine": state.engine_power,
        **{name: -loss for name, loss in state.losses.items()},
        "drawbar": state.drawbar_power,
    }
    powers = [float((values[0] * given["weights"]).sum()) / 1e3 for values in steps.values()]
    figure = chart("power [kW]", "").add_waterfall(
        orientation="h",
        y=list(steps),
        x=powers,
        measure=["absolute", *["relative"] * len(state.losses), "total"],
        text=[f"{abs(power):.1f}" + f" ({abs(power) / powers[0]:.1%})" * (power < powers[0]) for power in powers],
        textposition="outside",
        decreasing_marker_color=ORANGE,
        increasing_marker_color=GREEN,
        totals_marker_color=BLUE,
        connector_line_width=0,
        cliponaxis=False,
        hoverinfo="skip",
    )
    return figure.update_yaxes(autorange="reversed").update_layout(height=340, xaxis_range=[0, 1.45 * powers[0]])
