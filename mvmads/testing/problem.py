"""The check of a whole problem."""

import warnings
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from mvmads.arguments import listed, plugins_from
from mvmads.checks import expect, whole_number
from mvmads.errors import MvmadsWarning, show
from mvmads.problem import Problem
from mvmads.results.goal import each_value
from mvmads.results.result import Result
from mvmads.space import Design
from mvmads.space.space import as_space
from mvmads.testing.bench import implements, objective_of
from mvmads.testing.directions import check_directions, offered
from mvmads.testing.faults import REPEATABLE, Context, require
from mvmads.testing.neighbors import checked_moves
from mvmads.testing.trigger import HOOK, check_trigger
from mvmads.testing.watching import Seen


def check_problem(
    problem: Problem,
    *,
    in_bounds: bool = True,
    exempt: str | Collection[str] = (),
    samples: int = 30,
    max_evals: int = 100,
    seed: int = 0,
) -> None:
    """Check a problem's neighbors, canonical form, trigger and directions, and that a short run of its method repeats.

    This calls the objective some hundreds of times. For an expensive one, use the other checks or a cheap stand-in.
    It prints which moves it checked, and warns if they are only the built-in ones.

    Parameters
    ----------
    problem
        The problem, with its plugins.
    in_bounds, exempt, samples, seed
        As for `check_neighbors`.
    max_evals
        The budget of each of the two runs.

    Raises
    ------
    AssertionError
        With the fault.
    """
    __tracebackhide__ = True
    expect("problem", problem, Problem, "a Problem; call a factory first")
    max_evals = whole_number("max_evals", max_evals, minimum=1)
    problem = _steady(problem) if problem.noisy else problem
    own = listed(problem.plugins)
    plugins = plugins_from(own, problem.neighbors, problem.trigger)
    seen: Seen = {}
    has_canonical, method = implements(plugins, "mvmads_canonical"), problem.method or "mvmads"
    if has_canonical or implements(plugins, "mvmads_neighbors"):
        seen = checked_moves(problem, in_bounds=in_bounds, exempt=exempt, samples=samples, seed=seed)
    for generator in offered(plugins).values():
        check_directions(generator)
    with Context("In a run with", method=method, seed=seed, max_evals=max_evals), warnings.catch_warnings():
        warnings.simplefilter("ignore", MvmadsWarning)  # a short run says less about reach than the walk did
        first, second = (
            problem.minimize(method=method, seed=seed, max_evals=max_evals, progress=False) for _ in range(2)
        )
        _check_agreement(first, second)
    values = sorted(each_value(evaluation.fun)[0] for evaluation in first.history if not evaluation.error)
    require(values, f"no design has a value: {first.message}")
    if implements(plugins, HOOK):
        trigger = own if problem.trigger is None else problem.trigger
        check_trigger(trigger, problem.space, values=[values[0], values[-1]])
    if first.x is not None:
        _check_description(first)
    if has_canonical:
        print("check_problem checked mvmads_canonical")
    if seen or not (has_canonical or problem.method):
        _say_which_moves(seen)


def _steady(problem: Problem) -> Problem:
    """A noisy problem in which each design keeps its first value, so that two runs can agree."""
    objective, space = objective_of(problem), as_space(problem.space)
    values: dict[object, Any] = {}

    def steady(x: Design) -> Any:
        if (key := repr(x) if problem.robustness else space._point(x)) not in values:
            values[key] = objective(x)
        return values[key]

    return replace(problem, objective=steady, noisy=False)


def _say_which_moves(seen: Seen) -> None:
    for plugin, names in seen.items():
        print(f"check_problem checked these moves of {plugin!r}: {', '.join(name or '(no name)' for name in names)}")
    if not seen:
        print("check_problem checked the built-in moves")
        advice = "If the problem has moves of its own, give them to it in plugins= or neighbors="
        warnings.warn(f"check_problem saw only the built-in moves. {advice}", MvmadsWarning, stacklevel=3)


def _check_agreement(first: Result, second: Result) -> None:
    for one, other in zip(first.history, second.history, strict=False):
        require(one._point == other._point, f"two runs with the same seed part at evaluation {one.id}. {REPEATABLE}")
        outcomes = [(each.fun, each.feasible) for each in (one, other)]
        require(outcomes[0] == outcomes[1], f"the objective gave {one.fun} and then {other.fun} for {one.x}")
    require(first.nfev == second.nfev, f"two runs with the same seed took {first.nfev} and {second.nfev} evaluations")


def _check_description(result: Result) -> None:
    assert result.best is not None
    best = result.best
    with Context("In mvmads_describe, at", x=best.x):
        for plugin, text in plugins_from(result._plugins).answers("mvmads_describe", lambda: {"x": best.x}):
            require(isinstance(text, str), f"the plugin {plugin!r} must give a string, not {show(text)}")
