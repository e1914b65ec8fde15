"""Arrays of whole numbers that do not overflow in silence, as NumPy's own do: there 60**12 is negative."""

from typing import Any

import numpy as np

from drawbar.optimizer.arrays import Array

_GROWING = (np.power, np.multiply, np.square, np.add, np.subtract)
_LARGEST = 2.0**62  # int64 holds twice that; the rest is room for rounding


class WholeNumbers(np.ndarray[Any, Any]):
    """They stay whole, and so can index a table, until a result needs to be a float."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        inputs = tuple(map(_unguarded, inputs))
        targets = options.get("out")
        if targets:
            options["out"] = tuple(map(_unguarded, targets))
        calculate = getattr(ufunc, method)
        if ufunc in _GROWING and method != "at" and all(map(_is_whole, inputs)):
            apart = {name: value for name, value in options.items() if name not in ("out", "dtype")}
            rough = calculate(*(np.asarray(item, dtype=float) for item in inputs), **apart)
            if ((np.abs(rough) >= _LARGEST) | (rough % 1 != 0)).any():
                if targets:
                    raise OverflowError("a whole number has grown too large in place. Write n = n ** 2, not n **= 2")
                return rough
        result = calculate(*inputs, **options)
        return targets[0] if targets and len(targets) == 1 else guarded(result)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return guarded(super().__array_function__(function, types, arguments, options))


def guarded(values: Any) -> Any:
    """Whole numbers as `WholeNumbers`, and anything else as it is."""
    if type(values) not in (np.ndarray, WholeNumbers):
        return values
    return values.view(WholeNumbers if values.dtype.kind == "i" else np.ndarray)


def _unguarded(item: Any) -> Array | Any:
    return item.view(np.ndarray) if isinstance(item, WholeNumbers) else item


def _is_whole(item: Any) -> bool:
    return isinstance(item, int | np.integer) or (isinstance(item, np.ndarray) and item.dtype.kind == "i")
