"""Expected values are the papers' formulas, solved apart from the model, and the balance of power.

One that this code itself produced is marked as a snapshot: it shows a change, and not a fault.
"""

from dataclasses import fields

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import PchipInterpolator
from scipy.optimize import fsolve

from drawbar import problems
from drawbar.optimizer import InputError, solve
from drawbar.problems.tractor.chain import Tractors

TRACTOR = problems.get("tractor")
DESIGN = {"scheme": 1, "teeth": "30/24/78", "matching_ratio": 0.9, "load_factor": 1.1}
DESIGN |= {"axle_ratio": 45, "bias_ratio": 2, "ballast": 500}


@pytest.mark.parametrize("law", ["linear", "table", "bias"])
def test_losses_and_drawbar_power_add_up_to_the_engines(law):
    problem = TRACTOR.with_values(law=law)
    designs = solve(problem, 256, algorithm="lptau").designs
    tractors = Tractors(*(designs[item.name].to_numpy() if item.name in designs else None for item in fields(Tractors)))
    _, state = problem.values["chain"].working(tractors, np.linspace(5e3, 45e3, 9))
    solved = np.isfinite(state.engine_power)
    assert len(set(designs["scheme"][solved.any(axis=(1, 2))])) >= 9  # snapshot; it keeps the test from being empty
    assert (state.drawbar_power + sum(state.losses.values()))[solved] == approx(state.engine_power[solved], rel=1e-7)
    assert all((loss[solved] >= -1e-6).all() for loss in state.losses.values())


def test_one_operating_point_by_the_papers_own_formulas():
    soil = {"weak_stiffness": [115], "strong_stiffness": [350]}
    design = TRACTOR.with_values(loads={"pull [kN]": [30]}, conditions=soil).evaluate(**DESIGN).iloc[0]

    table, k, u, diameter = TRACTOR.values["converter"], 2.6, 0.9, 0.32108  # snapshot: the last digit of 0.3211 m
    coefficient, torque_ratio = (
        PchipInterpolator(table["speed_ratio"], table[name]) for name in ("lambda", "torque_ratio")
    )
    gross = 30e3 + 0.08 * 11_500 * 9.81
    # Moments about the front wheels, whose radius is 0.65 m, and 0.2 m less than the rear ones'.
    rear = (8100 * 9.81 * 2.9 + 30e3 * 0.5 + 0.08 * 0.65 * 11_500 * 9.81) / (2.9 - 0.08 * 0.2)
    grip = rear / (7600 * 9.81)
    slips = np.array([gross / 3 / 115e3, 2 * gross / 3 / 350e3]) / grip

    def engine(rpm):
        return np.interp(rpm, [1400, 1600, 1800, 2100, 2250], [880, 850, 790, 680, 0])

    def unbalance(point):
        rpm, i = point
        input_torque = 8500 * coefficient(i) * (rpm / u) ** 2 * diameter**5 * (torque_ratio(i) + k) / k
        output_torque = input_torque * (1 + k) / (1 + k / torque_ratio(i))
        return engine(rpm) * u * 0.98 - input_torque, output_torque * 45 * 0.94 - gross * 0.85

    rpm, i = fsolve(unbalance, [1900, 0.5])
    speed = rpm / u * np.pi / 30 * (1 + k * i) / (1 + k) / 45 * 0.85 * 2 / (1 / (1 - slips)).sum()
    expected = [30 * speed, 30e3 * speed / (engine(rpm) * rpm * np.pi / 30), 3.6 * speed, slips[0]]
    assert design[["drawbar_power", "efficiency", "slowest", "slip"]].tolist() == approx(expected, rel=2e-4)


@pytest.mark.parametrize(
    ("change", "reason"),
    [({"axle_ratio": 15}, "output stalls"), ({"axle_ratio": 200}, "too light"), ({"scheme": 2}, "stall not covered")],
)
def test_bad_designs_say_why(change, reason):
    assert reason in TRACTOR.evaluate(**DESIGN | change)["reason"].item()


def test_the_front_beats_the_baseline_and_keeps_the_parts_limits():
    run = solve(TRACTOR, 5000)
    # It would be 0.213 without the moment of rolling resistance.
    assert TRACTOR.evaluate(ballast=1500)["front_share"].item() == approx(0.191, abs=5e-4)
    assert TRACTOR.evaluate(ballast=1500, front_ballast=200)["feasible"].item()
    assert run.front["drawbar_power"].max() > run.baseline["drawbar_power"]
    assert {"planet_speed", "transmission_efficiency", "slip", "front_share"} < {b.name for b in run.definition.bounds}


def test_the_parts_options_carry_over():
    problem = TRACTOR.with_values(matching_gear=False, diameters=[0.34, 0.37], law="bias")
    assert problem.definition.variable_names == [
        "scheme",
        "teeth",
        "diameter",
        "axle_ratio",
        "bias_ratio",
        "ballast",
        "front_ballast",
        "tyre",
    ]
    assert len(problem.figures()) == 4


def test_a_pull_column_is_never_ignored_silently():
    soil = {"weak_stiffness": [115], "strong_stiffness": [350], "pull [kN]": [5]}
    assert "pull is not used" in problems.get("traction").with_values(conditions=soil).definition.warnings[-1]
    with pytest.raises(InputError, match="loads gives the pulls"):
        TRACTOR.with_values(conditions=soil)


def test_a_share_is_never_dropped_silently(write):
    def loads(text):
        problem = TRACTOR.with_values(loads=write("l.csv", text))
        return problem.values["loads"], " ".join(problem.definition.warnings)

    assert loads("pull [kN],Time [%]\n20,10\n30,90")[0]["share"].tolist() == [0.1, 0.9]
    assert '"hours" is not read. To have a column read, name it' in loads("pull [kN],hours\n20,10\n30,90")[1]
    rows = "work,pull [kN],share\nlight,20,10\nheavy,40,30\naverage,30,"
    assert (len(loads(rows + "60")[0]), len(loads(rows + "20")[0])) == (3, 3)  # a load can be average
