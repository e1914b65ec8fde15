"""The parameters of the `cvt` problem, and the tractor and duties that they describe."""

from dataclasses import replace
from typing import Any

import numpy as np

from drawbar.models.cvt.duty import Duties, Duty
from drawbar.models.cvt.operation import Installation
from drawbar.models.engine import Engine
from drawbar.models.hydrostatics.machines import Losses
from drawbar.models.quantities import GRAVITY, KMH, RPM
from drawbar.optimizer import Parameter
from drawbar.optimizer.errors import Inferred, Notice, Weight, bad_value
from drawbar.problems.components import chassis_inputs, hydrostatics, machine_file
from drawbar.problems.components.catalogue import CATALOGUES, prepare_machines
from drawbar.problems.components.efficiency_points import POINTS, Fit, prepare_fits
from drawbar.problems.components.engine import ENGINE, HIGH_IDLE, RATED_SPEED, prepare_engine
from drawbar.problems.cvt import tractor

_FIELD_POINTS, _ROAD_POINTS = 17, 11  # in the means of efficiency
_SOLVED_UP_TO = 1.5  # times pressure_limit
_USUAL_MASS_FOR_POWER = (20, 150)  # kg/kW, from a light tractor to a fully ballasted one

PARAMETERS: list[Any] = [
    ENGINE,
    RATED_SPEED,
    HIGH_IDLE,
    *chassis_inputs.BALLASTED,
    Parameter("wheel_radius", 0.85, unit="m", min=0.05, max=3),
    Parameter("road_engine_share", 0.85, min=0.1, max=2, about="engine speed on the road / rated speed"),
    Parameter("load_share", 0.8, min=0.01, max=1, about="power at the wheels / the engine's at full load"),
    Parameter("adhesion", 0.7, min=0.01, max=2, about="highest force in the field / weight"),
    Parameter("road_pull", 0.3, min=0.01, max=2, about="highest force on the road / weight"),
    Parameter("reverse_share", 0.5, min=0.01, max=1, about="force in reverse / force in the field"),
    Parameter("slow_speed", 4.0, unit="km/h", min=0.1, about="field efficiency is averaged from here"),
    Parameter("work_speed", 12.0, unit="km/h", min=0.1, about="to here"),
    Parameter("field_speed", 15.0, unit="km/h", min=0.1, max=100, about="must be reached under the field's load"),
    Parameter("reversing_speed", 15.0, unit="km/h", min=0.1, max=100, about="must be reached"),
    Parameter("road_speed", 50.0, unit="km/h", min=0.1, max=100, about="efficiency is averaged over its upper half"),
    Parameter("pressure_limit", 45.0, unit="MPa", min=1, max=200),
    Parameter("least_stroke", 0.25, min=0.01, max=0.99, about="of a hydrostatic layout's motor"),
    *CATALOGUES,
    *POINTS,
    *hydrostatics.MACHINE_SPEED_LIMITS,
    hydrostatics.PLANET_SPEED_LIMIT,
    *hydrostatics.SPEED_LAW,
    *hydrostatics.loss_parameters("premium"),
    Parameter("clutch_drag", 0.005, min=0, max=0.5, about="share of rated power, for a clutch that slips by 50 km/h"),
    Parameter("spin_loss", 0.03, min=0, max=0.5, about="share of rated power, for bearings and splash at 50 km/h"),
    Parameter("wet_clutch_loss", 0.006, min=0, max=0.1, about="share of rated torque, for each clutch of IG and IH"),
    Parameter("planets", 3, integer=True, min=2, max=8, about="in each set, for its teeth"),
    *tractor.PARAMETERS,
    machine_file.parameter(machine_file.has_a_cvt),
]


def _prepare_installation(
    engine_curve: Engine,
    wheel_radius: float,
    loss_model: Losses,
    fits: dict[str, Fit],
    clutch_drag: float,
    spin_loss: float,
    wet_clutch_loss: float,
    least_stroke: float,
    pressure_limit: float,
) -> dict[str, Any]:
    installation = Installation(
        wheel_radius=wheel_radius,
        rated_power=engine_curve.rated_power,
        pump=fits["pump"].losses if "pump" in fits else loss_model,
        motor=fits["motor"].losses if "motor" in fits else loss_model,
        clutch_drag=clutch_drag,
        spin_loss=spin_loss,
        least_stroke=least_stroke,
        highest_pressure=_SOLVED_UP_TO * pressure_limit * 1e6,
        clutch_torque=wet_clutch_loss * engine_curve.rated_torque,
    )
    return {"installation": installation}


