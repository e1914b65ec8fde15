"""Expected values are the slip paper's closed forms for a T-40 ploughing, and hand calculations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from drawbar.models.axle import LOCKED, OPEN, pulling
from drawbar.models.chassis import Chassis
from drawbar.models.tyres import BrixiusWheel, LinearWheel, MeasuredWheel

stiffness = st.floats(15e3, 200e3)


def linear(weak, strong, pull, bias):
    return pulling(LinearWheel(weak), LinearWheel(strong), pull, bias)


@pytest.mark.parametrize(
    ("weak", "pull", "efficiencies", "slip"),
    [
        (80_000, 12_000, (0.92500, 0.92500, 0.92500), 0.075),
        (53_500, 12_000, (0.90604, 0.91011, 0.91011), 0.11215),
        (35_500, 12_000, (0.87548, 0.89362, 0.89610), 0.16901),
        (20_000, 6_000, (0.90276, 0.92432, 0.94000), 0.150),
        (20_000, 12_000, (0.79692, 0.84706, 0.88000), 0.300),
    ],
)
def test_open_limited_slip_and_locked(weak, pull, efficiencies, slip):
    axle = linear(weak, 80_000, pull, [OPEN, 2, LOCKED])
    assert axle.slip_efficiency == approx(efficiencies, abs=1e-5)
    assert axle.slips[0, 0] == approx(slip, abs=1e-5)


@given(stiffness, stiffness, st.floats(100, 25e3), st.floats(1, 6))
def test_closed_forms_order_and_symmetry(weak, strong, pull, bias):
    axle = linear(weak, strong, pull, [OPEN, bias, LOCKED])
    free, limited, locked = axle.slip_efficiency
    assert free == approx(1 - pull * (weak + strong - pull) / (4 * weak * strong - pull * (weak + strong)))
    assert locked == approx(1 - pull / (weak + strong))
    assert free - 1e-9 <= limited <= locked + 1e-9
    assert linear(strong, weak, pull, bias).slip_efficiency == approx(limited)
    ratio = min(bias, max(weak / strong, strong / weak))
    assert axle.yaw_moment(1.4)[1] == approx(0.7 * pull * (ratio - 1) / (ratio + 1), abs=1e-4)


def test_an_immobile_tractor_has_no_number():
    assert np.isnan(linear(20e3, 80e3, [39.9e3, 40.1e3, 101e3], [OPEN, OPEN, LOCKED]).slip_efficiency).tolist() == [
        0,
        1,
        1,
    ]


def test_brixius_check_values():
    wheel, slip = BrixiusWheel.on_soil(10e3, 900e3, 0.345, 1.55), np.array(0.12)
    gross, resistance = wheel.force(slip) / 10e3, wheel.resistance(slip) / 10e3
    assert wheel.mobility == approx(57.716, abs=1e-3)
    assert (gross, resistance, 0.88 * (gross - resistance) / gross) == approx((0.56059, 0.06522, 0.77761), abs=1e-5)
    assert pulling(wheel, wheel, 2e4 * (0.56059 - 0.06522)).slips == approx([0.12, 0.12], abs=1e-5)


def test_brixius_finds_the_rising_branch_close_to_the_peak():
    wheel, slips = BrixiusWheel.on_soil(10e3, 200e3, 0.345, 1.55), np.linspace(0, 1, 100_001)
    net = 2 * (wheel.force(slips) - wheel.resistance(slips))
    found = pulling(wheel, wheel, [0.999 * net.max(), 1.001 * net.max()]).slips[0]
    assert found[0] == approx(slips[np.argmax(net >= 0.999 * net.max())], abs=1e-4)
    assert np.isnan(found[1])


def test_a_measured_table_is_never_extrapolated():
    weak, strong = (MeasuredWheel(np.array([0, 0.1, 0.4]), np.array([0, 0.4, 0.7]), scale) for scale in (5e3, 1e4))
    axle = pulling(weak, strong, [6e3, 7.1e3])
    assert axle.slips[:, 0] == approx([0.3, 0.075])
    assert np.isnan(axle.slips[:, 1]).all()


def test_weight_transfer():
    chassis = Chassis(2600, 1750, wheelbase=2, hitch_height=0.4, front_overhang=0.5)
    assert chassis.axle_loads(0, 250, 7000, 0) == approx((850 * 9.81 - 1400, 2000 * 9.81 + 1400))
    assert chassis.axle_loads(100, 0, 0, 600) == approx((975 * 9.81 - 300, 1725 * 9.81 + 300))
