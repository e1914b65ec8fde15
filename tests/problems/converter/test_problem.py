"""Expected values are the paper's, hand calculations, and those of a separate implementation of its equations.

One that this code itself produced is marked as a snapshot: it shows a change, and not a fault.
"""

import json

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from drawbar import problems
from drawbar.optimizer import InputError, solve

CONVERTER = problems.get("converter")
DESIGN = {"scheme": 1, "teeth": "30/24/78", "matching_ratio": 0.9, "load_factor": 1.1}
VTCC = "Speed Ratio, Torque Ratio, MP1000\n0,2.2,300\n0.3,1.8,290\n0.6,1.35,250\n0.85,1,170\n1,1,0\n1.2,1,-60\n"


def test_reference_design():
    expected = {
        "efficiency": 0.8773,
        "stall_ratio": 2.4279,
        "diameter": 0.3211,
        "mismatch": 0.1026,
        "planet_speed": 3125,
        "pump_speed": 2500,
        "lowest_engine_speed": 1448.3,
        "useful_range": 0.534,
    }
    design = CONVERTER.evaluate(**DESIGN).iloc[0]
    assert design[list(expected)].to_dict() == approx(expected, rel=0.002)
    assert design["feasible"]
    assert design["flags"] == "illustrative"


def test_search_reaches_the_best_known_values():
    front = solve(CONVERTER).front
    assert set(front["scheme"]) == {0, 1, 7, 9}
    best = [front["efficiency"].max(), front["stall_ratio"].max(), front["diameter"].min()]
    assert best == approx([0.8871, 3.799, 0.2706], rel=0.005)
    assert front["mismatch"].min() == approx(0.0051, abs=0.005)
    assert not front[front["scheme"] == 0].duplicated(["matching_ratio", "load_factor"]).any()


def test_scan_has_the_reference_share_of_feasible_designs():
    designs = solve(CONVERTER, 16_384, algorithm="lptau").designs
    assert designs["feasible"].mean() == approx(10_129 / 65_536, rel=0.03)
    undefined = designs[designs["stall_ratio"].isna()]
    assert set(undefined["reason"]) == {"stall not covered by the data", "this scheme cannot stall"}


def test_without_a_gear_its_variable_and_loss_go():
    problem = CONVERTER.with_values(matching_gear=False)
    assert "matching_ratio" not in problem.definition.variable_names
    assert problem.evaluate().iloc[0][["efficiency", "diameter"]].tolist() == approx([0.8395, 0.3695], abs=2e-4)


def test_catalogue_diameters_make_the_load_factor_a_limited_output():
    # Snapshot: the reference design's 0.3211 m, to six digits.
    problem = CONVERTER.with_values(diameters="321.083,400 mm")
    designs = problem.evaluate(scheme=1, teeth="30/24/78", matching_ratio=0.9, diameter=[0.321083, 0.4])
    assert designs["load_factor"].tolist() == approx([1.1, 1.1 * (0.4 / 0.321083) ** 5], rel=1e-4)
    assert designs["feasible"].tolist() == [True, False]


def test_tooth_sets_follow_the_planets():
    teeth = CONVERTER.with_values(planets=4).definition.variable("teeth").values
    assert all((int(name.split("/")[0]) + int(name.split("/")[2])) % 4 == 0 for name in teeth)


def test_a_sized_table_needs_its_diameter(write):
    with pytest.raises(InputError, match=r"tc\.vtcc.*MP1000.*reference_diameter"):
        CONVERTER.with_values(converter=write("tc.vtcc", VTCC))
    with pytest.raises(InputError, match="reference_diameter: 370 m is too large"):
        CONVERTER.with_values(converter="tc.vtcc", reference_diameter=370)


def test_extrapolated_results_are_marked_and_dashed(write):
    problem = CONVERTER.with_values(converter=write("tc.vtcc", VTCC), reference_diameter=0.37)
    assert "overrun rows are left out, from line 6" in " ".join(problem.definition.warnings)
    assert problem.evaluate(**DESIGN)["reason"].item() == "stall not covered by the data"
    extended = problem.with_values(extrapolate=True)
    assert extended.evaluate(**DESIGN | {"scheme": [1, 7]})["flags"].str.contains("extrapolated").tolist() == [1, 0]
    for figure in extended.figures(**DESIGN).values():
        assert {trace.line.dash for trace in figure.data if "extrapolated" in trace.name} == {"dash"}


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("lambda", 3.5e-6),
        ("λ·10⁶", 3.5),
        ("lambda_si", 3.12991e-3),
        ("MP1000", 135.170),
        ("MP2000", 540.682),
        ("Input Torque at reference rpm", 135.170),
        ("K-factor SI", 9.00716),
        ("K-factor [rpm/(lbf*ft)^0.5]", 100.152),
    ],
)
def test_every_pump_convention_gives_the_same_size(write, header, value):
    # Hand calculation: D = (680 / (8500 * 3.5e-6 * 2100^2))^(1/5).
    path = write("tc.csv", f"i,K,{header}\n0,2,{value}\n0.5,1.5,{value}\n0.9,0.9,{value}\n")
    problem = CONVERTER.with_values(converter=path, reference_diameter=0.34, matching_gear=False)
    assert problem.evaluate()["diameter"].item() == approx(0.349075, rel=1e-5)


