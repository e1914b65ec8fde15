"""Expected values are the paper's Tables 2 and 3 with the errata, ISO 2631-1's table, and independent calculations."""

import runpy
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import quad, solve_ivp
from support import ROOT

from drawbar.models.cab import harmonic
from drawbar.models.cab.machine import Body, Link, Machine
from drawbar.models.cab.mount import papers_mount
from drawbar.models.cab.road import WAVENUMBERS, Road, daily_exposure, weighting
from drawbar.models.cab.support import SelfAdjustingSupport
from drawbar.models.cab.suspension import Suspension
from drawbar.problems.cab_mount import read_machine

MOUNT = papers_mount()
T150 = Suspension(read_machine(), stations=(5, 6))
EXAMPLE = runpy.run_path(str(ROOT / "examples" / "cab_isolation.py"))


def close(expected):
    return approx(expected, rel=1e-3)


def test_table_2_plates():
    plates = MOUNT.plates
    lengths = [plates.chord, plates.shortening, plates.rise, plates.radius, plates.neutral_shift]
    assert 1e3 * np.array(lengths) == close([50.484, 0.4836, 8.200, 42.95, 0.03106])
    assert np.degrees(plates.wrap_angle) == close(71.988)  # misprinted as 72.98
    assert (plates.shape_factor, plates.second_moment * 1e12, plates.rate) == close((0.024194, 240, 26_292e3))
    assert (plates.thrust, plates.direct_stress) == close((12_716, 70.64e6))
    assert (plates.stress_factor, plates.stress) == close((0.07303, 967.3e6))  # printed as 0.07096
    assert (MOUNT.coil_rate, plates.negative_rate, MOUNT.stiffness(0)) == close((520e3, 508.63e3, 11.369e3))
    assert MOUNT.mass == close(1.0154)


def test_table_3_coils():
    deflection = 1.3 * 3625 / MOUNT.coil_rate
    assert (deflection, MOUNT.coil_gap) == close((9.0625e-3, 2.25e-3))  # the gap is printed as 3.0
    printed = [(12, 102, 30.089, 18.914, 0.576, 332.8e3, 3016), (9, 76.5, 22.567, 15.914, 0.768, 187.2e3, 1696.5)]
    for coil, row in zip((MOUNT.outer, MOUNT.inner), printed, strict=True):
        lengths = 1e3 * np.array([coil.wire, coil.diameter, coil.pitch(deflection), coil.solid_length])
        assert (*lengths, coil.turns, coil.rate, coil.rate * deflection) == close(row)
        shared = (coil.wahl_factor, coil.stress(deflection), np.degrees(coil.helix_angle(deflection)))
        assert shared == close((1.1724, 531.48e6, 5.364))
        assert coil.turns * coil.pitch(deflection) == close(17.335e-3)
    sections = [(1e9 * coil.polar_modulus, 1e12 * coil.polar_moment) for coil in (MOUNT.outer, MOUNT.inner)]
    assert sections == [close((339.29, 2035.75)), close((143.14, 644.12))]


def test_force_law():
    deflection = np.array([0.5e-3, 1e-3, 2e-3, 4e-3, 3625 / 520e3])
    assert MOUNT.force(deflection) == close([7.012, 21.98, 107.6, 721.8, 3625])
    assert MOUNT.stiffness(deflection) / 1e3 == close([19.33, 43.21, 138.5, 517.0, 1522.7])


@given(st.floats(-0.03, 0.03))
def test_force_is_odd_invertible_and_the_integral_of_stiffness(deflection):
    force = MOUNT.force(deflection)
    assert force == -MOUNT.force(-deflection) == approx(quad(MOUNT.stiffness, 0, deflection)[0], abs=1e-6)
    assert MOUNT.deflection(force) == approx(deflection, abs=1e-12)


@given(st.floats(0.8, 3))
def test_shape_factor_is_castiglianos_integral(angle):
    integral = quad(lambda at: (np.cos(at) - np.cos(angle / 2)) ** 2, -angle / 2, angle / 2)[0]
    assert replace(MOUNT.plates, wrap_angle=angle).shape_factor == approx(integral)


def test_t150_modes_and_floor_amplitude():
    machine = T150.machine
    frequencies, shapes = machine.modes()
    assert frequencies == close([1.2157, 1.8609, 3.6279, 5.2484, 7.9461, 10.916, 11.669])
    assert shapes.T @ machine.mass @ shapes == approx(np.eye(7), abs=1e-9)
    direct = np.abs(T150.floor @ machine.response(33.33, 1000 * machine.point("engine"))[0]).max()
    assert (direct, T150.floor_amplitude(*T150.rubber).item()) == close((24.671e-9, 24.671e-9))
    assert T150.loaded(173, 90).loads == close([2099.8, 4242.3])
    assert T150.loaded(346, 100).loads == close([2399, 4841])  # the paper puts 3625 N on each


