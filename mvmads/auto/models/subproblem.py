"""Minimizing quadratic models within a trust region: the unit ball, cut by bounds."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from mvmads.arrays import Floats
from mvmads.auto.models.quadratic import Quadratics

_MARGIN = 1e-10  # rounding must not put a step on the wrong side of a constraint that is modeled exactly


class Box(NamedTuple):
    """The steps s with ``low <= rows @ s <= high``. Each row has length 1, and 0 is inside."""

    rows: Floats
    low: Floats
    high: Floats


def best_step(models: Quadratics, box: Box) -> Floats:
    """The step with the lowest first output among those where the others are at most 0, or else the least violating."""
    reach = models.reach()
    size = np.maximum(reach, 1e-300)
    step = lowest_in_box(models.gradient[0] / size[0], models.hessian[0] / size[0], box)
    if (models(step[None])[0, 1:] <= 0).all():
        return step
    matters = (models.value + reach > 0) & (reach > 0)
    matters[0] = True
    relevant = Quadratics(models.value[matters], models.gradient[matters], models.hessian[matters])
    return _constrained(relevant, size[matters], box) if matters.sum() > 1 else step


def lowest_in_box(gradient: Floats, hessian: Floats, box: Box) -> Floats:
    """Walk toward the minimum in the ball; at each bound, stay on it and solve again for the remaining directions."""
    step: Floats = np.zeros(len(gradient))
    goal: Floats
    slopes = box.rows @ gradient
    fixed = ((box.low >= 0) & (slopes > 0)) | ((box.high <= 0) & (slopes < 0))
    while not fixed.all():
        if fixed.any():
            free = np.linalg.qr(box.rows[fixed].T, mode="complete")[0][:, fixed.sum() :]
            base = step - free @ (step @ free)
            radius = np.sqrt(max(1 - base @ base, 1e-24))
            goal = base + free @ _lowest_in_ball((gradient + hessian @ base) @ free, free.T @ hessian @ free, radius)
        else:
            goal = _lowest_in_ball(gradient, hessian, 1.0)
        start, end = box.rows @ step, box.rows @ goal
        inside = np.minimum(np.maximum(end, box.low), box.high)
        crossed = (np.abs(inside - end) > 1e-12) & ~fixed
        if not crossed.any():
            return goal
        shares = np.where(crossed, (inside - start) / np.where(crossed, end - start, 1), np.inf)
        step = step + max(shares.min(), 0) * (goal - step)
        fixed |= shares <= shares.min() + (0.1 if len(step) > 30 else 1e-9)
    return step


def _lowest_in_ball(gradient: Floats, hessian: Floats, radius: float) -> Floats:
    """Solve the secular equation by Newton's method in the Hessian's eigenbasis (Moré and Sorensen)."""
    curvatures, basis = np.linalg.eigh(hessian)
    slopes = gradient @ basis
    shifted = curvatures + max(0.0, -curvatures[0]) + 1e-13
    for _ in range(20):
        step = -slopes / shifted
        length = float(np.sqrt(step @ step))
        if length <= radius * 1.001:
            break
        shifted = shifted + (length / radius - 1) * length**2 / (step * step / shifted).sum()
    if curvatures[0] < -1e-9 and length < radius:
        step[0] = np.copysign(np.sqrt(radius**2 - length**2 + step[0] ** 2), step[0])
    result: Floats = basis @ step
    return result


def _constrained(models: Quadratics, size: Floats, box: Box) -> Floats:
    value = np.append(0.0, models.value[1:] / size[1:] + _MARGIN)
    gradient, hessian = models.gradient / size[:, None], models.hessian / size[:, None, None]
    # The region joins the outputs as further quadratics: the bounds that it can reach, and the ball.
    n, below, above = gradient.shape[1], box.low > -1, box.high < 1
    count, bounds = len(value), int(below.sum() + above.sum())
    value = np.concatenate([value, box.low[below], -box.high[above], [-1]])
    gradient = np.vstack([gradient, -box.rows[below], box.rows[above], np.zeros(n)])
    hessian = np.concatenate([hessian, np.zeros((bounds, n, n)), 2 * np.eye(n)[None]])

    def outputs(step: Floats, rows: slice) -> Any:
        return value[rows] + (gradient[rows] + hessian[rows] @ step / 2) @ step

    def slopes(step: Floats, rows: slice) -> Any:
        return gradient[rows] + hessian[rows] @ step

    def solve(function: Any, start: Floats, rows: slice) -> Floats:
        from scipy.optimize import minimize

        holds = {"type": "ineq", "fun": lambda s: -outputs(s, rows), "jac": lambda s: -slopes(s, rows)}
        with warnings.catch_warnings(action="ignore"):
            options = {"maxiter": 20, "ftol": 1e-10}
            step = minimize(function, start, jac=True, method="SLSQP", constraints=holds, options=options).x
        return step / max(1.0, float(np.linalg.norm(step))) if np.isfinite(step).all() else start

    start: Floats = np.zeros(n)
    first, constraints = slice(0, 1), slice(1, count)
    if (models.value[1:] > 0).any():
        weights = size[1:] / max(float(np.linalg.norm(np.maximum(models.value[1:], 0))), 1e-3 * size[1:].max())

        def violation(step: Floats) -> tuple[float, Floats]:
            excess = np.maximum(outputs(step, constraints) + 1e-3, 0) * weights
            return float(excess @ excess), 2 * (excess * weights) @ slopes(step, constraints)

        start = solve(violation, start, slice(count, None))
        if (outputs(start, constraints) > 0).any():
            return start
    return solve(lambda s: (outputs(s, first)[0], slopes(s, first)[0]), start, slice(1, None))
