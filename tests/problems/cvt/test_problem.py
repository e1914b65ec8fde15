"""The `cvt` problem, against a separate implementation's sheets and hand calculations."""

import math
from dataclasses import replace

import numpy as np
import pytest
from cvt_references import BROKEN, DESIGNS, NAMES, OUTPUTS, SHEETS, agrees, design
from pytest import approx
from scipy.optimize import brentq

from drawbar import problems
from drawbar.dashboard import write_report
from drawbar.models.cvt.duty import Duties, pressure_jumps
from drawbar.models.cvt.operation import Installation, operate
from drawbar.models.cvt.trains import trains_of
from drawbar.models.hydrostatics.machines import CC
from drawbar.models.quantities import KMH, RPM
from drawbar.optimizer import InputError, solve, tolerance_study
from drawbar.optimizer.evaluation.design_table import margins
from drawbar.problems.cvt.problem import model

CVT = problems.get("cvt")
PUMPS = "Type;Vg max [cm³];n max [rpm];Nominal pressure [bar]\nP28;28;4250;400\nP45;45;3800;350\nP71;71;3300;450\n"


UNDER_LOAD = ["field_efficiency", "road_efficiency", "peak_pressure", "stroke_reserve", "engine_load"]
SPEEDS = ["pump_speed_share", "motor_speed_share", "planet_speed"]


def with_duties(problem, duties, **variables):
    """One design's outputs from the problem's own model, under other duties."""
    row = problem.design_table(variables)
    arguments = {name: np.array(row[name].tolist()) for name in problem.definition.variable_names}
    prepared = {name: problem.values[name] for name in ("installation", "machines", "own_bounds")}
    return {name: values[0] for name, values in model(**prepared, duties=duties, **arguments).items()}


@pytest.mark.parametrize("case", SHEETS)
def test_reference_sheets(case):
    """The references let the engine give whatever is asked, and take the parts' speeds at its rated speed.

    They have no loss in the wet clutches.
    """
    name, _, losses = case.partition(", ")
    problem = CVT.with_values(losses=losses or "premium", wet_clutch_loss=0)
    duties = problem.values["duties"]
    tenfold = {key: replace(duty, engine_power=10 * duty.engine_power) for key, duty in duties.each.items()}
    row = with_duties(problem, Duties(**tenfold, high_idle=2100 * RPM), **design(name))
    row["engine_load"] *= 10
    for output, printed in zip(OUTPUTS, SHEETS[case].split(), strict=True):
        assert agrees(row[output], printed), output
    if name == "L":
        assert row["reason"].startswith("unsolved")
    else:
        broken = margins(CVT.definition, row).query("not met")["limit"]
        assert [limit.split()[0] for limit in broken] == BROKEN.get(name, [])


@pytest.mark.parametrize("name", "FGJ")
def test_below_full_load_nothing_is_cut_back_and_speeds_are_those_at_high_idle(name):
    row = CVT.with_values(wet_clutch_loss=0).evaluate(**design(name)).iloc[0]
    printed = dict(zip(OUTPUTS, SHEETS[name].split(), strict=True))
    assert all(agrees(row[output], printed[output]) for output in UNDER_LOAD) and row["force_share"] == 1
    assert all(agrees(row[output] * 2100 / 2250, printed[output]) for output in SPEEDS)


def test_each_wet_clutch_takes_its_share_of_the_rated_torque():
    """An IG4 has six, so at rated speed they take 3.6 % of the rated power."""
    row, engine = CVT.design_table(design("G")).iloc[0], CVT.values["engine_curve"]
    sizes = {key: row[key] * (CC if key.endswith("size") else 1) for key in NAMES[1:]}
    train, installation = trains_of(row["layout"], **sizes), CVT.values["installation"]
    wet, dry = (
        operate(train, own, engine.rated_speed, 8 * KMH, 30e3, True).input_power
        for own in (installation, replace(installation, clutch_torque=0))
    )
    assert row["layout"] == "IG4" and wet - dry == approx(0.036 * engine.rated_power)


@pytest.mark.parametrize("name", "ABDH")
def test_the_wheels_get_what_full_load_gives(name):
    row, values = CVT.design_table(design(name)).iloc[0], CVT.values
    sizes = {key: row[key] * (CC if key.endswith("size") else 1) for key in NAMES[1:]}
    train, installation = trains_of(row["layout"], **sizes), values["installation"]
    shares = []
    for duty in values["duties"].each.values():
        for speed in duty.speeds(pressure_jumps(train, installation.wheel_radius))[0]:

            def surplus(force, duty=duty, speed=speed):
                state = operate(
                    train, installation, duty.engine_speed, duty.direction * speed, force, duty.in_low_range
                )
                return state.input_power.item() - duty.engine_power

            asked = duty.force(speed).item()
            shares.append(brentq(surplus, 0, asked) / asked if surplus(asked) > 0 else 1)
    assert (row["engine_load"], row["force_share"]) == approx((1, min(shares)), abs=3e-4) and min(shares) < 0.99


@pytest.mark.parametrize("name", "ABCDEFGHIJ")
def test_an_unused_variable_changes_nothing(name):
    others = {"motor_ratio": 2.7, "range_step": 4.4, "second_step": 1.4, "k": -1.6, "motors": 1}
    unused = {key: others[key] for key, value in zip(NAMES, DESIGNS[name], strict=True) if value is None}
    assert CVT.evaluate(**design(name), **unused)[OUTPUTS].equals(CVT.evaluate(**design(name))[OUTPUTS])


