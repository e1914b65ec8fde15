"""The `converter` problem: a double-flow transmission matched to an engine."""

from typing import Any

from drawbar.models.quantities import Array
from drawbar.optimizer import Maximize, Minimize, Problem
from drawbar.problems.components import drive_inputs
from drawbar.problems.components.drive import Drive, characteristic_of
from drawbar.problems.components.drive_figures import figures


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
    parameters=drive_inputs.PARAMETERS,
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
    prepare=drive_inputs.PREPARE,
    figures=figures,
    evaluations=30_000,
    about="Match a torque converter and a planetary set to an engine",
)
