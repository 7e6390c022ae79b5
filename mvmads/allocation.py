"""The one rule that shares evaluations among kinds of work, by what each has lately gained for its cost."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from mvmads.engine.candidate import Candidate, Returned, Step
from mvmads.engine.run import Run
from mvmads.engine.view import Centered
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point

_LATEST, _FEWEST = 0.08, 10  # the past fades by a factor of e in this share of the run, and so many evaluations more

Key = TypeVar("Key", bound=Hashable)
Gain: TypeAlias = Callable[[Evaluation], float]
"""What an evaluation added to the run's answer when it came."""


class ImprovementRate:
    """The gain for each evaluation of some kind of work, over the latest part of the run.

    Parameters
    ----------
    memory
        If given, the past also fades by a factor of e in so many evaluations of its own.

    Attributes
    ----------
    count
        How many designs have been charged to it.
    """

    def __init__(self, run: Run, gain: Gain, memory: float = math.inf) -> None:
        self._run, self._gain, self._kept = run, gain, math.exp(-1 / memory)
        self._awaited: list[Point] = []
        self._gained = self._spent = 0.0
        self._then = self.count = 0

    def charge(self, batch: Collection[Candidate]) -> None:
        """Count designs that go out. Each is judged once its result is in the cache."""
        self._awaited += [candidate.point for candidate in batch]
        self.count += len(batch)

    def __call__(self) -> float:
        awaited, self._awaited = self._awaited, []
        for point in awaited:
            if evaluation := self._run.cache.get(point):
                now, gain = max(evaluation.id, self._then), self._gain(evaluation)
                kept, self._then = self._kept * math.exp((self._then - now) / (_LATEST * now + _FEWEST)), now
                self._gained, self._spent = kept * self._gained + gain, kept * self._spent + 1
            elif self._run.dispatch.is_running(point):
                self._awaited.append(point)
        return self._gained / self._spent if self._spent else 0.0


class Bid(NamedTuple):
    """The gain that is expected of each further evaluation, and the `least` weight, where the best bid has 1."""

    rate: float
    least: float


class Allocator(Generic[Key]):
    """Gives nearly all to the work that pays best. The others keep enough to show when that has changed."""

    def __init__(self) -> None:
        self._owed: dict[Key, float] = defaultdict(float)
        self._shares: dict[Key, float] = {}

    def choose(self, bids: Mapping[Key, Bid]) -> Key:
        """The work that is farthest behind its share."""
        best = max(bid.rate for bid in bids.values())
        weights = {
            key: max((bid.rate / best) ** 2, bid.least) if 0 < best < math.inf else bid.least or 1e-9
            for key, bid in bids.items()
        }
        total = sum(weights.values())
        self._shares = {key: weight / total for key, weight in weights.items()}
        return max(bids, key=lambda key: self._owed[key] + self._shares[key])

    def charge(self, chosen: Key, evaluations: int) -> None:
        for key, share in self._shares.items():
            self._owed[key] += (share - (key == chosen)) * evaluations

    def forget(self, key: Key) -> None:
        self._owed.pop(key, None)


@dataclass(eq=False)
class Arm:
    """One kind of work. Each of its turns tells whether it found anything to do.

    Attributes
    ----------
    follows_best
        Whether its turn is given up when other work has found a better design.
    answers
        To its last batch.
    """

    new_turn: Callable[[], Step[bool]]
    rate: ImprovementRate
    follows_best: bool = False
    answers: Sequence[Evaluation] = ()
    _turn: Step[bool] | None = None
    _active: Centered | None = None
    _best: Evaluation | None = None

    def give_up(self) -> None:
        """Drop the turn that is under way."""
        self._turn = None

    def one_batch(self, run: Run) -> Step[int | None]:
        """Go on with its turn, and return how many designs that took, or None if it has nothing to do."""
        answers: Any = self.answers
        if self._turn is None or (self.follows_best and self._best is not run.cache.best):
            self._turn, answers = self.new_turn(), None
        run.activate(self._active)
        try:
            batch = self._turn.send(answers)
        except StopIteration as end:
            self._turn = None
            return 0 if end.value else None
        self._active = run.active
        self.rate.charge(batch)
        self.answers = yield batch
        self._best = run.cache.best
        return len(batch)


def shared(
    run: Run, arms: Mapping[str, Arm], bids: Callable[[], Mapping[str, Bid]], needed: Collection[str]
) -> Step[None]:
    """Run the `arms` side by side, a batch at a time, until those that are `needed` have nothing to do.

    One without a bid goes only when the others have nothing to do. With no bids at all, the work ends.
    """
    allocator, idle = Allocator[str](), set[str]()
    while not idle >= set(needed) and (offers := bids()):
        offers = {name: bid for name, bid in offers.items() if name in arms and name not in idle}
        name = allocator.choose(offers or {name: Bid(0, 1) for name in arms if name not in idle})
        if (spent := (yield from arms[name].one_batch(run))) is None:
            idle.add(name)
        elif spent:
            idle.clear()
            allocator.charge(name, spent)


def watched(step: Step[Returned], *rates: ImprovementRate) -> Step[Returned]:
    """Run `step`, and charge each of its batches to the `rates`."""
    try:
        batch = next(step)
        while True:
            for rate in rates:
                rate.charge(batch)
            batch = step.send((yield batch))
    except StopIteration as end:
        returned: Returned = end.value
        return returned
