"""The signals of a decoded CAN or telematics log, and how they are read from its file."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from drawbar.models.quantities import Array
from drawbar.optimizer import Column, InputError
from drawbar.optimizer.errors import Notice, Weight, join_names, unknown
from drawbar.optimizer.tables.headers import Heading, has_fitting_unit, how_to_name, read_header, share_of
from drawbar.optimizer.tables.long_tables import LongTable, head_of, long_table, numbers_in
from drawbar.optimizer.tables.reader import Wanted, name_and_unit, split_sheet
from drawbar.optimizer.units import convert, pretty
from drawbar.problems.powertrain.duty_columns import DUTY

LOG = "log"


def _signal(
    name: str, unit: str, least: float, most: float, *synonyms: str, required: bool = False, group: str = ""
) -> Column:
    return Column(name, unit=unit, min=least, max=most, synonyms=synonyms, required=required, group=group)


# A name of J1939 or ISO 11783 carries the standard's unit.
COLUMNS = [
    Column("time", unit="s", synonyms=["timestamps [s]", "timestamp", "date time", "time stamp", "t", "Zeit", "время"]),
    _signal("engine_speed", "rpm", 0, 5000, "EngineSpeed [rpm]", "engine rpm [rpm]", "Motordrehzahl", required=True),
    _signal(
        "ground_speed", "km/h", -100, 100, "GroundBasedMachineSpeed [m/s]", "NavigationBasedVehicleSpeed [km/h]",
        "gnss speed", "gps speed", "radar speed", group="speed",
    ),
    _signal(
        "wheel_speed", "km/h", -100, 100, "WheelBasedVehicleSpeed [km/h]", "WheelBasedMachineSpeed [m/s]",
        "gearbox speed", "vehicle speed", "speed", group="speed",
    ),
    _signal("fuel", "l/h", 0, 3000, "EngineFuelRate [l/h]", "fuel rate", "fuel consumption", "Kraftstoffverbrauch"),
    _signal("load", "%", 0, 125, "EnginePercentLoadAtCurrentSpeed [%]", "load at speed", "engine load"),
    _signal("actual_torque", "%", -125, 125, "ActualEnginePercentTorque [%]"),
    _signal("friction_torque", "%", -125, 125, "NominalFrictionPercentTorque [%]"),
    _signal("reference_torque", "N*m", 1, 20_000, "EngineReferenceTorque [N*m]"),
    _signal("pto_speed", "rpm", 0, 2000, "RearPTOOutputShaftSpeed [rpm]", "rear pto", "rear pto speed", "pto"),
    _signal("draft", "kN", -300, 300, "RearDraft [N]", "draught"),
    Column("state", text=True, required=False, synonyms=["work state", "activity"]),
    Column("date", text=True, required=False, synonyms=["Datum", "дата"]),
]  # fmt: skip
_PREFIX = re.compile(r"^(?:[A-Za-z]\w*(?:\.|::))+(?=[A-Za-z]{3})")  # as in CAN1.EEC1.
_RAW_FRAME = re.compile(
    rb"\b[0-9A-F]{3,8}#[0-9A-F]{2}|\b(?:[0-9A-F]{2}[ ,;]+){7}[0-9A-F]{2}\b|[,;](?:0x)?[0-9A-F]{16}\b|DataBytes",
    re.IGNORECASE,
)
_RAW_FILES = (b"MDF ", b"UnFinMF", b"LOGG")
_MOST_STATES, _MOST_JOBS = 50, 100
_DATE_AND_TIME = (
    "ISO8601", "%d.%m.%Y %H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p",
    "%b %d, %Y %I:%M:%S %p", "%H:%M:%S",
)  # fmt: skip


@dataclass
class Log:
    """A log's rows, as they were read. The signals are in the units of the COLUMNS, with NaN for a blank."""

    name: str
    time: Array
    signals: dict[str, Array]
    states: Array
    """Each row's place among the `state_names`."""
    state_names: list[str]
    headers: dict[str, str]
    notices: list[str]


def _plain_header(header: str) -> str:
    return re.sub(r"Eng(?=[A-Z_])", "Engine", _PREFIX.sub("", header))


