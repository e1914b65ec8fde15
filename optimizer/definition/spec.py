"""Spec, which holds a problem's declaration and its user's changes, and resolves them to a Definition."""

import logging
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple, get_args

from drawbar.optimizer.definition.baseline import (
    BASELINE,
    ILLUSTRATIVE_BASELINE,
    checked_baseline,
    stand_in_notices,
    stand_ins_of,
)
from drawbar.optimizer.definition.conditions import idle_of
from drawbar.optimizer.definition.definition import (
    PASS_RATE,
    Definition,
    amended,
    changes,
    check,
    require_distinct,
    routed,
)
from drawbar.optimizer.definition.documents import Document
from drawbar.optimizer.definition.introspection import call, signature, wanted
from drawbar.optimizer.definition.limits import Limit, bounds_of, require_one_per_side
from drawbar.optimizer.definition.load_cases import Cases, LoadCases, outputs_by_case, resolved_cases
from drawbar.optimizer.definition.objectives import Maximize, Minimize, Output
from drawbar.optimizer.definition.overrides import narrowed, with_dotted_names, with_setting, with_settings
from drawbar.optimizer.definition.parameters import AnyParameter, FileParameter, FileSettings, Parameter
from drawbar.optimizer.definition.scatter import (
    NO_TOLERANCES,
    RATE_OUTPUTS,
    require_sound_pass_rate,
    resolved_tolerances,
)
from drawbar.optimizer.definition.tolerances import Tolerance
from drawbar.optimizer.definition.uncertainties import FittedValue, read_calibration, resolved_uncertainties
from drawbar.optimizer.definition.variables import (
    Choice,
    Variable,
    Vector,
    by_element,
    expanded,
    extent,
    is_blank,
    range_text,
    require_possible,
    with_room_for_order,
)
from drawbar.optimizer.errors import (
    Inferred,
    InputError,
    Notice,
    Setting,
    Weight,
    at_place,
    bad_value,
    blamed,
    blaming,
    join_names,
    unknown,
)
from drawbar.optimizer.units import format_value

log = logging.getLogger("drawbar")

_GIVEN_BASELINE, _PRESENT_VALUES = "given_baseline", "present_values"
_NO_BASELINE: Mapping[str, Any] = {}


class PrepareCall(NamedTuple):
    """What one step of `prepare` took and returned."""

    arguments: Mapping[str, Any]
    returned: Mapping[str, Any]


