"""Which evaluator the arguments `workers` and `timeout` ask for."""

import os
import warnings
from concurrent.futures import Executor
from typing import Any

from mvmads.engine.settings import Settings
from mvmads.errors import MvmadsWarning
from mvmads.workers.evaluators import Evaluator, InProcess, Objective
from mvmads.workers.executors import OnExecutor
from mvmads.workers.signals import Signals
from mvmads.workers.trial import Trials


def evaluator_for(
    objective: Objective,
    settings: Settings,
    *,
    run: str,
    signals: Signals,
    workers: int | Executor | None,
    timeout: float | None,
) -> Evaluator:
    trials = Trials(run, settings.seed, settings.robustness)
    if _is_dask(workers):
        from mvmads.workers.cluster import OnCluster  # asyncio is slow to import

        return OnCluster(objective, settings.space, workers, settings.batch_size, trials)
    if isinstance(workers, Executor):
        return OnExecutor(objective, workers, settings.batch_size, trials)
    if workers is None and timeout is None:
        return InProcess(objective, signals, trials)
    from mvmads.workers.processes import Processes  # and so is multiprocessing

    return Processes(objective, settings.space, workers or 1, timeout, trials)


def size_of(executor: Executor) -> int:
    """How many designs `executor` takes at once. The interface has no way to ask, so this knows the usual ones."""
    pool: Any = executor
    size = sum(pool._client.nthreads().values()) if _is_dask(executor) else getattr(pool, "_max_workers", 0)
    if not size:
        size = os.cpu_count() or 1
        message = f"the executor shows no workers, so designs go out {size} at a time; batch_size= sets that number"
        warnings.warn(message, MvmadsWarning, stacklevel=3)
    return int(size)


def _is_dask(workers: object) -> bool:
    return hasattr(getattr(workers, "_client", None), "nthreads")
