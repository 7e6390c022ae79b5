"""The model search as work of its own, beside the descents."""

from collections import deque
from collections.abc import Hashable

from mvmads.arrays import Floats
from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.run import Run
from mvmads.search.model_search import ModelSearch, Proposal
from mvmads.search.surrogate_search import model_search_of
from mvmads.space import Point

_LONG_RUN, _MOST_PER_FIT = (
    200,
    28,
)  # evaluations after which a fit proposes ever more designs, which saves time
_FRESH = 8  # fits for each round of an asynchronous run


class Infill:
    """Evaluates the designs that a criterion scores highest. A subclass has the criterion."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._queue = deque[tuple[Proposal, str]]()
        self._pending: dict[Point, Floats] = {}  # its designs that have no result yet, and the losses expected of them

    @property
    def search(self) -> ModelSearch | None:
        return model_search_of(self._run)

    def turn(self) -> Step[bool]:
        """Evaluate one batch, and tell whether there was one."""
        run, batch = self._run, dict[Hashable, Candidate]()
        size = 1 if run.settings.asynchronous else run.settings.batch_size
        self._pending = {point: losses for point, losses in self._pending.items() if run.dispatch.is_running(point)}
        while len(batch) < size and (self._queue or self._refill(len(batch))):
            proposal, step = self._queue.popleft()
            if run.is_new(proposal.point):
                batch[run.key(proposal.point)] = Candidate(proposal.point, step)
                self._pending[proposal.point] = proposal.losses
        if batch:
            yield from run.dispatch.launch(list(batch.values()))
        return bool(batch)

    def _refill(self, chosen: int) -> bool:
        settings, known = self._run.settings, len(self._run.cache.records)
        wanted = settings.batch_size // _FRESH if settings.asynchronous else settings.batch_size - chosen
        if search := self.search:
            proposals = self._propose(
                search, max(wanted, min(1 + (known // _LONG_RUN) ** 2, _MOST_PER_FIT), search.per_fit), self._pending
            )
            self._queue += [(each, search.step) for each in proposals if each.point not in self._pending]
        return bool(self._queue)

    def _propose(self, search: ModelSearch, count: int, pending: dict[Point, Floats]) -> list[Proposal]:
        raise NotImplementedError
