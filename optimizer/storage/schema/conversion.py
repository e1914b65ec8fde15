"""Convert between the live classes and the current schema. A renamed field is bridged here, and nowhere else."""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.documents import Document
from drawbar.optimizer.definition.introspection import Origin
from drawbar.optimizer.definition.limits import Bound
from drawbar.optimizer.definition.objectives import AtEqual, Maximize, Minimize, Output
from drawbar.optimizer.definition.parameters import AnyParameter, FileParameter, Parameter, TableParameter
from drawbar.optimizer.definition.tolerances import Tolerance
from drawbar.optimizer.definition.variables import NOT_STORED, Choice, Integer, Real, Vector
from drawbar.optimizer.errors import Findings, Inferred, InputError, Notice, Weight, as_notice
from drawbar.optimizer.evaluation.options import FailurePolicy
from drawbar.optimizer.pareto import Agreement
from drawbar.optimizer.storage.manifest import Confirmation, Ending, Manifest
from drawbar.optimizer.storage.schema import format3
from drawbar.optimizer.storage.schema.migrations import FORMAT, upgraded
from drawbar.optimizer.tables.table import Column, Table

_VARIABLES: dict[str, Any] = {"real": Real, "integer": Integer, "choice": Choice}
_OBJECTIVES: dict[str, Any] = {"minimize": Minimize, "maximize": Maximize}


def to_text(manifest: Manifest) -> str:
    """Return the content of run.json. The schema decides what is written, and refuses what it could not read back."""
    content = _plain(manifest) | {"format": FORMAT}
    content["care"] = content.pop("failure_policy")
    try:
        stored = format3.Manifest.model_validate(content)
    except ValidationError as error:
        cause = _first_fault(error)
        raise InputError(f"The problem cannot be stored ({cause}). Define it with plain numbers and text.") from None
    return json.dumps(stored.model_dump(), indent=1, ensure_ascii=False)


def from_text(text: str, place: str) -> Manifest:
    """Parse a run.json of any released format. `place` names the file in error messages."""
    try:
        stored = json.loads(text)
        if not stored["format"] > FORMAT:
            return _manifest(upgraded(stored).model_dump())
    except ValidationError as error:
        cause = _first_fault(error)
    except KeyError as error:
        cause = f"{error} is missing"
    except (ValueError, TypeError, RecursionError) as error:
        cause = str(error)
    else:
        raise InputError(f"{place} has format {stored['format']}, from a newer Drawbar. Upgrade to open it.")
    raise InputError(f"{place} is damaged ({cause}). Restore it from a copy, or repeat the run.")


def _first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    key = ".".join(map(str, fault["loc"]))
    return f"'{key}' is missing" if fault["type"] == "missing" else f"{key}: {fault['msg']}"


def _plain(value: Any) -> Any:
    if isinstance(value, Ending):
        return value.value
    if isinstance(value, np.ndarray):
        return [None if item != item else item for item in value.tolist()]
    if isinstance(value, np.generic):
        return value.tolist()
    if is_dataclass(value):
        stored = {item.name: _plain(getattr(value, item.name)) for item in fields(value) if item.metadata != NOT_STORED}
        if isinstance(value, Definition | Table):
            stored["notices"] = [_stored_notice(as_notice(text)) for text in value.notices]
        if isinstance(value, Document | Table):
            stored["source"] = value.name
        return stored
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value


def _stored_notice(notice: Notice) -> dict[str, Any]:
    return {"text": str(notice), "weight": notice.weight.value, "concerns": _plain(notice.concerns)}


def _notices(stored: list[dict[str, Any]]) -> tuple[str, ...]:
    return tuple(Notice(item["text"], Weight(item["weight"]), item["concerns"]) for item in stored)


def _manifest(stored: dict[str, Any]) -> Manifest:
    del stored["format"]
    stored["problem"] = _definition(stored["problem"])
    stored["origin"] = Origin(**stored["origin"])
    stored["failure_policy"] = FailurePolicy(**stored.pop("care"))
    stored["ending"] = Ending(stored["ending"]) if stored["ending"] else None
    stored["findings"] = Findings(**stored["findings"]) if stored["findings"] else None
    stored["confirmation"] = Confirmation(**stored["confirmation"]) if stored["confirmation"] else None
    stored["agreement"] = Agreement(**stored["agreement"]) if stored["agreement"] else None
    return Manifest(**stored)


