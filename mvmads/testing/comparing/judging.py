"""From the runs of a comparison to its verdicts."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product
from statistics import median

from mvmads.results.goal import Goals
from mvmads.testing.comparing.comparison import Comparison, Variant, Verdict
from mvmads.testing.comparing.course import ALL, WITHOUT, Course
from mvmads.testing.comparing.curves import Curve, curves_of, lead, margin, tolerance
from mvmads.testing.comparing.significance import LEVEL, fewest_seeds, holm, signed_rank

_NOISE = (
    "The objective is noisy, so each value is a run's final estimate, and Lag is a difference of those estimates. "
    "Speed does not count."
)


def judged(
    courses: Mapping[str, Sequence[Course]],
    seeds: Sequence[int],
    budget: int,
    goals: Goals,
    *,
    target: float | None,
    noisy: bool,
) -> Comparison:
    """Hold each variant against all moves, seed by seed. `courses` has a run for each seed, by variant."""
    floor = -math.inf if target is None else goals[0]._signed(target)
    pooled = curves_of([each for runs in courses.values() for each in runs], len(goals), floor)
    curves = {name: pooled[place * len(seeds) : (place + 1) * len(seeds)] for place, name in enumerate(courses)}
    tie = tolerance(pooled, budget)
    lags: dict[str, list[float]] = {name: [] for name in courses if name != ALL}
    evidence: dict[str, dict[tuple[str, str], float]] = {name: {} for name in lags}
    for name, place in product(lags, range(len(seeds))):
        first, own = courses[ALL][place], courses[name][place]
        pair = curves[ALL][place], curves[name][place]
        lag = 0.0 if first.is_void or own.is_void else margin(*pair, tie) if noisy else lead(*pair, budget, tie)
        lags[name].append(lag)
        evidence[name][first.digest, own.digest] = lag  # seeds that repeat the same two runs count once
    distinct = {name: list(each.values()) for name, each in evidence.items()}
    tests = {name: signed_rank(values) for name, values in distinct.items() if any(values)}
    p_values = dict(zip(tests, holm([p_value for _, p_value in tests.values()]), strict=True))

    def variant(name: str) -> Variant:
        move, p_value = name.removeprefix(WITHOUT) if name.startswith(WITHOUT) else None, p_values.get(name, 1.0)
        verdict: Verdict = "cannot be told" if p_value > LEVEL else "helps" if tests[name][0] > 0 else "hurts"
        return Variant(
            name=name,
            move=move,
            fun=[each.fun and (each.fun[0] if len(goals) == 1 else tuple(each.fun)) for each in courses[name]],
            hypervolume=list(map(_hypervolume, curves[name])) if len(goals) > 1 else None,
            evals_to_target=None if target is None else [_evals_to(floor, each) for each in courses[name]],
            lag=lags.get(name),
            p_value=None if name == ALL else p_value,
            verdict=None if name == ALL else verdict,
            _curves=curves[name],
            _spent=None if move is None else median(each.spent.get(move, 0) for each in courses[ALL]),
        )

    notes = [
        *_notes_on_moves(courses, tested=tests.keys()),
        *_notes_on_seeds(courses, {name: distinct[name] for name in tests}),
    ]
    notes += [_NOISE] * noisy
    return Comparison(
        variants=list(map(variant, courses)),
        seeds=list(seeds),
        max_evals=budget,
        goals=goals,
        target=target,
        notes=notes,
        _is_spent=all(each.nfev >= budget for runs in courses.values() for each in runs),
        _noisy=noisy,
    )


def _evals_to(loss: float, course: Course) -> int | None:
    return next((int(count) for count, found in course.gains if found <= loss), None)


def _hypervolume(curve: Curve) -> float:
    return max(0.0, -curve.end)


def _notes_on_moves(courses: Mapping[str, Sequence[Course]], tested: Collection[str]) -> Iterator[str]:
    offered, digests = {name for each in courses[ALL] for name in each.offered}, [each.digest for each in courses[ALL]]
    if not offered:
        yield "The problem's own moves gave no neighbor in these runs."
    if None in offered:
        yield "Neighbors without a name get no verdict of their own. Give them one with mv.Move(design, name=...)."
    for name, runs in courses.items():
        if (move := name.removeprefix(WITHOUT)) == name:
            continue
        if [each.digest for each in runs] == digests:
            cause = "" if move in offered else ": it never gave a neighbor"
            yield f"Leaving out {move} changed no run{cause}."
        elif name not in tested and (spent := sum(each.spent.get(move, 0) for each in courses[ALL])):
            yield f"{move} used {spent:,} evaluations in all, and changed the outcome on no seed."


def _notes_on_seeds(courses: Mapping[str, Sequence[Course]], tested: Mapping[str, Sequence[float]]) -> Iterator[str]:
    runs, seeds = [each for variant in courses.values() for each in variant], len(courses[ALL])
    if void := sum(each.is_void for each in runs):
        yield f"{void} of the {len(runs)} runs ended because evaluations kept failing. Their pairs count as ties."
    if infeasible := sum(each.fun is None for each in runs):
        yield f"{infeasible} of the {len(runs)} runs found no feasible design. Such a run loses to any that found one."
    if any(len(values) < seeds for values in tested.values()):
        yield (
            "Some seeds gave the very same runs, which count only once. "
            "If the method ignores the seed, compare with one that does not."
        )
    if tested and seeds < (needed := fewest_seeds(len(tested))):
        yield f"No verdict is possible with so few seeds. Use at least {needed}."
