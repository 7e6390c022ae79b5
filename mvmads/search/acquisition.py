"""What evaluating a design is worth to a run with one goal, by the predictions of a model."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.surrogate.model import Prediction


class Acquisition(Protocol):
    """The worth of some designs."""

    def scores(self) -> Floats:
        """One for each design. More is better."""

    def condition(self, row: int) -> None:
        """Count one of the designs as evaluated, with the outcome that is expected."""


Criterion: TypeAlias = Callable[[Prediction], Acquisition]
"""The seam at which one goal, several goals and a noisy goal differ in the model search."""


def leaders(acquisition: Acquisition, count: int) -> Ints:
    """The best design, then the best once that is evaluated, and so on."""
    rows: list[int] = []
    while len(rows) < min(count, len(scores := acquisition.scores())):
        scores[rows] = -np.inf
        rows.append(int(scores.argmax()))
        acquisition.condition(rows[-1])
    return np.array(rows, dtype=int)
