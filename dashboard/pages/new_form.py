"""The defaults of the form for a new run, and the reading of its entries into a problem and search options."""

from dataclasses import dataclass, replace
from typing import Any

from drawbar.dashboard.components.words import declared
from drawbar.dashboard.machines import Machines, self_contained
from drawbar.dashboard.pages.forms import GENERAL, Form, typed_count
from drawbar.dashboard.pages.table_fields import named_columns
from drawbar.dashboard.review import Review, is_text
from drawbar.dashboard.run_cache import RunCache
from drawbar.dashboard.view import View
from drawbar.optimizer import Choice, FileParameter, InputError, Parameter, Problem, Real, TableParameter
from drawbar.optimizer.algorithms.selection import ALGORITHMS, algorithm_name
from drawbar.optimizer.definition.definition import PASS_RATE, Definition
from drawbar.optimizer.definition.documents import read_document
from drawbar.optimizer.definition.limits import LIFTED, limit_text
from drawbar.optimizer.definition.overrides import choices_text, is_nothing, one_value, with_setting, with_settings
from drawbar.optimizer.definition.parameters import AnyParameter
from drawbar.optimizer.definition.parsing import split_setting
from drawbar.optimizer.definition.scatter import varying_names
from drawbar.optimizer.definition.variables import Variable
from drawbar.optimizer.problem import with_pass_rate
from drawbar.optimizer.running.command_line import variable_setting
from drawbar.optimizer.units import number

_DIGITS = 5
_COUNTS = {"evaluations": 1, "seed": 0, "workers": 1, "batch": 1, "retries": 0}  # with the least of each


def typed(parameter: Parameter) -> str:
    """Return a parameter's value as it would be typed."""
    value = parameter.value
    if isinstance(value, bool):
        return str(value).lower()
    if value is None:
        return ""
    items = value if isinstance(value, tuple) else (value,)
    shown = (str(float(f"{item:.8g}")).removesuffix(".0") if isinstance(item, float) else str(item) for item in items)
    return ", ".join(shown)


def plain_parameters(problem: Problem) -> list[Parameter]:
    """Return the parameters that are typed, which are all but the tables, the files and those with presets."""
    return [item for item in problem.definition.parameters if isinstance(item, Parameter) and not item.presets]


def file_parameters(problem: Problem) -> list[TableParameter | FileParameter]:
    """Return the parameters that are tables or files."""
    return [item for item in problem.definition.parameters if not isinstance(item, Parameter)]


def takes_a_machine(problem: Problem) -> bool:
    """Tell whether a problem can start from a machine file."""
    return any(isinstance(item, FileParameter) and item.settings for item in problem.definition.parameters)


def is_of_a_run(item: AnyParameter) -> bool:
    """Tell whether a parameter takes a design of another run, as RUN#ID."""
    return isinstance(item, FileParameter) and item.read is not None


@dataclass(frozen=True)
class Start:
    """What the form starts from: the defaults, or a run under the view's limits."""

    key: str
    source: str
    problem: Problem
    """The problem with its whole ranges. A run's narrower ones are among the defaults, where they can be changed."""
    defaults: dict[str, str]
    run_cache: RunCache
    files: dict[str, str]
    """The file of the machine that was picked, if any."""


def starting_point(run_cache: RunCache, view: View) -> Start:
    """Return what the form starts from: the view's run if it names one, or else a problem's defaults."""
    if not view.run:
        key = view.problem or run_cache.loader.keys[0]
        source, problem = run_cache.loader.get(key)
        files = (
            {"machine": str(Machines(run_cache).file(view.machine))}
            if view.machine and takes_a_machine(problem)
            else {}
        )
        presets = [item.name for item in problem.definition.parameters if view.preset in getattr(item, "presets", ())]
        problem = problem.with_values(**files, **dict.fromkeys(presets, view.preset)) if files or presets else problem
        algorithm = "surrogate" if problem.model.info.is_outside else "auto"
        options: dict[str, Any] = {"evaluations": problem.evaluations, "algorithm": algorithm, "seed": 1}
        return Start(key, source, problem, _defaults(problem, options), run_cache, files)
    review = run_cache.review(view)
    manifest = review.run.manifest
    own = run_cache.loader.of_run(review.run)
    spec = own.spec
    key = run_cache.loader.key(manifest)
    algorithm = manifest.algorithm if manifest.algorithm in ALGORITHMS else "auto"
    options = {"algorithm": algorithm, "seed": manifest.seed, "batch": manifest.batch}
    options["time limit"] = manifest.time_limit and f"{manifest.time_limit:g} s"
    options["evaluations"] = "settled" if manifest.until_settled else manifest.budget
    ranges = {name: variable_setting(own.definition.variable(name)) for name in spec.narrowings}
    defaults = _defaults(own, options) | {"limits": "\n".join(brushed_limits(review))}
    defaults |= {f"range:{name}": text for name, text in (ranges | _brushed_ranges(review)).items()}
    return Start(key, run_cache.loader.get(key)[0], own.replaced(replace(spec, narrowings={})), defaults, run_cache, {})


