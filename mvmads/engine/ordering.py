"""The order in which an opportunistic poll tries its points."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from mvmads.arrays import Floats
from mvmads.checks import is_number
from mvmads.engine.candidate import Candidate
from mvmads.engine.descent import Descent
from mvmads.errors import PluginError, show
from mvmads.space import Design, Point


def by_last_success(descent: Descent, offsets: Floats) -> Floats:
    """The steps in order of their angle to the last successful one (dynamic scaling, §4)."""
    if descent.trail.last_success is None or not len(offsets):
        return offsets
    mesh = descent.mesh
    steps = offsets * (mesh.unit / mesh.frame_size)
    cosines = steps @ (descent.trail.last_success / mesh.frame_size) / np.maximum(np.linalg.norm(steps, axis=1), 1e-300)
    return offsets[np.argsort(-cosines, kind="stable")]


def by_searches(descent: Descent, candidates: Sequence[Candidate]) -> list[Candidate]:
    """The candidates in the order of the first search that ranks them, or else as they are."""
    designs = Designs([candidate.point for candidate in candidates])
    for name, search in descent.searches.items() if len(candidates) > 1 else ():
        if (scores := search.rank(descent.state, designs)) is not None:
            return [candidates[place] for place in np.argsort(_checked(name, scores, len(designs)), kind="stable")]
    return list(candidates)


class Designs(Sequence[Design]):
    """`points` as designs, each made only when it is read."""

    def __init__(self, points: list[Point]) -> None:
        self.points = points

    def __getitem__(self, place: Any) -> Any:
        return Designs(self.points[place]) if isinstance(place, slice) else self.points[place].design()

    def __len__(self) -> int:
        return len(self.points)


def _checked(name: str, scores: Iterable[float], count: int) -> Floats:
    with suppress(TypeError):
        listed = list(islice(scores, count + 1))
        if len(listed) == count and all(map(is_number, listed)):
            return np.array(listed, dtype=float)
    raise PluginError(f"the search {name!r} must rank {count} designs with as many numbers, not {show(scores)}")
