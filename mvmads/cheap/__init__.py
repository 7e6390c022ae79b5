"""``cheap_model=``: a search that optimizes a rough stand-in for the objective, corrected by the true evaluations.

This file is its registration. The parts are imported only by a run that has a cheap model.
"""

from collections.abc import Callable
from dataclasses import replace

from mvmads.engine.settings import Settings
from mvmads.engine.solve import Parts
from mvmads.errors import UsageError
from mvmads.hooks.search import Search
from mvmads.space import Design

NAME = "cheap_model"


def with_search(settings: Settings) -> Settings:
    """The search comes first, but for a space-filling start, whose values show whether the model can be trusted."""
    if len(settings.goals) > 1:
        raise UsageError(
            "cheap_model cannot be used with several goals, since it is corrected around one best design and not along "
            "a front. Find the cheap model's front in a run of its own, and give those designs as x0"
        )
    if settings.noisy:
        raise UsageError(
            "cheap_model cannot be used with noisy=True, since its correction takes each true value as exact. Optimize "
            "the cheap model in a run of its own, and give its best designs as x0"
        )
    names = list(settings.method.searches)
    if NAME not in names:
        names.insert(names.index("space_filling") + 1 if "space_filling" in names else 0, NAME)
    return replace(settings, method=replace(settings.method, searches=names, ordering="model"))


def new_search(function: Callable[[Design], object], parts_of: Callable[[Settings], Parts]) -> Search:
    from mvmads.cheap.search import CheapSearch

    return CheapSearch(function, parts_of)
