"""Real Chromium against a real server. The runs are small, because WebGL is slow without a screen."""

import json
import re
import shutil
import urllib.request
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import moocore
import pandas as pd
import pytest
from playwright.sync_api import expect
from support import INPUTS, SHAFT, wait_for

from drawbar import problems
from drawbar.optimizer import Choice, Minimize, Problem, Real, load, solve

pytestmark = pytest.mark.slow
MARKUP = '<img src="http://127.0.0.1:1/x" onerror="console.error(1)"></script><b>x</b>'


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    converter = problems.get("converter")
    solve(converter, 400, out=folder / "first")
    solve(converter.with_values(gear_efficiency=0.96), 300, out=folder / "second")
    solve(problems.get(SHAFT), 200, out=folder / "shaft")
    solve(problems.get(SHAFT).with_limits("mass <= 1"), 200, out=folder / "hopeless")
    odd = [Real("x", 0, 1), Choice("kind", [MARKUP, "plain"])]
    goals = [Minimize("a.b"), Minimize(MARKUP)]
    solve(Problem(MARKUP, lambda x, kind: {"a.b": x, MARKUP: 1 - x}, odd, objectives=goals), 80, out=folder / "odd")
    shutil.copytree(folder / "shaft", folder / "broken")
    (folder / "broken" / "run.json").write_text("{")
    return folder


@pytest.fixture(scope="module")
def address(runs, serving):
    with serving("dashboard", runs, "--script", SHAFT) as address:
        yield address


def view(page, key):
    return json.loads(parse_qs(urlsplit(page.evaluate("location.href")).query).get(key, ["null"])[0])


def expect_count(page, number, name):
    expect(page.locator(".counts > div", has_text=name)).to_have_text(f"{number:,} {name}")


def download(page, label):
    with page.expect_download() as waiting:
        page.get_by_role("link", name=label).click()
    waiting.value.save_as(path := Path(waiting.value.suggested_filename).resolve())
    return path


def test_list_then_click_a_design(page, address, runs):
    page.goto(address)
    expect(page.locator("tr", has_text="broken")).to_contain_text("run.json is damaged")
    page.get_by_role("link", name="first").click()
    expect_count(page, len(load(runs / "first").front), "on the front")
    expect(page.locator("#swept .js-plotly-plot")).to_have_count(1)  # the last stage; until then points are redrawn
    page.locator("#scatter .trace .point").nth(5).click(force=True)
    design = load(runs / "first").designs.loc[wait_for(lambda: view(page, "design"))]
    expect(page.locator("#design h2")).to_have_text(f"Design {design.name}")
    expect(page.locator("#design tr", has_text="pump speed ≤")).to_contain_text(f"{design['pump_speed']:.0f}")
    expect(page.locator("#figures .js-plotly-plot")).to_have_count(2)
    expect(page.locator("#swept .js-plotly-plot")).to_have_count(1)
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280


def test_brush_limit_reload_and_export(page, address, runs):
    designs = load(runs / "first").designs
    page.goto(address + "?run=first")
    page.locator("[data-name=diameter] input[placeholder='at most']").fill("380 mm")
    feasible = designs[designs["feasible"] & (designs["diameter"] <= 0.38)]
    goals = feasible[["efficiency", "stall_ratio", "diameter", "planet_speed", "mismatch"]] * [-1, -1, 1, 1, 1]
    front = feasible[moocore.is_nondominated(goals, keep_weakly=False)]
    expect_count(page, len(front), "on the front")
    page.wait_for_function("document.querySelector('#lines .js-plotly-plot')?.data[0]?.dimensions[2].values")
    page.wait_for_timeout(1000)

    for name, at in (("diameter", 2), ("mismatch", 4)):
        axis = page.locator("#lines .y-axis .axis-brush .background").nth(at)
        axis.scroll_into_view_if_needed()
        box = axis.bounding_box()
        page.mouse.move(middle := box["x"] + box["width"] / 2, box["y"] + 0.3 * box["height"])
        page.mouse.down()
        page.mouse.move(middle, box["y"] + 0.9 * box["height"], steps=4)
        page.mouse.up()
        ((low, high),) = wait_for(lambda name=name: (view(page, "brushes") or {}).get(name))
        front = front[front[name].between(low, high)]
    assert len(front) > 0
    expect_count(page, len(front), "selected")

    page.reload()
    expect_count(page, len(front), "selected")
    expect(page.locator("[data-name=diameter] input[placeholder='at most']")).to_have_value("380 mm")
    page.locator("#grid .ag-header-cell[col-id=mismatch]").click()
    expect(page.locator("#grid .ag-row[row-index='0'] [col-id=design]")).to_have_text(str(front["mismatch"].idxmin()))
    page.locator("#grid .ag-row[row-index='0'] [col-id=mismatch]").click()
    expect(page.locator("#chosen h3")).to_have_text(f"Design {front['mismatch'].idxmin()}")
    assert sorted(pd.read_csv(download(page, "Selection as CSV"))["design"]) == sorted(front.index)
    assert "diameter <= 0.38 m" in map(str, problems.get(download(page, "Study file")).definition.bounds)
    with page.expect_download() as picture:
        page.locator("#scatter").hover()
        page.locator("#scatter .modebar-btn").first.click()
    assert picture.value.path().read_bytes().startswith(b"\x89PNG")

    page.get_by_role("button", name="Clear brushes").click()
    page.get_by_role("button", name="Reset", exact=True).click()
    expect_count(page, len(load(runs / "first").front), "selected")


