"""Which variables of one design survive in another."""

from collections.abc import Hashable, Mapping
from difflib import SequenceMatcher
from typing import Any

import numpy as np

from mvmads.arrays import Ints
from mvmads.space.graph import EDGE, Graph
from mvmads.space.paths import Path, value_at
from mvmads.space.point import Point


def survivors(source: Point, target: Point, origin: Mapping[Path, Path] | None = None) -> Ints:
    """For each number in `target`, its column in `source`, or -1 if it is new.

    List items are matched by equality, in order, and the changed items between two matches by position. `origin`
    overrides that for the variables, or the whole items, that it names. The items of a graph are matched by edge.
    """
    if source.structure != target.structure:
        origin = {**(origin or {}), **_same_edges(source, target)}
    if source.shape == target.shape and not origin:
        return np.arange(len(target.values))
    columns = np.full(len(target.values), -1)

    def match(new: Any, old: Any) -> None:
        if isinstance(new, dict) and isinstance(old, dict):
            for name in new.keys() & old.keys():
                match(new[name], old[name])
        elif isinstance(new, list) and isinstance(old, list):
            keys = [_key(item, target) for item in new], [_key(item, source) for item in old]
            for _, start, stop, old_start, old_stop in SequenceMatcher(None, *keys, autojunk=False).get_opcodes():
                for item, old_item in zip(new[start:stop], old[old_start:old_stop], strict=False):
                    match(item, old_item)
        elif isinstance(new, int) and isinstance(old, int) and min(new, old) >= 0:
            columns[new] = old

    if source.shape == target.shape:
        columns[:] = np.arange(len(columns))
    else:
        match(target.shape.template, source.shape.template)
    for column, path in enumerate(target.shape.numeric_paths if origin else ()):
        length = next((length for length in range(len(path), 0, -1) if origin and path[:length] in origin), 0)
        if origin and length:
            columns[column] = source.shape.columns.get(origin[path[:length]] + path[length:], -1)
    return columns


def _same_edges(source: Point, target: Point) -> dict[Path, Path]:
    def places(point: Point, path: Path) -> dict[int, Path]:
        items = value_at(point.shape.template, path)
        return {point.labels[~item[EDGE]]: (*path, place) for place, item in enumerate(items)}

    origin: dict[Path, Path] = {}
    for path in target.shape.lengths:
        variable = target.shape.variables[path]
        if isinstance(variable, Graph) and isinstance(variable.item, Mapping) and path in source.shape.lengths:
            old = places(source, path)
            origin |= {place: old[edge] for edge, place in places(target, path).items() if edge in old}
    return origin


def _key(template: Any, point: Point) -> Hashable:
    if isinstance(template, int):
        return point.values[template] if template >= 0 else point.labels[~template]
    if isinstance(template, dict):
        return tuple((name, _key(part, point)) for name, part in template.items())
    return tuple(_key(part, point) for part in template)
