"""Functions of any number of variables, of the families in Table 1 of the equal angle paper.

The smooth ones are Moré, Garbow and Hillstrom's, and most of the others are from Karmitsa's large-scale collection.
"""

from __future__ import annotations

import numpy as np

from benchmarks.suites import more_wild

Vector = np.ndarray


def counting(x: Vector) -> Vector:
    """Return 1, 2, ..., n."""
    return np.arange(1.0, len(x) + 1)


def _grid(x: Vector) -> Vector:
    return counting(x) / (len(x) + 1)


def _beside(x: Vector) -> tuple[Vector, Vector]:
    padded = np.concatenate([[0.0], x, [0.0]])
    return padded[:-2], padded[2:]


def _squares(*residuals: Vector | float) -> float:
    return sum(np.dot(each, each) for each in residuals)


# Smooth


def brown_almost_linear(x: Vector) -> float:
    return _squares(x[:-1] + x.sum() - (len(x) + 1), x.prod() - 1)


def boundary_value(x: Vector) -> float:
    t, (left, right) = _grid(x), _beside(x)
    return _squares(2 * x - left - right + t[0] ** 2 * (x + t + 1) ** 3 / 2)


def integral_equation(x: Vector) -> float:
    t = _grid(x)
    cubes = (x + t + 1) ** 3
    below, above = np.cumsum(t * cubes), np.cumsum((1 - t) * cubes)
    return _squares(x + t[0] * ((1 - t) * below + t * (above[-1] - above)) / 2)


def broyden_tridiagonal(x: Vector) -> float:
    left, right = _beside(x)
    return _squares((3 - 2 * x) * x - left - 2 * right + 1)


def rosenbrock(x: Vector) -> float:
    return _squares(10 * (x[1::2] - x[::2] ** 2), 1 - x[::2])


def powell_singular(x: Vector) -> float:
    a, b, c, d = x.reshape(-1, 4).T
    return _squares(a + 10 * b, 5**0.5 * (c - d), (b - 2 * c) ** 2, 10**0.5 * (a - d) ** 2)


def penalty_1(x: Vector) -> float:
    return 1e-5 * _squares(x - 1) + (x @ x - 0.25) ** 2


def penalty_2(x: Vector) -> float:
    i = counting(x)
    grown, data = np.exp(x / 10), np.exp(i / 10)
    small = _squares(grown[1:] + grown[:-1] - data[1:] - data[:-1], grown[1:] - np.exp(-0.1))
    return 1e-5 * small + _squares(x[0] - 0.2, i[::-1] @ x**2 - 1)


def trigonometric(x: Vector) -> float:
    cosines = np.cos(x)
    return _squares(len(x) - cosines.sum() + counting(x) * (1 - cosines) - np.sin(x))


def variably_dimensioned(x: Vector) -> float:
    weighted = counting(x) @ (x - 1)
    return _squares(x - 1, weighted, weighted**2)


def watson(x: Vector) -> float:
    return _squares(more_wild.watson(x))


# Nonsmooth


def maxq(x: Vector) -> float:
    return (x**2).max()


def mxhilb(x: Vector) -> float:
    i = counting(x)
    return np.abs((1 / (i[:, None] + i - 1)) @ x).max()


def lq(x: Vector) -> float:
    a, b = x[:-1], x[1:]
    return (np.maximum(a**2 + b**2 - 1, 0) - a - b).sum()


def _cb3_pieces(x: Vector) -> Vector:
    a, b = x[:-1], x[1:]
    return np.array([a**4 + b**2, (2 - a) ** 2 + (2 - b) ** 2, 2 * np.exp(b - a)])


def cb3_1(x: Vector) -> float:
    return _cb3_pieces(x).max(axis=0).sum()


def cb3_2(x: Vector) -> float:
    return _cb3_pieces(x).sum(axis=1).max()


def active_faces(x: Vector) -> float:
    return np.log1p(max(abs(x.sum()), np.abs(x).max()))


def brown_2(x: Vector) -> float:
    a, b = np.abs(x[:-1]), np.abs(x[1:])
    return (a ** (b**2 + 1) + b ** (a**2 + 1)).sum()


def mifflin_2(x: Vector) -> float:
    circle = x[:-1] ** 2 + x[1:] ** 2 - 1
    return (2 * circle + 1.75 * np.abs(circle) - x[:-1]).sum()


def _crescent_pieces(x: Vector) -> Vector:
    circle = x[:-1] ** 2 + (x[1:] - 1) ** 2 - 1
    return np.array([x[1:] + circle, x[1:] - circle])


def crescent_1(x: Vector) -> float:
    return _crescent_pieces(x).sum(axis=1).max()


def crescent_2(x: Vector) -> float:
    return _crescent_pieces(x).max(axis=0).sum()


# Constraints, which hold where they are at most 0


def sphere(x: Vector) -> list[float]:
    return [x @ x - 3 * len(x)]


def _band(x: Vector, curvature: float) -> Vector:
    return (3 - curvature * x[1:-1]) * x[1:-1] - x[:-2] - 2 * x[2:] + 1


def tridiagonal_2(x: Vector) -> list[float]:
    return [_band(x, 2).sum()]


def p20_1(x: Vector) -> list[float]:
    return _band(x, 0.5).tolist()


def p20_2(x: Vector) -> list[float]:
    return [_band(x, 0.5).sum()]


def mad1(x: Vector) -> list[float]:
    """Both variants describe this set, and the extreme barrier cannot tell them apart."""
    a, b = x[:2]
    return [a**2 + b**2 + a * b - 1, np.sin(a), -np.cos(b), 0.5 - a - b]


# Wong 2, which is problem 113 of Hock and Schittkowski


def wong_2(x: Vector) -> float:
    a, b = x[:2]
    return a**2 + b**2 + a * b - 14 * a - 16 * b + 45 + (x[2:] - (10, 5, 3, 1, 0, 11, 10, 7)) ** 2 @ _WONG_WEIGHTS


_WONG_WEIGHTS = np.array([1.0, 4, 1, 2, 5, 7, 2, 1])


def wong_2_limits(x: Vector) -> list[float]:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x.tolist()
    return [
        4 * x1 + 5 * x2 - 3 * x7 + 9 * x8 - 105,
        10 * x1 - 8 * x2 - 17 * x7 + 2 * x8,
        -8 * x1 + 2 * x2 + 5 * x9 - 2 * x10 - 12,
        3 * (x1 - 2) ** 2 + 4 * (x2 - 3) ** 2 + 2 * x3**2 - 7 * x4 - 120,
        5 * x1**2 + 8 * x2 + (x3 - 6) ** 2 - 2 * x4 - 40,
        0.5 * (x1 - 8) ** 2 + 2 * (x2 - 4) ** 2 + 3 * x5**2 - x6 - 30,
        x1**2 + 2 * (x2 - 2) ** 2 - 2 * x1 * x2 + 14 * x5 - 6 * x6,
        -3 * x1 + 6 * x2 + 12 * (x9 - 8) ** 2 - 7 * x10,
    ]


def wong_2_minimax(x: Vector) -> float:
    return wong_2(x) + 10 * max(0, *wong_2_limits(x))
