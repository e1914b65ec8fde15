"""Problems and helpers that several test modules use."""

import contextlib
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from drawbar.optimizer import Minimize, Problem, Real

ROOT = Path(__file__).parent.parent
INPUTS = ROOT / "tests" / "inputs"
"""Made-up data in the forms that makers and test beds use."""
SHAFT = str(ROOT / "examples" / "shaft.py")
COMMAND = [sys.executable, "-P", "-m", "drawbar.cli"]


def two_goals(model, variables=None, **options):
    """A problem that minimises the outputs a and b."""
    variables = variables or [Real("x", 0, 1), Real("y", 0, 1)]
    return Problem("test", model, variables, **{"objectives": [Minimize("a"), Minimize("b")]} | options)


def arc(x, y):
    """Its front is b = 1 - sqrt(a), at y = 0.3."""
    return {"a": x, "b": 1 - np.sqrt(x) + (y - 0.3) ** 2}


def process(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=240, **options)


@contextlib.contextmanager
def killed_after(command, **options):
    with subprocess.Popen(command, **options) as running:
        try:
            yield running
        finally:
            running.kill()


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return result
