import errno
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from pymoo.algorithms.moo.spea2 import SPEA2
from support import arc, two_goals

from drawbar import problems
from drawbar.dashboard import write_report
from drawbar.optimizer import Choice, InputError, Real, load, resume, solve
from drawbar.optimizer.running import recorder
from drawbar.optimizer.storage import files, run_folder


@pytest.fixture
def save_every_batch(monkeypatch):
    monkeypatch.setattr(recorder, "_SAVE_SECONDS", 0)


def test_a_run_opens_elsewhere_without_its_files(write):
    engine = write("engine.csv", "rpm,Nm\n800,640\n1400,880\n2100,680\n2250,0\n")
    run = solve(problems.get("converter").with_values(engine=engine, scheme="0,1"), 500, out="here")
    engine.unlink()
    opened = load(shutil.move("here", "there"))
    assert opened.designs.equals(run.designs)
    assert opened.front.equals(run.front)
    assert opened.definition == run.definition
    assert opened.baseline.equals(run.baseline)
    assert opened.status == "finished"


def test_out_never_overwrites(shaft):
    solve(shaft, 100, out="run")
    with pytest.raises(InputError, match="already exists"):
        solve(shaft, 200, out="run")
    assert len(load("run").designs) == 100


@pytest.mark.parametrize("algorithm", ["auto", "lptau", "nsga2", SPEA2(20)])
def test_extending_gives_the_longer_run_and_repeats_only_the_check(algorithm):
    calls = []

    def model(x, y):
        calls.append(len(x))
        return arc(x, y)

    solve(two_goals(model), 250, out="run", algorithm=algorithm)
    longer = resume("run", two_goals(model), 700, algorithm=None if isinstance(algorithm, str) else algorithm)
    assert sum(calls) == 700 + 6  # six are evaluated again, to check the model
    assert load("run").designs.equals(longer.designs)
    assert longer.designs.equals(solve(two_goals(arc), 700, algorithm=algorithm).designs)


def test_resume_builds_on_the_stored_designs_when_the_replay_differs():
    before = solve(two_goals(arc), 2000, out="run")
    manifest = json.loads(Path("run/run.json").read_text())
    Path("run/run.json").write_text(json.dumps(manifest | {"seed": 99}))
    added = resume("run", two_goals(arc), 2200).designs[len(before.designs) + 64 :]
    assert (added["y"] - 0.3).abs().median() < 0.02


def test_resume_refuses_a_changed_problem(shaft):
    solve(shaft, 100, out="run")
    with pytest.raises(InputError, match=r"has changed.*torque"):
        resume("run", shaft.with_values(torque=1), 200)
    with pytest.raises(InputError, match="already has 100"):
        resume("run", shaft, 50)


def test_a_full_disk_keeps_the_run(shaft, monkeypatch, save_every_batch):
    writes = iter(range(6))

    def fsync(_):
        if next(writes, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"No space left.*drawbar resume"):
        patch.setattr(os, "fsync", fsync)
        solve(shaft, 1000, out="run")
    assert load("run").status == "interrupted"
    assert 0 < len(load("run").designs) < 1000
    assert not list(Path("run").rglob("*.tmp"))
    assert resume("run", shaft).designs.equals(solve(shaft, 1000).designs)


def test_a_run_is_readable_while_its_parts_are_written_and_merged(monkeypatch, save_every_batch):
    monkeypatch.setattr(run_folder, "MERGE_AFTER", 4)
    seen = []

    def model(x, y):
        live = load("run")
        seen.append((live.status, len(live.designs), len(x)))
        return arc(x, y)

    run = solve(two_goals(model), 2000, out="run")
    assert {status for status, _, _ in seen} == {"running"}
    assert [stored + new for _, stored, new in seen[:-1]] == [stored for _, stored, _ in seen[1:]]
    assert len(list(Path("run/designs").iterdir())) < len(seen) / 2
    assert load("run").designs.equals(run.designs)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda part: part.unlink(), "holds 0 of 100 designs"),
        (lambda part: part.write_bytes(part.read_bytes()[:200]), "parquet is damaged"),
        (lambda _: Path("run/run.json").write_text("{"), "run.json is damaged"),
        (lambda _: Path("run/run.json").write_text('{"format": 1}'), "'problem' is missing"),
        (lambda _: Path("run/run.json").write_text('{"format": 99}'), "newer Drawbar"),
        (lambda _: Path("run/run.json").unlink(), "is not a run"),
    ],
)
def test_damage_is_named(shaft, damage, message):
    solve(shaft, 100, out="run")
    damage(next(Path("run/designs").iterdir()))
    with pytest.raises(InputError, match=message):
        load("run")


