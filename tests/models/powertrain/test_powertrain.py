"""Expected values are a separate implementation's, the balance of power, and a search by brute force."""

import math

import numpy as np
import pytest
from pytest import approx

from drawbar import problems
from drawbar.models.powertrain.gearboxes import WithConverter, open_curves
from drawbar.models.powertrain.jobs import Bands, jobs_of
from drawbar.models.powertrain.modes import opened, operate, span
from drawbar.models.quantities import RPM
from drawbar.models.tyres import LAWS, BrixiusWheel, Grip, mobility_number
from drawbar.optimizer import solve

PROBLEM = problems.get("powertrain")
VEHICLE = PROBLEM.values["vehicle"]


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


def footing(pull, cone_index, is_driven, hitch_load, overhang, ballast=(600, 1000), tractor=VEHICLE.tractor, **more):
    jobs = jobs_of(
        draft=pull, cone_index=cone_index, front_is_driven=is_driven, hitch_load=hitch_load, overhang=overhang, **more
    )
    return tractor.footing(jobs, VEHICLE.builds({"front_ballast": ballast[0], "rear_ballast": ballast[1]}), 5.0)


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
    found = footing(1e3 * pull, 1e3 * soil, not math.isnan(soil), 1e3 * hitch[0], hitch[1])
    assert [values.item() for values in found] == approx(expected, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("law", LAWS)
def test_the_power_at_the_rims_is_the_pulls_and_the_losses(law):
    random = np.random.default_rng(3)
    tractor = PROBLEM.with_values(law=law, lead=0.04).values["vehicle"].tractor
    soil = np.where(random.random(300) < 0.2, np.nan, random.uniform(300e3, 1800e3, 300))
    is_driven, pull, slope = random.random(300) < 0.7, random.uniform(-5e3, 60e3, 300), random.uniform(-0.15, 0.1, 300)
    ballast = random.uniform(0, 1500, 300), random.uniform(0, 3000, 300)
    hitch_load = random.uniform(0, 15e3, 300)
    state = footing(pull, soil, is_driven, hitch_load, 1.0, ballast, tractor, sine=np.sin(slope), drag_area=4.0)
    weight = 9.81 * (7500 + sum(ballast))
    lost = 0
    for size, load, slip, drives in (
        ((0.54, 1.46), state.front_load, state.front_slip, is_driven),
        ((0.65, 1.91), state.rear_load, state.rear_slip, True),
    ):
        with np.errstate(invalid="ignore"):
            on_soil = Grip.on_soil(LAWS[law], mobility_number(load / 2, soil, *size, 0.2))
        on_road = Grip.on_road(load / 2, *size)
        grip = Grip(*(np.where(np.isnan(soil), *pair) for pair in zip(on_road, on_soil, strict=True)))
        lost += load * (grip.resistance(slip) + drives * grip.gross(slip) * slip / (1 - slip))
    solved = ~np.isnan(state.rim_force)
    assert 200 < solved.sum() < 300
    assert (state.rim_force < 0).any()
    useful = pull + weight * np.sin(slope) + 0.6 * 4 * 5**2
    assert (state.rim_force / (1 - state.rear_slip))[solved] == approx((useful + lost)[solved], rel=1e-7, abs=1e-3)
    assert state.front_load + state.rear_load == approx(weight * np.cos(slope) + hitch_load)


def test_the_open_converter():
    converter = problems.get("converter").values["drive"].converter
    curves = open_curves(converter, np.array([0, 1, 3, 7]), np.full(4, 2.0))
    batch = WithConverter.of(None, curves, np.arange(4), np.full(4, converter.density * 0.34**5))
    speed, torque = np.array([opened(batch, design, 1200 * RPM, 700.0) for design in range(4)]).T
    assert speed / RPM == approx([2111.02, 1701.64, 2767.58, 1686.19], rel=1e-4)
    assert torque == approx([476.53, 545.83, 428.42, 567.64], rel=1e-4)


@pytest.mark.parametrize("transmission", ["powershift", "converter", "cvt"])
def test_no_higher_speed_is_held_than_the_drivers(transmission):
    """Every one of 120 speeds is tried in every mode, with the wheels solved afresh."""
    problem = PROBLEM.with_values(transmission=transmission, slip_scale=1.5, band_points=1)
    vehicle, engine = problem.values["vehicle"], problem.values["engine_curve"]
    designs = solve(problem, 8, algorithm="lptau").data.designs
    at_work = vehicle.at_work({name: designs[name].to_numpy() for name in problem.definition.variable_names})
    box, jobs = at_work.batch.transmission, vehicle.year.jobs[:8]

    def holds(design, job, rim_speed, force):
        for mode in range(box.modes):
            low, high = span(box, design, job, mode)
            if low <= rim_speed <= high * (1 + 1e-9):
                speed, torque = operate(box, design, job, mode, rim_speed, force)
                torque += job.shaft_power / (0.95 * speed) + 3000 / engine.rated_speed
                is_in_window = job.lowest_engine_speed <= speed * (1 + 1e-9) and speed <= job.highest_engine_speed
                if is_in_window and torque <= 0.9 * engine.full_load(speed):
                    return True
        return False

    held = np.zeros((8, 8))
    for design, job in np.ndindex(held.shape):
        speeds = jobs[job].top_speed * np.linspace(1, 0.25, 120)
        wheels = vehicle.tractor.footing(jobs[[job] * 120], at_work.builds[[design]], speeds)
        grips = np.maximum(wheels.front_slip, wheels.rear_slip) <= 0.2
        states = zip(speeds[grips], (speeds / (1 - wheels.rear_slip))[grips], wheels.rim_force[grips], strict=True)
        held[design, job] = next((speed for speed, *rim in states if holds(design, jobs[job], *rim)), 0)
    found = np.nan_to_num(at_work.centres.speed[:, :8])
    assert (held < 0.99 * jobs.top_speed).sum() > 10
    assert (found >= held * (1 - 1e-4)).all()
    assert (found - held <= 0.007 * jobs.top_speed).mean() > 0.95  # a gear may hold only a sliver


@pytest.mark.parametrize("count", [1, 5, 13, 41])
def test_a_band_has_each_speed_and_each_draft_once(count):
    job = jobs_of(top_speed=[0, 2], draft=[0, 1000], amount=[7, 3600], speed_band=0.1, draft_band=0.2)
    bands = Bands.of(job, count)
    steps = np.linspace(-1, 1, 2 * count + 1)[1::2]  # the middles of equal parts
    moving = bands.points[1:]
    assert moving.top_speed == approx(2 * (1 + 0.1 * steps))
    assert np.sort(moving.draft) == approx(1000 * (1 + 0.2 * steps))
    assert (bands.points[bands.centres][["top_speed", "draft"]] == job[["top_speed", "draft"]]).all()
    assert bands.summed(bands.points.amount[None]) == approx(np.array([[7, 3600]]))
