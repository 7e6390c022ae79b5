"""The constraints and equalities of evaluations, under keys that tell them apart, and the names of rules."""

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


def returned(evaluation: Evaluation, *, own: bool = False) -> dict[Key, float]:
    """The values, and if `own` not those of limits. Sequences of different lengths hold different constraints."""
    apart = dict(zip(_KINDS, evaluation._own, strict=False)) if own and evaluation._own else {}
    values: dict[Key, float] = {}
    for kind in () if evaluation.error else _KINDS:
        if isinstance(given := apart.get(kind, getattr(evaluation, kind)), dict):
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
        before, after = (heading(shape.slot_paths[slot]) for slot in row.terms)
        return f"the rise from {before} to {after}"
    return f"the total of {heading(row.source.paths[0])}" if row.source.name.startswith("total=") else row.source.name
