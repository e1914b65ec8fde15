"""`drawbar schemes`: the census of the poles of power-split schemes."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from drawbar.cli import inputs
from drawbar.cli.terminal import say, say_json, wide_table
from drawbar.optimizer.definition.parameters import value_text
from drawbar.optimizer.storage.export import export_table, json_records
from drawbar.optimizer.units import format_value
from drawbar.problems.hmt.screening import PAPER, census, named, settled


def show(names: Sequence[str], settings: Sequence[str] | None, out: Path | None, as_json: bool) -> None:
    """Print the poles of the named schemes, or else the counts for each layout, and export the table to `out`."""
    given = inputs.values(settings)
    used = [(item.name, value_text(item)) for item in settled(given)]
    table = census(named(names) or None, **given)
    if out:
        export_table(out, table, inputs=[["setting", *pair] for pair in used])
    if as_json:
        say_json(json_records(table))
        return
    say("Settings: " + ", ".join(f"{name}={value}" for name, value in used))
    if names:
        _say_poles(table)
    else:
        _say_counts(table, as_in_paper=not set(given) - {"extra_layouts"})
    say("\nA pole only bounds the usable range, so it does not rule a scheme out.")
    say(f"Wrote {len(table)} rows to {out}" if out else "For each scheme: drawbar schemes in5 c6, or --out census.xlsx")


def _say_poles(table: pd.DataFrame) -> None:
    columns = table.columns.drop(["layout", "pole"])
    body = [[format_value(value) for value in row] for row in table[columns].itertuples(index=False)]
    wide_table("Poles, as pump stroke / motor stroke", [list(columns), *body])


def _say_counts(table: pd.DataFrame, as_in_paper: bool) -> None:
    rows = [["layout", "variants", "A", "B", "A, any k", "B, any k", *(["paper A", "paper B"] if as_in_paper else [])]]
    totals = []
    for layout, group in table.groupby("layout", sort=False):
        counts = [group[test][group["mode"] == mode].sum() for test in ("pole", "pole_in_box") for mode in "AB"]
        paper = PAPER.get(layout, (None, None)) if as_in_paper else ()
        rows.append([layout, *map(format_value, [len(group) // 2, *counts, *paper])])
        if layout in PAPER and len(layout) == 1:
            totals.append([36 - count for count in (*counts, *paper)])
    rows.append(["pole-free, a to h", "288", *(str(sum(column)) for column in zip(*totals, strict=True))])
    wide_table("Variants with a pole in the range of control mode A or B", rows)
    twins = dict.fromkeys(row.scheme.removeprefix(row.layout) for row in table.itertuples() if row.twin)
    say(f"\nDegenerate at k1 = k2, in each layout with two sets: variants {', '.join(twins)}.")
