import math
import time

import moocore
import numpy as np
import pytest
from pymoo.algorithms.moo.gde3 import GDE3
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.mopso_cd import MOPSO_CD
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.algorithms.moo.unsga3 import UNSGA3
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.util.ref_dirs import get_reference_directions
from pytest import approx
from support import arc, two_goals

from drawbar.optimizer import Choice, InputError, Integer, Limit, Maximize, Minimize, Output, Real, solve
from drawbar.optimizer.algorithms.sampling import lptau

ALGORITHMS = ["auto", "lptau", "nsga2", "nsga3", "smsemoa"]
DIRECTIONS = get_reference_directions("uniform", 2, n_partitions=19)


def sphere(objectives):
    """DTLZ2's front, reached by every design."""

    def model(**angles):
        angle = np.array(list(angles.values())) * np.pi / 2
        cosines = np.vstack([np.ones(angle.shape[1]), np.cumprod(np.cos(angle), axis=0)])
        values = cosines * np.vstack([np.sin(angle), np.ones(angle.shape[1])])
        return {f"f{at}": value for at, value in enumerate(values)}

    variables = [Real(f"x{at}", 0, 1) for at in range(objectives - 1)]
    return two_goals(model, variables, objectives=[Minimize(f"f{at}") for at in range(objectives)])


def test_lptau_is_the_classic_table():
    assert lptau(32, 2)[[0, 1, 2, 31]].tolist() == [[1 / 2, 1 / 2], [1 / 4, 3 / 4], [3 / 4, 1 / 4], [1 / 64, 51 / 64]]


def test_the_marked_sample_is_even_and_comes_first():
    designs = solve(two_goals(arc), 10_000).designs
    sample = designs[designs["lptau"]].head(256)
    assert designs["lptau"].head(64).all()
    assert (np.histogram2d(sample["x"], sample["y"], 16, [[0, 1], [0, 1]])[0] == 1).all()


def test_finds_a_known_front():
    front = solve(two_goals(arc), 3000).front
    assert moocore.hypervolume(front[["a", "b"]], ref=1) == approx(2 / 3, abs=0.003)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_budget_seed_and_no_repeats(algorithm):
    seen = []

    def model(x, y):
        seen.extend(zip(x, y, strict=True))
        return arc(x, y)

    run = solve(two_goals(model), 250, seed=3, algorithm=algorithm)
    assert len(seen) == len(set(seen)) == len(run.designs) == 250
    assert run.designs["lptau"].sum() >= 64
    assert run.designs["lptau"].all() == (algorithm == "lptau")
    assert run.designs.equals(solve(two_goals(arc), 250, seed=3, algorithm=algorithm).designs)
    assert not run.designs.equals(solve(two_goals(arc), 250, seed=4, algorithm=algorithm).designs)


@pytest.mark.parametrize("budget", [1, 7, 65])
def test_tiny_budgets(budget):
    assert len(solve(two_goals(arc), budget).designs) == budget


@pytest.mark.parametrize("algorithm", [SPEA2(20), MOEAD(DIRECTIONS), RVEA(DIRECTIONS), GDE3(20), MOPSO_CD(20)])
def test_any_pymoo_algorithm(algorithm):
    run = solve(two_goals(arc), 600, algorithm=algorithm)
    sampled = 40 if isinstance(algorithm, MOPSO_CD) else 20  # it draws its first swarm twice
    assert (len(run.designs), run.designs["lptau"].sum()) == (600, sampled)
    assert moocore.hypervolume(run.front[["a", "b"]], ref=1) > 0.6
    assert algorithm.problem is None


def test_an_algorithm_that_takes_no_limits_says_so():
    with pytest.raises(InputError, match="MOEAD takes no limits"):
        solve(two_goals(arc).with_limits("a >= 0.4"), 100, algorithm=MOEAD(DIRECTIONS))


