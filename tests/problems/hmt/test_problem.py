"""Expected values are the paper's, hand calculations, and those of a separate implementation of its equations.

One that this code itself produced is marked as a snapshot: it shows a change, and not a fault.
"""

import json

import moocore
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from drawbar import problems
from drawbar.models.hmt.schemes import Planetary, Scheme
from drawbar.optimizer import InputError, solve
from drawbar.optimizer.algorithms.sampling import lptau
from drawbar.problems.hmt import census
from drawbar.problems.loading.sources import configured

HMT = problems.get("hmt")
C6 = {"scheme": "c6", "k1": -3.6, "k2": -2.2, "pump_size": 70, "motor_size": 165, "pump_ratio": 0.85}
C6 |= {"motor_ratio": 1.35, "final_drive": 35, "direction": 1}
# For each layout: mode A, then mode B at a least stroke of 1/3, 0.3 and 0.25; on the sample, then on the box.
COUNTS = {
    "out": [0] * 8,
    "in": [3, 4, 4, 4, 3, 4, 4, 4],
    "a": [0] * 8,
    "b": [23, 16, 18, 18, 25, 19, 19, 19],
    "c": [23, 16, 18, 18, 25, 19, 19, 19],
    "d": [0] * 8,
    "e": [27, 27, 27, 27, 27, 27, 27, 29],
    "f": [18, 24, 24, 24, 18, 24, 24, 24],
    "g": [18, 24, 24, 24, 18, 24, 24, 24],
    "h": [14, 26, 27, 27, 16, 27, 27, 27],
}


@pytest.fixture(scope="module")
def table():
    return census()


@pytest.fixture(scope="module")
def run():
    return solve(HMT)


def variants(rows, layout):
    return [int(name.removeprefix(layout)) for name in rows[rows["layout"] == layout]["scheme"]]


def test_census_counts(table):
    cases = [(table, "A"), (table, "B"), (census(least_stroke=0.3), "B"), (census(least_stroke=0.25), "B")]
    counts = [
        rows[rows["mode"] == mode].groupby("layout")[test].sum()
        for test in ("pole", "pole_in_box")
        for rows, mode in cases
    ]
    assert {layout: [int(count[layout]) for count in counts] for layout in COUNTS} == COUNTS
    assert [288 - count.drop(["in", "out"]).sum() for count in counts] == [165, 155, 150, 150, 159, 148, 148, 146]


@pytest.mark.parametrize("layout", "bc")
def test_census_lists(table, layout):
    a, b = (table[table["pole"] & (table["mode"] == mode)] for mode in "AB")
    assert variants(a, layout) == [
        2,
        4,
        5,
        7,
        8,
        10,
        11,
        16,
        17,
        19,
        20,
        21,
        22,
        23,
        24,
        25,
        26,
        27,
        28,
        29,
        30,
        34,
        35,
    ]
    assert variants(a[a["lowest_pole"] < -1e-9], layout) == [5, 11, 17, 23, 24, 25, 26, 27, 28, 34]
    assert variants(b, layout) == [1, 2, 4, 7, 8, 9, 10, 14, 16, 19, 20, 21, 22, 29, 30, 35]


def test_twins():
    rows = census(extra_layouts=True, samples=1).query("twin != '' and mode == 'A'")
    assert all(variants(rows, layout) == [2, 7, 16, 21, 30, 35] for layout in "abcdefghij")


def test_pole_range_follows_the_displacements():
    # Scheme in1 has its pole at k / (k - 1) times motor size over pump size. The sample's ends are at 1/64 and 31/32.
    own = Scheme("own", [Planetary("I", "X", "O")], "X", "O")
    row = census([own], motor_size="0.11 l").iloc[0]
    ends = -1.5 - 3.5 * np.array([1 / 64, 31 / 32])
    assert row[["k1_at_lowest", "k1_at_highest"]].tolist() == approx(ends)
    assert row[["lowest_pole", "highest_pole"]].tolist() == approx(ends / (ends - 1) * 110 / 130)


