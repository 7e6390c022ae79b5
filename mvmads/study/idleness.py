"""How long the workers of a run in batches have waited for the slowest design of each."""

_NOTICEABLE = 0.01  # seconds that a batch lasts on average; in a shorter one the times are mostly chance


class Idleness:
    """Reckons from the evaluations' own times, so that starting workers and proposing designs do not count."""

    def __init__(self) -> None:
        self._workers = 1
        self._batches = 0
        self._longest = self._sum = 0.0  # in the present batch
        self._worked = self._paid = self._elapsed = 0.0

    def begin_batch(self, workers: int) -> None:
        self._workers, self._longest, self._sum = workers, 0.0, 0.0

    def add(self, seconds: float) -> None:
        """Count an evaluation of the present batch."""
        before = self._length()
        self._batches += not before
        self._longest, self._sum = max(self._longest, seconds), self._sum + seconds
        self._worked += seconds
        self._elapsed += self._length() - before
        self._paid += self._workers * (self._length() - before)

    def hint(self) -> str:
        """What to add to the run's message."""
        if self._worked >= self._paid / 2 or self._elapsed < _NOTICEABLE * self._batches:
            return ""
        return (
            f" The workers were idle {1 - self._worked / self._paid:.0%} of the time, waiting for batches to end;"
            " asynchronous=True (--asynchronous) keeps them busy."
        )

    def _length(self) -> float:
        return max(self._longest, self._sum / self._workers)
