"""The one form in which every fit reports its errors."""

from collections.abc import Callable

import numpy as np

from drawbar.optimizer.arrays import Array

_FOLDS = 5


def mean_error(predicted: Array, measured: Array) -> float:
    """Return the mean of the relative errors' sizes. A measured zero has none, and is left out."""
    counts = measured != 0
    return float(np.abs(predicted[counts] / measured[counts] - 1).mean()) if counts.any() else np.nan


def held_out(count: int, predict_without: Callable[[Array], Array]) -> Array:
    """Predict each of so many rows by a fit without it, in up to five folds. With one row that gives NaN.

    `predict_without` takes a mask of the rows to leave out, and returns its predictions for all the rows.
    """
    fold = np.arange(count) % _FOLDS
    if count < 2:
        return np.full(count, np.nan)
    predictions = np.array([predict_without(fold == number) for number in range(fold.max() + 1)])
    return np.asarray(predictions[fold, np.arange(count)])


def per_cent(error: float) -> str:
    """Format a relative error."""
    return f"{100 * error:.1f} %" if np.isfinite(error) else "–"


def errors_text(before: float, after: float, left_out: float) -> str:
    """Return a fit's three mean errors as a phrase."""
    unseen = f"{per_cent(left_out)} on rows left out" if np.isfinite(left_out) else "not known on other rows"
    return f"mean error {per_cent(before)} before the fit, {per_cent(after)} after it, and {unseen}"
