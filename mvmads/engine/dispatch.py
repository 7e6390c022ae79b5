"""The seam that decides how designs go out to be evaluated, and how long a step waits for them."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Protocol

from mvmads.engine.cache import Cache
from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.settings import Settings
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point


class Proposing(Protocol):
    """What a dispatch reads of a run."""

    settings: Settings
    cache: Cache

    def is_new(self, point: Point) -> bool: ...


class Judging(Protocol):
    """What a dispatch asks of a descent."""

    def spares(self) -> Iterator[Candidate]: ...

    def _spend(self, candidate: Candidate) -> None: ...

    def _judge(self, candidate: Candidate, evaluation: Evaluation) -> bool: ...


class Dispatch:
    """As it stands it sends whole batches and waits for each, so nothing is running while a step decides."""

    def __init__(self, run: Proposing) -> None:
        self._run = run

    @property
    def running(self) -> Collection[Point]:
        """The designs whose evaluations have begun and are not yet in the cache, the latest last."""
        return ()

    def is_running(self, point: Point) -> bool:
        return False

    def has_news(self, descent: Judging) -> bool:
        """Whether a late result is better than the incumbent of `descent`, and waits to be offered to it."""
        return False

    def launch(self, candidates: list[Candidate]) -> Step[None]:
        """Evaluate `candidates`, also those that are not new, and wait no longer than the dispatch must."""
        yield candidates

    def evaluate(self, candidates: Sequence[Candidate], *, is_sample: bool = True) -> Step[None]:
        """Evaluate new designs outside any descent. The cache then has them, unless they are still running.

        Of a sample, an asynchronous run waits only for some.
        """
        new = (each for each in candidates if self._run.is_new(each.point))  # another step may go between two batches
        while batch := list(islice(new, self._run.settings.batch_size)):
            yield batch

    def attempt(
        self, descent: Judging, candidates: Iterable[Candidate], *, opportunistic: bool, ranked: bool
    ) -> Step[bool]:
        """Evaluate `candidates`, offer each to `descent`, and tell whether one was a success."""
        run, batch, success = self._run, dict[Hashable, Candidate](), False
        key = run.cache.key
        for candidate in candidates:
            if (known := run.cache.get(candidate.point)) is not None:
                success |= descent._judge(candidate, known)
            elif run.is_new(candidate.point):
                batch.setdefault(key(candidate.point), candidate)
            if len(batch) == run.settings.batch_size:
                success |= yield from _judged(descent, batch)
            if opportunistic and success and not batch:
                break
        if batch:
            spares = descent.spares()
            while len(batch) < run.settings.batch_size and (spare := next(spares, None)):
                batch.setdefault(key(spare.point), spare)
            success |= yield from _judged(descent, batch)
        return success


def _judged(descent: Judging, batch: dict[Hashable, Candidate]) -> Step[bool]:
    """Evaluate `batch`, which empties it."""
    candidates = list(batch.values())
    batch.clear()
    for candidate in candidates:
        descent._spend(candidate)
    evaluations = yield candidates
    verdicts = [descent._judge(*pair) for pair in zip(candidates, evaluations, strict=True)]
    return any(verdicts)
