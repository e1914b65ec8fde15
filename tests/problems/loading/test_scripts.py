import json
from pathlib import Path

import pytest
from pytest import approx

from drawbar import problems
from drawbar.optimizer import InputError

SCRIPT = """import plotly.graph_objects as go
from drawbar.models.axle import slip_efficiency
from drawbar.optimizer import *
import models
from problems import STRONG

def model(x):
    print("working")
    return {"y": slip_efficiency(x * models.SCALE, STRONG)}

def figures(x, y):
    return {"Mine": go.Figure(go.Scatter(x=[x], y=[y]))}

problem = Problem("mine", model, [Real("x", 0, 1)], objectives=[Maximize("y")], figures=figures)
"""


@pytest.fixture
def script(write):
    def script(text=SCRIPT, folder="one", scale=1):
        write(f"{folder}/models.py", f"SCALE = {scale}\n")
        write(f"{folder}/problems.py", "STRONG = 0.075\n")
        return write(f"{folder}/study.py", text)

    return script


def test_neighbours_built_in_models_and_figures(drawbar, script):
    assert json.loads(drawbar("evaluate", script(), "--set", "x=0.3", "--json").out)["y"] == approx(0.79692, abs=1e-5)
    other = problems.get(script(folder="two", scale=0.5))
    assert other.figures(x=0.6)["Mine"].data[0].y == approx([0.79692], abs=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("def model(x):", "def model(x)", "study.py, line 7: SyntaxError"),
        ("import models", "import modles", "study.py, line 4: ModuleNotFoundError"),
        ('Real("x", 0, 1)', 'Real("x", 1, 0)', 'study.py, line 14: Variable "x": the lower bound 1'),
        ("models.SCALE", "models.SCALES", "study.py, line 9: AttributeError"),
        ("x * models.SCALE", "'text'", "study.py, line 9: ValueError"),
        (
            "figures=figures)",
            "figures=figures)\nsolve(problem)",
            "line 15: the script solves as soon as it is imported",
        ),
        ("problem = Problem", "Problem", "has no Problem at its top level"),
    ],
)
def test_mistakes_are_reported_at_the_users_line(drawbar, script, old, new, message):
    assert message in drawbar("run", script(SCRIPT.replace(old, new)), "--evaluations", 70, status=2).err


def test_a_fault_in_the_figures(script):
    with pytest.raises(InputError, match=r"study\.py, line 12: NameError"):
        problems.get(script(SCRIPT.replace("x=[x]", "x=[z]"))).figures(x=0.1)


def test_choosing_among_several_problems(script):
    path = script(SCRIPT.replace("problem =", "first =") + "second = first.with_values(x=0.5)\n")
    assert problems.get(f"{path}:second").definition.fixed == {"x": 0.5}
    with pytest.raises(InputError, match="several problems: first, second"):
        problems.get(path)


def test_resume_takes_the_same_one_of_two_like_problems(drawbar, write):
    lines = [
        "from drawbar.optimizer import *",
        "def make(density):",
        "    return Problem('bar', lambda x: {'m': density * x}, [Real('x', 1, 2)], objectives=[Minimize('m')])",
        "steel, light = make(7850), make(2700)",
    ]
    write("bars.py", "\n".join(lines))
    drawbar("run", "bars.py:steel", "--evaluations", 100, "--out", "run")
    assert json.loads(drawbar("resume", "run", "--evaluations", 200, "--json").out)["best"] == approx(
        {"m": 7850}, rel=0.01
    )
    assert (
        "model has changed" in drawbar("resume", "run", "--evaluations", 300, "--script", "bars.py:light", status=2).err
    )


def test_a_changed_model_is_not_drawn_beside_old_numbers(drawbar, script):
    drawbar("run", script(), "--evaluations", 70, "--set", "x=0.2..0.5", "--out", "run")
    drawbar("export", "run", "report.html", "--script", script(SCRIPT.replace("x * models", "0.5 * x * models")))
    assert "no longer gives this design" in Path("report.html").read_text(encoding="utf-8")


def test_check_finds_a_model_that_mixes_its_designs(drawbar, script):
    assert "together and one by one" in drawbar("check", script()).out
    assert (
        "mixes the designs"
        in drawbar("check", script(SCRIPT.replace("x * models", "x * x.max() * models")), status=2).err
    )