def test_schemes_command(drawbar):
    assert "165" in drawbar("schemes", "--out", "census.xlsx").out
    assert pd.read_excel("census.xlsx", skiprows=[1])["pole"].sum() == 7 + (288 - 165) + (288 - 155)
    assert len(json.loads(drawbar("schemes", "in5", "c6", "--set", "samples=4", "--json").out)) == 4
    assert "out1..out6" in drawbar("schemes", "k5", status=2).err


def test_reference_design():
    design = HMT.evaluate(**C6).iloc[0]
    assert design[HMT.definition.objective_names].tolist() == approx([17.9888, 0.827728, 235, 63.7235], rel=1e-4)
    assert design["feasible"]


def test_own_loss_coefficients_replace_the_sets():
    own = {
        "leakage": 1.8e-9,
        "viscous": 60_000,
        "friction": 0.007,
        "churning": 0,
        "dead_volume": 1.04,
        "swept_volume": 0.5,
    }
    mine = HMT.with_values(**{f"{name}_coefficient": value for name, value in own.items()}).evaluate(**C6)
    assert mine.equals(HMT.with_values(losses="premium").evaluate(**C6))
    assert mine["efficiency"].item() > 0.8277 + 0.03


def test_sobol_scan_has_the_reference_counts():
    reals, names = HMT.definition.variables[2:], HMT.definition.variable("scheme").values
    columns = {
        item.name: np.tile(item.low * (item.high / item.low) ** u if item.log else -1.5 - 3.5 * u, 600)
        for item, u in zip(reals, lptau(1024, 7, first=0).T, strict=True)
    }
    designs = HMT.evaluate(scheme=np.repeat(names, 2048), direction=np.tile(np.repeat([1, -1], 1024), 300), **columns)
    assert designs["reason"].str.match("$|no steady state").sum() == approx(97_464, rel=0.01)
    assert designs["feasible"].sum() == approx(1018, rel=0.01)
    assert designs[designs["feasible"]]["scheme"].nunique() == 69
    goals = designs[designs["feasible"]].set_index("scheme")[HMT.definition.objective_names] * [-1, -1, 1, 1]
    front = goals[moocore.is_nondominated(goals, keep_weakly=False)]
    assert (len(front), front.index.nunique()) == (approx(202, rel=0.01), 39)
    assert front.idxmin().tolist()[:3] == ["a18", "h18", "d8"]
    assert front.min().tolist() == approx([-35.8, -0.824, 97, 0], rel=0.005)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"scheme": "f2", "k1": -3, "k2": -3}, "singular"),
        ({"scheme": "f2", "k1": -3, "k2": -3.05}, "self-locking"),
        ({"pump_ratio": 3}, "the pump overspeeds"),
        ({"pump_size": 28, "motor_size": 40}, "no steady state"),
        ({"k1": 2}, "k must be below -1"),
    ],
)
def test_bad_designs_say_why(change, reason):
    design = HMT.evaluate(**C6 | change).iloc[0]
    assert not design["feasible"]
    assert reason in design["reason"]


def test_choosing_schemes():
    assert set(solve(HMT.with_values(scheme="in5,out5"), 2000).designs["scheme"]) == {"in5", "out5"}
    assert len(HMT.with_values(one_set=True).definition.variable("scheme").values) == 12
    assert HMT.with_values(extra_layouts=True, scheme="j3").definition.fixed == {"scheme": "j3"}
    with pytest.raises(InputError, match=r'Unknown scheme "c37".*out1\.\.out6, in1\.\.in6'):
        HMT.with_values(scheme="c37")


def test_default_run_reaches_the_best_known_values(run):
    assert run.front["top_speed"].max() == 40
    assert run.front["efficiency"].max() >= 0.833
    assert run.front["displacement"].min() <= 75
    ranking = run.ranking("scheme")
    leader = run.designs[run.designs["feasible"] & (run.designs["scheme"] == ranking.index[0])]
    assert ranking["best efficiency"].iloc[0] == leader["efficiency"].max()
    assert ranking["on_front"].sum() == len(run.front)


