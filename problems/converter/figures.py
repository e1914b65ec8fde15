"""Figures of the `converter` problem: the transmission's own, and its pull in each gear of a given machine."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np

from drawbar.models import double_flow, matching
from drawbar.models.engine import Engine
from drawbar.models.quantities import KMH, Array
from drawbar.problems.components import drive_figures
from drawbar.problems.components.drive import Drive
from drawbar.problems.components.theme import GREY, PALETTE, chart, line


def figures(
    drive: Drive,
    gear_ratios: Sequence[float],
    wheel_radius: float,
    axle_efficiency: float,
    scheme: int,
    teeth: str,
    k: float,
    diameter: float,
    matching_ratio: float = 1.0,
) -> dict[str, Any]:
    drawn = drive_figures.figures(drive, scheme, teeth, diameter, matching_ratio)
    if not gear_ratios:
        return drawn
    figure = chart("speed without slip [km/h]", "tractive effort [kN]")
    engines = {"solid": drive.engine} | ({} if drive.free_engine is drive.engine else {"dot": drive.free_engine})
    for dash, engine in engines.items():
        speed, torque = _output(drive, engine, scheme, k, diameter, matching_ratio)
        for gear, (ratio, colour) in enumerate(zip(sorted(gear_ratios, reverse=True), cycle(PALETTE)), start=1):
            effort = torque * ratio * axle_efficiency / wheel_radius / 1e3
            name = f"gear {gear} (ratio {ratio:g})"
            figure.add_trace(line(speed / ratio * wheel_radius / KMH, effort, name, colour, dash, dash == "solid"))
    if len(engines) > 1:
        figure.add_trace(line([None], [None], "without the pump's load", GREY, "dot"))
    figure.update_xaxes(rangemode="tozero").update_yaxes(rangemode="tozero")
    return drawn | {"Tractive effort, at full throttle": figure.update_layout(height=400)}


def _output(drive: Drive, engine: Engine, scheme: int, k: float, diameter: float, ratio: float) -> tuple[Array, Array]:
    """The transmission's output speed and torque, from stall up."""
    converter = drive.converter
    curve = double_flow.characteristic(converter, scheme, k, double_flow.working_range(converter, scheme, k))
    load = matching.engine_load(curve.coefficient, converter.density, diameter, ratio, drive.gear_efficiency)
    speed = engine.speed_under(load)
    torque = engine.full_load(speed) * ratio * drive.gear_efficiency * curve.torque_ratio
    return speed / ratio * curve.speed_ratio, np.where(torque >= 0, torque, np.nan)
