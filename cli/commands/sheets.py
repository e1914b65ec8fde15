"""`drawbar evaluate` and `match`: print the calculation sheet of a single design."""

from collections.abc import Mapping, Sequence
from typing import Any

from drawbar.cli import inputs
from drawbar.cli.commands.deciding import one_id, opened
from drawbar.cli.commands.tables import say_tables, tables_of
from drawbar.cli.terminal import NOTHING_FEASIBLE, notify, printing_aside, say, say_json, say_understood, table
from drawbar.optimizer import InputError, Problem
from drawbar.optimizer.analysis.assumptions import understood
from drawbar.optimizer.decisions.decision import edit_and_pin, require_possible_edits, stored_design
from drawbar.optimizer.definition.definition import RESERVED, Definition
from drawbar.optimizer.definition.designs import with_range_flag
from drawbar.optimizer.definition.variables import by_element, range_text
from drawbar.optimizer.errors import Findings, join_names
from drawbar.optimizer.evaluation.design_table import margins
from drawbar.optimizer.robust.perturbed_model import as_built_under
from drawbar.optimizer.run import one_design
from drawbar.optimizer.running.default_sensitivity import findings_at
from drawbar.optimizer.storage.export import json_ready, json_records
from drawbar.optimizer.units import format_value, number, pretty
from drawbar.problems.loading.sources import command_notice


def fixed_design(problem: Problem) -> tuple[Problem, dict[str, Any]]:
    """Evaluate the design that the settings fix, filled in from the present machine. Return its problem too."""
    notify(command_notice(problem))
    for name in by_element(problem.definition.vectors, problem.spec.narrowings):
        if name not in problem.definition.fixed:
            given = range_text(problem.definition.variable(name))
            raise InputError(f"{name} = {given} is not one design. Give one value.")
    with printing_aside():
        problem = _built_as_today(problem)
        return problem, one_design(problem.design_table({}))


def _built_as_today(problem: Problem) -> Problem:
    """Give the design the present machine's own parameters, such as its gear speeds, unless a setting replaces them."""
    definition, present = problem.definition, problem.present_machine.definition
    pairs = zip(definition.parameters, present.parameters, strict=True)
    unset = [(ours, theirs) for ours, theirs in pairs if ours.name in definition.defaults]
    differing = {theirs.name: theirs.value for ours, theirs in unset if ours.value != theirs.value}
    lacking = set(definition.variable_names) - set(present.variable_names)
    is_replaced = any(name in problem.spec.narrowings for name in lacking)
    return problem.with_values(**differing) if lacking and not is_replaced else problem


def design_of_run(folder: str, design: str | None, script: str | None) -> tuple[Problem, dict[str, Any]]:
    """Return a run's problem and one of its designs, after checking that the model still gives its results."""
    run, problem = opened(folder, script)
    chosen = one_id(run, design)
    with printing_aside():
        stored_design(run, problem, chosen)
    return problem, run.data.design(chosen)


def evaluate(problem: Problem, as_json: bool) -> int:
    """Print the sheet of the design that the settings fix, and return the exit status."""
    problem, design = fixed_design(problem)
    definition = problem.definition
    source = "the baseline" if definition.yardstick else "illustrative values"
    borrowed = [name for name in definition.variable_names if name not in problem.spec.fixed_for_evaluation]
    return _sheet(problem, design, [f"Taken from {source}: {', '.join(borrowed)}."] if borrowed else [], as_json)


def evaluate_stored(
    folder: str,
    design: str | None,
    settings: Sequence[str] | None,
    limits: Sequence[str] | None,
    script: str | None,
    pin: bool,
    as_json: bool,
) -> int:
    """Print the sheet of a stored design with the settings applied, and return the exit status.

    Setting a variable makes another design, which is sized anew. Setting a parameter puts the same hardware to
    another use.
    """
    run, problem = opened(folder, script)
    source = one_id(run, design)
    values = by_element(run.definition.vectors, inputs.values(settings))
    edits = {name: values.pop(name) for name in run.definition.variable_names if name in values}
    with printing_aside():
        require_possible_edits(problem, edits)
        row = problem.design_table(stored_design(run, problem, source) | edits)
        changed = problem.with_values(**values).with_limits(*limits or ())
        remarks = []
        if pin:
            remarks.append(f"Pinned as design {edit_and_pin(run, problem, source, edits | values)}.")
        if values:
            perturbed = problem.with_limits(*limits or ()).perturbed_model()
            row = as_built_under(perturbed, changed.definition.parameters, perturbed.hardware(row))
            if perturbed.definition.as_built:
                remarks.append(f"Held as built: {join_names(perturbed.definition.as_built)}.")
        else:
            row = changed.design_table(row[run.definition.variable_names].iloc[0].to_dict())
    flagged = with_range_flag(run.definition, one_design(row))
    return _sheet(changed, flagged, remarks, as_json, weighs_defaults=not values)


