"""A Drawbar problem as an ordinary pymoo problem."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from drawbar.optimizer.algorithms.scores import scores
from drawbar.optimizer.algorithms.space import Space
from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.evaluation.model import Evaluable


class PlainProblem(Problem):  # type: ignore[misc]
    """The pymoo problem that `Problem.to_pymoo` returns.

    X holds the free variables in their own units. Whole numbers and positions of choices are rounded.
    """

    def __init__(self, definition: Definition, model: Evaluable) -> None:
        self._definition, self._model, self._space = definition, model, Space.of(definition)
        super().__init__(
            n_var=self._space.dimensions,
            n_obj=len(definition.objectives),
            n_ieq_constr=len(definition.bounds) + 1,
            xl=self._space.low,
            xu=self._space.high,
        )

    def _evaluate(self, codes: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        designs = self._space.designs(np.asarray(codes, dtype=float))
        out["F"], out["G"] = scores(self._definition, designs | self._model(designs))
