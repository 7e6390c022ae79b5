"""Holding earlier data against itself, and against what the objective returns in this run."""

import math
import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from typing import TypeAlias

from mvmads.errors import MvmadsWarning
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import Goals, each_value
from mvmads.results.limit import Limits
from mvmads.results.outcome import items_of
from mvmads.space import Point, Space
from mvmads.space.labels import heading
from mvmads.study.known import Known, Run, Source, Vetted, source_from
from mvmads.tables.columns import CONSTRAINTS
from mvmads.tables.known_table import NOT_FEASIBLE, listed

_Pattern: TypeAlias = tuple[Hashable, frozenset[str]]  # the kind of a design, and the constraints that it has

_SAME = 1e-9  # values that differ by a smaller share are one value, as a spreadsheet rounds it


class Earlier:
    """The evaluations of ``known=`` that can still be trusted.

    Parameters
    ----------
    noisy
        Whether one design may have several values.
    robust
        Whether it has one in each scenario.

    Attributes
    ----------
    hints
        Those that can only guide the search.
    again
        Designs to evaluate first: the best of each group that was set aside for lack of a constraint.
    """

    def __init__(
        self,
        known: Known | Run,
        space: Space,
        goals: Goals,
        limits: Limits = (),
        *,
        noisy: bool = False,
        robust: bool = False,
    ) -> None:
        self._space, self._noisy, self._is_vetted = space, noisy, isinstance(known, Vetted)
        self._tolerance, self._is_robust = math.inf, robust
        self.again: tuple[Point, ...] = ()
        self._returned: set[_Pattern] = set()
        self._source = source_from(known, space, goals, limits)
        self.hints = self._source.hints
        self.keep(self._source.evaluations)
        if not (noisy or self._is_vetted):
            self._settle_repeats()

    def inherit(self, evaluations: list[Evaluation], hints: list[Evaluation]) -> None:
        """Take those of a journal's start line instead."""
        self._source, self.hints = Source(evaluations, "the journal's earlier data"), hints
        self.keep(evaluations)

    def keep(self, evaluations: list[Evaluation]) -> None:
        self.evaluations = evaluations
        self._by_point: dict[Hashable, list[Evaluation]] = defaultdict(list)
        self._groups: dict[_Pattern, list[Evaluation]] = defaultdict(list)
        for each in evaluations:
            self._by_point[self._key(each)].append(each)
            if not each.error:
                self._groups[self._kind(each), frozenset(_constraints(each))].append(each)
        self._patterns: dict[Hashable, list[_Pattern]] = defaultdict(list)
        for pattern in self._groups:
            self._patterns[pattern[0]].append(pattern)
        self._in_data = frozenset[str]().union(*(names for _, names in self._groups))

    def review(self, evaluations: Iterable[Evaluation]) -> bool:
        """Set aside what these evaluations of the run put in doubt, and tell whether there was any."""
        if not self.evaluations or self._is_vetted:
            return False
        count, evaluations = len(self.evaluations), list(evaluations)
        for evaluation in evaluations:
            if not evaluation.error:
                self._check_constraints(evaluation)
        if not self._noisy:
            self._check_values(evaluations)
        return len(self.evaluations) < count

    def _key(self, row: Evaluation) -> Hashable:
        return self._space._key(row._point), self._is_robust and row._case

    def _kind(self, row: Evaluation) -> Hashable:
        return _kind(row._point), self._is_robust and row.scenario

    def _settle_repeats(self) -> None:
        groups = [rows for rows in self._by_point.values() if _disagree(rows)]
        if groups:
            shown = [f"({listed([self._shown(row) for row in rows], 4)})" for rows in groups]
            self._warn(
                f"one design has different results in {listed(shown, 4)}. The worst value of each design is used. "
                "Delete the rows that are wrong, or put their mean in their place"
            )
            worst = {max(rows, key=_badness).id for rows in groups}
            self._set_aside(row for rows in groups for row in rows if row.id not in worst)

    def _check_values(self, evaluations: list[Evaluation]) -> None:
        pairs = [(row, new) for new in evaluations for row in self._by_point.get(self._key(new), ())]
        if pairs := [(row, new) for row, new in pairs if _disagree([row, new])]:
            shown = [f"{self._shown(row)} against evaluation {new.id} {_result(new)}" for row, new in pairs]
            self._warn(
                f"it contradicts this run or its journal: {listed(shown, 4)}. The run's own value is used, if it has "
                "one. Delete those rows, or use a new journal if they are the right ones"
            )
            self._set_aside(row for row, new in pairs if not new.error)

    def _check_constraints(self, evaluation: Evaluation) -> None:
        """Constraints may depend on the design, so it takes a row of the evaluation's own kind to prove a lack."""
        kind, names = self._kind(evaluation), frozenset(_constraints(evaluation))
        if (kind, names) in self._returned:
            return
        self._returned.add((kind, names))
        self._check_tolerance(evaluation)
        groups, in_data, is_first = self._groups, self._in_data, len(self._returned) == 1
        lacking = [each for each in self._patterns.get(kind, ()) if names - each[1] and each not in self._returned]
        missing = frozenset[str]().union(*(names - own for _, own in lacking))
        if is_first and not in_data:
            missing = names
        if missing - in_data:  # a constraint that no row has is younger than all of them
            lacking = [each for each in groups if each not in self._returned]
        if rows := [row for each in lacking for row in groups[each]]:
            self._evaluate_again(rows, missing)
        elif (
            is_first
            and names - in_data
            and any(rows[0]._point.shape == evaluation._point.shape for rows in groups.values())
        ):
            self._warn(
                f"the objective returns {listed(sorted(names - in_data))}, which no row has. The rows count as "
                "feasible without it. If it applies to them, add it to the data"
            )

    def _evaluate_again(self, rows: list[Evaluation], missing: frozenset[str]) -> None:
        self._warn(
            f"the objective returns {listed(sorted(missing))}, which is missing from "
            f"{listed([self._source.place(row) for row in rows])}. They are set aside, and the best of them is "
            "evaluated again. To use them, add that to the data"
        )
        self.again += (min(rows, key=_badness)._point,)
        self._set_aside(rows)

    def _check_tolerance(self, evaluation: Evaluation) -> None:
        if not evaluation.equalities or evaluation._tolerance >= self._tolerance:
            return
        tolerance = self._tolerance = evaluation._tolerance
        lax = [row for row in self.evaluations if row.feasible and row.equalities and row._tolerance > tolerance]
        if lax := [row for row in lax if max(replace(row._outcome, tolerance=tolerance)._values()) > 0]:
            places = listed([self._source.place(row) for row in lax])
            self._warn(f"an equality is missed by more than the objective's tolerance in {places}. They are set aside")
            self._set_aside(lax)

    def _set_aside(self, rows: Iterable[Evaluation]) -> None:
        ids = {row.id for row in rows}
        self.keep([each for each in self.evaluations if each.id not in ids])

    def _shown(self, row: Evaluation) -> str:
        return f"{self._source.place(row)} {_result(row)}"

    def _warn(self, message: str) -> None:
        warnings.warn(f"{self._source.name}: {message}", MvmadsWarning, stacklevel=2)


