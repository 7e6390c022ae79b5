"""Noticing moves that never apply and variables that never change, and saying why."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from enum import Enum
from functools import lru_cache

from mvmads.engine.hidden import DECLARE
from mvmads.errors import MvmadsWarning, show
from mvmads.hooks.discovery import BUILTIN
from mvmads.space import Path, Point, Repeat, Shape
from mvmads.space.paths import family


class Fate(Enum):
    """What became of a neighbor. The value ends a sentence about those that were of no use."""

    USABLE = ""
    REJECTED = "`feasible` rejected them"
    BREAKS = "they broke the declared structure"
    OUT_OF_BOUNDS = "they were out of bounds"
    OUT_OF_SUBSPACE = "no values kept both the declared structure and the bounds from mvmads_subspace"
    SAME = "they were the same design as x"


class Coverage:
    """What the neighborhoods of a run have done.

    Attributes
    ----------
    skipped
        The number of each plugin's neighbors that could not be evaluated.
    fates
        For each plugin and name of a move, what became of its neighbors.
    """

    def __init__(self) -> None:
        self.skipped: Counter[str] = Counter()
        self.fates: dict[tuple[str, str | None], set[Fate]] = defaultdict(set)
        self._unchanged: dict[Path, set[Fate]] = {}  # with the fates of the neighbors that would have changed each
        self._changed: set[Path] = set()
        self._has_builtin = False

    @property
    def is_complete(self) -> bool:
        """Whether every categorical variable so far has been changed."""
        return not self._unchanged

    def visit(self, center: Point, has_builtin: bool) -> None:
        self._has_builtin |= has_builtin
        for kind in _places(center.shape):
            if kind not in self._changed:
                self._unchanged.setdefault(kind, set())

    def note(self, plugin: str, move: str | None, fate: Fate, center: Point, neighbor: Point | None) -> None:
        self.fates[plugin, move].add(fate)
        if fate not in (Fate.USABLE, Fate.SAME):
            self.skipped[plugin] += 1
        for kind, fates in list(self._unchanged.items()) if neighbor else ():
            if neighbor and fate not in fates and _changes(kind, center, neighbor):
                fates.add(fate)
                if fate is Fate.USABLE:
                    self._changed.add(kind)
                    del self._unchanged[kind]

    def warn(self) -> None:
        for message in self._messages():
            warnings.warn(message, MvmadsWarning, stacklevel=3)

    def _messages(self) -> Iterator[str]:
        for plugin in sorted(self.skipped.keys() - {BUILTIN}):
            fates = {fate for (owner, _), each in self.fates.items() if owner == plugin for fate in each}
            if Fate.USABLE not in fates:
                reason = reasons(fates - {Fate.SAME})
                yield f"all {self.skipped[plugin]} neighbors from the plugin {plugin!r} were skipped: {reason}"
        names = {".".join(map(str, kind)): fates for kind, fates in self._unchanged.items()}
        for name, fates in names.items():
            if fates:
                cause = f"some were meant to, but {reasons(fates)}"
            elif self._has_builtin:
                cause = "no built-in move can change it and keep the declared structure"
            else:
                cause = 'add a move for it, or list "builtin" in neighbors= or plugins='
            if Fate.REJECTED not in fates:
                yield f"no neighbor ever changed the categorical variable {name!r}: {cause}"
        if refused := [name for name, fates in names.items() if Fate.REJECTED in fates]:
            yield f"no neighbor ever changed {show(refused)}, since `feasible` rejected each that did. {DECLARE}"


def reasons(fates: set[Fate]) -> str:
    return ", or ".join(fate.value for fate in Fate if fate in fates)


def _changes(kind: Path, center: Point, neighbor: Point) -> bool:
    """Whether it has a label that `center` lacks, or has them in another order. To drop a member changes a subset."""
    here, there = ([each.labels[place] for place in _places(each.shape).get(kind, ())] for each in (center, neighbor))
    if len(here) == len(there):
        return here != there
    holders = (each for path, each in center.shape.variables.items() if family(path) in (kind, kind[:-1]))
    return not {*there} <= {*here} or any(isinstance(each, Repeat) and each._keyed_by for each in holders)


def _places(shape: Shape) -> dict[Path, list[int]]:
    """Where the labels of each categorical variable are, if it has a choice."""
    return _places_in(shape, id(shape))


@lru_cache(maxsize=16)
def _places_in(shape: Shape, identity: int) -> dict[Path, list[int]]:
    """Shapes of two spaces may be equal, so the identity is part of the cache's key."""
    places: dict[Path, list[int]] = {}
    for place, (path, variable) in enumerate(zip(shape.label_paths, shape.categoricals, strict=True)):
        holder = shape.variables.get(path[:-1] if isinstance(path[-1], int) else path[:-2])
        is_key = isinstance(holder, Repeat) and holder._keyed_by == (isinstance(path[-1], int) or path[-1])
        if len(variable.choices) > (holder.min_count if isinstance(holder, Repeat) and is_key else 1):
            places.setdefault(family(path), []).append(place)
    return places
