"""`drawbar gain`: a design against the present machine, and how sure that is."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from drawbar.cli import inputs
from drawbar.cli.commands.deciding import one_id, opened
from drawbar.cli.commands.sheets import fixed_design
from drawbar.cli.terminal import notify, printing_aside, say, say_json, table
from drawbar.optimizer import InputError, Problem
from drawbar.optimizer.decisions import decision, gain_wording
from drawbar.optimizer.decisions.gain import gains_of
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions
from drawbar.optimizer.storage.annotations import Gain
from drawbar.optimizer.storage.export import json_ready


class Drawing(NamedTuple):
    """Where the model runs, and how many draws it gets."""

    execution: ExecutionOptions
    samples: int | None
    seed: int


def of_problem(problem: Problem, drawing: Drawing, as_json: bool) -> None:
    """Print the gain of the design that the settings fix."""
    design = fixed_design(problem)
    with printing_aside():
        gains = gains_of(problem, design, *drawing)
    _say(problem, gains, None, as_json, design["flags"])


def of_run(
    folder: str,
    design: str | None,
    settings: Sequence[str] | None,
    uncertainties: Sequence[str] | None,
    script: str | None,
    drawing: Drawing,
    as_json: bool,
) -> None:
    """Print a stored design's gain, and keep it with the run."""
    if settings:
        raise InputError("--set does not change a run's design. Edit it first, with: drawbar evaluate RUN --pin")
    run, problem = opened(folder, script)
    chosen = one_id(run, design)
    problem = inputs.with_knowledge(decision.with_decided_uncertainties(run, problem), None, None, uncertainties)
    with printing_aside():
        gains = decision.weigh(run, problem, chosen, *drawing)
    _say(problem, gains, chosen, as_json, run.data.design(chosen)["flags"])


def _say(problem: Problem, gains: Mapping[str, Gain], design: int | str | None, as_json: bool, flags: str) -> None:
    definition = problem.definition
    notify(*definition.warnings)
    if as_json:
        found = {
            name: json_ready(vars(item)) | {"too_close_to_call": item.is_too_close} for name, item in gains.items()
        }
        given = {item.name: item.text for item in definition.uncertainties}
        say_json(
            {"design": design, "against": definition.yardstick, "gains": found, "uncertainties": given, "flags": flags}
        )
        return
    say(" ".join(gain_wording.headline(definition, gains, definition.uncertainties)))
    table(f"Against {definition.yardstick}", gain_wording.gain_rows(definition, gains), numbers=[3])
    say(f"\n{gain_wording.uncertainties_text(definition.uncertainties)}")
    if flags:
        say(f"Marked: {flags}.")
