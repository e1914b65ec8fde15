"""LPTauEA and LPTauSampling on pymoo's own problems, with no other part of Drawbar."""

import numpy as np
import pymoo.optimize
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core import variable
from pymoo.core.evaluator import Evaluator
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.indicators.hv import HV
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.util.archive import MultiObjectiveArchive
from pytest import approx

from drawbar import optimizer, problems
from drawbar.optimizer import Integer, LPTauEA, LPTauSampling, Minimize, solve


class Formula(Problem):
    """Takes its outputs from a function, and keeps each design that it is given."""

    def __init__(self, function, **options):
        super().__init__(**options)
        self.function, self.seen = function, []

    def _evaluate(self, x, out, *args, **kwargs):
        self.seen += x.tolist()
        out.update(self.function(x))


class Mixed(ElementwiseProblem):
    def __init__(self):
        declared = {
            "is hollow": variable.Binary(),
            "section": variable.Choice(options=[(1, 2), None, "round"]),
            "bolts": variable.Integer(bounds=(2, 12)),
            "length": variable.Real(bounds=(0, 5)),
        }
        super().__init__(vars=declared, n_obj=1)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = (not x["is hollow"]) + (x["section"] is not None) + abs(x["bolts"] - 7) + (x["length"] - 1.5) ** 2


def test_it_nears_the_known_front_of_zdt1():
    result = minimize(get_problem("zdt1", n_var=10), LPTauEA(), ("n_eval", 6000), seed=3)
    assert HV(ref_point=[1, 1])(result.F) == approx(2 / 3, abs=0.01)  # the area above 1 - sqrt(f1)
    assert approx(get_problem("zdt1", n_var=10).evaluate(result.X)) == result.F


def test_constraints_of_both_kinds():
    # The point of x + y = 1 with x >= 0.7 that is nearest the origin is (0.7, 0.3).
    def outputs(x):
        return {"F": (x**2).sum(axis=1), "G": 0.7 - x[:, 0], "H": x.sum(axis=1) - 1, "twice": 2 * x[:, 0]}

    problem = Formula(outputs, n_var=2, n_ieq_constr=1, n_eq_constr=1, xl=-2, xu=2)
    result = minimize(problem, LPTauEA(), ("n_eval", 5000), seed=2)
    assert approx([0.7, 0.3], abs=2e-3) == result.X and result.CV[0] == 0
    assert result.opt[0].get("twice") == 2 * result.X[0]


def test_mixed_variables():
    best = minimize(Mixed(), LPTauEA(), ("n_eval", 3000), seed=1).X
    assert best == {"is hollow": True, "section": None, "bolts": 7, "length": approx(1.5, abs=0.01)}


def test_a_design_with_nan_is_infeasible():
    problem = Formula(lambda x: {"F": np.where(x[:, 0] < 0.4, np.nan, x[:, 0])}, n_var=2, xl=0, xu=1)
    assert minimize(problem, LPTauEA(), ("n_eval", 1500), seed=1).F[0] == approx(0.4, abs=0.01)
    problem.function = lambda x: {"F": np.full(len(x), np.nan)}
    assert minimize(problem, LPTauEA(), ("n_eval", 200), seed=1).X is None


def test_the_least_infeasible_design_is_given_on_request():
    problem = Formula(lambda x: {"F": x[:, 0], "G": 3 - x[:, 0]}, n_var=1, n_ieq_constr=1, xl=0, xu=1)
    assert minimize(problem, LPTauEA(), ("n_eval", 300), seed=1).X is None
    assert approx([2]) == minimize(problem, LPTauEA(), ("n_eval", 300), seed=1, return_least_infeasible=True).CV


def test_a_small_space_ends_once_each_design_is_tried():
    problem = Formula(lambda x: {"F": ((x - 2) ** 2).sum(axis=1)}, n_var=2, xl=0, xu=4, vtype=int)
    result = minimize(problem, LPTauEA(), ("n_eval", 1000), seed=1)
    assert sorted(problem.seen) == [[a, b] for a in range(5) for b in range(5)] and result.X.tolist() == [2, 2]


