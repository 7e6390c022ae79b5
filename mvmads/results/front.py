"""The trade-off between several goals: the evaluations that no other dominates."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from mvmads.arrays import Floats
from mvmads.results.evaluation import Evaluation

_HUGE = 1e300
_DIGITS = 9  # so that rounding in another unit does not decide a tie


class Front:
    """A set of evaluations, none of which dominates another, in order of their losses.

    One evaluation dominates another if it is no worse in any goal and better in one. Those with equal values all
    stay. Feasibility is left to the caller.
    """

    def __init__(self, evaluations: Iterable[Evaluation] = ()) -> None:
        self._keys: list[tuple[float, ...]] = []  # the distinct losses, sorted
        self._members: dict[tuple[float, ...], list[Evaluation]] = {}
        self._columns = np.empty((0, 0))  # the keys without the first goal, if there are more than two goals
        self._size = 0
        for evaluation in evaluations:
            self.add(evaluation)

    def __iter__(self) -> Iterator[Evaluation]:
        return (evaluation for key in self._keys for evaluation in self._members[key])

    def __len__(self) -> int:
        return self._size

    def add(self, evaluation: Evaluation) -> bool:
        """Keep `evaluation` unless it is dominated, drop what it dominates, and tell whether the front has advanced."""
        losses = evaluation._losses
        if self.covers(losses):
            if losses in self._members:
                self._members[losses].append(evaluation)
                self._size += 1
            return False
        place = bisect_right(self._keys, losses)
        beaten = self._beaten(losses, place)
        for position in reversed(beaten):
            self._size -= len(self._members.pop(self._keys.pop(position)))
        self._keys.insert(place, losses)
        self._members[losses] = [evaluation]
        self._size += 1
        if len(losses) > 2:
            kept = np.delete(self._columns, beaten, axis=1) if beaten else self._columns.reshape(len(losses) - 1, -1)
            self._columns = np.hstack([kept[:, :place], _column(losses), kept[:, place:]])
        return True

    def covers(self, losses: tuple[float, ...]) -> bool:
        """Whether some member is no worse than `losses` in every goal. Only one that sorts before them can be."""
        if not (place := bisect_right(self._keys, losses)):
            return False
        if len(losses) <= 2:  # the second loss falls along the keys
            return self._keys[place - 1][-1] <= losses[-1]
        return bool((self._columns[:, :place] <= _column(losses)).all(axis=0).any())

    def copy(self) -> "Front":
        other = Front()
        other._keys, other._columns, other._size = list(self._keys), self._columns, self._size
        other._members = {key: list(members) for key, members in self._members.items()}
        return other

    def _beaten(self, losses: tuple[float, ...], place: int) -> Sequence[int]:
        """The positions of the keys that `losses` dominate, all of which sort after them."""
        if len(losses) > 2 and self._keys:
            return list(place + np.flatnonzero((self._columns[:, place:] >= _column(losses)).all(axis=0)))
        end = place
        while end < len(self._keys) and self._keys[end][-1] >= losses[-1]:
            end += 1
        return range(place, end)


def balanced(front: Sequence[Evaluation]) -> Evaluation:
    """The member whose largest `scaled` value is least. A tie goes to the smaller sum, and then to the earlier."""
    values = scaled(front)
    return front[int(np.lexsort((values.sum(axis=1).round(_DIGITS), values.max(axis=1).round(_DIGITS)))[0])]


def scaled(front: Sequence[Evaluation]) -> Floats:
    """A row for each member, with each goal from 0 at its best to 1 at its worst. A constant goal is 0."""
    losses = np.clip([each._losses for each in front], -_HUGE, _HUGE)
    spans = np.ptp(losses, axis=0)
    values: Floats = (losses - losses.min(axis=0)) / np.where(spans > 0, spans, 1.0)
    return values


def _column(losses: tuple[float, ...]) -> Floats:
    return np.array(losses[1:])[:, None]
