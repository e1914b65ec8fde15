"""Which of several rival designs is the best in each objective, and which are too close to call."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from drawbar.optimizer.decisions.gain import Draws
from drawbar.optimizer.decisions.gain_wording import TOO_CLOSE
from drawbar.optimizer.definition.objectives import Objective, sign
from drawbar.optimizer.errors import join_names
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions
from drawbar.optimizer.problem import Problem
from drawbar.optimizer.run import Run

_DRAWS_FOR_CHOICES = 64
MOST_RIVALS = 10
_QUIETLY = ExecutionOptions(progress=False)


def _leaders(draws: Draws | None, goal: Objective, nominal: Mapping[Any, float], drawn: Mapping[Any, Any]) -> list[Any]:
    """Return the best rival in one objective, and then those that the draws cannot tell from it."""
    best, *others = sorted(nominal, key=lambda rival: sign(goal) * nominal[rival])
    leaders = [best]
    for rival in others:
        change = nominal[rival] - nominal[best]
        gap = draws.compared(goal, change, drawn[rival], drawn[best]) if draws else None
        if not change or (gap and (gap.is_too_close or gap.low * change < 0)):
            leaders.append(rival)
    return leaders


def leaders_among(
    rivals: Mapping[str, tuple[Problem, Mapping[str, Any]]], goals: Sequence[Objective]
) -> dict[str, list[str]]:
    """Return the titles of the leaders in each objective. A rival is a problem, and a design's variables."""
    draws = Draws([problem for problem, _ in rivals.values()], _QUIETLY, None)
    nominal = {title: problem.design_table(design) for title, (problem, design) in rivals.items()}
    drawn = {title: draws.outputs(rivals[title][0], table) for title, table in nominal.items()}
    return {
        goal.name: _leaders(
            draws,
            goal,
            {title: float(table[goal.name].iloc[0]) for title, table in nominal.items()},
            {title: own[goal.name][0] for title, own in drawn.items()},
        )
        for goal in goals
    }


def choice_verdicts(run: Run, problem: Problem | None, variable: str) -> dict[Any, str]:
    """Say for each value of a choice in which objectives it is the best, or too close to call.

    The values' best designs are compared on the same draws, if there is a problem whose model is quick.
    """
    ranked = run.ranking(variable).head(MOST_RIVALS)
    definition, designs = run.definition, run.data.designs
    is_contender, costs = run.data.contenders, run.data.costs
    best = {}
    for value in ranked.index.tolist():
        own = np.flatnonzero(is_contender & (designs[variable] == value).to_numpy())
        best[value] = own[costs[own].argmin(axis=0)]
    ids = np.unique(list(best.values()))
    draws, outputs = None, {}
    if problem and problem.model.vectorized and problem.definition.uncertainties and len(best) > 1:
        draws = Draws([problem], _QUIETLY, _DRAWS_FOR_CHOICES)
        outputs = draws.outputs(problem, designs.iloc[ids])

    words: dict[Any, dict[str, list[str]]] = {value: {} for value in best}
    for place, goal in enumerate(definition.objectives):
        nominal = {value: float(designs[goal.name].iloc[own[place]]) for value, own in best.items()}
        drawn = {
            value: outputs[goal.name][ids.searchsorted(own[place])]
            for value, own in best.items()
            if goal.name in outputs
        }
        leaders = _leaders(draws if drawn else None, goal, nominal, drawn)
        is_tie = len({nominal[value] for value in leaders}) == 1
        for value in leaders:
            words[value].setdefault("best" if is_tie else TOO_CLOSE, []).append(goal.name)
    return {
        value: "; ".join(f"{word} in {join_names(names)}" for word, names in sorted(own.items()))
        for value, own in words.items()
    }
