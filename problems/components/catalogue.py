"""The pumps and motors that may be used: any size, or those of a maker's catalogue."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from drawbar.models.hydrostatics.machines import CC, SpeedLimits, Unit
from drawbar.models.quantities import RPM, Array
from drawbar.optimizer import Choice, Column, InputError, Output, Real, Table, TableParameter
from drawbar.optimizer.definition.load_cases import row_names
from drawbar.optimizer.definition.parsing import FALSE_WORDS, TRUE_WORDS
from drawbar.optimizer.errors import Notice, Weight, join_names
from drawbar.optimizer.tables.reader import name_and_unit
from drawbar.optimizer.tables.table import take_rows
from drawbar.problems.components.hydrostatics import SIZE_NAMES

_SIZES = (18, 250)  # cm³, without a catalogue
_CURRENCIES = ("EUR", "€", "USD", "$", "GBP", "£", "CHF", "SEK", "PLN", "CNY", "JPY", "INR", "RUB", "₽", "руб")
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
    Column("price", required=False, min=0, same_units=_CURRENCIES, synonyms=["cost", "Preis", "цена"]),
    Column("mass", unit="kg", required=False, min=0, synonyms=["weight", "Masse", "Gewicht", "масса"]),
    Column("fixed", text=True, required=False, synonyms=["is fixed", "kind", "displacement type"]),
    Column("variable", text=True, required=False, synonyms=["is variable"]),
]
_RATINGS = ("max_speed", "max_pressure", "price", "mass")
_SUMS = {
    "price": Output("price", about="of the pump and motors, in the catalogues' currency"),
    "mass": Output("machine_mass", unit="kg", about="of the pump and motors"),
}
CATALOGUES = [
    TableParameter(
        f"{role}_catalogue",
        None,
        _COLUMNS,
        about="sizes to choose from, with any limits, prices, masses, and which are fixed",
    )
    for role in ("pump", "motor")
]


class Offer:
    """The pumps, or the motors. Sizes are in cm³.

    A design chooses a machine by its size, or by its name if the catalogue has two of one size.
    """

    def __init__(self, role: str, table: Table | None) -> None:
        self.role, self.table = role, table
        self.is_fixed = np.empty(0, dtype=bool) if table is None else _are_fixed(table)
        self._sizes = np.empty(0) if table is None else table["size"]
        self._by_size = np.argsort(self._sizes, kind="stable")
        self.is_chosen_by_name = len(np.unique(self._sizes)) < len(self._sizes)
        if table is not None and self.is_chosen_by_name:
            if "name" not in table:
                row = int(self._by_size[1:][np.diff(self._sizes[self._by_size]) == 0][0])
                raise table.error(row, f"{self._sizes[row]:g} cm³ is listed twice. Add a column of names.")
            row_names(table, "name")

    def has(self, column: str) -> bool:
        return self.table is not None and column in self.table

    def variable(self) -> Choice | Real:
        name, about = f"{self.role}_size", "of one motor" if self.role == "motor" else ""
        if self.table is None:
            return Real(name, *_SIZES, unit="cm^3", log=True, possible=(0, None), about=about)
        sizes = self._sizes[self._by_size].tolist()
        names = self.table["name"][self._by_size].tolist() if self.has("name") else []
        if self.is_chosen_by_name:
            return Choice(self.role, names, ordered=True, labels=[f"{size:g} cm³" for size in sizes])
        return Choice(name, sizes, ordered=True, unit="cm^3", labels=names, about=about)

    def nearest(self, size: float) -> dict[str, Any]:
        """Return the variable's name and value for the machine that is nearest to this size."""
        if self.table is None:
            return {f"{self.role}_size": size}
        row = self._nearest_rows(size)
        if self.is_chosen_by_name:
            return {self.role: str(self.table["name"][row])}
        return {f"{self.role}_size": float(self._sizes[row])}

    def chosen(self, name: Any, size: Any) -> "Chosen":
        """Look up the designs' machines. A size within its tolerance is still the catalogue's machine."""
        if self.table is None:
            return Chosen(size, {})
        rows = self.table.rows("name", name) if self.is_chosen_by_name else self._nearest_rows(size)
        ratings = {column: self.table[column][rows] for column in _RATINGS if self.has(column)}
        ratings["is_fixed"] = self.is_fixed[rows]
        return Chosen(self._sizes[rows] if size is None else size, ratings)

    def _nearest_rows(self, size: Any) -> Array:
        rising = self._sizes[self._by_size]
        return np.asarray(self._by_size[np.searchsorted((rising[:-1] + rising[1:]) / 2, size)])


