"""The fastest ratio for each motor, in the terminal."""

from collections.abc import Sequence
from pathlib import Path

from drawbar import problems
from drawbar.cli import inputs
from drawbar.cli.terminal import notify, say, say_json, wide_table
from drawbar.optimizer.definition.parameters import value_text
from drawbar.optimizer.storage.export import export_table
from drawbar.optimizer.units import shown
from drawbar.problems.gear_ratio import fastest_moves

_UNITS = {"motor_power": "kW", "move_time": "s"}
_USED = ("motors", "load_torque", "machine_inertia", "travel", "reducer_inertia")


def show(settings: Sequence[str] | None, out: Path | None, as_json: bool) -> None:
    problem = problems.get("gear-ratio").with_values(**{"reducer_inertia": 0} | inputs.values(settings))
    used = [item for item in problem.definition.parameters if item.name in _USED]
    table = fastest_moves(problem)
    notify(*problem.definition.warnings)
    if out:
        export_table(out, table, units=_UNITS, inputs=[["parameter", item.name, value_text(item)] for item in used])
    if as_json:
        say_json(table.to_dict("records"))
        return
    rows = [[shown(value, digits=5) for value in row] for row in table.itertuples(index=False)]
    wide_table("The fastest move of each motor", [list(table), [_UNITS.get(name, "") for name in table], *rows])
    say(f"\nFor {', '.join(f'{item.name} {value_text(item)}' for item in used)}.")
    say("With full overload torque, a lossless reducer and no limits. For a real sizing: drawbar run gear-ratio")
