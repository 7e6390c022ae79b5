"""What matters: the variables ranked by their effect, and how far each may move."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mvmads.report.design import value_text
from mvmads.report.inputs import probing_advice
from mvmads.report.markup import (
    MOST_ROWS,
    Html,
    counted,
    element,
    fold,
    left_out,
    listed,
    picture,
    quantity,
    section,
    table,
)
from mvmads.report.scores import evaluations_of, is_noisy, is_robust
from mvmads.report.slices import slice_figure
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Result, Stop
from mvmads.sensitivity.allowed import STEP, allowed_loss, center_of
from mvmads.sensitivity.bracket import End, Side
from mvmads.sensitivity.effects import Change, Effect, Effects
from mvmads.sensitivity.ranges import ranges
from mvmads.sensitivity.rays import free_columns
from mvmads.sensitivity.sample import Sample
from mvmads.space import Categorical, Graph, Numeric, Path
from mvmads.space.labels import Names, heading

_FIRST_ROWS, _MOST_SLICES = 12, 12
_SLIGHT = 0.1  # of the allowed loss
_PROBES_PER_SIDE = 4
_SLICES = (
    "Dots are evaluations. A smooth curve comes from a model of the evaluations nearby, and ends where they stop "
    "supporting it; its band is two standard deviations on each side. The dashed line is the allowed loss, the gray "
    "range is the one in the table, and a red bar is a bound, a rule, a limit or a failure."
)


def matters_of(result: Result, best: Evaluation) -> list["Matters"]:
    """One for each goal about which there is something to say."""
    evaluations, found = evaluations_of(result), []
    is_probed = not is_noisy(result) and any(each.step == STEP for each in evaluations)
    center = (center_of(evaluations) if is_probed else None) or best
    effects = Effects(center, evaluations, is_noisy=is_noisy(result))
    for place in range(len(result.goals)):
        if 1e-100 < allowed_loss(evaluations, center, place).size < 1e100:
            found.append(Matters(result, center, place, effects))
    return [each for each in found if each.effects]


class Matters:
    """The effects on one goal around `center`, and the words for them."""

    def __init__(self, result: Result, center: Evaluation, place: int, effects: Effects) -> None:
        self._result, self._center, self._place, self._goal = result, center, place, result.goals[place]
        self._names, self._shape, evaluations = Names(result.space), center._point.shape, evaluations_of(result)
        self._allowed = allowed_loss(evaluations, center, place)
        sample = Sample.around(center, evaluations, place, self._allowed.size)
        is_flat = len(result.goals) > 1 and not np.nan_to_num(sample.losses).any()  # the structure alone sets the goal
        columns = [] if is_flat else free_columns(center._point)[:MOST_ROWS]
        self._sides = ranges(center, sample, columns, is_noisy=is_noisy(result))
        self.effects = effects.on(place, self._allowed.size, self._sides)

    @property
    def ends(self) -> list[End]:
        return [side.end for sides in self._sides.values() for side in sides]

    def finding(self) -> str:
        """The start of the sentence to quote."""
        if not (first := self.effects[0]).changes or len(self.effects) == 1:
            return ""
        if first.size < _SLIGHT:
            return f"No variable has much effect on {self._goal.name} here." * all(map(self._is_idle, self.effects))
        among = "" if self.effects[-1].changes else "Of the variables whose effect is known, "
        name = self._name(first.path)
        name = name if among or first.path not in self._shape.lengths else "T" + name[1:]
        return f"{among}{name} matters most for {self._goal.name}."

    def sentence(self) -> str:
        if not (text := self.finding()) or (first := self.effects[0]).size < _SLIGHT:
            return text
        text = f"{text[:-1]}: {self._evidence(first)}."
        if idle := [self._name(each.path) for each in self.effects if each.size < _SLIGHT and self._is_idle(each)]:
            text += f" Little or nothing depends on {listed(idle)}."
        return text

    def section(self, *notes: Html) -> Html:
        headings = ["Variable", "Value", "Effect", *["May fall by", "May rise by"] * bool(self._sides)]
        shown = [each for each in self.effects if each.changes or self._has_range(each)]
        rows, parts = [self._row(each)[: len(headings)] for each in shown[:MOST_ROWS]], []
        if first := len(rows) if len(rows) < 1.5 * _FIRST_ROWS else _FIRST_ROWS:
            lead = element("p", text, class_="lead") if (text := self.sentence()) else Html()
            parts += [lead, element("p", self._caption()), table(headings, rows[:first])]
        if rest := rows[first:]:
            more = f"{len(rest):,} more, with smaller effects." + left_out(len(shown), len(rows))
            parts.append(fold(more, table(headings, rest)))
        if others := [self._name(each.path) for each in self.effects if not (each.changes or self._has_range(each))]:
            parts.append(element("p", f"The evaluations do not show the effect of {listed(others, 6)}."))
        title = "What matters" + f" for {self._goal.name}" * (len(self._result.goals) > 1)
        return section(title, "", *parts, *self._slices(), *notes)

    def _has_range(self, effect: Effect) -> bool:
        sides = self._sides.get(self._shape.columns.get(effect.path, -1), ())
        return any(side.end is not End.DATA for side in sides)

    def _caption(self) -> str:
        text = "Ranked by effect near this design. A large move of a number may cost much more or less."
        if self._sides:
            text += f" A number may move alone until {self._goal.name} is worse by {self._loss(1)}, or a limit is met."
        if not self._allowed.is_of_best:
            text += " The best value is about 0, so that loss is about 1% of how much worse the first designs were."
        if self._sides and (region := self._center._point.region) and any(row.low == row.high for row in region.rows):
            text += " In a fixed total, the other values share the difference."
        if self._result.best and self._center.id != self._result.best.id:
            value = self._goal._shown(self._goal._signed(self._center._losses[self._place]), 8)
            text += f" This is about evaluation {self._center.id:,} ({value}), the answer when the probes began."
        return text

    def _row(self, effect: Effect) -> list[object]:
        path, point, lengths = effect.path, self._center._point, self._shape.lengths
        value = counted(lengths[path], "item") if path in lengths else value_text(point, path, self._names)
        row: list[object] = [self._name(path), value, element("span", "?", class_="unsure")]
        if effect.changes:
            share = math.log1p(min(effect.size, 1e100)) / max(math.log1p(min(self.effects[0].size, 1e100)), 1)
            row[2] = element("span", self._evidence(effect), element("span", class_="bar", style=f"width: {share:.0%}"))
        if (column := self._shape.columns.get(path)) is None:
            return [*row, "", ""]
        return row + [_room(side, self._shape.numerics[column], point.values[column]) for side in self._sides[column]]

    def _name(self, path: Path) -> str:
        if path in self._shape.lengths:
            return f"the length of {heading(path)}"
        if isinstance(self._shape.variables.get(path[:-2]), Graph):
            return f"{heading(path)} of {value_text(self._center._point, (*path[:-1], 'edge'), self._names)}"
        return heading(path)

    def _evidence(self, effect: Effect) -> str:
        first, last = effect.changes[0], effect.changes[-1]
        if isinstance(variable := self._shape.variables[effect.path], Numeric):
            amount = quantity(abs(first.to), variable.unit, 1 if first.is_guess else 6 if variable.step else 2)
            move = f"{'roughly ' * first.is_guess}{amount} {'more' if first.to > 0 else 'less'}"
            return f"{move} {self._cost(first._replace(is_guess=False))}"
        if len(effect.changes) == 1:
            return f"{self._option(effect.path, first)} {self._cost(first)}"
        best = f"the next best, {self._option(effect.path, first)}, {self._cost(first)}"
        return (
            f"{best}; others cost up to {self._loss(last.loss)}" if last.loss > max(1.5 * first.loss, _SLIGHT) else best
        )

    def _option(self, path: Path, change: Change) -> str:
        if isinstance(variable := self._shape.variables[path], Categorical):
            return self._names.texts(variable)[int(change.to)]
        return counted(int(change.to), "item")

    def _cost(self, change: Change) -> str:
        if abs(change.loss) < 1e-6 + 0.03 * change.is_guess:
            return "changes about nothing" if change.is_guess else "changes nothing"
        hedge = "about " if change.is_guess else "at most " if change.is_bound and change.loss > 0 else ""
        return f"{'costs' if change.loss > 0 else 'gains'} {hedge}{self._loss(abs(change.loss))}"

    def _loss(self, share: float) -> str:
        size = quantity(share * self._allowed.size, self._goal.unit, 2)
        return f"{size} ({quantity(share, None, 2)}%)" if self._allowed.is_of_best else size

    def _is_idle(self, effect: Effect) -> bool:
        """A number with no effect on the goal may still decide a limit."""
        if not effect.changes:
            return False
        if (column := self._shape.columns.get(effect.path)) is None:
            return abs(effect.changes[-1].loss) < _SLIGHT
        ends = {side.end for side in self._sides[column]}
        return not ends & {End.CONSTRAINT, End.FAILURE} and abs(effect.changes[0].to) >= 0.05 * effect.span

    def _slices(self) -> Iterator[Html]:
        columns = [self._shape.columns[each.path] for each in self.effects if each.path in self._shape.columns]
        plots = []
        for column in [each for each in columns if _has_shape(self._sides[each])][:_MOST_SLICES]:
            name, value = heading(self._shape.numeric_paths[column]), self._center._point.values[column]
            about = self._goal, self._center._losses[self._place], self._allowed.size
            figure = slice_figure(name, value, self._shape.numerics[column], self._sides[column], *about)
            plots.append(picture(figure, f"Slice along {name}"))
        if plots:
            title = f"{self._goal.name} along {counted(len(plots), 'number')}"
            yield fold(f"Plots of {title}", element("p", _SLICES), element("div", *plots, class_="small-plots"))


def unknown_note(result: Result, matters: Sequence[Matters]) -> Iterator[Html]:
    """Say once what the data cannot tell, and how to find out."""
    ends = [end for each in matters for end in each.ends]
    if not (count := ends.count(End.DATA)):
        return
    text = f"The evaluations do not show where {count:,} of the {len(ends):,} ranges end. "
    text += "“Perhaps” and “roughly” mark a model's guesses, which are not to be put on a drawing."
    if result.stop is Stop.PROBED:
        yield element("p", text + " Probes could not settle them, as at a rule in feasible=.", class_="note")
    elif is_noisy(result) or is_robust(result):
        yield element("p", text + " With noise or scenarios, only a longer run can tell more.", class_="note")
    else:
        text += f" To measure them in about {_PROBES_PER_SIDE * count:,} evaluations:"
        advice = probing_advice(result, 2 * _PROBES_PER_SIDE * count)
        yield element("div", element("p", text), element("pre", advice, class_="command"), class_="note")


def _has_shape(sides: Sequence[Side]) -> bool:
    return any(np.abs(side.losses).max() > 3 * _SLIGHT for side in sides)


def _room(side: Side, variable: Numeric, value: float) -> object:
    room = side.room if variable.step else _two_digits(side.room, down=side.end is not End.LOSS or side.is_measured)
    amount = quantity(round(room) if isinstance(variable.step, int) else float(room), variable.unit, 12)
    if side.end is End.DATA:
        is_telling = side.room > (0.2 * side.guess if side.guess else 0.005 * variable._span(value))
        words = [f"at least {amount}"] if is_telling else []
        if side.guess and side.guess > 1.5 * side.room:
            words.append(f"perhaps {quantity(side.guess, variable.unit, 1)}")
        return element("span", ", ".join(words) or "?", class_="unsure")
    if side.end is End.LOSS:
        return amount if side.room else "0: one step costs more" if variable.step else "0: any change costs more"
    cause = {End.CONSTRAINT: f"the limit on {side.cause}", End.FAILURE: "failing evaluations"}.get(side.end, side.cause)
    return f"{amount}, to {cause}" if side.room else f"0: held by {cause}"


def _two_digits(value: float, *, down: bool) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - 1) if value > 1e-300 else 1.0
    return float(f"{math.floor(value / unit + 1e-3) * unit if down else value:.2g}")