@pytest.mark.parametrize(("side", "algorithm"), [(4, "auto"), (4, "nsga2"), (4, "lptau"), (30, "auto")])
def test_a_small_grid_is_tried_once_and_then_it_stops(side, algorithm):
    grid = [Integer("x", 1, side), Integer("y", 1, side)]
    run = solve(two_goals(lambda x, y: {"a": x + y, "b": y - x}, grid), 5000, algorithm=algorithm)
    assert len(run.designs) == len(run.designs.drop_duplicates(["x", "y"])) == side**2
    assert sorted(run.front["x"]) == list(range(1, side + 1))


def test_all_variables_fixed(shaft):
    assert len(solve(shaft.with_values(diameter=50, material="steel")).designs) == 1


@pytest.mark.parametrize(
    ("model", "vectorized", "reason"),
    [
        (lambda x, y: {"a": np.sqrt(x - 0.3), "b": y - x}, True, "a is not a finite number"),
        (lambda x, y: {"a": np.where(x < 0.3, -np.inf, x), "b": y - x}, True, "a is not a finite number"),
        (lambda x, y: {"a": (x - 0.3) ** 0.5, "b": y - x}, False, "a is not a finite number"),
        (lambda x, y: {"a": math.sqrt(x - 0.3), "b": y - x}, False, r"test_search.py, line \d+: ValueError"),
        (lambda x, y: {"a": [math.sqrt(one - 0.3) for one in x], "b": y - x}, True, "ValueError"),
        (lambda x, y: {"a": x, "b": y - x} if x >= 0.3 else {"reason": "too thin"}, False, "too thin"),
        (lambda x, y: {"a": x, "b": y - x} if x >= 0.3 else {"a": 0}, False, "b is not a finite number"),
    ],
)
def test_bad_designs_are_infeasible_with_a_reason(model, vectorized, reason):
    run = solve(two_goals(model, vectorized=vectorized), 800)
    bad = run.designs["x"] < 0.3
    assert bad.any()
    assert (run.designs["feasible"] == ~bad).all()
    assert run.designs["reason"][bad].str.contains(reason).all()
    assert (run.front["x"].min(), run.front["x"].max()) == approx((0.3, 1), abs=0.02)


def test_nan_passes_no_limit():
    problem = two_goals(lambda x, y: arc(x, y) | {"c": np.log(x - 0.5)}, constraints=[Limit("c", max=10)])
    assert solve(problem, 500).front["x"].min() >= 0.5


@pytest.mark.parametrize(
    ("model", "vectorized", "message"),
    [
        (lambda x, y: {"a": x, "b": y[:3]}, True, r'"b" with shape \(3,\) for 64 designs'),
        (lambda x, y: {"a": x, "b": y[:, None]}, True, r'"b" with shape \(64, 1\)'),
        (lambda x, y: {"a": x, "b": [y, y]}, False, r'"b" with shape \(2,\)'),
        (lambda x, y: {"a": x, "bb": y}, True, 'did not return "b".*"bb"'),
        (lambda x, y: {"a": x}, False, 'did not return "b"'),
        (lambda x, y: {"a": x, "b": np.sum([x, y])}, True, 'one "b" for a whole batch'),
        (lambda x, y: {"a": x, "b": math.pow(y, 2)}, True, "vectorized=False"),
        (lambda x, y: (x, y), True, "returned tuple. Return a dict"),
        (lambda x, y: {"a": x, "b": "good"}, True, '"b" is text'),
        (lambda x, y: {"a": x, "b": y, "x": y}, True, "named 'x', which is taken"),
        (lambda x, y: {"a": x, "b": y if y > 0.5 else -y}, True, "vectorized=False"),
        (lambda x, y: {"a": x, "b": {}["key"]}, True, r"every design .* test_search.py, line \d+: KeyError"),
    ],
)
def test_faulty_models_get_a_clear_error(model, vectorized, message):
    with pytest.raises(InputError, match=message):
        solve(two_goals(model, vectorized=vectorized), 1000)