@dataclass(frozen=True)
class Spec:
    """A problem as it was declared, with the changes that its user has made since.

    Changes are kept as they were given, so that what was left alone goes on following the parameters. The properties
    work out what follows from both, once. Those that call the problem's own functions may raise an InputError.
    """

    name: str
    about: str
    is_built_in: bool
    own_parameters: tuple[AnyParameter, ...]
    prepare: tuple[Callable[..., Mapping[str, Any]], ...]
    parts: Mapping[str, Any]
    """The arguments of `Problem` that may be functions of the parameters, such as "variables", by name."""
    load_cases: LoadCases | None

    parameters: tuple[AnyParameter, ...]
    given: frozenset[str] = frozenset()
    """The plain parameters that the user has set, even to the value that they had."""
    narrowings: Mapping[str, Any] = field(default_factory=dict)
    limits: tuple[Limit, ...] = ()
    keeps_own_limits: bool = True
    objectives: tuple[Any, ...] | None = None
    """The user's objectives, or None for the declared ones."""
    baseline: Mapping[str, Any] | None = None
    """What the user has said of the baseline: values of variables, and of parameters that differ for it."""
    stand_ins: frozenset[str] = frozenset()
    """The names in `baseline` whose values are a stored run's illustrative ones."""
    tolerances: Mapping[str, Any] = field(default_factory=dict)
    keeps_own_tolerances: bool = True
    uncertainties: Mapping[str, Any] = field(default_factory=dict)
    keeps_own_uncertainties: bool = True
    fitted: Mapping[str, FittedValue] = field(default_factory=dict)
    """What calibrations have fitted. An entry counts for as long as its parameter has that value."""
    held: Mapping[str, Any] = field(default_factory=dict)
    """Prepared values of a machine that is already built."""
    earlier_calls: tuple[PrepareCall, ...] = ()
    """A step of `prepare` is not repeated if it takes the very same values as it did here."""
    file: FileSettings | None = None
    """What a machine file sets."""
    from_file: frozenset[str] = frozenset()
    """The parameters that still have that file's values."""
    is_present: bool = False
    """Whether this stands for one machine within another spec: the present one, or a build. It has no yardstick."""
    yardstick: str | None = None
    """What to call the baseline, in place of what follows from the settings."""
    restored: Definition | None = None
    """The stored run's definition that this spec was rebuilt from."""

    @property
    def functions(self) -> list[Callable[..., Any]]:
        """The problem's own functions, apart from its model and its figures."""
        return [*self.prepare, *filter(callable, self.parts.values())]

    @property
    def changed_parameters(self) -> list[AnyParameter]:
        """The parameters that the user has set."""
        own = {item.name: item for item in self.own_parameters}
        return [
            item
            for item in self.parameters
            if item.name in self.given or (item is not own[item.name] and item != own[item.name])
        ]

    def with_values(self, values: Mapping[str, Any]) -> "Spec":
        """Return the spec with parameters set. Every other name is taken as a variable to narrow."""
        values = with_dotted_names(values)
        spec = self
        for item in self.parameters:
            if isinstance(item, FileParameter) and item.settings and item.name in values:
                spec = spec._with_file(with_setting(item, values.pop(item.name)), values)
        parameters, others = with_settings(spec.parameters, values)
        narrowings = {**self.narrowings, **{name: values[name] for name in others}}
        given = spec.given | {item.name for item in parameters if isinstance(item, Parameter) and item.name in values}
        from_file = spec.from_file - values.keys()
        spec = replace(spec, parameters=tuple(parameters), given=given, from_file=from_file, narrowings=narrowings)
        return spec._with_presets(self.parameters)  # noqa: SLF001 (its own class)

    def _with_presets(self, before: Sequence[AnyParameter]) -> "Spec":
        """Return the spec with the defaults of each word that has been chosen since the parameters were as `before`."""
        defaults: dict[str, Any] = {}
        for old, item in zip(before, self.parameters, strict=True):
            if isinstance(item, Parameter) and item.presets and item.value != old.value:
                defaults |= item.presets.get(str(item.value), {})
        if not defaults:
            return self
        users = {item.name for item in self.changed_parameters}
        own = [
            replace(item, value=defaults[item.name]) if item.name in defaults else item for item in self.own_parameters
        ]
        parameters = [item if item.name in users else new for new, item in zip(own, self.parameters, strict=True)]
        return replace(self, own_parameters=tuple(own), parameters=tuple(parameters))

    def _with_file(self, source: FileParameter, values: Mapping[str, Any]) -> "Spec":
        """Return the spec with a machine file's settings, but for what the user has set or now sets in `values`."""
        users = {item.name for item in self.changed_parameters} - self.from_file | values.keys()
        # A file that is written out in a study is only a record, as the study holds all of its values.
        has_settings = source.value is not None and Path(source.value.source).is_absolute()
        file = source.settings(source.value) if source.settings and has_settings else None
        parameters, from_file = [], set()
        for own, item in zip(self.own_parameters, self.parameters, strict=True):
            item = own if item.name in self.from_file else item
            if item.name == source.name:
                item = source
            elif file and item.name in file.values and item.name not in users:
                with at_place(file.places[item.name]):
                    (item,), _ = with_settings([item], {**file.values, **values})
                from_file.add(item.name)
            parameters.append(item)
        given = self.given - self.from_file | {
            item.name for item in parameters if item.name in from_file and isinstance(item, Parameter)
        }
        spec = replace(self, parameters=tuple(parameters), given=given, file=file, from_file=frozenset(from_file))
        if file and file.calibration:
            calibrated = spec.with_calibration(file.calibration, kept=users)
            return replace(calibrated, from_file=spec.from_file | calibrated.fitted.keys() - users)
        return spec

    def with_calibration(self, document: Document, kept: Collection[str] = ()) -> "Spec":
        """Return the spec with a calibration file's values, but for the parameters that are to be `kept`."""
        with at_place(document.name):
            return self.with_fitted(
                {name: item for name, item in read_calibration(document).items() if name not in kept}
            )

    def with_fitted(self, fitted: Mapping[str, FittedValue]) -> "Spec":
        """Return the spec with fitted values. Names that the problem lacks are passed over.

        They were fitted on the present machine. Where the designs have another value than that machine, theirs stays.
        """
        own = {item.name: item for item in self.parameters if isinstance(item, Parameter) and item.name in fitted}
        values = {name: with_setting(item, fitted[name].value).value for name, item in own.items()}
        present = {
            name: with_setting(item, self.given_baseline[name])
            for name, item in own.items()
            if name in self.given_baseline
        }
        shared = {
            name: value for name, value in values.items() if present.get(name, own[name]).value == own[name].value
        }
        return replace(
            self.with_values(shared),
            baseline={**(self.baseline or {}), **{name: values[name] for name in present}}
            if present
            else self.baseline,
            uncertainties={name: item for name, item in self.uncertainties.items() if name not in values},
            fitted={**self.fitted, **{name: replace(fitted[name], value=value) for name, value in values.items()}},
        )

    @property
    def fitted_in_force(self) -> dict[str, FittedValue]:
        """The fitted values that the present machine still has."""
        values = {item.name: item.value for item in (*self.parameters, *self._present_parameters)}
        return {name: item for name, item in self.fitted.items() if values[name] == item.value}

    def with_uncertainties(self, uncertainties: Mapping[str, Any], defaults: bool) -> "Spec":
        """Add uncertainties. Without `defaults`, they replace all others."""
        kept = self.uncertainties if defaults else {}
        keeps_own = self.keeps_own_uncertainties and defaults
        fitted = (
            self.fitted if defaults else {name: replace(item, uncertainty="none") for name, item in self.fitted.items()}
        )
        return replace(self, uncertainties={**kept, **uncertainties}, keeps_own_uncertainties=keeps_own, fitted=fitted)

    def with_tolerances(self, tolerances: Mapping[str, Any], defaults: bool) -> "Spec":
        """Add tolerances. Without `defaults`, they replace all others."""
        kept = self.tolerances if defaults else {}
        keeps_own = self.keeps_own_tolerances and defaults
        return replace(self, tolerances={**kept, **tolerances}, keeps_own_tolerances=keeps_own)

    def with_limits(self, limits: Sequence[Limit], defaults: bool) -> "Spec":
        """Add limits. Without `defaults`, they replace all others. One that a parameter sets goes to that parameter."""
        require_one_per_side(limits)
        values, added = routed(self.definition, limits)
        for item in self.changed_parameters:
            if item.name in values and values[item.name] != item.value:
                log.warning(f"A limit sets {item.name} to {values[item.name]:g}, in place of {item.value:g}.")
        kept = self.limits if defaults else ()
        keeps_own = self.keeps_own_limits and defaults
        return replace(self.with_values(values), limits=kept + added, keeps_own_limits=keeps_own)

    def as_in_run(self, stored: Definition) -> "Spec":
        """Return the declaration with a stored run's inputs, bounds, objectives and limits, and no other change."""
        saved = {parameter.name: parameter for parameter in stored.parameters}
        words = [item.name for item in self.parameters if getattr(item, "presets", None) and item.name in saved]
        own_parameters = self.with_values({name: saved[name].value for name in words}).own_parameters
        parameters = []
        for item in own_parameters:
            if item.name in saved:
                item = replace(item, value=saved[item.name].value, illustrative=saved[item.name].illustrative)
            parameters.append(item)
        given = frozenset(saved.keys() - stored.defaults if stored.defaults else ())  # format 1 did not record them
        declaration = self.name, self.about, self.is_built_in, own_parameters, self.prepare, self.parts
        spec = Spec(*declaration, self.load_cases, tuple(parameters), given)
        own = spec.definition
        if stored.tolerances and set(stored.tolerances) != set(own.tolerances):
            spec = spec.with_tolerances({item.name: item for item in stored.tolerances}, defaults=False)
        baseline = (
            stored.baseline | stored.present_variables | {item.name: item.value for item in stored.present_parameters}
        )
        return replace(
            spec,
            narrowings={variable.name: variable for variable in stored.variables if variable not in own.variables},
            limits=tuple(changes(own.bounds, stored.bounds)),
            objectives=None if stored.objectives == own.objectives else stored.objectives,
            baseline=baseline if stored.baseline_is_given or stored.baseline != own.baseline else None,
            stand_ins=frozenset(stored.stand_ins),
            uncertainties={item.name: item for item in stored.uncertainties},
            keeps_own_uncertainties=False,
            restored=stored,
            yardstick=stored.yardstick,
        )

    @cached_property
    def given_baseline(self) -> Mapping[str, Any]:
        """All that the machine file and the user say of the present machine."""
        users = self.baseline or {}
        of_file = dict(self.file.baseline) if self.file else {}
        for name, others in self.file.replaced_by.items() if self.file else ():
            if users.keys() & others:
                of_file.pop(name, None)
        return of_file | dict(users) or _NO_BASELINE

    @cached_property
    def present(self) -> "Spec | None":
        """The spec of the present machine, if it differs from the designs in any parameter."""
        own = {item.name: item for item in self._present_parameters}
        if all(own.get(item.name, item).value == item.value for item in self.parameters):
            return None
        parameters = tuple(own.get(item.name, item) for item in self.parameters)
        unchanged: dict[str, Any] = {"narrowings": {}, "limits": (), "objectives": None, "tolerances": {}}
        return replace(self, parameters=parameters, is_present=True, restored=None, **unchanged)

    @cached_property
    def _present_parameters(self) -> tuple[AnyParameter, ...]:
        if self.is_present or not self.given_baseline:
            return ()
        values = with_dotted_names(self.given_baseline)
        if self.parts["present"] and not self.restored:
            available = {item.name: item.value for item in self.parameters} | {_GIVEN_BASELINE: self.given_baseline}
            values = call(self.parts["present"], available, "present function") | values
        found = []
        for item in (item for item in self.parameters if item.name in values):
            with at_place(self._place_of(Setting("baseline", item.name))):
                found += with_settings([item], values)[0]
        return tuple(found)

    def _place_of(self, setting: Setting | None) -> str:
        """Return the machine file's line that gave a setting, or empty text if the file did not give it."""
        if not self.file or not setting:
            return ""
        if setting.kind == "value" and setting.name in self.from_file:
            return self.file.places.get(setting.name, "")
        users = self.baseline or {} if setting.kind == "baseline" else [item.name for item in self.changed_parameters]
        is_the_files = setting.kind in ("value", "baseline") and setting.name in self.file.baseline
        return self.file.baseline_places[setting.name] if is_the_files and setting.name not in users else ""

    @property
    def values(self) -> Mapping[str, Any]:
        """The parameters' values and the prepared ones, by name."""
        return self._prepared.values

    @property
    def prepare_calls(self) -> tuple[PrepareCall, ...]:
        """What each step of `prepare` took and returned."""
        return tuple(self._prepared.calls)

    @cached_property
    def declared(self) -> dict[str, Variable]:
        """The variables before any was narrowed, by name."""
        return {variable.name: variable for variable in self._variables_and_vectors[0]}

    @cached_property
    def cases(self) -> Cases | None:
        """The load cases, read from their table."""
        if not self.load_cases:
            return None
        table = self.values[self.load_cases.table]
        own_objectives = self._items("objectives", Minimize | Maximize)
        return resolved_cases(self.load_cases, table, self._own_outputs, own_objectives, self._own_limits)

    @cached_property
    def definition(self) -> Definition:
        """The problem as plain data, with every change applied and checked."""
        try:
            return self._with_present_machine(self._own_definition())
        except InputError as error:
            with at_place(self._place_of(error.setting)):
                raise

    def _own_definition(self) -> Definition:
        prepared = self._prepared
        variables, vectors = self._variables_and_vectors
        outputs = self._outputs
        units = {item.name: item.unit for item in (*variables, *outputs)}
        absent = [name for name in prepared.unused if name not in units and name not in self.values]
        limits = [limit for limit in self.limits if limit.name not in absent]
        _require_known_narrowings(self._narrowings, self.declared, outputs, self.parameters)
        _require_known_limits(limits, self.declared, outputs, self.values)

        own_bounds = tuple(bound for limit in self._own_limits for bound in bounds_of(limit, units.get(limit.name, "")))
        require_distinct(self.name, own_bounds)
        searched = with_room_for_order(tuple(_searched(item, self._narrowings) for item in variables), vectors)
        conditions = idle_of(self.declared, searched)
        baseline = {**(self._part("baseline") or {}), **self._given_variables()}
        widenings = _widenings(variables, searched, automatic=[item.variable for item in prepared.inferred])
        dropped = [_dropped_notice(limit.name) for limit in self.limits if limit.name in absent]
        changed = {item.name for item in self.changed_parameters}
        definition = Definition(
            name=self.name,
            about=self.about,
            variables=searched,
            parameters=self.parameters,
            outputs=outputs,
            objectives=self._objectives,
            bounds=own_bounds,
            own_bounds=own_bounds,
            baseline=checked_baseline(baseline, self.declared, vectors, conditions),
            unused=tuple(prepared.unused),
            idle=prepared.idle | conditions,
            references=prepared.references,
            notices=(*prepared.notices, *widenings, *dropped),
            inferred=tuple(item for item in prepared.inferred if item.variable not in self._narrowings),
            defaults=tuple(item.name for item in self.parameters if item.name not in changed),
            narrowed=tuple(item.name for item in searched if item != self.declared[item.name]),
            baseline_is_given=bool(self.given_baseline),
            as_built=self._items("as_built", str),
            is_robust=self._is_robust,
            conditional=tuple(conditions),
            vectors=vectors,
            catalogues=_catalogues(searched, self.declared),
            at_equal=self.parts["at_equal"],
        )
        definition = amended(definition, limits, self.keeps_own_limits)
        check(definition)
        return self._with_resolved_tolerances(definition)

    @cached_property
    def fixed_for_evaluation(self) -> dict[str, Any]:
        """The fixed values that `evaluate` takes. One that only the problem fixes yields to the present machine's."""
        of_present = self.given_baseline.keys() - self._narrowings.keys()
        return {name: value for name, value in self.definition.fixed.items() if name not in of_present}

    def _given_variables(self) -> dict[str, Any]:
        """Return what is given of the baseline, without the names that are not among these variables."""
        known = [*self.declared, *(item.name for item in self.parameters), *self._prepared.unused]
        known += self.present.declared if self.present else ()
        for name in self.baseline or ():
            if name.partition(".")[0] not in known and name not in known and not self.is_present:
                raise blamed(unknown("variable", name, known, "the baseline"), Setting("baseline", name))
        return {name: value for name, value in self.given_baseline.items() if name in self.declared}

    def _with_present_machine(self, definition: Definition) -> Definition:
        """Return the definition with what gains are counted against, and with what the machine file has supplied."""
        if self.is_present:
            return definition
        present = self.present.definition if self.present else definition
        names = [item.name for item in self.parameters]
        unused = tuple(name for name in definition.unused if name in present.unused or name not in names)
        notices, inferred = list(definition.notices), list(definition.inferred)
        given = self.given_baseline.keys() - self.stand_ins
        stand_ins = stand_ins_of(present, given) if self.is_built_in and given else ()
        notices += stand_in_notices(present, stand_ins)
        used = present.displayed(present.baseline) if self.present else {}
        if self.file:
            notices += self._overruled_notices(self.file)
            inferred += [
                item for name, item in self.file.inferred.items() if name in self.from_file - {*unused, *self.fitted}
            ]
        elif self.restored:
            inferred += [item for item in self.restored.inferred if item.name in names and item not in inferred]
        fitted = {name: item for name, item in self.fitted_in_force.items() if name not in unused}
        units = {item.name: getattr(item, "unit", "") for item in self.parameters}
        inferred += [
            Inferred(name, format_value(item.value, units[name]), item.basis, f"set {name}")
            for name, item in fitted.items()
        ]
        notices += [Notice(item.doubt, Weight.CHANGES) for item in fitted.values() if item.doubt]
        return replace(
            definition,
            uncertainties=self._resolved_uncertainties([definition, present], fitted),
            unused=unused,
            notices=tuple(notices),
            inferred=tuple(inferred),
            defaults=(*definition.defaults, *(name for name in unused if name in {*self.from_file, *self.fitted})),
            yardstick=self._yardstick(definition, is_partial=bool(stand_ins)),
            present_parameters=self._present_parameters,
            present_variables={name: value for name, value in used.items() if value is not None},
            stand_ins=stand_ins,
            present_units={name: present.units[name] for name in used},
        )

    def _resolved_uncertainties(
        self, machines: Sequence[Definition], fitted: Mapping[str, FittedValue]
    ) -> tuple[Tolerance, ...]:
        own: dict[str, Any] = {}
        for spec in filter(None, [self.present, self]) if self.keeps_own_uncertainties else ():
            own |= spec._part("uncertainties") or {}  # noqa: SLF001 (its own class)
        of_fits = {name: item.uncertainty for name, item in fitted.items()}
        if not (own or of_fits or self.uncertainties):
            return ()
        return resolved_uncertainties(machines, own, of_fits, self.uncertainties, self.is_built_in)

    def _overruled_notices(self, file: FileSettings) -> list[Notice]:
        names = [item.name for item in self.parameters if item.name in file.values.keys() - self.from_file]
        names = [name for name in names if name not in self.given_baseline]
        remedy = "If it should not, repeat its own under [present]."
        text = f"{join_names(names)}: your setting holds for the present machine too. {remedy}"
        return [Notice(text)] if names and file.baseline else []

    def _yardstick(self, definition: Definition, is_partial: bool) -> str:
        if self.yardstick is not None:
            return self.yardstick
        if self.given_baseline:
            name = f"the present machine ({self.file.name})" if self.file and self.file.baseline else BASELINE
            return f"{name}, which is partly illustrative" if is_partial else name
        if self._prepared.yardstick:
            return f"the {self._prepared.yardstick}"
        if not definition.baseline or not self.is_built_in:
            return BASELINE if definition.baseline else ""
        stands_for_data = {item.name for item in self.own_parameters if item.illustrative or item.kind != "value"}
        has_own_data = any(item.name in stands_for_data and not item.illustrative for item in self.changed_parameters)
        return "" if has_own_data else ILLUSTRATIVE_BASELINE

    def _with_resolved_tolerances(self, definition: Definition) -> Definition:
        given = by_element(definition.vectors, self.tolerances)
        tolerances = resolved_tolerances(definition, self._own_tolerances, given, self.is_built_in)
        if definition.is_robust:
            require_sound_pass_rate(definition)
            if not tolerances:
                raise InputError(NO_TOLERANCES)
        return replace(definition, tolerances=tolerances)

    @cached_property
    def _prepared(self) -> "_Prepared":
        prepared = _Prepared({parameter.name: parameter.value for parameter in self.parameters})
        for step, earlier in zip_longest(self.prepare, self.earlier_calls):
            available = prepared.values
            if callable(step) and _GIVEN_BASELINE in signature(step).parameters:
                given = earlier.arguments[_GIVEN_BASELINE] if earlier else self.given_baseline
                available = {**available, _GIVEN_BASELINE: given}
            if callable(step) and _PRESENT_VALUES in signature(step).parameters:
                # What is fitted on the present machine is held while a design's tolerances are varied.
                present = earlier.arguments[_PRESENT_VALUES] if earlier else self._present_values()
                available = {**available, _PRESENT_VALUES: present}
            arguments = {name: available[name] for name in wanted(step, available, "prepare function")}
            if earlier and _are_the_same_objects(earlier.arguments, arguments):
                returned = earlier.returned
            else:
                returned = call(step, arguments, "prepare function")
            prepared.calls.append(PrepareCall(arguments, returned))
            prepared.add({name: self.held.get(name, value) for name, value in returned.items()})
        return prepared

    def _present_values(self) -> Mapping[str, Any] | None:
        try:
            return self.present.values if self.present else None
        except InputError as error:
            if error.setting is None or error.setting.kind != "value" or error.setting.name in self.given_baseline:
                raise
            name = error.setting.name
            remedy = f"Give it its own {name}, under [present] or as baseline.{name}."
            raise InputError(
                f"This setting does not suit the present machine. {remedy} For that machine, {error}"
            ) from None

    def _part(self, role: str) -> Any:
        part = self.parts[role]
        return call(part, self.values, f"{role} function") if callable(part) else part

    def _items(self, role: str, kinds: Any) -> tuple[Any, ...]:
        return items_of(self._part(role), kinds, role)

    @cached_property
    def _variables_and_vectors(self) -> tuple[tuple[Variable, ...], tuple[Vector, ...]]:
        return expanded(self._items("variables", Variable))

    @cached_property
    def _narrowings(self) -> dict[str, Any]:
        """The settings of variables, by element. A blank conditional variable, as in a front's row, is skipped."""
        conditional = [name for name, variable in self.declared.items() if variable.when]
        settings = by_element(self._variables_and_vectors[1], self.narrowings)
        return {name: setting for name, setting in settings.items() if not (name in conditional and is_blank(setting))}

    @cached_property
    def _own_outputs(self) -> tuple[Output, ...]:
        return self._items("outputs", Output)

    @cached_property
    def _own_limits(self) -> tuple[Limit, ...]:
        return self._items("constraints", Limit)

    @cached_property
    def _objectives(self) -> tuple[Any, ...]:
        if self.objectives is None:
            return self._items("objectives", Minimize | Maximize)
        return items_of(self.objectives, Minimize | Maximize, "objectives")

    @cached_property
    def _own_tolerances(self) -> dict[str, Any]:
        if not self.keeps_own_tolerances:
            return {}
        tolerances = {}
        for item in (*self.declared.values(), *self.parameters):
            tolerance = getattr(item, "tolerance", None)
            if tolerance is not None and item.name not in self._prepared.unused:
                tolerances[item.name] = tolerance
        return by_element(self._variables_and_vectors[1], tolerances | dict(self._part("tolerances") or {}))

    @cached_property
    def _asks_for_pass_rate(self) -> bool:
        declared = [item.name for item in (*self.declared.values(), *self._own_outputs, *self.parameters)]
        judged = [item.name for item in (*self._objectives, *self._own_limits, *self.limits)]
        return PASS_RATE in judged and PASS_RATE not in declared

    @property
    def _is_robust(self) -> bool:
        return self._asks_for_pass_rate and bool(self._own_tolerances or self.tolerances)

    @property
    def _outputs(self) -> tuple[Output, ...]:
        outputs = outputs_by_case(self._own_outputs, self.cases) if self.cases else self._own_outputs
        if not outputs or not self._asks_for_pass_rate:
            return outputs
        if not self._is_robust:
            raise InputError(NO_TOLERANCES)
        return outputs + RATE_OUTPUTS


