"""What runs inside a worker process."""

import os
import signal
import sys
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection

import cloudpickle

from mvmads.errors import WorkerError
from mvmads.workers.parcel import Order, Parcel
from mvmads.workers.script import Script, hand_down
from mvmads.workers.signals import Signals

HELLO, READY = "hello", "ready"


def serve(connection: Connection, script: Script) -> None:
    """Say HELLO, receive a `Parcel`, say READY, and then answer one `Order` after another."""
    if sys.platform == "win32":  # a console signals all its processes, and it is for the run to end its workers
        for number in (signal.SIGINT, signal.SIGBREAK):
            signal.signal(number, signal.SIG_IGN)
    else:
        os.setsid()  # a group of its own: its children can be found after a crash, and Ctrl-C goes to the run alone
        os.set_inheritable(connection.fileno(), False)
    script.imitate()
    with Signals() as signals, suppress(EOFError, ConnectionError):
        connection.send(HELLO)
        payload = connection.recv_bytes()
        hand_down(payload)
        try:
            parcel = Parcel.unpacked(payload)
        except Exception as error:
            connection.send(WorkerError(f"a worker cannot load the objective: {error!r}"))
            return
        connection.send(READY)
        while True:
            order = Order.unpacked(connection.recv_bytes())
            try:
                answer = cloudpickle.dumps(parcel.objective(parcel.trial(order)))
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
