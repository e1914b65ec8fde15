import errno
import json
import shutil
from pathlib import Path

import pytest
from pymoo.algorithms.moo.spea2 import SPEA2
from support import arc, two_goals

from drawbar import problems
from drawbar.optimizer import InputError, load, recorder, resume, solve, store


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
def test_extending_gives_the_longer_run_and_repeats_nothing(algorithm):
    calls = []

    def model(x, y):
        calls.append(len(x))
        return arc(x, y)

    solve(two_goals(model), 250, out="run", algorithm=algorithm)
    longer = resume("run", two_goals(model), 700, algorithm=None if isinstance(algorithm, str) else algorithm)
    assert sum(calls) == 700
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
        patch.setattr(store.os, "fsync", fsync)
        solve(shaft, 1000, out="run")
    assert load("run").status == "interrupted"
    assert 0 < len(load("run").designs) < 1000
    assert not list(Path("run").rglob("*.tmp"))
    assert resume("run", shaft).designs.equals(solve(shaft, 1000).designs)


def test_a_run_is_readable_while_its_parts_are_written_and_merged(monkeypatch, save_every_batch):
    monkeypatch.setattr(store, "_MERGE_AFTER", 4)
    seen = []

    def model(x, y):
        live = load("run")
        seen.append((live.status, len(live.designs), len(x)))
        return arc(x, y)

    run = solve(two_goals(model), 600, out="run")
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
