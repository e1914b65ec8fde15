"""Models that hang, crash, print and wander. Each script notes its calls in calls.txt."""

import json
import multiprocessing
import sqlite3
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import COMMAND, arc, killed_after, process, two_goals, wait_for

from drawbar import problems
from drawbar.optimizer import InputError, load, resume, solve

pytestmark = pytest.mark.slow
SCRIPT = """
import ctypes, os, random, subprocess, sys, time
from pathlib import Path
import numpy as np
from drawbar.optimizer import Minimize, Problem, Real

HERE = Path(__file__).parent
{top}

def model(x, y):
    with open(HERE / "calls.txt", "a") as calls:
        calls.write(f"{{os.getpid()}} {{x}}\\n".replace("\\n ", " "))
    a = x
{body}
    return {{"a": a, "b": 1 - x + y}}

problem = Problem("fragile", model, [Real("x", 0, 1), Real("y", 0, 1)],
                  objectives=[Minimize("a"), Minimize("b")], vectorized={vectorized})
"""
IS_WINDOWS = sys.platform == "win32"
C_LIBRARY = '"msvcrt"' if IS_WINDOWS else "None"
IN_COMPILED_CODE = 'ctypes.PyDLL("kernel32").Sleep(600_000)' if IS_WINDOWS else "ctypes.PyDLL(None).sleep(600)"
CHILD = """
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
(HERE / "child.txt").write_text(str(child.pid))
child.wait()
"""


@pytest.fixture
def script(write):
    def script(body, top="", vectorized=False):
        text = SCRIPT.format(body=textwrap.indent(body, "    "), top=top, vectorized=vectorized)
        return write("fragile.py", text)

    return script


def calls():
    return [line.split(maxsplit=1) for line in Path("calls.txt").read_text().splitlines()]


