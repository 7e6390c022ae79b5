"""The built-in searches. Unlike a plugin's, they work on the engine's own form of a design."""

from collections.abc import Callable
from typing import Any

from mvmads.searches.evolution import EvolutionSearch
from mvmads.searches.lattice import LatticeSearch
from mvmads.searches.quadratic import QuadraticSearch
from mvmads.searches.sampling import LatinHypercube, RandomMeshPoints
from mvmads.searches.space_filling import SpaceFilling
from mvmads.searches.speculative import Speculative
from mvmads.searches.surrogate import SurrogateSearch

SEARCHES: dict[str, Callable[[], Any]] = {
    "speculative": Speculative,
    "latin_hypercube": LatinHypercube,
    "space_filling": SpaceFilling,
    "quadratic": QuadraticSearch,
    "surrogate": SurrogateSearch,
    "lattice": LatticeSearch,
    "evolution": EvolutionSearch,
    "random": RandomMeshPoints,
}
