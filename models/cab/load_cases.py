"""A mount's worst behaviour over the loads of the cab and the tolerance of the corrector."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from drawbar.models.cab.mount import Mount
from drawbar.models.cab.road import Road
from drawbar.models.cab.suspension import Suspension, linearised_together, responses
from drawbar.models.quantities import Array


@dataclass(frozen=True)
class Worst:
    floor_amplitude: Array
    ride: Array
    travel: Array
    """The farthest deflection, up or down, on the road or shaken at standstill."""
    compression: Array
    """The coils' largest."""
    preload_used: Array
    """The largest rebound over the coils' precompression. Above 1 they lift off their seats."""
    least_compression: Array
    """The coils', at rest under the lightest load."""
    shaken: Array
    """The amplitude across a mount, at standstill."""


class LoadCases:
    """Every pair of fuel and driver masses. Fixed shims suit their middle; a leveller resets the shims for each."""

    def __init__(
        self,
        suspension: Suspension,
        fuels: Sequence[float] = (0, 346),
        drivers: Sequence[float] = (50, 130),
        road: Road | None = None,
        levelled: bool = False,
        tolerance: float = 0.05,
        sigmas: float = 3.0,
    ) -> None:
        self.masses = list(itertools.product(sorted(set(fuels)), sorted(set(drivers))))
        self.cases = [suspension.loaded(fuel, driver) for fuel, driver in self.masses]
        self.nominal = suspension.loaded((min(fuels) + max(fuels)) / 2, (min(drivers) + max(drivers)) / 2)
        self.tolerance, self._sigmas = tolerance, sigmas
        self.road = road or Road()
        self._rides = [case.on_road(self.road) for case in self.cases]
        self._on_road = np.array([ride.terms for ride in self._rides])
        self._shaken = np.stack([case.shaken for case in self.cases], axis=2)
        self.loads = np.array([case.loads for case in self.cases])
        self.shims = self.loads if levelled else np.broadcast_to(self.nominal.loads, self.loads.shape)
        """Cases × stations: the load that each mount carries at zero deflection."""

    def rubber(self) -> tuple[float, float]:
        """The worst floor amplitude and ride on the machine's present mounts."""
        mounts = self.nominal.rubber
        amplitude = max(case.floor_amplitude(*mounts).item() for case in self.cases)
        return amplitude, max(ride.linear(*mounts)[0] for ride in self._rides)

    def extremes(self, mount: Mount) -> list[Mount]:
        """The mount at both ends of its corrector's tolerance."""
        if (plates := mount.plates) is None:
            return [mount]
        factors = sorted({1 - self.tolerance, 1 + self.tolerance})
        return [replace(mount, plates=replace(plates, calibration=plates.calibration * factor)) for factor in factors]

    def worst(self, mount: Mount, preloads: Array | None = None) -> Worst:
        """`preloads` are stations × designs: what mounts carry at zero deflection, if their shims are already made."""
        shims = self.shims[..., None] if preloads is None else preloads[None]  # cases × stations × designs
        excess, damper = self.loads[..., None] - shims, 2j * np.pi * self.nominal.shaking_frequency * mount.damping
        builds, rate = self.extremes(mount), mount.coil_rate

        # Each of these is builds × cases × stations × designs.
        moving = linearised_together(self._on_road, self._rides[0].omega, builds, excess)
        sags = np.array([built.deflection(excess) for built in builds])
        impedances = np.array([built.stiffness(sag) for built, sag in zip(builds, sags, strict=True)]) + damper
        shaken = responses(self._shaken, impedances[:, :, 0], impedances[:, :, 1]).transpose(1, 2, 0, 3)
        floors, swings = shaken[:, :, :2], shaken[:, :, 2:]
        down = np.maximum(self._sigmas * moving.spread + moving.mean, swings + sags)
        up = np.maximum(self._sigmas * moving.spread - moving.mean, swings - sags)

        deepest, highest = down.max(axis=(0, 1)), up.max(axis=(0, 1))
        return Worst(
            floor_amplitude=floors.max(axis=(0, 1, 2)),
            ride=moving.ride.max(axis=(0, 1)),
            travel=np.maximum(deepest, highest).max(axis=0),
            compression=(shims.max(axis=0) / rate + deepest).max(axis=0),
            preload_used=(highest * rate / shims.min(axis=0)).max(axis=0),
            least_compression=(shims / rate + sags).min(axis=(0, 1, 2)),
            shaken=swings.max(axis=(0, 1, 2)),
        )
