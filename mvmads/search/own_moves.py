"""The moves that a problem's author wrote, as work of their own: tried first, and kept up while they pay."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable

from mvmads.allocation import Allocator, Bid, ImprovementRate
from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.extended_poll import keyed
from mvmads.engine.run import Run
from mvmads.hooks.discovery import BUILTIN
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point

_OPENING = 4  # evaluations for each variable, at most
_FAILURES = 2
_LEAST = 0.05  # their weight beside the work that pays best, however badly they have paid
_LEAST_KIND = 0.3  # and that of one kind of move beside the best


def own_searches(run: Run) -> set[str]:
    """The searches of the method that plugins offer."""
    answers = run.plugins.answers("mvmads_searches")
    return {name for plugin, answer in answers if plugin != BUILTIN for name in answer if name in run.searches}


class OwnMoves:
    """Evaluates a plugin's own neighbors of the best design. Kinds of move compete as kinds of work do."""

    def __init__(
        self, run: Run, new_rate: Callable[[], ImprovementRate], is_notable: Callable[[Evaluation], bool]
    ) -> None:
        self._run, self.rate, self._is_notable = run, new_rate(), is_notable
        self._sent: set[Point] = set()  # since the last that gained notably
        self._is_opening = True
        self._rates: dict[str | None, ImprovementRate] = defaultdict(new_rate)
        self._allocator = Allocator[str | None]()
        self._tries = Counter[Hashable]()
        self._best: Evaluation | None = None
        self._moves: dict[Hashable, Candidate] = {}

    def bid(self) -> Bid:
        return Bid(self.rate(), 1.0 if self._is_on_trial() else _LEAST)

    def go_first(self) -> bool:
        """Whether they still have the run to themselves, as they do from its start for as long as they gain."""
        if self._is_opening and (best := self._run.cache.best):
            room = _OPENING * (len(best._point.values) + len(best._point.labels) + 1)
            self._is_opening = self.rate.count < room and bool(self._offers()) and self._is_on_trial()
        return self._is_opening

    def _is_on_trial(self) -> bool:
        """After a notable gain, each kind may fail a few times before they are taken to have stopped paying."""
        if (best := self._run.cache.best) and best._point in self._sent and self._is_notable(best):
            self._sent.clear()
        return len(self._sent) < _FAILURES * max(len(self._rates), 1)

    def turn(self) -> Step[bool]:
        """Evaluate one batch, and tell whether there was one."""
        run, batch = self._run, list[Candidate]()
        while len(batch) < (1 if run.settings.asynchronous else run.settings.batch_size) and (offers := self._offers()):
            kind = self._allocator.choose({kind: Bid(self._rates[kind](), _LEAST_KIND) for kind in offers})
            self._allocator.charge(kind, 1)
            key = min(offers[kind], key=self._tries.__getitem__)
            self._tries[key] += 1
            self._sent.add(self._moves[key].point)
            batch.append(self._moves.pop(key))
            self._rates[kind].charge(batch[-1:])
        if batch:
            yield from run.dispatch.launch(batch)
        return bool(batch)

    def _offers(self) -> dict[str | None, list[Hashable]]:
        """The moves that would give a new design, by kind and in their author's order."""
        run, offers = self._run, defaultdict[str | None, list[Hashable]](list)
        if (best := run.cache.best) is not self._best and best is not None:
            self._best, self._moves = best, dict(keyed(run.neighborhood.own(best._point)))
        self._moves = {key: each for key, each in self._moves.items() if run.is_new(each.point)}
        for key, each in self._moves.items():
            offers[each.move].append(key)
        return offers
