"""Every hook that a plugin may implement. An implementation may leave out the arguments that it does not need."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pluggy

from mvmads.hooks.directions import DirectionGenerator
from mvmads.hooks.move import Move
from mvmads.hooks.search import Search, SearchFunction
from mvmads.hooks.state import State
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Result
from mvmads.space import Design, Numeric, Path, Space

PROJECT = "mvmads"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def mvmads_neighbors(x: Design, space: Space, state: State, evaluation: Evaluation) -> Iterable[Design | Move] | None:
    """Give the neighborhood N(x), best guess first, or None to abstain.

    The answers of all plugins are joined, in the order in which the plugins were listed. The built-in moves apply when
    all others abstain, or when "builtin" is listed. `evaluation` has what was measured at `x`. An implementation that
    takes it is only asked at designs that have been evaluated.
    """


@hookspec
def mvmads_canonical(x: Design, space: Space) -> Design | None:
    """Give the one design that stands for all that equal `x` by symmetry. Only one of them is evaluated.

    The answer must depend on `x` alone. Each plugin gets the answer of the one before it.
    """


@hookspec(firstresult=True)
def mvmads_extended_poll_trigger(best: float, state: State) -> float | None:
    """Give ξ_k: a neighbor whose value is within it of `best` starts an extended poll. 0 turns the step off."""


@hookspec(firstresult=True)
def mvmads_subspace(x: Design, declared: dict[Path, Numeric], state: State) -> Mapping[Path, Numeric] | None:
    """Give the variables to poll at the discrete values of `x`, with their bounds there.

    `declared` is what the space says. A variable that is left out is held fixed in the poll. Every design that mvmads
    makes keeps the bounds, but ``x0`` and the values that a plugin's own moves and searches give need not.
    """


@hookspec(firstresult=True)
def mvmads_transfer(source: Design, target: Design, space: Space, state: State) -> Design | None:
    """Complete `target`, when a move from `source` activates variables that have no value yet."""


@hookspec
def mvmads_searches() -> Mapping[str, Callable[[], Search | SearchFunction]] | None:
    """Offer searches for `Method.searches`. Each run calls the factory once, for a search of its own."""


@hookspec
def mvmads_directions() -> Mapping[str, DirectionGenerator] | None:
    """Offer direction generators for `Method.directions`."""


@hookspec
def mvmads_problems() -> Mapping[str, Callable[..., Any]] | None:
    """Offer factories of `Problem` for the command line, which passes its ``--set`` values as keyword arguments."""


@hookspec
def mvmads_evaluated(evaluation: Evaluation, state: State) -> None:
    """Observe each evaluation, in order of id."""


@hookspec
def mvmads_finished(result: Result) -> None:
    """Observe the end of the run."""


@hookspec(firstresult=True)
def mvmads_describe(x: Design) -> str | None:
    """Describe a design as plain text in the domain's terms, for the command line and the report."""


@hookspec(firstresult=True)
def mvmads_picture(x: Design, figure: Any) -> bool | None:
    """Draw a design on a matplotlib figure for the report, and return True."""
