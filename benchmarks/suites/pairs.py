"""Models on a fine and on a coarse mesh, for ``cheap_model=``. They follow textbooks, and their data are invented."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.problem import Point, Problem, Values, categorical, integer, real
from benchmarks.suites import lists


def _midpoints(cells: int) -> np.ndarray:
    return (np.arange(cells) + 0.5) / cells


def _profile(values: Point, cells: int) -> np.ndarray:
    return np.interp(_midpoints(cells), np.linspace(0, 1, len(values)), values)


def fin_parts(cooling: float, cells: int, point: Point) -> tuple[float, float]:
    """Return the thermal resistance and metal of a tapered fin, by finite volumes."""
    length, thickness = point[0], _profile(point[1:], cells)
    conductance = 0.0
    for half in (length / (2 * cells * thickness[::-1])).tolist():
        conductance = 1 / (half + 1 / (cooling * length / cells + conductance / (1 + half * conductance)))
    return 1 / conductance, length * thickness.mean()


def _fin(cooling: float, cells: int, point: Point) -> Values:
    return sum(fin_parts(cooling, cells, point)), ()


def beam_parts(cells: int, point: Point) -> tuple[float, float]:
    """Return the cost of a tapered cantilever of a chosen metal, and its sag under a load and its own weight."""
    stiffness, density, price = ((1.0, 1.0, 1.0), (0.33, 0.35, 1.7), (0.55, 0.57, 4.0))[int(point[0])]
    depth, arm = _profile(point[1:], cells), _midpoints(cells)
    moment = arm + density * (arm * depth.cumsum() - (arm * depth).cumsum()) / cells
    return price * density * depth.mean(), np.mean(moment * arm / (stiffness * depth**3)) ** (1 / 3)


def _beam(most: float, cells: int, point: Point) -> Values:
    cost, sag = beam_parts(cells, point)
    return cost, [sag / most - 1]


def lost_yield(decay: float, cells: int, point: Point) -> float:
    """Return what A → B → C loses with a catalyst, some hours and a temperature profile, by implicit Euler steps."""
    first, second = ((1.0, 1.0), (1.6, 2.9), (0.7, 0.4))[int(point[0])]
    a, b, step = 1.0, 0.0, point[1] / cells
    for heat in _profile(point[2:], cells).tolist():
        forward, backward = step * first * math.exp(heat), step * decay * second * math.exp(2 * heat)
        a /= 1 + forward * a
        b = (b + forward * a * a) / (1 + backward)
    return 1 - b


def _batch(decay: float, cells: int, point: Point) -> Values:
    return lost_yield(decay, cells, point) + 0.02 * point[1], ()


def _antenna(beam: float, cells: int, point: Point) -> Values:
    """Power that a symmetric array of eight elements sends outside its beam, in decibels, by the midpoint rule."""
    place, weight = np.cumsum(point[:4]) - point[0] / 2, np.array([1, *point[4:]])
    pattern = np.cos(2 * np.pi * np.outer(beam + (1 - beam) * _midpoints(cells), place)) @ weight / weight.sum()
    return 10 * math.log10(np.mean(pattern**2) + 1e-3), ()


def _pair(pose: Callable[[int, str], Problem], fine: int, coarse: int, name: str) -> Problem:
    return replace(pose(fine, name), coarse=pose(coarse, name))


def _entries(cooling: float, sag: float, decay: float, beam: float, hours: float, meters: float) -> dict[str, Callable]:
    def flat(model: Callable, datum: float, variables: list, constraint_count: int = 0) -> Callable:
        return lambda cells, name: Problem(name, variables, partial(model, datum, cells), constraint_count)

    poses = {
        "fin": (flat(_fin, cooling, [real(0.2, 3), *[real(0.01, 1)] * 4]), 100, 5),
        "beam": (flat(_beam, sag, [categorical(3), *[real(0.1, 2)] * 5], 1), 100, 8),
        "batch": (flat(_batch, decay, [categorical(3), integer(1, 8), *[real(-2, 2)] * 4]), 200, 8),
        "antenna": (flat(_antenna, beam, [*[real(0.3, 1)] * 4, *[real(0.1, 1)] * 3]), 200, 12),
        "doses": (lambda cells, name: lists.dosing(hours, 12, 0.05, cells, most=4).problem(name), 96, 12),
        "silencer": (lambda cells, name: lists.muffler(meters, (200, 650), 0.05, cells, most=4).problem(name), 48, 5),
    }
    return {name: partial(_pair, *entry) for name, entry in poses.items()}


SCORED = _entries(2, 0.8, 0.1, 0.2, 5, 0.7)
TUNING = {f"{name}-2": entry for name, entry in _entries(5, 1.1, 0.05, 0.16, 7, 0.9).items()}
