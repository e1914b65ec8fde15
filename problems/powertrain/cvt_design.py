"""A design from a run of the `cvt` problem, as the tractor's transmission.

It is kept as text, so that a run of this problem stays whole when the other is gone.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from drawbar.models.cvt.duty import highest_speeds
from drawbar.models.cvt.layouts import LAYOUTS
from drawbar.models.cvt.operation import Installation
from drawbar.models.cvt.trains import trains_of
from drawbar.models.engine import Engine
from drawbar.models.hydrostatics.machines import CC, Losses
from drawbar.models.powertrain.cvts import DesignedCvt
from drawbar.models.quantities import KMH, RPM
from drawbar.optimizer import FileParameter, InputError, Run, load
from drawbar.optimizer.definition.documents import Document, Form
from drawbar.optimizer.definition.introspection import call
from drawbar.optimizer.errors import Inferred, Notice, Weight
from drawbar.optimizer.storage.annotations import as_id
from drawbar.optimizer.storage.run_folder import split_design
from drawbar.problems.components.catalogue import prepare_machines
from drawbar.problems.components.efficiency_points import prepare_fits
from drawbar.problems.components.engine import prepare_engine
from drawbar.problems.components.hydrostatics import prepare_losses

_TRAIN = (
    "top_ratio",
    "pump_size",
    "motor_size",
    "pump_ratio",
    "motor_ratio",
    "range_step",
    "second_step",
    "k",
    "motors",
)
_BUILT_IN = ("wheel_radius", "clutch_drag", "spin_loss", "least_stroke", "pressure_limit", "road_engine_share")
SPEED_SHARES = ("pump_speed_share", "motor_speed_share", "planet_speed_share")
_SAME_ENGINE = 0.05  # in rated speed and power


class _Design(Form):
    layout: str
    train: dict[str, float]
    pump: dict[str, float]
    motor: dict[str, float]
    wheel_radius: float
    clutch_drag: float
    spin_loss: float
    least_stroke: float
    pressure_limit: float
    top_speed: float
    field_top_speed: float
    rated_speed: float
    rated_power: float
    is_illustrative: bool
    id: str = ""
    road_engine_share: float = 1.0
    clutch_torque: float = 0.0
    last_speeds: list[float] | None = None
    speed_limits: list[float] | None = None
    """Of the pump, the motor and the planets, in rad/s. A run of format 2 has neither list."""


def _text_of(path: Path) -> str:
    folder, number = split_design(path)
    run = load(folder)
    if run.definition.name != "cvt":
        raise InputError(f"cvt_design: {run.path} is a run of {run.definition.name}. Give a run of cvt.")
    number = number or (str(*run.pins) if len(run.pins) == 1 else "")
    design = _chosen(run, number)
    values: dict[str, Any] = {"wet_clutch_loss": 0.0, "machine_loss_scale": 1.0}  # a run of format 2 has neither
    values |= {item.name: item.value for item in run.definition.parameters}
    for step in (prepare_engine, prepare_losses, prepare_fits, prepare_machines):
        values |= call(step, values, "cvt run")
    losses = {
        role: values["fits"][role].losses if role in values["fits"] else values["loss_model"]
        for role in ("pump", "motor")
    }
    content = {name: float(values[name]) for name in _BUILT_IN}
    content["pressure_limit"] = min(
        content["pressure_limit"], design["peak_pressure"] / design.get("pressure_share", 1e-9)
    )
    content |= {name: float(design[name]) for name in ("top_speed", "field_top_speed")}
    content |= {"rated_speed": values["engine_curve"].rated_speed, "rated_power": values["engine_curve"].rated_power}
    content["clutch_torque"] = values["wet_clutch_loss"] * values["engine_curve"].rated_torque
    machines = values["machines"]
    pump, motor = machines.chosen(design)
    speed_limits = [*map(float, machines.speed_limits(pump, motor)), float(values["planet_speed_limit"])]
    last_speeds = [values["field_speed"], values["road_speed"], -values["reversing_speed"]]
    return tomlkit.dumps(
        {
            "id": number.upper(),
            "layout": design["layout"],
            "is_illustrative": len(values["fits"]) < len(losses),
            **content,
        }
        | {"speed_limits": speed_limits, "last_speeds": list(map(float, last_speeds))}
        | {"train": {name: float(design[name]) for name in _TRAIN}}
        | {role: {name: float(value) for name, value in own._asdict().items()} for role, own in losses.items()}
    )


def _chosen(run: Run, name: str) -> Any:
    if not re.fullmatch(r"[Ee]?\d+", name):
        example = run.rank().index[0] if len(run.front) else 0
        raise InputError(f'cvt_design: name one of that run\'s designs by its id, as in "{run.path}#{example}".')
    design = run.data.design(as_id(name))
    if not design["feasible"]:
        raise InputError(f"cvt_design: design {name} of {run.path} breaks its own limits. Take one from the front.")
    return design


CVT_DESIGN = FileParameter(
    "cvt_design", None, read=_text_of, about="a design of a cvt run, as RUN#ID, in place of cvt_efficiency"
)


def designed_cvt(document: Document, engine: Engine) -> tuple[DesignedCvt, dict[str, float], list[Notice | Inferred]]:
    """Return the transmission, its parts' speeds at high idle over their limits, and notices."""
    design = document.parse(_Design)
    try:
        sizes = {name: design.train[name] * CC for name in ("pump_size", "motor_size")}
        train = trains_of(design.layout, **design.train | sizes)
        losses = Losses(**design.pump), Losses(**design.motor)
    except (KeyError, TypeError) as error:
        raise InputError(f"cvt_design is damaged ({error}). Give it again, as RUN#ID.") from None
    pressure = 1e6 * design.pressure_limit
    drags = design.clutch_drag, design.spin_loss
    installation = Installation(
        design.wheel_radius, design.rated_power, *losses, *drags, design.least_stroke, pressure, design.clutch_torque
    )
    tops = design.field_top_speed * KMH, design.top_speed * KMH
    basis = f"{document.name}, with its final drive suited to these tyres so that its speeds stay as designed"
    source = f", design {design.id} of {document.name.partition('#')[0]}" if design.id else ""
    notices: list[Notice | Inferred] = [
        Inferred("CVT", f"{design.layout}, {LAYOUTS[design.layout].about}{source}", basis, "set cvt_design")
    ]
    shares = np.array([engine.rated_speed / design.rated_speed, engine.rated_power / design.rated_power])
    if np.abs(shares - 1).max() > _SAME_ENGINE:
        theirs = f"{design.rated_power / 1e3:.0f} kW at {design.rated_speed / RPM:.0f} rpm"
        notices.append(Notice(f"cvt_design was sized for {theirs}, which is not this engine.", Weight.CHANGES))
    if design.is_illustrative:
        notices.append(
            Notice("The pump's or the motor's losses in cvt_design are illustrative, not a maker's.", Weight.CHANGES)
        )
    speed_shares = {}
    if design.speed_limits and design.last_speeds:
        engine_speeds = engine.rated_speed * np.array([[1], [design.road_engine_share], [1]])
        last_speeds = np.array(design.last_speeds) * KMH
        speeds = highest_speeds(train, design.wheel_radius, engine_speeds, engine.high_idle, last_speeds)[:, 0]
        speed_shares = dict(zip(SPEED_SHARES, (speeds / design.speed_limits).tolist(), strict=True))
    return DesignedCvt.of(train, installation, pressure, tops), speed_shares, notices
