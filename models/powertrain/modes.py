"""All that a driver knows of a transmission: its modes, each of which gives an engine speed and torque.

Speeds and forces are those at the rear wheels' rim. `design` is the place in the transmission's batch.
"""

from typing import Any

import numpy as np

from drawbar.models.compiling import by_type, called_by_kernel
from drawbar.models.cvt.kernel import State, state_at
from drawbar.models.cvt.operation import Running
from drawbar.models.lookups import cell, interpolated, on_surface
from drawbar.models.powertrain.cvts import ENGINE_SPEEDS, DesignedCvt, TabulatedCvt
from drawbar.models.powertrain.gearboxes import Powershift, WithConverter, load_key
from drawbar.models.quantities import CREEP

_load_key = called_by_kernel(load_key)
Pair = tuple[Any, Any]


@by_type
def span(transmission: Any, design: int, job: Any, mode: int) -> Pair:
    """Return the speeds below and above which a mode is of no use, or NaN if the design lacks the mode."""
    raise TypeError(transmission)


@by_type
def operate(transmission: Any, design: int, job: Any, mode: int, speed: float, force: float) -> Pair:
    """Return the engine's speed and the torque that the transmission takes, or NaN if the mode cannot do that."""
    raise TypeError(transmission)


@by_type
def idling(transmission: Any, design: int, engine_speed: float) -> Any:
    """Return the torque that the transmission takes while the tractor stands."""
    raise TypeError(transmission)


@called_by_kernel
def across_window(job: Any, step: int) -> Any:
    """Return one of the even steps across a job's window of engine speed, counted from its low end."""
    return job.lowest_engine_speed + (job.highest_engine_speed - job.lowest_engine_speed) * step / (ENGINE_SPEEDS - 1)


@span.register(Powershift)
def _span_of_gear(box: Powershift, design: int, job: Any, mode: int) -> Pair:
    is_allowed = job.gear == 0 or job.gear == box.radii.shape[1] - mode
    radius = box.radii[design, mode] if is_allowed else np.nan
    return radius * job.lowest_engine_speed, radius * job.highest_engine_speed


@operate.register(Powershift)
def _in_gear(box: Powershift, design: int, job: Any, mode: int, speed: float, force: float) -> Pair:
    radius = box.radii[design, mode]
    engine_speed = speed / radius
    return engine_speed, force * radius / box.efficiency + box.drag[design] * engine_speed


@idling.register(Powershift)
def _gearbox_drag(box: Powershift, design: int, engine_speed: float) -> Any:
    return box.drag[design] * engine_speed


@span.register(WithConverter)
def _span_with_converter(drive: WithConverter, design: int, job: Any, mode: int) -> Pair:
    gears = drive.gearbox.radii.shape[1]
    low, high = span(drive.gearbox, design, job, mode if mode < gears else mode - gears)
    if mode < gears:
        return low, high
    return 0 * low, high * drive.highest_ratio[design]


@called_by_kernel
def opened(drive: WithConverter, design: int, output_speed: float, output_torque: float) -> Pair:
    """Return the open converter's input speed and torque, or NaN if its table ends first."""
    curve = drive.curves[drive.curve[design]]
    key = _load_key(output_speed, output_torque / drive.size[design])
    if not key < curve[0, -1]:
        return np.nan, np.nan
    low, high, share = cell(curve[0], key)
    speed_ratio = curve[1, low] + share * (curve[1, high] - curve[1, low])
    torque_ratio = curve[2, low] + share * (curve[2, high] - curve[2, low])
    return output_speed / speed_ratio, output_torque / torque_ratio


@operate.register(WithConverter)
def _with_converter(drive: WithConverter, design: int, job: Any, mode: int, speed: float, force: float) -> Pair:
    box, gears = drive.gearbox, drive.gearbox.radii.shape[1]
    if mode < gears:
        locked: Pair = operate(box, design, job, mode, speed, force)
        return locked
    radius = box.radii[design, mode - gears]
    engine_speed, torque = opened(drive, design, speed / radius, force * radius / box.efficiency)
    return engine_speed, torque + box.drag[design] * engine_speed


@idling.register(WithConverter)
def _converter_drag(drive: WithConverter, design: int, engine_speed: float) -> Any:
    return idling(drive.gearbox, design, engine_speed)


@span.register(TabulatedCvt)
def _span_of_table(cvt: TabulatedCvt, design: int, job: Any, mode: int) -> Pair:
    return 0.0, cvt.highest_radius[design] * across_window(job, mode)


@operate.register(TabulatedCvt)
def _by_table(cvt: TabulatedCvt, design: int, job: Any, mode: int, speed: float, force: float) -> Pair:
    engine_speed = across_window(job, mode)
    if cvt.lost_force.lines.size:
        return engine_speed, (force + on_surface(cvt.lost_force, speed, force)) * speed / engine_speed
    power = force * speed / interpolated(speed, cvt.speeds, cvt.efficiencies)
    return engine_speed, power / engine_speed + cvt.drag * engine_speed


@idling.register(TabulatedCvt)
def _table_drag(cvt: TabulatedCvt, design: int, engine_speed: float) -> Any:
    return cvt.drag * engine_speed


@span.register(DesignedCvt)
def _span_of_range(cvt: DesignedCvt, design: int, job: Any, mode: int) -> Pair:
    """The driver cannot shift under load, and so takes the high range for a road job that is too fast for the low."""
    if mode < ENGINE_SPEEDS:
        return 0.0, cvt.high_top_speed
    needs_high_range = np.isnan(job.cone_index) and job.top_speed > cvt.low_top_speed
    return 0.0, np.nan if needs_high_range else cvt.low_top_speed


@called_by_kernel
def _designed_state(cvt: DesignedCvt, engine_speed: float, in_low_range: Any, speed: float, force: float) -> State:
    train = cvt.trains[0]
    areas = train.pump_size ** (2 / 3), train.motor_size ** (2 / 3)
    return state_at(train, areas, cvt.stroke_end, speed, force, Running(engine_speed, in_low_range, *cvt.running[2:]))


@operate.register(DesignedCvt)
def _as_designed(cvt: DesignedCvt, design: int, job: Any, mode: int, speed: float, force: float) -> Pair:
    engine_speed = across_window(job, mode % ENGINE_SPEEDS)
    state = _designed_state(cvt, engine_speed, mode >= ENGINE_SPEEDS, speed, force)
    has_stroke = abs(state.pump_stroke) <= 1 and state.motor_stroke >= cvt.least_motor_stroke
    if has_stroke and abs(state.pressure) <= cvt.pressure_limit:
        return engine_speed, (force * speed + cvt.loss_scale * (state.input_power - force * speed)) / engine_speed
    return np.nan, np.nan


@idling.register(DesignedCvt)
def _designed_drag(cvt: DesignedCvt, design: int, engine_speed: float) -> Any:
    return cvt.loss_scale * _designed_state(cvt, engine_speed, np.bool_(True), CREEP, 0.0).input_power / engine_speed
