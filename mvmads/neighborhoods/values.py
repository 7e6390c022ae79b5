"""Moves that change one discrete value."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from mvmads.errors import SpaceError, show
from mvmads.hooks.lazy import Deferred, builtin
from mvmads.hooks.move import Move
from mvmads.neighborhoods.editing import Only, replaced, select
from mvmads.neighborhoods.keeping import kept
from mvmads.neighborhoods.thinning import room, thinned
from mvmads.space import Categorical, Design, Integer, Path, Repeat, Space, SpaceLike, Subset
from mvmads.space.paths import spell, value_at
from mvmads.space.space import as_space
from mvmads.space.tree import enclosing

_WORK, _MOST = 1_000_000, 20_000
_WORK_IF_UNIQUE = 50_000
_NEAREST = 64  # rows of a catalog


def change_label(x: Design, space: SpaceLike, *, only: Only = None) -> Iterator[Move]:
    """Give one unordered categorical variable any other of its labels. The rows of a `Catalog` come nearest first.

    In a unique list, two items may exchange.
    """
    return label_changes(x, as_space(space), only, thins=False)


@builtin
def label_changes(x: Design, space: Space, only: Only = None, *, thins: bool = True) -> Iterator[Deferred]:
    found = [each for each in select(x, space, Categorical, only) if not each[1].ordered]
    counts = [len(_ranks(each) if thins and each._coordinates is not None else each.choices) for _, each, _ in found]
    work = _WORK_IF_UNIQUE if any(_unique_list(space, path) for path, _, _ in found) else _WORK
    chosen = thinned(counts, room(space, work, _MOST) + len(found) if thins else math.inf, x, space)
    design = _Values(x, space)
    for (path, variable, value), positions in zip(found, chosen, strict=True):
        is_all = len(positions) == len(variable.choices)
        if variable._coordinates is not None:
            rows = variable._nearest(variable._read(value), len(variable.choices))
            rows = rows[_ranks(variable)[: len(positions)]] if thins else rows
            positions, is_all = rows.tolist(), len(rows) + 1 == len(variable.choices)
        yield from design.relabeled(path, variable, value, positions, "change_label", once=is_all)


def _ranks(catalog: Categorical) -> list[int]:
    """Of the other rows in order of distance, the nearest, and one at each scale, so that no cluster traps a run."""
    others = len(catalog.choices) - 1
    scales = (max(others - 1, 0) // _NEAREST).bit_length()
    return [*range(min(others, _NEAREST)), *(_NEAREST << scale for scale in range(scales))]


@builtin
def step_ordered(x: Design, space: SpaceLike, *, only: Only = None) -> Iterator[Deferred]:
    """Move one ordered categorical variable, or one integer, a step down or up."""
    design = _Values(x, space := as_space(space))
    for path, variable, value in select(x, space, Categorical, only):
        if variable.ordered:
            current = variable._read(value)
            positions = [each for each in (current - 1, current + 1) if 0 <= each < len(variable.choices)]
            yield from design.relabeled(path, variable, value, positions, "step_ordered")
    for path, integer, value in select(x, space, Integer, only):
        holders = design.holders(path, integer)
        for stepped in (value - integer.step, value + integer.step):
            if integer.low <= stepped <= integer.high:
                yield _changed(x, space, path, stepped, holders.get(stepped), "step_ordered")


@builtin
def follow_graph(x: Design, space: SpaceLike, *, only: Only, graph: Mapping[Any, Iterable[Any]]) -> Iterator[Deferred]:
    """Give one categorical variable a label that `graph`, ``{label: adjacent labels}``, lists for its own."""
    design = _Values(x, space := as_space(space))
    for path, variable, value in select(x, space, Categorical, only):
        for start, ends in graph.items():
            positions = []
            for label in (start, *ends):
                try:
                    positions.append(variable._read(label))
                except SpaceError as error:
                    raise SpaceError(f"the graph for {spell(path)} has {show(label)}, which is {error}") from None
            if positions[0] == variable._read(value):
                yield from design.relabeled(path, variable, value, positions[1:], "follow_graph")


class _Values:
    """The discrete values of one design."""

    def __init__(self, x: Design, space: Space) -> None:
        self._x, self._space = x, space
        self._holders: dict[Path, dict[Any, Path]] = {}

    def relabeled(
        self, path: Path, variable: Categorical, value: Any, positions: Iterable[int], name: str, *, once: bool = False
    ) -> Iterator[Deferred]:
        """The moves to the labels at `positions`. With `once`, an exchange is left to the earlier of its two items."""
        current, holders = variable._read(value), self.holders(path, variable)
        is_subset = bool(holders) and isinstance(_unique_list(self._space, path), Subset)
        for position in positions:
            other = holders.get(position)
            if position == current or (once and other is not None and other < path):
                continue
            if not is_subset:
                yield _changed(self._x, self._space, path, variable.choices[position], other, name)
            elif other is None:
                yield self._exchanged_member(path, variable, current, position)

    def holders(self, path: Path, variable: Categorical | Integer) -> dict[Any, Path]:
        """Where each value is in use, among the variables that must differ from the one at `path`."""
        if _unique_list(self._space, path) is None:
            return {}
        holder, field = (path[:-1], ()) if isinstance(path[-1], int) else (path[:-2], path[-1:])
        if (key := holder + field) not in self._holders:
            items = (each for each in enumerate(value_at(self._x, holder)) if not field or field[0] in each[1])
            self._holders[key] = {variable._read(value_at(item, field)): (*holder, at, *field) for at, item in items}
        return self._holders[key]

    def _exchanged_member(self, path: Path, variable: Categorical, old: int, new: int) -> Iterator[Move]:
        members = [variable.choices[each] for each in sorted({*self.holders(path, variable), new} - {old})]
        yield from kept(Move(replaced(self._x, self._space, path[:-1], members), name="exchange_member"), self._space)


def _changed(x: Design, space: Space, path: Path, value: Any, other: Path | None, name: str) -> Iterator[Move]:
    """The move to `value`. If the variable at `other` has that and must differ, it gets the old value in return."""
    design = replaced(x, space, path, value)
    if other is None:
        yield from kept(Move(design, name=name), space, [path], insists=True)
        return
    holder, is_lone = _unique_list(space, path), isinstance(path[-1], int)
    assert holder is not None
    if holder.sorted_by == holder.unique or (holder.unordered and is_lone):
        return
    value_at(design, other[:-1])[other[-1]] = value_at(x, path)
    move = Move(design, name="exchange_values")
    is_safe = is_lone and len(path) == 2 and not space._rules
    yield from [move] if is_safe else kept(move, space, [path, other], insists=True)


def _unique_list(space: Space, path: Path) -> Repeat | None:
    """The list in which no other item may have the value at `path`."""
    holder = enclosing(space._root, path) if space._has_rules else None
    return holder if holder and holder.unique == (isinstance(path[-1], int) or path[-1]) else None
