"""Evaluating on an executor that belongs to the user."""

import time
from collections.abc import Iterator
from concurrent import futures
from contextlib import suppress
from dataclasses import dataclass, field

from mvmads.errors import WorkerError
from mvmads.results.case import NOMINAL, Case
from mvmads.space import Point
from mvmads.workers.evaluators import Answer, Objective
from mvmads.workers.family import Family, new_mark
from mvmads.workers.trial import Trials

_TIME_TO_BEGIN = 1.0  # seconds that a free worker gets to pick a design up, before it can be withdrawn


@dataclass
class Call:
    """One design, from `start` to its answer."""

    id: int
    point: Point
    slot: int
    case: Case
    submitted: float = 0.0
    is_suspect: bool = False
    name: str = field(default_factory=new_mark)


class OnExecutor:
    """Leaves the executor running afterward.

    Dask blames a worker's death on every task that the worker held. So a design that it gives up on is only a suspect:
    it is evaluated again while no other design is out, and fails only if it then kills its workers too.
    """

    def __init__(self, objective: Objective, executor: futures.Executor, batch_size: int, trials: Trials) -> None:
        self._objective, self._executor, self._trials = objective, executor, trials
        self._batch_size = batch_size
        self._held: list[Call] = []
        self._running: dict[futures.Future[Answer], Call] = {}
        self._programs: Family | None = None

    @property
    def capacity(self) -> int:
        return getattr(self._executor, "_max_workers", None) or self._batch_size

    def start(self, id: int, point: Point, case: Case = NOMINAL) -> None:
        self._held.append(Call(id, point, self._trials.lend_slot(id), case))
        self._dispatch()

    def wait(self) -> None:
        self._dispatch()
        futures.wait(self._running, timeout=0.5, return_when=futures.FIRST_COMPLETED)

    def finished(self) -> Iterator[tuple[int, Answer | BaseException]]:
        for future in [future for future in self._running if future.done()]:
            call = self._running.pop(future)
            error = futures.CancelledError() if future.cancelled() else future.exception()
            if _is_crash(error) and not self._is_guilty(call):
                call.is_suspect = True
                self._held.append(call)
            else:
                self._trials.free_slot(call.id)
                yield call.id, future.result() if error is None else _verdict(error, call)

    def withdraw(self) -> list[int]:
        withdrawn, self._held = self._held, []
        for future, call in list(self._running.items()):
            with suppress(NotImplementedError):  # some executors cannot cancel
                if self._is_queued(call) and future.cancel():
                    withdrawn.append(self._running.pop(future))
        for call in withdrawn:
            self._trials.free_slot(call.id)
        return [call.id for call in withdrawn]

    def close(self) -> None:
        """A running call cannot be stopped, but the programs that it has started on this machine can."""
        for future in self._running:
            with suppress(NotImplementedError):
                future.cancel()
        if programs := self._programs:
            self._programs = None
            programs.kill()
            futures.wait(self._running, timeout=0.2)  # one may have been about to start its program
            programs.close()

    def _submit(self, call: Call) -> "futures.Future[Answer]":
        self._programs = self._programs or Family(self._trials.mark)
        trial = self._trials.trial(call.id, call.point.design(), call.slot, call.case)
        return self._executor.submit(self._objective, trial)

    def _is_guilty(self, call: Call) -> bool:
        """Whether a design has failed, now that the executor has given up on it."""
        return call.is_suspect

    def _is_queued(self, call: Call) -> bool:
        """Whether to try to cancel. A future refuses that once its call has begun."""
        return time.perf_counter() - call.submitted > _TIME_TO_BEGIN

    def _dispatch(self) -> None:
        while self._held:
            call = max(self._held, key=lambda call: call.is_suspect)
            other = next(iter(self._running.values()), None)
            if other and (call.is_suspect or other.is_suspect):
                return
            call.submitted = time.perf_counter()
            self._running[self._submit(call)] = call
            self._held.remove(call)


def _is_crash(error: BaseException | None) -> bool:
    return type(error).__name__ == "KilledWorker"


def _verdict(error: BaseException, call: Call) -> Answer | BaseException:
    if _is_crash(error):
        return Answer.failure(f"the worker crashed: {error}", time.perf_counter() - call.submitted)
    if isinstance(error, futures.BrokenExecutor | futures.CancelledError):
        hint = "An executor does not tell which design is at fault; workers=N does, and goes on after a crash"
        return WorkerError(f"the executor broke or was shut down: {error!r}. {hint}")
    return error
