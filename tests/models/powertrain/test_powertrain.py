"""Expected values are a separate implementation's, the balance of power, and a search by brute force."""

import math

import numpy as np
import pytest
from pytest import approx

from drawbar import problems
from drawbar.models.powertrain.gearboxes import WithConverter, open_curves
from drawbar.models.powertrain.jobs import Jobs
from drawbar.models.powertrain.transmission import Tasks
from drawbar.models.quantities import RPM
from drawbar.models.tyres import LAWS, BrixiusWheel, Grip, mobility_number
from drawbar.optimizer import solve

PROBLEM = problems.get("powertrain")
WHEELS = PROBLEM.values["wheels"]


@pytest.mark.parametrize(
    ("law", "scale", "slip", "expected"),
    [
        ("bias", 1, 0.12, (0.54912, 0.07701)),
        ("radial", 1, 0.12, (0.61605, 0.06680)),
        ("radial_2003", 1, 0.12, (0.50389, 0.07244)),
        ("radial_2003", 1, -0.03, (-0.12795, 0.06503)),
        ("radial_2003", 2, 0.12, (0.31598, 0.06750)),
    ],
)
def test_tyres_on_soil(law, scale, slip, expected):
    grip = Grip.on_soil(LAWS[law], mobility_number(30e3, 900e3, 0.65, 1.91, 0.2), scale)
    assert (grip.gross(slip), grip.resistance(slip)) == approx(expected, abs=1e-5)
    assert grip.slip(grip.gross(slip)) == approx(slip)


def test_a_tyre_on_the_road():
    grip = Grip.on_road(30e3, 0.65, 1.91)
    assert (grip.gross(0.05), grip.resistance(0.05)) == approx((0.57419, 0.02), abs=1e-5)


def test_a_braked_wheel_cannot_hold_more_than_its_load():
    assert -1 < BrixiusWheel.on_soil(30e3, 900e3, 0.65, 1.91).force(np.array(-0.3)) / 30e3 < 0


def on(cone_index, is_driven, hitch_load, overhang):
    cone_index, *others = np.atleast_1d(*np.broadcast_arrays(cone_index, is_driven, hitch_load, overhang))
    none = np.zeros(len(cone_index))
    return Jobs(none, none, none, cone_index, *others, none, none, none)


@pytest.mark.parametrize(
    ("pull", "soil", "hitch", "expected"),
    [
        (40, 1200, (8, 1.0), (0.10025, 0.11790, 25860.5, 71410.5, 46451.1)),
        (0, 1200, (0, 0), (-0.00376, 0.01592, 36004.9, 53266.1, 4841.2)),
        (20, 450, (0, 0), (0.07111, 0.08932, 31350.9, 57920.1, 29074.9)),
        (6, math.nan, (20, 0.7), (0.00852, 0, 30845.4, 78425.6, 8185.4)),
    ],
)
def test_the_chassis(pull, soil, hitch, expected):
    found = WHEELS.pulling(on(1e3 * soil, not math.isnan(soil), 1e3 * hitch[0], hitch[1]), 1e3 * pull, 600, 1000)
    assert [values.item() for values in vars(found).values()] == approx(expected, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("law", LAWS)
def test_the_power_at_the_rims_is_the_pulls_and_the_losses(law):
    random, wheels = np.random.default_rng(3), WHEELS._replace(law=LAWS[law], lead=0.04)
    soil = np.where(random.random(300) < 0.2, np.nan, random.uniform(300e3, 1800e3, 300))
    jobs, pull = on(soil, random.random(300) < 0.7, random.uniform(0, 15e3, 300), 1.0), random.uniform(2e3, 60e3, 300)
    state = wheels.pulling(jobs, pull, random.uniform(0, 1500, 300), random.uniform(0, 3000, 300))
    lost = 0
    for tyre, load, slip, drives in (
        (wheels.front, state.front_load, state.front_slip, jobs.front_is_driven),
        (wheels.rear, state.rear_load, state.rear_slip, True),
    ):
        on_soil = Grip.on_soil(LAWS[law], wheels.mobility(tyre, load, soil))
        on_road = Grip.on_road(load / 2, tyre.width, tyre.diameter)
        grip = Grip(*(np.where(np.isnan(soil), *pair) for pair in zip(on_road, on_soil, strict=True)))
        lost += load * (grip.resistance(slip) + drives * grip.gross(slip) * slip / (1 - slip))
    solved = ~np.isnan(state.rim_force)
    assert 200 < solved.sum() < 300
    assert (state.rim_force / (1 - state.rear_slip))[solved] == approx((pull + lost)[solved], rel=1e-7)


def test_the_open_converter():
    converter = problems.get("converter").values["drive"].converter
    curves = open_curves(converter, np.array([0, 1, 3, 7]), np.full(4, 2.0))
    batch = WithConverter(None, curves, np.arange(4), np.full(4, converter.density * 0.34**5))
    speed, torque = batch.opened(np.arange(4), np.full(4, 1200 * RPM), np.full(4, 700.0))
    assert speed / RPM == approx([2111.02, 1701.64, 2767.58, 1686.19], rel=1e-4)
    assert torque == approx([476.53, 545.83, 428.42, 567.64], rel=1e-4)


@pytest.mark.parametrize("transmission", ["powershift", "converter", "cvt"])
def test_no_higher_speed_is_held_than_the_drivers(transmission):
    """Every one of 300 speeds is tried in every mode, with the wheels solved afresh."""
    problem = PROBLEM.with_values(transmission=transmission, slip_scale=1.5)
    tractor, jobs = problem.values["tractor"], problem.values["year"].jobs[np.arange(8)]
    designs = solve(problem, 16, algorithm="lptau").data.designs
    designs = {name: designs[name].to_numpy() for name in problem.definition.variable_names}
    with np.errstate(all="ignore"):
        batch = problem.values["kind"].batch(designs)
        found = tractor.work(batch.transmission, jobs, designs["front_ballast"], designs["rear_ballast"]).speed
        design, job, step = np.indices((16, 8, 300)).reshape(3, -1)
        each = jobs[job]
        speed = each.top_speed * np.linspace(0.25, 1, 300)[step]
        wheels = tractor.wheels.pulling(
            each, each.draft(speed), designs["front_ballast"][design], designs["rear_ballast"][design]
        )
        tasks = Tasks(design, each.lowest_engine_speed, each.highest_engine_speed, each.shaft_power, each.on_road)
        running = tractor.driver.moving(batch.transmission, tasks, speed / (1 - wheels.rear_slip), wheels.rim_force)
    held = np.where((wheels.slip <= 0.2) & ~np.isnan(running.torque), speed, 0).reshape(16, 8, 300).max(axis=2)
    assert (held < 0.99 * jobs.top_speed).sum() > 20
    assert (np.nan_to_num(found) >= held * (1 - 1e-4)).all()
    assert (np.nan_to_num(found) - held <= 0.003 * jobs.top_speed).mean() > 0.97  # a gear may hold only a sliver
