"""What a paired comparison measures on each run, and the test of a difference."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from benchmarks.baseline import Baseline
from benchmarks.suites import Suite
from benchmarks.trace import Trace

CAPS = (5, 10, 15, 25, 50)
"""The budgets, in units of n + 1, at which the baseline has each run's best value."""

BEYOND_NOISE = 0.01
"""The p-value below which a difference counts. A table has many tests, so one in twenty would come up too often."""

STALLED = 0.25
"""A run has stalled when it ends with a gap above this."""

# Gaps are clipped, so that neither polishing nor a run with no feasible design decides a mean.
_LEAST_GAP, _MOST_GAP = 1e-4, 2.0
_FLIPS = 10_000


@dataclass(frozen=True)
class Measure:
    """A number for each run, and how those are averaged."""

    name: str
    of: Callable[[Trace], float]
    kind: Literal["share", "mean", "geometric"]
    higher_is_better: bool = False
    applies: Callable[[Trace], bool] = lambda trace: True

    def values(self, traces: Sequence[Trace]) -> np.ndarray:
        """Return the numbers on the scale on which they are averaged and tested."""
        values = np.array([self.of(trace) for trace in traces], dtype=float)
        return np.log(values) if self.kind == "geometric" else values

    def shown(self, mean: float) -> str:
        """Format a mean of ``values``."""
        return f"{mean:.1%}" if self.kind == "share" else f"{math.exp(mean) if self.kind == 'geometric' else mean:.3g}"


OWN_TIME = Measure("own ms", lambda trace: 1000 * trace.seconds / max(trace.evaluations, 1), "mean")


def p_value(differences: np.ndarray) -> float:
    """Test whether paired differences have a mean of 0, by flipping their signs at random (Fisher). It is two-sided."""
    changed = differences[np.abs(differences) > 1e-6]  # The baseline's values are rounded.
    signs = 2 * np.random.default_rng(0).integers(2, size=(_FLIPS, len(changed)), dtype=np.int8) - 1
    return (1 + np.sum(np.abs(signs @ changed) >= abs(changed.sum()) - 1e-9)) / (1 + _FLIPS)


def measures(suite: Suite, known: Mapping[str, Baseline], cap: int = 0) -> list[Measure]:
    """List what to compare on a suite, within a cap in units of n + 1. The first is the one to show by problem."""

    def gap(trace: Trace, units: float = cap or math.inf) -> float:
        value = known[trace.problem].gap(trace.best_after(units * (trace.dimension + 1)))
        return min(max(value, _LEAST_GAP), _MOST_GAP)

    def cost(trace: Trace) -> float:
        limit = suite.cap(trace.dimension, cap) or trace.budget
        solved = (used for used, value in trace.improvements if known[trace.problem].gap(value) <= suite.tau)
        return used if (used := next(solved, math.inf)) <= limit else 2 * limit

    def regret(trace: Trace) -> float:
        base = known[trace.problem]
        return max(min(trace.best - base.least, 10 * (base.f0 - base.least)), _LEAST_GAP)

    def has_error(trace: Trace) -> bool:
        return bool(trace.estimate and trace.estimate[1])

    def is_covered(trace: Trace) -> bool:
        return bool(trace.estimate) and abs(trace.estimate[0] - trace.best) <= 2 * trace.estimate[1]

    end = f"at {cap}(n+1)" if cap else "at the end"
    final = Measure(f"gap {end}", gap, "geometric")
    solved = Measure(f"solved {end}", lambda trace: gap(trace) <= suite.tau, "share", higher_is_better=True)
    stalled = Measure(f"stalled {end}", lambda trace: gap(trace) > STALLED, "share")
    if suite.score == "hypervolume":
        early = Measure("missing after 100", lambda trace: gap(trace, 100.5 / (trace.dimension + 1)), "geometric")
        return [Measure(f"missing {end}", gap, "geometric"), *[early] * (not cap and suite.budget(1) > 100)]
    if suite.score == "true-front":
        return [Measure("missing by true means", gap, "geometric")]
    if suite.score == "regret":
        return [
            Measure("regret", regret, "geometric"),
            Measure("stalled", lambda trace: gap(trace, math.inf) > STALLED, "share"),
            Measure("truth within 2 errors", is_covered, "share", higher_is_better=True, applies=has_error),
            Measure("feasible in truth", lambda trace: bool(trace.improvements), "share", higher_is_better=True),
        ]
    if suite.score == "savings":
        return [Measure("evaluations to solve", cost, "geometric"), solved]
    if suite.score == "tail":
        return [
            Measure("mean gap", gap, "mean"),
            replace(final, name="geometric gap"),
            replace(stalled, name="stalled"),
        ]
    early = [
        Measure("gap at 25(n+1)", lambda trace: gap(trace, 25), "geometric"),
        Measure("solved at 25(n+1)", lambda trace: gap(trace, 25) <= suite.tau, "share", higher_is_better=True),
    ]
    return [final, solved, stalled, *early * (not 0 < cap <= 25)]
