"""A population of good designs, whose offspring are screened by models before they are evaluated."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from mvmads.arrays import Floats, Ints, Mask
from mvmads.engine.descent import Descent
from mvmads.local.genes import Genes
from mvmads.local.models import quietly
from mvmads.local.models.breeding import Breeding
from mvmads.searches.base import Batches
from mvmads.space import Point
from mvmads.surrogate.dataset import Dataset
from mvmads.surrogate.gaussian_process import Features
from mvmads.surrogate.improvement import ExpectedImprovement
from mvmads.surrogate.model import Effort, Inputs, Memories, Model, Outputs
from mvmads.surrogate.regression import Memory

_MEMBERS = 2  # for each variable
_FEWEST = 4  # members that can breed
_FOUNDERS = "start", "known", "space_filling", "restart"  # steps whose designs are spread over the space
_OPENING = 1, 3  # random designs for each variable: beside founders, and with none
_REACH = 10  # first poll sizes, for those designs
_BROOD = 150  # offspring from which one is chosen
_MOST_OFFSPRING = 2400  # for a large batch
_TRIES = 20  # of those, to find one that is new and allowed
_AT_ONCE = 2  # evaluations for each fit, at least
_TARGET = 0.3  # the share of the members that an offspring need not beat
_ROWS = 70, 150  # in a fit: at least, and at most
_FAILING, _STEER = 0.5, 0.3  # the share of failures above which walls count for more, and how quickly
_CELL = 0.5  # of the population's spread in one direction


class Population:
    """It spreads far wider than the local models, so it sees the trend beneath jumps and ripples, and keeps off walls.

    Its members are the best of its own offspring. Its models learn from the other searches too, unless it begins
    `afresh`, to look for another basin.

    Attributes
    ----------
    values
        Of the members, lowest first. It is empty until there is a full set of feasible ones.
    idle
        The evaluations since an offspring last became a member.
    """

    def __init__(self, descent: Descent, dataset: Dataset, genes: Genes, *, afresh: bool) -> None:
        self.genes, self._descent, self._dataset = genes, descent, dataset
        self._like, self._size = descent.incumbent, _MEMBERS * genes.count + 2
        self._breeding = Breeding(genes.gaps, genes.levels)
        records = descent.run.cache.records
        self._since = len(records) if afresh else descent.trail.since
        self._opening = _OPENING[afresh] * genes.count
        self._own = {place for place in range(self._since, len(records)) if records[place].step in _FOUNDERS}
        self._awaited: set[Point] = set()
        self._seen = len(records)
        self._caution, self._fits = 1.0, 0
        self._memories: Memories = defaultdict(Memory)
        self.values: Floats = np.zeros(0)
        self.spent = self.idle = 0
        self._newest = -1  # of the members, by its place in the cache

    @property
    def level(self) -> float:
        """The value that an offspring should beat."""
        return float(self.values[int(_TARGET * self._size)]) if len(self.values) else math.inf

    def generation(self) -> Batches:
        count = max(_AT_ONCE, self.genes.count // 5)
        count += -count % self._descent.run.settings.batch_size
        if points := list(self.offspring(count)):
            yield points
        else:
            self.spent, self.idle = self.spent + count, self.idle + count

    def offspring(self, count: int) -> Iterator[Point]:
        """Up to `count` designs. Each that is taken is counted as evaluated, and awaited."""
        for point in self._bred(count, self._take_in()):
            self._awaited.add(point)
            self.spent, self.idle = self.spent + 1, self.idle + 1
            yield point

    def _take_in(self) -> int:
        """Note the offspring whose results have come, perhaps late, and count them."""
        records, known = self._descent.run.cache.records, len(self._own)
        for place, each in enumerate(records[self._seen :], self._seen):
            if (point := each._asked or each._point) in self._awaited:
                self._awaited.remove(point)
                self._own.add(place)
                factor = math.exp(_STEER * (self._descent.has_gone_wrong(each) - _FAILING))
                self._caution = min(max(self._caution * factor, 1), 100)
        self._seen = len(records)
        return len(self._own) - known

    @quietly
    def _bred(self, count: int, arrivals: int) -> list[Point]:
        descent, genes, rng = self._descent, self.genes, self._descent.run.rng
        dataset = self._dataset.update(descent.run, descent.barrier.aim)
        rows = dataset.shaped_like(self._like)
        rows = rows[dataset.serial[rows] >= self._since]
        is_own = np.fromiter(map(self._own.__contains__, dataset.serial[rows].tolist()), bool, len(rows))
        ran = dataset.have_run(rows)
        members = self._select(rows, np.flatnonzero(is_own & ran))
        size = count * max(min(_BROOD, _MOST_OFFSPRING // count), _TRIES)
        if len(members) < _FEWEST or self.spent < self._opening:
            low, high = np.maximum(genes.low, -_REACH), np.minimum(genes.high, _REACH)
            numbers = genes.valid(rng.uniform(low, high, (size, len(low))))
            labels: Ints = rng.integers(genes.levels, size=(size, len(genes.levels)))
            return self._best_of_broods(numbers, labels, np.zeros((count, size // count)))
        known = genes.of(dataset, rows)
        with suppress(np.linalg.LinAlgError):
            self._breeding.follow(known[0][members], known[1][members], min(arrivals, self._size))
            numbers, labels = self._breeding.draw(size, rng)
            numbers = genes.valid(numbers)
            model = self._model(rows, self._breeding.places(*known), ran, is_own)
            feasible = dataset.fun[rows[members][dataset.violation[rows[members]] == 0]]
            target = feasible[min(int(_TARGET * len(members)), len(feasible) - 1)] if len(feasible) else math.inf
            prediction = model.predict(_isotropic(self._breeding.places(numbers, labels)))
            scores = ExpectedImprovement(prediction, target, self._caution, with_nugget=True).scores()
            return self._best_of_broods(numbers, labels, scores.reshape(count, -1))
        return []

    def _select(self, rows: Ints, eligible: Ints) -> Ints:
        """The places in `rows` of the members, best first."""
        dataset = self._dataset
        members = eligible[np.lexsort((dataset.fun[rows[eligible]], dataset.violation[rows[eligible]]))][: self._size]
        if (newest := int(dataset.serial[rows[members]].max(initial=-1))) > self._newest:
            self._newest, self.idle = newest, 0
        if len(members) == self._size and not dataset.violation[rows[members]].any():
            self.values = dataset.fun[rows[members]]
        return members

    def _model(self, rows: Ints, places: Floats, ran: Mask, is_own: Mask) -> Model:
        """In the population's own coordinates, which lie along valleys."""
        dataset, count = self._dataset, min(max(_ROWS[0], 5 * self.genes.count), _ROWS[1])
        squares = np.einsum("ij,ij->i", places, places)
        squares[np.flatnonzero(is_own)[-_FEWEST:]] = -1  # so that a model learns from its last mistakes
        nearest = squares.argsort(kind="stable")[: 6 * count]
        # Of the many close points that the local searches leave, one in each small cell is enough.
        cells = np.rint(places[nearest] * math.sqrt(self.genes.count) / _CELL)
        is_kept = is_own[nearest]
        is_kept[np.unique(cells @ (2.0 + np.arange(places.shape[1])) ** 0.55, return_index=True)[1]] = True
        nearest = nearest[is_kept][:count]
        if ran[nearest].sum() < _FEWEST:
            raise np.linalg.LinAlgError
        values, failed, _ = dataset.samples(rows[nearest], self._like)
        goals, self._fits = 1 if dataset.aim else len(self._like._losses), self._fits + 1
        outputs = Outputs(values, goals, failed, np.arange(len(nearest)))
        return Model(_isotropic(places[nearest]), outputs, self._memories, Effort(int(self._fits % 3 == 0), limits=1))

    def _best_of_broods(self, numbers: Floats, labels: Ints, scores: Floats) -> list[Point]:
        """The most promising new design in each row of `scores`."""
        chosen: dict[Point, None] = {}
        for brood, order in enumerate(np.argsort(-scores, kind="stable")[:, :_TRIES]):
            points = (self.genes.point(numbers[row], labels[row]) for row in brood * scores.shape[1] + order)
            new = (each for each in points if each and each not in chosen and self._descent.run.is_new(each))
            chosen.update(dict.fromkeys(islice(new, 1)))
        return list(chosen)


def _isotropic(places: Floats) -> Inputs:
    return Inputs(Features.of(places)._replace(number_groups=np.zeros(places.shape[1], dtype=int)), {})
