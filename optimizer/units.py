"""Reading, converting and printing numbers with units, in the spellings that engineers use."""

import contextlib
import functools
import math
import numbers
import re
import sys
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from drawbar.optimizer.errors import InputError

_SECONDS_SQUARED = ("s^2", "s2", "sec^2", "sec2")
# pint reads "Nm" as a yarn count and "1/min" as a frequency, so these go first. Keys are lower case without dots.
_SPELLINGS = {
    "N*m": ["nm", "n*m", "n-m", "n m", "нм", "н*м", "н м"],
    "kN*m": ["knm", "kn*m", "kn m", "кнм", "кн*м"],
    "daN*m": ["danm", "dan*m", "dan m"],
    "kgf*m": ["kgfm", "kgf*m", "kgf m", "kgf-m", "kpm", "kp*m", "кгс*м", "кгсм", "кгс м", "mkp", "mkgf"],
    "lbf*ft": [f"{a}{gap}{b}" for lb in ("lb", "lbf", "lbs") for a, b in ((lb, "ft"), ("ft", lb)) for gap in "*- /"]
    + ["lbft", "lbfft", "ftlb", "ftlbf", "ftlbs", "lbsft", "foot pounds", "foot-pounds", "pound-feet", "pound feet"],
    "lbf*in": ["lb-in", "in-lb", "lbf-in", "in-lbf", "in-lbs", "lb in", "in lb", "lbin", "inlb"],
    "ozf*in": ["oz-in", "in-oz", "oz in", "ozin"],
    "N*cm": ["ncm", "n cm", "н*см"],
    "N*mm": ["nmm", "n mm", "н*мм"],
    "N*s": ["n s", "н*с", "нс"],
    "kN*s": ["kns", "kn s", "кн*с"],
    "N*m*s": ["nms", "nm s", "nm*s", "н*м*с"],
    "kW*h": ["kwh", "kw*h", "kw h", "kw-h", "kw-hr", "kw*hr", "квт*ч", "квтч", "квт ч"],
    "hp*h": ["hph", "hp*h", "hp h", "hp-h", "hp-hr", "hp*hr", "bhp-hr"],
    "metric_horsepower*h": ["psh", "ps*h", "лс*ч", "лсч", "лс ч"],
    "rpm": "rpm 1/min /min min-1 min^-1 r/min rev/min u/min tr/min upm об/мин мин-1 1/мин".split(),  # noqa: SIM905
    "revolution/s": ["rev/s", "rps", "об/с"],
    "rad/s": ["rad/s", "рад/с"],
    "kW": ["kw", "квт"],
    "W": ["вт"],
    "hp": ["hp", "bhp"],
    "lbf*in*s^2": [f"{unit}-{time}" for unit in ("lb-in", "in-lb") for time in _SECONDS_SQUARED],
    "ozf*in*s^2": [f"{unit}-{time}" for unit in ("oz-in", "in-oz") for time in _SECONDS_SQUARED],
    "metric_horsepower": ["ps", "metric hp", "cv", "лс", "л с"],
    "percent": ["%", "pct", "per cent", "percent"],
    "kN": ["kn", "кн"],
    "N": ["н"],
    "kgf": ["кгс"],
    "force_metric_ton": ["тс", "tf"],
    "lb*ft^2": ["lb-ft2", "lb-ft^2", "lbft2", "lbft^2", "lb ft^2", "lb ft2"],
    "kg": ["kg", "кг"],
    "t": ["т"],
    "m": ["м"],
    "mm": ["мм"],
    "cm": ["см"],
    "km": ["км"],
    "g": ["г"],
    "s": ["с"],
    "h": ["ч"],
    "min": ["мин"],
    "l": ["л"],
    "ha": ["га"],
    "rad": ["рад"],
    "deg": ["град"],
    "Hz": ["гц"],
    "Pa": ["па"],
    "kPa": ["kpa", "кпа"],
    "MPa": ["мпа"],
    "GPa": ["гпа"],
    "bar": ["bar", "бар"],
    "km/h": ["km/h", "kph", "км/ч"],
    "cm^3": ["cc", "ccm", "см^3"],
    "cm^2": ["см^2"],
    "mm^2": ["мм^2"],
    "m^2": ["м^2"],
    "m^3": ["м^3"],
    "kg*cm^2": ["kgcm^2", "kg cm^2", "kg-cm^2", "кг*см^2", "кгсм^2"],
    "kg*mm^2": ["kgmm^2", "kg mm^2"],
    "g*cm^2": ["gcm^2", "g cm^2", "g-cm^2", "г*см^2"],
    "kg*m^2": ["kgm2", "kgm^2", "kg m^2", "kg-m^2", "кг*м^2", "кгм^2"],
    "kgf*m^2": ["kgfm^2", "кгс*м^2"],
    "": ["-", "–", "—", "1"],
}
_CANONICAL = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings}
_BY_CASE = {"nm": "nm", "Ns": "N*s", "mNm": "mN*m", "mN.m": "mN*m", "MNm": "MN*m", "мПа": "mPa", "мНм": "mN*m"}
# Not in just any case, as Km and Cm are names, and mPa and Mm other units.
_BY_CASE |= {unit.upper(): unit for unit in ("mm", "cm", "km", "mm^2", "m^2", "cm^3", "m^3", "ha", "MPa", "psi")}
_BY_CASE["Grad"] = "deg"  # in lower case it could also be a gon
# Names that engineers use for more than one unit, with what to write in their place.
_AMBIGUOUS = {
    "ton": "t or short_ton",
    "force_ton": "tf or lbf",
    "grade": "deg or gon",
    "grain": "g or grain",
    "hundredweight": "kg or lb",
    "mil": "mm or thou",
}
_UNMISTAKABLE = re.compile(r"gon|grains?|short_\w+|\w+_short_ton")
# pint puts any prefix before any unit, so that mt is a millitonne and Mm a megametre. These take only their usual ones.
_USUAL_PREFIXES = {
    "meter": ("nano", "micro", "milli", "centi", "deci", "kilo"),
    "gram": ("micro", "milli", "kilo", "mega"),
    "metric_ton": ("deci",),
    "liter": ("micro", "milli", "centi", "deci", "hecto"),
    "second": ("pico", "nano", "micro", "milli"),
    "radian": ("micro", "milli"),
    "inch": ("micro",),
    **dict.fromkeys(("ton", "degree", "minute", "hour", "foot", "pound", "horsepower"), ()),
}
_KILOGRAMS_FORCE = ("kgm", "kg*m", "kg-m", "kg m", "kg.m", "mkg", "m*kg", "m-kg", "m.kg", "кгм", "кг*м")
_WEIGHTS = {"kg": "kgf", "t": "force_metric_ton", "lb": "lbf", "lbs": "lbf"}
_TURN = ("rev", "r", "u", "об", "tr", "turn", "revolution")
_HOURS_IN_CAPITALS = ("H", "HR", "Hr")  # under a slash, where no one means henries
_VOLUMES = ("cm^3", "ml", "mL", "l", "L", "in^3", "m^3")
_LONGEST_UNIT = 80  # letters
_EXPONENT = re.compile(r"\^ ?(?:[-+]?\d{1,2}(?:\.\d+)?|\([-+]?\d{1,2}(?:[./]\d+)?\))(?![\d ]*\^)")
_SYMBOLS = str.maketrans({"·": "*", "⋅": "*", "∙": "*", "×": "*", "²": "^2", "³": "^3", "⁻": "-", "¹": "1", "−": "-"})
_NO_UNIT = re.compile(r"\?|\w \[")
_KILO = re.compile(r"(N|W|Pa)([*/][a-z*/]+)?")
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(.*)", re.DOTALL)


