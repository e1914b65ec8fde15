"""In a real browser: the tutorial's tractor is entered once, and gives what the commands give."""

import re

import pytest
from browsing import box, started
from playwright.sync_api import expect
from support import ROOT

from drawbar import problems
from drawbar.optimizer import calibrate, solve

pytestmark = pytest.mark.slow
TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
FILES = dict(re.findall(r"^```\w+ (\S+)\n(.*?)^```", TUTORIAL, re.MULTILINE | re.DOTALL))
TYPED = {
    "name": "T130",
    "hours": "800",
    "log columns": "fuel = Diesel [L/h]",
    "rated_speed": "2100",
    "tractor_mass": "7.5 t",
    "rear_mass": "4.5 t",
    "wheelbase": "2.8 m",
    "front_tyre_width": "0.54 m",
    "front_tyre_diameter": "1.46 m",
    "rear_tyre_width": "0.65 m",
    "rear_tyre_diameter": "1.91 m",
    "gear_speeds": "2.6, 3.4, 4.4, 5.7, 7.3, 9.5, 12.3, 16, 20.7, 26.8, 34.7, 45",
    "front_ballast": "900 kg",
    "rear_ballast": "1200 kg",
}


def test_a_machine_with_its_log_and_tests_starts_a_run_whose_inputs_are_kept(page, serving, write, tmp_path):
    files = {name: write(name, text) for name, text in FILES.items()}
    write("log.csv", FILES["log.csv"].replace("fuel", "Diesel"))
    (runs := tmp_path / "runs").mkdir()
    with serving("dashboard", runs) as address:
        page.goto(address + "?page=machines")
        page.get_by_role("link", name="New machine").click()
        for name, text in (TYPED | {"tractor_mass": "7.5 m"}).items():
            box(page, name).fill(text)
        for name, file in {"engine": "engine.csv", "log": "log.csv", "tests": "track.csv"}.items():
            page.locator(f"[data-name={name}] input[type=file]").set_input_files(files[file])
            expect(page.locator(f"[data-name={name}]")).to_contain_text(file)
        page.get_by_role("button", name="Save").click()
        expect(page.locator("#save-notes")).to_contain_text("7.5 m")
        expect(page.locator("#save-notes")).not_to_contain_text("machine.toml")
        box(page, "tractor_mass").fill("7.5 t")
        box(page, "gear_speeds").fill("2,6, 13,4, 45")
        page.get_by_role("button", name="Save").click()
        expect(page.locator("#save-notes")).to_contain_text('"2,6" could be one number or two')
        box(page, "gear_speeds").fill(TYPED["gear_speeds"])
        page.get_by_role("button", name="Save").click()
        expect(page.locator("main")).to_contain_text("replay of it", timeout=90_000)

        page.get_by_role("link", name="New powertrain run").click()
        expect(page.locator("#form-variables")).to_contain_text("2.6, 3.4, 4.4")
        expect(page.locator("#form-variables input[placeholder='16']")).to_have_count(0)
        box(page, "evaluations").fill("1000")
        run = started(page, runs, "own")
        expect(page.locator("#gain")).to_contain_text("T130")
        values = {item.name: item.value for item in run.definition.parameters}
        fit = calibrate(problems.get("powertrain").with_values(machine="t130.toml"), "track.csv")
        assert values["gearbox_efficiency"] == pytest.approx(fit.values["gearbox_efficiency"], rel=1e-4)
        assert (values["tractor_mass"], run.baseline["gears"]) == (7500, 12)
        assert run.baseline["hours"] == pytest.approx(800, rel=1e-3)

        page.get_by_label("Keep its inputs as the machine").fill("copy")
        page.get_by_role("button", name="Keep").click()
        expect(box(page, "tractor_mass")).to_have_value(re.compile("^7500"))

        page.goto(address + "?page=new&problem=powertrain&machine=T130")
        box(page, "transmission").select_option("cvt")
        box(page, "evaluations").fill("100")
        started(page, runs, "stepless")
        page.goto(address + "?page=new&run=stepless")
        assert started(page, runs, "again").baseline["fuel"] == pytest.approx(run.baseline["fuel"], rel=1e-6)
        page.goto("about:blank")
    copy = problems.get("powertrain").with_values(machine=runs / "machines" / "copy" / "machine.toml")
    assert solve(copy, 10).baseline["fuel"] == pytest.approx(run.baseline["fuel"], rel=1e-6)
