"""How one design does each job."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from drawbar.models.engine import Engine
from drawbar.models.powertrain.gearboxes import gearbox_of
from drawbar.models.powertrain.tractor import LimitingFactor
from drawbar.models.quantities import KMH, RPM
from drawbar.optimizer import Problem
from drawbar.optimizer.decisions.wording import SUMMARY
from drawbar.problems.powertrain.vehicle import AtWork, Vehicle

_HINDRANCES = {
    LimitingFactor.NONE: "",
    LimitingFactor.FRONT_LIFTS: "front lifts",
    LimitingFactor.SLIP: "slip",
    LimitingFactor.POWER: "power",
    LimitingFactor.GEARING: "gearing",
}


def sheet_of(at_work: AtWork) -> pd.DataFrame:
    """Return a row for each job of one design, in km/h, rpm, N·m, kN, h, L and L/ha.

    Hours and fuel are sums over the job's band, and the rest is at its centre.
    """
    work, vehicle = at_work.centres, at_work.vehicle
    modes = []
    for mode, speed in zip(work.mode[0], work.speed[0], strict=True):
        if np.isnan(speed):
            modes.append("not done")
        else:
            modes.append(at_work.batch.transmission.mode_name(int(mode)) if speed else "standing")
    return pd.DataFrame(
        {
            "job": vehicle.year.names,
            "mode": modes,
            "speed": work.speed[0] / KMH,
            "fair_speed": work.fair_speed[0] / KMH,
            "engine_speed": work.engine_speed[0] / RPM,
            "torque": work.torque[0],
            "load": vehicle.tractor.load(work.engine_speed[0], work.torque[0]),
            "rim_force": work.rim_force[0] / 1e3,
            "slip": work.slip[0],
            "hours": at_work.hours[0],
            "fuel": at_work.litres[0],
            "fuel_per_area": at_work.litres[0] / vehicle.year.areas,
            "held_back_by": [_HINDRANCES[cause] for cause in work.hindrance[0]],
            "missed_points": at_work.missed[0].astype(int),
        }
    )


def job_sheet(problem: Problem, design: Mapping[str, Any]) -> pd.DataFrame:
    """Return the sheet of a design of the `powertrain` problem."""
    vehicle = problem.values["vehicle"]
    return sheet_of(vehicle.at_work(vehicle.one(design), problem.values["draft_scale"]))


def tables(vehicle: Vehicle, engine_curve: Engine, draft_scale: float, **design: Any) -> dict[str, pd.DataFrame]:
    at_work = vehicle.at_work(vehicle.one(design), draft_scale)
    found = {"Jobs": jobs_table(sheet_of(at_work))}
    if box := gearbox_of(at_work.batch.transmission):
        radii = np.sort(box.radii[0][np.isfinite(box.radii[0])])
        speeds = ", ".join(f"{radius * engine_curve.rated_speed / KMH:.2f}" for radius in radii)
        found[SUMMARY] = pd.DataFrame({"gear speeds, at rated engine speed [km/h]": [speeds]})
    return found


def jobs_table(sheet: pd.DataFrame) -> pd.DataFrame:
    """Return the sheet for people to read, without the columns that say nothing of this duty."""
    table = pd.DataFrame(
        {
            "job": sheet["job"],
            "mode": sheet["mode"],
            "speed [km/h]": sheet["speed"],
            "engine [rpm]": sheet["engine_speed"],
            "load [%]": 100 * sheet["load"],
            "rim force [kN]": sheet["rim_force"],
            "slip [%]": 100 * sheet["slip"],
            "time [h]": sheet["hours"],
            "fuel [L]": sheet["fuel"],
            "fuel [L/ha]": sheet["fuel_per_area"],
            "slowed by": sheet["held_back_by"],
            "missed points": sheet["missed_points"],
        }
    )
    is_empty = {"fuel [L/ha]": sheet["fuel_per_area"].isna().all(), "missed points": not sheet["missed_points"].any()}
    return table.drop(columns=[name for name in is_empty if is_empty[name]])
