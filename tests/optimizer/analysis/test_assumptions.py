import json

import openpyxl
import pytest
from support import INPUTS, two_goals

from drawbar import problems
from drawbar.dashboard import write_report
from drawbar.optimizer import Parameter, load, solve


def test_the_engines_figures_come_with_every_result(drawbar, tmp_path):
    engine = ["--set", f"engine={INPUTS / 'engine_german.csv'}"]
    texts = [
        drawbar("run", "converter", *engine, "--evaluations", 500, "--out", "r", "--details").out,
        drawbar("show", "r", "--details").out,
        drawbar("evaluate", "converter", *engine).out,
        drawbar("evaluate", "converter", *engine, "--json").out,
        drawbar("match", "diameter", "--k", 2, *engine).out,
        json.dumps(json.loads(drawbar("show", "r", "--json").out)["understood"]),
    ]
    write_report(load("r"), "r.html")
    load("r").export("r.xlsx")
    texts += [(tmp_path / "r.html").read_text(), str(list(openpyxl.load_workbook("r.xlsx")["inputs"].values))]
    for text in texts:
        assert all(words in text for words in ("2100 rpm", "127.5 kW", "at 1500 rpm", "set rated_speed"))
    assert "rated power 127.5 kW" in drawbar("show", "r").out


def test_a_default_is_weighed_by_what_a_change_to_it_does(drawbar):
    sheet = json.loads(drawbar("evaluate", "converter", "--json").out)
    rows = {row["name"]: row for row in sheet["understood"]}
    # Torque goes with density times the fifth power of the diameter.
    assert rows["oil_weight"]["basis"].endswith(f"to {sheet['diameter'] / 1.1**0.2:.4g}")
    assert "reference_speed" not in rows
    assert "oil_weight" not in drawbar("evaluate", "converter", "--set", "oil_weight=8600").out


@pytest.mark.parametrize("name", problems.names())
def test_every_problem_says_the_same_in_memory_and_from_its_folder(name):
    in_memory = solve(problems.get(name), 600).understood
    solve(problems.get(name), 600, out="r")
    assert load("r").understood.equals(in_memory)
    assert (in_memory["kind"] == "default").sum() >= 2
    assert in_memory["overrule"].str.startswith("set ").all()


def test_a_users_model_is_not_evaluated_for_it():
    calls = []

    def model(x, y, load):
        calls.append(len(x))
        return {"a": x * load, "b": y}

    run = solve(two_goals(model, parameters=[Parameter("load", 2.0)]), 100, out="r")
    assert run.understood["name"].tolist() == ["load"]
    assert sum(calls) == 100


def test_notices_come_weightiest_first_and_only_where_they_apply(drawbar, write):
    table = write("c.csv", "i,K,lambda*1e6 [min^2/m]\n0,3,3\n0.4,1.9,3\n0.8,1.05,2.5\n0.9,0.9,2\n1.1,0.9,-1")
    problem = problems.get("converter").with_values(converter=table, engine=INPUTS / "engine_power_bulge.csv")
    solve(problem, 50, out="r")
    for warnings in (problem.definition.warnings, load("r").definition.warnings):
        assert [next(w for w in ("governor", "Scheme 1", "overrun") if w in text) for text in warnings] == [
            "governor",
            "Scheme 1",
            "overrun",
        ]
    assert "Scheme 1" not in "".join(problem.with_values(scheme=[0, 7]).definition.warnings)
    sheet = drawbar("evaluate", "converter", "--set", f"converter={table}", "--limit", "lug_margin>=none")
    assert "Scheme 1" not in sheet.err
