"""Track the front's hypervolume against the number of evaluations, and warn if it was still growing."""

import numpy as np
import pandas as pd

from drawbar.optimizer import pareto
from drawbar.optimizer.analysis.run_data import RunData
from drawbar.optimizer.arrays import Array

_STILL_IMPROVING = 0.01  # of the hypervolume, gained in the last quarter
_EARLY_MARKS, _EVEN_MARKS = 40, 21  # counts of evaluations, on a log and on a plain scale


def record(costs: Array, feasible: Array, front: Array) -> pd.DataFrame:
    """Return the estimated hypervolume after each of some 60 counts of evaluations.

    Args:
        costs: Designs × objectives in the order of evaluation, where less is better.
        feasible: Whether each design is feasible.
        front: The costs of the reference front, whose hypervolume counts as 1.
    """
    size = len(costs)
    marks = np.concatenate([np.geomspace(1, max(size, 1), _EARLY_MARKS), np.linspace(0, size, _EVEN_MARKS)])
    marks = np.unique(marks.round().astype(int))
    marks = marks[(marks > 0) & (marks <= size)]
    volume = np.zeros(len(marks))
    if len(front):
        gauge = pareto.Gauge(front, int(feasible.sum()))
        best = np.zeros(1)
        for place, (start, end) in enumerate(zip(np.r_[0, marks[:-1]], marks, strict=True)):
            if feasible[start:end].any():
                best = np.maximum(best, gauge.along_rays(costs[start:end][feasible[start:end]]))
            volume[place] = best.sum()
    return pd.DataFrame({"evaluations": marks, "hypervolume": volume})


def of_run(data: RunData) -> pd.DataFrame:
    """Return a run's hypervolume history, relative to its own final front."""

    def work_out() -> pd.DataFrame:
        if not data.is_confirmed:
            return record(data.costs, data.feasible, data.costs[data.front_ids])
        estimated = data.costs[data.feasible]  # the search went by its estimated pass rates
        return record(data.costs, data.feasible, estimated[pareto.nondominated(estimated)])

    return data.kept("convergence", work_out)


def warning(convergence: pd.DataFrame) -> str | None:
    """Return a warning if the last quarter of the run still improved the front, or else None."""
    if convergence.empty:
        return None
    total = int(convergence["evaluations"].iloc[-1])
    earlier = np.interp(0.75 * total, convergence["evaluations"], convergence["hypervolume"])
    gain = convergence["hypervolume"].iloc[-1] - earlier
    if gain <= _STILL_IMPROVING:
        return None
    return (
        f"The front was still improving: the last quarter of the run widened its reach by {100 * gain:.1f} %. "
        f"Resume the run with more evaluations, say {3 * total}."
    )
