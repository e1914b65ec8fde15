"""The `hmt` problem: the scheme and sizes of a power-split transmission for a tractor's duty."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from drawbar.models.hmt import schemes
from drawbar.models.hmt.duty import Duty, assess
from drawbar.models.hmt.faults import Fault
from drawbar.models.hmt.transmissions import Transmissions
from drawbar.models.hydrostatics.machines import CC, Losses
from drawbar.models.quantities import KMH, Array
from drawbar.optimizer import Choice, Limit, Maximize, Minimize, Output, Problem, Real
from drawbar.optimizer.definition.flags import EXTRAPOLATED, flags_where
from drawbar.problems.components.hydrostatics import HIGHEST_PRESSURE, UNCERTAINTIES, are_extrapolated
from drawbar.problems.hmt.assumptions import PARAMETERS, PREPARE
from drawbar.problems.hmt.figures import figures

_REASONS = {
    Fault.PUMP: "the pump overspeeds within the required speeds",
    Fault.MOTOR: "the motor overspeeds within the required speeds",
    Fault.SHAFT: "a shaft overspeeds within the required speeds",
    Fault.PLANETS: "the planets overspeed within the required speeds",
    Fault.STROKE: "the strokes cannot reach the required speeds",
    Fault.SINGULAR: "singular: the planetary sets tie the output to the input",
    Fault.SELF_LOCKING: "the planetary sets are self-locking",
    Fault.UNSOLVED: "no steady state carries the load within 1.5 times pressure_limit",
    Fault.NONE: "",
}
_REASON_TEXTS = np.array([_REASONS[fault] for fault in Fault], dtype=object)
_IMPOSSIBLE = "k must be below -1, and sizes and ratios positive"
# Each output with its size in SI units.
_OUTPUTS = {
    Output(
        "top_speed", unit="km/h", about="reached from standstill under load, within every limit, up to road_speed"
    ): KMH,
    Output("efficiency", about="engine to wheels, averaged from slow_speed to work_speed"): 1.0,
    Output("displacement", unit="cm^3", about="pump and motor together"): 1.0,
    Output("circulating_power", unit="kW", about="highest, from standstill to work_speed"): 1e3,
    Output("sets", about="number of planetary sets"): 1.0,
    Output(
        "peak_pressure",
        unit="MPa",
        about="from reverse_speed to work_speed, as are the next three",
        possible=(0, HIGHEST_PRESSURE),
    ): 1e6,
    Output("peak_power", unit="kW", about="from the engine"): 1e3,
    Output("peak_circulation", unit="kW", about="circulating power, with reverse"): 1e3,
    Output("motor_stroke", about="least", possible=(0.01, 1)): 1.0,
    Output("kinematic_reverse", unit="km/h", about="where a speed or stroke limit ends the range, without load"): KMH,
    Output("kinematic_forward", unit="km/h", about="the same, forward"): KMH,
}


def variables(one_set: bool, extra_layouts: bool) -> list[Choice | Real]:
    names = [scheme.name for scheme in schemes.catalogue(extra_layouts) if not one_set or len(scheme.sets) == 1]
    with_two_sets = [name for name in names if len(schemes.scheme(name).sets) > 1]
    forms = f"{schemes.NAME_FORMS} Letters i and j need extra_layouts=true, and all letters one_set=false."
    return [
        Choice("scheme", names, about=forms),
        Choice("direction", [1, -1], about="of the output shaft against the engine, when driving forward"),
        Real("k1", -5, -1.5, possible=(None, -1), about="minus ring teeth / sun teeth"),
        *(
            []
            if one_set
            else [
                Real(
                    "k2",
                    -5,
                    -1.5,
                    when={"scheme": with_two_sets},
                    possible=(None, -1),
                    about="the same, for a second set",
                )
            ]
        ),
        Real("pump_size", 28, 250, unit="cm^3", log=True, possible=(0, None)),
        Real("motor_size", 28, 250, unit="cm^3", log=True, possible=(0, None)),
        Real("pump_ratio", 1 / 3, 3, log=True, possible=(0, None), about="pump speed / its shaft's"),
        Real("motor_ratio", 1 / 3, 3, log=True, possible=(0, None), about="motor speed / its shaft's"),
        Real("final_drive", 15, 120, log=True, possible=(0, None), about="output speed / wheel speed"),
    ]


def outputs(road_speed: float) -> list[Output]:
    return [replace(item, possible=(None, road_speed)) if item.name == "top_speed" else item for item in _OUTPUTS]


def limits(pressure_limit: float, power_limit: float, circulation_limit: float, least_stroke: float) -> list[Limit]:
    """The same values end the range of speed, so they cannot be moved after a run."""
    return [
        Limit("peak_pressure", max=pressure_limit, set_by="pressure_limit"),
        Limit("peak_power", max=power_limit, set_by="power_limit"),
        Limit("peak_circulation", max=circulation_limit, set_by="circulation_limit"),
        Limit("motor_stroke", min=least_stroke, set_by="least_stroke"),
    ]


def baseline(one_set: bool) -> dict[str, Any]:
    """A plain output-coupled split, the arrangement of the Fendt Vario, with sizes of our own."""
    sizes = {"pump_size": 125, "motor_size": 210, "pump_ratio": 0.7, "motor_ratio": 0.6, "final_drive": 54}
    return {"scheme": "in5", "direction": 1, "k1": -2.3, **({} if one_set else {"k2": -2.3}), **sizes}


@functools.cache
def _graphs(sets: int) -> tuple[Array, Array, Array]:
    """The sorted names, ports and machines of all the schemes with this many sets."""
    group = sorted((item for item in schemes.catalogue(True) if len(item.sets) == sets), key=lambda item: item.name)
    names, ports, machines = zip(*((item.name, item.ports, item.machines) for item in group), strict=True)
    return np.array(names), np.array(ports), np.array(machines)


def model(
    duty: Duty,
    loss_model: Losses,
    scheme: Array,
    direction: Array,
    k1: Array,
    pump_size: Array,
    motor_size: Array,
    pump_ratio: Array,
    motor_ratio: Array,
    final_drive: Array,
    k2: Array | None = None,
) -> dict[str, Any]:
    k = np.column_stack([k1, k1 if k2 is None else k2])
    unit = np.column_stack([pump_size * CC, motor_size * CC, pump_ratio, motor_ratio])
    results = {name: np.full(len(k), np.nan) for name in [*(output.name for output in _OUTPUTS), "violation"]}
    reason = np.full(len(k), _IMPOSSIBLE, dtype=object)
    for sets in (1, 2):
        names, ports, machines = _graphs(sets)
        place = np.minimum(np.searchsorted(names, scheme), len(names) - 1)
        is_own = names[place] == scheme
        results["sets"][is_own] = sets
        possible = (k[:, :sets] < -1).all(axis=1) & (unit > 0).all(axis=1) & (final_drive > 0)
        if (group := np.flatnonzero(is_own & possible)).size:
            batch = Transmissions(ports[place[group]], machines[place[group]], k[group, :sets], unit[group])
            found = assess(batch, (direction * final_drive)[group], duty, loss_model)
            reason[group] = _REASON_TEXTS[found.pop("fault").astype(int)]
            for name, values in found.items():
                results[name][group] = values
    results["displacement"] = pump_size + motor_size
    sheet = {output.name: results[output.name] / size for output, size in _OUTPUTS.items()}
    sheet["top_speed"] = sheet["top_speed"].round(9)  # so that designs at road_speed tie exactly
    flags = flags_where({EXTRAPOLATED: are_extrapolated(sheet["peak_pressure"], pump_size, motor_size)})
    return sheet | {"reason": reason, "violation": results["violation"], "flags": flags}


problem = Problem(
    "hmt",
    model=model,
    variables=variables,
    parameters=PARAMETERS,
    outputs=outputs,
    objectives=[Maximize("top_speed"), Maximize("efficiency"), Minimize("displacement"), Minimize("circulating_power")],
    constraints=limits,
    baseline=baseline,
    prepare=PREPARE,
    figures=figures,
    tolerances={"pump_size": "2 %", "motor_size": "2 %"},
    uncertainties=UNCERTAINTIES,
    evaluations=180_000,
    about="Choose and size a hydrostatic-mechanical power-split transmission",
)
