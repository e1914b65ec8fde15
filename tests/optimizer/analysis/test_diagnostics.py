"""When nothing is feasible, the advice names the real cause, and can be followed."""

import re

import numpy as np
from support import two_goals

from drawbar import problems
from drawbar.optimizer import Limit, Output, solve

LIGHT = {"load_torque": 10, "machine_inertia": 0.5}


def advice(problem, evaluations):
    return " ".join(solve(problem, evaluations).diagnosis)


def test_the_automatic_ratio_range_reaches_a_light_machines_designs():
    run = solve(problems.get("gear-ratio").with_values(**LIGHT), 2000)
    assert run.designs.query("feasible")["motor"].nunique() == 6
    assert "ratio" in run.understood["name"].tolist()


def test_a_narrow_range_is_named_and_its_advice_works():
    problem = problems.get("gear-ratio").with_values(**LIGHT, ratio="1..3")
    wider = re.search(r"set ratio to (\S+) or wider", solve(problem, 2000).diagnosis[1])[1]
    assert len(solve(problem.with_values(ratio=wider), 2000).front)


def test_a_feasible_baseline_clears_the_limits():
    text = " ".join(solve(problems.get("hmt"), 20, algorithm="lptau").diagnosis)  # any other search tries the baseline
    assert "baseline is feasible" in text
    assert "The usual budget is 180,000" in text
    assert "would pass" not in text
    assert "outside the range of pump_size" in advice(problems.get("hmt").with_values(pump_size="1..2"), 20)


def test_parameters_that_contradict_each_other_are_the_whole_answer():
    _, cause = solve(problems.get("hmt").with_values(wheel_power=600), 200).diagnosis
    assert "wheel_power" in cause
    assert "power_limit" in cause


def test_a_limit_beyond_what_is_counted():
    assert "up to road_speed) ends at 40 km/h" in advice(problems.get("hmt").with_limits("top_speed >= 50"), 200)


def test_no_concession_is_beyond_a_working_machine():
    run = solve(problems.get("cab-mount").with_values(speed=40, road_class="H"), 1500)
    assert "No concession helps" in run.diagnosis[-1]
    assert "road_class = H" in run.diagnosis[-1]
    assert run.limits["concession"].isna().all()


def test_a_concession_neither_reaches_zero_nor_passes_what_is_possible():
    def model(x, y):
        return {"a": x, "b": y, "gap": np.where(x > 0.5, 0, -x), "share": 1 + x + y}

    assert "No concession helps" in advice(two_goals(model, constraints=[Limit("gap", min=1.5)]), 200)
    outputs = [Output("a"), Output("b"), Output("gap"), Output("share", possible=(0, 1.1))]
    run = solve(two_goals(model, outputs=outputs, constraints=[Limit("share", max=0.9)]), 300, algorithm="lptau")
    assert 1 < run.limits["concession"][0] <= 1.1


def test_only_a_limit_that_the_user_wrote_is_doubted():
    problem = problems.get("gear-ratio").with_values(travel=1e-4)
    assert not any("unit right" in text for text in solve(problem, 300).warnings)
    assert any("unit right" in text for text in solve(problem.with_limits("machine_speed <= 900"), 300).warnings)
