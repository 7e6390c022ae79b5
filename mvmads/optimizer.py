"""The ask/tell interface."""

import time
import weakref
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Self

from mvmads.arguments import Feasible, Starts, left_out, plugins_from, settings_from
from mvmads.checks import whole_number
from mvmads.errors import UsageError
from mvmads.hooks.arguments import Neighbors, Trigger
from mvmads.method import Method
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Result
from mvmads.space import Design, SpaceLike
from mvmads.study.known import Known
from mvmads.study.study import JournalPath, Study


@dataclass(frozen=True, kw_only=True)
class Trial:
    """A design `x` that awaits its evaluation, which will have the same `id`."""

    id: int
    x: Design = field(compare=False)
    _run: str = field(repr=False)


class Optimizer:
    """A run that is told its evaluations. The arguments are those of `minimize`.

    With `journal`, one process can ask and a later one tell: ids and `pending` survive a restart. The journal is
    locked until the run is done, or until `close`, which a ``with`` block calls.

    Examples
    --------
    >>> from mvmads import Integer
    >>> optimizer = Optimizer({"n": Integer(0, 50)}, batch_size=4, seed=0)
    >>> while not optimizer.done:
    ...     for trial in optimizer.ask(4):
    ...         _ = optimizer.tell(trial, abs(trial.x["n"] - 17))
    >>> optimizer.result().x
    {'n': 17}
    """

    def __init__(
        self,
        space: SpaceLike,
        *,
        x0: Starts = None,
        max_evals: int | None = None,
        max_time: float | None = None,
        target: float | None = None,
        seed: int | None = None,
        feasible: Feasible = None,
        neighbors: Neighbors = None,
        trigger: Trigger = None,
        method: str | Method = "auto",
        plugins: Sequence[object] = (),
        batch_size: int | None = None,
        journal: JournalPath = None,
        key: object = None,
        known: Known = None,
    ) -> None:
        settings = settings_from(
            space,
            x0=x0,
            seed=seed,
            feasible=feasible,
            method=method,
            batch_size=batch_size,
            max_evals=max_evals,
            max_time=max_time,
            target=target,
        )
        new_plugins = partial(plugins_from, plugins, neighbors, trigger)
        defaults = left_out(seed=seed, batch_size=batch_size)
        self._study = Study(settings, new_plugins, journal=journal, key=key, known=known, defaults=defaults)
        self._close = weakref.finalize(self, self._study.close)
        try:
            self._study.start()
        except BaseException:
            self.close()
            raise

    @property
    def done(self) -> bool:
        """Whether the run has ended."""
        done = not self._study.driver.unanswered()
        if done and not self._study.pending:
            self.close()
        return done

    @property
    def pending(self) -> list[Trial]:
        """The trials that have been asked for and not yet told, also by an earlier process with the same journal."""
        return [self._trial(id) for id in sorted(self._study.pending)]

    def ask(self, count: int | None = None) -> list[Trial]:
        """Up to `count` trials from the current batch; by default all. The list is empty while answers are awaited.

        A batch has up to `batch_size` trials, and the next comes once all of them have been told.
        """
        count = None if count is None else whole_number("count", count, minimum=0)
        return [] if self.done else [self._trial(id) for id in self._study.take(count, record=True)]

    def tell(self, trial: Trial | int, outcome: object) -> Evaluation:
        """Give a trial, or its id, what the objective returned. None, NaN or an exception records a failure."""
        study = self._study
        if isinstance(trial, Trial) and trial._run != study.identity:
            raise UsageError(f"trial {trial.id} belongs to another run")
        id = trial.id if isinstance(trial, Trial) else whole_number("trial", trial, minimum=0)
        if id not in study.pending:
            raise UsageError(f"trial {id} is not pending: it has been told already, or was never asked for")
        evaluation = study.driver.record(id, outcome, seconds=max(time.time() - study.pending[id].time, 0.0))
        study.tell(evaluation)
        return evaluation

    def result(self) -> Result:
        """The result so far."""
        return self._study.result()

    def close(self) -> None:
        """Let go of the journal, so that another `Optimizer` or process can open it."""
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _trial(self, id: int) -> Trial:
        return Trial(id=id, x=self._study.pending[id].candidate.point.design(), _run=self._study.identity)
