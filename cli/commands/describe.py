"""`drawbar problems`: list the built-in problems, or describe one."""

from drawbar import problems
from drawbar.cli.terminal import say, table
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.flags import ILLUSTRATIVE
from drawbar.optimizer.definition.parameters import value_text
from drawbar.optimizer.definition.variables import Choice, Variable, labelled, range_text
from drawbar.optimizer.errors import join_names
from drawbar.optimizer.units import pretty


def catalogue() -> None:
    """Print the name and description of each built-in problem."""
    table("Built-in problems", [(name, problems.get(name).definition.about) for name in problems.names()])
    say("\nFor one problem's variables, parameters and outputs: drawbar problems NAME")


def problem(definition: Definition, brief: bool = False) -> None:
    """Print a problem's definition. `brief` leaves out the labels of choices, the outputs and what is held as built."""
    say(f"{definition.name}: {definition.about}".removesuffix(": "))
    variables = definition.variables
    rows = [(item.name, range_text(item, most=5), pretty(item.unit), _about(item, definition)) for item in variables]
    table("Variables", rows)
    for item in variables:
        if not brief and isinstance(item, Choice) and item.labels and len(item.values) <= 20:
            table(f"Values of {item.name}", [("", labelled(item, value)) for value in item.values])
    table("Parameters", [(item.name, value_text(item), item.about) for item in definition.parameters])
    table("Outputs", [(item.name, pretty(item.unit), item.about) for item in definition.outputs if not brief])
    table("Objectives", [(goal.kind, goal.name) for goal in definition.objectives])
    table("Limits", [(str(bound), bound.about) for bound in definition.bounds])
    tolerances = [(item.name, item.text, ILLUSTRATIVE if item.illustrative else "") for item in definition.tolerances]
    table("Tolerances", tolerances)
    table(
        "Uncertainties",
        [(item.name, item.brief, ILLUSTRATIVE * item.illustrative) for item in definition.uncertainties],
    )
    table("Held as built", [(name, "") for name in definition.as_built if not brief])
    baseline = definition.displayed(definition.baseline)
    table("Baseline", [(name, labelled(definition.variable(name), at)) for name, at in baseline.items()])


def _about(variable: Variable, definition: Definition) -> str:
    idle_with = definition.idle.get(variable.name, {})
    unused = [f"not with {name} {join_names(values, 5)}" for name, values in idle_with.items()]
    orders = [item.order for item in definition.vectors if variable.name in item.elements]
    return "; ".join(filter(None, [variable.about, *unused, *orders]))
