"""The result of a run."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from pprint import pformat
from typing import Any

from mvmads.results.activity import Activity
from mvmads.results.evaluation import Evaluation
from mvmads.results.findings import Findings
from mvmads.results.goal import DEFAULT_GOALS, Goals
from mvmads.results.limit import Limits
from mvmads.results.outcome import Constraints
from mvmads.results.reading import readings
from mvmads.space import Design, Space

_MOST_LINES = 30


class Stop(StrEnum):
    """Why a run ended. Later releases may add members."""

    RUNNING = "running"
    CONVERGED = "converged"
    EXHAUSTED = "exhausted"
    MAX_EVALS = "max_evals"
    MAX_TIME = "max_time"
    TARGET = "target"
    CALLBACK = "callback"
    UNBOUNDED = "unbounded"
    NO_START = "no_start"
    STALLED = "stalled"
    FAILING = "failing"
    INTERRUPTED = "interrupted"
    ERROR = "error"
    PROBED = "probed"


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """The best design of a run, and how it was found.

    Attributes
    ----------
    x, fun, constraints
        The best feasible design and its outcome; ``None``, the worst possible value and ``()`` if there is none. With
        several goals, it is the most balanced design of `front`, and `fun` is a tuple.
    standard_error
        With ``noisy=True``, that of `fun`, which is then an estimate of the mean, as are `constraints` and the values
        in `best`. Otherwise the one that came with `fun`, or None.
    pass_rate, pass_rate_error
        With tolerances, the yield of `x` and its standard error, from units that had no part in choosing `x`. They
        are None without tolerances, or if no such unit has been simulated.
    success
        Whether a feasible design was found.
    best
        The evaluation of `x`.
    front
        The feasible evaluations that no other dominates, best in the first goal first. With one goal, ``[best]``.
    least_infeasible
        With no feasible design, the evaluation that came closest.
    stop, message
        Why the run ended.
    warnings
        The messages of the run's warnings, each once, also from workers and from earlier calls with its journal.
    nfev, nit
        The numbers of evaluations and iterations.
    skipped_neighbors
        How many neighbors were out of bounds, or rejected by ``feasible``.
    history
        Every evaluation, in order of `id`. Those given as ``known=`` are not in it.
    space, goals, limits, seed
        The space, the goals and the limits as tuples, and the seed that repeats the run.
    """

    x: Design | None
    fun: Any
    constraints: Constraints
    success: bool
    best: Evaluation | None
    least_infeasible: Evaluation | None
    stop: Stop
    message: str
    nfev: int
    nit: int
    skipped_neighbors: int
    history: list[Evaluation]
    space: Space
    seed: int
    goals: Goals = DEFAULT_GOALS
    limits: Limits = ()
    standard_error: Any = None
    pass_rate: float | None = None
    pass_rate_error: float | None = None
    front: list[Evaluation] = field(default_factory=list)
    warnings: tuple[str, ...] = field(default=(), compare=False)
    _activity: Activity | None = field(default=None, compare=False)  # if it was read from a journal
    _known: Sequence[Evaluation] = field(default=(), compare=False)
    _guides: tuple[int, int] = field(default=(0, 0), compare=False)  # how many hints, and rows of related runs
    _inputs: Mapping[str, Any] = field(default_factory=dict, compare=False)  # the key, the release and the settings
    _findings: Findings | None = field(default=None, compare=False)  # of a run with robustness=
    _plugins: tuple[object, ...] = field(default=(), compare=False)

    def report(self, path: str | os.PathLike[str], *, title: str = "mvmads report") -> Path:
        """Write one self-contained HTML page about the run, and return its path. Needs the extra ``plot``."""
        from mvmads.report.page import write_report

        return write_report(self, path, title)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write `history` as a table with a row for each evaluation, which ``known=`` reads back."""
        from mvmads.tables.history_csv import write_csv

        write_csv(path, self.space, self.history, self.goals, self.front)

    def to_dataframe(self) -> Any:
        """`history` as a pandas DataFrame with the columns of `to_csv`. Needs the extra ``pandas``."""
        from mvmads.tables.history_frame import data_frame

        return data_frame(self.space, self.history, self.goals, self.front)

    def __repr__(self) -> str:
        shown = {name: getattr(self, name) for name in ("success", "message", "fun", "standard_error", "x")}
        if self.standard_error is None:
            del shown["standard_error"]
        if self.pass_rate is not None:
            shown |= {"pass_rate": self.pass_rate, "pass_rate_error": self.pass_rate_error}
        if self.best and readings(self.best):
            shown["limits"] = list(map(str, readings(self.best)))
        if constraints := self.best._own[0] if self.best and self.best._own else self.constraints:
            shown["constraints"] = constraints
        if len(self.goals) > 1:
            shown |= {"goals": [goal.name for goal in self.goals], "len(front)": len(self.front)}
        if closest := self.least_infeasible:
            parts = ("x", "fun", "constraints", "hard_constraints", "equalities")
            shown |= {f"least_infeasible.{name}": value for name in parts if (value := getattr(closest, name)) != ()}
            if readings(closest):
                shown["least_infeasible.limits"] = list(map(str, readings(closest)))
        if self.warnings:
            shown["warnings"] = self.warnings
        shown |= {"nfev": self.nfev, "nit": self.nit, "seed": self.seed}
        return "Result(\n" + "".join(_line(name, value) for name, value in shown.items()) + ")"


def _line(name: str, value: object) -> str:
    """``name=value,`` with a long value wrapped under its own start."""
    start = f"    {name}="
    printed = (
        repr(value)
        if isinstance(value, str)
        else pformat(value, width=100 - len(start), compact=True, sort_dicts=False)
    )
    first, *rest = printed.splitlines()
    if len(rest) > _MOST_LINES:
        rest[_MOST_LINES - 1 : -1] = ["..."]
    return ("\n" + " " * len(start)).join([start + first, *rest]) + ",\n"
