"""The gain and its interval. Expected values follow from the normal distribution."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from drawbar import problems
from drawbar.optimizer import InputError, Limit, Minimize, Parameter, Problem, Real, gain, load, solve, tolerance_study
from drawbar.optimizer.decisions.gain import gains_of
from drawbar.optimizer.decisions.gain_wording import headline
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions

SCRIPT = """
from drawbar.optimizer import Choice, Minimize, Output, Parameter, Problem, Real


def model(kind, size, load, drag):
    return {"fuel": load * (1000 - 100 * size) + (kind == "new") * (drag - 60) + (kind == "poor") * 500, "cost": size}


problem = Problem(
    "drive",
    model,
    [Choice("kind", ["old", "new", "poor"]), Real("size", 0, 2)],
    parameters=[Parameter("load", 1.0), Parameter("drag", 50.0)],
    outputs=[Output("fuel", unit="L"), Output("cost")],
    objectives=[Minimize("fuel"), Minimize("cost")],
    baseline={"kind": "old", "size": 0},
    uncertainties={"load": "30 %", "drag": 60},
)
"""
Z = norm.ppf(0.95)


@pytest.fixture
def drive(write):
    return problems.get(write("drive.py", SCRIPT))


def test_what_both_machines_share_mostly_cancels(drive):
    found = gain(drive, {"kind": "old", "size": 2}).loc["fuel"]
    assert found.tolist() == approx([-200, -200 - 20 * Z, -200 + 20 * Z, 1], abs=0.3)


def test_a_loss_of_one_type_does_not_cancel(drive):
    found = gain(drive, {"kind": "new", "size": 0})
    assert found.loc["fuel"].tolist() == approx([-10, -10 - 20 * Z, -10 + 20 * Z, norm.cdf(0.5)], rel=5e-3)
    assert found.attrs["matters_most"]["fuel"] == "drag"


def test_correlated_uncertainties(drive):
    linked = drive.with_uncertainty(drag="60, correlated 0.5 with load")
    found = gain(linked, {"kind": "new", "size": 2}).loc["fuel"]
    assert (found["high"] - found["low"]) / 2 == approx(Z * np.sqrt(400 + 400 - 2 * 0.5 * 400), rel=0.02)


def test_correlated_tolerances():
    """The margin is 30, with a variance of 100 + 100 + 2 · 0.8 · 100."""
    problem = Problem(
        "linked",
        lambda d, load, strength: {"margin": strength - load / d, "mass": d},
        [Real("d", 1, 3)],
        parameters=[Parameter("load", 200.0), Parameter("strength", 130.0, tolerance="30")],
        objectives=[Minimize("mass")],
        constraints=[Limit("margin", min=0)],
    )
    linked = problem.with_tolerances(load="60, correlated -0.8 with strength")
    assert tolerance_study(linked, {"d": 2}).pass_rate == approx(norm.cdf(30 / np.sqrt(360)), abs=2e-3)
    for text in ("60, correlated -1.2 with strength", "60, correlated 0.5 with nothing"):
        with pytest.raises(InputError):
            problem.with_tolerances(load=text)


def test_a_variable_is_no_uncertainty(drive):
    with pytest.raises(InputError, match="tolerance instead"):
        drive.with_uncertainty(size="10 %")


def test_the_report_follows_the_latest_uncertainties(drawbar, drive):
    def report():
        drawbar("export", "r", "r.html", "--script", "drive.py")
        return re.sub(r"</?span[^>]*>", "", Path("r.html").read_text("utf-8"))

    drawbar("run", "drive.py", "--evaluations", 300, "--out", "r")
    drawbar("evaluate", "r", "--set", "kind=old", "--set", "size=2", "--pin")
    assert "Saves 200 L of fuel (90 %: 167 to 233)" in report()
    found = json.loads(drawbar("gain", "r", "--uncertainty", "load=60 %", "--json").out)["gains"]["fuel"]
    assert found["low"] == approx(-200 - 40 * Z, abs=0.5)
    assert "Saves 200 L of fuel (90 %: 134 to 266)" in report()
    drawbar("evaluate", "r", "--set", "kind=new", "--set", "size=0", "--pin")
    assert "Too close to call: 10 L less fuel (90 %: 43 less to 23 more)" in report()


def test_choices_that_the_model_cannot_tell_apart(drawbar, drive):
    for kind in ("old", "new", "poor"):
        drawbar("run", "drive.py", "--set", f"kind={kind}", "--set", "size=1..2", "--evaluations", 50, "--out", kind)
        drawbar("evaluate", kind, "--set", "size=2", "--pin")
    said = drawbar("compare", "old", "new", "poor", "--script", "drive.py").out
    assert "In fuel, new#E1 and old#E1 are too close to call." in said and "poor#E1 are equal." in said
    assert "In fuel, old#E1 is the best of these." in drawbar("compare", "old", "poor", "--script", "drive.py").out
    lines = drawbar("run", "drive.py", "--evaluations", 600, "--out", "all", "--details").out.splitlines()
    assert {line.split()[0] for line in lines if "too close to call in fuel" in line} == {"old", "new"}


@pytest.mark.parametrize("name", [name for name in problems.names() if name != "gear-ratio"])
def test_each_built_in_problem_has_uncertainties_that_its_designs_survive(name):
    problem = problems.get(name)
    run = solve(problem, 600, progress=False)
    design = run.front.iloc[0]
    found = gain(problem, design, 32)
    assert (found["high"] > found["low"]).any()
    assert max(found.attrs["undefined"].values()) < 0.1
    if not problem.definition.at_equal:
        assert found["change"].tolist() == approx([design[goal] - run.baseline[goal] for goal in found.index])


@pytest.mark.parametrize(("size", "today", "machine"), [(2, 0, "This design"), (0, 2, "The baseline")])
def test_the_machine_that_has_no_result_is_named(size, today, machine):
    def model(size, load):
        return {"fuel": np.where(size * load < 2.2, load * (10 - size), np.nan)}

    parts = {"parameters": [Parameter("load", 1.0)], "objectives": [Minimize("fuel")], "baseline": {"size": today}}
    problem = Problem("stalls", model, [Real("size", 0, 2)], uncertainties={"load": "30 %"}, **parts)
    remark = gain(problem, {"size": size}).attrs["remark"]["fuel"]
    assert remark == f"{machine} has no result in 16 % of the draws."  # beyond one standard deviation


def test_a_gain_that_needs_exactly_the_nominal_inputs_says_so():
    def model(size, load):
        return {"fuel": 10 - size * np.exp(-(((load - 1) / 0.1) ** 2))}  # every draw saves less than the nominal 1

    parts = {"parameters": [Parameter("load", 1.0)], "objectives": [Minimize("fuel")], "baseline": {"size": 0}}
    tuned = Problem("tuned", model, [Real("size", 0, 1)], uncertainties={"load": "30 %"}, **parts)
    gains = gains_of(tuned, {"size": 1}, ExecutionOptions())
    assert [gains["fuel"].change, gains["fuel"].high] == approx([-1, -np.exp(-(norm.ppf(0.975) ** 2))], abs=2e-3)
    assert "quote the interval" in headline(tuned.definition, gains, tuned.definition.uncertainties)[1]


def test_runs_of_different_machines_are_not_ranked(drawbar, drive):
    for name, share in (("easy", 0.5), ("hard", 1)):
        drawbar("run", "drive.py", "--set", f"load={share}", "--evaluations", 50, "--out", name)
    said = drawbar("compare", "easy", "hard", "--script", "drive.py").out
    assert "The designs are not ranked" in said and "is the best" not in said


def test_a_design_that_often_has_no_result_is_not_called_better():
    def model(size, load):
        return {"fuel": np.where((size * load < 2.2) & (load > 0.9), load * (10 - size), np.nan)}

    parts = {"parameters": [Parameter("load", 1.0)], "objectives": [Minimize("fuel")], "baseline": {"size": 0}}
    problem = Problem("stalls", model, [Real("size", 0, 2)], uncertainties={"load": "20 %"}, **parts)
    fails_alone, both_fail = (gains_of(problem, {"size": size}, ExecutionOptions())["fuel"] for size in (2, 1))
    tail = norm.cdf(-1.5)  # both fail below this, and the larger size also above the like on the other side
    assert fails_alone.chance == approx((1 - 2 * tail) / (1 - tail), abs=2e-3)
    assert fails_alone.high < 0 and fails_alone.is_too_close
    assert both_fail.chance == 1 and not both_fail.is_too_close


def test_a_gain_whose_draws_were_not_made_gets_no_verdict(drawbar, drive):
    drawbar("run", "drive.py", "--set", "kind=new", "--set", "size=0", "--evaluations", 1, "--out", "new")
    assert "10 L less (90 %: not known), not judged" in drawbar("compare", "new").out
    assert "too close to call" in drawbar("compare", "new", "--script", "drive.py").out


def test_a_design_that_breaks_a_limit_is_said_to_and_is_not_ranked(drawbar, drive):
    drawbar("run", "drive.py", "--set", "kind=old", "--limit", "cost<=1", "--evaluations", 50, "--out", "run")
    drawbar("evaluate", "run", "--set", "size=2", "--pin", status=3)
    assert "It breaks cost <= 1." in drawbar("show", "run").out
    assert "This design breaks cost <= 1." in drawbar("gain", "run").out
    others = [f"run#{design}" for design in load("run").front.index[:2]]
    said = drawbar("compare", "run", *others, "--script", "drive.py").out
    assert "run#E1 is not feasible, so it is not ranked" in said and "In fuel, run#E1" not in said


def test_a_baseline_without_a_result_is_explained(drawbar, write):
    write("lost.py", SCRIPT.replace('"cost": size}', '"cost": size + 0 / size}'))
    said = drawbar("run", "lost.py", "--set", "size=1..2", "--evaluations", 50, "--out", "run").out
    drawbar("export", "run", "report.html")
    for text in (said, Path("report.html").read_text(encoding="utf-8")):
        assert "The baseline has no result, so there is no gain to count" in text
        assert "of which beat" not in text
