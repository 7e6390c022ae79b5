"""One BLAS thread while the engine computes.

Its matrices are small, so more threads only contend with the simulations, and make sums depend on the machine.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_inside: list[Any] = []  # the limit is process-wide: the first run to enter sets it, and the last to leave lifts it


@lru_cache(maxsize=1)
def _libraries(scipy_is_loaded: bool) -> Any:
    """SciPy brings a BLAS of its own, so the libraries are looked up again once it is there."""
    return ThreadpoolController().select(user_api="blas").lib_controllers


@contextmanager
def single_threaded() -> Iterator[None]:
    with _lock:
        libraries = () if _inside else _libraries("scipy.linalg" in sys.modules)
        _inside.append([(library, threads) for library in libraries if (threads := library.num_threads or 1) > 1])
        for library, _ in _inside[-1]:  # ThreadpoolController.limit would describe each library, at every evaluation
            library.set_num_threads(1)
    try:
        yield
    finally:
        with _lock:
            for library, threads in _inside.pop():
                library.set_num_threads(threads)
