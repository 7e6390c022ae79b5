"""Evaluating on a Dask cluster, whose workers come and go."""

import asyncio
import math
import threading
import time
import warnings
from collections import Counter
from concurrent import futures
from dataclasses import replace
from typing import Any

from mvmads.errors import MvmadsWarning
from mvmads.space import Space
from mvmads.workers.evaluators import Answer, Objective
from mvmads.workers.executors import Call, OnExecutor
from mvmads.workers.family import new_mark
from mvmads.workers.killing import Older, sweep
from mvmads.workers.parcel import Order, Parcel
from mvmads.workers.signals import GRACE
from mvmads.workers.trial import Trials

_INTERVAL = 1.0  # seconds between two questions to the scheduler
_LONG_WAIT = 10.0  # longer than it takes to restart a worker
_MOST_WHOLE_JOBS = 3


class OnCluster(OnExecutor):
    """Keeps as many designs out as the cluster has threads. The scheduler is asked without waiting for its reply."""

    def __init__(self, objective: Objective, space: Space, executor: Any, batch_size: int, trials: Trials) -> None:
        super().__init__(objective, executor, batch_size, trials)
        self._client = executor._client
        self._parcel = Parcel(objective, space, trials).packed()
        self._threads: int = sum(self._client.nthreads().values())
        self._keys: dict[int, str] = {}
        self._reply: futures.Future[tuple[int, set[str]]] | None = None
        self._replied = time.monotonic()
        self._had_workers = self._replied if self._threads else math.inf
        self._is_withdrawing = False
        self._times_idle: Counter[str] = Counter()

    @property
    def capacity(self) -> int:
        """A cluster that is empty or may scale itself gets a whole batch, as waiting tasks are what makes it grow."""
        cluster = self._client.cluster  # None if it is known only by its address
        may_grow = cluster is None or getattr(cluster, "_adaptive", None)
        is_empty = self._had_workers == math.inf  # and not just restarting a worker
        return max(self._threads, self._batch_size if may_grow or is_empty else 1)

    def wait(self) -> None:
        super().wait()
        now = time.monotonic()
        if self._reply is None and now - self._replied >= _INTERVAL:
            keys = [self._keys[call.id] for call in self._running.values()] * self._is_withdrawing
            self._reply = asyncio.run_coroutine_threadsafe(self._ask(set(keys)), self._client.loop.asyncio_loop)
        if self._reply is not None and self._reply.done():
            reply, self._reply, self._replied = self._reply, None, now
            if not reply.cancelled() and reply.exception() is None:  # a lost scheduler cancels the evaluations
                self._threads, idle = reply.result()
                self._times_idle = Counter({key: self._times_idle[key] + 1 for key in idle})
        if self._threads:
            self._had_workers = now
        elif now - self._had_workers > _LONG_WAIT:
            self._had_workers = math.inf
            warnings.warn(
                "the Dask cluster has lost all its workers; the run waits for one", MvmadsWarning, stacklevel=1
            )

    def withdraw(self) -> list[int]:
        self._is_withdrawing = True
        return super().withdraw()

    async def _ask(self, keys: set[str]) -> tuple[int, set[str]]:
        """The number of threads, and those of `keys` that no thread is evaluating."""
        scheduler = self._client.scheduler
        stacks = await scheduler.call_stack(keys=None) if keys else {}
        return sum((await scheduler.ncores()).values()), keys.difference(*stacks.values())

    def _submit(self, call: Call) -> "futures.Future[Answer]":
        """A key of its own spares Dask from hashing the arguments, and from answering a retry from its cache."""
        mark = new_mark()
        key = self._keys[call.id] = f"mvmads-{mark.removeprefix('MVMADS_').lower()}"
        order = Order.of(call.id, call.slot, call.point, call.case).packed()
        suspect = call.name if call.is_suspect else None
        return self._executor.submit(_evaluate, self._parcel, order, key, mark, suspect, key=key)  # type: ignore[call-arg]

    def _is_guilty(self, call: Call) -> bool:
        """The workers judge a suspect, since Dask also counts the deaths of jobs that were due to end."""
        return False

    def _is_queued(self, call: Call) -> bool:
        """Dask's futures do not tell. A task that was idle only once may have been on its way to or from a worker."""
        key = self._keys[call.id]
        return self._times_idle[key] > 1 and getattr(self._client.futures.get(key), "status", None) == "pending"


def _evaluate(parcel: bytes, order: bytes, key: str, mark: str, suspect: str | None, /) -> Answer:
    """The arguments are bytes, since Dask would take a design apart and load the objective on its scheduler."""
    from distributed import get_worker

    worker = get_worker()
    if suspect and (cause := _verdict(suspect, worker)):
        return Answer.failure(cause, 0.0)
    loaded, is_done = Parcel.unpacked(parcel), threading.Event()
    arguments = worker.state.tasks.get(key), mark, Older(), is_done
    threading.Thread(target=_end_programs_if_cancelled, args=arguments, daemon=True).start()
    started, answer = time.monotonic(), None
    try:
        answer = loaded.objective(replace(loaded.trial(Order.unpacked(order)), _mark=mark))
        return answer
    finally:
        if answer is None or answer.error:
            # The end of a job may have killed the simulator. It then ends this worker too, and Dask tries another.
            time.sleep(min(10 * (time.monotonic() - started), GRACE))
        is_done.set()


def _verdict(suspect: str, worker: Any) -> str | None:
    """Why a design that runs alone is to blame for the death of its last worker, if it is. Otherwise, note this one.

    A crash leaves the worker's nanny alive. The end of a job takes both, and counts only if the design had all of it.
    """
    from distributed import get_client

    client: Any = get_client()
    is_again, nanny, whole_jobs = client.get_metadata(["mvmads", suspect], (False, None, 0))
    if is_again and (not nanny or _is_alive(nanny, worker)):
        return "the worker crashed, also with no other design on the cluster"
    if whole_jobs >= _MOST_WHOLE_JOBS:
        return f"{whole_jobs} jobs ended while it was their only design: it may need more time or memory than a job has"
    client.set_metadata(["mvmads", suspect], (True, worker.nanny, whole_jobs + (not worker.state.executed_count)))
    return None


def _is_alive(nanny: str, worker: Any) -> bool:
    time.sleep(2 * GRACE)  # for a nanny that is closing
    reply = asyncio.run_coroutine_threadsafe(worker.rpc(nanny).identity(), worker.loop.asyncio_loop)
    try:
        return bool(reply.result(_LONG_WAIT))
    except OSError:  # a timeout is one too
        reply.cancel()
        return False


def _end_programs_if_cancelled(task: Any, mark: str, older: Older, is_done: threading.Event) -> None:
    """Dask cancels the tasks of a run that has ended or died, but cannot stop their threads."""
    while not is_done.wait(0.5):
        if task is not None and task.state == "cancelled":
            sweep(mark, older=older)
