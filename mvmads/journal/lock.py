"""The lock that keeps two runs from writing one journal."""

import errno
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from mvmads.errors import JournalError, JournalWriteError, MvmadsWarning

if TYPE_CHECKING:
    from filelock import BaseFileLock

_UNSUPPORTED = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
_GRACE = 0.2  # seconds to wait, since `is_locked` holds the lock for a moment


def locked(path: Path) -> "BaseFileLock | None":
    """Take the lock of the journal at `path`. On a file system that has no locks, warn and give None."""
    try:
        return _acquired(path, _GRACE)
    except TimeoutError:
        advice = "Wait for it to end, or close() its Optimizer"
        if _is_importing_script():
            advice = 'A process pool is running the script again: put the run under if __name__ == "__main__"'
        raise JournalError(f"the journal {path} is in use by another run. {advice}") from None
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise JournalWriteError(f"the journal {path} cannot be locked: {error}") from error
    message = f"the file system of the journal {path} has no locks, so make sure that only one run uses it at a time"
    warnings.warn(message, MvmadsWarning, stacklevel=2)
    return None


def is_locked(path: Path) -> bool | None:
    """Whether a run has the journal open, or None if that cannot be told."""
    try:
        if _lock_file(path).exists():
            _acquired(path, 0).release()
    except TimeoutError:
        return True
    except OSError:
        return None
    return False


def _is_importing_script() -> bool:
    from multiprocessing import current_process

    return getattr(current_process(), "_inheriting", False)


def _acquired(path: Path, timeout: float) -> "BaseFileLock":
    from filelock import FileLock  # slow to import

    # A soft lock is a file that outlives a killed job, and would keep its successor from resuming.
    lock = FileLock(_lock_file(path), thread_local=False, fallback_to_soft=False)
    lock.acquire(timeout=timeout)
    return lock


def _lock_file(path: Path) -> Path:
    return Path(f"{os.path.realpath(path)}.lock")
