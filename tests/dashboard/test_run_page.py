"""In a real browser: the first screen of a run, the keyboard, and what must survive a reload or a second tab."""

import json
import re
from pathlib import Path

import pytest
from browsing import most, opened, taken
from playwright.sync_api import expect
from support import SHAFT, wait_for

from drawbar import problems
from drawbar.dashboard import write_report
from drawbar.optimizer import load, solve
from drawbar.optimizer.decisions.decision import keep_criteria

pytestmark = pytest.mark.slow
ENGINE = "rpm,Nm\n800,640\n1400,{}\n2100,680\n2250,0"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("work") / "runs"
    shaft, converter = problems.get(SHAFT), problems.get("converter")
    for name in ("shaft", "pinned", "renamed", "noted", "spoilt", "study/heavy"):
        solve(shaft, 200, out=folder / name)
    next((folder / "spoilt" / "designs").iterdir()).write_bytes(b"spoilt")
    solve(problems.get("powertrain"), 2000, out=folder / "gears")
    solve(problems.get("gear-ratio"), 300, out=folder / "reducer")
    solve(problems.get("tractor"), 600, out=folder / "tractor")
    for name, peak, power in (("a", 900, "5 kW"), ("b", 950, "15 kW"), ("c", 900, "25 kW")):
        (file := folder.parent / name / "engine.csv").parent.mkdir()
        file.write_text(ENGINE.format(peak))
        own = converter.with_values(engine=file, pump_power=power).with_tolerances(oil_weight=f"{peak / 500} %")
        solve(own, 200, out=folder / name)
    return folder


@pytest.fixture(scope="module")
def address(runs, serving):
    with serving("dashboard", runs, "--script", SHAFT) as address:
        yield address


def drawn(page, address):
    opened(page, address)
    expect(page.locator("#swept .js-plotly-plot")).to_have_count(1)


def test_a_laptop_shows_the_front_the_families_and_the_gain_without_scrolling(page, address):
    page.set_viewport_size({"width": 1366, "height": 768})
    drawn(page, address + "?run=gears")
    expect(page.locator("#gain")).to_contain_text("90 %")
    expect(page.locator("#scatter .legend")).to_contain_text("baseline")
    for part in ("#scatter", "#families", "#gain"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)
    assert "hypervolume" not in page.locator("main").inner_text()

    families = page.locator("#families tbody tr")
    families.first.hover()
    expect(page.locator("#scatter .trace.dim")).to_have_count(families.count() - 1)


def test_the_reports_families_have_their_colours_and_bars(page, runs):
    write_report(load(runs / "shaft"), "report.html")
    page.goto(Path("report.html").resolve().as_uri())
    assert len({bar.bounding_box()["width"] for bar in page.locator(".opening .bar i").all()}) > 1
    expect(page.locator(".opening .swatch").first).to_have_css("background-color", "rgb(0, 114, 178)")


def test_the_reports_first_page_fits_on_a4(page, runs):
    write_report(load(runs / "gears"), "gears.html")
    page.emulate_media(media="print")
    page.goto(Path("gears.html").absolute().as_uri())
    foot = page.locator(".signatures").bounding_box()
    assert foot["y"] + foot["height"] < (297 - 2 * 12) * 96 / 25.4


def test_the_legend_hides_nothing_that_a_box_would_select(page, address):
    drawn(page, address + "?run=shaft&colour=material")
    points = page.locator("#scatter .scatterlayer .point").count()
    page.locator("#scatter .legendtoggle").first.click()
    page.wait_for_timeout(1000)
    assert page.locator("#scatter .scatterlayer .point").count() == points


def test_tabs_rows_and_sliders_work_by_keyboard(page, address):
    drawn(page, address + "?run=shaft")
    expect(page.get_by_role("slider", name="mass [kg], at most")).to_have_count(1)
    cell = page.locator("#grid .ag-row[row-index='3'] [col-id=design]")
    cell.press("Enter")
    expect(page.locator("#chosen h3")).to_have_text(f"Design {cell.inner_text()}")
    page.get_by_role("tab", name="Explore").press("ArrowRight")
    expect(page.locator("#investigation table").first).to_be_visible()


def test_a_limit_with_a_unit_moves_its_slider_there(page, address):
    drawn(page, address + "?run=a")
    most(page, "diameter").fill("400 mm")
    expect(page.get_by_role("slider", name="diameter [m], at most")).to_have_attribute("aria-valuenow", "0.4")


def test_a_reload_with_an_invalid_limit_recovers(page, address):
    page.goto(address + '?run=shaft&limits={"mass":["","heavy"]}')
    expect(page.locator("#counts")).to_contain_text("heavy")
    most(page, "mass").fill("30")
    expect(page.locator("#grid .ag-row[row-index='0'] [col-id=mass]")).to_have_text(re.compile(r"\d"))


