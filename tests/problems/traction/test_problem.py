"""Expected values are the paper's, hand calculations, and those of a separate implementation of its equations.

One that this code itself produced is marked as a snapshot: it shows a change, and not a fault.
"""

import moocore
import numpy as np
import pytest
from pytest import approx

from drawbar import problems
from drawbar.models.tyres import LAWS, Grip, mobility_number
from drawbar.optimizer import InputError
from drawbar.optimizer.algorithms.sampling import lptau

TRACTION = problems.get("traction")


def test_one_design_by_hand(write):
    # The rolling moment is 0.08 (0.69 * 21 566.4 + 0.38 * 6392.1) = 1384.8 N·m, with these axle loads.
    # Rear load 2000 g + (7000 * 0.4 + 1384.8) / 2.15 = 21 566.4 N, so K' = 20 000 * 21 566.4 / 17 167.5 = 25 125 N.
    # P = 7000 + 0.08 * 2850 g = 9236.7 N, split 1 : 2, so the slips are 0.12254 and 0.06127.
    conditions = write("field.csv", "soil;Land stiffness, N;Furrow stiffness, N\nwet;20 000;80 000\n")
    design = TRACTION.with_values(conditions=conditions).evaluate(bias_ratio=2, ballast=250).iloc[0]
    slip_efficiency = 2 / (1 / 0.87746 + 1 / 0.93873)
    expected = {
        "slip": 0.12254,
        "slip_efficiency": slip_efficiency,
        "efficiency": slip_efficiency * 7000 / 9236.7,
        "yaw_moment": 9236.7 / 3 * 0.7,
        "front_share": 6392.1 / (2850 * 9.81),
    }
    assert design[list(expected)].to_dict() == approx(expected, rel=1e-4)


def test_reference_trade_off_without_weight_transfer():
    bias, ballast = lptau(4096, 2, first=0).T
    designs = (
        TRACTION.with_values(hitch_height=0, wheelbase=10)
        .evaluate(bias_ratio=1 + 3 * bias, ballast=800 * ballast)
        .query("feasible")
    )
    front = designs[moocore.is_nondominated(designs[["efficiency", "yaw_moment", "mass"]] * [-1, 1, 1])]
    assert (front["efficiency"].min(), front["efficiency"].max()) == approx((0.67, 0.71), abs=0.01)
    assert (front["yaw_moment"].min(), front["yaw_moment"].max()) == approx((0, 3800), abs=100)
    assert (front["mass"].min(), front["mass"].max()) == approx((2600, 3350), abs=60)


@pytest.mark.parametrize(
    ("law", "pull", "why"),
    [("linear", 18, "spins"), ("bias", 22, "spins"), ("table", 12, "slip_curve"), ("linear", 50, "front lifts")],
)
def test_a_load_that_cannot_be_pulled(law, pull, why):
    design = TRACTION.with_values(law=law, pull=pull, stiffness_load="25 kN").evaluate().iloc[0]
    assert not design["feasible"]
    assert design["reason"].startswith("cannot pull the load") and why in design["reason"]


def test_brixius_adds_the_tyre():
    problem = TRACTION.with_values(law="Bias")
    designs = problem.evaluate(tyre=["11.2-38", "16.9-38"], ballast=0)
    assert designs["mass"].tolist() == [2600, 2770]
    assert designs["slip"].is_monotonic_decreasing
    assert "tyres" in problem.definition.illustrative and "tyres" not in TRACTION.definition.illustrative


def test_conditions_are_weighted_by_their_share():
    def efficiency(**table):
        return TRACTION.with_values(conditions=table).evaluate()["efficiency"].item()

    firm, soft = (efficiency(weak_stiffness=[weak], strong_stiffness=[80]) for weak in (60, 30))
    assert efficiency(weak_stiffness=[60, 30], strong_stiffness=[80, 80], share=[3, 1]) == approx(
        0.75 * firm + 0.25 * soft
    )


def test_faulty_tables(write):
    with pytest.raises(InputError, match="no column weak_cone_index, which law=bias needs"):
        TRACTION.with_values(law="bias", conditions={"weak_stiffness": [20], "strong_stiffness": [80]})
    with pytest.raises(InputError, match=r"line 3: traction 0\.3 does not rise"):
        TRACTION.with_values(law="table", slip_curve=write("s.csv", "slip [%],traction\n10,0.5\n20,0.3\n"))


@pytest.mark.parametrize("law", ["bias", "radial", "radial_2003"])
def test_the_same_axle_as_the_powertrains(law):
    """On even soil an open differential is one wide wheel. The front wheels' resistance is matched by hand."""
    powertrain = problems.get("powertrain").with_values(
        law=law,
        drive="rear",
        duty={"job": ["a"], "top_speed": [5], "hours": [1], "pull": [22], "soil": [900]},
    )
    theirs = powertrain.evaluate().iloc[0]
    front_load = np.array([theirs["front_share"] * theirs["mass"] * 9.81])
    rolling = Grip.on_soil(LAWS[law], mobility_number(front_load / 2, 900e3, 0.54, 1.46, 0.2)).resistance(0).item()
    tractor = {"tractor_mass": 7500, "rear_mass": 4500, "wheelbase": 2.9, "hitch_height": 0.5, "front_overhang": 1}
    tractor |= {"wheel_radius": 0.475 * 1.91, "front_radius": 0.475 * 1.46, "rolling_resistance": rolling}
    tables = {"tyres": {"tyre": ["t"], "width": [0.65], "diameter": [1.91]}}
    tables["conditions"] = {"weak_cone_index": [900], "strong_cone_index": [900]}
    ours = TRACTION.with_values(law=law, pull=22, **tractor, **tables).evaluate(ballast=1000, front_ballast=600).iloc[0]
    assert ours[["slip", "front_share", "mass"]].tolist() == approx(
        theirs[["slip", "front_share", "mass"]].tolist(), rel=1e-5
    )
