"""Parts from tables that were made up for this benchmark, with their attributes, with useless ones, or with none.

A form is "catalog", "plain" for labels, "random" for a catalog of as many meaningless columns, or "cluttered" for the
true columns among 200 that are constant, repeated, meaningless or partly empty.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np

import mvmads as mv
from benchmarks.catalogs.case import Case, Posed
from benchmarks.problem import generator

FORMS = ("catalog", "plain", "random", "cluttered")
Table = dict[str, dict[str, float]]


def _variable(table: Table, form: str, seed: int) -> mv.Categorical:
    """The rows in an order that depends on the seed, so that no form gains from that of the table."""
    rng = generator("rows", len(table), seed)
    names = rng.permutation(list(table)).tolist()
    true = np.array([list(table[name].values()) for name in names])
    if form == "plain":
        return mv.Categorical(names)
    columns = rng.random(true.shape) if form == "random" else true
    if form == "cluttered":
        meaningless = rng.standard_normal((len(true), 120)) * 10 ** rng.uniform(-6, 6, 120)
        meaningless[:, :40][rng.random((len(true), 40)) < 0.3] = math.nan
        repeated = np.hstack([true, meaningless])[:, rng.integers(true.shape[1] + 120, size=40)] * 25.4
        columns = rng.permutation(np.hstack([true, meaningless, repeated, np.ones((len(true), 40))]), axis=1)
    return mv.Catalog({name: dict(enumerate(row)) for name, row in zip(names, columns.tolist(), strict=True)})


def _case(name: str, budget: int, tables: list[Table], function: Callable[..., Any], best: Callable[[], float]) -> Case:
    """`function` takes a row of each table. A run has solved it within 1% of the `best` value, found by enumeration."""

    def pose(form: str, seed: int) -> Posed:
        space = {f"part{place}": _variable(table, form, seed) for place, table in enumerate(tables)}
        return lambda x: function(*(each[str(name)] for each, name in zip(tables, x.values(), strict=True))), space

    least = cache(best)
    return Case(name, budget, pose, lambda seed: 1.01 * least())


def _least(function: Callable[..., mv.Outcome], *tables: Table) -> float:
    outcomes = (function(*rows) for rows in product(*(table.values() for table in tables)))
    return min(each.fun for each in outcomes if max(each.constraints, default=0) <= 0)


def _beams(spans: list[tuple[float, float]], depths: list[int], budget: int) -> Case:
    """The lightest I-sections for simply supported beams, each given by its load in N/mm and its length in mm."""
    table = {
        f"I {h}x{ratio}x{t}": {
            "area": (2 * ratio + 0.6) * h * t,
            "inertia": (ratio / 2 + 0.05) * h**3 * t,
            "modulus": (ratio + 0.1) * h**2 * t,
        }
        for h, ratio, t in product(depths, (0.45, 0.7, 1), (7, 10, 14))
    }

    def beam(load: float, length: float, row: dict[str, float]) -> mv.Outcome:
        stress, sag = load * length**2 / 8 / row["modulus"], 5 * load * length**3 / (384 * 210e3 * row["inertia"])
        return mv.Outcome(7.85e-6 * row["area"] * length, constraints=[stress / 160 - 1, 300 * sag - 1])

    def floor(*rows: dict[str, float]) -> mv.Outcome:
        beams = [beam(*span, row) for span, row in zip(spans, rows, strict=True)]
        return mv.Outcome(sum(each.fun for each in beams), constraints=[c for each in beams for c in each.constraints])

    return _case(
        "beams", budget, [table] * len(spans), floor, lambda: sum(_least(partial(beam, *s), table) for s in spans)
    )


def _drive(key: str, torque: float, speed: float, budget: int) -> Case:
    """The cheapest motor and gearbox, with five years of losses, that give a torque in Nm at a speed in rpm."""
    rng = generator("drive", key)
    motors = {
        f"M{place}": {"torque": t, "speed": s, "price": 30 + 2.2 * (t * s) ** 0.5 * rng.uniform(0.85, 1.15)}
        for place, (t, s) in enumerate(np.exp(rng.uniform(np.log([0.1, 1000]), np.log([8, 9000]), (45, 2))).tolist())
    }
    gears = {
        f"G{place}": {"ratio": r, "rating": t, "efficiency": 0.97 ** (1 + math.log(r)) * rng.uniform(0.9, 1)}
        for place, (r, t) in enumerate(np.exp(rng.uniform(np.log([3, 8]), np.log([150, 200]), (25, 2))).tolist())
    }

    def drive(motor: dict[str, float], gear: dict[str, float]) -> mv.Outcome:
        cost = motor["price"] + 9 * gear["rating"] ** 0.5 * gear["ratio"] ** 0.15 + 120 * (1 / gear["efficiency"] - 1)
        given = motor["torque"] * gear["ratio"] * gear["efficiency"], motor["speed"] / gear["ratio"], gear["rating"]
        return mv.Outcome(
            cost, constraints=[1 - has / need for has, need in zip(given, (torque, speed, torque), strict=True)]
        )

    return _case("drive", budget, [motors, gears], drive, partial(_least, drive, motors, gears))


def _solvents(key: str, budget: int) -> Case:
    """Two solvents whose mean solubility parameters should match a resin's, while they still mix with each other."""
    rng = generator("solvents", key)
    rows = rng.normal([17, 8, 9], [1.5, 4, 5], (40, 3))
    table = {f"S{place}": dict(zip("dph", row, strict=True)) for place, row in enumerate(rows.tolist())}
    resin, weights = rng.normal([17, 8, 9], [1, 2.5, 3]), np.array([2, 1, 1])

    def blend(first: dict[str, float], second: dict[str, float]) -> mv.Outcome:
        one, other = (np.array(list(each.values())) for each in (first, second))
        miss, apart = (np.linalg.norm(weights * each) for each in (0.7 * one + 0.3 * other - resin, one - other))
        return mv.Outcome(10 + math.hypot(miss, 1) + 0.1 * apart)

    return _case("solvents", budget, [table] * 2, blend, partial(_least, blend, table, table))


SCORED = [
    _beams([(12, 6000), (45, 7000)], [160, 200, 240, 280, 330, 400, 450, 550], 200),
    _drive("scored", 35, 90, 200),
    _solvents("scored", 200),
]
TUNING = [
    _beams([(20, 5000), (6, 8000)], [140, 180, 220, 270, 320, 380, 460], 200),
    _drive("tuning", 18, 150, 200),
    _solvents("tuning", 200),
]