def test_the_card_says_why_its_design_is_open(page, address, runs):
    run = load(runs / "pinned")
    heaviest = int(run.front["mass"].idxmax())
    run.pin(heaviest)
    opened(page, address + "?run=pinned")
    expect(page.locator("#chosen h3")).to_have_text(f"Design {heaviest}")
    expect(page.locator("#chosen")).not_to_contain_text("balanced")
    opened(page, address + f'?run=shaft&design={heaviest}&brushes={{"mass":[[0,10]]}}')
    expect(page.locator("#chosen")).to_contain_text("selection")


def test_a_refused_note_holds_up_no_other(page, address, runs):
    for name in ("renamed", "noted"):
        load(runs / name).pin(3)
    drawn(page, address + "?run=renamed&tab=choose")
    page.route("**/api/state*", lambda route: route.fulfill(json={}))
    (runs / "renamed").rename(runs / "elsewhere")
    page.locator("#pinned input").fill("lost")
    expect(page.locator(".toast.bad")).to_contain_text('"lost" is not saved')
    opened(page, address + "?run=noted&tab=choose")
    page.locator("#pinned input").fill("kept")
    wait_for(lambda: page.wait_for_timeout(50) or load(runs / "noted").pins == {3: "kept"})
    page.faults.clear()  # the refusal


def test_a_case_is_renamed_within_its_folder(page, address, runs):
    opened(page, address + "?run=study/heavy")
    page.locator("#this-run").get_by_label("Name").fill("study/loaded")
    page.locator("#this-run").get_by_role("button", name="Rename").click()
    expect(page.locator("h1")).to_have_text("study/loaded")
    expect(page.locator("#swept .js-plotly-plot")).to_have_count(1)
    assert (runs / "study" / "loaded" / "run.json").exists()


def test_a_damaged_run_takes_the_total_that_it_suggests(page, address, runs):
    page.goto(address)
    page.locator("tr", has_text="spoilt").get_by_role("button", name="Manage").click()
    with page.expect_response("**/api/resume") as answer:
        page.get_by_role("button", name="Resume").click()
    assert answer.value.ok
    wait_for(lambda: "200 designs" in (runs / "uploads" / "spoilt.log").read_text(encoding="utf-8"))
    opened(page, address + "?run=spoilt")
    expect(page.locator("#status")).to_contain_text("finished")
    expect(page.locator(".counts")).to_contain_text("200 designs")
    expect(page.locator("#swept .js-plotly-plot")).to_have_count(1)


def test_compare_tells_files_of_one_name_apart_and_has_tolerances_and_a_report(page, address):
    page.goto(address + "?page=compare&runs=" + json.dumps(["a", "b", "c"]))
    expect(page.locator("tr", has_text="engine.csv").first).to_have_text(
        re.compile("contents 1.*contents 2.*contents 1")
    )
    expect(page.locator("tr", has_text="tolerance of oil")).to_have_text(re.compile(r"1\.8.*1\.9.*1\.8"))
    page.goto(address + '?page=compare&runs=["gears"]')
    assert "90 %" in taken(page, "Report").read_text(encoding="utf-8")


def test_compare_draws_each_run_under_its_decided_limits(page, address, runs, shaft):
    run = solve(shaft.with_limits("stress <= 1"), 200, out=runs / "eased")
    keep_criteria(run.with_limits("stress <= 150"))
    page.goto(address + '?page=compare&runs=["eased"]')
    expect(page.locator("#comparison")).to_contain_text("Fronts")
    expect(page.locator("#comparison")).not_to_contain_text("no feasible design")


def test_a_search_matches_whole_numbers_and_outlives_back(page, address):
    page.goto(address)
    page.get_by_placeholder("Search").fill("pump power 5 kW")
    expect(page.locator("tbody a")).to_have_text(["a"])
    page.locator("tbody a").click()
    page.go_back()
    expect(page.locator("tbody a")).to_have_text(["a"])


def test_a_logarithmic_sweep_has_whole_numbers_on_its_axis(page, address):
    drawn(page, address + "?run=reducer&sweep=ratio")
    ticks = [float(text) for text in page.locator("#swept .xtick").all_text_contents() if text][:4]
    assert len(ticks) == 4 and ticks == sorted(set(ticks))


def test_a_sweep_that_hardly_changes_the_mass_has_plain_numbers_on_its_axes(page, address):
    drawn(page, address + "?run=tractor")
    ticks = page.locator("#swept g[class*=tick]").all_text_contents()
    assert any(re.fullmatch(r"1\d,\d{3}", text) for text in ticks)
    assert [text for text in ticks if "×" in text] == []


def test_the_last_designs_gain_is_hidden_until_the_next_ones_is_known(page, address):
    drawn(page, address + "?run=gears")
    headline, held = page.locator("#gain .headline"), []
    before = headline.inner_text()
    page.route(re.compile("_dash-update-component"), lambda route: hold(route, held, "gain.children"))
    page.locator("#families button").last.click()
    expect(headline).to_be_hidden()
    wait_for(lambda: page.wait_for_timeout(50) or held)[0].continue_()
    expect(headline).to_be_visible()
    assert headline.inner_text() != before


def hold(route, held, output):
    if output in route.request.post_data_json["output"]:
        held.append(route)
    else:
        route.continue_()
