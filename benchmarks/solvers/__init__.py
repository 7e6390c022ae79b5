"""The solvers, by name."""

from benchmarks.solvers.bads import BADS
from benchmarks.solvers.catcma import CATCMA
from benchmarks.solvers.cobyqa import COBYQA
from benchmarks.solvers.ga import GA
from benchmarks.solvers.nomad import NOMAD
from benchmarks.solvers.ours import mvmads_solver
from benchmarks.solvers.solver import Solver
from benchmarks.solvers.swaps import SWAPS
from benchmarks.solvers.tpe import OPTUNA

__all__ = ["PEERS", "Solver", "find_solver"]

PEERS = {solver.name: solver for solver in (NOMAD, *OPTUNA, CATCMA, GA, BADS, COBYQA, SWAPS)}


def find_solver(name: str) -> Solver:
    """Return the peer of a name, or else mvmads under that variant or method."""
    return PEERS.get(name) or mvmads_solver(name)
