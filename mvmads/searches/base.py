"""What the built-in searches have in common."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable
from typing import TypeAlias

import numpy as np

from mvmads.engine.candidate import Candidate
from mvmads.engine.descent import Descent
from mvmads.engine.view import View
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point

Batches: TypeAlias = Generator[list[Point] | list[Candidate], list[Evaluation | None], None]

quietly = np.errstate(all="ignore")  # extreme values may overflow in a model, which is then skipped


class BuiltinSearch(ABC):
    """A search that sees the whole descent, not only the public `State`."""

    def __call__(self, state: View) -> Batches:
        assert state._run.active is not None
        return self.propose(state._run.active)

    @abstractmethod
    def propose(self, descent: Descent) -> Batches:
        """Yield batches of designs for one iteration."""


def settled(descent: Descent, points: Iterable[Point]) -> list[Point]:
    """`points`, which were made from the center by changing values, each in its true shape."""
    center, neighborhood = descent.mesh.center, descent.run.neighborhood
    return [result for point in points if (result := neighborhood.settled(center, point)) is not None]
