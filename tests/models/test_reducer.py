"""Expected values are an independent solution of the 1965 paper's equations, and integrations of the motion."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from drawbar.models.reducer import Drive, best_ratio, correction, first_guess, move

CASES = [
    (0, 60, 200, 1, 5.84804, 5.41323, True),
    (800, 60, 208, 1.25549, 7.43877, 6.19962, True),
    (2400, 20, 816, 1.72070, 16.07936, 4.07825, True),
    (800, 1, 12_480, 1.01954, 21.49086, 0.49925, False),
]


@pytest.mark.parametrize(("load", "travel", "a", "k", "ratio", "time", "trapezoid"), CASES)
def test_reference_drives(load, travel, a, k, ratio, time, trapezoid):
    drive = Drive(200, 100, 0.3, 120, load, travel)
    guess, best = first_guess(drive), best_ratio(drive)
    found = (guess**3, correction(load / 200 / guess), best, move(drive, best).time)
    assert found == approx((a, k, ratio, time), rel=1e-5)
    assert (move(drive, best).running > 0) == trapezoid
    if trapezoid:
        assert best**3 * (1 - (load / 200 / best) ** 2) ** 2 == approx(a, rel=1e-14)
    else:
        assert k * guess == approx(23.649, rel=1e-4)


def test_the_papers_chart_and_its_technical_units():
    # The chart ends at mu = 0.6, where K = (1 - 0.36)^(-2/3) = 1.3465.
    assert correction(0.6 * 1.3465) == approx(1.35, abs=0.005)
    # t = 60 S i / n + n GD0^2 / (375 M) * (i^2 + GDm^2 / GD0^2) / (i^2 - (Mc / M)^2), where 375 is rounded.
    printed = 60 * 10 * 8 / 955 + 955 * 1.2 / (375 * 20) * 2 * (64 + 400) / (64 - 16) / 2
    drive = Drive(20 * 9.81, 955 * np.pi / 30, 1.2 / 4, 480 / 4, 80 * 9.81, 20 * np.pi)
    assert move(drive, 8).time == approx(printed, rel=5e-4)


def test_the_rule_matches_brute_force_on_random_drives():
    rng = np.random.default_rng(0)
    drive = Drive(*(middle * 10 ** rng.uniform(-1, 1, 300) for middle in (200, 100, 0.3, 120, 500, 5)))
    best = best_ratio(drive)
    scanned = np.nanmin(move(drive, best * np.geomspace(0.05, 20, 4000)[:, None]).time, axis=0)
    assert move(drive, best).time == approx(scanned, rel=1e-4)
    assert (move(drive, best).time <= scanned * (1 + 1e-12)).all()
    assert 0.2 < (move(drive, best).running > 0).mean() < 0.8


@pytest.mark.parametrize(
    ("load", "travel", "ratio", "efficiency"),
    [*((load, travel, ratio, 1) for load, travel, _, _, ratio, _, _ in CASES), (800, 60, 9, 0.8), (4000, 5, 40, 0.8)],
)
def test_integrated_motion_ends_at_rest_after_the_travel(load, travel, ratio, efficiency):
    found = move(Drive(200, 100, 0.3, 120, load, travel), ratio, efficiency)

    def acceleration(torque):
        def unbalance(rate):
            passed = (load + 120 * rate / ratio) / ratio
            return torque - 0.3 * rate - (passed / efficiency if passed > 0 else passed * efficiency)

        return brentq(unbalance, -1e5, 1e5, xtol=1e-12)

    state = [0, 0]
    for torque, time in ((200, found.starting), (found.running_torque, found.running), (-200, found.braking)):
        state = solve_ivp(lambda _, y, rate: (y[1], rate), (0, time + 1e-15), state, args=(acceleration(torque),)).y[
            :, -1
        ]
        assert state[1] <= 100 + 1e-6
    assert state == approx([travel * ratio, 0], abs=1e-6)


def test_a_drive_that_cannot_start():
    assert np.isnan(move(Drive(200, 100, 0.3, 120, 800, 60), [3.9, 4.2, 4.5], 0.9).time).tolist() == [1, 1, 0]
