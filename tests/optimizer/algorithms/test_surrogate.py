"""The search for slow models. Its quality is shown by benchmarks/small_budgets.py."""

import moocore
import numpy as np
import pytest
from pytest import approx
from support import SHAFT, arc, process, two_goals

from drawbar import problems
from drawbar.optimizer import Catalogue, Choice, InputError, Integer, Limit, Minimize, load, resume, solve
from drawbar.optimizer.algorithms.surrogate.gaussian_process import GaussianProcess, Hyperparameters


def surrogate(problem, evaluations, seed=1, **options):
    return solve(problem, evaluations, seed, algorithm="surrogate", **options)


def test_the_gradient_of_the_likelihood_by_differences():
    inputs, groups = np.random.default_rng(0).random((15, 4)) - 0.5, np.array([0, 1, 2, 2])
    process, at = (
        GaussianProcess(inputs, groups, np.sin(5 * inputs).sum(axis=1), Hyperparameters.usual(groups)),
        np.r_[-1, 0, 0.5, -4],
    )
    differences = [
        (process._negative_log_posterior(at + step)[0] - process._negative_log_posterior(at - step)[0]) / 2e-5
        for step in 1e-5 * np.eye(4)
    ]
    assert process._negative_log_posterior(at)[1] == approx(differences, rel=1e-4)


@pytest.mark.parametrize("seed", [1, 2])
def test_forty_designs_nearly_give_a_known_front(seed):
    front = surrogate(two_goals(arc), 40, seed).front[["a", "b"]].to_numpy()
    assert moocore.hypervolume(front, ref=[1, 1]) > 0.95 * 2 / 3  # the area above b = 1 - sqrt(a)


def test_one_objective_on_a_limit_with_a_choice(shaft):
    best = surrogate(shaft.with_objectives(Minimize("mass")), 30).front.iloc[0]
    assert (best["material"], best["diameter"]) == ("aluminium", approx(33.678, abs=0.2))


def test_it_learns_where_the_model_has_no_answer():
    def model(x, y):
        return arc(x, y) | {"reason": np.where(y < 0.5, "it jams", "")}

    run = surrogate(two_goals(model), 50)
    assert (run.designs["reason"][10:] != "").mean() < 0.5
    assert run.front["y"].median() < 0.6


def test_a_small_discrete_space_is_exhausted_without_repeats():
    variables = [Integer("x", 0, 3), Choice("kind", ["p", "q"]), Choice("y", [1, 2, 3], when={"kind": "q"})]
    run = surrogate(two_goals(lambda x, kind, y: {"a": x + y, "b": -x * y}, variables), 50)
    assert len(run.designs) == len(run.designs.drop_duplicates(["x", "kind", "y"])) == 4 + 4 * 3


def test_a_catalogues_columns_guide_it():
    sizes = np.random.default_rng(1).permutation(np.arange(10, 210))
    variables = [Catalogue("part", {"part": [f"P{at}" for at in range(200)], "size": sizes})]
    options = {"objectives": [Minimize("a")], "constraints": [Limit("b", min=76.5**2)]}
    problem = two_goals(lambda part_size: {"a": part_size, "b": part_size**2}, variables, **options)
    assert surrogate(problem, 20).front["a"].item() == 77


@pytest.mark.slow
def test_the_same_run_with_any_workers_and_across_a_break(shaft):
    whole = surrogate(shaft, 19, batch=3)
    surrogate(shaft, 11, batch=3, workers=2, out="run")
    assert process("resume", "run", "--evaluations", 19, "--script", SHAFT).returncode == 0
    assert load("run").designs.equals(whole.designs)
    surrogate(shaft, 3, batch=3, out="early")
    assert resume("early", shaft, 19).designs.equals(whole.designs)
    assert not surrogate(shaft, 19, batch=2).designs.equals(whole.designs)


def test_its_settings(shaft, caplog):
    assert len(solve(two_goals(arc, evaluations=12), algorithm="surrogate").designs) == 12
    with pytest.raises(InputError, match="batch is a setting of the algorithm surrogate"):
        solve(shaft, 10, batch=2)
    with pytest.raises(InputError, match="batch is 0"):
        surrogate(shaft, 10, batch=0)


@pytest.mark.slow
@pytest.mark.parametrize("name", problems.names())
def test_every_built_in_problem(name):
    assert len(surrogate(problems.get(name), 28).designs) == 28


@pytest.mark.parametrize("penalty", [1e30, 1e6])
def test_a_penalty_counts_as_a_failure(penalty):
    def searched(failure):
        problem = two_goals(lambda x, y: failure if y > 0.7 else arc(x, y), vectorized=False)
        return solve(problem, 16, algorithm="surrogate").designs[["x", "y"]]

    assert searched({"a": penalty, "b": penalty}).equals(searched({"reason": "diverged"}))
