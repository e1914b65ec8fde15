"""The columns of the duty: one row for each job."""

from collections.abc import Sequence
from pathlib import Path

from drawbar.models.powertrain.jobs import IMPLEMENTS, LATTICE_STEPS
from drawbar.optimizer import Column, Parameter, TableParameter
from drawbar.problems.components.columns import optional_text
from drawbar.problems.components.field import PULL


def _number(name: str, unit: str, least: float, most: float, *synonyms: str, usual: Sequence[float] = ()) -> Column:
    ends = (usual[0], usual[1]) if usual else None
    is_unsure = unit == "kW" or name.startswith("measured_fuel")  # it could as well be in hp, or a rate
    return Column(
        name,
        unit=unit,
        required=False,
        blank=True,
        min=least,
        max=most,
        synonyms=synonyms,
        usual=ends,
        needs_unit=is_unsure,
    )


DRAFT_SCALES = {implement: f"{implement}_draft_scale" for implement in IMPLEMENTS}
FROM_A_LOG = "log"
"""In the column `source`: the job's load was fitted to its own measured fuel."""
_FUEL = ("fuel", "fuel used", "fuel rate", "fuel consumption", "Verbrauch", "расход топлива")
DUTY = TableParameter(
    "duty",
    Path(__file__).with_name("duty.csv"),
    [
        Column(
            "job", text=True, label=True, synonyms=["name", "task", "operation", "work", "Arbeit", "работа", "операция"]
        ),
        Column(
            "top_speed",
            unit="km/h",
            min=0,
            max=100,
            synonyms=[
                "speed",
                "ground speed",
                "working speed",
                "travel speed",
                "max speed",
                "Geschwindigkeit",
                "скорость",
            ],
        ),
        _number("area", "ha", 0, 1e6, "hectares [ha]", "acres [acre]", "annual area", "Fläche", "площадь"),
        _number("distance", "km", 0, 1e7, "Strecke", "расстояние", "пробег"),
        _number("hours", "h", 0, 1e5, "hours [h]", "time", "duration", "annual hours", "Stunden", "часы", "время"),
        optional_text("amount", "quantity", "Menge", "объём"),
        optional_text("implement", "Gerät", "орудие"),
        _number("width", "m", 0.1, 60, "working width", "implement width", "Arbeitsbreite", "ширина", "ширина захвата"),
        _number("tools", "", 1, 500, "tines", "shanks", "number of tools", "number of tines", "Zinken"),
        _number("depth", "cm", 1, 100, "working depth", "tillage depth", "Arbeitstiefe", "глубина"),
        _number("pull", "kN", -1000, 1000, *(name for name in PULL if name != "load")),
        optional_text("texture", "soil texture", "Bodenart"),
        optional_text("soil", "surface", "ground", "cone index", "Boden", "фон", "почва"),
        _number(
            "pto_power", "kW", 0, 2000, "PTO", "PTO load", "Zapfwelle", "Zapfwellenleistung", "ВОМ", "мощность ВОМ"
        ),
        _number("pump_power", "kW", 0, 2000, "pump", "pump load", "hydraulics", "hydraulic power", "Hydraulik"),
        _number(
            "engine_speed",
            "rpm",
            300,
            30_000,
            "engine rpm [rpm]",
            "rpm [rpm]",
            "Motordrehzahl",
            "обороты",
            usual=(300, 6000),
        ),
        _number("hitch_load", "kN", -200, 1000, "vertical load", "tongue load", "Stützlast"),
        _number("overhang", "m", 0, 10),
        _number("grade", "%", -40, 40, "gradient", "slope", "incline", "Steigung", "уклон"),
        _number("trailer_mass", "kg", 0, 200_000, "trailer", "trailer weight", "Anhänger", "Anhängermasse", "прицеп"),
        _number("drag_area", "m^2", 0, 30, "CdA"),
        _number("speed_band", "%", 0, 50),
        _number("draft_band", "%", 0, 50),
        _number("lowest_engine_speed", "rpm", 300, 30_000, usual=(300, 6000)),
        _number("load_limit", "", 0.1, 1),
        optional_text("front_drive", "4WD", "MFWD", "four wheel drive", "Allrad"),
        _number("measured_slip", "", 0.001, 0.5, "slip", "wheel slip", "Schlupf", "буксование"),
        _number("measured_speed", "km/h", 0, 100),
        _number("measured_fuel", "l", 0, 1e7, *_FUEL, "litres [l]"),
        _number("measured_fuel_rate", "l/h", 0, 3000, *_FUEL, "measured fuel"),
        _number("measured_fuel_mass", "kg/h", 0, 3000, *_FUEL, "measured fuel"),
        optional_text("source"),
    ],
    illustrative=True,
    about="one row for each job: its speed, amount, implement, soil and power",
)
PARAMETERS = [
    DUTY,
    Parameter("draft_scale", 1.0, min=0, max=5, about="times every job's draft, for a harder or an easier year"),
    *(
        Parameter(name, 1.0, min=0.05, max=5, about=f"times the draft of a {kind}")
        for kind, name in DRAFT_SCALES.items()
    ),
    Parameter("speed_band", 0.1, min=0, max=0.5, about="each job's speed varies by this share, to each side"),
    Parameter("draft_band", 0.2, min=0, max=0.5, about="and its draft by this"),
    Parameter(
        "band_points",
        "auto",
        choices=["auto", *map(str, LATTICE_STEPS)],
        about="in each job's band; auto is 13 for up to four moving jobs, and else 5",
    ),
]
