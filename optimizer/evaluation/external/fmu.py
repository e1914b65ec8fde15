"""A Functional Mock-up Unit as a model."""

import hashlib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.errors import Inferred, InputError, is_disk_full, unknown
from drawbar.optimizer.evaluation.external.base import LOG, Failure, OutsideModel, Reading, home_of_caller, require_room
from drawbar.optimizer.evaluation.external.fmu_ports import Port, Variable, relative_quantities
from drawbar.optimizer.evaluation.external.histories import mean_over, split_summary, summed_up
from drawbar.optimizer.evaluation.options import worker_context
from drawbar.optimizer.tables.files import user_path
from drawbar.optimizer.units import format_value, number

_MOST_STEPS = 5_000_000
_STEPS_TRIED = (10_000, 100_000)  # for an FMU that has no step of its own
_STEPS_FOR_ENDS = 1000  # the same, where only first and last values are wanted
_RESOLVED = 0.002  # of an output's size: every second row gives the same to within this
_NOT_RECORDED = ("String", "Binary", "Clock")
_EXTREMES = ("min", "max", "peak")
_UNIT_AT_END = re.compile(r"(.*\))(\s+\[[^\[\]]*\])")


class Fmu(OutsideModel):
    """A model that is a Functional Mock-up Unit, simulated once for each design by FMPy.

    Args:
        path: The .fmu file, relative to the script or to `folder`.
        inputs: The FMU's names for variables and parameters, where they differ, as in {"rate": "spring.c"}. An element
            of an array is "k[2]", counted from 1. A value that has no unit in the FMU is sent in SI units, unless
            another is named, as in "spring.c [kN/m]".
        outputs: How to pick an output, as in {"travel": "max(mass.s)"}, with first, last, min, max, mean or peak.
            By default it is the value of the same name at the end. Elements and units are named as for `inputs`.
        stop_time: When the simulation ends, in s or as text with a unit. By default it is the FMU's own.
        step: The time between results, in s or as text with a unit. By default it is the FMU's own. If the FMU has
            none, the run is cut into 1,000 steps for first and last values, or up to 100,000 for the other picks.
        folder: Where a relative `path` starts. By default it is the folder of the calling script.
    """

    def __init__(
        self,
        path: str | Path,
        inputs: Mapping[str, str] | None = None,
        outputs: Mapping[str, str] | None = None,
        *,
        stop_time: float | str | None = None,
        step: float | str | None = None,
        folder: str | Path | None = None,
    ) -> None:
        super().__init__()
        self._path = home_of_caller(folder) / user_path(path)
        described = _described(self._path)
        differences = relative_quantities(self._path)
        self._variables = {item.name: Variable.of(item, differences) for item in described.modelVariables}
        self._variables["time"] = Variable("time", "Real", "s")
        self._inputs, self._picks = dict(inputs or {}), dict(outputs or {})
        experiment, stepping = described.defaultExperiment, described.coSimulation
        stop_time = getattr(experiment, "stopTime", None) if stop_time is None else stop_time
        if stop_time is None:
            raise InputError(f"{self._path.name} does not say how long to simulate. Give stop_time.")
        self._stop_time = number(stop_time, "s", "stop_time")
        self._duration = self._stop_time - float(getattr(experiment, "startTime", None) or 0)
        own_steps = [getattr(stepping, "fixedInternalStepSize", None), getattr(experiment, "stepSize", None)]
        own_step = next((float(own) for own in own_steps if own and float(own) > 0), None)
        self._step = own_step if step is None else number(step, "s", "step")
        self._is_co_simulation = stepping is not None
        self._require_sound_times(has_even_steps=bool(stepping and not stepping.canHandleVariableCommunicationStepSize))

    def _require_sound_times(self, has_even_steps: bool) -> None:
        if self._duration < 0 or (self._step is not None and self._step <= 0):
            raise InputError(f"{self._path.name}: give a positive step, and a stop_time that is not before its start.")
        if self._step is None:
            return
        steps = self._duration / self._step
        times = f"{format_value(self._duration, 's')} in steps of {format_value(self._step, 's')}"
        if steps > _MOST_STEPS:
            raise InputError(f"{self._path.name}: {times} is over {_MOST_STEPS:,} steps. Give a longer step.")
        if has_even_steps and not math.isclose(steps, round(steps), rel_tol=1e-9):
            raise InputError(f"{self._path.name} takes only whole steps, and cannot do {times}. Change one of them.")

    def __repr__(self) -> str:
        return f"<Fmu {self._path.name}>"

    @property
    def description(self) -> str:
        """The path of the FMU."""
        return str(self._path)

    @property
    def state(self) -> str:
        """A digest of the FMU's file and settings, which changes when the model does."""
        settings = repr((self._inputs, self._picks, self._stop_time, self._step))
        return hashlib.sha256(self._path.read_bytes() + settings.encode()).hexdigest()

    def _files(self) -> list[Path]:
        return [self._path]

    def _relocate(self, moved: Mapping[Path, Path]) -> None:
        self._path = moved.get(self._path, self._path)

    def _check(self, definition: Definition, available: Sequence[str]) -> None:
        for name in self._inputs:
            if name not in available:
                raise unknown("name", name, available, "the FMU's inputs")
        settable = {name: item for name, item in self._variables.items() if item.start is not None}
        targets = {name: name for name in available if name in settable} | self._inputs
        covered = {name for vector in definition.vectors if vector.name in targets for name in vector.elements}
        for name, columns in definition.catalogues.items():
            if any(f"{name}_{column}" in targets for column in columns):
                covered.add(name)
        needed = [*definition.variable_names, *(item.name for item in definition.parameters if item.kind == "value")]
        targets |= {name: name for name in needed if name not in covered and name not in targets}
        for target in targets.values():
            if target in self._variables and self._variables[target].is_structural:
                raise InputError(
                    f"{target} is a structural parameter of {self._path.name}, which Drawbar cannot set. "
                    "Export the FMU with the value that you need."
                )
        self._ports = [self._port(name, target, settable, "value") for name, target in targets.items()]
        self._wanted = [self._output(name) for name in dict.fromkeys([*self._expected, *self._picks])]
        self.notices = list(self._assumptions(definition))

    def _port(self, name: str, target: str, variables: Mapping[str, Variable], kind: str) -> Port:
        return Port.of(name, self._units.get(name, ""), target, variables, kind, self._path.name)

    def _output(self, name: str) -> tuple[str, Port]:
        pick = self._picks.get(name, name)
        match = _UNIT_AT_END.fullmatch(pick)
        summary, source = split_summary(match[1] if match else pick)
        recorded = {key: item for key, item in self._variables.items() if item.kind not in _NOT_RECORDED}
        port = self._port(name, source + (match[2] if match else ""), recorded, "output")
        if math.prod(port.shape) > 1 and summary not in _EXTREMES:
            raise InputError(
                f'{source} of {self._path.name} is an array. For {name}, pick an element, as in "{source}[1]", '
                f'or an extreme of them all, as in "max({source})".'
            )
        return summary or "last", port

    def _assumptions(self, definition: Definition) -> Iterator[Inferred]:
        """Show each value that is converted because the FMU is taken to work in SI units."""
        known = definition.fixed | {item.name: item.value for item in definition.parameters}
        for port in [*self._ports, *(port for _, port in self._wanted)]:
            value = known.get(port.name)
            value = value if isinstance(value, int | float) and value else 1.0
            if port.is_si_assumed and (theirs := port.to_fmu(value)) != value:
                example = f"{format_value(value, port.unit, 8)} is {format_value(theirs, digits=8)} to it"
                remedy = f'in the FMU\'s inputs or outputs, write "{port.variable.name} [UNIT]"'
                evidence = f"{self._path.name} gives none; {example}"
                yield Inferred(f"unit of {port.variable.name}", "SI", evidence, remedy)

    def require_sendable(self, values: Mapping[str, Any], precision: Mapping[str, float]) -> None:
        """Raise Failure unless the FMU can take these very values.

        Args:
            values: One design's variables and parameters, by name, in their declared units.
            precision: Not used, as no value is rounded on its way to an FMU.
        """
        self._start_values(values)

    def _start_values(self, values: Mapping[str, Any]) -> dict[str, Any]:
        start: dict[str, Any] = {}
        for port in self._ports:
            port.put(values[port.name], start)
        return start

    def _run(self, values: Mapping[str, Any], folder: Path) -> dict[str, Reading]:
        start = self._start_values(values)
        needs_history = any(summary not in ("first", "last") for summary, _ in self._wanted)
        counts = _STEPS_TRIED if needs_history else [_STEPS_FOR_ENDS]
        steps = [self._step] if self._step else [self._duration / count or 1.0 for count in counts]
        with (folder / LOG).open("w", encoding="utf-8", buffering=1) as log, worker_context.get().timed():
            log.write("".join(f"{name} = {value}\n" for name, value in start.items()))
            for step in steps:
                history = self._simulated(start, step, folder, log)
                if self._step or not (unresolved := self._unresolved(history)):
                    return {port.name: (_summary(history, summary, port), "") for summary, port in self._wanted}
        spacing = format_value(step, "s")
        raise Failure(f"{unresolved} changes too quickly for results at every {spacing}. Give a finer step")

    def _unresolved(self, history: Any) -> str:
        """Name an output that depends on how closely the results are spaced."""
        for summary, port in self._wanted:
            if summary not in ("first", "last") and len(history) > 2:
                found = [_summary(rows, summary, port) for rows in (history[::2], history[1::2])]
                if abs(found[0] - found[1]) > _RESOLVED * np.abs(port.from_fmu(history)).max():
                    return port.name
        return ""

    def _simulated(self, start: dict[str, Any], step: float, folder: Path, log: IO[str]) -> Any:
        import fmpy

        last_time = -math.inf

        def has_advanced(time: float, _: Any) -> bool:
            """Raise if time stands still. FMPy would repeat for ever a step that the FMU discards without ending."""
            nonlocal last_time
            if self._is_co_simulation and time <= last_time:
                raise ValueError(f"it refused the step at {time:g} s")
            last_time = time
            return True

        unpacked = folder / "fmu"
        names = sorted({port.variable.name for _, port in self._wanted})
        try:
            if not unpacked.exists():
                fmpy.extract(self._path, unzipdir=unpacked)
            described = fmpy.read_model_description(unpacked, validate=False)
            instance = fmpy.instantiate_fmu(
                str(unpacked), described, logger=lambda *parts: log.write(f"{_decoded(parts[-1])}\n")
            )
            history = fmpy.simulate_fmu(
                str(unpacked),
                model_description=described,
                fmu_instance=instance,
                stop_time=self._stop_time,
                output_interval=step,
                start_values=start,
                output=names,
                record_events=True,
                validate=False,
                step_finished=has_advanced,
            )
            if not self._is_co_simulation:  # FMPy does not record the event at which an FMU ends itself
                recorder = fmpy.simulation.Recorder(instance, described, names)
                recorder.sample(history["time"][-1], force=True)
                history = np.concatenate([history, recorder.result()])
            instance.freeInstance()
            return history
        except Exception as error:
            if is_disk_full(error):
                raise
            require_room(folder, has_failed=True)
            raise Failure(f"the FMU failed: {' '.join(str(error).split())}") from None


def _described(path: Path) -> Any:
    try:
        import fmpy
    except ImportError:
        raise InputError('An FMU needs FMPy. In Drawbar\'s folder, run: pip install ".[fmu]"') from None
    try:
        described, platforms = fmpy.read_model_description(path), fmpy.supported_platforms(path)
    except Exception as error:
        raise InputError(f"{path} cannot be read as an FMU: {error}") from None
    if fmpy.platform not in platforms:
        raise InputError(f"{path.name} has no binary for {fmpy.platform}. Export it for this system.")
    return described


def _summary(history: Any, summary: str, port: Port) -> float:
    values = port.from_fmu(history)
    if summary == "mean":
        return mean_over(values.ravel(), history["time"])
    return float(summed_up(values.ravel().tolist(), summary, port.name, ""))


def _decoded(message: bytes | str) -> str:
    return message.decode(errors="replace") if isinstance(message, bytes) else message
