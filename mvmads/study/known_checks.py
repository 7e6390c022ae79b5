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
from mvmads.results.outcome import items_of
from mvmads.space import Point, Space
from mvmads.space.labels import heading
from mvmads.study.known import Known, Source, Vetted, source_from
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

    Attributes
    ----------
    again
        Designs to evaluate first: the best of each group that was set aside for lack of a constraint.
    """

    def __init__(self, known: Known, space: Space, goals: Goals, *, noisy: bool = False) -> None:
        self._space, self._noisy, self._is_vetted = space, noisy, isinstance(known, Vetted)
        self.again: tuple[Point, ...] = ()
        self._returned: set[_Pattern] = set()
        self._source = source_from(known, space, goals)
        self.keep(self._source.evaluations)
        if not (noisy or self._is_vetted):
            self._settle_repeats()

    def inherit(self, evaluations: list[Evaluation]) -> None:
        """Take those of a journal's start line instead."""
        self._source = Source(evaluations, "the journal's earlier data")
        self.keep(evaluations)

    def keep(self, evaluations: list[Evaluation]) -> None:
        self.evaluations = evaluations
        self._by_point: dict[Hashable, list[Evaluation]] = defaultdict(list)
        self._by_kind: dict[Hashable, dict[frozenset[str], list[Evaluation]]] = defaultdict(lambda: defaultdict(list))
        for each in evaluations:
            self._by_point[self._space._key(each._point)].append(each)
            if not each.error:
                self._by_kind[_kind(each._point)][frozenset(_constraints(each))].append(each)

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
        pairs = [(row, new) for new in evaluations for row in self._by_point.get(self._space._key(new._point), ())]
        if pairs := [(row, new) for row, new in pairs if _disagree([row, new])]:
            shown = [f"{self._shown(row)} against evaluation {new.id} {_result(new)}" for row, new in pairs]
            self._warn(
                f"it contradicts this run or its journal: {listed(shown, 4)}. The run's own value is used, if it has "
                "one. Delete those rows, or use a new journal if they are the right ones"
            )
            self._set_aside(row for row, new in pairs if not new.error)

    def _check_constraints(self, evaluation: Evaluation) -> None:
        """Constraints may depend on the design, so only a row of the evaluation's own kind can show a lack."""
        kind, names = _kind(evaluation._point), frozenset(_constraints(evaluation))
        if (kind, names) in self._returned:
            return
        self._returned.add((kind, names))
        self._check_tolerance(evaluation)
        groups = self._by_kind.get(kind, {})
        lacking = [own for own in groups if names - own and (kind, own) not in self._returned]
        if not lacking:
            return
        missing = frozenset[str]().union(*(names - own for own in lacking))
        is_new = bool(missing.difference(*(own for each in self._by_kind.values() for own in each)))
        rows = [  # a constraint that no row has is younger than all of them
            row
            for each, groups in self._by_kind.items()
            for own, group in groups.items()
            if (is_new or (each == kind and own in lacking)) and (each, own) not in self._returned
            for row in group
        ]
        self._warn(
            f"the objective returns {listed(sorted(missing))}, which is missing from "
            f"{listed([self._source.place(row) for row in rows])}. They are set aside, and the best of them is "
            "evaluated again. To use them, add that to the data"
        )
        self.again += (min(rows, key=_badness)._point,)
        self._set_aside(rows)

    def _check_tolerance(self, evaluation: Evaluation) -> None:
        if not evaluation.equalities:
            return
        tolerance = evaluation._tolerance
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
