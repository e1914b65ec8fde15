"""The pumps and motors that may be used: any size, or those of a maker's catalogue."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from drawbar.models.hmt.machines import CC, SpeedLimits, Unit
from drawbar.models.quantities import RPM, Array
from drawbar.optimizer import Choice, Column, Real, Table, TableParameter
from drawbar.problems.components.hydrostatics import SIZE_NAMES

_SIZES = (18, 250)  # cm³, without a catalogue
_COLUMNS = [
    Column("name", text=True, required=False, synonyms=["model", "type", "unit", "pump", "motor", "Typ", "тип"]),
    Column("size", unit="cm^3", min=1, max=5000, synonyms=SIZE_NAMES),
    Column(
        "max_speed",
        unit="rpm",
        required=False,
        min=100,
        usual=(500, 20_000),
        synonyms=["speed", "maximum speed", "rated speed", "nominal speed", "nmax", "Drehzahl", "частота вращения"],
    ),
    Column(
        "max_pressure",
        unit="MPa",
        required=False,
        needs_unit=True,
        min=1,
        max=100,
        synonyms=[
            "pressure",
            "maximum pressure",
            "rated pressure",
            "nominal pressure",
            "pmax",
            "Nenndruck",
            "давление",
        ],
    ),
]
CATALOGUES = [
    TableParameter(
        f"{role}_catalogue", None, _COLUMNS, about="sizes to choose from, with any speed and pressure limits"
    )
    for role in ("pump", "motor")
]


@dataclass(frozen=True)
class Offer:
    """The pumps, or the motors. Sizes are in cm³."""

    role: str
    table: Table | None

    def __post_init__(self) -> None:
        if self.table is not None:
            is_first = np.isin(np.arange(len(self.table)), np.unique(self.table["size"], return_index=True)[1])
            self.table.require(is_first, "size", "cm³ is listed twice. Keep one machine of each size.")

    def has(self, column: str) -> bool:
        return self.table is not None and column in self.table

    def variable(self) -> Choice | Real:
        name, about = f"{self.role}_size", "of one motor" if self.role == "motor" else ""
        if self.table is None:
            return Real(name, *_SIZES, unit="cm^3", log=True, about=about)
        order = np.argsort(self.table["size"])
        labels = self.table["name"][order].tolist() if self.has("name") else []
        return Choice(name, self.table["size"][order].tolist(), ordered=True, unit="cm^3", labels=labels, about=about)

    def nearest(self, size: float) -> float:
        if self.table is None:
            return size
        return float(self.table["size"][np.abs(self.table["size"] - size).argmin()])

    def listed(self, column: str, size: Any, otherwise: Any) -> Any:
        """The catalogue's value for each size, if it has that column. A size within its tolerance is still that one."""
        if self.table is None or column not in self.table:
            return otherwise
        return self.table[column][np.abs(np.subtract.outer(size, self.table["size"])).argmin(axis=-1)]


@dataclass(frozen=True)
class Machines:
    pumps: Offer
    motors: Offer
    usual_limits: SpeedLimits
    size_exponent: float
    speed_cap: float

    @property
    def have_pressure_limits(self) -> bool:
        return self.pumps.has("max_pressure") or self.motors.has("max_pressure")

    def speed_limits(self, pump_size: Array, motor_size: Array) -> tuple[Array, Array]:
        """In rad/s: the catalogue's, or else what is usual for the size."""
        usual = self.usual_limits.scaled(Unit(pump_size * CC, motor_size * CC), self.size_exponent, self.speed_cap)
        pump = self.pumps.listed("max_speed", pump_size, np.divide(usual.pump, RPM))
        motor = self.motors.listed("max_speed", motor_size, np.divide(usual.motor, RPM))
        return pump * RPM, motor * RPM

    def pressure_limit(self, pump_size: Any, motor_size: Any) -> Array:
        """In MPa: the lower of the catalogues' ratings."""
        pump = self.pumps.listed("max_pressure", pump_size, np.inf)
        return np.asarray(np.minimum(pump, self.motors.listed("max_pressure", motor_size, np.inf)))


def prepare_machines(
    pump_catalogue: Table | None,
    motor_catalogue: Table | None,
    pump_speed_limit: float,
    motor_speed_limit: float,
    size_exponent: float,
    machine_speed_cap: float,
) -> dict[str, Any]:
    offers = Offer("pump", pump_catalogue), Offer("motor", motor_catalogue)
    machines = Machines(*offers, SpeedLimits(pump_speed_limit, motor_speed_limit), size_exponent, machine_speed_cap)
    return {"machines": machines, "unused": [f"{item.role}_speed_limit" for item in offers if item.has("max_speed")]}
