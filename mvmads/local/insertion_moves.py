"""Neighbors beyond the built-in ones: a new item anywhere in its range, and the least useful item moved elsewhere."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from mvmads.engine.candidate import Candidate
from mvmads.engine.run import Run
from mvmads.errors import SpaceError
from mvmads.hooks.move import Move
from mvmads.neighborhoods import split_item
from mvmads.neighborhoods.keeping import kept
from mvmads.space import Categorical, Graph, Numeric, Path, Point, Repeat
from mvmads.space.paths import value_at

_TRIES = 60  # draws of one new item, where `feasible` rejects them
_SPREAD = 4  # draws of which the one farthest from the other items is taken
_SLIGHT = 0.15  # the most of its range that an item's small amount has


def growing(point: Point) -> list[Path]:
    """The lists that have room for another item with numbers of its own."""
    found = []
    for path, length in point.shape.lengths.items():
        variable = point.shape.variables[path]
        assert isinstance(variable, Repeat)
        has_room = length + 1 in variable._lengths and not isinstance(variable, Graph)  # a graph has its own moves
        if has_room and any(isinstance(part, Numeric) for part in _parts(variable).values()):
            found.append(path)
    return found


def insertion(run: Run, base: Point, name: str) -> Candidate | None:
    """`base` with one more item, drawn at random away from the others."""
    if not (lists := growing(base)):
        return None
    for _ in range(_TRIES if run.settings.feasible else 3):
        with suppress(SpaceError):
            for move in _inserted(run, base, lists[run.rng.integers(len(lists))], name):
                if (candidate := run.neighborhood.candidate(move, base)) and run.is_new(candidate.point):
                    return candidate
    return None


def splits(run: Run, base: Point, name: str) -> Iterator[Candidate]:
    """`base` with each of its items split."""
    for move in split_item(base.design(), run.space):
        if (candidate := run.neighborhood.candidate(move, base)) and run.allows(candidate.point):
            yield Candidate(candidate.point, "neighbor", move=name)


def _inserted(run: Run, base: Point, path: Path, name: str) -> Iterator[Move]:
    design, variable, rng = base.design(), base.shape.variables[path], run.rng
    assert isinstance(variable, Repeat)
    items, parts = value_at(design, path), _parts(variable)
    others: list[dict[Any, Any]] = [item if isinstance(item, dict) else {True: item} for item in items]
    item = max((_drawn(parts, rng) for _ in range(_SPREAD)), key=lambda each: _clearance(each, others, parts))
    numbers = [field for field, part in parts.items() if isinstance(part, Numeric)]
    amounts = list(variable._totals) or [field for field in numbers if field != variable.sorted_by]
    if amounts and len(numbers) > 1 and (variable._totals or rng.random() < 0.5):  # a slight item disturbs least
        field = amounts[rng.integers(len(amounts))]
        item[field] = parts[field]._quantile(_SLIGHT * rng.random())
    place = int(rng.integers(len(items) + 1))
    if variable.sorted_by in numbers:
        place = sum(other.get(variable.sorted_by, 0) <= item[variable.sorted_by] for other in others)
    elif others and rng.random() < 0.5:  # labels that suit the items beside it are likely to suit it too
        beside = others[min(place, len(others) - 1)]
        item |= {field: value for field, value in beside.items() if field in item and field not in numbers}
    items.insert(place, item.get(True, item))
    origin: dict[Path, Path] = {(*path, old + (old >= place)): (*path, old) for old in range(len(others))}
    return kept(Move(design, origin=origin, name=name), run.space)


def _parts(variable: Repeat) -> dict[Any, Any]:
    """The plain variables of an item, where a lone one has the name True."""
    parts: dict[Any, Any] = variable.item if isinstance(variable.item, dict) else {True: variable.item}
    return {name: part for name, part in parts.items() if not isinstance(part, Repeat)}


def _drawn(parts: dict[Any, Any], rng: np.random.Generator) -> dict[Any, Any]:
    return {
        name: part.choices[rng.integers(len(part.choices))]
        if isinstance(part, Categorical)
        else part._quantile(rng.random())
        for name, part in parts.items()
    }


def _clearance(item: dict[Any, Any], others: list[dict[Any, Any]], parts: dict[Any, Any]) -> float:
    def distance(other: dict[Any, Any]) -> float:
        shared = (name for name, part in parts.items() if isinstance(part, Numeric) and name in other)
        return sum(((item[name] - other[name]) / (parts[name]._span(other[name]) or 1)) ** 2 for name in shared)

    return min(map(distance, others), default=0.0)
