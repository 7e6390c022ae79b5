"""A search by expected improvement, which changes several labels and numbers at once."""

from collections.abc import Sequence
from copy import copy
from itertools import islice
from typing import Literal, Self

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.auto.posterior import Posteriors
from mvmads.engine.candidate import Candidate
from mvmads.engine.descent import Descent
from mvmads.engine.ordering import by_searches
from mvmads.engine.run import Run
from mvmads.hooks.search import Search, Turn
from mvmads.hooks.state import State
from mvmads.local.effort import Effort
from mvmads.local.models import quietly
from mvmads.searches.base import descent_of, points_of
from mvmads.space import Design, Point
from mvmads.surrogate.dataset import Dataset

_SAMPLES = (150, 80)  # variations of the best designs, then of the most promising variations
_LEAST = 0.25  # tries in a turn, however badly they have paid
_FIRST_SHARE = 0.15  # of the runs from earlier evaluations that begin with variations, and as many with neighbors
_GOLDEN = 0.6180339887


class SurrogateSearch(Search):
    """Varies the best designs at random, and evaluates the variation that a Gaussian process finds most promising."""

    shares_batches = True

    def __init__(self, dataset: Dataset) -> None:
        self._posteriors = Posteriors(dataset)
        self._effort: Effort | None = None

    def propose(self, state: State) -> Turn:
        descent = descent_of(state)
        mesh = descent.mesh
        size = len(mesh.center.labels) + int(mesh.axes.free.sum())
        discrete = len(mesh.center.labels) + len(mesh.axes.stepped)
        most = min(discrete, 10) + 3
        effort = self._effort = self._effort or Effort(most if discrete else 1, _LEAST, most)
        first = _first_turn(descent.run)
        if first == "neighbors" and (neighbors := _best_neighbors(descent)):
            yield neighbors
        if size and first in (None, "variations"):
            yield from effort.spend(descent, lambda: self._best(descent, descent.share))
        return None

    @quietly
    def rank(self, state: State, designs: Sequence[Design]) -> Floats | None:
        posterior = self._posteriors.of(descent_of(state))
        return None if posterior is None else -posterior.promise(*posterior.dataset.encoded(points_of(designs)))

    def spares(self, state: State) -> list[Point]:
        descent = descent_of(state)
        discrete = descent.mesh.center.labels or descent.mesh.axes.stepped
        return self._best(descent, 2 * descent.run.settings.batch_size) if discrete and descent.is_main else []

    def fork(self) -> Self:
        return copy(self)

    def moved(self, state: State, survivors: Sequence[int]) -> None:
        if (effort := self._effort) and descent_of(state).mesh.center.shape.lengths:  # a list changes all the time
            self._effort = Effort(min(2 * effort.patience, effort.most), effort.least, effort.most)
        else:
            self._effort = None

    @quietly
    def _best(self, descent: Descent, count: int) -> list[Point]:
        posterior = self._posteriors.of(descent)
        if posterior is None:
            return []
        run, dataset, rng = descent.run, posterior.dataset, descent.run.rng
        rows = posterior.rows[np.lexsort((dataset.fun[posterior.rows], dataset.violation[posterior.rows]))]
        bases = [descent.mesh.center, *(dataset.evaluations[row]._point for row in rows[:12])]
        values, labels = dataset.encoded(bases)
        origin = np.where(rng.random(_SAMPLES[0]) < 0.5, 0, rng.integers(len(bases), size=_SAMPLES[0]))
        values, labels = self._varied(descent, bases, origin, values[origin], labels[origin], 2.5)
        scores = posterior.promise(values, labels)
        for size in _SAMPLES[1:]:
            top = np.argsort(-scores)[rng.integers(4 + count, size=size)]
            more = self._varied(descent, bases, origin[top], values[top], labels[top], 1.0)
            scores, origin = np.append(scores, posterior.promise(*more)), np.append(origin, origin[top])
            values, labels = np.vstack([values, more[0]]), np.vstack([labels, more[1]])
        chosen: dict[Point, None] = {}
        for row in np.argsort(-scores)[: 40 + 8 * count]:
            base = bases[origin[row]]
            numbers, columns = dataset.columns(base.shape)
            point = run.subspaces.declared(base).point(base, values[row, numbers])
            settled = run.neighborhood.settled(base, point._replace(labels=tuple(labels[row, columns].tolist())))
            if settled is not None and run.is_new(settled := run.subspaces.confined(settled, base)):
                chosen[settled] = None
            if len(chosen) == count:
                break
        return list(chosen)

    def _varied(
        self, descent: Descent, bases: list[Point], origin: Ints, values: Floats, labels: Ints, changes: float
    ) -> tuple[Floats, Ints]:
        """Change about `changes` of the variables in each row, by amounts of many different sizes."""
        rng, dataset, encoding = descent.run.rng, self._posteriors.dataset, self._posteriors.encoding
        values, labels = values.copy(), labels.copy()
        shapes = {base.shape: base for base in bases}
        kinds = np.array([list(shapes).index(base.shape) for base in bases])[origin]
        for kind, base in enumerate(shapes.values()):
            rows = np.flatnonzero(kinds == kind)
            numbers, columns = dataset.columns(base.shape)
            axes, total = descent.run.subspaces.declared(base), len(numbers) + len(columns)
            if not total or not len(rows):
                continue
            draws = rng.random((len(rows), total))
            changed = draws <= np.maximum(rng.exponential(changes / total, (len(rows), 1)), draws.min(axis=1)[:, None])
            old = values[rows[:, None], numbers]
            gaps = axes.gaps(old)
            moves = (
                rng.standard_normal(old.shape) * encoding.span[numbers] * 10 ** rng.uniform(-1.7, -0.3, (len(rows), 1))
            )
            moves = np.where(np.abs(moves) < gaps, np.sign(moves) * gaps, moves)
            moved = changed[:, : len(numbers)] | (axes.continuous & (rng.random((len(rows), 1)) < 0.5))
            new = np.minimum(np.maximum(axes.displaced(old, moves * moved), axes.low), axes.high)
            steps = np.where(axes.step > 0, axes.step, 1)
            values[rows[:, None], numbers] = np.where(axes.step > 0, old + np.rint((new - old) / steps) * steps, new)
            if len(columns):
                had, levels = labels[rows[:, None], columns], encoding.levels[columns]
                other = (had + 1 + (rng.random(had.shape) * (levels - 1)).astype(int)) % levels
                leaps = rng.standard_normal(had.shape) * levels * 10 ** rng.uniform(-1.7, -0.3, (len(rows), 1))
                beside = np.clip(had + (np.sign(leaps) * np.ceil(np.abs(leaps))).astype(int), 0, levels - 1)
                other = np.where(encoding.ordered[columns], beside, other)
                labels[rows[:, None], columns] = np.where(changed[:, len(numbers) :], other, had)
        return values, labels


def _best_neighbors(descent: Descent) -> list[Candidate]:
    run = descent.run
    new = [each for each in run.neighborhood.of(descent.mesh.center) if run.is_new(each.point)]
    return list(islice(by_searches(descent, new), descent.share))


def _first_turn(run: Run) -> Literal["variations", "neighbors", "local models"] | None:
    """What goes first in a run that begins with earlier evaluations, and None later on.

    A run that is made anew for every few evaluations never gets past that, so it must vary. Only the number of those
    evaluations is sure to differ between such runs, and multiples of the golden ratio spread any series of them evenly.
    """
    if not 0 < run.inherited == len(run.cache.records):
        return None
    draw = run.inherited * _GOLDEN % 1
    return "variations" if draw < _FIRST_SHARE else "neighbors" if draw < 2 * _FIRST_SHARE else "local models"
