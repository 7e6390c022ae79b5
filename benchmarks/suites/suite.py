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
    uses_optimum
        Whether a known optimum or reference value serves as f*. Otherwise f* is the best value of any stored run.
    has_references
        Whether reference values are computed. Unless ``uses_optimum``, one is f* only while no stored run is better.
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
    enough
        A tolerance τ at which a run is stopped, for a suite that only counts the evaluations to a coarser one.
    """

    name: str
    description: str
    names: Sequence[str]
    build: Callable[[str], Problem]
    baseline: Literal["samples", "start", "one"] = "samples"
    uses_optimum: bool = False
    has_references: bool = False
    budget: Callable[[int], int] = lambda dimension: 100 * (dimension + 1)
    instance: Callable[[Problem, int], Problem] = lambda problem, seed: problem
    peers: Sequence[str] = ("nomad", "tpe", "catcma")
    marks: Sequence[float] = (25, 100)
    score: Literal["shares", "hypervolume", "regret", "savings", "time"] = "shares"
    enough: float | None = None
