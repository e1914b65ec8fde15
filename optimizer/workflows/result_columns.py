"""The columns that optimisers and test logs keep beside the designs: labels, counters and verdicts."""

import re
from collections.abc import Iterable

import numpy as np

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.errors import listed
from drawbar.optimizer.tables.table import Table

_ITEM = r"eval(uation)?|trial|run|design( point)?|dp|case|test|sample|job|point|experiment|row"
_LABEL = re.compile(rf"({_ITEM})( ?(id|index|no|nr|number|name|label))?|arm name|#|№|id|no|nr|number|index|name|label")
_BOOKKEEPING = re.compile(
    r"date(time \w+)?|timestamp|duration|(system|user) attrs .*|interface|generation( (method|node))?|iter(ation)?|"
    r"(is )?pareto( \w+)?|remarks?|comments?|notes?"
)
_SOUND_IF_TRUE = re.compile(r"(is )?(feasible|feasibility|valid|converged|success(ful)?|succeeded|passed)")
_SOUND_IF_FALSE = re.compile(r"(is |has )?(infeasible|unfeasible|invalid|failed)")
_STATUS = re.compile(rf"(({_ITEM}|solver|exit) )?(state|status)|verdict")
_TRUE, _FALSE = (
    ("true", "yes", "y", "1", "wahr", "ja", "истина", "да"),
    ("false", "no", "n", "0", "falsch", "nein", "ложь", "нет"),
)
_SOUND = re.compile(
    r"completed?|succe(ss(ful)?|eded)|ok|done|finished|converged|solved|valid|feasible|pass(ed)?|up to date"
)
_UNSOUND = re.compile(
    r"pruned|fail(ed|ure)?|error|running|waiting|pending|candidate|staged|abandoned|early stopped|aborted|cancell?ed|"
    r"diverged|crashed|timeout|timed out|invalid|[iu]nfeasible|not \w+|out of date"
)


def _words(text: object) -> str:
    """Spell "%eval_id", "Eval ID" and "evalId" alike."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", f"{text:g}" if isinstance(text, float) else str(text))
    return " ".join(re.findall(r"[^\W_]+|[#№]", spaced.lower())) or spaced


def label_columns(table: Table, names: Iterable[str]) -> list[str]:
    """Return the columns that only name or number the rows. One of names comes before one of numbers."""
    found = [name for name in names if _LABEL.fullmatch(_words(name)) and len(set(table[name].tolist())) == len(table)]
    return sorted(found, key=lambda name: table[name].dtype.kind == "f")


def is_bookkeeping(name: str) -> bool:
    return bool(_BOOKKEEPING.fullmatch(_words(name)))


def rejected_by(table: Table, name: str) -> Array | None:
    """Return the rows that a column calls failed or infeasible, or None if it is no column of verdicts."""
    title, cells = _words(name), [_words(cell) for cell in table[name].tolist()]
    is_status = bool(_STATUS.fullmatch(title))
    if not (is_status or _SOUND_IF_TRUE.fullmatch(title) or _SOUND_IF_FALSE.fullmatch(title)):
        return None
    verdicts = {cell: bool(_SOUND.fullmatch(cell)) for cell in set(cells) if _is_verdict(cell)}
    if not is_status:
        means_sound = bool(_SOUND_IF_TRUE.fullmatch(title))
        verdicts |= dict.fromkeys(_TRUE, means_sound) | dict.fromkeys(_FALSE, not means_sound)
    elif len(set(cells)) == 1 and not verdicts:
        return np.zeros(len(table), dtype=bool)
    elif title == "state" and not verdicts and table[name].dtype.kind != "f":  # of a steel, say
        return None
    verdicts |= {"": False, "nan": False}
    for row, cell in enumerate(cells):
        if cell not in verdicts:
            words = listed(["ok", "failed"] if is_status else ["true", "false"])
            raise table.error(
                row,
                f'{name} "{cell}" does not say whether the design is sound. Write one of {words}; '
                "or name the column with --output, and give it a --limit if it needs one.",
            )
    return np.array([not verdicts[cell] for cell in cells])


def _is_verdict(cell: str) -> bool:
    return bool(_SOUND.fullmatch(cell) or _UNSOUND.fullmatch(cell))
