"""The model away from its nominal values: builds under tolerances, and sweeps of a parameter.

A build is a design's frozen hardware, with each tolerance at some point of its range.
"""

from collections.abc import Mapping, MutableMapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from cachetools import LRUCache

from drawbar.optimizer.arrays import Array, Columns, concat, count, rows
from drawbar.optimizer.definition.definition import RAISED, RESERVED, Definition
from drawbar.optimizer.definition.introspection import wanted
from drawbar.optimizer.definition.overrides import with_setting
from drawbar.optimizer.definition.parameters import AnyParameter, Parameter, TableParameter
from drawbar.optimizer.definition.parsing import read_ends
from drawbar.optimizer.definition.scatter import unit_of_varied, varying_names, without_pass_rate
from drawbar.optimizer.definition.spec import Spec
from drawbar.optimizer.definition.tolerances import SIGMAS, Tolerance, correlated
from drawbar.optimizer.definition.variables import possible_ends
from drawbar.optimizer.errors import InputError, unknown
from drawbar.optimizer.evaluation.design_table import design_table
from drawbar.optimizer.evaluation.model import Model, bound_model, defined
from drawbar.optimizer.units import number

_LARGEST_CALL = 4096  # builds; more take memory and gain no speed
_SETTINGS_KEPT = 1024
_TRIAL_BUILDS = 5  # builds that show whether a model can take a parameter as an array

_POINTS = 21
_SPAN = 0.3  # of a parameter's value, to each side


class Outcome(NamedTuple):
    """The margins of some builds to each limit, and which of the builds have a result."""

    margins: Array
    """Builds × limits."""
    is_defined: Array

    @classmethod
    def of(cls, definition: Definition, columns: Mapping[str, Any]) -> "Outcome":
        """Compute the outcome from columns of variables and outputs."""
        size = len(columns[definition.variable_names[0]])
        known = {name: np.full(size, np.nan) for name in definition.judged} | dict(columns)
        margins = np.array([definition.margin(bound, known) for bound in definition.bounds]).reshape(-1, size).T
        objectives = [known[name] for name in definition.objective_names]
        has_objectives = np.isfinite([np.zeros(size), *objectives]).all(axis=0)
        return cls(margins, defined(columns, size) & has_objectives & ~np.isnan(margins).any(axis=1))

    @classmethod
    def read(cls, columns: Columns) -> "Outcome":
        """Read the outcome from the columns that a `PerturbedModel` returns."""
        if "(defined)" not in columns:
            raise InputError(f"For every build, {columns['reason'][0]}.")
        margins = [values for name, values in columns.items() if name.startswith("(margin ")]
        return cls(np.array(margins).reshape(-1, count(columns)).T, columns["(defined)"] == 1)

    @property
    def columns(self) -> Columns:
        """The outcome as columns, which `read` takes back."""
        margins = {f"(margin {place})": values for place, values in enumerate(self.margins.T)}
        return margins | {"(defined)": self.is_defined.astype(float)}

    @property
    def passes(self) -> Array:
        """Which builds are defined and meet every limit."""
        return np.asarray(self.is_defined & (self.margins >= 0).all(axis=1))


def with_scores(hardware: Columns, scores: Array) -> Columns:
    """Return the builds to evaluate: each design's hardware, with a standard normal score for each tolerance."""
    return hardware | {f"(score {place})": values for place, values in enumerate(scores.T)}


def reference_column(name: str) -> str:
    """Return the name of the column with one output of the reference that gains are counted against."""
    return f"(reference {name})"


def varied(parameter: AnyParameter, column: str, tolerance: Tolerance, score: float) -> AnyParameter:
    """Return the parameter, or one `column` of its table, moved by a tolerance at a standard normal `score`."""
    if isinstance(parameter, Parameter):
        value = tolerance.applied(np.array(parameter.value), score)
        return replace(parameter, value=_clipped(parameter, value).tolist())
    assert isinstance(parameter, TableParameter)
    table = parameter.value
    group = next(item.group for item in parameter.columns if item.name == column)
    changed = {column: tolerance.applied(table[column], score)}
    factor = np.divide(changed[column], table[column], out=np.ones(len(table)), where=table[column] != 0)
    for twin in parameter.columns:  # an engine's power goes with its torque
        if group and twin.group == group and twin.name in table and not twin.text:
            changed.setdefault(twin.name, table[twin.name] * factor)
    return replace(parameter, value=replace(table, columns=table.columns | changed))