@dataclass
class _Prepared:
    """What the steps of `prepare` have returned, with the reserved names set apart."""

    values: dict[str, Any]
    calls: list[PrepareCall] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    inferred: list[Inferred] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    idle: dict[str, Any] = field(default_factory=dict)
    references: dict[str, dict[str, float]] = field(default_factory=dict)
    yardstick: str = ""

    def add(self, returned: dict[str, Any]) -> None:
        """Take in what one step of `prepare` returned."""
        for notice in returned.pop("notices", ()):
            if isinstance(notice, Inferred):
                self.inferred.append(notice)
            else:
                self.notices.append(notice)
        self.unused += returned.pop("unused", ())
        self.idle |= returned.pop("idle", {})
        self.yardstick = returned.pop("yardstick", self.yardstick)
        for title, outputs in returned.pop("references", {}).items():
            self.references[str(title)] = {name: float(value) for name, value in outputs.items()}
        self.values |= returned


def _are_the_same_objects(before: Mapping[str, Any], now: Mapping[str, Any]) -> bool:
    return before.keys() == now.keys() and all(before[name] is now[name] for name in before)


def _catalogues(searched: Sequence[Variable], declared: Mapping[str, Variable]) -> dict[str, dict[str, list[Any]]]:
    """Return each catalogue's columns, for the rows that are searched."""
    catalogues: dict[str, dict[str, list[Any]]] = {}
    for choice in searched:
        whole = declared[choice.name]
        if not (isinstance(choice, Choice) and isinstance(whole, Choice) and whole.columns):
            continue
        row_of = {value: row for row, value in enumerate(whole.values)}
        if lost := [value for value in choice.values if value not in row_of]:
            raise InputError(f'The catalogue of "{whole.name}" no longer has {join_names(lost)}. Restore it.')
        rows = [row_of[value] for value in choice.values]
        catalogues[choice.name] = {
            column: [None if is_blank(cells[row]) else cells[row] for row in rows]
            for column, cells in whole.columns.items()
        }
    return catalogues


