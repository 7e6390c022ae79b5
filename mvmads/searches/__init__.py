"""The built-in searches. Unlike a plugin's, they work on the engine's own form of a design."""

from collections.abc import Callable
from typing import Any

from mvmads.auto.evolution import EvolutionSearch
from mvmads.auto.lattice import LatticeSearch
from mvmads.auto.quadratic import QuadraticSearch
from mvmads.auto.space_filling import SpaceFilling
from mvmads.auto.surrogate import SurrogateSearch
from mvmads.searches.sampling import LatinHypercube, RandomMeshPoints
from mvmads.searches.speculative import Speculative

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
