"""Which bounds, rules and constraints hold the best design back, and the margin on the others."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mvmads.arrays import Floats, Mask
from mvmads.report.constraints import EQUALITY, Key, constraint_names, excesses, rule_name
from mvmads.report.markup import MOST_ROWS, Html, element, left_out, section, table
from mvmads.report.scores import evaluations_of, is_noisy, role_of
from mvmads.report.tolerances import allowed_loss
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import each_value
from mvmads.results.result import Result
from mvmads.space import Categorical, Repeat
from mvmads.space.labels import Names, heading

_GOOD, _TIED = 10, 1e-3  # in allowed losses
_AT_LIMIT = "At its limit."
_REACHED, _NEAR = 0.005, 0.05  # shares of the largest margin that good designs have
_MOST_COMPARED = 5000


class Limit(NamedTuple):
    """A limit, how far the design is from it, and why it holds the design back, if it does."""

    name: str
    margin: float
    verdict: str = ""


def limits_section(result: Result, best: Evaluation) -> Iterator[Html]:
    if not (found := limits(result, best)):
        return
    holding, others = [each for each in found if each.verdict], [each[:2] for each in found if not each.verdict]
    caption = "A margin is the distance to a limit, in that limit's own unit."
    if is_noisy(result):
        caption += " The margins of constraints are estimates."
    parts = [element("p", "None was found. If the run had not converged, a small margin may yet close.")]
    if holding:
        rows = [(name, float(f"{margin:.3g}"), verdict) for name, margin, verdict in holding[:MOST_ROWS]]
        parts = [table(["Limit", "Margin", "Finding"], rows)]
        caption += left_out(len(holding), len(rows))
    if others:
        margins = table(["Limit", "Margin"], [(name, float(f"{margin:.4g}")) for name, margin in others[:MOST_ROWS]])
        note = element("p", "For a variable, only the nearer bound is listed." + left_out(len(others), MOST_ROWS))
        halves = (
            element("div", element("h3", "Holding it back"), *parts),
            element("div", element("h3", "Margins on the others"), margins, note),
        )
        parts = [element("div", *halves, class_="halves even")]
    yield section(f"What limits the {role_of(result)} design", caption, *parts, wide=True)


def limits(result: Result, best: Evaluation) -> list[Limit]:
    """The constraints, the lengths and ordered labels, the rules, and the nearer bound of each number."""
    allowed = np.array([allowed_loss(result, best, goal).size for goal in range(len(result.goals))])
    feasible = [each for each in evaluations_of(result) if each.feasible]
    with np.errstate(all="ignore"):
        gaps = np.reshape([each._losses for each in feasible], (-1, len(allowed))) - best._losses
        losses = np.where(gaps == 0, 0, gaps / allowed).max(axis=1)
    places = np.flatnonzero(losses <= _GOOD)
    places = places[:: len(places) // _MOST_COMPARED + 1]
    good, is_tied = [feasible[place] for place in places], (losses[places] <= _TIED) & (not is_noisy(result))
    alike = [place for place, each in enumerate(good) if each._point.structure == best._point.structure]
    values = np.reshape([good[place]._point.values for place in alike], (len(alike), len(best._point.values)))
    return [
        *_constraints(result, best, good, is_tied),
        *_choices(result, best, [each for each, tied in zip(good, is_tied, strict=True) if tied]),
        *_rules(best, values, is_tied[alike]),
        *_bounds(best, values, is_tied[alike]),
    ]


def _closeness(margin: float, others: Floats, is_tied: Mask, rounding: float = 0) -> str:
    """Words for a margin that is small beside those of good designs, unless a design as good has a wide one."""
    widest = float(others[np.isfinite(others)].max(initial=0))
    if np.any(is_tied & (others > max(2 * _NEAR * widest, rounding))):
        return ""
    return _AT_LIMIT if margin <= max(_REACHED * widest, rounding) else "Near its limit." * (margin <= _NEAR * widest)


def _constraints(result: Result, best: Evaluation, good: Sequence[Evaluation], is_tied: Mask) -> Iterator[Limit]:
    at_best, rows = excesses(best), [excesses(each) for each in good]
    ruled_out = {} if is_noisy(result) else _ruled_out(result, best)
    repeats = [excesses(each) for each in result.history if is_noisy(result) and each._point == best._point]
    for key, name in constraint_names(at_best).items():
        margin, verdict = 0.0 - at_best[key], ""
        draws = [each[key] for each in repeats if math.isfinite(each.get(key, math.nan))]
        if key[0] == EQUALITY:
            verdict = "An equality always binds."
        elif verdict := _closeness(margin, -np.array([row.get(key, math.nan) for row in rows]), is_tied):
            verdict = "Binding." if key in ruled_out else verdict
        elif len(draws) > 1 and margin <= 4 * np.std(draws, ddof=1) / math.sqrt(len(draws)):
            verdict = "As close to its limit as its noise allows."
        if better := ruled_out.get(key):
            values = (goal._shown(value, 6) for goal, value in zip(result.goals, each_value(better.fun), strict=True))
            verdict += f" Evaluation {better.id:,} breaks only this, by {excesses(better)[key]:.3g}, and reaches "
            verdict += ", ".join(values) + "."
        yield Limit(f"Constraint {name}", margin, verdict.strip())


def _ruled_out(result: Result, best: Evaluation) -> dict[Key, Evaluation]:
    """For each constraint, a better design that breaks no other: the closest that gains 1%, or else the best."""
    enough = [allowed_loss(result, best, goal).size for goal in range(len(result.goals))]
    found: dict[Key, tuple[tuple[bool, float], Evaluation]] = {}
    for each in evaluations_of(result):
        gains = [] if each.feasible else [ours - its for ours, its in zip(best._losses, each._losses, strict=True)]
        if gains and min(gains) >= 0 and any(gain > _TIED * size for gain, size in zip(gains, enough, strict=True)):
            broken = [(key, excess) for key, excess in excesses(each).items() if excess > 0]
            if len(broken) == 1:
                (key, excess), matters = broken[0], any(np.greater_equal(gains, enough))
                rank = (not matters, excess if matters else -max(gains))
                if key not in found or rank < found[key][0]:
                    found[key] = rank, each
    return {key: each for key, (_, each) in found.items()}


def _choices(result: Result, best: Evaluation, tied: Sequence[Evaluation]) -> Iterator[Limit]:
    point, names, others = best._point, Names(result.space), [each._point.options() for each in tied]
    for path, option in point.options().items():
        variable = point.shape.variables[path]
        if isinstance(variable, Repeat):
            low, high = variable.min_count, variable.max_count
            ends = [f"Length of {heading(path)} ≥ {low}", f"Length of {heading(path)} ≤ {high}"]
        elif isinstance(variable, Categorical) and variable.ordered:
            low, high, texts = 0, len(variable.choices) - 1, names.texts(variable)
            ends = [f"{heading(path)} ≥ {texts[0]} (in places)", f"{heading(path)} ≤ {texts[-1]} (in places)"]
        else:
            continue
        if low < high:
            margin, name = min((high - option, ends[1]), (option - low, ends[0]), key=lambda pair: pair[0])
            is_needed = all(each.get(path, option) == option for each in others)
            yield Limit(name, margin, _AT_LIMIT * (not margin and is_needed))


def _rules(best: Evaluation, values: Floats, is_tied: Mask) -> Iterator[Limit]:
    point = best._point
    for row in point.shape.region.rows if point.shape.region else ():
        name, total = rule_name(row, point.shape), row.total(point.values)
        totals = values[:, list(row.terms)] @ np.array(list(row.terms.values()))
        margin, others = min((total - row.low, totals - row.low), (row.high - total, row.high - totals), key=_first)
        if row.low == row.high:
            yield Limit(name, 0.0, "An equality always binds.")
        else:
            rounding = 10 * row.tolerance + 1e-12 * max((abs(point.values[each]) for each in row.terms), default=0)
            yield Limit(name, max(margin, 0), _closeness(margin, others, is_tied, rounding))


def _bounds(best: Evaluation, values: Floats, is_tied: Mask) -> Iterator[Limit]:
    shape = best._point.shape
    for path, variable, value, others in zip(
        shape.numeric_paths, shape.numerics, best._point.values, values.T, strict=True
    ):
        low, high = variable.low, variable._last()
        if low == high or variable.periodic or (low, high) == (-math.inf, math.inf):
            continue
        is_low = value / low <= high / value if variable.log else value - low <= high - value
        bound, name = (low, f"{heading(path)} ≥ {low:.10g}") if is_low else (high, f"{heading(path)} ≤ {high:.10g}")
        margin, margins = abs(value - bound), np.abs(others - bound)
        if variable.log:
            verdict = _closeness(abs(math.log(value / bound)), np.abs(np.log(others / bound)), is_tied, 1e-9)
        else:
            verdict = _closeness(margin, margins, is_tied, 1e-9 * abs(bound))
        was_closer = verdict != _AT_LIMIT and np.any(margins < margin)  # and that was no better
        yield Limit(name, margin, "" if was_closer or (variable.step and margin) else verdict)


def _first(pair: tuple[float, Floats]) -> float:
    return pair[0]