@pytest.mark.parametrize(
    ("termination", "evaluations"),
    [
        (("n_eval", 1), 1),
        (("n_eval", 777), 777),
        (("n_gen", 1), 64),
        (DefaultMultiObjectiveTermination(n_max_evals=333), 333),
        (TerminationCollection(get_termination("time", 60), get_termination("n_eval", 250)), 250),
    ],
)
def test_it_never_overshoots(termination, evaluations):
    problem = Formula(lambda x: {"F": np.c_[x[:, 0], 1 - x[:, 0] + x[:, 1]]}, n_var=2, n_obj=2, xl=0, xu=1)
    result = minimize(problem, LPTauEA(), termination, seed=1)
    assert result.algorithm.evaluator.n_eval == len(problem.seen) == len(np.unique(problem.seen, axis=0)) == evaluations


@pytest.mark.parametrize("make", [lambda: get_problem("welded_beam"), lambda: get_problem("g5"), Mixed])
def test_ask_and_tell_agree_with_next(make):
    quick = minimize(make(), LPTauEA(), ("n_eval", 900), seed=5, return_least_infeasible=True)
    algorithm = LPTauEA(return_least_infeasible=True).setup(make(), termination=("n_eval", 900), seed=5)
    while algorithm.has_next():
        algorithm.tell(infills=algorithm.evaluator.eval(algorithm.problem, algorithm.ask()))
    slow = algorithm.result()
    assert np.array_equal(slow.X, quick.X) and np.array_equal(slow.pop.get("F"), quick.pop.get("F"))


def test_callbacks_history_and_the_display(capsys):
    best = []
    options = {"callback": lambda algorithm: best.append(algorithm.pop.get("F").min()), "save_history": True}
    result = minimize(get_problem("sphere"), LPTauEA(), ("n_gen", 5), seed=1, verbose=True, **options)
    assert [past.opt[0].F[0] for past in result.history] == best == sorted(best, reverse=True)
    assert (len(best), best[-1]) == (5, result.F[0])
    assert capsys.readouterr().out.splitlines()[-1].split()[0] == "5"


def test_an_archive_and_an_evaluator_see_every_design():
    sizes = []
    evaluator = Evaluator(callback=lambda population: sizes.append(len(population)))
    algorithm = LPTauEA(archive=MultiObjectiveArchive(), evaluator=evaluator)
    result = minimize(get_problem("zdt1"), algorithm, ("n_eval", 400), seed=1, copy_algorithm=False)
    assert sum(sizes) == 400 and sorted(result.archive.get("F").tolist()) == sorted(result.F.tolist())


def test_the_sampling_puts_one_point_in_each_sixty_fourth_of_a_range():
    result = minimize(get_problem("sphere"), NSGA2(pop_size=64, sampling=LPTauSampling()), ("n_gen", 1), seed=1)
    assert (np.arange(64) == np.sort(np.floor(64 * result.pop.get("X")), axis=0).T).all()
    mixed = minimize(Mixed(), MixedVariableGA(pop_size=32, sampling=LPTauSampling()), ("n_gen", 1), seed=1)
    assert sum(design["is hollow"] for design in mixed.pop.get("X")) == 16


@pytest.mark.parametrize("algorithm", ["auto", "surrogate", "lptau", "nsga2"])
def test_solve_runs_every_algorithm_through_pymoo(monkeypatch, algorithm):
    results = []
    monkeypatch.setattr(pymoo.optimize, "minimize", lambda *args, **more: results.append(minimize(*args, **more)))
    run = solve(problems.get("gear-ratio"), 12, algorithm=algorithm)
    assert len(results) == 1 and results[0].problem.cache.count == len(run.designs) == 12


def test_in_solve_it_is_the_default_and_calls_back():
    problem, fronts = problems.get("traction"), []
    run = solve(problem, 600, algorithm=LPTauEA(callback=lambda algorithm: fronts.append(algorithm.opt)))
    assert run.designs.equals(solve(problem, 600).designs) and len(fronts[-1]) == len(run.front)


def test_pymoos_recipe_for_integers():
    variables = [Integer("a", 10, 60), Integer("b", 10, 60)]
    problem = optimizer.Problem(
        "p", lambda a, b: {"f": (a - 23) ** 2 + (b - 41) ** 2}, variables, objectives=[Minimize("f")]
    )
    operators = {"eta": 3, "prob": 1.0, "vtype": float, "repair": RoundingRepair()}
    algorithm = GA(20, IntegerRandomSampling(), crossover=SBX(**operators), mutation=PM(**operators))
    run = solve(problem, 400, algorithm=algorithm)
    assert len(run.designs) == 400 and run.front["f"].item() <= 2
