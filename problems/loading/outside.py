"""A problem that a study file defines in full, around an outside program or an FMU."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError

from drawbar.optimizer import Catalogue, Choice, Fmu, InputError, Integer, LoadCases, Output, Parameter, Program, Real
from drawbar.optimizer.definition.documents import Document, Form
from drawbar.optimizer.definition.overrides import narrowed
from drawbar.optimizer.definition.variables import Variable
from drawbar.optimizer.errors import unknown
from drawbar.optimizer.evaluation.external.base import OutsideModel
from drawbar.optimizer.tables.files import user_path
from drawbar.optimizer.units import is_known_spelling, is_unit, number, unit_of

_SEPARATORS = re.compile(r"\.\.|\bby\b|\bor\b|,")


class ProgramForm(Form):
    command: list[str] | str
    inputs: dict[str, str] | None = None
    outputs: str | list[str] | dict[str, dict[str, str]] = "outputs.json"
    stdin: str | None = None
    exit_status: list[int] | int = 0


class FmuForm(Form):
    file: str
    inputs: dict[str, str] | None = None
    outputs: dict[str, str] | None = None
    stop_time: float | str | None = None
    step: float | str | None = None


class LoadCasesForm(Form):
    table: str
    weight: str | None = None


class _VariableForm(Form):
    range: str | None = None
    values: list[Any] | None = None
    catalogue: str | None = None
    key: str | None = None
    unit: str = ""
    integer: bool = False
    log: bool = False
    ordered: bool = False
    count: int | None = None
    order: Literal["rising", "falling"] | None = None
    when: dict[str, Any] | None = None
    about: str = ""


class _OutputForm(Form):
    unit: str = ""
    cases: Literal["max", "min", "mean"] | None = None
    about: str = ""


def model_of(form: ProgramForm | FmuForm, document: Document) -> OutsideModel:
    home = Path(document.source).parent
    if isinstance(form, ProgramForm):
        return Program(
            form.command, form.inputs, form.outputs, stdin=form.stdin, exit_status=form.exit_status, folder=home
        )
    return Fmu(form.file, form.inputs, form.outputs, stop_time=form.stop_time, step=form.step, folder=home)


def load_cases_of(form: LoadCasesForm, document: Document) -> LoadCases:
    return LoadCases(Path(document.source).parent / user_path(form.table), weight=form.weight)


def _filled(form: Any, name: str, given: Mapping[str, Any]) -> Any:
    for key in given:
        if key not in form.model_fields:
            raise unknown("key", key, form.model_fields, name)
    try:
        return form.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{name}: {fault['loc'][0]} = {fault['input']!r} will not do. {fault['msg']}.") from None


def variable_of(name: str, given: Any, document: Document) -> Variable:
    """From "20..80 mm", a list of choices, or a table that says more."""
    if not isinstance(given, dict):
        given = {"values": given} if isinstance(given, list) else {"range": str(given)}
    form: _VariableForm = _filled(_VariableForm, name, given)
    if sum(item is not None for item in (form.range, form.values, form.catalogue)) != 1:
        raise InputError(f'{name} needs one of range, values and catalogue, as in {{ range = "20..80 mm" }}.')
    if form.catalogue is not None:
        table = Path(document.source).parent / user_path(form.catalogue)
        return Catalogue(name, table, key=form.key, ordered=form.ordered, when=form.when, about=form.about)
    if form.values is not None:
        are_numbers = all(type(value) in (int, float) for value in form.values)
        ordered = given.get("ordered", are_numbers)
        return Choice(name, form.values, ordered=ordered, unit=form.unit, when=form.when, about=form.about)
    return _ranged(name, form)


def _ranged(name: str, form: _VariableForm) -> Variable:
    assert form.range is not None
    units = [unit_of(part) for part in _SEPARATORS.split(form.range)]
    if None in units:
        raise InputError(f'{name}: "{form.range}" is not a range. Write, say, "20..80 mm", or a list of words.')
    unit = form.unit or next(filter(None, reversed(units)), "")
    _require_unit(name, unit)
    blank: Any = (Integer if form.integer else Real)(name, 1, 1, unit=unit, about=form.about)
    found = narrowed(blank, form.range)
    if isinstance(found, Choice):
        if form.count:
            raise InputError(f'{name}: a count needs a range, such as "1..5 by 0.5".')
        return Choice(name, found.values, ordered=True, unit=unit, when=form.when, about=form.about)
    if isinstance(found, Integer):
        if form.count or form.log:
            raise InputError(f'{name}: count and log are for real variables. For whole numbers, write "1..9 by 1".')
        return Integer(name, found.low, found.high, unit=unit, when=form.when, about=form.about)
    return Real(
        name,
        found.low,
        found.high,
        unit=unit,
        log=form.log,
        step=found.step,
        step_origin=found.step_origin,
        when=form.when,
        count=form.count,
        order=form.order,
        about=form.about,
    )


def parameter_of(name: str, given: Any) -> Parameter:
    """The unit that is written is the one that the program gets."""
    unit = unit_of(given) if isinstance(given, str) else None
    if unit is None or (unit and " " not in given.strip() and not is_known_spelling(unit)):  # a name such as "42CrMo4"
        return Parameter(name, given)
    _require_unit(name, unit)
    return Parameter(name, number(given, unit, name), unit=unit)


def output_of(name: str, given: Any) -> Output:
    form: _OutputForm = _filled(_OutputForm, name, given if isinstance(given, dict) else {"unit": given})
    _require_unit(name, form.unit)
    return Output(name, unit=form.unit, cases=form.cases, about=form.about)


def _require_unit(name: str, unit: str) -> None:
    if unit and not is_unit(unit):
        raise InputError(f'{name}: "{unit}" is not a unit. Write one such as "mm", or "" for none.')
