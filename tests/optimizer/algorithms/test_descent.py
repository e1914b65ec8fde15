"""The local search, on problems whose optimum is known in closed form."""

import numpy as np
import pytest
from pytest import approx

from drawbar.optimizer import Limit, Minimize, Problem, Real, solve
from drawbar.optimizer.algorithms.descent import Descent


def descended(start, cost, limits, undefined=lambda x: np.zeros(len(x))):
    descent = Descent(np.array(start, dtype=float), np.arange(len(start)), least_demand=1e-6)
    for _ in range(400):
        if descent.is_done:
            return descent
        x = descent.points()
        descent.tell(cost(x), np.column_stack([*(limit(x) for limit in limits), undefined(x)]))
    raise AssertionError("it did not end")


@pytest.mark.parametrize("start", [[0.6, 0.5], [0.95, 0.1]], ids=["feasible", "infeasible"])
def test_it_follows_a_curved_limit(start):
    found = descended(start, lambda x: x.sum(axis=1), [lambda x: ((x - 0.5) ** 2).sum(axis=1) - 0.3**2])
    assert found.cost == approx(1 - 0.3 * np.sqrt(2), abs=1e-4)


def test_it_follows_a_kink():
    found = descended([0.9, 0.7], lambda x: 5 * np.abs(x[:, 0] - x[:, 1]) + x.sum(axis=1), [lambda x: 0.2 - x[:, 0]])
    assert found.point == approx([0.2, 0.2], abs=1e-3)


def test_it_keeps_off_undefined_ground():
    found = descended([0.8], lambda x: x[:, 0], [], lambda x: 1.0 * (x[:, 0] < 0.35))
    assert 0.35 <= found.cost < 0.351


def test_it_gives_up_where_nothing_is_feasible():
    assert descended([0.5], lambda x: x[:, 0], [lambda x: 2 - x[:, 0]]).cost == np.inf


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_search_reaches_the_corner_of_many_limits(seed):
    """By the inequality of the means, the least sum of eight numbers whose product is 1 is 8."""
    names = [f"x{index}" for index in range(8)]

    def model(**x):
        return {"total": sum(x.values()), "product": np.prod(list(x.values()), axis=0)}

    variables = [Real(name, 0.1, 5) for name in names]
    problem = Problem("means", model, variables, objectives=[Minimize("total")], constraints=[Limit("product", min=1)])
    assert solve(problem, 6000, seed, progress=False).front["total"].iloc[0] == approx(8, rel=2e-3)
