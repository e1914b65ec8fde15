"""Importing a table of results as a run, for review with no model.

The headers and cells tell which columns are variables, labels, bookkeeping, or verdicts such as "failed".
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from drawbar.optimizer.arrays import Array, Columns, count
from drawbar.optimizer.definition.definition import RESERVED, Definition, amended, check
from drawbar.optimizer.definition.introspection import Origin
from drawbar.optimizer.definition.limits import as_limit, require_one_per_side
from drawbar.optimizer.definition.objectives import Objective, Output
from drawbar.optimizer.definition.parsing import FALSE_WORDS, TRUE_WORDS
from drawbar.optimizer.definition.variables import Choice, Integer, Real, Variable
from drawbar.optimizer.errors import InputError, Notice, Weight, counted, join_names, unknown
from drawbar.optimizer.run import Run, data_for
from drawbar.optimizer.running.search import note_results
from drawbar.optimizer.storage.manifest import IMPORTED, Ending, Manifest, versions
from drawbar.optimizer.storage.run_folder import store_whole
from drawbar.optimizer.tables.reader import name_and_unit, read_whole
from drawbar.optimizer.tables.table import Column, Table
from drawbar.optimizer.units import format_value

_ITEM = r"eval(uation)?|trial|run|design( point)?|dp|case|test|sample|job|point|experiment|row"
_LABEL = re.compile(rf"({_ITEM})( ?(id|index|no|nr|number|name|label))?|arm name|#|№|id|no|nr|number|index|name|label")
_COUNTER = re.compile(rf"({_ITEM}) ?(id|index|no|nr|number)")
_BOOKKEEPING = re.compile(
    r"date(time \w+)?|timestamp|duration|(system|user) attrs .*|interface|generation( (method|node))?|iter(ation)?|"
    r"(is )?pareto( \w+)?|remarks?|comments?|notes?"
)
_SOUND_IF_TRUE = re.compile(
    r"(.* )?(feasible|feasibility|valid|converged|convergence|success(ful)?|succeeded|passed|pass( fail)?|satisfied|"
    r"ok|zulässig|gültig|konvergiert|допустим\w*)"
)
_SOUND_IF_FALSE = re.compile(r"(.* )?(infeasible|unfeasible|invalid|failed|error|violated|unzulässig|fehler)")
_NEGATED = re.compile(r"(.* )?(not|non|no|never|without|nicht|kein|ohne|не) \w+")
_STATUS = re.compile(r"(.* )?(state|status)|verdict")
_CONSTRAINTS = "system attrs constraints"  # Optuna's: a tuple, in which a positive number is a violation
_SOUND = re.compile(
    r"completed?|succe(ss(ful)?|eded)|ok|done|finished|converged|solved|valid|feasible|pass(ed)?|up to date"
)
_UNSOUND = re.compile(
    r"pruned|(fail(ed|ure)?|error)( .*)?|running|waiting|pending|candidate|staged|abandoned|early stopped|"
    r"aborted|cancell?ed|diverged|crashed|timeout|timed out|invalid|[iu]nfeasible|not \w+|out of date"
)

_REPORTS = ("reason", "flags")
_LARGEST_WHOLE = 1e15


def _words(text: object) -> str:
    """Return text as lower-case words, so that "%eval_id", "Eval ID" and "evalId" are spelt alike."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", f"{text:g}" if isinstance(text, float) else str(text))
    return " ".join(re.findall(r"[^\W_]+|[#№]", spaced.lower())) or spaced


def label_columns(table: Table, names: Iterable[str]) -> list[str]:
    """Return the columns that only name or number the rows. One of names comes before one of numbers."""
    found = [name for name in names if _LABEL.fullmatch(_words(name)) and len(set(table[name].tolist())) == len(table)]
    return sorted(found, key=lambda name: table[name].dtype.kind == "f")


def is_bookkeeping(name: str) -> bool:
    """Tell whether a column holds another tool's bookkeeping, such as a date, a generation or a comment."""
    return bool(_BOOKKEEPING.fullmatch(_words(name)))


