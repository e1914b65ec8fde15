"""From a stored run to a report of one rounded design, on the command line."""

import json
import re
from pathlib import Path

import pytest
from pytest import approx
from support import SHAFT

from drawbar import problems
from drawbar.optimizer import load, round_design

STUDY = f"""problem = {json.dumps(SHAFT)}
evaluations = 3000
[variables]
material = "steel"
[objectives]
mass = "min"
[tolerances]
diameter = "0.3 mm"
torque = "10 %"
"""


@pytest.fixture
def run(drawbar, write):
    shown = drawbar("run", write("shaft.toml", STUDY), "--out", "run", "--details").out
    assert shown.index("Families") < shown.index("Shortlist")
    return load("run")


def record(path):
    text = Path(path).read_text("utf-8")
    return re.sub(r"<[^>]+>", " ", text[text.index("<main") : text.index('class="new-page"')])


def test_round_verify_price_and_report(run, drawbar):
    assert json.loads(drawbar("round", "run", "--step", "diameter=0.5", "--json").out)["diameter"] == 34
    assert run.pins == {"E1": f"Rounded from design {run.front.index[0]}."}
    verified = json.loads(drawbar("verify", "run", "--pass-rate", "99%", "--json", status=3).out)
    assert (verified["short"], verified["designs"][0]["pass_rate"]) == (["E1"], approx(0.799, abs=0.004))
    assert run.studies["E1"].pass_rate == verified["designs"][0]["pass_rate"]
    # 1 - (120 / 126) ** (2 / 3) = 3.2 % of the lightest shaft, which is 3.1 % of this rounded one.
    assert "mass −3.1 %" in drawbar("prices", "run").out

    drawbar("export", "run", "report.html")  # without the script, from what is stored
    for words in ("Design E1", "34 mm", "% break the limit on stress", "mass −3.1 %", "torque ±10 %"):
        assert words in record("report.html")
    assert not run.with_limits("stress <= 110").studies
    drawbar("verify", "run", "--tolerance", "torque=1 %", "--tolerance", "diameter=none", "--pass-rate", "99%")


def test_a_report_works_out_what_is_missing_and_stores_nothing(run, drawbar):
    drawbar("export", "run", "bare.html")
    assert "give its script with --script" in record("bare.html")
    drawbar("export", "run", "full.html", "--script", SHAFT)
    for words in (
        "is not rounded",
        f"{run.front['diameter'].iloc[0]:.6g} mm",
        "of builds meet every limit",
        "mass −3.2 %",
    ):
        assert words in record("full.html")
    assert not Path("run/decisions.json").exists()


def test_a_stored_design_is_edited_pinned_and_compared(run, drawbar):
    best = run.front.index[0]
    sheet = json.loads(drawbar("evaluate", "run", "--design", best, "--set", "torque=450", "--json").out)
    assert sheet["stress"] == approx(60, rel=1e-3)
    assert "Pinned as design E1" in drawbar("evaluate", "run", "--set", "diameter=36", "--pin").err
    assert run.compare([best, "E1"]).at["E1", "mass"] == approx(100 * (36 / 33.678) ** 2 - 100, abs=0.05)
    assert "Only variables" in drawbar("evaluate", "run", "--set", "torque=1", "--pin", status=2).err
    assert "and it has E1" in drawbar("verify", "run", "--design", "E7", status=2).err
    drawbar("resume", "run", "--evaluations", 3100)
    assert load("run").margins("E1")["met"].all()


def test_a_rounded_design_is_pinned_from_python(run, shaft):
    rounded = round_design(shaft, run.front.iloc[0], {"diameter": 1})
    assert run.pin(rounded, "stock bar") == run.pin(rounded, "in stock") == "E1"
    assert run.pin(run.front.iloc[0]) == run.front.index[0]
    assert load("run").pins["E1"] == "in stock"


def test_a_faulty_tolerance_has_its_line(drawbar, write):
    study = write("shaft.toml", STUDY.replace("0.3 mm", "0.3 kg"))
    assert 'shaft.toml, line 8: The tolerance of "diameter"' in drawbar("check", study, status=2).err


@pytest.mark.slow
@pytest.mark.parametrize("name", problems.names())
def test_each_built_in_problem_ends_in_a_record(name, drawbar):
    drawbar("run", name, "--evaluations", 3000, "--out", "run")
    drawbar("round", "run")
    assert "(illustrative)" in drawbar("verify", "run", "--samples", 256).out
    drawbar("export", "run", "report.html")
    for words in ("To build", "of builds meet every limit", "What binds", "The alternatives", "What was assumed"):
        assert words in record("report.html")


def test_a_pass_rate_that_falls_short_under_new_tolerances_is_admitted(drawbar, write):
    drawbar("run", write("shaft.toml", STUDY), "--pass-rate", "99%", "--evaluations", 300, "--out", "run")
    assert "passes in only" not in drawbar("show", "run").out
    verified = json.loads(drawbar("verify", "run", "--tolerance", "torque=40 %", "--json", status=3).out)
    assert f"passes in only {100 * verified['designs'][0]['pass_rate']:.1f} % of builds" in drawbar("show", "run").out
