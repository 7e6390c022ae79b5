"""Running an objective to the end."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

from mvmads.arguments import (
    Catch,
    CheapModel,
    Feasible,
    Starts,
    catch_from,
    cheap_model_from,
    function_of_one,
    left_out,
    plugins_from,
    settings_from,
    timeout_from,
    workers_from,
)
from mvmads.checks import flag, whole_number
from mvmads.command.command import Command
from mvmads.errors import MvmadsWarning, UsageError, UsageTypeError, not_one_of
from mvmads.hooks.arguments import Neighbors, Trigger
from mvmads.method import Method
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import GoalsLike, goals_from
from mvmads.results.limit import LimitsLike, limits_from
from mvmads.results.result import Result
from mvmads.results.robustness import Robustness, robustness_from
from mvmads.space import Design, SpaceLike
from mvmads.space.space import as_space
from mvmads.study.known import Known, Related
from mvmads.study.loop import Loop
from mvmads.study.study import JournalPath, Study
from mvmads.workers.choice import evaluator_for, size_of
from mvmads.workers.evaluators import Objective
from mvmads.workers.signals import Signals


def minimize(
    objective: Callable[[Design], Any],
    space: SpaceLike,
    *,
    goals: GoalsLike = None,
    limits: LimitsLike = None,
    x0: Starts = None,
    max_evals: int | None = None,
    max_time: float | None = None,
    target: float | None = None,
    patience: int | None = None,
    noisy: bool = False,
    robustness: Robustness | None = None,
    seed: int | None = None,
    feasible: Feasible = None,
    neighbors: Neighbors = None,
    trigger: Trigger = None,
    cheap_model: CheapModel = None,
    method: str | Method = "auto",
    plugins: Sequence[object] = (),
    callback: Callable[[Evaluation], object] | None = None,
    progress: bool | None = None,
    catch: Catch = (),
    workers: int | Executor | None = None,
    batch_size: int | None = None,
    asynchronous: bool | None = None,
    timeout: float | None = None,
    retries: int = 0,
    journal: JournalPath = None,
    key: object = None,
    retry_failed: bool = False,
    known: Known = None,
    related: Related = None,
) -> Result:
    """Find the design in `space` with the lowest value of `objective`.

    Parameters
    ----------
    objective
        Takes a design, a dict of its own, and returns a number, its measurements as ``{name: value}``, or an `Outcome`.
        NaN, ``+inf``, None and raising `EvaluationFailed` mean that the evaluation failed: it is recorded, uses budget,
        and the run goes on.
    space
        ``{name: variable}``, of `Real`, `Integer`, `Categorical` and `Repeat`.
    goals
        A `Goal`, to name the objective or to maximize it, or a list of up to six. With several, the objective returns
        a sequence in their order or ``{name: value}``, and `Result.front` has the trade-off.
    limits
        A `Limit` or a list of them: the range in which a measurement must lie.
    x0
        A design or a list of designs to evaluate first, exactly as given. Missing values are filled in.
    max_evals, max_time, target
        Stop after this many evaluations, start none after this many seconds, or stop at a feasible value this good.
        A run also ends when it converges, except that "auto" goes on while `max_evals` or `max_time` remains.
    patience
        Stop after this many evaluations in a row that improve neither the best design nor the front.
    noisy
        Whether the same design gives different values. The run then seeks the best mean, and may repeat designs.
        `Result.fun` is an unbiased estimate, with `Result.standard_error`. It needs `max_evals` or `max_time`.
    robustness
        A `Robustness`: scenarios in which every limit must hold, and tolerances with which the design is built.
    seed
        The same seed and `batch_size` give the same batches. `Result.seed` has the one used.
    feasible
        A cheap test of a design. One that fails it is never evaluated, and costs no budget.
    neighbors
        A function from a design to its neighbors N(x), or a list of such functions. It replaces the built-in moves.
    trigger
        How much worse a neighbor may be and still start an extended poll: a share of the best value, or a function of
        that value. 0 turns the extended poll off.
    cheap_model
        A fast, rough stand-in for `objective`, which guides the search for as long as that pays. It may fail, or leave
        out constraints. It costs no budget, and its values never reach the result.
    method
        The name of a preset, or a `Method`.
    plugins
        Names of installed plugins, or plugin objects.
    callback
        Called with each new `Evaluation`, in order of id or, if `asynchronous`, of arrival. If it returns true, no
        further evaluation starts.
    progress
        Whether to show a progress bar on stderr. By default it shows in a terminal or a notebook.
    catch
        Exception types that count as a failed evaluation.
    workers
        A number of processes to evaluate in, or a `concurrent.futures.Executor`, such as Dask's.
    batch_size
        How many designs to propose at a time. By default the journal's, or else the number of workers.
    asynchronous
        Give a worker a design as soon as it is free, which pays when run times are uneven. The order of arrival then
        shapes the run, and a given `batch_size` limits how many run at once. By default the journal's, or else False.
    timeout
        Seconds after which an evaluation is killed and fails. It needs a process, and starts one if `workers` is None.
    retries
        Extra attempts at a design after a failure. They cost no budget.
    journal
        A file that records each evaluation as it ends. Running again with the same file resumes, and judges the
        recorded measurements anew if `goals` or `limits` have changed.
    key
        Data that identifies the objective, such as its version and settings. A journal with another key is refused.
    retry_failed
        On resuming, let the designs that failed in the journal be evaluated again, as after an outage.
    known
        Earlier evaluations: ``(x, outcome)`` pairs, a `Result.history`, a DataFrame, a CSV file or a journal. They
        cost no budget.
    related
        An earlier run of a similar problem, in any form that `known` takes, or a list of them. They guide the search,
        and are never the answer.

    Returns
    -------
    Result
        The best feasible design, why the run ended, and every evaluation.

    Notes
    -----
    Any other exception propagates, as do Ctrl-C and SIGTERM (as `SystemExit`). It has a note that names the design,
    and the result so far as its attribute ``mvmads_result``.

    Examples
    --------
    >>> from mvmads import Categorical, Integer
    >>> price = {"steel": 3, "nylon": 1}
    >>> space = {"material": Categorical(["steel", "nylon"]), "bolts": Integer(2, 12)}
    >>> minimize(lambda x: price[x["material"]] + (x["bolts"] - 5) ** 2, space, seed=0).x
    {'material': 'nylon', 'bolts': 5}
    """
    space, goals = as_space(space), goals_from(goals)
    limits, robustness = limits_from(limits, goals), robustness_from(robustness, space)
    objective = objective._for(space, goals, limits, robustness) if isinstance(objective, Command) else objective
    evaluate = Objective(function_of_one("objective", objective, "a design"), catch_from(catch), goals, limits)
    callback = None if callback is None else function_of_one("callback", callback, "an evaluation")
    progress = None if progress is None else flag("progress", progress)
    retries = whole_number("retries", retries, minimum=0)
    workers = workers_from(workers)
    timeout = timeout_from(timeout, workers)
    defaults = left_out(seed=seed, batch_size=batch_size, asynchronous=asynchronous)
    if batch_size is None:
        batch_size = size_of(workers) if isinstance(workers, Executor) else workers
    settings = settings_from(
        space,
        x0=x0,
        seed=seed,
        feasible=feasible,
        method=method,
        batch_size=batch_size,
        max_evals=max_evals,
        max_time=max_time,
        target=target,
        goals=goals,
        limits=limits,
        patience=patience,
        noisy=noisy,
        robustness=robustness,
        asynchronous=asynchronous,
    )
    cheap_model, settings = cheap_model_from(cheap_model, settings)
    new_plugins = partial(plugins_from, plugins, neighbors, trigger, cheap_model)
    study = Study(
        settings,
        new_plugins,
        journal=journal,
        key=key,
        known=known,
        related=related,
        defaults=defaults,
        retry_failed=retry_failed,
    )
    with closing(study), study.keeping_warnings(), Signals() as signals:
        if (recorded := study.settings.batch_size) < settings.batch_size and not study.settings.asynchronous:
            message = f"the journal's batch_size of {recorded} leaves workers idle; set it to {settings.batch_size}"
            warnings.warn(message, MvmadsWarning, stacklevel=2)
        evaluator = evaluator_for(
            evaluate, study.settings, run=study.identity, signals=signals, workers=workers, timeout=timeout
        )
        limit = None if "batch_size" in defaults else batch_size
        return Loop(study, evaluator, signals, retries=retries, callback=callback, limit=limit).run(progress)


def maximize(
    objective: Callable[[Design], Any], space: SpaceLike, *, goals: GoalsLike = None, **options: Any
) -> Result:
    """Find the design in `space` with the highest value of `objective`. The arguments are those of `minimize`.

    Every value keeps the sign that the objective gave it, and so does `target`. `goals` may name the one goal.

    Examples
    --------
    >>> from mvmads import Integer
    >>> maximize(lambda x: 7 - (x["bolts"] - 5) ** 2, {"bolts": Integer(2, 12)}, seed=0).fun
    7.0
    """
    check_options(options)
    goal, *others = goals_from(goals)
    if others:
        raise UsageError("maximize takes one goal. Give several to minimize, each with its own Goal(maximize=)")
    return minimize(objective, space, goals=replace(goal, maximize=True), **options)


def check_options(options: Mapping[str, object]) -> None:
    valid = minimize.__kwdefaults__ or {}
    for name in sorted(options.keys() - valid.keys()):
        raise UsageTypeError(f"the option {name!r} is {not_one_of(name, valid)}")
