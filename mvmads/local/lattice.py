"""A search on quadratic models that moves integers and continuous variables together."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from copy import copy
from typing import Self

import numpy as np

from mvmads.arrays import Floats, Ints, Mask
from mvmads.engine.descent import Descent
from mvmads.hooks.search import Search, Turn
from mvmads.hooks.state import State
from mvmads.local.effort import Effort
from mvmads.local.local_fit import LocalFit, is_affordable
from mvmads.local.models import quietly
from mvmads.local.models.quadratic import Quadratics
from mvmads.local.models.subproblem import Box, best_step
from mvmads.local.models.symmetric import eigen
from mvmads.local.region import TrustRegion
from mvmads.searches.base import descent_of, settled
from mvmads.space import Point
from mvmads.surrogate.chart import Chart, kin
from mvmads.surrogate.dataset import Dataset

_ROUNDINGS = 200
_PULLS = np.array([0, 0.5, 1, 1])  # shares of the relaxed step, around which roundings scatter
_RADIUS = 2.0  # of the region, in first poll sizes
_FIRST, _MOST = 2, 6  # failures in a row
_SWEEPS = 3  # of coordinate descent on the models
_SOLVED = 3  # roundings whose continuous variables are fitted to the constraints


class LatticeSearch(Search):
    """Follows valleys that run across the variables that are down to their step, where the poll moves one at a time.

    It minimizes the models as if every variable were continuous, also the attributes of labels. It rounds that in
    many random ways, and fits the continuous variables to each rounding.
    """

    shares_batches = True

    def __init__(self, dataset: Dataset) -> None:
        self._dataset = dataset
        self._tried = Counter[Hashable]()
        self._effort: Effort | None = None
        self._region: TrustRegion | None = None

    def propose(self, state: State) -> Turn:
        descent = descent_of(state)
        if not is_affordable(descent):
            return None
        axes = self._chart(descent).axes
        if not axes.stepped or axes.free.sum() < 2:
            return None
        effort = self._effort = self._effort or Effort(_FIRST, 0.25, _MOST)
        yield from effort.spend(descent, lambda: self._best(descent))
        return None

    def fork(self) -> Self:
        return copy(self)

    def moved(self, state: State, survivors: Sequence[int]) -> None:
        """A step along the axes of labels is no change of structure."""
        descent = descent_of(state)
        left, center = descent.trail.left, descent.mesh.center
        is_reordering = left is not None and sorted(left.labels) == sorted(center.labels)
        if left is None or kin(left) != kin(center) or is_reordering:
            self._effort = self._region = None

    def _chart(self, descent: Descent) -> Chart:
        attributes = self._dataset.update(descent.run, descent.barrier.aim).encoding.attributes
        return Chart(descent.mesh.axes, descent.mesh.center, attributes.label_axes(descent.mesh.center.shape))

    @quietly
    def _best(self, descent: Descent) -> list[Point]:
        run, chart = descent.run, self._chart(descent)
        if not len(columns := np.flatnonzero(chart.axes.free)) or not is_affordable(descent, chart):
            return []
        if self._region is None or len(self._region.covariance) != len(chart.vector):
            self._region = TrustRegion(_RADIUS, np.eye(len(chart.vector)))
        fit = LocalFit(descent.incumbent, chart, self._dataset, self._region, columns, reduce=False)
        if fit.models is None:
            return []
        models = fit.in_scale(fit.models, run.cache.violation)
        gaps = (chart.axes.gaps(chart.vector) / chart.axes.first_size)[columns] * fit.inward.diagonal()
        free, bounds = np.flatnonzero(gaps == 0), Box(*(part[: len(columns)] for part in fit.box))
        rigid = [row for row in range(len(columns), len(fit.box.rows)) if not fit.box.rows[row, free].any()]

        def merits_of(steps: Floats) -> Floats:
            merits, places = _merits(models(steps)), steps @ fit.box.rows[rigid].T
            misses = np.maximum(places - fit.box.high[rigid], fit.box.low[rigid] - places)
            merits[:, 0] += np.maximum(misses - 1e-6, 0).sum(axis=1)
            return merits

        steps = _roundings(fit, best_step(models, fit.box), gaps, bounds, run.rng)
        if chart.labels and len(steps):
            steps = np.vstack([_recombined(steps, _label_columns(fit), merits_of), steps])
        steps = _completed(models, _distinct(steps, gaps > 0, run.rng), free, bounds)
        found: list[tuple[tuple[float, float], Hashable, Point]] = []
        merits = merits_of(steps)
        for row in np.lexsort(merits.T[::-1])[:60]:
            step, merit = steps[row], merits[row]
            point = fit.point(step)
            key = point.discrete
            if self._tried[key] > (merit[1] < models.value[0]) or any(key == other for _, other, _ in found):
                continue
            if len(free) and len(models.value) > 1:
                step[free] = 0
                box = Box(np.eye(len(free)), fit.box.low[free], fit.box.high[free])
                step[free] = best_step(models.restricted(free, step), box)
                point, merit = fit.point(step), _merits(models(step[None]))[0]
            found += [(tuple(merit), key, each) for each in settled(descent, [point]) if run.is_new(each)]
            if len(found) >= descent.share + (_SOLVED - 1) * (len(free) and len(models.value) > 1):
                break
        chosen = sorted(found, key=lambda entry: entry[0])[: descent.share]
        self._tried.update(key for _, key, _ in chosen)
        return [point for _, _, point in chosen]


def _roundings(fit: LocalFit, relaxed: Floats, gaps: Floats, box: Box, rng: np.random.Generator) -> Floats:
    """Steps near `relaxed` that move each stepped variable by whole steps, and each label to another."""
    stepped = gaps > 0
    size = gaps[stepped]
    centers = np.outer(_PULLS[rng.integers(len(_PULLS), size=_ROUNDINGS)], relaxed[stepped] / size)
    counts = centers + rng.standard_normal(centers.shape) * rng.uniform(0.1, 0.7, (_ROUNDINGS, 1))
    scattered, steps = np.tile(relaxed, (2, _ROUNDINGS, 1))
    scattered[:, stepped] = counts * size
    least, most = np.ceil(box.low[stepped] / size - 1e-9), np.floor(box.high[stepped] / size + 1e-9)
    steps[:, stepped] = np.clip(np.rint(counts), least, most) * size
    for (_, axes, part), columns in zip(fit.chart.parts(), _label_columns(fit), strict=True):
        here, scale = fit.chart.vector[part], fit.inward.diagonal()[columns] / axes.first_size
        steps[:, columns] = (axes.coordinates[axes.rounded(here + scattered[:, columns] / scale)] - here) * scale
    return np.asarray(steps)


def _label_columns(fit: LocalFit) -> list[slice]:
    """The entries of a step that belong to each label."""
    held = len(fit.chart.vector) - fit.dimension
    return [slice(part.start - held, part.stop - held) for _, _, part in fit.chart.parts()]


def _recombined(steps: Floats, groups: list[slice], merits_of: Callable[[Floats], Floats]) -> Floats:
    """Coordinate descent from the best of `steps`, in which each group takes the values that it has in the others."""
    best, tried = steps[np.lexsort(merits_of(steps).T[::-1])[0]], list[Floats]()
    options = [np.unique(steps[:, group], axis=0) for group in groups]
    for _ in range(_SWEEPS):
        start, tried = best, []
        for group, values in zip(groups, options, strict=True):
            trials = np.tile(best, (len(values), 1))
            trials[:, group] = values
            tried.append(trials := trials[np.lexsort(merits_of(trials).T[::-1])[:3]])
            best = trials[0]
        if (best == start).all():
            break
    return np.vstack(tried)


def _distinct(steps: Floats, stepped: Mask, rng: np.random.Generator) -> Floats:
    """One of the `steps` for each way to move the `stepped` columns."""
    steps = steps[np.unique(steps[:, stepped] @ rng.random(stepped.sum()), return_index=True)[1]]
    return steps[steps[:, stepped].any(axis=1)]


def _completed(models: Quadratics, steps: Floats, free: Ints, box: Box) -> Floats:
    """With no constraints, give each step the continuous values that suit it best, by a damped Newton step."""
    if len(free) and len(models.value) == 1:
        steps[:, free] = 0
        slopes = (models.gradient[0] + steps @ models.hessian[0])[:, free]
        curvatures, basis = eigen(models.hessian[0][free[:, None], free])
        along = slopes @ basis
        newton = -(along / np.maximum(np.maximum(curvatures, np.abs(along)), 1e-300)) @ basis.T
        steps[:, free] = np.clip(newton, box.low[free], box.high[free])
    return steps


def _merits(outputs: Floats) -> Floats:
    return np.column_stack([np.maximum(outputs[:, 1:] - 1e-6, 0).sum(axis=1), outputs[:, 0]])
