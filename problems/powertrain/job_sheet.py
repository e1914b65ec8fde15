"""How one design does each job."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from drawbar.models.powertrain.transmission import Transmission
from drawbar.models.powertrain.work import Hindrance, Tractor, Work
from drawbar.models.quantities import KMH, RPM
from drawbar.optimizer import Problem
from drawbar.problems.powertrain.duty import HOUR, Duty
from drawbar.problems.powertrain.transmissions import Kind

UNITS = {"speed": "km/h", "engine_speed": "rpm", "torque": "N*m", "hours": "h", "fuel": "L", "fuel_per_area": "L/ha"}
_HINDRANCES = {
    Hindrance.NONE: "",
    Hindrance.FRONT_LIFTS: "front lifts",
    Hindrance.SLIP: "slip",
    Hindrance.POWER: "power",
    Hindrance.GEARING: "gearing",
}


@dataclass(frozen=True)
class AtWork:
    """One design at its jobs."""

    tractor: Tractor
    year: Duty
    transmission: Transmission
    work: Work
    fuel_density: float

    @classmethod
    def of(
        cls,
        tractor: Tractor,
        kind: Kind,
        year: Duty,
        fuel_density: float,
        draft_scale: float,
        design: Mapping[str, Any],
    ) -> "AtWork":
        batch = {name: np.array([value]) for name, value in design.items() if value is not None}
        with np.errstate(all="ignore"):
            transmission = kind.batch(batch).transmission
            work = tractor.work(transmission, year.jobs, batch["front_ballast"], batch["rear_ballast"], draft_scale)
        return cls(tractor, year, transmission, work, fuel_density)

    @property
    def sheet(self) -> pd.DataFrame:
        """A row for each job, in the UNITS."""
        work, running = self.work, self.work.running
        litres = work.fuel[0] / (1e3 * self.fuel_density)
        return pd.DataFrame(
            {
                "job": self.year.names,
                "mode": list(map(self._mode, running.mode[0], work.speed[0])),
                "speed": work.speed[0] / KMH,
                "engine_speed": running.engine_speed[0] / RPM,
                "torque": running.torque[0],
                "load": self.tractor.driver.load(running.engine_speed[0], running.torque[0]),
                "slip": work.footing.slip[0],
                "hours": work.time[0] / HOUR,
                "fuel": litres,
                "fuel_per_area": litres / self.year.areas,
                "held_back_by": [_HINDRANCES[cause] for cause in work.hindrance[0]],
            }
        )

    def _mode(self, mode: float, speed: float) -> str:
        if np.isnan(speed):
            return "not done"
        return self.transmission.mode_name(int(mode)) if speed else "standing"


def job_sheet(problem: Problem, design: Mapping[str, Any]) -> pd.DataFrame:
    """Of a design of the `powertrain` problem."""
    values, variables = (
        problem.values,
        {name: design[name] for name in (*problem.definition.variable_names, "diameter") if name in design},
    )
    tractor, kind, year = values["tractor"], values["kind"], values["year"]
    return AtWork.of(tractor, kind, year, values["fuel_density"], values["draft_scale"], variables).sheet


def printed(sheet: pd.DataFrame) -> list[list[str]]:
    """The names, the units and then the rows, as text."""
    forms = {
        "speed": ("speed", "km/h", 1, 1),
        "engine_speed": ("engine", "rpm", 1, 0),
        "load": ("load", "%", 100, 0),
        "slip": ("slip", "%", 100, 1),
        "hours": ("time", "h", 1, 1),
        "fuel": ("fuel", "L", 1, 0),
        "fuel_per_area": ("fuel", "L/ha", 1, 1),
    }
    columns = [["job", "", *sheet["job"], "total"], ["mode", "", *sheet["mode"], ""]]
    for name, (title, unit, factor, decimals) in forms.items():
        total = sheet[name].sum(skipna=False) if name in ("hours", "fuel") else np.nan
        cells = ["" if np.isnan(value) else f"{factor * value:,.{decimals}f}" for value in [*sheet[name], total]]
        columns.append([title, unit, *cells])
    columns.append(["slowed by", "", *sheet["held_back_by"], ""])
    return [list(row) for row in zip(*columns, strict=True)]