def test_violation_leads_the_search_to_a_tiny_defined_region():
    def model(x, y):
        distance = np.hypot(x - 0.71, y - 0.13)
        return arc(x, y) | {"reason": np.where(distance > 1e-3, "no solution", ""), "violation": distance}

    assert len(solve(two_goals(model), 1500).front) > 5


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
def test_a_front_whose_range_is_next_to_nothing_beside_the_other_designs(scale):
    def model(x, y, z):
        beyond = np.where(y > 0.5, scale * y, 0)
        return {"a": 1e-180 * x + beyond, "b": 1e-180 * (1 - x) + beyond, "load": scale * (z - 0.5)}

    variables = [Real(name, 0, 1) for name in "xyz"] + [Choice("kind", ["p", "q"])]
    problem = two_goals(lambda x, y, z, kind: model(x, y, z), variables, constraints=[Limit("load", max=0)])
    run = solve(problem, 3000)
    assert run.designs[["x", "y", "z"]].notna().all(axis=None) and len(run.designs) == 3000
    assert (run.front["x"].min(), run.front["x"].max()) == approx((0, 1), abs=0.01)


def test_the_search_is_the_same_in_any_units():
    def designs(unit):
        def model(x, y):
            return {"a": x * unit, "b": 1 - x + y, "stress": unit * (x - 0.4) ** 2, "ratio": abs(y - 0.7)}

        limits = [Limit("stress", max=0.001 * unit), Limit("ratio", max=0.01)]
        return solve(two_goals(model, constraints=limits), 1000).designs[["x", "y", "feasible"]]

    assert designs(1.0)["feasible"].any()
    assert designs(1.0).equals(designs(2.0**30))


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-4])
@pytest.mark.parametrize("seed", [1, 2])
def test_an_equality_gives_the_whole_front(tolerance, seed):
    def model(x, y):
        return {"a": x, "b": 1 - y, "gap": x - y**2}

    front = solve(two_goals(model, constraints=[Limit("gap", equals=0, tolerance=tolerance)]), 10_000, seed).front
    assert front["gap"].abs().max() <= tolerance
    assert np.diff(np.r_[0, np.sort(front["y"]), 1]).max() < 0.03 + tolerance**0.5


def test_true_signs_and_a_variable_as_objective():
    run = solve(two_goals(lambda x, y: {"cost": x**2 + y}, objectives=[Maximize("x"), Minimize("cost")]), 1000)
    assert run.front["x"].is_monotonic_decreasing
    assert run.front[["x", "cost"]].iloc[0].tolist() == approx([1, 1])


def test_one_objective_on_a_log_scale():
    def model(x, y):
        return {"a": -(np.log10(x / 3e-5) ** 2) - (y - 0.3) ** 2}

    run = solve(two_goals(model, [Real("x", 1e-8, 1, log=True), Real("y", 0, 1)], objectives=[Maximize("a")]), 3000)
    assert run.shortlist(5)[["x", "y"]].to_numpy().tolist() == [approx([3e-5, 0.3], rel=1e-3)]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_rival_choice_that_starts_badly_is_kept_alive(seed):
    # Choice 17 is the worst at random settings, and the best once its own settings are found.
    def model(kind, x, **rest):
        miss = sum((value - np.where(kind == 17, 0.85, 0.2)) ** 2 for value in rest.values())
        return {"a": x, "b": 1 - x + np.where(kind == 17, 8 * miss - 0.1, miss)}

    variables = [Choice("kind", range(20)), Real("x", 0, 1), *(Real(name, 0, 1) for name in "pqrs")]
    assert (solve(two_goals(model, variables), 20_000, seed).shortlist(20)["kind"] == 17).mean() > 0.8


