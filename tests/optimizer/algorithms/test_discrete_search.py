"""The search of teeth, modules and catalogue parts. The exact front is enumerated, with no search."""

import runpy

import moocore
import numpy as np
import pytest
from support import ROOT

from drawbar.optimizer import Catalogue, Integer, Limit, Maximize, Minimize, Problem, load, resume, solve

EXACT = runpy.run_path(str(ROOT / "benchmarks" / "exact_fronts.py"))


def train(a, b, c, d):
    ratio = b * d / (a * c)
    return {"teeth": a + b + c + d, "largest": np.maximum(b, d), "least": np.minimum(a, c), "ratio": ratio} | {
        "slack": np.where((a + b) % 5 == 0, np.nan, 1.0)
    }


def train_problem():
    teeth = [Integer("a", 14, 30), Integer("b", 40, 90), Integer("c", 14, 30), Integer("d", 40, 90)]
    goals = [Minimize("teeth"), Minimize("largest"), Maximize("least")]
    limits = [Limit("ratio", equals=9.3, tolerance=0.01), Limit("slack", min=0)]
    return Problem("train", train, teeth, objectives=goals, constraints=limits)


def share(found, exact, least_scale=0.0):
    best = exact.min(axis=0)
    scale = np.maximum(np.ptp(exact, axis=0), least_scale * np.abs(best))
    ours, whole = (moocore.hypervolume((costs - best) / scale, ref=1.1) for costs in (found, exact))
    return ours / whole


def test_three_objectives_with_an_equality_and_undefined_designs_reach_the_enumerated_front():
    grid = np.meshgrid(range(14, 31), range(40, 91), range(14, 31), range(40, 91))
    every = train(*(axis.ravel() for axis in grid))
    is_feasible = (np.abs(every["ratio"] - 9.3) <= 0.01) & np.isfinite(every["slack"])
    costs = np.column_stack([every["teeth"], every["largest"], -every["least"]])[is_feasible]
    exact = moocore.filter_dominated(costs)

    front = solve(train_problem(), 8000).front
    assert 0.9 < share(front[["teeth", "largest", "least"]].to_numpy() * [1, 1, -1], exact) <= 1 + 1e-9


def test_it_is_the_same_across_a_break():
    problem = train_problem()
    solve(problem, 700, out="run")
    resume("run", problem, 2000)
    assert load("run").designs.equals(solve(problem, 2000).designs)


def test_a_catalogue_may_mix_names_and_numbers():
    bolts = Catalogue("bolt", {"class": ["8.8", "10.9", "A4-80"], "proof [MPa]": [640, 900, 600]})
    problem = Problem("bolt", lambda bolt_proof: {"proof": bolt_proof}, [bolts], objectives=[Minimize("proof")])
    assert solve(problem, 3).front["bolt"].tolist() == ["A4-80"]


@pytest.mark.slow
def test_the_example_gearbox_reaches_its_exact_front():
    problem, parts = EXACT["PROBLEMS"]["gearbox"]
    exact = EXACT["exact_front"](problem, parts())[["mass", "centres"]].to_numpy()
    front = solve(problem, 20_000, seed=7).front
    assert 0.75 < share(front[["mass", "centres"]].to_numpy(), exact, least_scale=0.25) <= 1 + 1e-6


@pytest.mark.slow
def test_workers_find_the_same_designs():
    problem = EXACT["PROBLEMS"]["gearbox"][0]
    assert solve(problem, 1500, workers=2).designs.equals(solve(problem, 1500).designs)
