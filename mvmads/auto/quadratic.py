"""A trust-region search on quadratic models of the objective and the constraints."""

import math
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from itertools import chain, islice, product
from typing import Self

import numpy as np

from mvmads.arrays import Floats
from mvmads.auto.models import quietly
from mvmads.auto.models.quadratic import Quadratics, least_known_directions
from mvmads.auto.models.subproblem import Box, best_step, lowest_in_box
from mvmads.auto.pace import gain_on
from mvmads.auto.region import LocalFit, Region
from mvmads.auto.table import Table, outputs_of
from mvmads.engine.branch import Branch
from mvmads.engine.descent import Descent
from mvmads.hooks.search import Advice, Search, Turn
from mvmads.hooks.state import State
from mvmads.results.evaluation import Evaluation
from mvmads.searches.base import descent_of, points_of, run_of, settled
from mvmads.space import Design, Point

_TURN = 2  # evaluations in one turn, for each variable
_FAILURES = 3  # in a row, which end a turn
_COVERED = 0.25  # of the radius, which nearby points must reach in every direction
_NEGLIGIBLE = 0.1  # of a sufficient decrease
_HOPELESS = 0.03  # of the distance by which an extended poll is behind
_CAUTION = 1.2  # times the recent error of a constraint's model
_SHRINK, _GROW = 0.5, 2.0
_LEASH = 8  # a turn starts with a radius at most this many times below the poll size