@pytest.mark.parametrize(
    ("settings", "words"), [({"work_speed": 20}, "must rise"), ({"road_engine_share": 1.2}, "off the engine's curve")]
)
def test_contradictions_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        CVT.with_values(**settings)


def test_a_catalogue_gives_sizes_and_limits(write):
    problem = CVT.with_values(pump_catalogue=write("pumps.csv", PUMPS))
    assert problem.definition.variable("pump_size").values == (28, 45, 71)
    row = problem.evaluate(**design("G")).iloc[0]
    assert row["pump_speed_share"] == approx(1.4 * 2250 / 3800)
    assert row["pressure_share"] == approx(37.755 / 35, rel=1e-4)
    assert not row["feasible"]


def makers_points(is_pump, leakage, viscous, friction):
    """Wilson's efficiencies of a machine with no dead volume and no churning."""
    lines = ["Speed [rpm],Pressure [bar],Stroke,Volumetric efficiency [%],Total efficiency [%]"]
    for rpm in (800, 1800, 3000):
        for bar in (100, 250, 400):
            for stroke in (0.4, 1):
                duty = 0.02784 * rpm * math.pi / 30 / (bar * 1e5)
                flow = leakage / duty / stroke + bar * 1e5 / 1.7e9
                torque = (viscous * duty + friction) / stroke
                volumetric, mechanical = (1 - flow, 1 / (1 + torque)) if is_pump else (1 / (1 + flow), 1 - torque)
                lines.append(f"{rpm},{bar},{stroke},{100 * volumetric:.4f},{100 * volumetric * mechanical:.4f}")
    return "\n".join(lines)


def test_a_fit_recovers_the_coefficients_behind_the_points(write):
    truth = {"pump": (2.5e-9, 40_000, 0.02), "motor": (1.2e-9, 90_000, 0.035)}
    files = {f"{role}_points": write(f"{role}.csv", makers_points(role == "pump", *truth[role])) for role in truth}
    problem = CVT.with_values(**files)
    for role, expected in truth.items():
        fitted = getattr(problem.values["installation"], role)
        assert (fitted.leakage, fitted.viscous, fitted.friction) == approx(expected, rel=0.01)
    assert any("0.0 % after it, and 0.0 % on rows left out" in text for text in problem.definition.warnings)
    assert problem.evaluate(**design("D"))["field_efficiency"][0] < 0.81153  # both are worse than the premium set
    assert "The fit to the maker's efficiency points" in problem.figures(**design("D"))


def test_a_poor_fit_is_called_one(write):
    rows = "speed [rpm],pressure [bar],volumetric,total\n1000,200,0.95,0.6\n1050,200,0.95,0.9\n1100,200,0.95,0.7"
    warnings = " ".join(CVT.with_values(pump_points=write("odd.csv", rows)).definition.warnings)
    assert "poor fit" in warnings
    assert "hardly varies speed, pressure, stroke" in warnings


@pytest.mark.parametrize("name", "ABCDEFGHIJL")
def test_every_layout_is_drawn(name):
    stick, loaded = CVT.figures(**design(name)).values()
    words = " ".join(note.text for note in stick.layout.annotations)
    assert f"{design(name)['pump_size']} cm³" in words
    assert {"field, 2100 rpm", "road, 1785 rpm", "reverse, 2100 rpm"} <= {trace.name for trace in loaded.data}


def test_the_report_says_why_not_the_others(tmp_path):
    run = solve(CVT.with_values(layout=["HS1", "IG3", "IG4"]), 20_000, out=tmp_path / "run", progress=False)
    write_report(run, tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Why not another layout" in text
    assert "designs tried is feasible. The nearest has" in text


@pytest.mark.parametrize(
    ("losses", "expected"), [("premium", [0.782, 0.823, 0.829, 0.827]), ("standard", [0.689, 0.752])]
)
def test_the_calibration_that_the_manual_quotes(losses, expected):
    oil = CVT.with_values(losses=losses).values["loss_model"]
    train = trains_of("OC2", 48, 233 * CC, 233 * CC, 0.7, 0.295, 1.88, k=-3, motors=2)
    speed = np.array([6, 8, 10, 12]) * KMH
    found = operate(train, Installation(0.85, 191e3, oil, oil), 2250 * RPM, speed, 155e3 / speed).efficiency[0]
    assert (found if losses == "premium" else [found.min(), found.max()]) == approx(expected, abs=0.001)


def test_two_makers_pumps_of_one_size_keep_their_own_ratings():
    pumps = {"name": ["A 63", "B 63", "B 210"], "size [cm3]": [63, 63, 210], "max speed [rpm]": [3000, 4000, 2500]}
    problem = problems.get("cvt").with_values(pump_catalogue=pumps)
    designs = problem.evaluate(pump=["A 63", "B 63"])
    assert designs["pump_size"].tolist() == [63, 63]
    assert designs["pump_speed_share"][0] / designs["pump_speed_share"][1] == pytest.approx(4000 / 3000)
    study = tolerance_study(problem, problem.definition.baseline, 256)
    assert study.outputs.at["displacement", "p99"] > study.outputs.at["displacement", "nominal"]
    assert problem.figures()
