"""Evaluating in worker processes on this machine.

Each worker is a loky process with a pipe of its own. In a pool, one crash or timeout would break every evaluation in
flight.
"""

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import Pipe, current_process
from multiprocessing.connection import wait

import cloudpickle

from mvmads.errors import WorkerError
from mvmads.results.case import NOMINAL, Case
from mvmads.space import Point, Space
from mvmads.workers.evaluators import Answer, Objective
from mvmads.workers.family import Family, ending, new_mark
from mvmads.workers.parcel import Order, Parcel
from mvmads.workers.script import Script
from mvmads.workers.signals import STOPPING_EXIT_CODES, wait_for_own_signal
from mvmads.workers.trial import Trials
from mvmads.workers.worker import HELLO, READY, serve

_POLL = 0.1  # a crashed worker's children may hold its pipe open, so its end is also polled for
_MOST_WAITED_FOR = 60 if sys.platform == "win32" else sys.maxsize  # Windows waits for at most 63 handles at once
_TIME_TO_EXIT = 1.0
_TIME_TO_START = 5.0  # after which a design is withdrawn from a worker, if the run is ending
_starting = threading.Lock()


class Processes:
    """Starts workers as they are needed, and replaces one that crashes or overruns `timeout`."""

    def __init__(
        self, objective: Objective, space: Space, capacity: int, timeout: float | None, trials: Trials
    ) -> None:
        self.capacity = capacity
        self._timeout = math.inf if timeout is None else timeout
        self._workers: list[_Worker] = []
        self._suspects: dict[int, tuple[Point, Case]] = {}
        self._payload = Parcel(objective, space, trials).packed()

    def start(self, id: int, point: Point, case: Case = NOMINAL) -> None:
        self._retire([worker for worker in self._workers if worker.id is None and worker.has_died])
        idle = next((worker for worker in self._workers if worker.id is None), None)
        (idle or self._new_worker()).assign(id, point, case)

    def wait(self) -> None:
        self._restart_suspects()
        busy = [worker for worker in self._workers if worker.id is not None]
        patience = min(_POLL, *(self._timeout - worker.seconds for worker in busy))
        groups = [busy[start : start + _MOST_WAITED_FOR] for start in range(0, len(busy), _MOST_WAITED_FOR)]
        for group in groups:
            if wait([worker.connection for worker in group], max(patience, 0) / len(groups)):
                break
        if any(worker.has_died and worker.exit_code in STOPPING_EXIT_CODES for worker in busy):
            wait_for_own_signal()

    def finished(self) -> Iterator[tuple[int, Answer | BaseException]]:
        for worker in list(self._workers):
            if (id := worker.id) is None:
                continue
            seconds, was_dead = worker.seconds, worker.has_died
            if (answer := worker.receive()) is not None:
                yield id, answer
            elif was_dead and worker.is_used:  # an earlier design may have damaged it
                self._retire([worker])
                self._suspects[id] = worker.point, worker.case
            elif was_dead:
                how = ending(worker.exit_code)
                self._retire([worker])
                crash = Answer.failure(f"the worker crashed with {how}", seconds)
                yield id, crash if worker.is_ready else WorkerError(f"a worker ended with {how} while it was starting")
            elif seconds >= self._timeout:
                self._retire([worker])
                yield id, Answer.failure(f"timeout: killed after {self._timeout:g} s", seconds)

    def withdraw(self) -> list[int]:
        stuck = [worker for worker in self._workers if worker.id is not None and worker.is_stuck]
        ids = [*self._suspects, *(worker.id for worker in stuck if worker.id is not None)]
        self._suspects.clear()
        self._retire(stuck)
        return ids

    def close(self) -> None:
        self._retire(list(self._workers))

    def _new_worker(self) -> "_Worker":
        slot = min(set(range(self.capacity)) - {worker.slot for worker in self._workers})
        self._workers.append(worker := _Worker(self._payload, slot))
        return worker

    def _restart_suspects(self) -> None:
        """A design is blamed for a crash only in a worker that has evaluated no other."""
        while self._suspects:
            if len(self._workers) == self.capacity:
                self._retire([next(worker for worker in self._workers if worker.id is None)])
            id, (point, case) = self._suspects.popitem()
            self._new_worker().assign(id, point, case)

    def _retire(self, workers: list["_Worker"]) -> None:
        """Give the workers a moment to clean up, and then kill all that is left of them."""
        for worker in workers:
            self._workers.remove(worker)
            worker.ask_to_exit()
        deadline = time.monotonic() + _TIME_TO_EXIT
        while any(worker.process.is_alive() for worker in workers) and time.monotonic() < deadline:
            time.sleep(0.005)
        for worker in workers:
            worker.kill()


class _Worker:
    """One process, and the id of the design that it is working on."""

    def __init__(self, payload: bytes, slot: int) -> None:
        from loky.backend import get_context

        self.connection, theirs = Pipe()
        self._family = Family(new_mark())
        arguments = theirs, Script.current()
        self.process = get_context("loky").Process(
            target=serve, args=arguments, daemon=False, env=self._family.environment
        )
        with theirs, _allowed_children():
            self.process.start()
        self._family.adopt(self.process.pid)
        self.slot = slot
        self.id: int | None = None
        self.is_ready = self.is_used = False
        self._payload = payload
        self._started = time.perf_counter()

    @property
    def seconds(self) -> float:
        """How long the evaluation has taken. Starting the process does not count."""
        return time.perf_counter() - self._started if self.is_ready else 0.0

    @property
    def is_stuck(self) -> bool:
        return not self.is_ready and time.perf_counter() - self._started > _TIME_TO_START

    @property
    def has_died(self) -> bool:
        return not self.process.is_alive()

    @property
    def exit_code(self) -> int | None:
        code: int | None = self.process.exitcode
        return code

    def assign(self, id: int, point: Point, case: Case) -> None:
        self.id, self.point, self.case = id, point, case
        self._order = Order.of(id, self.slot, point, case)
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
            self.id, self.is_used = None, True
            return message  # type: ignore[no-any-return]
        return None

    def ask_to_exit(self) -> None:
        self._family.note_children()
        self.connection.close()
        if self.id is not None:
            self.process.terminate()

    def kill(self) -> None:
        self._family.close()
        self.process.join(_TIME_TO_EXIT)

    def _send_design(self) -> None:
        self._started = time.perf_counter()
        with suppress(OSError):  # a worker that has died is noticed by its exit
            self.connection.send_bytes(self._order.packed())


@contextmanager
def _allowed_children() -> Iterator[None]:
    """A pool's processes are daemons, which may have no children lest they be orphaned. Ours have a guard for that."""
    with _starting:
        process = current_process()
        was_daemon, process.daemon = process.daemon, False
        try:
            yield
        finally:
            process.daemon = was_daemon
