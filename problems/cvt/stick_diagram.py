"""The stick diagram of a layout. The engine's shaft is on top, the suns' in the middle, and the axle's below."""

from typing import Any

from drawbar.models.cvt.layouts import GEARED_NEUTRAL, HYDROSTATIC, OUTPUT_COUPLED
from drawbar.models.hydrostatics.machines import CC
from drawbar.problems.components.theme import BLUE, GREY
from drawbar.problems.cvt.symbols import PIN, RADIUS, RING, Drawing

# Heights of the shafts.
_ENGINE, _PUMP, _MOTOR, _SUNS, _OUTPUT = 4.4, 3.1, 1.2, 0.0, -3.3
_CLUTCH_TOP, _CLUTCH_BOTTOM = -1.1, -2.0
_ENGINE_WIDTH = 2.0
_BAY = 3.1  # the width for one planetary set
_RANGE_BAY = 2.0  # and for one range's clutch and gear
_ARM = 0.6  # from a set to where its carrier turns up
_OUTLET = 1.2  # from a set to where its output turns down
_KEY = "i: gear ratio · k: −ring / sun teeth · C: range clutch<br>r: range shaft / wheel speed · ●: joint"


def stick_diagram(train: Any) -> Any:
    """`train` is one record of `Trains`."""
    drawing = Drawing(height=380)
    drawing.box(-_ENGINE_WIDTH, _ENGINE, _ENGINE_WIDTH, "engine")
    if train.family == HYDROSTATIC:
        outlets = _hydrostatic(drawing, train)
    elif train.family == OUTPUT_COUPLED:
        outlets = _output_coupled(drawing, train)
    else:
        outlets = _input_coupled(drawing, train)
    _to_the_axle(drawing, train, outlets)
    key = {"x": 0.5, "y": 0, "xref": "paper", "yref": "paper", "yanchor": "top", "font": {"size": 10, "color": GREY}}
    return drawing.figure.add_annotation(text=_KEY, showarrow=False, **key).update_layout(margin_b=34)


def _unit(drawing: Drawing, train: Any, x: float, motor_height: float) -> float:
    """The pump, driven from the left, and the motors under it. Returns the x of the last motor."""
    is_variable, motors = train.family <= OUTPUT_COUPLED, int(train.motors)
    last = x + (motors - 1) * 3 * RADIUS
    drawing.oil_lines(x, _PUMP, motor_height)
    if motors > 1:
        branch = motor_height + 1.9 * RADIUS
        drawing.oil_branch(x, last, branch, motor_height)
    drawing.machine(x, _PUMP, is_variable=True, is_pump=True)
    drawing.label(x + 1.3 * RADIUS, _PUMP, f"pump<br>{train.pump_size / CC:.3g} cm³", "left")
    for place in {x, last}:
        drawing.machine(place, motor_height, is_variable, is_pump=False)
    count = f"{motors} motors of" if motors > 1 else "motor"
    drawing.label(x - 1.2 * RADIUS, motor_height, f"{count}<br>{train.motor_size / CC:.3g} cm³", "right")
    return last


def _pump_drive(drawing: Drawing, train: Any, x: float, pump_x: float) -> None:
    drawing.gear_pair(x, _ENGINE, _PUMP, f"i {train.pump_ratio:.3g}", "left")
    drawing.shaft((x, _PUMP), (pump_x, _PUMP))


def _motor_drive(drawing: Drawing, train: Any, motor_x: float, x: float) -> None:
    drawing.shaft((motor_x, _MOTOR), (x, _MOTOR))
    drawing.gear_pair(x, _MOTOR, _SUNS, f"i {train.motor_ratio:.3g}", "left")


def _hydrostatic(drawing: Drawing, train: Any) -> dict[int, float]:
    """Each of the three families returns the x at which each range leaves for the axle."""
    gear, pump = 0.8, 2.6
    outlets = _side_by_side(train, pump + 3)
    drawing.shaft((0, _ENGINE), (gear, _ENGINE))
    drawing.shaft((pump, _SUNS), (max(outlets.values()), _SUNS))
    _pump_drive(drawing, train, gear, pump)
    _unit(drawing, train, pump, _SUNS)
    return _from_the_suns(drawing, outlets)


def _output_coupled(drawing: Drawing, train: Any) -> dict[int, float]:
    set_x, ring_turn, gear, pump = 1.4, 2.2, 3.4, 5.4
    motor_gear = pump + (train.motors - 1) * 3 * RADIUS + 1.2
    outlets = _side_by_side(train, motor_gear + 1.6)
    drawing.shaft((0, _ENGINE), (set_x - _ARM, _ENGINE))
    drawing.shaft((set_x, _SUNS), (max(outlets.values()), _SUNS))
    drawing.planetary(set_x, _SUNS, f"k {-train.basic_ratio:.2f}")
    _carrier_from_engine(drawing, set_x)
    drawing.stroke((set_x, RING), (ring_turn, RING), (ring_turn, _ENGINE), (gear, _ENGINE), colour=BLUE)
    _name_members(drawing, set_x)
    _pump_drive(drawing, train, gear, pump)
    _motor_drive(drawing, train, pump, motor_gear)
    drawing.joint(motor_gear, _SUNS)
    _unit(drawing, train, pump, _MOTOR)
    return _from_the_suns(drawing, outlets)


