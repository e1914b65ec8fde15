"""The `work-cycle` problem: the converter and gears with which a loader or a dozer moves most, on the least fuel."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from drawbar.models.double_flow import SCHEMES
from drawbar.models.engine import Engine
from drawbar.models.quantities import KMH, RPM, Array
from drawbar.models.work_cycle.machine import TERMS
from drawbar.optimizer import AtEqual, Choice, Limit, Maximize, Minimize, Output, Problem, Real
from drawbar.problems.components import drive_inputs, fuel_table, machine_file
from drawbar.problems.components.drive import Drive
from drawbar.problems.components.engine import ENGINE, HIGH_IDLE, RATED_SPEED, prepare_engine
from drawbar.problems.work_cycle import machine
from drawbar.problems.work_cycle.figures import figures, tables
from drawbar.problems.work_cycle.machine import GEAR_NAMES, KINDS, Designs, Earthmover, gear_ranges

_RESOLUTION = 0.01  # the engine's inertia, which is left out, has moved a gain by nearly this much
_OF_CONVERTER = ("load_factor", "diameter", "planet_speed", "pump_speed", "members")
PARAMETERS: list[Any] = [
    *machine.PARAMETERS,
    ENGINE,
    RATED_SPEED,
    HIGH_IDLE,
    *fuel_table.PARAMETERS,
    *drive_inputs.CONVERTER_DATA,
    replace(drive_inputs.MATCHING_GEAR, value=False, about="true adds a gear between the engine and the converter"),
    drive_inputs.GEAR_EFFICIENCY,
    *drive_inputs.CONVERTER_BUILD,
    machine_file.parameter(machine_file.has_a_cycles_gears, machine.from_the_machine),
]


def _prepare_unloaded(engine_curve: Engine) -> dict[str, Engine]:
    """The converter is sized on the engine's whole torque, as the pump's load differs from phase to phase."""
    return {"net_curve": engine_curve}


def variables(
    vehicle: str, gears: int, may_lock: bool, planets: int, matching_gear: bool, diameters: Sequence[float]
) -> list[Choice | Real]:
    of_converter = drive_inputs.variables(planets, matching_gear, diameters, load_factors=(0.5, 3))
    about = "at the rims, at rated engine speed with the converter locked"
    speeds = [
        Real(name, low, high, unit="km/h", possible=(0, None), about=about)
        for name, (low, high, _) in zip(GEAR_NAMES, gear_ranges(vehicle, gears).tolist(), strict=False)
    ]
    lockup = [Choice("lockup", [False, True], about="whether the converter has a lock-up clutch")] if may_lock else []
    throttle = Real("throttle", 0.6, 1, possible=(0, 1), about="the governor's setting, as a share of high idle")
    return [*of_converter, *speeds, *lockup, throttle]


def baseline(
    vehicle: str,
    gears: int,
    may_lock: bool,
    planets: int,
    matching_gear: bool,
    diameters: Sequence[float],
    drive: Drive,
) -> dict[str, Any]:
    design = drive_inputs.baseline(planets, matching_gear, diameters, drive)
    design |= dict(zip(GEAR_NAMES, gear_ranges(vehicle, gears)[:, 2].tolist(), strict=False))
    return design | ({"lockup": False} if may_lock else {}) | {"throttle": 0.9}


def outputs(diameters: Sequence[float]) -> list[Output]:
    return [
        Output("productivity", unit="t/h", resolution=_RESOLUTION, about="with no pauses"),
        Output("fuel_per_tonne", unit="ml/t", resolution=_RESOLUTION),
        Output("cycle_time", unit="s", resolution=_RESOLUTION),
        Output("fuel", unit="ml", resolution=_RESOLUTION, about="of one cycle"),
        Output("fuel_rate", unit="L/h", resolution=_RESOLUTION),
        Output("stall_pull", unit="kN", about="at rest in first gear, at full throttle, whatever the grip"),
        Output("road_speed", unit="km/h", about="highest on the level, at full throttle"),
        Output("pull_margin", about="pull at rest / highest resistance, in the worst phase", possible=(1, None)),
        Output("lug_speed", unit="rpm", about="of the engine at full throttle, under the heaviest load and lift"),
        Output("converter_heat", unit="kW", about="mean over the cycle"),
        Output("gear_step", about="the largest ratio between neighbouring gears", possible=(1, None)),
        Output("least_gear_step", about="the smallest", possible=(1, None)),
        *(item for item in drive_inputs.outputs(diameters) if item.name in _OF_CONVERTER),
        Output("work_engine", unit="kJ", about="in one cycle; it is the sum of those below"),
        *(Output(f"work_{term}", unit="kJ") for term in TERMS),
    ]


def limits(vehicle: str) -> list[Limit]:
    return [
        Limit("stall_pull", min=KINDS[vehicle].stall_pull, about="it can dig"),
        Limit("road_speed", min=KINDS[vehicle].road_speed, about="it can travel"),
        Limit("pull_margin", min=1.1, about="it does not stick"),
        Limit("lug_speed", min=1200, about="the engine is not lugged"),
        Limit("converter_heat", max=30, about="the cooler copes"),
        Limit("gear_step", max=2.2, about="shifts under load"),
        Limit("least_gear_step", min=1.25, about="each gear is worth having"),
        *drive_inputs.SPEED_LIMITS,
        Limit("diameter", min=0.25, max=0.5, about="a usual size"),
    ]


def model(
    earthmover: Earthmover,
    scheme: Array,
    teeth: Array,
    throttle: Array,
    gear_1: Array,
    gear_2: Array,
    gear_3: Array | None = None,
    gear_4: Array | None = None,
    gear_5: Array | None = None,
    gear_6: Array | None = None,
    lockup: Array | None = None,
    matching_ratio: Array | None = None,
    load_factor: Array | None = None,
    diameter: Array | None = None,
) -> dict[str, Any]:
    given = dict(zip(GEAR_NAMES, (gear_1, gear_2, gear_3, gear_4, gear_5, gear_6), strict=True))
    given |= {"scheme": scheme, "teeth": teeth, "throttle": throttle, "lockup": lockup}
    given |= {"matching_ratio": matching_ratio, "load_factor": load_factor, "diameter": diameter}
    designs = earthmover.designs(given)
    found, gear_speeds = earthmover.results(designs), designs.arguments[2]
    steps = gear_speeds[:, 1:] / gear_speeds[:, :-1]
    reason, violation = _faults(earthmover, designs, found, steps.min(axis=1))
    time, fuel = (np.where(reason == "", found[name], np.nan) for name in ("time", "fuel"))
    fuel = fuel / earthmover.fuel_density
    return {
        "productivity": 3600 * earthmover.tonnes / time,
        "fuel_per_tonne": fuel / earthmover.tonnes,
        "cycle_time": time,
        "fuel": fuel,
        "fuel_rate": 3.6 * fuel / time,
        "stall_pull": found["stall_pull"] / 1e3,
        "road_speed": found["road_speed"] / KMH,
        "pull_margin": found["pull_margin"],
        "lug_speed": found["lug_speed"] / RPM,
        "converter_heat": found["converter"] / 1e3 / time,
        "gear_step": steps.max(axis=1),
        "least_gear_step": steps.min(axis=1),
        **{name: designs.outputs[name] for name in _OF_CONVERTER if name in designs.outputs},
        **{f"work_{term}": np.where(reason == "", found[term] / 1e3, np.nan) for term in ("engine", *TERMS)},
        "reason": reason,
        "violation": violation,
        "flags": designs.outputs["flags"],
    }


def _faults(
    earthmover: Earthmover, designs: Designs, found: Mapping[str, Array], least_step: Array
) -> tuple[Array, Array]:
    """Return each design's reason for having no result, and how far it is from one."""
    of_converter, records = designs.outputs, designs.arguments[1]
    sticks = np.array([f'it sticks in "{name}"' for name in earthmover.names], dtype=object)
    stalls = np.isnan(found["lug_speed"] + found["eased_lug_speed"] + found["pull_margin"])
    faults = [
        (of_converter["reason"] != "", of_converter["reason"], 3 + of_converter["violation"]),
        (~(least_step > 1), "the gears do not rise", 3 - least_step),
        (
            stalls,
            "the engine stalls under the heaviest load and lift",
            1 + 0.01 * records["transparency"] * records["load_factor"],
        ),
        (found["pull_margin"] <= 1, sticks[found["weakest_phase"].astype(int)], 1.01 - found["pull_margin"]),
    ]
    conditions, reasons, violations = zip(*faults, strict=True)
    texts = [np.asarray(reason, dtype=object) for reason in reasons]
    return np.select(conditions, texts, ""), np.select(conditions, violations, 0.0)


