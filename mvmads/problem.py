"""A study, bundled so that it can be shared and run by name."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from mvmads.arguments import Feasible, Starts, function_of_one, listed, starts_from
from mvmads.errors import UsageTypeError, not_one_of
from mvmads.hooks.arguments import Neighbors, Trigger
from mvmads.minimize import minimize
from mvmads.results.result import Result
from mvmads.space import Design, SpaceLike
from mvmads.space.space import as_space


@dataclass(frozen=True)
class Problem:
    """An objective with its space and its domain knowledge. The arguments are those of `minimize`.

    `max_evals` is the budget when the caller gives none. `key` is whatever else the objective's values depend on, such
    as the arguments of the function that built the problem, so that a journal of other values is refused.
    """

    objective: Callable[[Design], Any]
    space: SpaceLike
    _: KW_ONLY
    x0: Starts = None
    feasible: Feasible = None
    neighbors: Neighbors = None
    trigger: Trigger = None
    plugins: Sequence[object] = ()
    key: object = None
    max_evals: int | None = None

    def __post_init__(self) -> None:
        function_of_one("objective", self.objective, "a design")
        object.__setattr__(self, "space", as_space(self.space))
        starts_from(as_space(self.space), self.x0)

    def minimize(self, **options: Any) -> Result:
        """Run the study. `options` are arguments of `minimize`; they replace the problem's, but `plugins` add."""
        valid = minimize.__kwdefaults__ or {}
        for name in sorted(options.keys() - valid.keys()):
            raise UsageTypeError(f"the option {name!r} is {not_one_of(name, valid)}")
        own = {name: getattr(self, name) for name in ("x0", "feasible", "neighbors", "trigger", "key", "max_evals")}
        plugins = [*listed(options.pop("plugins", ())), *listed(self.plugins)]
        return minimize(self.objective, self.space, plugins=plugins, **(own | options))
