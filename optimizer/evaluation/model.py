"""Bind a user's function to a problem, run it on a batch of designs, and check what comes back."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from pandas.api.types import infer_dtype

from drawbar.optimizer.arrays import Array, Columns, concat, count, rows
from drawbar.optimizer.definition.definition import MODEL_REPORTS, RAISED, REPEATS, RESERVED
from drawbar.optimizer.definition.introspection import Origin, fault, signature, wanted
from drawbar.optimizer.definition.load_cases import Cases
from drawbar.optimizer.definition.scatter import without_pass_rate
from drawbar.optimizer.definition.spec import Spec
from drawbar.optimizer.definition.variables import Choice, Vector
from drawbar.optimizer.errors import DiskFull, InputError, counted, is_disk_full, join_names, nearest_name
from drawbar.optimizer.evaluation.arguments import Derivation, derivations, guarded, sources
from drawbar.optimizer.evaluation.external.base import Failure, OutsideModel
from drawbar.optimizer.evaluation.load_cases import in_every_case
from drawbar.optimizer.evaluation.options import FailurePolicy, ModelInfo, worker_context
from drawbar.optimizer.units import convert, is_quantity, unit_text


def defined(columns: Mapping[str, Any], size: int) -> Array:
    """Return a mask of the designs that are defined, which are those for which the model gave no `reason`."""
    return np.asarray(columns["reason"] == "") if "reason" in columns else np.ones(size, dtype=bool)


def raised(columns: Mapping[str, Any], size: int) -> Array:
    """Return a mask of the designs for which the model raised an exception."""
    return np.asarray(columns[RAISED] == 1) if RAISED in columns else np.zeros(size, dtype=bool)


def failed(reason: str) -> Columns:
    """Return the outputs of one design for which the model raised, crashed or hung."""
    return {"reason": np.array([reason], dtype=object), RAISED: np.ones(1)}


class Evaluable(Protocol):
    """A model, or a wrapper around one, that maps columns of designs to columns of outputs."""

    @property
    def vectorized(self) -> bool:
        """Whether it takes a whole batch in one call."""

    @property
    def info(self) -> ModelInfo:
        """What an executor must know of the model."""

    @property
    def code(self) -> list[Any]:
        """The objects through which the user's modules can be reached."""

    def __call__(self, designs: Columns, /) -> Columns: ...