problem = Problem(
    "work-cycle",
    model=model,
    variables=variables,
    parameters=PARAMETERS,
    outputs=outputs,
    objectives=[Maximize("productivity"), Minimize("fuel_per_tonne")],
    constraints=limits,
    baseline=baseline,
    present=drive_inputs.present_size,
    prepare=[
        prepare_engine,
        fuel_table.prepare_fuel,
        _prepare_unloaded,
        drive_inputs.prepare_drive,
        machine.prepare_phases,
        machine.prepare_machine,
    ],
    figures=figures,
    tables=tables,
    tolerances={**drive_inputs.TOLERANCES, "force_scale": "10 %"},
    uncertainties={
        **drive_inputs.UNCERTAINTIES,
        "force_scale": "20 %",
        "hydraulic_scale": "30 %",
        "rolling": "45 %",
        "gearbox_efficiency": 0.06,
        "bsfc": "15 %",
    },
    at_equal=AtEqual(
        "productivity",
        by="throttle",
        kinds={"bare converter": {"scheme": [0]}, "double flow": {"scheme": list(SCHEMES[1:])}},
    ),
    as_built=drive_inputs.as_built,
    evaluations=25_000,
    about="Choose a loader's or a dozer's converter and gears, for the most tonnes on the least fuel",
)
