"""Expected values are closed forms and hand calculations.

One that this code itself produced is marked as a snapshot: it shows a change, and not a fault.
"""

import json

import pytest
from pytest import approx

from drawbar import problems
from drawbar.optimizer import solve
from drawbar.problems.gear_ratio import fastest_moves

GEAR = problems.get("gear-ratio")
IDEAL = GEAR.with_values(reducer_efficiency=1, reducer_inertia=0, dwell=0).with_limits(
    *(f"{bound.name} <= none" for bound in GEAR.definition.bounds)
)


@pytest.mark.parametrize("travel", [60, 1])
def test_the_search_finds_each_motors_closed_form_optimum(travel):
    problem = IDEAL.with_values(travel=travel)
    closed_form = fastest_moves(problem).set_index("motor")["move_time"].to_dict()
    assert solve(problem).front.groupby("motor")["cycle_time"].min().to_dict() == approx(closed_form, rel=1e-3)


@pytest.mark.parametrize(("column", "value"), [("J [kg·m²]", 0.3), ("GD² [kgf·m²]", 1.2), ("GD2, кг·м²", 1.2)])
def test_the_papers_procedure_on_a_users_motors(drawbar, write, column, value):
    path = write(
        "m.csv", f"type;power [kW];speed [rad/s];overload;{column}\n101;8;100;2.5;{value}\nsmall;4;100;2;{value}\n"
    )
    first, second = json.loads(drawbar("motors", "--set", f"motors={path}", "--json").out)
    assert (first["motor"], second["motor"]) == ("101", "small")
    assert (first["ratio"], first["move_time"], first["correction"]) == approx((7.43877, 6.19962, 1.25549), rel=1e-5)


def test_a_reducer_with_more_inertia_than_the_motor_is_pointed_out():
    motors = {
        "motor": ["tiny", "big"],
        "rated_torque": [5, 80],
        "speed": [1400, 950],
        "overload": [2, 2],
        "J": [0.004, 0.3],
    }
    problem = problems.get("gear-ratio").with_values(motors=motors, reducer_inertia=0.02)
    assert "exceeds that of tiny." in problem.definition.notices[0]


def test_heating_by_hand():
    # M160 at ratio 10: 80 N m of load and 1.5 kg m2 in all, so 1.2501 s to start, 0.5358 s to brake, 5.1066 s between.
    design = IDEAL.with_values(dwell=10).evaluate(motor="M160", ratio=10, torque_share=1).iloc[0]
    rms = ((200**2 * 1.7859 + 80**2 * 5.1066) / 16.8925) ** 0.5
    assert design[["cycle_time", "heating", "acceleration"]].tolist() == approx([16.8925, rms / 80, 18.667], rel=1e-4)


def test_catalogue_ratios_and_a_drive_that_does_not_start():
    run = solve(GEAR.with_values(ratios="4, 10, 16, 25"), 2000)
    assert set(run.designs["ratio"]) == {4, 10, 16, 25}
    assert run.designs.query("motor == 'M112' and ratio == 4")["reason"].str.contains("does not start").all()
    assert run.front["flags"].eq("illustrative").all()
