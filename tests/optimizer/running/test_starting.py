"""Starting from designs, importing results, pymoo's problems and algorithms, and notebooks."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.problems import get_problem
from pytest import approx
from support import SHAFT

from drawbar import problems
from drawbar.optimizer import InputError, from_pymoo, load, resume, solve


@pytest.mark.parametrize("algorithm", ["auto", "surrogate", "lptau", "nsga2"])
def test_given_designs_come_first_to_the_last_digit(shaft, algorithm):
    start = solve(shaft, 2000).shortlist(6)
    whole = solve(shaft, 16, algorithm=algorithm, start=start)
    assert whole.designs["diameter"][:6].tolist() == start["diameter"].tolist()
    solve(shaft, 8, algorithm=algorithm, start=start, out="run")
    assert resume("run", shaft, 16).designs.equals(whole.designs)


@pytest.mark.parametrize("name", problems.names())
def test_a_front_is_never_worse_than_its_start_or_the_baseline(name):
    problem = problems.get(name)
    earlier = solve(problem, 2500, out="earlier")
    later = solve(problem, len(earlier.front) + 20, seed=2, start="earlier")
    for goal in problem.definition.objectives:
        sign = 1 if goal.kind == "minimize" else -1
        assert (sign * later.front[goal.name]).min() <= (sign * earlier.front[goal.name]).min() + 1e-9


def test_the_baseline_is_a_design_of_the_run(shaft):
    shaft = shaft.with_baseline(diameter=45, material="steel")
    assert solve(shaft, 5).designs.iloc[0][["diameter", "material"]].to_dict() == shaft.definition.baseline
    assert 45 not in solve(shaft.with_values(diameter="50..60"), 5).designs["diameter"].tolist()


def test_a_table_to_start_from(write, drawbar):
    write("old.csv", "Diameter [cm];material;remark\n3,4;steel;ok\n9;steel;too thick\n")
    said = drawbar("run", SHAFT, "--start", "old.csv", "--evaluations", 20, "--out", "run").err
    assert "1 design to start from cannot be used: diameter = 90 mm is not in 20..80" in said
    assert load("run").designs["diameter"][0] == 34
    write("old.csv", "d,material\n34,steel\n")
    assert "no column for diameter" in drawbar("run", SHAFT, "--start", "old.csv", status=2).err


RESULTS = """Test series 7
Run;d [mm];material;mass [kg];life (h);stress, MPa;noise
1;30;steel;5,5;900;130;71
2;35;steel;7,5;2000;100;70
3;40;alloy;3,4;1500;80;75
4;45;alloy;4,3;1400;60;74
5;50;alloy;#N/A;failed;;
"""
GOALS = ["--minimize", "mass", "--maximize", "life", "--limit", "stress<=0.12 GPa"]


def test_a_table_of_results_becomes_a_run(write, drawbar):
    write("tests.csv", RESULTS)
    assert "noise: some rows have no value" in drawbar("import", "tests.csv", *GOALS).err
    drawbar("import", "tests.csv", *GOALS, "--output", "noise", "--out", "run")
    run = load("run")
    assert run.definition.variable_names == ["d", "material"] and run.definition.units["stress"] == "MPa"
    assert run.front["Run"].tolist() == [3, 2] and run.designs["feasible"].tolist() == [False, True, True, True, False]
    assert json.loads(drawbar("show", "run", "--json").out)["front"] == 2
    drawbar("export", "run", "report.html"), drawbar("export", "run", "front.xlsx")
    for command in ("resume", "verify"):
        assert "imported" in drawbar(command, "run", status=2).err
    assert 'Did you mean "mass"' in drawbar("import", "tests.csv", "--minimize", "mas", status=2).err


def test_an_optimisers_log(write, drawbar):
    write(
        "log.csv",
        "number,value,datetime_start,params_x,state\n0,1,2026-01-01 10:00,3,PRUNED\n1,2,2026-01-02 10:00,4,COMPLETE\n",
    )
    drawbar("import", "log.csv", "--minimize", "value", "--out", "run")
    assert load("run").definition.variable_names == ["params_x"]
    assert load("run").designs["reason"].tolist() == ["its state is PRUNED", ""]


@pytest.mark.parametrize("file", ["all.csv", "all.xlsx#designs"])
def test_an_export_comes_back(shaft, drawbar, file):
    run = solve(shaft, 200)
    run.export(file.partition("#")[0], all=True)
    drawbar("import", file, "--minimize", "mass", "--minimize", "twist", "--limit", "stress<=120", "--out", "run")
    assert load("run").front.index.tolist() == run.front.index.tolist()
    assert len(solve(shaft, 200, start=file).front) == len(run.front)


class Mixed(ElementwiseProblem):
    def __init__(self):
        own = {"n": variable.Integer(bounds=(1, 5)), "x": variable.Real(bounds=(0, 2))}
        own |= {"kind": variable.Choice(options=["p", "q"]), "on": variable.Binary()}
        super().__init__(vars=own, n_obj=1, n_eq_constr=1)

    def _evaluate(self, design, out):
        out["F"] = (design["n"] - 3) ** 2 + (design["kind"] == "p") + design["on"] + design["x"]
        out["H"] = design["x"] - 1.5


def test_pymoo_problems_are_taken_as_they_are():
    stock = get_problem("welded_beam")
    designs = solve(from_pymoo(stock), 300, workers=2).designs
    objectives, limits = stock.evaluate(designs[["x1", "x2", "x3", "x4"]].to_numpy())
    assert designs[["f1", "f2"]].to_numpy() == approx(objectives)
    assert designs["feasible"].tolist() == (limits <= 0).all(axis=1).tolist()
    best = solve(from_pymoo(Mixed()), 3000).front.iloc[0]
    assert best[["n", "kind", "on", "x"]].tolist() == [3, "q", False, approx(1.5, abs=1.1e-4)]
    with pytest.raises(InputError, match="needs a pymoo problem"):
        from_pymoo("zdt1")


class ToWholeMillimetres(Repair):
    def _do(self, problem, designs, **_):
        designs[:, 0] = designs[:, 0].round()
        return designs


def test_a_pymoo_repair_works_in_real_units(shaft):
    def algorithm():
        return NSGA2(pop_size=10, repair=ToWholeMillimetres())

    solve(shaft, 20, algorithm=algorithm(), out="run")
    diameters = resume("run", shaft, 40, algorithm=algorithm()).designs["diameter"]
    assert diameters.tolist() == diameters.round().tolist() and diameters.nunique() > 10


def test_a_run_in_memory_is_plotted_reported_and_saved(shaft):
    run = solve(shaft, 300)
    drawn = np.concatenate([trace.x for trace in run.plot("diameter", "stress").data])
    assert set(run.front["diameter"].round(3)) <= set(drawn.astype(float).round(3))
    run.export("report.html")
    assert "--script" not in Path("report.html").read_text(encoding="utf-8").partition("To repeat")[0]
    run.with_limits("mass <= 5").save("kept").pin(3, "this one")
    assert load("kept").designs.equals(run.designs) and load("kept").save("copy").pins == {3: "this one"}
    assert resume("copy", shaft, 400).designs.equals(solve(shaft, 400).designs)
    with pytest.raises(InputError, match="already exists"):
        run.save("kept")


def test_in_a_real_notebook_kernel():
    from jupyter_client.manager import start_new_kernel

    code = f"""
from drawbar import problems
from drawbar.optimizer import solve
display(problem := problems.get({SHAFT!r}))
problem.name = "<b>"
solve(problem, 300)
"""
    manager, client = start_new_kernel()
    shown = []
    try:
        reply = client.execute_interactive(code, output_hook=lambda item: shown.append(item["content"]), timeout=90)
    finally:
        client.stop_channels(), manager.shutdown_kernel(now=True)
    pages = pd.Series([item["data"]["text/html"] for item in shown if "data" in item])
    assert reply["content"]["status"] == "ok"
    for words in ("stress &lt;= 120 MPa", '&lt;b&gt; <progress value="1.0000">', "Shortlist"):
        assert pages.str.contains(words, regex=False).any()
