"""Problems of C and G that are declared in another way: with ``feasible=``, or with ordered labels for integers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from benchmarks.problem import Point, Problem, Values
from benchmarks.suites import bbob, engineering, mixed, simulators

Builder = Callable[[str], Problem]


def _tested(original: str, cheap: Sequence[int], name: str) -> Problem:
    """Move the constraints that only concern geometry or stock, by their places, into a test that costs nothing."""
    problem = mixed.build(original)

    def function(point: Point) -> Values:
        fun, constraints = problem.function(point)
        return fun, [value for place, value in enumerate(constraints) if place not in cheap]

    def allows(point: Point) -> bool:
        constraints = problem.function(point)[1]
        return all(constraints[place] <= 0 for place in cheap)

    count = problem.constraint_count - len(cheap)
    return replace(problem, name=name, function=function, constraint_count=count, allows=allows)


def _labeled(build: Builder, original: str, numbers: Mapping[int, Sequence[float]], name: str) -> Problem:
    """Give each integer ordered labels: the sizes that it stands for, by its place, or else words."""
    problem = build(original)
    variables = [
        replace(each, labels=numbers.get(place) or [f"size {level}" for level in each.levels])
        if each.kind == "integer"
        else each
        for place, each in enumerate(problem.variables)
    ]
    return replace(problem, name=name, variables=variables)


_BORES = dict.fromkeys(range(6), tuple(simulators.BORES.tolist()))
SCORED = {
    "feasible-vessel": partial(_tested, "pressure-vessel", (0, 1)),
    "feasible-reducer": partial(_tested, "speed-reducer", range(6, 11)),
    "feasible-spring": partial(_tested, "coil-spring", (1, 2)),
    "ordered-spring": partial(_labeled, mixed.build, "coil-spring", {1: engineering.WIRES}),
    "ordered-pipes": partial(_labeled, simulators.SCORED["pipe-network"], "pipe-network", _BORES),
    "ordered-f14": partial(_labeled, bbob.ordered, "f14-d05-i1", {}),
}
TUNING = {
    "feasible-cantilever": partial(_tested, "stepped-cantilever", range(5, 10)),
    "feasible-units": partial(_tested, "optional-units", (0, 2, 3, 4, 5)),
    "ordered-cantilever": partial(
        _labeled, mixed.build, "stepped-cantilever", dict.fromkeys((2, 4), engineering.STEP_WIDTHS)
    ),
    "ordered-pipes-2": partial(_labeled, simulators.TUNING["pipe-network-2"], "pipe-network-2", _BORES),
    "ordered-f10": partial(_labeled, bbob.ordered, "f10-d05-i2", {}),
}
