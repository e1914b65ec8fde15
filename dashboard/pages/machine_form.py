"""From the entries of a machine's form to its files: the machine file, its calibration, and the duty from its log."""

import json
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit
from plotly.io.json import to_json_plotly

from drawbar import problems
from drawbar.dashboard import calibration_report, machines
from drawbar.dashboard.components.parts import card, notes, table
from drawbar.dashboard.pages.forms import GENERAL, Form, typed_pairs
from drawbar.optimizer import InputError, calibrate
from drawbar.optimizer.definition.documents import read_document
from drawbar.optimizer.storage.export import export_table
from drawbar.optimizer.storage.files import save
from drawbar.optimizer.units import format_value, number
from drawbar.problems.components.machine_names import FILES
from drawbar.problems.powertrain import duty_from_log
from drawbar.problems.powertrain.log.conversion import STAND_IN_DUTY

TABLES = {
    "engine": "The full-load curve: speed, and torque or power",
    "fuel_table": "Measured points of fuel",
    "duty": "The year's jobs. They take the place of a log, which is then removed",
    "converter": "The torque converter's table",
    "cycle": "A loader's or a dozer's phases",
    "conditions": "The ground under each wheel of a 4×2 tractor",
    "loads": "The drawbar loads, for the problem tractor",
    "tyre_catalogue": "Tyres to choose from",
    "pump_catalogue": "Pumps to choose from",
    "motor_catalogue": "Motors to choose from",
}
EVIDENCE = {
    "log": "A decoded CAN or telematics log, which becomes the duty",
    "tests": "A track test, field records or timed cycles, to which the model is fitted",
    "ride": "For cab mounts: a machine file with its bodies and links",
}
FIELDS = {
    "parameters": (
        "tractor_mass", "rear_mass", "wheelbase", "front_tyre_width", "front_tyre_diameter", "rear_tyre_width",
        "rear_tyre_diameter", "rated_speed", "high_idle", "road_speed",
    ),
    "present": ("transmission", "gear_speeds", "front_ballast", "rear_ballast"),
}  # fmt: skip
OPTIONS = {
    "hours": ("Engine hours of a year", "as logged"),
    "soil": ("Soil of the log's field work", "firm"),
    "reference torque": ("Reference torque", "if the log has only per cent"),
    "load from": ("Load from", "fuel, torque or load"),
    "pto": ("States with PTO work", "STATE, STATE"),
    "where": ("Rows of this machine", "COLUMN = VALUE; …"),
    "log columns": ("Columns of the log", "NAME = HEADER; …"),
    "fit": ("What to fit", "what the tests can determine"),
    "errors": ("Scatter of the tests", "NAME = 3 %; …"),
    "tests columns": ("Columns of the tests", "NAME = HEADER; …"),
}
"""The title and the hint of each option for the log and the tests."""
_RECORD, _FITTED = "evidence.json", "fitted.toml"


def evidence(folder: Path) -> dict[str, Any]:
    """Return a machine's log and tests, the options for them, and what came of them as parts of a page."""
    return dict(json.loads((folder / _RECORD).read_bytes())) if (folder / _RECORD).exists() else {}