def rejected_by(table: Table, name: str) -> Array | None:
    """Return the rows that a column calls failed or infeasible, or None if it is no column of verdicts."""
    title = _words(name)
    cells = [f"{cell:g}" if isinstance(cell, float) else _words(cell) for cell in table[name].tolist()]
    is_status = bool(_STATUS.fullmatch(title))
    if title == _CONSTRAINTS:
        return np.array([_has_a_violation(str(cell)) for cell in table[name].tolist()])
    verdicts = {cell: bool(_SOUND.fullmatch(cell)) for cell in set(cells) if _is_verdict(cell)}
    if not (is_status or _SOUND_IF_TRUE.fullmatch(title) or _SOUND_IF_FALSE.fullmatch(title)):
        holds_only_verdicts = verdicts and set(cells) <= {*verdicts, ""} and not is_bookkeeping(name)
        return np.array([not verdicts.get(cell) for cell in cells]) if holds_only_verdicts else None
    is_a_measure = table[name].dtype.kind == "f" and not set(cells) <= {"0", "1", "nan"}
    if is_a_measure and title.endswith(("error", "fehler", "convergence")):
        return None
    if not is_status:
        means_sound = bool(_SOUND_IF_TRUE.fullmatch(title)) != bool(_NEGATED.fullmatch(title))
        verdicts |= dict.fromkeys(TRUE_WORDS, means_sound) | dict.fromkeys(FALSE_WORDS, not means_sound)
    elif len(set(cells)) == 1 and not verdicts:
        return np.zeros(len(table), dtype=bool)
    elif title.endswith("state") and not verdicts and table[name].dtype.kind != "f":  # of a steel, say
        return None
    verdicts |= {"": False, "nan": False}
    for row, cell in enumerate(cells):
        if cell not in verdicts:
            words = join_names(["ok", "failed"] if is_status else ["true", "false"])
            raise table.error(
                row,
                f'{name} "{cell}" does not say whether the design is sound. Write one of {words}; '
                "or name the column with --output, and give it a --limit if it needs one.",
            )
    return np.array([not verdicts[cell] for cell in cells])


def _has_a_violation(constraints: str) -> bool:
    numbers = re.findall(r"(?<![\w.])[-+]?(?:\d+\.?\d*(?:e[-+]?\d+)?|inf)", constraints)
    return any(float(number) > 0 for number in numbers)


def _is_verdict(cell: str) -> bool:
    return bool(_SOUND.fullmatch(cell) or _UNSOUND.fullmatch(cell))


def _is_a_measure(name: str) -> bool:
    return name not in RESERVED and not is_bookkeeping(name)


def _has_blanks(table: Table, name: str) -> bool:
    return table[name].dtype.kind == "f" and bool(np.isnan(table[name]).any())


def usual_variables(table: Table, columns: Sequence[Column], is_any_needed: bool = False) -> list[str]:
    """Return the columns that are variables unless the user says otherwise. If need be, a label will do."""
    labels = label_columns(table, [item.name for item in columns if not item.unit])
    whole = [item.name for item in columns if _is_a_measure(item.name) and not _has_blanks(table, item.name)]
    names = [name for name in whole if name not in labels and not _COUNTER.fullmatch(_words(name))]
    return names or (whole[:1] if is_any_needed else [])


