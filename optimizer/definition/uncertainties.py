"""Uncertainties, which are unknown values that the present machine and a design share, and fitted values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import tomlkit
from pydantic import Field

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.documents import Document, Form
from drawbar.optimizer.definition.overrides import is_nothing
from drawbar.optimizer.definition.scatter import unit_of_varied, varying_names
from drawbar.optimizer.definition.tolerances import Tolerance, correlation_matrix, read_tolerance
from drawbar.optimizer.errors import InputError, Setting, blaming

_INTRODUCTION = """\
# Values that were fitted to tests. An uncertainty is three standard errors.
# Use them with --calibration, or as calibration = "FILE" in a study or a machine file.

"""


@dataclass(frozen=True)
class FittedValue:
    """A parameter's value as a calibration gives it."""

    value: Any
    uncertainty: str
    basis: str
    """What it was fitted to, and how well."""
    doubt: str = ""


class _FittedForm(Form):
    value: float | str
    uncertainty: str
    basis: str = ""
    doubt: str = ""


class _CalibrationForm(Form):
    fitted: dict[str, _FittedForm] = Field(default_factory=dict)


def read_calibration(document: Document) -> dict[str, FittedValue]:
    """Return the fitted values of a calibration file, by name."""
    if "[fitted" not in document.text:
        raise InputError(f"{document.name} is not a calibration. Make one with: drawbar calibrate --out FILE.toml")
    return {name: FittedValue(**dict(item)) for name, item in document.parse(_CalibrationForm).fitted.items()}


def calibration_text(fitted: Mapping[str, FittedValue]) -> str:
    """Return the content of a calibration file."""
    tables = {name: {key: value for key, value in vars(item).items() if value != ""} for name, item in fitted.items()}
    return _INTRODUCTION + tomlkit.dumps({"fitted": tables})


def uncertain_names(definition: Definition) -> list[str]:
    """Return the names of all that can be uncertain: the parameters, their tables' columns, and prepared values."""
    return [name for name in varying_names(definition) if name not in definition.units]


def resolved_uncertainties(
    machines: Sequence[Definition],
    own: Mapping[str, Any],
    fitted: Mapping[str, Any],
    given: Mapping[str, Any],
    illustrative: bool,
) -> tuple[Tolerance, ...]:
    """Read the problem's own uncertainties, overridden by the fitted ones and then by those that the user has given.

    Args:
        machines: The definitions of the designs and of the present machine. One of them must use each given name.
        own: Those that the problem declares. They are passed over where no machine uses them.
        fitted: Those of a calibration, which are passed over likewise.
        given: The user's.
        illustrative: Whether to mark the problem's own.
    """
    users = {name: machine for machine in machines[::-1] for name in uncertain_names(machine)}
    typed = {name for name, setting in given.items() if not isinstance(setting, Tolerance)}  # and not a stored run's
    found = {}
    for name, setting in {**own, **fitted, **given}.items():
        if name not in users and name not in typed:
            continue
        with blaming(Setting("uncertainty", name)):
            if name in machines[0].units:
                raise InputError(
                    f'"{name}" differs between designs, so it is no uncertainty. Give it a tolerance instead.'
                )
            unit = unit_of_varied(users.get(name, machines[0]), name, "the uncertainties")
            if not is_nothing(setting):
                item = read_tolerance(name, setting, unit, "uncertainty")
                found[name] = (
                    replace(item, illustrative=True) if illustrative and name not in {*fitted, *given} else item
                )
    for name in found.keys() - typed:
        replaced = () if name in given else given  # a fit says nothing of how a value goes with these
        kept = [pair for pair in found[name].correlations if pair[0] in found and pair[0] not in replaced]
        found[name] = replace(found[name], correlations=tuple(kept))
    correlation_matrix(list(found.values()))
    return tuple(found.values())