def is_gone(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def only_for(condition, body):
    return f"if {condition}:\n{textwrap.indent(body, '    ')}"


def test_a_hang_fails_its_design_and_ends_all_that_it_started(script):
    run = solve(problems.get(script(only_for("x > 7 / 8", CHILD))), 8, timeout="1 s")
    assert run.failures["reason"].tolist() == ["the model gave no answer within the timeout of 1 s"]
    assert run.designs["feasible"].sum() == 7
    wait_for(lambda: is_gone(Path("child.txt").read_text()), 5)


def test_one_design_of_a_batch_crashes(script):
    run = solve(problems.get(script("if (x > 15 / 16).any(): os._exit(3)", vectorized=True)), 16, timeout=60)
    assert (run.designs["x"] > 15 / 16).equals(run.designs["reason"] == "the model's process ended with exit status 3")


@pytest.mark.parametrize("hang", ["time.sleep(600)", IN_COMPILED_CODE])
def test_the_time_limit_holds(script, hang):
    seconds = 12 if sys.platform == "win32" else 1  # under Wine, the imports alone take several
    model = script("time.sleep(0.03)\n" + only_for("x > 0.9", hang))
    done = process("run", model, "--time-limit", seconds, "--out", "run")
    assert "the time limit was reached" in done.stdout
    assert len(load("run").designs) == len(calls()) - 1
    wait_for(lambda: is_gone(calls()[-1][0]), 5)


def test_the_time_limit_holds_for_a_model_that_shares_objects():
    seen = []

    def model(x, y):
        seen.append(x)
        time.sleep(600 if len(seen) == 5 else 0.01)
        return arc(x, y)

    solve(two_goals(arc), 1)  # the imports would use the time up
    assert len(solve(two_goals(model, vectorized=False), time_limit=1.5).designs) == 4


@pytest.mark.parametrize(
    ("crash", "words"), [("os._exit(7)", "exit status 7"), ("ctypes.string_at(0)", "access violation|SIGSEGV")]
)
def test_a_crash_fails_its_design(script, crash, words):
    problem = problems.get(script(only_for("x > 7 / 8 and LIBRARY", crash), top=f"LIBRARY = ctypes.CDLL({C_LIBRARY})"))
    run = solve(problem, 16, workers=2)
    assert run.failures["reason"].str.contains(words).tolist() == [True, True]


def test_without_workers_resume_gets_past_a_crash_and_repeats_nothing(script):
    fragile = script("time.sleep(0.01)\n" + only_for("x > 15 / 16", "os._exit(1)"))
    assert process("run", fragile, "--evaluations", 16, "--out", "run").returncode == 1
    assert process("resume", "run", "--no-check-model").returncode == 0
    assert (len(load("run").designs), len(load("run").failures), len(calls())) == (16, 1, 17)


def test_a_kill_loses_only_the_designs_under_way(script):
    fragile = script(
        "time.sleep(0.03)\n" + only_for('x > 15 / 16 and not (HERE / "mended").exists()', "time.sleep(600)")
    )
    command = [*COMMAND, "run", str(fragile), "--evaluations", "16", "--workers", "2", "--out", "run"]
    with killed_after(command):
        wait_for(lambda: Path("calls.txt").exists() and len(calls()) == 16)
        time.sleep(0.5)
    wait_for(lambda: all(is_gone(pid) for pid, _ in calls()), 10)
    Path("mended").touch()
    run = resume("run", problems.get(fragile), check_model=False)
    assert (run.designs["feasible"].sum(), len(calls())) == (16, 17)


def test_workers_that_are_still_starting_end_too(script):
    with killed_after([*COMMAND, "run", str(script("time.sleep(600)")), "--workers", "2"]) as running:
        children = wait_for(lambda: psutil.Process(running.pid).children())
    wait_for(lambda: all(is_gone(child.pid) for child in children), 30)


def licensed(is_down):
    count = [0]

    def model(x, y):
        count[0] += 1
        if is_down(count[0]):
            raise ConnectionError("no licence")
        return arc(x, y)

    return two_goals(model, vectorized=False)


def test_retries_wait_longer_each_time(monkeypatch):
    times = []
    run = solve(licensed(lambda call: times.append(time.monotonic()) or call <= 4), 1, retries=4)
    assert (len(run.failures), run.model_calls) == (0, 5)
    assert (np.diff(times) >= [0.05, 0.1, 0.2, 0.4]).all()


def test_an_outage_is_waited_out_and_its_designs_are_tried_again(caplog):
    problem = licensed(lambda call: 20 < call <= 70)
    run = solve(problem, 100, out="run")
    assert "Waiting up to" in caplog.text and 12 <= len(run.failures) < 50
    mended = resume("run", problem, retry_failed=True)
    assert mended.failures.empty and load("run").designs["feasible"].all()
    assert load("run").designs[["x", "y"]].equals(run.designs[["x", "y"]])


def test_a_long_outage_pauses_the_run(script, drawbar):
    down = 'len((HERE / "calls.txt").read_text().splitlines()) > 20 and not (HERE / "mended").exists()'
    fragile = script(only_for(down, 'raise OSError("no licence")'))
    assert "The run is paused" in drawbar("run", fragile, "--evaluations", 200, "--out", "run", status=2).err
    assert load("run").status == "interrupted" and len(load("run").designs) < 100
    Path("mended").touch()
    drawbar("resume", "run")
    assert load("run").designs["feasible"].sum() == 200


def test_a_large_region_of_failures_is_no_outage():
    problem = two_goals(lambda x, y: arc(x, y) if x < 0.03 else 1 / 0, vectorized=False)
    assert solve(problem, 600, algorithm="lptau").status == "finished"


WRITERS = {
    "in the working folder": 'file = Path("job.txt")\nfile.write_text(repr(x))',
    "in a folder below it": 'file = Path("work/job.txt")\nfile.write_text(repr(x))',
    "by an absolute path": 'file = HERE / "job.txt"\nfile.write_text(repr(x))',
    "by another program": 'file = Path("job.txt")\nsubprocess.run(f"echo {x!r} > job.txt", shell=True)',
    "by renaming": 'file = HERE / "job.txt"\nPath("new").write_text(repr(x))\nshutil.move("new", file)',
    "by a program elsewhere": 'file = HERE / "job.txt"\nsubprocess.run(f"echo {x!r} > job.txt", shell=True, cwd=HERE)',
    "relative, and read in full": 'Path("job.txt").write_text(repr(x))\nfile = HERE / "job.txt"',
}


@pytest.mark.parametrize("where", WRITERS)
def test_workers_never_get_each_others_files(script, write, where):
    write("job.txt", "-1"), write("work/job.txt", "-1"), write("data/factor.txt", "2"), write("log.txt", "old\n")
    reading = '\ntime.sleep(0.02)\na = float(file.read_text()) * float(Path("data/factor.txt").read_text())'
    logging = '\nwith open("log.txt", "a") as log:\n    print(x, file=log)'
    designs = solve(problems.get(script("import shutil\n" + WRITERS[where] + reading + logging)), 30, workers=2).designs
    assert designs["a"].tolist() == (2 * designs["x"]).tolist()
    old, *logged = Path("log.txt").read_text().split()
    assert (old, sorted(map(float, logged))) == ("old", sorted(designs["x"]))


def test_a_database_that_two_workers_have_written_loses_no_row(script):
    lines = 'import sqlite3\nwith sqlite3.connect("r.db") as db:\n    db.execute("create table if not exists t(x)")'
    lines += '\n    db.execute("insert into t values(?)", (x,))\ndb.close()\ntime.sleep(0.02)\na = x'
    designs = solve(problems.get(script(lines)), 20, workers=2).designs
    rows = [x for file in Path().rglob("r.db") for (x,) in sqlite3.connect(file).execute("select x from t")]
    assert sorted(rows) == sorted(designs["x"])


def test_with_scratch_the_working_folder_is_empty_and_stays_untouched(script):
    fragile = script('a = len(os.listdir(".")) - Path("out.txt").exists()\nPath("out.txt").touch()')
    assert not solve(problems.get(fragile), 6, workers=2, scratch=True).designs["a"].any()
    assert not Path("out.txt").exists()


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods()[:2])
@pytest.mark.parametrize("options", [[], ["--workers", 2]])
def test_a_model_with_a_process_pool_of_its_own(script, method, options):
    body = f'with multiprocessing.get_context("{method}").Pool(1) as pool:\n    a = pool.apply(double, [x])'
    pooled = script(body, top="import multiprocessing\ndef double(x):\n    return 2 * x")
    assert process("run", pooled, "--evaluations", 2, "--out", "run", *options).returncode == 0
    assert load("run").designs["a"].tolist() == (2 * load("run").designs["x"]).tolist()


