"""Figures of one converter transmission."""

from typing import Any

import numpy as np

from drawbar.models import double_flow, matching
from drawbar.models.quantities import RPM
from drawbar.models.torque_converter import PER_LAMBDA
from drawbar.problems.components.drive import Drive, characteristic_of
from drawbar.problems.components.theme import BLUE, FAINT, GREEN, GREY, INK, ORANGE, chart, line, marks, stacked


def figures(drive: Drive, scheme: int, teeth: str, diameter: float, matching_ratio: float = 1.0) -> dict[str, Any]:
    k = float(characteristic_of([teeth])[0])
    return {
        "External characteristic, without the matching gear": _external(drive, scheme, k),
        "Load parabolas on the engine curve": _load(drive, scheme, k, diameter, matching_ratio),
    }


def _external(drive: Drive, scheme: int, k: float) -> Any:
    converter = drive.converter
    figure = stacked("speed ratio, output / input", ["torque ratio", "efficiency", "λ·10⁶ [min²/m]"])

    def add(curve: double_flow.Characteristic, shown: Any, draw: Any, name: str, *style: str) -> None:
        shown = shown & (curve.torque_ratio > 0)
        values = (curve.torque_ratio, curve.efficiency, 1e6 * curve.coefficient / PER_LAMBDA)
        for row, y in enumerate(values if shown.any() else (), start=1):
            figure.add_trace(draw(curve.speed_ratio[shown], y[shown], name, *style, legend=row == 1), row, 1)

    curves = [(0, "bare converter", GREY)]
    if scheme != 0:
        curves.append((scheme, f"scheme {scheme}", BLUE))
    for number, name, colour in curves:
        ratios = double_flow.working_range(converter, number, k)
        curve, beyond = double_flow.characteristic(converter, number, k, ratios), converter.is_extrapolated(ratios)
        add(curve, ~beyond, line, name, colour)
        add(curve, beyond | np.r_[False, beyond[:-1]], line, f"{name}, extrapolated", colour, "dash")
    design_point = double_flow.survey(converter, [scheme], k).design_point
    add(double_flow.characteristic(converter, scheme, k, design_point), np.array([True]), marks, "best_speed_ratio")
    return figure.update_yaxes(rangemode="tozero")


def _load(drive: Drive, scheme: int, k: float, diameter: float, ratio: float) -> Any:
    engine, converter = drive.engine, drive.converter
    figure = chart("engine speed [rpm]", "torque at the engine [N·m]")
    speed, found = np.linspace(0, 1.03 * drive.free_engine.high_idle, 80), double_flow.survey(converter, scheme, k)

    def parabola(coefficient: Any, name: str, colour: str, extrapolated: Any, legend: bool = True) -> None:
        load = matching.engine_load(coefficient, converter.density, diameter, ratio, drive.gear_efficiency)
        name, dash = (f"{name}, extrapolated", "dash") if extrapolated else (name, "solid")
        if np.isfinite(load):
            figure.add_trace(line(speed / RPM, load * speed**2, name, colour, dash, legend))

    ratios = double_flow.working_range(converter, scheme, k)[::25]
    others = double_flow.characteristic(converter, scheme, k, ratios).coefficient
    for place, (coefficient, at) in enumerate(zip(others, ratios, strict=True)):
        parabola(coefficient, "other speed ratios", FAINT, converter.is_extrapolated(at), place == len(ratios) - 1)
    parabola(found.peak_coefficient, "heaviest load", ORANGE, converter.is_extrapolated(ratios[0]))
    parabola(found.design_coefficient, "design point", BLUE, converter.is_extrapolated(found.design_point))
    free = drive.free_engine
    figure.add_trace(line(free.speed / RPM, free.torque, "full load", INK, "solid" if free is engine else "dot"))
    if free is not engine:
        figure.add_trace(line(engine.speed / RPM, engine.torque, "less the pump's load", INK))
    figure.add_trace(marks([engine.rated_speed / RPM], [engine.rated_torque], "rated point", INK, "diamond"))
    peak = np.array(engine.peak_torque_speeds)
    figure.add_trace(marks(peak / RPM, engine.full_load(peak), "peak torque", GREEN, "square"))
    return figure.update_layout(
        xaxis_range=[0.7 * engine.speed[0] / RPM, speed[-1] / RPM],
        yaxis_range=[0, 1.25 * free.torque.max()],
        height=400,
    )
