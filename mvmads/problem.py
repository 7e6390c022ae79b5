"""A study, bundled so that it can be shared and run by name."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from mvmads.arguments import Feasible, Starts, function_of_one, listed, starts_from
from mvmads.hooks.arguments import Neighbors, Trigger
from mvmads.minimize import check_options, minimize
from mvmads.results.copying import detached
from mvmads.results.goal import GoalsLike, goals_from
from mvmads.results.result import Result
from mvmads.space import Design, SpaceLike
from mvmads.space.space import as_space

_OWN = ("goals", "x0", "feasible", "neighbors", "trigger", "plugins", "key", "max_evals", "patience")


@dataclass(frozen=True)
class Problem:
    """An objective with its space and its domain knowledge. The arguments are those of `minimize`.

    `max_evals` is the budget when the caller gives none. `key` is whatever else the objective's values depend on, such
    as the arguments of the function that built the problem, so that a journal of other values is refused.
    """

    objective: Callable[[Design], Any]
    space: SpaceLike
    _: KW_ONLY
    goals: GoalsLike = None
    x0: Starts = None
    feasible: Feasible = None
    neighbors: Neighbors = None
    trigger: Trigger = None
    plugins: Sequence[object] = ()
    key: object = None
    max_evals: int | None = None
    patience: int | None = None

    def __post_init__(self) -> None:
        function_of_one("objective", self.objective, "a design")
        space = as_space(self.space)
        goals_from(self.goals)
        starts_from(space, self.x0)
        x0 = space.copy(self.x0) if isinstance(self.x0, Mapping) else self.x0 and list(map(space.copy, self.x0))
        copies = {"space": space, "x0": x0, "key": detached(self.key)}  # the caller may reuse them for another problem
        copies |= {
            name: list(given) for name in _OWN if name not in copies and type(given := getattr(self, name)) is list
        }
        for name, value in copies.items():
            object.__setattr__(self, name, value)

    def minimize(self, **options: Any) -> Result:
        """Run the study. `options` are arguments of `minimize`; they replace the problem's, but `plugins` add."""
        check_options(options)
        options["plugins"] = [*listed(options.get("plugins")), *listed(self.plugins)]
        return minimize(self.objective, self.space, **({name: getattr(self, name) for name in _OWN} | options))
