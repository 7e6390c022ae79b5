"""The search by expected improvement of the hypervolume, which takes the place of one descent's search step."""

from collections import deque
from collections.abc import Hashable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mvmads.arrays import Floats
from mvmads.auto.models import quietly
from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.run import Run
from mvmads.front.archive import MARGIN, Archive
from mvmads.front.forecast import Forecaster, expanded
from mvmads.front.variation import Breeder, Designs
from mvmads.front.volume import lengths, rays, volumes
from mvmads.space import Point

_ROUNDS = ((160, (0.01, 0.7)), (80, (0.01, 0.3)), (60, (0.003, 0.1)))  # variations, and the reach of their steps
_NEAR = 64  # members among which one fit looks for gaps
_OTHERS = 4  # parents that are not on the front
_RAYS = 8
_FEWEST = 4  # evaluations that a fit needs
_PER_FIT, _MOST_PER_FIT = 40, 6  # a fit proposes one more design for so many evaluations, which saves time
_WIDE = 0.2  # the share of fits that look for designs far beyond the ends of the front


class _Outlook(NamedTuple):
    """For each design: draws of its scaled goals, the length of a ray from each draw, and its chance to be feasible."""

    draws: Floats
    lengths: Floats
    chance: Floats

    def scores(self) -> Floats:
        """The expected gain or, where there is none, a negative measure of how far the design is from one."""
        gains = volumes(self.lengths, self.draws.shape[2]) * self.chance
        scores: Floats = np.where(gains > 0, gains, np.minimum(self.lengths.max(axis=1), 0) + self.chance - 1)
        return scores


class Surrogate:
    """Breeds designs from those on the front, and evaluates the ones that the models expect to add most to it."""

    def __init__(self, run: Run, archive: Archive) -> None:
        self._run, self._archive = run, archive
        self._forecaster = Forecaster(run, archive)
        self._breeder = Breeder(run, self._forecaster.table, self._forecaster.encoding)
        self._queue: deque[tuple[Point, Floats]] = deque()
        self._expected: dict[Point, Floats] = {}  # the losses of the designs that are being evaluated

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
        records = self._run.cache.records
        if len(records) >= _FEWEST:
            with suppress(np.linalg.LinAlgError):
                self._propose(max(wanted, min(1 + len(records) // _PER_FIT, _MOST_PER_FIT)))
        return bool(self._queue)

    def _propose(self, count: int) -> None:
        archive, rng, table = self._archive, self._run.rng, self._forecaster.table
        place = int((archive.room * rng.exponential(size=len(archive))).argmax())
        rows = self._forecaster.fit(archive[place])
        front, reference = self._surroundings(place)
        directions = rays(len(reference), _RAYS)
        luck = rng.standard_normal((_RAYS // 2, len(reference)))
        luck = np.vstack([luck, -luck])

        def outlook_of(designs: Designs) -> _Outlook:
            mean, deviation, chance = self._forecaster.predict(designs.values, designs.labels)
            draws = expanded(mean[:, None] + deviation[:, None] * luck)
            return _Outlook(draws, lengths(draws, directions, front, reference), chance)

        members = rows[table.members()[0][rows]]
        members = members[np.argsort(table.losses[members, rng.integers(len(reference))], kind="stable")]
        chosen = np.append(members, rng.choice(rows, _OTHERS))
        parents = Designs(table.values[chosen], table.labels[chosen], chosen)
        bred, outlooks = list[Designs](), list[_Outlook]()
        for size, reach in _ROUNDS:
            bred.append(self._breeder.offspring(parents, size + 2 * count, reach))
            outlooks.append(outlook_of(bred[-1]))
            designs, outlook = Designs(*_joined(bred)), _Outlook(*_joined(outlooks))
            parents = designs.at(np.argsort(-outlook.scores(), kind="stable")[: 6 + 3 * count])
        self._choose(designs, outlook, directions, count)

    def _surroundings(self, place: int) -> tuple[Floats, Floats]:
        """The scaled members around one, with the designs under way, and a reference point that closes them off."""
        archive, rng = self._archive, self._run.rng
        front = archive.scaled(archive.losses.T)
        wide = rng.random() < _WIDE
        reference = 1 + np.maximum(MARGIN, wide * 2 * archive.typical / archive.span)
        if len(front) > _NEAR:
            near = front[np.argpartition(archive.distances(archive.losses[:, place]), _NEAR)[:_NEAR]]
            is_inside = near.max(axis=0) < np.minimum(front.max(axis=0), 1)
            reference = np.where(is_inside, near.max(axis=0), reference)
            front = front[(front < reference).all(axis=1)]
            if len(front) > 2 * _NEAR:
                front = np.vstack([near, front[rng.choice(len(front), _NEAR, replace=False)]])
        return np.vstack([front, *map(archive.scaled, self._expected.values())]), reference

    def _choose(self, designs: Designs, outlook: _Outlook, directions: Floats, count: int) -> None:
        """Queue the best new designs, each on the belief that those before it turn out as expected."""
        archive, scores, seen = self._archive, outlook.scores(), np.zeros(len(designs.origins), dtype=bool)
        for _ in range(min(20 + 4 * count, len(seen))):
            row = int(np.where(seen, -np.inf, np.nan_to_num(scores, nan=-1e300)).argmax())
            seen |= (outlook.draws[:, 0] == outlook.draws[row, 0]).all(axis=1)
            point = self._breeder.point(designs, row)
            if point is None or point in self._expected or not self._run.is_new(point):
                continue
            self._queue.append((point, archive.ideal + archive.span * np.median(outlook.draws[row], axis=0)))
            if len(self._queue) == count:
                return
            to_chosen = ((outlook.draws[row] - outlook.draws) / directions).max(axis=2)
            outlook = outlook._replace(lengths=np.minimum(outlook.lengths, to_chosen))
            scores = outlook.scores()


def _joined(parts: list[Designs] | list[_Outlook]) -> list[np.ndarray]:
    return [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]
