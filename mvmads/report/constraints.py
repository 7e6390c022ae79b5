"""The constraints and equalities of evaluations, under keys that tell them apart."""

from collections.abc import Collection
from typing import TypeAlias

from mvmads.results.evaluation import Evaluation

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
