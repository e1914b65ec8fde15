import json
from pathlib import Path

import pytest

from drawbar import problems
from drawbar.dashboard.app import create_app
from drawbar.dashboard.jobs import Jobs
from drawbar.dashboard.pages.forms import Form
from drawbar.dashboard.pages.new_form import brushed_limits, read_form, starting_point
from drawbar.dashboard.panels import PANELS
from drawbar.dashboard.run_cache import RunCache
from drawbar.dashboard.server import guarded
from drawbar.dashboard.view import View
from drawbar.optimizer import InputError, load, solve
from drawbar.optimizer.analysis import run_data


@pytest.fixture
def run_cache(shaft):
    solve(shaft, 100, out="runs/inside")
    solve(shaft, 100, out="outside")
    return RunCache(Path("runs"))


@pytest.fixture
def client(run_cache):
    return guarded(create_app(run_cache).server, "127.0.0.1").test_client()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "127.0.0.1:8050"}, 200),
        ({"Host": "localhost:8050", "Origin": "http://localhost:8050"}, 200),
        ({"Host": "other.example:8050"}, 403),
        ({"Host": "127.0.0.1.other.example"}, 403),
        ({"Host": "localhost:8050", "Origin": "http://other.example"}, 403),
        ({"Host": "localhost:8050", "Origin": "http://localhost:9000"}, 403),
        ({"Host": "localhost:8050", "Origin": "null"}, 403),
    ],
)
def test_foreign_hosts_and_origins(client, headers, status):
    assert client.get("/download/selection?run=inside", headers=headers).status_code == status


def test_nothing_outside_the_runs_folder_is_read(client):
    Path("runs/link").symlink_to(Path("outside").resolve())
    for name in ("../outside", str(Path("outside").resolve()), "inside/../../outside", "link"):
        assert client.get("/download/selection", query_string={"run": name}).status_code == 400
    Path("runs/inside/pins.json").symlink_to(Path("outside/run.json").resolve())
    assert "outside the runs folder" in client.get("/download/report?run=inside").text


def test_a_run_cannot_name_code_or_files(client, write):
    script = write("trap.py", "open('sprung', 'w')")
    manifest = json.loads((path := Path("runs/inside/run.json")).read_text())
    path.write_text(json.dumps(manifest | {"origin": {"script": str(script)}}))
    assert "--script" in client.get("/download/report?run=inside").text
    assert not Path("sprung").exists()
    manifest["problem"]["parameters"] = [{"kind": "file", "name": "secret", "value": str(script)}]
    path.write_text(json.dumps(manifest))
    with pytest.raises(InputError, match="damaged"):
        load("runs/inside")


def test_uploads(run_cache, client):
    jobs = Jobs(run_cache)
    kept = jobs.upload(jobs.keep("../../x.csv", b"a"))
    assert (kept.name, kept.parent.parent, kept.read_text()) == ("x.csv", run_cache.folder / "uploads", "a")
    with pytest.raises(InputError, match="too large"):
        jobs.keep("big.csv", bytes(20 * 2**20 + 1))
    assert (
        client.post("/_dash-update-component", data=bytes(31 * 2**20), content_type="application/json").status_code
        == 413
    )
    assert "not known" in faults(run_cache, "converter", {"file:engine": "../../outside/run.json"})["file:engine"]


def faults(run_cache, problem, entries):
    start = starting_point(run_cache, View(problem=problem))
    read_form(start, form := Form(entries, Jobs(run_cache), start.defaults))
    return form.faults


def test_a_log_is_only_ever_a_file_of_the_run(client):
    for query in ("run=inside&design=0", "run=inside&design=0&file=../../outside/run.json", "run=../outside&design=0"):
        assert client.get(f"/log?{query}").status_code == 400
    assert "refusal" in client.post("/api/rename", json={"run": "../outside", "name": "x"}).json
    assert "--script" in client.post("/api/resume", json={"run": "inside", "evaluations": 200}).json["refusal"]
    assert client.post("/api/rename", json={"run": "inside", "name": "../x"}).json == {"run": "x"}


@pytest.mark.slow
@pytest.mark.parametrize("name", problems.names())
def test_every_panel_and_the_report_for_every_problem(drawbar, name):
    solve(problems.get(name), 3000 if name == "hmt" else 500, out="runs/run")
    run_cache = RunCache(Path("runs"))
    last = problems.get(name).definition.variable_names[-1]
    for limits in (None, {last: ("1e9", "")}):
        for design in (None, 0):
            review = run_cache.review(View(run="run", sweep=last, limits=limits, design=design))
            blank = {key for key, panel in PANELS.items() if panel.draw(review, run_cache) is None}
            optional = {"cause"} if len(review.front) else {"families", "family_details"}
            optional |= {"gain"} if review.design is None or review.run.baseline is None else set()
            assert blank <= {"warnings", "failures", "kinds", *optional}
    drawbar("export", "runs/run", "report.html")
    assert "failed at" not in Path("report.html").read_text(encoding="utf-8").partition("<script>")[0]


def test_a_slow_front_is_provisional_and_then_exact(monkeypatch):
    monkeypatch.setattr(run_data, "_QUICK_BEYOND", 60)
    run, run_cache = solve(problems.get("converter"), 2000, out="runs/run"), RunCache(Path("runs"))
    view = View(run="run", limits={"k": ("3", "")})
    first = run_cache.review(view)
    assert first.provisional and first.data.feasible[first.front].all()
    run_cache._finding[1].result()
    assert not run_cache.review(view).provisional
    assert set(run_cache.review(view).front) == set(run.with_limits("k >= 3", defaults=False).front.index)


def test_a_refused_upload_does_not_fall_back_on_the_default_table(run_cache):
    assert faults(run_cache, "gear-ratio", {"refusal:motors": "too large"}) == {"file:motors": "too large"}


def test_per_cent_typed_as_a_bare_number_is_pointed_out(run_cache):
    solve(problems.get("traction"), 200, out="runs/traction")
    view = View(run="traction", limits={"slip": ("", "16")}, method="targets", wishes={"targets:efficiency": "71"})
    assert 'write "16 %"' in str(PANELS["counts"].draw(run_cache.review(view), run_cache))
    assert "No design reaches the target efficiency 71" in str(PANELS["ranked"].draw(run_cache.review(view), run_cache))


def test_brushed_outputs_become_limits_of_the_next_run(run_cache):
    view = View(run="inside", brushes={"mass": [(5, 1000)], "diameter": [(40, 60)], "material": [(0, 1)]})
    assert brushed_limits(run_cache.review(view)) == ["mass >= 5"]
