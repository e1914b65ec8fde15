"""What a 99 % front costs, and whether it holds: pass_rates.py [--all-reals] [PROBLEM]...

With --all-reals, every real variable has a tolerance of 1 % in place of the problem's own tolerances.
"""

import sys
import time

import common  # noqa: F401 (it silences the notices)
import numpy as np

from drawbar import problems
from drawbar.optimizer import Real, solve, tolerance_study
from drawbar.optimizer.robust.perturbed_model import Outcome, with_scores

FRESH_BUILDS, SHORTLIST = 20_000, 20
USUAL = [name for name in problems.names() if name != "work-cycle"]  # which prepares its cycle anew for each build


def timed(action):
    start = time.perf_counter()
    return action(), time.perf_counter() - start


def fresh_rate(problem, design, random):
    """By plain random numbers, which share nothing with the search's Sobol points."""
    perturbed = problem.perturbed_model()
    hardware = {name: np.resize(values, FRESH_BUILDS) for name, values in perturbed.hardware(design).items()}
    scores = random.standard_normal((FRESH_BUILDS, len(perturbed.tolerances)))
    return Outcome.read(perturbed(with_scores(hardware, scores))).passes.mean()


def row_for(problem):
    solve(problem, 300, progress=False)  # compiles any kernel
    nominal, nominal_seconds = timed(lambda: solve(problem, progress=False))
    _, study_seconds = timed(lambda: tolerance_study(problem, nominal.rank().iloc[0]))
    holding, seconds = timed(lambda: solve(problem, pass_rate=0.99, progress=False))
    random, shortlist = np.random.default_rng(2), holding.shortlist(SHORTLIST)
    rates = [fresh_rate(problem, holding.data.designs.loc[[design]], random) for design in shortlist.index]
    before = [tolerance_study(problem, design, 512).pass_rate for _, design in nominal.shortlist(SHORTLIST).iterrows()]
    price = holding.pass_rate_price
    changes = [
        f"{name} {100 * row.change:+.1f} %" if row.nominal else f"{name} 0 to {row.holding:.2g}"
        for name, row in price.iterrows()
    ]
    return [
        f"`{problem.name}`",
        f"{study_seconds:.2f}",
        f"{nominal_seconds:.1f}",
        f"{seconds / nominal_seconds:.1f}",
        f"{holding.model_calls:,}",
        f"{len(holding.front)}",
        f"{100 * np.median(before):.0f} %",
        f"{100 * min(rates, default=np.nan):.2f} %",
        ", ".join(changes),
    ]


if __name__ == "__main__":
    names = [word for word in sys.argv[1:] if word != "--all-reals"] or USUAL
    header = [
        "Problem",
        "Study, s",
        "Nominal, s",
        "99 %, times",
        "Model calls",
        "Front",
        "Nominal median",
        "Least",
        "Price",
    ]
    print(f"| {' | '.join(header)} |\n" + "| --- " * len(header) + "|")
    for problem in map(problems.get, names):
        if "--all-reals" in sys.argv:
            reals = [
                item.name for item in problem.definition.variables if isinstance(item, Real) and item.low < item.high
            ]
            problem = problem.with_tolerances(defaults=False, **dict.fromkeys(reals, "1 %"))
        print(f"| {' | '.join(row_for(problem))} |", flush=True)
