"""Random designs to try hooks on."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mvmads.space import Categorical, Path, Point, Repeat, Space, Variable, sampling
from mvmads.space.reading import default
from mvmads.space.tree import options

_AT_EACH_END = 0.15  # moves go wrong at a bound more often than between the bounds


def drawn(space: Space, rng: np.random.Generator, structure: Mapping[Path, int] | None = None) -> Point:
    """A random design. With `structure`, it has those labels and lengths, and only its numbers are random."""

    def fill(path: Path, variable: Variable) -> Any:
        if isinstance(variable, Categorical | Repeat) and structure is not None:
            return structure.get(path, default(path, variable))
        if isinstance(variable, Categorical):
            return int(rng.integers(len(variable.choices)))
        if isinstance(variable, Repeat):
            ends: list[float] = [options(variable)[0], options(variable)[-1]]
            inside: float = int(rng.integers(int(ends[0]), int(ends[1]) + 1))
        else:
            ends = [variable._nearest(end) for end in (variable.low, variable.high) if np.isfinite(end)]
            inside = variable._quantile(rng.random())
        end = int(rng.random() / _AT_EACH_END)
        return ends[end] if end < len(ends) else inside

    if space._has_rules and rng.random() < 2 * _AT_EACH_END:
        return space._fitting({}, fill, rng=rng).search_or(space._witness)  # a repair ends on the rules' boundary
    return sampling.drawn(space, fill, rng)
