"""Check the report's ranges against the functions themselves: ``python -m benchmarks.ranges [--seeds N]``.

Each problem is optimized by ``auto``, and then probed by ``method="sensitivity"``. A range is *unsafe* if any of 40
designs along it fails, breaks a constraint or loses more than 1.3%. It is *usable* if its end is given, or if it covers
half of the true one, which a scan of 400 designs finds.
"""

import argparse
import math
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

import mvmads as mv
from mvmads.results.evaluation import record
from mvmads.sensitivity.allowed import allowed_loss, center_of
from mvmads.sensitivity.bracket import End
from mvmads.sensitivity.effects import Effect, Effects
from mvmads.sensitivity.ranges import ranges
from mvmads.sensitivity.rays import Ray, free_columns, ray
from mvmads.sensitivity.sample import Sample


def _boxed(function, size: int, budget: int) -> mv.Problem:
    space = {f"v{place}": mv.Real(-4, 6) for place in range(size)}
    return mv.Problem(lambda x: function(np.array(list(x.values())) - 0.3), space, max_evals=budget)


def _beam(x):
    width, height, wall = x["width"], x["height"], x["wall"]
    inertia = (width * height**3 - (width - 2 * wall) * (height - 2 * wall) ** 3) / 12
    limits = {"sag": 4e5 / inertia - 1, "slender": height / wall - 40, "shape": height / width - 3}
    return mv.Outcome(500 + 2 * wall * (width + height - 2 * wall), constraints=limits)


def problems() -> dict[str, mv.Problem]:
    import mvmads_coating
    import mvmads_thermal

    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]
    beam = {"width": mv.Real(20, 100), "height": mv.Real(20, 200), "wall": mv.Real(1, 9)}
    shares = {"s": mv.Repeat(mv.Real(0, 1), 5, 5, total=1)}
    return {
        "bowl": _boxed(lambda v: 100 + np.geomspace(0.03, 30, 4) @ v**2, 4, 150),
        "valley": _boxed(lambda v: 100 + np.geomspace(0.1, 30, 6) @ (turn @ v) ** 2, 6, 300),
        "Rosenbrock": _boxed(lambda v: 50 + sum(100 * (v[1:] - v[:-1] ** 2) ** 2 + (1 - v[:-1]) ** 2), 4, 400),
        "kinks": _boxed(lambda v: 100 + 3 * np.abs(v).sum() + 4 * abs(v[0] - v[1]), 3, 200),
        "cliff": _boxed(lambda v: 100 + v @ v + 5 * (v[0] + v[1] > 0.4), 3, 150),
        "ripple": _boxed(lambda v: 100 + v @ v + 2 * math.sin(9 * v[0]) ** 2, 3, 200),
        "failures": _boxed(lambda v: 100 + v @ v if v[0] < 0.3 else None, 3, 150),
        "beam": mv.Problem(_beam, beam, max_evals=150),
        "mixture": mv.Problem(lambda x: 10 + np.arange(1, 6) @ (np.array(x["s"]) - 0.15) ** 2, shares, max_evals=150),
        "thermal": mv.Problem(**vars(mvmads_thermal.problem()) | {"max_evals": 800}),
        "coating": mv.Problem(**vars(mvmads_coating.problem()) | {"max_evals": 500}),
    }


def _first_bad(problem: mv.Problem, center: mv.Evaluation, way: Ray, distances, worst: float) -> float:
    for distance in distances:
        moved = way.at(center._point, distance)
        if problem.feasible and not problem.feasible(moved.design()):
            continue  # the page cannot know this rule
        found = record(0, moved, problem.objective(moved.design()))
        if not found.feasible or found._loss > worst:
            return distance
    return math.inf


def _ranking(problem: mv.Problem, center: mv.Evaluation, effects: list[Effect]) -> Iterator[str]:
    """Of the pairs of ranked numbers whose true effects differ threefold, those that are in the right order."""
    point, true = center._point, []
    for effect in effects:
        if effect.changes and (column := point.shape.columns.get(effect.path)) is not None:
            rays = (ray(point, column, sign) for sign in (-1, 1))
            moved = [way.at(point, min(0.1 * way.span, 0.98 * way.room)) for way in rays]
            changes = [abs(record(0, each, problem.objective(each.design()))._loss - center._loss) for each in moved]
            true += [max(changes)] if changes and max(changes) < math.inf else []
    for first, second in combinations(true, 2):
        if max(first, second) > 3 * min(first, second):
            yield from ["pairs", *["in order"] * (first > second)]


def judged(problem: mv.Problem, result: mv.Result) -> Iterator[str]:
    """The words that apply to each side of each number."""
    center = center_of(result.history)
    allowed = allowed_loss(result.history, center, 0).size
    sample = Sample.around(center, result.history, 0, allowed)
    found = ranges(center, sample, free_columns(center._point), is_noisy=False)
    yield from _ranking(problem, center, Effects(center, result.history, is_noisy=False).on(0, allowed, found))
    for column, sides in found.items():
        for sign, side in zip((-1, 1), sides, strict=True):
            way = ray(center._point, column, sign)
            far = min(way.room, way.span)
            scan = far * np.geomspace(1e-5, 1, 400)
            true = min(_first_bad(problem, center, way, scan, center._loss + allowed), far)
            inside = np.linspace(0, 0.98 * side.room, 41)[1:] if side.room > 1e-7 * way.span else []
            yield "sides"
            if _first_bad(problem, center, way, inside, center._loss + 1.3 * allowed) < math.inf:
                yield "unsafe"
            elif side.end is not End.DATA and side.room < 0.5 * true - 1e-4 * way.span:
                yield "too narrow"
            elif side.end is not End.DATA or side.room >= 0.5 * true:
                yield "usable"
            if side.end is End.DATA and side.guess:
                yield "guesses"
                yield from ["within 2x"] * bool(0.5 < side.guess / true < 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--folder", type=Path, help="keep the runs here, and resume from them")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these problems")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", mv.MvmadsWarning)
    every, totals = problems(), (Counter[str](), Counter[str]())
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.only or every:
            problem = every[name]
            before, after = Counter[str](), Counter[str]()
            for seed in range(arguments.seeds):
                journal = Path(arguments.folder or scratch, f"{name}-{seed}.jsonl")
                result = problem.minimize(seed=seed, journal=journal)
                before.update(judged(problem, result))
                probed = problem.minimize(known=result, method="sensitivity", max_evals=None)
                after["probes"] += probed.nfev
                after.update(judged(problem, replace(probed, history=[*result.history, *probed.history])))
            print(f"{name:11} as run: {dict(before)}\n{'':11} probed: {dict(after)}", flush=True)
            totals = totals[0] + before, totals[1] + after
    print(f"{'all':11} as run: {dict(totals[0])}\n{'':11} probed: {dict(totals[1])}")


if __name__ == "__main__":
    main()
