"""Runs in every released format open whole. The expected values are read from their files without Drawbar."""

import dataclasses
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT, SHAFT, arc, process, two_goals

from drawbar import problems
from drawbar.optimizer import InputError, Output, load, resume, solve
from drawbar.optimizer.storage.schema.migrations import FORMAT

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
    if stored["format"] > 1 and stored["problem"]["name"] == "converter":
        designs["teeth"] = designs["teeth"].mask(designs["scheme"] == 0)  # that scheme has no planetary set
    pd.testing.assert_frame_equal(run.designs[designs.columns], designs, check_names=False)
    assert (run.status, run.seed, run.designs["feasible"].sum()) == ("finished", stored["seed"], stored["feasible"])
    for parameter, saved in zip(run.definition.parameters, stored["problem"]["parameters"], strict=True):
        assert parameter.name == saved["name"]
        if saved["kind"] == "table" and saved["value"]:
            columns = saved["value"]["columns"]
            for name, cells in columns.items():
                assert [None if pd.isna(cell) else cell for cell in parameter.value[name]] == cells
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


def unfinished(name, **changes):
    """A copy of a run in format 1, as a kill would have left it on its way to 200 designs more."""
    folder = Path(shutil.copytree(STORED / "format-1" / name, "run"))
    stored = json.loads((folder / "run.json").read_text("utf-8"))
    stored |= {"status": "running", "budget": stored["budget"] + 200, "front": None} | changes
    (folder / "run.json").write_text(json.dumps(stored), "utf-8")
    (folder / "front.parquet").unlink()
    return load(folder)


@pytest.mark.parametrize("name", ["converter", "shaft"])
def test_an_unfinished_run_in_format_1_resumes(name):
    before = unfinished(name)
    resumed = process("resume", "run", *(["--script", SHAFT] if name == "shaft" else []))
    assert resumed.returncode == 0, resumed.stderr
    after = load("run")
    assert (before.status, after.status, len(after.designs)) == ("interrupted", "finished", len(before.designs) + 200)
    assert after.designs[before.designs.columns].head(len(before.designs)).equals(before.designs)
    assert after.pins == before.pins


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_long_run_resumes_with_an_output_that_was_added_since(vectorized):
    solve(two_goals(arc, vectorized=vectorized), 600, out="run")
    outputs = [Output("a"), Output("b"), Output("c")]
    later = two_goals(lambda x, y: arc(x, y) | {"c": 2 * x}, outputs=outputs, vectorized=vectorized)
    designs = resume("run", later, 900).designs
    assert designs["c"].head(600).isna().all() and designs["c"].tail(300).equals(2 * designs["x"].tail(300))


def test_a_corrected_model_is_named_and_its_old_run_still_opens(drawbar):
    # Format 1 checked hmt's pressure beside a jump, and not at it.
    before = unfinished("hmt")
    assert "This release has corrected the model" in drawbar("resume", "run", status=2).err
    assert load("run").designs.equals(before.designs)


@pytest.mark.parametrize(
    ("sentence", "text"),
    [("the time limit was reached", "time limit"), ("The model returned tuple.", "returned tuple")],
)
def test_how_a_run_in_format_1_ended(drawbar, sentence, text):
    unfinished("shaft", status="failed", ending=sentence)
    assert text in drawbar("show", "run").out.splitlines()[0]


def test_a_foreign_part_in_format_1_is_found_by_its_numbers():
    unfinished("shaft")
    (part,) = Path("run/designs").iterdir()
    solve(problems.get(SHAFT), 80, seed=5).designs.drop(columns="feasible").to_parquet(part, index=False)
    with pytest.raises(InputError, match=r"damaged.*comes from another run"):
        load("run")


@pytest.mark.parametrize("name", problems.names())
def test_the_schema_keeps_every_field_of_the_live_classes(name):
    def content(item):
        if dataclasses.is_dataclass(item):
            return {
                field.name: content(getattr(item, field.name))
                for field in dataclasses.fields(item)
                if not field.metadata and field.name != "source"  # which is stored without its folder
            }
        if isinstance(item, dict):
            return {key: content(value) for key, value in item.items()}
        if isinstance(item, list | tuple | np.ndarray):
            return [content(value) for value in item]
        return "blank" if item != item else item

    stored = solve(problems.get(name), 10, out="run")
    assert content(load("run").definition) == content(stored.definition)
