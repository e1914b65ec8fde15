"""One machine file in every vehicle problem, and the present machine as the yardstick."""

import html
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import INPUTS

from drawbar import problems
from drawbar.dashboard import write_report
from drawbar.dashboard.components.repeat import study_of
from drawbar.optimizer import InputError, load, solve
from drawbar.problems.components import machine_names
from drawbar.problems.loading.machines import NEEDED
from drawbar.problems.loading.sources import restored

MACHINE = INPUTS / "machine" / "t100.toml"
GEARS = [2.4, 3.3, 4.4, 5.8, 7.6, 9.9, 12.8, 16.5, 21.5, 28, 36, 44]
BALLAST = {"front_ballast": 450, "rear_ballast": 300}


def of_machine(name, **values):
    return problems.get(name).with_values(machine=MACHINE, **values)


def edited(old, new):
    shutil.copytree(MACHINE.parent, "own", dirs_exist_ok=True)
    Path("own/t100.toml").write_text(MACHINE.read_text().replace(old, new))
    return "own/t100.toml"


def first_page(file):
    page = Path(file).read_text(encoding="utf-8").partition("<main")[2].partition("new-page")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page.replace("<wbr>", ""))).split())


@pytest.fixture(scope="module")
def present():
    """The present machine's results, from the plain problem with every value entered by hand."""
    data = {"engine": MACHINE.with_name("engine.csv"), "duty": MACHINE.with_name("duty.csv"), "rated_speed": 2200}
    data |= {"tractor_mass": 6200, "rear_mass": 3700, "wheelbase": 2.65, "gear_speeds": GEARS}
    data |= {"front_tyre_diameter": 1.35, "rear_tyre_width": 0.6, "rear_tyre_diameter": 1.75}
    return problems.get("powertrain").with_values(**data).with_baseline(**BALLAST).evaluate().iloc[0]


def test_the_list_of_names_is_that_of_the_problems():
    every = [problems.get(name) for name in NEEDED]
    parameters = [item for problem in every for item in problem.definition.parameters if item.name != "machine"]
    assert {item.name for item in parameters} == machine_names.PARAMETERS | {"gears"}
    assert {item.name for item in parameters if item.kind != "value"} == machine_names.FILES
    assert {name for problem in every for name in problem.definition.variable_names} <= machine_names.VARIABLES


def test_a_quantity_is_entered_once():
    cvt, hmt = of_machine("cvt"), of_machine("hmt")
    assert (cvt.values["wheel_radius"], cvt.values["ballasted_mass"]) == approx((0.475 * 1.75, 6200 + 450 + 300))
    assert (hmt.values["engine_speed"], hmt.values["power_limit"]) == approx((2200, 440 * 2200 * np.pi / 30e3))
    assert {"wheel_radius", "mass with ballast"} <= {item.name for item in cvt.definition.inferred}
    assert of_machine("traction").definition.baseline["ballast"] == 300


def test_the_machine_yields_to_a_study_and_that_to_the_command_line(drawbar, write):
    cvt = problems.get("cvt")
    assert cvt.with_values(road_speed=30).with_values(machine=MACHINE).values["road_speed"] == 30
    assert of_machine("cvt").with_values(machine=edited('road_speed = "40 km/h"', "")).values["road_speed"] == 50
    study = write("s.toml", f"problem = 'cvt'\n[parameters]\nmachine = '{MACHINE}'\nroad_speed = 35\nadhesion = 0.6")
    drawbar("run", study, "--set", "adhesion=0.5", "--evaluations", 3000, "--out", "run")
    values = {item.name: item.value for item in load("run").definition.parameters}
    assert [values[name] for name in ("tractor_mass", "road_speed", "adhesion")] == [6200, 35, 0.5]


def test_the_tables_that_init_writes_do_not_hide_the_machines(drawbar):
    drawbar("init", "powertrain", "s.toml")
    Path("s.toml").write_text(
        Path("s.toml").read_text("utf-8").replace('# machine = "none"', f"machine = '{MACHINE}'"), "utf-8"
    )
    assert problems.get("s.toml").values["engine_curve"].torque.max() == 570


