"""Write docs/api.md from the docstrings of the public names: python docs/reference.py"""

import importlib
import inspect
import re
import textwrap
from pathlib import Path

PAGE = Path(__file__).with_name("api.md")

INTRODUCTION = """# Reference

<!-- Written by reference.py from the docstrings. Edit those, and run: python docs/reference.py -->

Programs that use these names keep working in later versions, though a wrong result may be corrected. So do the
[commands](commands.md) with their options and JSON keys, the keys of [study files](studies.md), each built-in
problem's names as `drawbar problems NAME` lists them, and the dashboard's addresses. All else may change, including
which designs a given seed tries.

Of a `definition`, these are public: `name`, `variables`, `parameters`, `outputs`, `objectives`, `baseline`, `units`,
`variable_names`, `objective_names` and `warnings`. The names in `drawbar.models` take and return SI units, with speeds
in rad/s, and work on arrays of designs unless they say otherwise.
"""

NAMES = {
    "drawbar.optimizer": """
        Problem Real Integer Choice Catalogue LoadCases Program Fmu from_pymoo LPTauEA LPTauSampling Parameter
        TableParameter FileParameter Column Table Output Minimize Maximize AtEqual Limit solve resume load Run
        differences joint_convergence families limit_prices round_design tolerance_study ToleranceStudy calibrate
        Calibration Tests
        gain InputError
    """,
    "drawbar.problems": "get names",
    "drawbar.problems.hmt": "census",
    "drawbar.problems.cab_mount": "read_machine",
    "drawbar.problems.gear_ratio": "fastest_moves",
    "drawbar.problems.powertrain": "duty_from_log LoggedDuty",
    "drawbar.dashboard": "write_report",
    "drawbar.models.engine": "Engine",
    "drawbar.models.fuel": "FuelModel",
    "drawbar.models.torque_converter": "Converter coefficient_from_torque coefficient_from_k_factor",
    "drawbar.models.planetary": "planet_speed tooth_sets",
    "drawbar.models.double_flow": "characteristic converter_ratio survey crossover members",
    "drawbar.models.matching": "match_diameter match_gear match_planetary engine_load",
    "drawbar.models.hmt.schemes": "Scheme Planetary Gear scheme catalogue",
    "drawbar.models.hmt.machines": "Unit SpeedLimits Losses STANDARD PREMIUM LOSSLESS CC control_range",
    "drawbar.models.hmt.kinematics": "Kinematics",
    "drawbar.models.hmt.transmissions": "Transmissions",
    "drawbar.models.cab.mount": "Mount Plates Coil Steel papers_mount",
    "drawbar.models.cab.machine": "Machine Body Link",
    "drawbar.models.cab.suspension": "Suspension",
    "drawbar.models.cab.road": "Road weighting daily_exposure",
    "drawbar.models.cab.harmonic": "amplitudes",
    "drawbar.models.cab.support": "SelfAdjustingSupport",
    "drawbar.models.tyres": "LinearWheel MeasuredWheel BrixiusWheel",
    "drawbar.models.axle": "pulling slip_efficiency OPEN LOCKED",
    "drawbar.models.reducer": "Drive move best_ratio",
}
MEMBERS = {
    "Problem": """
        name evaluations definition values constraints with_values with_limits with_objectives with_baseline
        with_tolerances with_uncertainty with_calibration evaluate outputs sweep figures tables to_pymoo
    """,
    "Run": """
        path status seed definition designs front shortlist baseline warnings trust understood convergence limits
        diagnosis nearest margins with_limits with_objectives as_decided rank ranking beating_baseline compare histogram
        crowded_bounds influence pins pin unpin studies model_calls pass_rate_price failures plot save export
    """,
    "Calibration": "save",
    "Transmissions": "of operate",
}
ATTRIBUTES = {
    "Problem.name": "The problem's name.",
    "Problem.evaluations": "The default budget of a search, in designs.",
    "Run.path": "The run's folder, or None for a run in memory.",
    "Run.seed": "The seed of its search.",
    "Run.definition": "The problem's names, units, values and roles, with the limits that are now in force.",
    "Run.designs": "Every design that was tried, with its outputs, as a DataFrame whose index is the design's id.",
    "STANDARD": "The `Losses` of ordinary pumps and motors.",
    "PREMIUM": "The `Losses` of the best pumps and motors.",
    "LOSSLESS": "`Losses` of nothing.",
    "CC": "A displacement of 1 cm³ a turn, in m³/rad.",
    "OPEN": "The bias ratio of an open differential.",
    "LOCKED": "The bias ratio of a locked differential.",
}
NOT_MADE_BY_USERS = ("Run", "Table", "ToleranceStudy", "InputError", "LPTauSampling")
_SECTION = re.compile(r"^(Args|Attributes|Returns|Raises|Examples?):\n((?:(?: .*)?\n)*)", re.MULTILINE)


def public_items():
    """Yield each public name's module, title and object. The object is None for a constant or a plain attribute."""
    for module_name, names in NAMES.items():
        module = importlib.import_module(module_name)
        for name in names.split():
            item = getattr(module, name)
            yield module_name, name, None if name in ATTRIBUTES else item
            for member in MEMBERS.get(name, "").split():
                title = f"{name}.{member}"
                yield module_name, title, None if title in ATTRIBUTES else getattr(item, member)


def arguments_of(title, item):
    """Return the arguments that a user can give, or None for what is not called."""
    if not callable(item) or title in NOT_MADE_BY_USERS:
        return None
    if title == "LPTauEA":  # it passes every option on to pymoo
        return [inspect.Parameter("kwargs", inspect.Parameter.VAR_KEYWORD)]
    return [own for own in inspect.signature(item).parameters.values() if own.name not in ("self", "kind")]


def _signature(title, item):
    arguments = arguments_of(title, item)
    if arguments is None:
        return title
    plain = [own.replace(annotation=own.empty, default=_default(own.default)) for own in arguments]
    return f"{title}{inspect.Signature(plain)}".replace("Ellipsis", "...")


def _default(value):
    """A path or an object would show this computer's folders or addresses, and a float its last digits."""
    if isinstance(value, float):
        return float(f"{value:.4g}")
    is_plain = value in (inspect.Parameter.empty, None, ()) or isinstance(value, int | str)
    return value if is_plain else ...


def _section(match):
    kind, body = match[1], textwrap.dedent(match[2]).strip()
    if kind in ("Args", "Attributes"):
        entries = re.split(r"\n(?=\S)", body)
        return "".join(re.sub(r"^(\S+):", r"- `\1`:", " ".join(entry.split())) + "\n" for entry in entries) + "\n"
    if body.startswith(">>>"):
        return textwrap.indent(body, "    ") + "\n\n"
    return f"{kind}: {body}\n\n"


def page():
    """Return the text of the reference."""
    contents = ["| Module | Names |", "| --- | --- |"]
    contents += [f"| `{module}` | `{'`, `'.join(names.split())}` |" for module, names in NAMES.items()]
    parts = [INTRODUCTION.strip(), "\n".join(contents)]
    for module, title, item in public_items():
        if f"## {module}" not in parts:
            parts.append(f"## {module}")
        text = ATTRIBUTES[title] if item is None else inspect.getdoc(item)
        parts.append(f"{'####' if '.' in title else '###'} {title}")
        if arguments_of(title, item) is not None:
            parts.append(f"`{_signature(title, item)}`")
        parts.append(_SECTION.sub(_section, text + "\n").strip())
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
