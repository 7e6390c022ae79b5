"""The first stage of a noisy run: the ordinary search, for as long as its gains stand out from the noise."""

import math

import numpy as np

from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.run import Run
from mvmads.results.result import Stop
from mvmads.search.repeats import CONFIRM, ESTIMATE, REPEAT, awaited, evaluations_left, reserve, spent
from mvmads.surrogate.surrogate import Surrogate, deviations

_PERIOD = 10  # evaluations between two repeats, at first
_FIRST = 32  # evaluations that give the spread of values
_CLEAR = 3.0  # standard deviations that make a gain
_PATIENCE = 1.5  # evaluations for each variable without a gain, when the noise is a tenth of the spread of values


class Opening:
    """Runs the `ordinary` steps, and now and then repeats their best design to measure the noise.

    Attributes
    ----------
    noise
        That of the noisiest output, as a share of the spread of its values. It is 0 until some repeat differs.
    """

    def __init__(self, run: Run, surrogate: Surrogate, ordinary: Step[Stop]) -> None:
        self._run, self._surrogate, self._ordinary = run, surrogate, ordinary
        self.noise, self._clear_gains = 0.0, np.zeros(len(run.settings.goals))
        self._due = self._seen = self._gained_at = 0
        self._lowest, self._violation = np.full(len(run.settings.goals), np.inf), math.inf

    def steps(self) -> Step[Stop | None]:
        """Tell why the run has ended, unless there is noise and the search must go on by estimates."""
        run, answers = self._run, None
        self._follow()
        if self.noise and any(each.step in (ESTIMATE, CONFIRM) for each in run.cache.history):
            return None
        while True:
            if spent(run) >= self._due:
                yield from self._repeat(1 if self._due else 2)
            self._follow()
            if self.noise and self._is_lost_in_noise():
                return None
            if stop := self._stop():
                break
            try:
                batch = self._ordinary.send(answers)  # type: ignore[arg-type]
            except StopIteration as end:
                stop = end.value
                break
            answers = yield batch
        if stop is Stop.UNBOUNDED:
            return stop
        if not self.noise and evaluations_left(run):
            yield from self._repeat(2)
            yield from awaited(run)
            self._follow()
        return None if self.noise else stop

    def _repeat(self, count: int) -> Step[None]:
        run, size = self._run, self._run.settings.batch_size
        assert run.cache.best is not None
        point = run.cache.best._point
        for _ in range(0, count, size):
            yield from run.dispatch.launch([Candidate(point, REPEAT) for _ in range(min(size, 3))])
        period, left = max(_PERIOD, 3 * size, spent(run) // 10), evaluations_left(run)
        self._due = spent(run) + int(min(period, left - size) if left > 3 * size else period)  # it ends with one too

    def _follow(self) -> None:
        """Take note of the evaluations that have arrived, and of the last that was a clear gain in some goal."""
        cache = self._run.cache
        new, self._seen = cache.records[self._seen :], len(cache.records)
        if self._seen - len(new) <= _FIRST or any(each.step == REPEAT for each in new):
            self._measure()
        for each in new:
            violation = sum(cache.violation.rank(each)[:2])
            is_lower = each.feasible & (each._losses < self._lowest - self._clear_gains)
            if is_lower.any() or violation < 0.9 * self._violation:
                self._lowest, self._gained_at = np.where(is_lower, each._losses, self._lowest), len(cache.history)
                self._violation = min(violation, self._violation)

    @np.errstate(all="ignore")
    def _measure(self) -> None:
        dataset, best = self._surrogate.dataset.update(self._run), self._run.cache.best
        assert best is not None
        outputs = self._surrogate.outputs(np.arange(len(dataset.evaluations)), best)[1]
        sizes, first = np.array(deviations(outputs)), np.sort(outputs.values[~outputs.failed][:_FIRST], axis=0)
        spreads = first[len(first) // 2] - first[0]
        shares = np.where(spreads > 0, sizes / spreads, 1.0)[sizes > 0]
        self.noise = max(float(np.clip(shares.max(), 1e-16, 1)) if len(shares) else 0.0, 1e-16 * bool(self.noise))
        self._clear_gains = _CLEAR * self.noise * spreads[: outputs.goals]

    def _is_lost_in_noise(self) -> bool:
        """The fainter the noise, the longer the ordinary search and its restarts may go without a clear gain."""
        run, best, left = self._run, self._run.cache.best, evaluations_left(self._run)
        assert best is not None
        size = len(best._point.values) + len(best._point.labels) + 1
        patience = _PATIENCE * size * max(-math.log10(self.noise), 1) ** 2 * math.sqrt(run.settings.batch_size)
        idle = len(run.cache.history) - self._gained_at
        return idle >= min(patience, left / 2) or left <= 2 * reserve(run) + run.settings.batch_size

    def _stop(self) -> Stop | None:
        settings, cache, best = self._run.settings, self._run.cache, self._run.cache.best
        assert best is not None
        if best.feasible and settings.target is not None and best._loss <= settings.goals[0]._signed(settings.target):
            return Stop.TARGET
        idle = len(cache.history) - self._gained_at
        return Stop.STALLED if settings.patience is not None and idle >= settings.patience else None
