"""Dask workers on this machine, as processes of their own."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest
from support import ROOT, killed_after, wait_for

from drawbar import problems
from drawbar.optimizer import InputError, solve
from drawbar.optimizer.evaluation.executors.pickling import pickle_model

pytest.importorskip("distributed")
pytestmark = pytest.mark.slow

SCRIPT = """
import os, subprocess, sys
from drawbar.optimizer import *

def model(x):
    if x > 7 / 8:
        {trouble}
    return {{"y": x}}

problem = Problem("p", model, [Real("x", 0, 1)], objectives=[Minimize("y")], vectorized=False)
"""


@pytest.fixture
def cluster(tmp_path):
    """Start a scheduler and one worker, and return its address and the worker's process."""
    with ExitStack() as stack:

        def start(**environment):
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            local += ["--scheduler-file", "scheduler.json"]
            dask, options = [sys.executable, "-P", "-m", "dask"], {"stderr": subprocess.DEVNULL}
            stack.enter_context(killed_after([*dask, "scheduler", "--port", "0", *local], **options))
            wait_for(lambda: Path("scheduler.json").exists() and Path("scheduler.json").read_text().endswith("}"))
            command = [*dask, "worker", "--nthreads", "1", "--no-nanny", "--name", "bench-7", *local]
            worker = stack.enter_context(killed_after(command, env=os.environ | environment, **options))
            return json.loads(Path("scheduler.json").read_text())["address"], worker

        yield start


def test_a_crash_and_a_time_limit_end_only_the_models_own_process(cluster, write):
    address, worker = cluster()
    run = solve(problems.get(write("crash.py", SCRIPT.format(trouble="os._exit(3)"))), 16, scheduler=address)
    assert (len(run.designs), len(run.failures), worker.poll()) == (16, 2, None)

    solver = "subprocess.run([sys.executable, '-c', 'import time; open(\"started\", \"w\"); time.sleep(600)'])"
    solve(problems.get(write("hang.py", SCRIPT.format(trouble=solver))), 16, scheduler=address, time_limit=8)
    assert Path("started").exists()
    wait_for(
        lambda: (
            not any(
                "sleep(600)" in " ".join(item.info["cmdline"] or ()) and "started" in " ".join(item.info["cmdline"])
                for item in psutil.process_iter(["cmdline"])
            )
        ),
        5,
    )


def test_a_worker_with_other_physics_is_refused_by_name(cluster, tmp_path):
    for folder in ("models", "optimizer", "problems"):
        shutil.copytree(
            ROOT / folder, tmp_path / "other" / "drawbar" / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    with (tmp_path / "other/drawbar/models/tyres.py").open("a") as file:
        file.write("\nLEAST_MOBILITY = 1\n")
    address, _ = cluster(PYTHONPATH=str(tmp_path / "other"))
    with pytest.raises(InputError, match=r"The Dask worker bench-7 at tcp://127.0.0.1:\d+ has Drawbar"):
        solve(problems.get("traction"), 10, scheduler=address)


def test_the_files_of_a_program_travel_with_it(write):
    write("job/solver.py", "import sys\nfrom law import FACTOR\nprint('y =', FACTOR * float(sys.argv[1]))")
    write("job/law.py", "FACTOR = 3")
    text = '[program]\ncommand = ["{{python}}", "solver.py", "{{x}}"]\noutputs = "stdout"\n'
    problem = problems.get(write("job/s.toml", text + '[variables]\nx = "0..4"\n[objectives]\ny = "min"'))
    pickled = pickle_model(problem.model, is_local=False)
    shutil.rmtree("job")
    assert pickled.opened().function(x=2.0) == {"y": 6}