class QuadraticSearch(Search):
    """Moves the variables that are not down to their step. Its radius is its own, but stays near the poll size."""

    local = shares_batches = True

    def __init__(self, table: Table) -> None:
        self._table = table
        self._learned: Region | None = None

    def propose(self, state: State) -> Turn:
        descent = descent_of(state)
        count = len(descent.mesh.dense)
        if not count or not LocalFit.is_affordable(descent):
            return None
        region = self._region(descent)
        region.radius = max(region.radius, 2.0**-descent.mesh.level / _LEASH)
        failures, in_doubt, region.is_reliable = 0, False, True
        for _ in range(math.ceil(_TURN * (count + 2) / math.sqrt(descent.run.settings.batch_size))):
            has_won = isinstance(descent, Branch) and descent.has_overtaken
            if failures >= _FAILURES or has_won or not len(descent.mesh.dense):
                break
            fit, before = self._fit(descent), descent.incumbent
            if (in_doubt or fit.models is None) and (points := self._repairs(descent, fit)):
                in_doubt = False
                yield points
                continue
            if fit.models is None:
                break
            if points := self._steps(descent, fit):
                evaluations = yield points
                if self._judge(descent, fit, before, evaluations):
                    failures, in_doubt = 0, False
                    continue
            # Points that cover the region badly may be to blame. Only otherwise is the region too large.
            # A batch with more designs than variables has just covered it.
            may_repair = descent.run.settings.batch_size <= len(fit.columns) if points else descent.is_main
            in_doubt = not in_doubt and may_repair and bool(self._repairs(descent, fit))
            if not in_doubt:
                failures += 1 if points else _FAILURES
                region.radius *= _SHRINK * (min(max(fit.length_to(points[0]), 0.3), 1) if points else 1)
        region.radius = min(max(region.radius, 1e-120), 1e30)
        is_well_behind = isinstance(descent, Branch) and descent.shortfall > descent.parent.neighbors.floor
        return Advice(radius=region.radius, skip_poll=is_well_behind)

    def fork(self) -> Self:
        return copy(self)

    def moved(self, survivors: Sequence[int]) -> None:
        self._learned = self._learned and self._learned.carried(survivors)

    def _region(self, descent: Descent) -> Region:
        self._learned = self._learned or Region(2.0**-descent.mesh.level, np.eye(len(descent.mesh.values)))
        return self._learned

    @quietly
    def _fit(self, descent: Descent) -> LocalFit:
        mesh = descent.mesh
        return LocalFit(descent, self._table, self._region(descent), mesh.dense, 2 * mesh.gaps[mesh.dense])

    @quietly
    def _steps(self, descent: Descent, fit: LocalFit) -> list[Point]:
        """The minimizer of the models, unless it promises next to nothing, and others to fill a batch."""
        assert fit.models is not None
        models, region, run = fit.models, self._region(descent), descent.run
        if len(region.error):  # bending the constraints by their recent error keeps most steps feasible
            bend = np.append(0, 2 * _CAUTION * region.error * region.radius**2)
            models = replace(models, hessian=models.hessian + bend[:, None, None] * np.eye(len(fit.columns)))
        models = models.scaled(1 / np.array([1.0, *run.cache.violation.scales_of(descent.incumbent)]))
        step = best_step(models, fit.box)
        gain = models.value[0] - models(step[None])[0, 0]
        # A model that has been right is worth a small gain too: it settles the last digits in a few steps.
        least = _NEGLIGIBLE * descent.forcing * (1e-9 if region.is_reliable and descent.is_main else 1)
        shortfall = descent.shortfall if isinstance(descent, Branch) else 0.0
        if descent.incumbent.feasible and not gain > max(least, _HOPELESS * shortfall):
            return []
        if (first := self._allowed(descent, fit, step)) is None:
            return []
        # Other radii find the right one in one round, and points around the step give the next model its slopes.
        radii = (_within(models, fit.box, factor) for factor in (3, 1 / 3, 9, 1 / 9))
        others = chain(radii, _scattered(step, max(float(np.linalg.norm(step)), 0.1) / 3, run.rng))
        return _batch(descent, chain([first], map(fit.point, others)))

    def _allowed(self, descent: Descent, fit: LocalFit, step: Floats) -> Point | None:
        """The design at `step` or, if `feasible` rejects it, as much of the step as it allows, a variable at a time."""
        run, point = descent.run, fit.point(step)
        if not run.allows(point):
            wanted = point.values
            shorter = (fit.point(share * step) for share in (1 / 2, 1 / 4, 1 / 8))
            point = next(filter(run.allows, shorter), descent.mesh.center)
            for column in run.rng.permutation(fit.columns)[:32]:
                trial = point._replace(values=(*point.values[:column], wanted[column], *point.values[column + 1 :]))
                point = trial if run.allows(trial) else point
        return point if run.is_new(point) else None

    @quietly
    def _repairs(self, descent: Descent, fit: LocalFit) -> list[Point]:
        """Designs in the directions in which the nearby points say least, if they say too little."""
        directions, reach = least_known_directions(fit.steps)
        if reach >= _COVERED:
            return []

        def along(direction: Floats) -> Iterator[Point]:
            if fit.models is not None and fit.models.gradient[0] @ direction > 0:
                direction = -direction
            steps = [lowest_in_box(-sign * direction, np.zeros_like(fit.box.rows), fit.box) for sign in (1, -1)]
            if abs(steps[0] @ direction) < 0.7 * abs(steps[1] @ direction):
                steps.reverse()
            return islice(filter(descent.run.is_new, map(fit.point, steps)), 1)

        needed = directions[: descent.run.settings.batch_size]
        return _batch(descent, chain.from_iterable(map(along, needed)))

    @quietly
    def _judge(self, descent: Descent, fit: LocalFit, before: Evaluation, evaluations: list[Evaluation | None]) -> bool:
        """Compare the evaluations with the models, widen the region if they agree, and tell whether one was a gain."""
        assert fit.models is not None
        region, gained = self._region(descent), descent.incumbent is not before
        if gained and not any(each is descent.incumbent for each in evaluations):
            return True  # another search has moved the center
        evaluation = descent.incumbent if gained else evaluations[0]
        if evaluation is None or evaluation.error or evaluation._point.structure != before._point.structure:
            return gained
        fit.reshape()
        step = fit.steps_to(np.array(evaluation._point.values, dtype=float))
        length = float(np.linalg.norm(step))
        predicted, actual = fit.models(step[None])[0], np.array(outputs_of(evaluation))
        if len(actual) == len(predicted) == len(region.error) + 1:
            miss = np.abs(actual - predicted)[1:] / max((length * region.radius) ** 2, 1e-300)
            region.error = np.minimum((miss + np.minimum(region.error, 10 * miss)) / 2, 1e100)
        old = descent.barrier.value(before)
        region.is_reliable = bool(abs(actual[0] - predicted[0]) < 0.3 * abs(old - predicted[0]))
        if gained:
            ratio = gain_on(descent, before) / max(old - predicted[0], 1e-300) if before.feasible else 1.0
            factor = max(0.5, _GROW * length) if ratio > 0.7 else max(0.5, length) if ratio > 0.1 else 0.7
            region.radius = min(region.radius * min(factor, 10), 1e30)
        return gained

    @quietly
    def rank(self, state: State, designs: Sequence[Design]) -> Floats | None:
        """Ranks for poll points that move this search's variables alone."""
        descent, points = descent_of(state), points_of(designs)
        center = descent.mesh.center
        if not len(descent.mesh.dense) or any(point.structure != center.structure for point in points):
            return None
        if not LocalFit.is_affordable(descent):
            return None
        fit = self._fit(descent)
        values = np.array([point.values for point in points], dtype=float)
        if fit.models is None or np.delete(values - descent.mesh.values, fit.columns, axis=1).any():
            return None
        outputs = fit.models(fit.steps_to(values))
        violation = np.maximum(outputs[:, 1:] / descent.run.cache.violation.scales_of(descent.incumbent), 0).sum(axis=1)
        return np.argsort(np.lexsort((outputs[:, 0], violation))).astype(float)

    def opening(self, state: State, start: Design, count: int) -> Iterator[Point]:
        """A step along each axis, for the slopes, and then the other way, for the curvatures."""
        run, center = run_of(state), state.space._point(start)
        axes, values = run.subspaces.at(center), np.array(center.values, dtype=float)
        for sign, column in product((1, -1), np.flatnonzero(axes.free)):
            change = sign * axes.first_size * (np.arange(len(values)) == column)
            if point := run.neighborhood.settled(center, axes.point(center, axes.displaced(values, change))):
                yield point

    def spares(self, state: State) -> Iterator[Point]:
        """Random designs in the region, which the next models will use."""
        descent = descent_of(state)
        if len(descent.mesh.dense) and LocalFit.is_affordable(descent):
            fit = self._fit(descent)
            steps = _scattered(np.zeros(len(fit.columns)), 1.0, descent.run.rng)
            yield from settled(descent, map(fit.point, islice(steps, 4 * descent.run.settings.batch_size)))


def _within(models: Quadratics, box: Box, radius: float) -> Floats:
    """The best step in a region `radius` times as wide."""
    stretched = Quadratics(models.value, models.gradient * radius, models.hessian * radius**2)
    return radius * best_step(stretched, Box(box.rows, box.low / radius, box.high / radius))


def _scattered(center: Floats, distance: float, rng: np.random.Generator) -> Iterator[Floats]:
    """Steps at `distance` from `center`, along one random orthogonal basis after another."""
    while True:
        yield from center + distance * np.linalg.qr(rng.standard_normal((len(center), len(center))))[0]


def _batch(descent: Descent, points: Iterable[Point]) -> list[Point]:
    """The first of `points` that are new, as many as fill a batch."""
    size, batch = descent.run.settings.batch_size, dict[Point, None]()
    for point in islice(points, 4 * size):
        batch.update(dict.fromkeys(filter(descent.run.is_new, settled(descent, [point]))))
        if len(batch) == size:
            break
    return list(batch)
