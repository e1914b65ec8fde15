"""A pump and motor as part of a problem."""

import numpy as np

from drawbar.models.quantities import Array

HIGHEST_PRESSURE = 55.0  # MPa, a little above the peak rating of any axial-piston machine on sale
_SIZES = (10.0, 1000.0)  # cm³, in which such machines are made


def are_extrapolated(pressure: Array, pump_size: Array, motor_size: Array) -> Array:
    """Where the loss coefficients are stretched to machines that nobody makes. In MPa and cm³."""
    too_small, too_large = np.minimum(pump_size, motor_size) < _SIZES[0], np.maximum(pump_size, motor_size) > _SIZES[1]
    return np.asarray(too_small | too_large | (pressure > HIGHEST_PRESSURE))