def test_a_variable_with_no_effect_does_not_repeat_front_designs():
    problem = two_goals(lambda x, idle: {"a": x, "b": -x}, [Integer("x", 1, 5), Real("idle", 0, 1)])
    assert solve(problem, 500).front["x"].tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_shortlist_keeps_the_ends_and_beats_a_random_pick(objectives):
    run = solve(sphere(objectives), 3000, algorithm="lptau")
    names, shortlist = run.definition.objective_names, run.shortlist(30)
    assert shortlist.index.is_unique and len(shortlist) == 30
    assert shortlist[names].min().equals(run.front[names].min())
    picks = [moocore.hypervolume(run.front.sample(30, random_state=seed)[names], ref=1.1) for seed in range(10)]
    assert moocore.hypervolume(shortlist[names], ref=1.1) > max(picks)


def test_editing_the_table_of_designs_leaves_the_run_alone(shaft):
    run = solve(shaft, 300)
    masses = run.designs["mass"].copy()
    run.designs["mass"] *= 1000
    assert run.data.designs["mass"].equals(masses)


def test_nothing_feasible_names_the_limit_and_a_concession(shaft):
    run = solve(shaft.with_limits("mass <= 1"), 1000)
    assert run.front.empty and run.shortlist(5).empty
    assert len(run.nearest(3)) == 3
    assert '"mass <= 1 kg" rejects' in " ".join(run.diagnosis)
    row = run.limits.set_index("limit").loc["mass <= 1 kg"]
    assert row["gained"] == ((run.designs["mass"] <= row["concession"]) & (run.designs["stress"] <= 120)).sum() > 0


def test_two_hopeless_limits_are_both_blamed(shaft):
    text = " ".join(solve(shaft.with_limits("mass <= 0.1", "twist <= 0.001"), 500).diagnosis)
    assert "No one limit" in text and "mass <= 0.1 kg" in text and "twist <= 0.001 deg" in text


def test_convergence_estimate_against_exact_hypervolume():
    run = solve(sphere(3), 2000, algorithm="lptau")
    costs = run.designs[["f0", "f1", "f2"]].to_numpy()
    record = run.convergence[run.convergence["evaluations"] > 20]
    exact = [moocore.hypervolume(costs[:count], ref=1.1) for count in record["evaluations"]]
    assert record["hypervolume"].tolist() == approx(np.array(exact) / exact[-1], abs=0.015)


def test_warning_only_while_the_front_still_improves():
    def model(x, **rest):
        return {"a": x, "b": 1 - x + sum((value - 0.3) ** 2 for value in rest.values())}

    problem = two_goals(model, [Real(name, 0, 1) for name in "xabcdefghijkl".replace("ab", "mn")])
    assert "still improving" in " ".join(solve(problem, 600).warnings)
    assert solve(problem, 30_000).warnings == []


def test_time_limit():
    def model(x, y):
        time.sleep(0.01)
        return arc(x, y)

    run = solve(two_goals(model, vectorized=False), 1_000_000, time_limit="0.2 s")
    assert 0 < len(run.designs) < 200


def test_undeclared_and_text_outputs_are_kept():
    def model(x, y):
        return arc(x, y) | {"grade": np.where(x > 0.5, "long", "short"), "flags": np.where(y > 0.5, "rough", "")}

    designs = solve(two_goals(model, outputs=[Output("a"), Output("b")]), 200).designs
    assert ((designs["grade"] == "long") == (designs["x"] > 0.5)).all()
    assert ((designs["flags"] == "rough") == (designs["y"] > 0.5)).all()


@pytest.mark.parametrize("algorithm", [*ALGORITHMS, UNSGA3(DIRECTIONS)])
def test_the_same_seed_gives_the_same_run_where_undefined_designs_tie(algorithm):
    problem = two_goals(lambda x, y: {"a": np.sqrt(x - 0.9), "b": y - x})
    first, second = (solve(problem, 400, algorithm=algorithm).designs for _ in range(2))
    assert first.equals(second)


def test_an_algorithm_that_stops_by_itself_says_so(drawbar):
    run = solve(two_goals(arc, objectives=[Minimize("b")]), 50_000, algorithm=CMAES(), out="run")
    assert run.front["b"].item() == approx(0, abs=1e-6)
    assert len(run.designs) < 50_000
    assert "the algorithm proposed no new design" in drawbar("show", "run").out
