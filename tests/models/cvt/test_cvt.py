"""Expected values are a separate implementation's, conservation of energy, and the general solver of `hmt`."""

from dataclasses import replace

import numpy as np
import pytest
from cvt_references import POINTS, agrees, design
from pytest import approx

from drawbar.models.cvt.layouts import LAYOUTS
from drawbar.models.cvt.operation import Installation, operate
from drawbar.models.cvt.trains import range_ends, trains_of
from drawbar.models.hmt.schemes import scheme
from drawbar.models.hmt.transmissions import Transmissions
from drawbar.models.hydrostatics.machines import CC, LOSSLESS, PREMIUM, STANDARD, Unit
from drawbar.models.quantities import KMH, RPM

RADIUS, RATED = 0.85, 2100 * RPM
TRACTOR = Installation(RADIUS, 680 * RATED)
NO_DRAG = replace(TRACTOR, clutch_drag=0, spin_loss=0)
SPEEDS = np.array([-9, -3, 0.01, 1, 2.5, 4, 7, 11, 17, 26, 38]) * KMH


def train(name):
    values = design(name)
    return trains_of(**values | {size: values[size] * CC for size in ("pump_size", "motor_size")})


def random_trains(layout, count=60):
    uniform = np.random.default_rng(14).uniform
    ranges = {"top_ratio": (12, 50), "pump_ratio": (0.6, 1.5), "motor_ratio": (0.3, 1.2), "k": (-4.5, -2)}
    ranges |= {"range_step": (1.6, 3.5), "second_step": (1.6, 2.8)}
    ranges |= {"pump_size": (60 * CC, 250 * CC), "motor_size": (60 * CC, 250 * CC)}
    values = {name: uniform(*ends, count) for name, ends in ranges.items()}
    return trains_of([layout] * count, motors=1 + np.arange(count) % 2, **values)


@pytest.mark.parametrize("point", POINTS)
def test_single_points(point):
    name, rpm, speed, force, *expected = point.split()
    state = operate(train(name), TRACTOR, int(rpm) * RPM, float(speed) * KMH, float(force) * 1e3, rpm == "2100")
    found = [state.engaged, state.pressure / 1e6, state.pump_stroke, state.motor_stroke, state.input_power / 1e3]
    for value, printed in zip([*found, state.efficiency, state.hydraulic_share], expected, strict=True):
        assert agrees(value.item(), printed)


@pytest.mark.parametrize(
    ("name", "swing", "ratios", "ends"),
    [
        ("G", 1.49571, [66.1627, 83.1285, 24.9982, 19.5], [6.9148, 14.0371, 29.4779, 59.84]),
        ("J", 2.05522, [312.3041, 112.8470, 31.1211, 19.6], [4.4284, 10.4068, 25.4967, 59.9174]),
    ],
)
def test_synchronous_ratios(name, swing, ratios, ends):
    trains = train(name)
    assert [trains.swing[0], *trains.ratios[0]] == approx([swing, *ratios], rel=1e-4)
    assert RADIUS * range_ends(trains, RATED)[0] / KMH == approx(ends, rel=1e-4)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_without_losses_nothing_is_lost(layout):
    state = operate(random_trains(layout), replace(NO_DRAG, pump=LOSSLESS, motor=LOSSLESS), RATED, SPEEDS, 15e3)
    solved = state.efficiency[~np.isnan(state.efficiency)]
    assert len(solved) > 200
    assert solved == approx(1, abs=1e-8)


def machine_loss(size, speed, stroke, pressure, oil):
    """The power that one machine turns into heat."""
    squeeze = pressure / oil.bulk_modulus * size * abs(speed) * (oil.dead_volume + oil.swept_volume * abs(stroke))
    flow = pressure * oil.leakage * size / oil.viscosity + squeeze
    churning = oil.churning * abs(stroke) * oil.density * size ** (2 / 3) * speed**2 / 2
    drag = size * (oil.viscous * oil.viscosity * abs(speed) + oil.friction * abs(pressure) + churning)
    return pressure * flow + drag * abs(speed), drag * np.sign(speed)


def mesh_loss(delivered, efficiency):
    """From the power that leaves a mesh on its driven side, which is negative if it flows back."""
    return delivered * (1 / efficiency - 1) if delivered > 0 else -delivered * (1 - efficiency)


