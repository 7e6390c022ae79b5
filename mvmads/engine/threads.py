"""One BLAS thread while the engine computes.

Its matrices are small, so more threads only contend with the simulations, and make sums depend on the machine.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, TypeAlias

from threadpoolctl import ThreadpoolController

_Counts: TypeAlias = list[tuple[Any, int]]


@lru_cache(maxsize=1)
def _libraries(scipy_is_loaded: bool) -> Any:
    """SciPy brings a BLAS of its own, so the libraries are looked up again once it is there."""
    return ThreadpoolController().select(user_api="blas").lib_controllers


class _Limit:
    """A limit on the whole process is lifted by the last run to leave, and any other by the thread that set it."""

    def __init__(self) -> None:
        self._shared: _Counts = []
        self.reset()

    def reset(self) -> None:
        """A forked child has none of the other threads, so neither their lock nor their limit holds."""
        self._lock, self._inside = threading.Lock(), 0
        _set(self._shared)
        self._shared = []

    @contextmanager
    def held(self) -> Iterator[None]:
        own: _Counts = []
        with self._lock:
            self._inside += 1
        try:
            with self._lock:
                for library in _libraries("scipy.linalg" in sys.modules):
                    if (threads := library.num_threads or 1) > 1:
                        (self._shared if _is_process_wide(library) else own).append((library, threads))
                        _set([(library, 1)])
            yield
        finally:
            with self._lock:
                self._inside = max(self._inside - 1, 0)
                if not self._inside:
                    own, self._shared = self._shared + own, []
                _set(own)


def _is_process_wide(library: Any) -> bool:
    return bool(library.internal_api == "openblas" and library.threading_layer != "openmp")


def _set(counts: _Counts) -> None:
    for library, threads in counts:
        library.set_num_threads(threads)
        # From 3.8, threadpoolctl ignores every other thread's limits until the thread that set one lets go.
        if let_go := getattr(library, "clear_controlling_thread", None):
            let_go()


_limit = _Limit()
single_threaded = _limit.held
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_limit.reset)
