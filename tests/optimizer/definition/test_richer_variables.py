"""Conditional, vector and catalogue variables, and load cases."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import two_goals

from drawbar import problems
from drawbar.optimizer import (
    Catalogue,
    Choice,
    InputError,
    Integer,
    Limit,
    LoadCases,
    Maximize,
    Minimize,
    Output,
    Problem,
    Real,
    load,
    resume,
    round_design,
    solve,
    tolerance_study,
)


def geared(scheme, k, stages):
    return {"a": np.where(scheme == 0, 2.5, k), "b": np.where(scheme == 2, stages, 3) / np.where(scheme == 0, 1, k)}


def conditional(k=None):
    k = k or Real("k", 2, 5, when={"scheme": [1, 2]})
    return two_goals(geared, [Choice("scheme", [0, 1, 2]), k, Integer("stages", 1, 3, when={"scheme": 2})])


@pytest.mark.parametrize("algorithm", ["auto", "lptau", "nsga2"])
def test_an_unused_variable_is_blank_and_its_twins_are_one(algorithm):
    solve(conditional(), 200, algorithm=algorithm, out="run")
    designs = resume("run", conditional(), 300).designs
    assert (designs["scheme"] == 0).sum() == 1
    assert designs["k"].isna().equals(designs["scheme"] == 0)
    assert designs["stages"].isna().equals(designs["scheme"] != 2)
    load("run").export("all.csv", all=True)
    assert pd.read_csv("all.csv")["k"].isna().sum() == 1


def test_a_row_with_blanks_can_be_used_again():
    problem = conditional(Choice("k", [2, 3, 4, 5], when={"scheme": [1, 2]}))
    run = solve(problem, 100, out="run")
    assert len(run.designs) == 1 + 4 + 4 * 3
    variables = run.designs[["scheme", "k", "stages"]]
    assert problem.evaluate(**variables).equals(run.designs.drop(columns="lptau"))
    bare = variables[variables["scheme"] == 0].iloc[0]
    assert problem.with_baseline(**bare).evaluate()["a"].item() == problem.evaluate(scheme=0)["a"].item() == 2.5
    assert run.pin(round_design(problem, bare)) == bare.name
    with pytest.raises(InputError, match="No value for k, which this design has"):
        problem.evaluate(scheme=1)


def test_a_variable_goes_with_the_one_that_it_depends_on():
    variables = [Choice("x", [0, 1]), Choice("y", [0, 1], when={"x": 1}), Choice("z", [0, 1], when={"y": 0})]
    assert len(solve(two_goals(lambda x, y, z: {"a": x + y, "b": -z}, variables), 50).designs) == 1 + 1 + 2


@pytest.mark.parametrize(
    ("when", "words"),
    [({"shceme": [1]}, 'Did you mean "scheme"'), ({"scheme": [7]}, "Choose from: 0, 1, 2"), ({"k": [3]}, "depend")],
)
def test_bad_conditions(when, words):
    with pytest.raises(InputError, match=words):
        conditional(Real("k", 2, 5, when=when))


@pytest.mark.parametrize(("name", "variable"), [("converter", "teeth"), ("hmt", "k2"), ("cvt", "second_step")])
def test_the_built_in_problems_have_blanks(name, variable):
    blank = solve(problems.get(name), 500).designs[variable].isna()
    assert 0 < blank.sum() < 500


def gearbox(ratio):
    steps = ratio[..., :-1] / ratio[..., 1:]
    return {"a": steps.max(axis=-1), "b": -ratio[..., 0] / ratio[..., -1]}


@pytest.mark.parametrize(("vectorized", "step"), [(True, None), (False, None), (True, 0.25)])
def test_eight_falling_ratios(vectorized, step):
    problem = two_goals(gearbox, [Real("ratio", 0.5, 5, count=8, order="falling", step=step)], vectorized=vectorized)
    solve(problem, 300, out="run")
    run = resume("run", problem, 3000)
    ratios = run.designs[[f"ratio_{number}" for number in range(1, 9)]].to_numpy()
    assert (np.diff(ratios) < 0).all() and ratios.min() >= 0.5 and ratios.max() <= 5
    widest = run.front.iloc[-1]
    assert widest["b"] == approx(-10, rel=0.02)
    assert step or widest["a"] < 1.1 * 10 ** (1 / 7)  # equal steps are best


def test_a_vector_is_set_as_a_whole_or_by_element():
    problem = two_goals(gearbox, [Real("ratio", 0.5, 5, count=3, order="falling", tolerance="1 %")])
    assert problem.evaluate(ratio=[4, 2, 1])["b"].item() == problem.with_baseline(ratio=(4, 2, 1)).evaluate()["b"][0]
    assert problem.evaluate(ratio=[1, 2, 4])["reason"].item() == "ratio is not falling"
    designs = solve(problem.with_values(ratio="1..4", ratio_2=2), 200).designs
    assert designs["ratio_1"].between(2, 4).all() and designs["ratio_3"].between(1, 2).all()
    assert list(tolerance_study(problem, {"ratio": [4, 2, 1]}, 64).shares) == ["ratio_1", "ratio_2", "ratio_3"]
    rounded = round_design(problem, {"ratio": [4.01, 2.02, 0.98]}, {"ratio": 0.5})
    assert (rounded[["ratio_1", "ratio_2", "ratio_3"]] % 0.5 == 0).all(axis=None)
    with pytest.raises(InputError, match="leaves no falling order"):
        problem.with_values(ratio_1=1, ratio_3=2)


BEARINGS = "Designation;C [kN];mass [kg]\n6205;14,8;0,13\n6305;23,4;0,23\n6405;35,8;0,54\n"


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_bearing_from_a_catalogue(write, vectorized):
    def made(table):
        def model(bearing_C, bearing_mass):
            return {"a": bearing_mass, "b": -((bearing_C / 2) ** 3)}

        return two_goals(model, [Catalogue("bearing", write("bearings.csv", table))], vectorized=vectorized)

    front = solve(made(BEARINGS), 10, out="run").front
    assert front["bearing"].tolist() == [6205, 6305, 6405]
    assert front["b"].tolist() == approx([-405.224, -1601.613, -5735.339])
    assert made(BEARINGS).with_values(bearing=6305).evaluate()["a"].item() == 0.23
    with pytest.raises(InputError, match="the catalogue of bearing"):
        resume("run", made(BEARINGS.replace("0,54", "0,55")))
    with pytest.raises(InputError, match=r'bearings.csv, line 4: Designation "6205" is there twice'):
        made(BEARINGS.replace("6405", "6205"))


CASES = {"case": ["road", "deep ploughing"], "force [kN]": [2, 6], "hours": [300, 100]}


def rod(area, force):
    reason = np.where(area < force, "it yields", "")
    return {"mass": area, "stress": force / area, "reserve": area / force, "wear": force * area, "reason": reason}


def loaded(outputs=(), vectorized=True):
    outputs = outputs or [Output("mass"), Output("stress"), Output("reserve"), Output("wear", cases="mean")]
    options = {"objectives": [Minimize("mass"), Maximize("reserve")], "constraints": [Limit("stress", max=0.5)]}
    cases = LoadCases(CASES, weight="hours")
    return Problem("rod", rod, [Real("area", 1, 30)], outputs=outputs, cases=cases, vectorized=vectorized, **options)


@pytest.mark.parametrize("vectorized", [True, False])
def test_load_cases_by_hand(vectorized):
    found = loaded(vectorized=vectorized).evaluate(area=[10, 4])
    expected = {"stress": 0.6, "stress_road": 0.2, "stress_deep_ploughing": 0.6, "reserve": 10 / 6, "wear": 30}
    assert found.iloc[0][list(expected)].to_dict() == approx(expected)
    assert found["reason"].tolist() == ["", "it yields (case deep_ploughing)"]


def test_load_cases_are_a_parameter_that_is_stored_and_can_scatter(write):
    other = loaded().with_values(cases=write("cases.csv", "case,force [N],hours\nyard,1000,1\nfield,3000,1\n"))
    solve(other, 300, out="run", workers=2)
    assert resume("run", other, 2500).front["area"].min() == approx(6, abs=0.02)
    assert load("run").with_limits("stress_yard <= 0.1").front["area"].min() == approx(10, abs=0.1)
    study = tolerance_study(other.with_tolerances(**{"cases.force": "30 %"}), {"area": 6.6}, 256)
    assert study.pass_rate == approx(0.841, abs=0.02)


def test_an_output_with_no_worse_side_must_say_how_its_cases_count():
    with pytest.raises(InputError, match='"wear" differs between the load cases'):
        loaded([Output(name) for name in ("mass", "stress", "reserve", "wear")]).evaluate(area=10)
