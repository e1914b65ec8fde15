"""In a real browser: a form runs the data that it shows, and its advice can be followed."""

import itertools
import re
import shutil

import pandas as pd
import pytest
from browsing import box, opened, paste, started, taken
from playwright.sync_api import expect
from support import INPUTS, SHAFT

from drawbar import problems
from drawbar.optimizer import load, solve

pytestmark = pytest.mark.slow
CONVERTER = "?page=new&problem=converter"
RIG = "Test,wall,mass,life,bench\n7,3,4,900,2\n8,4,5,2100,2\n9,5,6,2600,1"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("work") / "runs"
    solve(problems.get("traction"), 400, until="settled", time_limit=120, out=folder / "patient")
    solve(problems.get("cvt").with_values(layout="IG2"), 4000, out=folder / "cvt")
    shutil.copy(SHAFT, folder.parent / "shaft.py")
    return folder


@pytest.fixture(scope="module")
def address(runs, serving):
    with serving("dashboard", runs, "--script", runs.parent / "shaft.py") as address:
        yield address


def engine(page):
    return page.locator("[data-name=engine]")


def torques(page, runs, name):
    box(page, "evaluations").fill("50")
    return started(page, runs, name).definition.parameters[0].value["torque"].tolist()


def test_the_cells_of_a_refused_upload_are_its_own(page, address, runs, write):
    page.goto(address + CONVERTER)
    engine(page).locator("input[type=file]").set_input_files(
        write("my.csv", "rpm;Nm\n800;6OO\n1400;900\n2100;680\n2250;0")
    )
    expect(engine(page)).to_contain_text('line 2: torque "6OO"')
    engine(page).get_by_role("button", name="Paste or edit").click()
    expect(cell := page.get_by_label("row 2, column 2", exact=True)).to_have_value("6OO")
    cell.fill("600")
    assert torques(page, runs, "mended") == [600, 900, 680, 0]


def test_a_pasted_table_forgets_the_last_ones_units(page, address, runs):
    page.goto(address + CONVERTER)
    engine(page).locator("input[type=file]").set_input_files(INPUTS / "engine_no_header.csv")
    for column, option in (("speed", "1"), ("torque", "2")):
        page.locator(f"[data-name='engine.{column}'] select").select_option(option)
    page.locator("[data-name='engine.torque'] input[placeholder^=unit]").fill("kgf*m")
    engine(page).get_by_role("button", name="Paste or edit").click()
    paste(page, "rpm\tNm\n800\t640\n1400\t900\n2100\t680\n2250\t0\n")
    assert torques(page, runs, "pasted") == [640, 900, 680, 0]


def test_start_waits_for_a_slow_upload(page, address, runs, write):
    page.goto(address + CONVERTER)
    box(page, "evaluations").fill("50")
    box(page, "name").fill("slow")
    held = []
    page.route("**/api/upload*", lambda route: held.append(route))
    engine(page).locator("input[type=file]").set_input_files(
        write("my.csv", "rpm;Nm\n800;610\n1400;900\n2100;680\n2250;0")
    )
    page.get_by_role("button", name="Start").click()
    page.wait_for_timeout(3000)
    held[0].continue_()
    expect(page.locator("#status")).to_contain_text("finished")
    assert load(runs / "slow").definition.parameters[0].value["torque"][0] == 610


def test_an_import_keeps_its_cells_its_variables_and_its_names(page, address, runs, write):
    page.goto(address + "?page=import")
    page.locator("input[type=file]").set_input_files(write("rig.csv", RIG))
    for name, role in {"mass": "min", "life": "max", "bench": "skip"}.items():
        page.locator(f"select[name={name}]").select_option(role)
    page.get_by_role("button", name="Paste or edit").click()
    expect(page.get_by_label("row 3, column 4", exact=True)).to_have_value("2100")
    page.locator("textarea").fill("wall <= 3.5")
    box(page, "name").fill("rig")
    page.get_by_role("button", name="Import").click()
    expect(page.locator("#chosen h3")).to_contain_text("7")
    run = load(runs / "rig")
    assert run.definition.variable_names == ["wall"] and "bench" not in run.designs


def test_a_run_again_keeps_its_time_limit_and_its_ending(page, address):
    opened(page, address + "?run=patient")
    page.get_by_role("link", name="Run with these limits").click()
    expect(box(page, "time limit")).to_have_value(re.compile("^(120|2 min)"))
    expect(box(page, "evaluations")).to_have_value("settled")