def test_chrono_files(write):
    engine = write("e.json", '{"Torque Map": [ // rpm\n[-100, 300], [800, 500],\n[2000, 400], [2400, -400]]}')
    maps = '"Capacity Factor Map": [[0, 9], [0.5, 9], [1, 15]], "Torque Ratio Map": [[0, 2], [0.8, 1], [1, 1]]'
    converter = write("c.json", f'{{"Name": "a // b", "Torque Converter": {{{maps}}}}}')
    drive = CONVERTER.with_values(engine=engine, converter=converter, reference_diameter=0.34).values["drive"]
    assert drive.engine.speed * 30 / np.pi == approx([800, 2000, 2200])
    assert drive.converter.torque_ratios == approx([2, 1.375, 1, 1])
    assert drive.converter.coefficients[0] == approx(3.12991e-3 * (9.00716 / 9) ** 2, rel=1e-5)


def test_mismatch_is_measured_to_a_torque_plateau(write):
    header = "engine speed [1/min],full load torque [Nm],motoring torque [Nm]\n"
    engine = write("e.vfld", header + "800,600,-40\n1100,880,-50\n1700,880,-60\n2100,760,-80\n2250,0,-90\n")
    design = CONVERTER.with_values(engine=engine).evaluate(**DESIGN).iloc[0]
    assert 1100 < design["lowest_engine_speed"] < 1700
    assert design["mismatch"] == approx(0.1)
    assert design["lug_margin"] == approx(design["lowest_engine_speed"] - 1100)


def test_a_plateau_survives_a_power_table_in_rounded_kilowatts(write):
    # 880 N m at 1100, 1400 and 1700 rpm is 101.37, 129.02 and 156.66 kW.
    engine = write("e.csv", "rpm,power [kW]\n800,50.3\n1100,101\n1400,129\n1700,156.7\n2100,167.1\n2250,0\n")
    problem = CONVERTER.with_values(engine=engine)
    design = problem.evaluate(**DESIGN).iloc[0]
    assert (design["mismatch"], design["lug_margin"]) == approx((0.1, design["lowest_engine_speed"] - 1100))
    assert "plateau from 1100 to 1700 rpm" in problem.definition.notices[0]


def test_a_curve_that_stops_at_rated_speed_needs_high_idle(write):
    path = write("e.csv", "rpm,Nm\n800,640\n1000,780\n1200,860\n1400,880\n1600,850\n1800,790\n2100,680\n")
    with pytest.raises(InputError, match=r"stops at 2100 rpm.*high_idle"):
        CONVERTER.with_values(engine=path)
    assert CONVERTER.with_values(engine=path, high_idle=2250).evaluate(**DESIGN).equals(CONVERTER.evaluate(**DESIGN))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "converter",
            "i,K,lambda\n0,2,3e-6\n0.5,2.1,3e-6\n0.9,1,2e-6",
            "line 3: torque ratio 2.1 .*efficiency above 1",
        ),
        ("converter", "i,K,lambda\n0,2,3.5\n0.5,1.5,3\n0.9,1,2", r"line 2: .*lambda\*1e6"),
        ("converter", "i,K,lambda\n0,2,3e-6\n0.3,1.7,0\n0.5,1.5,3e-6\n0.9,1,2e-6", "line 3: .*positive"),
        ("converter", "i,K,K-factor\n0,2,9\n0.5,1.5,9\n0.9,1,12", "line 1: .*needs its unit"),
        ("engine", "speed,torque\n80,600\n150,800\n230,0", "line 4: .*230 rpm is not an engine's"),
        ("engine", "rpm,Nm\n800,600\n1200,0\n1500,800\n2300,0", "line 3: torque 0 in the middle"),
        ("engine", "rpm,Nm,kW\n1000,600,85\n2000,600,171\n2300,0,0", "line 2: power 85 kW is not"),
    ],
)
def test_impossible_tables(write, name, content, message):
    with pytest.raises(InputError, match=f"bad.csv, {message}"):
        CONVERTER.with_values(**{name: write("bad.csv", content)}, reference_diameter=0.34)


