"""The front as arrays, and the scale that makes the goals comparable."""

from collections.abc import Iterator, Sequence

import numpy as np

from mvmads.arrays import Floats, Ints, Mask
from mvmads.engine.barrier import Scalarization
from mvmads.pareto.hypervolume import rays
from mvmads.results.evaluation import Evaluation

HUGE = 1e100
MARGIN = 0.15  # of the span, by which the reference point of the hypervolume lies beyond the front
_SAMPLES = 32  # values of each goal that set its typical spread
_RAYS = 16
_NEAREST = 32  # members that may stop a ray
_SUSPECTS = 12  # members at the bad end of each goal that are tested for a lopsided trade
_PENALTY = 1e6  # typical spreads, past which a value only marks a bad design
_TRADE = 1e-3  # a gain in one goal that is less than this share of its cost in the others is lopsided


class Archive:
    """The members of the front: one feasible evaluation for each of its points.

    Attributes
    ----------
    ideal, span, typical
        For each goal: its best loss on the front, its range there, and its range among the run's first values.
    losses
        A row for each goal, and a column for each member.
    serials
        Each member's place in the `records`.
    room
        Its scaled distance to the nearest other member, as it was when either came. It shrinks with vain tries.
    tries
        How many descents have begun there. It is infinite once one has converged there.
    """

    def __init__(self, records: Sequence[Evaluation], goals: int) -> None:
        self._records = records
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

    def __iter__(self) -> Iterator[Evaluation]:
        return (self._records[serial] for serial in self.serials.tolist())

    def __getitem__(self, place: int) -> Evaluation:
        return self._records[int(self.serials[place])]

    def update(self) -> None:
        """Take in the evaluations that are new in its records."""
        records = self._records
        for serial in range(self._seen, len(records)):
            if not (evaluation := records[serial]).error:
                losses = losses_of(evaluation)
                self._sample(losses)
                if evaluation.feasible and not (self.losses <= losses[:, None]).all(axis=0).any():
                    self._gains[evaluation.id] = self._add(losses, serial)
        self._seen = len(records)

    def gain_of(self, evaluation: Evaluation) -> float:
        """The hypervolume that `evaluation` added to the front when it came."""
        self.update()
        return self._gains.get(evaluation.id, 0.0)

    def scaled(self, losses: Floats) -> Floats:
        """Rows of losses, with each goal from 0 at its best on the front to about 1 at its worst."""
        scaled: Floats = np.clip(losses - self.ideal, -1e30 * self.span, 1e30 * self.span) / self.span
        return scaled

    def are_penalties(self, losses: Floats) -> Mask:
        """Which entries in rows of losses are so high that they can only mark a bad design."""
        return losses - self.ideal > _PENALTY * np.where(self.typical > 0, self.typical, np.inf)

    def distances(self, losses: Floats) -> Floats:
        """The scaled distance from `losses` to each member, in the goal in which that is largest."""
        apart: Floats = (np.abs(self.losses - losses[:, None]) / self.span[:, None]).max(axis=0)
        return apart

    def priority(self, serials: Ints) -> Floats:
        """Low for the records that are members, and lowest for those with most room."""
        self.update()
        if not len(self):
            return np.zeros(len(serials))
        places = np.minimum(np.searchsorted(self.serials, serials), len(self) - 1)
        return np.where(self.serials[places] == serials, -self.room[places], 1.0)

    def best_for(self, aim: Scalarization) -> Evaluation:
        return self[int(aim(self.losses.T).argmin())]

    def place_of(self, evaluation: Evaluation) -> Ints:
        """The place of the member with the same values, if there is one."""
        return np.flatnonzero((self.losses == losses_of(evaluation)[:, None]).all(axis=0))

    def _sample(self, losses: Floats) -> None:
        news = [goal for goal, known in enumerate(self._values) if len(known) < _SAMPLES and losses[goal] not in known]
        for goal in news:
            self._values[goal].add(float(losses[goal]))
            ranked = sorted(self._values[goal])
            self.typical[goal] = ranked[(3 * len(ranked) - 1) // 4] - ranked[0]
        if news and len(self):
            self._rescale()

    def _add(self, losses: Floats, serial: int) -> float:
        """Insert a member, drop those that it dominates, and return the hypervolume that it adds."""
        before, kept = self.losses, (self.losses < losses[:, None]).any(axis=0)
        if not kept.all():
            self.losses, self.serials = self.losses.compress(kept, axis=1), self.serials[kept]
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
        fan, reference = rays(len(losses), _RAYS), np.maximum(1 + MARGIN - self.scaled(losses), 0)
        return float(fan.volumes(fan.lengths(np.zeros((1, 1, len(losses))), others.T, reference))[0])

    def _rescale(self) -> None:
        """Span the front, without the members that pay very much in one goal for next to nothing in another."""
        self._changes, self.ideal = 0, self.losses.min(axis=1)
        fallback, behind = np.where(self.typical > 1 / HUGE, self.typical, 1.0), self.losses - self.ideal[:, None]
        extent = np.where(self.are_penalties(self.losses.T).T, 0, behind).max(axis=1)
        unit = np.where(extent > 1e-9 * fallback, extent, fallback)
        scaled = np.minimum(behind, 1e6 * unit[:, None]) / unit[:, None]
        blended = scaled + _TRADE * scaled.sum(axis=0)
        for goal, values in enumerate(scaled):
            for place in np.argsort(-values)[:_SUSPECTS]:
                extent[goal] = min(values[place], 1) * unit[goal]
                if values[place] <= 1 and not (blended < blended[:, place, None]).all(axis=0).any():
                    break
        self.span = np.where(extent > 1e-9 * fallback, extent, fallback)


def losses_of(evaluation: Evaluation) -> Floats:
    """The loss in each goal, kept far from overflow."""
    return np.array([min(max(loss, -HUGE), HUGE) for loss in evaluation._losses])
