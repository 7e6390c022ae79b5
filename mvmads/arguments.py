"""Converting the generous arguments of a run into the engine's strict settings."""

import inspect
import math
import secrets
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, TypeAlias

from mvmads.builtin import CHEAP_MODEL, Builtin, with_cheap_search
from mvmads.checks import accepts, expect, flag, is_number, number, time_limit, whole_number
from mvmads.command.command import Command
from mvmads.engine.settings import Settings
from mvmads.errors import MvmadsWarning, UsageError, UsageTypeError, show
from mvmads.hooks.arguments import Neighbors, Trigger, as_plugins
from mvmads.hooks.manager import Plugins
from mvmads.limits import MAX_BATCH
from mvmads.method import Method
from mvmads.results.case import Case
from mvmads.results.goal import GoalsLike, goals_from
from mvmads.results.limit import LimitsLike, limits_from
from mvmads.results.robustness import Robustness, robustness_from
from mvmads.space import Design, Point, Space, SpaceLike
from mvmads.space.reading import default
from mvmads.space.space import as_space
from mvmads.workers.trial import Trials, evaluating

Starts: TypeAlias = Mapping[str, Any] | Sequence[Mapping[str, Any]] | None
Feasible: TypeAlias = Callable[[Design], object] | None
CheapModel: TypeAlias = Callable[[Design], Any] | None
Catch: TypeAlias = type[Exception] | Sequence[type[Exception]]

MAX_WORKERS = 1024


def settings_from(
    space: SpaceLike,
    *,
    x0: Starts,
    max_evals: int | None,
    max_time: float | None,
    target: float | None,
    seed: int | None,
    feasible: Feasible,
    method: str | Method,
    batch_size: int | None,
    goals: GoalsLike = None,
    limits: LimitsLike = None,
    patience: int | None = None,
    noisy: bool = False,
    robustness: Robustness | None = None,
    asynchronous: bool | None = None,
) -> Settings:
    space = as_space(space)
    goals = goals_from(goals)
    if target is not None and len(goals) > 1:
        raise UsageError(
            "target cannot be used with several goals, since no single design ends the search for a front. "
            "Use max_evals, max_time or patience"
        )
    max_time = None if max_time is None else number("max_time", max_time, minimum=0)
    settings = Settings(
        space=space,
        method=method if isinstance(method, Method) else Method.named(method),
        starts=starts_from(space, x0),
        feasible=None if feasible is None else _Rule(feasible),
        seed=secrets.randbits(32) if seed is None else whole_number("seed", seed, minimum=0),
        batch_size=1 if batch_size is None else _batch_size_from(batch_size),
        max_evals=None if max_evals is None else whole_number("max_evals", max_evals, minimum=1),
        max_time=None if max_time == math.inf else max_time,
        target=None if target is None else number("target", target),
        goals=goals,
        limits=limits_from(limits, goals),
        patience=None if patience is None else whole_number("patience", patience, minimum=1),
        noisy=flag("noisy", noisy),
        robustness=robustness_from(robustness, space),
        asynchronous=asynchronous is not None and flag("asynchronous", asynchronous),
    )
    if settings.noisy:
        _check_noisy(settings)
    if settings.robustness:
        _check_robust(settings, settings.robustness)
    if settings.method.sensitivity:  # it seeks no gain, and the run before it may have ended by these
        return replace(settings, target=None, patience=None)
    return settings


def _check_noisy(settings: Settings) -> None:
    if not settings.has_budget:
        raise UsageError(
            "noisy=True needs a budget, since more evaluations always sharpen the estimates and the run never "
            "converges. Give max_evals or max_time"
        )


def _check_robust(settings: Settings, robustness: Robustness) -> None:
    if settings.method.sensitivity:
        raise UsageError(
            "the method 'sensitivity' probes one function, and cannot be used with robustness. Give the objective the "
            "inputs of the scenario that decides, and robustness=None"
        )
    if (settings.max_evals or math.inf) < (count := len(robustness._names)):
        raise UsageError(
            f"max_evals is {settings.max_evals:,}, but an answer must be simulated in each of the {count:,} scenarios, "
            "and each simulation counts as an evaluation"
        )


