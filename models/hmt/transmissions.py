"""Batches of transmissions with losses, driven at a prescribed output speed.

Prescribing the speed and not the stroke avoids poles: the input and output fix every shaft's speed through the
mechanical elements alone, and leakage changes only the strokes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.hmt.schemes import Scheme
from drawbar.models.hydrostatics.machines import Losses, Unit
from drawbar.models.quantities import Array, floats


@dataclass(frozen=True)
class Operation:
    """Designs × points, in Pa and W; NaN where there is no steady state."""

    pressure: Array
    pump_stroke: Array
    motor_stroke: Array
    input_power: Array
    """With the charge pump's."""
    circulating_power: Array


@dataclass(frozen=True)
class Transmissions:
    """Designs whose schemes have the same number of shafts. Make them with `of`, and load them with `operate`.

    Args:
        ports: For each design, which shafts its elements are on.
        machines: For each design, which shafts its pump and motor are on.
        k: For each design, its elements' constants.
        unit: Designs × (pump size, motor size, pump ratio, motor ratio), with sizes in m³/rad.
    """

    ports: Array
    machines: Array
    k: Array
    unit: Array

    @classmethod
    def of(cls, scheme: Scheme, k: Sequence[ArrayLike], unit: Unit) -> "Transmissions":
        """Build designs of one scheme.

        Args:
            scheme: The layout.
            k: Each set's constant, which is negative for a simple set.
            unit: The pump and the motor.

        Returns:
            The designs, one for each entry of the arrays.
        """
        constants, sizes = np.atleast_2d(scheme.constants(k)), np.atleast_2d(np.stack(unit.arrays, axis=-1))
        count = max(len(constants), len(sizes))
        arrays = (scheme.ports[None], scheme.machines[None], constants, sizes)
        return cls(*(np.broadcast_to(array, (count, *array.shape[1:])) for array in arrays))

    @property
    def arrays(self) -> list[Array]:
        """In one form, as a kernel would be compiled anew for each other."""
        return [np.array(array, dtype=float, order="C") for array in vars(self).values()]

    def operate(
        self,
        input_speed: float,
        output_speed: ArrayLike,
        load: ArrayLike,
        losses: Losses,
        highest_pressure: float = 63e6,
    ) -> Operation:
        """Find the steady state at each output speed and load.

        Speed and load broadcast to designs × points. Standstill needs a small speed, so that friction has a direction.
        Load, power and efficiency are those of the transmission's output shaft, before the final drive. So
        `losses.final_efficiency` plays no part here: divide the wheels' torque by it to get `load`.

        Args:
            input_speed: In rad/s.
            output_speed: In rad/s.
            load: The output torque in N·m, with the speed's sign when driving.
            losses: The losses of the machines and the gears.
            highest_pressure: In Pa.

        Returns:
            The pressure in Pa, the strokes, and the powers in W. They are NaN where there is no steady state.
        """
        from drawbar.models.hmt.kernel import solve

        points = floats(output_speed, load, np.empty((len(self.k), 1)))[:2]
        speeds, loads = (np.array(array, order="C") for array in points)
        results = solve(self.arrays, speeds, loads, float(input_speed), float(highest_pressure), losses.in_floats())
        return Operation(*np.moveaxis(results, -1, 0))