def test_design_parabola_passes_through_the_rated_point():
    figure = CONVERTER.figures(**DESIGN | {"load_factor": 1})["Load parabolas on the engine curve"]
    traces = {trace.name: trace for trace in figure.data}
    assert np.interp(2100, traces["design point"].x, traces["design point"].y) == approx(680, rel=1e-3)
    assert (traces["rated point"].x[0], traces["peak torque"].x[0]) == approx((2100, 1400))


@pytest.mark.parametrize(
    ("arguments", "name", "value"),
    [
        (["diameter", "--k", 2], "diameter", 0.3297),
        (["diameter", "--scheme", 0], "diameter", 0.3695),
        (["gear", "--k", 2, "--diameter", "380 mm"], "matching_ratio", 1.2755),
        (["k", "--diameter", 0.335], "k", 2.414),
    ],
)
def test_match_command(drawbar, arguments, name, value):
    (design,) = json.loads(drawbar("match", *arguments, "--json").out)["matches"]
    assert (design[name], design["load_factor"]) == approx((value, 1), rel=0.001)


def test_match_command_without_a_root(drawbar):
    assert "0.3206 to 0.3488 m" in drawbar("match", "k", "--diameter", 0.36, status=3).out
    assert "needs --diameter" in drawbar("match", "gear", "--k", 2, status=2).err


def test_likely_slips_of_the_pen_get_a_notice(write):
    engine = write("e.csv", "rpm,Nm\n900,655\n1100,790\n1300,86.5\n1500,872\n2100,685\n")
    notices = " ".join(CONVERTER.with_values(engine=engine, high_idle=23_000).definition.warnings)
    assert "86.5 N·m at 1300 rpm is far from its neighbours" in notices and "high idle, 23000 rpm" in notices
    assert "Is its unit right?" in " ".join(solve(CONVERTER.with_limits("diameter <= 350"), 100).warnings)


def test_a_bare_converter_is_shown_without_teeth(drawbar):
    assert "30/24/78" not in drawbar("evaluate", "converter").out
    assert "30/24/78" in drawbar("evaluate", "converter", "--set", "scheme=1").out


def test_a_pumps_load_is_taken_off_the_engine():
    problem = problems.get("converter").with_values(matching_gear=False, diameters=[0.37])
    stall_lambda = np.interp(0, problem.values["converter"]["speed_ratio"], problem.values["converter"]["lambda"])
    engine = problem.values["engine"]

    def stall(taken):
        def surplus(rpm):
            return (
                np.interp(rpm, engine["speed"], engine["torque"]) - taken(rpm) - 8500 * stall_lambda * rpm**2 * 0.37**5
            )

        return brentq(surplus, 1000, 2250)

    column = {"speed [rpm]": engine["speed"], "torque [Nm]": engine["torque"], "Pump torque [Nm]": engine["speed"] / 20}
    for settings, taken in (
        ({"pump_torque": 120}, lambda rpm: 120),
        ({"pump_power": 25}, lambda rpm: 25e3 / (rpm * np.pi / 30)),
        ({"engine": column}, lambda rpm: rpm / 20),
    ):
        design = problem.with_values(**settings).evaluate().iloc[0]
        assert [design["stall_speed"], design["free_stall_speed"]] == approx(
            [stall(taken), stall(lambda _: 0)], rel=1e-4
        )
    with pytest.raises(InputError, match="gives the load too"):
        problem.with_values(engine=column, pump_torque=50)
    with pytest.raises(InputError, match="takes 900 N·m"):
        problem.with_values(pump_torque=900)


def test_the_tractive_effort_at_stall():
    problem = problems.get("converter").with_values(gear_ratios=[30, 90], wheel_radius=0.7, pump_torque=100)
    design, engine = problem.evaluate().iloc[0], problem.values["engine"]
    torque = (np.interp(design["stall_speed"], engine["speed"], engine["torque"]) - 100) * 0.98 * design["stall_ratio"]
    first_gear = problem.figures()["Tractive effort, at full throttle"].data[0]
    assert (first_gear.x[0], first_gear.y[0]) == approx((0, torque * 90 * 0.9 / 0.7 / 1e3))
