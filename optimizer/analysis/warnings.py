"""Collect the warnings that follow from a run's results."""

from dataclasses import replace

import numpy as np

from drawbar.optimizer.analysis import convergence, diagnostics, investigation
from drawbar.optimizer.analysis.run_data import RunData
from drawbar.optimizer.definition.definition import REPEATS
from drawbar.optimizer.definition.flags import ILLUSTRATIVE, joined_flags, split_flags
from drawbar.optimizer.definition.scatter import without_pass_rate
from drawbar.optimizer.evaluation.model import raised


def caveats(data: RunData, could_go_on: bool, is_built_in: bool, has_retries: bool) -> list[str]:
    """Return warnings about suspect units, crowded bounds, model failures, flags, pass rates and convergence.

    Args:
        data: The run's designs.
        could_go_on: Whether more evaluations could be added, so that convergence is worth a warning.
        is_built_in: Whether the problem is built in, so that its own limits are trusted.
        has_retries: Whether the user asked for failed evaluations to be retried.
    """
    definition = data.definition
    # Only whoever wrote a limit can have given it the wrong unit.
    written = [bound for bound in definition.bounds if not (is_built_in and bound in definition.own_bounds)]
    notes = diagnostics.out_of_scale(data.designs, replace(definition, bounds=tuple(written)))
    automatic = [definition.variable(item.variable) for item in definition.inferred if item.variable]
    if automatic:
        notes += investigation.crowding(automatic, data.front)
    failures = data.designs["reason"][raised(data.columns, len(data.designs))]
    if failures.size:
        reasons = failures.value_counts()
        others = f", and {failures.size - reasons.iloc[0]:,} more for other reasons" if len(reasons) > 1 else ""
        notes.append(
            f"{reasons.iloc[0]:,} designs count as infeasible because {reasons.index[0]}{others}. "
            "If that has passed, resume with --retry-failed."
        )
    if repeats := int(np.nansum(data.columns.get(REPEATS, 0))):
        remedy = "Where the model has no answer, return NaN or a reason and do not raise; or pass vectorized=False."
        notes.append(f"{repeats:,} evaluations were repeats after a failure. {'' if has_retries else remedy}".strip())
    for text, number in data.designs["flags"].iloc[data.front_ids].value_counts().items():
        if flags := joined_flags(flag for flag in split_flags(text) if flag != ILLUSTRATIVE):
            notes.append(f'{number:,} of the {len(data.front_ids):,} front designs are marked "{flags}".')
    if data.is_confirmed and data.feasible.any() and not len(data.front_ids):
        notes.append(
            "No design held when its builds were sampled, though some were estimated to. Ask for a higher rate."
        )
    moved = set(without_pass_rate(definition).bounds) != set(without_pass_rate(data.searched.definition).bounds)
    if definition.is_robust and moved:
        notes.append("pass_rate is for the limits of the search. Verify a design to have it for these.")
    if could_go_on and (improving := convergence.warning(convergence.of_run(data))):
        notes.append(improving)
    return notes
