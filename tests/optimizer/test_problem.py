import math

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pytest import approx
from support import arc, two_goals

from drawbar.optimizer import Choice, InputError, Integer, Limit, Maximize, Minimize, Output, Parameter, Real, solve
from drawbar.optimizer.units import number


def test_shaft_against_a_hand_calculation(shaft):
    # tau = 16 T / (pi d^3), twist = T L / (G J), for 40 mm of steel and 1.2 kN m.
    design = shaft.with_values(torque="1.2 kN*m").evaluate(diameter="4 cm", material="steel").iloc[0]
    assert design[["mass", "twist", "stress"]].tolist() == approx([9.8646, 3.4629, 95.493], rel=1e-4)
    assert shaft.definition.parameters[0].value == 900


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("900 Nm", "N*m", 900),
        ("10 kgf·m", "N*m", 98.0665),
        ("100 lb-ft", "N*m", 135.5818),
        ("60 1/min", "rad/s", 2 * math.pi),
        ("60 rpm", "Hz", 1),
        ("1 Hz", "rpm", 60),
        ("100 hp", "kW", 74.57),
        ("100 л.с.", "kW", 73.55),
        ("9 t", "kg", 9000),
        ("98 %", "", 0.98),
        ("0.13 l", "cm^3", 130),
        ("2 um", "nm", 2000),
        ("20 degC", "K", 293.15),
    ],
)
def test_units(text, unit, value):
    assert number(text, unit, "x") == approx(value, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "unit"),
    [("3 kg", "N*m"), ("3 1/s", "rpm"), ("3 deg", ""), ("nan", ""), ("1e999", ""), ("2 zorks", "m"), ("9 tons", "kg")],
)
def test_wrong_units_are_refused(text, unit):
    with pytest.raises(InputError, match=r"x: .*Give a number"):
        number(text, unit, "x")


@pytest.mark.parametrize(
    ("setting", "ends"),
    [("30..50", (30, 50)), ("3..5 cm", (30, 50)), ("3 cm..50 mm", (30, 50)), ((30, "5 cm"), (30, 50)), (42, (42, 42))],
)
def test_narrowing_a_real_variable(shaft, setting, ends):
    variable = shaft.with_values(diameter=setting).definition.variable("diameter")
    assert (variable.low, variable.high) == ends


def test_going_outside_the_bounds_gives_a_notice(shaft):
    assert "outside the default bounds, 20..80" in shaft.with_values(diameter="10..50").definition.warnings[0]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"diamter": 3}, 'Did you mean "diameter"'),
        ({"diameter": "30,5"}, "decimal point"),
        ({"diameter": "50..30"}, "lower bound 50 is above the upper bound 30"),
        ({"material": "steal"}, 'Did you mean "steel"'),
        ({"mass": 3}, "is an output"),
        ({"torque": "1 kg"}, "cannot be converted"),
    ],
)
def test_bad_settings(shaft, values, message):
    with pytest.raises(InputError, match=message):
        shaft.with_values(**values)


@pytest.mark.parametrize(
    ("define", "message"),
    [
        (lambda: Real("x", 5, 1), '"x": the lower bound 5 is above the upper bound 1'),
        (lambda: Integer("n", 5, 1), '"n": the lower bound 5'),
        (lambda: Integer("n", 1, 2.5), "whole numbers"),
        (lambda: Real("x", 0, math.inf), "not a finite number"),
        (lambda: Real("x", 0, 1, log=True), "log scale"),
        (lambda: Choice("c", []), "no values"),
        (lambda: Choice("c", ["a", "a"]), "twice"),
        (lambda: Choice("c", ["a", 1]), "all text or all numbers"),
        (lambda: Parameter("p", 3, choices=[3, 4]), "choices are words"),
        (lambda: two_goals(arc, outputs=[Output("a", unit=None), Output("b")]), "must be text"),
        (
            lambda: two_goals(arc, [Real("x", 0, 1), Integer("y", 0, 2000)]).with_values(y="1,000"),
            "one number or a list",
        ),
        (lambda: Limit("a"), "give min, max or both"),
        (lambda: Limit("a", min=2, max=1), "min 2 is above max 1"),
        (lambda: Limit("a", equals=1), "tolerance"),
        (lambda: two_goals(arc, parameters=[Parameter("x", 1)]), '"x" is used twice'),
        (lambda: two_goals(arc, outputs=[Output("feasible")]), "reserved"),
        (lambda: two_goals(arc, outputs=[Output("a"), Output("bb")]), 'Did you mean "bb"'),
        (lambda: two_goals(arc, objectives=[]), "no objectives"),
        (lambda: two_goals(arc, objectives=["a"]), "list of Minimize or Maximize"),
        (lambda: two_goals(arc, objectives=[Minimize("a"), Maximize("a")]), "objective twice"),
        (lambda: two_goals(lambda x, yy: {}), 'Unknown argument "yy"'),
        (lambda: two_goals(lambda x: {}), "does not take the variable y"),
        (lambda: two_goals(arc, baseline={"x": 1}), "baseline has no value for y"),
    ],
)
def test_bad_definitions_raise_at_once(define, message):
    with pytest.raises(InputError, match=message):
        define()


