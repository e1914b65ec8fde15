"""Expected values are a separate implementation's, and Willans lines that are made up here."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from drawbar.models.fuel import FuelModel
from drawbar.models.quantities import RPM

RATED = 2100 * RPM, 680


def truth(rpm, torque):
    n, t = np.asarray(rpm) / 2100, np.asarray(torque) / 680
    return 0.9 * n + 0.7 * n**3 + 7.6 * n * t


def test_the_usual_shape():
    rates = FuelModel.from_bsfc(*RATED, 225).rate(np.array([2100, 1400, 1800]) * RPM, [680, 800, 200])
    assert rates == approx([9.34624, 6.67146, 3.15432], rel=1e-5)


def test_columns_of_tables_are_paired_by_position():
    fuel = FuelModel.from_bsfc(*RATED, 225)
    speed, torque = pd.Series([2100 * RPM, 1400 * RPM], index=[1, 0]), pd.Series([680, 800])
    assert fuel.rate(speed, torque) == approx([9.34624, 6.67146], rel=1e-5)
    assert fuel.bsfc(speed, torque)[0] == approx(225)


def test_one_point_gives_the_usual_shape_through_it():
    fuel = FuelModel.fitted(*RATED, 1400 * RPM, 800, 7.0)
    assert fuel.coefficients == approx(np.array([0.06, 0.13, 0.81]) * 9.34624 * 7.0 / 6.67146, rel=1e-5)


def test_enough_points_recover_their_line():
    rpm, torque = np.array([2100, 1400, 1700, 2100, 1000, 900]), np.array([680, 800, 270, 60, 400, 20])
    fuel = FuelModel.fitted(*RATED, rpm * RPM, torque, truth(rpm, torque))
    assert fuel.correction is None
    assert fuel.coefficients == approx([0.9, 0.7, 7.6], rel=0.02)


def test_a_map_is_met_at_every_row_and_held_beyond():
    random = np.random.default_rng(15)
    rpm, torque = np.repeat([1000, 1500, 2100], 4), random.uniform(50, 800, 12)
    rate = truth(rpm, torque) * random.uniform(0.9, 1.1, 12)
    fuel = FuelModel.fitted(*RATED, rpm * RPM, torque, rate)
    line = FuelModel(*RATED, fuel.coefficients)
    assert fuel.rate(rpm * RPM, torque) == approx(rate, rel=1e-12)
    corner = 8 + torque[8:].argmax()
    held = rate[corner] / line.rate(2100 * RPM, torque[corner])
    assert fuel.rate(2300 * RPM, 900) == approx(held * line.rate(2300 * RPM, 900))
    ratios = fuel.rate(np.array([1000, 1250, 1500]) * RPM, 300) / line.rate(np.array([1000, 1250, 1500]) * RPM, 300)
    assert ratios[1] == approx(ratios[[0, 2]].mean())


def test_a_point_without_fuel_is_refused():
    with pytest.raises(ValueError, match="positive"):
        FuelModel.fitted(*RATED, 150, 300, 0)