def _typed(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def _is_typed(name: str, value: Any) -> bool:
    return name.partition(".")[0] not in FILES and not isinstance(value, Mapping)


def defaults_of(content: Mapping[str, Any], record: Mapping[str, Any]) -> dict[str, str]:
    """Return the form's fields as a stored machine fills them."""
    found = {"name": str(content.get("name", ""))} | {f"option:{name}": record.get(name, "") for name in OPTIONS}
    for section, names in FIELDS.items():
        values = {name: _typed(value) for name, value in content.get(section, {}).items() if _is_typed(name, value)}
        found |= {f"{section}:{name}": values.pop(name, "") for name in names}
        found[section] = "\n".join(f"{name} = {text}" for name, text in values.items())
    return found


def _value(text: str) -> Any:
    """Return a list of plain numbers, a number or a switch as such, and else the text."""
    try:
        value = tomlkit.value(f"[{text}]" if text.count(",") == text.count(", ") > 0 else text).unwrap()
    except ValueError:
        return text
    return value if isinstance(value, list | int | float) else text


def _section(form: Form, section: str) -> dict[str, Any]:
    values = {name: _value(text) for name in FIELDS[section] if (text := form[f"{section}:{name}"])}
    for name, text in typed_pairs(form[section], "other values").items():
        if name in values:
            raise InputError(f"{name} has a field of its own, which is filled in too. Give it once.")
        if not _is_typed(name, text):
            raise InputError(f"{name} is a file, which cannot be typed here. Upload it.")
        values[name] = _value(text)
    return values


def _copied(form: Form, name: str, folder: Path) -> str:
    """Copy an upload into the machine's folder, and return its path from there, or "" if there is none."""
    file, mark, sheet = form.file(name).partition("#") if form[f"sheet:{name}"] else (form.file(name), "", "")
    if not file:
        return ""
    shutil.rmtree(folder / name, ignore_errors=True)
    save(folder / name / Path(file).name, Path(file).read_bytes())
    return f"{name}/{Path(file).name}{mark}{sheet}"


def fill(folder: Path, form: Form, before: Mapping[str, Any]) -> None:
    """Write a machine's files. The fit and the duty are worked out again, as they depend on all the rest."""
    content, record = {**before, "name": form["name"]}, evidence(folder)
    for section in FIELDS:
        files = {name: value for name, value in before.get(section, {}).items() if not _is_typed(name, value)}
        content[section] = _section(form, section) | files
    parameters = content["parameters"]
    for name in (*TABLES, "log", "tests"):
        holder, path = parameters if name in TABLES else record, _copied(form, name, folder)
        if path or form[f"drop:{name}"]:
            for key in [key for key in holder if key.partition(".")[0] == name]:
                del holder[key]
        if path:
            holder[name] = path
    if form.file("duty"):
        if form.file("log"):
            raise InputError("There is both a duty and a log, which becomes the duty. Remove one.")
        record.pop("log", None)
    if ride := form.file("ride"):
        given = machines.self_contained(read_document(ride))
        content |= {key: value for key, value in given.items() if key in machines.RIDE}
    if record.pop("replay", None) and not form.file("duty"):
        parameters.pop("duty", None)
    if record.pop("calibration", None):
        content.pop("calibration", None)
    record |= {name: form[f"option:{name}"] for name in OPTIONS}

    if "tests" in record:
        content.pop("calibration", None)
        name = "work-cycle" if "cycle" in parameters else "powertrain"
        problem = problems.get(name).with_values(machine=machines.write(folder, content))
        errors, columns = _pairs(record, "errors"), _pairs(record, "tests columns")
        fit = calibrate(problem, folder / record["tests"], _list(record["fit"]) or None, errors=errors, columns=columns)
        fit.save(folder / _FITTED)
        content["calibration"], record["calibration"] = _FITTED, calibration_report.sections(fit, is_folded=True)
    if "log" in record:
        record["replay"] = _duty(machines.write(folder, content), record)
        parameters["duty"] = "duty/logged.csv"
    machines.write(folder, content)
    save(folder / _RECORD, to_json_plotly(record).encode())


def at_field(message: str) -> tuple[str, str]:
    """Return the field that an error is about, and the error without its line in a file that the user never sees."""
    text, is_of_the_file = re.subn(rf"^{re.escape(machines.FILE)}(, line \d+)?: ", "", message)
    fields = {name: f"{section}:{name}" for section, names in FIELDS.items() for name in names}
    first_word = re.split(r"\W", text)[0]
    return fields.get(first_word, GENERAL) if is_of_the_file else GENERAL, text


def _list(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def _pairs(record: Mapping[str, Any], option: str) -> dict[str, str]:
    return typed_pairs(record[option].replace(";", "\n"), OPTIONS[option][0].lower())


def _duty(machine: Path, record: Mapping[str, Any]) -> Any:
    """Write the duty from the log, and return a card of the replay."""
    problem = problems.get("powertrain").with_values(machine=machine, duty=STAND_IN_DUTY)
    found = duty_from_log(
        machine.parent / record["log"],
        problem,
        hours=number(record["hours"], "h", "The hours of a year") if record["hours"] else None,
        soil=record["soil"] or "firm",
        reference_torque=record["reference torque"] or None,
        load_from=record["load from"] or None,
        pto=_list(record["pto"]),
        where=_pairs(record, "where"),
        columns=_pairs(record, "log columns"),
    )
    export_table(machine.parent / "duty" / "logged.csv", found.duty)
    rows = [list(map(format_value, row)) for row in found.jobs.to_numpy(dtype=object).tolist()]
    replay = table(list(found.jobs), rows, range(1, len(found.jobs.columns)))
    logged, replayed = (format_value(found.jobs[f"{side} litres"].sum(), "L") for side in ("logged", "replayed"))
    hint = f"The log has {logged} in all, and the replay {replayed}."
    return card("The log, and the model's replay of it", notes(found.notices), replay, hint=hint)
