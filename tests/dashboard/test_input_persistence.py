"""In a real browser: what is typed is what is used, what is shown is true, and runs can be managed."""

import json
import re
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
from browsing import box, most, opened, paste, started, taken
from playwright.sync_api import expect
from support import INPUTS, SHAFT, two_goals, wait_for

from drawbar import problems
from drawbar.optimizer import Choice, Integer, load, solve

pytestmark = pytest.mark.slow
FRAGILE = f"""
evaluations = 6
[program]
command = [{json.dumps(sys.executable)}, "-S", "-c", "x = {{{{x}}}}; assert x < 0.6, 'bad mesh'; print('a =', x)"]
outputs = "stdout"
[variables]
x = "0..1"
[objectives]
a = "min"
"""


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("work") / "runs"
    converter, shaft = problems.get("converter"), problems.get(SHAFT)
    own = converter.with_values(engine=INPUTS / "engine_german.csv", matching_ratio="0.9..1.1", oil_weight=8200)
    solve(own, 300, algorithm="nsga2", out=folder / "own")
    for name in ("shaft", "notes", "managed", "cut", "lost", "spoilt"):
        solve(shaft, 200, out=folder / name)
    solve(shaft, 10**9, time_limit=0.05, out=folder / "hurried")
    solve(shaft.with_limits("mass <= 1"), 50, out=folder / "hopeless")
    (folder / "lost" / "run.json").unlink()
    next((folder / "spoilt" / "designs").iterdir()).write_bytes(b"spoilt")
    ties = two_goals(lambda x, kind: {"a": x, "b": -x}, [Integer("x", 0, 2), Choice("kind", ["a<b", "c"])])
    solve(ties, 6, out=folder / "ties")
    (folder.parent / "fragile.toml").write_text(FRAGILE)
    solve(problems.get(folder.parent / "fragile.toml"), out=folder / "fragile")
    shutil.copy(SHAFT, folder.parent / "shaft.py")
    return folder


@pytest.fixture(scope="module")
def address(runs, serving):
    scripts = ["--script", runs.parent / "shaft.py", "--script", runs.parent / "fragile.toml"]
    with serving("dashboard", runs, *scripts) as address:
        yield address


def slowed(page):
    page.context.new_cdp_session(page).send("Emulation.setCPUThrottlingRate", {"rate": 4})


def test_an_action_waits_for_what_was_just_typed(page, address, runs):
    opened(page, address + "?run=shaft")
    slowed(page)
    most(page, "mass").fill("10")
    assert len(pd.read_csv(taken(page, "Selection as CSV"))) == len(
        load(runs / "shaft").with_limits("mass <= 10").front
    )
    most(page, "mass").fill("0,35")
    page.get_by_role("link", name="Report").click()
    expect(page.locator(".toast.bad")).to_contain_text("decimal point")
    most(page, "mass").fill("9")
    page.get_by_role("link", name="Run with these limits").click()
    expect(page.locator("#form-limits")).to_contain_text("mass ≤ 9 kg")
    box(page, "evaluations").fill("30")
    box(page, "name").fill("quick")
    box(page, "torque").fill("812")
    page.get_by_role("button", name="Start").click()
    wait_for((runs / "quick" / "run.json").exists)
    assert load(runs / "quick").definition.parameters[0].value == 812


def test_notes_survive_a_slow_page_an_unpin_and_a_second_tab(page, browser, address, runs):
    run = load(runs / "notes")
    run.pin(3)
    opened(page, address + "?run=notes&tab=choose")
    slowed(page)
    page.locator("#pinned input").press_sequentially("stiff and light", delay=120)
    page.locator("#pinned").get_by_role("button", name="Unpin").click()
    wait_for(lambda: not run.pins)
    page.get_by_role("button", name="Undo").click()
    expect(page.locator("#pinned input")).to_have_value("stiff and light")

    page.route("**/api/state*", lambda route: route.fulfill(json={}))  # this tab has not heard of the other's note
    other = browser.new_page()
    opened(other, address + "?run=notes&tab=choose")
    other.locator("#pinned input").fill("too dear")
    wait_for(lambda: other.wait_for_timeout(50) or run.pins == {3: "too dear"})
    other.close()
    page.locator("#pinned input").fill("ask Purchasing")
    expect(page.locator("#pinned input")).to_have_value("too dear | ask Purchasing")
    assert run.pins == {3: "too dear | ask Purchasing"}


