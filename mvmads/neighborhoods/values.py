"""Moves that change one discrete value."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from mvmads.errors import SpaceError, show
from mvmads.hooks.move import Move
from mvmads.neighborhoods.editing import Only, replaced, select
from mvmads.space import Categorical, Design, Integer, SpaceLike
from mvmads.space.paths import spell
from mvmads.space.space import as_space


def change_label(x: Design, space: SpaceLike, *, only: Only = None) -> Iterator[Move]:
    """Give one unordered categorical variable any other of its labels."""
    space = as_space(space)
    for path, variable, value in select(x, space, Categorical, only):
        current = variable._read(value)
        for position, label in enumerate(() if variable.ordered else variable.choices):
            if position != current:
                yield Move(replaced(x, space, path, label), name="change_label")


def step_ordered(x: Design, space: SpaceLike, *, only: Only = None) -> Iterator[Move]:
    """Move one ordered categorical variable, or one integer, a step down or up."""
    space = as_space(space)
    for path, variable, value in select(x, space, Categorical, only):
        current = variable._read(value)
        for position in (current - 1, current + 1):
            if variable.ordered and 0 <= position < len(variable.choices):
                yield Move(replaced(x, space, path, variable.choices[position]), name="step_ordered")
    for path, integer, value in select(x, space, Integer, only):
        for stepped in (value - integer.step, value + integer.step):
            if integer.low <= stepped <= integer.high:
                yield Move(replaced(x, space, path, stepped), name="step_ordered")


def follow_graph(x: Design, space: SpaceLike, *, only: Only, graph: Mapping[Any, Iterable[Any]]) -> Iterator[Move]:
    """Give one categorical variable a label that `graph`, ``{label: adjacent labels}``, lists for its own."""
    space = as_space(space)
    for path, variable, value in select(x, space, Categorical, only):
        for start, ends in graph.items():
            positions = []
            for label in (start, *ends):
                try:
                    positions.append(variable._read(label))
                except SpaceError as error:
                    raise SpaceError(f"the graph for {spell(path)} has {show(label)}, which is {error}") from None
            for position in positions[1:] if positions[0] == variable._read(value) else ():
                yield Move(replaced(x, space, path, variable.choices[position]), name="follow_graph")