def lost_in_elements(item, layout, engaged, pressure, pump_stroke, motor_stroke, speed, force, oil):
    """Worked out in powers, element by element, where the model balances torques."""
    is_input_coupled, basic = layout[0] == "I", item.basic_ratio
    meshes = (item.ranges > 1) + 2 * (is_input_coupled and speed < 0)
    shaft_power = force * abs(speed) / (oil.final_efficiency * oil.gear_efficiency**meshes)
    shaft = item.ratios[engaged] * (abs(speed) if is_input_coupled else speed) / RADIUS
    pump_shaft = ((1 + basic) * RATED - shaft) / basic if layout[:2] == "OC" else RATED
    motor_shaft = shaft
    if is_input_coupled:
        motor_shaft = (shaft - item.intercepts[engaged] * RATED) / item.slopes[engaged]
    pump_speed, motor_speed = item.pump_ratio * pump_shaft, item.motor_ratio * motor_shaft
    pump_heat, pump_drag = machine_loss(item.pump_size, pump_speed, pump_stroke, pressure, oil)
    motor_heat, motor_drag = machine_loss(item.motor_size, motor_speed, motor_stroke, pressure, oil)
    into_pump = (pump_stroke * item.pump_size * pressure + pump_drag) * pump_speed
    into_motors = item.motors * (motor_drag - motor_stroke * item.motor_size * pressure) * motor_speed
    pump_mesh = mesh_loss(into_pump, oil.gear_efficiency)
    motor_mesh = 0 if layout[:2] == "HS" else mesh_loss(into_motors, oil.gear_efficiency)

    in_set = 0
    if layout[:2] == "OC":  # the rolling power that leaves at the ring
        in_set = mesh_loss((into_pump + pump_mesh) / pump_shaft * (pump_shaft - RATED), oil.set_efficiency)
    elif is_input_coupled and (layout[:2], engaged) != ("IH", 0):  # the rolling power that leaves at the sun
        from_sun = -(into_motors + motor_mesh) / motor_shaft
        carrier = RATED if engaged % 2 else shaft
        in_set = mesh_loss(-from_sun * (motor_shaft - carrier), oil.set_efficiency)
        if engaged == 0:
            into_ring = (shaft_power / shaft - from_sun) * item.swing / basic * RATED
            in_set += mesh_loss(into_ring, oil.gear_efficiency)
    charge = oil.charge_share * (item.pump_size + item.motors * item.motor_size) * oil.charge_pressure * RATED
    gears = shaft_power - force * abs(speed) + pump_mesh + motor_mesh + in_set
    return pump_heat + item.motors * motor_heat + gears + charge


@pytest.mark.parametrize("oil", [PREMIUM, STANDARD], ids=["premium", "standard"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_elements_losses_add_up(layout, oil):
    trains, force = random_trains(layout, 20), 15e3
    state = operate(trains, replace(NO_DRAG, pump=oil, motor=oil), RATED, SPEEDS, force)
    solved = np.argwhere(~np.isnan(state.input_power))
    assert len(solved) > 60
    for row, column in solved:
        point = [values[row, column] for values in (state.pressure, state.pump_stroke, state.motor_stroke)]
        engaged, speed = int(state.engaged[row, column]) - 1, SPEEDS[column]
        lost = lost_in_elements(trains[row], layout, engaged, *point, speed, force, oil)
        assert state.input_power[row, column] == approx(force * abs(speed) + lost, rel=1e-6)


@pytest.mark.parametrize("oil", [PREMIUM, STANDARD], ids=["premium", "standard"])
def test_one_output_coupled_range_is_scheme_in5(oil):
    speed, force = np.array([-8, -2, 0.5, 3, 9, 20, 35, 48]) * KMH, np.array([10, 15, 20, 20, 15, 8, 4, 0]) * 1e3
    general = Transmissions.of(scheme("in5"), [-2.9], Unit(240 * CC, 240 * CC, 0.8, 0.33))
    single = trains_of("OC1", 42, 240 * CC, 240 * CC, 0.8, 0.33, k=-2.9)
    ours = operate(single, replace(NO_DRAG, pump=oil, motor=oil), RATED, speed, force)
    load = np.sign(speed) * force * RADIUS / (42 * oil.final_efficiency)
    theirs = general.operate(RATED, 42 * speed / RADIUS, load, oil)
    for name in ("pressure", "pump_stroke", "motor_stroke", "input_power"):
        assert getattr(ours, name) == approx(getattr(theirs, name), rel=1e-6)
