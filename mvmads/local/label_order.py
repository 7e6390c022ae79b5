"""The order in which to try other labels, before anything is known about them."""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from mvmads.engine.candidate import Candidate
from mvmads.space import Point

_LISTED = ("change_label", "exchange_member", "insert_item")  # the built-in moves that go through all the labels


def undeclared(center: Point, moves: dict[Hashable, Candidate], rng: np.random.Generator) -> dict[Hashable, Candidate]:
    """`moves`, where variables take turns to change: to the nearest rows of a catalog, or else to random labels.

    Each kind of move keeps its places among the others.
    """
    keys = list(moves)
    for name in _LISTED:
        places = [place for place, key in enumerate(keys) if moves[key].move == name]
        groups: dict[Hashable, list[Hashable]] = defaultdict(list)
        for place in places:
            groups[_changed(center, moves[keys[place]].point)].append(keys[place])
        turns: dict[Hashable, float] = {}
        for changed, group in groups.items():
            is_by_distance = isinstance(changed, int) and center.shape.categoricals[changed]._coordinates is not None
            ranks = np.arange(len(group)) if is_by_distance else rng.permutation(len(group))
            turns.update(zip(group, (ranks + rng.random(len(group))).tolist(), strict=True))
        for place, key in zip(places, sorted(turns, key=turns.__getitem__), strict=True):
            keys[place] = key
    return {key: moves[key] for key in keys}


def _changed(center: Point, point: Point) -> int | None:
    """The place of the first label that differs, if the shape is the same."""
    if point.shape != center.shape:
        return None
    return next((place for place, label in enumerate(point.labels) if label != center.labels[place]), None)
