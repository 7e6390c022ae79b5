"""Ordered labels that are numbers, as a variable on an uneven grid."""

from bisect import bisect_left, bisect_right

import numpy as np

from mvmads.arrays import Floats
from mvmads.space.features import suggests_log
from mvmads.space.numeric import Integer, _Number


class Uneven(_Number):
    """The numbers of a `Categorical`. Its `step` is the least distance between two of them.

    Attributes
    ----------
    numbers, rising
        In the order of the labels, and sorted.
    """

    _grid = None
    step: float

    def __init__(self, numbers: Floats) -> None:
        self.numbers: list[float] = numbers.tolist()
        self.rising = sorted(self.numbers)
        self.low, self.high = self.rising[0], self.rising[-1]
        self.falls = self.numbers[0] > self.numbers[-1]
        self.log = suggests_log(np.array(self.rising))
        self.step = float(np.diff(self.rising).min()) if len(numbers) > 1 else 1.0

    def __repr__(self) -> str:
        return f"Uneven({self.low}, ..., {self.high})"

    def position(self, value: float) -> int:
        """That of the label that is nearest to `value`."""
        place = bisect_left(self.rising, value, hi=len(self.rising) - 1)
        place -= place > 0 and value - self.rising[place - 1] < self.rising[place] - value
        return len(self.rising) - 1 - place if self.falls else place

    def between(self, low: float, high: float) -> range:
        """The positions of the labels from `low` to `high`, give or take rounding."""
        slack = 1e-6 * self.step
        start, stop = bisect_left(self.rising, low - slack), bisect_right(self.rising, high + slack)
        return range(len(self.rising) - stop, len(self.rising) - start) if self.falls else range(start, stop)

    def _nearest(self, value: float) -> float:
        return self.numbers[self.position(value)]

    def _beside(self, value: float, sign: int) -> float:
        """The next number above or below `value`. Past an end, it is one step out of bounds."""
        place = bisect_right(self.rising, value) if sign > 0 else bisect_left(self.rising, value) - 1
        return self.rising[place] if 0 <= place < len(self.rising) else value + sign * self.step


class Positions(Integer):
    """The positions of the labels of a `Categorical`, and their `numbers` if a rule can add them up."""

    numbers: Uneven | None

    @classmethod
    def of(cls, count: int, numbers: Floats | None) -> "Positions":
        positions = cls(0, count - 1)
        positions._set(numbers=None if numbers is None else Uneven(numbers))
        return positions
