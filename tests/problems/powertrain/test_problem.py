"""The `powertrain` problem, against a separate implementation's duties and hand calculations."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from cvt_references import design as cvt_design
from pytest import approx

from drawbar import problems
from drawbar.models.cvt.operation import operate
from drawbar.models.cvt.trains import Trains
from drawbar.models.quantities import KMH, RPM
from drawbar.optimizer import InputError, load, solve
from drawbar.problems.powertrain.comparison import with_each_transmission
from drawbar.problems.powertrain.job_sheet import job_sheet

POWERTRAIN = problems.get("powertrain").with_values(band_points=1)
OUTPUTS = ["fuel", "hours", "slip", "tyre_load", "front_share", "gear_step", "speed_share"]
CONVERTER = {"transmission": "converter", "diameters": [0.34], "teeth": "40/20/80"}


def jobs_of(problem):
    return job_sheet(problem, problem.definition.baseline).set_index("job")


def test_the_baselines_jobs():
    expected = {
        "ploughing": ("gear 8", 7.6556, 1763.5, 720.85, 125.600, 4268.5),
        "discing": ("gear 9", 11.0457, 2044.5, 630.31, 75.444, 2748.0),
        "seedbed": ("gear 11", 10, 1273.1, 700.54, 66.667, 1525.4),
        "drilling": ("gear 7", 8, 1988.1, 534.67, 93.750, 2891.8),
        "rotary tilling": ("gear 1", 2.8607, 1995.0, 449.37, 34.956, 947.9),
        "spraying": ("gear 12", 12, 1215.5, 326.28, 104.167, 1188.7),
        "haulage": ("gear 16", 40, 2017.2, 493.64, 125.000, 3693.5),
        "turning": ("gear 7", 5, 1218.9, 95.97, 100.000, 507.1),
        "idling": ("standing", 0, 807.5, 18.87, 100.000, 156.6),
    }
    sheet = jobs_of(POWERTRAIN)
    for job, (mode, *numbers) in expected.items():
        assert sheet.at[job, "mode"] == mode
        assert sheet.loc[job, ["speed", "engine_speed", "torque", "hours", "fuel"]].tolist() == approx(
            numbers, rel=1e-3
        )
    assert sheet["held_back_by"].tolist()[:5] == ["power", "power", "", "", "gearing"]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"gears": 5}, (19990.7, 880.11, 0.1279, 0.8354, 0.2215, 1.9343, 0.6754)),
        ({"gears": 8}, (18219.3, 824.11, 0.1315, 0.8354, 0.2215, 1.4579, 0.8577)),
        ({}, (17927.6, 825.58, 0.1306, 0.8354, 0.2215, 1.1924, 0.8506)),
        ({"gears": 32}, (17931.3, 823.77, 0.1308, 0.8354, 0.2215, 1.0889, 0.8524)),
        ({"front_ballast": 0, "rear_ballast": 0}, (17701.2, 825.93, 0.1637, 0.7526, 0.1758, 1.1924, 0.8466)),
        ({"slip_scale": 1.6}, (18441.8, 835.51, 0.1928, 0.8354, 0.2215, 1.1924, 0.8145)),
        ({"slip_scale": 2.5}, (18134.2, 1091.20, 0.2000, 0.8354, 0.2215, 1.1924, 0.2837)),
        (CONVERTER | {"gears": 5}, (18843.6, 833.95, 0.1271, 0.8354, 0.2215, 1.9343, 0.8234)),
        (CONVERTER | {"gears": 8}, (18219.4, 825.35, 0.1309, 0.8354, 0.2215, 1.4579, 0.8528)),
        (CONVERTER | {"gears": 8, "scheme": 1}, (18363.5, 825.35, 0.1309, 0.8354, 0.2215, 1.4579, 0.8528)),
        ({"transmission": "cvt"}, (18365.1, 830.10, 0.1277, 0.8354, 0.2215, 1, 0.8280)),
    ],
)
def test_whole_duties(settings, expected):
    problem = POWERTRAIN.with_values(**settings)
    assert problem.evaluate()[OUTPUTS].iloc[0].tolist() == approx(expected, rel=1e-3)
    assert len(problem.figures()) == 2


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"slowest_gear": 4}, "rotary tilling: no gear fits"),
        ({"slip_scale": 5}, "ploughing: too much slip"),
        ({"hitch_height": 3, "rear_mass": 6000}, "ploughing: the front lifts"),
        ({"load_limit": 0.4}, "drilling: too little power"),
        ({"slowest_gear": 30, "fastest_gear": 25}, "fastest_gear above slowest_gear"),
        (CONVERTER | {"scheme": 11}, "this scheme cannot stall"),
        (CONVERTER | {"scheme": 2}, "stall not covered"),
    ],
)
def test_a_design_without_a_result_says_why(settings, reason):
    problem = POWERTRAIN.with_values(**settings)
    design = problem.evaluate().iloc[0]
    assert reason in design["reason"]
    assert np.isnan(design["fuel"])
    assert len(problem.figures()) == 2


HEADER = "Job;Speed [km/h];Area [ha];Hours;Implement;Width [m];Depth [cm];Soil;Engine speed [rpm];Front drive\n"
GOOD = "ploughing;8;100;;plough;2,5;22;firm;;\n"


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("mowing;12;50;10;;3;;;;", "area 50, hours 10. Give exactly one"),
        ("mowing;12;;;;3;;;;", "no amount"),
        ("mowing;12;50;;;;;;;", "needs the working width"),
        ("mowing;0;50;;;3;;;;", "standing job"),
        ("mowing;12;50;;disk;3;;;;", "needs depth"),
        ("mowing;12;50;;subsoiler;3;30;;;", "needs tools"),
        ("mowing;12;50;;plouhg;3;20;;;", 'Did you mean "plough"'),
        ("mowing;12;50;;;3;;muddy;;", 'Unknown soil "muddy"'),
        ("mowing;12;50;;;3;;1.2;;", "cone index of 1.2 kPa"),
        ("mowing;12;50;;;3;;;540;", "not the PTO shaft's"),
        ("mowing;12;50;;;3;;;;maybe", "not a switch"),
        ("mowing;12;5O;;;3;;;;", 'area "5O" is not a number'),
        ("mowing;12;50;;;300;;;;", "width 300 is above 60 m"),
        ("mowing;;50;;;3;;;;", "top_speed is empty"),
    ],
)
def test_a_faulty_row_is_named_by_its_line_and_job(write, row, words):
    with pytest.raises(InputError, match=f'duty.csv, line 3, job "mowing": .*{words}'):
        POWERTRAIN.with_values(duty=write("duty.csv", HEADER + GOOD + row))


def test_no_job_is_lost_as_a_twin_or_a_summary(write):
    with pytest.raises(InputError, match="also on line 2"):
        POWERTRAIN.with_values(duty=write("duty.csv", HEADER + GOOD + GOOD))
    rows = GOOD + "light;4;50;;;3;;;;\npeak ploughing;8;150;;plough;2,5;22;;;\nTotal;;300;;;;;;;"
    year = POWERTRAIN.with_values(duty=write("duty.csv", HEADER + rows)).values["year"]
    assert year.names == ["ploughing", "light", "peak ploughing"]


def test_three_ways_to_give_an_amount():
    duty = {"job": list("abcd"), "top_speed": [10] * 4, "width [m]": [5] * 4, "area [acre]": [100, None, None, None]}
    duty["amount"] = [None, "40.46873 ha", "80.93745 km", "8.093745 h"]
    assert jobs_of(POWERTRAIN.with_values(duty=duty))["hours"].tolist() == approx([8.093745] * 4, rel=1e-5)


def test_a_measured_slip_is_met_by_the_users_own_baseline():
    duty = {"job": ["deep", "light"], "top_speed": [7, 9], "hours": [5, 5], "pull": [35, 9], "slip [%]": [17, None]}
    problem = POWERTRAIN.with_values(duty=duty, **{"baseline.rear_ballast": "0.2 t"})
    assert jobs_of(problem).at["deep", "slip"] == approx(0.17, rel=1e-3)
    assert "slip_scale" in [item.name for item in problem.definition.inferred]
    assert jobs_of(problem.with_values(slip_scale=1.01)).at["deep", "slip"] < 0.13


@pytest.mark.parametrize(
    "table",
    [
        "speed [rpm],torque [Nm],fuel [g/s]\n2100,680,10",
        "Engine speed (rpm),Power (kW),Fuel consumption (kg/h)\n2100,149.54,36",
        "n [1/min];P [PS];Verbrauch [l/h]\n2100;203,32;42,857",
        "rpm,Torque (lb-ft),BSFC (lb/hp-h)\n2100,501.54,0.39577",
        "speed [rpm],torque [Nm],fuel consumption [g/kWh]\n2100,680,240.74",
    ],
)
def test_fuel_in_any_form(write, table):
    fuel = POWERTRAIN.with_values(fuel_table=write("fuel.csv", table)).values["fuel_model"]
    assert fuel.rate(2100 * RPM, 680) == approx(10, rel=2e-4)


def test_doubtful_fuel(write):
    def warnings(rows):
        table = write("fuel.csv", f"speed [rpm],torque [Nm],fuel [g/s]\n{rows}")
        return " ".join(POWERTRAIN.with_values(fuel_table=table).definition.warnings)

    assert "867 g/kWh at the rated point" in warnings("2100,680,36")
    assert "line 3 is left out" in warnings("2100,680,10\n2100,-80,0")
    grid = "\n".join(
        f"{rpm},{torque},{rpm * (torque + 120) / 1.7e5}" for rpm in (1000, 1500, 2000) for torque in (100, 300, 600)
    )
    assert "a map of 3 speeds and 9 rows" in warnings(grid)
    with pytest.raises(InputError, match=r"line 11: .* also on line 2"):
        warnings(grid + "\n1000,100,1.4")
    with pytest.raises(InputError, match="which no diesel does"):
        warnings("2100,680,2.8")


def test_check_shows_the_fit(write, drawbar):
    shown = drawbar(
        "check", write("f.csv", "speed [rpm],torque [Nm],fuel [kg/h]\n2100,680,34\n1400,800,24\n1800,200,12")
    )
    assert "read as 3 points" in shown.err
    assert "error [%]" in shown.out
    sheet = "speed [rpm],torque [Nm],BSFC [g/kWh]\n" + "".join(f"{rpm},600,210\n" for rpm in range(900, 2200, 300))
    assert 'the table "engine"' in drawbar("check", write("e.csv", sheet), "--set", "high_idle=2300").out


def test_a_measured_cvt_keeps_its_drag_at_light_load():
    # The losses are 2 kN and a twentieth of the force, at any speed.
    speed, force = np.repeat([2, 20, 60], 2), np.tile([20, 60], 3)
    table = {"speed": speed, "force [kN]": force, "efficiency": force / (1.05 * force + 2)}
    problem = POWERTRAIN.with_values(transmission="cvt", cvt_efficiency=table, auxiliary_power=0)
    haulage = jobs_of(problem).loc["haulage"]  # 8185.4 N at a slip of 0.00852
    power = (1.05 * 8185.4 + 2000) * 40 * KMH / (1 - 0.00852)
    assert haulage["torque"] * haulage["engine_speed"] * RPM == approx(power, rel=1e-4)


@pytest.mark.parametrize("name", ["G", "D"])
def test_a_design_of_a_cvt_run_brings_its_own_losses(name, drawbar):
    cvt = problems.get("cvt").with_values(losses="standard", **cvt_design(name))
    source = solve(cvt, 1, out="cvt")
    problem = POWERTRAIN.with_values(transmission="cvt", cvt_design="cvt#0", auxiliary_power=0)
    haulage = jobs_of(problem).loc["haulage"]
    train, engine_speed = problem.values["kind"].transmission.trains.view(Trains), haulage["engine_speed"] * RPM
    alone = operate(train, cvt.values["installation"], engine_speed, 40 * KMH / (1 - 0.00852), 8185.4, False)
    assert haulage["torque"] * engine_speed == approx(alone.input_power.item(), rel=1e-4)
    assert train.pump_ratio[0] == source.designs["pump_ratio"][0]
    solve(problem, 20, out="run")
    shutil.rmtree("cvt")
    drawbar("resume", "run", "--evaluations", 40)
    assert len(problem.figures()) == 2


def test_a_cvt_design_needs_its_id():
    solve(problems.get("cvt"), 10, out="cvt")
    with pytest.raises(InputError, match="by its id"):
        POWERTRAIN.with_values(transmission="cvt", cvt_design="cvt")


@pytest.mark.slow
def test_three_transmissions_are_compared_with_the_caveat(drawbar):
    settings = ["--set", "gears=8..20", "--set", "baseline.gears=12", "--evaluations", 600]
    result = json.loads(drawbar("transmissions", *settings, "--out", "all", "--json").out)
    assert list(result["designs"]) == ["present", "powershift", "converter", "cvt"]
    assert "illustrative losses" in result["caveat"]
    total = result["jobs"][-1]
    assert total["present fuel [L]"] == approx(problems.get("powertrain").evaluate(gears=12)["fuel"][0])
    finest = POWERTRAIN.with_values(band_points=41).evaluate(gears=12)["fuel"][0]
    assert result["designs"]["present"]["fuel_at_41_points"] == approx(finest)
    for kind in ("powershift", "converter", "cvt"):
        run = load(f"all/{kind}")
        assert total[f"{kind} fuel [L]"] == approx(run.designs.loc[list(run.pins), "fuel"].item())
    assert result["designs"]["powershift"]["gears"] <= 12
    assert "illustrative losses" in pd.read_excel("all/comparison.xlsx")["remarks"].iloc[-1]
    shown = drawbar("transmissions", *settings, "--out", "again").out
    assert shown.index("Job by job") < shown.index("illustrative losses")


@pytest.mark.parametrize("transmission", ["powershift", "converter", "cvt"])
def test_a_design_gives_the_same_digits_in_any_batch(transmission):
    problem = POWERTRAIN.with_values(transmission=transmission, slip_scale=1.7)
    together = solve(problem, 24, algorithm="lptau").designs
    alone = [problem.evaluate(**row) for row in together[problem.definition.variable_names].to_dict("records")]
    np.testing.assert_array_equal(pd.concat(alone)[OUTPUTS], together[OUTPUTS])


@pytest.mark.parametrize("name", ["fuel_table", "duty", "engine"])
def test_a_table_with_only_its_header(write, name):
    headers = {"duty": "job,top_speed [km/h],amount"}
    file = write("empty.csv", headers.get(name, "speed [rpm],power [kW],fuel [L/h]") + "\n")
    with pytest.raises(InputError, match="no rows under its header"):
        POWERTRAIN.with_values(**{name: file})


@pytest.mark.parametrize("unit", ["L/h", "kg/h"])
def test_a_fuel_table_in_capitals(write, unit):
    text = f"speed [rpm],power [kW],fuel [{unit}]\n2100,149,40.5\n1400,120,29.8\n1800,45,14.2\n"
    plain, capitals = (POWERTRAIN.with_values(fuel_table=write("fuel.csv", own)) for own in (text, text.upper()))
    assert jobs_of(plain).equals(jobs_of(capitals))


def test_each_transmission_gets_the_fitted_soil_without_a_false_notice():
    duty = {"job": ["deep"], "top_speed [km/h]": [7], "hours": [100], "pull [kN]": [25], "measured_slip [%]": [14]}
    present = problems.get("powertrain").with_values(duty=duty)
    for problem in with_each_transmission(present).values():
        assert problem.values["vehicle"].tractor.gear.slip_scale == present.values["fitted_slip_scale"] != 1
        assert not [text for text in problem.definition.warnings if "slip_scale" in text or "measured_slip" in text]
