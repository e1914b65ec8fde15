"""A setting means what an engineer means by it, or it is refused."""

import tomllib
from pathlib import Path

import pytest
from pytest import approx
from support import SHAFT, arc, two_goals

from drawbar import problems
from drawbar.optimizer import (
    Choice,
    InputError,
    Integer,
    Minimize,
    Output,
    Problem,
    Real,
    load,
    round_design,
    solve,
    tolerance_study,
)
from drawbar.optimizer.storage.run_folder import read_manifest
from drawbar.optimizer.units import number

TRACTION = problems.get("traction")


def with_variable(variable, unit=""):
    return two_goals(lambda x: {"a": x, "b": x}, [variable], outputs=[Output("a", unit=unit), Output("b")])


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("0...800", "three dots"),
        ("0..0.8 t by 25", "not clear which numbers are in t"),
        ("100..800 by 0.05 t", "not clear which numbers are in t"),
        ("0.1 t..800", 'unit of "800" is in doubt'),
        ("0.1 t, 200, 300", 'unit of "200" is in doubt'),
        ("-2000..0", "No machine has ballast = -2000 kg"),
        ("-1 or 100", "No machine has ballast = -1 kg"),
    ],
)
def test_doubtful_ranges(setting, words):
    with pytest.raises(InputError, match=words):
        TRACTION.with_values(ballast=setting)


@pytest.mark.parametrize("setting", ["100..800 by 50", "100..800 by 50 kg", "100..800 kg by 50", "0.1..0.8 t by 50 kg"])
def test_plain_ranges(setting):
    assert TRACTION.with_values(ballast=setting).definition.variable("ballast").step == 50


@pytest.mark.parametrize(
    ("variable", "setting", "values"),
    [
        (Integer("x", 17, 41), "17..23 by 2", [17, 19, 21, 23]),
        (Integer("x", 17, 23), "by 2", [18, 20, 22]),
        (Real("x", 0, 9), "0.25..2 by 0.5", [0.25, 0.75, 1.25, 1.75]),
        (Real("x", 0.25, 2), "by 0.5", [0.5, 1, 1.5, 2]),
        (Real("x", 0, 9, step=0.5), "0.25..2", [0.5, 1, 1.5, 2]),
        (Real("x", 0, 900, unit="K"), "300..310 K by 5 degC", [300, 305, 310]),
    ],
)
def test_steps_count_from_the_start_of_their_range(variable, setting, values):
    problem = with_variable(variable).with_values(x=setting)
    solve(problem, 50, out="run")
    assert sorted(load("run").designs["x"]) == values
    assert round_design(problem, {"x": values[1]})["x"].item() == values[1]


def test_rounding_stays_in_the_range():
    with pytest.raises(InputError, match=r'the step "50" gives no value in its range, 310\.\.340 kg'):
        round_design(
            TRACTION.with_values(ballast="310..340"), TRACTION.definition.baseline | {"ballast": 311}, {"ballast": 50}
        )
    assert round_design(with_variable(Real("x", 1.502, 1.508)), {"x": 1.50231})["x"].item() == 1.502


def test_an_edit_is_refused_if_impossible_and_flagged_if_outside_the_range(drawbar):
    solve(TRACTION.with_values(ballast="0..400"), 300, out="run")
    assert "No machine has" in drawbar("evaluate", "run", "--set", "ballast=-200", "--pin", status=2).err
    assert not load("run").pins
    assert "outside the searched range" in drawbar("evaluate", "run", "--set", "ballast=450", "--pin").out
    drawbar("export", "run", "report.html")
    assert "outside the searched range" in Path("report.html").read_text("utf-8")
    assert TRACTION.evaluate(ballast=[-200, 200])["reason"].str.contains("no machine").tolist() == [True, False]
    with pytest.raises(InputError, match="No machine has"):
        TRACTION.with_baseline(ballast=-1)


def test_no_build_goes_beyond_what_is_possible():
    problem = with_variable(Real("x", 0, 9, possible=(0, None), tolerance=3))
    assert tolerance_study(problem, {"x": 0}).outputs.at["a", "p1"] == 0


@pytest.mark.parametrize(
    ("limit", "ends"), [("80 degC+-5 K", [75, 85]), ("80+-5", [75, 85]), ("176+-9 degF", [75, 85])]
)
def test_a_band_of_temperature(limit, ends):
    problem = with_variable(Real("x", 0, 1), "degC")
    assert [bound.value for bound in problem.with_limits(f"a={limit}").definition.bounds] == approx(ends)
    with pytest.raises(InputError, match="could be in degC or in K"):
        problem.with_limits("a=80+-5 K")


