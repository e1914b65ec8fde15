"""Files as makers, test beds and spreadsheets write them. Each gives the clean file's result, or says why not."""

import csv
import json

import numpy as np
import pytest
from pytest import approx
from support import INPUTS

from drawbar import problems
from drawbar.optimizer import InputError, load, solve
from drawbar.problems.gear_ratio import fastest_moves

RPM = np.pi / 30
FORMS = ["german", "gross_and_net", "numbered_columns", "scaled_speed", "summary_block", "transposed"]
FORMS += ["vertical_governor", "with_pump_column"]


def converter(file, **settings):
    return problems.get("converter").with_values(engine=INPUTS / file, **settings)


def told(problem):
    return "\n".join(problem.definition.warnings)


def assert_is_the_engine(problem, within=2e-3):
    # All the files hold one curve: 127.5 kW at 2100 rpm, and 720 N·m at 1500 rpm.
    engine = problem.values["engine_curve"]
    assert (engine.rated_power, engine.rated_speed / RPM) == approx((127.5e3, 2100), rel=within)
    assert (engine.torque.max(), engine.full_load(1500 * RPM)) == approx((720, 720), rel=within)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_one_engine_gives_that_engine(form):
    assert_is_the_engine(converter(f"engine_{form}.csv"))


@pytest.mark.parametrize(
    ("form", "notice"),
    [
        ("gross_and_net", '"Net torque (Nm)" is taken'),
        ("numbered_columns", "line 2 numbers the columns"),
        ("with_pump_column", '"Hydraulic pump torque (Nm)" is taken off the engine'),
        ("dyno_log", "The residual is 0.5 % of the peak"),
    ],
)
def test_what_is_chosen_or_left_out_is_said(form, notice):
    assert notice in told(converter(f"engine_{form}.csv"))


def test_a_noisy_log_is_smoothed_and_kept_with_the_run():
    problem = converter("engine_dyno_log.csv")
    assert_is_the_engine(problem, within=0.01)
    solve(problem, 50, out="r")
    stored = load("r").definition.parameters[0].value
    assert len(stored.logged["torque"]) == 136 > len(stored)


@pytest.mark.parametrize("form", ["german", "transposed", "summary_block"])
@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_older_and_open_workbooks(form, suffix, tmp_path):
    text = (INPUTS / f"engine_{form}.csv").read_text(encoding="utf-8")
    rows = list(csv.reader(text.splitlines(), delimiter=";" if ";" in text else ","))
    path = tmp_path / f"engine.{suffix}"
    (write_xls if suffix == "xls" else write_ods)(path, [[as_cell(cell) for cell in row] for row in rows])
    assert_is_the_engine(problems.get("converter").with_values(engine=path))


def as_cell(text):
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return text


def write_xls(path, rows):
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("curve")
    for line, row in enumerate(rows):
        for place, cell in enumerate(row):
            sheet.write(line, place, cell)
    book.save(str(path))


def write_ods(path, rows):
    import pandas as pd

    pd.DataFrame([dict(enumerate(row)) for row in rows]).to_excel(path, engine="odf", header=False, index=False)


def test_the_user_names_the_columns_wherever_a_table_is_given(drawbar, write):
    file = INPUTS / "engine_no_header.csv"
    with pytest.raises(InputError, match=r"--set engine\.speed="):
        converter(file)
    assert_is_the_engine(converter(file, **{"engine.speed": 1, "engine.torque": "2 [N*m]"}))
    study = write(
        "s.toml", f"problem = 'converter'\n[parameters]\nengine = {{ file = '{file}', speed = 1, torque = 2 }}"
    )
    assert_is_the_engine(problems.get(str(study)))
    named = ["--set", "engine.speed=1", "--set", "engine.torque=2"]
    assert "127.5 kW at 2100 rpm" in drawbar("check", file, *named).err
    drawbar("run", "converter", "--set", f"engine={file}", *named, "--evaluations", 300, "--out", "r")
    drawbar("resume", "r", "--evaluations", 400)


def test_a_name_overrules_the_guess_and_its_unit():
    gross = converter("engine_gross_and_net.csv", high_idle=2300, **{"engine.torque": "Gross torque (Nm)"})
    assert gross.values["engine"]["torque"].max() > 720
    in_kgf = converter("engine_with_pump_column.csv", **{"engine.torque": "2 [kgf*m]"})
    assert in_kgf.values["engine"]["torque"].max() == approx(720 * 9.80665)


