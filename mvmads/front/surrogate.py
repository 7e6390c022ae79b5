"""The search by expected improvement of the hypervolume, on models of all the goals."""

from collections import deque
from collections.abc import Hashable
from contextlib import suppress
from functools import reduce

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.auto.posterior import Encoding
from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.run import Run
from mvmads.front.archive import MARGIN, Archive
from mvmads.front.forecast import ROWS, Forecaster, FrontTable, Prediction
from mvmads.front.variation import Breeder, Designs, joined
from mvmads.front.volume import Rays, rays
from mvmads.local.models import quietly
from mvmads.space import Point

_ROUNDS = ((160, (0.01, 0.7)), (80, (0.01, 0.3)), (60, (0.003, 0.1)))  # variations, and the reach of their steps
_FAR = (0.1, 1.0)  # the reach of the first variations in a bold fit
_WORN = 0.8  # on a member's room at each fit around it, so that a gap that cannot be filled is left in the end
_WIDE_MARGIN = 0.7  # in half of the fits, so that the front can grow across a break
_NEAR = 64  # members among which one fit looks for gaps
_OTHERS = 4  # parents that are not on the front
_RAYS, _FINAL_RAYS = 8, 48
_FEWEST = 4  # evaluations that a fit needs
_LONG_RUN, _MOST_PER_FIT = 200, 28  # evaluations after which a fit proposes ever more designs, which saves time
_BOLD_EVERY = 4  # one fit in so many looks for new pieces of the front: anywhere, and far beyond its ends
_BOLDNESS = 2.0  # the factor on the models' deviations in such a fit


class _Outlook:
    """What some designs may add to a front. Each ray sets out from another draw of a design's goals."""

    def __init__(self, prediction: Prediction, fan: Rays, front: Floats, reference: Floats) -> None:
        self._fan, self._chance, self._draws = fan, prediction.chance, prediction.draws
        self._lengths = fan.lengths(self._draws, front, reference)
        self._along = np.ascontiguousarray((self._draws / fan.directions).transpose(2, 0, 1))

    def scores(self) -> Floats:
        """The expected gain or, where there is none, a negative measure of how far the design is from one."""
        gains = self._fan.volumes(self._lengths) * self._chance
        scores = np.where(gains > 0, gains, np.minimum(self._lengths.max(axis=1), 0) + self._chance - 1)
        return np.fmax(scores, -1e300)

    def believe(self, row: int) -> None:
        """Count one of the designs as part of the front, with the same luck as each of the others."""
        to_it = reduce(np.maximum, self._along[:, row, None] - self._along)
        self._lengths = np.minimum(self._lengths, to_it)

    def leaders(self, count: int) -> Ints:
        """The best design, then the best once that is believed, and so on."""
        rows: list[int] = []
        for _ in range(min(count, len(self._chance))):
            scores = self.scores()
            scores[rows] = -np.inf
            rows.append(int(scores.argmax()))
            self.believe(rows[-1])
        return np.array(rows)