def _sheet(
    problem: Problem, design: dict[str, Any], remarks: list[str], as_json: bool, weighs_defaults: bool = True
) -> int:
    definition = problem.definition
    limits = margins(definition, design)
    notify(*definition.warnings_for(design), *remarks)
    rests_on = understood(definition, findings_at(problem, design) if weighs_defaults else Findings())
    rests_on = rests_on[~rests_on["name"].isin([item.name for item in definition.inferred if item.variable])]
    if as_json:
        idle = {name: None for name in definition.conditional if definition.is_idle(name, design)}
        context = {"margins": json_records(limits), "units": definition.units, "references": definition.references}
        say_json(json_ready(design | idle) | context | {"understood": rests_on.to_dict("records")})
    else:
        variables = {name: design[name] for name in definition.variable_names}
        _say_values("Variables", definition, definition.displayed(variables))
        _say_values("Outputs", definition, {name: design[name] for name in design if name not in variables})
        for title, outputs in definition.references.items():
            _say_values(f"For comparison: {title}", definition, outputs)
        say_tables(tables_of(problem, design))
        say_understood(rests_on)
        rows = [
            (row.limit, format_value(row.margin, row.unit), "met" if row.met else "NOT MET", row.about)
            for row in limits.itertuples()
        ]
        table("Limits and margins", rows, numbers=[1])
        broken = design["reason"] or "it breaks " + ", ".join(limits["limit"][~limits["met"]])
        say("\nFeasible." if design["feasible"] else f"\nNot feasible: {broken}.")
        _say_flags(design)
    return 0 if design["feasible"] else NOTHING_FEASIBLE


def match(
    by: str, scheme: int, k: float | None, diameter: str | None, gear: float | None, settings: Sequence[str] | None,
    as_json: bool,
) -> int:  # fmt: skip
    """Match a converter transmission to the engine by diameter, gear or k, print it, and return the exit status."""
    from drawbar.problems.converter.match import NoMatch, match

    problem = inputs.problem("converter", settings)
    if narrowings := problem.spec.narrowings:
        raise InputError(f"--set {next(iter(narrowings))} has no effect here. Use --scheme, --k or --gear.")
    size = None if diameter is None else number(diameter, "m", "--diameter")
    try:
        designs, failure = match(problem, by, scheme, k, size, gear), ""
    except NoMatch as error:
        designs, failure = [], str(error)
    notify(*problem.definition.warnings_for({"scheme": scheme}))
    used = ["oil_weight", *(["gear_efficiency"] if by == "gear" or gear is not None else [])]
    rests_on = understood(problem.definition, Findings(dict.fromkeys(used, "the size depends on it")))
    if as_json:
        matches = [json_ready(design) for design in designs]
        say_json({"matches": matches, "message": failure, "understood": rests_on.to_dict("records")})
    elif failure:
        say(failure)
    for design in designs if not as_json else ():
        found = {"gear": "matching_ratio"}.get(by, by)
        say(f"{found} = {format_value(design[found], problem.definition.units.get(found, ''))}")
        _say_values(f"Scheme {scheme}", problem.definition, {n: v for n, v in design.items() if n != "scheme"})
        if design["reason"]:
            say(f"\nSome values are missing: {design['reason']}.")
        _say_flags(design)
    if not as_json:
        say_understood(rests_on)
    return NOTHING_FEASIBLE if failure else 0


def _say_values(title: str, definition: Definition, values: Mapping[str, Any]) -> None:
    about = {item.name: item.about for item in (*definition.variables, *definition.outputs)}
    rows = []
    for name, value in values.items():
        if isinstance(value, str) and len(value) > 14 and name not in RESERVED:
            rows.append((name, "", "", value))
        elif name not in RESERVED:
            unit = pretty(definition.units.get(name, ""))
            rows.append((name, format_value(value, digits=5), unit, about.get(name, "")))
    table(title, rows, numbers=[1])


def _say_flags(design: Mapping[str, Any]) -> None:
    if design["flags"]:
        say(f"Marked: {design['flags']}.")
