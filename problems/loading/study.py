"""Reading study files: a problem with its settings, and any number of cases."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from drawbar.optimizer import InputError, Limit, Maximize, Minimize, Parameter, Problem
from drawbar.optimizer.definition.definition import routed
from drawbar.optimizer.definition.documents import Document, Form, read_document
from drawbar.optimizer.definition.flags import ILLUSTRATIVE
from drawbar.optimizer.definition.introspection import Origin
from drawbar.optimizer.definition.limits import as_limit, is_side_text
from drawbar.optimizer.definition.overrides import is_nothing, with_dotted_names, with_setting
from drawbar.optimizer.definition.parameters import AnyParameter
from drawbar.optimizer.errors import Setting, at_place, bad_value, blamed, blaming, join_names, unknown
from drawbar.optimizer.evaluation.options import FailurePolicy
from drawbar.optimizer.problem import with_pass_rate
from drawbar.optimizer.solve import SURROGATE_BUDGET
from drawbar.optimizer.storage.files import safe_name
from drawbar.optimizer.tables.files import user_path
from drawbar.optimizer.tables.reader import split_sheet
from drawbar.problems.loading import outside
from drawbar.problems.loading.catalogue import built_in
from drawbar.problems.loading.scripts import from_script, split_script

MACHINE = "machine"
DEFAULT = "default"
"""The remark on a parameter that Drawbar has written into a study, and that its user has not set."""
T = TypeVar("T")
_SENSES: dict[str, Any] = {"min": Minimize, "minimize": Minimize, "max": Maximize, "maximize": Maximize}
_TABLES = {
    "value": ("parameters", "variables"),
    "objective": ("objectives",),
    "limit": ("limits",),
    "baseline": ("baseline",),
    "tolerance": ("tolerances",),
    "uncertainty": ("uncertainty",),
}
"""Where each kind of setting is written."""
_OPTIONS = ("evaluations", "seed", "algorithm", "batch", "start", "until", "time_limit")


class _Settings(Form):
    evaluations: int | None = None
    seed: int | None = None
    algorithm: str | None = None
    batch: int | None = None
    start: str | None = None
    until: str | None = None
    time_limit: float | str | None = None
    timeout: float | str | None = None
    retries: int | None = None
    scratch: bool | None = None
    default_limits: bool | None = None
    parameters: dict[str, Any] | None = None
    variables: dict[str, Any] | None = None
    objectives: dict[str, str] | None = None
    limits: dict[str, Any] | None = None
    baseline: dict[str, Any] | None = None
    tolerances: dict[str, Any] | None = None
    uncertainty: dict[str, Any] | None = None
    calibration: str | None = None
    pass_rate: float | str | None = None


class _Case(_Settings):
    name: str


class _Study(_Settings):
    problem: str | None = None
    name: str | None = None
    program: outside.ProgramForm | None = None
    fmu: outside.FmuForm | None = None
    outputs: dict[str, Any] | None = None
    load_cases: outside.LoadCasesForm | None = None
    case: list[_Case] | None = None


@dataclass(frozen=True)
class Case:
    """One run of a study: the study's settings, with the case's own on top."""

    name: str
    document: Document
    study: _Study
    position: int | None = None

    @property
    def _layers(self) -> list[_Settings]:
        return [self.study] if self.position is None else [self.study, (self.study.case or [])[self.position]]

    def _last(self, key: str) -> Any:
        return next((getattr(layer, key) for layer in self._layers[::-1] if getattr(layer, key) is not None), None)

    def _merged(self, table: str) -> dict[str, Any]:
        return {name: value for layer in self._layers for name, value in (getattr(layer, table) or {}).items()}

    @property
    def options(self) -> dict[str, Any]:
        """The arguments for `solve` that the file gives."""
        given = {key: self._last(key) for key in _OPTIONS if self._last(key) is not None}
        return given | ({"start": self._beside(given["start"])} if "start" in given else {})

    def problem(
        self, overrides: Mapping[str, Any] | None = None, tolerances: Mapping[str, Any] | None = None
    ) -> Problem:
        """The case's problem. Overrides come from the command line, so their paths are not relative to the study."""
        base = self.base()
        try:
            values = _overlaid(self._values(base, overrides or {}) | self._baseline(base), overrides or {})
            problem = base.with_values(**values)
            if calibration := self._last("calibration"):
                problem = calibrated(problem, self._beside(calibration), kept=overrides or {})
            for layer in self._layers:
                problem = problem.with_uncertainty(**_dotted(layer.uncertainty)) if layer.uncertainty else problem
            for given in [*(_dotted(layer.tolerances or {}) for layer in self._layers), tolerances or {}]:
                problem = problem.with_tolerances(**given) if given else problem
            problem = self._limited(problem, overrides or {})
            if (pass_rate := self._last("pass_rate")) is not None:
                problem = with_pass_rate(problem, pass_rate)
            failure_policy = problem.failure_policy.updated(*map(self._last, ("timeout", "retries", "scratch")))
            problem = problem.replaced(failure_policy=failure_policy)
            if objectives := self._last("objectives"):
                problem = problem.with_objectives(*(_objective(name, sense) for name, sense in objectives.items()))
        except InputError as error:
            setting = self._setting_behind(error, base, overrides or {})
            if setting and setting.kind == "value" and setting.name in (overrides or {}):
                raise
            raise InputError(f"{self._place(setting)}: {error}") from None
        problem.evaluations = self.options.get("evaluations", problem.evaluations)
        return problem

    def _beside(self, path: str | Path) -> Path:
        return Path(self.document.source).parent / user_path(str(path).replace("\\", "/"))

    def base(self) -> Problem:
        """The problem that the study names or defines, before its settings."""
        if self.study.problem is None:
            return self._own_problem()
        with at_place(self.document.place("problem")):
            if split_study(self.study.problem):
                return outside_base(self._beside(self.study.problem))
            script = split_script(self.study.problem)
            return from_script(self._beside(script[0]), script[1]) if script else built_in(self.study.problem)

    def _own_problem(self) -> Problem:
        study, document = self.study, self.document

        def located(*keys: str, make: Callable[..., T], given: Sequence[Any] = ()) -> T:
            with at_place(document.place(*keys)):
                return make(*given)

        def each(table: str, make: Callable[..., T], *more: Any) -> list[T]:
            entries = (getattr(study, table) or {}).items()
            return [located(table, name, make=make, given=(name, value, *more)) for name, value in entries]

        key, form = ("program", study.program) if study.program else ("fmu", study.fmu)
        model = located(key, make=outside.model_of, given=(form, document))
        variables, parameters = (
            each("variables", outside.variable_of, document),
            each("parameters", outside.parameter_of),
        )
        objectives, limits = each("objectives", _objective), each("limits", _limits_on)
        outputs = each("outputs", outside.output_of)
        cases = outside.load_cases_of(study.load_cases, document) if study.load_cases else None
        try:
            problem = Problem(
                study.name or Path(document.name).stem,
                model,
                variables,
                parameters=parameters,
                outputs=outputs,
                objectives=objectives,
                constraints=[limit for own in limits for limit in own],
                cases=cases,
                evaluations=study.evaluations or SURROGATE_BUDGET,
            )
            failure_policy = FailurePolicy().updated(study.timeout, study.retries, study.scratch)
        except InputError as error:
            raise InputError(f"{self._place(error.setting)}: {error}") from None
        return problem.replaced(origin=Origin(script=document.source), failure_policy=failure_policy)

    def _baseline(self, base: Problem) -> dict[str, Any]:
        files = [item.name for item in base.definition.parameters if not isinstance(item, Parameter)]
        values = {}
        for name, value in self._merged("baseline").items():
            is_a_path = name in files and isinstance(value, str) and not is_nothing(value)
            values[f"baseline.{name}"] = self._beside(value) if is_a_path else value
        return values

    def _values(self, base: Problem, overrides: Mapping[str, Any]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        variables: dict[str, Any] = {}
        for layer in self._layers if self.study.problem else self._layers[1:]:  # else the study's own declare them
            values = _overlaid(values, with_dotted_names(layer.parameters or {}))
            variables |= layer.variables or {}
        if twice := values.keys() & variables.keys():
            name = min(twice)
            raise bad_value(name, f'"{name}" is under both [parameters] and [variables]. Keep one.')
        for item in base.definition.parameters:
            given = values.get(item.name)
            if not isinstance(item, Parameter) and isinstance(given, str) and not is_nothing(given):
                values[item.name] = self._beside(given)
                # The copy of an illustrative table that Drawbar wrote must not hide the machine's own.
                if (
                    item.name != MACHINE
                    and MACHINE in {*values, *overrides}
                    and self._is_left_as_written(item, values[item.name])
                ):
                    del values[item.name]
            elif isinstance(item, Parameter) and item.name in values and self._is_left_as_written(item, given):
                del values[item.name]
        return values | variables

    def _is_left_as_written(self, default: AnyParameter, given: Any) -> bool:
        """Tell whether a line still holds the default that Drawbar wrote there, with the remark that says so."""
        if any(default.name in (layer.parameters or {}) for layer in self._layers[1:]):
            return False
        first_word = self.document.remark("parameters", default.name).partition(";")[0]
        return first_word in (DEFAULT, ILLUSTRATIVE) and with_setting(default, given).value == default.value

    def _limited(self, problem: Problem, overrides: Mapping[str, Any]) -> Problem:
        """The problem with each layer's limits. One that sets a parameter yields to a later value of that parameter."""
        problem = problem.with_limits(defaults=self._last("default_limits") is not False)
        for depth, layer in enumerate(self._layers, start=1):
            later = {*overrides, *(name for above in self._layers[depth:] for name in above.parameters or ())}
            limits: list[Limit] = []
            for limit in _limits(layer):
                values, left = routed(problem.definition, [limit])
                limits += left if later & values.keys() else [limit]
            problem = problem.with_limits(*limits) if limits else problem
        return problem

    def _setting_behind(self, error: InputError, base: Problem, overrides: Mapping[str, Any]) -> Setting | None:
        """What the error is about, with a file traced to the parameter that names it."""
        if error.setting is None or error.setting.kind != "file":
            return error.setting
        blamed_file = split_sheet(error.setting.name)[0]
        for name, value in (self._values(base, {}) | dict(overrides)).items():
            is_that_file = isinstance(value, str | Path) and split_sheet(value)[0].resolve() == blamed_file
            if is_that_file or name == error.setting.name:  # a table that is written out goes by its parameter
                return Setting("value", name)
        return None

    def _place(self, setting: Setting | None) -> str:
        """The line of the setting: in the case if it is there, and else in the study."""
        if setting is None or setting.kind not in _TABLES:
            return self.document.name
        for layer in reversed(self._layers):
            within = () if layer is self.study else ("case", self.position or 0)
            for table in _TABLES[setting.kind]:
                if setting.name in (getattr(layer, table) or {}):
                    return self.document.place(*within, table, setting.name)
        return self.document.name


def calibrated(problem: Problem, file: str | Path, kept: Mapping[str, Any]) -> Problem:
    """The problem with a calibration's values, but for those that the command line sets."""
    fitted = problem.with_calibration(file)
    again = {name: value for name, value in kept.items() if name.removeprefix("baseline.") in fitted.spec.fitted}
    return fitted.with_values(**again) if again else fitted


def _overlaid(values: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """The names of a file's columns go with that file, when a later one takes its place."""
    return {name: value for name, value in values.items() if name.rpartition(".")[0] not in later} | dict(later)


def _dotted(tolerances: Mapping[str, Any]) -> dict[str, Any]:
    """TOML reads engine.torque, without quotes, as a table within a table."""
    flat: dict[str, Any] = {}
    for name, given in tolerances.items():
        is_table = isinstance(given, dict) and "quantiles" not in given
        flat |= {f"{name}.{column}": item for column, item in given.items()} if is_table else {name: given}
    return flat


def _limits(layer: _Settings) -> list[Limit]:
    return [limit for name, given in (layer.limits or {}).items() for limit in _limits_on(name, given)]


def _limits_on(name: str, given: Any) -> list[Limit]:
    limits = []
    with blaming(Setting("limit", name)):
        for side in given if isinstance(given, list) else [given]:
            if not isinstance(side, str) or not is_side_text(side):
                raise InputError(f'the limit on "{name}" is {side!r}. Write "<= VALUE" or ">= VALUE", in quotes.')
            limits.append(as_limit(f"{name} {side}"))
    return limits


def _objective(name: str, sense: str) -> Any:
    if (word := sense.lower().replace("ise", "ize")) not in _SENSES:
        error = InputError(f'the objective "{name}" is "{sense}". Write "min" or "max".')
        raise blamed(error, Setting("objective", name))
    return _SENSES[word](name)


def split_study(source: str) -> tuple[Path, str] | None:
    """The file and the case in "study.toml:case", or None if the source is not a study file."""
    match = re.fullmatch(r"(.+?\.toml)(?::(.+))?", source, re.IGNORECASE)
    return (Path(match[1]), match[2] or "") if match else None


def is_a_machine(text: str) -> bool:
    """Tell a machine file from a study, which names its problem, its program or its FMU."""
    is_a_study = re.search(
        r"^\s*(problem\s*=|\[*\s*(program|fmu)\b|\[\s*(variables|objectives|limits)\s*\])", text, re.MULTILINE
    )
    return not is_a_study and bool(re.search(r"^\s*\[+\s*(body|link|present|parameters)\s*\]", text, re.MULTILINE))


def read_cases(path: Path, only: str = "") -> Sequence[Case]:
    """A study's cases. One without any has a single case with no name."""
    document = read_document(path)
    if is_a_machine(document.text) and "[present]" in document.text:
        raise InputError(f"{document.name} is a machine file. Name a problem, and add: --set machine={document.name}")
    study = document.parse(_Study)
    _require_one_model(study, document)
    cases = [Case(case.name, document, study, position) for position, case in enumerate(study.case or [])]
    folders = [safe_name(case.name).lower() for case in cases]
    for position, folder in enumerate(folders):
        if folder in folders[:position]:
            place = document.place("case", position, "name")
            raise InputError(f'{place}: the case name "{cases[position].name}" is too like another. Rename it.')
    if only and all(case.name != only for case in cases):
        raise unknown("case", only, (case.name for case in cases), document.name)
    return [case for case in cases if only in ("", case.name)] or [Case("", document, study)]


def _require_one_model(study: _Study, document: Document) -> None:
    given = [key for key in ("problem", "program", "fmu") if getattr(study, key) is not None]
    if not given:
        raise InputError(f'{document.name}: "problem" is missing. Add it, or else a [program] or an [fmu].')
    if len(given) > 1:
        raise InputError(f"{document.place(given[1])}: this study has both {given[0]} and {given[1]}. Keep one.")
    for key in ("name", "outputs", "load_cases") if study.problem else ():
        if getattr(study, key) is not None:
            raise InputError(f"{document.place(key)}: {key} is for a study with a [program] or an [fmu]. Remove it.")


def outside_base(path: Path) -> Problem:
    """The problem that a study defines around a program."""
    document = read_document(path)
    study = document.parse(_Study)
    _require_one_model(study, document)
    if study.problem:
        raise InputError(f"{path.name} has no [program] or [fmu] of its own. Name its problem instead: {study.problem}")
    return Case("", document, study).base()


def one_case(path: Path, name: str) -> Case:
    first, *others = cases = read_cases(path, name)
    if others:
        names = join_names(case.name for case in cases)
        raise InputError(f'{path.name} has several cases: {names}. Name one, as in "{path}:{first.name}".')
    return first
