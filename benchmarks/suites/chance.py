"""Outcomes that only pass or fail, as an objective and as a constraint, and constraints with noise.

They are posed for this benchmark, on the shifted and rotated functions of suite I.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from numpy.random import Generator

from benchmarks.problem import Point, Problem, Values
from benchmarks.suites.noisy import synthetic

_BEST_YIELD, _ALLOWED_FAILURES = 0.9, 0.2


def _failures(width: float, labels: Sequence[int], reals: int, name: str) -> Problem:
    """Minimize the share of failures. The chance to pass falls by a factor of e as a sphere rises by ``width``."""
    sphere = synthetic("sphere", "normal", labels, 0, reals, name)

    def function(point: Point) -> Values:
        return 1 - _BEST_YIELD * math.exp(-sphere.function(point)[0] / width), ()

    def draw(point: Point, rng: Generator) -> Values:
        return float(rng.random() < function(point)[0]), ()

    return replace(sphere, function=function, draw=draw, optimum=1 - _BEST_YIELD)


def _failure_limit(labels: Sequence[int], reals: int, name: str) -> Problem:
    """Minimize an exact cost, while only a share of the trials may fail. They fail more often as the cost falls."""
    cost, risk = (synthetic("sphere", "normal", labels, 0, reals, key) for key in (name, f"risk of {name}"))

    def function(point: Point) -> Values:
        height = cost.function(point)[0]
        stress = (1 + risk.function(point)[0]) / (1 + height)
        return height, [stress**2 / (1 + stress**2) - _ALLOWED_FAILURES]

    def draw(point: Point, rng: Generator) -> Values:
        height, (excess,) = function(point)
        return height, [(rng.random() < excess + _ALLOWED_FAILURES) - _ALLOWED_FAILURES]

    return replace(cost, function=function, draw=draw, constraint_count=1, optimum=None)


def _noisy_limits(labels: Sequence[int], reals: int, name: str) -> Problem:
    """Minimize a noisy cost under two noisy limits, each of which excludes its unconstrained minimum."""
    cost = synthetic("ellipsoid", "normal", labels, 0, reals, name)
    others = [synthetic("sphere", "normal", labels, 0, reals, f"limit {place} of {name}") for place in range(2)]

    def function(point: Point) -> Values:
        height = cost.function(point)[0]
        return height, [math.sqrt(1 + other.function(point)[0]) - math.sqrt(1 + height) for other in others]

    def draw(point: Point, rng: Generator) -> Values:
        height, limits = function(point)
        return height + rng.normal(), rng.normal(limits, 0.3).tolist()

    return replace(cost, function=function, draw=draw, constraint_count=2, optimum=None)


SCORED = {
    "passes": partial(_failures, 20, (4,), 3),
    "rare-passes": partial(_failures, 5, (), 3),
    "failure-limit": partial(_failure_limit, (3,), 2),
    "noisy-limits": partial(_noisy_limits, (), 4),
}
TUNING = {
    "passes-2": partial(_failures, 25, (), 4),
    "rare-passes-2": partial(_failures, 4, (3,), 2),
    "failure-limit-2": partial(_failure_limit, (), 3),
    "noisy-limits-2": partial(_noisy_limits, (3,), 3),
}