def _kind(point: Point) -> Hashable:
    """What designs share that differ only in their numbers. With no numbers, all of one shape are of a kind."""
    return point.structure if point.values else point.shape


def _constraints(evaluation: Evaluation) -> dict[str, float]:
    """By their headings. Hard or not, a constraint decides alike whether a design is feasible."""
    named: dict[str, float] = {}
    for kind in CONSTRAINTS:
        for name, value in items_of(getattr(evaluation, kind)):
            is_position = isinstance(name, int)
            named[heading((kind if is_position else kind.removeprefix("hard_"), name))] = value
    return named


def _disagree(rows: list[Evaluation]) -> bool:
    first = rows[0]
    return any(
        (bool(first.error), first.feasible) != (bool(other.error), other.feasible)
        or not (first.error or all(math.isclose(*pair, rel_tol=_SAME) for pair in _shared_values(first, other)))
        for other in rows[1:]
    )


def _shared_values(one: Evaluation, other: Evaluation) -> Iterator[tuple[float, float]]:
    yield from zip(one._losses, other._losses, strict=True)
    theirs = _constraints(other)
    yield from ((value, theirs[name]) for name, value in _constraints(one).items() if name in theirs)


def _badness(row: Evaluation) -> tuple[float, ...]:
    """A plain failure says nothing about a design that has a value too, so it ranks below any."""
    if row.error:
        return (math.inf if row.error == NOT_FEASIBLE else -math.inf,)
    return max([0.0, *row._outcome._values()]), *row._losses


def _result(row: Evaluation) -> str:
    if row.error:
        return "as not feasible" if row.error == NOT_FEASIBLE else "as failed"
    return (
        "with "
        + " / ".join(f"{value:.10g}" for value in each_value(row.fun))
        + " but not feasible" * (not row.feasible)
    )