def opened_log(source: str, names: Mapping[str, str]) -> LongTable:
    """Find a log's header. `names` has the header or the place that the user has given for some signals."""
    known = [column.name for column in COLUMNS]
    for name in names:
        if name not in known:
            raise unknown("signal", name, known, "the log")
    try:
        return long_table(source, Wanted(LOG, COLUMNS, names=names), _plain_header)
    except InputError:
        require_decoded(source)
        raise


def require_decoded(source: str) -> None:
    """Raise if the file holds CAN frames."""
    path = split_sheet(source)[0]
    head = head_of(path)[:20_000]
    is_mostly_frames = 2 * sum(bool(_RAW_FRAME.search(line)) for line in head.splitlines()) > head.count(b"\n")
    has_hex_digits = re.search(rb"\b\d+[A-F][0-9A-F]*\b", head, re.IGNORECASE)
    if head.startswith(_RAW_FILES) or b"DataBytes" in head or (is_mostly_frames and has_hex_digits):
        raise InputError(
            f"{path.name} holds raw CAN frames. Decode them first with a J1939 database, in your logger's converter or "
            "with asammdf or cantools, and save the signals as CSV."
        ) from None


def read_log(source: str, names: Mapping[str, str], where: Mapping[str, str]) -> Log:
    """Read the rows whose cells have the values in `where`, by header."""
    table = opened_log(source, names)
    at = {heading.column.name: place for place, heading in table.headings.items()}
    filters = {_place_of(table, header): value for header, value in where.items()}
    parts: dict[str, list[Any]] = {name: [] for name in [*at, "line"]}
    seen: dict[int, set[str]] = {place: set() for place in filters}
    line, mark = table.first_row.line, table.decimal_mark
    for batch in table.batches([*at.values(), *filters]):
        is_kept = pc.not_equal(batch[at["time"]], "")
        for place, value in filters.items():
            seen[place].update(pc.unique(batch[place])[:_MOST_STATES].to_pylist())
            is_kept = pc.and_(is_kept, pc.equal(pc.utf8_lower(batch[place]), value.strip().lower()))
        parts["line"].append(line + np.flatnonzero(is_kept).astype(np.int32))
        line += len(is_kept)
        for name, place in at.items():
            cells = batch[place].filter(is_kept)
            parts[name].append(
                cells if name in ("time", "date", "state") else numbers_in(cells, mark).astype(np.float32)
            )
    lines = np.concatenate(parts.pop("line"))
    if not lines.size:
        has = "; ".join(
            f"{header} has {join_names(sorted(seen[place] - {''}), 8)}"
            for header, place in zip(where, filters, strict=False)
        )
        raise InputError(f"{table.name}: no row is left. {has or 'No row has a time'}.")

    time = _seconds(table, table.headings[at["time"]], parts.pop("time"), parts.pop("date", []), lines)
    states = pa.chunked_array(parts.pop("state", []), pa.string()).combine_chunks().dictionary_encode()
    if len(states.dictionary) > _MOST_STATES:
        raise InputError(
            f"{table.name}: state has {len(states.dictionary):,} values. To do without, set log.state=none."
        )
    notices = table.layout.grid.notices
    signals = {
        name: _in_its_unit(table, table.headings[at[name]], np.concatenate(parts.pop(name))) for name in list(parts)
    }
    headers = {heading.column.name: heading.text for heading in table.headings.values()}
    codes = states.indices.to_numpy() if len(states) else np.zeros(len(time), dtype=np.int32)
    return Log(table.name, time, signals, codes, states.dictionary.to_pylist() or [""], headers, notices)


def _place_of(table: LongTable, header: str) -> int:
    headers = [str(cell) for cell in table.layout.header.cells]
    for place, text in enumerate(headers):
        if _plain_header(header).casefold() in (text.casefold(), name_and_unit(text)[0].casefold()):
            return place
    raise unknown("column", header, headers, "--where")


