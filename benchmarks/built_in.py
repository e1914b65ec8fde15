"""Default runs as whole processes, and the cost of one design: built_in.py"""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np
from common import default_run, whole_process

from drawbar import problems
from drawbar.optimizer import solve
from drawbar.problems.hmt import census

RUNS = [*([name] for name in problems.names()), ["cab-mount", "--set", "levelled=true"]]


def fastest_of(action, repeats=3):
    action()
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def per_design(name, keep):
    problem = problems.get(name)
    designs = solve(problem, 20_000, algorithm="lptau", progress=False).designs
    batch = (
        designs[keep(designs)]
        .dropna(subset=list(problem.definition.conditional) if name == "work-cycle" else [])
        .head(2000)
    )
    columns = {variable: np.array(batch[variable].tolist()) for variable in problem.definition.variable_names}
    return 1e3 * fastest_of(lambda: problem.outputs(**columns)) / len(batch)


def until_the_demo_serves():
    command = [sys.executable, "-m", "drawbar.cli", "demo", "--port", "0", "--no-browser"]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as demo:
            demo.stdout.readline()
            seconds = time.perf_counter() - start
            demo.terminate()
    return seconds


if __name__ == "__main__":
    print("| Run | Designs | Seconds, first | Seconds, later | MB | Best values |\n" + "| --- " * 6 + "|")
    for arguments in RUNS:
        with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:  # the first run compiles its kernel
            (first, peak, _), (later, _, result) = default_run(*arguments), default_run(*arguments)
        best = ", ".join(f"{name} {value:.4g}" for name, value in result["best"].items())
        print(
            f"| {' '.join(arguments)} | {result['evaluations']:,} | {first:.1f} | {later:.1f} | {peak:.0f} | {best} |"
        )
    del os.environ["NUMBA_CACHE_DIR"]
    kinematic = per_design("hmt", lambda designs: designs["reason"].str.match("$|no steady state"))
    print(f"\nhmt, mixed schemes that pass the kinematic test: {kinematic:.3f} ms a design")
    print(f"cab-mount: {per_design('cab-mount', lambda designs: designs['reason'] == ''):.3f} ms a design")
    print(f"work-cycle: {per_design('work-cycle', lambda designs: designs['reason'] == ''):.3f} ms a design")
    print(f"census: {fastest_of(census):.2f} s")
    print(f"drawbar --help: {fastest_of(lambda: whole_process('-m', 'drawbar.cli', '--help')):.2f} s")
    print(f"drawbar demo, until it serves its first front: {until_the_demo_serves():.1f} s")
