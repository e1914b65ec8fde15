"""Figures of one tractor."""

from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np

from drawbar.models.quantities import KMH, Array
from drawbar.problems.components import drive_figures
from drawbar.problems.components.theme import BLUE, GREEN, ORANGE, PALETTE, chart, line, marks, stacked, text
from drawbar.problems.tractor.chain import Chain, Tractors

_WIDEST_PULL = 2.2  # times the heaviest load


def figures(
    chain: Chain,
    load_scale: float,
    scheme: int,
    teeth: str,
    k: float,
    diameter: float,
    axle_ratio: float,
    bias_ratio: float,
    ballast: float,
    front_ballast: float,
    matching_ratio: float = 1.0,
    tyre: str | None = None,
) -> dict[str, Any]:
    chain = replace(chain, pulls=load_scale * chain.pulls)
    tractor = Tractors(scheme, k, diameter, matching_ratio, axle_ratio, bias_ratio, ballast, tyre, front_ballast)
    return {
        "Traction characteristic, at full throttle": _characteristic(chain, tractor),
        "Power flow, mean over the loads and conditions": _power_flow(chain, tractor),
        **drive_figures.figures(chain.drive, scheme, teeth, diameter, matching_ratio),
    }


def _curves(chain: Chain, tractor: Tractors, pulls: Array) -> tuple[list[Array], Array]:
    """Speed, slip, power and efficiency, each as pulls × conditions, and where they are extrapolated."""
    wheels, state = chain.working(tractor, pulls)
    slip = np.where(np.isnan(state.speed), np.nan, 100 * (1 - wheels.traction.slip_efficiency))
    curves = (state.speed / KMH, slip, state.drawbar_power / 1e3, state.drawbar_power / state.engine_power)
    return [values[0] for values in curves], chain.drive.converter.is_extrapolated(state.converter_ratio[0])


def _characteristic(chain: Chain, tractor: Tractors) -> Any:
    figure = stacked("drawbar pull [kN]", ["speed [km/h]", "slip [%]", "power [kW]", "efficiency"])
    pulls = np.linspace(0, _WIDEST_PULL * chain.pulls.max(), 160)
    curves, extrapolated = _curves(chain, tractor, pulls)
    for row, values in enumerate(curves, start=1):
        for name, curve, dashed, colour in zip(chain.field.names, values.T, extrapolated.T, cycle(PALETTE)):
            measured = line(pulls[~dashed] / 1e3, curve[~dashed], text(name), colour, legend=row == 1)
            figure.add_trace(measured, row, 1)
            if dashed.any():
                label = f"{text(name)}, extrapolated"
                figure.add_trace(line(pulls[dashed] / 1e3, curve[dashed], label, colour, "dash", row == 1), row, 1)
    for row, values in enumerate(_curves(chain, tractor, chain.pulls)[0], start=1):
        loads = marks(np.repeat(chain.pulls / 1e3, values.shape[1]), values.ravel(), "loads", legend=row == 1)
        figure.add_trace(loads.update(marker_size=7), row, 1)
    return figure.update_yaxes(rangemode="tozero")


def _power_flow(chain: Chain, tractor: Tractors) -> Any:
    _, state = chain.working(tractor, chain.pulls)
    steps = {
        "engine": state.engine_power,
        **{name: -loss for name, loss in state.losses.items()},
        "drawbar": state.drawbar_power,
    }
    powers = [float((values[0] * chain.weights).sum()) / 1e3 for values in steps.values()]
    figure = chart("power [kW]", "").add_waterfall(
        orientation="h",
        y=list(steps),
        x=powers,
        measure=["absolute", *["relative"] * len(state.losses), "total"],
        text=[f"{powers[0]:.1f}", *(f"{abs(power):.1f} ({abs(power) / powers[0]:.1%})" for power in powers[1:])],
        textposition="outside",
        decreasing_marker_color=ORANGE,
        increasing_marker_color=GREEN,
        totals_marker_color=BLUE,
        connector_line_width=0,
        cliponaxis=False,
        hoverinfo="skip",
    )
    return figure.update_yaxes(autorange="reversed").update_layout(height=340, xaxis_range=[0, 1.45 * powers[0]])
