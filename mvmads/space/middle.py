"""A first design that does not depend on the order in which labels were listed."""

from typing import Any

import numpy as np

from mvmads.space.categorical import Categorical
from mvmads.space.paths import Path
from mvmads.space.point import Point
from mvmads.space.reading import default, staggered
from mvmads.space.repeat import Permutation, Repeat, Subset, Variable
from mvmads.space.space import Space


def first_labels(space: Space) -> Point:
    """The middle of each range, and the first label of each list of choices."""
    return space._point({}, fill=default)


def central(space: Space, seed: int) -> Point:
    """The middle of each range and of ordered labels, the most typical row of a catalog, and any plain label.

    The labels that make up an order or a graph are left as they were declared.
    """
    rng, usual, lists = np.random.default_rng([seed, 1]), staggered(), dict[Path, Repeat]()

    def fill(path: Path, variable: Variable) -> Any:
        if isinstance(variable, Repeat):
            lists[path] = variable
        holder, name = (lists.get(path[:-1]), True) if isinstance(path[-1], int) else (lists.get(path[:-2]), path[-1])
        is_key = holder and (isinstance(holder, Permutation) or (holder.unique == name and type(holder) is not Subset))
        if not isinstance(variable, Categorical) or is_key:
            return usual(path, variable)
        if variable.ordered:
            return usual(path, variable._positions)
        if (rows := variable._coordinates) is None or holder:
            return int(rng.integers(len(variable.choices)))
        return int((np.abs(rows - np.median(rows, axis=0)).sum(axis=1) + 1e-9 * rng.random(len(rows))).argmin())

    return space._point({}, fill=fill)