def _definition(stored: dict[str, Any]) -> Definition:
    return Definition(
        name=stored["name"],
        about=stored["about"],
        variables=tuple(map(_variable, stored["variables"])),
        parameters=tuple(_parameter(item) for item in stored["parameters"]),
        outputs=tuple(Output(**item) for item in stored["outputs"]),
        objectives=tuple(_OBJECTIVES[item["kind"]](**item) for item in stored["objectives"]),
        bounds=tuple(Bound(**item) for item in stored["bounds"]),
        own_bounds=tuple(Bound(**item) for item in stored["own_bounds"]),
        baseline=stored["baseline"],
        unused=tuple(stored["unused"]),
        idle=stored["idle"],
        references=stored["references"],
        notices=_notices(stored["notices"]),
        inferred=tuple(Inferred(**item) for item in stored["inferred"]),
        defaults=tuple(stored["defaults"]),
        narrowed=tuple(stored["narrowed"]),
        baseline_is_given=stored["baseline_is_given"],
        tolerances=tuple(map(tolerance_of, stored["tolerances"])),
        as_built=tuple(stored["as_built"]),
        is_robust=stored["is_robust"],
        conditional=tuple(stored["conditional"]),
        vectors=tuple(Vector(**item) for item in stored["vectors"]),
        catalogues=stored["catalogues"],
        label=stored["label"],
        yardstick=stored["yardstick"],
        present_parameters=tuple(map(_parameter, stored["present_parameters"])),
        present_variables=stored["present_variables"],
        present_units=stored["present_units"],
        stand_ins=tuple(stored["stand_ins"]),
        uncertainties=tuple(map(tolerance_of, stored["uncertainties"])),
        at_equal=AtEqual(**stored["at_equal"]) if stored["at_equal"] else None,
    )


def with_criteria(definition: Definition, choice: format3.Choice) -> Definition:
    """Return the definition under the limits and objectives of a stored choice."""
    if choice.bounds is not None:
        definition = replace(definition, bounds=tuple(Bound(**item.model_dump()) for item in choice.bounds))
    if choice.objectives is not None:
        objectives = tuple(_OBJECTIVES[item.kind](**item.model_dump()) for item in choice.objectives)
        definition = replace(definition, objectives=objectives)
    return definition


def _variable(stored: dict[str, Any]) -> Any:
    if stored["kind"] == "real":
        stored["step_origin"] = stored["low"]
    return _VARIABLES[stored["kind"]](**stored)


def tolerance_of(stored: dict[str, Any]) -> Tolerance:
    """Return the `Tolerance` for a stored record."""
    stored["quantiles"] = tuple(stored["quantiles"])
    stored["correlations"] = tuple(map(tuple, stored["correlations"]))
    return Tolerance(**stored)


def _parameter(stored: dict[str, Any]) -> AnyParameter:
    if stored["kind"] == "value":
        return Parameter(**stored)
    content = stored.pop("value")
    if stored["kind"] == "file":
        return FileParameter(value=Document(**content) if content else None, **stored)
    stored["columns"] = [Column(**column) for column in stored["columns"]]
    units = {column.name: column.unit for column in stored["columns"] if content and column.name in content["columns"]}
    return TableParameter(value=_table(content | {"units": units}) if content else None, **stored)


def _table(stored: dict[str, Any]) -> Table:
    stored["columns"] = {
        name: np.array(values, dtype=float if None in values else None) for name, values in stored["columns"].items()
    }
    if any(len(values) != len(stored["lines"]) for values in stored["columns"].values()):
        raise ValueError(f"the columns of {stored['source']} differ in length")
    stored["logged"] = {name: np.array(values) for name, values in stored["logged"].items()}
    stored["notices"] = _notices(stored["notices"])
    return Table(**stored)
