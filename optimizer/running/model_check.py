"""Trying a user's model on a few designs, for faults that would spoil a run without stopping it."""

import contextlib
import logging

import numpy as np
import pandas as pd

from drawbar.optimizer.algorithms.sampling import lptau
from drawbar.optimizer.algorithms.space import Space
from drawbar.optimizer.arrays import Columns, concat, rows
from drawbar.optimizer.definition.definition import FOLDER, Definition
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.design_table import design_table
from drawbar.optimizer.evaluation.evaluator import Evaluator, OutOfTime, evaluating
from drawbar.optimizer.evaluation.external import preflight
from drawbar.optimizer.evaluation.model import raised
from drawbar.optimizer.problem import Problem

log = logging.getLogger("drawbar")
_TOGETHER, _SINGLY = 8, 3  # trial designs; fewer where each may take minutes
_ALONE_BEFORE_A_RUN = 2  # only one design can hold a batch's extreme


class _Trials:
    """A few evenly spread designs, evaluated together."""

    def __init__(self, definition: Definition, evaluator: Evaluator, size: int) -> None:
        space = Space.of(definition)
        self._definition, self._evaluator = definition, evaluator
        self._designs = space.designs(space.codes(lptau(size, space.dimensions)))
        self.table, self.outputs = self._evaluated(self._designs)
        self.defined = np.flatnonzero(self.table["reason"] == "").tolist()

    def _evaluated(self, designs: Columns) -> tuple[pd.DataFrame, Columns]:
        outputs = concat(list(self._evaluator(designs, is_noted=False)))
        return design_table(self._definition, designs | outputs), outputs

    def change(self, places: list[int]) -> tuple[str, str] | None:
        """Evaluate some of the designs again, and return an output's old and new value if one differs."""
        first = self.table.iloc[places]
        second, _ = self._evaluated(rows(self._designs, places))
        are_defined = (first["reason"] == "").to_numpy() & (second["reason"] == "").to_numpy()
        for name in first.select_dtypes("number").columns.intersection(second.select_dtypes("number").columns):
            before, after = first[name].to_numpy(), second[name].to_numpy()
            if (differs := are_defined & ~np.isclose(before, after, rtol=1e-6, equal_nan=True)).any():
                return f"{name} = {before[differs][0]:g}", f"{after[differs][0]:g}"
        return None


def check_model(problem: Problem) -> str:
    """Return a verdict on the model, or raise if it is not repeatable or mixes the designs of a batch."""
    model = problem.model
    size = _TOGETHER if model.vectorized else _SINGLY
    preflight.check_search(problem.spec, problem.model)
    with evaluating(model) as evaluator:
        trials = _Trials(problem.definition, evaluator, size)
        sound = np.flatnonzero(~raised(trials.outputs, size)).tolist()
        repeated = list(range(size)) if model.vectorized else sound[:1]
        if repeated and (change := trials.change(repeated)):
            raise InputError(_noise_text(change))
        for row in range(size) if model.vectorized else ():
            if change := trials.change([row]):
                raise InputError(_mixing_text(change))
    reasons = trials.table["reason"][trials.table["reason"] != ""]
    if not sound and model.info.is_outside:
        folder = trials.outputs[FOLDER][0]
        raise InputError(f"For all {size} trial designs, {reasons.iloc[0]}. See the files in {folder}")
    verdict = f"The model gives the same for {size} trial designs together and one by one."
    if not model.vectorized:
        verdict = f"The model was tried on {size} designs, and takes {evaluator.usual_seconds:.2g} s for each."
    return verdict + (f" {len(reasons)} are undefined, such as: {reasons.iloc[0]}" if len(reasons) else "")


def require_independent_designs(problem: Problem, evaluator: Evaluator) -> None:
    """Before a search, raise if a script's model lets the designs of a batch affect each other.

    A model that was handed over as an object may share state with its caller, and so gets no calls beyond its budget.
    """
    model = problem.model
    if not model.vectorized or not model.info.origin.variable:
        return
    with contextlib.suppress(OutOfTime):
        trials = _Trials(problem.definition, evaluator, _TOGETHER)
        for row in trials.defined[:_ALONE_BEFORE_A_RUN]:
            if change := trials.change([row]):
                if noise := trials.change(list(range(_TOGETHER))):
                    log.warning(_noise_text(noise))
                    return
                raise InputError(_mixing_text(change))


def _noise_text(change: tuple[str, str]) -> str:
    return (
        f"The model is not repeatable: one design gave {change[0]} and then {change[1]}. A search would favour "
        "lucky draws. If it is a Monte Carlo estimate, use the same random numbers for every design."
    )


def _mixing_text(change: tuple[str, str]) -> str:
    return (
        f"One design gives {change[0]} among others but {change[1]} alone, so the model mixes the "
        "designs of a batch. Look for np.max or np.sum without an axis, where np.maximum or + is meant."
    )
