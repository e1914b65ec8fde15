"""Clean a log's rows, and give each its duration and its load."""

from dataclasses import dataclass

import numpy as np

from drawbar.models.engine import Engine
from drawbar.models.fuel import FuelModel
from drawbar.models.quantities import KMH, RPM, Array
from drawbar.optimizer import InputError
from drawbar.optimizer.errors import MissingSetting, Notice, Weight, counted, join_names, unknown
from drawbar.problems.powertrain.duty import HOUR
from drawbar.problems.powertrain.log.signals import COLUMNS, LOG, Log

SOURCES = ("fuel", "torque", "load")
_SHORTEST_GAP, _STEPS_IN_GAP = 10.0, 5  # s, and median steps
_LONGEST_STEP_FOR_SPIKES = 2.0  # s
_HELD_ROWS, _HELD_TIME = 3, 3.0
_RUNNING = 400  # rpm
_AGREEMENT = 0.1  # between the litres by two signals
_STILL, _ROLLING = 0.5, 2  # km/h, of the ground and of the wheels, where the receiver has lost its satellites
_MUCH_LOST = 0.05  # of the running time
_MOSTLY_BLANK = 0.5  # of the running time; such a signal is of no use


@dataclass(frozen=True)
class Rows:
    """The rows in which the engine runs, in SI units and g/s."""

    time: Array
    """How long each lasts."""
    engine_speed: Array
    speed: Array
    is_rim_speed: bool
    fuel_rate: Array
    pto_speed: Array | None
    draft: Array | None
    states: Array
    state_names: list[str]


@dataclass(frozen=True)
class Cleaned:
    rows: Rows
    removed: dict[str, str]
    """How much there was of each kind of fault."""
    source: str
    litres: dict[str, float]
    """By each source of the load that the log allows."""
    notices: list[str]


def cleaned(
    log: Log, engine: Engine, fuel: FuelModel, density: float, source: str | None, reference_torque: float | None
) -> Cleaned:
    """Clean a log, in place. `source` is one of the SOURCES, or None for the first that the log allows."""
    if len(log.time) < 2 or log.time[-1] == log.time[0]:
        raise InputError(f"{log.name} spans no time. Give a log with rows at several times.")
    durations, step, removed = _durations(log.time)
    removed |= _blank_faults(log, step)
    rpm = log.signals["engine_speed"]
    runs = rpm >= _RUNNING
    if not runs.any():
        raise InputError(f'{log.name}: "{log.headers["engine_speed"]}" never reaches {_RUNNING} rpm. Check its unit.')
    removed["engine off"] = _hours(durations[rpm < _RUNNING].sum())

    notices: list[str] = []
    blanks = {name: durations[runs & np.isnan(own)].sum() / durations[runs].sum() for name, own in log.signals.items()}
    for name in [name for name in log.signals if blanks[name] > _MOSTLY_BLANK and name != "reference_torque"]:
        del log.signals[name]
        cause = f"is blank or out of range for {100 * blanks[name]:.0f} % of the running time, so it is not used"
        notices.append(Notice(f'{log.name}: "{log.headers[name]}" {cause}.', Weight.CHANGES))
    if log.signals.keys() >= {"ground_speed", "wheel_speed"}:
        is_lost = (np.abs(log.signals["ground_speed"]) < _STILL) & (np.abs(log.signals["wheel_speed"]) > _ROLLING)
        if lost := durations[runs & is_lost].sum():
            log.signals["ground_speed"][is_lost] = np.nan
            cause = f"is zero for {_hours(lost)} in which the wheels turn, so those rows are left out"
            remedy = f"To use the wheels' speed throughout: --set {LOG}.ground_speed=none"
            weight = Weight.CHANGES if lost > _MUCH_LOST * durations[runs].sum() else Weight.REMARK
            notices.append(Notice(f'{log.name}: "{log.headers["ground_speed"]}" {cause}. {remedy}', weight))
    speed_name = next((name for name in ("ground_speed", "wheel_speed") if name in log.signals), None)
    if speed_name is None:
        raise InputError(f"{log.name} has no travel speed to use. {' '.join(notices)} Check its unit.")
    rates = _fuel_rates(log, engine, fuel, density, reference_torque)
    source = _chosen_source(log, rates, source)

    is_kept = runs & ~np.isnan(log.signals[speed_name]) & ~np.isnan(rates[source])
    removed["without a speed or a load"] = _hours(durations[~is_kept & ~(rpm < _RUNNING)].sum())
    if not durations[is_kept].any():
        raise InputError(f"{log.name} has no row with both a speed and a load. Resample its signals to common times.")
    litres = {}
    for name, rate in rates.items():  # where one is blank, the chosen one stands in, so that they cover the same hours
        grams = np.where(np.isnan(rate), rates[source], rate)[is_kept] @ durations[is_kept]
        litres[name] = float(grams / (1e3 * density))
    if not litres[source] > 0:
        raise InputError(f"{log.name}: by {source} the engine takes no fuel at all. Choose another with --load-from.")
    if max(litres.values()) > (1 + _AGREEMENT) * min(litres.values()):
        each = join_names(f"{value:.4g} L by {name}" for name, value in litres.items())
        doubt = "They differ by over 10 %, so the engine or its fuel data are not this machine's. Set your own."
        notices.append(Notice(f"{log.name} gives {each}. {doubt}", Weight.CHANGES))

    def kept(name: str, factor: float) -> Array | None:
        return log.signals[name][is_kept] * factor if name in log.signals else None

    speed = np.abs(log.signals[speed_name][is_kept]) * KMH
    rows = Rows(
        durations[is_kept], rpm[is_kept] * RPM, speed, speed_name == "wheel_speed", rates[source][is_kept],
        kept("pto_speed", RPM), kept("draft", 1e3), log.states[is_kept], log.state_names,
    )  # fmt: skip
    return Cleaned(rows, {kind: amount for kind, amount in removed.items() if amount}, source, litres, notices)