@dataclass(frozen=True)
class Model:
    """A user's function with its parameters bound. Calling it never raises for a bad design.

    A column of the designs may stand in for a parameter.
    """

    function: Callable[..., Any]
    constants: Mapping[str, Any]
    taken: frozenset[str]
    """Names that no output may have."""
    expected: tuple[str, ...]
    vectorized: bool
    units: Mapping[str, str]
    info: ModelInfo
    derived: Mapping[str, Derivation]
    not_taken: frozenset[str]
    """Variables that reach the function only through what is derived from them."""
    cases: Cases | None = None
    in_each_case: tuple["Model", ...] = ()
    _constants_seen: dict[str, float] = field(default_factory=dict)

    def __call__(self, designs: Columns) -> Columns:
        with np.errstate(all="ignore"):  # NaN is how a model says that a design has no answer
            if self.cases:
                return in_every_case(self.cases, self.in_each_case, designs, self.expected)
            arguments = self._arguments(designs)
            if self.vectorized:
                return self._call_batch(arguments)
            return concat([self._call_single(design) for design in _one_by_one(arguments)])

    def _arguments(self, designs: Columns) -> Columns:
        taken = {name: values for name, values in designs.items() if name not in self.not_taken}
        return taken | {name: derive(designs) for name, derive in self.derived.items()}

    @property
    def code(self) -> list[Any]:
        """The objects through which the user's modules can be reached."""
        return [self.function, *self.constants.values()]

    def require_outputs(self, returned: Sequence[str]) -> None:
        """Raise if an output that the problem uses is not among those returned."""
        for name in self.expected:
            if name not in returned:
                others = [other for other in returned if other not in RESERVED and other not in self.taken]
                hint = f"It returned: {join_names(others)}." if others else ""
                if nearest := nearest_name(name, others):
                    hint = f'Is it meant to be "{nearest}"?'
                raise InputError(f'The model did not return "{name}", which the problem uses. {hint}'.strip())

    def require_sendable(self, designs: Columns, precision: Mapping[str, float]) -> None:
        """Raise if an outside model would get other values than these designs have."""
        if not isinstance(self.function, OutsideModel):
            return
        try:
            for model in self.in_each_case or [self]:
                for design in _one_by_one(self._arguments(designs)):
                    self.function.require_sendable({**model.constants, **design}, precision)
        except Failure as failure:
            raise InputError(f"{failure}.") from None

    def takes_single(self, designs: Columns) -> bool:
        """Tell whether the function gets through the first of the designs when it is given as plain values."""
        model = self.in_each_case[0] if self.cases else self
        return RAISED not in replace(model, vectorized=False)(rows(designs, slice(1)))

    def _call_single(self, design: Mapping[str, Any]) -> Columns:
        try:
            result = self._call(design)
        except (Exception, SystemExit) as error:
            return _failed(error)
        return self._checked(result, 1)

    def _attempt(self, designs: Columns) -> Any:
        """Call the function on a batch, and return its result or the exception that it raised."""
        try:
            # Copies, so that `diameter /= 1000` in a model cannot alter the record.
            return self._call({name: guarded(values.copy()) for name, values in designs.items()})
        except (Exception, SystemExit) as error:
            return error

    def _call(self, arguments: Mapping[str, Any]) -> Any:
        """Call the function under the timeout. An outside model times itself, leaving out the work on its files."""
        with contextlib.nullcontext() if self.info.is_outside else worker_context.get().timed():
            return self.function(**{**self.constants, **arguments})

    def _call_batch(self, designs: Columns) -> Columns:
        size = count(designs)
        result = self._attempt(designs)
        if not isinstance(result, BaseException):
            outputs = self._checked(result, size)
            if any(name not in outputs for name in self.expected) and defined(outputs, size).any():
                self.require_outputs(list(outputs))
            return outputs
        if size == 1:
            return _failed(result)
        # One bad design must not take its batch with it, so halve the batch until it stands alone.
        outputs = concat([self._call_batch(rows(designs, half)) for half in np.array_split(np.arange(size), 2)])
        if not raised(outputs, size).any() and isinstance(self._attempt(designs), BaseException):
            raise InputError(
                f"The model fails on arrays of designs, at {fault(result)} "
                "Pass vectorized=False to Problem if it takes one design at a time."
            ) from result
        return outputs | {REPEATS: np.nan_to_num(outputs.get(REPEATS, np.zeros(size))) + 1}

    def _checked(self, result: Any, size: int) -> Columns:
        if not hasattr(result, "items"):
            raise InputError(
                f'The model returned {type(result).__name__}. Return a dict of named outputs, such as {{"mass": mass}}.'
            )
        outputs = {}
        for name, values in result.items():
            if not isinstance(name, str) or name in self.taken or (name in RESERVED and name not in MODEL_REPORTS):
                raise InputError(f"The model returned an output named {name!r}, which is taken. Rename the output.")
            outputs[name] = self._column(name, values, size)
        return outputs or {"reason": np.full(size, "the model returned no outputs", dtype=object)}

    def _column(self, name: str, given: Any, size: int) -> Array:
        if is_quantity(given):
            given = self._magnitude(name, given)
        try:
            values = np.ma.filled(given.astype(float), np.nan) if np.ma.isMaskedArray(given) else np.asarray(given)
        except ValueError:
            values = np.empty((0, 0))  # ragged
        if values.shape not in ((), (size,)):
            raise InputError(
                f'The model returned "{name}" with shape {values.shape} for {counted(size, "design")}. '
                "Return one value for each design."
            )
        if values.shape == ():
            if size > 1 and name not in MODEL_REPORTS:
                self._require_constant(name, values)
            values = np.full(size, values)
        if values.dtype.kind == "c":  # the root of a negative number
            values = np.where(values.imag == 0, values.real, np.nan)
        if values.dtype.kind in "UT":
            return values.astype(object)
        if values.dtype == object and infer_dtype(values, skipna=False) == "string":
            return values.copy()
        if name in ("reason", "flags") or (values.dtype == object and any(isinstance(item, str) for item in values)):
            return np.array([_text(name, item) for item in values.tolist()], dtype=object)
        try:
            return values.astype(float)
        except OverflowError:  # one of Python's own whole numbers, beyond any float
            return np.full(size, np.inf)
        except (TypeError, ValueError):
            raise InputError(f'The model returned "{name}" as {values[0]!r}. Return numbers or text.') from None

    def _magnitude(self, name: str, quantity: Any) -> Any:
        try:
            return convert(quantity.magnitude, unit_text(quantity), self.units.get(name, ""))
        except InputError as error:
            message = f'The model returned "{name}" with a unit, and {error}. Declare it in its Output.'
            raise InputError(message) from None

    def _require_constant(self, name: str, value: Array) -> None:
        """Raise if an output that is one number for a whole batch changes, as the model has then mixed its designs."""
        is_number = value.dtype.kind in "if" and np.isfinite(value)
        if is_number and self._constants_seen.setdefault(name, value.item()) != value:
            raise InputError(
                f'The model returned one "{name}" for a whole batch, and another for the next. '
                "Return one for each design: np.max and np.sum need an axis, or use np.maximum."
            )


