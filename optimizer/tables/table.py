"""The columns that a problem asks of a table, and the table that it gets."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from drawbar.optimizer.arrays import Array, Columns
from drawbar.optimizer.errors import InputError, Setting, blamed, unknown


def place(name: str, line: int, transposed: bool) -> str:
    """Return a place in a file for a message, such as "duty.csv, line 3". A transposed table counts columns."""
    return f"{name}, {'column' if transposed else 'line'} {line}"


def with_label(where: str, column: str, label: object) -> str:
    """Return a row's place with its name, such as: duty.csv, line 3, job "discing"."""
    return f'{where}, {column} "{str(label)[:40]}"' if label != "" else where


@dataclass(frozen=True)
class Column:
    """A column that a table is to have. It is found by its name or a synonym, and converted to `unit`.

    Args:
        name: The column's name in the `Table`, which is also a header that finds it.
        unit: The unit that its values are converted to, such as "N*m". Empty for plain numbers and text.
        synonyms: Other headers that find it. One such as "capacity map [rad/s]" carries the unit that its format
            implies.
        same_units: Units that are taken for `unit` by custom, without conversion, as kg·m² is for GD² in kgf·m².
        required: Whether a table without the column is refused. This does not apply to a column in a `group`.
        group: A name that alternative columns share. At least one of them must be present.
        text: Whether it holds text and not numbers.
        key: Whether it orders the rows. A key has no repeats, though a row that is repeated exactly is dropped. Numbers
            must rise or fall throughout, and are returned rising.
        small: Whether its values are far below 1, so that a power of ten after its name can only mean one thing.
        needs_unit: Whether to refuse numbers that come without a unit. Otherwise they are taken to be in `unit`.
        min: The least value that is accepted, in `unit`.
        max: The greatest value that is accepted, in `unit`.
        usual: The range in which its median usually lies, in `unit`. It decides between two readings, such as 1.2 and
            1200 for "1.200".
        blank: Whether it may have empty cells, which become NaN or empty text.
        label: Whether its cell names the row in messages.
        fit: For a key, a function that takes the table as it was read and this column, and returns the table to use,
            such as a smoothed log.
        added_curves: For a curve of a JSON file, by name, the name of another curve that is added to it.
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
    """A table whose columns are read-only arrays in their declared units, as in `table["torque"]`.

    `len` counts its rows, while `in` and iteration go by the names of its columns.

    Args:
        source: The file's path, with "#Sheet" for a workbook, or the name of a table that was given in memory.
        columns: One array for each column, by name. The arrays are made read-only.
        lines: The line of the file that each row came from, counted from 1.
        headers: The header that each column had in the file.
        notices: Remarks for the user on how the file was read.
        logged: A sample of the rows of a log, if the columns are a curve fitted to it.
        transposed: Whether the file had its values along the rows, so that `lines` counts its columns.
        label: The column that names each row in messages, if there is one.
        units: The unit of each column, by name.
    """

    source: str
    columns: Columns
    lines: Sequence[int]
    headers: Mapping[str, str] = field(default_factory=dict)
    notices: Sequence[str] = ()
    logged: Columns = field(default_factory=dict)
    transposed: bool = False
    label: str = ""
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
        """Find the row that holds each of the values, such as the motors of a batch of designs.

        Args:
            column: The name of the column to search.
            values: The values to find. One that the column lacks raises InputError.

        Returns:
            The rows, counted from 0, in the shape of `values`.
        """
        order = np.argsort(self[column])
        found = order[np.minimum(np.searchsorted(self[column], values, sorter=order), len(self) - 1)]
        absent = np.asarray(values)[self[column][found] != values]
        if absent.size:
            raise unknown(column, absent.flat[0], self[column].tolist(), self.name)
        return np.asarray(found)

    def filled(self, row: int) -> dict[str, Any]:
        """Read one row, without its blank cells.

        Args:
            row: The row, counted from 0.

        Returns:
            Plain numbers and text, by the names of their columns.
        """
        cells = {name: values[row : row + 1].tolist()[0] for name, values in self.columns.items()}
        return {name: value for name, value in cells.items() if value != "" and value == value}

    def error(self, row: int, cause: str) -> InputError:
        """Make an error that points to a row's line in the file.

        Args:
            row: The row, counted from 0.
            cause: What is wrong, and how to mend it.

        Returns:
            The error, for the caller to raise.
        """
        return self.blamed(InputError(f"{self.place(row)}: {cause}"))

    def place(self, row: int) -> str:
        """Say where a row stands in the file.

        Args:
            row: The row, counted from 0.

        Returns:
            Text such as: duty.csv, line 3, job "discing".
        """
        where = place(self.name, self.lines[row], self.transposed)
        return with_label(where, self.label, self[self.label][row]) if self.label else where

    def blamed(self, error: InputError) -> InputError:
        """Mark an error as being about this table's file.

        Args:
            error: The error to mark.

        Returns:
            The marked error, for the caller to raise.
        """
        return blamed(error, Setting("file", self.source))

    def require(self, good: Array, column: str, cause: str) -> None:
        """Raise InputError at the first row that fails a check, with that row's line and value.

        Args:
            good: Whether each row passes.
            column: The column of numbers whose value the message quotes.
            cause: The words that follow the value, such as "is negative. Correct it."
        """
        if not np.all(good):
            row = int(np.argmin(good))
            raise self.error(row, f"{column.replace('_', ' ')} {self[column][row]:g} {cause}")


def take_rows(table: Table, rows: Array) -> Table:
    """Return the table with only some rows, each with its line. `rows` is a mask or their positions."""
    columns = {name: values[rows] for name, values in table.columns.items()}
    return replace(table, columns=columns, lines=np.array(table.lines)[rows].tolist())