def canonical(unit: str) -> str:
    """Return a unit as pint spells it. Everything after a slash divides, as in g/kW·h."""
    text = unit.strip()[: _LONGEST_UNIT + 1].translate(_SYMBOLS).replace("**", "^")
    text = re.sub(r"\s*([*/])\s*", r"\1", text)
    text = re.sub(r"(?<=[mMм])([23])\b", r"^\1", text)
    if root := re.fullmatch(r"(.+/)(?:(?:sqrt|√) ?\(?([^()]+)\)?|\(([^()]+)\)\^0\.5)", text):  # as in a K-factor
        return f"{root[1]}({canonical(root[2] or root[3])})^0.5"
    if (whole := _look_up(text)) is not None:
        return whole
    if text.count("/") != 1:
        return text
    above, below = text.split("/")
    above = _look_up(above) or above
    if below.lower() in _TURN and above in _VOLUMES:  # a displacement is for one turn anyway
        return above
    below = "h" if below in _HOURS_IN_CAPITALS else below
    known = _look_up(below.removeprefix("(").removesuffix(")"))
    return f"{above}/({known})" if known and "*" in known else f"{above}/{known or below}"


def _look_up(text: str) -> str | None:
    """Look up a unit in the tables of spellings. Return pint's spelling, or None if it is not there."""
    if text in _BY_CASE:
        return _BY_CASE[text]
    dotted = re.sub(r"(?<=[^\W\d])\.(?=[^\W\d])", "*", text)  # N.m
    for spelling in (text.replace(".", ""), dotted):
        if spelling.lower() in _CANONICAL:
            return _CANONICAL[spelling.lower()]
    return None


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _parse(unit: str) -> Any:
    # pint works out any arithmetic that it finds, and 9^9^9 would take it hours.
    has_arithmetic = re.search(r"\^|(?<![\w])\d", _EXPONENT.sub("", unit).removeprefix("1/"))
    try:
        if has_arithmetic or len(unit) > _LONGEST_UNIT:
            raise ValueError(unit)
        return _registry().parse_units(unit)
    except Exception:  # pint's parser raises many types
        raise InputError(f'"{unit}" is not a known unit') from None


