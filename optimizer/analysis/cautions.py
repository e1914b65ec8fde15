"""What a run's results give a reader cause to doubt."""

from drawbar.optimizer.analysis import convergence, diagnosis
from drawbar.optimizer.analysis.run_data import RunData
from drawbar.optimizer.definition.flags import ILLUSTRATIVE, joined_flags, split_flags
from drawbar.optimizer.evaluation.model import raised


def cautions(data: RunData, could_go_on: bool) -> list[str]:
    notes = diagnosis.out_of_scale(data.designs, data.definition)
    failures = data.designs["reason"][raised(data.columns, len(data.designs))]
    if failures.size:
        notes.append(f"{failures.size:,} designs count as infeasible because {failures.iloc[0]}")
    for text, number in data.designs["flags"].iloc[data.front_ids].value_counts().items():
        if flags := joined_flags(flag for flag in split_flags(text) if flag != ILLUSTRATIVE):
            notes.append(f'{number:,} of the {len(data.front_ids):,} front designs are marked "{flags}".')
    if could_go_on and (improving := convergence.warning(convergence.of_run(data))):
        notes.append(improving)
    return notes
