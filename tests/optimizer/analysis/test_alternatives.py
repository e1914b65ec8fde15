"""Why not the others, on a problem whose answers can be seen by eye."""

import re

import numpy as np
from support import two_goals

from drawbar.optimizer import Choice, Limit, Real, solve
from drawbar.optimizer.analysis.alternatives import alternatives

KINDS = Choice("kind", ["good", "poor", "light", "hot", "void"])


def model(kind, x):
    a = np.select([kind == "poor", kind == "light"], [x + 2, x - 2], x)
    b = np.select([kind == "poor", kind == "light"], [3 - x, 3 - x], 1 - x)
    reason = np.where(kind == "void", "it does not fit", "")
    return {"a": a, "b": b, "heat": np.where(kind == "hot", 120 + x, 50), "reason": reason}


def test_each_other_value_gets_its_verdict():
    run = solve(two_goals(model, [KINDS, Real("x", 0, 1)], constraints=[Limit("heat", max=100)]), 1500)
    chosen = run.front.query("kind == 'good'").iloc[5]
    verdicts = {other.value: other.verdict for other in alternatives(run.data, KINDS, chosen)}
    assert list(verdicts) == ["light", "poor", "hot", "void"]
    assert re.fullmatch(r"Worse in b \(2.*\), though better in a \(-1.*\)\.", verdicts["light"])
    assert re.fullmatch(r"Worse in a \(.*\), b \(.*\), and better in nothing\.", verdicts["poor"])
    assert verdicts["hot"].endswith("The nearest has heat 120 (at most 100).")
    assert verdicts["void"].endswith("Most often: it does not fit.")