def _one_by_one(arguments: Columns) -> Iterator[dict[str, Any]]:
    """Yield the arguments of each design as plain Python values, except that a vector stays an array."""
    lists = [values.tolist() if values.ndim == 1 else values.copy() for values in arguments.values()]
    return (dict(zip(arguments, design, strict=True)) for design in zip(*lists, strict=True))


def bound_model(
    function: Callable[..., Any], vectorized: bool, spec: Spec, origin: Origin, failure_policy: FailurePolicy
) -> Model:
    """Return the function as a `Model`, with the problem's parameters and load cases bound.

    Raises InputError if the function's arguments do not suit the problem.
    """
    definition = without_pass_rate(spec.definition)
    variables, cases = spec.declared, spec.cases
    derivable = derivations(spec)
    case_arguments = cases.arguments[0] if cases else {}
    available = {**spec.values, **variables}
    if twice := [name for name in (*derivable, *case_arguments) if name in available]:
        raise InputError(f'"{twice[0]}" names two things that the model could take. Rename one, or its column.')
    available |= {**derivable, **case_arguments}
    expected = [name for name in dict.fromkeys([*definition.units, *definition.judged]) if name not in variables]
    by_case = {cases.column(name, case): name for name in cases.rules for case in cases.names} if cases else {}
    returned = tuple(dict.fromkeys(by_case.get(name, name) for name in expected))
    if is_outside := isinstance(function, OutsideModel):
        function = function.for_problem(definition, _units_of(available, spec), returned)
    names = wanted(function, available, "model")
    derived = {name: derivable[name] for name in names if name in derivable}
    if unused := [name for name in variables if name not in names and name not in sources(derived)]:
        raise InputError(f"The model does not take the variable {join_names(unused)}. Add it to the model's arguments.")
    for name in definition.as_built:
        if name not in spec.values and not (name in definition.units and name in signature(function).parameters):
            raise InputError(
                f'as_built names "{name}". That must be a prepared value, or a declared output that the model also '
                f"takes, as {name}=None, and uses when it is given."
            )
    model = Model(
        function=function,
        constants={name: spec.values[name] for name in names if name in spec.values.keys() - variables.keys()},
        taken=frozenset([*variables, *(parameter.name for parameter in definition.parameters)]),
        expected=returned,
        vectorized=vectorized and not is_outside,
        units=definition.units,
        info=ModelInfo(origin, is_outside, failure_policy),
        derived=derived,
        not_taken=frozenset(variables.keys() - names),
    )
    if cases is None:
        return model
    in_each_case = []
    for arguments in cases.arguments:
        constants = {**model.constants, **{name: arguments[name] for name in names if name in arguments}}
        in_each_case.append(replace(model, constants=constants, _constants_seen={}))
    return replace(model, cases=cases, in_each_case=tuple(in_each_case))


def _units_of(names: Iterable[str], spec: Spec) -> dict[str, str]:
    """Return the unit of each value that a model could take, or empty text where that is not known."""
    definition = spec.definition
    units = definition.units | {item.name: getattr(item, "unit", "") for item in definition.parameters}
    units |= {vector.name: units[vector.elements[0]] for vector in definition.vectors}
    for item in spec.declared.values():
        if isinstance(item, Choice):
            units |= {f"{item.name}_{column}": unit for column, unit in item.column_units.items()}
    units |= spec.cases.units if spec.cases else {}
    return {name: units.get(name, "") for name in names}


def _text(name: str, item: Any) -> str:
    if isinstance(item, str):
        return item
    if item is None or item != item:
        return ""
    raise InputError(f'The model returned "{name}" as {item!r}. Return text, which is empty where nothing applies.')


def _failed(error: BaseException) -> Columns:
    if isinstance(error, DiskFull):
        raise error
    if is_disk_full(error):
        raise DiskFull(f"The disk is full where the model works: {fault(error)}. Make room.") from None
    return failed(str(error) if isinstance(error, Failure) else f"the model failed at {fault(error)}")


class InOrder:
    """A wrapper around a model that marks a design as undefined if one of its ordered vectors is out of order."""

    def __init__(self, model: Evaluable, vectors: Sequence[Vector]) -> None:
        self._model, self._vectors = model, vectors
        self.vectorized, self.info = model.vectorized, model.info

    @property
    def code(self) -> list[Any]:
        """The objects through which the user's modules can be reached."""
        return self._model.code

    def __call__(self, designs: Columns) -> Columns:
        outputs = self._model(designs)
        for vector in self._vectors:
            rises = np.diff([designs[name] for name in vector.rising], axis=0)
            is_wrong = (rises <= 0).any(axis=0)
            if is_wrong.any():
                reasons = outputs.get("reason", np.full(count(designs), "", dtype=object))
                outputs["reason"] = np.where(is_wrong, f"{vector.name} is not {vector.order}", reasons)
        return outputs
