"""Hills, trailers, bands and tyres. Expected values are a separate implementation's, or are worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from drawbar import problems
from drawbar.models.powertrain.jobs import DRAFT_TERMS, Bands
from drawbar.optimizer import InputError, gain, solve
from drawbar.problems.powertrain.job_sheet import job_sheet

POWERTRAIN = problems.get("powertrain")
HAUL = {"top_speed": 40, "soil": "road", "trailer_mass [t]": 24, "hitch_load": 20, "overhang": 0.7}
GEARS = [2.4, 3, 3.7, 4.6, 5.6, 6.9, 7.4, 8.5, 9.2, 10.5, 11.3, 13.9, 17.2, 21.2, 26.1, 32.2, 39.6, 44]
TYRES = """tyre,axle,capacity [kg],extra mass [kg]
600/65 R28,front,3400,40
800/70R38,rear,7500,210
460/85 R38,rear,2900,-90"""


def hauling(grade, **settings):
    duty = pd.DataFrame([HAUL | {"job": "haul", "distance": 100, "grade [%]": grade}])
    return POWERTRAIN.with_values(duty=duty, band_points=1, **settings)


@pytest.mark.parametrize(
    ("grade", "kind", "mode", "expected"),
    [
        (0, "powershift", "gear 16", (40, 40, 6.939, 422.50, 65.598)),
        (8, "powershift", "gear 10", (12.862, 10.469, 32.414, 669.53, 276.09)),
        (12, "powershift", "gear 8", (9.013, 7.510, 45.158, 656.86, 397.42)),
        (-2.5, "powershift", "gear 16", (40, 40, -1.179, -26.57, 13.907)),
        (-8, "powershift", "gear 16", (40, 40, -16.267, -707.17, 0)),
        (-2, "cvt", "variable", (40, 40, 0.444, 53.61, 23.373)),
    ],
)
def test_a_trailer_on_a_hill(grade, kind, mode, expected):
    problem = hauling(grade, transmission=kind)
    job = job_sheet(problem, problem.definition.baseline).iloc[0]
    assert job["mode"] == mode
    assert job[["speed", "fair_speed", "rim_force", "torque", "fuel"]].tolist() == approx(expected, rel=1e-3, abs=1e-3)
    assert problem.evaluate()["speed_share"][0] == 1  # a climb is slow, and not infeasible
    assert len(problem.figures()) == 2


def test_a_tractor_that_cannot_hold_its_trailer_back_has_no_result():
    duty = pd.DataFrame([HAUL | {"job": "down", "distance": 1, "grade [%]": -40, "soil": "soft", "top_speed": 5}])
    assert "down: too much slip" in POWERTRAIN.with_values(duty=duty, drive="rear").evaluate()["reason"][0]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, (18038.0, 828.81, 0)),
        ({"band_points": 13}, (18079.6, 829.00, 0)),
        ({"transmission": "cvt"}, (18342.5, 833.04, 0)),
        ({"gear_speeds": GEARS}, (17980.5, 827.09, 0)),
        (
            {"gears": 10, "slowest_gear": 3.47, "fastest_gear": 51.2, "front_ballast": 300, "rear_ballast": 0},
            (17362.9, 829.93, 2),
        ),
    ],
)
def test_whole_duties_with_bands(settings, expected):
    design = POWERTRAIN.with_values(**settings).evaluate().iloc[0]
    assert design[["fuel", "hours", "missed_points"]].tolist() == approx(expected, rel=1e-5)
    assert ("misses points of rotary tilling" in design["flags"]) == (expected[2] > 0)


def test_gears_that_only_suit_the_bands_points_are_not_called_a_saving():
    """A search found these gears for a machine that was already good. At 41 points most of their saving is gone."""
    present = {"gears": 16, "slowest_gear": 3.1318, "fastest_gear": 56.771, "front_ballast": 528, "rear_ballast": 0}
    lucky = {"gears": 15, "slowest_gear": 3.1855, "fastest_gear": 59.9975, "front_ballast": 445, "rear_ballast": 30}
    before, after = (POWERTRAIN.with_values(band_points=41).evaluate(**own)["fuel"][0] for own in (present, lucky))
    found = gain(POWERTRAIN.with_baseline(**present), lucky).loc["fuel"]
    assert found["change"] < found["low"] < after - before < 0 < found["high"]


def test_a_year_with_haulage_over_hills():
    year = pd.DataFrame(POWERTRAIN.values["duty"].columns).query("job != 'haulage'")
    hills = [
        HAUL | {"job": f"{grade} %", "grade [%]": grade, "distance": km}
        for grade, km in {0: 3000, 8: 500, -8: 500}.items()
    ]
    duty = pd.concat([year, pd.DataFrame(hills)]).rename(
        columns=lambda name: f"{name} [kW]" if "power" in name else name
    )
    assert POWERTRAIN.with_values(duty=duty).evaluate()[["fuel", "hours"]].iloc[0].tolist() == approx(
        (17694.7, 829.81), rel=1e-5
    )


def test_the_claimed_saving_holds_on_fresh_draws():
    run = solve(POWERTRAIN, 8000, seed=3)
    front = run.front.query(f"gears <= 16 and hours <= {1.01 * run.baseline['hours']}")
    design = front.loc[front["fuel"].idxmin()]
    vehicle, random = POWERTRAIN.values["vehicle"], np.random.default_rng(5)
    jobs = vehicle.year.jobs.repeat(1000)
    faster, heavier = random.uniform(0.9, 1.1, len(jobs)), random.uniform(0.8, 1.2, len(jobs))
    jobs.amount *= np.where(jobs.is_timed & (jobs.top_speed > 0), faster, 1)
    jobs.top_speed *= faster
    for term in DRAFT_TERMS:
        jobs[term] *= heavier
    before, after = (
        vehicle.at_work(vehicle.one(own), bands=Bands.of(jobs, 1)).litres for own in (run.baseline, design)
    )
    fresh = np.nanmean((before - after).reshape(-1, 1000), axis=1).sum()
    assert fresh > 400
    assert run.baseline["fuel"] - design["fuel"] == approx(fresh, rel=0.2)


def test_a_job_has_its_own_driver_and_bands():
    job = {"job": ["light"], "top_speed": [10], "distance": [50], "pull": [5]}
    own = {"lowest_engine_speed": [1800], "load_limit": [0.5], "speed_band [%]": [30], "draft_band [%]": [0]}
    by_parameters = POWERTRAIN.with_values(
        duty=job, lowest_engine_speed=1800, load_limit=0.5, speed_band=0.3, draft_band=0
    )
    assert POWERTRAIN.with_values(duty=job | own).evaluate()["fuel"][0] == approx(by_parameters.evaluate()["fuel"][0])
    assert by_parameters.tables()["Jobs"]["engine [rpm]"][0] >= 1800
    mean_hours = np.mean(50 / (10 * (1 + 0.3 * 2 * np.arange(-6, 7) / 13)))
    assert by_parameters.evaluate()["hours"][0] == approx(mean_hours)


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ({"grade": [0.08]}, "grade 0.08 would be per cent"),
        ({"trailer_mass": [20]}, "If that is in tonnes"),
        ({"grade [%]": [55]}, "grade 55 is above 40"),
        ({"lowest_engine_speed": [2400]}, "above high idle"),
    ],
)
def test_a_slip_of_the_unit_is_refused(column, words):
    with pytest.raises(InputError, match=words):
        POWERTRAIN.with_values(duty={"job": ["a"], "top_speed": [10], "distance": [5]} | column)


def test_a_catalogues_tyre_works_as_the_same_tyre_in_the_parameters(write):
    problem = POWERTRAIN.with_values(tyre_catalogue=write("tyres.csv", TYRES))
    assert problem.evaluate()["fuel"][0] == POWERTRAIN.evaluate()["fuel"][0]
    rear = {"rear_tyre_width": 0.8, "rear_tyre_diameter": 38 * 0.0254 + 2 * 0.56, "rear_tyre_capacity": 7500}
    front = {"front_tyre_width": 0.6, "front_tyre_diameter": 28 * 0.0254 + 2 * 0.39, "front_tyre_capacity": 3400}
    same = POWERTRAIN.with_values(**rear, **front, tractor_mass=7500 + 500, rear_mass=4500 + 420).evaluate()
    chosen = problem.evaluate(front_tyre="600/65 R28", rear_tyre="800/70R38")
    names = ["fuel", "hours", "slip", "tyre_load", "front_share", "mass"]
    assert chosen[names].iloc[0].tolist() == approx(same[names].iloc[0].tolist())
    assert "460/85 R38" not in solve(problem, 1500).front["rear_tyre"].tolist()  # it cannot carry the plough


def test_the_soil_is_fitted_on_the_present_tyre_of_a_catalogue(write):
    duty = {"job": ["deep"], "top_speed": [7], "hours": [5], "pull": [30], "slip [%]": [16]}
    problem = POWERTRAIN.with_values(
        duty=duty, tyre_catalogue=write("t.csv", TYRES), **{"baseline.rear_tyre": "460/85 R38"}
    )
    assert problem.definition.variable("rear_tyre").values == ("800/70R38", "460/85 R38")
    narrow, wide = problem.evaluate(rear_tyre=["460/85 R38", "800/70R38"])["slip"]
    assert narrow == approx(0.16, rel=1e-3)
    assert wide < 0.15


@pytest.mark.parametrize(
    ("row", "words"), [("big,rear,5000,", "it has no size"), ("650/65R42,back,5000,", 'Unknown axle "back"')]
)
def test_a_faulty_tyre(write, row, words):
    with pytest.raises(InputError, match=f"t.csv, line 5, tyre .*{words}"):
        POWERTRAIN.with_values(tyre_catalogue=write("t.csv", f"{TYRES}\n{row}"))
