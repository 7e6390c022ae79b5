"""The evaluations that are running."""

import math
from collections.abc import Callable, Hashable

from mvmads.space import Point

_NARROWING = 0.1  # workers that are written off with each proposal that finds fewer at work


class Running:
    """Counts time in rounds. A round is as many arrivals as there are workers, which takes a mean evaluation's time.

    Attributes
    ----------
    arrivals
        How many evaluations have ended.
    next_id
        That of the next to begin.
    points
        The designs, by id.
    """

    def __init__(self, key: Callable[[Point], Hashable], workers: int) -> None:
        self.arrivals = self.next_id = 0
        self._key = key
        self._workers = float(workers)
        self.points: dict[int, Point] = {}
        self._keys: dict[int, Hashable] = {}
        self._began: dict[Hashable, dict[int, int]] = {}  # a noisy run may have a design out several times

    def __len__(self) -> int:
        return len(self._keys)

    def __contains__(self, point: Point) -> bool:
        return bool(self._began) and self._key(point) in self._began

    @property
    def workers(self) -> int:
        """The most that have lately been at work at once."""
        return math.ceil(self._workers)

    def is_within(self, rounds: float, point: Point) -> bool:
        """Whether an evaluation of `point` is running that began less than so many `rounds` ago."""
        began = self._began.get(self._key(point))
        return began is not None and self.arrivals - max(began.values()) < rounds * self.workers

    def begin(self, id: int, point: Point) -> None:
        key = self._keys[id] = self._key(point)
        self.points[id] = point
        self._began.setdefault(key, {})[id] = self.arrivals
        self.next_id = max(self.next_id, id + 1)
        self._workers = max(self._workers - _NARROWING, len(self))

    def end(self, id: int) -> None:
        key = self._keys.pop(id)
        del self._began[key][id], self.points[id]
        if not self._began[key]:
            del self._began[key]
        self.arrivals += 1