def test_limits_are_added_replaced_and_lifted(shaft):
    def limits(*texts):
        return [str(bound) for bound in shaft.with_limits(*texts).definition.bounds]

    assert limits("stress <= 0.1 GPa", "mass>=3") == ["stress <= 100 MPa", "mass >= 3 kg"]
    assert limits("stress >= 50") == ["stress >= 50 MPa", "stress <= 120 MPa"]
    assert limits("stress = 80 +- 5") == ["stress >= 75 MPa", "stress <= 85 MPa"]
    assert limits("stress <= none") == []
    assert limits("stress >= 200") == ["stress >= 200 MPa"]
    with pytest.raises(InputError, match="contradict"):
        limits("mass >= 5", "mass <= 4")


def test_variables_can_depend_on_parameters():
    problem = two_goals(arc, lambda top: [Real("x", 0, top), Real("y", 0, 1)], parameters=[Parameter("top", 1)])
    assert problem.with_values(top=2.5).definition.variable("x").high == 2.5


def test_evaluate_uses_the_baseline_or_lists_what_is_missing():
    assert two_goals(arc, baseline={"x": 1, "y": 0.3}).evaluate(x=[0, 0.25])["b"].tolist() == [1, 0.5]
    with pytest.raises(InputError, match="No value for y"):
        two_goals(arc).evaluate(x=1)


def test_a_model_cannot_alter_the_recorded_variables():
    def model(x, y):
        x *= 1000
        return {"a": x, "b": y}

    designs = solve(two_goals(model), 100).designs
    assert designs["a"].tolist() == approx((1000 * designs["x"]).tolist())


def test_to_pymoo(shaft):
    plain = shaft.with_objectives(Minimize("mass"), Maximize("stress")).to_pymoo()
    objectives, constraints = plain.evaluate(np.array([40.0, 0]))
    assert objectives == approx([9.8646, -71.620], rel=1e-4)
    assert constraints == approx([71.620 - 120, 0], rel=1e-4)
    # The lightest shaft is aluminium at the stress limit: d = (16 T / (pi tau))^(1/3) = 33.68 mm.
    assert minimize(shaft.to_pymoo(), NSGA2(40), ("n_gen", 25), seed=1).F[:, 0].min() == approx(2.405, rel=0.02)


@pytest.mark.parametrize(
    ("limit", "unit", "ends"),
    [
        ("500+-5 mm", "m", (0.495, 0.505)),
        ("500 mm+-5", "m", (0.495, 0.505)),
        ("40+-5%", "", (38, 42)),
        ("80+-2 degC", "K", (351.15, 355.15)),
    ],
)
def test_units_of_an_equality(limit, unit, ends):
    problem = two_goals(arc, outputs=[Output("a", unit=unit), Output("b")]).with_limits(f"a={limit}")
    assert [bound.value for bound in problem.definition.bounds] == approx(ends)


def test_masks_and_large_whole_numbers():
    def model(x, y, modulus):
        return {"a": np.ma.sqrt(x - 0.5), "b": modulus * y**4}

    parameters = [Parameter("modulus", 210_000_000_000, max=np.inf)]
    problem = two_goals(model, [Real("x", 0, 1), Integer("y", 1, 200)], parameters=parameters)
    assert problem.evaluate(x=0.1, y=100)[["a", "b"]].iloc[0].tolist() == approx([np.nan, 2.1e19], nan_ok=True)
    assert solve(problem, 70, out="run").status == "finished"


def test_a_decimal_comma_in_a_list_is_not_split_silently():
    problem = two_goals(arc, parameters=[Parameter("masses", (), unit="kg")])
    for text in ("62,5", "50,62,5,130", "62,5 kg"):
        with pytest.raises(InputError, match='"62,5" could be one number or two'):
            problem.with_values(masses=text)
    for text, masses in (("50,130", (50, 130)), ("62, 5", (62, 5)), ("62.0,5.0", (62, 5)), ("62.5", (62.5,))):
        assert problem.with_values(masses=text).values["masses"] == masses
