"""Quality and speed of `solve` beside stock pymoo NSGA-II, in one process: versus_nsga2.py [PROBLEM... | --others]"""

import bisect
import sys
import time

import numpy as np
from common import PYMOO, Yardstick, front_costs, pymoo_problem, wrapped
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

from drawbar import problems
from drawbar.optimizer import solve

OTHERS = ["bnh", "srn", "ctp1", "ctp4", "zdt6", "dtlz5", "c1dtlz1", "mw2", "mw5", "mw14"]
SEEDS = range(1, 6)
BUDGETS = (2_000, 20_000)
LADDER = np.geomspace(250, 20_000, 64).round().astype(int).tolist()


def ours(problem, budget, seed):
    """Seconds for the search and its 100-design shortlist, the shortlist's costs, and the run."""
    start = time.perf_counter()
    run = solve(problem, budget, seed, progress=False)
    shortlist = run.shortlist(100)
    return time.perf_counter() - start, front_costs(run, shortlist), run


def stock(problem, budget, seed):
    start = time.perf_counter()
    result = minimize(problem, NSGA2(pop_size=100), ("n_eval", budget), seed=seed)
    return time.perf_counter() - start, np.empty((0, problem.n_obj)) if result.F is None else result.F


def time_to_reach(problem, seed, yardstick, target):
    """Seconds that the smallest budget on the ladder takes, whose shortlist has the target's hypervolume."""
    step = bisect.bisect_left(LADDER, True, key=lambda budget: yardstick(ours(problem, budget, seed)[1]) >= target)
    return ours(problem, LADDER[step], seed)[0] if step < len(LADDER) else np.inf


def compare(name):
    is_built_in = name in problems.names()
    problem = problems.get(name) if is_built_in else wrapped(name)
    plain = problem.to_pymoo() if is_built_in else pymoo_problem(name)
    ours(problem, 300, 0), stock(plain, 300, 0)  # imports and compilation are not timed
    results = {
        budget: [(ours(problem, budget, seed)[:2], stock(plain, budget, seed)) for seed in SEEDS] for budget in BUDGETS
    }
    longer = solve(problem, max(100_000, problem.evaluations), 0, progress=False)
    found = [side[1] for pairs in results.values() for pair in pairs for side in pair]
    yardstick = Yardstick(np.vstack([front_costs(longer, longer.shortlist(1000)), *found]))
    cells = [name, str(plain.n_obj)]
    for budget in BUDGETS:
        volumes = np.array([[yardstick(side[1]) for side in pair] for pair in results[budget]])
        cells += [f"{np.median(side):.1f} ({side.min():.1f})" for side in volumes.T]
    own, theirs = np.median([[side[0] for side in pair] for pair in results[BUDGETS[-1]]], axis=0)
    target = np.median(volumes[:, 1])
    sooner = theirs / np.median([time_to_reach(problem, seed, yardstick, target) for seed in SEEDS])
    print("|", " | ".join([*cells, f"{theirs / own:.1f}", f"{sooner:.0f}"]), "|", flush=True)
    return sooner


if __name__ == "__main__":
    print("| Problem | Objectives | 2,000: ours | NSGA-II | 20,000: ours | NSGA-II | Speed | Sooner |")
    print("| --- " * 8 + "|")
    names = OTHERS if sys.argv[1:] == ["--others"] else sys.argv[1:] or [*PYMOO, *problems.names()]
    gains = {name: compare(name) for name in names}
    if public := [gain for name, gain in gains.items() if name not in problems.names()]:
        print(f"\nMedian over pymoo's problems: {np.median(public):.0f} times sooner")
