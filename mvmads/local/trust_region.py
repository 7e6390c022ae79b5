"""A trust-region search on quadratic models of the objective and the constraints."""

import math
from collections.abc import Generator, Iterator, Sequence
from copy import copy
from dataclasses import replace
from itertools import islice, product
from typing import Self

import numpy as np

from mvmads.arrays import Floats, Ints, Mask
from mvmads.engine.branch import Branch
from mvmads.engine.descent import Descent
from mvmads.hooks.search import Advice, Search, Turn
from mvmads.hooks.state import State
from mvmads.local.focus import disturbed
from mvmads.local.local_fit import LocalFit, is_affordable
from mvmads.local.merit import Merit
from mvmads.local.models import quietly
from mvmads.local.models.subproblem import best_step, thin_bands
from mvmads.local.proposals import repairs, restoration, scattered, trials
from mvmads.local.region import TrustRegion
from mvmads.results.evaluation import Evaluation
from mvmads.searches.base import Batches, descent_of, points_of, run_of, settled
from mvmads.space import Design, Point
from mvmads.surrogate.chart import Chart, chart_size, kin
from mvmads.surrogate.dataset import HUGE, Dataset

_TURN = 2  # evaluations in one turn, for each variable
_FAILURES = 3  # in a row, which end a turn
_FEW, _MATURE = 8, 6  # with more variables than few, models are poor until they have had so many evaluations for each
_NEGLIGIBLE = 0.1  # of a sufficient decrease
_HOPELESS = 0.03  # of the distance by which an extended poll is behind
_CAUTION = 1.2  # times the recent error of a constraint's model
_SHRINK, _GROW = 0.5, 2.0
_AT_A_WALL = 0.3  # of a failure, for a step that only shows where a wall is
_LEASH = 8  # a turn starts with a radius at most this many times below the poll size
_WIDE = 4  # a poll at this many times the radius is left out
_FRESH = 0.5  # the least radius after a change of structure
_LOCAL = 0.7  # the largest share of the numbers that is worth a turn of its own
_RESTORATIONS = 4