@pytest.mark.parametrize("kind", ["powershift", "converter", "cvt"])
def test_the_baseline_is_the_present_machine_whatever_is_searched(kind, present):
    solve(of_machine("powertrain", transmission=kind), 300, out="run")
    run = load("run")
    assert (run.baseline["fuel"], run.baseline["gears"], run.baseline["slip"]) == approx(
        (present["fuel"], 12, 0.13), rel=1e-3
    )
    assert run.baseline["gear_step"] == approx(3.3 / 2.4)
    assert solve(restored(run.manifest), 1).baseline["fuel"] == run.baseline["fuel"]
    Path("again.toml").write_text(study_of(run), "utf-8")
    assert solve(problems.get("again.toml"), 1).baseline["fuel"] == run.baseline["fuel"]


def test_gears_from_the_command_line_replace_the_files_list():
    problem = of_machine("powertrain").with_baseline(gears=24, slowest_gear=2, fastest_gear=52)
    assert solve(problem, 1).baseline["gear_step"] == approx(26 ** (1 / 23))


def test_a_yardstick_admits_what_was_filled_in():
    problem = problems.get("powertrain").with_values(machine=edited('rear_ballast = "300 kg"', ""))
    assert problem.definition.yardstick == "the present machine (T100), which is partly illustrative"


def test_a_comparison_across_problems_keeps_their_masses_apart(drawbar):
    solve(of_machine("powertrain"), 300, out="gears"), solve(of_machine("cab-mount"), 1500, out="mounts")
    objectives = drawbar("compare", "gears", "mounts").out.partition("Objectives")[2].partition("Variables")[0]
    assert "mass [kg]" in objectives and "6950" not in objectives


def test_listed_gears_that_are_even_equal_the_three_variables():
    powertrain = problems.get("powertrain")
    listed = powertrain.with_values(gear_speeds=np.geomspace(42, 3, 16).tolist())
    assert listed.definition.variable_names == list(BALLAST)
    assert listed.evaluate()["fuel"].item() == approx(powertrain.evaluate()["fuel"].item())


@pytest.mark.slow
def test_transmissions_ends_in_a_report_whose_gains_have_the_right_sign(drawbar, present):
    said = drawbar("transmissions", "--set", f"machine={MACHINE}", "--evaluations", 1500, "--out", "t", "--json")
    for kind, design in json.loads(said.out)["designs"].items():
        if kind != "present":
            change = design["fuel"] - present["fuel"]
            drawbar("export", f"t/{kind}", "r.html")
            words, size = re.search(rf"(([\d.]+) L {'more' if change > 0 else 'less'})", first_page("r.html")).groups()
            assert float(size) in {round(abs(change), digits) for digits in (1, 0, -1)}  # as its interval supports
            assert words in first_page("r.html") and "Against the present machine (T100)" in first_page("r.html")
            assert words in first_page("t/comparison.html")
    compared = json.loads(drawbar("compare", "t/powershift", f"t/cvt#{design['design']}", "--json").out)
    assert compared["present"]["present"]["fuel"] == approx(present["fuel"])
    assert compared["designs"][f"cvt#{design['design']}"]["changes"]["fuel"] == approx(change)


def test_the_soil_stays_as_it_was_measured_when_the_tyres_change():
    wider = of_machine("powertrain", rear_tyre_width=0.8, gear_speeds=GEARS)
    assert wider.values["fitted_slip_scale"] == of_machine("powertrain").values["fitted_slip_scale"]
    scale, duty = wider.values["fitted_slip_scale"], pd.read_csv(MACHINE.with_name("duty.csv")).iloc[:, :-1]
    by_hand = (
        wider.with_values(slip_scale=scale, duty=duty.astype(object).fillna("")).evaluate(**BALLAST)["slip"].item()
    )
    assert wider.evaluate(**BALLAST)["slip"].item() == approx(by_hand) and by_hand < 0.13
    assert solve(wider, 1).baseline["slip"] == approx(0.13, rel=1e-3)


