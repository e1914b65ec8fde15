"""A design whose vector is out of order is undefined. A search proposes none, but rounding or an edit might."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from drawbar.optimizer.arrays import Columns, count
from drawbar.optimizer.definition.vectors import Vector
from drawbar.optimizer.evaluation.model import Evaluable


class InOrder:
    def __init__(self, model: Evaluable, vectors: Sequence[Vector]) -> None:
        self._model, self._vectors = model, vectors
        self.vectorized, self.nature = model.vectorized, model.nature

    @property
    def code(self) -> list[Any]:
        return self._model.code

    def __call__(self, designs: Columns) -> Columns:
        outputs = self._model(designs)
        for vector in self._vectors:
            rises = np.diff([designs[name] for name in vector.rising], axis=0)
            if (is_wrong := (rises <= 0).any(axis=0)).any():
                reasons = outputs.get("reason", np.full(count(designs), "", dtype=object))
                outputs["reason"] = np.where(is_wrong, f"{vector.name} is not {vector.order}", reasons)
        return outputs
