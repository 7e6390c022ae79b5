"""What runs inside a worker process."""

import os
import signal
import sys
import threading
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection

import cloudpickle

from mvmads.errors import WorkerError
from mvmads.space import Point, Shape
from mvmads.workers.killing import descendants, kill
from mvmads.workers.signals import Signals

HELLO, READY = "hello", "ready"


def serve(connection: Connection, lifeline: Connection) -> None:
    """Say HELLO, receive the objective and the space, say READY, and then answer one design after another.

    The two come in one pickle and designs come as positions, so a label is the very object that the objective knows.
    """
    if sys.platform != "win32":
        os.setsid()  # a group of its own: its children can be found after a crash, and Ctrl-C goes to the run alone
        os.set_inheritable(connection.fileno(), False)
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()
    with Signals() as signals, suppress(EOFError, ConnectionError):
        connection.send(HELLO)
        payload = connection.recv_bytes()
        try:
            objective, space, trials = cloudpickle.loads(payload)
        except Exception as error:
            connection.send(WorkerError(f"a worker cannot load the objective: {error!r}"))
            return
        connection.send(READY)
        while True:
            id, slot, trace, labels, values = connection.recv()
            try:
                x = Point(Shape(space._root, trace), labels, values).design()
                answer = cloudpickle.dumps(objective(trials.trial(id, x, slot)))
            except (Exception, KeyboardInterrupt) as error:
                answer = _pickled(error)
            signals.check()
            for stream in (sys.stdout, sys.stderr):
                with suppress(OSError, ValueError, AttributeError):
                    stream.flush()
            connection.send_bytes(answer)


def _pickled(error: BaseException) -> bytes:
    """The exception with its traceback as a note, or a stand-in if it does not survive pickling."""
    note = "In the worker:\n" + "".join(traceback.format_exception(error)).rstrip()
    try:
        copy = cloudpickle.loads(cloudpickle.dumps(error))
        copy.add_note(note)
        return bytes(cloudpickle.dumps(copy))
    except Exception:
        return bytes(cloudpickle.dumps(RuntimeError(f"{type(error).__name__}: {error}\n{note}")))


def _end_with_parent(lifeline: Connection) -> None:
    """Nothing is ever sent on the lifeline. It closes when the run's process dies, however that happens."""
    with suppress(EOFError, OSError):
        lifeline.recv()
    kill(descendants(os.getpid()))
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)
