"""A 4×2 tractor's weight, and how a drawbar pull moves it between the axles."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from drawbar.models.quantities import GRAVITY, Array, floats


@dataclass(frozen=True)
class Chassis:
    mass: float
    rear_mass: float
    wheelbase: float
    hitch_height: float
    track: float

    def axle_loads(self, ballast: ArrayLike, pull: ArrayLike) -> tuple[Array, Array]:
        """Front and rear (N), with ballast (kg) over the rear axle and a level pull. Negative where the front lifts."""
        ballast, pull = floats(ballast, pull)
        transfer = pull * self.hitch_height / self.wheelbase
        return (self.mass - self.rear_mass) * GRAVITY - transfer, (self.rear_mass + ballast) * GRAVITY + transfer
