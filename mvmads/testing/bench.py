"""A run that is put at any design, so that hooks get the `State` that they would get there."""

import inspect
from collections.abc import Callable
from typing import Any

from mvmads.arguments import Feasible, listed, plugins_from, settings_from
from mvmads.command.command import Command
from mvmads.engine.descent import Descent
from mvmads.engine.run import Run
from mvmads.errors import EvaluationFailed
from mvmads.hooks.arguments import Neighbors, Trigger
from mvmads.hooks.discovery import BUILTIN
from mvmads.hooks.manager import Plugins
from mvmads.problem import Problem
from mvmads.results.case import Case
from mvmads.results.evaluation import Evaluation, record
from mvmads.results.goal import GoalsLike, goals_from
from mvmads.results.limit import LimitsLike
from mvmads.space import Design, Point, Space
from mvmads.space.space import as_space
from mvmads.workers.trial import Trials, evaluating


def is_plugin(given: object) -> bool:
    """Whether `given` belongs in ``plugins=``, as opposed to being a function for ``neighbors=`` or ``trigger=``."""
    has_hooks = any(hasattr(member, "mvmads_impl") for _, member in inspect.getmembers_static(type(given)))
    return isinstance(given, type) or not callable(given) or has_hooks


def implements(plugins: Plugins, hook: str) -> bool:
    """Whether any plugin but the built-in one implements `hook`."""
    return any(each.plugin != BUILTIN for each in plugins.implementations(hook))


def objective_of(problem: Problem) -> Callable[[Design], Any]:
    """The objective as a run would call it: a `Command` then knows the space and the goals."""
    objective = problem.objective
    if isinstance(objective, Command):
        return objective._for(as_space(problem.space), goals_from(problem.goals), (), problem.robustness)
    return objective


def in_one_scenario(problem: Problem) -> Callable[[Design], Any]:
    """The objective of a bare design, which gets the inputs of the first scenario if there are any."""
    objective, robustness = objective_of(problem), problem.robustness
    if not (robustness and robustness.scenarios):
        return objective

    def call(x: Design) -> Any:
        with evaluating(trial := Trials("", 0, robustness).trial(0, x, 0, Case(robustness._names[0]))):
            return objective(trial.x)

    return call


def new_run(
    space: Space,
    plugins: list[object],
    *,
    neighbors: Neighbors = None,
    trigger: Trigger = None,
    feasible: Feasible = None,
    seed: int = 0,
    goals: GoalsLike = None,
    limits: LimitsLike = None,
) -> Run:
    unused: dict[str, Any] = dict.fromkeys(["x0", "max_evals", "max_time", "target", "batch_size"])
    settings = settings_from(space, seed=seed, feasible=feasible, method="mvmads", goals=goals, limits=limits, **unused)
    return Run(settings, plugins_from(plugins, neighbors, trigger))


def run_of(problem: Problem, seed: int = 0) -> Run:
    study = {name: getattr(problem, name) for name in ("neighbors", "feasible", "goals", "limits")}
    return new_run(as_space(problem.space), listed(problem.plugins), seed=seed, **study)


def evaluated(run: Run, point: Point, objective: Callable[[Design], Any]) -> Evaluation:
    """A new evaluation, which the run does not keep."""
    settings, id = run.settings, len(run.cache.history)
    try:
        trial = Trials("", settings.seed).trial(id, point.design(), slot=0)
        with evaluating(trial):
            answer = objective(trial.x)
    except EvaluationFailed as failure:
        answer = failure
    return record(id, point, answer, goals=settings.goals, limits=settings.limits, iteration=run.iteration)


def center_on(run: Run, point: Point, objective: Callable[[Design], Any], refinements: int = 0) -> bool:
    """Make `point` the frame center, unless its evaluation fails: a run never polls around such a design."""
    evaluation = run.cache.get(point)
    if evaluation is None:
        evaluation = evaluated(run, point, objective)
        run.cache.add(evaluation)
        run.plugins.notify("mvmads_evaluated", evaluation=evaluation, state=run.state)
    if evaluation.error:
        return False
    run.iteration += 1
    run.active = Descent(run, evaluation)
    run.active.mesh = run.active.mesh.refined(refinements)
    return True