def is_known_spelling(text: str) -> bool:
    """Tell whether the text is a unit that engineers write. pint would also take many plain words for one."""
    return canonical(text) in _SPELLINGS


def is_unit(text: str) -> bool:
    """Tell whether the text can be read as a unit."""
    unit = canonical(text)
    if _NO_UNIT.search(unit):
        return False
    if unit not in _SPELLINGS and unit.lower() not in _KILOGRAMS_FORCE:
        try:
            _parse(unit)
        except InputError:
            return False
    return True


def convert(value: Any, unit: str, to: str) -> Any:
    """Convert a number or an array from `unit` to the unit `to`. One turn a second counts as 1 Hz."""
    source, target = canonical(unit), canonical(to)
    if target.endswith("N*m"):  # a header in lower case, or an old data sheet
        source = "kgf*m" if source.lower() in _KILOGRAMS_FORCE else {"nm": "N*m"}.get(source, source)
    elif target in ("N", "kN"):  # nothing else can be meant by a pull of 4 t
        source = _WEIGHTS.get(source, source)
    if source == target:
        return value
    if factor := _plain_factor(source, target):
        return value * factor
    for name in re.findall(r"[^\W\d]+", f"{source} {target}"):
        _require_unambiguous(name)
    refusal = InputError(f'"{unit}" cannot be converted to {to or "a plain number"}')
    if {source, target} & {"rpm", "rad/s", "revolution/s"}:
        source, target = (re.sub("^Hz$", "revolution/s", name) for name in (source, target))
    registry = _registry()
    old, new = _parse(source), _parse(target)
    with contextlib.suppress(Exception):  # pint raises many types for a temperature or a decibel in a product
        # Root units keep the radian, which tells an angle from a ratio and rad/s from 1/s.
        if registry.get_root_units(old)[1] == registry.get_root_units(new)[1]:
            return registry.Quantity(value, old).to(new).magnitude
    raise refusal


@functools.lru_cache(maxsize=256)
def _require_unambiguous(name: str) -> None:
    """Refuse a name that pint would read in a way that an engineer may not mean."""
    for prefix, unit, _ in _registry().parse_unit_name(name)[:1]:
        if unit in _AMBIGUOUS and not _UNMISTAKABLE.fullmatch(name):
            raise InputError(f'"{name}" could be more than one unit; write {_AMBIGUOUS[unit]}')
        if prefix and unit in _USUAL_PREFIXES and prefix not in _USUAL_PREFIXES[unit]:
            meaning = prefix + unit.replace("metric_ton", "tonne")
            raise InputError(f'"{name}" would be a {meaning}; write the usual symbol, such as t, mm or deg')


def si_unit(unit: str) -> str:
    """Return the coherent SI unit of the same kind, with angles in radians."""
    return format(_registry().Quantity(1.0, _parse(canonical(unit))).to_base_units().units, "~C").replace("**", "^")


def convert_difference(value: Any, unit: str, to: str) -> Any:
    """Convert a difference between two values. One of 2 °C is 2 K, and not 275 K."""
    return convert(value, unit, to) - convert(0.0, unit, to)


def _plain_factor(source: str, target: str) -> float | None:
    """Return the factor between the commonest pairs of units, or None. It saves half a second of loading pint."""
    if (source, target) == ("percent", ""):
        return 0.01
    return 1000.0 if source == f"k{target}" and _KILO.fullmatch(target) else None


def is_quantity(value: object) -> bool:
    """Tell whether the value is a pint quantity, of any registry."""
    return hasattr(value, "magnitude") and hasattr(value, "units")


