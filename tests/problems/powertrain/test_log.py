"""From a log to a duty. The logs are made up, from jobs whose true fuel is known on any machine."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from drawbar import problems
from drawbar.models.powertrain.jobs import DRAFT_TERMS, Bands
from drawbar.models.quantities import KMH, RPM
from drawbar.optimizer import InputError
from drawbar.problems.powertrain import duty_from_log

POWERTRAIN = problems.get("powertrain")
DAY = {
    "job": ["plough", "harrow", "mow", "haul", "turn", "idle"],
    "top_speed": [7, 11, 12, 35, 5, 0],
    "hours": [1.5, 1, 1, 1, 0.5, 0.5],
    "pull": [30, 16, 3, 6, 0, None],
    "soil": ["firm", "firm", "firm", "road", "firm", None],
    "pto_power [kW]": [None, None, 60, None, None, None],
    "engine_speed": [None, None, 1950, None, None, 850],
}


def worked(problem, jobs):
    vehicle = problem.values["vehicle"]
    return vehicle.at_work(vehicle.one(problem.definition.baseline), bands=Bands.of(jobs, 1))


@pytest.fixture(scope="module")
def day():
    """Stretches of 30 s, each with its own speed and draft, and their log at 1 Hz with noise."""
    random = np.random.default_rng(8)
    jobs = POWERTRAIN.with_values(duty=DAY).values["year"].jobs.repeat((np.array(DAY["hours"]) * 120).astype(int))
    jobs.top_speed *= random.uniform(0.9, 1.1, len(jobs))
    for term in DRAFT_TERMS:
        jobs[term] *= random.uniform(0.8, 1.2, len(jobs))
    work = worked(POWERTRAIN, jobs).points
    jobs.amount = 30 * np.where(jobs.top_speed > 0, work.speed[0], 1)
    signals = {
        "engine speed [rpm]": work.engine_speed[0] / RPM,
        "ground speed [km/h]": work.speed[0] / KMH,
        "fuel [L/h]": work.fuel_rate[0] * 3600 / 840,
        "rear pto [rpm]": np.where(jobs.shaft_power > 0, 1000, 0),
        "draft [kN]": jobs.draft / 1e3,
    }
    log = pd.DataFrame(
        {name: values.repeat(30) * random.normal(1, 0.01, 30 * len(jobs)) for name, values in signals.items()}
    )
    log.insert(0, "time [s]", np.arange(len(log)))
    return jobs, log.round(3)


def test_a_logged_day_gives_the_true_fuel_of_other_machines(day):
    jobs, log = day
    log = log.copy()
    log.loc[100::997, "fuel [L/h]"] = 3276.75  # J1939's "not available"
    log.loc[50::1499, "engine speed [rpm]"] = 8191.875
    log.loc[12000:12500:250, "ground speed [km/h]"] = 95  # spikes
    log.to_csv("day.csv", index=False)
    found = duty_from_log("day.csv", POWERTRAIN)
    assert found.cleaning.removed == {
        "out of range": "14 rows of engine_speed, 20 rows of fuel",
        "spikes": "3 rows of ground_speed",
    }
    others = [{}, {"transmission": "cvt"}, {"gears": 8}, {"gears": 32, "fastest_gear": 50}, {"rear_ballast": 2500}]
    for changes in others:
        design = {name: value for name, value in changes.items() if name != "transmission"}
        machine = POWERTRAIN.with_values(transmission=changes.get("transmission", "powershift"))
        vehicle = machine.values["vehicle"]
        true = vehicle.at_work(vehicle.one(machine.definition.baseline | design), bands=Bands.of(jobs, 1))
        is_done = ~np.isnan(true.litres)
        replayed = machine.with_values(duty=found.duty).evaluate(**design).iloc[0]
        if is_done.all():
            assert replayed["fuel"] == approx(true.litres.sum(), rel=0.035 if changes else 0.015), changes
        if not changes:
            assert replayed["hours"] == approx(5.5, rel=1e-4)
            assert found.duty["distance [km]"].sum() == approx(jobs.amount[jobs.top_speed > 0].sum() / 1e3, rel=0.02)
    mowing = found.duty.dropna(subset="pto_power [kW]")
    power = np.average(mowing["pto_power [kW]"], weights=mowing["distance [km]"])
    assert power == approx(60, rel=0.05)  # a fit may miss the engine's speed by 6 %, which is 4 % of this power


def steady(rows=600):
    """Ten minutes at 8 km/h and 18 L/h, which are 3 L."""
    return pd.DataFrame({"time": np.arange(rows), "rpm": 1500.5, "speed": 8.0, "fuel": 18.0})


PLAIN = ["time [s]", "engine speed [rpm]", "ground speed [km/h]", "fuel [L/h]"]
J1939 = ["timestamps", "CAN1.EEC1.EngSpeed", "CAN1.CCVS1.WheelBasedVehicleSpeed", "CAN1.LFE.EngFuelRate"]
STAMPS = pd.date_range("2025-04-30 23:55:00", periods=600, freq="s")


def write_plainly(log):
    log.to_csv("log.csv", index=False, header=PLAIN)


FORMS = {
    "J1939": lambda log: log.assign(time=STAMPS.tz_localize("UTC")).to_csv("log.csv", index=False, header=J1939),
    "German": lambda log: log.assign(time=STAMPS.strftime("%d.%m.%Y %H:%M:%S")).to_csv(
        "log.csv", index=False, sep=";", decimal=",", header=["Date/Time", *PLAIN[1:]], encoding="cp1252"
    ),
    "American": lambda log: log.assign(
        time=STAMPS.strftime("%m/%d/%Y %I:%M:%S %p"), speed=8 / 1.609344, rpm="1,500.5"
    ).to_csv("log.csv", index=False, header=["Date/Time", PLAIN[1], "gnss speed [mph]", PLAIN[3]]),
    "French": lambda log: log.assign(rpm="1\N{NARROW NO-BREAK SPACE}500,5").to_csv(
        "log.csv", index=False, sep=";", decimal=",", header=PLAIN
    ),
    "Unicode text": lambda log: log.to_csv("log.csv", index=False, sep="\t", header=PLAIN, encoding="utf-16"),
    "sparse": lambda log: write_plainly(log.assign(fuel=np.where(log["time"] % 3, np.nan, 18))),
    "words": lambda log: write_plainly(log.assign(fuel=np.where(log["time"] % 50 == 9, "N/A", "18"))),
    "reversing": lambda log: write_plainly(log.assign(speed=-8)),
    "Excel": lambda log: log.assign(time=STAMPS).to_excel("log.xlsx", index=False, header=PLAIN, startrow=2),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_log_in_any_form(form):
    FORMS[form](steady())
    job = duty_from_log("log.xlsx" if form == "Excel" else "log.csv", POWERTRAIN).jobs.iloc[0]
    assert job.filter(like="logged").tolist() == approx([1 / 6, 3, 8, 1500.5], rel=1e-6)
    assert job["replayed litres"] == approx(3, rel=0.005)


def test_gaps_and_a_stopped_engine_are_left_out():
    log = steady().assign(time=np.r_[0:300, 3900:4200], rpm=np.r_[[0] * 60, [1500] * 540])
    write_plainly(log)
    found = duty_from_log("log.csv", POWERTRAIN, hours=900)
    assert found.cleaning.removed == {"1 gap": "1.000 h", "engine off": "0.017 h"}
    assert found.jobs["logged hours"].sum() == approx(540 / 3600)
    assert POWERTRAIN.with_values(duty=found.duty).evaluate()[["hours", "fuel"]].iloc[0].tolist() == approx(
        [900, 16200], rel=0.005
    )


def test_the_load_from_the_torque_and_from_the_engines_load():
    """At rated speed, 680 N·m take 9.34624 g/s, and half of that torque 0.19 + 0.405 of it."""
    log = steady().assign(rpm=2100, fuel=58, friction=8, load=30)
    log.to_csv(
        "log.csv",
        index=False,
        header=[*PLAIN[:3], "ActualEngPercentTorque", "NominalFrictionPercentTorque", "engine load [%]"],
    )
    found = duty_from_log("log.csv", POWERTRAIN, reference_torque=680)
    assert found.cleaning.litres == approx({"torque": 0.595 * 9.34624 / 1.4, "load": 0.3 * 9.34624 / 1.4}, rel=1e-5)
    assert any("differ by over 10 %" in notice for notice in found.notices)
    with pytest.raises(InputError, match="--reference-torque"):
        duty_from_log("log.csv", POWERTRAIN, load_from="torque")


def test_two_machines_in_one_file(drawbar):
    both = pd.concat([steady().assign(tractor="A"), steady().assign(tractor="B", fuel=12)])
    both.to_csv("log.csv", index=False, header=[*PLAIN, "tractor"])
    assert "line 602: the time runs backwards" in drawbar("duty", "log.csv", "--out", "d.csv", status=2).err
    assert "tractor has A, B" in drawbar("duty", "log.csv", "--out", "d.csv", "--where", "tractor=C", status=2).err
    found = json.loads(drawbar("duty", "log.csv", "--out", "d.csv", "--where", "tractor=B", "--json").out)
    assert found["litres_by"] == approx({"fuel": 2})
    assert "drawbar duty" in drawbar("check", "log.csv").out


def test_a_machine_file_may_name_the_duty_that_is_to_be_made(drawbar, write, tmp_path):
    write("m.toml", '[parameters]\nduty = "d.csv"\n[present]\ngears = 12\nfront_ballast = 300')
    write_plainly(steady().assign(rpm=2000))
    shown = drawbar("duty", "log.csv", "--set", "machine=m.toml", "--out", "d.csv").out
    design = json.loads(drawbar("evaluate", "powertrain", "--set", "machine=m.toml", "--json").out)
    assert (design["fuel"], design["hours"]) == approx((3, 1 / 6), rel=0.005)
    eased = pd.read_csv("d.csv").drop(columns="lowest_engine_speed [rpm]")
    saved = design["fuel"] - POWERTRAIN.with_values(machine="m.toml", duty=eased).evaluate()["fuel"][0]
    assert saved > 0.2
    assert f"would save {saved:.2f} L" in shown
    first = (tmp_path / "d.csv").read_text()
    drawbar("duty", "log.csv", "--set", "machine=m.toml", "--out", "d.csv", "--hours", 100)
    assert (tmp_path / "d.earlier-1.csv").read_text() == first


@pytest.mark.parametrize(
    "text",
    [
        "(1436509052.249713) can0 0CF00400#F07D7D001900F07D\n" * 20,
        "   0.001 1  CF00400x  Rx   d 8 F0 7D 7D 00 19 00 F0 7D\n" * 20,
        "TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;Dir;EDL;BRS;DataBytes\n"
        + "1.5;1;CF00400;1;8;8;0;0;0;F07D7D001900F07D\n" * 20,
        "MDF     4.11    \0\0\0\0",
    ],
)
def test_raw_frames_are_to_be_decoded_first(drawbar, write, text):
    write("raw.log", text)
    assert "Decode them first" in drawbar("duty", "raw.log", "--out", "d.csv", status=2).err
    assert "Decode them first" in drawbar("check", "raw.log", status=2).err


@pytest.mark.parametrize(
    ("headers", "changes", "words"),
    [
        (["time", PLAIN[1], "ground speed", PLAIN[3]], {}, '"ground speed" needs its unit'),
        ([*PLAIN[:3], "oil [bar]"], {}, "no signal for the load"),
        ([*PLAIN[:3], "fuel [L]"], {}, "not in a unit of fuel"),
        (PLAIN, {"rpm": 25}, "never reaches 400 rpm"),
        (PLAIN, {"speed": 0}, "has no travel"),
        (PLAIN, {"time": 5}, "spans no time"),
        (PLAIN, {"time": ["0", "soon", *map(str, range(2, 600))]}, 'line 3: "soon" is not a time'),
    ],
)
def test_a_faulty_log(headers, changes, words):
    steady().assign(**changes).to_csv("log.csv", index=False, header=headers)
    with pytest.raises(InputError, match=words):
        duty_from_log("log.csv", POWERTRAIN)


def test_decimal_commas_that_begin_after_a_long_stop():
    log = steady(1200).assign(rpm=1500, speed=["0"] * 600 + ["7,125"] * 600, fuel=[3] * 600 + [18] * 600)
    log.to_csv("log.csv", index=False, sep=";", header=PLAIN)
    assert duty_from_log("log.csv", POWERTRAIN).jobs["logged km/h"].max() == approx(7.125)


def test_a_duty_gives_the_logs_fuel_under_the_draft_scale_that_it_was_made_with():
    write_plainly(steady())
    harder = POWERTRAIN.with_values(draft_scale=1.2)
    assert harder.with_values(duty=duty_from_log("log.csv", harder).duty).evaluate()["fuel"].item() == approx(
        3, rel=0.01
    )


def test_a_lost_satellite_signal_is_not_standing():
    log = steady().assign(speed=np.r_[[8] * 300, [0] * 300], wheels=8.5)
    log.to_csv("log.csv", index=False, header=[*PLAIN, "wheel speed [km/h]"])
    found = duty_from_log("log.csv", POWERTRAIN)
    assert found.jobs["logged km/h"].tolist() == approx([8])
    assert any("is zero for 0.083 h in which the wheels turn" in notice for notice in found.notices)
    assert any("for the log's 0.0833 h only" in notice for notice in found.notices)
