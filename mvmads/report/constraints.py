"""The constraints and equalities of evaluations, under keys that tell them apart, and the names of rules."""

import math
from collections.abc import Collection
from typing import TypeAlias

from mvmads.results.evaluation import Evaluation
from mvmads.space import Shape
from mvmads.space.labels import heading
from mvmads.space.region import Row

Key: TypeAlias = tuple[str, int, str | int]
"""The kind, the length of the sequence (0 in a mapping), and the name or the position."""

EQUALITY = "equalities"
_KINDS = {"constraints": "", "hard_constraints": " (hard)", EQUALITY: " (equality)"}


def returned(evaluation: Evaluation) -> dict[Key, float]:
    """The values as the objective gave them. Sequences of different lengths hold different constraints."""
    values: dict[Key, float] = {}
    for kind in () if evaluation.error else _KINDS:
        if isinstance(given := getattr(evaluation, kind), dict):
            values |= {(kind, 0, name): value for name, value in given.items()}
        elif given:
            values |= {(kind, len(given), place): value for place, value in enumerate(given)}
    return values


def excesses(evaluation: Evaluation) -> dict[Key, float]:
    """A number for each, which is at most 0 where it holds."""
    values = returned(evaluation)
    if not evaluation.equalities:
        return values
    return {key: abs(value) - evaluation._tolerance if key[0] == EQUALITY else value for key, value in values.items()}


def constraint_names(keys: Collection[Key]) -> dict[Key, str]:
    lengths = {kind: {length for each, length, _ in keys if each == kind and length} for kind in _KINDS}
    return {
        (kind, length, name): (f"[{name}]" + f" of {length}" * (len(lengths[kind]) > 1) if length else str(name))
        + _KINDS[kind]
        for kind, length, name in keys
    }


def rule_name(row: Row, shape: Shape) -> str:
    """A declared rule on numbers, as a reader of the report knows its variables."""
    if row.rising:
        before, after = (heading(shape.numeric_paths[column]) for column in row.terms)
        return f"{after} ≥ {before}" + f" + {row.low:g}" * bool(row.low)
    if not row.source.name.startswith("total="):
        return row.source.name
    ends = {"=": row.low} if row.low == row.high else {"≥": row.low, "≤": row.high}
    relations = " and ".join(f"{sign} {end:.10g}" for sign, end in ends.items() if math.isfinite(end))
    return f"total of {heading(row.source.paths[0])} {relations}"
