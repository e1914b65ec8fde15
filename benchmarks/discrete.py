"""The default search against exact fronts, and the truth of its claims to have settled: discrete.py [PROBLEM...]"""

import sys
import time

import common  # noqa: F401 (it silences the notices)
import moocore
import numpy as np
from exact_fronts import PROBLEMS, exact_front

from drawbar.optimizer import solve
from drawbar.optimizer.definition.objectives import costs

SEEDS = range(1, 6)


def share(run, exact):
    """Of the exact hypervolume. Each cost is scaled by its range, or by a quarter of its best if that is more."""
    best = exact.min(axis=0)
    scale = np.maximum(np.ptp(exact, axis=0), np.abs(best) / 4)
    found = costs(run.front, run.definition.objectives)
    ours, whole = (moocore.hypervolume((own - best) / scale, ref=1.1) if len(own) else 0 for own in (found, exact))
    return ours / whole


def cell(values):
    return f"{np.median(values):.3f} ({min(values):.3f})"


if __name__ == "__main__":
    print(
        "| Problem | Exact front | 20,000 | s | NSGA-II | 100,000 | Settled | Its least share |\n" + "| --- " * 8 + "|"
    )
    for name in sys.argv[1:] or PROBLEMS:
        problem, designs = PROBLEMS[name]
        exact = costs(exact_front(problem, designs()), problem.definition.objectives)
        start = time.perf_counter()
        short = [share(solve(problem, 20_000, seed), exact) for seed in SEEDS]
        seconds = (time.perf_counter() - start) / len(SEEDS)
        stock = [share(solve(problem, 20_000, seed, algorithm="nsga2"), exact) for seed in SEEDS]
        runs = [solve(problem, 100_000, seed, until="settled") for seed in SEEDS]
        long = [share(run, exact) for run in runs]
        settled = [own for own, run in zip(long, runs, strict=True) if "has settled:" in run.trust]
        claims = [f"{len(settled)} of {len(runs)}", f"{min(settled):.3f}" if settled else "–"]
        print(
            "|",
            " | ".join([name, str(len(exact)), cell(short), f"{seconds:.1f}", cell(stock), cell(long), *claims]),
            "|",
        )