def _defaults(problem: Problem, options: dict[str, Any]) -> dict[str, str]:
    policy = problem.failure_policy
    rate = problem.definition.least_pass_rate
    options = options | {
        "timeout": policy.timeout and f"{policy.timeout:g} s",
        "retries": policy.retries or None,
        "pass rate": rate and f"{100 * rate:g} %",
    }
    values = {f"value:{item.name}": typed(item) for item in plain_parameters(problem)}
    return values | {f"option:{name}": str(value) for name, value in options.items() if value is not None}


def _brushed_ranges(review: Review) -> dict[str, str]:
    """Return each brushed variable's range, as it would be typed."""
    ranges = {}
    for variable in review.run.definition.variables:
        if bands := review.view.brushes.get(variable.name):
            ranges[variable.name] = _within(review, variable, bands)
    return {name: setting for name, setting in ranges.items() if setting}


def brushed_limits(review: Review) -> list[str]:
    """Return a limit for each end of an output's brush that cuts the front."""
    run, limits = review.run, []
    for name, bands in review.view.brushes.items():
        if bands and name in run.designs and name not in run.definition.variable_names and not is_text(run, name):
            values = review.numbers(name, review.front)
            low, high = min(map(min, bands)), max(map(max, bands))
            if (values < low).any():
                limits.append(limit_text(name, "min", low, digits=_DIGITS))
            if (values > high).any():
                limits.append(limit_text(name, "max", high, digits=_DIGITS))
    return limits


def _within(review: Review, variable: Variable, bands: list[tuple[float, float]]) -> str:
    if isinstance(variable, Choice):
        codes = review.coded(variable.name, list(variable.values))
        kept = [
            value for value, code in zip(variable.values, codes, strict=True) if any(a <= code <= b for a, b in bands)
        ]
        return choices_text(variable, kept)
    low = max(min(band[0] for band in bands), variable.low)
    high = min(max(band[1] for band in bands), variable.high)
    return f"{low:.5g}..{high:.5g}" if isinstance(variable, Real) else f"{round(low)}..{round(high)}"


@dataclass
class Request:
    """The run that the form asks for, with each faulty value left out."""

    problem: Problem
    whole_ranges: Definition
    """The definition before the variables were narrowed."""
    parameters: dict[str, AnyParameter]
    """Each table as it was read, even if the problem then refused it."""
    files: dict[str, str]
    options: dict[str, Any]
    workers: int


def read_form(start: Start, form: Form) -> Request:
    """Return the run that the form asks for, and note every faulty value at its own field."""
    parameters = {item.name: item for item in start.problem.definition.parameters}
    values, files = {}, dict(start.files)
    for item in plain_parameters(start.problem):
        with form.checking(key := f"value:{item.name}"):
            if form[key] != typed(item):
                with_setting(item, form[key])
                values[item.name] = form[key]
    for table in file_parameters(start.problem):
        with form.checking(f"file:{table.name}"):
            entry = form[f"file:{table.name}"]
            if file := _design_of_run(start, entry) if is_of_a_run(table) else form.file(table.name):
                if isinstance(table, FileParameter) and table.settings:
                    self_contained(read_document(file))
                files[table.name] = file
                own = {table.name: file} | (named_columns(table, form) if isinstance(table, TableParameter) else {})
                parameters[table.name] = with_settings([table], own)[0][0]
                values |= own
    problem = _with_values(start.problem, values, form)
    whole_ranges = problem.definition
    for name in problem.definition.variable_names:
        with form.checking(key := f"range:{name}"):
            problem = problem.with_values(**{name: form[key]}) if form[key] else problem
    entries = {name: form[f"baseline:{name}"] for name in whole_ranges.variable_names}
    if baseline := {name: text for name, text in entries.items() if text}:
        problem = _with_baseline(problem, baseline, form)
    problem = _with_limits_and_tolerances(problem, form)
    options = _options(form)
    return Request(problem, whole_ranges, parameters, files, options, options.pop("workers", 1))


