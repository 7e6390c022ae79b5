"""What each evaluation has gained for a run with one goal."""

from mvmads.engine.cache import Cache, without_penalties
from mvmads.results.evaluation import Evaluation

_NOTABLE = 1e-3  # of the scale
_LESS_VIOLATION = 0.1  # the share that is notable until a design is feasible


class Gains:
    """By how much each evaluation improved on the best before it. Less violation counts as a share of the spread.

    Attributes
    ----------
    anchor
        The best design as of the last notable gain, which may have been made in many small steps.
    """

    def __init__(self, cache: Cache, size: int) -> None:
        assert cache.best is not None
        self._cache, self._seen, self._wanted = cache, 0, 2 * size + 6
        self._best: Evaluation | None = None
        self._gains: dict[int, float] = {}
        self._first: list[float] = []
        self.anchor = cache.best

    def __call__(self, evaluation: Evaluation) -> float:
        self.update()
        return self._gains.get(evaluation.id, 0.0)

    @property
    def scale(self) -> float:
        """How far the best value is below the good ones among the first."""
        lead = self._first[len(self._first) // 4] - self._best._loss if self._best and self._first else 0.0
        return min(lead, 1e300) or self._cache.spread or 1.0

    def is_notable(self, evaluation: Evaluation) -> bool:
        return self(evaluation) > _NOTABLE * self.scale

    def update(self) -> Evaluation:
        """Take in the evaluations that are new in the cache, and give the best."""
        cache = self._cache
        for each in cache.records[self._seen :]:
            if each.feasible and len(self._first) < self._wanted:
                self._first = without_penalties(sorted([*self._first, each._loss]))
            if cache.is_better(each, before := self._best):
                self._best = each
                self._gains[each.id] = self._gain(before, each) if before else 0.0
                least = _NOTABLE * self.scale if self.anchor.feasible else _LESS_VIOLATION * (cache.spread or 1.0)
                self.anchor = each if self._gain(self.anchor, each) > least else self.anchor
        self._seen = len(cache.records)
        assert cache.best is not None
        return cache.best

    def _gain(self, before: Evaluation, after: Evaluation) -> float:
        if before.feasible:
            return min(before._loss - after._loss, 1e300) * after.feasible
        old, new = (sum(self._cache.violation.rank(each)[:2]) for each in (before, after))
        return (self._cache.spread or 1.0) * max(1 - new / old, 0)
