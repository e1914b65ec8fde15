"""The surrogate search at 100 evaluations: small_budgets.py [--optuna] [--seeds=N] [PROBLEM]...

With --optuna, Optuna's GPSampler runs beside it. That needs: pip install optuna torch
"""

import sys
import time

import moocore
import numpy as np
from common import front_costs
from pymoo.problems import get_problem

from drawbar import problems
from drawbar.optimizer import Choice, Real, from_pymoo, solve
from drawbar.optimizer.algorithms.scores import scores

SIZES = {
    "welded_beam": {},
    "truss2d": {},
    "carside": {},
    "osy": {},
    "tnk": {},
    "zdt1": {"n_var": 8},
    "dtlz2": {"n_var": 7, "n_obj": 3},
    "c2dtlz2": {"n_var": 6},
}
UNSEEN = {"bnh": {}, "zdt2": {"n_var": 10}, "zdt3": {"n_var": 6}, "ctp1": {}, "kursawe": {}}
"""These played no part in choosing the search's constants."""
BUDGET, REFERENCE_BUDGET = 100, 40_000


def problem_called(name):
    sizes = SIZES | UNSEEN
    return from_pymoo(get_problem(name, **sizes[name])) if name in sizes else problems.get(name)


def yardstick(problem):
    """Hypervolume in per cent of a long run's, with the objectives scaled to that run's front."""
    long = solve(problem, REFERENCE_BUDGET, progress=False)
    best = front_costs(long, long.front if len(problem.definition.objectives) <= 3 else long.shortlist(1000))
    ideal, span = best.min(axis=0), np.ptp(best, axis=0)

    def volume(costs):
        return moocore.hypervolume((costs - ideal) / span, ref=1.1) if len(costs) else 0.0

    return lambda costs: 100 * volume(costs) / volume(best)


def first(run, count):
    designs = run.designs.head(count)
    return front_costs(run, designs[designs["feasible"]])


def by_optuna(problem, seed):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    definition, passing = problem.definition, []

    def suggested(trial, item):
        if isinstance(item, Real):
            return trial.suggest_float(item.name, item.low, item.high, log=item.log)
        if isinstance(item, Choice) and item.ordered:
            return item.values[trial.suggest_int(item.name, 0, len(item.values) - 1)]
        return trial.suggest_categorical(item.name, item.values)

    def objective(trial):
        design = {item.name: np.array([suggested(trial, item)]) for item in definition.variables}
        costs, violation = scores(definition, design | problem.outputs(**design))
        trial.set_user_attr("excess", np.clip(violation[0, :-1], -1e9, 1e9).tolist())
        passing.extend(costs[(violation <= 0).all(axis=1)])
        return costs[0].tolist() if violation[0, -1] == 0 else [np.nan] * costs.shape[1]

    limits = (lambda trial: trial.user_attrs["excess"]) if definition.bounds else None
    sampler = optuna.samplers.GPSampler(seed=seed, constraints_func=limits, deterministic_objective=True)
    optuna.create_study(directions=["minimize"] * len(definition.objectives), sampler=sampler).optimize(
        objective, BUDGET
    )
    return np.array(passing)


def row_for(name, seeds, with_optuna):
    problem = problem_called(name)
    share = yardstick(problem)
    usual = [solve(problem, 1000, seed, progress=False) for seed in seeds]
    start = time.perf_counter()
    runs = [solve(problem, BUDGET, seed, algorithm="surrogate", progress=False) for seed in seeds]
    seconds = (time.perf_counter() - start) / len(seeds) / BUDGET
    groups = [(usual, 100), (usual, 1000), (runs, 40), (runs, 60), (runs, BUDGET)]
    shares = [[share(first(run, count)) for run in own] for own, count in groups]
    cells = [*(f"{np.median(own):.1f}" for own in shares), f"{min(shares[-1]):.1f}", f"{seconds:.2f}"]
    if with_optuna:
        start = time.perf_counter()
        found = [share(by_optuna(problem, seed)) for seed in seeds]
        cells += [f"{np.median(found):.1f}", f"{(time.perf_counter() - start) / len(seeds) / BUDGET:.2f}"]
    return [name, *cells]


def at_scale():
    for variables, designs in ((10, 100), (30, 500)):
        problem, start = from_pymoo(get_problem("dtlz2", n_var=variables, n_obj=3)), time.perf_counter()
        solve(problem, designs, algorithm="surrogate", progress=False)
        print(f"{designs} designs of {variables} variables: {(time.perf_counter() - start) / designs:.2f} s for each")


if __name__ == "__main__":
    options = dict(word.partition("=")[::2] for word in sys.argv[1:] if word.startswith("--"))
    names = [word for word in sys.argv[1:] if not word.startswith("--")]
    header = ["Problem", "auto, 100", "auto, 1,000", "surrogate, 40", "60", "100", "worst seed", "s a design"]
    header += ["Optuna, 100", "s a design"] if "--optuna" in options else []
    print(f"| {' | '.join(header)} |\n" + "| --- " * len(header) + "|")
    for name in names or [*SIZES, "cab-mount", "converter", *UNSEEN]:
        cells = row_for(name, range(1, 1 + int(options.get("--seeds", 3))), "--optuna" in options)
        print(f"| {' | '.join(cells)} |", flush=True)
    if not names:
        at_scale()
