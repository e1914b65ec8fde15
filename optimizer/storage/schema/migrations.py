"""Migrate each released format to the next. This happens in memory: opening a run never changes its files."""

from collections.abc import Callable
from typing import Any

import numpy as np

from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.definition.definition import RAISED
from drawbar.optimizer.errors import Weight
from drawbar.optimizer.storage.schema import format1, format2, format3

FORMAT = 3

# Format 1 kept these facts as sentences.
_ENDINGS_OF_1 = {
    "the time limit was reached": "time limit",
    "no untried design is left": "exhausted",
    "it was stopped": "stopped",
    "its process ended": "process ended",
}
_RAISED_IN_1 = "the model failed at "


def _from_1(stored: dict[str, Any]) -> dict[str, Any]:
    old = format1.Manifest.model_validate(stored)
    ending = "budget" if old.status == "finished" else None
    if old.ending:
        ending = _ENDINGS_OF_1.get(old.ending, "error")
    error = old.ending if ending == "error" else ""
    added: dict[str, Any] = {"identity": "", "error": error, "unchecked": [], "usual_budget": 0}
    added |= {"findings": None, "confirmation": None}
    care = {"timeout": None, "retries": 0, "scratch": False}
    added |= {"until_settled": False, "batch": None, "real_units": False, "care": care, "started_from": 0}
    may_be_given = old.settings is None  # format 1 had no option for a baseline
    problem = _problem_from_1(old.problem.model_dump()) | {"baseline_is_given": may_be_given}
    return old.model_dump() | added | {"format": 2, "ending": ending, "problem": problem}


def _problem_from_1(problem: dict[str, Any]) -> dict[str, Any]:
    for table in (item for item in problem["parameters"] if item["kind"] == "table"):
        table["named"] = {}
        table["columns"] = [
            column | {"usual": None, "sweep": False, "blank": False, "label": False} for column in table["columns"]
        ]
        if content := table["value"]:
            content |= {"notices": _notices_from_1(content), "logged": {}, "transposed": False, "label": ""}
    outputs = [output | {"possible": (None, None)} for output in problem["outputs"]]
    added: dict[str, Any] = {"inferred": [], "defaults": [], "narrowed": []}
    added |= {"tolerances": [], "as_built": [], "is_robust": False}
    added |= {"conditional": [], "vectors": [], "catalogues": {}}
    added["variables"] = [item | {"step": None} if item["kind"] == "real" else item for item in problem["variables"]]
    return problem | added | {"outputs": outputs, "notices": _notices_from_1(problem)}


def _notices_from_1(owner: dict[str, Any]) -> list[dict[str, Any]]:
    return [{"text": text, "weight": Weight.MAY_CHANGE.value, "concerns": {}} for text in owner["notices"]]


def _from_2(stored: dict[str, Any]) -> dict[str, Any]:
    manifest = format2.Manifest.model_validate(stored).model_dump()
    manifest["problem"] |= {"label": "", "present_parameters": [], "present_variables": {}, "present_units": {}}
    manifest["problem"]["yardstick"] = _yardstick_of_2(manifest["problem"], manifest["origin"]["built_in"])
    for parameter in manifest["problem"]["parameters"]:
        for column in parameter.get("columns", ()):
            del column["sweep"]  # it said how the file was to be read, and the table is stored as it was read
    manifest["care"]["scratch"] = manifest["care"]["scratch"] or None  # false stood for the default
    if manifest["origin"]["built_in"]:
        _rename_tyre_law(manifest)
    if manifest["ending"] == "front settled":  # by the evidence of one search alone
        manifest["ending"] = "stagnant"
    return manifest | {"format": 3}


def _yardstick_of_2(problem: dict[str, Any], is_built_in: bool) -> str:
    """Return what gains were counted against. That was always a design of the run's own kind."""
    parameters = {item["name"]: item for item in problem["parameters"]}
    if not problem["baseline"]:
        return ""
    if not is_built_in:
        return "the baseline"
    if problem["baseline_is_given"]:
        kind = parameters.get("transmission", {}).get("value", "powershift")
        return "the baseline" if kind == "powershift" else f"the baseline with a {kind}"
    data = [item for item in parameters.values() if item["kind"] != "value" or item["name"] == "tractor_mass"]
    has_own_data = any(item["value"] is not None and not item["illustrative"] for item in data)
    return "" if has_own_data else "the illustrative baseline"


def _rename_tyre_law(manifest: dict[str, Any]) -> None:
    """Rename the tyre law "brixius", which formats 1 and 2 allow, to "bias"."""
    for parameter in manifest["problem"]["parameters"]:
        if parameter["name"] == "law" and parameter["value"] == "brixius":
            parameter["value"] = "bias"
    if manifest["settings"]:
        manifest["settings"] = ["law=bias" if word == "law=brixius" else word for word in manifest["settings"]]


_STEPS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {1: _from_1, 2: _from_2}
"""The migrations, keyed by the format that each starts from."""


def upgraded(stored: dict[str, Any]) -> format3.Manifest:
    """Migrate the content of a run.json of any released format to the current one, and validate it."""
    while stored["format"] in _STEPS:
        stored = _STEPS[stored["format"]](stored)
    return format3.Manifest.model_validate(stored)


def upgraded_part(columns: Columns) -> Columns:
    """Migrate the columns of a Parquet part from format 1 to the current format."""
    reasons = columns["reason"].tolist() if "reason" in columns else []
    failures = {reason for reason in set(reasons) if reason.startswith(_RAISED_IN_1)}
    if not failures:
        return columns
    return columns | {RAISED: np.array([reason in failures for reason in reasons], dtype=float)}