def _hours(seconds: float) -> str:
    return f"{seconds / HOUR:,.3f} h" if seconds else ""


def _durations(time: Array) -> tuple[Array, float, dict[str, str]]:
    """Return how long each row lasts, the median step, and the gaps."""
    steps = np.diff(time)
    step = float(np.median(steps[steps > 0]))
    is_gap = steps > max(_SHORTEST_GAP, _STEPS_IN_GAP * step)
    gaps = {counted(int(is_gap.sum()), "gap"): _hours((steps[is_gap] - step).sum())}
    return np.append(np.where(is_gap, step, steps), step), step, gaps


def _blank_faults(log: Log, step: float) -> dict[str, str]:
    """Blank values that are out of range or spikes, and hold the last value across short blanks. Return the counts."""
    beyond, spikes = {}, {}
    for column in COLUMNS:
        if (values := log.signals.get(column.name)) is not None:
            is_beyond = (values < column.min) | (values > column.max)
            values[is_beyond] = np.nan
            beyond[column.name] = int(is_beyond.sum())
    runs = log.signals["engine_speed"] >= _RUNNING
    for name, values in log.signals.items():
        if step <= _LONGEST_STEP_FOR_SPIKES:
            spikes[name] = _blank_spikes(values, runs)
        _hold(values, log.time)
    counts = {"out of range": beyond, "spikes": spikes}
    return {
        kind: join_names(f"{counted(count, 'row')} of {name}" for name, count in own.items() if count)
        for kind, own in counts.items()
    }


def _blank_spikes(values: Array, runs: Array) -> int:
    known = np.flatnonzero(~np.isnan(values))
    own = values[known]
    if not runs[known].any() or not (size := np.percentile(np.abs(own[runs[known]]), 99) / 2):
        return 0
    over_last, over_next = own[1:-1] - own[:-2], own[1:-1] - own[2:]
    is_spike = (np.minimum(over_last, over_next) > size) | (np.maximum(over_last, over_next) < -size)
    values[known[1:-1][is_spike]] = np.nan
    return int(is_spike.sum())


def _hold(values: Array, time: Array) -> None:
    is_blank = np.isnan(values)
    blanks = np.flatnonzero(is_blank)
    last = np.maximum.accumulate(np.where(is_blank, 0, np.arange(len(values))))[blanks]
    is_near = (blanks - last <= _HELD_ROWS) | (time[blanks] - time[last] <= _HELD_TIME)
    values[blanks[is_near]] = values[last[is_near]]


def _fuel_rates(
    log: Log, engine: Engine, fuel: FuelModel, density: float, reference_torque: float | None
) -> dict[str, Array]:
    """Return each row's fuel rate in g/s, by each source that the log allows."""
    signals, rates = log.signals, {}
    speed = signals["engine_speed"] * RPM
    if "fuel" in signals:
        rates["fuel"] = signals["fuel"] * (1e3 * density / HOUR)
    logged = signals.get("reference_torque", np.empty(0))
    if reference_torque is None and np.isfinite(logged).any():
        reference_torque = float(np.nanmedian(logged))
    if reference_torque and {"actual_torque", "friction_torque"} <= signals.keys():
        torque = (signals["actual_torque"] - signals["friction_torque"]) * (reference_torque / 100)
        rates["torque"] = fuel.rate(speed, torque)
    if "load" in signals:
        full_load = np.interp(np.minimum(speed, engine.rated_speed), engine.speed, engine.torque)
        rates["load"] = signals["load"] / 100 * fuel.rate(speed, full_load)
    return rates


def _chosen_source(log: Log, rates: dict[str, Array], source: str | None) -> str:
    if source is not None and source not in SOURCES:
        raise unknown("source", source, SOURCES, "--load-from")
    if source in rates or (source is None and rates):
        return source or next(iter(rates))
    if source != "fuel" and source != "load" and {"actual_torque", "friction_torque"} <= log.signals.keys():
        raise MissingSetting(f"{log.name} gives the torque in per cent. Say what 100 % is, with --reference-torque.")
    needs = {"fuel": "fuel", "torque": "actual_torque and friction_torque", "load": "load"}
    missing = needs[source] if source else ", or ".join(needs.values())
    raise InputError(f"{log.name} has no signal for the load. It needs {missing}. Name one with --set log.NAME=HEADER.")
