"""Which limits, bounds and rules hold the best design back, and the margin on the others."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mvmads.arrays import Floats, Mask
from mvmads.report.markup import MOST_ROWS, Html, element, fold, left_out, quantity, table
from mvmads.report.scores import evaluations_of, is_noisy
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import each_value
from mvmads.results.limit import Limit, units_of
from mvmads.results.plain import numbers_in
from mvmads.results.reading import readings
from mvmads.results.result import Result
from mvmads.sensitivity.allowed import allowed_loss
from mvmads.sensitivity.constraints import EQUALITY, Key, constraint_names, excesses, returned, rule_name
from mvmads.space import Categorical, Point, Repeat
from mvmads.space.labels import Names, heading

_GOOD, _TIED = 10, 1e-3  # in allowed losses
_AT_LIMIT = "At its limit."
_REACHED, _NEAR = 0.005, 0.05  # shares of the largest margin that good designs have
_MOST_COMPARED = 2000
_MOST_PAIRS = 50
_FIRST_ROWS = 12


class Margin(NamedTuple):
    """How far a design is from a limit, and why that limit holds it back, if it does.

    One that `is_measured` limits what the objective returns. The others are bounds and rules of the space.
    """

    name: str
    value: str
    allowed: str
    size: float
    unit: str | None = None
    verdict: str = ""
    is_measured: bool = False
    scale: float = 1.0  # of `size`, for each unit of the constraint


def limits_tables(margins: Sequence[Margin], *, is_estimate: bool) -> Iterator[Html]:
    """Those that hold the design back and the first few that the user set, and then the others, folded."""
    margins = sorted(margins, key=lambda each: (each.size >= 0, not each.verdict, not each.is_measured))
    count = sum(bool(each.verdict) or (each.is_measured and place < _FIRST_ROWS) for place, each in enumerate(margins))
    count = min(count, MOST_ROWS)
    if count:
        yield _table(margins[:count])
    if is_estimate and any(each.is_measured for each in margins):
        yield element("p", "The values that the objective returns are estimates, and so are their margins.")
    if others := margins[count:]:
        note = element("p", "For a variable, only the nearer bound is listed." + left_out(len(others), MOST_ROWS))
        title = f"Margins on {'other ' * bool(count)}{'limits, ' * others[0].is_measured}bounds and rules"
        yield fold(title, _table(others[:MOST_ROWS]), note)


def _table(margins: Sequence[Margin]) -> Html:
    headings = ["Limit", "Value", "Must be", "Margin", *["Finding"] * any(each.verdict for each in margins)]
    rows = [
        (*each[:3], "" if math.isnan(each.size) else quantity(each.size, each.unit, 3), each.verdict)[: len(headings)]
        for each in margins
    ]
    return table(headings, rows)


def margins_of(result: Result, best: Evaluation) -> list[Margin]:
    """The limits and constraints, the lengths and ordered labels, the rules, and the nearer bound of each number."""
    if not best.feasible:
        return [each._replace(verdict="Broken." * (not each.size >= 0)) for _, each in _returned(result, best)]
    evaluations = evaluations_of(result)
    allowed = np.array([allowed_loss(evaluations, best, goal).size for goal in range(len(result.goals))])
    feasible = [each for each in evaluations if each.feasible]
    with np.errstate(all="ignore"):
        gaps = np.reshape([each._losses for each in feasible], (-1, len(allowed))) - best._losses
        losses = np.where(gaps == 0, 0, gaps / allowed).max(axis=1)
    places = np.flatnonzero(losses <= _GOOD)
    places = places[:: len(places) // _MOST_COMPARED + 1]
    good, is_tied = [feasible[place] for place in places], (losses[places] <= _TIED) & (not is_noisy(result))
    alike = [place for place, each in enumerate(good) if each._point.structure == best._point.structure]
    values = np.reshape([good[place]._point.values for place in alike], (len(alike), len(best._point.values)))
    shaped = [place for place, each in enumerate(good) if each._point.shape == best._point.shape]
    return [
        *_constraints(result, best, good, is_tied, allowed),
        *_choices(result, best, [each for each, tied in zip(good, is_tied, strict=True) if tied]),
        *_rules(best._point, [good[place]._point for place in shaped], is_tied[shaped]),
        *_bounds(best, values, is_tied[alike]),
    ]


def _closeness(margin: float, others: Floats, is_tied: Mask, rounding: float = 0) -> str:
    """Words for a margin that is small beside those of good designs, unless a design as good has a wide one."""
    widest = float(others[np.isfinite(others)].max(initial=0))
    if np.any(is_tied & (others > max(2 * _NEAR * widest, rounding))):
        return ""
    return _AT_LIMIT if margin <= max(_REACHED * widest, rounding) else "Near its limit." * (margin <= _NEAR * widest)


def _returned(result: Result, shown: Evaluation) -> Iterator[tuple[Key | None, Margin]]:
    """Each limit, with the key of its nearer side, and then each constraint of the objective's own."""
    own = excesses(shown)
    names = constraint_names(own)
    for reading in readings(shown):
        limit, kind = reading.limit, "hard_constraints" if reading.limit.hard else "constraints"
        keys: list[Key] = [(kind, 0, name) for name in reading.keys]
        sides = {key: own.pop(key) for key in keys if key in own}
        if reading.keys:
            allowed, value = f"{limit._range} {limit.unit or ''}".rstrip(), reading.shown
            margin = Margin(reading.name, value, allowed, reading.margin, limit.unit, is_measured=True)
            yield max(sides, key=sides.__getitem__, default=None), margin
    values = returned(shown)
    for key, excess in own.items():
        if found := _behind(result, shown, key):
            yield key, found
            continue
        allowed = f"within {shown._tolerance:g} of 0" if key[0] == EQUALITY else "at most 0"
        yield (
            key,
            Margin(f"constraint {names[key]}", quantity(values[key], None), allowed, 0.0 - excess, is_measured=True),
        )


