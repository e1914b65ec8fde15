"""`drawbar gain`: a design against the present machine, and how sure that is."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from drawbar.cli import inputs
from drawbar.cli.commands.deciding import one_id, opened
from drawbar.cli.commands.sheets import fixed_design
from drawbar.cli.terminal import notify, printing_aside, say, say_json, table
from drawbar.optimizer import Problem
from drawbar.optimizer.decisions import decision, gain_wording
from drawbar.optimizer.decisions.gain import gains_of
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions
from drawbar.optimizer.storage.annotations import Gain


class SamplingOptions(NamedTuple):
    """Where the model runs, and how many draws it gets."""

    execution: ExecutionOptions
    samples: int | None
    seed: int


def of_problem(problem: Problem, sampling: SamplingOptions, as_json: bool) -> None:
    """Print the gain of the design that the settings fix."""
    problem, design = fixed_design(problem)
    with printing_aside():
        gains = gains_of(problem, design, *sampling)
    _say(problem, gains, None, as_json, design["flags"], decision.infeasibility(problem.definition, design))


def of_run(
    folder: str,
    design: str | None,
    settings: Sequence[str] | None,
    uncertainties: Sequence[str] | None,
    script: str | None,
    sampling: SamplingOptions,
    as_json: bool,
) -> None:
    """Print a stored design's gain, and keep it with the run."""
    inputs.refuse_settings(settings)
    run, problem = opened(folder, script)
    chosen = one_id(run, design)
    problem = inputs.with_uncertainties(decision.with_decided_uncertainties(run, problem), uncertainties)
    with printing_aside():
        gains = decision.compute_gains(run, problem, chosen, *sampling)
    found = decision.stored_decision(run, chosen)
    _say(problem, gains, chosen, as_json, found.row["flags"], decision.faults(run, found))


def _say(
    problem: Problem, gains: Mapping[str, Gain], design: int | str | None, as_json: bool, flags: str, faults: list[str]
) -> None:
    definition = problem.definition
    notify(*definition.warnings)
    if as_json:
        found = gain_wording.gains_as_data(definition, gains)
        given = {item.name: item.text for item in definition.uncertainties}
        caveats = {"flags": flags, "caveats": faults}
        say_json({"design": design, "against": definition.yardstick, "gains": found, "uncertainties": given} | caveats)
        return
    if faults:
        say(f"This design {' and '.join(faults)}.")
    say(" ".join(gain_wording.headline(definition, gains, definition.uncertainties)).strip())
    table(f"Against {definition.yardstick}", gain_wording.gain_rows(definition, gains), numbers=[3])
    say(f"\n{gain_wording.uncertainties_text(definition.uncertainties)}")
    if flags:
        say(f"Marked: {flags}.")
