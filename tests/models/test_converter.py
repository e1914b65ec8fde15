"""Expected values are the 2016 paper's Tables 2 and 3, and an independent calculation on the illustrative tables."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from drawbar import problems
from drawbar.models import double_flow, matching, planetary, torque_converter
from drawbar.models.double_flow import characteristic, survey
from drawbar.models.engine import Engine, rated_speed
from drawbar.models.quantities import RPM
from drawbar.models.torque_converter import PER_LAMBDA, Converter

DRIVE = problems.get("converter").values["drive"]
ENGINE, CONVERTER = DRIVE.engine, DRIVE.converter
CUT = Converter(CONVERTER.speed_ratios[5:], CONVERTER.coefficients[5:], CONVERTER.torque_ratios[5:])


def test_table_2_converter_ratio():
    overall = [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95]
    printed = [-0.5, -0.35, -0.2, -0.05, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 0.925]
    assert double_flow.converter_ratio(1, 2, overall) == approx(printed, abs=1e-12)


def test_table_3_planet_speed():
    speed = planetary.planet_speed(2250, 0, [1.5, 1.6, 1.7, 1.8, 1.9, 2, 2.2, 1.75])
    assert -speed == approx([9000, 7500, 6428.6, 5625, 5000, 4500, 3750, 6000], abs=0.05)


@pytest.mark.parametrize(
    ("scheme", "expected"),
    {
        1: (0.8000, 1.1168, 0.6277, 1, 0),
        2: (0.9000, 1.0552, 0.2966, 1, 0),
        3: (0.5500, 1.3076, 1.6538, 1, 0.6538),
        4: (0.1000, 1.8885, 4.7771, 1, 3.7771),
        5: (0.7857, 1.1025, 0.5513, 2.0408, 0.6538),
        6: (0.1429, 1.5924, 3.1847, 2.0408, 3.7771),
        7: (0.7778, 1.1240, 0.6667, 1.2346, 0),
        8: (0.8750, 1.0620, 0.3333, 1.5625, 0),
        9: (0.6087, 1.2790, 1.5000, 0.7561, 0.3043),
        10: (0.4375, 1.5580, 3.0000, 0.3906, 0.8750),
        11: (0.8696, 1.0784, 0.4216, 0.7561, 0.3043),
        12: (0.6250, 1.3137, 1.6863, 0.3906, 0.8750),
    }.items(),
)
def test_each_scheme_at_one_point(scheme, expected):
    at = characteristic(CONVERTER, scheme, 2, 0.7)
    found = (at.speed_ratio, at.torque_ratio, at.pump_torque, at.pump_speed**2, at.circulating_power)
    assert found == approx(expected, abs=1e-4)


@given(st.integers(1, 12), st.floats(1.5, 4.5), st.floats(0.83, 0.95))
def test_all_loss_is_the_converters_and_planets_follow_its_slip(scheme, k, ratio):
    at = characteristic(CONVERTER, scheme, k, ratio)
    converter_efficiency = ratio * CONVERTER.at(ratio)[1]
    assert 1 - at.efficiency == approx(at.pump_torque * at.pump_speed * (1 - converter_efficiency))
    factor = [2 * k / (k**2 - 1)] * 2 + [2 / (k - 1), 2 * k / (k - 1)] * 2
    assert at.planet_speed == approx(factor[(scheme - 1) % 6] * at.pump_speed * (1 - ratio))
    assert double_flow.converter_ratio(scheme, k, at.speed_ratio) == approx(ratio)


def test_stall_points():
    stall = double_flow.converter_ratio(range(13), 3, 0)
    assert stall == approx([0, -1 / 3, -3, 1 / 4, 3 / 4, 1 / 4, 3 / 4, 0, 0, 0, 0, -np.inf, -np.inf])
    assert survey(CONVERTER, [5, 8, 6, 7], 3).pump_speed == approx([4, 4, 4 / 3, 4 / 3])
    assert np.isnan(survey(CONVERTER, [1, 2, 11, 12], 1.99).stall_ratio).all()


def test_no_two_schemes_are_described_alike():
    assert len({double_flow.members(scheme) for scheme in double_flow.SCHEMES}) == 13
    assert double_flow.members(7) == "input on carrier, pump on ring, turbine and output on sun"
    assert double_flow.members(5) == "input and turbine on carrier, pump on sun, output on ring"


@pytest.mark.parametrize(
    ("scheme", "k", "point", "efficiency", "rest", "useful"),
    [
        (0, 2, 0.6217, 0.8395, (2.6333, 0.3695, 3.2270, 1.3291, 1911.7), 0.4763),
        (1, 2, 0.5884, 0.9052, (4.6556, 0.3297, 2.2807, 2.8607, 1411.1), 0.5248),
        (1, 3, 0.5960, 0.8901, (3.9665, 0.3404, 2.5034, 2.2825, 1559.6), 0.5379),
        (1, 4, 0.6008, 0.8805, (3.6262, 0.3466, 2.6427, 2.0183, 1640.7), 0.5315),
        (7, 3, 0.6360, 0.8673, (4.1872, 0.3368, 2.6702, 1.9814, 1652.5), 0.5310),
    ],
)
def test_matching_by_diameter(scheme, k, point, efficiency, rest, useful):
    found, diameter = survey(CONVERTER, scheme, k), matching.match_diameter(ENGINE, CONVERTER, scheme, k)
    lowest = ENGINE.speed_under(matching.engine_load(found.peak_coefficient, CONVERTER.density, diameter)) / RPM
    assert (found.design_point, found.useful_range) == approx((point, useful), abs=0.002)
    assert found.efficiency == approx(efficiency, abs=2e-4)
    coefficient = 1e6 * found.design_coefficient / PER_LAMBDA
    assert (coefficient, diameter, found.stall_ratio, found.transparency, lowest) == approx(rest, rel=0.002)


def test_matching_by_gear():
    assert matching.match_gear(ENGINE, CONVERTER, 1, 2, 0.38) == approx(1.2755, abs=0.002)


def test_matching_by_planetary_characteristic():
    assert matching.match_planetary(ENGINE, CONVERTER, 1, 0.335).roots == approx([2.414], abs=0.02)
    none = matching.match_planetary(ENGINE, CONVERTER, 1, 0.36)
    assert none.roots == ()
    assert none.diameters == approx((0.3206, 0.3488), abs=1e-4)


def test_crossover_with_the_bare_converter():
    found = [double_flow.crossover(CONVERTER, 1, k) for k in (1.5, 2, 3, 4)]
    assert found == approx([0.543, 0.522, 0.496, 0.481], abs=0.002)


def test_where_the_papers_conclusions_fail():
    assert survey(CONVERTER, [5, 11, 12], 2).efficiency == approx([0.872, 0.955, 0.887], abs=1e-3)
    assert survey(CONVERTER, 4, 2).stall_ratio == approx(2.56, abs=0.005)
    ten = survey(CONVERTER, 10, 2)
    assert (ten.stall_ratio, ten.efficiency) == approx((7.7, 0.73), rel=0.007)


def test_extrapolation_only_on_request():
    assert np.isnan(survey(CUT, 1, 2).stall_ratio)
    assert survey(CUT.extrapolated(), 1, 2).stall_ratio == approx(2.1295, rel=0.002)
    assert np.array_equal(CUT.extrapolated().at([0, 0.33]), CUT.at([0, 0.33]))
    assert np.isnan(CUT.extrapolated().at(-0.51)).all()


def test_extrapolation_refuses_to_cross_zero():
    with pytest.raises(ValueError, match="zero"):
        Converter(np.array([0, 0.2, 0.8]), np.array([1e-3, 2e-3, 1e-3]), np.array([2, 1.8, 1])).extrapolated()


def test_design_point_stops_where_the_stator_freewheels():
    ratios, coefficients = np.array([0, 0.5, 0.9, 1]), np.array([3e-3, 3e-3, 2e-3, 4e-4])
    found = survey(Converter(ratios, coefficients, np.array([2, 1.5, 1, 1])), 0, 2)
    assert (found.design_point, found.efficiency) == approx((0.9, 0.9))


def test_unit_conventions():
    # One converter, lambda = 3.5e-6 min²/m and D = 0.34 m, in each convention.
    same = [
        3.5e-6 * PER_LAMBDA,
        torque_converter.coefficient_from_torque(135.170, 1000 * RPM, 0.34),
        torque_converter.coefficient_from_torque(540.682, 2000 * RPM, 0.34),
        torque_converter.coefficient_from_k_factor(9.00716, 0.34),
    ]
    assert same == approx([3.12991e-3] * 4, rel=1e-5)


def test_tooth_sets():
    sets = planetary.tooth_sets()
    assert len(sets) == 369
    assert (30, 24, 78) in sets
    assert (np.diff([ring / sun for sun, _, ring in sets]) >= 0).all()
    assert all((sun + ring) % 4 == 0 for sun, _, ring in planetary.tooth_sets(4))


def test_rated_speed_of_a_constant_power_engine():
    speed = np.array([1400.0, 1800, 2000, 2200])
    assert rated_speed(speed, np.array([100, 100, 99.5, 60]) / speed) == 2000


@given(st.lists(st.floats(50, 1000), min_size=3, max_size=7), st.floats(0.005, 0.1))
def test_engine_speed_is_the_highest_crossing(torques, load):
    engine = Engine(np.linspace(80, 240, len(torques) + 1), np.array([*torques, 0]), 200)
    dense = np.linspace(80, 240, 160_001)
    carried = dense[engine.full_load(dense) >= load * dense**2]
    assert engine.speed_under(load) == approx(carried.max() if carried.size else np.nan, abs=0.01, nan_ok=True)
