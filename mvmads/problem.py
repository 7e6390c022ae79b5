"""A study, bundled so that it can be shared and run by name."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from mvmads.arguments import CheapModel, Feasible, Starts, function_of_one, listed, plugins_from, starts_from
from mvmads.checks import expect
from mvmads.errors import MvmadsWarning, UsageError
from mvmads.hooks.arguments import Neighbors, Trigger, functions_of
from mvmads.hooks.discovery import BUILTIN
from mvmads.hooks.restricted import Restricted, Sieve
from mvmads.method import Method
from mvmads.minimize import check_options, minimize
from mvmads.neighborhoods import builtin_moves
from mvmads.results.copying import detached
from mvmads.results.goal import GoalsLike, goals_from
from mvmads.results.limit import LimitsLike, limits_from
from mvmads.results.result import Result
from mvmads.results.robustness import Robustness, robustness_from
from mvmads.space import Design, SpaceLike
from mvmads.space.space import as_space

_OWN = (
    "goals",
    "limits",
    "x0",
    "feasible",
    "neighbors",
    "trigger",
    "cheap_model",
    "plugins",
    "key",
    "max_evals",
    "patience",
    "noisy",
    "robustness",
)


@dataclass(frozen=True)
class Problem:
    """An objective with its space and its domain knowledge. The arguments are those of `minimize`.

    `max_evals` and `method` apply when the caller gives none, so a problem can switch on a search of its plugin.
    `key` is whatever else the objective's values depend on, such as the arguments of the function that built the
    problem, so that a journal of other values is refused.
    """

    objective: Callable[[Design], Any]
    space: SpaceLike
    _: KW_ONLY
    goals: GoalsLike = None
    limits: LimitsLike = None
    x0: Starts = None
    feasible: Feasible = None
    neighbors: Neighbors = None
    trigger: Trigger = None
    cheap_model: CheapModel = None
    plugins: Sequence[object] = ()
    key: object = None
    max_evals: int | None = None
    patience: int | None = None
    noisy: bool = False
    robustness: Robustness | None = None
    method: str | Method | None = None

    def __post_init__(self) -> None:
        function_of_one("objective", self.objective, "a design")
        if self.cheap_model is not None:
            function_of_one("cheap_model", self.cheap_model, "a design")
        space = as_space(self.space)
        limits_from(self.limits, goals_from(self.goals))
        starts_from(space, self.x0)
        robustness_from(self.robustness, space)
        if self.method is not None and not isinstance(self.method, Method):
            Method.named(self.method)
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
        self._warn_if_moves_stay(options)
        options["plugins"] = [*listed(options.get("plugins")), *listed(self.plugins)]
        if options.get("method") is None:
            options["method"] = self.method or "auto"
        return minimize(self.objective, self.space, **({name: getattr(self, name) for name in _OWN} | options))

    def with_builtin_moves(self) -> "Problem":
        """A copy with the built-in moves in place of its own moves and searches. Its plugins keep their other hooks."""
        method = self._method_without(self._own_searches())
        return replace(self, neighbors=None, plugins=self._restricted(None), method=method)

    def without_moves(self, *names: str) -> "Problem":
        """A copy without those of its own moves or searches that have these names. Built-in ones do not fill in."""
        expect("the names of moves", names, tuple[str, ...], "strings, each as an argument of its own")
        if not names:
            raise UsageError("without_moves needs the name of a move. To leave out all, use with_builtin_moves()")
        return self._sifted(Sieve(names))

    def _sifted(self, sieve: Sieve) -> "Problem":
        neighbors = [sieve.around(function) for function in functions_of(self.neighbors)]
        sieve.offered |= dict.fromkeys(searches := self._own_searches())
        method = self._method_without([name for name in searches if name in sieve.names])
        return replace(self, neighbors=neighbors or None, plugins=[*self._restricted(sieve), sieve], method=method)

    def _own_searches(self) -> list[str]:
        """The searches in its method that its plugins offer."""
        if not isinstance(self.method, Method):
            return []
        answers = plugins_from(listed(self.plugins)).answers("mvmads_searches")
        offered = {name for plugin, answer in answers if plugin != BUILTIN for name in answer}
        return [name for name in self.method.searches if name in offered]

    def _method_without(self, searches: Sequence[str]) -> str | Method | None:
        if not isinstance(self.method, Method):
            return self.method
        return replace(self.method, searches=[name for name in self.method.searches if name not in searches])

    def _restricted(self, sieve: Sieve | None) -> list[object]:
        plugins = listed(self.plugins)
        return [each if isinstance(each, str) and each == BUILTIN else Restricted(each, sieve) for each in plugins]

    def _warn_if_moves_stay(self, options: Mapping[str, Any]) -> None:
        """Two spellings look as if they switched the moves of the problem's plugins off."""
        given, neighbors = options.get("plugins"), listed(options.get("neighbors"))
        if len(neighbors) == 1 and neighbors[0] is builtin_moves:
            spelling = "neighbors=builtin_moves"
        elif isinstance(given, list | tuple) and not given:
            spelling = "plugins=[]"
        else:
            return
        hooks = plugins_from(listed(self.plugins)).implementations("mvmads_neighbors")
        if movers := [repr(each.plugin) for each in hooks if each.plugin != BUILTIN]:
            message = (
                f"{spelling} keeps the moves of the problem's plugin {', '.join(movers)}. To run without them, use "
                'problem.with_builtin_moves().minimize(). For both kinds of moves, give plugins=["builtin"]'
            )
            warnings.warn(message, MvmadsWarning, stacklevel=3)
