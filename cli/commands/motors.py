"""`drawbar motors`: the time-optimal gear ratio for each motor."""

from collections.abc import Sequence
from pathlib import Path

from drawbar import problems
from drawbar.cli import inputs
from drawbar.cli.terminal import notify, say, say_json, say_understood, wide_table
from drawbar.optimizer.analysis.assumptions import understood
from drawbar.optimizer.definition.parameters import value_text
from drawbar.optimizer.errors import Findings
from drawbar.optimizer.storage.export import export_table, understood_rows
from drawbar.optimizer.units import format_value
from drawbar.problems.gear_ratio import fastest_moves

_UNITS = {"motor_power": "kW", "move_time": "s"}
_USED = ("motors", "load_torque", "machine_inertia", "travel", "reducer_inertia")


def show(settings: Sequence[str] | None, out: Path | None, as_json: bool) -> None:
    """Print each motor's fastest move and the assumptions behind it, and export the table to `out`."""
    problem = problems.get("gear-ratio").with_values(**inputs.values(settings))
    used = [item for item in problem.definition.parameters if item.name in _USED]
    table = fastest_moves(problem)
    notify(*problem.definition.warnings)
    rests_on = understood(problem.definition, Findings(dict.fromkeys(_USED[1:], "the move depends on it")))
    rests_on = rests_on[rests_on["name"] != "ratio"]  # no range is searched here
    if out:
        given = [["parameter", item.name, value_text(item)] for item in used]
        export_table(out, table, units=_UNITS, inputs=[*given, *understood_rows(rests_on)])
    if as_json:
        say_json(table.to_dict("records"))
        return
    rows = [[format_value(value, digits=5) for value in row] for row in table.itertuples(index=False)]
    wide_table("The fastest move of each motor", [list(table), [_UNITS.get(name, "") for name in table], *rows])
    say_understood(rests_on)
    say(f"\nFor {', '.join(f'{item.name} {value_text(item)}' for item in used)}.")
    say("With full overload torque, a lossless reducer and no limits. For a real sizing: drawbar run gear-ratio")
