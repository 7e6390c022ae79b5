"""How far an evaluation is from feasible."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from statistics import median
from typing import Any

from mvmads.results.evaluation import Evaluation
from mvmads.results.outcome import Constraints

_SAMPLES = 32
_LARGEST = 1e300


class Violation:
    """The norm of the violated constraints, which orders designs as h = Σ max(0, c)² does, without overflow.

    If `scaled`, each constraint is divided by the median of its first few magnitudes. The scales then stay fixed, as
    the convergence theory needs.
    """

    def __init__(self, scaled: bool) -> None:
        self.scaled = scaled
        self.scales: dict[Hashable, float] = {}
        self._samples: dict[Hashable, list[float]] = {}

    def observe(self, evaluation: Evaluation) -> None:
        is_constrained = evaluation.constraints or evaluation.hard_constraints or evaluation.equalities
        if not (self.scaled and is_constrained) or evaluation.error:
            return
        for key, value in limits(evaluation):
            samples = self._samples.setdefault(key, [])
            if len(samples) < _SAMPLES and 0 < abs(value) < math.inf:
                samples.append(abs(value))
                self.scales[key] = median(samples)

    def rank(self, evaluation: Evaluation) -> tuple[float, float, float]:
        """The violation of the hard constraints, that of the others, and the value: less is better."""
        if evaluation.feasible:
            return 0.0, 0.0, evaluation._loss
        if evaluation.error:
            return math.inf, math.inf, math.inf
        hard = self._norm(_keyed(evaluation.hard_constraints, "hard")) if evaluation.hard_constraints else 0.0
        return hard, self._norm(_soft(evaluation)), evaluation._loss

    def scales_of(self, evaluation: Evaluation) -> list[float]:
        """The scale of each of its `limits`."""
        return [self.scales.get(key, 1.0) for key, _ in limits(evaluation)]

    def _norm(self, constraints: Iterator[tuple[Hashable, float]]) -> float:
        violated = [value / self.scales.get(key, 1.0) for key, value in constraints if value > 0]
        return min(max(math.hypot(*violated), 1 / _LARGEST), _LARGEST) if violated else 0.0


def limits(evaluation: Evaluation) -> Iterator[tuple[Hashable, float]]:
    """Every number that must be at most 0, with a key. An equality gives two, one for each side."""
    yield from _soft(evaluation)
    yield from _keyed(evaluation.hard_constraints, "hard")


def with_limits(evaluation: Evaluation, values: Sequence[float]) -> Evaluation:
    """`evaluation` with other `values` for its `limits`. Those of an equality's two sides give one between them."""
    found: dict[Hashable, float] = {}
    for (key, _), value in zip(limits(evaluation), values, strict=True):
        found[key] = (found[key] - value) / 2 if key in found else value
    changes: dict[str, Any] = {}
    for name, kind in (("constraints", "soft"), ("hard_constraints", "hard"), ("equalities", "equal")):
        given = getattr(evaluation, name)
        new = [found[key] for key, _ in _keyed(given, kind)]
        changes[name] = given | dict(zip(sorted(given), new, strict=True)) if isinstance(given, dict) else tuple(new)
    return replace(evaluation, **changes)


def _soft(evaluation: Evaluation) -> Iterator[tuple[Hashable, float]]:
    yield from _keyed(evaluation.constraints, "soft")
    for key, value in _keyed(evaluation.equalities, "equal") if evaluation.equalities else ():
        yield key, value - evaluation._tolerance
        yield key, -value - evaluation._tolerance


def _keyed(constraints: Constraints, kind: str) -> Iterator[tuple[Hashable, float]]:
    """Sequences of different lengths hold different constraints."""
    if isinstance(constraints, dict):
        return (((kind, name), value) for name, value in sorted(constraints.items()))
    return (((kind, len(constraints), place), value) for place, value in enumerate(constraints))
