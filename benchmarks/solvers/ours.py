"""mvmads itself."""

from __future__ import annotations

from functools import partial
from itertools import cycle
from typing import Any

from benchmarks.problem import Point, Problem, Variable, generator
from benchmarks.recorder import Recorder
from benchmarks.solvers.solver import Solver
from benchmarks.solvers.variants import PRESENTATIONS, VARIANTS, Presentation

# mvmads imports cmaes and SciPy on first use, which would otherwise be charged to every run.
_MODULES = ("mvmads", "cmaes", "scipy.linalg", "scipy.optimize", "scipy.stats")


def mvmads_solver(name: str) -> Solver:
    """Return the solver ``VARIANT`` or ``VARIANT@PRESENTATION``, where a variant may be any name of a method."""
    import mvmads as mv

    variant, _, suffix = name.partition("@")
    if suffix and suffix not in PRESENTATIONS:
        raise ValueError(f"{suffix!r} in {name!r} is not one of {', '.join(PRESENTATIONS)}.")
    options = VARIANTS[variant](mv) if variant in VARIANTS else {"method": variant}
    mv.Optimizer({"x": mv.Real(0, 1)}, **options)  # Reject a misspelt name once, and not in every run.
    solve = partial(_solve, options, PRESENTATIONS.get(suffix, Presentation()))
    return Solver(name, solve, "mvmads", _MODULES, is_peer=False)


def _declare(name: str, variable: Variable, presentation: Presentation) -> Any:
    import mvmads as mv

    when = variable.when and [{f"x{index}": list(values) for index, values in one.items()} for one in variable.when]
    if variable.kind == "real":
        return mv.Real(variable.low, variable.high, scale=variable.scale, when=when)
    if variable.kind == "integer":
        return mv.Integer(variable.low, variable.high, when=when)
    labels = list(variable.levels)
    if presentation.reorder_labels:
        shuffled = generator("labels", name).permutation(labels).tolist()
        labels = labels[::-1] if shuffled == labels else shuffled
    return mv.Categorical(labels, when=when)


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

    defaults = {f"x{index}": value for index, value in enumerate(start)}
    space = {name: _declare(name, one, presentation) for name, one in zip(defaults, problem.variables, strict=True)}
    active: dict[int, float] = {}
    for index, variable in enumerate(problem.variables):
        if variable.is_active(active):
            active[index] = start[index]

    def objective(design: dict[str, float]) -> mv.Outcome | None:
        values = evaluate([design.get(name, default) for name, default in defaults.items()])
        if values is None:
            return None
        constraints = [value * scale for value, scale in zip(values[1], cycle(presentation.constraint_scales))]
        return mv.Outcome(values[0] * presentation.scale + presentation.shift, constraints=constraints)

    x0 = {f"x{index}": value for index, value in active.items()}
    arguments = {"x0": x0, "max_evals": budget, "seed": seed, **options}
    if presentation.batch_size is None:
        mv.minimize(objective, space, progress=False, **arguments)
        return
    optimizer = mv.Optimizer(space, batch_size=presentation.batch_size, **arguments)
    while not optimizer.done and (trials := optimizer.ask(presentation.batch_size)):
        evaluate.begin_round()
        for trial in trials:
            optimizer.tell(trial, objective(trial.x))
