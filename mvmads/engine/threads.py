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
def _controller(scipy_is_loaded: bool) -> Any:
    """SciPy brings a BLAS of its own, so the libraries are looked up again once it is there."""
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_threaded() -> Iterator[None]:
    with _lock:
        _inside.append(None if _inside else _controller("scipy.linalg" in sys.modules).limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            if (limit := _inside.pop()) is not None:
                limit.restore_original_limits()
