"""How well some kind of work has lately paid."""

from collections.abc import Callable

from mvmads.engine.candidate import Candidate, Returned, Step
from mvmads.engine.run import Run
from mvmads.front.archive import Archive
from mvmads.space import Point


class Pay:
    """The hypervolume gained for each evaluation. The past fades by a factor of e in `memory` evaluations."""

    def __init__(self, run: Run, archive: Archive, memory: float) -> None:
        self._run, self._archive, self._kept = run, archive, 1 - 1 / memory
        self._awaited: list[Point] = []
        self._gained = self._spent = 0.0

    def charge(self, batch: list[Candidate]) -> None:
        """Count designs that go out. Each is judged once its result is in the archive."""
        self._awaited += [candidate.point for candidate in batch]

    def rate(self) -> float:
        awaited, self._awaited = self._awaited, []
        for point in awaited:
            if evaluation := self._run.cache.get(point):
                self._gained = self._kept * self._gained + self._archive.gain_of(evaluation)
                self._spent = self._kept * self._spent + 1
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
