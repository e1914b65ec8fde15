"""Several runs side by side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from drawbar.optimizer.analysis import convergence
from drawbar.optimizer.definition.objectives import costs
from drawbar.optimizer.definition.parameters import Parameter, value_text
from drawbar.optimizer.definition.variables import range_text
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.pareto import nondominated
from drawbar.optimizer.run import Run
from drawbar.optimizer.units import format_value


def _inputs(run: Run) -> dict[str, tuple[object, str]]:
    """Each input as a value to compare and a text to show."""
    definition, manifest = run.definition, run.manifest
    facts = {
        "problem": definition.name,
        "seed": run.seed,
        "evaluations": len(run.designs),
        "algorithm": manifest.algorithm,
    }
    inputs: dict[str, tuple[object, str]] = {name: (value, str(value)) for name, value in facts.items()}
    inputs |= {item.name: (item.value, value_text(item)) for item in definition.parameters}
    inputs |= {
        f"range of {item.name}": (item, f"{range_text(item)} {item.unit}".strip()) for item in definition.variables
    }
    inputs |= {f"objective {goal.name}": (goal.kind, goal.kind) for goal in definition.objectives}
    inputs |= {
        f"{bound.side} of {bound.name}": (bound.value, format_value(bound.value, bound.unit, 6))
        for bound in definition.bounds
    }
    inputs |= {
        f"baseline {name}": (value, format_value(value, digits=6)) for name, value in definition.baseline.items()
    }
    inputs |= {f"tolerance of {item.name}": (item, item.text) for item in definition.tolerances if definition.is_robust}
    return inputs | {"model code": (manifest.fingerprint, manifest.fingerprint[:8])}


def differences(runs: Mapping[str, Run]) -> pd.DataFrame:
    """The inputs that are not the same in all the runs, with a column for each run."""
    inputs = [_inputs(run) for run in runs.values()]
    files = {
        item.name for run in runs.values() for item in run.definition.parameters if not isinstance(item, Parameter)
    }
    table = {}
    for name in dict.fromkeys(name for each in inputs for name in each):
        values, texts = zip(*(each.get(name, (None, "–")) for each in inputs), strict=True)
        if any(value != values[0] for value in values):
            alike = name in files and len(set(texts)) == 1
            table[name] = [
                f"{text}, contents {values.index(value) + 1}" if alike else text
                for value, text in zip(values, texts, strict=True)
            ]
    return pd.DataFrame.from_dict(table, orient="index", columns=list(runs))


def joint_convergence(runs: Mapping[str, Run]) -> dict[str, pd.DataFrame]:
    """Each run's hypervolume against evaluations, as a share of that of all their fronts together."""
    first, *others = (run.definition for run in runs.values())
    objectives = first.objectives
    for other in others:
        if set(other.objectives) != set(objectives) or any(
            other.units.get(n) != first.units.get(n) for n in first.objective_names
        ):
            raise InputError("These runs have different objectives, so their hypervolumes cannot be compared.")
    joint = np.vstack([costs(run.front, objectives) for run in runs.values()])
    joint = joint[nondominated(joint)] if len(joint) <= 50_000 else joint  # dominated points add no volume anyway
    return {
        name: convergence.record(costs(run.designs, objectives), run.designs["feasible"].to_numpy(), joint)
        for name, run in runs.items()
    }
