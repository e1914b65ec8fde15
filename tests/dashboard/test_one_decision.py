"""The page, the commands and the report read and write one stored decision."""

import html
import json
import random
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm
from support import SHAFT

from drawbar.dashboard.app import create_app
from drawbar.dashboard.review import with_decision
from drawbar.dashboard.run_cache import RunCache
from drawbar.dashboard.view import View, link
from drawbar.optimizer import Limit, Maximize, Output, Problem, Real, limit_prices, load, solve
from drawbar.optimizer.decisions import decision
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions
from drawbar.optimizer.robust.monte_carlo import rate_text

RUN = "runs/shaft"


@pytest.fixture
def cache(shaft):
    solve(shaft.with_tolerances(diameter="0.5 mm"), 400, out=RUN)
    return RunCache(Path("runs"), [SHAFT])


@pytest.fixture
def client(cache):
    return create_app(cache).server.test_client()


def text_of(page):
    record = page.partition("<main")[2].partition("new-page")[0].replace("<wbr>", "")
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", record)).split())


def exported(drawbar):
    drawbar("export", RUN, "r.html", "--script", SHAFT)
    return text_of(Path("r.html").read_text(encoding="utf-8"))


def opened(cache):
    """The review that the page shows when the run is opened afresh."""
    return cache.review(with_decision(cache.open("shaft"), View(run="shaft")), exact=True)


def set_on_the_page(client, **view):
    assert client.post("/api/criteria", json={"view": link(run="shaft", **view)[2:]}).json == {}


def stress(diameter):
    return 16 * 900e3 / (np.pi * diameter**3)


def test_a_limit_that_the_pinned_design_breaks(drawbar, cache, client):
    design = int(load(RUN).front.index[0])
    client.post("/api/pin", json={"run": "shaft", "design": design, "pinned": True})
    drawbar("verify", RUN), drawbar("prices", RUN)
    set_on_the_page(client, limits={"stress": ("", "20")})
    page = exported(drawbar)
    assert f"Design {design} breaks stress ≤ 20 MPa" in page and " 0 % of builds" in page and "eased to" not in page
    assert f"{load(RUN).designs.at[design, 'diameter']:.6g} mm" in page


def test_the_command_takes_the_tolerances_that_were_given_on_the_page(drawbar, cache):
    run = opened(cache).run
    problem = cache.loader.of_run(run).with_tolerances(defaults=False, torque="30 %")
    design = run.pin(int(run.designs["stress"][run.designs["feasible"]].idxmax()))
    study = decision.verify(run, problem, design, 4096, 1, ExecutionOptions())
    said = json.loads(drawbar("verify", RUN, "--json").out)
    assert (said["tolerances"], said["designs"][0]["pass_rate"]) == ({"torque": "±30 %"}, study.pass_rate)


def test_with_targets_and_no_pin_the_report_takes_the_leader(drawbar, client):
    set_on_the_page(client, method="targets", wishes={"targets:mass": "9", "targets:twist": "1.2"})
    assert f"Design {load(RUN).rank(targets={'mass': 9, 'twist': 1.2}).index[0]} " in exported(drawbar)


def test_prices_leave_out_what_cannot_be_eased():
    outputs = [Output("reserve", possible=(0, 1)), Output("power")]
    problem = Problem(
        "p",
        lambda x: {"reserve": 1 - x, "power": x},
        [Real("x", 0, 2)],
        outputs=outputs,
        objectives=[Maximize("power")],
        constraints=[Limit("reserve", min=0)],
    )
    assert limit_prices(problem, {"x": 1}).empty
    assert limit_prices(problem.with_limits("reserve >= 0.5"), {"x": 0.5})["power"].tolist() == approx([0.05], abs=1e-3)


def test_a_run_folder_is_enough_on_another_computer(drawbar, write, monkeypatch, tmp_path):
    write("project/laws.py", "def sag(depth, stiffness):\n    return 1e4 / (stiffness * depth**3)")
    write("project/data/steels.csv", "steel,stiffness\nA,1\nB,2"), write("project/diary.txt", "private")
    script = """from pathlib import Path
from laws import sag
from drawbar.optimizer import *
def model(depth, steel_stiffness): return {"sag": sag(depth, steel_stiffness), "mass": depth * steel_stiffness}
steel = Catalogue("steel", Path(__file__).parent / "data/steels.csv")
problem = Problem("beam", model, [Real("depth", 5, 20), steel], objectives=[Minimize("sag"), Minimize("mass")])"""
    drawbar("run", write("project/beam.py", script), "--evaluations", 100, "--out", "run")
    shutil.rmtree("project"), shutil.move("run", "colleague")
    kept = {path.relative_to("colleague/source").as_posix() for path in Path("colleague/source").rglob("*.*")}
    assert kept == {"beam.py", "laws.py", "data/steels.csv"}
    sheet = json.loads(drawbar("evaluate", "colleague", "--set", "depth=10", "--set", "steel=B", "--json").out)
    assert sheet["sag"] == approx(5)
    assert tmp_path.name not in Path("colleague/run.json").read_text(encoding="utf-8")


@pytest.mark.parametrize("seed", range(4))
def test_after_any_sequence_of_actions_all_three_agree(drawbar, cache, client, seed):
    rng, limit, tolerance = random.Random(seed), 120.0, 0.5
    for _ in range(7):
        action = rng.choice(["pin", "limit", "limit by command", "round", "edit", "price", "verify"])
        is_feasible = stress(opened(cache).data.design(opened(cache).design)["diameter"]) <= limit
        if action == "pin":
            pin = {"run": "shaft", "design": rng.randrange(400), "pinned": True}
            assert "refusal" not in client.post("/api/pin", json=pin).json
        elif action == "limit":
            limit = rng.choice([20.0, 45.0, 120.0])
            set_on_the_page(client, limits={"stress": ("", str(limit))})
        elif action == "limit by command":
            limit = rng.choice([30.0, 90.0])
            drawbar("verify", RUN, "--design", opened(cache).design, "--limit", f"stress<={limit}")
        elif action == "edit":
            diameter = rng.randrange(30, 70)
            drawbar(
                "evaluate", RUN, "--set", f"diameter={diameter}", "--pin", status=0 if stress(diameter) <= limit else 3
            )
        elif action == "verify":
            tolerance = rng.choice([1.0, 6.0])
            drawbar("verify", RUN, "--design", opened(cache).design, "--tolerance", f"diameter={tolerance}")
        elif is_feasible:
            drawbar("round", RUN, "--step", "diameter=2") if action == "round" else drawbar("prices", RUN)

        review, report = opened(cache), exported(drawbar)
        row = review.data.design(review.design)
        assert report == text_of(client.get("/download/report?run=shaft").text)
        assert [bound.value for bound in review.run.definition.bounds] == [limit]
        assert json.loads(drawbar("compare", RUN, "--json").out)["designs"].keys() == {f"shaft#{review.design}"}
        assert f"Design {review.design} " in report and f"{row['diameter']:.6g} mm" in report
        assert (f"Design {review.design} breaks" in report) == (stress(row["diameter"]) > limit)

        least = (16 * 900e3 / (np.pi * limit)) ** (1 / 3)
        rate = float(re.search(r"([\d.]+) % of builds meet", report)[1]) / 100
        assert rate == approx(norm.cdf(3 * (row["diameter"] - least) / tolerance), abs=0.005)
        if study := decision.stored_decision(review.run, review.design).study:
            assert f"{rate_text(study.pass_rate)} of builds meet" in report
