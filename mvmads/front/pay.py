"""How well some kind of work has lately paid."""

import math
from collections.abc import Callable

from mvmads.engine.candidate import Candidate, Returned, Step
from mvmads.engine.run import Run
from mvmads.front.archive import Archive
from mvmads.space import Point

_LATEST, _FEWEST = 0.08, 10  # the past fades by a factor of e in this share of the run, and so many evaluations more


class Pay:
    """The hypervolume gained for each evaluation, over the latest part of the run.

    Parameters
    ----------
    memory
        If given, the past also fades by a factor of e in so many evaluations of its own.
    """

    def __init__(self, run: Run, archive: Archive, memory: float = math.inf) -> None:
        self._run, self._archive, self._kept = run, archive, 1 - 1 / memory
        self._awaited: list[Point] = []
        self._gained = self._spent = 0.0
        self._then = 0

    def charge(self, batch: list[Candidate]) -> None:
        """Count designs that go out. Each is judged once its result is in the archive."""
        self._awaited += [candidate.point for candidate in batch]

    def rate(self) -> float:
        cache = self._run.cache
        awaited, self._awaited = self._awaited, []
        for point in awaited:
            if evaluation := cache.get(point):
                now = max(evaluation.id, self._then)
                kept, self._then = self._kept * math.exp((self._then - now) / (_LATEST * now + _FEWEST)), now
                self._gained = kept * self._gained + self._archive.gain_of(evaluation)
                self._spent = kept * self._spent + 1
            elif self._run.dispatch.is_running(point):
                self._awaited.append(point)
        return self._gained / self._spent if self._spent else 0.0


def watched(step: Step[Returned], *watchers: Callable[[list[Candidate]], None]) -> Step[Returned]:
    """Run `step`, and show each of its batches to the `watchers`."""
    try:
        batch = next(step)
        while True:
            for watcher in watchers:
                watcher(batch)
            batch = step.send((yield batch))
    except StopIteration as end:
        returned: Returned = end.value
        return returned