def _are_fixed(table: Table) -> Array:
    """Tell which machines have a fixed displacement. Without a column that says so, none has."""
    column = next((name for name in ("fixed", "variable") if name in table), None)
    if column is None:
        return np.zeros(len(table), dtype=bool)
    says_fixed = column == "fixed"
    words = {"fixed": True, "variable": False} | dict.fromkeys(TRUE_WORDS, says_fixed)
    words |= dict.fromkeys(FALSE_WORDS, not says_fixed)
    for row, word in enumerate(table[column].tolist()):
        if word.lower() not in words:
            raise table.error(
                row, f'{table.headers.get(column, column)} is "{word}". Write fixed or variable, or else yes or no.'
            )
    return np.array([words[word.lower()] for word in table[column].tolist()])


class Chosen(NamedTuple):
    """The pump or the motor of each design."""

    size: Any
    ratings: dict[str, Array]
    """With a catalogue: `is_fixed`, and the columns that it has of max_speed, max_pressure, price and mass."""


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

    @property
    def sizes_by_name(self) -> list[str]:
        """The sizes that are outputs, because a name chooses the machine."""
        return [f"{offer.role}_size" for offer in (self.pumps, self.motors) if offer.is_chosen_by_name]

    @property
    def sums(self) -> list[Output]:
        """The price and the mass, where both catalogues give them."""
        return [_SUMS[column] for column in _SUMS if self.pumps.has(column) and self.motors.has(column)]

    def summed(self, pump: Chosen, motor: Chosen, motors: Array) -> dict[str, Array]:
        """Return the values of those outputs, for designs with so many motors."""
        columns = [column for column in _SUMS if _SUMS[column] in self.sums]
        return {_SUMS[column].name: pump.ratings[column] + motors * motor.ratings[column] for column in columns}

    def chosen(self, design: Mapping[str, Any]) -> tuple[Chosen, Chosen]:
        """Look up one design's pump and motor."""
        pump = self.pumps.chosen(design.get("pump"), design.get("pump_size"))
        return pump, self.motors.chosen(design.get("motor"), design.get("motor_size"))

    def speed_limits(self, pump: Chosen, motor: Chosen) -> tuple[Array, Array]:
        """In rad/s: the catalogue's, or else what is usual for the size."""
        usual = self.usual_limits.scaled(Unit(pump.size * CC, motor.size * CC), self.size_exponent, self.speed_cap)
        pump_limit = pump.ratings.get("max_speed", np.divide(usual.pump, RPM))
        motor_limit = motor.ratings.get("max_speed", np.divide(usual.motor, RPM))
        return pump_limit * RPM, motor_limit * RPM


def rated_pressure(pump: Chosen, motor: Chosen) -> Array:
    """Return the lower of the catalogues' ratings, in MPa."""
    return np.asarray(np.minimum(pump.ratings.get("max_pressure", np.inf), motor.ratings.get("max_pressure", np.inf)))


def prepare_machines(
    pump_catalogue: Table | None,
    motor_catalogue: Table | None,
    pump_speed_limit: float,
    motor_speed_limit: float,
    size_exponent: float,
    machine_speed_cap: float,
) -> dict[str, Any]:
    pumps, notices = _variable_pumps(pump_catalogue)
    offers = Offer("pump", pumps), Offer("motor", motor_catalogue)
    machines = Machines(*offers, SpeedLimits(pump_speed_limit, motor_speed_limit), size_exponent, machine_speed_cap)
    for column, output in _SUMS.items():
        if offers[0].has(column) != offers[1].has(column):
            notices.append(Notice(f"Only one of the two catalogues gives a {column}, so there is no {output.name}."))
    if pumps and motor_catalogue and _SUMS["price"] in machines.sums:
        headers = [table.headers.get("price", "") for table in (pumps, motor_catalogue)]
        if len({name_and_unit(header)[1] for header in headers} - {""}) > 1:
            raise InputError(f'The catalogues have "{headers[0]}" and "{headers[1]}". Give both in one currency.')
    unused = [f"{item.role}_speed_limit" for item in offers if item.has("max_speed")]
    return {"machines": machines, "notices": notices, "unused": unused}


def _variable_pumps(table: Table | None) -> tuple[Table | None, list[Notice]]:
    """Leave out the fixed pumps, as every layout swings its pump."""
    if table is None or not (is_fixed := _are_fixed(table)).any():
        return table, []
    if is_fixed.all():
        raise table.error(0, "every pump is fixed, and each layout needs a variable one. Add some.")
    lines = np.array(table.lines)
    notice = f"{table.name}: line {join_names(lines[is_fixed].tolist(), 5)} is left out, as the pump must be variable."
    return take_rows(table, ~is_fixed), [Notice(notice, Weight.REMARK)]
