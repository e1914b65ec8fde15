"""Time and memory at the usual size of a job, and at ten times that: sizes.py"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import whole_process

from drawbar import problems
from drawbar.optimizer import Catalogue, Limit, Minimize, Output, Problem, Real, limit_prices, solve, tolerance_study


def stack(count: int) -> Problem:
    """Plates in a stack. A third of them press against each bound, so that the prices grow in number too."""
    loads = np.geomspace(0.2, 45, count)

    def model(plate):
        return {"mass": plate.mean(axis=1), "sag": (loads / plate).mean(axis=1), "top": plate.max(axis=1)}

    return Problem(
        "stack",
        model,
        [Real("plate", 1, 3, count=count, tolerance="1 %")],
        outputs=[Output("mass"), Output("sag"), Output("top")],
        objectives=[Minimize("mass"), Minimize("sag")],
        constraints=[Limit("sag", max=1.001 * float((loads / best_plates(count)).mean()))],
    )


def best_plates(count: int) -> np.ndarray:
    return np.sqrt(np.geomspace(0.2, 45, count)).clip(1, 3)


def verify(count: int) -> None:
    tolerance_study(stack(count), {"plate": best_plates(count)})


def pass_rate(count: int) -> None:
    problem = stack(count)
    solve(problem.with_limits("sag <= 9"), 300, pass_rate=0.99)


def prices(count: int) -> None:
    limit_prices(stack(count), {"plate": best_plates(count)})


def report(count: int) -> None:
    run = solve(stack(count), 2000, start={f"plate_{at}": size for at, size in enumerate(best_plates(count), 1)})
    with tempfile.TemporaryDirectory() as folder:
        run.export(Path(folder) / "report.html")


def catalogue(count: int) -> None:
    ratings = np.random.default_rng(1).uniform(5, 50, count)
    table = {
        "part": [f"P{row}" for row in range(count)],
        "rating": ratings,
        "mass": ratings**1.2 + np.arange(count) % 7,
    }
    problem = Problem(
        "parts",
        lambda part_rating, part_mass, x: {"mass": part_mass + x, "wear": 1 / (part_rating * x)},
        [Catalogue("part", table), Real("x", 1, 2)],
        objectives=[Minimize("mass"), Minimize("wear")],
    )
    with tempfile.TemporaryDirectory() as folder:
        solve(problem, 20_000, out=Path(folder) / "run").export(Path(folder) / "report.html")


def pumps(count: int) -> None:
    table = {
        "name": [f"P{row}" for row in range(count)],
        "size": np.geomspace(20, 250, count),
        "max_speed": [4000] * count,
    }
    with tempfile.TemporaryDirectory() as folder:
        solve(problems.get("cvt").with_values(pump_catalogue=table), 20_000, out=Path(folder) / "run")


JOBS = {
    "`verify`, tolerances": (verify, 30),
    "A search for a pass rate, tolerances": (pass_rate, 30),
    "`prices`, variables": (prices, 30),
    "A run and its report, variables": (report, 30),
    "A run and its report, catalogue rows": (catalogue, 1000),
    "A run of `cvt`, pumps": (pumps, 1000),
}

if __name__ == "__main__" and len(sys.argv) > 1:
    job, usual = JOBS[sys.argv[1]]
    job(usual // 10)  # the imports
    start = time.perf_counter()
    job(int(sys.argv[2]))
    print(time.perf_counter() - start)
elif __name__ == "__main__":
    print("| Job, and what grows | Usual | s | MB | Ten times | s | MB |\n" + "| --- " * 7 + "|")
    for title, (_, usual) in JOBS.items():
        cells = [title]
        for count in (usual, 10 * usual):
            _, megabytes, seconds = whole_process(__file__, title, str(count))
            cells += [f"{count:,}", f"{float(seconds):.2f}", f"{megabytes:.0f}"]
        print(f"| {' | '.join(cells)} |", flush=True)
