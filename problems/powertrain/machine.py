"""The tractor without its transmission: its parameters, and the slip of its tyres as fitted to a measurement."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from drawbar.models.chassis import Chassis
from drawbar.models.engine import Engine
from drawbar.models.fuel import FuelModel
from drawbar.models.powertrain.driver import Driver
from drawbar.models.powertrain.running_gear import MOST_SLIP, Tyre
from drawbar.models.powertrain.wheels import Wheels
from drawbar.models.powertrain.work import Tractor
from drawbar.models.quantities import GRAVITY
from drawbar.models.tyres import LAWS
from drawbar.optimizer import Parameter, Real
from drawbar.optimizer.definition.overrides import column_of
from drawbar.optimizer.errors import Inferred, Notice, Setting, Weight, blaming, join_names
from drawbar.problems.components import chassis_inputs
from drawbar.problems.powertrain.duty import Duty
from drawbar.problems.powertrain.transmissions import Kind

_MOST_FITTING_STEPS = 20
_FITTED = 1e-4  # relative, in slip
_USUAL_SCALES = (0.6, 3.0)
_BALLAST = [
    Real("front_ballast", 0, 1500, unit="kg", possible=(0, None), about="for the whole year"),
    Real("rear_ballast", 0, 3000, unit="kg", possible=(0, None), about="for the whole year"),
]


def _tyre(axle: str, width: float, diameter: float, capacity: float) -> list[Parameter]:
    return [
        Parameter(f"{axle}_tyre_width", width, unit="m", min=0.05, max=2),
        Parameter(f"{axle}_tyre_diameter", diameter, unit="m", min=0.2, max=4),
        Parameter(f"{axle}_tyre_capacity", capacity, unit="kg", min=50, about="of one tyre"),
    ]


PARAMETERS = [
    *chassis_inputs.parameters(mass=7500.0, rear_mass=4500.0, wheelbase=2.9, hitch_height=0.5, overhang=1.0),
    Parameter("drive", "mfwd", choices=["mfwd", "rear"], about="mfwd drives the front axle too, in the field"),
    Parameter("lead", 0.02, min=-0.05, max=0.1, about="by this share the front rims run faster than the rear ones"),
    *_tyre("front", 0.54, 1.46, 3000.0),
    *_tyre("rear", 0.65, 1.91, 5000.0),
    Parameter("law", "radial_2003", choices=list(LAWS), about="of the tyres on soil"),
    chassis_inputs.SLIP_SCALE,
    chassis_inputs.TYRE_DEFLECTION,
    Parameter("lowest_engine_speed", 1200.0, unit="rpm", min=300, about="that the driver uses, unless a job names one"),
    Parameter("load_limit", 0.9, min=0.1, max=1, about="share of the full-load torque that the driver uses"),
    Parameter("slip_limit", 0.2, min=0.01, max=MOST_SLIP, about="at which the driver slows down"),
    Parameter("auxiliary_power", 3.0, unit="kW", min=0, about="at rated speed"),
    Parameter("pto_efficiency", 0.95, min=0.5, max=1, about="of the drives of the PTO and the pump"),
]


def _prepare_wheels(
    chassis: Chassis,
    drive: str,
    lead: float,
    front_tyre_width: float,
    front_tyre_diameter: float,
    front_tyre_capacity: float,
    rear_tyre_width: float,
    rear_tyre_diameter: float,
    rear_tyre_capacity: float,
    law: str,
    slip_scale: float,
    tyre_deflection: float,
) -> dict[str, Any]:
    front = Tyre(front_tyre_width, front_tyre_diameter, front_tyre_capacity * GRAVITY)
    rear = Tyre(rear_tyre_width, rear_tyre_diameter, rear_tyre_capacity * GRAVITY)
    wheels = Wheels(chassis, front, rear, LAWS[law], lead, slip_scale, tyre_deflection)
    return {"wheels": wheels, "unused": [] if drive == "mfwd" else ["lead"]}


def _prepare_tractor(
    wheels: Wheels,
    engine_curve: Engine,
    fuel_model: FuelModel,
    load_limit: float,
    slip_limit: float,
    auxiliary_power: float,
    pto_efficiency: float,
) -> dict[str, Any]:
    driver = Driver(engine_curve, fuel_model, load_limit, 1e3 * auxiliary_power, pto_efficiency)
    return {"unfitted": Tractor(wheels, driver, slip_limit), "fitted_slip_scale": wheels.slip_scale}


def variables(kind: Kind) -> list[Any]:
    return [*kind.variables, *_BALLAST]


def baseline(kind: Kind) -> dict[str, Any]:
    return kind.baseline | {"front_ballast": 600, "rear_ballast": 1000}


def _prepare_slip(
    unfitted: Tractor,
    kind: Kind,
    year: Duty,
    given_baseline: Mapping[str, Any],
    present_values: Mapping[str, Any] | None,
) -> dict[str, Any]:
    """Fit the soil on the present machine, which alone was measured. It is then held for every design."""
    fit = present_values["slip_fit"] if present_values else _slip_fit(unfitted, kind, year, given_baseline)
    return {"slip_fit": fit, **fit}


def _slip_fit(tractor: Tractor, kind: Kind, year: Duty, given_baseline: Mapping[str, Any]) -> dict[str, Any]:
    measured = np.flatnonzero(~np.isnan(year.measured_slips))
    notices: list[Notice | Inferred] = []
    if tractor.wheels.slip_scale != 1:
        overruled = [Notice("slip_scale is set, so the duty's measured_slip is not used.", Weight.CHANGES)]
        return {"notices": overruled if measured.size else []}
    if not measured.size:
        doubt = "Slip decides the ballast, and the tyre law is optimistic on some soils."
        return {"notices": [Notice(f"{doubt} Give one job's measured_slip in the duty.")]}

    present = baseline(kind) | dict(given_baseline)
    design = {}
    for item in variables(kind):
        with blaming(Setting("baseline", item.name)):
            design[item.name] = column_of(item, present[item.name])
    transmission, wanted, scale = kind.batch(design).transmission, year.measured_slips[measured], 1.0
    for _ in range(_MOST_FITTING_STEPS):  # slip is nearly in proportion to the scale
        trial = replace(tractor, wheels=tractor.wheels._replace(slip_scale=scale), slip_limit=MOST_SLIP)
        with np.errstate(all="ignore"):
            work = trial.work(transmission, year.jobs[measured], design["front_ballast"], design["rear_ballast"])
        slips = work.footing.slip[0]
        if not (slips > 0).all():
            cause = "the baseline cannot do this job with that slip. Check the job and the baseline."
            raise year.table.error(int(measured[(slips > 0).argmin()]), cause)
        miss = float(np.exp(np.log(wanted / slips).mean()))
        if abs(miss - 1) < _FITTED:
            break
        scale *= miss
    pairs = zip(np.array(year.names)[measured], slips, wanted, strict=True)
    fit = join_names(f"{name} {slip:.3f} against a measured {target:.3f}" for name, slip, target in pairs)
    notices.append(
        Inferred("slip_scale", f"{trial.wheels.slip_scale:.3f}", f"the baseline then has {fit}", "set slip_scale")
    )
    if not _USUAL_SCALES[0] <= scale <= _USUAL_SCALES[1]:
        doubt = (
            f"The measured slip is {scale:.2g} times the tyre law's. Check that job's draft and soil, and the ballast."
        )
        notices.append(Notice(doubt, Weight.CHANGES))
    if wanted.max() > tractor.slip_limit:
        doubt = f"The measured slip is above slip_limit, {tractor.slip_limit:g}, which slows the baseline. Raise that."
        notices.append(Notice(doubt, Weight.CHANGES))
    return {"fitted_slip_scale": trial.wheels.slip_scale, "notices": notices, "unused": ["slip_scale"]}


def _prepare_fitted(unfitted: Tractor, fitted_slip_scale: float) -> dict[str, Any]:
    return {"tractor": replace(unfitted, wheels=unfitted.wheels._replace(slip_scale=fitted_slip_scale))}


PREPARE: list[Any] = [chassis_inputs.prepare_chassis, _prepare_wheels, _prepare_tractor, _prepare_slip, _prepare_fitted]
