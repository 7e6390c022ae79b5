"""The contract of a search, which the built-in searches and those of plugins share."""

from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

from mvmads.checks import flag, number
from mvmads.errors import PluginError
from mvmads.hooks.state import State
from mvmads.results.evaluation import Evaluation
from mvmads.space import Design


@dataclass(frozen=True, kw_only=True)
class Advice:
    """What a search has learned in its turn, for the rest of the iteration.

    Parameters
    ----------
    radius
        How far its model holds, in first poll sizes. A failed iteration then shrinks the poll size toward that, by up
        to three halvings, and a short successful step does not enlarge it.
    skip_poll
        That the poll of this iteration is not worth its evaluations. Outside extended polls it runs all the same in
        every fourth iteration, and on the finest mesh.
    unfinished
        That it has paused before it could pay, so the descent should not yet be left for a restart.
    """

    radius: float | None = None
    skip_poll: bool = False
    unfinished: bool = False

    def __post_init__(self) -> None:
        if self.radius is not None:
            object.__setattr__(self, "radius", min(max(number("Advice: radius", self.radius, minimum=0), 1e-300), 1e30))
        flag("Advice: skip_poll", self.skip_poll)
        flag("Advice: unfinished", self.unfinished)


Turn: TypeAlias = Generator[Sequence[Any], list[Evaluation | None], Advice | None]


class Search:
    """Proposes designs before each poll. Every method has a default, so override only those that you need.

    Attributes
    ----------
    local
        Whether it changes numbers only, near the center. It then runs in extended polls too.
    shares_batches
        Whether it lists its designs best first, so that it can split a batch with the searches beside it in
        `Method.searches`. `State.batch_size` is then its share. A design that finds no room is answered with None.
    """

    local = False
    shares_batches = False

    def propose(self, state: State) -> Turn:
        """Take one turn: yield lists of designs, and receive an evaluation for each, or None if it was skipped.

        It may return `Advice`.
        """
        yield from ()
        return None

    def rank(self, state: State, designs: Sequence[Design]) -> Iterable[float] | None:
        """Give each design a score, or None to abstain. Poll points and neighbors with low scores are tried first."""
        return None

    def opening(self, state: State, start: Design, count: int) -> Iterable[Any]:
        """Give up to `count` designs to evaluate beside `start` in the first batch, before any value is known."""
        return ()

    def spares(self, state: State) -> Iterable[Any]:
        """Give designs for a batch that is not full, best first."""
        return ()

    def fork(self) -> Self:
        """Give the search that a new descent will use. By default, all descents share this one.

        The first descent and each restart fork the search that the factory made. An extended poll forks that of its
        parent, and if it wins, the parent goes on with a fork of the winner's.
        """
        return self

    def moved(self, state: State, survivors: Sequence[int]) -> None:
        """Learn that the center now has other labels or variables.

        `survivors` has an entry for each number of the new center, in the order of the space: its place among the
        numbers of the old center, or -1 if it is new.
        """


SearchFunction: TypeAlias = Callable[[State], Generator[Sequence[Mapping[str, Any]], list[Evaluation | None], Any]]
"""The short form of a search: its `propose` alone."""


class _FunctionSearch(Search):
    def __init__(self, function: SearchFunction) -> None:
        self._function = function

    def propose(self, state: State) -> Turn:
        return self._function(state)


def as_search(name: str, made: object) -> Search:
    """What a factory has made, as a `Search`."""
    if isinstance(made, Search):
        return made
    if not callable(made):
        raise PluginError(f"the factory of the search {name!r} must give a Search or a generator function")
    return _FunctionSearch(made)