def _in_its_unit(table: LongTable, heading: Heading, values: Array) -> Array:
    column, place = heading.column, table.layout.grid.place(table.layout.header)
    if heading.unit is None:
        if column.name in ("ground_speed", "wheel_speed", "fuel", "draft"):
            remedy = f'Write "{heading.text} [{pretty(column.unit)}]", or {how_to_name(LOG, column)}'
            raise InputError(f'{place}: "{heading.text}" needs its unit, which cannot be guessed. {remedy}.')
        if column.name != "time":
            notice = f'{table.name}: "{heading.text}" has no unit, so it is read in {pretty(column.unit)}.'
            table.layout.grid.notices.append(Notice(notice, Weight.MAY_CHANGE))
    elif share_of(heading.unit) is None or column.unit != "%":
        if not has_fitting_unit(heading):
            remedy = f"Convert it to {pretty(column.unit)}, or do without it: --set {LOG}.{column.name}=none"
            raise InputError(f'{place}: "{heading.text}" is not in a unit of {column.name}. {remedy}')
        return np.asarray(values * values.dtype.type(convert(heading.scale, heading.unit, column.unit)))
    return values


def _seconds(table: LongTable, heading: Heading, times: list[Any], dates: list[Any], lines: Array) -> Array:
    """Return each row's time, from numbers or from dates and times of day."""
    cells = pa.chunked_array(times, pa.string())
    if ":" in cells[0].as_py():
        if dates and len(cells[0].as_py().partition(":")[0]) <= 2:
            cells = pc.binary_join_element_wise(pa.chunked_array(dates), cells, " ")
        time = _from_dates(cells.to_pandas())
    else:
        time = _in_its_unit(table, heading, numbers_in(cells, table.decimal_mark))
        if heading.unit is None and np.nanmedian(time) > 1e11:
            remedy = f'Write, say, "{heading.text} [ms]", or {how_to_name(LOG, heading.column)}'
            raise InputError(f'{table.name}: "{heading.text}" is too large to be in seconds. {remedy}.')
    if np.isnan(time).any():
        row = int(np.isnan(time).argmax())
        remedy = "Give seconds, or a date and time such as 2025-04-30 14:05:00."
        raise InputError(f'{table.name}, line {lines[row]}: "{cells[row].as_py()[:40]}" is not a time. {remedy}')
    if (runs_back := np.diff(time) < 0).any():
        row = int(runs_back.argmax()) + 1
        raise InputError(
            f'{table.name}, line {lines[row]}: the time runs backwards, from "{cells[row - 1].as_py()}" to '
            f'"{cells[row].as_py()}". If the file holds several machines, pick one with --where COLUMN=VALUE. '
            "Otherwise sort it, oldest first."
        )
    return time


def _from_dates(cells: Any) -> Array:
    """Return seconds, by the form that reads the most cells. Of day and month, the order with the shorter span wins."""
    readings = []
    for form in _DATE_AND_TIME:
        form = form.replace("%S", "%S.%f") if re.search(r":\d\d\.\d", cells[0]) else form
        form = form.replace(":%S", "") if cells[0].count(":") == 1 else form
        with warnings.catch_warnings(action="ignore"):
            if pd.isna(pd.to_datetime(cells[0], format=form, errors="coerce", utc=True)):
                continue
            stamps = pd.to_datetime(cells, format=form, errors="coerce", utc=True)
        readings.append((stamps - stamps[0]).dt.total_seconds().to_numpy())
    return min(
        readings, key=lambda time: (np.isnan(time).sum(), np.nanmax(np.abs(time))), default=np.full(len(cells), np.nan)
    )


def signals_in(source: str, names: Mapping[str, str]) -> dict[str, str]:
    """Return each signal's header if the file is a log, and else nothing. Raw CAN frames raise."""
    try:
        table = opened_log(source, names)
    except InputError:
        require_decoded(source)
        return {}
    names_jobs = any(read_header(str(cell), DUTY.columns[:1]) for cell in table.layout.header.cells)
    if names_jobs and len(table.sample) < _MOST_JOBS:  # a duty, too, may have a time and both speeds
        return {}
    return {heading.column.name: heading.text for heading in table.headings.values()}
