"""Optuna's tree-structured Parzen estimator, its Gaussian process and its NSGA-II."""

from __future__ import annotations

import math
from functools import partial

from benchmarks.clock import simulate
from benchmarks.problem import Point, Problem, generator
from benchmarks.recorder import Recorder
from benchmarks.solvers.ga import POPULATION
from benchmarks.solvers.solver import Solver

_GP_MODULES = ("torch", "scipy.optimize", "scipy.stats", "optuna._gp.gp", "optuna._gp.acqf", "optuna._gp.optim_mixed")


def solve(
    sampler: str,
    workers: int,
    problem: Problem,
    evaluate: Recorder,
    start: Point,
    budget: int,
    seed: int,
    **options: int,
) -> None:
    """Run a sampler from an enqueued start, suggesting only the active variables.

    A failure is reported as the worst possible trial. Optuna ignores trials marked as failed, and so would keep
    returning to where they happen. ``GPSampler`` is asked for every variable, since it draws at random those that
    some trial lacks.
    """
    import optuna

    def suggest(trial: optuna.Trial) -> Point:
        active: dict[int, float] = {}
        for index, variable in enumerate(problem.variables):
            if sampler != "GPSampler" and not variable.is_active(active):
                continue
            if variable.is_share:  # Optuna's FAQ draws proportions this way, which makes them uniform.
                active[index] = variable.low - math.log(trial.suggest_float(f"x{index}", 0, 1) or 1e-300)
            elif variable.kind == "real":
                active[index] = trial.suggest_float(f"x{index}", variable.low, variable.high)
            elif variable.kind == "integer":
                active[index] = trial.suggest_int(f"x{index}", int(variable.low), int(variable.high))
            else:
                active[index] = trial.suggest_categorical(f"x{index}", tuple(variable.levels))
        return [active.get(index, default) for index, default in enumerate(start)]

    def ask(count: int) -> list[tuple[optuna.Trial, Point]]:
        return [(trial := study.ask(), suggest(trial)) for _ in range(count)]

    def finish(asked: tuple[optuna.Trial, Point]) -> None:
        trial, point = asked
        fun, constraints = evaluate(point) or ([math.inf] * problem.goal_count, [math.inf] * problem.constraint_count)
        if constraints:
            trial.set_user_attr("constraints", constraints)
        study.tell(trial, fun)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    constraints_func = (lambda trial: trial.user_attrs["constraints"]) if problem.constraint_count else None
    chosen = getattr(optuna.samplers, sampler)(seed=seed, constraints_func=constraints_func, **options)
    study = optuna.create_study(sampler=chosen, directions=["minimize"] * problem.goal_count)
    first = (math.exp(v.low - x) if v.is_share else x for v, x in zip(problem.variables, start, strict=True))
    study.enqueue_trial({f"x{index}": value for index, value in enumerate(first)})
    if workers > 1:
        simulate(ask, finish, evaluate, workers, budget, generator("clock", problem.name, seed))
    else:
        for _ in range(budget):
            finish(*ask(1))


def _solver(name: str, sampler: str, workers: int = 1, **options: int) -> Solver:
    run = partial(solve, sampler, workers, **options)
    modules = ["optuna", *_GP_MODULES * (sampler == "GPSampler")]
    return Solver(name, run, "optuna", modules, accepts=lambda problem: problem.is_bounded)


OPTUNA = (
    _solver("tpe", "TPESampler"),
    _solver("gp", "GPSampler"),
    _solver("nsga2", "NSGAIISampler", population_size=POPULATION),
    *(_solver(f"tpe@async{workers}", "TPESampler", workers, constant_liar=True) for workers in (8, 64)),
)
