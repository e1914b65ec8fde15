"""Tractor designs at work."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from drawbar.models.driveline import Driveline, Working
from drawbar.models.quantities import Array
from drawbar.problems.components.field import Pulling


def working(given: Mapping[str, Any], pulls: Array) -> tuple[Pulling, Working]:
    """Designs × pulls (N) × conditions, from the problem's values and the designs' variables, diameter and k."""
    drive, field = given["transmission"].values["drive"], given["axle"].values["field"]
    names = ("scheme", "k", "diameter", "matching_ratio", "axle_ratio", "bias_ratio", "ballast", "tyre")
    design = {name: np.reshape(given[name], (-1, 1, 1)) for name in names if name in given}
    tyre, radius = design.pop("tyre", None), given["wheel_radius"]
    if tyre is not None:
        radius = radius * field.of_tyre("diameter", tyre) / field.tyres["diameter"][0]
    wheels = field.pulling(pulls[:, None], design.pop("bias_ratio"), design.pop("ballast"), tyre)
    driveline = Driveline(
        drive.engine,
        drive.converter,
        gear_efficiency=drive.gear_efficiency,
        axle_efficiency=given["axle_efficiency"],
        wheel_radius=radius,
        **{"matching_ratio": 1.0} | design,
    )
    return wheels, driveline.working(wheels.traction, pulls[:, None], wheels.front_resistance)