@pytest.fixture
def in_three_parts(shaft):
    """A run of 300 designs, and another of another seed, with their parts."""
    for name, seed in (("run", 1), ("other", 2)):
        solve(shaft, 100, seed, out=name)
        resume(name, shaft, 200)
        resume(name, shaft, 300)
    return sorted(Path("run/designs").iterdir())


DAMAGES = {
    "cannot be read": lambda part: part.write_bytes(part.read_bytes()[:-50]),
    "has 40 rows in place of 100": lambda part: pq.write_table(pq.read_table(part).slice(0, 40), part),
    "comes from another run": lambda part: shutil.copy(Path("other/designs") / part.name, part),
    "of 300 designs in order": lambda part: part.unlink(),
}


@pytest.mark.parametrize("cause", DAMAGES)
@pytest.mark.parametrize("damaged", [1, 2])
def test_a_damaged_part_leaves_those_before_it_and_resume_fills_the_gap(drawbar, shaft, in_three_parts, cause, damaged):
    whole = load("run").designs
    DAMAGES[cause](in_three_parts[damaged])
    opened = load("run")
    assert opened.designs.equals(whole[: 100 * damaged])
    assert opened.status == "interrupted"
    assert "is damaged" in opened.warnings[0] and cause in opened.warnings[0]
    assert cause in drawbar("show", "run").err
    drawbar("resume", "run")
    assert load("run").designs.equals(whole)
    assert (load("run").status, load("run").front.equals(solve(shaft, 300).front)) == ("finished", True)
    assert "damaged" not in " ".join(load("run").warnings)


def test_resume_mends_a_run_whose_only_part_is_damaged(shaft):
    whole = solve(shaft, 100, out="run").designs
    next(Path("run/designs").iterdir()).write_bytes(b"PAR1")
    assert resume("run", shaft).designs.equals(whole)
    assert [path.read_bytes() for path in Path("run/damaged").iterdir()] == [b"PAR1"]


def test_another_runs_front_is_not_believed(in_three_parts):
    front = load("run").front
    shutil.copy("other/front.parquet", "run/front.parquet")
    assert load("run").front.equals(front)


def test_a_disk_that_is_full_from_the_start(shaft, monkeypatch):
    def fsync(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"Make room.*start the run again"):
        patch.setattr(os, "fsync", fsync)
        solve(shaft, 100, out="run")
    assert solve(shaft, 100, out="run").status == "finished"


def test_a_live_run_is_running_for_a_reader_who_cannot_write(monkeypatch):
    def refused(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    def model(x, y):
        with monkeypatch.context() as patch:
            patch.setattr(files, "FileLock", refused)
            statuses.append(load("run").status)
        return arc(x, y)

    statuses = []
    solve(two_goals(model), 10, out="run")
    manifest = json.loads(Path("run/run.json").read_text())
    Path("run/run.json").write_text(json.dumps(manifest | {"status": "running"}))
    Path("run/run_folder.lock").touch()
    model(np.ones(1), np.ones(1))
    assert statuses == ["running", "interrupted"]


def test_the_home_folder_is_understood_wherever_a_file_is_written(drawbar, shaft, monkeypatch, tmp_path):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    run = solve(shaft, 100, out="~/run")
    run.export("~/x.csv")
    write_report(run, "~/x.html")
    drawbar("resume", "~/run", "--evaluations", 120)
    drawbar("init", "traction", "~/study/t.toml")
    drawbar("motors", "--out", "~/motors.csv")
    assert {path.name for path in Path("home").iterdir()} == {"run", "x.csv", "x.html", "study", "motors.csv"}
    assert not Path("~").exists()


class Beam:
    density = {"steel": 7.85, "alloy": 2.7}  # noqa: RUF012

    def __call__(self, x, kind):
        return {"a": x * np.array([self.density[name] for name in kind]), "b": 1 / x}


@pytest.mark.parametrize("changed", ["steel", "alloy"])
def test_resume_notices_a_changed_attribute_even_of_a_choice_that_loses(changed):
    model = Beam()
    problem = two_goals(model, [Real("x", 1, 2), Choice("kind", ["steel", "alloy"])])
    solve(problem, 500, out="run")
    model.density = Beam.density | {changed: Beam.density[changed] * 1.001}
    with pytest.raises(InputError, match=r"The model has changed.*a was [\d.]+, and is now"):
        resume("run", problem, 600)


def test_a_design_that_failed_for_a_passing_reason_does_not_block_resume():
    def model(x, y):
        if x < 0.5 and licence_down:
            raise OSError("no licence")
        return arc(x, y)

    licence_down = True
    solve(two_goals(model, vectorized=False), 100, out="run")
    licence_down = False
    assert "no licence" in " ".join(resume("run", two_goals(model, vectorized=False), 150).warnings)
