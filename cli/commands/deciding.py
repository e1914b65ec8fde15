"""`drawbar verify`, `round` and `prices`: the commands that take a stored design toward a drawing."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from drawbar.cli import inputs
from drawbar.cli.commands.tables import say_tables, tables_of
from drawbar.cli.terminal import NOTHING_FEASIBLE, notify, printing_aside, say, say_json, table, wide_table
from drawbar.optimizer import InputError, Problem, Run, ToleranceStudy
from drawbar.optimizer.analysis.run_data import DesignId
from drawbar.optimizer.decisions import decision, wording
from drawbar.optimizer.definition.definition import PASS_RATE
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions
from drawbar.optimizer.robust.monte_carlo import rate_text
from drawbar.optimizer.run import decisions_of
from drawbar.optimizer.storage.export import json_by_index, json_ready
from drawbar.optimizer.units import format_value, number, pretty, titled

_MOST_IN_FULL = 3  # designs whose outputs and shares are printed


def opened(folder: Path | str, script: str | None, limits: Sequence[str] | None = None) -> tuple[Run, Problem]:
    """Load a run under its stored decision, and rebuild its problem. Any `limits` become part of that decision."""
    run = inputs.decided_run(folder, limits)
    problem = inputs.problem_of_run(run.manifest, run.path or Path(), script)
    if limits:
        decision.keep_criteria(run)
    return run, problem


def one_id(run: Run, design: str | None) -> DesignId:
    """Return the id given with --design, or else choose a design and say why."""
    if design is not None:
        return inputs.design_id(design)
    chosen, why = decision.chosen_design(run)
    if chosen is None:
        raise InputError("This run has no feasible design. Name one with --design.")
    notify(f"Taking design {chosen}. {why}")
    return chosen


def verify(
    folder: Path,
    designs: Sequence[str] | None,
    tolerances: Sequence[str] | None,
    pass_rate: str | None,
    sampling: tuple[int, int],
    limits: Sequence[str] | None,
    script: str | None,
    execution: ExecutionOptions,
    as_json: bool,
) -> int:
    """Run and print a tolerance study of each design, and return the exit status. `sampling` is (samples, seed)."""
    run, problem = opened(folder, script, limits)
    wanted = run.definition.least_pass_rate if pass_rate is None else number(pass_rate, "", "--pass-rate")
    if wanted is not None and not 0 < wanted <= 1:
        raise InputError(f"--pass-rate {pass_rate} is not a share of the builds. Write, say, 0.99 or 99%.")
    problem = decision.with_decided_tolerances(run, problem)
    if tolerances:
        problem = problem.with_tolerances(**inputs.values(tolerances, "--tolerance"))
    ids = list(map(inputs.design_id, designs or ())) or list(run.pins) or run.shortlist().index.tolist()
    if not ids:
        raise InputError("This run has no feasible design and no pin. Name a design with --design.")
    with printing_aside():
        studies = {design: decision.verify(run, problem, design, *sampling, execution) for design in ids}
    short = [design for design, study in studies.items() if decision.falls_short(study, wanted)]
    notify(*problem.definition.warnings)
    if as_json:
        given = {item.name: item.text for item in problem.definition.tolerances}
        assumed = [item.name for item in problem.definition.tolerances if item.illustrative]
        inputs_used = {"run": str(run.path), "tolerances": given, "illustrative": assumed, "wanted": wanted}
        results = [_as_data(design, study) for design, study in studies.items()]
        say_json(inputs_used | {"designs": results, "short": short})
    else:
        _say_studies(run, studies, wanted)
    return NOTHING_FEASIBLE if short else 0


def _as_data(design: DesignId, study: ToleranceStudy) -> dict[str, Any]:
    return {
        "design": design,
        "pass_rate": study.pass_rate,
        "interval": study.interval,
        "samples": study.samples,
        "limits": study.limits.to_dict(),
        "undefined": study.undefined,
        "outputs": json_by_index(study.outputs),
        "shares": json_by_index(study.shares),
    }


def _say_studies(run: Run, studies: Mapping[DesignId, ToleranceStudy], wanted: float | None) -> None:
    first = next(iter(studies.values()))
    say(f"Tolerances: {wording.tolerances_text(first.tolerances)}")
    rows = [("design", "pass rate", "95 % interval", "", "")]
    for design, study in studies.items():
        verdict = ""
        if wanted is not None and study.interval[0] < wanted:
            verdict = "FALLS SHORT" if decision.falls_short(study, wanted) else "within the sample's error"
        weakest = next(iter(wording.weak_points(study)), "")
        rows.append((str(design), rate_text(study.pass_rate), wording.pass_rate_interval_text(study), verdict, weakest))
    asked = "" if wanted is None else f", against the {rate_text(wanted)} that is wanted"
    table(f"Of {first.samples:,} builds of each design{asked}", rows, numbers=[0, 1, 2])
    if len(studies) <= _MOST_IN_FULL:
        for design, study in studies.items():
            _say_spread(run, design, study)
    say(f"\nStored with the run in {run.path}")


def _say_spread(run: Run, design: DesignId, study: ToleranceStudy) -> None:
    rows = [["", "", "nominal", "mean", "1 %", "99 %", "passes", *study.shares.columns]]
    for name in (name for name in run.definition.judged if name in study.outputs.index):
        unit = pretty(run.definition.units.get(name, ""))
        passes = rate_text(study.limits[name]) if name in study.limits else ""
        shares = ["–" if pd.isna(share) else f"{100 * share:.0f} %" for share in study.shares.loc[name]]
        rows.append([name, unit, *map(format_value, study.outputs.loc[name]), passes, *shares])
    wide_table(f"Design {design}: each output's spread, and each tolerance's share of its variance", rows)


def round_one(
    folder: Path,
    design: str | None,
    steps: Sequence[str] | None,
    limits: Sequence[str] | None,
    script: str | None,
    execution: ExecutionOptions,
    as_json: bool,
) -> None:
    """Round and pin a stored design, and print it beside the original."""
    run, problem = opened(folder, script, limits)
    source = one_id(run, design)
    with printing_aside():
        found = decision.round_and_pin(
            run, problem, source, decisions_of(run).choice.steps | inputs.values(steps, "--step"), execution
        )
    definition = run.definition
    before = run.data.design(source)
    after = run.data.design(found)
    if as_json:
        say_json(json_ready({"design": found, "source": source, **after}))
        return
    names = dict.fromkeys([*definition.variable_names, *definition.as_built, *definition.judged])
    pair = [definition.displayed(row) for row in (before, after)]
    rows = [
        [titled(name, definition.units.get(name, "")), *(format_value(row[name], digits=6) for row in pair)]
        for name in names
        if name in after
    ]
    table(f"Design {found} is pinned.", [["", f"design {source}", f"design {found}"], *rows], numbers=[1, 2])
    say_tables(tables_of(problem, after))
    estimate = f"Its {PASS_RATE} is an estimate. " if definition.is_robust and found != source else ""
    say(f'\n{estimate}To see whether it holds when built: drawbar verify "{run.path}" --design {found}')


def prices(
    folder: Path,
    design: str | None,
    relax: str,
    limits: Sequence[str] | None,
    script: str | None,
    execution: ExecutionOptions,
    as_json: bool,
) -> None:
    """Price and print the limits that bind a stored design."""
    run, problem = opened(folder, script, limits)
    source = one_id(run, design)
    with printing_aside():
        found = decision.price(run, problem, source, relax, execution)
    if as_json:
        say_json({"design": source, "prices": [vars(item) | {"changes": json_ready(item.changes)} for item in found]})
    elif found:
        table(wording.PRICES_HINT, [(item.binding, f"eased to {item.eased}", item.text) for item in found])
    else:
        say(f"No limit binds design {source}, and no bound other than zero. Only its objectives hold each other back.")
