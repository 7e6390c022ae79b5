"""What the harness needs to know about a solver."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import metadata

from benchmarks.problem import Point, Problem
from benchmarks.recorder import Recorder


@dataclass(frozen=True)
class Solver:
    """An optimizer behind a common call.

    Attributes
    ----------
    name
        Names it on the command line, in tables and in file names.
    solve
        Takes the problem, the recorder through which to evaluate it, the start, the budget and the seed.
    distribution
        The package whose version is recorded.
    modules
        Imported once before the runs, so that no run is charged for them.
    is_peer
        Whether it is another library, whose traces are committed.
    accepts
        Tells whether it can run a problem.
    """

    name: str
    solve: Callable[[Problem, Recorder, Point, int, int], None]
    distribution: str
    modules: Sequence[str]
    is_peer: bool = True
    accepts: Callable[[Problem], bool] = lambda problem: True

    def load(self) -> dict[str, str]:
        """Import the solver, and return its version."""
        for module in self.modules:
            importlib.import_module(module)
        try:
            return {self.distribution: metadata.version(self.distribution)}
        except metadata.PackageNotFoundError:
            return {self.distribution: "not installed"}
