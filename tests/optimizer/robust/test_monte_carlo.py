"""Tolerance studies, against quadrature on the shaft's stress, 16 T / (π d³), and against closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import two_goals

from drawbar import problems
from drawbar.optimizer import InputError, Limit, Minimize, Output, Parameter, Problem, Real, solve, tolerance_study

GIVEN = {"diameter": "0.3 mm", "torque": "10 %"}


@pytest.fixture
def steel(shaft):
    return shaft.with_values(material="steel")


@pytest.mark.parametrize(("diameter", "rate"), [(33.678, 0.500), (34, 0.799), (34.558, 0.990)])
def test_reference_pass_rates(steel, diameter, rate):
    study = tolerance_study(steel.with_tolerances(**GIVEN), {"diameter": diameter, "mass": "is ignored"})
    assert study.pass_rate == study.limits["stress"] == approx(rate, abs=0.004)
    assert study.interval[0] < rate < study.interval[1]


def test_reference_spread_and_shares(steel):
    study = tolerance_study(steel.with_tolerances(**GIVEN), {"diameter": 34})
    of_diameter, of_torque = (3 * 0.1 / 34) ** 2, (0.1 / 3) ** 2
    assert study.shares.loc["stress"].tolist() == approx([0.065, 0.935], abs=0.006)
    assert study.shares.loc["mass"].tolist() == approx([1, 0], abs=0.01)
    nominal, swing = 16 * 900e3 / np.pi / 34**3, 2.326 * (of_diameter + of_torque) ** 0.5
    assert study.outputs.loc["stress"].tolist() == approx(nominal * np.array([1, 1, 1 - swing, 1 + swing]), rel=0.003)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_slow_models_few_builds_still_give_the_shares(steel, seed):
    study = tolerance_study(steel.with_tolerances(**GIVEN), {"diameter": 34}, 32, seed)
    assert study.shares.loc["stress"].tolist() == approx([0.065, 0.935], abs=0.01)


def test_the_interval_covers_the_truth_and_is_never_empty(steel):
    problem = steel.with_tolerances(**GIVEN)
    intervals = np.array([tolerance_study(problem, {"diameter": 34}, 512, seed).interval for seed in range(40)])
    assert ((intervals[:, 0] < 0.799) & (intervals[:, 1] > 0.799)).sum() >= 34
    safe, hopeless = (tolerance_study(problem, {"diameter": size}).interval for size in (60, 20))
    assert 0.998 < safe[0] < safe[1] == 1
    assert 0 == hopeless[0] < hopeless[1] < 0.002


def plain(x):
    return {"a": x, "b": -x}


@pytest.mark.parametrize(
    ("tolerance", "rate"),
    [
        ("0.3 mm", stats.norm.cdf(1)),
        ("±0.03 cm", stats.norm.cdf(1)),
        (0.3, stats.norm.cdf(1)),
        ("3 %", stats.norm.cdf(1)),
        ("uniform 0.3 mm", 2 / 3),
        ("-0.1..+0.3 mm", 0.5),
        ("uniform -1..+4 %", 0.4),
        (stats.expon(scale=0.1), 1 - np.exp(-1)),
        (stats.triang(0.5, -0.2, 0.4), 0.875),
    ],
)
def test_each_form(tolerance, rate):
    problem = two_goals(plain, [Real("x", 0, 20, unit="mm", tolerance=tolerance)], constraints=[Limit("a", max=10.1)])
    assert tolerance_study(problem, {"x": 10}).pass_rate == approx(rate, abs=0.002)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"diameter": "0.3 kg"}, "cannot be converted to mm"),
        ({"diameter": "a bit"}, "Write, say"),
        ({"diameter": -0.3}, "spans nothing"),
        ({"diameter": "+-0.1..0.3"}, "signs or ends of its own"),
        ({"diameter": "+-+0.3"}, "signs or ends of its own"),
        ({"diameter": "0...3"}, "three dots"),
        ({"diameter": "0.3..0.1"}, "spans nothing"),
        ({"diameter": "120 %"}, "less than 100"),
        ({"diameter": stats.norm([0, 1], 1)}, "no distribution"),
        ({"material": "1 %"}, "cannot vary: it is a choice"),
        ({"stress": "1 %"}, "cannot vary: it is an output"),
        ({"diametre": "1 %"}, 'Did you mean "diameter"'),
    ],
)
def test_bad_tolerances(shaft, given, words):
    with pytest.raises(InputError, match=words):
        shaft.with_tolerances(**given)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("engine", "Name one of its columns"),
        ("engine.power", "It has: speed, torque"),
        ("planets", "not a measured number"),
        ("rated_speed", "has no value"),
        ("wheel_radius", "not used"),
        ("teeth", "a choice"),
    ],
)
def test_what_cannot_vary(name, words):
    with pytest.raises(InputError, match=words):
        problems.get("converter").with_tolerances(**{name: "1 %"})


def test_without_tolerances_it_says_how_to_give_some(steel):
    for attempt in (lambda: tolerance_study(steel, {"diameter": 40}), lambda: solve(steel, 10, pass_rate=0.9)):
        with pytest.raises(InputError, match="has no tolerances"):
            attempt()


def branching(x, load):
    return {"a": x * (load if load > 0 else 0), "b": -x}


def mixing(x, load):
    return {"a": x * np.mean(load), "b": -x}


def singly(x, load):
    return {"a": float(x) * float(load), "b": -x}


@pytest.mark.parametrize(("model", "vectorized"), [(branching, True), (mixing, True), (singly, False)])
def test_a_model_that_takes_one_value_of_a_parameter(model, vectorized):
    options = {"parameters": [Parameter("load", 2.0, tolerance="30 %")], "constraints": [Limit("a", max=2.2)]}
    problem = two_goals(model, [Real("x", 0, 2)], vectorized=vectorized, **options)
    assert tolerance_study(problem, {"x": 1}, 512).pass_rate == approx(stats.norm.cdf(1), abs=0.01)


def test_a_limit_can_scatter_too():
    problem = two_goals(
        plain,
        [Real("x", 0, 20)],
        parameters=[Parameter("strength", 10.5)],
        constraints=lambda strength: [Limit("a", max=strength)],
    ).with_tolerances(x=0.9, strength=1.2)
    assert tolerance_study(problem, {"x": 10}, 1024).pass_rate == approx(stats.norm.cdf(0.5 / 0.5), abs=0.015)


def test_an_undefined_build_fails_and_says_why():
    def model(x):
        return plain(x) | {"reason": np.where(x > 1, "it jams", "")}

    study = tolerance_study(two_goals(model, [Real("x", 0, 2, tolerance=0.3)]), {"x": 0.9})
    assert [study.pass_rate, study.undefined["it jams"]] == approx([0.8413, 0.1587], abs=0.002)


def test_reasons_that_differ_only_in_an_amount_are_counted_together():
    def model(x):
        return plain(x) | {"reason": np.array([f"{value:.3f} kN is too much" * bool(value > 1) for value in x])}

    study = tolerance_study(two_goals(model, [Real("x", 0, 2, tolerance=0.3)]), {"x": 0.9})
    assert list(study.undefined.values()) == approx([0.1587], abs=0.002)


def sized_by_the_model(factor, load, area=None):
    area = factor * load / 100 if area is None else area
    return {"area": area, "stress": load / area}


def sized_in_prepare(factor, load, unit_area):
    return {"area": factor * unit_area, "stress": load / (factor * unit_area)}


@pytest.mark.parametrize(("model", "built"), [(sized_by_the_model, "area"), (sized_in_prepare, "unit_area")])
def test_hardware_is_frozen(model, built):
    options = {"parameters": [Parameter("load", 500.0)], "outputs": [Output("area"), Output("stress")]}
    options |= {"objectives": [Minimize("area")], "constraints": [Limit("stress", max=100)], "as_built": [built]}
    prepare = (lambda load: {"unit_area": load / 100}) if built == "unit_area" else None
    problem = Problem("rod", model, [Real("factor", 1, 2)], prepare=prepare, **options)
    assert problem.sweep("load", load=[500, 600], factor=1)["stress"].tolist() == approx([100, 120])
    assert problem.with_values(load=600).evaluate(factor=1)["stress"][0] == approx(100)  # another machine
    for tolerance, rate in (({"load": "30 %"}, stats.norm.cdf(1)), ({built: "30 %"}, stats.norm.cdf(10 / 11))):
        study = tolerance_study(problem.with_tolerances(**tolerance), {"factor": 1.1}, 512)
        assert study.pass_rate == approx(rate, abs=0.01)


def test_a_converter_keeps_its_diameter_on_another_engine():
    problem = problems.get("converter").with_values(matching_gear=False)
    nominal, swept = problem.evaluate().iloc[0], problem.sweep("engine.torque", **{"engine.torque": [1, 0.9]})
    assert swept["diameter"].tolist() == [nominal["diameter"]] * 2
    table = problem.values["engine"]
    weaker = problem.with_values(engine={"speed": table["speed"], "torque": 0.9 * table["torque"]})
    same_size = weaker.with_values(diameters=[nominal["diameter"]]).evaluate()
    assert swept["stall_speed"].tolist() == approx([nominal["stall_speed"], same_size["stall_speed"][0]])
    study = tolerance_study(problem.with_tolerances(defaults=False, **{"engine.torque": "5 %"}), {}, 256)
    assert study.outputs.at["diameter", "p1"] == approx(study.outputs.at["diameter", "p99"])
    assert study.outputs.at["stall_speed", "p1"] < 0.99 * nominal["stall_speed"]


def test_soft_springs_sag_on_the_shims_that_were_made():
    problem = problems.get("cab-mount").with_values(corrector=False)
    design = {"wire": 16, "spring_index": 7, "turns": 4, "wire_ratio": 1.5, "damping": 400}
    nominal, built = (
        row for _, row in problem.sweep("shear_modulus", shear_modulus=[78.5, 0.98 * 78.5], **design).iterrows()
    )
    shimmed_anew = problem.with_values(shear_modulus=0.98 * 78.5).evaluate(**design).iloc[0]
    # Linear coils move alike about any rest point, and this one is lower by a fiftieth of the preload over the rate.
    sags = problem.values["cases"].nominal.loads * 0.02 / built["coil_rate"]
    # Here the front's rebound sets the travel, so a little sag takes from it.
    assert shimmed_anew["travel"] - built["travel"] == approx(sags[0], abs=1e-5)
    assert built["free_length"] == approx(nominal["free_length"])
    assert built["solid_used"] > nominal["solid_used"]


@pytest.mark.parametrize("name", problems.names())
def test_each_built_in_problem_as_built_is_itself(name):
    problem = problems.get(name)
    assert problem.definition.tolerances
    assert all(item.illustrative for item in problem.definition.tolerances)
    design = solve(problem, 3000, progress=False).rank().iloc[0]
    usual = tolerance_study(problem, design, 256)
    assert usual.shares.max().sum() > 0.9  # some may be idle here, as the bias of a locked axle is
    faint = dict.fromkeys(
        [item.name for item in problem.definition.tolerances],
        "uniform -1e-9..0 %" if name == "gear-ratio" else "uniform 0..1e-9 %",
    )
    outputs = (
        tolerance_study(problem.with_tolerances(**faint), design, 16)
        .outputs.reindex(problem.definition.judged)
        .dropna()
    )
    assert outputs["mean"].tolist() == approx(outputs["nominal"].tolist(), rel=1e-5, abs=1e-5)


def test_workers_give_the_same_study(steel):
    problem = steel.with_tolerances(**GIVEN)
    here, there = (tolerance_study(problem, {"diameter": 34}, 1000, 7, workers=workers) for workers in (1, 2))
    assert (here.pass_rate, here.interval) == (there.pass_rate, there.interval)
    assert here.shares.equals(there.shares)


def test_the_interval_covers_a_rare_failure():
    # The sum of eight standard normal scores is below 3.0902 × √8 in 99.9 % of the builds.
    variables = [Real("x", -1, 1, count=8, tolerance=3)]
    limit = Limit("y", max=3.0902 * 8**0.5)
    problem = Problem("p", lambda x: {"y": x.sum(axis=1)}, variables, objectives=[Minimize("y")], constraints=[limit])
    intervals = np.array([tolerance_study(problem, {"x": [0] * 8}, seed=seed).interval for seed in range(80)])
    assert (intervals[:, 0] > 0.999).sum() <= 2 and (intervals[:, 1] < 0.999).sum() <= 2


def test_hundreds_of_tolerances():
    def problem(count):
        weights = np.r_[10, np.ones(count - 1)]
        variables = [Real("x", -1, 1, count=count, tolerance=3)]
        parameters = [Parameter("offset", 0.0, tolerance=3)]
        return Problem(
            "p",
            lambda x, offset: {"y": x @ weights + offset},
            variables,
            parameters=parameters,
            objectives=[Minimize("y")],
        )

    study = tolerance_study(problem(500), {"x": [0] * 500})
    assert study.shares.at["y", "x_1"] == approx(100 / (100 + 500), rel=0.01)
    with pytest.raises(InputError, match="1,001 tolerances, and at most 1,000"):
        tolerance_study(problem(1000), {"x": [0] * 1000})


def test_a_tolerance_on_a_tables_column_goes_with_one_on_a_number():
    """The stall ratio follows the converter's torque ratio, so 6 % as ±3σ gives it ±4.65 % at 1 and 99 %."""
    given = {"converter.torque_ratio": "6 %", "oil_weight": "1 %"}
    problem = problems.get("converter").with_tolerances(defaults=False, **given)
    study = tolerance_study(problem, {"scheme": 0, "matching_ratio": 1, "load_factor": 1}, samples=4096)
    nominal, _, low, high = study.outputs.loc["stall_ratio"]
    assert [low / nominal - 1, high / nominal - 1] == approx([-0.0465, 0.0465], abs=0.008)  # from 256 draws
