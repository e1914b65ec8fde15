"""Real processes, really killed."""

import os
import signal
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest
from support import COMMAND, process, wait_for

from drawbar import problems
from drawbar.optimizer import InputError, load, resume, solve
from drawbar.optimizer.storage.designs import stored_count

SCRIPT = """
import os, time
from drawbar.optimizer import *
from formula import cost

def model(x, y, prices):
    if os.environ.get("CALLS"):
        time.sleep(0.01)
        with open(os.environ["CALLS"], "a") as log:
            print(os.getppid(), repr(x), repr(y), file=log)
    return {"a": x, "b": cost(x, y) * prices["price"][0]}

problem = Problem(
    "slow", model, [Real("x", 0, 1), Real("y", 0, 1)], objectives=[Minimize("a"), Minimize("b")], vectorized=False,
    parameters=[TableParameter("prices", os.path.join(os.path.dirname(__file__), "prices.csv"), [Column("price")])],
)
"""
pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.fixture
def script(write):
    write("study/formula.py", "def cost(x, y):\n    return 1 - x**0.5 + (y - 0.3) ** 2\n")
    write("study/prices.csv", "price\n2\n")
    return write("study/slow.py", SCRIPT)


@pytest.fixture
def start(tmp_path):
    """Start a process whose model is slow and logs its calls."""
    with ExitStack() as stack:

        def start(*command, **options):
            environment = os.environ | {"CALLS": str(tmp_path / "calls")}
            log = stack.enter_context((tmp_path / "log").open("a"))
            # A shell starts a background job with Ctrl-C ignored, and its children would inherit that.
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
            child = psutil.Popen(list(map(str, command)), env=environment, stdout=log, stderr=log, **options)
            stack.callback(lambda: (child.poll() is None and child.kill(), child.wait()))
            return child

        yield start


def calls():
    return Path("calls").read_text().splitlines() if Path("calls").exists() else []


@pytest.mark.slow
@pytest.mark.parametrize(("stop", "workers"), [(signal.SIGINT, 1), (getattr(signal, "SIGKILL", None), 2)])
def test_a_stopped_run_resumes_to_the_same_result(script, start, stop, workers):
    child = start(*COMMAND, "run", script, "--evaluations", 100_000, "--workers", workers, "--out", "run")
    wait_for(lambda: stored_count(Path("run")))
    assert load("run").status == "running"
    with pytest.raises(InputError, match="Another process is writing"):
        resume("run", problems.get(script))
    helpers = child.children(recursive=True)
    child.send_signal(stop)
    assert child.wait() in (130, -stop)
    wait_for(lambda: not any(item.is_running() and item.status() != "zombie" for item in helpers))
    assert "Traceback" not in Path("log").read_text()

    stopped, made = load("run"), len(calls())
    assert stopped.status == "interrupted"
    assert made - len(stopped.designs) <= 400 * workers  # four seconds of work
    total = len(stopped.designs) + 50
    assert start(*COMMAND, "resume", "run", "--evaluations", total).wait() == 0
    assert f"Importing {script}" in Path("log").read_text()
    assert len(calls()) <= max(total, made) + 6 + 4 * workers  # the check of the model, and the slices under way
    assert load("run").designs.equals(solve(problems.get(script), total).designs)


@pytest.mark.slow
def test_resume_goes_by_what_the_model_gives_and_not_by_its_text(drawbar, script):
    drawbar("run", script, "--evaluations", 100, "--out", "run")
    reworded = SCRIPT.replace("def model(x, y, prices):", 'def model(x, y, prices):\n    "Now with a docstring."')
    script.write_text(reworded + "def figures(x):\n    return {}\n")
    assert process("resume", "run", "--evaluations", 150).returncode == 0
    script.with_name("formula.py").write_text("def cost(x, y):\n    return 2 - x\n")
    refusal = process("resume", "run", "--evaluations", 200)
    assert refusal.returncode == 2
    assert "The model has changed" in refusal.stderr and "--no-check-model" in refusal.stderr
    assert len(load("run").designs) == 150
    assert process("resume", "run", "--evaluations", 200, "--no-check-model").returncode == 0
    assert "Designs from 150 on were added without a check" in load("run").warnings[0]


@pytest.mark.parametrize("name", problems.names())
@pytest.mark.slow
def test_every_problem_resumes_in_a_fresh_process(name):
    assert process("run", name, "--evaluations", 500, "--out", "run").returncode in (0, 3)
    resumed = process("resume", "run", "--evaluations", 800)
    assert resumed.returncode in (0, 3), resumed.stderr
    assert load("run").designs.equals(solve(problems.get(name), 800).designs)


def test_a_full_disk_during_a_workbook_export(shaft):
    import resource

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    solve(shaft, 2000, out="run")
    result = process("export", "run", "all.xlsx", "--all", preexec_fn=little_room)
    assert result.returncode == 2
    assert result.stderr.splitlines() == ["Error: Cannot write all.xlsx: File too large. Make room on the disk."]
    assert [path.name for path in Path().iterdir()] == ["run"]


def test_workers_give_the_same_run_of_a_vectorised_model():
    problem = problems.get("converter")
    assert solve(problem, 1500, workers=2).designs.equals(solve(problem, 1500).designs)


def test_a_worker_that_dies_loses_only_its_own_design(write):
    script = write("crash.py", SCRIPT.split("from formula")[0] + (
        "def model(x):\n    return os._exit(1) if x == 2 else {'mass': 10.0 * x}\n"
        "from drawbar.optimizer import Integer\n"
        "problem = Problem('c', model, [Integer('x', 1, 4)], objectives=[Minimize('mass')], vectorized=False)"
    ))  # fmt: skip
    designs = solve(problems.get(script), 20, workers=2).designs.set_index("x").sort_index()
    assert designs["mass"].dropna().to_dict() == {1: 10, 3: 30, 4: 40}
    assert "exit status 1" in designs.at[2, "reason"]


@pytest.mark.slow
def test_a_model_that_crashes_its_worker(write):
    script = write("crash.py", SCRIPT.split("from formula")[0] + (
        "problem = Problem('c', lambda x: os._exit(1), [Real('x', 0, 1)], objectives=[Minimize('x')])"
    ))  # fmt: skip
    result = process("run", script, "--workers", 2, "--out", "run")
    assert result.returncode == 2
    assert "For every design (10 tried), the model's process ended with exit status 1" in result.stderr
    assert load("run").status == "failed"


@pytest.mark.slow
def test_dask_workers_without_the_files_and_one_killed(script, start, tmp_path):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    dask, local = [sys.executable, "-m", "dask"], ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address"]
    local += ["127.0.0.1:0", "--scheduler-file", tmp_path / "scheduler.json"]
    start(*dask, "scheduler", "--port", 0, *local, cwd=elsewhere)
    workers = [start(*dask, "worker", "--nthreads", 1, "--no-nanny", *local, cwd=elsewhere) for _ in range(2)]
    wait_for(lambda: Path("log").read_text().count("Registered to") == 2)
    address = (tmp_path / "scheduler.json").read_text().split('"address": "')[1].split('"')[0]

    child = start(*COMMAND, "run", script, "--evaluations", 500, "--scheduler", address, "--out", "run")
    wait_for(lambda: {line.split()[0] for line in calls()} == {str(worker.pid) for worker in workers})
    assert child.poll() is None
    workers[0].kill()
    assert child.wait(120) == 0, Path("log").read_text()
    assert load("run").designs.equals(solve(problems.get(script), 500).designs)
