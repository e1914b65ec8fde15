import moocore
import pytest
from pytest import approx
from support import SHAFT, arc, process, two_goals

from drawbar import problems
from drawbar.optimizer import InputError, Minimize, load, resume, solve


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


@pytest.mark.slow
@pytest.mark.parametrize("name", problems.names())
def test_every_built_in_problem_settles(name):
    problem = problems.get(name)
    run = solve(problem, until="settled")
    assert len(run.designs) < 10 * problem.evaluations
    assert not any("still improving" in text for text in run.warnings)
