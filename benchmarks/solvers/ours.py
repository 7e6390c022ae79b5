"""mvmads itself."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np

from benchmarks.clock import simulate
from benchmarks.problem import Point, Problem, Values, Variable, generator
from benchmarks.recorder import Recorder
from benchmarks.solvers.solver import Solver
from benchmarks.solvers.variants import PRESENTATIONS, Presentation, options_of
from benchmarks.structure import TOLERANCE, Items, Lone, Order

Design = dict[str, Any]

# mvmads imports SciPy on first use, which would otherwise be charged to every run.
_MODULES = ("mvmads", "scipy.linalg", "scipy.optimize", "scipy.stats")
_ASYNCHRONOUS = {"asynchronous": True}


def mvmads_solver(name: str) -> Solver:
    """Return the solver ``VARIANT`` or ``VARIANT@PRESENTATION``, where a variant may be any name of a method."""
    import mvmads as mv

    variant, _, suffix = name.partition("@")
    if suffix and suffix not in PRESENTATIONS:
        raise ValueError(f"{suffix!r} in {name!r} is not one of {', '.join(PRESENTATIONS)}.")
    options = options_of(variant, mv)
    mv.Optimizer({"x": mv.Real(0, 1)}, max_evals=100, **options)  # Reject a misspelt name once, and not in every run.
    presentation = PRESENTATIONS.get(suffix, Presentation())

    def accepts(problem: Problem) -> bool:
        return bool(problem.coarse or not presentation.cheap_model)

    return Solver(name, partial(_solve, options, presentation), "mvmads", _MODULES, is_peer=False, accepts=accepts)


def _declare(name: str, variable: Variable, presentation: Presentation) -> Any:
    import mvmads as mv

    when = variable.when and [{f"x{index}": list(values) for index, values in one.items()} for one in variable.when]
    if variable.kind == "real":
        return mv.Real(variable.low, variable.high, scale=variable.scale, when=when)
    if variable.labels:
        return mv.Categorical(variable.labels, ordered=True, when=when)
    if variable.kind == "integer":
        return mv.Integer(variable.low, variable.high, when=when)
    labels = list(variable.levels)
    if presentation.reorder_labels:
        shuffled = generator("labels", name).permutation(labels).tolist()
        labels = labels[::-1] if shuffled == labels else shuffled
    return mv.Categorical(labels, when=when)


def _declare_part(name: str, part: Items | Order | Lone, presentation: Presentation) -> Any:
    import mvmads as mv

    if isinstance(part, Order):
        choices = list(range(part.size))
        return mv.Subset(choices, part.chosen, part.chosen) if part.chosen else mv.Permutation(choices)
    if isinstance(part, Lone):
        if part.periodic and presentation.declared:
            return mv.Real(part.variable.low, part.variable.high, periodic=True)
        return _declare(name, part.variable, presentation)
    item = {key: _declare(key, variable, presentation) for key, variable in part.fields.items()}
    rules = {key: getattr(part, key) for key in ("unordered", "sorted_by", "min_gap", "total") if presentation.declared}
    return mv.Repeat(item, part.min_count, part.max_count, **{key: rule for key, rule in rules.items() if rule})


def pose(problem: Problem, start: Point, presentation: Presentation) -> tuple[Any, Design, Callable[[Design], Any]]:
    """Return the space, the first design, and a function that turns a design into what the problem takes."""
    import mvmads as mv

    if (structure := problem.structure) and not presentation.encoded:
        space = {name: _declare_part(name, part, presentation) for name, part in structure.parts.items()}
        rules = [mv.Linear(coefficients, high=most) for coefficients, most in structure.rules if presentation.declared]
        return mv.Space(space, rules=rules) if rules else space, structure.design(start), lambda design: design
    defaults = {f"x{index}": value for index, value in enumerate(start)}
    space = {name: _declare(name, one, presentation) for name, one in zip(defaults, problem.variables, strict=True)}
    active: dict[int, float] = {}
    for index, variable in enumerate(problem.variables):
        if variable.is_active(active):
            active[index] = start[index]
    x0 = {f"x{index}": value for index, value in active.items()}
    labeled = {name: each for name, each in zip(defaults, problem.variables, strict=True) if each.labels}
    x0 |= {name: each.labels[each.levels.index(x0[name])] for name, each in labeled.items()}

    def point_of(design: Design) -> Point:
        numbers = {name: each.levels[each.labels.index(design[name])] for name, each in labeled.items()}
        return list({**defaults, **design, **numbers}.values())

    return space, x0, point_of


def outcome(problem: Problem, values: Values | None, presentation: Presentation) -> Any:
    """Return an evaluation in the form that mvmads takes."""
    import mvmads as mv

    if values is None:
        return None
    (fun, constraints), declared = values, {}
    if problem.structure and presentation.declared and (count := problem.structure.equality_count):
        declared = {
            "equalities": [side + TOLERANCE for side in constraints[-2 * count : -count]],
            "tolerance": TOLERANCE,
        }
        constraints = constraints[: -2 * count]
    constraints = [value * scale for value, scale in zip(constraints, cycle(presentation.constraint_scales))]
    fun = (np.multiply(fun, presentation.scale) + presentation.shift).tolist()
    return mv.Outcome(fun, constraints=constraints, **declared)


def _solve(
    options: dict[str, Any],
    presentation: Presentation,
    problem: Problem,
    evaluate: Recorder,
    start: Point,
    budget: int,
    seed: int,
) -> None:
    import mvmads as mv

    space, x0, point_of = pose(problem, start, presentation)

    def objective(design: Design) -> mv.Outcome | None:
        return outcome(problem, evaluate(point_of(design)), presentation)

    def cheap_model(design: Design) -> mv.Outcome | None:
        values = problem.coarse.evaluate(point_of(design))
        if values and presentation.cheap_model == "negated":
            values = (np.negative(values[0]), values[1])
        elif values and presentation.cheap_model == "random":
            values = (generator(design).random(np.shape(values[0])), values[1])
        return outcome(problem, values, presentation)

    def ask(count: int) -> list[mv.Trial]:
        trials = [] if optimizer.done else optimizer.ask(count)
        if trials and presentation.batch_size:
            evaluate.begin_round()
        return trials

    def finish(trial: mv.Trial) -> None:
        optimizer.tell(trial, objective(trial.x))

    arguments = {"x0": x0, "max_evals": budget, "seed": seed, **options}
    if problem.front:
        arguments["goals"] = [mv.Goal(f"f{index}") for index in range(problem.goal_count)]
    if problem.allows:
        arguments["feasible"] = lambda design: problem.allows(point_of(design))
    if presentation.cheap_model:
        arguments["cheap_model"] = cheap_model
    if presentation.workers:
        batches, rng = bool(presentation.batch_size), generator("clock", problem.name, seed)
        optimizer = mv.Optimizer(
            space, batch_size=presentation.workers, **arguments | ({} if batches else _ASYNCHRONOUS)
        )
        simulate(ask, finish, evaluate, presentation.workers, budget, rng, batches=batches)
        result = optimizer.result()
    else:
        result = mv.minimize(objective, space, progress=False, **arguments)
    if problem.draw and problem.front:
        evaluate.recommend_front(point_of(each.x) for each in result.front)
    elif problem.draw and result.x is None:
        evaluate.recommend(start, math.inf)
    elif problem.draw:
        evaluate.recommend(point_of(result.x), result.fun, result.standard_error if "noisy" in options else None)
