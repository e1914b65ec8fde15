import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import arc, two_goals

from drawbar.optimizer import (
    Choice,
    InputError,
    Limit,
    Maximize,
    Minimize,
    Real,
    differences,
    joint_convergence,
    load,
    solve,
)
from drawbar.optimizer.analysis.run_data import drawable


def line(x, y):
    return {"a": x, "b": 1 - x + y, "c": np.sin(9 * x) + y}


RUN = solve(two_goals(line, constraints=[Limit("c", max=0.8)], baseline={"x": 0.5, "y": 0.2}), 500)
LINE = solve(two_goals(line).with_values(y=0), 1024, algorithm="lptau")


@given(
    st.lists(st.tuples(st.sampled_from("abcx"), st.sampled_from(["<=", ">="]), st.floats(0, 1.5)), max_size=1),
    st.booleans(),
)
def test_a_reused_front_equals_a_pairwise_search(limits, other_goals):
    run = RUN.with_limits(*(f"{name} {side} {value}" for name, side, value in limits))
    run = run.with_objectives(Maximize("c"), Minimize("b")) if other_goals else run
    allowed = RUN.designs
    for bound in run.definition.bounds:
        allowed = allowed[
            allowed[bound.name] <= bound.value if bound.side == "max" else allowed[bound.name] >= bound.value
        ]
    costs = (allowed[["c", "b"]] * [-1, 1] if other_goals else allowed[["a", "b"]]).drop_duplicates()
    points = costs.to_numpy()
    beaten = ((points[:, None] >= points).all(axis=2) & (points[:, None] > points).any(axis=2)).any(axis=1)
    assert sorted(run.front.index) == list(costs.index[~beaten])
    assert run.designs["feasible"].sum() == len(allowed)


def test_lifting_a_limit_frees_designs_that_had_no_value_for_it():
    run = solve(two_goals(lambda x, y: arc(x, y) | {"c": np.log(x - 0.5)}, constraints=[Limit("c", max=9)]), 200)
    assert run.with_limits("c <= none").designs["feasible"].all()
    with pytest.raises(InputError, match='Unknown output "d"'):
        run.with_limits("d <= 1")


@pytest.mark.parametrize(
    ("wishes", "x"),
    [
        ({}, 0.5),
        ({"weights": {"a": 2, "b": 1}}, 0),
        ({"targets": {"a": 0.1, "b": 0.5}}, 0.3),
        ({"targets": {"b": 0.5}}, 1),
    ],
)
def test_ranking_on_a_straight_front(wishes, x):
    assert LINE.rank(**wishes)["x"].iloc[0] == approx(x, abs=0.003)


def test_against_the_baseline():
    better = RUN.beating_baseline()
    assert len(better) and better.equals(RUN.front.query("a <= 0.5 and b <= 0.7"))
    design = better.index[0]
    assert RUN.compare([design]).at[design, "b"] == approx(100 * (better.at[design, "b"] / 0.7 - 1))
    assert not RUN.with_limits("b <= 0.6").baseline["feasible"]


def test_influence_is_the_share_of_variance_on_the_sample_alone():
    def model(x, y, idle, kind):
        return {"a": x, "b": -y, "c": np.where(kind == "p", 1.0, 0.0), "d": np.abs(x - 0.5)}

    variables = [Real("x", 0, 1), Real("y", 0, 1), Real("idle", 0, 1), Choice("kind", ["p", "q"])]
    table = solve(two_goals(model, variables), 8000).influence(["a", "b", "c", "d"])
    assert table.iloc[:3].to_numpy() == approx(np.array([[1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1]]), abs=0.03)
    assert abs(table.at["d", "x"]) > 0.95


def test_histogram_and_crowding():
    assert RUN.histogram("x").sum().tolist() == [RUN.designs["feasible"].sum(), len(RUN.front)]
    assert LINE.histogram("x")["front"].tolist() == approx([1024 / 20] * 20, abs=2)
    (warning,) = RUN.crowded_bounds
    assert "lower bound of y" in warning


def test_sweep_passes_through_the_design(shaft):
    sweep = shaft.sweep("diameter", diameter=33.3, material="steel")
    assert (sweep["diameter"].min(), sweep["diameter"].max(), 33.3 in set(sweep["diameter"])) == (20, 80, True)
    assert (sweep["stress"] * sweep["diameter"] ** 3).tolist() == approx([16 * 900e3 / np.pi] * len(sweep))


def test_pins_are_saved_with_the_run(shaft):
    run = solve(shaft, 100, out="run")
    run.pin(3, "=первый")
    run.pin(5)
    run.unpin(5)
    assert load("run").pins == {3: "=первый"}
    with pytest.raises(InputError, match="no design 100"):
        run.pin(100)


def test_comparing_runs(shaft):
    runs = {"light": solve(shaft, 500), "heavy": solve(shaft.with_values(torque=1800), 500)}
    assert differences(runs).to_dict("index") == {"torque": {"light": "900 N·m", "heavy": "1800 N·m"}}
    light, heavy = (record["hypervolume"].iloc[-1] for record in joint_convergence(runs).values())
    assert light == approx(1, abs=0.002) and heavy < 0.97


def test_a_drawn_sample_keeps_the_extremes():
    sample = LINE.designs.iloc[drawable(LINE.designs, np.arange(1024), ["a", "c"], 50)]
    assert len(sample) <= 56
    assert sample[["a", "c"]].agg(["min", "max"]).equals(LINE.designs[["a", "c"]].agg(["min", "max"]))
