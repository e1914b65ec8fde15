"""A mount's worst behaviour over the loads of the cab and the tolerance of the corrector."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from drawbar.models.cab.mount import Mount
from drawbar.models.cab.road import Road
from drawbar.models.cab.suspension import Suspension, responses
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
        amplitudes, rides, down, up, shaken, resting = [], [], [], [], [], []
        excess, damper = self.loads[..., None] - shims, 2j * np.pi * self.nominal.shaking_frequency * mount.damping
        for built in self.extremes(mount):
            sags = built.deflection(excess)
            resting.append(shims / built.coil_rate + sags)
            floors, across = np.split(responses(self._shaken, *(built.stiffness(sags) + damper).swapaxes(0, 1)), 2)
            amplitudes.append(floors.max(axis=(0, 1)))
            for ride, load, sag, swing in zip(self._rides, excess, sags, across.swapaxes(0, 1), strict=True):
                moving = ride.linearised(built, load.T)
                shaken.append(swing.T)
                rides.append(moving.ride)
                down.append(np.maximum(moving.mean + self._sigmas * moving.spread, (swing + sag).T))
                up.append(np.maximum(self._sigmas * moving.spread - moving.mean, (swing - sag).T))
        deepest, highest, rate = np.max(down, axis=0), np.max(up, axis=0), np.asarray(mount.coil_rate)[..., None]
        return Worst(
            floor_amplitude=np.max(amplitudes, axis=0),
            ride=np.max(rides, axis=0),
            travel=np.maximum(deepest, highest).max(axis=1),
            compression=(shims.max(axis=0).T / rate + deepest).max(axis=1),
            preload_used=(highest * rate / shims.min(axis=0).T).max(axis=1),
            least_compression=np.min(resting, axis=(0, 1, 2)),
            shaken=np.max(shaken, axis=(0, 2)),
        )
