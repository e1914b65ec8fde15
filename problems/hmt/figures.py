"""Figures of one power-split transmission."""

from typing import Any

import numpy as np

from drawbar.models.hmt import schemes
from drawbar.models.hmt.duty import Duty, drive, efficiency
from drawbar.models.hmt.kinematics import Kinematics
from drawbar.models.hmt.schemes import Scheme
from drawbar.models.hmt.transmissions import Transmissions
from drawbar.models.hydrostatics.machines import CC, Losses, SpeedLimits, Unit
from drawbar.models.quantities import KMH
from drawbar.problems.components.theme import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    RED,
    chart,
    line,
    shade,
    sketch,
    stacked,
)


def figures(
    duty: Duty,
    loss_model: Losses,
    scheme: str,
    direction: int,
    k1: float,
    pump_size: float,
    motor_size: float,
    pump_ratio: float,
    motor_ratio: float,
    final_drive: float,
    top_speed: float,
    k2: float = np.nan,
) -> dict[str, Any]:
    graph, unit = schemes.scheme(scheme), Unit(pump_size * CC, motor_size * CC, pump_ratio, motor_ratio)
    limits = duty.speed_limits.scaled(unit, duty.size_exponent, duty.speed_cap)
    span = (-1 / duty.least_stroke, 1 / duty.least_stroke)
    batch = Transmissions.of(graph, [k1, k2], unit)
    return {
        f"Scheme {scheme}": draw_scheme(graph, [k1, k2]),
        "Link speeds, without load": draw_speeds(Kinematics(graph, [k1, k2], unit), duty.engine_speed, limits, span),
        "Under the duty's load": _under_load(batch, direction * final_drive, top_speed, duty, loss_model),
    }


def draw_scheme(scheme: Scheme, k: list[float] | None = None) -> Any:
    """Shafts as rails, and each element as a box whose ports rise to them. Only a dot is a joint."""
    order = [schemes.INPUT, *scheme.shafts[2:], schemes.OUTPUT]
    height = {shaft: len(order) - place for place, shaft in enumerate(order)}
    boxes = [
        (f"set {at + 1}" + (f", k {k[at]:.2f}" if k else ""), members._asdict(), BLUE)
        for at, members in enumerate(scheme.sets)
    ]
    boxes += [(f"gear × {gear.ratio:g}", {"in": gear.driving, "out": gear.driven}, GREY) for gear in scheme.gears]
    boxes.append(("hydrostatic unit", {"pump": scheme.pump, "motor": scheme.motor}, ORANGE))
    figure, start = sketch(120 + 36 * len(order)), 0.0
    joints: dict[str, list[float]] = {shaft: [] for shaft in order}
    for title, ports, colour in boxes:
        outline = {"color": colour, "width": 2}
        figure.add_shape(type="rect", x0=start, x1=start + 3, y0=-1.6, y1=0, line=outline, fillcolor="white")
        figure.add_annotation(x=start + 1.5, y=-1.15, text=title, showarrow=False, font_size=11)
        for place, (port, shaft) in enumerate(ports.items()):
            x = start + 3 * (place + 0.5) / len(ports)
            joints[shaft].append(x)
            figure.add_trace(line([x, x], [0, height[shaft]], port, colour, legend=False))
            figure.add_annotation(x=x, y=-0.4, text=port, showarrow=False, font_size=10)
        start += 3.4
    for shaft, xs in joints.items():
        left, right = (
            (-0.5 if shaft == schemes.INPUT else min(xs)),
            (start + 1.2 if shaft == schemes.OUTPUT else max(xs)),
        )
        y, name = height[shaft], {schemes.INPUT: "engine, I", schemes.OUTPUT: "out, O"}.get(shaft, shaft)
        figure.add_trace(line([left, right], [y, y], name, INK, legend=False).update(line_width=3))
        figure.add_scatter(x=xs, y=[y] * len(xs), mode="markers", marker={"color": INK, "size": 10}, showlegend=False)
        x, side = (right, "right") if shaft == schemes.OUTPUT else (left, "left")
        figure.add_annotation(x=x, y=y, text=name, showarrow=False, xanchor=side, yanchor="bottom", yshift=4)
    return figure.update_traces(hoverinfo="skip").update_yaxes(range=[-1.8, len(order) + 0.8])


def draw_speeds(design: Kinematics, engine_speed: float, limits: SpeedLimits, span: tuple[float, float]) -> Any:
    """Each speed as a share of its own limit, so that one pair of lines shows all the limits."""
    figure = chart("pump stroke / motor stroke", "speed / its limit [%]")
    control, pole = np.linspace(*span, 801), float(design.pole)
    if span[0] <= pole <= span[1]:
        control[np.abs(control - pole).argmin()] = pole  # a gap, and not a line across the pole
        figure.add_trace(line([pole, pole], [-160, 160], "pole", INK, "dot"))
    speeds = design.speeds(control) * engine_speed
    watched = {name: item for name, item in design.watched(limits).items() if name != f"shaft {schemes.INPUT}"}
    colours = [colour for colour in PALETTE if colour != RED] * len(watched)
    for (name, (row, limit)), colour in zip(watched.items(), colours, strict=False):
        figure.add_trace(line(control, 100 * (speeds @ row) / np.asarray(limit), name, colour))
    figure.add_trace(line([*span, None, *span], [100, 100, None, -100, -100], "limits", RED, "dash"))
    shade(figure, design.operable(engine_speed, limits, span), "operable", GREEN)
    return figure.update_layout(xaxis_range=span, yaxis_range=[-160, 160], height=420)


def _under_load(batch: Transmissions, final_drive: float, top_speed: float, duty: Duty, losses: Losses) -> Any:
    figure = stacked("vehicle speed [km/h]", ["efficiency", "pressure [MPa]", "circulating power [kW]"])
    end = np.fmax(top_speed * KMH, duty.work_speed)
    speed = np.union1d(np.linspace(-duty.reverse_speed, end, 300), duty.speeds[duty.speeds <= end])
    speed = speed[np.abs(speed) > 1e-6]
    state = drive(batch, np.array([final_drive]), speed, duty, losses)
    curves = [efficiency(state, speed, duty), np.abs(state.pressure) / 1e6, state.circulating_power / 1e3]
    for row, values in enumerate(curves, start=1):
        figure.add_trace(line(speed / KMH, values[0], "design", BLUE, legend=False), row, 1)
    for row, limit in ((2, duty.pressure_limit / 1e6), (3, duty.circulation_limit / 1e3)):
        figure.add_trace(line(speed[[0, -1]] / KMH, [limit] * 2, "limit", RED, "dash", legend=row == 2), row, 1)
    shade(figure, [(duty.slow_speed / KMH, duty.work_speed / KMH)], "efficiency is averaged here", GREY)
    return figure.update_yaxes(rangemode="tozero")
