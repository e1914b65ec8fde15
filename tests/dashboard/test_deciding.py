"""From the open design to one that can be built, in a real browser."""

import pytest
from playwright.sync_api import expect
from support import SHAFT, wait_for

from drawbar import problems
from drawbar.optimizer import Minimize, load, solve

pytestmark = pytest.mark.slow
SLOW = """
import time
from drawbar.optimizer import Limit, Minimize, Problem, Real

def model(x):
    time.sleep(0.02)
    return {"a": x}

problem = Problem("slow", model, [Real("x", 0, 2, tolerance=0.1)], objectives=[Minimize("a")],
                  constraints=[Limit("a", min=1)], vectorized=False)
"""


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    lightest = problems.get(SHAFT).with_values(material="steel").with_objectives(Minimize("mass"))
    solve(lightest, 2500, out=folder / "shaft")
    (folder / "slow.py").write_text(SLOW)
    solve(problems.get(folder / "slow.py"), 20, out=folder / "slow")
    return folder


@pytest.fixture(scope="module")
def address(runs, serving):
    with serving("dashboard", runs, "--script", SHAFT, "--script", runs / "slow.py") as address:
        yield address


def press(page, label):
    page.locator(".deciding").get_by_role("button", name=label).click()


def test_round_check_price_edit_and_search(page, address, runs):
    # The shaft's figures follow from 16 T / (π d³).
    page.goto(address + "?run=shaft")
    page.get_by_label("Steps for the drawing").fill("diameter = 0.5")
    press(page, "Round and pin")
    expect(page.locator("#design h2")).to_have_text("Design E1")

    page.locator(".deciding textarea").fill("diameter = 0.3 kg")
    press(page, "Check the tolerances")
    expect(page.locator("#task-message")).to_contain_text("cannot be converted to mm")
    page.locator(".deciding textarea").fill("diameter = 0.3 mm\ntorque = 10 %")
    press(page, "Check the tolerances")
    expect(page.locator("#decided .js-plotly-plot")).to_have_count(2)
    expect(page.locator("#decided .js-plotly-plot").last).not_to_contain_text("mass")  # it has no limit to fail
    assert load(runs / "shaft").studies["E1"].pass_rate == pytest.approx(0.799, abs=0.004)

    press(page, "Price the limits")
    expect(page.locator("#decided")).to_contain_text("3.1 %")

    page.get_by_label("Your own values").fill("diameter = 3.5 cm")
    press(page, "Edit and pin")
    expect(page.locator("#design h2")).to_have_text("Design E2")

    page.locator(".deciding").get_by_role("button", name="Search for that front").dblclick()
    name = page.locator("#task-message a").inner_text()
    wait_for(lambda: (runs / name / "run.json").exists() and load(runs / name).status == "finished")
    assert load(runs / name).front["diameter"].item() == pytest.approx(34.558, abs=0.05)
    assert len(list(runs.glob("*/run.json"))) == 3


def test_long_work_shows_progress_and_stops(page, address, runs):
    page.goto(address + "?run=slow")
    press(page, "Check the tolerances")
    expect(page.locator("#task-doing")).to_have_text("Sampling builds")
    page.reload()
    expect(page.locator("#task-doing")).to_have_text("Sampling builds")
    press(page, "Stop")
    expect(page.locator("#task-message")).to_have_text("Stopped. Nothing was stored.")
    assert load(runs / "slow").studies == {}
