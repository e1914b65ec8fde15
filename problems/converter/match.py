"""The paper's three ways of matching, with each result's full set of outputs."""

from typing import Any

import numpy as np

from drawbar.models import double_flow, matching
from drawbar.optimizer import InputError, Problem
from drawbar.optimizer.errors import unknown
from drawbar.problems.components.drive import Drive

_GIVEN = {"diameter": ("k",), "gear": ("k", "diameter"), "k": ("diameter",)}


class NoMatch(Exception):
    """The inputs are sound, but nothing matches."""


def match(
    problem: Problem, by: str, scheme: int, k: float | None, diameter: float | None, ratio: float | None
) -> list[dict[str, Any]]:
    """Each design that matches. There is a matching gear only if its ratio is given or sought."""
    _check(by, scheme, {"k": k, "diameter": diameter, "gear": ratio})
    prepared: Drive = problem.values["drive"]
    engine, converter = prepared.engine, prepared.converter
    geared = by == "gear" or ratio is not None
    if geared and not problem.values["matching_gear"]:
        raise InputError("A gear ratio is given or sought, but matching_gear is false. Leave one of them out.")
    efficiency = prepared.gear_efficiency if geared else 1.0
    ratio, size, roots = ratio or 1.0, diameter or np.nan, [k or np.nan]
    if by == "diameter":
        size = float(matching.match_diameter(engine, converter, scheme, roots[0], ratio, efficiency))
    elif by == "gear":
        ratio = float(matching.match_gear(engine, converter, scheme, roots[0], size, efficiency))
    else:
        found = matching.match_planetary(engine, converter, scheme, size, ratio, efficiency)
        roots, (least, largest) = list(found.roots), found.diameters
        if not roots and np.isfinite(least):
            raise NoMatch(
                f"No k from 1.5 to 4.5 matches a diameter of {size:g} m. They match {least:.4f} to {largest:.4f} m. "
                "Choose such a size, or match by gear."
            )
    if not roots or np.isnan(size * ratio):
        raise NoMatch(f"Scheme {scheme} has no working range below this converter's coupling point.")
    with np.errstate(all="ignore"):
        outputs = Drive(engine, converter, efficiency, prepared.free_engine).outputs(
            np.full(len(roots), scheme), np.array(roots), ratio, diameter=np.full(len(roots), size)
        )
    shared = {"scheme": scheme, "diameter": size, "matching_ratio": ratio}
    del outputs["violation"]
    return [shared | {name: values.tolist()[row] for name, values in outputs.items()} for row in range(len(roots))]


def _check(by: str, scheme: int, values: dict[str, float | None]) -> None:
    if by not in _GIVEN:
        raise unknown("way of matching", by, _GIVEN)
    if scheme not in double_flow.SCHEMES:
        raise InputError(f"Scheme {scheme} does not exist. Give 0 to 12.")
    if scheme == 0 and by == "k":
        raise InputError("Scheme 0 is the bare converter and has no k. Match by diameter or by gear.")
    if values[by] is not None:
        raise InputError(f"Matching by {by} finds that value, so leave out the {values[by]:g} given for it.")
    for name in _GIVEN[by]:
        if values[name] is None and (name != "k" or scheme != 0):
            raise InputError(f"Matching by {by} needs --{name}.")
    for name, (low, high) in {"k": (1, 20), "diameter": (0.05, 2), "gear": (0.05, 20)}.items():
        if (value := values[name]) is not None and not low < value <= high:
            raise InputError(f"The {name} {value:g} is out of range. Give more than {low} and at most {high}.")