class QuadraticSearch(Search):
    """Moves the variables that are not down to their step. Its radius is its own, but stays near the poll size.

    Almost no design meets an equality. So along one, the models follow an anchor, the design of least `Merit`, and
    each turn ends with steps from there back onto the equality.
    """

    local = shares_batches = True

    def __init__(self, dataset: Dataset) -> None:
        self._dataset = dataset
        self._region: TrustRegion | None = None
        self._numbers = 0  # how many of the region's columns are numbers
        self._home: object = None  # the kin of the region's center
        self._anchor: Evaluation | None = None
        self._merit: Merit | None = None
        self._focus: Mask | None = None
        self._spent = 0  # evaluations since the last change of structure

    def propose(self, state: State) -> Turn:
        descent = descent_of(state)
        if not is_affordable(descent) or not len(self._columns(descent)):
            return None
        region = self._region_of(descent)
        region.radius = radius = max(region.radius, 2.0**-descent.mesh.level / _LEASH)
        was_focused = self._focus is not None
        spent = descent.trail.spent
        is_done = yield from self._descend(descent, region)
        if was_focused and is_done:
            self._focus, region.radius = None, math.sqrt(radius * region.radius)
            if descent.is_main and not descent.progress.success:
                yield from self._descend(descent, region)
        yield from self._restore(descent)
        region.radius = min(max(region.radius, 1e-200), 1e30)
        is_well_behind = isinstance(descent, Branch) and descent.shortfall > descent.parent.neighbors.floor
        frame_is_too_wide = 2.0**-descent.mesh.level > _WIDE * region.radius
        self._spent += descent.trail.spent - spent
        count = len(descent.mesh.dense)
        is_immature = descent.trail.spent > spent and count > _FEW and self._spent < _MATURE * count
        skip_poll = is_well_behind or frame_is_too_wide or is_immature
        return Advice(radius=region.radius, skip_poll=skip_poll, unfinished=is_immature)

    def _descend(self, descent: Descent, region: TrustRegion) -> Generator[list[Point], list[Evaluation | None], bool]:
        """Take steps for one turn, and tell whether they have come to an end."""
        count, state = len(self._columns(descent)), descent.state
        failures, in_doubt, region.is_reliable = 0.0, False, True
        for _ in range(math.ceil(_TURN * (count + 2) / math.sqrt(descent.run.settings.batch_size))):
            has_won = isinstance(descent, Branch) and descent.has_overtaken
            if has_won:
                return False
            if failures >= _FAILURES or (fit := self._fit(descent)) is None:
                break
            if (in_doubt or fit.models is None) and (points := repairs(descent, fit)):
                in_doubt = False
                yield points
                continue
            if fit.models is None:
                break
            before = descent.incumbent
            if points := self._steps(descent, fit):
                evaluations = yield points
                if self._judge(descent, fit, before, evaluations):
                    failures, in_doubt = 0, False
                    continue
                if (first := evaluations[0]) and (descent.has_gone_wrong(first) or _hit_a_wall(fit, first)):
                    failures, region.radius = failures + _AT_A_WALL, region.radius * _SHRINK**_AT_A_WALL
                    continue
            # Points that cover the region badly may be to blame. Only otherwise is the region too large.
            # A batch with more designs than variables has just covered it.
            may_repair = state.batch_size <= fit.dimension if points else descent.is_main
            in_doubt = not in_doubt and may_repair and bool(repairs(descent, fit))
            if not in_doubt:
                failures += 1 if points else _FAILURES
                step = fit.step_to(points[0]) if points else None
                region.radius *= _SHRINK * (1 if step is None else min(max(math.sqrt(step @ step), 0.3), 1))
        return True

    @quietly
    def rank(self, state: State, designs: Sequence[Design]) -> Floats | None:
        """Ranks for poll points that move this search's variables alone."""
        descent, points = descent_of(state), points_of(designs)
        center = descent.mesh.center
        if any(point.structure != center.structure for point in points) or not is_affordable(descent):
            return None
        if (fit := self._fit(descent)) is None or fit.models is None:
            return None
        vectors = np.array([fit.chart.vector_of(point) for point in points])
        if np.delete(vectors - fit.chart.vector, fit.columns, axis=1).any():
            return None
        steps = fit.steps_to(vectors)
        outputs = fit.in_scale(fit.models, descent.run.cache.violation)(steps)
        past_walls = np.maximum(steps @ fit.box.rows.T - fit.box.high - 1e-6, 0).sum(axis=1)
        return np.argsort(np.lexsort((outputs[:, 0], np.maximum(outputs[:, 1:], 0).sum(axis=1) + past_walls))) * 1.0

    def opening(self, state: State, start: Design, count: int) -> Iterator[Point]:
        """A step along each axis, for the slopes, and then the other way, for the curvatures."""
        run, center = run_of(state), state.space._point(start)
        axes, values = run.subspaces.at(center), np.array(center.values, dtype=float)
        for sign, column in product((1, -1), np.flatnonzero(axes.free)):
            change = sign * axes.first_size * (np.arange(len(values)) == column)
            if point := run.neighborhood.settled(center, axes.point(center, axes.displaced(values, change)), axes.held):
                yield point

    def spares(self, state: State) -> Iterator[Point]:
        """Random designs in the region, which the next models will use."""
        descent = descent_of(state)
        if is_affordable(descent) and (fit := self._fit(descent)):
            steps = scattered(np.zeros(fit.dimension), 1.0, descent.run.rng)
            for step in islice(steps, 4 * state.batch_size):
                yield from settled(descent, [fit.point(step)])

    def fork(self) -> Self:
        fork = copy(self)
        fork._region, fork._anchor = copy(self._region), None
        return fork

    def moved(self, state: State, survivors: Sequence[int]) -> None:
        descent, self._anchor, self._spent = descent_of(state), None, 0
        assert descent.trail.left is not None
        focus = disturbed(descent.trail.left, descent.mesh, survivors)
        if focus is not None and self._focus is not None:
            focus |= np.append(self._focus, False)[list(survivors)]
        self._focus = focus if focus is not None and focus.sum() <= _LOCAL * len(focus) else None
        if self._region is not None and list(survivors) != list(range(self._numbers)):
            self._region.carry(survivors)
            self._numbers, self._home = len(survivors), None

    def _region_of(self, descent: Descent) -> TrustRegion:
        center = descent.mesh.center
        numbers, size = len(center.values), chart_size(center.shape)
        if self._region is None:
            self._region, self._numbers = TrustRegion(2.0**-descent.mesh.level, np.eye(size)), numbers
        elif self._home != kin(center):
            self._region.radius = max(self._region.radius, _FRESH)
            if len(self._region.covariance) != size:
                self._region.carry([*range(numbers), *[-1] * (size - numbers)])
        self._home = kin(center)
        return self._region

    def _columns(self, descent: Descent) -> Ints:
        """The numbers that the mesh has not brought down to their step, and likewise the axes of labels."""
        mesh = descent.mesh
        if self._focus is not None and self._focus[mesh.dense].any():
            return mesh.dense[self._focus[mesh.dense]]
        if chart_size(mesh.center.shape) == len(mesh.values):
            return mesh.dense
        axes = Chart(mesh.axes, mesh.center).axes
        sizes = axes.first_size[len(mesh.values) :] / axes.step[len(mesh.values) :]
        reach = min(2.0**-mesh.level, _LEASH * self._region_of(descent).radius)
        return np.append(mesh.dense, len(mesh.values) + np.flatnonzero(sizes * reach >= 1.5))

    @quietly
    def _fit(self, descent: Descent) -> LocalFit | None:
        if not len(columns := self._columns(descent)):
            return None
        center = self._anchor or descent.incumbent
        chart, dataset = Chart(descent.mesh.axes, center._point), self._dataset.update(descent.run, descent.barrier.aim)
        fit = LocalFit(center, chart, dataset, self._region_of(descent), columns)
        return fit if fit.dimension else None

    @quietly
    def _steps(self, descent: Descent, fit: LocalFit) -> list[Point]:
        """The minimizer of the models, unless it promises next to nothing, and others to fill a batch."""
        assert fit.models is not None
        models, region = fit.models, fit.region
        if len(region.error):  # bending the constraints by their recent error keeps most steps feasible
            bend = np.append(0, 2 * _CAUTION * region.error * region.radius**2)
            models = replace(models, hessian=models.hessian + bend[:, None, None] * np.eye(fit.dimension))
        models = fit.in_scale(models, descent.run.cache.violation)
        step = best_step(models, fit.box)
        gain = models.value[0] - models.at(step)[0]
        self._merit = Merit(fit.models, step) if thin_bands(fit.models) else None
        at_incumbent = fit.outputs(descent.incumbent) if self._merit else fit.models.value
        if self._merit and self._merit(at_incumbent) < self._merit(fit.models.value):
            self._anchor = None  # another step has found a better place
        # A model that has been right is worth a small gain too: it settles the last digits in a few steps.
        least = (
            _NEGLIGIBLE * min(descent.forcing, 1e-6 * HUGE) * (1e-9 if region.is_reliable and descent.is_main else 1)
        )
        shortfall = descent.shortfall if isinstance(descent, Branch) else 0.0
        if fit.center.feasible and not gain > max(least, _HOPELESS * shortfall):
            return []
        return trials(descent, fit, models, step)

    def _restore(self, descent: Descent) -> Batches:
        """Take the shortest steps from the anchor to where the constraints hold."""
        for _ in range(_RESTORATIONS):
            if self._anchor is None or (fit := self._fit(descent)) is None or fit.models is None:
                return
            if not (points := restoration(descent, fit)):
                self._anchor = None
                return
            evaluation = (yield points)[0]
            rank = descent.barrier.rank
            if evaluation is None or fit.step_to(evaluation._point) is None or rank(evaluation) >= rank(fit.center):
                self._anchor = None
            else:
                self._anchor = None if evaluation.feasible or evaluation is descent.incumbent else evaluation

    @quietly
    def _judge(self, descent: Descent, fit: LocalFit, before: Evaluation, evaluations: list[Evaluation | None]) -> bool:
        """Compare the evaluations with the models, widen the region if they agree, and tell whether one was a gain."""
        assert fit.models is not None
        region, gained = fit.region, descent.incumbent is not before
        if gained and not any(each is descent.incumbent for each in evaluations):
            return True  # another search has moved the center
        evaluation = descent.incumbent if gained else evaluations[0]
        if evaluation is None or evaluation.error or (step := fit.step_to(evaluation._point)) is None:
            return gained
        predicted, actual = fit.models.at(step), fit.outputs(evaluation)
        if len(actual) != len(predicted) or len(region.covariance) != len(fit.chart.vector):
            return gained
        if self._focus is None:
            fit.reshape()
        length, old = math.sqrt(step @ step), fit.models.value
        if len(region.error):
            miss = np.abs(actual - predicted)[1:] / max((length * region.radius) ** 2, 1e-300)
            miss[~fit.models.gradient[1:].any(axis=1)] = 0  # a wall stands for it
            region.error = np.minimum((miss + np.minimum(region.error, 10 * miss)) / 2, 1e100)
        region.is_reliable = bool(abs(actual[0] - predicted[0]) < 0.3 * abs(old[0] - predicted[0]))
        ratio = (old[0] - actual[0]) / max(old[0] - predicted[0], 1e-300) if fit.center.feasible else 1.0
        if (merit := self._merit) is not None:
            ratio = (merit(old) - merit(actual)) / max(merit(old) - merit(predicted), 1e-300)
            if gained := gained or ratio > 0:
                self._anchor = None if evaluation is descent.incumbent or evaluation.feasible else evaluation
        if gained:
            factor = max(0.5, _GROW * length) if ratio > 0.7 else max(0.5, length) if ratio > 0.1 else 0.7
            region.radius = min(region.radius * min(factor, 10), 1e30)
        return gained


def _hit_a_wall(fit: LocalFit, evaluation: Evaluation) -> bool:
    """Whether a step broke a constraint whose model is flat."""
    assert fit.models is not None
    outputs = fit.outputs(evaluation)
    if not 1 < len(outputs) == len(fit.models.value):
        return False
    return fit.center.feasible and bool(((outputs > 0) & ~fit.models.gradient.any(axis=1))[1:].any())
