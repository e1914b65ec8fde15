import json
from pathlib import Path

import pandas as pd
import pytest
from support import SHAFT

from drawbar import problems
from drawbar.optimizer import InputError, Maximize, Minimize, load, solve
from drawbar.optimizer.evaluation.options import FailurePolicy
from drawbar.optimizer.problem import as_in_run
from drawbar.problems.loading.study_text import study_text

ENGINE = "rpm,Nm\n800,640\n1400,{}\n2100,680\n2250,0\n"
STUDY = """problem = "converter"
evaluations = 300
seed = 4

[parameters]
engine = "data/a.csv"
gear_efficiency = "97 %"

[variables]
scheme = [1, 7]
matching_ratio = "0.8..1.2"
load_factor = 1

[objectives]
efficiency = "max"
k = "min"

[limits]
diameter = ["<= 350 mm", ">= none"]

[baseline]
scheme = 7
"""


@pytest.fixture
def study(write):
    write("project/data/a.csv", ENGINE.format(880))
    write("project/data/b.csv", ENGINE.format(950))
    return lambda text=STUDY: write("project/study.toml", text)


def test_a_study_is_the_same_as_the_python_calls(drawbar, study):
    drawbar("run", study(), "--out", "run")
    values = {"gear_efficiency": 0.97, "scheme": "1,7", "matching_ratio": (0.8, 1.2), "load_factor": 1}
    problem = problems.get("converter").with_values(engine="project/data/a.csv", **values).with_baseline(scheme=7)
    problem = problem.with_limits("diameter <= 0.35", "diameter >= none").with_objectives(
        Maximize("efficiency"), Minimize("k")
    )
    assert load("run").definition == problem.definition
    assert load("run").designs.equals(solve(problem, 300, 4).designs)


def test_the_command_line_overrules_the_study(drawbar, study):
    drawbar("run", study(), "--set", "engine=project/data/b.csv", "--evaluations", 100, "--out", "run")
    assert (len(load("run").designs), load("run").seed) == (100, 4)
    assert load("run").definition.parameters[0].value.name == "b.csv"


@pytest.mark.parametrize("source", [*problems.names(), SHAFT])
def test_init_writes_every_default(drawbar, source):
    default = problems.get(source).definition
    drawbar("init", source, "sub/mine.toml")
    assert problems.get("sub/mine.toml").definition == default
    text = Path("sub/mine.toml").read_text(encoding="utf-8").partition("# Cases")[0]
    lines = [line.removeprefix("# ") if " = " in line else line for line in text.splitlines()]
    Path("sub/active.toml").write_text("\n".join(lines), encoding="utf-8")
    assert problems.get("sub/active.toml").definition == default
    assert all(
        f"\n{item.name} = " in "\n".join(lines) for item in (*default.parameters, *default.variables, *default.bounds)
    )
    assert "already exists" in drawbar("init", source, "sub/mine.toml", status=2).err


@pytest.mark.parametrize("name", problems.names())
def test_an_exact_study_needs_no_other_file(write, name):
    problem = problems.get(name)
    definition = problem.with_limits(*problem.constraints[1:], defaults=False).definition
    assert problems.get(write("exact.toml", study_text(definition, name, {}))).definition == definition


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("evaluations", "evaluation", 'line 2: Unknown key "evaluation". Did you mean "evaluations"'),
        ("[limits]", "[limit]", 'line 18: Unknown key "limit". Did you mean "limits"'),
        ("gear_efficiency", "gear_eficiency", 'line 7: Unknown name "gear_eficiency". Did you mean "gear_efficiency"'),
        ('"97 %"', "97", "line 7: gear_efficiency: 97 is too large"),
        ('"97 %"', "97 %", "line 7: .*quotes"),
        ("a.csv", "c.csv", "line 6: .*no such file"),
        ("seed = 4", 'seed = "four"', "line 3: seed = 'four' will not do"),
        ('"converter"', '"convertor"', 'line 1: Unknown problem "convertor"'),
        ('k = "min"', 'k = "low"', 'line 16: the objective "k" is "low"'),
        ("diameter = [", "diametre = [", 'line 19: Unknown output "diametre"'),
        ('["<= 350 mm", ">= none"]', "0.35", 'line 19: the limit on "diameter" is 0.35'),
        ("scheme = 7", "schema = 7", 'line 22: Unknown variable "schema" in the baseline'),
    ],
)
def test_mistakes_are_reported_at_their_line(study, old, new, message):
    with pytest.raises(InputError, match=f"^study.toml, {message}"):
        problems.get(study(STUDY.replace(old, new)))


