"""Keeping the number of neighbors moderate."""

import random
from collections.abc import Sequence

from mvmads.space import Design, Space
from mvmads.space.reading import default


def room(space: Space, work: int, most: int) -> int:
    """How many neighbors of one kind to give. Each takes time in proportion to the size of a design."""
    return max(min(work // max(space._size, 1), most), space._size)


def thinned(counts: Sequence[int], most: float, x: Design, space: Space) -> list[Sequence[int]]:
    """Which of each group's neighbors to give, if there is room for `most`. The largest groups give way.

    The choice follows from the labels and lengths of `x`. So it stays the same while the numbers are polled, and
    other neighbors get their turn after a move.
    """
    chosen: list[Sequence[int]] = [range(count) for count in counts]
    if sum(counts) <= most:
        return chosen
    point = space._read(x, fill=default)
    rng = random.Random(repr((point.shape.trace, point.labels)))
    for done, group in enumerate(sorted(range(len(counts)), key=counts.__getitem__)):
        if counts[group] > (share := max(int(most) // (len(counts) - done), 1)):
            chosen[group] = sorted(rng.sample(chosen[group], share))
        most -= len(chosen[group])
    return chosen
