"""The result of a run."""

from dataclasses import dataclass, field
from enum import StrEnum

from mvmads.outcome import Constraints
from mvmads.record import Evaluation
from mvmads.space import Design, Space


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
    INTERRUPTED = "interrupted"
    ERROR = "error"


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """The best design of a run, and how it was found.

    Attributes
    ----------
    x, fun, constraints
        The best feasible design and its outcome; ``None``, ``inf`` and ``()`` if there is none.
    success
        Whether a feasible design was found.
    best
        The evaluation of `x`.
    least_infeasible
        With no feasible design, the evaluation that came closest.
    stop, message
        Why the run ended.
    nfev, nit
        The numbers of evaluations and iterations.
    skipped_neighbors
        How many neighbors were out of bounds, or rejected by ``feasible``.
    history
        Every evaluation, in order of `id`. Those given as ``known=`` are not in it.
    space, seed
        The space, and the seed that repeats the run.
    """

    x: Design | None
    fun: float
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
    _plugins: tuple[object, ...] = field(default=(), compare=False)

    def __repr__(self) -> str:
        names = ["success", "message", "fun", "x", *["constraints"] * bool(self.constraints), "nfev", "nit"]
        names += ["least_infeasible"] * (self.least_infeasible is not None)
        return "Result(\n" + "".join(f"    {name}={getattr(self, name)!r},\n" for name in names) + ")"
