"""What the benchmarks share."""

import json
import logging
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import moocore
import numpy as np
import psutil
from pymoo.problems import get_problem

from drawbar.optimizer import Problem, from_pymoo
from drawbar.optimizer.definition.objectives import costs

logging.getLogger("drawbar").setLevel(logging.ERROR)  # notices would fall among the tables

PYMOO = ["welded_beam", "truss2d", "carside", "osy", "tnk", "zdt1", "zdt3", "zdt4", "dtlz1", "dtlz2"]


def pymoo_problem(name: str):
    return get_problem(name, n_var=14, n_obj=5) if name == "dtlz2" else get_problem(name)


def wrapped(name: str) -> Problem:
    """One of pymoo's problems, declared as a user would."""
    return from_pymoo(pymoo_problem(name))


def front_costs(run, designs=None) -> np.ndarray:
    return costs(run.front if designs is None else designs, run.definition.objectives)


class Yardstick:
    """Exact hypervolume on costs scaled by the best known front, as a per cent of that front's."""

    def __init__(self, known: np.ndarray):
        # Rounding keeps out points that lead by a trifle in one cost and trail hugely in another.
        span = np.ptp(known[moocore.is_nondominated(known)], axis=0)
        rough = (known - known.min(axis=0)) / np.where(span > 0, span, 1)
        best = known[moocore.is_nondominated(rough + 1e-6 * rough.sum(axis=1, keepdims=True))]
        self.ideal, self.span = best.min(axis=0), np.where(np.ptp(best, axis=0) > 0, np.ptp(best, axis=0), 1)
        self.whole = self._volume(best)

    def _volume(self, points: np.ndarray) -> float:
        return moocore.hypervolume((points - self.ideal) / self.span, ref=1.1) if len(points) else 0.0

    def __call__(self, points: np.ndarray) -> float:
        return 100 * self._volume(points) / self.whole


def whole_process(*arguments: str) -> tuple[float, float, str]:
    """Seconds, peak megabytes and stdout of a Python process."""
    with tempfile.TemporaryFile("w+") as output:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen([sys.executable, *arguments], stdout=output, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            try:
                peak = max(peak, process.memory_info().rss)
            except psutil.Error:
                break
            time.sleep(0.01)
        if process.wait():
            raise SystemExit(f"{arguments} ended with status {process.returncode}")
        output.seek(0)
        return time.perf_counter() - start, peak / 1e6, output.read()


def default_run(*arguments: str) -> tuple[float, float, dict]:
    with tempfile.TemporaryDirectory() as folder:
        command = ["-m", "drawbar.cli", "run", *arguments, "--json", "--out", str(Path(folder) / "run")]
        seconds, megabytes, output = whole_process(*command)
    return seconds, megabytes, json.loads(output)
