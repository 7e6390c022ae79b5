"""Piecewise polynomials, built with SciPy and evaluated in plain Python, which is much faster for one number."""

from bisect import bisect_right
from collections.abc import Sequence
from math import factorial
from typing import Any

import numpy as np


class Curve:
    """A function of temperature. The end polynomials extend past the first and last knots."""

    def __init__(self, pieces: Any) -> None:
        self._pieces = pieces
        self.knots: list[float] = pieces.x.tolist()
        self._coefficients: list[list[float]] = pieces.c.T.tolist()

    @classmethod
    def through(cls, temperatures: Sequence[float], values: Sequence[float]) -> "Curve":
        """The natural cubic spline through the points."""
        from scipy.interpolate import CubicSpline

        return cls(CubicSpline(temperatures, values, bc_type="natural"))

    def __call__(self, temperature: float) -> float:
        piece = bisect_right(self.knots, temperature, 1, len(self.knots) - 1) - 1
        offset = temperature - self.knots[piece]
        value = 0.0
        for coefficient in self._coefficients[piece]:
            value = value * offset + coefficient
        return value

    def antiderivative(self) -> "Curve":
        return Curve(self._pieces.antiderivative())

    def times(self, other: "Curve") -> "Curve":
        """The exact product, on the knots of both."""
        from scipy.interpolate import PPoly

        knots = np.union1d(self.knots, other.knots)
        pairs = zip(self._expanded(knots[:-1]), other._expanded(knots[:-1]), strict=True)
        return Curve(PPoly(np.transpose([np.convolve(first, second) for first, second in pairs]), knots))

    def lowest(self, low: float, high: float) -> float:
        """The temperature in ``[low, high]`` at which the curve is lowest."""
        turns = self._pieces.derivative().roots().tolist()
        return min([low, high, *(turn for turn in turns if low < turn < high)], key=self)

    def _expanded(self, starts: Any) -> Any:
        """The Taylor coefficients at each of `starts`, highest power first."""
        powers = reversed(range(len(self._coefficients[0])))
        return np.transpose([self._pieces(starts, power) / factorial(power) for power in powers])
