"""Suites A and B: COCO's ``bbob-mixint`` functions (Tušar, Brockhoff and Hansen, 2019)."""

from __future__ import annotations

import contextlib
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.problem import Point, Problem, Values, categorical, generator, integer, real


def names(functions: Iterable[int], dimension: int, instance: int) -> list[str]:
    """Name the given functions in one dimension and instance."""
    return [f"f{function:02}-d{dimension:02}-i{instance}" for function in functions]


def ordered(name: str) -> Problem:
    """Build a function as COCO defines it: four fifths of its variables are integers with 2 to 16 levels."""
    import cocoex

    function, dimension, instance = (int(part[1:]) for part in name.split("-"))
    suite = cocoex.Suite("bbob-mixint", f"instances:{instance}", f"dimensions:{dimension} function_indices:{function}")
    coco = suite.get_problem(0)
    variables = [
        integer(low, high) if index < coco.number_of_integer_variables else real(low, high)
        for index, (low, high) in enumerate(zip(coco.lower_bounds, coco.upper_bounds, strict=True))
    ]
    # The default argument keeps the suite alive, which owns the problem's memory.
    return Problem(name, variables, lambda point, owner=suite: (coco(point), ()), optimum=_optimum(coco))


def _optimum(coco: Any) -> float:
    """Evaluate the minimizer, which COCO reveals only by writing it to a file in the working directory."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        coco._best_parameter("print")
        (file,) = Path().iterdir()
        return float(coco([float(word) for word in file.read_text().split()]))


def shuffled(name: str) -> Problem:
    """Build a function with each integer's levels shuffled and declared categorical."""
    problem = ordered(name)
    rng = generator("levels", name)
    levels = [rng.permutation(v.levels).tolist() for v in problem.variables if v.kind == "integer"]

    def function(point: Point) -> Values:
        integers = [order[int(label)] for order, label in zip(levels, point, strict=False)]
        return problem.function([*integers, *point[len(levels) :]])

    variables = [*(categorical(len(order)) for order in levels), *problem.variables[len(levels) :]]
    return replace(problem, variables=variables, function=function)