def items_of(given: Any, kinds: Any, role: str) -> tuple[Any, ...]:
    """Return one item or several as a tuple, or raise if one is not of the `kinds`. `role` names them in the error."""
    items = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    for item in items:
        if not isinstance(item, kinds):
            names = " or ".join(kind.__name__ for kind in get_args(kinds) or [kinds])
            raise InputError(f"The {role} must be a list of {names}, but one is {item!r}.")
    return items


def _require_known_narrowings(
    names: Iterable[str],
    variables: Mapping[str, Variable],
    outputs: Sequence[Output],
    parameters: Sequence[AnyParameter],
) -> None:
    for name in names:
        if name in variables:
            continue
        if any(output.name == name for output in outputs):
            raise bad_value(name, f'"{name}" is an output, so it cannot be set. Give it a limit instead.')
        settable = [*variables, *(item.name for item in parameters)]
        raise blamed(unknown("name", name, settable), Setting("value", name))


def _require_known_limits(
    limits: Sequence[Limit], variables: Mapping[str, Variable], outputs: Sequence[Output], values: Mapping[str, Any]
) -> None:
    if not outputs:  # undeclared outputs show at the first evaluation
        return
    limitable = [*variables, *(output.name for output in outputs)]
    for limit in limits:
        if limit.name not in limitable and limit.name not in values:
            raise blamed(unknown("output", limit.name, limitable, "the limits"), Setting("limit", limit.name))


def _searched(variable: Variable, narrowings: Mapping[str, Any]) -> Variable:
    if variable.name not in narrowings:
        return variable
    with blaming(Setting("value", variable.name)):
        searched = narrowed(variable, narrowings[variable.name])
        require_possible(variable, *extent(searched))
    return searched


def _dropped_notice(name: str) -> Notice:
    return Notice(f"The limit on {name} is dropped, as with these settings no design has one.")


def _widenings(declared: tuple[Variable, ...], searched: tuple[Variable, ...], automatic: list[str]) -> list[str]:
    """Return a notice for each range that the user has taken beyond its default, except the `automatic` ones."""
    notices = []
    for default, variable in zip(declared, searched, strict=True):
        low, high = extent(variable)
        if isinstance(default, Choice) or default.name in automatic or default.low == default.high:
            continue
        if low < default.low or high > default.high:
            usual = range_text(default)
            notices.append(f"{default.name} = {range_text(variable)} goes outside the default bounds, {usual}.")
    return notices
