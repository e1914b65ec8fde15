"""`drawbar calibrate`: fit parameters to tests, and print how well they fit."""

import math
from collections.abc import Sequence
from pathlib import Path

from drawbar.cli import inputs
from drawbar.cli.terminal import notify, printing_aside, say, say_json, table
from drawbar.optimizer import Calibration, InputError, calibrate
from drawbar.optimizer.calibration import summary
from drawbar.optimizer.calibration.measurements import TESTS
from drawbar.optimizer.storage.export import json_by_index, json_ready, json_records
from drawbar.optimizer.storage.files import keep_copy
from drawbar.optimizer.tables.files import user_path
from drawbar.problems.loading.sources import command_notice

_MOST_ROWS = 30


def fit_to_tests(
    source: str,
    tests: str,
    fit: Sequence[str] | None,
    errors: Sequence[str] | None,
    settings: Sequence[str] | None,
    calibration: Path | None,
    files: Sequence[Path],
    workers: int,
    as_json: bool,
) -> None:
    """Calibrate the problem, print the result, and write the values or the figures to each of the `files`."""
    for file in files:
        if file.suffix.lower() not in (".toml", ".html", ".htm"):
            raise InputError(f"--out {file} will not do. End it in .toml for the values, or in .html for the figures.")
    of_tests = [setting for setting in settings or () if setting.startswith(f"{TESTS}.")]
    columns = {name.partition(".")[2]: header for name, header in inputs.values(of_tests).items()}
    problem = inputs.problem(source, [item for item in settings or () if item not in of_tests], calibration=calibration)
    notify(command_notice(problem))
    with printing_aside():
        found = calibrate(
            problem, tests, fit, errors=inputs.values(errors, "--error"), columns=columns, workers=workers
        )
    notify(*summary.input_warnings(found))
    for file in map(user_path, files):
        _write(found, file)
    if as_json:
        say_json(_as_data(found))
        return
    for title, (rows, numbers) in summary.tables(found, _MOST_ROWS).items():
        table(title, rows, numbers)
    for file in files:
        use = f' Use it with --calibration "{file}".' if file.suffix.lower() == ".toml" else ""
        say(f"\nWrote {file}.{use}")


def _write(found: Calibration, file: Path) -> None:
    if file.suffix.lower() == ".toml":
        if kept := keep_copy(file):
            notify(f"The earlier {file.name} is kept as {kept.name}.")
        found.save(file)
    else:
        from drawbar.dashboard.calibration_report import write_calibration

        write_calibration(found, file)


def _as_data(found: Calibration) -> dict[str, object]:
    intervals = {name: [end if math.isfinite(end) else None for end in ends] for name, ends in found.intervals.items()}
    numbers = ("values", "errors", "held_out_error", "error_before", "error_after")
    return {
        **{name: json_ready(getattr(found, name)) for name in numbers},
        "intervals": intervals,
        "correlation": json_by_index(found.correlation),
        "undetermined": found.undetermined,
        "residuals": json_records(found.residuals),
        "warnings": found.warnings,
    }
