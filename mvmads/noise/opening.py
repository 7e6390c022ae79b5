"""The first stage of a noisy run: the ordinary search, for as long as its gains stand out from the noise."""

import math
from collections.abc import Hashable
from statistics import median

from mvmads.engine.cache import without_penalties
from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.run import Run
from mvmads.noise.budget import CONFIRM, ESTIMATE, REPEAT, awaited, evaluations_left, reserve, spent
from mvmads.noise.sites import VALUE, Site, deviation, noisy_outputs, sites_of
from mvmads.results.result import Stop

_PERIOD = 10  # evaluations between two repeats, at first
_FIRST = 32  # designs that give the spread of values
_CLEAR = 3.0  # standard deviations that make a gain
_PATIENCE = 1.5  # evaluations for each variable without a gain, when the noise is a tenth of the spread of values


class Opening:
    """Runs the `ordinary` steps, and now and then repeats their best design to measure the noise.

    Attributes
    ----------
    noise
        That of the noisiest output, as a share of the spread of its values. It is 0 until some repeat differs.
    """

    def __init__(self, run: Run, ordinary: Step[Stop]) -> None:
        self._run, self._ordinary = run, ordinary
        self.noise, self._clear_gain = 0.0, 0.0
        self._due = self._seen = 0
        self._anchor, self._anchored_at = run.cache.best, len(run.cache.history)

    def steps(self) -> Step[Stop | None]:
        """Tell why the run has ended, unless there is noise and the search must go on by estimates."""
        run, answers = self._run, None
        self._measure()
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
        """Take note of the evaluations that have arrived."""
        history = self._run.cache.history
        if len(history) <= _FIRST or any(each.step == REPEAT for each in history[self._seen :]):
            self._measure()
        self._seen = len(history)

    def _measure(self) -> None:
        sites = sites_of(self._run.space, self._run.cache.records)
        shares = [deviation(sites, key) / (_spread(sites, key) or math.inf) for key in noisy_outputs(sites)]
        self.noise = min(max(*shares, 1e-16), 1.0) if shares else 0.0
        self._clear_gain = _CLEAR * self.noise * _spread(sites, VALUE)

    def _is_lost_in_noise(self) -> bool:
        """The fainter the noise, the longer the ordinary search and its restarts may go without a clear gain."""
        run, best, anchor = self._run, self._run.cache.best, self._anchor
        assert best is not None
        assert anchor is not None
        now, left, rank = len(run.cache.history), evaluations_left(run), run.cache.violation.rank
        if best._loss < anchor._loss - self._clear_gain or sum(rank(best)[:2]) < 0.9 * sum(rank(anchor)[:2]):
            self._anchor, self._anchored_at = best, now
        size = len(best._point.values) + len(best._point.labels) + 1
        patience = _PATIENCE * size * max(-math.log10(self.noise), 1) ** 2 * math.sqrt(run.settings.batch_size)
        return now - self._anchored_at >= min(patience, left / 2) or left <= 2 * reserve(run) + run.settings.batch_size

    def _stop(self) -> Stop | None:
        settings, cache = self._run.settings, self._run.cache
        assert cache.best is not None
        if (
            cache.best.feasible
            and settings.target is not None
            and cache.best._loss <= settings.goals[0]._signed(settings.target)
        ):
            return Stop.TARGET
        idle = cache.history[-1].id - max(cache.best.id, -1) if cache.history else 0
        return Stop.STALLED if settings.patience is not None and idle >= settings.patience else None


def _spread(sites: list[Site], key: Hashable) -> float:
    """A typical difference between the means of the first designs."""
    means = sorted([site.mean(key) for site in sites if key in site.samples][:_FIRST])
    means = without_penalties(means)
    return median(means[1:]) - means[0] if len(means) > 1 else 0.0