def test_what_is_typed_without_a_connection_is_sent_later(page, address, runs):
    run = load(runs / "cut")
    run.pin(3)
    opened(page, address + "?run=cut&tab=choose")
    expect(page.locator("#swept .js-plotly-plot")).to_have_count(1)
    page.context.set_offline(True)
    page.locator("#pinned input").fill("kept")
    most(page, "mass").fill("10")
    expect(page.locator(".toast.lost")).to_be_visible()
    page.context.set_offline(False)
    expect(page.locator(".counts")).to_contain_text(f"{len(run.with_limits('mass <= 10').front)} on the front")
    expect(page.locator(".toast.lost")).to_have_count(0)
    assert run.pins == {3: "kept"}
    page.faults.clear()  # the requests that failed


def test_the_form_marks_every_fault_and_keeps_everything(page, address):
    page.goto(address + "?page=new&problem=converter")
    page.locator("[data-name=engine] input[type=file]").set_input_files(INPUTS / "engine_german.csv")
    expect(page.locator("[data-name=engine]")).to_contain_text("engine_german.csv")
    wrong = {"oil_weight": "heavy", "planets": "2.5", "time limit": "0"}
    for name, text in wrong.items():
        box(page, name).fill(text)
    page.locator("input[name=scheme]").fill("99")
    page.get_by_role("button", name="Start").click()
    expect(page.locator("#start-notes")).to_contain_text("4 fields to mend")
    page.get_by_role("link", name="Runs", exact=True).click()
    page.go_back()
    page.reload()
    for name, text in wrong.items():
        expect(box(page, name)).to_have_value(text)
        expect(page.locator(f"[data-name='{name}'] .fault")).to_be_visible()
    expect(page.locator("[data-name=engine]")).to_contain_text("engine_german.csv")
    page.get_by_role("button", name="Remove").click()
    expect(page.locator("[data-name=engine]")).to_contain_text("engine.csv (illustrative)")


def test_a_table_is_pasted_and_edited_and_tolerances_are_given(page, address, runs):
    page.goto(address + "?page=new&problem=converter")
    page.locator("[data-name=engine]").get_by_role("button", name="Paste or edit").click()
    copied = "rpm\tNm\r\n800\t640\r\n1400\t900,5\r\n2100\t680\r\n2250\t0\r\n"
    paste(page, copied)
    page.get_by_label("row 2, column 2", exact=True).fill("655")
    page.get_by_placeholder("NAME = 1 %").fill("oil weight = 2 %")
    box(page, "algorithm").select_option("surrogate")
    box(page, "evaluations").fill("12")
    run = started(page, runs, "pasted")
    assert run.definition.parameters[0].value["torque"].tolist() == [655, 900.5, 680, 0]
    assert "oil_weight" in [item.name for item in run.definition.tolerances]


def test_a_run_again_keeps_its_files_and_algorithm(page, address, runs):
    opened(page, address + "?run=own")
    page.get_by_role("link", name="Run with these limits").click()
    expect(page.locator("input[name=matching_ratio]")).to_have_value("0.9..1.1")
    box(page, "matching_gear").select_option("false")
    run = started(page, runs, "again")
    assert run.definition.parameters[0].value.name == "engine_german.csv"
    assert json.loads((runs / "again" / "run.json").read_text())["algorithm"] == "nsga2"


def test_a_tie_says_what_it_equals_and_signs_show_as_they_are(page, address, runs):
    run = load(runs / "ties")
    tied = run.designs.drop(run.front.index).iloc[0]
    opened(page, address + f"?run=ties&design={tied.name}")
    expect(page.locator("#chosen")).to_contain_text(f"equals design {run.front.index[run.front['x'] == tied['x']][0]}")
    expect(page.locator("#lines .tick", has_text=re.compile("^a<.?b$"))).to_have_count(1)


def test_brushes_are_chips_and_the_report_has_them(page, address, runs):
    front = load(runs / "shaft").front
    query = '?run=shaft&tab=choose&method=targets&wishes={"targets:mass":"8"}&brushes={"mass":[[20,30]]}'
    opened(page, address + query)
    expect(page.locator("#ranked")).to_contain_text("No selected design reaches")
    design = int(page.locator("#design h2").inner_text().split()[1])
    assert 20 <= front.at[design, "mass"] <= 30
    report = Path(taken(page, "Report")).read_text(encoding="utf-8")
    assert all(words in report for words in ("20 to 30 kg", "<td>8 kg</td>", f"<h2>Design {design}"))
    most(page, "mass").fill("15")
    expect(page.locator(".counts")).to_contain_text("0 selected")
    page.get_by_role("button", name="mass 20 to 30 kg").click()
    expect(page.locator(".counts")).to_contain_text(f"{(front['mass'] <= 15).sum()} selected")


