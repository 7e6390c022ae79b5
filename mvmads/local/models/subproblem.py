"""Minimizing quadratic models within a trust region: the unit ball, cut by bounds."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import qr

from mvmads.arrays import Floats, Ints, Mask
from mvmads.local.models.quadratic import Quadratics
from mvmads.local.models.symmetric import eigen

_MARGIN = 1e-10  # rounding must not put a step on the wrong side of a constraint that is modeled exactly
_THIN = 0.02  # of the radius: a band between two constraints that is no wider counts as an equality


class Box(NamedTuple):
    """The steps s with ``low <= rows @ s <= high``. Each row has length 1, and 0 is inside."""

    rows: Floats
    low: Floats
    high: Floats

    def holds_the_ball(self) -> bool:
        return bool(max(self.low.tolist(), default=-2) < -1.01 and min(self.high.tolist(), default=2) > 1.01)


def best_step(models: Quadratics, box: Box) -> Floats:
    """The step with the lowest first output among those where the others are at most 0, or else the least violating."""
    reach = models.reach()
    size = np.maximum(reach, 1e-300)
    step = lowest_in_box(models.gradient[0] / size[0], models.hessian[0] / size[0], box)
    if len(reach) == 1 or (models.at(step)[1:] <= 0).all():
        return step
    matters = (models.value + reach > 0) & (reach > 0)
    matters[0] = True
    relevant = Quadratics(models.value[matters], models.gradient[matters], models.hessian[matters])
    return _constrained(relevant, size[matters], box) if matters.sum() > 1 else step


def thin_bands(models: Quadratics) -> list[tuple[int, int]]:
    """The pairs of constraints that are the two sides of an equality, or of a band that is nearly one."""
    if not 2 < len(models.value) < 2000:
        return []
    lengths = np.maximum(np.linalg.norm(models.gradient[1:], axis=1), 1e-300)
    normals, distances = models.gradient[1:] / lengths[:, None], models.value[1:] / lengths
    are_opposite = normals @ normals.T < 1e-10 - 1
    if not are_opposite.any():
        return []
    pairs = np.argwhere(np.triu(are_opposite & (np.abs(distances[:, None] + distances) < _THIN))) + 1
    used: set[int] = set()
    return [(one, two) for one, two in pairs.tolist() if used.isdisjoint((one, two)) and not used.update((one, two))]  # type: ignore[func-returns-value]


def lowest_in_box(gradient: Floats, hessian: Floats, box: Box) -> Floats:
    """Walk toward the minimum in the ball, stay on each bound that is met, and leave one that holds the step back."""
    if box.holds_the_ball():
        return _lowest_in_ball(gradient, hessian)
    step: Floats = np.zeros(len(gradient))
    slopes = box.rows @ gradient
    fixed = ((box.low >= 0) & (slopes > 0)) | ((box.high <= 0) & (slopes < 0))
    released = 0
    for _ in range(2 * len(fixed) + 1):
        goal = (
            _lowest_on(box.rows[fixed], step, gradient, hessian) if fixed.any() else _lowest_in_ball(gradient, hessian)
        )
        end = box.rows @ goal
        inside = np.minimum(np.maximum(end, box.low), box.high)
        crossed = (np.abs(inside - end) > 1e-12) & ~fixed
        if crossed.any():
            start = box.rows @ step
            shares = np.where(crossed, (inside - start) / np.where(crossed, end - start, 1), np.inf)
            step = step + max(shares.min(), 0) * (goal - step)
            fixed |= shares <= shares.min() + (0.1 if len(step) > 30 else 1e-9)
        elif not fixed.any() or released > 4 or (loose := _loose(box, fixed, goal, gradient + hessian @ goal)) is None:
            return goal
        else:
            step, fixed[loose], released = goal, False, released + 1
    return step


def _loose(box: Box, fixed: Mask, step: Floats, slope: Floats) -> int | None:
    """The fixed row whose multiplier has most clearly the wrong sign."""
    rows = np.flatnonzero(fixed)
    places = box.rows[rows] @ step
    sides = (places >= box.high[rows] - 1e-9).astype(float) - (places <= box.low[rows] + 1e-9)
    normals = np.vstack([box.rows[rows], step]) if step @ step > 0.99 else box.rows[rows]
    pulls = np.linalg.solve(normals @ normals.T + 1e-10 * np.eye(len(normals)), normals @ slope)[: len(rows)] * sides
    return int(rows[pulls.argmax()]) if pulls.max() > 1e-6 else None


def _lowest_on(rows: Floats, step: Floats, gradient: Floats, hessian: Floats) -> Floats:
    """The minimum in the ball among the steps at which `rows` are as at `step`."""
    squares, basis = eigen(rows.T @ rows)
    free = basis[:, squares < 1e-12]
    if not free.size:
        return step
    base = step - free @ (step @ free)
    radius = math.sqrt(max(1 - float(base @ base), 1e-24))
    lowest: Floats = base + free @ _lowest_in_ball((gradient + hessian @ base) @ free, free.T @ hessian @ free, radius)
    return lowest


def _lowest_in_ball(gradient: Floats, hessian: Floats, radius: float = 1.0) -> Floats:
    """Solve the secular equation by Newton's method in the Hessian's eigenbasis (Moré and Sorensen)."""
    values, basis = eigen(hessian)
    curvatures, slopes = values.tolist(), gradient.dot(basis).tolist()
    lift = max(0.0, -curvatures[0])
    terms = [(slope, curvature + lift + 1e-13) for slope, curvature in zip(slopes, curvatures, strict=True)]
    shift = max(0.0, *[abs(slope) / radius - curvature for slope, curvature in terms])  # no term may leave the ball
    for _ in range(20):
        step = [-slope / (curvature + shift) for slope, curvature in terms]
        length = math.hypot(*step)
        if not length > radius * 1.001:
            break
        rate = sum([part * part / (curvature + shift) for part, (_, curvature) in zip(step, terms, strict=True)])
        shift += (length / radius - 1) * length * length / max(rate, 1e-300)
    if curvatures[0] < -1e-9 and length < radius:
        step[0] = math.copysign(math.sqrt(radius**2 - length**2 + step[0] ** 2), step[0])
    result: Floats = basis.dot(step)
    return result


def _independent(rows: Floats) -> Ints:
    """The places of as many rows as span them all."""
    if len(rows) < 2:
        return np.arange(len(rows))
    triangle, order = qr(rows.T, mode="r", pivoting=True, check_finite=False)
    sizes = np.abs(triangle.diagonal())
    return np.sort(order[: (sizes > 1e-6 * sizes[0]).sum()])


def _constrained(models: Quadratics, size: Floats, box: Box) -> Floats:
    """Rows of outputs: the value, the middles of the thin bands, the other constraints, the box and the ball."""
    n, bands = models.gradient.shape[1], thin_bands(models)
    mixing = np.diag(1 / size)
    if bands:
        lengths = np.linalg.norm(models.gradient, axis=1)
        for one, two in bands:
            mixing[one, two] = -lengths[one] / lengths[two] / size[one]
        paired = [row for pair in bands for row in pair]
        mixing = mixing[[0, *paired[::2], *(row for row in range(1, len(size)) if row not in paired)]]
    value, gradient, hessian = mixing @ models.value, mixing @ models.gradient, np.tensordot(mixing, models.hessian, 1)
    count, first_inequality = len(value), 1 + len(bands)
    value[0] = 0
    value[first_inequality:] += _MARGIN
    below, above = box.low > -1, box.high < 1
    value = np.concatenate([value, box.low[below], -box.high[above], [-1]])
    gradient = np.vstack([gradient, -box.rows[below], box.rows[above], np.zeros(n)])
    last: list[Any] = [None, None, None]

    def outputs(step: Floats) -> tuple[Floats, Floats]:
        """Their values and their slopes. SLSQP asks for those at one step several times."""
        if (key := step.tobytes()) != last[0]:
            slopes = gradient.copy()
            slopes[:count] += hessian @ step
            slopes[-1] = 2 * step
            last[:] = key, value + (gradient + slopes) @ step / 2, slopes
        return last[1], last[2]

    def solve(function: Any, start: Floats, equal: Ints | slice, at_most: slice) -> Floats:
        from scipy.optimize import minimize

        holds = [
            {"type": kind, "fun": lambda s, r=rows: -outputs(s)[0][r], "jac": lambda s, r=rows: -outputs(s)[1][r]}
            for kind, rows in (("eq", equal), ("ineq", at_most))
            if len(value[rows])
        ]
        options = {"maxiter": 20, "ftol": 1e-10}
        step = minimize(function, start, jac=True, method="SLSQP", constraints=holds, options=options).x
        return step / max(1.0, float(np.linalg.norm(step))) if np.isfinite(step).all() else start

    start: Floats = np.zeros(n)
    is_band = np.arange(1, count) < first_inequality
    if (models.value[1:] > 0).any():
        scales = 1 / mixing[1:].max(axis=1)
        weights = scales / max(float(np.linalg.norm(np.maximum(models.value[1:], 0))), 1e-3 * scales.max())

        def violation(step: Floats) -> tuple[float, Floats]:
            values, slopes = outputs(step)
            excess = np.where(is_band, values[1:count], np.maximum(values[1:count] + 1e-3, 0)) * weights
            return float(excess @ excess), 2 * (excess * weights) @ slopes[1:count]

        start = solve(violation, start, slice(0), slice(count, None))
        left = outputs(start)[0][1:count]
        if np.where(is_band, np.abs(left) > 1e-3, left > 0).any():
            return start
    equal = 1 + _independent(outputs(start)[1][1:first_inequality])  # SLSQP fails, or crashes, on redundant equalities
    return solve(lambda s: (outputs(s)[0][0], outputs(s)[1][0]), start, equal, slice(first_inequality, None))