def test_damping_ratio_of_one_mass():
    machine = Machine([Body("seat", 100)], [Link("seat", "ground", 10_000, damping=500)])
    assert machine.damping_ratios() == approx([500 / (2 * np.sqrt(10_000 * 100))])


@pytest.mark.parametrize(
    ("bogie", "cab", "frequencies"),
    [
        (197.6, 100, [1.857, 3.565, 5.248, 7.717, 10.909, 11.660]),
        (197.6, 320, [1.865, 3.737, 9.044, 10.387, 11.393, 14.628]),
        (395.2, 200, [2.604, 4.951, 7.395, 9.863, 11.222, 12.925]),
        (98.8, 100, [1.323, 2.638, 5.140, 7.626, 10.847, 11.491]),
    ],
)
def test_readings_of_the_papers_planar_machine(bogie, cab, frequencies):
    machine = Machine(T150.machine.bodies[:3], T150.machine.links[:7]).with_masses({"cab": 1130})
    changes = {at: {"stiffness": 9810 * rate} for at, rate in {0: bogie, 1: bogie, 5: cab, 6: cab}.items()}
    assert machine.with_links(changes).modes()[0] == close(frequencies)


@pytest.mark.parametrize(
    ("reading", "frequencies", "force", "before", "after", "gain"),
    [
        (
            (520, 1130, 200 * 9810),
            (3.526, 7.036, 10.924),
            4.7065e5,
            (-0.002869, 0.000187, 0.000118),
            (-0.002834, 0.0001848, 2.443e-6),
            48.41,
        ),
        (
            (600, 1450, 4 * 520e3),
            (3.424, 6.692, 11.545),
            4.6810e5,
            (-0.002871, 0.000218, 0.0000971),
            (-0.002834, 0.0002154, 1.903e-6),
            51.00,
        ),
    ],
)
def test_the_papers_fifty_times(reading, frequencies, force, before, after, gain):
    assert EXAMPLE["three_masses"](*reading).modes()[0] == close(frequencies)
    assert force * EXAMPLE["three_mass_amplitudes"](*reading) == approx(before, rel=3e-3)  # three digits are given
    assert force * EXAMPLE["three_mass_amplitudes"](*reading[:2], 4 * 10.67e3) == close(after)
    assert EXAMPLE["papers_gain"](*reading) == close(gain)


@pytest.mark.parametrize(
    ("fuel", "driver", "shims", "deflections", "stiffnesses"),
    [
        (346, 130, None, (1.193, 2.056), (56.66, 145.8)),
        (346, 50, None, (-1.497, -2.493), (82.68, 208.8)),
        (0, 100, None, (-3.698, -4.660), (444.0, 695.6)),
        (346, 100, 3625, (-4.807, 4.794), (739.2, 735.0)),
    ],
)
def test_deflection_and_stiffness_under_load_mismatch(fuel, driver, shims, deflections, stiffnesses):
    deflection = MOUNT.deflection(T150.loaded(fuel, driver).loads - (shims or T150.loaded(346, 100).loads))
    assert (*(1e3 * deflection), *(MOUNT.stiffness(deflection) / 1e3)) == close((*deflections, *stiffnesses))


def test_what_load_mismatch_and_damping_leave_of_it():
    found = [
        EXAMPLE["planar_gain"](fuel, driver, damping, shims)
        for fuel, driver, shims in EXAMPLE["CASES"].values()
        for damping in (0, 400)
    ]
    assert found == close([45.24, 6.085, 8.198, 4.881, 5.615, 4.114, 1.043, 1.027, 0.6471, 0.6432])


@pytest.mark.parametrize(
    ("bodies", "links", "message"),
    [
        ([Body("cab", 0)], [Link("cab", "ground", 1)], '"cab" has mass 0'),
        ([Body("cab", 1)], [Link("cab", "frame", 1)], 'unknown body "frame"'),
        ([Body("cab", 1), Body("seat", 1)], [Link("cab", "ground", 1)], '"seat" is not supported in bounce'),
        ([Body("cab", 1, 1)], [Link("cab", "ground", 1)], '"cab" is not supported in pitch'),
        ([Body("cab", 1)], [], '"cab" is not supported'),
    ],
)
def test_faulty_machines(bodies, links, message):
    with pytest.raises(ValueError, match=message):
        Machine(bodies, links)


def test_self_adjusting_support():
    support = SelfAdjustingSupport(MOUNT.plates, 420e3, 100e3, 0, friction=0.15)
    assert support.self_locking
    assert support.first_slip() == close((6.637e-3, 3140))
    path = np.r_[np.linspace(0, 0.012, 49), np.linspace(0.012, -0.012, 97)]
    force, slider = support.follow(path)
    assert ((path - slider).max(), (path - slider).min()) == close((6.637e-3, -6.637e-3))
    assert force[:20] == approx(MOUNT.force(path[:20]), rel=1e-3)  # stuck, it is the plain mount


