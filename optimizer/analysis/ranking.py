"""How the values of a choice compare: which scheme, motor or material is best."""

import numpy as np
import pandas as pd

from drawbar.optimizer.analysis.run_data import RunData
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.flags import marks_of
from drawbar.optimizer.definition.goals import Minimize, costs
from drawbar.optimizer.definition.variables import Choice, is_text
from drawbar.optimizer.fronts import Gauge


def rival_choices(definition: Definition) -> list[Choice]:
    """The unordered choices that are worth a ranking. A bare switch such as a direction is not."""
    choices = [item for item in definition.variables if isinstance(item, Choice) and not item.ordered]
    return [item for item in choices if len(item.values) > 1 and not _is_switch(item)]


def _is_switch(choice: Choice) -> bool:
    return len(choice.values) == 2 and not is_text(choice) and not choice.labels


def ranking(data: RunData, variable: str) -> pd.DataFrame:
    designs, front, definition = data.designs, data.front, data.definition
    name, goals = definition.variable(variable).name, definition.objectives
    feasible = designs.loc[data.contenders, list(dict.fromkeys([name, "flags", *definition.objective_names]))]
    groups = feasible.groupby(feasible[name].rename("value"))
    table = groups.agg({goal.name: "min" if isinstance(goal, Minimize) else "max" for goal in goals})
    volumes = []
    if len(front):
        gauge = Gauge(costs(front, goals), len(feasible))
        volumes = [gauge.along_rays(costs(group, goals)).sum() for _, group in groups]
    table = table.rename(columns=lambda goal: f"best {goal}")
    table.insert(0, "hypervolume", np.array(volumes))
    table.insert(1, "feasible", groups.size())
    table.insert(2, "on_front", front[name].value_counts().reindex(table.index, fill_value=0))
    table["flags"] = [", ".join(marks_of(group)) for _, group in groups["flags"]]
    return table.sort_values("hypervolume", ascending=False, kind="stable")