def test_mounts_are_judged_against_the_rubber_ones():
    problem = of_machine("cab-mount")
    run = solve(problem, 2000, out="run")
    rubber = problem.values["cases"].rubber()[1]
    design = run.front["ride"].idxmax()
    write_report(run, "r.html", design=design)
    assert run.baseline["ride"] == rubber and "Against the rubber mounts" in first_page("r.html")
    assert f"({100 * abs(run.front.at[design, 'ride'] / rubber - 1):.1f} %)" in first_page("r.html")


def test_no_gain_is_claimed_against_a_machine_that_is_not_the_users():
    write_report(solve(of_machine("converter"), 500, out="run"), "r.html")
    assert "No gain is claimed" in first_page("r.html") and "Against" not in first_page("r.html")
    machine = edited('"powershift"', '"converter"\nscheme = 0\ndiameter = "330 mm"\nmatching_ratio = 1')
    run = solve(problems.get("converter").with_values(machine=machine), 50)
    assert (run.definition.yardstick, run.baseline["diameter"]) == ("the present machine (T100)", approx(0.33))


@pytest.mark.parametrize("name", NEEDED)
def test_an_illustrative_baseline_meets_its_own_limits(name):
    assert solve(problems.get(name), 1).baseline["feasible"]


def test_a_converter_keeps_its_speed_limits_in_the_powertrain():
    designs = solve(of_machine("powertrain", transmission="converter"), 1500).designs.query("reason == ''")
    alone = of_machine("converter", matching_gear=False).evaluate(**designs[["scheme", "teeth", "load_factor"]])
    is_too_fast = ((alone["planet_speed"] > 6000) | (alone["pump_speed"] > 3000)).to_numpy()
    assert is_too_fast.any() and designs["feasible"].any() and not designs["feasible"][is_too_fast].any()


def test_a_rounded_cvt_keeps_its_speed_limits_behind_a_faster_engine(drawbar):
    run = solve(of_machine("cvt"), 4000, out="cvt")
    drawbar("round", "cvt", "--design", run.front.query("layout.str.startswith('I')")["motor_speed_share"].idxmax())
    own = run.data.design("E1")["motor_speed_share"]
    same = of_machine("powertrain", transmission="cvt", cvt_design="cvt#E1")
    assert same.evaluate()["motor_speed_share"].item() == approx(own)
    faster = same.with_values(high_idle=2950).with_limits(f"motor_speed_share <= {1.1 * own}").evaluate()
    assert faster["motor_speed_share"].item() == approx(own * 2950 / 2360) and not faster["feasible"].item()
    assert "motor_speed_share <= 1" in map(str, same.definition.bounds)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("wheelbase =", "wheelbse =", 'line 11: Unknown name "wheelbse". Did you mean "wheelbase"'),
        ('"6.2 t"', '"6.2 m"', "line 9: tractor_mass"),
        ('"3.7 t"', '"7 t"', "line 10: rear_mass 7000 kg must be less"),
        ('"duty.csv"', '"jobs.csv"', "line 8: .*jobs.csv"),
        ('"450 kg"', '"450 km"', "line 23: front_ballast"),
        ("[2.4, 3.3,", "[3.3, 3.3,", "line 22: gear_speeds"),
        ('"powershift"', '"manual"', 'line 21: Unknown transmission "manual"'),
        ("fuel = [0]", "gears = 12", r"line 16: gears belongs under \[present\]"),
    ],
)
def test_a_fault_in_the_file_has_its_line(old, new, words):
    with pytest.raises(InputError, match=f"^t100.toml, {words}"):
        problems.get("powertrain").with_values(machine=edited(old, new))


def test_an_empty_file_is_no_machine(write):
    with pytest.raises(InputError, match="describes no machine"):
        problems.get("cvt").with_values(machine=write("m.toml", ""))