def test_a_double_click_clears_a_box_and_back_agrees_with_the_page(page, address):
    opened(page, address + "?run=shaft")
    expect(page.locator("#swept .js-plotly-plot")).to_have_count(1)
    (area := page.locator("#scatter .nsewdrag")).scroll_into_view_if_needed()
    x, y, width, height = area.bounding_box().values()
    page.mouse.move(x + 0.3 * width, y + 0.5 * height)
    page.mouse.down()
    page.mouse.move(x + 0.6 * width, y + 0.99 * height, steps=5)
    expect(page.locator("#scatter .outside").first).to_be_attached()  # before the server has heard of it
    page.mouse.up()
    expect(page.locator(".chips button")).to_have_count(2)
    page.wait_for_timeout(1500)
    x, y, width, height = area.bounding_box().values()
    page.mouse.dblclick(x + 0.8 * width, y + 0.2 * height, delay=30)
    expect(page.locator(".chips button")).to_have_count(0)

    page.evaluate("location.hash = 'design'")
    most(page, "mass").fill("10")
    expect(page).to_have_url(re.compile("limits="))
    page.go_back()
    expect(most(page, "mass")).to_have_value("")
    expect(page).not_to_have_url(re.compile("limits="))


def test_a_limit_comes_back_when_the_run_is_opened_again_until_it_is_reset(page, address, runs):
    opened(page, address + "?run=shaft")
    with page.expect_response("**/api/criteria"):
        most(page, "mass").fill("11")
    assert "mass <= 11 kg" in map(str, load(runs / "shaft").as_decided().definition.bounds)
    opened(page, address + "?run=shaft")
    expect(most(page, "mass")).to_have_value("11")
    with page.expect_response("**/api/criteria"):
        page.get_by_role("button", name="Reset", exact=True).click()
    assert not load(runs / "shaft").as_decided().data.is_judged_anew


def test_the_list_tells_the_truth_and_is_sent_once(page, address):
    page.goto(address)
    for name, words in {"spoilt": "damaged", "lost": "run.json is missing", "hurried": "cut short"}.items():
        expect(page.locator("tr", has=page.get_by_role("link", name=name, exact=True))).to_contain_text(words)
    with page.expect_response("**/api/runs*") as answer:
        page.get_by_placeholder("Search").fill("german 8200 0.9..")
    assert "rows" not in answer.value.json()
    expect(page.locator("tbody a")).to_have_text(["own"])

    page.goto(address + '?page=compare&runs=["shaft","spoilt","hopeless"]')
    expect(page.locator("#comparison .notes")).to_contain_text(re.compile("spoilt.* left out.*hopeless.* no feasible"))
    expect(page.locator("#comparison .js-plotly-plot")).to_have_count(2)


def test_a_run_is_noted_renamed_extended_and_archived(page, address, runs):
    page.goto(address)
    page.locator("tr", has_text="managed").get_by_role("button", name="Manage").click()
    page.get_by_label("Note").fill("for Friday")
    page.get_by_label("Name").fill("review")
    page.get_by_role("button", name="Rename").click()
    expect(page.locator("tr", has_text="review")).to_contain_text("for Friday")
    opened(page, address + "?run=review")
    page.get_by_role("button", name="Extend").click()
    expect(page.locator(".counts")).to_contain_text("400 designs")
    page.get_by_role("button", name="Archive").click()
    expect(page.get_by_role("button", name="Restore")).to_be_visible()
    page.goto(address)
    expect(page.locator("#listing")).to_contain_text("show 1 archived")
    expect(page.get_by_role("link", name="review")).to_have_count(0)


def test_a_failures_log_is_a_click_away_and_opening_runs_nothing(page, address):
    opened(page, address + "?run=fragile")
    expect(page.get_by_role("button", name="Sweep")).to_be_visible()
    page.locator("#failures summary").click()
    with page.expect_popup() as log:
        page.locator("#failures").get_by_role("link", name="log").first.click()
    expect(log.value.locator("body")).to_contain_text("AssertionError: bad mesh")


def test_results_are_imported(page, address, write):
    page.goto(address + "?page=import")
    page.locator("input[type=file]").set_input_files(write("rig.csv", "wall,mass,life\n3,4,900\n4,5,2100\n5,6,2000"))
    page.locator("select[name=mass]").select_option("min")
    page.locator("select[name=life]").select_option("max")
    page.get_by_role("button", name="Import").click()
    expect(page.locator(".counts")).to_contain_text("2 on the front")


def test_an_edited_script_is_loaded_again(page, address, runs):
    script = runs.parent / "shaft.py"
    script.write_text(script.read_text().replace('"torque", 900', '"torque", 750'))
    page.goto(address + "?page=new&problem=script:shaft")
    expect(box(page, "torque")).to_have_value("750")
