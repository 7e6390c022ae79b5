"""The model search: find the designs that a criterion scores highest, by rounds of variation and selection."""

import math
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from mvmads.arrays import Floats, Ints, Mask
from mvmads.engine.barrier import Scalarization
from mvmads.engine.run import Run
from mvmads.results.evaluation import Evaluation
from mvmads.search.acquisition import Criterion, leaders
from mvmads.search.candidates import Candidates
from mvmads.space import Point
from mvmads.surrogate.dataset import Dataset
from mvmads.surrogate.encoding import Designs, first_rows, joined
from mvmads.surrogate.surrogate import Fit, Surrogate, Trend

_FIRST = 120, 300  # candidates of each kind in the first round: at least, and when thorough
_LATER = 80, 120
_ROUNDS = 1.2, 3.4  # after the first
_REACH = 0.02, 0.5  # of the first variations, in ranges; each round has half of the last
_ELITE = 6
_HASTE = 130  # a large budget says that evaluations are cheap: it begins as others go on after (budget / this)² of them
_SHARING = 0.05
_CHEAP = 6000  # evaluations, as after which a run on a model goes on from its start
_MOST_NEIGHBORS = 1000
_NEGLECTED = 0.4
_PARENTS = 12
_MOST_AT_ONCE = 32  # designs from one fit
_TRIES = 6  # candidates that are tried for each that is wanted, since they may be known or forbidden


class Proposal(NamedTuple):
    """A new design, its score, and the losses that the model expects there."""

    point: Point
    score: float
    losses: Floats


