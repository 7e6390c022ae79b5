"""What the default method adds to the papers: its models and searches, the selective extended poll, and restarts.

This file is its registration. A part is imported when a method names it, so the published presets need none of them.
"""

from collections.abc import Callable
from functools import cache, partial
from pkgutil import resolve_name
from typing import Any

from mvmads.hooks.search import Search

_MODEL_SEARCHES = {
    "surrogate": "auto.surrogate:SurrogateSearch",
    "lattice": "local.lattice:LatticeSearch",
    "bundle": "local.kinks:BundleSearch",
    "quadratic": "local.trust_region:QuadraticSearch",
    "evolution": "local.evolution:EvolutionSearch",
}
_OTHER_SEARCHES = {"space_filling": "auto.space_filling:SpaceFilling"}


def searches() -> dict[str, Callable[[], Search]]:
    """The factories for one run. Its searches with models share one table of the evaluations."""
    table = cache(partial(_make, "surrogate.dataset:Dataset"))

    def with_table(part: str) -> Any:
        return _make(part, table())

    plain = {name: partial(_make, part) for name, part in _OTHER_SEARCHES.items()}
    return {**plain, **{name: partial(with_table, part) for name, part in _MODEL_SEARCHES.items()}}


def _make(part: str, *arguments: object) -> Any:
    return resolve_name(f"mvmads.{part}")(*arguments)


selective_step = partial(_make, "local.selective:Selective")
with_restarts = partial(_make, "auto.restarts:descend_with_restarts")
