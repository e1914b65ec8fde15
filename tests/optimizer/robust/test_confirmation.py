"""The search for a pass rate. Every front is checked by plain random builds, or in closed form."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import SHAFT, process, two_goals

from drawbar import problems
from drawbar.optimizer import InputError, Limit, Maximize, Minimize, Real, load, resume, solve, tolerance_study


@pytest.fixture
def toleranced(shaft):
    return shaft.with_values(material="steel").with_tolerances(diameter="0.3 mm", torque="10 %")


def test_the_least_diameter_for_99_per_cent(toleranced):
    run = solve(toleranced.with_objectives(Minimize("mass")), 4000, pass_rate=0.99)
    assert run.front["diameter"].item() == approx(34.558, abs=0.025)
    assert run.front["pass_rate"].item() >= 0.99
    assert (len(run.designs), run.model_calls > 20_000) == (4000, True)
    assert run.pass_rate_price.loc["mass", "change"] == approx((34.558 / 33.678) ** 2 - 1, abs=0.002)


def test_the_pass_rate_as_an_objective(toleranced):
    front = solve(toleranced.with_objectives(Minimize("mass"), Maximize("pass_rate")), 1500).front
    assert len(front) >= 10
    for diameter, rate in zip(front["diameter"], front["pass_rate"], strict=True):
        sizes = diameter + 0.1 * stats.norm.ppf(np.linspace(0, 1, 2001)[1:-1])
        assert rate == approx(stats.norm.cdf((120 * np.pi * sizes**3 / 16e3 - 900) / 30).mean(), abs=0.01)


def cliff(x, y, z):
    return {"a": -x - z, "b": -y, "reason": np.where(x + y + z > 1.5, "it falls off", "")}


def kink(x, y, z):
    return {"a": -x - z, "b": -y, "c": np.maximum(x + y, 1.2 * y + z)}


def bowl(x, y, z):
    return {"a": x, "b": -y, "c": 0.3 - x + 0.2 * y + 400 * (z - 0.5) ** 2}


@pytest.mark.parametrize("tolerance", ["0.03", "uniform 0.03"])
@pytest.mark.parametrize(("model", "limits"), [(cliff, []), (kink, [Limit("c", max=1)]), (bowl, [Limit("c", max=0)])])
def test_the_front_holds_where_estimates_are_hard(model, limits, tolerance):
    variables = [Real(name, 0, 1, tolerance=tolerance) for name in "xyz"]
    front = solve(two_goals(model, variables, constraints=limits), 8000, pass_rate=0.99).front
    assert len(front) >= 10
    random, size = np.random.default_rng(5), (3, 20_000)
    deviations = random.uniform(-0.03, 0.03, size) if "uniform" in tolerance else random.normal(0, 0.01, size)

    def least_rate(widening):
        builds = [model(*(design[:, None] + widening * deviations)) for design in front[["x", "y", "z"]].to_numpy()]
        return min((built["c"] <= limits[0].max if limits else built["reason"] == "").mean() for built in builds)

    assert least_rate(1) >= 0.985
    assert least_rate(1.2) < 0.99  # and not by keeping far away: tolerances a fifth wider are too much


@pytest.mark.slow
@pytest.mark.parametrize("name", problems.names())
def test_each_built_in_shortlist_holds(name):
    problem = problems.get(name)
    run = solve(problem, 1200, pass_rate=0.95, progress=False)
    shortlist, price = run.shortlist(3), run.pass_rate_price
    assert len(shortlist)
    for goal in problem.definition.objectives:  # a design that holds is a nominal design too, so holding gains nothing
        nominal, holding = price.loc[goal.name, ["nominal", "holding"]] * (1 if isinstance(goal, Minimize) else -1)
        assert nominal <= holding + 1e-6 * abs(holding)
    for _, design in shortlist.iterrows():
        assert tolerance_study(problem, design, 2048, seed=8).pass_rate >= 0.935


@pytest.mark.slow
def test_it_is_stored_resumed_and_repeated_across_processes(toleranced):
    options = ["--set", "material=steel", "--tolerance", "diameter=0.3 mm", "--tolerance", "torque=10 %"]
    started = process(
        "run", SHAFT, *options, "--pass-rate", "99%", "--evaluations", 300, "--out", "run", "--workers", 2
    )
    assert "What the pass rate costs" in started.stdout, started.stderr
    before = load("run").designs.query("sampled_builds > 0")
    assert process("resume", "run", "--evaluations", 500).returncode == 0
    stored, fresh = load("run"), solve(toleranced, 500, pass_rate=0.99)
    assert stored.designs.drop(before.index).equals(fresh.designs.drop(before.index))
    assert (stored.designs.loc[before.index, "sampled_builds"] >= before["sampled_builds"]).all()
    assert set(fresh.front.index) - set(before.index) <= set(stored.designs.query("sampled_builds > 0").index)
    assert stored.model_calls > fresh.model_calls and stored.front["sampled_builds"].min() == 512
    assert len(resume("run", toleranced, 520).designs) == 520
    with pytest.raises(InputError, match="its tolerances"):
        resume("run", toleranced.with_tolerances(torque="20 %"), 600)


def test_estimates_are_called_estimates(toleranced):
    run = solve(toleranced, 10**7, pass_rate=0.99, time_limit=0.001, out="run")
    assert "only estimates" in " ".join(load("run").warnings)
    assert run.pass_rate_price.empty


@pytest.mark.parametrize("rate", [99, 1, 0, "most"])
def test_a_rate_is_a_share(toleranced, rate):
    with pytest.raises(InputError, match="pass_rate"):
        solve(toleranced, 10, pass_rate=rate)