def import_run(
    source: str | Path,
    out: Path,
    objectives: Sequence[Objective],
    limits: Sequence[str] = (),
    outputs: Sequence[str] = (),
    variables: Sequence[str] = (),
    left_out: Sequence[str] = (),
) -> Run:
    """Store a table of results as a run. Its variables are the columns that are not named here, nor bookkeeping.

    Args:
        source: The table's file.
        out: The folder for the run.
        objectives: The columns to minimise or maximise.
        limits: Limits on columns, as `--limit` takes them.
        outputs: Further columns that are results and not variables.
        variables: Columns that are variables, even if they have a limit or look like bookkeeping.
        left_out: Columns that are not to be read at all.

    Returns:
        The stored run.
    """
    table, declared = read_whole(source, "results")
    columns = {item.name: item for item in declared if item.name not in (*_REPORTS, "lptau")}
    for name in [_column_for(name, columns, table) for name in left_out]:
        columns.pop(name, None)
    if not objectives:
        raise InputError(f"Say what is wanted, with --minimize or --maximize. {table.name} has: {join_names(columns)}.")
    objectives = [type(goal)(_column_for(goal.name, columns, table)) for goal in objectives]
    parsed = [replace(limit, name=_column_for(limit.name, columns, table)) for limit in map(as_limit, limits)]
    require_one_per_side(parsed)
    results = {item.name for item in (*objectives, *parsed)} | {_column_for(name, columns, table) for name in outputs}

    chosen = [_column_for(name, columns, table) for name in variables]
    others = [name for name in columns if name not in (*results, *chosen)]
    rejections = {name: rejected_by(table, name) for name in others}
    verdicts = {name: rejected for name, rejected in rejections.items() if rejected is not None}
    labels = label_columns(table, [name for name in others if not columns[name].unit])
    incomplete = [name for name in others if name not in verdicts and _is_a_measure(name) and _has_blanks(table, name)]
    for name in (name for name in chosen if _has_blanks(table, name)):
        raise table.error(int(np.isnan(table[name]).argmax()), f"{name} has no value, as a variable must. Fill it in.")
    usual = usual_variables(table, [columns[name] for name in others if name not in verdicts], is_any_needed=not chosen)
    names = [name for name in columns if name in (*usual, *chosen)]
    if not names:
        raise InputError(f"{table.name} has no column left to be a variable. Add one that tells the designs apart.")

    own_names = {name: f"source_{name}" if name in RESERVED else name for name in columns}
    definition = Definition(
        name=Path(table.name.partition("#")[0]).stem,
        about=f"Results from {table.name}",
        variables=tuple(_variable(columns[name], table) for name in names),
        parameters=(),
        outputs=tuple(
            Output(own_names[name], unit=item.unit, about="".join(item.synonyms))
            for name, item in columns.items()
            if name not in names
        ),
        objectives=tuple(objectives),
        notices=(*table.notices, *_notices(table, columns, names, incomplete, verdicts)),
        label=next((own_names[name] for name in labels if name not in names), ""),
    )
    definition = amended(definition, parsed, True)
    check(definition)
    designs = {own_names[name]: _stored(table[name]) for name in columns}
    designs |= {item.name: designs[item.name].astype(int) for item in definition.variables if isinstance(item, Integer)}
    designs |= {name: _stored(table[name]) for name in _REPORTS if name in table and table[name].dtype.kind == "U"}
    for name, is_rejected in verdicts.items():
        reasons = designs.setdefault("reason", np.full(len(table), "", dtype=object))
        for row in np.flatnonzero(is_rejected & (reasons == "")):
            reasons[row] = f"its {name} is {format_value(table[name][row].item()) or 'blank'}"
    return _stored_run(definition, designs | {"lptau": np.zeros(len(table), dtype=bool)}, out)


def _notices(
    table: Table, columns: dict[str, Column], variables: list[str], incomplete: list[str], verdicts: dict[str, Array]
) -> Iterator[Notice]:
    """Yield the notices that tell the user how the columns were read."""
    if incomplete:
        yield Notice(f"{join_names(incomplete)}: some rows have no value, so this is shown among the outputs.")
    for name, is_rejected in verdicts.items():
        if is_rejected.any():
            rows = counted(int(is_rejected.sum()), "row")
            yield Notice(f"The column {name} rules out {rows}. To judge by your limits alone, name it with --output.")
    if meanings := [f"{name} is {item.synonyms[0]}" for name, item in columns.items() if item.synonyms]:
        yield Notice(f"By the legend of {table.name}, {join_names(meanings)}.", Weight.REMARK)
    remark = f"Imported from {table.name}, with these as variables: {join_names(variables)}."
    yield Notice(f"{remark} If one is a result, name it with --output.", Weight.REMARK)


def _column_for(name: str, columns: dict[str, Column], table: Table) -> str:
    """Return the column that a name means. A whole header will do, and so will the name that a legend gives it."""
    known = {word: own for own, item in columns.items() for word in item.synonyms} | {own: own for own in columns}
    for word in (name, name_and_unit(name)[0]):
        if word in known:
            return known[word]
    raise unknown("column", name, known, table.name)


def _variable(column: Column, table: Table) -> Variable:
    """Return the variable whose range or choices just cover a column's values."""
    name, values, about = column.name, table[column.name], "".join(column.synonyms)
    if column.text:
        return Choice(name, list(dict.fromkeys(values.tolist())), about=about)
    is_whole = not column.unit and np.array_equal(values, np.rint(values)) and np.abs(values).max() < _LARGEST_WHOLE
    if is_whole:
        return Integer(name, int(values.min()), int(values.max()), about=about)
    return Real(name, float(values.min()), float(values.max()), unit=column.unit, about=about)


def _stored(values: Array) -> Array:
    return values.astype(object) if values.dtype.kind == "U" else values


def _stored_run(definition: Definition, designs: Columns, out: Path) -> Run:
    """Write the designs to a folder as a finished run, and return it."""
    size = count(designs)
    started = datetime.now().astimezone().isoformat(timespec="seconds")
    manifest = Manifest(definition, 0, size, IMPORTED, Origin(), started, versions=versions())
    data = data_for(manifest, designs, out)
    manifest.status, manifest.ending = "finished", Ending.BUDGET
    manifest.evaluations = size
    note_results(manifest, data)
    store_whole(out, manifest, designs, data.front_ids)
    return Run(manifest, data, out)
