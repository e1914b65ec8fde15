"""Runs in every released format open whole. The expected values are read from their files without Drawbar."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, SHAFT

from drawbar.optimizer import load
from drawbar.optimizer.manifest import FORMAT

STORED = ROOT / "tests" / "stored_runs"


@pytest.fixture(params=sorted(STORED.glob("*/*/")), ids=lambda path: f"{path.parent.name}/{path.name}")
def folder(request):
    return Path(shutil.copytree(request.param, "run"))


def test_every_format_has_a_run():
    formats = {json.loads(path.read_text("utf-8"))["format"] for path in STORED.glob("*/*/run.json")}
    assert formats == set(range(1, FORMAT + 1))


def test_designs_front_inputs_and_baseline(folder):
    run, stored = load(folder), json.loads((folder / "run.json").read_text("utf-8"))
    designs = pd.read_parquet(folder / "designs").drop(columns=["reason", "flags", "violation"], errors="ignore")
    pd.testing.assert_frame_equal(run.designs[designs.columns], designs, check_names=False)
    assert (run.status, run.seed, run.designs["feasible"].sum()) == ("finished", stored["seed"], stored["feasible"])
    for parameter, saved in zip(run.definition.parameters, stored["problem"]["parameters"], strict=True):
        assert parameter.name == saved["name"]
        if saved["kind"] == "table":
            columns = saved["value"]["columns"]
            assert {name: parameter.value[name].tolist() for name in columns} == columns
    for name in run.definition.objective_names if stored["baseline"] else ():
        assert run.baseline[name] == stored["baseline"][name]

    front = sorted(pd.read_parquet(folder / "front.parquet")["design"])
    assert sorted(run.front.index) == front
    (folder / "front.parquet").unlink()
    assert sorted(load(folder).front.index) == front


def test_settings_and_pins():
    run = load(STORED / "format-1" / "converter")
    assert run.pins == {8: "Best efficiency; η checked"}
    assert {item.name: item.value for item in run.definition.parameters}["gear_efficiency"] == 0.97
    assert "diameter <= 0.4 m" in run.limits["limit"].tolist()


def test_commands(folder, drawbar):
    assert load(folder).definition.name in drawbar("show", folder).out
    drawbar("export", folder, "all.xlsx", "--all")
    assert len(pd.read_excel("all.xlsx")) >= len(load(folder).designs)
    drawbar("export", folder, "report.html", "--script", SHAFT)
    assert "Inputs and assumptions" in Path("report.html").read_text("utf-8")
