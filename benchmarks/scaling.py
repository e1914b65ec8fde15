"""Long runs and workers: scaling.py"""

import sys
import tempfile
import time
from pathlib import Path

from common import whole_process, wrapped

from drawbar import problems
from drawbar.optimizer import Minimize, Problem, Real, solve


def slow(x, y):
    end = time.process_time() + 0.02
    while time.process_time() < end:  # busy, as a real model is
        pass
    return {"a": x, "b": 1 - x**0.5 + y}


def timed(problem, budget, **options):
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        run = solve(problem, budget, out=Path(folder) / "run", progress=False, **options)
        return time.perf_counter() - start, run


if __name__ == "__main__" and len(sys.argv) > 1:
    problem = problems.get(sys.argv[1]) if sys.argv[1] in problems.names() else wrapped(sys.argv[1])
    timed(problem, 500)
    seconds, run = timed(problem, int(sys.argv[2]))
    print(seconds, len(run.front))
elif __name__ == "__main__":
    print("| Problem | 100,000, s | 1,000,000, s | Ratio | MB | On the front |\n" + "| --- " * 6 + "|")
    for name in ("welded_beam", "zdt1", "carside", "dtlz2", "converter"):
        (_, _, short), (_, peak, long) = (whole_process(__file__, name, budget) for budget in ("100000", "1000000"))
        short, (long, front) = float(short.split()[0]), map(float, long.split())
        print(f"| {name} | {short:.2f} | {long:.1f} | {long / short:.1f} | {peak:.0f} | {front:,.0f} |", flush=True)
    variables, objectives = [Real("x", 0, 1), Real("y", 0, 1)], [Minimize("a"), Minimize("b")]
    problem = Problem("slow", slow, variables, objectives=objectives, vectorized=False)
    timed(problem, 1)
    one, two = (timed(problem, 1500, workers=workers)[0] for workers in (1, 2))
    print(f"\n1,500 designs of 20 ms: {one:.1f} s on one worker, {two:.1f} s on two, {one / two:.2f} times as fast")