def test_the_shortlist_holds_on_a_fine_grid(run):
    shortlist = run.shortlist(100)
    fine = HMT.with_values(speed_step=0.05).evaluate(**shortlist[HMT.definition.variable_names])
    assert (fine["reason"] == "").all()
    for bound in HMT.definition.bounds:
        assert bound.margin(fine[bound.name]).min() >= -0.01 * bound.value
    assert (fine["top_speed"] >= 0.99 * shortlist["top_speed"].to_numpy()).all()
    assert fine["circulating_power"].tolist() == approx(shortlist["circulating_power"].tolist(), rel=0.01, abs=0.01)


def test_a_pressure_peak_just_past_a_reversal_is_seen():
    # Its motor reverses at 8.3956 km/h, where pressure jumps to 42.04 MPa. It is below 42 again 0.01 km/h later.
    design = {"scheme": "out5", "direction": 1, "k1": -3.218178620771575, "k2": -3.965429864754039}
    design |= {"pump_size": 35.41543465105235, "motor_size": 84.82351594763779, "pump_ratio": 1.8770314709967821}
    design |= {"motor_ratio": 2.402825113875365, "final_drive": 20.358934848276576}
    coarse = HMT.evaluate(**design).iloc[0]
    scanned = HMT.with_values(speed_step=0.02, check_reversals=False).evaluate(**design).iloc[0]
    assert not coarse["feasible"] and not scanned["feasible"]
    assert coarse["top_speed"] == approx(2250 * np.pi / 30 / (1 - design["k1"]) / design["final_drive"] * 0.85 * 3.6)
    assert coarse["peak_pressure"] >= scanned["peak_pressure"] > 42


@pytest.mark.parametrize("settings", [{}, {"reverse_share": 1, "wheel_power": 60, "losses": "premium"}])
def test_no_peak_hides_between_the_checked_speeds(settings):
    problem = HMT.with_values(**settings)
    sample = solve(problem, 100_000, seed=1, algorithm="lptau").designs.query("reason == ''")
    scan = problem.with_values(speed_step=0.02, check_reversals=False)
    scanned = scan.evaluate(**sample[HMT.definition.variable_names])
    # Circulation alone can still peak between two checked speeds, as the model's page says.
    for name, slack in {"peak_pressure": 1e-6, "peak_power": 1e-6, "peak_circulation": 0.5}.items():
        assert (scanned[name].to_numpy() - sample[name].to_numpy()).max() <= slack


def test_a_limit_that_ends_the_speed_range_is_never_moved_alone():
    # On the stored designs, a lower limit would leave each top speed as it was under the higher one.
    stored = solve(HMT.with_values(scheme="c6"), 200)
    for limit in ("peak_power <= 115", "peak_power <= none", "peak_power >= 140"):
        with pytest.raises(InputError, match="set power_limit in a new run"):
            stored.with_limits(limit)
    assert stored.with_limits("peak_power <= 130 kW", defaults=False).definition.bounds == HMT.definition.bounds
    assert HMT.with_limits("peak_power <= 0.115 MW").definition == HMT.with_values(power_limit=115).definition


def test_the_last_word_on_such_a_limit_holds(write, caplog):
    text = """problem = "hmt"
limits.peak_pressure = "<= 40 MPa"
case = [
    { name = "a", limits.peak_pressure = "<= 35" }, { name = "b", parameters.pressure_limit = 35 }, { name = "c" }
]"""
    path, expected = write("h.toml", text), HMT.with_values(pressure_limit=35).definition
    assert problems.get(f"{path}:a").definition == problems.get(f"{path}:b").definition == expected
    assert configured(f"{path}:c", {"pressure_limit": "35"}).definition == expected
    assert problems.get(f"{path}:c").with_limits("peak_pressure <= 35").definition == expected
    assert "A limit sets pressure_limit to 35, in place of 40." in caplog.text


def test_figures_show_the_pole_and_the_reference_point():
    _, speeds, loaded = HMT.figures(**C6 | {"scheme": "in1", "k1": -3, "motor_size": 70, "motor_ratio": 0.85}).values()
    assert next(trace.x[0] for trace in speeds.data if trace.name == "pole") == approx(0.75)
    loaded = HMT.figures(**C6)["Under the duty's load"]
    assert np.interp(8, loaded.data[0].x, loaded.data[0].y) == approx(0.848535, rel=1e-4)