def _clipped(parameter: Parameter, values: Array) -> Array:
    """Clip values to the parameter's range, so that an efficiency, say, cannot scatter above 1."""
    low = -np.inf if parameter.min is None else parameter.min
    high = np.inf if parameter.max is None else parameter.max
    return np.asarray(np.clip(values, low, high))


def _split_name(name: str, parameters: Mapping[str, AnyParameter]) -> tuple[str, str]:
    """Split "table.column" into the parameter's name and the column's, which is empty for a whole parameter."""
    owner, _, column = name.partition(".")
    return (name, "") if name in parameters else (owner, column)


class _Setting(NamedTuple):
    """The problem as prepared for one draw of the slow tolerances, or the reason why it refuses that draw."""

    model: Model | None
    definition: Definition
    refusal: str = ""


class PerturbedModel:
    """A model that evaluates builds, and returns their margins. It can be sent to workers as any model can.

    A tolerance on a variable, on a value as built, or on a parameter that only the model takes, is one more array. Any
    other needs the problem prepared again for each of its values, which is slow. `is_slow` marks those.

    Args:
        spec: The problem.
        model: Its nominal model.
        with_outputs: Whether to return the model's outputs beside the margins.
    """

    def __init__(self, spec: Spec, model: Model, with_outputs: bool = False) -> None:
        self.definition = definition = without_pass_rate(spec.definition)
        self.tolerances = definition.tolerances
        self.vectorized, self.info = model.vectorized, model.info
        self._model, self.spec, self._with_outputs = model, spec, with_outputs
        self._parameters = {item.name: item for item in spec.parameters}
        self._built = [name for name in definition.as_built if name not in spec.values]
        held = {name: spec.values[name] for name in definition.as_built if name in spec.values}
        as_read = spec.with_tolerances({item.name: item for item in self.tolerances}, defaults=False)
        self._as_built = replace(as_read, held=held, earlier_calls=spec.prepare_calls, is_present=True)
        self.is_slow = np.array([not self._is_an_array(item.name) for item in self.tolerances], dtype=bool)
        self._has_tried_arrays = False
        self._settings: MutableMapping[tuple[float, ...], _Setting] = LRUCache(_SETTINGS_KEPT)

    @property
    def code(self) -> list[Any]:
        """The objects through which the user's modules can be reached."""
        return [*self._model.code, *self.spec.functions]

    def hardware(self, designs: Mapping[str, Any]) -> Columns:
        """Return the variables and the values as built, from designs with their nominal outputs."""
        return {name: np.asarray(designs[name]) for name in [*self.definition.variable_names, *self._built]}

    def __call__(self, builds: Columns) -> Columns:
        if not self._has_tried_arrays:
            self._try_arrays(builds)
        return self._evaluated(builds, self.is_slow)

    def _is_an_array(self, name: str) -> bool:
        """Tell whether a tolerance can reach the model as an array, without preparing the problem again."""
        if name in self.definition.variable_names or name in self._built:
            return True
        values, constraints = self.spec.values, self.spec.parts["constraints"]
        is_prepared = any(name in arguments for arguments, _ in self.spec.prepare_calls)
        sets_a_limit = callable(constraints) and name in wanted(constraints, values, "constraints function")
        return isinstance(values.get(name), int | float) and not is_prepared and not sets_a_limit

    def _try_arrays(self, builds: Columns) -> None:
        """Mark the parameters as slow if the model, written for one value of each, fails on arrays or mixes them up."""
        is_own = np.array([item.name in self.spec.values for item in self.tolerances], dtype=bool)
        self._has_tried_arrays = True
        if not self.vectorized or not (is_own & ~self.is_slow).any():
            return
        some = rows(builds, np.linspace(0, count(builds) - 1, _TRIAL_BUILDS).astype(int))
        scores = np.outer(np.linspace(-1, 1, _TRIAL_BUILDS), ~self.is_slow)
        some = with_scores(self.hardware(some), scores)
        singly = self._evaluated(some, is_own | self.is_slow, with_outputs=True)
        try:
            together = self._evaluated(some, self.is_slow, with_outputs=True)
        except InputError:
            together = {}
        numbers = [name for name, values in singly.items() if values.dtype.kind == "f"]
        if not all(name in together and np.allclose(singly[name], together[name], equal_nan=True) for name in numbers):
            self.is_slow = is_own | self.is_slow

    def _evaluated(self, builds: Columns, is_slow: Array, with_outputs: bool = False) -> Columns:
        """Evaluate builds, in groups that share the scores of the slow tolerances."""
        columns = [builds[f"(score {place})"] for place in range(len(self.tolerances))]
        scores = correlated(np.array(columns).reshape(-1, count(builds)).T, self.tolerances, is_slow)
        inputs = self.hardware(builds)
        for tolerance, score, is_set_apart in zip(self.tolerances, scores.T, is_slow, strict=True):
            if not is_set_apart:
                inputs[tolerance.name] = self._array(tolerance, inputs, score)
        if not is_slow.any():
            return self._outcome_columns(_Setting(self._model, self.definition), inputs, with_outputs)
        distinct, group = np.unique(np.where(is_slow, scores, np.inf), axis=0, return_inverse=True)
        order = np.argsort(group.ravel(), kind="stable")
        members = np.split(order, np.cumsum(np.bincount(group.ravel()))[:-1])
        parts = [
            self._outcome_columns(self._setting(tuple(own)), rows(inputs, ids), with_outputs)
            for own, ids in zip(distinct.tolist(), members, strict=True)
        ]
        return rows(concat(parts), np.argsort(order))

    def _array(self, tolerance: Tolerance, hardware: Columns, score: Array) -> Array:
        """Return a toleranced quantity's value in each build, clipped to what is possible."""
        if tolerance.name in hardware:
            values = tolerance.applied(hardware[tolerance.name], score)
            variable = self.spec.declared.get(tolerance.name)
            return np.clip(values, *possible_ends(variable)) if variable else values
        values = tolerance.applied(self.spec.values[tolerance.name], score)
        parameter = self._parameters.get(tolerance.name)
        return _clipped(parameter, values) if isinstance(parameter, Parameter) else values

    def _setting(self, scores: tuple[float, ...]) -> _Setting:
        """Return the problem prepared for these scores, from a cache. An infinite score leaves its tolerance alone."""
        if scores not in self._settings:
            parameters, held = dict(self._parameters), dict(self._as_built.held)
            for tolerance, score in zip(self.tolerances, scores, strict=True):
                name, column = _split_name(tolerance.name, parameters)
                if np.isfinite(score) and name in held:
                    held[name] = tolerance.applied(held[name], score)[()]
                elif np.isfinite(score):
                    parameters[name] = varied(parameters[name], column, tolerance, score)
            try:
                self._settings[scores] = _Setting(*self.under(list(parameters.values()), held))
            except InputError as error:
                self._settings[scores] = _Setting(None, self.definition, str(error))
        return self._settings[scores]

    def under(
        self, parameters: Sequence[AnyParameter], held: Mapping[str, Any] | None = None
    ) -> tuple[Model, Definition]:
        """Return the model and the definition with other parameters, and with the prepared values held as built."""
        spec = replace(self._as_built, parameters=tuple(parameters), held=held or self._as_built.held)
        moved = {(bound.name, bound.side): bound for bound in spec.definition.bounds}
        bounds = tuple(moved.get((bound.name, bound.side), bound) for bound in self.definition.bounds)
        if spec.definition.variable_names != self.definition.variable_names:
            raise InputError("That changes the problem's variables, so it is another machine.")
        definition = replace(
            self.definition, bounds=bounds, parameters=spec.definition.parameters, references=spec.definition.references
        )
        model = bound_model(self._model.function, self.vectorized, spec, self.info.origin, self.info.failure_policy)
        return model, definition

    def _outcome_columns(self, setting: _Setting, inputs: Columns, with_outputs: bool) -> Columns:
        """Call a setting's model on the inputs, and return the columns of their outcome."""
        parts = []
        not_taken = self._parameters.keys() - self._model.constants
        for start in range(0, count(inputs), _LARGEST_CALL):
            some = rows(inputs, slice(start, start + _LARGEST_CALL))
            if setting.model:
                found = setting.model({name: values for name, values in some.items() if name not in not_taken})
            else:
                found = {"reason": np.full(count(some), setting.refusal, dtype=object)}
            found |= self.hardware(some)
            kept = {name: values for name, values in found.items() if name not in RESERVED or name == "reason"}
            failures = {RAISED: found[RAISED]} if RAISED in found else {}  # so that they can be tried again
            reference = setting.definition.references.get(self.definition.baseline_reference, {})
            kept |= {reference_column(name): np.full(count(some), value) for name, value in reference.items()}
            outputs = kept if with_outputs or self._with_outputs else {}
            parts.append(Outcome.of(setting.definition, found).columns | failures | outputs)
        return concat(parts)


