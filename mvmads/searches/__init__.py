"""The built-in searches. Unlike a plugin's, they work on the engine's own form of a design."""

from collections.abc import Callable
from typing import Any

from mvmads.searches.sampling import LatinHypercube, RandomMeshPoints
from mvmads.searches.speculative import Speculative

SEARCHES: dict[str, Callable[[], Any]] = {
    "speculative": Speculative,
    "latin_hypercube": LatinHypercube,
    "random": RandomMeshPoints,
}
