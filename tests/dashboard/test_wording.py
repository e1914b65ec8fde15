"""What the pages say and draw of small numbers, counts and remedies."""

import numpy as np
import pytest
from support import two_goals

from drawbar.dashboard.components.advice import for_browser
from drawbar.dashboard.figures.study_figures import spreads
from drawbar.optimizer import InputError, Limit, Output, Parameter, Real, calibrate, solve, tolerance_study
from drawbar.optimizer.analysis.trust import trust
from drawbar.optimizer.pareto import Agreement


@pytest.fixture
def counting():
    """One build in 44 misses: those that are over two standard deviations too wide."""

    def model(x, y, width):
        return {"a": x, "b": 1 - x + y, "misses": (width + 0 * x > 1.2).astype(float)}

    outputs = [Output("a"), Output("b"), Output("misses", possible=(0, None))]
    options = {"parameters": [Parameter("width", 1.0)], "outputs": outputs, "constraints": [Limit("misses", max=0)]}
    return two_goals(model, [Real("x", 0, 1), Real("y", 0, 3000)], tolerances={"width": 0.3}, **options)


def test_builds_that_sit_on_a_limit_are_drawn_as_passing(counting):
    drawn = spreads(tolerance_study(counting, {"x": 0.5, "y": 0}), counting.definition)
    shares = {trace["name"]: np.sum(trace["y"]) for trace in drawn["data"] if trace["type"] == "bar"}
    assert shares == pytest.approx({"builds that pass": 97.72, "builds that fail": 2.28}, abs=0.2)


def test_a_count_that_cannot_be_lower_does_not_bind(counting):
    assert solve(counting, 100).limits["binds"].tolist() == [0]


def test_noise_beside_a_bound_of_zero_is_shown_as_zero(counting):
    shown = [counting.definition.displayed({"x": 0.5, "y": value})["y"] for value in (2.8e-16, 2.5e-5, 0.03)]
    assert shown == [0, 0, 0.03]


def test_searches_do_not_differ_by_part_of_a_count(counting):
    said = trust(Agreement([900, 800, 700], 3, [0.25, 0.62]), counting.definition, np.array([[0.5, 9], [0.7, 8]]))
    assert said.endswith("to within 0.25 in a, 0 in b.")


def test_a_remedy_names_the_field_in_place_of_the_option(counting):
    with pytest.raises(InputError) as refusal:
        calibrate(counting, {"x": [1, 2], "y": [0, 0], "unknown": [3, 4]}, "width")
    assert for_browser(str(refusal.value)).endswith('name its column, as NAME = HEADER under "Columns of the tests"')