def test_init_and_check(drawbar):
    drawbar("init", "machine", "m.toml")
    assert not any(item["enough"] for item in json.loads(drawbar("check", "m.toml", "--json").out).values())
    Path("m.toml").write_text(
        re.sub(r"^# (?!fuel_|calibration)(\w+ = )", r"\1", Path("m.toml").read_text(), flags=re.M)
    )
    assert json.loads(drawbar("check", "m.toml", "--json").out)["powertrain"]["missing"] == ["engine", "duty"]
    found = json.loads(drawbar("check", MACHINE, "--json").out)
    assert [name for name in found if found[name]["enough"]] == ["powertrain", "cvt", "hmt", "cab-mount"]
    assert found["converter"]["missing"] == ["converter"]


def test_a_problem_with_nothing_set_is_the_present_machine(drawbar, present):
    machine = ["powertrain", "--set", f"machine={MACHINE}"]
    assert json.loads(drawbar("evaluate", *machine, "--json", status=3).out)["fuel"] == approx(present["fuel"])
    assert json.loads(drawbar("gain", *machine, "--samples", 16, "--json").out)["gains"]["fuel"]["change"] == 0
    assert ", ".join(f"{speed:.2f}" for speed in GEARS) in drawbar("tables", *machine).out
    wider = json.loads(drawbar("evaluate", *machine, "--set", "rear_tyre_width=0.7", "--json", status=3).out)
    assert (wider["slowest_gear"], wider["slip"] < present["slip"]) == (GEARS[0], True)
    assert "No value for slowest_gear, fastest_gear" in drawbar("gain", *machine, "--set", "gears=9", status=2).err
    with pytest.raises(InputError, match="which the present machine does not have"):
        of_machine("powertrain").evaluate()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("7.6,", "7,6,", "line 22: gear_speeds has 6 after 7"),
        (str(GEARS), '"2.4, 3,9, 12, 40"', 'line 22: gear_speeds: "3,9" could be one number or two'),
        ('"450 kg"', '"1.200 kg"', 'line 23: front_ballast "1.200 kg" is 1.2 kg'),
    ],
)
def test_a_european_number_is_not_misread(old, new, message):
    with pytest.raises(InputError, match=message):
        problems.get("powertrain").with_values(machine=edited(old, new))


def test_check_prints_the_values_as_they_were_read(drawbar):
    said = " ".join(drawbar("check", MACHINE).out.split())
    assert "tractor_mass 6200 kg" in said and "36, 44 km/h; front_ballast 450 kg" in said
    assert "--set machine=t100.toml" in drawbar("evaluate", MACHINE, status=2).err


@pytest.mark.parametrize(("given", "front"), [("front_radius = 0.6", 0.6), ("wheel_radius = 0.8", 0.475 * 1.35)])
def test_a_given_radius_holds_for_the_present_machine_too(given, front):
    problem = problems.get("traction").with_values(machine=edited("fuel = [0]", given))
    assert [own.values["front_radius"] for own in (problem, problem.present_machine)] == approx([front, front])


def test_a_variable_that_only_the_problem_fixes_is_the_present_machines(drawbar):
    machine = ("traction", "--set", f"machine={MACHINE}", "--limit", "slip<=1", "--json")
    assert json.loads(drawbar("evaluate", *machine).out)["mass"] == 6200 + 450 + 300
    assert json.loads(drawbar("evaluate", *machine, "--set", "front_ballast=0").out)["mass"] == 6200 + 300


def test_check_says_only_what_the_file_says_of_the_build(drawbar, write):
    said = drawbar("check", write("m.toml", '[present]\nrear_ballast = "0.5 t"\nbias_ratio = 1.3')).out
    assert "It is built with: rear_ballast 500 kg; bias_ratio 1.3." in said


def test_what_was_filled_in_stays_illustrative_in_a_repeated_run(write):
    solve(of_machine("powertrain").with_baseline(gears=12), 10, out="first")
    again = problems.get(write("again.toml", study_of(load("first"))))
    for problem in (again, restored(load("first").manifest)):
        assert problem.definition.stand_ins == ("slowest_gear", "fastest_gear")
        assert problem.definition.yardstick.endswith("partly illustrative")
    assert again.with_baseline(slowest_gear=2.4, fastest_gear=44).definition.stand_ins == ()
