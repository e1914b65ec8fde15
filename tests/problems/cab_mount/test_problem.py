"""Expected values are the paper's, hand calculations, and those of a separate implementation of its equations.

One that this code itself produced is marked as a snapshot: it shows a change, and not a fault.
"""

import json

import pytest
from pytest import approx

from drawbar import problems
from drawbar.optimizer import InputError, load, solve
from drawbar.problems.cab_mount.ride_model import T150

CAB = problems.get("cab-mount")
NAMES, GOALS = CAB.definition.variable_names, ["cab_amplitude", "ride", "mass"]
A = dict(zip(NAMES, [5, 82, 170, 33, 132, 15.4, 8.6, 4.5, 1.95, 1900], strict=True))
B = dict(zip(NAMES, [5.4, 87, 168, 19.5, 97, 14.5, 6.9, 7.7, 1.95, 1500], strict=True))


@pytest.mark.parametrize(
    ("design", "levelled", "expected", "surge"),
    [(A, False, [17.61, 0.2794, 5.798, 0.417], -0.0400), (B, True, [13.76, 0.1537, 5.732, 0.925], -0.0043)],
)
def test_reference_designs(design, levelled, expected, surge):
    found = CAB.with_values(levelled=levelled).evaluate(**design).iloc[0]
    assert found[[*GOALS, "cancelled"]].tolist() == approx(expected, rel=1e-3)
    assert found["feasible"]
    assert 66.66 / found["surge_frequency"] - 1 == approx(surge, abs=1e-4)
    assert found["span"] == 2 * design["base"]


def test_the_papers_mount_is_the_baseline_with_its_whole_sheet(drawbar):
    sheet = json.loads(drawbar("evaluate", "cab-mount", "--json", status=3).out)
    assert [sheet[name] for name in GOALS] == approx([16.75, 0.7728, 1.015], rel=1e-3)
    printed = {"pivot_load": 12_716, "plate_rise": 8.2, "rated_coil_stress": 531.48, "inner_rated_pitch": 22.567}
    assert {name: sheet[name] for name in printed} == approx(printed, rel=1e-3)
    broken = {row["limit"].split()[0]: -row["percent"] / 100 for row in sheet["margins"] if not row["met"]}
    excess = {"most_cancelled": 0.048, "plate_stress": 0.0157, "coil_stress": 1.006, "travel_used": 0.544}
    assert broken == approx(excess | {"preload_used": 1.398, "shallowness": 1.421}, rel=1e-3, abs=1e-4)
    assert "bistable" in sheet["reason"] and "plates in tension" in sheet["flags"]
    assert sheet["references"]["rubber mounts"] == approx({"cab_amplitude": 24.67, "ride": 0.7450}, rel=1e-3)


def test_sobol_scan_has_the_reference_count():
    from scipy.stats import qmc

    points = qmc.Sobol(10, scramble=False).random(4096).T
    columns = {
        item.name: item.low * (item.high / item.low) ** u if item.log else item.low + (item.high - item.low) * u
        for item, u in zip(CAB.definition.variables, points, strict=True)
    }
    assert CAB.evaluate(**columns)["feasible"].sum() == 40


@pytest.mark.parametrize(
    ("change", "reason"),
    [({"plate_thickness": 7}, "bistable: the corrector"), ({"turns": -1}, "not a shape"), ({"wire": 0}, "not a shape")],
)
def test_bad_designs_say_why(change, reason):
    assert reason in CAB.evaluate(**A | change)["reason"].item()


def test_an_iteration_that_does_not_converge_says_so():
    designs = solve(CAB.with_values(damping=0, levelled=True), 3000, algorithm="lptau").designs
    stuck = designs[designs["reason"].str.contains("did not converge")]
    assert len(stuck) and stuck["ride"].isna().all() and not stuck["feasible"].any()


def test_plain_coils_equal_a_vanishing_corrector():
    plain = CAB.with_values(corrector=False)
    coils = plain.evaluate(**{name: A[name] for name in plain.definition.variable_names})
    assert plain.definition.variable_names == NAMES[5:]
    assert coils[GOALS].to_numpy() == approx(CAB.evaluate(**A | {"plate_width": 1e-7})[GOALS].to_numpy())


@pytest.mark.parametrize(("levelled", "best"), [(False, [2.7, 0.275, 0.96]), (True, [2.7, 0.155, 0.96])])
def test_default_run_reaches_the_best_known_values(levelled, best):
    # From an independent search, in which coils alone reach 2.8 nm and 0.29 m/s².
    assert (solve(CAB.with_values(levelled=levelled)).front[GOALS].min() <= best).all()


def test_a_users_machine_is_used_and_stored(write):
    path = write("mine.toml", T150.read_text().replace("mass = 1030 ", 'mass = "0.8 t" '))
    problem = CAB.with_values(machine=path)
    assert problem.values["cases"].nominal.loads.sum() == approx((800 + 173 + 90) * 9.81 / 2)
    solve(problem, 100, out="run")
    path.unlink()
    assert load("run").definition == problem.definition
    assert not problem.definition.illustrative


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('on = "cab"', 'on = "cabin"', 'mine.toml: link 8 names the unknown body "cabin"'),
        ("mass = 1900", "mass = -1900", '"engine" has mass -1900'),
        ("mass = 1900", "mas = 1900", 'line 17: Unknown key "mas". Did you mean "mass"'),
        ("mass = 1900", 'mass = "19 m"', "line 17: mass: .*cannot be converted to kg"),
        ("mass = 1900", "mass = 1,9", "mine.toml, line 17: "),
        ("mass = 1900", "", 'line 15: "mass" is missing'),
        ('stiffness = "5.886 kN/m"', "stiffness = 0", '"seat" is not supported in bounce'),
        ('"5.886 kN/m"', "5.886", r"line 88: at 5.886 N/m this link sags 167 m"),  # 981 N on it
        ("mount = true\n", "", "1 links have mount = true"),
        ("inertia = 524.835", "", "depend on their stiffness"),
        ('seat = "seat"', 'seat = "chair"', 'line 6: for the seat, there is no body "chair"'),
    ],
)
def test_faulty_machine_files(write, old, new, message):
    with pytest.raises(InputError, match=message):
        CAB.with_values(machine=write("mine.toml", T150.read_text().replace(old, new)))


def test_an_undamped_mode_marks_the_ride(write, drawbar):
    path = write("mine.toml", T150.read_text().replace("damping = 460", ""))
    problem = CAB.with_values(machine=path)
    assert "seat bounce at 1.28 Hz has under 1 %" in problem.definition.notices[0]  # snapshot; 1.287 Hz alone
    assert problem.evaluate(**A)["flags"].item() == "ride unreliable"
    assert "Give the links damping" in drawbar("check", path).err
    assert CAB.definition.notices == ()


def test_response_figure_shows_the_objective_beside_rubber():
    figures = CAB.figures(**A)
    assert len(figures) == 4
    assert figures["Cab floor under the engine's shaking, worst load"].data[-1].y == approx(
        [24.67e-9, 17.61e-9], rel=1e-3
    )


def test_a_corrector_that_cancels_little_is_marked():
    """A plate's rate goes with the cube of its thickness, so at 2 mm design A's cancels about 0.03 for 0.417."""
    flags = CAB.evaluate(**A | {"plate_thickness": [5, 2]})["flags"]
    assert flags.str.contains("corrector does next to nothing").tolist() == [False, True]
