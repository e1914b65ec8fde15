"""Compare several runs: the inputs in which they differ, and their convergence on one scale."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from drawbar.optimizer.analysis import convergence
from drawbar.optimizer.definition.objectives import costs
from drawbar.optimizer.definition.parameters import Parameter, value_text
from drawbar.optimizer.definition.variables import range_text
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.pareto import nondominated
from drawbar.optimizer.run import Run, decisions_of
from drawbar.optimizer.units import format_value


def _inputs(run: Run) -> dict[str, tuple[object, str]]:
    """Return each input of a run as a value to compare and a text to show."""
    definition = run.definition
    facts = {"problem": definition.name, "seed": run.seed, "evaluations": len(run.designs)}
    facts["algorithm"] = run.manifest.algorithm
    inputs: dict[str, tuple[object, str]] = {name: (value, str(value)) for name, value in facts.items()}
    inputs |= {item.name: (item.value, value_text(item)) for item in definition.parameters}
    for item in definition.variables:
        inputs[f"range of {item.name}"] = (item, f"{range_text(item)} {item.unit}".strip())
    inputs |= {f"objective {goal.name}": (goal.kind, goal.kind) for goal in definition.objectives}
    for bound in definition.bounds:
        inputs[f"{bound.side} of {bound.name}"] = (bound.value, format_value(bound.value, bound.unit, 6))
    for name, value in (definition.present_variables or definition.baseline).items():
        inputs[f"baseline {name}"] = (value, format_value(value, digits=6))
    inputs |= {f"baseline {item.name}": (item.value, value_text(item)) for item in definition.present_parameters}
    inputs |= {
        f"uncertainty of {item.name}": (item, item.brief) for item in definition.uncertainties if not item.illustrative
    }
    tolerances = (
        definition.tolerances if definition.is_robust else decisions_of(run).tolerances or definition.tolerances
    )
    own = [item for item in tolerances if definition.is_robust or not item.illustrative]
    inputs |= {f"tolerance of {item.name}": (item, item.text) for item in own}
    return inputs | {"model code": (run.manifest.fingerprint, run.manifest.fingerprint[:8])}


def differences(runs: Mapping[str, Run]) -> pd.DataFrame:
    """Return the inputs that are not the same in all the runs.

    It compares the problem's name, the seed, the number of evaluations, the algorithm, parameters, ranges,
    objectives, limits, the baseline, tolerances, uncertainties, and a hash of the model's code.

    Args:
        runs: The runs, each under the name that is to head its column.

    Returns:
        A table of text, with a row for each input that differs and a column for each run. A dash marks an input
        that a run lacks. Files that look alike but differ inside are marked "contents 1", "contents 2" and so on.
    """
    inputs = [_inputs(run) for run in runs.values()]
    parameters = [item for run in runs.values() for item in run.definition.parameters]
    files = {item.name for item in parameters if not isinstance(item, Parameter)}
    table = {}
    for name in dict.fromkeys(name for each in inputs for name in each):
        values, texts = zip(*(each.get(name, (None, "–")) for each in inputs), strict=True)
        if any(value != values[0] for value in values):
            pairs = list(zip(values, texts, strict=True))
            alike = {text for value, text in pairs if any(own == text and other != value for other, own in pairs)}
            table[name] = [
                f"{text}, contents {values.index(value) + 1}" if name in files and text in alike else text
                for value, text in pairs
            ]
    return pd.DataFrame.from_dict(table, orient="index", columns=list(runs))


def joint_convergence(runs: Mapping[str, Run]) -> dict[str, pd.DataFrame]:
    """Return each run's hypervolume against its evaluations, on one scale so that the runs can be compared.

    Args:
        runs: One or more runs, by name. They must have the same objectives, in the same units.

    Returns:
        A table for each name, with the columns `evaluations` and `hypervolume`. The hypervolume is an estimate, as a
        share of that of all the runs' fronts together.

    Raises:
        InputError: If the objectives or their units differ.
    """
    if not runs:
        raise InputError("There is no run to compare. Give at least one.")
    first, *others = (run.definition for run in runs.values())
    objectives = first.objectives
    for other in others:
        has_same_units = all(other.units.get(name) == first.units.get(name) for name in first.objective_names)
        if set(other.objectives) != set(objectives) or not has_same_units:
            raise InputError("These runs have different objectives, so their progress cannot be compared.")
    joint = np.vstack([costs(run.front, objectives) for run in runs.values()])
    joint = joint[nondominated(joint)] if len(joint) <= 50_000 else joint  # dominated points add no volume anyway
    return {
        name: convergence.record(costs(run.designs, objectives), run.designs["feasible"].to_numpy(), joint)
        for name, run in runs.items()
    }
