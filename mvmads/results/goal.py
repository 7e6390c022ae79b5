"""What a run optimizes: each objective's name, direction and unit."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, asdict, dataclass
from typing import TypeAlias

from mvmads.checks import flag
from mvmads.errors import UsageError, UsageTypeError, show
from mvmads.limits import MAX_GOALS

Value: TypeAlias = float | tuple[float, ...]


def check_name_and_unit(kind: str, name: object, unit: object) -> None:
    """`kind` is the class that has them, such as ``"Goal"``."""
    if not isinstance(name, str):
        raise UsageTypeError(f"the name of a {kind} must be text, not {show(name)}")
    if not name.strip():
        raise UsageError(f"the name of a {kind} must not be empty")
    if not isinstance(unit, str | None):
        raise UsageTypeError(f"the unit of the {kind.lower()} {name!r} must be text, not {show(unit)}")


@dataclass(frozen=True)
class Goal:
    """One objective. Its name and unit label the progress bar, the terminal, the tables and the plots.

    With `Robustness`, it is the mean over scenarios and tolerances or, if `worst_case`, the mean in its worst scenario.

    Examples
    --------
    >>> Goal("efficiency", maximize=True, unit="%")
    Goal(name='efficiency', maximize=True, unit='%')
    """

    name: str
    _: KW_ONLY
    maximize: bool = False
    unit: str | None = None
    worst_case: bool = False

    def __post_init__(self) -> None:
        check_name_and_unit("Goal", self.name, self.unit)
        object.__setattr__(self, "maximize", flag("maximize", self.maximize))
        object.__setattr__(self, "worst_case", flag("worst_case", self.worst_case))

    def __repr__(self) -> str:
        return f"Goal({', '.join(f'{name}={value!r}' for name, value in self._fields().items())})"

    def _fields(self) -> dict[str, object]:
        """As files have them."""
        return {name: value for name, value in asdict(self).items() if value or name != "worst_case"}

    @property
    def _label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def _shown(self, value: float, digits: int) -> str:
        return f"{value:.{digits}g} {self.unit or ''}".rstrip()

    def _signed(self, value: float) -> float:
        """The loss of a value, for which less is better, or the value of a loss."""
        return -value if self.maximize else value


Goals: TypeAlias = tuple[Goal, ...]
GoalsLike: TypeAlias = Goal | Sequence[Goal] | None

DEFAULT_GOALS: Goals = (Goal("objective"),)


def goals_from(given: object) -> Goals:
    """Check ``goals=``."""
    if given is None:
        return DEFAULT_GOALS
    goals = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not goals or not all(isinstance(goal, Goal) for goal in goals):
        raise UsageTypeError(f"goals must be a Goal or a list of them, as in Goal('mass'), not {show(given)}")
    if len(goals) > MAX_GOALS:
        raise UsageError(f"there are {len(goals):,} goals, past the limit of {MAX_GOALS}; make the others constraints")
    names = [goal.name for goal in goals]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise UsageError(f"the goals {names} repeat the name {repeated[0]!r}")
    return goals


def value_of(losses: Sequence[float], goals: Goals) -> Value:
    """Losses as the user sees them: a number for one goal, a tuple for several."""
    values = tuple(goal._signed(loss) for goal, loss in zip(goals, losses, strict=True))
    return values if len(values) > 1 else values[0]


def worst(goals: Goals) -> Value:
    return value_of([math.inf] * len(goals), goals)


def each_value(fun: Value) -> tuple[float, ...]:
    """A value for each goal, also when there is only one."""
    return fun if isinstance(fun, tuple) else (fun,)