def test_start_comes_back_after_a_lost_connection(page, address):
    page.goto(address + CONVERTER)
    expect(page.locator("#form-limits")).not_to_be_empty()
    page.context.set_offline(True)
    page.get_by_role("button", name="Start").click()
    expect(page.locator(".toast.lost")).to_be_visible()
    page.context.set_offline(False)
    expect(page.locator(".toast.lost")).to_have_count(0)
    expect(page.get_by_role("button", name="Start")).to_be_enabled()
    page.faults.clear()  # the requests that failed


def test_a_broken_script_leaves_the_built_in_problems(page, address, runs):
    script = runs.parent / "shaft.py"
    script.write_text("def (")
    try:
        page.goto(address + CONVERTER)
        expect(page.locator(".notes").first).to_contain_text("shaft.py")
        expect(page.get_by_role("button", name="Start")).to_be_visible()
    finally:
        shutil.copy(SHAFT, script)


def test_a_cvt_design_is_typed(page, address, runs):
    page.goto(address + "?page=new&problem=powertrain")
    box(page, "transmission").select_option("cvt")
    page.locator("input[name=cvt_design]").fill(f"cvt#{load(runs / 'cvt').front.index[0]}")
    box(page, "evaluations").fill("20")
    assert "IG2" in str(
        {item.name: item for item in started(page, runs, "own-cvt").definition.parameters}["cvt_design"]
    )


def test_what_the_hints_offer_is_accepted_and_one_form_has_one_address(page, address, runs):
    page.goto(address + "?page=new")
    box(page, "evaluations").fill("1,000")
    box(page, "time limit").fill("none")
    page.goto(address + CONVERTER)
    expect(box(page, "evaluations")).to_have_value("1,000")
    assert len(started(page, runs, "hinted").designs) == 1000


def test_no_advice_is_for_the_command_line(page, address, write):
    page.goto(address + CONVERTER)
    engine(page).locator("input[type=file]").set_input_files(write("odd.csv", "a;b\n800;610\n1400;900\n2100;680"))
    expect(engine(page).locator(".fault").first).to_be_visible()
    assert not re.search("--set|with_tolerances", page.locator("main").inner_text())


def test_a_run_is_started_pinned_and_reported_without_a_mouse(page, address, runs, write):
    def tab_to(control):
        expect(control).to_be_attached()
        while not control.evaluate("element => element === document.activeElement"):
            page.keyboard.press("Tab")
            assert next(presses) < 400, "The keyboard does not reach it."

    presses = itertools.count()
    page.goto(address + CONVERTER)
    tab_to(engine(page).locator("input[type=file]"))
    with page.expect_file_chooser() as choosing:
        page.keyboard.press("Space")
    choosing.value.set_files(write("own.csv", "rpm,Nm\n800,610\n1400,905\n2100,680\n2250,0"))
    for name, text in (("name", "keys"), ("evaluations", "400")):
        tab_to(box(page, name))
        page.keyboard.type(text)
    tab_to(page.get_by_role("button", name="Start"))
    page.keyboard.press("Enter")
    expect(page.locator("#status")).to_contain_text("finished")
    expect(page.locator("#swept .js-plotly-plot")).to_have_count(1)
    tab_to(page.locator("#chosen [data-pin]"))
    page.keyboard.press("Enter")
    expect(page.locator("#chosen [data-pin]")).to_have_text("Unpin")
    with page.expect_download() as waiting:
        page.get_by_role("link", name="Report").press("Enter")
    run = load(runs / "keys")
    assert (len(run.designs), run.definition.parameters[0].value["torque"].max()) == (400, 905)
    assert f"Design {next(iter(run.pins))}" in waiting.value.path().read_text(encoding="utf-8")


def test_a_dozer_is_picked_and_its_tables_are_taken_to_excel(page, address, runs):
    page.goto(address + "?page=new&problem=work-cycle")
    page.get_by_role("link", name="dozer").click()
    expect(box(page, "mass")).to_have_value("20000")
    box(page, "evaluations").fill("1500")
    run = started(page, runs, "dozer")
    page.locator("#chosen [data-pin]").click()
    expect(page.locator("#chosen [data-pin]")).to_have_text("Unpin")
    phases = pd.read_excel(taken(page, "These tables for Excel"), engine="openpyxl")
    assert phases["time [s]"].sum() == pytest.approx(run.designs.at[next(iter(run.pins)), "cycle_time"], abs=0.03)