def test_objectives_sliders_and_a_concession(page, address, runs):
    page.goto(address + "?run=hopeless&tab=limits")
    expect(page.locator("#cause")).to_contain_text("No feasible design in 200")
    page.locator("#investigation tr", has_text="mass ≤ 1 kg").get_by_role("button", name="Allow").click()
    expect_count(page, load(runs / "hopeless").limits["gained"].iloc[-1], "feasible")

    page.goto(address + "?run=shaft")
    page.locator("[data-name=twist] .switch input").last.check()
    expect_count(page, 1, "on the front")
    page.locator("[data-name=mass] [role=slider]").last.press("PageDown")
    most, designs = float(wait_for(lambda: view(page, "limits"))["mass"][1]), load(runs / "shaft").designs
    expect_count(page, int((designs["feasible"] & (designs["mass"] <= most)).sum()), "feasible")
    page.locator("[data-name=mass] input[placeholder='at most']").fill("1,5")
    expect(page.locator("#counts")).to_contain_text("decimal point")


def test_choose_pin_and_report(page, address, runs):
    page.goto(address + "?run=second&tab=choose")
    page.locator("#wishes .field", has_text="stall ratio").locator("input").fill("1000")
    run = load(runs / "second")
    expect(page.locator("#ranked tbody tr").first).to_contain_text(f"{run.front['stall_ratio'].max():.4g}")
    page.locator("#ranked").get_by_role("button", name="Pin").first.click()
    page.locator("#pinned input").fill(MARKUP)
    (design,) = wait_for(lambda: MARKUP in run.pins.values() and run.pins)
    change = 100 * (run.designs.at[design, "diameter"] / run.baseline["diameter"] - 1)
    page.reload()
    expect(page.locator("#pinned input")).to_have_value(MARKUP)
    expect(page.locator("#pinned tr", has_text="diameter")).to_contain_text(f"{change:+.1f} %".replace("-", "−"))

    page.goto(download(page, "Report").as_uri())
    expect(page.locator("blockquote")).to_have_text(MARKUP)
    for words in ("Illustrative data", "Baseline: Load parabolas", "drawbar run converter --set gear_efficiency=0.96"):
        expect(page.locator("main")).to_contain_text(words)
    expect(page.locator("h2").first).to_contain_text(f"Design {design}")
    # Eight are of the front, the tolerances, the ranking, the convergence and the first page. Then two each of the
    # design and the baseline, but a bare converter's characteristic is the baseline's too.
    own = 3 if run.designs.at[design, "scheme"] == 0 else 4
    expect(page.locator(".js-plotly-plot")).to_have_count(8 + own)


def test_compare(page, address):
    page.goto(address + '?page=compare&runs=["first","second"]')
    expect(page.locator("tr", has_text="gear efficiency")).to_have_text(re.compile(r"0\.98.*0\.96"))
    expect(page.locator("#comparison .scatterlayer .trace")).to_have_count(4)


