"""The record of one run, and the files that hold such records."""

from __future__ import annotations

import json
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

PEER_TRACES = Path(__file__).parent / "traces"
RESULTS = Path(__file__).parent / "results"


@dataclass(frozen=True)
class Trace:
    """What one solver did on one problem with one seed.

    Attributes
    ----------
    improvements
        The count of evaluations and the value, each time the best feasible value fell.
    evaluations
        How many evaluations the solver used.
    seconds
        The solver's own CPU time, without that of the problem.
    status
        ``"ok"``, or how the run broke off. What it evaluated until then still counts.
    rounds, improvement_rounds
        For a solver that works in batches: how many it asked for, and which of them brought each improvement.
    """

    problem: str
    seed: int
    dimension: int
    budget: int
    improvements: Sequence[tuple[int, float]]
    evaluations: int = 0
    seconds: float = 0.0
    status: str = "ok"
    rounds: int = 0
    improvement_rounds: Sequence[int] = ()
    versions: Mapping[str, str] = field(default_factory=dict)

    @property
    def best(self) -> float:
        """The best feasible value, or infinity if there was none."""
        return self.improvements[-1][1] if self.improvements else math.inf


def append_trace(path: Path, trace: Trace) -> None:
    """Add a line to a file of traces, in one write so that processes can share the file."""
    record = asdict(trace)
    if not trace.rounds:
        del record["rounds"], record["improvement_rounds"]
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab", buffering=0) as file:
        file.write(json.dumps(record, separators=(",", ":")).encode() + b"\n")


def read_traces(path: Path) -> dict[tuple[str, int], Trace]:
    """Read a file of traces by problem and seed. A later line replaces an earlier one."""
    if not path.exists():
        return {}
    traces = (Trace(**json.loads(line)) for line in path.read_text().splitlines())
    return {(trace.problem, trace.seed): trace for trace in traces}


def discard_traces(path: Path, runs: Collection[tuple[str, int]]) -> None:
    """Remove the traces of the given problems and seeds from a file."""
    kept = [trace for run, trace in read_traces(path).items() if run not in runs]
    path.unlink(missing_ok=True)
    for trace in kept:
        append_trace(path, trace)


def trace_path(suite: str, solver: str, tag: str | None) -> Path:
    """Locate the traces of a solver: a peer's have no tag and are committed, and ours are not."""
    return (PEER_TRACES if tag is None else RESULTS / tag) / suite / f"{solver}.jsonl"
