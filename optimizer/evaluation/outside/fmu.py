"""A Functional Mock-up Unit as a model."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.errors import InputError, unknown
from drawbar.optimizer.evaluation.attendant import attendant
from drawbar.optimizer.evaluation.outside import results
from drawbar.optimizer.evaluation.outside.interface import LOG, Failure, OutsideModel, Reading, home_of_caller
from drawbar.optimizer.tables.files import user_path
from drawbar.optimizer.units import convert, number

_END_MISSED = 1e-6  # of the time simulated


class Fmu(OutsideModel):
    """A model that is a Functional Mock-up Unit, simulated once for each design by FMPy.

    Variables and parameters set the FMU's values of the same name; `inputs` gives other names, as in
    {"rate": "spring.c"}. An output is the FMU's at the end; `outputs` picks otherwise, as in {"travel": "max(mass.s)"},
    with first, last, min, max, mean or peak. Units are converted where both sides declare one.
    `stop_time` and the `step` between results default to the FMU's own.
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
        try:
            import fmpy
        except ImportError:
            raise InputError('An FMU needs FMPy. In Drawbar\'s folder, run: pip install ".[fmu]"') from None
        self._path = home_of_caller(folder) / user_path(path)
        try:
            described = fmpy.read_model_description(self._path)
            platforms = fmpy.supported_platforms(self._path)
        except Exception as error:
            raise InputError(f"{self._path} cannot be read as an FMU: {error}") from None
        if fmpy.platform not in platforms:
            raise InputError(f"{self._path.name} has no binary for {fmpy.platform}. Export it for this system.")
        variables = described.modelVariables
        self._own_units = {item.name: item.unit or getattr(item.declaredType, "unit", None) or "" for item in variables}
        self._settable = [item.name for item in variables if item.start is not None and item.variability != "constant"]
        self._inputs, self._picks = dict(inputs or {}), dict(outputs or {})
        self._stop_time = None if stop_time is None else number(stop_time, "s", "stop_time")
        if self._stop_time is None and (own := getattr(described.defaultExperiment, "stopTime", None)) is not None:
            self._stop_time = float(own)
        if self._stop_time is None:
            raise InputError(f"{self._path.name} does not say how long to simulate. Give stop_time.")
        self._step = None if step is None else number(step, "s", "step")

    def __repr__(self) -> str:
        return f"<Fmu {self._path.name}>"

    @property
    def description(self) -> str:
        return str(self._path)

    @property
    def state(self) -> str:
        settings = repr((self._inputs, self._picks, self._stop_time, self._step))
        return hashlib.sha256(self._path.read_bytes() + settings.encode()).hexdigest()

    def _check(self, definition: Definition, available: Sequence[str]) -> None:
        for name in self._inputs:
            if name not in available:
                raise unknown("name", name, available, "the FMU's inputs")
        self._targets = {name: name for name in available if name in self._settable} | self._inputs
        through_columns = [
            name for name, own in definition.catalogues.items() if any(f"{name}_{key}" in self._targets for key in own)
        ]
        needed = [*definition.variable_names, *(item.name for item in definition.parameters if item.kind == "value")]
        for name in [*self._inputs, *(name for name in needed if name not in through_columns)]:
            if (target := self._targets.get(name, name)) not in self._settable:
                raise unknown("value", target, self._settable, self._path.name)
        self._wanted = {
            name: results.split_summary(self._picks.get(name, name)) for name in [*self._expected, *self._picks]
        }
        for _, source in self._wanted.values():
            if source not in self._own_units:
                raise unknown("output", source, self._own_units, self._path.name)
        for name, theirs in (*self._targets.items(), *((name, source) for name, (_, source) in self._wanted.items())):
            try:
                self._converted(1.0, name, theirs)
            except InputError as error:
                raise InputError(f"{name} and {theirs} of {self._path.name} differ in their units: {error}.") from None

    def _unit_of(self, theirs: str) -> str:
        """Modelica writes N.m and m/s2."""
        return re.sub(r"(?<=[A-Za-z])(-?\d+)", r"^\1", self._own_units[theirs]).replace(".", "*")

    def _converted(self, value: Any, name: str, theirs: str) -> Any:
        has_both = self._units.get(name) and self._unit_of(theirs)
        return convert(value, self._units[name], self._unit_of(theirs)) if has_both else value

    def _run(self, values: Mapping[str, Any], folder: Path) -> dict[str, Reading]:
        import fmpy

        start = {theirs: self._converted(values[name], name, theirs) for name, theirs in self._targets.items()}
        with (folder / LOG).open("w", encoding="utf-8", buffering=1) as log, attendant.get().timed():
            log.write("".join(f"{name} = {value}\n" for name, value in start.items()))
            try:
                history = fmpy.simulate_fmu(
                    fmpy.extract(self._path, unzipdir=folder / "fmu"),
                    stop_time=self._stop_time,
                    output_interval=self._step,
                    start_values=start,
                    output=sorted({source for _, source in self._wanted.values()}),
                    record_events=False,
                    validate=False,
                    logger=lambda *parts: log.write(f"{_decoded(parts[-1])}\n"),
                )
            except Exception as error:
                raise Failure(f"the FMU failed: {' '.join(str(error).split())}") from None
        assert self._stop_time is not None
        if history["time"][-1] < self._stop_time - _END_MISSED * (self._stop_time - history["time"][0]):
            raise Failure("the FMU stopped before the end of its simulation")
        return {
            name: (results.summed_up(history[source].tolist(), summary or "last", source, ""), self._unit_of(source))
            for name, (summary, source) in self._wanted.items()
        }


def _decoded(message: bytes | str) -> str:
    return message.decode(errors="replace") if isinstance(message, bytes) else message
