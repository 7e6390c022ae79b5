"""The ask/tell interface."""

import time
import warnings
import weakref
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NoReturn, Self

from mvmads.arguments import CheapModel, Feasible, Starts, cheap_model_from, left_out, plugins_from, settings_from
from mvmads.checks import expect, whole_number
from mvmads.errors import MvmadsWarning, SpaceError, UsageError, UsageTypeError
from mvmads.hooks.arguments import Neighbors, Trigger
from mvmads.method import Method
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import GoalsLike
from mvmads.results.limit import LimitsLike
from mvmads.results.plain import plain
from mvmads.results.result import Result
from mvmads.results.robustness import Robustness
from mvmads.space import Point, SpaceLike
from mvmads.study.known import Known, Related
from mvmads.study.study import JournalPath, Study
from mvmads.tables.rounding import unrounded
from mvmads.workers.trial import Trial, Trials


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
        goals: GoalsLike = None,
        limits: LimitsLike = None,
        x0: Starts = None,
        max_evals: int | None = None,
        max_time: float | None = None,
        target: float | None = None,
        patience: int | None = None,
        noisy: bool = False,
        robustness: Robustness | None = None,
        seed: int | None = None,
        feasible: Feasible = None,
        neighbors: Neighbors = None,
        trigger: Trigger = None,
        cheap_model: CheapModel = None,
        method: str | Method = "auto",
        plugins: Sequence[object] = (),
        batch_size: int | None = None,
        asynchronous: bool | None = None,
        journal: JournalPath = None,
        key: object = None,
        retry_failed: bool = False,
        known: Known = None,
        related: Related = None,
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
            goals=goals,
            limits=limits,
            patience=patience,
            noisy=noisy,
            robustness=robustness,
            asynchronous=asynchronous,
        )
        cheap_model, settings = cheap_model_from(cheap_model, settings)
        new_plugins = partial(plugins_from, plugins, neighbors, trigger, cheap_model)
        defaults = left_out(seed=seed, batch_size=batch_size, asynchronous=asynchronous)
        self._study = Study(
            settings,
            new_plugins,
            journal=journal,
            key=key,
            known=known,
            related=related,
            defaults=defaults,
            retry_failed=retry_failed,
        )
        self._trials = Trials(self._study.identity, self._study.settings.seed, settings.robustness)
        self._close = weakref.finalize(self, self._study.close)
        try:
            with self._study.keeping_warnings():
                self._study.start()
        except BaseException:
            self.close()
            raise

    @property
    def done(self) -> bool:
        """Whether the run has ended."""
        with self._study.keeping_warnings():
            done = not self._study.driver.unanswered()
        if done and not self._study.pending:
            self.close()
        return done

    @property
    def pending(self) -> list[Trial]:
        """The trials that have been asked for and not yet told, also by an earlier process with the same journal."""
        return [self._trial(id) for id in sorted(self._study.pending)]

    def ask(self, count: int | None = None) -> list[Trial]:
        """Up to `count` trials.

        In batches they are from the current batch, by default all of it. A batch has up to `batch_size` trials, and
        the list is empty until all of them have been told.

        With ``asynchronous=True`` there are `count` trials, however many are pending, unless the budget or the space
        has fewer left or the search has converged. By default there are enough to have `batch_size` pending, or one.
        """
        count = None if count is None else whole_number("count", count, minimum=0)
        with self._study.keeping_warnings():
            return [] if self.done else [self._trial(id) for id in self._study.take(count, record=True)]

    def tell(self, trial: Trial | int, outcome: object, *, x: Mapping[str, Any] | None = None) -> Evaluation:
        """Give a trial, or its id, what the objective returned. None, NaN or an exception records a failure.

        `x` is the design as it was really made, if that is not the trial's. A variable that it leaves out is as asked.
        Values that miss a bound, a total or a rule only by their rounding are moved to the nearest that keep it.
        """
        study = self._study
        if isinstance(trial, Trial) and trial._run != study.identity:
            raise UsageError(f"trial {trial.id} belongs to another run")
        id = trial.id if isinstance(trial, Trial) else whole_number("trial", trial, minimum=0)
        if id not in study.pending:
            raise UsageError(f"trial {id} is not pending: it has been told already, or was never asked for")
        asked = study.pending[id]
        if study.settings.robustness and x is not None:
            if self._differs(x, id):
                raise UsageError(
                    "with robustness, a trial must be evaluated as it was asked, since its value is combined with "
                    "those of the design's other trials. Tell None, without x, if that cannot be done"
                )
            x = None
        made = None if x is None else self._made(asked.candidate.point, x)
        if x is None and isinstance(trial, Trial) and self._is_edited(trial, asked.candidate.point):
            message = (
                f"the x of trial {id} has been changed, but its outcome is recorded for the design that was asked for. "
                "To record the design as it was made, call tell(trial, outcome, x=trial.x)"
            )
            with study.keeping_warnings():
                warnings.warn(message, MvmadsWarning, stacklevel=2)
        with study.keeping_warnings():
            evaluation = study.driver.record(id, outcome, seconds=max(time.time() - asked.time, 0.0), made=made)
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

    def __getstate__(self) -> NoReturn:
        raise UsageTypeError(
            "an Optimizer cannot be pickled or copied. To go on later or in another process, give it journal= and "
            "make it again with the same arguments"
        )

    def _made(self, asked: Point, x: Mapping[str, Any]) -> Point:
        expect("x", x, Mapping[Any, Any], "a design (a dict)")
        settings = self._study.settings
        point = unrounded(settings.space, {**asked.design(), **x})
        if settings.feasible and not settings.feasible(point.design()):
            raise UsageError("`feasible` rejects x, so the run cannot use it. Tell None, without x, to drop the trial")
        return point

    def _differs(self, x: Mapping[str, Any], id: int) -> bool:
        expect("x", x, Mapping[Any, Any], "a design (a dict)")
        asked = self._trial(id).x
        return bool(plain(asked | dict(x)) != plain(asked))

    def _is_edited(self, trial: Trial, asked: Point) -> bool:
        if self._study.settings.robustness:
            return self._differs(trial.x, trial.id)
        try:
            return self._study.settings.space._point(trial.x) != asked
        except SpaceError:
            return True

    def _trial(self, id: int) -> Trial:
        asked = self._study.pending[id]
        assert asked.slot is not None
        return self._trials.trial(id, asked.candidate.point.design(), asked.slot, asked.candidate.case)
