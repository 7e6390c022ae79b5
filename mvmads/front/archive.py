"""The front as arrays, and the scale that makes the goals comparable."""

from statistics import median_low

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.engine.cache import Cache, without_penalties
from mvmads.front.volume import lengths, rays, volumes
from mvmads.results.evaluation import Evaluation

HUGE = 1e100
MARGIN = 0.15  # of the span, by which the reference point of the hypervolume lies beyond the front
_SAMPLES = 64  # values of each goal that set its typical spread
_RAYS = 16
_NEAREST = 32  # members that may stop a ray
_SUSPECTS = 12  # members at the bad end of each goal that are tested for a lopsided trade
_TRADE = 1e-3  # a gain in one goal that is less than this share of its cost in the others is lopsided


class Archive:
    """One feasible evaluation for each point of the front. Each attribute has an entry for each member.

    Attributes
    ----------
    losses
        A row for each goal.
    serials
        The place in the cache.
    room
        The scaled distance to the nearest other member, as it was when either came.
    tries
        How many descents have begun there. It is infinite once one has converged there.
    """

    def __init__(self, cache: Cache, goals: int) -> None:
        self._cache = cache
        self.losses: Floats = np.empty((goals, 0))
        self.serials: Ints = np.empty(0, dtype=int)
        self.room: Floats = np.empty(0)
        self.tries: Floats = np.empty(0)
        self.ideal, self.span, self.typical = np.zeros(goals), np.ones(goals), np.zeros(goals)
        self._values: list[set[float]] = [set() for _ in range(goals)]
        self._gains: dict[int, float] = {}
        self._seen = self._changes = 0

    def __len__(self) -> int:
        return len(self.serials)

    def __getitem__(self, place: int) -> Evaluation:
        return self._cache.records[self.serials[place]]

    def update(self) -> None:
        """Take in the evaluations that are new in the cache."""
        records = self._cache.records
        for serial in range(self._seen, len(records)):
            if not (evaluation := records[serial]).error:
                losses = losses_of(evaluation)
                self._sample(losses)
                if evaluation.feasible and not (self.losses <= losses[:, None]).all(axis=0).any():
                    self._gains[evaluation.id] = self._add(losses, serial)
        self._seen = len(records)

    def gain_of(self, evaluation: Evaluation) -> float:
        """The hypervolume that `evaluation` added to the front when it came."""
        return self._gains.get(evaluation.id, 0.0)

    def scaled(self, losses: Floats) -> Floats:
        """Rows of losses, with each goal from 0 at its best on the front to about 1 at its worst."""
        scaled: Floats = np.clip(losses - self.ideal, -1e30 * self.span, 1e30 * self.span) / self.span
        return scaled

    def distances(self, losses: Floats) -> Floats:
        """The scaled distance from `losses` to each member, in the goal in which that is largest."""
        apart: Floats = np.abs(self._from(losses)).max(axis=0)
        return apart

    def place_of(self, evaluation: Evaluation) -> Ints:
        """The place of the member with the same values, if there is one."""
        return np.flatnonzero((self.losses == losses_of(evaluation)[:, None]).all(axis=0))

    def _from(self, losses: Floats) -> Floats:
        apart: Floats = (self.losses - losses[:, None]) / self.span[:, None]
        return apart

    def _sample(self, losses: Floats) -> None:
        for goal, values in enumerate(self._values):
            if len(values) < _SAMPLES and losses[goal] not in values:
                values.add(float(losses[goal]))
                lowest, *others = without_penalties(sorted(values))
                self.typical[goal] = max(median_low(others) - lowest, 1 / HUGE) if others else 0.0
                self._changes = len(self)

    def _add(self, losses: Floats, serial: int) -> float:
        """Insert a member, drop those that it dominates, and return the hypervolume that it adds."""
        before, kept = self.losses, (self.losses < losses[:, None]).any(axis=0)
        if not kept.all():
            self.losses, self.serials = self.losses[:, kept], self.serials[kept]
            self.room, self.tries = self.room[kept], self.tries[kept]
        self.losses = np.hstack([self.losses, losses[:, None]])
        self.serials, self.tries = np.append(self.serials, serial), np.append(self.tries, 0.0)
        self._changes += 1
        if 16 * self._changes >= len(self) or (losses < self.ideal).any():
            self._rescale()
        distances = self.distances(losses)[:-1]
        self.room = np.append(np.minimum(self.room, distances), distances.min(initial=1.0))
        others = (before - losses[:, None]) / self.span[:, None]
        if others.shape[1] > _NEAREST:
            others = others[:, np.argpartition(others.max(axis=0), _NEAREST)[:_NEAREST]]
        goals, reference = len(losses), np.clip(1 + MARGIN - self.scaled(losses), 0, None)
        return float(volumes(lengths(np.zeros((1, _RAYS, goals)), rays(goals, _RAYS), others.T, reference), goals)[0])

    def _rescale(self) -> None:
        """Span the front, without the members that pay very much in one goal for next to nothing in another."""
        self._changes, self.ideal = 0, self.losses.min(axis=1)
        extent = self.losses.max(axis=1) - self.ideal
        fallback = np.where(self.typical > 0, self.typical, 1.0)
        unit = np.where(extent > 0, np.clip(extent, 1 / HUGE, 100 * fallback), fallback)
        scaled = np.minimum(self.losses - self.ideal[:, None], 1e30 * unit[:, None]) / unit[:, None]
        blended = scaled + _TRADE * scaled.sum(axis=0)
        for goal, values in enumerate(scaled):
            for place in np.argsort(-values)[:_SUSPECTS]:
                extent[goal] = values[place] * unit[goal]
                if not (blended < blended[:, place, None]).all(axis=0).any():
                    break
        self.span = np.where(extent > 1e-9 * fallback, extent, fallback)


def losses_of(evaluation: Evaluation) -> Floats:
    """The loss in each goal, kept far from overflow."""
    return np.array([min(max(loss, -HUGE), HUGE) for loss in evaluation._losses])
