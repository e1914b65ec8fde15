import json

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
