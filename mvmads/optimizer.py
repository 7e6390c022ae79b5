"""The ask/tell interface."""

import time
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field

from mvmads.arguments import Feasible, Starts, plugins_from, settings_from
from mvmads.checks import whole_number
from mvmads.engine.driver import Driver
from mvmads.errors import UsageError
from mvmads.hooks.arguments import Neighbors, Trigger
from mvmads.method import Method
from mvmads.record import Evaluation
from mvmads.result import Result
from mvmads.space import Design, SpaceLike


@dataclass(frozen=True, kw_only=True)
class Trial:
    """A design that awaits its evaluation."""

    id: int
    x: Design = field(compare=False)
    _run: str = field(repr=False)


class Optimizer:
    """A run that is told its evaluations. The arguments are those of `minimize`.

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
    ) -> None:
        settings = settings_from(
            space,
            x0=x0,
            max_evals=max_evals,
            max_time=max_time,
            target=target,
            seed=seed,
            feasible=feasible,
            method=method,
            batch_size=batch_size,
        )
        self._driver = Driver(settings, plugins_from(plugins, neighbors, trigger))
        self._identity = uuid.uuid4().hex
        self._pending: dict[int, tuple[Trial, float]] = {}

    @property
    def done(self) -> bool:
        """Whether the run has ended."""
        return not self._driver.unanswered()

    @property
    def pending(self) -> list[Trial]:
        """The trials that have been asked for and not yet told."""
        return [trial for trial, _ in self._pending.values()]

    def ask(self, count: int | None = None) -> list[Trial]:
        """Up to `count` trials from the current batch; by default all. The list is empty while answers are awaited."""
        count = None if count is None else whole_number("count", count, minimum=0)
        waiting = [(id, each) for id, each in self._driver.unanswered().items() if id not in self._pending]
        trials = [Trial(id=id, x=each.point.design(), _run=self._identity) for id, each in waiting[:count]]
        self._pending.update((trial.id, (trial, time.perf_counter())) for trial in trials)
        return trials

    def tell(self, trial: Trial | int, outcome: object) -> Evaluation:
        """Give a trial, or its id, what the objective returned. An exception as `outcome` records a failure."""
        if isinstance(trial, Trial) and trial._run != self._identity:
            raise UsageError(f"trial {trial.id} belongs to another run")
        id = trial.id if isinstance(trial, Trial) else whole_number("trial", trial, minimum=0)
        if id not in self._pending:
            raise UsageError(f"trial {id} is not pending: it has been told already, or was never asked for")
        evaluation = self._driver.record(id, outcome, seconds=time.perf_counter() - self._pending[id][1])
        self._driver.answer(evaluation)
        del self._pending[id]
        return evaluation

    def result(self) -> Result:
        """The result so far."""
        return self._driver.result()
