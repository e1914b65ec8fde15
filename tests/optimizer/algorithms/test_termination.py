import moocore
import numpy as np
import pytest
from pytest import approx
from support import SHAFT, arc, process, two_goals

from drawbar import problems
from drawbar.optimizer import InputError, Integer, Minimize, Problem, load, resume, solve


def test_a_settled_front_is_the_known_one():
    run = solve(two_goals(arc), until="settled")
    assert len(run.designs) < 20_000
    assert moocore.hypervolume(run.front[["a", "b"]].to_numpy(), ref=[1, 1]) == approx(2 / 3, abs=0.002)


def test_one_objective_settles_on_its_limit(shaft):
    run = solve(shaft.with_values(material="steel").with_objectives(Minimize("mass")), until="settled")
    assert run.front["diameter"].item() == approx(33.678, abs=0.005) and len(run.designs) < 20_000


def test_it_ends_alike_after_a_break_and_can_be_extended(shaft):
    whole = solve(shaft, until="settled")
    solve(shaft, 3000, out="run")
    assert "its front had settled" in process("resume", "run", "--until", "settled", "--script", SHAFT).stdout
    assert load("run").designs.equals(whole.designs)
    assert len(resume("run", shaft, len(whole.designs) + 100).designs) == len(whole.designs) + 100


def test_the_budget_still_holds_and_nothing_feasible_never_settles(shaft):
    assert len(solve(shaft.with_limits("mass <= 1"), 9000, until="settled").designs) == 9000
    with pytest.raises(InputError, match='Only "settled"'):
        solve(shaft, until="friday")


def test_a_short_run_claims_nothing(shaft):
    assert solve(shaft, 3000).trust.startswith("This front comes from one search")


@pytest.mark.slow
def test_a_stuck_search_is_not_called_settled():
    def lottery(a, b, c):  # no step leads towards a better design
        draws = np.sin([12.9898 * a + 78.233 * b + 37.719 * c, 1.37 * a * b + c]) * 43758.5453 % 1
        return {"f": np.log(draws[0]), "g": np.log(draws[1])}

    variables = [Integer(name, 1, 1000) for name in "abc"]
    run = solve(
        Problem("lottery", lottery, variables, objectives=[Minimize("f"), Minimize("g")]), 30_000, until="settled"
    )
    assert len(run.designs) == 30_000 and run.trust.startswith("This front is not confirmed")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["traction", "gear-ratio", "converter"])
def test_smooth_built_in_problems_settle(name):
    problem = problems.get(name)
    run = solve(problem, until="settled")
    assert len(run.designs) < 10 * problem.evaluations and run.trust.startswith("This front has settled")
