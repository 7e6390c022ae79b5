"""Standard sizes as ordered numbers, or as their indices: trusses, a pipe network and an active filter.

The ten-bar truss and the tower are those of Rajeev and Krishnamoorthy (1992), whose best weights are 5490.74 and
484.85. The network is that of Alperovits and Shamir (1977), whose least cost is 419,000. The filter, and the loads and
demands of the twins, were made up for this benchmark.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

import mvmads as mv
from benchmarks.catalogs.case import Case, Posed

FORMS = ("numbers", "indices")

_ANGLES = [
    *(1.62, 1.8, 1.99, 2.13, 2.38, 2.62, 2.63, 2.88, 2.93, 3.09, 3.13, 3.38, 3.47, 3.55, 3.63, 3.84, 3.87, 3.88, 4.18),
    *(4.22, 4.49, 4.59, 4.8, 4.97, 5.12, 5.74, 7.22, 7.97, 11.5, 13.5, 13.9, 14.2, 15.5, 16.0, 16.9, 18.8, 19.9, 22.0),
    *(22.9, 26.5, 30.0, 33.5),
]
_RODS = [tenths / 10 for tenths in (*range(1, 27), 28, 30, 32, 34)]
_PRICES = {1: 2, 2: 5, 3: 8, 4: 11, 6: 16, 8: 23, 10: 32, 12: 50, 14: 60, 16: 90, 18: 130, 20: 170, 22: 300, 24: 550}
_E12 = (10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82)
_OHMS = [each * 10**power for power in (2, 3) for each in _E12]
_NANOFARADS = [each * 10**power / 10 for power in (0, 1, 2) for each in _E12[::2]]


class Truss:
    """Pin-jointed bars in groups of one area, in inches and kips. Nodes count from 1, and the last ones are fixed."""

    def __init__(self, nodes: list[tuple[float, ...]], fixed: int, groups: str) -> None:
        bars = [(*map(int, bar.split("-")), at) for at, group in enumerate(groups.split(",")) for bar in group.split()]
        starts, ends, self._groups = np.transpose(bars)
        spans = np.array(nodes)[ends - 1] - np.array(nodes)[starts - 1]
        self._lengths = np.linalg.norm(spans, axis=1)
        incidence = (np.eye(len(nodes))[ends - 1] - np.eye(len(nodes))[starts - 1])[:, :-fixed]
        self._stretch = (incidence[:, :, None] * (spans / self._lengths[:, None])[:, None]).reshape(len(bars), -1)

    def __call__(self, loads: Sequence[float], stress: float, sag: float, sizes: Sequence[float]) -> mv.Outcome:
        """The weight in pounds, with a constraint on the stress in each group and on each displacement."""
        areas = np.array(sizes)[self._groups]
        moves = np.linalg.solve(self._stretch.T * (1e4 * areas / self._lengths) @ self._stretch, loads)
        stresses = np.abs(1e4 * self._stretch @ moves / self._lengths)
        worst = [stresses[self._groups == group].max() / stress - 1 for group in range(len(sizes))]
        return mv.Outcome(0.1 * areas @ self._lengths, constraints=[*worst, *(np.abs(moves) / sag - 1)])


_TEN_BAR = Truss([(x, y) for x in (720, 360, 0) for y in (360, 0)], 2, "5-3,3-1,6-4,4-2,3-4,1-2,5-4,6-3,3-2,4-1")
_SQUARE = [(-1, 1), (1, 1), (1, -1), (-1, -1)]
_TOWER = Truss(
    [(-37.5, 0, 200), (37.5, 0, 200), *((x * w, y * w, z) for w, z in ((37.5, 100), (100, 0)) for x, y in _SQUARE)],
    4,
    "1-2, 1-4 2-3 1-5 2-6, 2-5 2-4 1-3 1-6, 3-6 4-5, 3-4 5-6, 3-10 6-7 4-9 5-8, 3-8 4-7 6-9 5-10, 3-7 4-8 5-9 6-10",
)
ten_bar = partial(_TEN_BAR, [0, 0, 0, -100, 0, 0, 0, -100], 25, 2)
tower = partial(_TOWER, [1, -10, -10, 0, -10, -10, 0.5, *[0] * 8, 0.6, 0, 0], 40, 0.35)

_ENDS = np.array([(0, 1), (1, 2), (1, 3), (3, 4), (3, 5), (5, 6), (2, 4), (4, 6)])
_JUNCTIONS = (np.eye(7)[_ENDS[:, 1]] - np.eye(7)[_ENDS[:, 0]])[:, 1:]
_LOOPS = np.array([(0, 1, -1, -1, 0, 0, 1, 0), (0, 0, 0, 1, -1, -1, 0, 1)])
_INVERSE = np.linalg.pinv(_JUNCTIONS)


def _network(demands: Sequence[float], heights: Sequence[float], inches: Sequence[int]) -> mv.Outcome:
    """The cost of eight pipes of 1 km in two loops, with 30 m of head at each junction, by Hazen and Williams."""
    resistances = 10.667 * 1000 / (130**1.852 * (0.0254 * np.array(inches)) ** 4.871)
    flows = np.array(demands) / 3600 @ _INVERSE
    for _ in range(60):
        slopes = resistances * np.maximum(np.abs(flows), 1e-9) ** 0.852
        change = np.linalg.solve(1.852 * _LOOPS * slopes @ _LOOPS.T, _LOOPS @ (slopes * flows)) @ _LOOPS
        flows -= change
        if np.abs(change).max() < 1e-10:
            break
    losses = _INVERSE @ (resistances * np.abs(flows) ** 0.852 * flows)
    return mv.Outcome(1000 * sum(map(_PRICES.get, inches)), constraints=losses / (180 - np.array(heights)) - 1)


network = partial(_network, [100, 100, 120, 270, 330, 200], [150, 160, 155, 150, 165, 160])


def _sized(function: Callable[[list[Any]], mv.Outcome], sizes: list[Any], count: int, form: str, seed: int) -> Posed:
    variable, value = _variable(sizes, form)
    return lambda x: function(list(map(value, x.values()))), {f"size{place}": variable for place in range(count)}


def _variable(values: list[Any], form: str) -> tuple[Any, Callable[[Any], float]]:
    if form == "indices":
        return mv.Integer(0, len(values) - 1), values.__getitem__
    return mv.Categorical(values, ordered=True), lambda value: value


def _filter(edge: float, ripple: float, ratio: float, depth: float, form: str, seed: int) -> Posed:
    """The cheapest chain of Sallen-Key stages that is flat up to `edge` Hz, and `depth` dB down at `ratio` times it."""
    (resistor, ohms), (capacitor, nanofarads) = _variable(_OHMS, form), _variable(_NANOFARADS, form)
    omegas = 2j * math.pi * edge * np.array([0.25, 0.45, 0.6, 0.75, 0.85, 0.93, 1, ratio])

    def objective(x: dict[str, Any]) -> mv.Outcome:
        gains, cost = np.zeros(len(omegas)), 0.0
        for stage in x["stages"]:
            r1, r2, c1, c2 = ohms(stage["R1"]), ohms(stage["R2"]), nanofarads(stage["C1"]), nanofarads(stage["C2"])
            gains -= 20 * np.log10(abs(1 + omegas * 1e-9 * c2 * (r1 + r2) + omegas**2 * 1e-18 * r1 * r2 * c1 * c2))
            cost += 1 + 0.02 * (math.sqrt(c1) + math.sqrt(c2)) + 0.001 * math.sqrt(r1 + r2)
        return mv.Outcome(cost, constraints=[*(gains[:-1] - ripple), *(-gains[:-1] - ripple), gains[-1] + depth])

    return objective, {"stages": mv.Repeat({"R1": resistor, "R2": resistor, "C1": capacitor, "C2": capacitor}, 1, 4)}


SCORED = [
    Case("ten-bar", 300, partial(_sized, ten_bar, _ANGLES, 10), optimum=5490.745),
    Case("tower", 250, partial(_sized, tower, _RODS, 8), optimum=484.855),
    Case("pipes", 250, partial(_sized, network, list(_PRICES), 8), optimum=419_000),
    Case("filter", 500, partial(_filter, 1000, 0.5, 2.2, 40)),
]
TUNING = [
    Case("ten-bar", 300, partial(_sized, partial(_TEN_BAR, [0, 50, 0, -150, 0, 50, 0, -150], 25, 2.5), _ANGLES, 10)),
    Case(
        "tower", 250, partial(_sized, partial(_TOWER, [6, 8, -12, 2, 4, -8, 3, *[0] * 8, 2, 0, 0], 25, 0.33), _RODS, 8)
    ),
    Case(
        "pipes",
        250,
        partial(
            _sized, partial(_network, [150, 220, 90, 140, 180, 260], [155, 150, 162, 158, 150, 163]), [*_PRICES], 8
        ),
    ),
    Case("filter", 500, partial(_filter, 2500, 0.7, 2.2, 36)),
]
