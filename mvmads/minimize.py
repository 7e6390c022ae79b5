"""Running an objective to the end."""

from collections.abc import Callable, Sequence
from typing import Any

from mvmads.arguments import Feasible, Starts
from mvmads.errors import EvaluationFailed
from mvmads.hooks.arguments import Neighbors, Trigger
from mvmads.method import Method
from mvmads.optimizer import Optimizer
from mvmads.record import Evaluation
from mvmads.result import Result, Stop
from mvmads.space import Design, SpaceLike


def minimize(
    objective: Callable[[Design], Any],
    space: SpaceLike,
    *,
    x0: Starts = None,
    max_evals: int | None = None,
    max_time: float | None = None,
    target: float | None = None,
    seed: int | None = None,
    feasible: Feasible = None,
    neighbors: Neighbors = None,
    trigger: Trigger = None,
    method: str | Method = "auto",
    plugins: Sequence[object] = (),
    callback: Callable[[Evaluation], object] | None = None,
    catch: tuple[type[Exception], ...] = (),
    batch_size: int | None = None,
) -> Result:
    """Find the design in `space` with the lowest value of `objective`."""
    optimizer = Optimizer(
        space,
        x0=x0,
        max_evals=max_evals,
        max_time=max_time,
        target=target,
        seed=seed,
        feasible=feasible,
        neighbors=neighbors,
        trigger=trigger,
        method=method,
        plugins=plugins,
        batch_size=batch_size,
    )
    failures: tuple[type[Exception], ...] = (EvaluationFailed, *catch)
    while not optimizer.done:
        for trial in optimizer.ask(1):
            try:
                answer = objective(trial.x)
            except failures as failure:
                answer = failure
            evaluation = optimizer.tell(trial, answer)
            if callback and callback(evaluation):
                optimizer._driver.finish(Stop.CALLBACK)
    return optimizer.result()