def _behind(result: Result, shown: Evaluation, key: Key) -> Margin | None:
    """The limit that a constraint such as ``mass / 10 - 1`` stands for, if ``info`` has a number of the same name."""

    def pair(evaluation: Evaluation) -> tuple[float, float]:
        numbers = {**dict(numbers_in(evaluation.info)), **evaluation.measurements}
        return numbers.get(str(key[2]), math.nan), returned(evaluation).get(key, math.nan)

    if key[0] == EQUALITY or not isinstance(name := key[2], str) or not math.isfinite(pair(shown)[0]):
        return None
    pairs = np.array([pair(each) for each in [shown, *result.history[:: result.nfev // _MOST_PAIRS + 1]]], dtype=float)
    values, excess = pairs[1:][np.abs(pairs[1:]).max(axis=1) < 1e100].T
    if len(set(values)) < 3 or len(set(excess)) < 3:
        return None
    near, far = np.argsort(np.abs(excess))[0], np.argsort(np.abs(excess))[-1]
    slope = (excess[far] - excess[near]) / (values[far] - values[near] or math.nan)
    bound = float(values[near] - excess[near] / slope)
    bound = float(f"{bound:.9g}") * (abs(bound) > 1e-9 * abs(values[near]))
    if not np.all(np.abs(excess / slope + bound - values) <= 1e-8 * (np.abs(values) + abs(bound))):
        return None
    unit, size = units_of(result.goals, result.limits).get(name), float(0.0 - pairs[0, 1] / abs(slope))
    allowed = f"{'at most' if slope > 0 else 'at least'} {quantity(bound, unit, 9)}"
    value = quantity(float(bound - np.sign(slope) * size), unit)
    return Margin(name, value, allowed, size, unit, is_measured=True, scale=float(1 / abs(slope)))


def _constraints(
    result: Result, best: Evaluation, good: Sequence[Evaluation], is_tied: Mask, allowed: Floats
) -> Iterator[Margin]:
    rows = [excesses(each) for each in good]
    ruled_out = {} if is_noisy(result) else _ruled_out(result, best, allowed.tolist())
    repeats = [excesses(each) for each in evaluations_of(result) if is_noisy(result) and each._point == best._point]
    for key, margin in _returned(result, best):
        if key is None:
            yield margin
            continue
        draws = [each[key] for each in repeats if math.isfinite(each.get(key, math.nan))]
        if key[0] == EQUALITY:
            verdict = "An equality always binds."
        elif verdict := _closeness(
            margin.size / margin.scale, -np.array([row.get(key, math.nan) for row in rows]), is_tied
        ):
            verdict = "Binding." if key in ruled_out else verdict
        elif len(draws) > 1 and margin.size / margin.scale <= 4 * np.std(draws, ddof=1) / math.sqrt(len(draws)):
            verdict = "As close to its limit as its noise allows."
        if better := ruled_out.get(key):
            values = (goal._shown(value, 6) for goal, value in zip(result.goals, each_value(better.fun), strict=True))
            excess = quantity(margin.scale * excesses(better)[key], margin.unit, 3)
            verdict += f" Evaluation {better.id:,} breaks only this, by {excess}, and reaches {', '.join(values)}."
        yield margin._replace(verdict=verdict.strip())


def _ruled_out(result: Result, best: Evaluation, enough: Sequence[float]) -> dict[Key, Evaluation]:
    """For each constraint, a better design that breaks no other: the closest that gains 1%, or else the best."""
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


def _choices(result: Result, best: Evaluation, tied: Sequence[Evaluation]) -> Iterator[Margin]:
    point, names, others = best._point, Names(result.space), [each._point.options() for each in tied]
    for path, option in point.options().items():
        variable = point.shape.variables[path]
        if isinstance(variable, Repeat):
            name, low, high = f"the length of {heading(path)}", variable.min_count, variable.max_count
            value, unit, ends = str(option), "item", [f"at least {low:,}", f"at most {high:,}"]
        elif isinstance(variable, Categorical) and variable.ordered:
            name, low, high, texts = heading(path), 0, len(variable.choices) - 1, names.texts(variable)
            value, unit, ends = texts[option], "place", [f"{texts[0]} or a later one", f"{texts[-1]} or an earlier one"]
        else:
            continue
        if low < high:
            size, allowed = min((high - option, ends[1]), (option - low, ends[0]), key=_first)
            is_needed = all(each.get(path, option) == option for each in others)
            yield Margin(name, value, allowed, size, unit + "s" * (size != 1), _AT_LIMIT * (not size and is_needed))


def _rules(point: Point, good: Sequence[Point], is_tied: Mask) -> Iterator[Margin]:
    shape, slots, others = point.shape, point.slots(), [each.slots() for each in good]
    for row in shape.declared.rows:
        if not row.terms or (min(row.terms) < 0 and not row.grids):  # it only keeps labels in order
            continue
        total, totals = row.total(slots), np.array([row.total(each) for each in others], dtype=float)
        size, sizes = min((total - row.low, totals - row.low), (row.high - total, row.high - totals), key=_first)
        rounding = 10 * row.tolerance + 1e-12 * max(abs(row.term(slot, slots[slot])) for slot in row.terms)
        verdict = "An equality always binds." if row.low == row.high else _closeness(size, sizes, is_tied, rounding)
        units = {
            shape.numerics[slot].unit if slot >= 0 and abs(each) == 1 else None for slot, each in row.terms.items()
        }
        unit = units.pop() if len(units) == 1 else None
        allowed = Limit("rule", low=row.low, high=row.high)._range if row.low < row.high else f"exactly {row.low:.12g}"
        allowed = f"{allowed} {unit or ''}".rstrip()
        yield Margin(rule_name(row, shape), quantity(total, unit), allowed, size * (size > rounding) + 0, unit, verdict)


def _bounds(best: Evaluation, values: Floats, is_tied: Mask) -> Iterator[Margin]:
    shape = best._point.shape
    for path, variable, value, others in zip(
        shape.numeric_paths, shape.numerics, best._point.values, values.T, strict=True
    ):
        low, high = variable.low, variable._last()
        if low == high or variable.periodic or (low, high) == (-math.inf, math.inf):
            continue
        is_low = value / low <= high / value if variable.log else value - low <= high - value
        bound, words = (low, "at least") if is_low else (high, "at most")
        margin, margins = abs(value - bound), np.abs(others - bound)
        if variable.log:
            verdict = _closeness(abs(math.log(value / bound)), np.abs(np.log(others / bound)), is_tied, 1e-9)
        else:
            verdict = _closeness(margin, margins, is_tied, 1e-9 * abs(bound))
        was_closer = verdict != _AT_LIMIT and np.any(margins < margin)  # and that was no better
        verdict, unit = "" if was_closer or (variable.step and margin) else verdict, variable.unit
        yield Margin(
            heading(path), quantity(value, unit), f"{words} {quantity(bound, unit, 10)}", margin, unit, verdict
        )


def _first(pair: tuple[float, object]) -> float:
    return pair[0]
