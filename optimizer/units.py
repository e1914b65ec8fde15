"""Numbers with units, as engineers write them."""

import functools
import math
import numbers
import re
from collections.abc import Sequence
from typing import Any

from drawbar.optimizer.errors import InputError

# pint reads "Nm" as a yarn count and "1/min" as a frequency, so these go first. Keys are lower case without dots.
_SPELLINGS = {
    "N*m": ["nm", "n*m", "n-m", "n m", "нм", "н*м", "н м"],
    "kN*m": ["knm", "kn*m", "kn m", "кнм", "кн*м"],
    "daN*m": ["danm", "dan*m", "dan m"],
    "kgf*m": ["kgfm", "kgf*m", "kgf m", "kgf-m", "kpm", "kp*m", "кгс*м", "кгсм", "кгс м"],
    "lbf*ft": [f"{a}{gap}{b}" for lb in ("lb", "lbf", "lbs") for a, b in ((lb, "ft"), ("ft", lb)) for gap in "*- "]
    + ["lbft", "lbfft", "ftlb", "ftlbf"],
    "rpm": ["rpm", "1/min", "/min", "min-1", "min^-1", "r/min", "rev/min", "u/min", "об/мин", "мин-1", "1/мин"],
    "revolution/s": ["rev/s", "rps", "об/с"],
    "rad/s": ["rad/s", "рад/с"],
    "kW": ["kw", "квт"],
    "W": ["вт"],
    "hp": ["hp", "bhp"],
    "metric_horsepower": ["ps", "cv", "лс", "л с"],
    "percent": ["%", "pct", "per cent", "percent"],
    "kN": ["kn", "кн"],
    "N": ["н"],
    "kgf": ["кгс"],
    "force_metric_ton": ["тс", "tf"],
    "lb*ft^2": ["lb-ft2", "lb-ft^2", "lbft2", "lbft^2", "lb ft^2", "lb ft2"],
    "kg": ["кг"],
    "t": ["т"],
    "m": ["м"],
    "mm": ["мм"],
    "kPa": ["kpa", "кпа"],
    "km/h": ["kph", "км/ч"],
    "cm^3": ["cc"],
    "kg*m^2": ["kgm2", "kgm^2", "kg m^2", "кг*м^2", "кгм^2"],
    "kgf*m^2": ["kgfm^2", "кгс*м^2"],
    "": ["-", "–", "—", "1"],
}
_CANONICAL = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings}
_SYMBOLS = str.maketrans({"·": "*", "⋅": "*", "∙": "*", "×": "*", "²": "^2", "³": "^3", "⁻": "-", "¹": "1", "−": "-"})
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)


def canonical(unit: str) -> str:
    text = re.sub(r"\s*\*\s*", "*", unit.strip().translate(_SYMBOLS).replace("**", "^"))
    text = re.sub(r"(?<=[mм])([23])\b", r"^\1", text)
    if root := re.fullmatch(r"(.+/) ?(?:(?:sqrt|√) ?\(?([^()]+)\)?|\(([^()]+)\)\^0\.5)", text):  # as in a K-factor
        return f"{root[1]}({canonical(root[2] or root[3])})^0.5"
    if text == "nm":  # a nanometre, unlike Nm and NM
        return text
    return _CANONICAL.get(text.lower().replace(".", ""), text)


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _parse(unit: str) -> Any:
    try:
        return _registry().parse_units(unit)
    except Exception:  # pint's parser raises many types
        raise InputError(f'"{unit}" is not a known unit') from None


def is_unit(text: str) -> bool:
    """Whether the text can be read as a unit."""
    unit = canonical(text)
    if unit not in _SPELLINGS:
        try:
            _parse(unit)
        except InputError:
            return False
    return True


def convert(value: Any, unit: str, to: str) -> Any:
    """A number or array in another unit. A turn a second counts as 1 Hz."""
    source, target = canonical(unit), canonical(to)
    if target.endswith("N*m"):  # a header in lower case, or an old data sheet
        source = {"nm": "N*m", "kgm": "kgf*m", "kg*m": "kgf*m", "kg-m": "kgf*m", "кгм": "kgf*m"}.get(source, source)
    if source == target:
        return value
    if re.search(r"\btons?\b", source):
        raise InputError(f'"{unit}" could be metric or not; write t or short_ton')
    refusal = InputError(f'"{unit}" cannot be converted to {to or "a plain number"}')
    if {source, target} & {"rpm", "rad/s", "revolution/s"}:
        source, target = (re.sub("^Hz$", "revolution/s", name) for name in (source, target))
    registry, old, new = _registry(), _parse(source), _parse(target)
    # Root units keep the radian, which tells an angle from a ratio and rad/s from 1/s.
    if registry.get_root_units(old)[1] != registry.get_root_units(new)[1]:
        raise refusal
    return registry.Quantity(value, old).to(new).magnitude


def number(value: object, unit: str, name: str) -> float:
    """A finite number in `unit`, from a number or from text such as "1.2 kN*m"."""
    result = math.nan
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        result = float(value)
    elif isinstance(value, str) and (match := _QUANTITY.fullmatch(value.replace("−", "-"))):
        if match[2].startswith(","):
            raise InputError(f'{name}: "{value}" has a comma. Write one number, with a decimal point, such as 1.25.')
        try:
            result = float(match[1])
            if match[2] and (converted := convert(result, match[2], unit)) != result:
                result = float(f"{converted:.15g}")  # without the noise of converting, 370 mm is exactly 0.37 m
        except InputError as error:
            raise InputError(f'{name}: in "{value}", {error}. Give a number{_in(unit)}.') from None
    if not math.isfinite(result):
        raise InputError(f'{name}: "{value}" is not a number. Give a number{_in(unit)}.')
    return result


def unit_of(text: str) -> str | None:
    """What follows the number in text such as "20 mm"; None if the text does not start with a number."""
    match = _QUANTITY.fullmatch(text)
    return match[2] if match else None


def with_shared_unit(items: Sequence[Any]) -> list[Any]:
    """The items, with a unit that one of them has given to the bare ones, as in "30..50 mm"."""
    units = [unit_of(item) if isinstance(item, str) else None for item in items]
    shared = next(filter(None, reversed(units)), "")
    return [f"{item} {shared}" if unit == "" and shared else item for item, unit in zip(items, units, strict=True)]


def _in(unit: str) -> str:
    return f" in {unit}" if unit else ""


def pretty(unit: str) -> str:
    """A unit as it is printed: N*m becomes N·m."""
    return unit.replace("**", "^").replace("^2", "²").replace("^3", "³").replace("*", "·")


def titled(name: str, unit: str) -> str:
    """A column or axis title."""
    return f"{name} [{pretty(unit)}]" if unit else name


def shown(value: Any, unit: str = "", digits: int = 4) -> str:
    """A value for people to read, with sensible digits."""
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or value != value:
        return "–"
    if isinstance(value, list | tuple):
        text = ", ".join(shown(item, digits=digits) for item in value) or "–"
    elif not isinstance(value, numbers.Real):
        return str(value)
    elif 10 ** (digits - 1) <= abs(float(value)) < 1e9:
        text = f"{float(value):.0f}"
    else:
        text = f"{float(value) + 0.0:.{digits}g}"
    return f"{text} {pretty(unit)}".strip() if text != "–" else text
