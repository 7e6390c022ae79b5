"""The searches of the papers."""

from collections.abc import Callable

from mvmads.hooks.search import Search
from mvmads.searches.sampling import LatinHypercube, RandomMeshPoints
from mvmads.searches.speculative import Speculative

SEARCHES: dict[str, Callable[[], Search]] = {
    "speculative": Speculative,
    "latin_hypercube": LatinHypercube,
    "random": RandomMeshPoints,
}
