"""Quality and speed of `solve` beside other libraries' NSGA-II, in one process: peers.py [PROBLEM... | --twenty]

By default it takes seven design problems, with pymoors and pygmo, which need: pip install ".[peers]"
With --twenty it takes twenty of pymoo's problems, with pymoo's own NSGA-II.
"""

import bisect
import sys
import time

import numpy as np
from common import PYMOO, Yardstick, front_costs, pymoo_problem, wrapped
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

from drawbar import problems
from drawbar.optimizer import solve

SEVEN = ["welded_beam", "truss2d", "carside", "osy", "tnk", "traction", "gear-ratio"]
OTHERS = ["bnh", "srn", "ctp1", "ctp4", "zdt6", "dtlz5", "c1dtlz1", "mw2", "mw5", "mw14"]
SEEDS = range(1, 6)
BUDGET, POPULATION = 20_000, 100
LADDER = np.geomspace(250, BUDGET, 64).round().astype(int).tolist()


def ours(problem, budget, seed):
    run = solve(problem, budget, seed, progress=False)
    return front_costs(run, run.shortlist(POPULATION))


def scores(problem, points):
    """Costs and violations for points of the unit cube."""
    with np.errstate(all="ignore"):
        found = problem.evaluate(
            problem.xl + points.clip(0, 1) * (problem.xu - problem.xl), return_values_of=["F", "G"]
        )
    return [np.where(np.isfinite(values), values, 1e12) for values in found]


def feasible_costs(problem, points):
    costs, violation = scores(problem, points)
    return costs[(violation <= 0).all(axis=1)]


def with_pymoo(problem, seed):
    result = minimize(problem, NSGA2(pop_size=POPULATION), ("n_eval", BUDGET), seed=seed)
    return np.empty((0, problem.n_obj)) if result.F is None else result.F


def with_pymoors(problem, seed):
    """It asks for costs and constraints apart, so the last evaluation is kept."""
    import pymoors

    last = {}

    def evaluated(points):
        if (key := points.tobytes()) not in last:
            last.clear()
            last[key] = scores(problem, points)
        return last[key]

    search = pymoors.Nsga2(
        sampler=pymoors.RandomSamplingFloat(min=0, max=1),
        crossover=pymoors.SimulatedBinaryCrossover(distribution_index=15),
        mutation=pymoors.GaussianMutation(gene_mutation_rate=1 / problem.n_var, sigma=0.1),
        fitness_fn=lambda points: evaluated(points)[0],
        constraints_fn=pymoors.Constraints(ineq=lambda points: evaluated(points)[1], lower_bound=0.0, upper_bound=1.0),
        num_vars=problem.n_var,
        population_size=POPULATION,
        num_offsprings=POPULATION,
        num_iterations=BUDGET // POPULATION - 1,
        mutation_rate=0.9,
        verbose=False,
        seed=seed,
    )
    search.run()
    return feasible_costs(problem, search.population.genes)


def with_pygmo(problem, seed):
    """Its NSGA-II takes no constraints, so an infeasible design gets a high cost that grows with its violation."""
    import pygmo

    class Penalised:
        def batch_fitness(self, points):
            costs, violation = scores(problem, points.reshape(-1, problem.n_var))
            broken = np.maximum(violation, 0).sum(axis=1, keepdims=True)
            return np.where(broken > 0, 1e13 * (1 + broken), costs).ravel()

        fitness = batch_fitness

        def get_bounds(self):
            return np.zeros(problem.n_var), np.ones(problem.n_var)

        def get_nobj(self):
            return problem.n_obj

    in_batches = pygmo.bfe(pygmo.member_bfe())
    search = pygmo.nsga2(BUDGET // POPULATION - 1, m=1 / problem.n_var, seed=seed)
    search.set_bfe(in_batches)
    first = pygmo.population(Penalised(), POPULATION, b=in_batches, seed=seed)
    return feasible_costs(problem, pygmo.algorithm(search).evolve(first).get_x())


def timed(search, *arguments):
    start = time.perf_counter()
    costs = search(*arguments)
    return time.perf_counter() - start, costs


def time_to_reach(problem, seed, yardstick, target):
    """Seconds that the smallest budget on the ladder takes, whose shortlist has the target's hypervolume."""
    step = bisect.bisect_left(LADDER, True, key=lambda budget: yardstick(ours(problem, budget, seed)) >= target)
    return timed(ours, problem, LADDER[step], seed)[0] if step < len(LADDER) else np.inf


def compare(name, peers):
    """Print a row, and return how many times sooner and how many times as fast we are than each peer."""
    is_built_in = name in problems.names()
    problem = problems.get(name) if is_built_in else wrapped(name)
    plain = problem.to_pymoo() if is_built_in else pymoo_problem(name)
    longer = solve(problem, 100_000, 0, progress=False)  # and so imports and compilation are not timed
    results = [[timed(ours, problem, BUDGET, seed) for seed in SEEDS]]
    results += [[timed(peer, plain, seed) for seed in SEEDS] for peer in peers]
    found = [costs for own in results for _, costs in own]
    yardstick = Yardstick(np.vstack([front_costs(longer, longer.shortlist(1000)), *found]))
    volumes = [[yardstick(costs) for _, costs in own] for own in results]
    seconds = [np.median([time for time, _ in own]) for own in results]
    cells, ratios = [name, f"{np.median(volumes[0]):.1f} ({min(volumes[0]):.1f})"], []
    for own, taken in zip(volumes[1:], seconds[1:], strict=True):
        sooner = taken / np.median([time_to_reach(problem, seed, yardstick, np.median(own)) for seed in SEEDS])
        cells += [f"{np.median(own):.1f} ({min(own):.1f})", f"{taken / seconds[0]:.1f}", f"{sooner:.1f}"]
        ratios.append((sooner, taken / seconds[0]))
    print("|", " | ".join(cells), "|", flush=True)
    return ratios


if __name__ == "__main__":
    is_twenty = sys.argv[1:] == ["--twenty"]
    peers = {"pymoo": with_pymoo} if is_twenty else {"pymoors": with_pymoors, "pygmo": with_pygmo}
    print("| Problem | Ours |", *(f"{title} | Speed | Sooner |" for title in peers))
    print("| --- " * (2 + 3 * len(peers)) + "|")
    names = [*PYMOO, *OTHERS] if is_twenty else sys.argv[1:] or SEVEN
    medians = np.median([compare(name, peers.values()) for name in names], axis=0)
    for title, (sooner, speed) in zip(peers, medians, strict=True):
        print(f"\nAgainst {title}, in the median: {sooner:.1f} times sooner, at {speed:.2f} times its speed")