class Surrogate:
    """Breeds designs from those on the front, and evaluates the ones that the models expect to add most to it."""

    def __init__(self, run: Run, archive: Archive) -> None:
        self._run, self._archive = run, archive
        self._dataset, encoding = FrontTable(archive), Encoding()
        self._near, self._everywhere = (
            Forecaster(run, archive, self._dataset, encoding, everywhere=everywhere) for everywhere in (False, True)
        )
        self._breeder = Breeder(run, self._dataset, encoding)
        self._queue: deque[tuple[Point, Floats]] = deque()
        self._expected: dict[Point, Floats] = {}  # the losses of the designs that are being evaluated
        self._fits = 0

    def turn(self) -> Step[bool]:
        """Evaluate one batch, and tell whether there was one."""
        run, batch = self._run, dict[Hashable, Point]()
        self._expected = {point: losses for point, losses in self._expected.items() if run.dispatch.is_running(point)}
        while len(batch) < run.settings.batch_size and (self._queue or self._refill(run.settings.batch_size)):
            point, losses = self._queue.popleft()
            if run.is_new(point):
                batch[run.space._key(point)], self._expected[point] = point, losses
        if not batch:
            return False
        run.activate(None)
        yield from run.dispatch.launch([Candidate(point, "surrogate") for point in batch.values()])
        return True

    @quietly
    def _refill(self, wanted: int) -> bool:
        if len(self._run.cache.records) >= _FEWEST:
            with suppress(np.linalg.LinAlgError):
                self._propose(wanted)
        return bool(self._queue)

    def _propose(self, wanted: int) -> None:
        count = max(wanted, min(1 + len(self._run.cache.records) ** 2 // _LONG_RUN**2, _MOST_PER_FIT))
        archive, rng, dataset = self._archive, self._run.rng, self._dataset
        place = int((archive.room * rng.exponential(size=len(archive))).argmax())
        archive.room[place] *= _WORN
        self._fits += 1
        is_bold = self._fits % _BOLD_EVERY == 0
        count = max(count // 2, wanted) if is_bold else count
        forecaster = self._everywhere if is_bold and len(dataset.evaluations) > ROWS else self._near
        rows = forecaster.fit(archive[place])
        front, reference = self._surroundings(place, is_bold)

        def luck(count: int) -> Floats:
            half = rng.standard_normal((count // 2, len(reference))) * (_BOLDNESS if is_bold else 1)
            return np.stack([half, -half], axis=1).reshape(count, -1)

        fan, draws = rays(len(reference), _RAYS), luck(_RAYS)
        members = rows[dataset.members()[0][rows]]
        members = members[np.argsort(dataset.losses[members, rng.integers(len(reference))], kind="stable")]
        chosen = rows if is_bold else np.append(members, rng.choice(rows, _OTHERS))
        parents = Designs(dataset.values[chosen], dataset.labels[chosen], chosen)
        finalists: list[Designs] = []
        for size, reach in _ROUNDS:
            designs = self._breeder.offspring(parents, size + 2 * count, _FAR if is_bold and not finalists else reach)
            designs = joined([designs, parents]) if finalists else designs
            outlook = _Outlook(forecaster.predict(designs, draws), fan, front, reference)
            best = np.argsort(-outlook.scores(), kind="stable")[:4]
            parents = designs.at(np.union1d(best, outlook.leaders(2 + 2 * count)))
            finalists.append(parents)
        designs = joined(finalists)
        prediction = forecaster.predict(designs, luck(_FINAL_RAYS))
        outlook = _Outlook(prediction, rays(len(reference), _FINAL_RAYS), front, reference)
        self._choose(designs, outlook, archive.ideal + archive.span * prediction.medians, count)

    def _surroundings(self, place: int, is_bold: bool) -> tuple[Floats, Floats]:
        """The scaled members around one, with the designs under way, and a reference point that closes them off."""
        archive, rng = self._archive, self._run.rng
        front = archive.scaled(archive.losses.T)
        reference = 1 + np.maximum(rng.choice([MARGIN, _WIDE_MARGIN]), is_bold * archive.typical / archive.span)
        if is_bold and len(front) > 2 * _NEAR:
            front = front[np.argpartition(-archive.room * rng.random(len(front)), 2 * _NEAR)[: 2 * _NEAR]]
        elif not is_bold and len(front) > _NEAR:
            near = front[np.argpartition(archive.distances(archive.losses[:, place]), _NEAR)[:_NEAR]]
            is_inside = near.max(axis=0) < np.minimum(front.max(axis=0), 1)
            reference = np.where(is_inside, near.max(axis=0), reference)
            front = front[(front < reference).all(axis=1)]
            if len(front) > 2 * _NEAR:
                front = np.vstack([near, front[rng.choice(len(front), _NEAR, replace=False)]])
        return np.vstack([front, *map(archive.scaled, self._expected.values())]), reference

    def _choose(self, designs: Designs, outlook: _Outlook, losses: Floats, count: int) -> None:
        """Queue the best new designs, each on the belief that those before it turn out as expected."""
        scores, seen = outlook.scores(), np.zeros(len(losses), dtype=bool)
        while len(self._queue) < count and not seen.all():
            row = int(np.where(seen, -np.inf, scores).argmax())
            seen |= (losses == losses[row]).all(axis=1)
            seen[row] = True
            if (point := self._breeder.point(designs, row)) and self._run.is_new(point):
                self._queue.append((point, losses[row]))
                outlook.believe(row)
                scores = outlook.scores()
