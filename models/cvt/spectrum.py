"""The torque and speed of each shaft and mesh of one CVT, at one point of its work."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from drawbar.models.cvt.layouts import GEARED_NEUTRAL, HYDROSTATIC, OUTPUT_COUPLED
from drawbar.models.cvt.operation import Installation, operate
from drawbar.models.cvt.teeth import Mesh
from drawbar.models.cvt.trains import Trains


class Load(NamedTuple):
    """In rad/s and N·m. Their product is positive where power flows from the engine's side toward the wheels."""

    speed: float
    torque: float


class _Set(NamedTuple):
    sun: Load
    carrier_speed: float
    ring_torque: float
    basic_ratio: float


def loads(
    trains: Trains,
    installation: Installation,
    meshes: Mapping[str, Sequence[Mesh]],
    engine_speed: float,
    speed: float,
    force: float,
    in_low_range: bool,
) -> dict[str, Load]:
    """Return the loads of the parts that carry power, by name, or nothing if the point has no solution.

    A gear pair's load is that of its first gear. A set's are those of the sun and the ring, for all the planets
    together, at their speeds relative to the carrier.

    Args:
        trains: One train.
        installation: What it is built into.
        meshes: Its teeth.
        engine_speed: In rad/s.
        speed: The rim speed, forward, in m/s.
        force: The rim force, in N.
        in_low_range: The driver's choice, if there is one.
    """
    state = operate(trains, installation, engine_speed, [speed], force, in_low_range)
    if np.isnan(state.pressure.item()):
        return {}
    train, gears, engaged = trains[0], installation.pump, int(state.engaged.item()) - 1
    wheels = Load(speed / installation.wheel_radius, force * installation.wheel_radius)
    final = float(np.prod([mesh.ratio for mesh in meshes["final drive"]]))
    output = Load(wheels.speed * final, wheels.torque / (final * gears.final_efficiency))
    step = train.ratios[engaged] / final
    range_shaft = Load(output.speed * step, output.torque / (step * (gears.gear_efficiency if train.ranges > 1 else 1)))

    inputs = {"final drive": output}
    if train.ranges > 1:
        inputs[f"range {engaged + 1}"] = range_shaft
    shafts = {"input": Load(engine_speed, state.input_power.item() / engine_speed)}
    sets, pump_side, sun_speed = _power_split(train, installation, engaged, engine_speed, range_shaft, inputs)
    shafts |= _machines(train, installation, state, pump_side * train.pump_ratio, sun_speed * train.motor_ratio)
    pump = shafts["pump"]
    inputs["pump drive"] = Load(pump_side, _through(pump, train.pump_ratio, gears.gear_efficiency))
    if train.family != HYDROSTATIC:
        inputs["motor drive"] = shafts["motor"]
    if train.family == OUTPUT_COUPLED:
        ring = inputs["pump drive"].torque
        mesh = gears.set_efficiency ** np.sign(ring * (engine_speed - sun_speed))
        sets["planetary set"] = _Set(
            Load(sun_speed, ring / (train.basic_ratio * mesh)), engine_speed, ring, train.basic_ratio
        )
    shafts |= {"range shaft": range_shaft, "output": output, "wheels": wheels}

    found = {f"shaft: {name}": load for name, load in shafts.items()}
    for name, own in sets.items():
        relative = own.sun.speed - own.carrier_speed
        found[f"mesh: {name}, sun"] = Load(relative, own.sun.torque)
        found[f"mesh: {name}, ring"] = Load(-relative / own.basic_ratio, own.ring_torque)
    for name, load in inputs.items():
        for pair in meshes[name]:
            found[f"mesh: {pair.part}"] = load
            load = Load(load.speed / pair.ratio, load.torque * pair.ratio)
    return found


def _through(driven: Load, ratio: float, efficiency: float) -> float:
    from drawbar.models.hydrostatics.elements import through_gear

    return through_gear(driven.torque, driven.speed, ratio, efficiency)


def _power_split(
    train: Any,
    installation: Installation,
    engaged: int,
    engine_speed: float,
    range_shaft: Load,
    inputs: dict[str, Load],
) -> tuple[dict[str, _Set], float, float]:
    """Return an input-coupled train's working set, and the speeds of the shafts that drive the pump and the motor.

    The gear that drives the ring of set Z is added to the `inputs`.
    """
    from drawbar.models.cvt.kernel import split

    if train.family == HYDROSTATIC:
        return {}, engine_speed, range_shaft.speed
    if train.family == OUTPUT_COUPLED:
        return {}, ((1 + train.basic_ratio) * engine_speed - range_shaft.speed) / train.basic_ratio, range_shaft.speed
    x = (range_shaft.speed / engine_speed - train.intercepts[engaged]) / train.slopes[engaged]
    from_x, from_engine = split(train, engaged, x, range_shaft.torque, installation.pump)
    sun, sets = Load(x * engine_speed, from_x), {}
    if engaged == 0 and train.family == GEARED_NEUTRAL:
        sets["set Z"] = _Set(sun, range_shaft.speed, range_shaft.torque - from_x, train.basic_ratio)
        inputs["ring drive of set Z"] = Load(engine_speed, from_engine)
    elif engaged == 2:
        sets["set A"] = _Set(sun, range_shaft.speed, from_engine, train.second_basic_ratio)
    elif engaged:
        sets["set B"] = _Set(sun, engine_speed, range_shaft.torque, train.basic_ratio)
    return sets, engine_speed, sun.speed


def _machines(
    train: Any, installation: Installation, state: Any, pump_speed: float, motor_speed: float
) -> dict[str, Load]:
    """Return what the pump takes, and what one motor gives."""
    from drawbar.models.hydrostatics.elements import friction

    pressure, pump_stroke, motor_stroke = state.pressure.item(), state.pump_stroke.item(), state.motor_stroke.item()
    pump, motor = train.pump_size, train.motor_size
    pump_loss = friction(pump, pump ** (2 / 3), pump_stroke, pump_speed, pressure, installation.pump)
    motor_loss = friction(motor, motor ** (2 / 3), motor_stroke, motor_speed, pressure, installation.motor)
    return {
        "pump": Load(pump_speed, pump_stroke * pump * pressure + pump_loss),
        "motor": Load(motor_speed, motor_stroke * motor * pressure - motor_loss),
    }
