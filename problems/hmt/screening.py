"""The paper's census of schemes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from drawbar.models.hmt import census as screening
from drawbar.models.hmt.kinematics import Kinematics
from drawbar.models.hmt.schemes import Scheme, catalogue, layout_of
from drawbar.models.hmt.schemes import scheme as by_name
from drawbar.models.hydrostatics.machines import CC, SpeedLimits, Unit, control_range
from drawbar.models.quantities import RPM
from drawbar.optimizer import InputError, Parameter
from drawbar.optimizer.algorithms.sampling import lptau
from drawbar.optimizer.definition.overrides import with_setting
from drawbar.optimizer.errors import unknown
from drawbar.problems.hmt.assumptions import ENGINE_SPEED, EXTRA_LAYOUTS, SPEED_LIMITS

SETTINGS = [
    Parameter("samples", 32, integer=True, min=1, max=4096),
    Parameter("k_min", -5.0, max=-1.01),
    Parameter("k_max", -1.5, max=-1.01),
    Parameter("pump_size", 130.0, unit="cm^3", min=0.1),
    Parameter("motor_size", 130.0, unit="cm^3", min=0.1),
    Parameter("pump_ratio", 1.0, min=0.01),
    Parameter("motor_ratio", 1.0, min=0.01),
    Parameter("least_stroke", 1 / 3, min=0.01, max=1),
    ENGINE_SPEED,
    *SPEED_LIMITS,
    EXTRA_LAYOUTS,
]
PAPER = {
    "out": (0, 0), "in": (3, 2), "a": (0, 0), "b": (22, 15), "c": (23, 16),
    "d": (0, 0), "e": (29, 26), "f": (18, 24), "g": (19, 25), "h": (16, 24),
}  # fmt: skip
"""The variants with a pole in modes A and B, as the paper counts them."""


def settled(settings: dict[str, Any]) -> list[Parameter]:
    """Every setting of the census, with the given ones applied."""
    for name in settings:
        if all(name != item.name for item in SETTINGS):
            raise unknown("setting", name, (item.name for item in SETTINGS))
    return [with_setting(item, settings[item.name]) if item.name in settings else item for item in SETTINGS]


def named(names: Sequence[str]) -> list[Scheme]:
    try:
        return [by_name(part.strip().lower()) for name in names for part in name.split(",")]
    except ValueError as error:
        raise InputError(str(error)) from None


def census(schemes: Sequence[Scheme] | None = None, **settings: Any) -> pd.DataFrame:
    """Screen each scheme and control mode for a pole in range, over an LPτ sample of the planetary constants.

    Args:
        schemes: The schemes to screen; by default the catalogue.
        **settings: Values that differ from the paper's, such as `k_min`, `k_max` and `samples`, as for `drawbar
            schemes`.

    Returns:
        A row for each scheme and mode. Poles are values of the control, which is pump stroke over motor stroke.
    """
    given: dict[str, Any] = {item.name: item.value for item in settled(settings)}
    low, high = given["k_min"], given["k_max"]
    if low > high:
        raise InputError(f"k_min {low:g} is above k_max {high:g}. Swap them.")
    schemes = catalogue(given["extra_layouts"]) if schemes is None else schemes
    sets = max([2, *(len(scheme.sets) for scheme in schemes)])
    k = high + (low - high) * lptau(given["samples"], sets)
    unit = Unit(given["pump_size"] * CC, given["motor_size"] * CC, given["pump_ratio"], given["motor_ratio"])
    limits = SpeedLimits(*(given[parameter.name] for parameter in SPEED_LIMITS))
    rows = []
    for scheme in schemes:
        sample, box = Kinematics(scheme, list(k.T), unit), screening.corners(scheme, (low, high), unit)
        for mode in "AB":
            span = control_range(mode, given["least_stroke"])
            found = screening.screen(sample, k, span, given["engine_speed"] * RPM, limits)
            row = {"scheme": scheme.name, "layout": layout_of(scheme.name), "mode": mode, "pole": found.poles > 0}
            row |= {"points_with_pole": found.poles, "pole_in_box": screening.pole_in_box(box, span)}
            for end, values in (("lowest", found.lowest), ("highest", found.highest)):
                names = [f"{end}_pole", *(f"k{at + 1}_at_{end}" for at in range(sets))]
                row |= dict.fromkeys(names, np.nan) | dict(zip(names, values, strict=False))
            rows.append(row | {"operable_share": found.operable, "twin": " = ".join(screening.twin(scheme) or ())})
    return pd.DataFrame(rows)