def unit_text(quantity: Any) -> str:
    """Return the unit of a pint quantity as text, which is empty if it has none."""
    return "" if quantity.unitless else format(quantity.units, "C")


def quantity_text(quantity: Any) -> str | list[str]:
    """Return a pint quantity as a user would type it, or a list of such texts for an array."""
    unit = unit_text(quantity) or "dimensionless"
    size = np.asarray(quantity.magnitude, dtype=float)
    texts = [f"{value!r} {unit}" for value in size.ravel().tolist()]
    return texts if size.ndim else texts[0]


def number(value: object, unit: str, name: str) -> float:
    """Read a finite number, or raise an InputError.

    Args:
        value: A number that is already in `unit`, a pint quantity, or text such as "1.2 kN*m".
        unit: The unit of the result.
        name: What the value is, for error messages.
    """
    value = quantity_text(value) if is_quantity(value) else value
    result = math.nan
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        result = float(value) if abs(cast(float, value)) < sys.float_info.max else math.inf
    elif isinstance(value, str) and (match := _QUANTITY.fullmatch(value.replace("−", "-"))):
        result = float(match[1])
        own_unit = match[2].strip()
        if own_unit.startswith(","):
            raise InputError(f'{name}: "{value}" has a comma. Write one number, with a decimal point, such as 1.25.')
        try:
            converted = convert(result, own_unit, unit) if own_unit else result
            if converted != result:
                result = float(f"{converted:.15g}")  # without the noise of converting, 370 mm is exactly 0.37 m
        except InputError as error:
            raise InputError(f'{name}: in "{value}", {error}. Give a number{_in_unit(unit)}.') from None
    if not math.isfinite(result):
        raise InputError(f'{name}: "{str(value)[:_LONGEST_UNIT]}" is not a number. Give a number{_in_unit(unit)}.')
    return result


def unit_of(text: str) -> str | None:
    """Return what follows the number in text such as "20 mm", or None if the text does not start with a number."""
    match = _QUANTITY.fullmatch(text.replace("−", "-"))
    return match[2].strip() if match else None


def difference(value: object, unit: str, name: str) -> float:
    """Return a step or a tolerance in `unit`. It is read like `number`, but 2 °C is 2 K."""
    value = quantity_text(value) if is_quantity(value) else value
    size = number(value, unit, name)
    zero = number(f"0 {unit_of(str(value)) or ''}", unit, name)
    return float(f"{size - zero:.12g}") if zero else size


def is_same_unit(unit: str, other: str) -> bool:
    """Tell whether a number means the same in both units."""
    try:
        return math.isclose(convert(1.0, unit, other), 1)
    except InputError:
        return False


def with_shared_unit(items: Sequence[Any], unit: str, name: str) -> list[Any]:
    """Give the unit of the last item to the bare ones before it, as in "30..50 mm".

    Where another item has a unit, a bare number could be in that or in the declared `unit`, and is refused.
    """
    units = [unit_of(item) if isinstance(item, str) else None for item in items]
    if "" not in units:
        return list(items)
    for item, own in zip(items, units, strict=True):
        if own and own != units[-1] and not is_same_unit(own, units[-1] or unit):
            bare = items[units.index("")]
            raise InputError(f'{name}: beside "{item.strip()}", the unit of "{bare.strip()}" is in doubt. Write it.')
    return [f"{item} {units[-1]}" if own == "" and units[-1] else item for item, own in zip(items, units, strict=True)]


def _in_unit(unit: str) -> str:
    return f" in {unit}" if unit else ""


def pretty(unit: str) -> str:
    """Return a unit as it is printed: N*m becomes N·m."""
    return unit.replace("**", "^").replace("^2", "²").replace("^3", "³").replace("*", "·")


def titled(name: str, unit: str) -> str:
    """Return the title of a column or an axis, such as "torque [N·m]"."""
    return f"{name} [{pretty(unit)}]" if unit else name


def format_value(value: Any, unit: str = "", digits: int = 4) -> str:
    """Format a value or a list for people to read, with `digits` significant digits. None and NaN are a dash."""
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or value != value:
        return "–"
    if isinstance(value, list | tuple):
        text = ", ".join(format_value(item, digits=digits) for item in value) or "–"
    elif not isinstance(value, numbers.Real):
        return str(value)
    elif 10 ** (digits - 1) <= abs(float(value)) < 1e9:
        text = f"{float(value):.0f}"
    else:
        text = f"{float(value) + 0.0:.{digits}g}"
    return f"{text} {pretty(unit)}".strip() if text != "–" else text
