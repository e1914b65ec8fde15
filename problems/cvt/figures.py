"""Figures of one CVT."""

from typing import Any

import numpy as np

from drawbar.models.cvt.duty import Duties, Duty, pressure_jumps
from drawbar.models.cvt.operation import Installation
from drawbar.models.cvt.trains import Trains, is_input_coupled, range_ends, trains_of
from drawbar.models.hydrostatics.machines import CC
from drawbar.models.quantities import CREEP, KMH, RPM, Array
from drawbar.problems.components.catalogue import Machines, rated_pressure
from drawbar.problems.components.efficiency_points import Fit
from drawbar.problems.components.theme import BLUE, FAINT, GREEN, GREY, ORANGE, RED, chart, line, marks, stacked
from drawbar.problems.cvt.stick_diagram import stick_diagram

_COLOURS = {"field": BLUE, "road": ORANGE, "reverse": GREEN}
_POINTS = 240  # on each duty's curve
_LARGEST_SHARE = 2  # the hydraulic share grows without bound near a geared neutral
_LANE_HEIGHT = 0.035  # of the figure, for the strip that numbers one duty's ranges


def figures(
    installation: Installation,
    duties: Duties,
    machines: Machines,
    fits: dict[str, Fit],
    pressure_limit: float,
    layout: str,
    top_ratio: float,
    pump_size: float,
    motor_size: float,
    pump_ratio: float,
    motor_ratio: float,
    range_step: float,
    second_step: float,
    k: float,
    motors: int,
    pump: str | None = None,
    motor: str | None = None,
) -> dict[str, Any]:
    gearing = (pump_ratio, motor_ratio, range_step, second_step, k, motors)
    trains = trains_of(layout, top_ratio, pump_size * CC, motor_size * CC, *gearing)
    rating = rated_pressure(machines.pumps.chosen(pump, pump_size), machines.motors.chosen(motor, motor_size))
    limit = min(pressure_limit, float(rating))
    drawn = {
        f"Layout {layout}": stick_diagram(trains[0]),
        "Under the three duties": _under_load(trains, installation, duties, limit),
    }
    return drawn | ({"The fit to the maker's efficiency points": _fit_errors(fits)} if fits else {})


def _under_load(trains: Trains, installation: Installation, duties: Duties, pressure_limit: float) -> Any:
    figure = stacked("ground speed [km/h]", ["efficiency", "pressure [MPa]", "hydraulic share"])
    for name, duty in duties.each.items():
        checked = duty.speeds(pressure_jumps(trains, installation.wheel_radius))[0]
        speed = np.union1d(np.linspace(CREEP, duty.last_speed, _POINTS), checked[~np.isnan(checked)])
        state = duty.operate(trains, installation, speed)
        shifts = 1 + np.flatnonzero(np.diff(state.engaged[0]) != 0)
        share = np.clip(state.hydraulic_share, -_LARGEST_SHARE, _LARGEST_SHARE)
        x = np.insert(duty.direction * speed / KMH, shifts, np.nan)
        title = f"{name}, {duty.engine_speed / RPM:.0f} rpm"
        for row, values in enumerate([state.efficiency, state.pressure / 1e6, share], start=1):
            y = np.insert(values[0], shifts, np.nan)
            figure.add_trace(line(x, y, title, _COLOURS[name], legend=row == 1), row, 1)
        _mark_ranges(figure, name, _range_spans(trains, installation.wheel_radius, duty))

    span = [-duties.reverse.last_speed / KMH, max(duties.road.last_speed, duties.field.last_speed) / KMH]
    levels = [pressure_limit, pressure_limit, None, -pressure_limit, -pressure_limit]
    figure.add_trace(line([*span, None, *span], levels, "limit", RED, "dash"), 2, 1)
    for row in range(1, 4):  # room for the strips
        axis = next(figure.select_yaxes(row=row))
        axis.domain = [end * (1 - 2.5 * _LANE_HEIGHT) for end in axis.domain]
    figure.update_yaxes(range=[0, 1], row=1)
    return figure.update_xaxes(range=span, showgrid=False).update_layout(height=600)


def _range_spans(trains: Trains, radius: float, duty: Duty) -> dict[int, Array]:
    """The ground speeds, in km/h, between which each range is engaged."""
    ranges = int(trains.ranges[0])
    if is_input_coupled(trains)[0]:
        ends = np.minimum(radius * range_ends(trains, duty.engine_speed)[0, :ranges], duty.last_speed)
        spans = dict(enumerate(np.column_stack([np.r_[0, ends[:-1]], ends]), start=1))
    else:
        spans = {1 if duty.in_low_range else ranges: np.array([0, duty.last_speed])}
    return {number: duty.direction * span / KMH for number, span in spans.items() if span[0] < span[1]}


def _mark_ranges(figure: Any, duty: str, spans: dict[int, Array]) -> None:
    """A numbered strip in the duty's colour. The road has a lane of its own, as it shifts at other speeds."""
    top = 1 - (_LANE_HEIGHT if duty == "road" else 0)
    for number, (start, end) in spans.items():
        band = {"type": "rect", "x0": start, "x1": end, "yref": "paper", "layer": "below", "fillcolor": _COLOURS[duty]}
        is_even = number % 2 == 0
        figure.add_shape(y0=top - 0.9 * _LANE_HEIGHT, y1=top, opacity=0.4 if is_even else 0.2, line_width=0, **band)
        if is_even and duty == "road":
            figure.add_shape(y0=0, y1=top - _LANE_HEIGHT, opacity=0.06, line_width=0, **band)
        middle = {"x": (start + end) / 2, "y": top - 0.45 * _LANE_HEIGHT, "yref": "paper", "yanchor": "middle"}
        figure.add_annotation(text=str(number), showarrow=False, font_size=11, **middle)
    if duty == "field":
        corner = {"x": 0, "xref": "paper", "xanchor": "right", "y": top - 0.45 * _LANE_HEIGHT, "yref": "paper"}
        figure.add_annotation(
            text="range", showarrow=False, yanchor="middle", font={"size": 11, "color": GREY}, **corner
        )


def _fit_errors(fits: dict[str, Fit]) -> Any:
    figure = chart("the maker's efficiency", "fitted minus the maker's")
    figure.add_hline(y=0, line_color=FAINT, layer="below")
    for fit, colour in zip(fits.values(), (BLUE, ORANGE), strict=False):
        for column, symbol in (("total", "circle"), ("volumetric", "diamond")):
            name = f"{fit.role}, {column}: RMS {fit.rms_error(column):.4f}"
            figure.add_trace(marks(fit.table[column], fit.error(column), name, colour, symbol))
    return figure