class _Rule:
    """``feasible=``, which warns once if it answers with something other than a truth value."""

    def __init__(self, function: Callable[[Design], object]) -> None:
        if not accepts(function_of_one("feasible", function, "a design"), None):
            raise UsageTypeError(f"feasible must be a function of a design, not {show(function)}")
        self._function = function
        self._has_warned = False

    def __call__(self, x: Design) -> bool:
        answer: Any = self._function(x)
        if type(answer) is bool:
            return answer
        try:
            truth = bool(answer)
        except (ValueError, TypeError) as error:
            raise UsageTypeError(f"feasible must return True or False, not {show(answer)}; use all(...)") from error
        value = answer.item() if getattr(answer, "shape", None) in ((), (1,)) else answer
        if not self._has_warned and not (isinstance(value, int) and value in (0, 1)):
            self._has_warned = True
            message = (
                f"`feasible` returned {show(answer)}, which counts as {truth}. It should return True or False: "
                "combine several tests with all(...), and compare a margin with 0"
            )
            warnings.warn(message, MvmadsWarning, stacklevel=2)
        return truth


def _batch_size_from(given: int) -> int:
    if (size := whole_number("batch_size", given, minimum=1)) > MAX_BATCH:
        raise UsageError(f"batch_size is {size:,}, past the limit of {MAX_BATCH:,}")
    return size


def starts_from(space: Space, x0: Starts) -> tuple[Point, ...]:
    expect("x0", x0, Mapping[Any, Any] | Sequence[Mapping[Any, Any]] | None, "a design (a dict) or a list of them")
    if isinstance(x0, Mapping):
        return (space._point(x0, name="x0", fill=default),)
    return tuple(space._point(x, name=f"x0[{place}]", fill=default) for place, x in enumerate(x0 or ()))


def cheap_model_from(function: CheapModel, settings: Settings) -> tuple[CheapModel, Settings]:
    """``cheap_model=`` as the engine calls it, and `settings` with its search."""
    if function is None:
        return None, settings
    if not accepts(function_of_one("cheap_model", function, "a design"), None):
        raise UsageTypeError(f"cheap_model must be a function of a design, not {show(function)}")
    # A stand-in may leave out a limited measurement.
    space, robustness = settings.space, settings.robustness
    model = function._for(space, settings.goals, (), robustness) if isinstance(function, Command) else function
    trials = Trials(CHEAP_MODEL, 0, robustness)

    def call(x: Design, scenario: str | None = None) -> object:
        trial = trials.trial(-1, x, 0, Case(scenario))  # with one seed, a simulation is a function of the design
        with evaluating(trial):
            return model(trial.x)

    if robustness and robustness.scenarios:
        from mvmads.robust.cheap_model import over_scenarios

        return over_scenarios(call, settings), with_cheap_search(settings)
    return call, with_cheap_search(settings)


def plugins_from(
    plugins: Sequence[object], neighbors: Neighbors = None, trigger: Trigger = None, cheap_model: CheapModel = None
) -> Plugins:
    """A new set of plugins for one run. The arguments come first, so ``trigger=`` overrides a plugin's."""
    return Plugins([*as_plugins(neighbors, trigger), *listed(plugins)], Builtin(cheap_model))


def listed(plugins: object) -> list[object]:
    """``plugins=`` as a list, also when it is a single name or object."""
    if plugins is None:
        return []
    return list(plugins) if isinstance(plugins, list | tuple) else [plugins]


def left_out(**arguments: object) -> list[str]:
    return [name for name, value in arguments.items() if value is None]


def function_of_one(name: str, function: Any, argument: str) -> Callable[[Any], Any]:
    if not callable(function):
        raise UsageTypeError(f"{name} must be a function of {argument}, not {show(function)}")
    if inspect.iscoroutinefunction(function):
        raise UsageTypeError(f"{name} must not be async; await its work in your own loop around an Optimizer")
    return function  # type: ignore[no-any-return]


def catch_from(catch: Catch) -> tuple[type[Exception], ...]:
    types = listed(catch)
    expect("catch", types, list[type[Exception]], "subclasses of Exception")
    return tuple(types)  # type: ignore[arg-type]


def workers_from(workers: Any) -> int | Executor | None:
    if workers is None or isinstance(workers, Executor):
        return workers
    if hasattr(workers, "get_executor"):  # a Dask client
        return workers_from(workers.get_executor())
    if not is_number(workers):
        raise UsageTypeError(f"workers must be a number of processes or an Executor, not {show(workers)}")
    if (count := whole_number("workers", workers, minimum=1)) > MAX_WORKERS:
        raise UsageError(f"workers is {count:,}, past the limit of {MAX_WORKERS:,} processes; use a cluster's executor")
    return count


def timeout_from(timeout: float | None, workers: int | Executor | None) -> float | None:
    timeout = time_limit("timeout", timeout)
    if timeout is not None and isinstance(workers, Executor):
        raise UsageError(
            "timeout cannot be enforced on an executor, which has no way to kill a running call. "
            "Give workers a number, or limit the time inside the objective, as Command(timeout=) does"
        )
    return timeout