def test_a_solver_ends_at_the_timeout_though_its_launcher_has_gone(script):
    launcher = (
        "import subprocess, sys; print(subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(600)']).pid)"
    )
    body = (
        f'subprocess.run([sys.executable, "-c", "{launcher}"], stdout=open(HERE / "child.txt", "w"))\ntime.sleep(600)'
    )
    assert len(solve(problems.get(script(only_for("x > 1 / 2", body))), 2, timeout=4).failures) == 1
    wait_for(lambda: is_gone(Path("child.txt").read_text()), 5)


def test_the_time_limit_ends_a_model_that_waits_for_a_program():
    def model(x, y):
        subprocess.run([sys.executable, "-c", "import time; time.sleep(60)"])

    solve(two_goals(arc), 1)  # the imports would use the time up
    start = time.monotonic()
    assert solve(two_goals(model, vectorized=False), time_limit=1).designs.empty
    assert time.monotonic() - start < 30


def test_a_script_that_mixes_its_designs_is_refused_without_check(script, drawbar):
    assert "mixes the designs" in drawbar("run", script("a = x / np.max(x)", vectorized=True), status=2).err


@pytest.mark.parametrize("place", ["top", "body"])
def test_a_model_that_changes_the_working_folder(script, drawbar, tmp_path, place):
    (tmp_path / "elsewhere").mkdir()
    drawbar(
        "run", script(**{"body": "pass", place: 'os.chdir(HERE / "elsewhere")'}), "--evaluations", 9, "--out", "run"
    )
    assert len(load(tmp_path / "run").designs) == 9 and not list((tmp_path / "elsewhere").iterdir())


@pytest.mark.parametrize("workers", [1, 2])
def test_printing_leaves_the_json_whole(script, workers):
    noisy = script(
        f'print("one"); os.system("echo two"); ctypes.CDLL({C_LIBRARY}).printf(b"three")', top='print("four")'
    )
    done = process("run", noisy, "--evaluations", 4, "--workers", workers, "--json")
    assert json.loads(done.stdout)["evaluations"] == 4
    assert all(word in done.stderr for word in ("one", "two", "four"))


def test_repeats_are_counted_and_reported():
    sizes = []

    def model(x, y):
        sizes.append(len(x))
        assert (x < 0.95).all()
        return arc(x, y)

    run = solve(two_goals(model), 150)
    assert run.model_calls == sum(sizes) > 150
    assert any(f"{sum(sizes) - 150} evaluations were repeats" in text and "return NaN" in text for text in run.warnings)


def test_a_slow_design_does_not_hold_the_other_worker_up(script):
    # The first design ends only when all the others have been started.
    first = 'str(x) in (HERE / "calls.txt").read_text().splitlines()[0]'
    waiting = 'while len((HERE / "calls.txt").read_text().splitlines()) < 40: time.sleep(0.02)'
    run = solve(problems.get(script("time.sleep(0.03)\n" + only_for(first, waiting))), 40, workers=2, timeout=30)
    assert run.failures.empty


def test_a_dask_worker_that_joins_late_gets_work_and_a_timeout_holds_there(script):
    from threading import Timer

    LocalCluster = pytest.importorskip("distributed").LocalCluster

    problem = problems.get(script("time.sleep(600 if x > 63 / 64 else 0.1)"))
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, dashboard_address=None) as cluster:
        Timer(1, cluster.scale, [2]).start()
        run = solve(problem, 64, scheduler=cluster.scheduler_address, timeout=1)
    assert len(run.failures) == 1 and len({pid for pid, _ in calls()[:-1]}) >= 2


@pytest.mark.parametrize(
    ("body", "vectorized"), [("a = x + random.random()", False), ("a = x + np.random.rand(len(x))", True)]
)
def test_check_finds_a_model_that_is_not_repeatable(script, drawbar, body, vectorized):
    assert "not repeatable" in drawbar("check", script(body, vectorized=vectorized), status=2).err


def test_a_slow_model_on_a_small_budget_is_told_of_the_surrogate(caplog):
    solve(two_goals(lambda x, y: time.sleep(0.06) or arc(x, y), vectorized=False), 17)
    assert "--algorithm surrogate" in caplog.text


@pytest.mark.parametrize(
    ("option", "words"),
    [({"timeout": 0}, "not positive"), ({"timeout": "3 kg"}, "converted"), ({"retries": -1}, "at least 0")],
)
def test_bad_settings(shaft, option, words):
    with pytest.raises(InputError, match=words):
        solve(shaft, 10, **option)
