"""Reference values that come from no solver under test: enumeration with descents, annealing and evolution."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import chain, product
from typing import Any

import numpy as np

from benchmarks.problem import Point, Problem, Values, generator
from benchmarks.structure import Items, Layout, Order

# Each round keeps the best so many layouts, and gives them that many more descents between them.
_ROUNDS = ((None, 40), (12, 60), (3, 90))
_MOST_ENUMERATED, _ANNEALING_STEPS = 10, 200_000
_SLACK = 1e-8  # SLSQP ends this near an active constraint, on either side


def best_known(problem: Problem) -> float:
    """Return the optimum where it is known, or else a value by whichever method here suits the problem."""
    if problem.optimum is not None:
        return problem.optimum
    if not problem.structure:
        return evolved(problem)
    match list(problem.structure.parts.items()):
        case [(name, Order(size, None))] if size > _MOST_ENUMERATED:
            return annealed(problem, name, _reordered)
        case [(_, Items(fields, size))] if size > _MOST_ENUMERATED and set(fields) == {"label"}:
            return annealed(problem, "label", partial(_relabeled, len(fields["label"].levels)))
    return enumerated(problem)


def annealed(problem: Problem, name: str, move: Callable[[np.ndarray, np.random.Generator], np.ndarray]) -> float:
    """Return the least value that simulated annealing finds for the model's one argument, an array of whole numbers."""
    rng, model, best = generator("reference", problem.name), problem.structure.model, math.inf
    steps = 20 * problem.dimension**2
    for _ in range(math.ceil(_ANNEALING_STEPS / steps)):
        current = problem.structure.decode(problem.sample(rng))[name]
        value = model(**{name: current})
        hot = np.std([model(**{name: move(current, rng)}) for _ in range(30)]) / 2
        for allowed in np.geomspace(hot, hot / 100, steps) * rng.exponential(size=steps):
            if (tried := model(**{name: (trial := move(current, rng))})) <= value + allowed:
                current, value, best = trial, tried, min(best, tried)
    return float(best)


def _reordered(order: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Reverse a stretch of an order, move its first item to its end, or swap its ends."""
    start, end, kind = rng.integers((len(order), len(order), 3)).tolist()
    items, start, end = order.tolist(), min(start, end), max(start, end) + 1
    part = items[start:end]
    swapped = [part[-1], *part[1:-1], part[0]][: len(part)]
    items[start:end] = (part[::-1], part[1:] + part[:1], swapped)[kind]
    return np.array(items)


def _relabeled(count: int, labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    changed, place = labels.copy(), rng.integers(len(labels))
    changed[place] = (labels[place] + rng.integers(1, count)) % count
    return changed


def enumerated(problem: Problem) -> float:
    """Return the least value over every discrete layout of a problem with structure."""
    structure, rng = problem.structure, generator("reference", problem.name)
    layouts = [tuple(chain(*each)) for each in product(*(part.layouts() for part in structure.parts.values()))]

    def function(point: Point) -> Values:
        arguments = structure.decode(point)
        fun, constraints = structure.values(arguments)
        return fun, [*constraints, *structure.excess(arguments)]

    if None not in layouts[0]:
        return float(min(fun for fun, limits in map(function, layouts) if max(limits, default=0) <= 0))
    best = dict.fromkeys(layouts, math.inf)
    for kept, descents in _ROUNDS:
        leaders = sorted(best, key=best.__getitem__)[:kept]
        for layout in leaders * math.ceil(descents / len(leaders)):
            best[layout] = min(best[layout], _descend(problem, function, layout, rng)[0])
    return min(best.values())


def restored(problem: Problem, rng: np.random.Generator) -> float:
    """Return the value at a feasible point that SLSQP reaches from a random one without seeing the objective."""
    drawn = zip(problem.variables, problem.sample(rng), strict=True)
    layout = tuple(None if variable.kind == "real" else value for variable, value in drawn)
    value, point = _descend(problem, lambda point: (1.0, problem.function(point)[1]), layout, rng)
    return value * problem.function(point)[0] if math.isfinite(value) else math.inf


def _descend(
    problem: Problem, function: Callable[[Point], Values], layout: Layout, rng: np.random.Generator
) -> tuple[float, Point]:
    """Run SLSQP on the free reals from a random start. The value is infinite if it ends infeasible."""
    from scipy.optimize import minimize

    free = [index for index, value in enumerate(layout) if value is None]
    low, high = np.array([(problem.variables[index].low, problem.variables[index].high) for index in free]).T
    point = np.array(layout, dtype=float)

    @lru_cache(4 * len(free))
    def values(unit: tuple[float, ...]) -> Values:
        point[free] = low + (high - low) * unit
        return function(point)

    start = rng.random(len(free))
    fun, constraints = values(tuple(start))
    limits = [{"type": "ineq", "fun": lambda unit: -np.array(values(tuple(unit))[1])}] * bool(constraints)
    options = {"bounds": [(0, 1)] * len(free), "constraints": limits, "options": {"ftol": 1e-10, "maxiter": 150}}
    end = minimize(lambda unit: values(tuple(unit))[0] / abs(fun), start, method="SLSQP", **options).x
    point[free] = low + (high - low) * end
    fun, constraints = function(point)
    return (float(fun) if max(constraints, default=0) <= _SLACK else math.inf), point


def evolved(problem: Problem) -> float:
    """Return the best feasible value of a long run of SciPy's differential evolution.

    A noisy problem gets several runs: regret is measured from this value, and no better run can stand in for it.
    """
    return min(_evolve(problem, seed).fun for seed in range(10 if problem.draw else 1))


def _evolve(problem: Problem, seed: int = 0) -> Any:
    from scipy.optimize import differential_evolution

    def rank(point: Point) -> float:
        values = problem.evaluate(point.tolist())
        violation = sum(max(value, 0) for value in values[1]) if values else 1e9
        return 1e9 * (1 + violation) if violation else values[0]

    bounds = [(variable.low, variable.high) for variable in problem.variables]
    whole = [variable.kind != "real" for variable in problem.variables]
    options = {"strategy": "randtobest1bin", "recombination": 0.9, "popsize": 10, "maxiter": 300, "tol": 1e-7}
    return differential_evolution(rank, bounds, integrality=whole, polish=False, rng=seed, **options)