def test_frictionless_support_does_not_recentre():
    support = SelfAdjustingSupport(MOUNT.plates, 420e3, 100e3, 900e3, friction=0)
    tilt = 900 / (100 + 900 - 508.63)
    assert support.frictionless_tilt == close(tilt)
    assert 1 - support.follow([1e-5])[1][0] / 1e-5 == close(tilt)
    assert np.isnan(replace(support, frame_rate=300e3).frictionless_tilt)


@pytest.mark.parametrize(
    ("frequency", "excess", "roots"),
    [
        (1, 0, [0.9449]),
        (2, 0, [0.3797, 2.275, 2.549]),
        (5, 0, [0.3101, 6.593, 6.794]),
        (5, 100, [0.4599, 6.587, 6.789]),
    ],
)
def test_harmonic_balance_against_time_integration(frequency, excess, roots):
    mass, omega, base = 3625 / 9.81, 2 * np.pi * frequency, 0.3e-3
    found = harmonic.amplitudes(MOUNT, mass, frequency, base, excess)
    assert 1e3 * found == close(roots)
    coils, plate, chord, spacing = map(float, MOUNT.law)

    def motion(time, state):
        u, speed = state
        spring = (coils - 2 * plate * (chord / (spacing**2 + u**2) ** 0.5 - 1)) * u
        return speed, base * omega**2 * np.cos(omega * time) + (excess - spring - 400 * speed) / mass

    last_cycle = 14 + np.arange(64) / 64 / frequency
    for amplitude, tolerance in [(found[0], 0.01 if len(found) == 3 else 0.03), *[(top, 0.03) for top in found[2:]]]:
        lag = np.arcsin(400 * amplitude / (mass * omega * base))
        small = amplitude == found[0] and len(found) == 3
        start = (
            (float(MOUNT.deflection(excess)) - amplitude, 0)
            if small
            else (amplitude * np.cos(lag), omega * amplitude * np.sin(lag))
        )
        u = solve_ivp(motion, (0, last_cycle[-1]), start, "DOP853", last_cycle, rtol=1e-7, atol=1e-10).y[0]
        assert abs(np.fft.fft(u)[1]) / 32 == approx(amplitude, rel=tolerance)


def test_wk_against_the_standards_table():
    table = {
        0.5: 0.418,
        1: 0.482,
        2: 0.531,
        4: 0.967,
        6.3: 1.054,
        8: 1.036,
        16: 0.768,
        31.5: 0.405,
        63: 0.186,
        80: 0.132,
    }
    assert weighting(list(table)) == approx(list(table.values()), abs=0.001)
    assert daily_exposure(1, hours=2) == 0.5


def test_road_variance_is_the_spectrums_integral():
    assert Road("D").variances.sum() == close(1024e-6 * 0.1**2 * (1 / 0.05 - 1 / 10))


def test_ride_on_rubber_by_the_reduction_and_by_the_whole_machine():
    road, machine = Road(), T150.machine
    ride, spread = T150.on_road(road).linear(*T150.rubber)
    assert (ride, *spread) == close((0.3706, 0.8629e-3, 1.851e-3))
    seat = machine.response(road.frequencies, machine.road_force(WAVENUMBERS, road.speed)) @ machine.point("seat")
    assert np.sqrt(road.ride_variances @ np.abs(seat) ** 2) == approx(ride)


def test_statistical_linearisation_of_the_papers_mount():
    ride = T150.loaded(346, 100).on_road(Road())
    found = ride.linearised(MOUNT, 0)
    assert (*found.ride, *found.spread[0], *found.stiffness[0]) == close((0.3370, 3.006e-3, 3.269e-3, 295.4e3, 346.4e3))
    assert ride.linear(MOUNT.stiffness(0), 400)[0] == close(0.0926)  # the tangent stiffness would flatter it


@given(st.floats(-1500, 1500))
def test_linearisation_is_a_fixed_point_of_the_force_law(load):
    ride = T150.on_road(Road())
    found = ride.linearised(MOUNT, [load, -load / 2])
    nodes, weights = np.polynomial.hermite.hermgauss(15)
    motion = found.mean.T + np.sqrt(2) * found.spread.T * nodes
    assert MOUNT.force(motion) @ weights / np.sqrt(np.pi) == approx([load, -load / 2], abs=0.01)
    assert MOUNT.stiffness(motion) @ weights / np.sqrt(np.pi) == approx(found.stiffness[0], rel=1e-5)
    assert ride.linear(found.stiffness[0], 400)[1] == approx(found.spread[0])
