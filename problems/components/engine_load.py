"""A hydraulic pump's or a PTO's load, taken off the engine before the converter."""

from dataclasses import replace
from typing import Any

import numpy as np

from drawbar.models.engine import Engine
from drawbar.models.quantities import RPM, Array
from drawbar.optimizer import Column, Parameter, Table
from drawbar.optimizer.errors import Inferred, Notice, Weight, bad_value
from drawbar.problems.components.engine import ENGINE

_TAKERS = ("pump", "hydraulic pump", "hydraulic", "hydraulics", "PTO", "auxiliary", "accessory", "parasitic")
_STEP = 25 * RPM  # between the points of a curve that is no longer straight
LOADED_ENGINE = replace(
    ENGINE,
    columns=[
        *ENGINE.columns,
        Column(
            "pump_torque",
            unit="N*m",
            required=False,
            min=0,
            synonyms=[*(f"{name} {word}" for name in _TAKERS for word in ("torque", "load")), "момент насоса"],
        ),
        Column(
            "pump_power",
            unit="kW",
            required=False,
            needs_unit=True,
            min=0,
            synonyms=[
                *(f"{name} {word}" for name in _TAKERS for word in ("power", "load") if name != "PTO"),
                "мощность насоса",
            ],
        ),
    ],
)
PARAMETERS = [
    Parameter("pump_torque", 0.0, unit="N*m", min=0, about="taken off the engine by a hydraulic pump or the PTO"),
    Parameter("pump_power", 0.0, unit="kW", min=0, about="the same, as a constant power"),
]


def prepare_load(engine: Table, engine_curve: Engine, pump_torque: float, pump_power: float) -> dict[str, Any]:
    """`net_curve` is what is left for the transmission."""
    column = next((name for name in ("pump_torque", "pump_power") if name in engine), None)
    if column is None and not pump_torque and not pump_power:
        return {"net_curve": engine_curve}
    if column and (pump_torque or pump_power):
        name = "pump_torque" if pump_torque else "pump_power"
        raise bad_value(
            name, f"{name} is set, and {engine.name} gives the load too. Drop one, or set engine.{column}=none."
        )

    def taken(speed: Array) -> Array:
        listed = 0 if column is None else np.interp(speed, engine["speed"] * RPM, engine[column])
        if column == "pump_power":
            return np.asarray(1e3 * listed / speed)
        return np.asarray(listed + pump_torque + 1e3 * pump_power / speed)

    speed = engine_curve.speed
    if pump_power or column == "pump_power":
        speed = np.union1d(speed, np.arange(speed[0], speed[-1] - _STEP / 2, _STEP))
    left = engine_curve.full_load(speed) - taken(speed)
    at_rated = float(taken(np.array(engine_curve.rated_speed)))
    if at_rated >= engine_curve.rated_torque:
        name = "engine" if column else ("pump_torque" if pump_torque else "pump_power")
        whole = f"the engine has {engine_curve.rated_torque:.0f} N·m"
        raise bad_value(name, f"The pump takes {at_rated:.0f} N·m at rated speed, where {whole}. Check its unit.")
    first, last = np.flatnonzero(left > 0)[[0, -1]]
    high_idle = np.interp(0, left[[last + 1, last]], speed[[last + 1, last]])
    net = Engine(np.r_[speed[first : last + 1], high_idle], np.r_[left[first : last + 1], 0], engine_curve.rated_speed)
    basis = f'from "{engine.headers[column]}"' if column else "as you set it"
    overrule = f"set engine.{column}=none" if column else "set pump_torque, pump_power"
    load = Inferred(
        "pump load", f"{at_rated:.0f} N·m at rated speed", f"{basis}; the match is to what is left", overrule
    )
    notices: list[Notice | Inferred] = [load]
    if column:
        taken_off = f'{engine.name}: "{engine.headers[column]}" is taken off the engine\'s torque.'
        notices.append(Notice(f"{taken_off} To leave it out, {overrule}.", Weight.CHANGES))
    return {"net_curve": net, "notices": notices}
