"""A bounded sample of designs to draw."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from drawbar.optimizer.arrays import Array

_GOLDEN = 0.6180339887498949  # its multiples fill the range from 0 to 1 more evenly than any other number's


def drawable(designs: pd.DataFrame, ids: Array, names: Sequence[str], most: int) -> Array:
    """About `most` of the ids, with the extremes of each named column. As the ids narrow, those drawn stay drawn."""
    if len(ids) <= most:
        return ids
    extremes = []
    for name in names:
        if pd.api.types.is_numeric_dtype(designs[name]):
            values = designs[name].to_numpy()[ids]
            if not np.isnan(values).all():
                extremes += [ids[np.nanargmin(values)], ids[np.nanargmax(values)]]
    luck = ids * _GOLDEN % 1
    return np.union1d(ids[luck < most / len(ids)], np.array(extremes, dtype=int))
