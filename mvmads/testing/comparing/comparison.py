"""The result of a comparison, as values and as a table."""

import math
import os
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import Any, Literal, TypeAlias

from mvmads.checks.extras import require
from mvmads.errors import printable
from mvmads.results.goal import Goal, Goals
from mvmads.testing.comparing.curves import Curve

Verdict: TypeAlias = Literal["helps", "hurts", "cannot be told"]

HYPERVOLUME = Goal("hypervolume", maximize=True)
_OWN_MOVES = {"helps": "own moves help", "hurts": "own moves hurt"}
_LEGEND = (
    "Lost, Won: the seeds on which the variant lost or won against all moves. Lag: the median number of "
    "evaluations by which it is behind. Used: the evaluations that a run with all moves spends on that move. "
    "A verdict needs p of at most 0.05."
)
_OF_TARGET = "Hits: the seeds that reached the target. Evals: the median number of evaluations to it, misses included. "
_TEXT_WIDTH = 100


@dataclass(frozen=True, kw_only=True)
class Variant:
    """The runs with one set of moves, and how they fared against those with all moves.

    Attributes
    ----------
    name, move
        "all moves", "built-in moves", or "without" and the name of the `move` that is left out.
    fun
        `Result.fun` for each seed, or None where no design was feasible.
    hypervolume
        With several goals, that of each seed's front, from 0 to 1. Otherwise None.
    evals_to_target
        With a target, the evaluations that each seed took to reach it, or None if it did not. Otherwise None.
    lag
        For each seed, how many evaluations it is behind the run with all moves. It is negative if it is ahead.
        For a noisy problem, by how much its final estimate is worse.
    p_value
        The chance of lags so one-sided if the moves made no difference, corrected for the number of verdicts.
    verdict
        What the moves that it lacks do: "helps", "hurts" or "cannot be told". None for all moves.
    """

    name: str
    move: str | None
    fun: list[Any]
    hypervolume: list[float] | None
    evals_to_target: list[int | None] | None = None
    lag: list[float] | None
    p_value: float | None
    verdict: Verdict | None
    _curves: Sequence[Curve] = field(repr=False, compare=False)
    _spent: float | None = field(repr=False, compare=False)  # the median evaluations of its move, with all moves


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """What `compare` found. Print it for the table.

    Attributes
    ----------
    variants
        All moves, the built-in moves alone, and then each named move left out.
    seeds, max_evals, goals, target
        What each run was given.
    notes
        What a reader of the verdicts should know.
    """

    variants: list[Variant]
    seeds: list[int]
    max_evals: int
    goals: Goals
    target: float | None = None
    notes: list[str]
    _is_spent: bool = field(default=True, repr=False)  # whether every run used its whole budget
    _noisy: bool = field(repr=False)
    _key: object = field(default=None, repr=False, compare=False)  # the problem's, with any --set values

    @property
    def verdicts(self) -> dict[str, Verdict]:
        """The verdict on each named move."""
        return {each.move: each.verdict for each in self.variants if each.move and each.verdict}

    def report(self, path: str | os.PathLike[str], *, title: str = "mvmads compare") -> Path:
        """Write an HTML page with the table and the convergence bands, and return its path. Needs ``plot``."""
        require("matplotlib", extra="plot", feature="The page of a comparison")
        from mvmads.testing.comparing.page import Findings, write_page

        curves = {each.name: each._curves for each in self.variants}
        texts = self._caption(), self._rows(), self._legend, self.notes
        return write_page(Findings(*texts, curves, self._measure, self.max_evals, self._noisy), self._key, path, title)

    def __str__(self) -> str:
        rows = [list(map(printable, row)) for row in self._rows()]
        first, *middle, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
        lines = ("  ".join([row[0].ljust(first), *map(str.rjust, row[1:], middle), row[-1]]).rstrip() for row in rows)
        notes = (textwrap.fill(printable(each), _TEXT_WIDTH) for each in (self._legend, *self.notes))
        return "\n\n".join([printable(self._caption()), "\n".join(lines), *notes])

    @property
    def _measure(self) -> Goal:
        return self.goals[0] if len(self.goals) == 1 else HYPERVOLUME

    @property
    def _legend(self) -> str:
        return _OF_TARGET * (self.target is not None) + _LEGEND

    def _caption(self) -> str:
        seeds = f"{len(self.seeds)} seed{'s' * (len(self.seeds) > 1)}"
        budget = f"{'' if self._is_spent else 'at most '}{self.max_evals:,} evaluations"
        target = "" if self.target is None else f" A run stops at the target, {self.target:.6g}."
        return f"Median and worst {self._measure._label} after {budget}, over {seeds}.{target}"

    def _rows(self) -> list[list[str]]:
        headings = ["Variant", "Median", "Worst", *["Hits", "Evals"] * (self.target is not None)]
        rows = (
            [each.name, *self._values(each), *_hits(each, self.max_evals), *_judgment(each, self._noisy)]
            for each in self.variants
        )
        return [[*headings, "Lost", "Won", "Lag", "Used", "p", "Verdict"], *rows]

    def _values(self, variant: Variant) -> list[str]:
        goal = self._measure
        losses = [math.inf if each is None else goal._signed(each) for each in variant.hypervolume or variant.fun]
        return [
            "infeasible" if each == math.inf else f"{goal._signed(each):.6g}" for each in (median(losses), max(losses))
        ]


def _hits(variant: Variant, budget: int) -> list[str]:
    if variant.evals_to_target is None:
        return []
    counts = [math.inf if each is None else each for each in variant.evals_to_target]
    middle = f"{median(counts):,.0f}" if median(counts) < math.inf else f">{budget:,}"
    return [f"{sum(each < math.inf for each in counts)}/{len(counts)}", middle]


def _judgment(variant: Variant, noisy: bool) -> list[str]:
    if variant.lag is None or variant.verdict is None:
        return [""] * 6
    verdict: str = variant.verdict
    if verdict != "cannot be told":
        verdict = f"{variant.move} {verdict}" if variant.move else _OWN_MOVES[verdict]
    counts = sum(each > 0 for each in variant.lag), sum(each < 0 for each in variant.lag)
    lag = f"{median(variant.lag):.3g}" if noisy else f"{round(median(variant.lag)):,}"
    used = "" if variant._spent is None else f"{variant._spent:,.0f}"
    return [*(f"{each:,}" for each in counts), lag, used, f"{variant.p_value:.2g}", verdict]
