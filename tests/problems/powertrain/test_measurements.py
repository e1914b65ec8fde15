"""Calibrating the tractor. Made-up tests come from a machine whose true values are known."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import INPUTS

from drawbar import problems
from drawbar.optimizer import InputError, calibrate, gain
from drawbar.optimizer.calibration import summary
from drawbar.problems.powertrain.job_sheet import job_sheet

POWERTRAIN = problems.get("powertrain")
MACHINE = INPUTS / "machine" / "t100.toml"
FIELDS = pd.DataFrame(
    {
        "job": [f"field {number}" for number in range(12)],
        "implement": ["plough", "disc"] * 6,
        "width [m]": [1.6, 3] * 6,
        "depth [cm]": [20, 8, 24, 10, 18, 12] * 2,
        "top_speed [km/h]": np.linspace(6, 9, 12).round(1),
        "area [ha]": np.arange(3, 15),
    }
)
TRACK = """Gear,Drawbar pull [kN],Speed [km/h],Engine speed [rpm],Slip [%],Fuel [L/h]
4,48.0,5.31,2200,8.4,26.1
5,39.0,7.12,2200,6.3,27.4
6,30.5,9.44,2200,4.6,27.9
7,23.0,12.37,2200,3.4,27.7
8,17.5,16.08,2200,2.5,27.9
"""


def records(problem):
    """Each field's litres, as the whole problem gives them for a duty of that field alone."""
    duties = [problem.with_values(duty=FIELDS.iloc[[row]], band_points=5) for row in range(len(FIELDS))]
    return FIELDS.assign(**{"measured_fuel [L]": [own.evaluate()["fuel"][0] for own in duties]})


def test_field_records_give_each_implements_draft():
    fit = calibrate(POWERTRAIN, records(POWERTRAIN.with_values(plough_draft_scale=0.8, disc_draft_scale=1.3)))
    assert fit.values == approx({"plough_draft_scale": 0.8, "disc_draft_scale": 1.3}, rel=2e-3)
    assert fit.held_out_error["fuel"] < 0.005 < 0.1 < fit.error_before["fuel"]


def test_noisy_records_get_errors_of_the_size_that_their_scatter_explains():
    """Fuel grows about as the draft to the power 0.7, so 10 % on six fields gives about 6 %."""
    exact = records(POWERTRAIN)
    for seed in range(3):
        noise = np.random.default_rng(seed).normal(0, 1, 12)
        noisy = exact.assign(**{"measured_fuel [L]": exact["measured_fuel [L]"] * (1 + 0.1 * noise / noise.std())})
        assert all(0.03 < error < 0.12 for error in calibrate(POWERTRAIN, noisy).errors.values())


def test_a_track_test_gives_the_losses_and_the_slip_on_the_road():
    true = POWERTRAIN.with_values(gearbox_efficiency=0.88, road_slip_scale=1.4, band_points=1)
    duty = pd.DataFrame({"job": list("abcde"), "top_speed": [5, 7, 9, 12, 15], "pull": [45, 35, 28, 20, 12]})
    duty = duty.assign(hours=1, soil="road", front_drive="yes")
    sheet = job_sheet(true.with_values(duty=duty), true.definition.baseline).iloc[:5]
    track = {
        "pull [kN]": duty["pull"],
        "speed [km/h]": sheet["speed"].to_numpy(),
        "engine speed [rpm]": sheet["engine_speed"].to_numpy(),
        "slip [%]": 100 * sheet["slip"].to_numpy(),
        "fuel [L/h]": (sheet["fuel"] / sheet["hours"]).to_numpy(),
    }
    assert calibrate(POWERTRAIN, track).values == approx({"gearbox_efficiency": 0.88, "road_slip_scale": 1.4}, rel=2e-3)


def test_a_machine_file_takes_its_calibration(drawbar, write):
    for file in MACHINE.parent.iterdir():
        write(file.name, file.read_text())
    write("track.csv", TRACK)
    assert "drawbar calibrate" in drawbar("check", "track.csv").out
    said = drawbar("calibrate", "powertrain", "track.csv", "--set", "machine=t100.toml", "--out", "f.toml", "--json")
    fitted = json.loads(said.out)
    write("t100.toml", 'calibration = "f.toml"\n' + MACHINE.read_text())
    problem = POWERTRAIN.with_values(machine="t100.toml")
    assert problem.values["gearbox_efficiency"] == fitted["values"]["gearbox_efficiency"]
    (known,) = (item for item in problem.definition.uncertainties if item.name == "gearbox_efficiency")
    assert known.high == approx(3 * fitted["errors"]["gearbox_efficiency"]) and not known.illustrative
    assert not any("llustrative" in text and "gearbox_efficiency" in text for text in problem.definition.warnings)
    assert problems.get("traction").with_values(machine="t100.toml").values["tractor_mass"] == 6200


def test_a_duty_from_a_log_cannot_confirm_itself():
    fit = calibrate(POWERTRAIN, records(POWERTRAIN).assign(source="log"), ["gearbox_efficiency"])
    assert fit.undetermined == ["gearbox_efficiency"] and fit.values["gearbox_efficiency"] == 0.93


def test_a_record_without_its_load_is_refused():
    with pytest.raises(InputError, match="Add implement and depth"):
        calibrate(POWERTRAIN, {"job": list("abc"), "area [ha]": [1, 2, 3], "hours": [1, 2, 3], "fuel [L]": [9, 19, 31]})


@pytest.mark.slow
def test_the_losses_of_a_cvt_do_not_cancel_against_a_powershift():
    tractor = POWERTRAIN.with_values(machine=MACHINE).with_uncertainty(defaults=False, gearbox_efficiency=0.06)
    ballast = {"front_ballast": 450, "rear_ballast": 300}
    gears = gain(tractor, ballast | {"gears": 18, "slowest_gear": 2.5, "fastest_gear": 48}).loc["fuel"]
    cvt = gain(tractor.with_values(transmission="cvt"), ballast | {"fastest_gear": 42}).loc["fuel"]
    assert cvt["high"] - cvt["low"] > 4 * (gears["high"] - gears["low"]) > 0


def test_a_pto_row_and_gears_with_a_decimal_point_leave_the_track_rows_as_they_are(write):
    problem = POWERTRAIN.with_values(machine=MACHINE)
    plain = calibrate(problem, write("track.csv", TRACK))
    table = pd.read_csv("track.csv").assign(**{"PTO power [kW]": 0})
    table.loc[len(table)] = [np.nan, 0, 0, 2000, np.nan, 17, 50]
    table.to_csv("mixed.csv", index=False)
    before = calibrate(problem, "mixed.csv").residuals.set_index(["row", "output"])["before"]
    expected = plain.residuals.set_index(["row", "output"])["before"]
    assert before[expected.index].tolist() == approx(expected.tolist())
    assert 50 * 0.2 / 0.84 < before[5, "fuel_rate"] < 50 * 0.35 / 0.84  # 200 to 350 g/kWh at the shaft
    assert not any("duty" in text for text in summary.input_warnings(calibrate(POWERTRAIN, "track.csv")))


def test_a_blank_pull_on_the_track_is_not_taken_as_none(write):
    with pytest.raises(InputError, match="line 3: its pull is blank"):
        calibrate(POWERTRAIN.with_values(machine=MACHINE), write("track.csv", TRACK.replace("39.0", "")))
