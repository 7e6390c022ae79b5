"""Piecewise polynomials, built with SciPy and evaluated in plain Python, which is much faster for one number."""

from bisect import bisect_right
from math import factorial
from typing import Any, TypeAlias

import numpy as np

Points: TypeAlias = tuple[tuple[float, float], ...]


class Curve:
    """A function of temperature. The end polynomials extend past the first and last knots.

    Attributes
    ----------
    points
        The temperatures and values that it was drawn through, if any.
    is_spline
        Whether it is the natural cubic spline through them.
    """

    def __init__(self, pieces: Any, points: Points = (), *, is_spline: bool = False) -> None:
        self._pieces, self.points, self.is_spline = pieces, points, is_spline
        self.knots: list[float] = pieces.x.tolist()
        self._coefficients: list[list[float]] = pieces.c.T.tolist()

    @classmethod
    def spline(cls, points: Points) -> "Curve":
        """The natural cubic spline through the points."""
        from scipy.interpolate import CubicSpline

        return cls(CubicSpline(*np.transpose(points), bc_type="natural"), points, is_spline=True)

    @classmethod
    def monotone(cls, points: Points) -> "Curve":
        """Cubics that stay between neighboring points, and past each end the straight line through the last two."""
        from scipy.interpolate import PchipInterpolator, PPoly

        if len(points) == 2:  # a straight line either way
            return cls.spline(points)
        temperatures, values = np.transpose(points)
        first, *_, last = np.diff(values) / np.diff(temperatures)
        below, above = [0, 0, first, values[0] - first], [0, 0, last, values[-1]]
        coefficients = np.column_stack([below, PchipInterpolator(temperatures, values).c, above])
        return cls(PPoly(coefficients, [temperatures[0] - 1, *temperatures, temperatures[-1] + 1]), points)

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
