"""Evaluating in worker processes on this machine.

Each worker is a loky process with a pipe of its own. In a pool, one crash or timeout would break every evaluation in
flight.
"""

import math
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import wait

import cloudpickle

from mvmads.errors import UsageError, WorkerError
from mvmads.space import Point, Space
from mvmads.workers.evaluators import Answer, Objective
from mvmads.workers.killing import descendants, ending, kill
from mvmads.workers.signals import GRACE, STOPPING_EXIT_CODES
from mvmads.workers.trial import Trials
from mvmads.workers.worker import HELLO, READY, serve

_POLL = 0.1  # a crashed worker's children may hold its pipe open, so its end is also polled for
_TIME_TO_EXIT = 1.0


class Processes:
    """Starts workers as they are needed, and replaces one that crashes or overruns `timeout`."""

    def __init__(
        self, objective: Objective, space: Space, capacity: int, timeout: float | None, trials: Trials | None = None
    ) -> None:
        self.capacity = capacity
        self._timeout = math.inf if timeout is None else timeout
        self._workers: list[_Worker] = []
        try:
            self._payload: bytes = cloudpickle.dumps((objective, space, trials or Trials("", 0)))
        except Exception as error:
            raise UsageError(
                f"workers and timeout run the objective in another process, but it cannot be pickled: {error}. "
                "Create files, locks and connections inside it, or pass a ThreadPoolExecutor as workers"
            ) from error

    def start(self, id: int, point: Point) -> None:
        self._retire([worker for worker in self._workers if worker.id is None and not worker.process.is_alive()])
        worker = next((worker for worker in self._workers if worker.id is None), None)
        if worker is None:
            slot = min(set(range(self.capacity)) - {worker.slot for worker in self._workers})
            self._workers.append(worker := _Worker(self._payload, slot))
        worker.assign(id, point)

    def wait(self) -> None:
        busy = [worker for worker in self._workers if worker.id is not None]
        patience = min(_POLL, *(self._timeout - worker.seconds for worker in busy))
        wait([worker.connection for worker in busy], max(patience, 0))
        if any(worker.has_died and worker.exit_code in STOPPING_EXIT_CODES for worker in busy):
            time.sleep(GRACE)

    def finished(self) -> Iterator[tuple[int, Answer | BaseException]]:
        for worker in list(self._workers):
            if (id := worker.id) is None:
                continue
            seconds, was_dead = worker.seconds, worker.has_died
            if (answer := worker.receive()) is not None:
                yield id, answer
            elif was_dead:
                how = ending(worker.exit_code)
                self._retire([worker])
                crash = Answer.failure(f"the worker crashed with {how}", seconds)
                yield id, crash if worker.is_ready else WorkerError(f"a worker ended with {how} while it was starting")
            elif seconds >= self._timeout:
                self._retire([worker])
                yield id, Answer.failure(f"timeout: killed after {self._timeout:g} s", seconds)

    def withdraw(self) -> list[int]:
        return []

    def close(self) -> None:
        self._retire(list(self._workers))

    def _retire(self, workers: list["_Worker"]) -> None:
        """Give the workers a moment to clean up, and then kill all that is left of them."""
        children = [child for worker in workers for child in descendants(worker.process.pid)]
        for worker in workers:
            self._workers.remove(worker)
            worker.ask_to_exit()
        deadline = time.monotonic() + _TIME_TO_EXIT
        while any(worker.process.is_alive() for worker in workers) and time.monotonic() < deadline:
            time.sleep(0.005)
        kill(children)
        for worker in workers:
            worker.kill()


class _Worker:
    """One process, and the id of the design that it is working on."""

    def __init__(self, payload: bytes, slot: int) -> None:
        from loky.backend import get_context

        self.connection, theirs = Pipe()
        lifeline, self._lifeline = Pipe(duplex=False)
        self.process = get_context("loky").Process(target=serve, args=(theirs, lifeline))
        with theirs, lifeline:
            self.process.start()
        self.slot = slot
        self.id: int | None = None
        self.is_ready = False
        self._payload = payload
        self._started = 0.0

    @property
    def seconds(self) -> float:
        """How long the evaluation has taken. Starting the process does not count."""
        return time.perf_counter() - self._started if self.is_ready else 0.0

    @property
    def has_died(self) -> bool:
        return not self.process.is_alive()

    @property
    def exit_code(self) -> int | None:
        code: int | None = self.process.exitcode
        return code

    def assign(self, id: int, point: Point) -> None:
        self.id, self._point = id, point
        if self.is_ready:
            self._send_design()

    def receive(self) -> Answer | BaseException | None:
        """The end of the evaluation, if it has come."""
        try:
            message = cloudpickle.loads(self.connection.recv_bytes()) if self.connection.poll() else None
        except (EOFError, OSError):
            time.sleep(0.005)  # it is exiting
            return None
        if message == HELLO:
            with suppress(OSError):
                self.connection.send_bytes(self._payload)
        elif message == READY:
            self.is_ready = True
            self._send_design()
        elif message is not None:
            self.id = None
            return message  # type: ignore[no-any-return]
        return None

    def ask_to_exit(self) -> None:
        self.connection.close()
        if self.id is not None:
            self.process.terminate()

    def kill(self) -> None:
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
        if self.process.is_alive():
            os.kill(self.process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        self.process.join()
        self._lifeline.close()

    def _send_design(self) -> None:
        shape, labels, values = self._point
        self._started = time.perf_counter()
        with suppress(OSError):  # a worker that has died is noticed by its exit
            self.connection.send((self.id, self.slot, shape.trace, labels, values))