def test_cases_run_on_after_one_fails(drawbar, study):
    cases = {
        "lost": 'parameters.engine = "x.csv"',
        "big one": 'parameters.engine = "data/b.csv"',
        "hard": 'limits.k = "<= 1"',
    }
    path = study(STUDY + "".join(f'[[case]]\nname = "{name}"\n{line}\n' for name, line in cases.items()))
    out = drawbar("run", path, "--out", "night", status=2).out
    assert "lost: study.toml, line 25" in out and "hard: No feasible design" in out
    summary = pd.read_csv("night/summary.csv", index_col="case")
    assert summary["status"].tolist() == ["failed", "finished", "finished"]
    assert summary["best efficiency"]["big one"] == load("night/big-one").front["efficiency"].max()
    assert problems.get(f"{path}:big one").values["engine"]["torque"].max() == 950


def test_check(drawbar, study, write):
    result = drawbar("check", "project/data/a.csv")
    assert 'table "engine"' in result.out and "Rated 149.5 kW at 2100 rpm" in result.err
    assert "reference_diameter" in drawbar("check", write("c.txt", "i K MP1000\n0 2 300\n0.5 1.5 250\n0.9 1 99")).err
    assert (
        "efficiency above 1" in drawbar("check", write("c.txt", "i K MP1000\n0 2 9\n0.5 2.5 8\n0.9 1 7"), status=2).err
    )
    assert json.loads(drawbar("check", write("l.csv", "Тяга, кгс\n1000"), "--json").out)["columns"] == {
        "pull": [9.80665]
    }
    assert "diameter <= 0.35 m" in drawbar("check", study()).out
    drawbar("init", "cab-mount")
    assert "1.216 Hz" in drawbar("check", "cab-mount-machine.toml").out


def test_an_empty_study(study):
    with pytest.raises(InputError, match='"problem" is missing'):
        problems.get(study(""))


def test_limits_that_were_left_alone_go_on_following_their_parameters(write):
    cab = problems.get("cab-mount")
    reviewed = solve(cab, 20).with_limits("mass <= 10", "coil_gap >= none").definition
    expected = cab.with_values(allowed_plate_stress=500).with_limits("mass <= 10", "coil_gap >= none").definition.bounds
    assert "plate_stress <= 500 MPa" in map(str, expected)
    for again in (
        as_in_run(cab, reviewed, FailurePolicy()),
        problems.get(write("s.toml", study_text(reviewed, "cab-mount", {}))),
    ):
        assert again.with_values(allowed_plate_stress=500).definition.bounds == expected


def test_a_case_replaces_only_its_own_side_of_a_limit(write):
    text = (
        'problem = "traction"\nlimits.mass = [">= 2.7 t", "<= 3.1 t"]\n[[case]]\nname = "a"\nlimits.mass = "<= 2.9 t"'
    )
    bounds = problems.get(write("s.toml", text)).definition.bounds
    assert [str(bound) for bound in bounds if bound.name == "mass"] == ["mass >= 2700 kg", "mass <= 2900 kg"]


def test_both_sides_of_a_limit_can_move_past_the_old_range(shaft):
    moved = shaft.with_limits("mass >= 3", "mass <= 5").with_limits("mass >= 6", "mass <= 9").definition
    assert [str(bound) for bound in moved.bounds[1:]] == ["mass >= 6 kg", "mass <= 9 kg"]


def test_an_exact_study_lifts_a_limit_that_the_script_added(write):
    script = write("mine.py", f"from drawbar.problems import get\nproblem = get({SHAFT!r}).with_limits('twist <= 1')")
    lifted = problems.get(script).with_limits("twist <= none").definition
    assert problems.get(write("s.toml", study_text(lifted, str(script), {}))).definition.bounds == lifted.bounds


@pytest.mark.parametrize("name", sorted(set(problems.names()) - {"gear-ratio"}))
def test_a_written_study_keeps_an_illustrative_baseline_illustrative(name, write):
    problem = problems.get(name)
    for own in (problem, problem.with_baseline(**problem.definition.baseline)):
        again = problems.get(write("study.toml", study_text(own.definition, name, {}))).definition
        assert again.baseline == pytest.approx(own.definition.baseline)
        assert again.baseline_is_given == (own is not problem)
