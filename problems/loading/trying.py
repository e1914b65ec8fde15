"""Trying a user's model on a few designs, for faults that would spoil a run without stopping it."""

import contextlib
from pathlib import Path

import numpy as np
import pandas as pd

from drawbar.optimizer import InputError, Problem
from drawbar.optimizer.arrays import Columns, joined, rows
from drawbar.optimizer.definition.definition import FOLDER
from drawbar.optimizer.errors import listed
from drawbar.optimizer.evaluation.batches import evaluating
from drawbar.optimizer.evaluation.designs import design_table
from drawbar.optimizer.evaluation.model import raised
from drawbar.optimizer.lptau import lptau
from drawbar.optimizer.problem import workings_of
from drawbar.optimizer.search.space import Space

_TOGETHER, _SINGLY = 8, 3  # trial designs; fewer where each may take minutes
_DEEPEST = 2  # levels of folders that are watched
_MOST_WATCHED = 5000


def check_model(problem: Problem) -> str:
    """Raises if the model is not repeatable, or lets the designs of a batch affect each other."""
    model, space = workings_of(problem).model, Space.of(problem.definition)
    size = _TOGETHER if model.vectorized else _SINGLY
    designs = space.designs(space.codes(lptau(size, space.dimensions)))
    script = model.nature.origin.script
    folders = [] if model.nature.is_outside else [Path.cwd(), *([Path(script).parent] if script else [])]
    before = _files_in(folders)
    with evaluating(model) as evaluator:

        def tried(some: Columns) -> tuple[pd.DataFrame, Columns]:
            outputs = joined(list(evaluator(some)))
            return design_table(problem.definition, some | outputs), outputs

        together, outputs = tried(designs)
        sound = np.flatnonzero(~raised(outputs, size))
        repeated = np.arange(size) if model.vectorized else sound[:1]
        if repeated.size and (change := _difference(together.iloc[repeated], tried(rows(designs, repeated))[0])):
            raise InputError(
                f"The model is not repeatable: one design gave {change[0]} and then {change[1]}. A search would favour "
                "lucky draws. If it is a Monte Carlo estimate, use the same random numbers for every design."
            )
        for row in range(size) if model.vectorized else ():
            if change := _difference(together.iloc[[row]], tried(rows(designs, [row]))[0]):
                raise InputError(
                    f"One design gives {change[0]} among others but {change[1]} alone, so the model mixes the "
                    "designs of a batch. Look for np.max or np.sum without an axis, where np.maximum or + is meant."
                )
    reasons = together["reason"][together["reason"] != ""]
    if not sound.size and model.nature.is_outside:
        raise InputError(f"For all {size} trial designs, {reasons.iloc[0]}. See the files in {outputs[FOLDER][0]}")

    lines = [f"The model gives the same for {size} trial designs together and one by one."]
    if not model.vectorized:
        lines = [f"The model was tried on {size} designs, and takes {evaluator.usual_seconds:.2g} s for each."]
    if len(reasons):
        lines[0] += f" {len(reasons)} are undefined, such as: {reasons.iloc[0]}"
    if changed := [path for path, state in _files_in(folders).items() if before.get(path) != state]:
        written = listed((path.name for path in changed if path.is_file()), 4) or "files in the working folder"
        lines.append(
            f"It writes {written}, so several workers would get each other's results. "
            "Write by a relative path and run with --scratch, which gives each worker a folder of its own."
        )
    return "\n".join(lines)


def _difference(first: pd.DataFrame, second: pd.DataFrame) -> tuple[str, str] | None:
    are_defined = (first["reason"] == "").to_numpy() & (second["reason"] == "").to_numpy()
    for name in first.select_dtypes("number").columns.intersection(second.select_dtypes("number").columns):
        before, after = first[name].to_numpy(), second[name].to_numpy()
        if (differs := are_defined & ~np.isclose(before, after, rtol=1e-6, equal_nan=True)).any():
            return f"{name} = {before[differs][0]:g}", f"{after[differs][0]:g}"
    return None


def _files_in(folders: list[Path]) -> dict[Path, tuple[int, int]]:
    """Each file's time and size. A folder's own time shows a file that has come and gone."""
    found: dict[Path, tuple[int, int]] = {}
    waiting = [(folder, 0) for folder in dict.fromkeys(folders)]
    for path, depth in waiting:
        with contextlib.suppress(OSError):
            found[path] = path.stat().st_mtime_ns, path.stat().st_size
            if path.is_dir() and depth < _DEEPEST and len(waiting) < _MOST_WATCHED:
                waiting += [(inner, depth + 1) for inner in path.iterdir() if not inner.name.startswith((".", "__"))]
    return found
