"""A maker's efficiency points for a pump or a motor, and the losses that are fitted to them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from drawbar.models.hydrostatics.fitting import Points
from drawbar.models.hydrostatics.machines import CC, Losses
from drawbar.models.quantities import RPM, Array
from drawbar.optimizer import Column, Table, TableParameter
from drawbar.optimizer.calibration.errors_of_fit import errors_text, held_out, mean_error
from drawbar.optimizer.errors import Inferred, Notice, Weight, counted, join_names
from drawbar.problems.components.hydrostatics import COEFFICIENTS, SIZE_NAMES

_USUAL_SIZE = 100.0  # cm³, for points that do not say; only the churning loss depends on it
_POOR_FIT = 0.02  # RMS error in total efficiency; the best layouts differ by about as much
_LEAST_SPREAD = 1.2  # highest / lowest: points within this do not show how a loss varies
_COLUMNS = [
    Column("speed", unit="rpm", min=10, usual=(100, 20_000), synonyms=["n", "rpm [rpm]", "Drehzahl", "обороты"]),
    Column(
        "pressure",
        unit="MPa",
        needs_unit=True,
        min=0.1,
        max=100,
        synonyms=["pressure difference", "differential pressure", "dp", "Δp", "delta p", "p", "Druck", "давление"],
    ),
    Column(
        "stroke",
        required=False,
        min=0.01,
        max=1,
        synonyms=["relative displacement", "displacement ratio", "displacement [%]", "swash", "e", "Vg/Vg max"],
    ),
    Column(
        "volumetric",
        min=0.05,
        max=1,
        synonyms=["volumetric efficiency", "vol eff", "eta_v", "eta_vol", "ηv", "ηvol", "объёмный кпд", "объемный кпд"],
    ),
    Column(
        "total",
        min=0.05,
        max=1,
        synonyms=[
            "total efficiency", "overall efficiency", "overall", "efficiency", "eta_t", "eta_total", "ηt", "полный кпд",
        ],
    ),
    Column("size", unit="cm^3", required=False, min=1, max=5000, synonyms=SIZE_NAMES),
]  # fmt: skip
POINTS = [
    TableParameter(f"{role}_points", None, _COLUMNS, about="speed, pressure, stroke, volumetric and total efficiency")
    for role in ("pump", "motor")
]


@dataclass(frozen=True)
class Fit:
    role: str
    table: Table
    losses: Losses
    volumetric: Array
    """As the fitted losses give it at each point, as is the next."""
    total: Array
    errors: str
    """The errors in total efficiency, in words."""

    def error(self, column: str) -> Array:
        return np.asarray(getattr(self, column) - self.table[column])

    def rms_error(self, column: str) -> float:
        return float(np.sqrt(np.mean(self.error(column) ** 2)))


def prepare_fits(loss_model: Losses, pump_points: Table | None, motor_points: Table | None) -> dict[str, Any]:
    tables = {"pump": pump_points, "motor": motor_points}
    fits = {role: _fitted(role, table, loss_model) for role, table in tables.items() if table is not None}
    notices: list[Notice | Inferred] = [_inferred(fit) for fit in fits.values()]
    notices += [remark for fit in fits.values() for remark in _remarks(fit)]
    for role in tables.keys() - fits.keys() if fits else ():
        notices.append(
            Inferred(
                f"{role} losses", "as the parameter losses says", "it has no points of its own", f"set {role}_points"
            )
        )
    unused = (
        [*(f"{name}_coefficient" for name in COEFFICIENTS), "machine_loss_scale"] if len(fits) == len(tables) else []
    )
    return {"fits": fits, "notices": notices, "unused": unused}


def _fitted(role: str, table: Table, start: Losses) -> Fit:
    table.require(
        table["total"] <= table["volumetric"], "total", "is above the volumetric efficiency. Correct the row."
    )
    stroke = table["stroke"] if "stroke" in table else np.ones(len(table))
    size = table["size"] if "size" in table else np.full(len(table), _USUAL_SIZE)
    conditions = table["speed"] * RPM, table["pressure"] * 1e6, stroke, size * CC
    points = Points(role == "pump", *conditions)

    def without(is_left_out: Array) -> Array:
        own = Points(role == "pump", *(values[~is_left_out] for values in conditions))
        return points.efficiencies(own.fitted(table["volumetric"][~is_left_out], table["total"][~is_left_out], start))[
            1
        ]

    losses = points.fitted(table["volumetric"], table["total"], start)
    volumetric, total = points.efficiencies(losses)
    predictions = points.efficiencies(start)[1], total, held_out(len(table), without)
    return Fit(
        role, table, losses, volumetric, total, errors_text(*(mean_error(own, table["total"]) for own in predictions))
    )


def _errors_text(fit: Fit) -> str:
    return f"{counted(len(fit.table), 'point')}; total efficiency: {fit.errors}"


def _remarks(fit: Fit) -> list[Notice]:
    table, worst = fit.table, int(np.abs(fit.error("total")).argmax())
    text = (
        f"{table.name}: the {fit.role}'s losses are fitted to {_errors_text(fit)}. The worst is line "
        f"{table.lines[worst]}: {fit.total[worst]:.3f} against {table['total'][worst]:.3f}."
    )
    if fit.rms_error("total") > _POOR_FIT:
        remarks = [Notice(f"{text} That is a poor fit. Check the points and their units.", Weight.CHANGES)]
    else:
        remarks = [Notice(text, Weight.REMARK)]
    steady = [
        column
        for column in ("speed", "pressure", "stroke")
        if column not in table or table[column].max() < _LEAST_SPREAD * table[column].min()
    ]
    if steady:
        doubt = (
            f"{table.name} hardly varies {join_names(steady)}, so the {fit.role}'s losses elsewhere are extrapolated."
        )
        remarks.append(Notice(f"{doubt} Add points if the maker has them."))
    return remarks


def _inferred(fit: Fit) -> Inferred:
    losses = fit.losses
    values = f"Cs {losses.leakage:.3g}, Cv {losses.viscous:.0f}, Cf {losses.friction:.3g}, Ch {losses.churning:.3g}"
    volumes = f"d0 {losses.dead_volume:.2f}, d1 {losses.swept_volume:.2f}"
    size = "" if "size" in fit.table else f"; taken as a {_USUAL_SIZE:g} cm³ machine's"
    basis = f"fitted to {_errors_text(fit)}{size}; {volumes}"
    return Inferred(f"{fit.role} losses", values, basis, f"set {fit.role}_points")
