"""Both axles of a tractor under a pull, with the front one driven or free."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from drawbar.models.powertrain.jobs import Jobs, Rows
from drawbar.models.powertrain.running_gear import RunningGear, Tyre
from drawbar.models.quantities import Array, Numbers, floats
from drawbar.models.tyres import mobility_number


@dataclass(frozen=True)
class Footing(Rows):
    """Loads are those of whole axles. The slips and the force are NaN where there is no steady state."""

    rear_slip: Array
    front_slip: Array
    front_load: Array
    rear_load: Array
    rim_force: Array
    """What the transmission must supply, at the rear wheels' rim speed."""

    @property
    def slip(self) -> Array:
        return np.asarray(np.maximum(self.front_slip, self.rear_slip))


class Wheels(RunningGear):
    """The running gear, with what it does under a pull."""

    def mobility(self, tyre: Tyre, axle_load: Array, cone_index: Array) -> Array:
        return np.asarray(mobility_number(axle_load / 2, cone_index, tyre.width, tyre.diameter, self.deflection))

    def pulling(self, jobs: Jobs, pull: Numbers, front_ballast: Numbers, rear_ballast: Numbers) -> Footing:
        """The state with the least slip."""
        from drawbar.models.powertrain.kernel import Case, solve

        given = Case(
            pull, front_ballast, rear_ballast, jobs.cone_index, jobs.front_is_driven, jobs.hitch_load, jobs.overhang
        )
        return Footing(*solve(self._in_floats(), np.stack(floats(*given), axis=1)))

    def _in_floats(self) -> RunningGear:
        """A whole number among them would be compiled for anew."""
        parts: list[Any] = [type(part)(*map(float, part)) for part in (self.chassis, self.front, self.rear, self.law)]
        return RunningGear._make([*parts, float(self.lead), float(self.slip_scale), float(self.deflection)])
