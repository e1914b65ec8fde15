"""FMUs as models. Each is compiled here, and its outputs are formulas whose values are known."""

import shutil

import numpy as np
import pytest
from fmus import MOUNT, RIG, VECTORS, build
from pytest import approx

from drawbar import problems
from drawbar.optimizer import Catalogue, Choice, Fmu, InputError, Minimize, Output, Parameter, Problem, Real, solve

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")


def around(model, variables, **options):
    return Problem("outside", model, variables, **options)


def test_an_fmu_against_the_step_response():
    fmu = build("mount", *MOUNT)
    model = Fmu(fmu, {"rate": "spring.c"}, {"travel": "max(sag)"}, stop_time="4 s", step=0.002)
    options = {"outputs": [Output("travel", unit="mm"), Output("sag", unit="mm")], "objectives": [Minimize("travel")]}
    problem = around(model, [Real("damping", 0, 9000)], parameters=[Parameter("rate", 40, unit="kN/m")], **options)
    row, ratio = problem.evaluate(damping=1200).iloc[0], 1200 / (2 * (40e3 * 100) ** 0.5)
    overshoot = np.exp(-np.pi * ratio / (1 - ratio**2) ** 0.5)
    assert [row["sag"], row["travel"]] == approx([25, 25 * (1 + overshoot)], rel=1e-3)
    assert "the FMU failed" in problem.evaluate(damping=-1)["reason"].item()
    designs = solve(problem, 4).designs
    assert (designs["damping"] > 5000).equals(designs["reason"].str.contains("SIGABRT").rename("damping"))
    with pytest.raises(InputError, match=r'Unknown value "dampin" in mount.fmu. Did you mean "damping"'):
        around(model, [Real("dampin", 0, 1)], parameters=[Parameter("rate", 40)], **options)


def test_an_fmu_from_a_study(write):
    build("mount", *MOUNT)
    text = '[fmu]\nfile = "mount.fmu"\n[variables]\n"spring.c" = "20..50 kN/m"\n[parameters]\ndamping = 3000\n'
    problem = problems.get(write("mount.toml", text + '[outputs]\nsag = "mm"\n[objectives]\nsag = "min"'))
    assert problem.evaluate(**{"spring.c": 25})["sag"].item() == approx(40, rel=1e-3)


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    return build(tmp_path_factory.mktemp("rig") / "rig", *RIG)


def result(fmu, pick, unit, variable, value, **options):
    """One output of one design."""
    model = Fmu(fmu, options.pop("inputs", None), {"y": pick}, stop_time=options.pop("stop_time", None))
    problem = around(model, [variable], outputs=[Output("y", unit=unit)], objectives=[Minimize("y")], **options)
    row = problem.evaluate(**{variable.name: value}).iloc[0]
    return row["reason"] or row["y"]


RATE = Real("rate", 50, 400, unit="kN/m")


def test_a_short_peak_is_found_at_the_fmus_own_step(rig):
    # 10 mm on 150 kN/m, for about 6 ms of 30 s.
    assert result(rig, "max(shock)", "kN", RATE, 150) == approx(1.5)


@pytest.mark.parametrize("stop_time", [15, 30, 60])
def test_a_fixed_step_reaches_the_stop_time(rig, stop_time):
    assert result(rig, "clock", "s", RATE, 150, stop_time=stop_time) == approx(stop_time)


def test_a_difference_of_temperature_has_no_offset(rig):
    rise, ambient = Real("rise", 0, 90, unit="degC"), [Parameter("ambient", 15, unit="degC")]
    assert result(rig, "oil", "degC", rise, 30, parameters=ambient, stop_time=0.01) == approx(45)
    assert result(rig, "rise", "degF", rise, 30, stop_time=0.01) == approx(54)


def test_an_fmu_may_end_its_own_run(rig):
    assert result(rig, "time", "ms", Real("deadline", 0, 9, unit="s"), 1.2345) == approx(1234.5)
    assert "refused the step" in result(rig, "time", "ms", Real("deadline", -9, 9, unit="s"), -1)


def test_a_value_without_a_unit_is_in_si_and_that_is_shown(rig):
    bare = Real("bare", 0, 900, unit="kN/m")
    assert result(rig, "bare", "", bare, 500, stop_time=0.01) == 500_000
    assert result(rig, "bare", "", bare, 500, stop_time=0.01, inputs={"bare": "bare [N/mm]"}) == approx(500)
    assert result(rig, "bare", "", Real("bare", 0, 900, unit="rpm"), 600, stop_time=0.01) == approx(20 * np.pi)
    assert result(rig, "last(bare) [cm]", "mm", Real("bare", 0, 9), 3, stop_time=0.01) == approx(30)
    problem = around(Fmu(rig), [bare], objectives=[Minimize("clock")]).with_values(bare=500)
    assert "500 kN/m is 500000 to it" in problem.definition.inferred[0].basis


def test_the_columns_of_catalogues_and_load_cases_keep_their_units(rig):
    springs = Catalogue("spring", {"spring": ["soft"], "rate [N/mm]": [80]})
    assert result(rig, "rate", "N/m", springs, "soft", inputs={"spring_rate": "rate"}, stop_time=0.01) == 80_000
    model, cases = Fmu(rig, outputs={"y": "rate"}, stop_time=0.01), {"rate [kN/m]": [20, 30]}
    problem = around(model, [Real("bare", 0, 1)], cases=cases, objectives=[Minimize("y")])
    assert problem.evaluate(bare=0)["y"].item() == 30_000


@pytest.mark.parametrize(
    ("variable", "words"),
    [
        (Real("teeth", 17, 40), "takes whole numbers"),
        (Choice("teeth", [2**40]), "takes whole numbers"),
        (Choice("locked", [0, 2]), "takes true or false"),
        (Choice("rate", ["soft"]), "takes a number"),
        (Real("rate", 1, 2, unit="kg"), "differ in their units"),
    ],
)
def test_a_value_of_another_type_is_refused_before_the_search(rig, variable, words):
    with pytest.raises(InputError, match=words):
        solve(around(Fmu(rig), [variable], objectives=[Minimize("clock")]), 4)


def test_whole_steps_will_do_for_an_integer(rig):
    assert result(rig, "teeth", "", Real("teeth", 17, 40, step=1), 23, stop_time=0.01) == 23


def test_arrays_of_fmi_3():
    fmu, gains = build("vectors", *VECTORS), Real("gain", 0, 9, count=3, unit="mm")
    # Each output is its gain times the time, which ends at 2 s.
    assert result(fmu, "sag[2]", "mm", gains, [1, 2, 3]) == approx(4)
    assert result(fmu, "max(sag)", "mm", gains, [1, 5, 3]) == approx(10)
    assert result(fmu, "mean(sag[3])", "mm", gains, [1, 2, 3]) == approx(3)
    assert result(fmu, "max(sag)", "m", Real("g", 0, 9), 0.5, inputs={"g": "gain[1]"}) == approx(2)  # the others are 1
    with pytest.raises(InputError, match="is an array"):
        result(fmu, "sag", "mm", gains, [1, 2, 3])
    with pytest.raises(InputError, match="has 2 values, and gain takes 3"):
        result(fmu, "sag[1]", "mm", Real("gain", 0, 9, count=2), [1, 2])
    with pytest.raises(InputError, match="structural parameter"):
        result(fmu, "sag[1]", "mm", Choice("size", [2, 3]), 2)