def _design_of_run(start: Start, typed: str) -> str:
    """Return the path for RUN#ID, where RUN is in the runs folder."""
    run, mark, design = typed.partition("#")
    return f"{start.run_cache.path(run.strip())}{mark}{design}" if typed else ""


def _with_values(problem: Problem, values: dict[str, str], form: Form) -> Problem:
    """Apply all the values together, as those that are valid alone may conflict. On a fault, note it and apply none."""
    spec = problem.spec
    try:
        changed = problem.replaced(replace(spec, baseline=None)).with_values(**values)
        names = [
            *changed.definition.variable_names,
            *changed.definition.unused,
            *changed.values,
            *problem.definition.present_variables,
        ]
        kept = {name: value for name, value in (spec.baseline or {}).items() if name in names}
        return changed.replaced(replace(changed.spec, baseline=kept, yardstick=None)) if kept else changed
    except InputError as error:
        blamed = error.setting.name if error.setting else ""
        fields = {item.name: f"value:{item.name}" for item in plain_parameters(problem)}
        for table in file_parameters(problem):
            fields |= dict.fromkeys([table.name, values.get(table.name, table.name)], f"file:{table.name}")
        form.refuse(fields.get(blamed) or fields.get(blamed.partition("#")[0], GENERAL), str(error))
        return problem


def _with_baseline(problem: Problem, given: dict[str, str], form: Form) -> Problem:
    for name, text in given.items():
        with form.checking(f"baseline:{name}"):
            one_value(problem.spec.declared[name], text)
    if any(key.startswith("baseline:") for key in form.faults):
        return problem
    with form.checking(f"baseline:{next(iter(given))}"):
        return problem.with_baseline(**given)
    return problem


def _with_limits_and_tolerances(problem: Problem, form: Form) -> Problem:
    names = [*problem.definition.units, *varying_names(problem.definition)]
    lines = [(key, line) for key in ("tolerances", "uncertainties") for line in form.lines(key)]
    for key, line in lines:
        with form.checking(key):
            name, size = split_setting(declared(line, names)) or ("", "")
            if not size:
                raise InputError(f'"{line}" will not do. Write NAME = SIZE, such as 0.3 mm or 10 %.')
            problem = (problem.with_tolerances if key == "tolerances" else problem.with_uncertainty)(**{name: size})
    with form.checking("option:pass rate"):
        if not is_nothing(rate := form["option:pass rate"]):
            problem = with_pass_rate(problem, rate)
        elif problem.definition.least_pass_rate:
            problem = problem.with_limits(f"{PASS_RATE} >= {LIFTED}")
    with form.checking("limits"):
        if limits := [declared(line, names) for line in form.lines("limits")]:
            problem = problem.with_limits(*limits)
    return problem


def _options(form: Form) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if form["option:evaluations"].lower() == "settled":
        options["until"] = "settled"
    for name, least in _COUNTS.items():
        if name == "evaluations" and "until" in options:
            continue
        with form.checking(key := f"option:{name}"):
            if form[key] or name in ("evaluations", "seed"):
                options[name] = typed_count(form[key], name, least)
    for name in ("time limit", "timeout"):
        with form.checking(key := f"option:{name}"):
            if not is_nothing(form[key]):
                seconds = number(form[key], "s", name)
                if seconds <= 0:
                    raise InputError(f"The {name} must be above zero. Leave it empty for none.")
                options[name.replace(" ", "_")] = seconds
    with form.checking("option:algorithm"):
        options["algorithm"] = algorithm_name(form["option:algorithm"])
    if options.get("algorithm") != "surrogate":
        options.pop("batch", None)
    return options
