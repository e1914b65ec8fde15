"""Run a model in each load case, and aggregate its outputs over the cases."""

from collections.abc import Callable, Sequence

import numpy as np

from drawbar.optimizer.arrays import Array, Columns, concat, count, rows
from drawbar.optimizer.definition.definition import RAISED, RESERVED
from drawbar.optimizer.definition.flags import joined_flags, split_flags
from drawbar.optimizer.definition.load_cases import Cases
from drawbar.optimizer.errors import InputError


def in_every_case(
    cases: Cases, models: Sequence[Callable[[Columns], Columns]], designs: Columns, needed: Sequence[str]
) -> Columns:
    """Evaluate the designs in every load case, and return the aggregated outputs with those of each case.

    A design that is undefined in one case is undefined. One that fails is not tried in the later cases.

    Args:
        cases: The load cases, with the rule by which each output is aggregated.
        models: One model for each case, with that case's values bound.
        designs: The batch of designs.
        needed: The outputs that the problem uses. A number without a rule must be the same in all cases.
    """
    size = count(designs)
    results = []
    remaining = np.arange(size)
    for model in models:
        results.append(_padded(model(rows(designs, remaining)), remaining, size))
        remaining = remaining[results[-1].get(RAISED, np.zeros(size))[remaining] != 1]
        if not remaining.size:
            break
    stacked = {name: values.reshape(len(results), size) for name, values in concat(results).items()}
    is_undefined = stacked["reason"] != "" if "reason" in stacked else np.zeros((len(results), size), dtype=bool)

    outputs = _reserved_outputs(cases, stacked, is_undefined)
    by_case: Columns = {}
    for name, values in stacked.items():
        if name in RESERVED:
            continue
        if name in cases.rules:
            outputs[name] = _aggregated(values, cases, name)
        elif name in needed:
            outputs[name] = _same_in_all(values, np.asarray(~is_undefined.any(axis=0)), name)
            continue
        by_case |= {cases.column(name, case): own for case, own in zip(cases.names, values, strict=False)}
    return outputs | by_case


def _padded(outputs: Columns, places: Array, size: int) -> Columns:
    """Return the outputs at their places in a batch of `size`, with blanks for the designs that were left out."""
    others = np.setdiff1d(np.arange(size), places)
    if not others.size:
        return outputs
    blanks = {"reason": np.full(others.size, "", dtype=object)}
    return rows(concat([outputs, blanks]), np.argsort(np.r_[places, others]))


def _reserved_outputs(cases: Cases, stacked: Columns, is_undefined: Array) -> Columns:
    """Combine the reserved outputs of all cases: the first reason, every flag, and the largest of each number."""
    reports = {}
    for name, values in stacked.items():
        if name == "reason":
            firsts = enumerate(is_undefined.argmax(axis=0))
            texts = [values[case, at] and f"{values[case, at]} (case {cases.names[case]})" for at, case in firsts]
            reports[name] = np.array(texts, dtype=object)
        elif name == "flags":
            marks = [dict.fromkeys(flag for text in own for flag in split_flags(text)) for own in values.T]
            reports[name] = np.array([joined_flags(own) for own in marks], dtype=object)
        elif name == "violation":
            reports[name] = np.fmax.reduce(np.where(is_undefined, np.abs(values), np.nan), axis=0)
        elif name in RESERVED:
            reports[name] = np.fmax.reduce(values, axis=0)
    return reports


def _aggregated(values: Array, cases: Cases, name: str) -> Array:
    if values.dtype == object:
        raise InputError(f'The output "{name}" is text, so its cases cannot be summed up. Leave out its cases=.')
    if len(values) < len(cases.names):
        return np.full(values.shape[1], np.nan)
    if cases.rules[name] == "mean":
        return np.asarray((np.array(cases.weights)[:, None] * values).sum(axis=0))
    return np.asarray(values.max(axis=0) if cases.rules[name] == "max" else values.min(axis=0))


def _same_in_all(values: Array, is_defined: Array, name: str) -> Array:
    known = values[:, is_defined]
    if values.dtype == object:
        return np.array([" / ".join(dict.fromkeys(own)) for own in values.T], dtype=object)
    if not np.allclose(known, known[:1], rtol=1e-9, atol=0, equal_nan=True):
        raise InputError(
            f'"{name}" differs between the load cases. Say which to report, as in Output("{name}", cases="max"), '
            'or "min" or "mean".'
        )
    return np.asarray(values[0])
