"""NOMAD 4 through PyNomad, at its defaults."""

from __future__ import annotations

import math
from typing import Any

from benchmarks.problem import Point, Problem
from benchmarks.recorder import Recorder
from benchmarks.solvers.solver import Solver


def solve(problem: Problem, evaluate: Recorder, start: Point, budget: int, seed: int) -> None:
    """Run NOMAD with categories as integers, every variable present, and constraints on the progressive barrier."""
    import PyNomad

    def blackbox(point: Any) -> int:
        values = evaluate([point.get_coord(index) for index in range(problem.dimension)])
        if values is None:
            return 0
        point.setBBO(" ".join(map(repr, [*(values[0] if problem.front else [values[0]]), *values[1]])).encode())
        return 1

    def listed(words: list[str]) -> str:
        return f"( {' '.join(words)} )"

    def bounds(values: list[float]) -> str:
        return listed([repr(value) if math.isfinite(value) else "-" for value in values])

    variables = problem.variables
    parameters = [
        f"DIMENSION {problem.dimension}",
        "BB_INPUT_TYPE " + listed(["R" if variable.kind == "real" else "I" for variable in variables]),
        "BB_OUTPUT_TYPE" + " OBJ" * problem.goal_count + " PB" * problem.constraint_count,
        f"MAX_BB_EVAL {budget}",
        f"SEED {seed + 1}",
        "DISPLAY_DEGREE 0",
    ]
    if problem.front:
        parameters += ["DMULTIMADS_OPTIMIZATION yes", "DIRECTION_TYPE ORTHO N+1 NEG"]
    # Bounds go in as text, which is the only way to leave some of them out.
    for keyword, values in (("LOWER", [v.low for v in variables]), ("UPPER", [v.high for v in variables])):
        if any(map(math.isfinite, values)):
            parameters.append(f"{keyword}_BOUND {bounds(values)}")
    PyNomad.optimize(blackbox, [float(value) for value in start], [], [], parameters)


NOMAD = Solver("nomad", solve, "pynomadbbo", ["PyNomad"])