def test_a_power_bulge_names_both_speeds():
    first = converter("engine_power_bulge.csv").definition.warnings[1]
    assert all(words in first for words in ("1600 rpm", "2200 rpm", "rated_speed"))
    assert "governor" not in told(converter("engine_power_bulge.csv", rated_speed=2200))
    assert "governor" not in told(converter("engine_german.csv"))


def test_dots_for_thousands(write):
    curve = write("e.csv", "rpm;Nm\n1.075;600\n1.500;720\n2.100;580\n2.250;0")
    assert_is_the_engine(problems.get("converter").with_values(engine=curve))


def test_chronos_losses_are_added(write):
    maps = {"Torque Map": [[500, 600], [3000, 515], [3200, -100]], "Losses Map": [[0, -30], [3000, -90], [4000, -90]]}
    engine = problems.get("converter").with_values(engine=write("e.json", json.dumps(maps))).values["engine_curve"]
    assert engine.full_load(3000 * RPM) == approx(515 - 90)


@pytest.mark.parametrize("file", ["loads_total_row.csv", "loads_mean_row.csv"])
def test_a_summary_row_is_not_a_load(file):
    problem = problems.get("tractor").with_values(loads=INPUTS / file)
    assert len(problem.values["loads"]) == 3
    assert "sums up the other rows" in told(problem)


def test_a_makers_catalogue_picks_the_same_motor_both_ways():
    task = {"motors": INPUTS / "motors_servo.csv", "load_torque": 2, "machine_inertia": 0.05, "travel": 6}
    problem = problems.get("gear-ratio").with_values(**task)
    assert problem.values["task"].motors["overload"] == approx([3, 3, 21.5 / 7.2])
    assert problem.values["task"].motors["inertia"] == approx([0.28e-4, 1.13e-4, 11.2e-4])
    for row in fastest_moves(problem).itertuples():
        design = problem.evaluate(motor=row.motor, ratio=row.ratio, torque_share=1).iloc[0]
        assert (design["ideal_ratio"], design["ideal_time"]) == approx((row.ratio, row.move_time))
    assert "exceeds that of S40, S75, S150" in told(problem.with_values(reducer_inertia=0.02))


def test_small_motors_without_their_units_are_doubted_until_they_are_named():
    problem = problems.get("gear-ratio").with_values(motors=INPUTS / "motors_bare_headers.csv")
    assert "fit no real motor" in told(problem)
    named = problem.with_values(**{"motors.rated_torque": "2 [mN*m]", "motors.inertia": "inertia [g*cm^2]"})
    assert "fit no real motor" not in told(named)
    assert named.values["task"].motors["rated_power"][0] == approx(28.4e-3 * 7900 * RPM / 1e3)


def test_a_slip_curve_is_used_up_to_its_peak(write):
    past = INPUTS / "slip_past_peak.csv"
    cut = write("cut.csv", "\n".join(past.read_text().splitlines()[:6]))
    results = [problems.get("traction").with_values(law="table", slip_curve=file, pull=4) for file in (past, cut)]
    assert results[0].evaluate()["slip"][0] == results[1].evaluate()["slip"][0] > 0
    assert "past the peak" in told(results[0])


def test_a_cell_may_repeat_its_columns_unit(write):
    table = "motor,torque [Nm],speed [rpm],overload,inertia [kg*m^2],mass [kg]\nA,36,920,2,0.06,75 kg"
    assert problems.get("gear-ratio").with_values(motors=write("m.csv", table)).values["motors"]["mass"][0] == 75


POUNDS_FEET = "900,383.5\n1200,508.9\n1500,531.0\n1800,486.8\n2100,427.8\n2250,0"
NEWTON_METRES = "900,520\n1200,690\n1500,720\n1800,660\n2100,580\n2250,0"


