"""Problems with 10 to 60 variables, after Table 1 of the equal angle paper."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from benchmarks.problem import Point, Problem, Values, Variable, generator
from benchmarks.suites import scalable as f

KINDS = ("smooth", "nonsmooth", "constrained")


def posed(
    name: str,
    objective: Callable[[np.ndarray], float],
    start: Sequence[float] | np.ndarray,
    constraints: Callable[[np.ndarray], list[float]] = lambda x: [],
) -> Problem:
    """Pose a problem without bounds and with a first poll size of 1, as this paper and the MADS paper do."""

    def function(point: Point) -> Values:
        x = np.array(point, dtype=float)
        with np.errstate(all="ignore"):
            return objective(x), constraints(x)

    x0 = np.array(start, dtype=float)
    variables = [Variable("real", -math.inf, math.inf, scale=1.0)] * len(x0)
    return Problem(name, variables, function, len(constraints(x0)), x0.tolist())


def reoriented(problem: Problem, seed: int) -> Problem:
    """Return an unbounded problem with its variables in another order, and some of them negated.

    Its values and its difficulty stay the same, but a deterministic method's directions meet it at other angles.
    Seed 0 leaves it as the paper poses it.
    """
    if seed == 0:
        return problem
    rng = generator("orientation", problem.name, seed)
    order, signs = rng.permutation(problem.dimension), rng.choice([-1.0, 1.0], problem.dimension)
    start = np.empty(problem.dimension)
    start[order] = signs * problem.start(seed)
    return replace(
        problem, function=lambda point: problem.function(signs * np.array(point)[order]), standard_start=start.tolist()
    )


def _ramp(n: int) -> np.ndarray:
    return np.arange(1.0, n + 1)


def _arch(n: int) -> np.ndarray:
    return _ramp(n) / (n + 1) * (_ramp(n) / (n + 1) - 1)


def _split_ramp(n: int) -> np.ndarray:
    return np.where(_ramp(n) <= n / 2, _ramp(n), -_ramp(n))


_WONG_START = (2, 3, 5, 5, 1, 2, 7, 3, 6, 10)
_WITHIN_MAD1 = (-0.5, 1.1)

# The paper gives no starts. The constrained ones are ours, and are feasible.
_TABLE = {
    "smooth": [
        (f.boundary_value, _arch(10)),
        (f.penalty_2, [0.5] * 10),
        (f.brown_almost_linear, [0.5] * 15),
        (f.powell_singular, [3, -1, 0, 1] * 4),
        (f.variably_dimensioned, 1 - _ramp(24) / 24),
        (f.watson, [0] * 25),
        (f.penalty_1, _ramp(30)),
        (f.integral_equation, _arch(35)),
        (f.trigonometric, [1 / 45] * 45),
        (f.broyden_tridiagonal, [-1] * 50),
        (f.rosenbrock, [-1.2, 1] * 30),
    ],
    "nonsmooth": [
        (f.wong_2_minimax, _WONG_START),
        (f.lq, [-0.5] * 15),
        (f.mifflin_2, [-1] * 15),
        (f.active_faces, [1] * 20),
        (f.cb3_1, [2] * 25),
        (f.brown_2, [-1, 1] * 13),
        (f.maxq, _split_ramp(30)),
        (f.crescent_2, [-1.5, 2] * 17),
        (f.crescent_1, [-1.5, 2] * 22),
        (f.mxhilb, [1] * 50),
        (f.cb3_2, [2] * 60),
    ],
    "constrained": [
        (f.wong_2, _WONG_START, f.wong_2_limits),
        (f.maxq, [*_WITHIN_MAD1, *_split_ramp(10)[2:]], f.mad1),
        (f.mifflin_2, [2] * 15, f.p20_2),
        (f.brown_2, [-1, 1] * 8, f.tridiagonal_2),
        (f.active_faces, [2] * 20, f.p20_1),
        (f.cb3_1, [*_WITHIN_MAD1, *[2] * 23], f.mad1),
        (f.crescent_2, [-1.5, 2] * 15, f.tridiagonal_2),
        (f.mxhilb, [2] * 45, f.p20_2),
        (f.lq, [*_WITHIN_MAD1, *[-0.5] * 48], f.mad1),
        (np.sum, [0] * 60, f.sphere),
    ],
}
_ROWS = {f"{kind}-{row[0].__name__}-{len(row[1])}": row for kind in KINDS for row in _TABLE[kind]}
NAMES = tuple(_ROWS)


def build(name: str) -> Problem:
    """Build the problem ``KIND-FUNCTION-DIMENSION``."""
    return posed(name, *_ROWS[name])
