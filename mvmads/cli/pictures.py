"""The plugins that draw the designs of a journal, which itself holds only names."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from mvmads.arguments import plugins_from
from mvmads.cli.problems import installed_name, problem_from_key
from mvmads.errors import MvmadsError, MvmadsWarning, UsageError
from mvmads.hooks.display import description, draw
from mvmads.hooks.manager import Plugins
from mvmads.journal.description import Fitter, described
from mvmads.problem import Problem
from mvmads.results.result import Result
from mvmads.space.labels import Names, plain_key
from mvmads.space.space import as_space


class Pictures:
    """Gives a result the plugins that were `named`, and those of the installed problem that its key names."""

    def __init__(self, named: Sequence[str]) -> None:
        self._named = {name: plugins_from([name]).objects for name in named}
        self._untried = set(named)
        self._problem: tuple[Any, Problem | None] = (None, None)

    def __call__(self, result: Result) -> Result:
        if (result.best or result.least_infeasible) is None:
            return result
        try:
            result = self._with_problem(result, result._inputs.get("key"))
        except MvmadsError as error:
            if not self._named:
                warnings.warn(f"the report has no picture of the design: {error}", MvmadsWarning, stacklevel=1)
        own = {type(each) for each in result._plugins}  # these have the run's settings
        added = {name: each for name, each in self._named.items() if not own.issuperset(map(type, each))}
        for name in sorted(self._untried & added.keys()):
            _introduce(name, replace(result, _plugins=added[name]))
        self._untried.clear()
        return replace(result, _plugins=(*(each for group in added.values() for each in group), *result._plugins))

    def _with_problem(self, result: Result, key: Any) -> Result:
        """The best design and the front, with the plugins and real labels of the problem that `key` names."""
        if (name := installed_name(key)) is None:
            return result
        if self._problem[0] != key:
            self._problem = key, problem_from_key(key)
        if (problem := self._problem[1]) is None:
            raise UsageError(f"no installed plugin can build the problem {name!r} with the journal's settings")
        space = as_space(problem.space)
        fit, carried = Fitter(space, described(Names(space))), []
        is_same = plain_key(problem.key) == key.get("key")
        for each in filter(None, (result.best or result.least_infeasible, *result.front)):
            if (point := fit(each._point, result.space)) is None or not is_same:
                raise UsageError(f"the problem {name!r} has changed since the run")
            carried.append(replace(each, _point=point))
        shown, *front = carried
        best, closest = (shown, None) if result.success else (None, shown)
        plugins = plugins_from(problem.plugins).objects
        return replace(
            result, space=space, history=[], best=best, front=front, least_infeasible=closest, _plugins=plugins
        )


def _introduce(name: str, result: Result) -> None:
    """A plugin that was not in the run may need to see its result first. If it then shows nothing, say so."""
    from matplotlib.figure import Figure

    def shows() -> bool:
        try:
            return bool(description(result)) or draw(result, Figure())
        except Exception:  # the page reports a hook that fails
            return True

    if not shows():
        with suppress(Exception):  # it may not understand this run, which the warning then says
            Plugins(result._plugins).notify("mvmads_finished", result=result)
        if not shows():
            warnings.warn(f"the plugin {name!r} has no picture or words for this design", MvmadsWarning, stacklevel=1)
