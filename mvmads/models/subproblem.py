"""Minimizing quadratic models within a trust region: the unit ball, cut by bounds."""

import warnings
from typing import Any

import numpy as np

from mvmads.arrays import Floats
from mvmads.models.quadratic import Quadratics

_MARGIN = 1e-10  # rounding must not put a step on the wrong side of a constraint that is modeled exactly


def best_step(models: Quadratics, low: Floats, high: Floats) -> Floats:
    """The step with the lowest first output among those where the others are at most 0, or else the least violating."""
    reach = np.linalg.norm(models.gradient, axis=1) + np.linalg.norm(models.hessian, axis=(1, 2)) / 2
    size = np.maximum(reach, 1e-300)
    step = _in_box(models.gradient[0] / size[0], models.hessian[0] / size[0], low, high)
    if (models(step[None])[0, 1:] <= 0).all():
        return step
    matters = (models.value + reach > 0) & (reach > 0)
    matters[0] = True
    value, gradient, hessian = models.value[matters], models.gradient[matters], models.hessian[matters]
    return _constrained(Quadratics(value, gradient, hessian), size[matters], low, high)


def _in_ball(gradient: Floats, hessian: Floats, radius: float) -> Floats:
    """Solve the secular equation in the Hessian's eigenbasis (Moré and Sorensen)."""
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
        step[0] += np.copysign(np.sqrt(radius**2 - length**2), step[0])
    result: Floats = basis @ step
    return result


def _in_box(gradient: Floats, hessian: Floats, low: Floats, high: Floats) -> Floats:
    """Fix the variables that cross a bound, and solve again for the others."""
    step = np.zeros(len(gradient))
    free = ~(((low >= 0) & (gradient > 0)) | ((high <= 0) & (gradient < 0)))
    while free.any() and (room := 1 - step[~free] @ step[~free]) > 1e-12:
        slope = gradient[free] + hessian[free][:, ~free] @ step[~free]
        start, goal = step[free], _in_ball(slope, hessian[free][:, free], np.sqrt(room))
        inside = np.clip(goal, low[free], high[free])
        crossed = inside != goal
        if not crossed.any():
            step[free] = goal
            break
        shares = np.where(crossed, (inside - start) / np.where(crossed, goal - start, 1), 1)
        first = shares <= shares.min() + (0.2 if len(gradient) > 20 else 0)
        step[free] = np.where(first, inside, start + shares.min() * (goal - start))
        free[np.flatnonzero(free)[first & crossed]] = False
    return step


def _constrained(models: Quadratics, size: Floats, low: Floats, high: Floats) -> Floats:
    value = np.append(0.0, models.value[1:] / size[1:] + _MARGIN)
    gradient, hessian = models.gradient / size[:, None], models.hessian / size[:, None, None]
    ball = {"type": "ineq", "fun": lambda s: 1 - s @ s, "jac": lambda s: -2 * s}

    def outputs(step: Floats) -> Any:
        return value + (gradient + hessian @ step / 2) @ step

    def slopes(step: Floats) -> Any:
        return gradient + hessian @ step

    start = np.zeros(len(low))
    if (models.value[1:] > 0).any():
        weights = np.append(0.0, size[1:] / np.linalg.norm(np.maximum(models.value[1:], 0)).clip(1e-3 * size[1:].max()))

        def violation(step: Floats) -> tuple[float, Floats]:
            excess = np.maximum(outputs(step) + 1e-3, 0) * weights
            return float(excess @ excess), 2 * (excess * weights) @ slopes(step)

        start = _slsqp(violation, start, low, high, [ball])
        if (outputs(start)[1:] > 0).any():
            return start
    holds = {"type": "ineq", "fun": lambda s: -outputs(s)[1:], "jac": lambda s: -slopes(s)[1:]}
    return _slsqp(lambda s: (outputs(s)[0], slopes(s)[0]), start, low, high, [ball, holds])


def _slsqp(function: Any, start: Floats, low: Floats, high: Floats, constraints: list[Any]) -> Floats:
    from scipy.optimize import Bounds, minimize

    bounds = Bounds(np.maximum(low, -1), np.minimum(high, 1))
    with warnings.catch_warnings(action="ignore"):
        options = {"maxiter": 25, "ftol": 1e-10}
        found = minimize(
            function, start, jac=True, method="SLSQP", bounds=bounds, constraints=constraints, options=options
        )
    step: Floats = np.clip(found.x, low, high)
    return step / max(1.0, float(np.linalg.norm(step))) if np.isfinite(step).all() else start
