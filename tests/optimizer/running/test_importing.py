"""The logs of other optimisers and of test series. The fronts are small enough to be seen by eye."""

import pytest
from support import SHAFT

from drawbar.optimizer import families, load

LEGEND = "# Design points\n# ,P1 - web [mm],P2 - Arm Mass [kg],P3 - Top Stress [Pa]\n#\nName,P1,P2,P3\n"
POINTS = "DP 0,3,2.1,190e6\nDP 1,4,2.8,150e6\nDP 2,5,3.5,120e6\n"


@pytest.fixture
def imported(write, drawbar):
    def imported(text, *options, goals=("mass", "stress"), status=0):
        goals = [word for goal in goals for word in ("--minimize", goal)]
        said = drawbar("import", write("log.csv", text), *goals, *options, "--out", "run", status=status)
        return said.err if status else load("run")

    return imported


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("Feasible", "True", "False"),
        ("feasible", "yes", "no"),
        ("is_feasible", "1", "0"),
        ("Infeasible", "0", "1"),
        ("not_converged", "False", "True"),
        ("no_error", "True", "False"),
        ("Converged", "TRUE", ""),
        ("Status", "Succeeded", "Not converged"),
        ("trial_status", "COMPLETED", "EARLY_STOPPED"),
        ("Error", "false", "true"),
        ("Design feasibility", "Feasible", "Infeasible"),
        ("Result", "OK", "FAILED"),
        ("Constraints satisfied", "TRUE", "FALSE"),
        ("Update Status", "Up to date", "FAIL_LICENSE"),
        ("Pass/Fail", "PASS", "FAIL"),
        ("zulässig", "ja", "nein"),
        ("Convergence", "converged", "diverged"),
        ("system_attrs_constraints", '"(-2.0, 0.0)"', '"(-2.0, 3e-05)"'),
    ],
)
def test_the_sources_verdict_holds(imported, header, good, bad):
    run = imported(f"web,mass,stress,{header},Pareto\n3,2,200,{good},True\n2,1,300,{bad},False\n4,3,150,{good},True")
    assert (run.front.index.tolist(), run.definition.variable_names) == ([0, 2], ["web"])


def test_a_verdict_that_is_not_understood_is_refused(imported):
    text = "web,mass,stress,status\n3,2,200,0\n2,1,300,1"
    assert 'line 2: status "0" does not say whether' in imported(text, status=2)
    assert imported(text, "--limit", "status<=0").front.index.tolist() == [0]


def test_minus_one_is_not_true(imported):
    assert 'line 3: converged "-1"' in imported("web,mass,stress,converged\n3,2,200,1\n2,1,300,-1", status=2)


def test_a_comment_that_nothing_was_invalidated_drops_nothing(imported):
    assert len(imported("web,mass,stress\n3,4,200\n4,5,160\n# these were not invalidated\n5,6,120").designs) == 3


def test_a_legend_gives_names_and_units(imported):
    run = imported(LEGEND + POINTS, "--limit", "P3<=160 MPa", goals=["Arm Mass", "P3"])
    assert run.front["Name"].tolist() == ["DP 1", "DP 2"]
    assert (run.definition.variable("P1").about, run.definition.units["P1"]) == ("web", "mm")


def test_invalidated_results_do_not_count(imported):
    run = imported(f"{LEGEND}DP 0,3,1,1e6\n#\n# A change has invalidated the results.\n#\n{POINTS}", goals=["P2", "P3"])
    assert run.front["P2"].tolist() == [2.1, 2.8, 3.5]


@pytest.mark.parametrize(
    ("text", "title"),
    [
        ("%eval_id interface web mass stress\n11 NO_ID 3 2 200\n12 NO_ID 4 3 150", "1 (%eval_id 12)"),
        ("trial_index,arm_name,generation_method,web,mass,stress\n0,0_0,Sobol,3,2,200\n1,1_0,GP,4,3,150", "1 (1_0)"),
        ("Test No.,web,mass,stress,remark\nA7,3,2,200,cracked; repeated\nB2,4,3,150,sound", "1 (B2)"),
    ],
)
def test_counters_are_no_variables_and_a_label_names_each_design(imported, drawbar, text, title):
    assert imported(text).definition.variable_names == ["web"]
    assert title in drawbar("show", "run", "--details").out


def test_a_table_without_a_header(imported):
    assert "line 1: the table has no header" in imported("0,3,2,200\n1,4,3,150", goals=["3"], status=2)


def test_a_value_is_not_taken_for_a_bound_that_is_a_quarter_of_it(imported):
    run = imported("gap [mm],loss\n0.001,90\n0.004,35\n0.9,800", goals=["loss"])
    assert families(run)["description"].item() == "It has: gap 0.004 mm."
    assert run.crowded_bounds == []


def test_optunas_trials_to_start_from(write, drawbar):
    write("trials.csv", "number,value,params_diameter,params_material,state\n0,5,41,steel,COMPLETE")
    drawbar("run", SHAFT, "--start", "trials.csv", "--evaluations", 5, "--out", "run")
    assert load("run").designs["diameter"][0] == 41


def test_an_imported_design_needs_no_rounding_or_wider_bounds(imported, drawbar):
    run = imported("web,mass,stress\n3.25,2,120\n4.5,3,150\n5.75,4,190")
    assert run.crowded_bounds == []
    assert "not rounded" not in drawbar("export", "run", "report.html").err
