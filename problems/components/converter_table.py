"""The torque converter table: its columns, and the checks that make it physical."""

from pathlib import Path

import numpy as np

from drawbar.models import torque_converter
from drawbar.models.double_flow import SCHEMES
from drawbar.models.quantities import RPM, Array
from drawbar.models.torque_converter import PER_LAMBDA, Converter
from drawbar.optimizer import Column, InputError, Table, TableParameter
from drawbar.optimizer.errors import MissingSetting, Notice, Weight

_HERE = Path(__file__).parent

CONVERTER = TableParameter(
    "converter",
    _HERE / "converter.csv",
    [
        Column(
            "speed_ratio",
            key=True,
            min=-5,
            max=10,
            synonyms=["i", "SR", "nu", "ν", "передаточное отношение", "кинематическое передаточное отношение"],
        ),
        Column(
            "torque_ratio",
            max=30,
            synonyms=["K", "К", "TR", "mu", "μ", "torque ratio map", "коэффициент трансформации"],
        ),
        Column("efficiency", required=False, synonyms=["eta", "η", "eff", "кпд"]),
        Column(
            "lambda",
            unit="min^2/m",
            small=True,
            group="pump",
            synonyms=[
                "λ", "λн", "λp", "torque coefficient", "pump torque coefficient", "коэффициент момента",
                "коэффициент момента насосного колеса",
            ],
        ),
        Column("lambda_si", group="pump", small=True, synonyms=["λ_SI"]),
        Column("mp1000", unit="N*m", group="pump", synonyms=["MP1000 [N*m]", "pump torque at 1000 rpm"]),
        Column("mp2000", unit="N*m", group="pump", synonyms=["MP2000 [N*m]", "pump torque at 2000 rpm"]),
        Column("reference_torque", unit="N*m", group="pump", synonyms=["input torque at reference rpm [N*m]"]),
        Column(
            "k_factor",
            unit="rad/s/(N*m)^0.5",
            group="pump",
            needs_unit=True,
            synonyms=[
                "capacity factor", "capacity factor map [rad/s/(N*m)^0.5]", "K-factor SI [rad/s/(N*m)^0.5]",
                "K-factor US [rpm/(lbf*ft)^0.5]",
            ],
        ),
    ],
    layouts={".vtcc": ["speed_ratio", "torque_ratio", "reference_torque"]},
    illustrative=True,
    about="speed ratio, torque ratio, and lambda, MP1000 or a K-factor",
)  # fmt: skip

_PUMP_COLUMNS = [column.name for column in CONVERTER.columns if column.group]


def read_converter(
    table: Table, diameter: float | None, reference_speed: float, density: float, extrapolate: bool, notices: list[str]
) -> Converter:
    """The converter, from its table. `diameter` is the size that a table of torques or K-factors describes."""
    pump, *others = (name for name in _PUMP_COLUMNS if name in table)
    if others:
        raise InputError(f"{table.name} gives the pump torque twice, as {pump} and {others[0]}. Remove one column.")
    ratio, torque_ratio = table["speed_ratio"], table["torque_ratio"]
    overrun = (ratio > 1) | (table[pump] <= 0)
    end = int(np.argmax(overrun)) if overrun.any() else len(table)
    if not overrun[end:].all() or (end == 0 and table[pump][0] <= 0):
        raise table.error(end, f"{pump} {table[pump][end]:g} must be positive while the pump drives. Correct it.")
    if end < 3:
        raise InputError(f"{table.name} has {end} rows with a speed ratio up to 1. Give 3 or more, as turbine / pump.")
    if end < len(table):
        remark = f"{table.name}: overrun rows are left out, from line {table.lines[end]} (ratio {ratio[end]:g})."
        notices.append(Notice(remark, Weight.REMARK))
    efficiency = ratio * torque_ratio
    table.require(
        overrun | (torque_ratio > 0) | (np.arange(len(table)) == end - 1), "torque_ratio", "must be positive."
    )
    table.require(overrun | (torque_ratio >= 0), "torque_ratio", "must be positive.")
    table.require(overrun | (efficiency <= 1 + 1e-9), "torque_ratio", "gives an efficiency above 1. Correct the row.")
    if "efficiency" in table:
        agrees = [
            overrun | (ratio < 0) | (np.abs(table["efficiency"] / full - efficiency) <= 0.02) for full in (1, 100)
        ]
        table.require(max(agrees, key=np.sum), "efficiency", "is not speed ratio times torque ratio. Correct the row.")
    if torque_ratio[0] <= 1:
        raise table.error(
            0, f"torque ratio {torque_ratio[0]:g} is not above 1, as a converter's is. Check the columns."
        )

    if pump == "reference_torque":
        notices.append(f"{table.name}: pump torque is taken to be at reference_speed, {reference_speed:g} rpm.")
    if table.name.lower().endswith(".vtcc") and end < len(table) and ratio[end] < 0.9:
        geared = (
            f"{table.name}: pump torque ends by a speed ratio of {ratio[end]:g}, as a power-split unit's does. "
            "Such a table already includes its gearing, so give it with scheme=0."
        )
        notices.append(Notice(geared, Weight.CHANGES, {"scheme": [scheme for scheme in SCHEMES if scheme]}))
    coefficient = _coefficient(table, pump, end, diameter, reference_speed, density)
    converter = Converter(ratio[:end], coefficient, torque_ratio[:end], density)
    try:
        return converter.extrapolated() if extrapolate else converter
    except ValueError as error:
        raise InputError(f"{table.name} cannot be extrapolated: {error}. Set extrapolate=false.") from None


def _coefficient(table: Table, pump: str, end: int, diameter: float | None, speed: float, density: float) -> Array:
    values = table[pump][:end]
    if pump in ("lambda", "lambda_si"):
        coefficient = values * (PER_LAMBDA if pump == "lambda" else 1)
        remedy = 'If the cells hold millionths, head the column "lambda*1e6"; if they are dimensionless, "lambda_si".'
    elif diameter is None:
        raise MissingSetting(
            f'{table.name} gives "{table.headers[pump] or pump}", which describes one size of converter. '
            "Set reference_diameter to that converter's active diameter, such as reference_diameter=0.37."
        )
    else:
        speed = {"mp1000": 1000.0, "mp2000": 2000.0}.get(pump, speed)
        if pump == "k_factor":
            coefficient = torque_converter.coefficient_from_k_factor(values, diameter, density)
        else:
            coefficient = torque_converter.coefficient_from_torque(values, speed * RPM, diameter, density)
        remedy = f"Check its unit, and reference_diameter ({diameter:g} m)."
    peak = int(coefficient.argmax())
    if not 1e-7 <= (as_lambda := coefficient[peak] / PER_LAMBDA) <= 1e-4:
        raise table.error(
            peak, f"{pump} {values[peak]:g} means λ = {as_lambda:.2g} min²/m, far from the usual 3e-06. {remedy}"
        )
    return coefficient
