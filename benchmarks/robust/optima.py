"""The optima, by SciPy's SLSQP from several starts for every combination of labels and integers."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from scipy import optimize, special, stats

import mvmads as mv
from benchmarks.robust.problems import CASES, Case, Values

MIN_YIELD = 0.95
_STARTS = 4
_SAMPLE = 13  # the logarithm of its size


def in_scenarios(case: Case, x: Values) -> tuple[float, np.ndarray]:
    """The cost, and the ratios in each scenario."""
    costs, ratios = zip(*(case.measure(x | each) for each in case.scenarios), strict=True)
    return float(max(costs) if case.worst_case else np.mean(costs)), np.array(ratios)


def as_built(case: Case, x: Values, normal: np.ndarray) -> tuple[float, np.ndarray]:
    """The mean cost, and the ratios of each unit (columns)."""
    cost, ratios = case.measure(case.built(x, normal) | case.scenarios[0])
    return float(np.mean(cost)), np.array(np.broadcast_arrays(*ratios))


def judged(case: Case, x: Values) -> tuple[float, float]:
    """The mean cost and the yield of 100,000 independent units."""
    cost, ratios = as_built(case, x, np.random.default_rng(2**40).standard_normal((len(case.tolerances), 100_000)))
    return cost, float((ratios <= 1).all(axis=0).mean())


@cache
def best_in_scenarios(name: str) -> float:
    return _optima(CASES[name])[0][0]


@cache
def best_with_yield(name: str) -> float:
    """The constraint is a smoothed quantile of the largest ratio, in a fixed quasi-random sample."""
    case, best = CASES[name].with_scenarios(0), np.inf
    normal = special.ndtri(stats.qmc.Sobol(len(case.tolerances), seed=1).random_base2(_SAMPLE)).T
    place = round(MIN_YIELD * 2**_SAMPLE)

    def measure(x: Values) -> tuple[float, Any]:
        cost, ratios = as_built(case, x, normal)
        return cost, np.sort(ratios.max(axis=0))[place - 40 : place + 40].mean(keepdims=True)

    for nominal, fixed, start in _optima(case):
        if nominal < best:  # a design with the yield keeps its limits as drawn, too
            best = min(best, _solved(case, measure, fixed, start)[0])
    return float(best)


def _optima(case: Case) -> list[tuple[float, Values, np.ndarray]]:
    rng, found = np.random.default_rng(0), []
    for fixed in _combinations(case):
        starts = rng.uniform(0.2, 0.8, (_STARTS, len(case.reals)))
        cost, u = min(
            (_solved(case, lambda x: in_scenarios(case, x), fixed, each) for each in starts), key=lambda r: r[0]
        )
        found.append((cost, fixed, u))
    return sorted(found, key=lambda each: each[0])


def _combinations(case: Case) -> Iterator[Values]:
    choices = {
        name: each.choices if isinstance(each, mv.Categorical) else range(int(each.low), int(each.high) + 1)
        for name, each in case.space.items()
        if name not in case.reals
    }
    return (dict(zip(choices, values, strict=True)) for values in product(*choices.values()))


def _solved(case: Case, measure: Callable[[Values], Any], fixed: Values, start: np.ndarray) -> tuple[float, np.ndarray]:
    low, high = np.array([(case.space[name].low, case.space[name].high) for name in case.reals]).T

    @cache
    def at(*u: float) -> Any:
        return measure(fixed | dict(zip(case.reals, low * (high / low) ** np.array(u), strict=True)))

    found = optimize.minimize(
        lambda u: np.log(at(*u)[0]),
        start,
        method="SLSQP",
        bounds=[(0, 1)] * len(start),
        constraints={"type": "ineq", "fun": lambda u: 1 - at(*u)[1].ravel()},
        options={"maxiter": 80, "ftol": 1e-7},
    )
    cost, ratios = at(*found.x)
    return cost if ratios.max() < 1 + 1e-4 else np.inf, found.x
