import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, SHAFT

from drawbar import problems
from drawbar.optimizer import load


def test_the_shaft_example_runs_as_written():
    assert "aluminium" in subprocess.check_output([sys.executable, SHAFT], text=True)
    # At the stress limit, d = (16 T / (pi tau))^(1/3).
    assert load("runs/shaft").front["diameter"].min() == pytest.approx(37.067, abs=0.01)


def test_run_show_export_resume(drawbar):
    ran = drawbar(
        "run", "converter", "--set", "scheme=1,7", "--limit", "diameter<=350 mm", "--evaluations", 600, "--json"
    )
    result = json.loads(ran.out)
    folder, run = result["run"], load(result["run"])
    assert Path(folder).parent == Path("runs")
    assert f"600 evaluated, {result['feasible']} feasible, {len(run.front)} on the front" in " ".join(ran.err.split())
    assert "Illustrative" in ran.err
    assert set(run.designs["scheme"]) == {1, 7}
    assert run.front["diameter"].max() <= 0.35

    shown = drawbar("show", folder, "--details").out
    assert len(drawbar("show", folder).out.splitlines()) <= 35
    assert "diameter <= 0.35 m" in shown and "baseline" in shown and "turbine on ring" in shown

    drawbar("export", folder, "front.csv")
    exported = pd.read_csv("front.csv", index_col="design")
    assert list(exported) == list(run.front)
    assert exported["mismatch"].tolist() == run.front["mismatch"].tolist()
    drawbar("export", folder, "all.json", "--all")
    assert [row["load_factor"] for row in json.loads(Path("all.json").read_text())] == list(run.designs["load_factor"])

    drawbar("resume", folder, "--evaluations", 900)
    drawbar("run", "converter", "--set", "scheme=1,7", "--limit", "diameter<=0.35", "--evaluations", 900, "--out", "b")
    assert load(folder).designs.equals(load("b").designs)


def test_nothing_feasible_is_status_3_and_still_stored(drawbar):
    out = drawbar("run", SHAFT, "--limit", "stress<=1", "--evaluations", 300, "--out", "run", status=3).out
    assert '"stress <= 1 MPa" rejects all' in out and "Nearest designs" in out
    concession, passing = re.search(r"At ([\d.]+) MPa, (\d+) would pass", out).groups()
    assert float(concession) == pytest.approx(load("run").designs["stress"].nsmallest(10).max(), abs=1e-3)
    assert (load("run").designs["stress"] <= float(concession)).sum() == int(passing)


def test_evaluate(drawbar):
    settings = ["--set", "material=steel", "--set"]
    result = json.loads(drawbar("evaluate", SHAFT, *settings, "diameter=40", "--json").out)
    assert result["margins"][0]["margin"] == pytest.approx(120 - 71.620, abs=1e-3)
    assert "NOT MET" in drawbar("evaluate", SHAFT, *settings, "diameter=20", status=3).out
    assert "No value for diameter, material" in drawbar("evaluate", SHAFT, status=2).err


@pytest.mark.parametrize("name", problems.names())
def test_problems(drawbar, name):
    assert name in drawbar("problems").out
    described = drawbar("problems", name).out
    assert all(item in described for item in problems.get(name).definition.units)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "convertor"], 'Did you mean "converter"'),
        (["run", "converter", "--set", "matching_ration=1"], 'Did you mean "matching_ratio"'),
        (["run", "converter", "--set", "matching_ratio=0,9"], "decimal point"),
        (["run", "converter", "--set", "scheme"], "not NAME=VALUE"),
        (["run", "converter", "--set", "scheme=13"], 'Unknown scheme "13"'),
        (["run", "converter", "--set", "engine=nowhere.csv"], "nowhere.csv: no such file"),
        (["run", "converter", "--limit", "diameter"], "is not a limit"),
        (["run", "converter", "--limit", "diametre<=1"], 'Did you mean "diameter"'),
        (["run", "converter", "--evaluations", 0], "at least 1"),
        (["run", "converter", "--seed", -1], "at least 0"),
        (["run", "converter", "--algorithm", "nsga"], "Did you mean"),
        (["run", "converter", "--time-limit", "3 kg"], "cannot be converted"),
        (["run", "nowhere.py"], "no such file"),
        (["evaluate", "converter", "--set", "scheme=1,7"], "not one design"),
        (["show", "."], "is not a run"),
        (["resume", "nowhere"], "is not a run"),
        (["dashboard", "nowhere"], "is not a folder"),
    ],
)
def test_bad_input_is_status_2_and_leaves_nothing(drawbar, arguments, message):
    result = drawbar(*arguments, status=2)
    assert message in result.err
    assert not result.out
    assert not list(Path().iterdir())


def test_version(drawbar):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
    assert drawbar("--version").out == f"drawbar {declared}\n"
