"""A CVT under a machine's own duty, with its teeth and its load spectrum."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from cvt_references import design as reference
from pytest import approx

from drawbar import problems
from drawbar.models.cvt import spectrum, teeth
from drawbar.models.cvt.trains import trains_of
from drawbar.models.hydrostatics.machines import CC, LOSSLESS
from drawbar.optimizer import InputError, load, round_design, solve

CVT = problems.get("cvt")
DUTY = """job,top_speed [km/h],amount,pull [kN],soil,grade [%],trailer_mass [t],hitch_load [kN],engine_speed [rpm]
pulling,8,300 h,30,firm,,,,
level,40,2000 km,,road,,20,15,
uphill,40,300 km,,road,12,20,15,
downhill,30,300 km,,road,-12,20,15,
idling,0,50 h,,,,,,900
"""
MACHINE = """[parameters]
duty = "duty.csv"
tractor_mass = 7500
[present]
gears = 16
slowest_gear = 3
fastest_gear = 42
front_ballast = 600
rear_ballast = 900
"""


@pytest.fixture
def machine(write):
    write("duty.csv", DUTY)
    return write("machine.toml", MACHINE)


def test_a_start_on_the_hill_sets_the_pressure(machine):
    """By hand, 29 t on 12 % with a rolling resistance of 0.02 need 39.55 kN, where the usual road load is 26.5 kN."""
    start = 29_000 * 9.81 * (0.12 + 0.02) / math.hypot(1, 0.12)
    with_duty = CVT.with_values(machine=machine)
    assert with_duty.values["duties"].road.highest_force == approx(start, rel=1e-3)
    same_pull = CVT.with_values(road_pull=start / (9000 * 9.81)).evaluate(**reference("D")).iloc[0]
    design = with_duty.evaluate(**reference("D")).iloc[0]
    assert CVT.evaluate(**reference("D"))["feasible"][0]
    assert design["peak_pressure"] == approx(same_pull["peak_pressure"], rel=2e-3)
    assert design["peak_pressure"] > 45
    assert not design["feasible"]
    stated = CVT.with_values(start_grade=12, start_trailer_mass="20 t").evaluate(**reference("D"))
    assert stated["peak_pressure"][0] == approx(same_pull["peak_pressure"])


def test_the_litres_are_those_of_the_same_design_in_the_powertrain(machine, drawbar, tmp_path):
    solve(CVT.with_values(machine=machine, **reference("G")), 1, out="sized")
    whole = problems.get("powertrain").with_values(machine=machine, transmission="cvt", cvt_design="sized#0")
    run = solve(whole.with_values(front_ballast=600, rear_ballast=900), 1)
    new, present = run.designs["fuel"][0], run.baseline["fuel"]
    summary = json.loads(drawbar("tables", "sized", "--json").out)["tables"]["Summary"][0]
    assert (summary["this design"], summary["present"]) == (f"{new:,.0f} L", f"{present:,.0f} L")
    assert summary["change"].startswith(f"{abs(new - present):,.0f} L {'more' if new > present else 'less'}")
    assert summary["change"].endswith("with no interval")
    assert run.understood.set_index("name").at["CVT", "value"].endswith("design 0 of sized")
    machine.unlink()
    (tmp_path / "duty.csv").unlink()
    load("sized").export("report.html")
    first_page = (tmp_path / "report.html").read_text(encoding="utf-8").partition("The front</h2>")[0]
    assert summary["change"] in first_page


@pytest.mark.parametrize("planets", [3, 4])
@pytest.mark.parametrize("name", "BDEFGIJ")
def test_rounding_gives_teeth_that_can_be_assembled(name, planets):
    problem = CVT.with_values(planets=planets, pressure_limit=55)
    design = round_design(problem, problem.definition.baseline | reference(name)).iloc[0]
    assert design["feasible"]
    variables = design[problem.definition.variable_names].dropna().to_dict()
    table = problem.tables(**variables)["Teeth"]
    counts = {part: list(map(int, text.split("/"))) for part, text in zip(table["part"], table["teeth"], strict=True)}

    def ratio(part):
        return math.prod(own[-1] / own[0] for key, own in counts.items() if key.startswith(part))

    for sun, planet, ring in (own for own in counts.values() if len(own) == 3):
        assert ring == sun + 2 * planet
        assert (sun + ring) % planets == 0
        assert (sun + planet) * math.sin(math.pi / planets) > planet + 2
    assert min(map(min, counts.values())) >= 17
    ranges = int(design["layout"][-1])
    assert 1 / ratio("pump drive") == approx(design["pump_ratio"], rel=1e-12)
    assert ratio("final drive") * ratio(f"range {ranges}") == approx(design["top_ratio"], rel=1e-12)
    if design["layout"][0] != "I":
        assert ratio("range 1") / ratio("range 2") == approx(design["range_step"], rel=1e-9)
        return
    basic, step = ratio("set B"), design["range_step"]
    swing = (1 + basic) * (step - 1) / (step + 1)
    assert (basic, ratio("motor drive")) == approx((-design["k"], design["motor_ratio"]), rel=1e-12)
    first = swing
    if design["layout"][1] == "G":
        assert basic / ratio("ring drive") == approx(swing, rel=1e-12)
        first = 2 * swing / (1 + basic)
    second = ratio("set A")
    shafts = [
        (first, (1 + basic - swing) / basic),
        ((1 + basic + swing) / basic, (second - swing) / (1 + second)),
        ((second + swing) / (1 + second), (1 + basic - swing) / basic),
    ]
    for lower, (below, above) in enumerate(shafts[: ranges - 1], start=1):  # both clutches see one speed at a shift
        assert below / ratio(f"range {lower}") == approx(above / ratio(f"range {lower + 1}"), rel=2e-4)
    assert ranges < 3 or second == approx(-design["second_k"], rel=1e-12)


@pytest.mark.parametrize("name", "ABCDEFGHIJ")
def test_without_losses_the_parts_carry_the_wheels_power(name):
    values = reference(name)
    trains = trains_of(**values | {size: values[size] * CC for size in ("pump_size", "motor_size")})
    installation = type(CVT.values["installation"])(0.85, 150e3, LOSSLESS, LOSSLESS, 0, 0)
    meshes = teeth.meshes(trains, 3)
    for speed in np.linspace(0.3, 13, 12):
        loads = spectrum.loads(trains, installation, meshes, 220.0, speed, 8e3, speed < 4)
        power = {part.partition(": ")[2]: load.speed * load.torque for part, load in loads.items()}
        for part in power:
            if part.startswith(("input", "output", "wheels", "range", "final")):
                assert power[part] == approx(8e3 * speed), part
            if part.endswith("sun"):  # seen from the carrier, the ring takes what the sun gives
                assert abs(power[part]) == approx(abs(power[part.replace("sun", "ring")]))
        assert power["pump"] == approx(trains.motors[0] * power["motor"], abs=1e-3)


def test_the_spectrum_has_the_dutys_hours_and_work(machine, drawbar):
    solve(CVT.with_values(machine=machine, **reference("G")), 1, out="sized")
    assert "choose with --table" in drawbar("tables", "sized", "--out", "all.csv", status=2).err
    drawbar("tables", "sized", "--out", "all.xlsx")
    drawbar("tables", "sized", "--table", "load spectrum", "--out", "loads.csv")
    sheets, loads = pd.read_excel("all.xlsx", sheet_name=None), pd.read_csv("loads.csv")
    assert sheets["Load spectrum"]["torque [N*m]"].tolist() == approx(loads["torque [N*m]"].tolist())
    assert set(loads["flags"]) == {"illustrative"}
    hours = loads.groupby("part")["time [h]"].sum()
    assert hours["shaft: input"] == approx(sheets["Jobs"]["time [h]"].sum())
    assert hours.filter(regex=r"range \d").sum() == approx(hours["shaft: input"])
    level = loads.query("part == 'shaft: wheels' and case == 'level'")
    assert (level["rim speed [km/h]"] @ level["time [h]"]) == approx(2000, rel=0.01)
    assert level["torque [N*m]"].mean() == approx(0.85 * (0.02 * 29_000 * 9.81 + 3.6 * (40 / 3.6) ** 2), rel=0.01)


def test_prices_masses_and_fixed_machines(write):
    pumps = write(
        "p.csv",
        "name,size [cm3],price [EUR],mass [kg],kind\nP45,45,1800,31,variable\n"
        "P210,210,5200,98,variable\nF90,90,700,20,fixed",
    )
    motors = "name,size [cm3],price [{}],mass [kg],fixed\nF30,30,600,9,yes\nF125,125,1100,32,yes\nV160,160,2900,64,no"
    problem = CVT.with_values(pump_catalogue=pumps, motor_catalogue=write("m.csv", motors.format("EUR")))
    assert problem.definition.variable("pump_size").values == (45, 210)
    assert problem.evaluate(**reference("G"))[["price", "machine_mass", "feasible"]].iloc[0].tolist() == [
        2400,
        40,
        True,
    ]
    fixed, variable = (row for _, row in problem.evaluate(**reference("D") | {"motor_size": [125, 160]}).iterrows())
    assert "needs a variable one" in fixed["reason"]
    assert (variable["price"], variable["reason"]) == (5200 + 2 * 2900, "")
    with pytest.raises(InputError, match="in one currency"):
        problem.with_values(motor_catalogue=write("m.csv", motors.format("USD")))
