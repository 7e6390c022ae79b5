"""What the user asks of a run."""

from collections.abc import Callable
from dataclasses import dataclass

from mvmads.method import Method
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import DEFAULT_GOALS, Goals
from mvmads.results.limit import Limits
from mvmads.results.robustness import Robustness
from mvmads.space import Design, Point, Space


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The checked arguments of a run."""

    space: Space
    method: Method
    starts: tuple[Point, ...]
    feasible: Callable[[Design], object] | None
    seed: int
    batch_size: int
    max_evals: int | None
    max_time: float | None
    target: float | None  # with the user's sign
    goals: Goals = DEFAULT_GOALS
    limits: Limits = ()
    patience: int | None = None
    noisy: bool = False
    robustness: Robustness | None = None
    asynchronous: bool = False
    is_cheap: bool = False  # whether an evaluation is worth next to no thought, as that of a model is
    hints: tuple[Evaluation, ...] = ()  # of this problem, but out of bounds, off a rule, or lacking a measurement
    related: tuple[tuple[Evaluation, ...], ...] = ()  # of each similar problem, judged by this run's goals and limits

    @property
    def has_budget(self) -> bool:
        return self.max_evals is not None or self.max_time is not None
