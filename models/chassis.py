"""A tractor's weight, and how its ballast, its implement and its wheels' resistance move that between the axles."""

from typing import Any, NamedTuple

from drawbar.models.quantities import GRAVITY, Array, Numbers


class Chassis(NamedTuple):
    mass: float
    rear_mass: float
    wheelbase: float
    hitch_height: float
    front_overhang: float
    """How far the front ballast sits ahead of the front axle. The rear ballast is over the rear axle."""

    def axle_loads(
        self,
        front_ballast: Numbers,
        rear_ballast: Numbers,
        pull: Numbers,
        rolling_moment: Numbers,
        hitch_load: Numbers = 0.0,
        overhang: Numbers = 0.0,
        gravity: float = GRAVITY,
    ) -> tuple[Array, Array]:
        """Front and rear, under a level pull. The front's is negative where it lifts.

        `rolling_moment` is the sum of each wheel's resistance times its radius. The implement presses down with
        `hitch_load`, at `overhang` behind the rear axle. On a hill, `gravity` is the part across the ground.
        """
        weight = (self.mass + front_ballast + rear_ballast) * gravity + hitch_load
        holding = (self.mass - self.rear_mass) * self.wheelbase + front_ballast * (self.wheelbase + self.front_overhang)
        lifting = pull * self.hitch_height + hitch_load * overhang + rolling_moment
        front: Any = (holding * gravity - lifting) / self.wheelbase
        return front, weight - front
