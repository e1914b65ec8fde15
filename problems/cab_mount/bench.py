"""All that the mounts of a run share: their load cases, their steel, and what is allowed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.cab.load_cases import LoadCases
from drawbar.models.cab.mount import Coil, Mount, Plates, Steel
from drawbar.models.cab.road import Road
from drawbar.optimizer import InputError
from drawbar.optimizer.definition.documents import Document, read_document
from drawbar.optimizer.errors import Inferred, Notice, Weight, bad_value
from drawbar.problems.cab_mount.ride_model import T150, doubts, suspension_of, undamped_modes

_PAPERS_RATED_LOAD = 3625.0  # N


@dataclass(frozen=True)
class Bench:
    """In SI units."""

    cases: LoadCases
    is_ride_reliable: bool
    steel: Steel
    calibration: float
    travel_limit: float
    hours: float
    rated_force: float
    allowed_plate_stress: float
    allowed_coil_stress: float

    def mount(self, coils: Sequence[Any], plates: Sequence[ArrayLike | None]) -> Mount:
        """From the coils' and the plates' variables, in their declared order and units. Plain coils have None."""
        wire, spring_index, turns, wire_ratio, damping = coils
        outer = Coil(wire / 1e3, spring_index, turns, self.steel)
        if plates[0] is None:
            return Mount(outer, wire_ratio, None, damping)
        thickness, width, angle, travel, base = (np.asarray(size, dtype=float) for size in plates)
        sizes = (thickness / 1e3, width / 1e3, np.radians(angle), travel / 1e3, base / 1e3)
        return Mount(outer, wire_ratio, Plates(*sizes, self.calibration, self.steel), damping)


def _prepare_cases(
    machine: Document,
    fuel: Sequence[float],
    driver: Sequence[float],
    levelled: bool,
    tolerance: float,
    road_class: str,
    speed: float,
    sigmas: float,
    shaking_force: float,
    shaking_frequency: float,
) -> dict[str, Any]:
    for name, masses in (("fuel", fuel), ("driver", driver)):
        if not masses:
            raise bad_value(name, f"{name} has no load cases. Give at least one mass.")
    suspension = suspension_of(machine, 1e3 * shaking_force, shaking_frequency)
    road = Road(road_class, speed)
    cases = LoadCases(suspension, fuel, driver, road, levelled, tolerance, sigmas)
    if (cases.loads <= 0).any():
        raise InputError(f"{machine.name}: a station carries no load in some case. Check the seat's position.")
    amplitude, ride = cases.rubber()
    highest = road.frequencies[-1]
    notices = [Notice(doubt, Weight.CHANGES) for doubt in doubts(machine.name, cases.nominal.machine, highest)]
    if max(fuel) > (cab := suspension.machine.body(suspension.cab).mass):
        heavy = f"fuel, up to {max(fuel):g} kg, is carried by the cab and outweighs its {cab:g} kg in {machine.name}."
        notices.append(Notice(f"{heavy} If the tank is not on the cab, set fuel=0.", Weight.CHANGES))
    return {
        "cases": cases,
        "is_ride_reliable": not undamped_modes(cases.nominal.machine, highest),
        "notices": notices,
        "references": {"rubber mounts": {"cab_amplitude": 1e9 * amplitude, "ride": ride}},
        "yardstick": "rubber mounts",
    }


def _prepare_bench(
    machine: Document,
    cases: LoadCases,
    is_ride_reliable: bool,
    elastic_modulus: float,
    shear_modulus: float,
    density: float,
    calibration: float,
    travel_limit: float,
    hours: float,
    rated_load: float | None,
    overload: float,
    allowed_plate_stress: float,
    allowed_coil_stress: float,
) -> dict[str, Any]:
    inferred = []
    if rated_load is None:
        is_papers = machine.text == read_document(T150).text
        rated_load = _PAPERS_RATED_LOAD if is_papers else float(cases.loads.max())
        basis = "the paper's, for the T-150" if is_papers else "the heaviest on one mount of your machine"
        inferred.append(Inferred("rated load", f"{rated_load:.0f} N", basis, "set rated_load"))
    bench = Bench(
        cases=cases,
        is_ride_reliable=is_ride_reliable,
        steel=Steel(1e9 * elastic_modulus, 1e9 * shear_modulus, density),
        calibration=calibration,
        travel_limit=travel_limit / 1e3,
        hours=hours,
        rated_force=rated_load * overload,
        allowed_plate_stress=1e6 * allowed_plate_stress,
        allowed_coil_stress=1e6 * allowed_coil_stress,
    )
    return {"bench": bench, "notices": inferred}


PREPARE: list[Any] = [_prepare_cases, _prepare_bench]