def test_start_a_run_with_an_upload_watch_it_and_stop_it(page, address, runs, write):
    page.goto(address + "?page=new&problem=converter")
    upload = page.locator("[data-name=engine] input[type=file]")
    upload.set_input_files({"name": "bad.csv", "mimeType": "text/csv", "buffer": b"rpm;Nm\n800;6OO"})
    expect(page.locator("[data-name=engine]")).to_contain_text('bad.csv, line 2: torque "6OO"')
    upload.set_input_files(write("huge.csv", bytes(21 * 2**20)))
    expect(page.locator("[data-name=engine]")).to_contain_text("huge.csv is too large")
    curve = b"rpm;Nm\n800;640\n1400;900,5\n2100;680\n2250;0"
    upload.set_input_files({"name": "..\\..\\my engine.csv", "mimeType": "text/csv", "buffer": curve})
    expect(page.locator("[data-name=engine]")).to_contain_text("my-engine.csv, 4 rows")
    page.locator("input[name=scheme]").fill("0,1")
    page.locator(".field", has_text=re.compile("^name$")).locator("input").fill("../live")
    page.locator(".field", has_text="evaluations").locator("input").fill("3000000")
    page.get_by_role("button", name="Start").click()

    expect(page.locator("#status")).to_contain_text("running")
    page.locator("[data-name=diameter] input[placeholder='at most']").fill("0.3")
    before = page.locator(".counts > div").first.inner_text()
    expect(page.locator(".counts > div").first).not_to_have_text(before)
    assert view(page, "limits")["diameter"][1] == "0.3"
    (other := page.context.browser.new_page()).goto(address + '?page=compare&runs=["live"]')
    expect(other.locator("#comparison")).to_contain_text("is still running")
    other.close()
    page.get_by_role("button", name="Stop").click()
    expect(page.locator("#status")).to_contain_text("interrupted")
    expect(page.get_by_role("button", name="Resume", exact=True)).to_be_visible()
    run = load(runs / "live")
    assert set(run.designs["scheme"]) == {0, 1}
    assert run.definition.parameters[0].value["torque"].max() == 900.5


def test_name_the_columns_of_an_upload(page, address, runs):
    page.goto(address + "?page=new&problem=converter")
    page.locator("[data-name=engine] input[type=file]").set_input_files(INPUTS / "engine_no_header.csv")
    for column, option in (("speed", "1"), ("torque", "2")):
        page.locator(f"[data-name='engine.{column}'] select").select_option(option)
    page.locator("[data-name='engine.torque'] input[placeholder^=unit]").fill("lbf*ft")
    expect(page.locator("#form-notes")).to_contain_text("976 N·m at 1500 rpm")
    page.locator(".field", has_text=re.compile("^name$")).locator("input").fill("named")
    page.locator(".field", has_text="evaluations").locator("input").fill("500")
    page.get_by_role("button", name="Start").click()
    expect(page.locator("#status")).to_contain_text("finished")
    expect(page.locator("#warnings")).to_contain_text("976 N·m at 1500 rpm")


def test_start_from_the_present_limits_and_brushes(page, address, runs):
    page.goto(address + '?run=shaft&limits={"stress":["","90"]}&brushes={"diameter":[[45,60]]}')
    expect(page.locator(".counts")).to_be_visible()
    page.get_by_role("link", name="Run with these limits").click()
    expect(page.locator("input[name=diameter]")).to_have_value("45..60")
    page.get_by_role("button", name="Start").click()
    expect(page.locator("#status")).to_contain_text("finished")
    definition = load(runs / page.locator("h1").inner_text()).definition
    assert (str(definition.bounds[0]), definition.variables[0].low) == ("stress <= 90 MPa", 45)


def test_the_forms_ranges_follow_its_parameters(page, address):
    page.goto(address + "?page=new&problem=gear-ratio")
    expect(page.locator("input[name=ratio]")).to_have_attribute("placeholder", re.compile(r"\.\."))
    page.locator("[data-name=ratios] input").fill("8, 12.5")
    expect(page.locator("input[name=ratio]")).to_have_attribute("placeholder", "8.0, 12.5")


def test_names_are_text_and_an_unlisted_script_is_not_run(page, address):
    page.goto(address + "?run=odd&z=x&colour=kind&design=oops")
    expect(page.locator("#status")).to_contain_text(MARKUP)
    expect(page.locator("#figures")).to_contain_text("give its script with --script")
    expect(page.locator("#grid .ag-row[row-index='0'] [col-id='a.b']")).to_have_text(re.compile(r"\d"))
    page.goto(download(page, "Report").as_uri())
    expect(page.locator("h1")).to_contain_text(MARKUP)


def test_demo(serving):
    with serving("demo") as address:
        assert b"Drawbar" in urllib.request.urlopen(address).read()
        assert load("runs/demo-converter").status == "finished"
        wait_for(lambda: len(list(Path("runs").glob("*/run.json"))) > 1)
