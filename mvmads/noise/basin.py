"""The estimated optimum of the numbers of one design, and the designs around it."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from mvmads.arrays import Floats, Mask
from mvmads.engine.cone import Rules, null_space
from mvmads.engine.run import Run
from mvmads.noise.estimates import Estimates, Limit
from mvmads.space import Point

_FARTHEST = 4.0  # a step, in reaches of the core
_NUDGE = 1e-3
_STRIDE = 0.2  # over which curvature is measured
_MOST_COUPLED = 24  # variables for a full matrix of curvatures
_ACTIVE = -0.02  # a limit that is nearer to 0 counts as a boundary


class Basin:
    """Moves the free numbers of `point` on the estimates alone. Steps are measured in reaches of the core.

    Parameters
    ----------
    margin
        Gives the number of standard errors by which a limit is to hold.
    """

    def __init__(self, run: Run, estimates: Estimates, point: Point, margin: Callable[[Limit], float]) -> None:
        self._run, self._estimates, self.point = run, estimates, point
        self._axes = axes = run.subspaces.at(point)
        self._limits = [(limit, margin(limit)) for limit in estimates.limits if limit.applies(point.shape)]
        self._reach = np.maximum(estimates.layout.reach(point), axes.gaps(self._values))

    def descend(self) -> None:
        """Go to the optimum: with the stepped variables relaxed, and then with them rounded."""
        for movable in [self._axes.free] * bool(self._axes.stepped) + [self._axes.continuous]:
            movable = movable.copy()
            movable[self.point.shape.numeric_parents] = False
            if movable.any() and (found := self._points(self._solved(movable)[None, :])):
                self.point = found[0]

    def around(self, heights: Floats) -> list[Point]:
        """A random design for each of `heights`, at which the objective's process is about that much higher."""
        axes, rng, free = self._axes, self._run.rng, self._axes.free
        if not free.any() or not len(heights):
            return []
        curvature, normals = self._shape(free)
        sizes, directions = np.linalg.eigh(curvature)
        sizes = np.maximum(np.abs(sizes), 1e-6 * np.abs(sizes).max() + 1e-12)
        lengths = np.minimum(np.sqrt(2 * heights[:, None] / sizes / len(sizes)), 1.5 * heights[:, None] ** 0.25 + 0.05)
        steps = (rng.standard_normal(lengths.shape) * lengths) @ directions.T
        if len(normals):  # contenders lie along the boundaries
            along, sliding = null_space(normals), rng.random(len(steps)) < 0.6
            steps[sliding] = steps[sliding] @ along @ along.T
        if (stepped := ~axes.continuous[free]).any():
            gaps = (axes.gaps(self._values) / self._reach)[free][stepped]
            kicks = rng.choice([-1, 1], (len(steps), len(gaps))) * (
                rng.random((len(steps), len(gaps))) < 0.2 / len(gaps)
            )
            change = (np.rint(steps[:, stepped] / gaps) + kicks) * gaps - steps[:, stepped]
            curvature = directions * sizes @ directions.T
            follow = np.linalg.solve(curvature[~stepped][:, ~stepped], curvature[~stepped][:, stepped])
            steps[:, stepped] += change
            steps[:, ~stepped] -= np.clip(change @ follow.T, -1, 1)
        return self._points(self._displaced(steps, free))

    @property
    def is_at_noisy_limit(self) -> bool:
        bounds = self._outputs(self._values[None, :])[0, 1:]
        return any(limit.is_noisy and bound > _ACTIVE for (limit, _), bound in zip(self._limits, bounds, strict=True))

    @property
    def _values(self) -> Floats:
        return np.array(self.point.values, dtype=float)

    def _displaced(self, steps: Floats, movable: Mask) -> Floats:
        change = np.zeros((len(steps), len(movable)))
        change[:, movable] = steps * self._reach[movable]
        return self._axes.displaced(self._values, change)

    def _outputs(self, values: Floats) -> Floats:
        rows = self._estimates.layout.varied(self.point, values)
        bounds = [limit.bound(rows, margin) for limit, margin in self._limits]
        return np.column_stack([self._estimates.objective.process.mean(rows), *bounds])

    def _points(self, values: Floats) -> list[Point]:
        run, axes, point = self._run, self._axes, self.point
        settled = (
            run.neighborhood.settled(point, axes.point(point, row), axes.held) for row in values if all(row == row)
        )
        return [each for each in settled if each is not None and run.allows(each)]

    def _room(self, movable: Mask) -> tuple[Floats, Floats]:
        axes, here = self._axes, self._axes.coordinates(self._values)
        low, high = ((axes.coordinates(end) - here)[movable] / self._reach[movable] for end in (axes.low, axes.high))
        return np.clip(low, -_FARTHEST, 0), np.clip(high, 0, _FARTHEST)

    def _slopes(self, step: Floats, movable: Mask) -> tuple[Floats, Floats]:
        """The outputs after a step, and their gradients in rows."""
        nudges = _NUDGE * np.eye(len(step))
        found = self._outputs(self._displaced(step + np.vstack([0 * step, nudges, -nudges]), movable))
        return found[0], (found[1 : len(step) + 1] - found[len(step) + 1 :]).T / (2 * _NUDGE)

    def _solved(self, movable: Mask) -> Floats:
        from scipy.optimize import minimize

        at = lru_cache(maxsize=2)(lambda step: self._slopes(np.array(step), movable))
        constraints: list[dict[str, Any]] = []
        if self._limits:
            constraints.append({"type": "ineq", "fun": lambda s: -at((*s,))[0][1:], "jac": lambda s: -at((*s,))[1][1:]})
        if rules := Rules.at(self._axes, self.point, np.flatnonzero(movable), self._reach[movable]):
            constraints += _linear(rules)
        low, high = self._room(movable)
        step = minimize(
            lambda step: (at((*step,))[0][0], at((*step,))[1][0]),
            np.zeros(len(low)),
            jac=True,
            method="SLSQP",
            bounds=np.column_stack([low, high]),
            constraints=constraints,
            options={"maxiter": 20 + len(low), "ftol": 1e-7},
        ).x
        for share in (1, 0.9, 0.7, 0.5, 0.25, 0.1) if self._run.settings.feasible else ():
            if self._points(values := self._displaced(share * step[None, :], movable)):
                return np.array(values[0])
        return np.array(self._displaced(step[None, :], movable)[0])

    def _shape(self, free: Mask) -> tuple[Floats, Floats]:
        """The curvature of the Lagrangian, and the normals of the boundaries that hold the optimum back."""
        from scipy.optimize import nnls

        size = int(free.sum())
        here, slopes = self._slopes(np.zeros(size), free)
        active, (low, high) = np.flatnonzero(here[1:] > _ACTIVE) + 1, self._room(free)
        normals = np.vstack([slopes[active], -np.eye(size)[low > -1e-9], np.eye(size)[high < 1e-9]])
        prices = nnls(normals.T, -slopes[0], maxiter=100 * len(normals))[0] if len(normals) else np.zeros(0)
        first, second = np.triu_indices(size) if size <= _MOST_COUPLED else np.diag_indices(size)
        steps = _STRIDE * (np.eye(size)[first] + np.eye(size)[second])
        found = self._outputs(self._displaced(np.vstack([steps, -steps]), free)) - here
        bends = (found[:, 0] + found[:, active] @ prices[: len(active)]).reshape(2, -1).sum(axis=0) / _STRIDE**2
        own = bends[first == second] / 4
        curvature = np.zeros((size, size))
        curvature[first, second] = curvature[second, first] = (bends - own[first] - own[second]) / 2
        return curvature, normals[prices > 0]


def _linear(rules: Rules) -> list[dict[str, Any]]:
    differ = rules.below < rules.above
    rows, room = (
        np.vstack([rules.rows[differ], -rules.rows[differ]]),
        np.append(rules.above[differ], -rules.below[differ]),
    )
    rows, room, fixed = rows[np.isfinite(room)], room[np.isfinite(room)], null_space(null_space(rules.equalities).T).T
    within = {"type": "ineq", "fun": lambda step: room - rows @ step, "jac": lambda step: -rows}
    on = {"type": "eq", "fun": lambda step: fixed @ step, "jac": lambda step: fixed}
    return [within] * bool(len(rows)) + [on] * bool(len(fixed))