def _prepare_duties(
    engine_curve: Engine,
    ballasted_mass: float,
    road_engine_share: float,
    load_share: float,
    adhesion: float,
    road_pull: float,
    reverse_share: float,
    slow_speed: float,
    work_speed: float,
    field_speed: float,
    reversing_speed: float,
    road_speed: float,
) -> dict[str, Any]:
    if not slow_speed <= work_speed <= field_speed:
        speeds = f"slow_speed {slow_speed:g}, work_speed {work_speed:g}, field_speed {field_speed:g}"
        raise bad_value("work_speed", f"These speeds must rise: {speeds} km/h.")
    weight, road_engine_speed = ballasted_mass * GRAVITY, road_engine_share * engine_curve.rated_speed
    road_power = _power_on_the_road(engine_curve, road_engine_speed)
    field = Duty(
        engine_speed=engine_curve.rated_speed,
        engine_power=engine_curve.rated_power,
        highest_force=adhesion * weight,
        wheel_power=load_share * engine_curve.rated_power,
        last_speed=field_speed * KMH,
        averaged=np.linspace(slow_speed, work_speed, _FIELD_POINTS) * KMH,
    )
    road = Duty(
        engine_speed=road_engine_speed,
        engine_power=road_power,
        highest_force=road_pull * weight,
        wheel_power=load_share * road_power,
        last_speed=road_speed * KMH,
        averaged=np.linspace(road_speed / 2, road_speed, _ROAD_POINTS) * KMH,
        in_low_range=False,
    )
    reverse = replace(
        field,
        highest_force=reverse_share * field.highest_force,
        wheel_power=reverse_share * field.wheel_power,
        last_speed=reversing_speed * KMH,
        averaged=np.empty(0),
        direction=-1,
    )
    notices = [
        *_odd_mass(ballasted_mass, engine_curve),
        _inferred("field", field, "set adhesion, load_share"),
        _inferred("road", road, "set road_pull, road_engine_share"),
    ]
    return {"usual_duties": Duties(field, road, reverse, engine_curve.high_idle), "notices": notices}


def _power_on_the_road(engine: Engine, speed: float) -> float:
    power = float(engine.full_load(speed)) * speed
    if not power > 0:
        low, high = engine.speed[0], engine.speed[-2]
        raise bad_value(
            "road_engine_share",
            f"road_engine_share: {speed / engine.rated_speed:g} means {speed / RPM:.0f} rpm, which is off the engine's "
            f"curve. Give {low / engine.rated_speed:.3f} to {high / engine.rated_speed:.3f}.",
        )
    return power


def _odd_mass(mass: float, engine: Engine) -> list[Notice]:
    (low, high), figure = _USUAL_MASS_FOR_POWER, mass / (engine.rated_power / 1e3)
    if low <= figure <= high:
        return []
    doubt = f"tractor_mass, {mass:g} kg, comes to {figure:.0f} kg/kW with this engine. Tractors have {low} to {high}."
    return [Notice(f"{doubt} Check that the two belong together.", Weight.CHANGES)]


def _inferred(name: str, duty: Duty, overrule: str) -> Inferred:
    load = f"{duty.highest_force / 1e3:.1f} kN, up to {duty.wheel_power / 1e3:.1f} kW"
    return Inferred(
        f"{name} load", load, f"at the wheels, with the engine at {duty.engine_speed / RPM:.0f} rpm", overrule
    )


PREPARE: list[Any] = [
    prepare_engine,
    chassis_inputs.prepare_ballasted_mass,
    hydrostatics.prepare_losses,
    prepare_fits,
    prepare_machines,
    _prepare_installation,
    _prepare_duties,
    tractor.prepare_tractor,
    tractor.prepare_jobs,
]
