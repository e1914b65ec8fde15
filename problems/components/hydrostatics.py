"""A pump and motor as part of a problem."""

from typing import Any

import numpy as np

from drawbar.models.hydrostatics.machines import PREMIUM, STANDARD
from drawbar.models.quantities import Array
from drawbar.optimizer import Parameter

HIGHEST_PRESSURE = 55.0  # MPa, a little above the peak rating of any axial-piston machine on sale
_SIZES = (10.0, 1000.0)  # cm³, in which such machines are made
COEFFICIENTS = ("leakage", "viscous", "friction", "churning", "dead_volume", "swept_volume")
SIZE_NAMES = [
    "displacement", "max displacement", "geometric displacement", "Vg", "Vg max", "V", "Nenngröße",
    "Verdrängungsvolumen", "Schluckvolumen", "рабочий объём", "рабочий объем",
]  # fmt: skip

MACHINE_SPEED_LIMITS = [
    Parameter("pump_speed_limit", 356.0, unit="rad/s", min=1, about="for a 130 cm³ pump"),
    Parameter("motor_speed_limit", 293.0, unit="rad/s", min=1, about="for a 110 cm³ motor"),
]
PLANET_SPEED_LIMIT = Parameter("planet_speed_limit", 700.0, unit="rad/s", min=1, about="on its pin")
SPEED_LAW = [
    Parameter("size_exponent", 0.3, min=0, max=1, about="a machine's speed limit falls with its size to this power"),
    Parameter("machine_speed_cap", 450.0, unit="rad/s", min=1, about="however small the machine"),
]


def loss_parameters(default: str) -> list[Parameter]:
    return [
        Parameter("losses", default, choices=["standard", "premium"], about="the machines' set of loss coefficients"),
        *(
            Parameter(f"{name}_coefficient", None, min=0, about="your own, in place of the set's")
            for name in COEFFICIENTS
        ),
        Parameter("machine_loss_scale", 1.0, min=0, max=10, about="times the losses of the pump and the motor"),
        Parameter("viscosity", STANDARD.viscosity, unit="Pa*s", min=1e-4, max=10),
        Parameter("oil_density", STANDARD.density, unit="kg/m^3", min=500, max=2000),
        Parameter("bulk_modulus", 1.7, unit="GPa", min=0.5),
        Parameter(
            "set_efficiency", STANDARD.set_efficiency, min=0.5, max=1, about="a planetary set with its carrier held"
        ),
        Parameter("gear_efficiency", STANDARD.gear_efficiency, min=0.5, max=1, about="each machine's matching gear"),
        Parameter("final_efficiency", STANDARD.final_efficiency, min=0.5, max=1, about="the final drive"),
        Parameter("charge_share", STANDARD.charge_share, min=0, max=1, about="charge pump size / both machines' size"),
        Parameter("charge_pressure", 2.5, unit="MPa", min=0, max=50),
    ]


def prepare_losses(
    losses: str,
    leakage_coefficient: float | None,
    viscous_coefficient: float | None,
    friction_coefficient: float | None,
    churning_coefficient: float | None,
    dead_volume_coefficient: float | None,
    swept_volume_coefficient: float | None,
    machine_loss_scale: float,
    viscosity: float,
    oil_density: float,
    bulk_modulus: float,
    set_efficiency: float,
    gear_efficiency: float,
    final_efficiency: float,
    charge_share: float,
    charge_pressure: float,
) -> dict[str, Any]:
    usual = PREMIUM if losses == "premium" else STANDARD
    loss_model = usual._replace(
        leakage=usual.leakage if leakage_coefficient is None else leakage_coefficient,
        viscous=usual.viscous if viscous_coefficient is None else viscous_coefficient,
        friction=usual.friction if friction_coefficient is None else friction_coefficient,
        churning=usual.churning if churning_coefficient is None else churning_coefficient,
        dead_volume=usual.dead_volume if dead_volume_coefficient is None else dead_volume_coefficient,
        swept_volume=usual.swept_volume if swept_volume_coefficient is None else swept_volume_coefficient,
        viscosity=viscosity,
        density=oil_density,
        bulk_modulus=bulk_modulus * 1e9,
        set_efficiency=set_efficiency,
        gear_efficiency=gear_efficiency,
        final_efficiency=final_efficiency,
        charge_share=charge_share,
        charge_pressure=charge_pressure * 1e6,
    )
    scaled = {name: machine_loss_scale * getattr(loss_model, name) for name in COEFFICIENTS}
    return {"loss_model": loss_model._replace(**scaled)}


def are_extrapolated(pressure: Array, pump_size: Array, motor_size: Array) -> Array:
    """Where the loss coefficients are stretched to machines that nobody makes. In MPa and cm³."""
    too_small, too_large = np.minimum(pump_size, motor_size) < _SIZES[0], np.maximum(pump_size, motor_size) > _SIZES[1]
    return np.asarray(too_small | too_large | (pressure > HIGHEST_PRESSURE))


UNCERTAINTIES = {"machine_loss_scale": "75 %", "gear_efficiency": 0.0075, "final_efficiency": 0.02}
"""The two sets of losses differ by more than this, and so do makers' units."""
