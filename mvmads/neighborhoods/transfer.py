"""Values for the variables that a move activates."""

import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

from mvmads.space import Categorical, Design, Graph, Numeric, Path, Repeat, Space, Variable
from mvmads.space.graph import EDGE
from mvmads.space.paths import value_at
from mvmads.space.reading import Fill, default
from mvmads.space.tree import enclosing


def transfer(target: Design, space: Space, remembered: Mapping[Path, Any]) -> Design:
    """Complete `target` from the list items beside each gap, else from `remembered` values, else with defaults."""
    return space._point(target, fill=interpolation(target, space, remembered)).design()


def interpolation(target: Design, space: Space, remembered: Mapping[Path, Any]) -> Fill:
    def fill(path: Path, variable: Variable) -> Any:
        items = _items(target, path)
        place = path[-2] if items else 0
        assert isinstance(place, int)
        holder = enclosing(space._root, path) if space._has_rules else None
        near = _adjacent(holder, items, place) if isinstance(holder, Graph) else items[max(place - 1, 0) : place + 2]
        beside = [item[path[-1]] for item in near if path[-1] in item]
        if isinstance(variable, Repeat) or not beside:
            in_list = any(isinstance(part, int) for part in path)
            return remembered[path] if path in remembered and not in_list else default(path, variable)
        codes = [variable._read(value) for value in beside]
        if isinstance(holder, Graph):
            is_plain = isinstance(variable, Categorical) and not variable.ordered
            return statistics.mode(codes) if is_plain else statistics.median_low(codes)
        if isinstance(variable, Categorical):
            return codes[0]
        if holder and path[-1] in holder._totals and holder.sorted_by != path[-1]:
            return variable._nearest(sum(item.get(path[-1], 0) for item in items) / len(items))
        if len(codes) == 1:  # at the end of a list; an exact copy would be `duplicate_item` again
            is_sorted = holder is not None and holder.sorted_by == path[-1]
            codes.append(past(variable, codes[0], rising=place > 0) if is_sorted else variable._default())
        return between(variable, codes)

    return fill


def between(variable: Numeric, values: Sequence[float], share: float = 0.5) -> float:
    """The allowed value at `share` of the way from the first of `values` to the second."""
    first, second = values
    if variable.log:
        return variable._nearest((first * second) ** 0.5 if share == 0.5 else first * (second / first) ** share)
    return variable._nearest(first * (1 - share) + second * share)


def past(variable: Numeric, value: float, *, rising: bool) -> float:
    """What stands in for an item past the end of a sorted list: the bound, if there is one."""
    bound = variable._last() if rising else variable.low
    return bound if math.isfinite(bound) else value + math.copysign(max(abs(value), variable._span(value)), bound)


def _adjacent(graph: Graph, items: Sequence[Any], place: int) -> Sequence[Any]:
    """The items whose edges share a node with the one at `place`, or else all."""
    if not items or not all(EDGE in item for item in items):
        return items
    assert graph._joint is not None
    ends = [graph._topology.ends[graph._joint._read(item[EDGE])] for item in items]
    near = [item for item, pair in zip(items, ends, strict=True) if len({*pair, *ends[place]}) == 3]
    return near or items


def _items(design: Design, path: Path) -> Sequence[Any]:
    """The list whose item has the variable at `path`, if the design has it."""
    if len(path) < 2 or not isinstance(path[-2], int) or isinstance(path[-1], int):
        return []
    try:
        items: Sequence[Any] = value_at(design, path[:-2])
    except (KeyError, IndexError):
        return []
    return items
