"""The `converter` problem: a double-flow transmission matched to an engine."""

from collections.abc import Sequence
from typing import Any

from drawbar.models.quantities import Array
from drawbar.optimizer import Maximize, Minimize, Parameter, Problem
from drawbar.problems.components import drive_inputs, machine_file
from drawbar.problems.components.drive import Drive, characteristic_of
from drawbar.problems.converter.figures import figures

_MACHINE = [
    Parameter(
        "gear_ratios", (), min=0.1, max=2000, about="output speed / wheel speed in each gear, for a chart of the pull"
    ),
    Parameter("wheel_radius", 0.75, unit="m", min=0.1, max=3, illustrative=True, about="rolling, for that chart"),
    Parameter("axle_efficiency", 0.9, min=0.5, max=1, about="of the gearbox and axles, for that chart"),
]


def _prepare_machine(gear_ratios: Sequence[float]) -> dict[str, Any]:
    return {"unused": [] if gear_ratios else ["wheel_radius", "axle_efficiency"]}


def model(
    drive: Drive,
    scheme: Array,
    teeth: Array,
    matching_ratio: Array | float = 1.0,
    load_factor: Array | None = None,
    diameter: Array | None = None,
) -> dict[str, Any]:
    return drive.outputs(scheme, characteristic_of(teeth), matching_ratio, load_factor, diameter)


problem = Problem(
    "converter",
    model=model,
    variables=drive_inputs.variables,
    parameters=[*drive_inputs.PARAMETERS, *_MACHINE, machine_file.parameter(machine_file.has_a_converter)],
    outputs=drive_inputs.outputs,
    objectives=[
        Maximize("efficiency"),
        Maximize("stall_ratio"),
        Minimize("diameter"),
        Minimize("planet_speed"),
        Minimize("mismatch"),
    ],
    constraints=drive_inputs.limits,
    baseline=drive_inputs.baseline,
    present=drive_inputs.present_size,
    prepare=[*drive_inputs.PREPARE, _prepare_machine],
    figures=figures,
    tolerances=drive_inputs.TOLERANCES,
    uncertainties=drive_inputs.UNCERTAINTIES,
    as_built=drive_inputs.as_built,
    evaluations=30_000,
    about="Match a torque converter and a planetary set to an engine",
)