@pytest.mark.parametrize(
    "text",
    [
        f"rpm,lb-ft\nSpeed,Torque\n{POUNDS_FEET}",
        f"Speed,Torque\n{POUNDS_FEET}\nrpm,lb-ft",
        f"Speed (rpm),Torque foot pounds\n{POUNDS_FEET}",
        f"Speed（rpm）,Torque（Nm）\n{NEWTON_METRES}\nMax,720",
        "RPM/100,Torque [100 Nm]\n9,5.2\n15,7.2\n21,5.8\nGovernor branch\n22.5,0",
        "rpm,Torque (Nm),Torque (lb-ft)\n900,520,384\n1500,720,531\n2100,580,428\n2250,0,0",
        ",Gross,Net\nrpm,Torque [Nm],Torque [Nm]\n900,560,520\n1500,770,720\n2100,640,580\n2250,60,0",
    ],
)
def test_further_forms_of_that_engine(write, text):
    assert_is_the_engine(problems.get("converter").with_values(engine=write("e.csv", text)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"Torque in lb-ft\nSpeed,Torque\n{POUNDS_FEET}", r'line 1 speaks of lb-ft.*engine.torque="2 \[UNIT\]"'),
        ("rpm,Torque (Nm),Torque (lb-ft)\n900,520,384\n1500,720,720\n2250,0,0", "line 3: .* differ"),
    ],
)
def test_a_file_that_is_in_two_minds_about_its_unit(write, text, cause):
    with pytest.raises(InputError, match=cause):
        problems.get("converter").with_values(engine=write("e.csv", text))


def test_idling_and_dropouts_are_left_out_of_a_log(write):
    header, *rows = (line for line in (INPUTS / "engine_dyno_log.csv").read_text().splitlines() if line.count(",") > 1)
    stray = [f"0,{speed},2" for speed in (800, 801, 1400)]
    log = write("log.csv", "\n".join([header, *stray[:2], *rows[:50], stray[2], *rows[50:]]))
    assert_is_the_engine(problems.get("converter").with_values(engine=log), within=0.01)


@pytest.mark.parametrize(("label", "expected"), [("Subtotal", [4.2, 2.8, 0.9]), ("Field work", [4.2, 2.8, 3.36, 0.9])])
def test_only_its_label_shows_a_subtotal(write, label, expected):
    loads = write("l.csv", f"work,pull [t],share\nPlough,4.2,30\nTill,2.8,45\n{label},3.36,75\nHaul,0.9,25")
    pulls = problems.get("tractor").with_values(loads=loads).values["loads"]["pull"]
    assert pulls == approx(9.80665 * np.array(expected))


def test_a_tyres_gross_traction_is_taken_and_never_its_net(write):
    traction = problems.get("traction").with_values(law="table")
    both = write("s.csv", "slip,Net traction,Gross traction\n0,-0.08,0\n0.1,0.37,0.45\n0.3,0.56,0.66")
    assert traction.with_values(slip_curve=both).values["slip_curve"]["traction"].max() == 0.66
    with pytest.raises(InputError, match="no column for traction"):
        traction.with_values(slip_curve=write("n.csv", "slip,Net traction\n0.1,0.37\n0.3,0.56"))


def test_a_catalogue_with_a_column_for_each_model(write):
    rows = ["Model,Unit,S40,S75", "Rated torque,Nm,1.3,2.4", "Peak torque,Nm,3.9,7.2", "Rated speed,rpm,3000,3000"]
    sheet = write("m.csv", "\n".join([*rows, "Rotor inertia,x10-4 kg.m2,0.28,1.13"]))
    motors = problems.get("gear-ratio").with_values(motors=sheet).values["motors"]
    assert motors["motor"].tolist() == ["S40", "S75"]
    assert motors["inertia"] == approx([0.28e-4, 1.13e-4])


def test_columns_are_named_only_with_a_file_of_ones_own():
    with pytest.raises(InputError, match="give your table"):
        problems.get("converter").with_values(**{"engine.torque": "2 [lb-ft]"})
    named = {"file": INPUTS / "engine_no_header.csv", "speed": 1, "torque": 2.0}
    assert_is_the_engine(problems.get("converter").with_values(engine=named))


@pytest.mark.parametrize("first", ["10", "10 kN", "100"])
def test_a_round_first_row_is_data_and_not_a_scale(write, first):
    loads = write("l.csv", f"pull [kN];\n{first};\n23;\n45;")
    assert problems.get("tractor").with_values(loads=loads).values["loads"]["pull"][1:].tolist() == [23, 45]
