"""What a problem asks of a table, and the table that it gets."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from drawbar.optimizer.arrays import Array, Columns
from drawbar.optimizer.errors import InputError, Setting, blamed, unknown


def place(name: str, line: int, transposed: bool) -> str:
    return f"{name}, {'column' if transposed else 'line'} {line}"


def with_label(where: str, column: str, label: object) -> str:
    """A row's place with its name, such as: duty.csv, line 3, job "discing"."""
    return f'{where}, {column} "{str(label)[:40]}"' if label != "" else where


@dataclass(frozen=True)
class Column:
    """A column, found by its name or a synonym and converted to `unit`.

    A synonym such as "capacity map [rad/s]" carries the unit that its format implies. `needs_unit` refuses to assume
    one. A `key` column orders the rows and has no repeats. Of the columns that share a `group`, one must be present.
    `same_units` are taken for `unit` by custom, as kg·m² is for GD² in kgf·m². A `small` column's values
    are far below 1, so a power of ten after its name can only mean one thing.

    `usual` is the range of its middle value, which decides between two readings such as 1.2 and 1200 for "1.200".
    A key's `fit` takes the table as it was read and the key, and returns the table to use, such as a smoothed log.
    `added_curves` names, for a curve of a JSON file, another that is added to it.
    A `blank` column may have empty cells, which become NaN or empty text. A `label` names its row in messages.
    """

    name: str
    _: KW_ONLY
    unit: str = ""
    synonyms: Sequence[str] = ()
    same_units: Sequence[str] = ()
    required: bool = True
    group: str = ""
    text: bool = False
    key: bool = False
    small: bool = False
    needs_unit: bool = False
    min: float | None = None
    max: float | None = None
    usual: tuple[float, float] | None = None
    blank: bool = False
    label: bool = False
    fit: "Callable[[Table, Column], Table] | None" = field(default=None, compare=False, metadata={"is_stored": False})
    added_curves: Mapping[str, str] = field(default_factory=dict, compare=False, metadata={"is_stored": False})

    def __post_init__(self) -> None:
        object.__setattr__(self, "synonyms", tuple(self.synonyms))
        object.__setattr__(self, "same_units", tuple(self.same_units))
        object.__setattr__(self, "usual", tuple(self.usual) if self.usual else None)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns as read-only arrays in their declared units: `table["torque"]`."""

    source: str
    columns: Columns
    lines: Sequence[int]
    headers: Mapping[str, str] = field(default_factory=dict)
    """The header that each column had in the file."""
    notices: Sequence[str] = ()
    logged: Columns = field(default_factory=dict)
    """A sample of the rows of a log, if the columns are a curve fitted to it."""
    transposed: bool = False
    """Whether the file had its values along the rows, so that `lines` counts its columns."""
    label: str = ""
    """The column that names each row in messages."""
    units: Mapping[str, str] = field(default_factory=dict, metadata={"is_stored": False})

    def __post_init__(self) -> None:
        for values in self.columns.values():
            values.flags.writeable = False

    def __getitem__(self, name: str) -> Array:
        if name not in self.columns:
            raise unknown("column", name, self.columns, self.name)
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.lines)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Table) or self.columns.keys() != other.columns.keys():
            return False
        return all(
            np.array_equal(values, other[name], equal_nan=values.dtype.kind == other[name].dtype.kind == "f")
            for name, values in self.columns.items()
        )

    @property
    def name(self) -> str:
        """The file's name without its folder."""
        return PureWindowsPath(self.source).name  # reads both kinds of slash

    def rows(self, column: str, values: Any) -> Array:
        """The row that holds each of the values, such as the motors of a batch of designs."""
        order = np.argsort(self[column])
        found = order[np.minimum(np.searchsorted(self[column], values, sorter=order), len(self) - 1)]
        if (absent := np.asarray(values)[self[column][found] != values]).size:
            raise unknown(column, absent.flat[0], self[column].tolist(), self.name)
        return np.asarray(found)

    def error(self, row: int, cause: str) -> InputError:
        """An error that points to a row's line in the file."""
        return self.blamed(InputError(f"{self.place(row)}: {cause}"))

    def place(self, row: int) -> str:
        where = place(self.name, self.lines[row], self.transposed)
        return with_label(where, self.label, self[self.label][row]) if self.label else where

    def blamed(self, error: InputError) -> InputError:
        """The error, marked as being about this table."""
        return blamed(error, Setting("file", self.source))

    def require(self, good: Array, column: str, cause: str) -> None:
        """Raise at the first row that is not good, with that row's value."""
        if not np.all(good):
            row = int(np.argmin(good))
            raise self.error(row, f"{column.replace('_', ' ')} {self[column][row]:g} {cause}")
