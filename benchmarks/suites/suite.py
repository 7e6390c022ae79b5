"""A set of problems, with the rules by which runs on them are scored."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from benchmarks.problem import Problem


@dataclass(frozen=True)
class Suite:
    """Problems that are profiled together.

    Attributes
    ----------
    name, description
        How the command line lists it.
    names
        The names of its problems. Tables need no more than these, so they import no library of problems.
    build
        Builds the problem of a name.
    baseline
        Where f0 comes from: the 10th percentile of feasible random samples, the value at the start, or 1.
    has_references
        Whether reference values are computed where the optimum is not known.
    budget
        The evaluations allowed, given the number of variables.
    instance
        The form in which a seed meets a problem. It must have the same values, because all seeds share f0 and f*.
    peers
        The other libraries that are run on it.
    marks
        The budgets at which tables score it, in units of n + 1.
    score
        What its table shows. ``benchmarks.scores`` has all but the shares of runs solved.
    tau
        The gap at which a run is solved.
    enough
        A tolerance τ at which a run is stopped, for a suite that only counts the evaluations to a coarser one.
    solvers
        The settings of mvmads that are held against the baseline. One that it lacks is held against the first.
    family
        Gives the family of a problem, if scores are also shown by family.
    values_from
        The suite that holds its f0 and f*, if another has the same problems.
    shorter
        Suites that differ only in a smaller budget. Its peers take no notice of a budget, so their runs count there.
    """

    name: str
    description: str
    names: Sequence[str]
    build: Callable[[str], Problem]
    baseline: Literal["samples", "start", "one"] = "samples"
    has_references: bool = False
    budget: Callable[[int], int] = lambda dimension: 100 * (dimension + 1)
    instance: Callable[[Problem, int], Problem] = lambda problem, seed: problem
    peers: Sequence[str] = ("nomad", "tpe", "catcma")
    marks: Sequence[float] = (25, 100)
    score: Literal["shares", "hypervolume", "regret", "savings", "time", "tail", "true-front"] = "shares"
    tau: float = 1e-3
    enough: float | None = None
    solvers: Sequence[str] = ("auto",)
    family: Callable[[str], str] | None = None
    values_from: str | None = None
    shorter: Sequence[Suite] = ()

    def cap(self, dimension: int, units: int) -> int:
        """Return the evaluations after which a run is stopped early, given in units of n + 1, or 0 for a whole run.

        A noisy run is never stopped, since it gives its answer only at the end.
        """
        count = units * (dimension + 1)
        return count if count < self.budget(dimension) and self.score not in ("regret", "true-front") else 0
