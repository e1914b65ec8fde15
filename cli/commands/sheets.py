"""The calculation sheet of a single design."""

from collections.abc import Mapping, Sequence
from typing import Any

from drawbar.cli import inputs
from drawbar.cli.commands.deciding import one_id, opened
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
from drawbar.optimizer.storage.export import json_ready
from drawbar.optimizer.units import format_value, number, pretty
from drawbar.problems.loading.sources import command_notice


def evaluate(problem: Problem, as_json: bool) -> int:
    definition = problem.definition
    notify(command_notice(problem))
    for name in by_element(definition.vectors, problem.spec.narrowings):
        if name not in definition.fixed:
            raise InputError(f"{name} = {range_text(definition.variable(name))} is not one design. Give one value.")
    with printing_aside():
        design = one_design(problem.design_table({}))
    borrowed = [name for name in definition.variable_names if name not in definition.fixed]
    return _sheet(problem, design, [f"Taken from the baseline: {', '.join(borrowed)}."] if borrowed else [], as_json)


def evaluate_stored(
    folder: str,
    design: str | None,
    settings: Sequence[str] | None,
    limits: Sequence[str] | None,
    script: str | None,
    pin: bool,
    as_json: bool,
) -> int:
    """Variables make another design, which is sized anew. Parameters put the same hardware to other use."""
    run, problem = opened(folder, script)
    source, values = one_id(run, design), inputs.values(settings)
    values = by_element(run.definition.vectors, values)
    edits = {name: values.pop(name) for name in run.definition.variable_names if name in values}
    with printing_aside():
        require_possible_edits(problem, edits)
        row = problem.design_table(stored_design(run, problem, source) | edits)
        changed, remarks = problem.with_values(**values).with_limits(*limits or ()), []
        if pin:
            remarks.append(f"Pinned as design {edit_and_pin(run, problem, source, edits | values)}.")
        if values:
            perturbed = problem.with_limits(*limits or ()).perturbed_model()
            row = as_built_under(perturbed, changed.definition.parameters, perturbed.hardware(row))
            remarks += (
                [f"Held as built: {join_names(perturbed.definition.as_built)}."]
                if perturbed.definition.as_built
                else []
            )
        else:
            row = changed.design_table(row[run.definition.variable_names].iloc[0].to_dict())
    return _sheet(
        changed, with_range_flag(run.definition, one_design(row)), remarks, as_json, weighs_defaults=not values
    )


def _sheet(
    problem: Problem, design: dict[str, Any], remarks: list[str], as_json: bool, weighs_defaults: bool = True
) -> int:
    definition = problem.definition
    limits = margins(definition, design)
    notify(*definition.warnings_for(design), *remarks)
    rests_on = understood(definition, findings_at(problem, design) if weighs_defaults else Findings())
    rests_on = rests_on[~rests_on["name"].isin([item.name for item in definition.inferred if item.variable])]
    if as_json:
        rows = [json_ready(row) for row in limits.to_dict("records")]
        context = {"units": definition.units, "references": definition.references}
        say_json(
            json_ready(design | {name: None for name in definition.conditional if definition.is_idle(name, design)})
            | {"margins": rows, **context, "understood": rests_on.to_dict("records")}
        )
    else:
        _values(
            "Variables", definition, definition.displayed({name: design[name] for name in definition.variable_names})
        )
        _values("Outputs", definition, {n: v for n, v in design.items() if n not in definition.variable_names})
        for title, outputs in definition.references.items():
            _values(f"For comparison: {title}", definition, outputs)
        if problem.origin.built_in and problem.name == "powertrain":
            from drawbar.cli.commands.powertrain import say_jobs

            say_jobs(problem, design)
        say_understood(rests_on)
        rows_ = [
            (row.limit, format_value(row.margin, row.unit), "met" if row.met else "NOT MET", row.about)
            for row in limits.itertuples()
        ]
        table("Limits and margins", rows_, numbers=[1])
        broken = design["reason"] or "it breaks " + ", ".join(limits["limit"][~limits["met"]])
        say("\nFeasible." if design["feasible"] else f"\nNot feasible: {broken}.")
        _marks(design)
    return 0 if design["feasible"] else NOTHING_FEASIBLE


def match(
    by: str, scheme: int, k: float | None, diameter: str | None, gear: float | None, settings: Sequence[str] | None,
    as_json: bool,
) -> int:  # fmt: skip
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
        _values(f"Scheme {scheme}", problem.definition, {n: v for n, v in design.items() if n != "scheme"})
        if design["reason"]:
            say(f"\nSome values are missing: {design['reason']}.")
        _marks(design)
    if not as_json:
        say_understood(rests_on)
    return NOTHING_FEASIBLE if failure else 0


def _values(title: str, definition: Definition, values: Mapping[str, Any]) -> None:
    about = {item.name: item.about for item in (*definition.variables, *definition.outputs)}
    rows = []
    for name, value in values.items():
        if isinstance(value, str) and len(value) > 14 and name not in RESERVED:
            rows.append((name, "", "", value))
        elif name not in RESERVED:
            rows.append(
                (name, format_value(value, digits=5), pretty(definition.units.get(name, "")), about.get(name, ""))
            )
    table(title, rows, numbers=[1])


def _marks(design: Mapping[str, Any]) -> None:
    if design["flags"]:
        say(f"Marked: {design['flags']}.")
