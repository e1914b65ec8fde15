"""Families, on fronts whose kinds are known by construction."""

import numpy as np
import pandas as pd
import pytest
from support import two_goals

from drawbar import problems
from drawbar.optimizer import Choice, Limit, Real, families, solve
from drawbar.optimizer.analysis.families import grouped


def test_one_family_for_each_choice_with_its_rules():
    def model(kind, x, thickness, paint):
        return {"a": x + (kind == "slow") + 9 * (thickness - 0.3) ** 2, "b": 1 - x + (kind == "fast") + 0 * paint}

    variables = [Choice("kind", ["fast", "slow"]), Real("x", 0, 1), Real("thickness", 0, 4), Real("paint", 0, 1)]
    # The families meet here. It adds nothing to the front, so a search need not find it.
    meeting = pd.DataFrame({"kind": ["fast"], "x": [1], "thickness": [0.3], "paint": [0.5]})
    fast, slow = sorted(families(solve(two_goals(model, variables), 6000, start=meeting))["description"])
    assert fast.startswith("Kind fast, x from 0.0")
    assert slow.startswith("Kind slow")
    assert "Constant: thickness 0." in slow
    assert "Hardly matters to the objectives: paint." in slow


def test_a_stretch_where_a_limit_binds():
    def model(x, y):
        return {"a": x, "b": 1 - x + y, "clearance": 1 + y - np.maximum(0.5 - x, -0.3)}

    run = solve(two_goals(model, constraints=[Limit("clearance", min=1)]), 6000)
    bound = families(run).query("description.str.contains('clearance binds')")
    assert len(bound) == 1
    assert run.designs.at[bound["representative"].item(), "x"] < 0.5


@pytest.mark.parametrize("name", ["cab-mount", "tractor", "powertrain"])
def test_a_family_is_named_for_an_objective_only_if_it_reaches_the_best_of_it(name):
    run = solve(problems.get(name).with_values(**({"scheme": 1} if name == "tractor" else {})), 4000, progress=False)
    named = [(family.name.split()[-1], family.leads) for family in grouped(run.data)]
    named = [(word, leads) for word, leads in named if word in run.definition.objective_names]
    assert named
    assert all(word in leads for word, leads in named)


def test_nothing_feasible_has_no_family(shaft):
    assert families(solve(shaft.with_limits("mass <= 0.1"), 50)).empty


@pytest.mark.parametrize("name", problems.names())
def test_each_built_in_front_is_shared_out(name):
    run = solve(problems.get(name), 4000, progress=False)
    found = families(run)
    assert 1 <= len(found) <= 7
    assert found["designs"].sum() == len(run.front)
    assert found["representative"].isin(run.front.index).all()
    assert found["description"].is_unique
