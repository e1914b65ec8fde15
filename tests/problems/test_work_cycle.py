"""The loader and the dozer. Expected values are closed forms, or a separate implementation's."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from drawbar import problems
from drawbar.optimizer import InputError, calibrate, gain, load, solve, tolerance_study
from drawbar.optimizer.best_of_kinds import best_of_kinds
from drawbar.problems.loading.sources import restored

LOADER = problems.get("work-cycle")
DOZER = LOADER.with_values(vehicle="dozer")
ROWS = pd.read_csv(LOADER.values["cycle"].source, comment="#")
SHEET = ["cycle_time", "fuel", "stall_pull", "lug_speed", "converter_heat"]
DOUBLE_FLOW = {"scheme": 1, "teeth": "18/18/54"}
LARGE = {"load_factor": 1.9, "gear_1": 9.5, "gear_2": 18.5}


def one_row(parameters=None, **cells):
    cycle = pd.DataFrame([{"phase": "only", "delivered": 1} | cells])
    return LOADER.with_values(cycle=cycle, **parameters or {}).evaluate().iloc[0]


def test_pure_inertia():
    row = one_row({"rolling": 0, "adhesion": 0.1}, distance=10, top_speed=30)
    assert row["cycle_time"] == approx(np.sqrt(2 * 10 * (1.1 / 0.981 + 1 / 2)), rel=1e-4)
    assert row["work_brakes"] == approx(94.985, rel=1e-4)


def test_a_constant_force():
    row = one_row({"adhesion": 0.3}, distance=20, top_speed=5, force=20, gear=1)
    assert row[["cycle_time", "work_useful"]].tolist() == approx([16.5519, 400], rel=1e-4)


def test_a_standing_lift():
    row = one_row(hydraulic_power=50, hydraulic_time=4, wait=2)
    assert row[["cycle_time", "fuel", "work_hydraulics"]].tolist() == approx([6.2770, 23.476, 200], rel=1e-4)


@pytest.mark.parametrize(
    ("problem", "design", "expected"),
    [
        (LOADER, {}, (26.364, 137.99, 230.00, 1629.4, 9.418)),
        (LOADER, {"throttle": 0.7}, (31.938, 120.53, 230.00, 1629.4, 6.572)),
        (LOADER.with_values(cycle=ROWS.assign(lowest_gear=1)), {}, (26.178, 136.38, 230.00, 1629.4, 8.372)),
        (LOADER, LARGE | {"throttle": 1}, (26.204, 127.95, 195.42, 1205.9, 8.981)),
        (LOADER, DOUBLE_FLOW, (26.305, 133.96, 203.17, 1275.8, 7.421)),
        (
            LOADER.with_values(matching_gear=True),
            {"scheme": 7, "teeth": "34/17/68", "matching_ratio": 1.2},
            (26.368, 134.34, 198.52, 1250.3, 7.103),
        ),
        (DOZER, {}, (52.639, 432.49, 388.77, 1808.7, 18.892)),
        (DOZER, DOUBLE_FLOW, (48.729, 402.60, 343.43, 1465.7, 14.241)),
        (DOZER, {"lockup": True, "gear_2": 5.2, "gear_3": 11}, (54.012, 417.60, 388.77, 1808.7, 13.944)),
    ],
)
def test_reference_values(problem, design, expected):
    found = problem.evaluate(**design)[SHEET].iloc[0].tolist()
    assert found[:4] == approx(expected[:4], rel=1e-3) and found[4] == approx(expected[4], rel=5e-3)


def test_the_baselines():
    loader, dozer = LOADER.evaluate().iloc[0], DOZER.evaluate().iloc[0]
    totals = [1700.7, 561.4, 215.1, 248.3, 81.1, 5.3, 216.5, 302.1, 70.9]
    assert loader.filter(like="work_").tolist() == approx(totals, abs=0.5)
    for row, expected in ((loader, [1.938, 39.62]), (dozer, [2.272, 11.72])):
        assert row["feasible"] and row[["pull_margin", "road_speed"]].tolist() == approx(expected, rel=1e-3)
    phases = LOADER.tables()["Phases"]
    assert phases[["time [s]", "fuel [ml]"]].sum().tolist() == approx([26.364, 137.99], abs=0.04)


@pytest.mark.parametrize("seed", range(4))
def test_the_books_close_on_random_designs_and_cycles(seed):
    rng = np.random.default_rng(seed)
    cycle = {
        "phase": list("abcd"),
        "distance": rng.uniform(2, 60, 4),
        "top_speed": rng.uniform(4, 30, 4),
        "grade": rng.uniform(-12, 12, 4),
        "payload": rng.uniform(100, 5000, 4),
        "force": rng.uniform(0, 30, 4),
        "end_force": rng.uniform(0, 50, 4),
        "hydraulic_power": rng.uniform(0, 40, 4),
        "hydraulic_time": [None, 3, None, 20],
        "lockup": ["true"] * 4,
        "end": ["roll", "stop", "roll", "stop"],
        "delivered": [0, 0, 0, 3],
    }
    designs = solve(LOADER.with_values(cycle=cycle), 500, algorithm="lptau", seed=seed).designs
    work = designs.query("reason == '' and lug_speed > 1000").filter(like="work_")
    assert len(work) > 50
    assert work.iloc[:, 1:].sum(axis=1).to_numpy() == approx(work["work_engine"].to_numpy(), rel=2e-3)
    assert (work.drop(columns=["work_useful", "work_brakes"]) >= 0).all(axis=None)


@pytest.mark.parametrize(
    ("design", "reason"),
    [
        ({"load_factor": 0.5, "throttle": 0.6}, 'it sticks in "fill"'),
        ({"gear_1": 11, "gear_2": 10}, "the gears do not rise"),
        ({"scheme": 11}, "this scheme cannot stall"),
        ({"load_factor": 3}, "the engine stalls"),
    ],
)
def test_designs_without_a_result(design, reason):
    row = LOADER.evaluate(**design).iloc[0]
    assert reason in row["reason"] and np.isnan(row["productivity"])


@pytest.mark.parametrize(
    ("row", "cells", "words"),
    [
        (5, {"end": "roll", "wait [s]": None}, "line 7.*last row"),
        (4, {"end": "roll"}, "line 6.*it stands"),
        (0, {"wait [s]": 1}, "line 2.*it waits"),
        (0, {"hydraulic_time [s]": 1}, "line 2.*has a hydraulic_time"),
        (0, {"direction": "reverse"}, "line 2.*goes the other way"),
        (3, {"end": "roll", "hydraulic_time [s]": None}, 'line 5.*"dump", stands'),
        (4, {"hydraulic_time [s]": None}, "line 6.*Give its hydraulic_time"),
        (1, {"highest_gear": 5}, "line 3.*gear 5 does not exist"),
        (1, {"end_force [kN]": 140}, "line 3.*above the grip"),
        (2, {"top_speed [km/h]": None}, "line 4.*no top_speed"),
        (2, {"direction": "sideways"}, "line 4.*sideways"),
        (2, {"payload [kg]": 4.2}, "line 4.*tonnes"),
        (4, {"delivered [t]": None}, "delivers nothing"),
    ],
)
def test_a_faulty_cycle_is_refused_at_its_row(write, row, cells, words):
    cycle = ROWS.astype(object)
    for name, value in cells.items():
        cycle.at[row, name] = value
    with pytest.raises(InputError, match=words):
        LOADER.with_values(cycle=write("cycle.csv", cycle.to_csv(index=False)))


def test_a_vehicle_changes_only_the_defaults():
    for problem in (LOADER.with_values(mass=25_000).with_values(vehicle="dozer"), DOZER.with_values(mass=25_000)):
        assert [problem.values[name] for name in ("mass", "rolling", "gears")] == [25_000, 0.08, 3]
    assert {"mass", "cycle"} <= set(DOZER.definition.illustrative) and "rolling" in DOZER.definition.defaults
    assert DOZER.with_values(vehicle="loader").evaluate()["cycle_time"][0] == approx(26.364, rel=1e-3)
    solve(DOZER, 100, out="r")
    assert restored(load("r").manifest).evaluate()["cycle_time"][0] == approx(52.639, rel=1e-3)


def test_six_gears_are_spaced_evenly():
    baseline = LOADER.with_values(gears=6).definition.baseline
    assert [baseline[f"gear_{gear}"] for gear in range(1, 7)] == approx(np.geomspace(7, 40, 6), abs=0.005)


def test_an_eased_throttle_is_no_gain():
    found = gain(LOADER, LOADER.definition.baseline | {"throttle": 0.7}, 16)
    assert found["change"].tolist() == approx([0, 0], abs=1e-3)


def test_a_saving_is_at_equal_productivity():
    design = LOADER.definition.baseline | LARGE | {"throttle": 0.85}
    own, eased = LOADER.evaluate(**design).iloc[0], LOADER.evaluate(throttle=np.linspace(0.7, 1, 301))
    before = np.interp(own["productivity"], eased["productivity"], eased["fuel_per_tonne"])
    found = gain(LOADER, design, 16)
    assert found.at["fuel_per_tonne", "change"] == approx(own["fuel_per_tonne"] - before, abs=2e-3)
    assert not found.attrs["is_unresolved"]["fuel_per_tonne"]
    assert gain(LOADER, LOADER.definition.baseline | {"gear_2": 13.2}, 16).attrs["is_unresolved"]["fuel_per_tonne"]


def test_a_baseline_that_cannot_keep_up_is_taken_at_full_throttle():
    design = DOZER.definition.baseline | DOUBLE_FLOW | {"throttle": 1}
    found = gain(DOZER, design, 16)
    expected = DOZER.evaluate(**design)["productivity"][0] - DOZER.evaluate(throttle=1)["productivity"][0]
    assert found.at["productivity", "change"] == approx(expected)
    assert "cannot match" in found.attrs["remark"]["productivity"]


def test_the_best_of_each_kind_keeps_to_the_runs_limits():
    """At 1400 rpm a rough search found that double flow loses about 1 % on the loader."""
    problem = LOADER.with_limits("lug_speed >= 1400")
    run = solve(problem, 3000)
    design = run.front["cycle_time"].sub(27).abs().idxmin()
    rows = {name: cells for name, *cells in best_of_kinds(run, problem, design).rows}
    bare, double = map(float, rows["fuel_per_tonne [ml/t]"])
    assert bare <= run.front.at[design, "fuel_per_tonne"] + 0.01 and 0 < double / bare - 1 < 0.03
    assert float(rows["load_factor"][0]) < 1.5


def test_timed_cycles_calibrate_the_driver_and_the_pump():
    tests = LOADER.with_values(braking=1.5, hydraulic_scale=1.2).evaluate(throttle=[0.75, 0.85, 1])
    tests = tests[["throttle", "cycle_time", "fuel"]].rename(columns={"fuel": "measured_fuel"})
    fit = calibrate(LOADER, tests, ["braking", "hydraulic_scale"])
    assert fit.values == approx({"braking": 1.5, "hydraulic_scale": 1.2}, rel=1e-3)


def test_a_built_converter_keeps_its_size():
    """A diameter within 1 % is a load factor within 5 %."""
    problem = LOADER.with_tolerances(defaults=False, diameter="1 %")
    spread = tolerance_study(problem, LOADER.definition.baseline, 256).outputs.loc["lug_speed"]
    ends = LOADER.evaluate(load_factor=[1.01**5, 0.99**5])["lug_speed"]
    assert spread["p99"] - spread["p1"] == approx(np.ptp(ends) * 2.326 / 3, rel=0.1)


@pytest.mark.slow
def test_from_a_machine_file_to_the_answer(drawbar, write):
    write("cycle.csv", ROWS.to_csv(index=False))
    present = 'transmission = "converter"\nscheme = 0\ndiameter = 0.36\ngear_speeds = [7, 14, 38]\nthrottle = 0.95'
    write("m.toml", f'name = "L150"\n[parameters]\ncycle = "cycle.csv"\ntractor_mass = "15 t"\n[present]\n{present}')
    said = drawbar("run", "work-cycle", "--set", "machine=m.toml", "--limit", "gear_step<=2.8", "--out", "r").out
    assert "double flow against the best bare converter" in said
    by_hand = LOADER.with_values(mass=15_000, gears=3, diameters=[0.36])
    expected = by_hand.evaluate(gear_1=7, gear_2=14, gear_3=38, throttle=0.95)["fuel_per_tonne"][0]
    assert load("r").baseline["fuel_per_tonne"] == approx(expected)
    drawbar("round", "r")
    assert json.loads(drawbar("gain", "r", "--json").out)["against"] == "the present machine (L150)"
    drawbar("export", "r", "r.html")
    page = Path("r.html").read_text("utf-8")
    assert all(words in page for words in ("at equal productivity", "The best of each kind", "Where the fuel goes"))


def test_a_short_last_row_is_no_way_round_the_brakes():
    def seconds(*distances):
        rows = [
            {"phase": f"row {at}", "distance": own, "top_speed": 35, "end": "roll"} for at, own in enumerate(distances)
        ]
        rows[-1] |= {"end": "stop", "delivered": 1}
        return LOADER.with_values(cycle=pd.DataFrame(rows)).evaluate()["cycle_time"].item()

    assert seconds(200, 1) == approx(seconds(201), rel=2e-3)
    assert seconds(196, 3, 2) == approx(seconds(201), rel=2e-3)


def test_a_machine_files_gears_are_read_alike_in_any_form(write, drawbar):
    def loader(lines):
        text = f"[parameters]\nmass = '14 t'\n[present]\ntransmission = 'converter'\nscheme = 0\n{lines}"
        return write("loader.toml", text)

    for speeds in ("[6, 12, 36]", "[36, 12, 6]", "'6, 12, 36 km/h'"):
        baseline = LOADER.with_values(machine=loader(f"gear_speeds = {speeds}")).definition.baseline
        assert [value for name, value in baseline.items() if name.startswith("gear_")] == [6, 12, 36]
    with pytest.raises(InputError, match="line 7: gears is 4, but 3 speeds"):
        LOADER.with_values(machine=loader("gear_speeds = [6, 12, 36]\ngears = 4"))
    machine = loader("gear_speeds = [7, 13, 24, 40]\ndiameter = '0.36 m'")
    assert (
        json.loads(drawbar("evaluate", "work-cycle", "--set", f"machine={machine}", "--json").out)["diameter"] == 0.36
    )


@pytest.mark.slow
def test_an_eased_throttle_does_not_win_a_comparison_and_a_beaten_design_is_said_to_be(drawbar):
    run = solve(DOZER, 300, out="short")
    slowest, fastest = run.front["productivity"].agg(["idxmin", "idxmax"])
    said = drawbar("compare", f"short#{slowest}", f"short#{fastest}").out
    assert "For fuel per tonne, compare the gains" in said and "In fuel per tonne" not in said
    thirstiest = run.designs.query("feasible")["fuel_per_tonne"].idxmax()
    assert "beats the chosen design" in best_of_kinds(run, DOZER, thirstiest).verdicts[-1]