def as_built_under(perturbed: PerturbedModel, parameters: Sequence[AnyParameter], hardware: Columns) -> pd.DataFrame:
    """Return the table of results of designs whose hardware is frozen, under other parameters."""
    model, definition = perturbed.under(parameters)
    return design_table(definition, model(hardware) | hardware)


def sweepable(definition: Definition) -> list[str]:
    """Return the names of the parameters and table columns that can be swept."""
    return [name for name in varying_names(definition) if name not in (*definition.units, *definition.as_built)]


def swept(perturbed: PerturbedModel, name: str, values: Any, nominal: pd.DataFrame) -> pd.DataFrame:
    """Evaluate one design, as built, over values of a parameter.

    Args:
        perturbed: The model.
        name: A parameter, or a table's column as "table.column".
        values: The values, a range as "low..high", or None for every choice or else 30 % to each side. For a table's
            column or a list they are factors.
        nominal: The design with its nominal outputs, as a table of one row.

    Returns:
        A row for each value.
    """
    parameters = {item.name: item for item in perturbed.definition.parameters}
    owner, column = _split_name(name, parameters)
    if owner not in parameters:
        known = [*perturbed.definition.variable_names, *sweepable(perturbed.definition)]
        raise unknown("variable or parameter", name, known)
    if len(nominal) != 1:
        raise InputError(f"A sweep of {name} is of one design. Give each variable one value.")
    parameter = parameters[owner]
    hardware = perturbed.hardware(nominal)
    is_factor = not isinstance(parameter, Parameter) or isinstance(parameter.value, tuple)
    if isinstance(parameter, Parameter) and parameter.choices:
        values = parameter.choices if values is None else values
    else:
        unit = unit_of_varied(perturbed.definition, name)  # raises if it cannot vary, even by a factor
        quantity = Parameter(name, 1.0, min=0) if is_factor else parameter
        values = _sweep_values(name, values, quantity, "" if is_factor else unit)

    if not len(values):
        raise InputError(f"The sweep of {name} has no values. List at least one.")

    results = []
    for value in values:
        if is_factor:
            whole_range = Tolerance(name, "normal", -1, 1, is_relative=True)
            changed = varied(parameter, column, whole_range, SIGMAS * (value - 1))
        else:
            changed = with_setting(parameter, value)
        try:
            row = as_built_under(perturbed, list((parameters | {owner: changed}).values()), hardware)
        except InputError as error:
            row = design_table(perturbed.definition, hardware | {"reason": np.array([str(error)], dtype=object)})
        results.append(row.assign(**{name: value}))
    table = pd.concat(results, ignore_index=True).rename_axis("design")
    return table[[name, *table.columns.drop(name)]]


def _sweep_values(name: str, given: Any, parameter: Any, unit: str) -> list[float]:
    """Return the numbers to sweep: those given, those in a given range, or else some around the present value."""
    if isinstance(given, str) and ".." in given:
        low, high = read_ends(given, unit, name)
        return list(np.linspace(low, high, _POINTS).tolist())
    if given is not None:
        return [number(item, unit, name) for item in np.atleast_1d(np.array(given, dtype=object)).tolist()]
    if not parameter.value:
        raise InputError(f'{name} is 0, which gives no range to sweep. Give one, as in {name}="0..10".')
    around = parameter.value * (1 + _SPAN * np.linspace(-1, 1, _POINTS).round(12))
    return list(np.unique(_clipped(parameter, around)).tolist())