class ModelSearch:
    """Fits the models of one run, and searches them."""

    step = "surrogate"

    def __init__(self, run: Run, dataset: Dataset) -> None:
        self._run, self.dataset = run, dataset
        haste = _CHEAP if run.settings.is_cheap else ((run.settings.max_evals or 0) / _HASTE) ** 2
        self.surrogate = Surrogate(dataset, noisy=run.settings.noisy, haste=haste)
        self.candidates = Candidates(run, dataset.encoding)
        self.surrogate.hints = run.settings.hints
        for evaluations in run.settings.related:
            self.surrogate.relate(evaluations, run.cache.violation)
        self._last: tuple[object, Fit | None] = None, None

    def is_usable(self) -> bool:
        return True

    @property
    def per_fit(self) -> int:
        """How many designs a fit should give at least, which saves time in a long run."""
        return min(1 + int(_SHARING / self.surrogate.care), _MOST_AT_ONCE // 4)

    def first_guess(self, center: Point) -> list[Point]:
        """What to evaluate while there is too little to fit."""
        return []

    def fit(
        self,
        center: Evaluation,
        aim: Scalarization | None = None,
        *,
        since: int = 0,
        everywhere: bool = False,
        chosen: Collection[Point] = (),
        most_rows: int | None = None,
    ) -> Fit | None:
        """A model that knows the designs that are running, and those that have been `chosen` to run."""
        run = self._run
        self.dataset.update(run, aim)
        pending = [*run.dispatch.running, *(point for point in chosen if not run.dispatch.is_running(point))]
        if self._last[0] != (key := (len(run.cache.records), len(pending), center, aim, since, everywhere)):
            trend = None if aim else self._trend(center)
            fit = self.surrogate.fit(
                center, since=since, everywhere=everywhere, pending=pending, trend=trend, most_rows=most_rows
            )
            self._last = key, fit
        return self._last[1]

    def parents(self, fit: Fit, center: Point, *, alike: bool = False) -> Designs:
        """`center`, and the best designs that the model knows, of any labels or only `alike`."""
        dataset = self.dataset
        rows = fit.rows[dataset.ranked(fit.rows)]
        if alike:
            rows = rows[[dataset.evaluations[row]._point.structure == center.structure for row in rows]]
        return joined([dataset.encoding.encode([center]), dataset.designs(rows[:_PARENTS])])

    @np.errstate(all="ignore")
    def pool(
        self,
        fit: Fit,
        criterion: Criterion,
        parents: Designs,
        center: Point,
        *,
        count: int = 1,
        everywhere: bool = False,
        rounds: int | None = None,
        most: int | None = None,
        scale: float = 1.0,
        focus: float = 1 / 3,
        more: Sequence[Point] = (),
        within: float | None = None,
    ) -> tuple[Designs, Floats]:
        """Candidates and their scores, with enough good ones apart for `count` designs. There are about `most`.

        Variations take steps that suit a region `scale` times as wide as the space, and a share of `focus`
        are of the first parent. `more` join the first round.
        """
        candidates, encoding = self.candidates, self.dataset.encoding
        care = self.surrogate.care
        first, later, usual = (round(low + care * (high - low)) for low, high in (_FIRST, _LATER, _ROUNDS))
        count, rounds = min(count, _MOST_AT_ONCE), usual if rounds is None else rounds
        share = min((most or np.inf) / (first * (1 + everywhere) + rounds * later), 1)
        first, later = int(share * first) + 2 * count, int(share * later) + 2 * count
        parts = [candidates.variations(parents, first, (_REACH[0] * scale, _REACH[1] * scale), center, focus)]
        parts += [candidates.anywhere(first, center)] if everywhere else []
        parts += [encoding.encode(more)] + ([] if within else [candidates.neighbors(center, most or _MOST_NEIGHBORS)])
        designs, found = joined(parts), list[tuple[Designs, Floats]]()
        for done in range(rounds + 1):
            designs = self._confined(designs, center, within) if within else designs
            designs = designs if center.shape.numerics else designs.at(first_rows(designs))
            acquisition = criterion(fit.predict(designs))
            found.append((designs, scores := acquisition.scores()))
            if done < rounds:
                order = np.append(np.argsort(-scores, kind="stable")[:_ELITE], leaders(acquisition, 2 * count - 2))
                elite = designs.at(order) if candidates.are_valid else self._allowed(designs, order, scores, center)
                reach = scale * _REACH[0] / 2 ** min(done + 1, 4), scale * _REACH[1] / 2 ** min(done + 1, 4)
                elite = elite if len(elite.shapes) else parents
                designs = joined([elite, candidates.variations(elite, later, reach, center)])
        designs = joined([designs for designs, _ in found])
        return designs.at(rows := first_rows(designs)), np.concatenate([scores for _, scores in found])[rows]

    @np.errstate(all="ignore")
    def choose(
        self,
        fit: Fit,
        criterion: Criterion,
        pool: tuple[Designs, Floats],
        center: Point,
        count: int = 1,
        *,
        repeats: bool = False,
        finalists: int = 1,
    ) -> list[Proposal]:
        """Up to `count` designs from a pool, each the best once those before it have turned out as expected.

        They are new, unless there may be `repeats`. At least so many `finalists` are scored again, by this criterion.
        """
        designs, scores = pool
        count, order = min(count, _MOST_AT_ONCE), np.argsort(-scores, kind="stable")
        if count > 1 or finalists > 1:  # the best of a pool are much alike
            spread = order[np.unique(np.geomspace(1, len(order), 40 + 20 * count).astype(int) - 1)]
            order = np.append(spread[leaders(criterion(fit.predict(designs.at(spread))), count + 2)], order)
        wanted = max(2 * count - 1 + _ELITE * (not self.candidates.are_valid), finalists)
        accepts = self._run.allows if repeats else self._run.is_new
        points = list(islice(self.points(designs, order[: 40 + 2 * _TRIES * count], center, accepts), wanted))
        if not points:
            return []
        prediction = fit.predict(self.dataset.encoding.encode(points))
        acquisition, goals = criterion(prediction), enumerate(prediction.goals)
        scores, losses = acquisition.scores(), [fit.model.goal(at).unwarped(each.mean[:, 0]) for at, each in goals]
        rows = leaders(acquisition, count) if count > 1 else [int(scores.argmax())]
        return [Proposal(points[row], float(scores[row]), np.array(losses)[:, row]) for row in rows]

    def _trend(self, like: Evaluation) -> Trend | None:
        return None

    def has_neglected_label(self, designs: Designs) -> Mask:
        """Which have a label that has had far less than its share of evaluations, of those the budget can all try."""
        found, budget = np.full(len(designs.shapes), False), self._run.settings.max_evals or math.inf
        pairs = zip(self.dataset.encoding.categoricals, self.dataset.labels.T, designs.labels.T, strict=False)
        for variable, tried, labels in pairs:
            if not variable.ordered and len(variable.choices) <= budget / 2:
                counts = np.bincount(tried[tried >= 0], minlength=len(variable.choices))
                found |= (labels >= 0) & (counts[labels] < min(counts.mean() * _NEGLECTED, 2))
        return found

    def points(self, designs: Designs, order: Ints, center: Point, accepts: Callable[[Point], bool]) -> Iterator[Point]:
        """The distinct designs that some rows stand for, as far as a test `accepts` them."""
        run, seen = self._run, set[Hashable]()
        for row in dict.fromkeys(order.tolist()):
            point = self.candidates.point(designs, row, center)
            if point and (key := run.key(point)) not in seen and accepts(point):
                seen.add(key)
                yield point

    def _confined(self, designs: Designs, center: Point, radius: float) -> Designs:
        """With the labels of `center`, and with its numbers but for a share of each range."""
        encoding = self.dataset.encoding
        here, axes = encoding.encode([center]), encoding.axes
        designs = designs.at(designs.shapes == here.shapes[0])
        reach = np.maximum(radius * encoding.ranges[1], axes.gaps(here.values))
        is_within = ~(np.abs(axes.apart(designs.values, here.values)) > reach)
        labels = np.where([each.ordered for each in encoding.categoricals], designs.labels, here.labels).astype(int)
        return joined([here, Designs(np.where(is_within, designs.values, here.values), labels, designs.shapes)])

    def _allowed(self, designs: Designs, order: Ints, scores: Floats, center: Point) -> Designs:
        """The best candidates that the run allows, as repaired."""
        rows = np.append(order, np.argsort(-scores, kind="stable")[_ELITE : 2 * _ELITE])
        return self.dataset.encoding.encode(
            list(islice(self.points(designs, rows, center, self._run.allows), len(order)))
        )