def test_a_bare_tolerance_that_exceeds_its_target_needs_a_unit():
    problem = Problem(
        "p", lambda x: {"a": x}, [Real("x", 0, 1)], outputs=[Output("a", unit="kg")], objectives=[Minimize("a")]
    )
    with pytest.raises(InputError, match="could be in t or in kg"):
        problem.with_limits("a=0.5 t+-20")


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("+30", (0, 30, False)),
        ("-30", (-30, 0, False)),
        ("30", (-30, 30, False)),
        ("10 pct", (-0.1, 0.1, True)),
        ("+5 per cent", (0, 0.05, True)),
    ],
)
def test_tolerances_as_on_a_drawing(text, meaning):
    (tolerance,) = with_variable(Real("x", 0, 1)).with_tolerances(x=text).definition.tolerances
    assert (tolerance.low, tolerance.high, tolerance.is_relative) == meaning


def test_two_limits_on_one_side(write, drawbar):
    study = 'problem = "traction"\n[limits]\nslip = {}\n[[case]]\nname = "loose"\nlimits = {{ slip = "<= 0.3" }}'
    with pytest.raises(InputError, match=r'"slip" has two max limits, 0.1 and 0.2'):
        problems.get(write("s.toml", study.format('["<=0.1", "<=0.2"]')))
    assert "slip <= 0.3" in map(str, problems.get(write("s.toml", study.format('"<=0.1"'))).definition.bounds)
    assert "two max limits" in drawbar("run", SHAFT, "--limit", "mass<=5", "--limit", "mass<=9", status=2).err


@pytest.mark.parametrize(
    ("given", "unit"),
    [("1 t", "ton"), ("1 tons", "kg"), ("1 mt", "kg"), ("1 Mm", "m"), ("1 grad", "deg"), ("1 gr", "g"), ("1 ML", "l")],
)
def test_a_unit_with_two_meanings_is_refused(given, unit):
    with pytest.raises(InputError, match="write"):
        number(given, unit, "x")


@pytest.mark.parametrize(
    ("given", "unit", "value"), [("30 Grad", "deg", 30), ("2 dt", "kg", 200), ("1 short_ton", "lb", 2000)]
)
def test_units_with_one_meaning(given, unit, value):
    assert number(given, unit, "x") == approx(value)


def test_a_value_that_the_user_sets_is_theirs_even_if_it_is_the_default(drawbar):
    assert "tractor_mass" in TRACTION.definition.illustrative
    solve(TRACTION.with_values(tractor_mass=TRACTION.values["tractor_mass"]), 10, out="run")
    assert "tractor_mass" not in [*load("run").definition.illustrative, *load("run").definition.defaults]

    drawbar("init", "traction", "s.toml")
    untouched = problems.get("s.toml").definition
    assert (untouched.illustrative, untouched.defaults) == (
        TRACTION.definition.illustrative,
        TRACTION.definition.defaults,
    )
    text = Path("s.toml").read_text("utf-8")
    assert "tractor_mass" in tomllib.loads(text)["parameters"]
    Path("s.toml").write_text(text.replace("# illustrative;", "#"), "utf-8")
    assert "tractor_mass" not in problems.get("s.toml").definition.illustrative


def test_the_settings_of_a_run_repeat_choices_with_commas():
    problem = two_goals(
        lambda x, y: {"a": y, "b": y}, [Choice("x", ["a", "b", "a,b", '5" pipe', "c"]), Real("y", 0, 1)]
    )
    solve(problem.with_values(x=["a,b", '5" pipe', "c"]), 5, out="run")
    name, _, setting = read_manifest(Path("run")).settings[1].partition("=")
    assert problem.with_values(**{name: setting}).definition.variable("x").values == ("a,b", '5" pipe', "c")


def test_a_tuple_is_always_a_range():
    problem = two_goals(arc, [Real("x", 0, 1), Choice("y", [1, 2, 3, 4, 5], ordered=True)])
    assert list(problem.with_values(y=(2, 4)).definition.variable("y").values) == [2, 3, 4]
    with pytest.raises(InputError, match=r"a list of values: \[0, 0.5, 1\]"):
        problem.with_values(x=(0, 0.5, 1))
