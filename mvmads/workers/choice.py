"""Which evaluator the arguments `workers` and `timeout` ask for."""

from concurrent.futures import Executor

from mvmads.engine.settings import Settings
from mvmads.workers.evaluators import Evaluator, InProcess, Objective, OnExecutor, size_of
from mvmads.workers.signals import Signals
from mvmads.workers.trial import Trials

__all__ = ["evaluator_for", "size_of"]


def evaluator_for(
    objective: Objective,
    settings: Settings,
    *,
    run: str,
    signals: Signals,
    workers: int | Executor | None,
    timeout: float | None,
) -> Evaluator:
    trials = Trials(run, settings.seed)
    if isinstance(workers, Executor):
        return OnExecutor(objective, workers, settings.batch_size, trials)
    if workers is None and timeout is None:
        return InProcess(objective, signals, trials)
    from mvmads.workers.processes import Processes  # multiprocessing is slow to import

    return Processes(objective, settings.space, workers or 1, timeout, trials)
