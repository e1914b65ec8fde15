import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import two_goals

from drawbar import problems
from drawbar.optimizer import Choice, InputError, Output, Real, solve

NAMES = ["=1+1", "+A1", "-x", "@SUM(A1)", "сталь"]


@pytest.fixture(scope="module")
def run():
    def model(x, name):
        return {"a": x / 3, "b": -np.log(x - 0.1)}

    variables = [Real("x", 0, 1, unit="mm"), Choice("name", NAMES)]
    return solve(two_goals(model, variables, outputs=[Output("a", unit="N*m"), Output("b")]), 200)


@pytest.mark.parametrize(
    ("suffix", "read"),
    [
        ("csv", pd.read_csv),
        ("parquet", pd.read_parquet),
        ("json", lambda path: pd.DataFrame(json.loads(Path(path).read_text(encoding="utf-8")))),
        ("xlsx", lambda path: pd.read_excel(path, skiprows=[1])),
    ],
)
def test_every_digit_survives(run, suffix, read):
    run.export(f"out.{suffix}", all=True)
    table = read(f"out.{suffix}")
    assert list(table) == ["design", *run.designs]
    assert np.array_equal(table[["x", "a", "b"]], run.designs[["x", "a", "b"]], equal_nan=True)


def test_text_stays_text(run):
    run.export("out.xlsx", all=True)
    sheet = openpyxl.load_workbook("out.xlsx")["designs"]
    assert [cell.value for cell in sheet[2]][1:4] == ["mm", "-", "N·m"]
    assert {(cell.value, cell.data_type) for cell in sheet["C"][2:]} == {(name, "s") for name in NAMES}
    run.export("out.csv", all=True)
    assert set(pd.read_csv("out.csv")["name"]) == {"'=1+1", "'+A1", "'-x", "'@SUM(A1)", "сталь"}


def test_a_workbook_carries_its_inputs_and_their_marks():
    converter = problems.get("converter")
    solve(converter, 200).export("out.xlsx")
    inputs = pd.read_excel("out.xlsx", "inputs")
    assert inputs.set_index("name")["value"]["gear_efficiency"] == 0.98
    assert "Illustrative" in inputs.query("kind == 'warning'")["value"].iloc[0]
    assert converter.with_values(engine="out.xlsx#table engine").values["engine"] == converter.values["engine"]


def test_unknown_format(run):
    with pytest.raises(InputError, match=r"End the name in \.csv"):
        run.export("out.xls")
