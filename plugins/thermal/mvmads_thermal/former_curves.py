"""Going on with a journal that release 0.1.0 began, which put cubic splines through a user's table."""

import json
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import mvmads as mv
from mvmads_thermal.model import Strut


def with_curves_in_key(problem: mv.Problem, strut: Strut, with_splines: Callable[[], mv.Problem]) -> mv.Problem:
    """`problem`, with a key that tells its curves from splines if they differ. `with_splines` builds its twin."""
    if all(material.has_splines_only for material in strut.materials.values()):
        return problem
    assert isinstance(problem.key, dict)
    arguments = {each.name: getattr(problem, each.name) for each in fields(problem)}
    arguments["key"] = problem.key | {"curves": "monotone"}
    return _MonotoneProblem(**arguments, _objective=problem.objective, _with_splines=with_splines)


@dataclass(frozen=True, kw_only=True)
class _MonotoneProblem(mv.Problem):
    """A problem that hands a journal of splines over to its twin, so that no journal holds values of both."""

    _objective: object = field(repr=False, compare=False)
    _with_splines: Callable[[], mv.Problem] = field(repr=False, compare=False)

    def minimize(self, **options: Any) -> mv.Result:
        journal = options.get("journal")
        is_unchanged = self.objective is self._objective and "key" not in options
        if not (journal and is_unchanged and _has_splines(journal)):
            return super().minimize(**options)
        twin = self._with_splines()
        warnings.warn(
            f"thermal: the journal {journal} was begun with cubic splines through the table, and goes on with them. "
            "They can stray far from the table's values. Use a new journal for curves that keep its shape",
            mv.MvmadsWarning,
            stacklevel=2,
        )
        former = replace(self, objective=twin.objective, plugins=twin.plugins, key=_without_curves(self.key))
        return former.minimize(**options)


def _has_splines(journal: Any) -> bool:
    try:
        with Path(journal).expanduser().open("rb") as file:
            key = json.loads(file.readline())["key"]
        key = key.get("key", key)  # the command line wraps the problem's key in one of its own
        return bool(key["table"]) and "curves" not in key
    except (OSError, ValueError, TypeError, LookupError, AttributeError, RuntimeError):  # `minimize` will say why
        return False


def _without_curves(key: Any) -> Any:
    if not isinstance(key, dict):
        return key
    return {name: _without_curves(value) for name, value in key.items() if name != "curves"}
