"""The search's rough model of the slopes, against functions whose slopes are known."""

import numpy as np
from pytest import approx

from drawbar.optimizer.algorithms.lptau_ea.slope_model import SlopeModel
from drawbar.optimizer.algorithms.lptau_ea.survival import Candidates


def taught(costs, limit):
    rng, slopes = np.random.default_rng(1), SlopeModel(3)

    def judged(points):
        zeros = np.zeros(len(points))
        return Candidates(points, costs(*points.T).T, limit(*points.T)[:, None], zeros, zeros, zeros, 0 * points)

    for _ in range(5):
        parents = rng.uniform(0.2, 0.8, (200, 3))
        slopes.learn(judged(parents), judged(parents + rng.uniform(-0.1, 0.1, parents.shape)))
    return slopes


def opposed(x, y, z):
    return np.array([x + (z - 0.3) ** 2, 1 - x + (z - 0.3) ** 2])


def test_downhill_lowers_both_costs_and_does_not_trade_them():
    steps = taught(opposed, lambda x, y, z: y).downhill(np.array([[0.5, 0.5, 0.7], [0.5, 0.5, 0.1]]), np.ones(2))
    assert steps == approx(np.array([[0, 0, -1], [0, 0, 1]]), abs=0.03)


def test_a_step_downhill_shortens_toward_the_front():
    # The slopes are (±1, 0, 2 (z - 0.3)). At z = 0.35, 0.1 of their length of 1.005 is left, against a third.
    steps = taught(opposed, lambda x, y, z: y).downhill(np.array([[0.5, 0.5, 0.35], [0.5, 0.5, 0.3]]), np.ones(2))
    assert steps == approx(np.array([[0, 0, -0.3], [0, 0, 0]]), abs=0.03)


def test_a_child_slides_along_a_limit_that_it_would_break():
    origin, children = np.full((2, 3), 0.5), np.array([[0.7, 0.5, 0.5], [0.4, 0.5, 0.6]])
    taught(opposed, lambda x, y, z: x + y - 1).hold_within_limits(children, origin, np.zeros((2, 1)), np.ones(2, bool))
    assert children[0] == approx([0.6, 0.4, 0.5], abs=0.015) and children[0, :2].sum() <= 1
    assert children[1].tolist() == [0.4, 0.5, 0.6]


def test_a_limit_that_cannot_be_foreseen_moves_no_child():
    slopes, children = taught(opposed, lambda x, y, z: np.sin(300 * x * y)), np.array([[0.7, 0.5, 0.5]])
    slopes.hold_within_limits(children, np.full((1, 3), 0.5), np.ones((1, 1)), np.ones(1, bool))
    assert children.tolist() == [[0.7, 0.5, 0.5]]
