"""Steps, rounding and the prices of limits, against hand calculations and SciPy's SLSQP."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize
from support import SHAFT, arc, two_goals

from drawbar import problems
from drawbar.optimizer import (
    InputError,
    Limit,
    Maximize,
    Minimize,
    Parameter,
    Problem,
    Real,
    limit_prices,
    load,
    round_design,
    solve,
)
from drawbar.optimizer.decisions.decision import edit_and_pin, stored_decision
from drawbar.optimizer.decisions.limit_prices import prices_of
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions


@pytest.fixture
def lightest(shaft):
    return shaft.with_values(material="steel").with_objectives(Minimize("mass"))


@pytest.mark.parametrize(
    ("setting", "best", "count"),
    [
        ("20..80 by 0.5", 34, 121),
        ("2.03..4 cm by 0.1 mm", 33.7, 198),
        ("20.25..80 by 0.5", 33.75, 120),
        ("by 4", 36, 16),
        ("30 or 40", 40, 2),
        ("3 or 4 cm", 40, 2),
        ([30, 35.5, 40], 35.5, 3),
        ("30, 35.5, 40", 35.5, 3),
    ],
)
def test_a_search_keeps_to_steps_and_sizes(lightest, drawbar, setting, best, count):
    run = solve(lightest.with_values(diameter=setting), 20, out="run")
    drawbar("resume", "run", "--evaluations", 5000, "--script", SHAFT)
    run = load("run")
    assert (run.front["diameter"].item(), len(run.designs)) == (best, count)
    assert run.designs["diameter"].equals(run.designs["diameter"].round(2))


def test_a_list_is_of_values_and_a_tuple_is_a_range(shaft):
    assert shaft.with_values(diameter=[30, 40]).definition.variable("diameter").values == (30, 40)
    assert shaft.with_values(diameter=(30, 40)).definition.variable("diameter") == Real("diameter", 30, 40, unit="mm")


@pytest.mark.parametrize(
    ("setting", "words"),
    [("20..80 by 0", "positive step"), ("by 90", "no multiple"), ("62,5", '"62.5" for one number')],
)
def test_bad_steps(shaft, setting, words):
    with pytest.raises(InputError, match=words):
        shaft.with_values(diameter=setting)


@pytest.mark.parametrize(
    ("steps", "expected"),
    [({"diameter": 0.5}, 34), (None, 33.7), ({"diameter": "0.5 cm"}, 35), ({"diameter": [30, 45]}, 45)],
)
def test_rounding_keeps_the_limit(lightest, steps, expected):
    found = round_design(lightest, {"diameter": 33.678}, steps)
    assert found.equals(lightest.evaluate(diameter=expected))


def test_rounding_gives_up_least(lightest):
    assert round_design(lightest, {"diameter": 40.4}, {"diameter": 0.5})["diameter"].item() == 40
    assert round_design(lightest, {"diameter": 40.5}, {"diameter": 0.5})["diameter"].item() == 40.5


def test_rounding_names_the_limit_in_the_way(lightest):
    with pytest.raises(InputError, match=r'In the way: "stress <= 120 MPa", "mass <= 7\.05 kg"'):
        round_design(lightest.with_limits("mass <= 7.05"), {"diameter": 33.7}, {"diameter": 0.5})


def test_the_reference_price(lightest, shaft):
    assert limit_prices(lightest, {"diameter": 33.678}).to_dict() == {"mass": {"stress": approx(-0.0320, abs=1e-4)}}
    assert limit_prices(lightest, {"diameter": 33.678}, 0.2).at["stress", "mass"] == approx(
        1.2 ** (-2 / 3) - 1, abs=1e-4
    )
    assert limit_prices(lightest, {"diameter": 50}).empty
    both = limit_prices(shaft, {"diameter": 33.678, "material": "steel"})  # any thinner shaft twists more
    assert both.loc["stress"].tolist() == approx([0, 0], abs=1e-5)


def test_a_variables_bound_has_a_price(shaft):
    stiffest = shaft.with_objectives(Minimize("twist"))
    assert limit_prices(stiffest, {"diameter": 80, "material": "steel"}).at["diameter", "twist"] == approx(
        1.05**-4 - 1, abs=1e-4
    )


def test_no_other_objective_gets_worse():
    def model(x, y, z):
        return {"a": x * z, "b": y, "c": x**2 + y**2 + z**2}

    variables = [Real(name, 0.1, 3) for name in "xyz"]
    problem = two_goals(model, variables, objectives=[Maximize("a"), Maximize("b")], constraints=[Limit("c", max=3)])
    prices = limit_prices(problem, dict.fromkeys("xyz", 1.0))
    assert prices.loc["c"].tolist() == approx([0.075, 1.15**0.5 - 1], abs=3e-4)


@pytest.mark.slow
def test_a_price_of_the_cvt_by_another_optimiser():
    problem = problems.get("cvt").with_values(layout="HS2", motors=2).with_objectives(Minimize("displacement"))
    design, names = (
        solve(problem, 12_000, progress=False).front.iloc[0],
        ["top_ratio", "pump_size", "motor_size", "pump_ratio", "motor_ratio", "range_step"],
    )

    def least(eased):
        def at(scale):
            return eased.evaluate(
                **design[problem.definition.variable_names].to_dict() | dict(design[names] * scale)
            ).iloc[0]

        def margins(scale):
            row = at(scale)
            found = [bound.margin(row[bound.name]) / (abs(bound.value) or 1) for bound in eased.definition.bounds]
            return np.nan_to_num(found, nan=-1)

        ends = [
            minimize(
                lambda scale: at(scale)["displacement"] / 200,
                np.full(len(names), start),
                method="SLSQP",
                bounds=[(0.8, 1.25)] * len(names),  # further off, the model has no answer
                constraints={"type": "ineq", "fun": margins},
                options={"eps": 1e-5, "ftol": 1e-10},  # a step above the noise of the model's own solver
            )
            for start in (1, 1.01, 0.99, 1.03)  # it can stall at a kink, just outside the limits
        ]
        return 200 * min(end.fun for end in ends if margins(end.x).min() > -1e-5)

    expected = least(problem.with_values(pressure_limit=45 * 1.05)) / least(problem) - 1
    assert expected < -0.02
    assert limit_prices(problem, design).at["peak_pressure", "displacement"] == approx(expected, abs=0.002)


@pytest.mark.parametrize("name", problems.names())
def test_each_built_in_problem_rounds_and_prices(name):
    problem = problems.get(name)
    goal = problem.definition.objectives[0]
    design = solve(problem, 3000, progress=False).front.iloc[0]
    found = round_design(problem, design).iloc[0]
    assert found["feasible"]
    assert found[goal.name] == approx(design[goal.name], rel=0.05)
    # A CVT's ratios are rounded to whole teeth, which tests/problems/cvt checks.
    for item in problem.definition.variables if name != "cvt" else ():
        assert not isinstance(item, Real) or np.isnan(value := found[item.name]) or float(f"{value:.3g}") == value
    prices = limit_prices(problem.with_objectives(goal), design)[goal.name]
    assert ((prices if isinstance(goal, Minimize) else -prices) <= 0).all()


def test_the_dearest_prices_among_many_variables(caplog):
    # The cost is the sum of w / x, so raising the bound of one x by 5 % saves w (1 - 1 / 1.05) / 2 of it.
    weights = 0.9 ** np.arange(120)
    variables = [Real("x", 1, 2, count=120)]
    problem = Problem("p", lambda x: {"y": (weights / x).sum(axis=1)}, variables, objectives=[Minimize("y")])
    prices = limit_prices(problem, {"x": [2] * 120})["y"]
    assert prices.index.tolist() == [f"x_{at}" for at in range(1, 6)] and "Of the 120" in caplog.text
    assert prices.tolist() == approx(-weights[:5] * (1 - 1 / 1.05) / weights.sum(), rel=0.02)


def test_an_edit_of_one_variable_does_not_round_the_others():
    problem = two_goals(arc)
    run = solve(problem, 300, out="run")
    source = run.front.query("0.1 < x < 0.9 and x.round(8) != x").index[0].item()

    def is_rounded(design, **edits):
        return stored_decision(run, edit_and_pin(run, problem, design, edits)).is_rounded

    assert (is_rounded(source, y=0.31), is_rounded(source, x=0.5, y=0.31)) == (False, True)


def test_empty_lists_are_refused(shaft):
    design = {"diameter": 35.123, "material": "steel"}
    with pytest.raises(InputError, match="List at least one"):
        round_design(shaft, design, {"diameter": []})
    with pytest.raises(InputError, match="List at least one"):
        shaft.sweep("torque", torque=[], **design)


def test_a_price_says_what_its_parameter_gives_with_no_redesign():
    """Of mass = size + rating, 5 % less rating takes 0.5 off directly, and 0.5 more through the size."""
    problem = Problem(
        "rated",
        lambda size, rating: {"mass": size + rating, "strength": size},
        [Real("size", 1, 20)],
        parameters=[Parameter("rating", 10.0)],
        objectives=[Minimize("mass")],
        constraints=lambda rating: [Limit("strength", min=rating, set_by="rating")],
    )
    (found,) = prices_of(problem, {"size": 10}, 0.05, ExecutionOptions())
    assert found.text == "mass −5.0 % (−2.5 % with no redesign)"
