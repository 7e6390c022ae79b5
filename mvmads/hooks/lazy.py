"""Neighbors that can be counted and sampled before any of them is built."""

import random
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, wraps
from itertools import chain, islice
from typing import ParamSpec, TypeAlias

from mvmads.hooks.move import Move
from mvmads.limits import MAX_NEIGHBORS

Deferred: TypeAlias = Iterable[Move]
"""A generator that has not started. It builds one neighbor or a few, or finds that there is none."""

Arguments = ParamSpec("Arguments")


class LazyMoves(Iterator[Move]):
    """The moves of several `kinds`, in order. It can be read once, either whole or as a `sample`."""

    def __init__(self, kinds: Iterable[Iterable[Deferred]]) -> None:
        self.kinds = kinds

    @cached_property
    def _listed(self) -> list[list[Deferred]]:
        listed = [list(islice(kind, MAX_NEIGHBORS + 1)) for kind in self.kinds]
        self.kinds = listed
        return listed

    @cached_property
    def _moves(self) -> Iterator[Move]:
        return chain.from_iterable(chain.from_iterable(self.kinds))

    def __next__(self) -> Move:
        return next(self._moves)

    def count(self) -> int:
        """How many are deferred. Past the limit of neighbors, the rest are dropped."""
        return sum(map(len, self._listed))

    def sample(self, most: int, turn: int) -> Iterator[Move]:
        """About `most` of them, shared evenly among the kinds. Successive turns go through all before any repeats."""
        kinds, shares = self._listed, {}
        for done, place in enumerate(sorted(range(len(kinds)), key=lambda place: len(kinds[place]))):
            shares[place] = min(len(kinds[place]), max(most // (len(kinds) - done), 1))
            most -= shares[place]
        for place, kind in enumerate(kinds):
            order = random.Random(place).sample(range(len(kind)), len(kind))
            for index in sorted(order[(turn * shares[place] + step) % len(kind)] for step in range(shares[place])):
                yield from kind[index]


def builtin(moves: Callable[Arguments, Iterable[Deferred]]) -> Callable[Arguments, LazyMoves]:
    """Make a built-in move of a function that gives deferred neighbors."""

    @wraps(moves)
    def lazy(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> LazyMoves:
        return LazyMoves([map(_marked, moves(*arguments, **keywords))])

    return lazy


def _marked(moves: Deferred) -> Iterator[Move]:
    for move in moves:
        object.__setattr__(move, "_is_builtin", True)
        yield move
