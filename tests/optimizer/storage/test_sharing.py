"""Runs and reports go to other people, and other programs get at their files."""

import os
import shutil
from pathlib import Path

import openpyxl
import pytest
from support import INPUTS, SHAFT, arc, two_goals

from drawbar.optimizer import Column, TableParameter, load, resume, solve


@pytest.mark.parametrize("is_inside", [True, False])
def test_no_folder_is_named_and_the_script_is_still_found(drawbar, tmp_path, monkeypatch, is_inside):
    (project := tmp_path / "secret project").mkdir()
    script, engine = (shutil.copy(file, project) for file in (SHAFT, INPUTS / "engine_german.csv"))
    (elsewhere := tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(project if is_inside else elsewhere)
    drawbar("run", script, "--evaluations", 50, "--out", tmp_path / "first")
    drawbar("run", script, "--evaluations", 50, "--start", tmp_path / "first", "--out", tmp_path / "shaft")
    drawbar("run", "converter", "--set", f"engine={engine}", "--evaluations", 300, "--out", tmp_path / "converter")
    for run in (tmp_path / "shaft", tmp_path / "converter"):
        drawbar("export", run, "report.html", "--script", script)
        for file in (run / "run.json", Path("report.html")):
            text = file.read_text("utf-8")
            assert (
                "secret project" not in text and tmp_path.name not in text and "problems" + os.sep + "comp" not in text
            )
    assert "engine=engine_german.csv" in text

    monkeypatch.chdir(tmp_path)
    drawbar("resume", "shaft", "--evaluations", 60)
    assert len(load("shaft").designs) == 60
    Path(script).rename("moved.py")
    drawbar("resume", "shaft", "--evaluations", 70)  # from the run's own copy
    shutil.rmtree("shaft/source")
    assert "Give its place with --script" in drawbar("resume", "shaft", status=2).err


def test_resuming_removes_the_drafts_that_a_kill_has_left(write):
    solve(two_goals(arc), 10, out="run")
    for name in (".drawbar-99999999-0.tmp", "journal.tmp", "designs/.0f.tmp"):
        write(f"run/{name}", "half")
    resume("run", two_goals(arc), 20)
    assert not list(Path("run").rglob("*.tmp"))


def test_a_reader_that_holds_the_journal_does_not_end_the_run(monkeypatch):
    """On Windows the open file is really in the way. Elsewhere that is played."""
    held, unlink = [], Path.unlink

    def refusing(path, **options):
        if path.name == "journal.jsonl" and held:
            raise PermissionError(13, "in use")
        unlink(path, **options)

    def model(x, y):
        if not held and Path("run/journal.jsonl").exists():
            held.append(Path("run/journal.jsonl").open())  # noqa: SIM115
        return arc(x, y)

    if os.name != "nt":
        monkeypatch.setattr(Path, "unlink", refusing)
    assert solve(two_goals(model, vectorized=False), 200, out="run").status == "finished"
    held.pop().close()
    assert resume("run", two_goals(arc, vectorized=False), 300).designs.equals(solve(two_goals(arc), 300).designs)


def test_sheet_names_fit_excel():
    tables = [TableParameter(f"{'measured_torque_' * 2}{end}", {"x": [1]}, [Column("x")]) for end in "ab"]
    solve(two_goals(arc, parameters=tables), 5).export("front.xlsx")
    names = openpyxl.load_workbook("front.xlsx").sheetnames
    assert len(names) == 4 and max(map(len, names)) == 31
