"""Fitting parameters to tests. Expected values are worked out by hand, or come from SciPy and from simulation."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import curve_fit

from drawbar import problems
from drawbar.optimizer import InputError, Maximize, Output, Parameter, Problem, Program, Real, calibrate, gain

RIG = {"travel": [1, 2, 3, 4, 5], "force": [12.1, 13.9, 16.2, 17.8, 20.1]}
SCRIPT = """
from drawbar.optimizer import Maximize, Output, Parameter, Problem, Real

problem = Problem(
    "spring",
    lambda travel, rate, preload: {"force": preload + rate * travel},
    [Real("travel", 0, 10, unit="mm")],
    parameters=[Parameter("rate", 1.0, unit="N/mm", illustrative=True), Parameter("preload", 5.0, unit="N")],
    outputs=[Output("force", unit="N")],
    objectives=[Maximize("force")],
    baseline={"travel": 2},
)
"""


def spring(model=lambda travel, rate, preload: {"force": preload + rate * travel}, *more, **options):
    parameters = [Parameter("rate", 1.0), Parameter("preload", 5.0), *more]
    options = {"objectives": [Maximize("force")], "baseline": {"travel": 2}} | options
    return Problem("spring", model, [Real("travel", 0, 10)], parameters=parameters, **options)


def test_a_straight_line_by_hand():
    fit = calibrate(spring(), RIG, ["rate", "preload"])
    assert fit.values == approx({"rate": 1.99, "preload": 10.05})
    assert fit.errors == approx({"rate": 0.05972, "preload": 0.19807}, abs=1e-5)
    assert fit.intervals["rate"] == approx((1.99 - 0.19006, 1.99 + 0.19006), abs=1e-5)
    assert fit.intervals["preload"] == approx((10.05 - 0.63036, 10.05 + 0.63036), abs=1e-5)
    assert fit.correlation.at["rate", "preload"] == approx(-0.9045, abs=1e-4)
    assert fit.undetermined == []
    assert fit.residuals["before"].tolist() == approx([6, 7, 8, 9, 10])

    travel, force = map(np.array, RIG.values())
    lines = [np.polyfit(np.delete(travel, row), np.delete(force, row), 1) for row in range(5)]
    left_out = np.array([np.polyval(line, at) for line, at in zip(lines, travel, strict=True)])
    assert fit.held_out_error["force"] == approx(np.abs(left_out / force - 1).mean())


def test_the_preload_cancels_in_the_gain():
    found = gain(calibrate(spring(), RIG, ["rate", "preload"]).problem, {"travel": 4})
    half = 2.35336 * 2 * 0.05972  # Student's t for 90 % and three degrees of freedom
    assert found.loc["force"].tolist() == approx([3.98, 3.98 - half, 3.98 + half, 1], abs=3e-3)
    assert found.attrs["matters_most"] == {"force": "rate"}


def test_a_curve_as_scipy_fits_it():
    def curve(travel, rate, preload):
        return preload * np.exp(rate * travel / 10)

    travel = np.linspace(0, 10, 15)
    force = curve(travel, 1.7, 3.2) + np.random.default_rng(1).normal(0, 0.2, 15)
    values, covariance = curve_fit(curve, travel, force)
    problem = spring(lambda travel, rate, preload: {"force": curve(travel, rate, preload)})
    fit = calibrate(problem, {"travel": travel, "force": force}, ["rate", "preload"])
    assert list(fit.values.values()) == approx(values, rel=1e-4)
    assert list(fit.errors.values()) == approx(np.sqrt(np.diag(covariance)), rel=3e-3)


def test_several_starts_find_a_far_frequency():
    travel = np.linspace(0, 6, 40)
    problem = spring(lambda travel, rate, preload: {"force": preload + np.sin(rate * travel)})
    fit = calibrate(problem, {"travel": travel, "force": 5 + np.sin(4.3 * travel)}, ["rate=0.5..6"])
    assert fit.values["rate"] == approx(4.3)


@pytest.mark.parametrize("trials", [60, pytest.param(600, marks=pytest.mark.slow)])
def test_the_intervals_cover_the_truth_as_often_as_they_say(trials):
    """Two outputs, whose scatters differ a hundredfold, and few rows."""

    def model(travel, rate, preload):
        return {"force": preload + rate * travel, "work": rate * travel**2 / 2}

    rng, travel, problem = np.random.default_rng(3), np.arange(1.0, 7), spring(model)
    exact, hits = model(travel, 2.0, 10.0), []
    for seed in range(trials):
        rows = {"force": rng.normal(exact["force"], 0.05), "work": rng.normal(exact["work"], 5)}
        fit = calibrate(problem, rows | {"travel": travel}, ["rate", "preload"])
        found = gain(fit.problem, {"travel": 5}, 512, seed).loc["force"]
        ends = np.array([fit.intervals["rate"], fit.intervals["preload"], (found["low"], found["high"])])
        hits.append((ends[:, 0] <= [2, 10, 6]) & (ends[:, 1] >= [2, 10, 6]))
    promised = np.array([0.95, 0.95, 0.9])
    assert (np.abs(np.mean(hits, axis=0) - promised) < 3 * np.sqrt(promised * (1 - promised) / trials)).all()


def test_a_jump_in_the_model_does_not_pass_for_precision():
    """The fit ends at the step, where the tangent is fifty times the true slope."""

    def model(travel, rate, preload):
        return {"force": preload + travel * (rate + 0.1 * (rate > 2))}

    travel = np.arange(1.0, 11)
    noise = np.random.default_rng(2).normal(0, 3, 10)
    noise -= travel * (noise @ travel) / (travel @ travel)
    fit = calibrate(spring(model), {"travel": travel, "force": 5 + 2.05 * travel + noise}, ["rate"])
    smooth = np.sqrt(noise @ noise / 9 / (travel @ travel))
    assert 0.7 * smooth < fit.errors["rate"] < 1.3 * smooth


def test_what_the_tests_cannot_tell_apart_gets_no_interval():
    problem = spring(
        lambda travel, rate, preload, lever, colour: {"force": preload + rate * lever * travel},
        Parameter("lever", 1.5, min=0.1, max=10),
        Parameter("colour", 3.0),
    )
    fit = calibrate(problem, RIG, ["rate", "lever", "preload", "colour"])
    assert fit.undetermined == ["rate", "lever", "colour"]
    assert fit.intervals["lever"] == (0.1, 10) and fit.errors["rate"] == np.inf and fit.values["colour"] == 3
    assert fit.values["rate"] * fit.values["lever"] == approx(1.99)
    assert fit.errors["preload"] == approx(0.19807, rel=1e-3)
    assert "rate, lever are undetermined" in " ".join(fit.warnings)


def test_a_value_on_its_bound_gets_no_interval():
    fit = calibrate(spring(), RIG, ["rate", "preload=0..8"])
    assert fit.values["preload"] == 8 and fit.errors["preload"] == np.inf
    assert any("preload ends on its bound" in text for text in fit.problem.definition.warnings)


def test_an_outlier_is_named_and_kept():
    travel = np.arange(1.0, 11)
    force = 10 + 2 * travel + np.random.default_rng(1).normal(0, 0.1, 10) + 3 * (travel == 4)
    fit = calibrate(spring(), {"travel": travel, "force": force}, ["rate", "preload"])
    assert list(fit.values.values()) == approx(np.polyfit(travel, force, 1))
    (warning,) = fit.warnings
    assert "outlier" in warning and f"{force[3]:.4g}" in warning


def test_a_stated_error_weighs_the_rows_unless_they_belie_it():
    stated = calibrate(spring(), RIG, ["rate", "preload"], errors={"force": 0.5})
    assert stated.errors["rate"] == approx(0.5 / np.sqrt(10))
    belied = calibrate(spring(), RIG, ["rate", "preload"], errors={"force": 0.001})
    assert belied.errors["rate"] == approx(0.05972, rel=1e-3)


def test_blanks_and_a_parameter_as_a_condition():
    rows = pd.DataFrame({"travel": [1, 2, None, 4], "preload": [0, 10, 20, 30], "force": [3.01, None, 26, 41.99]})
    fit = calibrate(spring(), rows, ["rate"])  # the third row has the baseline's travel of 2
    assert fit.values["rate"] == approx((1 * 3.01 + 2 * 6 + 4 * 11.99) / 21)
    assert fit.residuals["row"].tolist() == [0, 2, 3]


@pytest.mark.parametrize(
    ("rows", "fit", "words"),
    [
        ({"travel": [1, 2], "force": [3, 4]}, ["rate", "preload"], "too few"),
        (RIG, None, "Say what to fit"),
        (RIG, ["rat"], "rate"),
        (RIG, ["travel"], "travel is a column"),
        (RIG, ["rate=3..1"], "LOW..HIGH"),
        ({"travel": [1, 2, 3]}, ["rate"], "no measurement"),
    ],
)
def test_refusals(rows, fit, words):
    with pytest.raises(InputError, match=words):
        calibrate(spring(), rows, fit)


def test_a_row_without_a_result_is_named(write):
    problem = spring(lambda travel, rate, preload: {"force": np.where(travel == 4, np.nan, preload + rate * travel)})
    file = write("rig.csv", pd.DataFrame(RIG).to_csv(index=False))
    with pytest.raises(InputError, match=r"rig\.csv, line 5.*no result"):
        calibrate(problem, file, ["rate"])


def test_a_fit_that_runs_away_gives_no_confident_number():
    problem = spring(lambda travel, rate, preload: {"force": preload + travel / (1 + rate**2)})
    try:
        fit = calibrate(problem, {"travel": [1, 2, 3, 4], "force": [4.9, 4.7, 4.8, 4.5]}, ["rate"])
    except InputError as error:
        assert "does not converge" in str(error)
    else:
        assert fit.undetermined == ["rate"]


def test_an_outside_program_is_called_sparingly(tmp_path):
    calls = tmp_path / "calls"
    code = f"import sys; t, r, p = map(float, sys.argv[1:]); open({str(calls)!r}, 'a').write('.'); "
    code += "print('force = %.5g' % (p + r * t))"
    program = Program([sys.executable, "-S", "-c", code, "{{travel}}", "{{rate}}", "{{preload}}"], outputs="stdout")
    fit = calibrate(spring(program, outputs=[Output("force")]), RIG, ["rate", "preload"])
    assert fit.values == approx({"rate": 1.99, "preload": 10.05}, rel=1e-3)
    assert fit.errors["rate"] == approx(0.05972, rel=0.05)
    assert len(calls.read_text()) <= 30 * len(RIG["force"])


def test_from_the_command_line_to_a_study(drawbar, write):
    write("spring.py", SCRIPT)
    write("rig.csv", "Weg [cm];Kraft [kN]\n0,1;0,0121\n0,2;0,0139\n0,3;0,0162\n0,4;0,0178\n0,5;0,0201\n")
    columns = "--set", "tests.travel=Weg", "--set", "tests.force=Kraft"
    files = "--out", "fitted.toml", "--out", "fit.html"
    fit = "--fit", "rate", "--fit", "preload=0..500"
    found = json.loads(drawbar("calibrate", "spring.py", "rig.csv", *fit, *columns, *files, "--json").out)
    assert found["values"] == approx({"rate": 1.99, "preload": 10.05})
    assert "residuals against travel" in Path("fit.html").read_text("utf-8")

    problem = problems.get(write("study.toml", 'problem = "spring.py"\ncalibration = "fitted.toml"\n'))
    assert problem.values["rate"] == approx(1.99)
    assert "llustrative" not in " ".join(problem.definition.warnings)
    drawbar(
        "run", "spring.py", "--calibration", "fitted.toml", "--set", "travel=1..4", "--evaluations", 99, "--out", "r"
    )
    Path("fitted.toml").unlink()  # the run holds all that it needs
    drawbar("evaluate", "r", "--set", "travel=4", "--pin")
    assert "Gains 3.98 N of force (90 %: 3.70 to 4.26)" in drawbar("gain", "r").out


def test_a_value_that_is_set_afterwards_loses_its_fitted_uncertainty():
    problem = calibrate(spring(), RIG, ["rate", "preload"]).problem.with_values(rate=3)
    assert [item.name for item in problem.definition.uncertainties] == ["preload"]
    assert gain(problem, {"travel": 4}).loc["force"].tolist() == approx([6, 6, 6, 1])


def test_a_column_without_values_is_passed_over(write):
    two = spring(lambda travel, rate, preload: {"heat": travel, "force": preload + rate * travel})
    rows = "".join(f"{travel},-,{force}\n" for travel, force in zip(*RIG.values(), strict=True))
    assert calibrate(two, write("rig.csv", "travel,heat,force\n" + rows), ["rate", "preload"]).values["rate"] == approx(
        1.99
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [({"fit": [("rate", 0, 5)]}, "NAME=LOW..HIGH"), ({"fit": "rate", "errors": "3 %"}, '"force"')],
)
def test_arguments_of_the_wrong_form(options, message):
    with pytest.raises(InputError, match=message):
        calibrate(spring(), RIG, **options)
