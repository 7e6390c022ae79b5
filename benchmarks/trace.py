"""The record of one run, and the files that hold such records."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

PEER_TRACES = Path(__file__).parent / "traces"
RESULTS = Path(__file__).parent / "results"
BASELINE = "e152387"
"""The tag of the released version, whose traces are committed beside the peers'."""

_OPTIONAL = ("rounds", "improvement_rounds", "busy", "improvement_times", "estimate", "cap", "versions")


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
    busy, improvement_times
        On a simulated clock: the share of the time that the workers were busy, and when each improvement came.
    estimate
        On a noisy problem: the value and the standard error (or 0) that the solver reported for its design, and the
        standard deviation of the noise there. That design's true value is then the only improvement.
    cap
        If not 0, the run was stopped after so many evaluations. The solver was told the whole budget.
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
    busy: float = 0.0
    improvement_times: Sequence[float] = ()
    estimate: Sequence[float] = ()
    cap: int = 0
    versions: Mapping[str, str] = field(default_factory=dict)

    @property
    def best(self) -> float:
        """The best feasible value, or infinity if there was none."""
        return self.improvements[-1][1] if self.improvements else math.inf

    def covers(self, cap: int) -> bool:
        """Tell whether it can stand for a run with a cap, where 0 means a whole run."""
        return not self.cap or 0 < cap <= self.cap

    def best_after(self, evaluations: float) -> float:
        """Return the best feasible value among the first evaluations."""
        return min((value for count, value in self.improvements if count <= evaluations), default=math.inf)

    def evaluations_to(self, level: float) -> float:
        """Return the evaluations that it took to reach a level, or infinity if it never did."""
        return next((count for count, value in self.improvements if value <= level), math.inf)


def append_trace(path: Path, trace: Trace) -> None:
    """Add a line to a file of traces, in one write so that processes can share the file."""
    record = {name: value for name, value in asdict(trace).items() if value or name not in _OPTIONAL}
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
    """Locate the traces of a solver: a peer's have no tag. Only those and the baseline's are committed."""
    return _folder(suite, tag) / f"{solver}.jsonl"


def stored_traces(suite: str, tag: str | None) -> dict[str, dict[tuple[str, int], Trace]]:
    """Read the traces of every solver that has some under a tag."""
    return {path.stem: read_traces(path) for path in sorted(_folder(suite, tag).glob("*.jsonl"))}


def source_digest() -> str:
    """Return a short digest of the source of mvmads and its bundled plugins, to serve as a tag."""
    root = Path(__file__).parents[1]
    files = sorted([*root.glob("mvmads/**/*.py"), *root.glob("plugins/*/mvmads_*/**/*.py")])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:10]


def _folder(suite: str, tag: str | None) -> Path:
    return {None: PEER_TRACES / suite, BASELINE: PEER_TRACES / suite / BASELINE}.get(tag) or RESULTS / tag / suite
