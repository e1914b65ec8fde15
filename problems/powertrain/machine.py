"""The tractor without its transmission: its parameters, and the slip of its tyres as fitted to a measurement."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from drawbar.models.chassis import Chassis
from drawbar.models.engine import Engine
from drawbar.models.fuel import FuelledEngine, FuelModel
from drawbar.models.powertrain.jobs import Bands
from drawbar.models.powertrain.running_gear import MOST_SLIP, RunningGear
from drawbar.models.powertrain.tractor import Tractor
from drawbar.models.quantities import Array
from drawbar.models.tyres import LAWS
from drawbar.optimizer import Parameter
from drawbar.optimizer.calibration.errors_of_fit import errors_text, held_out, mean_error
from drawbar.optimizer.errors import Inferred, Notice, Weight, join_names
from drawbar.problems.components import chassis_inputs
from drawbar.problems.powertrain import tyres
from drawbar.problems.powertrain.duty import Duty
from drawbar.problems.powertrain.transmissions import Kind
from drawbar.problems.powertrain.vehicle import Vehicle

SLIP_SCALES = ("slip_scale", "road_slip_scale")
_MOST_FITTING_STEPS = 20
_FITTED = 1e-4  # relative, in slip
_USUAL_SCALES = (0.6, 3.0)

PARAMETERS: list[Any] = [
    *chassis_inputs.parameters(mass=7500.0, rear_mass=4500.0, wheelbase=2.9, hitch_height=0.5, overhang=1.0),
    Parameter("cg_height", 1.0, unit="m", min=0, max=3, about="of the centre of gravity, for hills and the air"),
    Parameter("drive", "mfwd", choices=["mfwd", "rear"], about="mfwd drives the front axle too, in the field"),
    Parameter("lead", 0.02, min=-0.05, max=0.1, about="by this share the front rims run faster than the rear ones"),
    *tyres.PARAMETERS,
    Parameter("law", "radial_2003", choices=list(LAWS), about="of the tyres on soil"),
    chassis_inputs.SLIP_SCALE,
    Parameter("road_slip_scale", 1.0, min=0.1, max=10, about="the same on the road"),
    chassis_inputs.TYRE_DEFLECTION,
    Parameter("lowest_engine_speed", 1200.0, unit="rpm", min=300, about="that the driver uses, unless a job names one"),
    Parameter("load_limit", 0.9, min=0.1, max=1, about="share of the full-load torque that the driver uses"),
    Parameter("slip_limit", 0.2, min=0.01, max=MOST_SLIP, about="at which the driver slows down"),
    Parameter("auxiliary_power", 3.0, unit="kW", min=0, about="at rated speed"),
    Parameter("pto_efficiency", 0.95, min=0.5, max=1, about="of the drives of the PTO and the pump"),
]
UNMEASURED_SLIP = Notice(
    "Slip decides the ballast, and the tyre law is optimistic on some soils. Give one job's measured_slip in the duty."
)


def _prepare_gear(
    chassis: Chassis,
    cg_height: float,
    drive: str,
    lead: float,
    law: str,
    slip_scale: float,
    road_slip_scale: float,
    tyre_deflection: float,
) -> dict[str, Any]:
    gear = RunningGear(chassis, cg_height, LAWS[law], lead, slip_scale, road_slip_scale, tyre_deflection)
    return {"running_gear": gear, "unused": [] if drive == "mfwd" else ["lead"]}


def _prepare_vehicle(
    running_gear: RunningGear,
    engine_curve: Engine,
    fuel_model: FuelModel,
    slip_limit: float,
    auxiliary_power: float,
    pto_efficiency: float,
    kind: Kind,
    tyre_choices: tyres.Tyres,
    year: Duty,
    fuel_density: float,
) -> dict[str, Any]:
    engine = FuelledEngine.of(engine_curve, fuel_model)
    tractor = Tractor.of(running_gear, engine, 1e3 * auxiliary_power, pto_efficiency, slip_limit)
    vehicle = Vehicle(tractor, kind, tyre_choices, year, fuel_density)
    return {"unfitted": vehicle, **{f"fitted_{name}": getattr(running_gear, name) for name in SLIP_SCALES}}


def _prepare_slip(
    unfitted: Vehicle, given_baseline: Mapping[str, Any], present_values: Mapping[str, Any] | None
) -> dict[str, Any]:
    """Fit the soil on the present machine, which alone was measured. It is then held for every design."""
    fit = present_values["slip_fit"] if present_values else _slip_fits(unfitted, given_baseline)
    return {"slip_fit": fit, **fit}


def with_gear(vehicle: Vehicle, slip_limit: float | None = None, **changes: Any) -> Vehicle:
    """Return the vehicle with other values in its running gear, and perhaps another limit of slip."""
    gear = vehicle.tractor.gear._replace(**changes).in_floats()
    return replace(
        vehicle, tractor=vehicle.tractor._replace(gear=gear, slip_limit=slip_limit or vehicle.tractor.slip_limit)
    )


def _slip_fits(vehicle: Vehicle, given_baseline: Mapping[str, Any]) -> dict[str, Any]:
    """Fit the scale on soil and the one on the road, each to the jobs on its own ground."""
    year = vehicle.year
    fit: dict[str, Any] = {"notices": [], "unused": []}
    on_road = np.isnan(year.jobs.cone_index)
    for name, is_own in zip(SLIP_SCALES, (~on_road, on_road & (year.jobs.top_speed > 0)), strict=True):
        measured = np.flatnonzero(is_own & ~np.isnan(year.measured_slips))
        is_set = getattr(vehicle.tractor.gear, name) != 1
        if is_set and measured.size:
            fit["notices"].append(Notice(f"{name} is set, so the duty's measured_slip is not used.", Weight.CHANGES))
        elif measured.size:
            fit[f"fitted_{name}"], notices = _slip_fit(vehicle, vehicle.present(given_baseline), name, measured)
            fit["notices"] += notices
            fit["unused"].append(name)
        elif name == "slip_scale" and not is_set:
            fit["notices"].append(UNMEASURED_SLIP)
    return fit


def _slip_fit(vehicle: Vehicle, design: Mapping[str, Array], name: str, measured: Array) -> tuple[float, list[Any]]:
    year, scale = vehicle.year, 1.0
    centres, wanted = Bands.of(year.jobs[measured], 1), year.measured_slips[measured]
    history = []
    for _ in range(_MOST_FITTING_STEPS):  # slip is nearly in proportion to the scale
        slips = with_gear(vehicle, MOST_SLIP, **{name: scale}).at_work(design, bands=centres).points.slip[0]
        if not (slips > 0).all():
            cause = "the baseline cannot do this job with that slip. Check the job and the baseline."
            raise year.table.error(int(measured[(slips > 0).argmin()]), cause)
        history.append(slips)
        miss = float(np.exp(np.log(wanted / slips).mean()))
        if abs(miss - 1) < _FITTED:
            break
        scale *= miss
    left_out = held_out(len(slips), lambda is_out: slips * np.exp(np.log(wanted / slips)[~is_out].mean()))
    errors = errors_text(*(mean_error(own, wanted) for own in (history[0], slips, left_out)))
    basis = f"fitted to the baseline's slip in {join_names(np.array(year.names)[measured])}; {errors}"
    notices: list[Notice | Inferred] = [Inferred(name, f"{scale:.3f}", basis, f"set {name}")]
    if not _USUAL_SCALES[0] <= scale <= _USUAL_SCALES[1]:
        doubt = f"The measured slip is {scale:.2g} times the tyre law's."
        notices.append(Notice(f"{doubt} Check that job's draft and soil, and the ballast.", Weight.CHANGES))
    if wanted.max() > (limit := vehicle.tractor.slip_limit):
        doubt = f"The measured slip is above slip_limit, {limit:g}, which slows the baseline. Raise that."
        notices.append(Notice(doubt, Weight.CHANGES))
    return scale, notices


def _prepare_fitted(unfitted: Vehicle, fitted_slip_scale: float, fitted_road_slip_scale: float) -> dict[str, Any]:
    return {"vehicle": with_gear(unfitted, slip_scale=fitted_slip_scale, road_slip_scale=fitted_road_slip_scale)}


PREPARE: list[Any] = [
    chassis_inputs.prepare_chassis,
    tyres.prepare_tyres,
    _prepare_gear,
    _prepare_vehicle,
    _prepare_slip,
    _prepare_fitted,
]