def _side_by_side(train: Any, first: float) -> dict[int, float]:
    return {number: first + (number - 1) * _RANGE_BAY for number in range(1, train.ranges + 1)}


def _from_the_suns(drawing: Drawing, outlets: dict[int, float]) -> dict[int, float]:
    for x in outlets.values():
        drawing.joint(x, _SUNS)
        drawing.stroke((x, _SUNS), (x, _CLUTCH_TOP))
    return outlets


def _input_coupled(drawing: Drawing, train: Any) -> dict[int, float]:
    gear, pump, motor_gear = 0.4, 2.2, 3.2
    first = motor_gear + (2.4 if train.family == GEARED_NEUTRAL else 2)
    second = first + (_BAY if train.family == GEARED_NEUTRAL else _BAY - _OUTLET)
    third = second + _BAY + (_RANGE_BAY / 2 if train.ranges > 3 else 0)
    last = third if train.ranges > 2 else second
    drawing.shaft((0, _ENGINE), (last if train.ranges > 2 else last - _ARM, _ENGINE))
    drawing.shaft((motor_gear, _SUNS), (last, _SUNS))
    _pump_drive(drawing, train, gear, pump)
    drawing.joint(gear, _ENGINE)
    _motor_drive(drawing, train, pump, motor_gear)
    _unit(drawing, train, pump, _MOTOR)

    if train.family == GEARED_NEUTRAL:
        drawing.gear_pair(first, _ENGINE, RING, f"i {train.swing / train.basic_ratio:.3g}", "left")
        outlets = {1: _set_with_carrier_out(drawing, first, f"Z, k {-train.basic_ratio:.2f}")}
    else:
        outlets = _from_the_suns(drawing, {1: first})

    drawing.planetary(second, _SUNS, f"B, k {-train.basic_ratio:.2f}")
    _carrier_from_engine(drawing, second)
    _name_members(drawing, second)
    outlets[2] = second + _OUTLET
    drawing.stroke((second, RING), (outlets[2], RING), (outlets[2], _CLUTCH_TOP), colour=BLUE)
    if train.ranges > 3:
        outlets[4] = outlets[2] + _RANGE_BAY
        drawing.stroke((outlets[2], _CLUTCH_TOP), (outlets[4], _CLUTCH_TOP), colour=BLUE)
        drawing.joint(outlets[2], _CLUTCH_TOP)
    if train.ranges > 2:
        drawing.stroke((third, _ENGINE), (third, RING), colour=BLUE)
        outlets[3] = _set_with_carrier_out(drawing, third, f"A, k {-train.second_basic_ratio:.2f}")
    return outlets


def _set_with_carrier_out(drawing: Drawing, x: float, words: str) -> float:
    drawing.planetary(x, _SUNS, words)
    drawing.joint(x, _ENGINE)
    drawing.stroke((x - _ARM / 3, PIN), (x + _OUTLET, PIN), (x + _OUTLET, _CLUTCH_TOP), colour=BLUE)
    return x + _OUTLET


def _carrier_from_engine(drawing: Drawing, x: float) -> None:
    drawing.stroke((x - _ARM, _ENGINE), (x - _ARM, PIN), (x + _ARM / 3, PIN), colour=BLUE)
    drawing.joint(x - _ARM, _ENGINE)


def _name_members(drawing: Drawing, x: float) -> None:
    """On one set, as all are drawn alike."""
    drawing.label(x, PIN / 4, "sun", "left", GREY)
    drawing.label(x - _ARM / 3, RING + 0.3, "ring", "left", GREY)
    drawing.label(x - _ARM, (PIN + RING) / 2, "carrier", "right", GREY)


def _to_the_axle(drawing: Drawing, train: Any, outlets: dict[int, float]) -> None:
    for number, x in outlets.items():
        if train.ranges > 1:
            drawing.clutch(x, _CLUTCH_TOP, _CLUTCH_BOTTOM, f"C{number}")
        else:
            drawing.stroke((x, _CLUTCH_TOP), (x, _CLUTCH_BOTTOM))
        drawing.gear_pair(x, _CLUTCH_BOTTOM, _OUTPUT, f"r {train.ratios[number - 1]:.3g}", "left")
        drawing.joint(x, _OUTPUT)
    has_shuttle = train.family >= GEARED_NEUTRAL
    end = max(outlets.values()) + 1.9
    axle = end + (_ENGINE_WIDTH + 0.5 if has_shuttle else 0)
    drawing.shaft((min(outlets.values()), _OUTPUT), (axle, _OUTPUT))
    if has_shuttle:
        drawing.box(end, _OUTPUT, _ENGINE_WIDTH, "shuttle<br>F / R")
    drawing.wheel(axle, _OUTPUT)
    drawing.label(axle + 0.25, _OUTPUT + 1.15, "axle")
