"""The examples of Audet and Dennis, §5.1, §5.3 and §5.4."""

from __future__ import annotations

import math

import numpy as np

from benchmarks.problem import Problem
from benchmarks.suites.equal_angle import posed
from benchmarks.suites.scalable import sphere

NAMES = ("ridge", "sphere-5", "sphere-10", "sphere-20", "sphere-50", "funnel")

_CENTER = np.array([30.0, 40.0])


def _ridge(x: np.ndarray) -> float:
    return -math.expm1(-x @ x) * max((x - _CENTER) @ (x - _CENTER), (x + _CENTER) @ (x + _CENTER))


def _funnel(x: np.ndarray) -> list[float]:
    return [math.exp(x[0]) - x[1], x[1] - 2 * math.exp(x[0])]


def build(name: str) -> Problem:
    """Build the ridge of §5.1, the linear function on a ball of §5.3, or the narrowing region of §5.4."""
    if name == "ridge":
        return posed(name, _ridge, [-2.1, 1.7])
    if name == "funnel":
        return posed(name, lambda x: x[0], [0, 1], _funnel)
    return posed(name, np.sum, np.zeros(int(name.removeprefix("sphere-"))), sphere)


def budget(dimension: int) -> int:
    """Return the 600n evaluations of §5.3. The paper sets no limit on the two problems in the plane."""
    return 20_000 if dimension == 2 else 600 * dimension
