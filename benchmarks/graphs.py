"""Trees with no plugin, the published trusses with and without the plugin's moves, and thermal's measured moves.

Runs that are already recorded are skipped. Each stops once it is within its tolerance of the optimum.
"""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import combinations
from statistics import median
from typing import Any, NamedTuple

import mvmads_thermal
import mvmads_truss
import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

import mvmads as mv
from benchmarks.table import markdown, spread
from benchmarks.thermal import BEST_KNOWN
from benchmarks.trace import Trace, append_trace, read_traces, trace_path

Instance = tuple[mv.Problem, float]
"""A problem and its optimum."""


def _distances(nodes: int, seed: int) -> np.ndarray:
    points = np.random.default_rng([nodes, seed]).random((nodes, 2))
    return cdist(points, points)


def _tree(nodes: int, item: dict[str, mv.Real] | None = None) -> dict[str, mv.Graph]:
    return {"tree": mv.Graph(combinations(range(nodes), 2), item, connected=True, acyclic=True)}


def shortest(nodes: int, seed: int) -> Instance:
    """The minimum spanning tree of random points in a square."""
    lengths = _distances(nodes, seed)
    problem = mv.Problem(lambda x: sum(lengths[edge] for edge in x["tree"]), _tree(nodes))
    return problem, minimum_spanning_tree(lengths).sum()


def cables(nodes: int, seed: int) -> Instance:
    """An edge costs its length times s + d² / s, for the size s and a duty d of its own. At best that is 2 d."""
    lengths, duties = _distances(nodes, seed), np.random.default_rng(seed).uniform(1, 3, (nodes, nodes))

    def cost(x: dict[str, Any]) -> float:
        return sum(lengths[e["edge"]] * (e["size"] + duties[e["edge"]] ** 2 / e["size"]) for e in x["tree"])

    optimum = minimum_spanning_tree(np.triu(2 * lengths * duties)).sum()
    return mv.Problem(cost, _tree(nodes, {"size": mv.Real(0.5, 6)})), optimum


def pipes(nodes: int, seed: int) -> Instance:
    """Node 0 supplies a unit to each other node. A pipe with the flow q costs its length times s + q / s."""
    lengths = _distances(nodes, seed)

    def cost(x: dict[str, Any]) -> float:
        def branch(node: int, inlet: object) -> tuple[int, float]:
            served, total = 1, 0.0
            for pipe in (each for each in x["tree"] if node in each["edge"] and each is not inlet):
                flow, beyond = branch(sum(pipe["edge"]) - node, pipe)
                served, total = (
                    served + flow,
                    total + beyond + lengths[pipe["edge"]] * (pipe["size"] + flow / pipe["size"]),
                )
            return served, total

        return branch(0, None)[1]

    @cache
    def least(root: int, served: frozenset[int]) -> float:
        """By dynamic programming over the nodes that the branch with the lowest one serves."""
        if not served:
            return 0.0
        first, *others = sorted(served)
        branches = (frozenset([first, *more]) for count in range(len(served)) for more in combinations(others, count))
        return min(hung(root, each) + least(root, served - each) for each in branches)

    @cache
    def hung(root: int, served: frozenset[int]) -> float:
        return min(2 * len(served) ** 0.5 * lengths[root, top] + least(top, served - {top}) for top in served)

    return mv.Problem(cost, _tree(nodes, {"size": mv.Real(0.5, 6)})), least(0, frozenset(range(1, nodes)))


def with_poor_moves(nodes: int, seed: int) -> Instance:
    """Beside the built-in moves, two kinds of its own that only give random trees."""
    problem, optimum = shortest(nodes, seed)

    def poor(x: dict[str, Any], state: mv.State) -> Iterator[mv.Move]:
        for name in ("one", "other") * 10:
            order = state.rng.permutation(nodes).tolist()
            tree = [(node, order[state.rng.integers(place)]) for place, node in enumerate(order) if place]
            yield mv.Move({"tree": tree}, name=name)

    return replace(problem, neighbors=[poor, "builtin"]), optimum


def thermal(seed: int) -> Instance:
    return mvmads_thermal.problem(moves="measured"), BEST_KNOWN[10]


def truss(case: str, weight: float, seed: int, *, moves: bool) -> Instance:
    problem = mvmads_truss.problem(case=case)
    return problem if moves else problem.with_builtin_moves(), weight


class Row(NamedTuple):
    """An instance for each seed, and the share by which a run may end above the optimum."""

    instance: Callable[[int], Instance]
    budget: int
    tolerance: float


_TRUSSES = {"ten-bar": 5490.74, "ten-bar-topology": 4962.10, "tower": 484.85}
ROWS = {
    "shortest-20": Row(partial(shortest, 20), 500, 0.03),
    "cables-10": Row(partial(cables, 10), 1000, 0.02),
    "pipes-10": Row(partial(pipes, 10), 1000, 0.02),
    "cables-20": Row(partial(cables, 20), 1000, 0.02),
    "shortest-12": Row(partial(shortest, 12), 500, 0.03),
    "shortest-12-poor-moves": Row(partial(with_poor_moves, 12), 500, 0.03),
    "thermal-measured-moves": Row(thermal, 1500, 0.003),
    **{
        case + suffix: Row(partial(truss, case, weight, moves=not suffix), 500, 0.005 / weight)
        for case, weight in _TRUSSES.items()
        for suffix in ("", "-builtin-moves")
    },
}


def run(row: Row, seed: int) -> Trace:
    """Its values are in units of the optimum."""
    (problem, optimum), started = row.instance(seed), time.process_time()
    result = problem.minimize(max_evals=row.budget, target=optimum * (1 + row.tolerance), seed=seed, progress=False)
    gains: list[tuple[int, float]] = []
    for count, each in enumerate(result.history, 1):
        if each.feasible and (not gains or each.fun / optimum < gains[-1][1]):
            gains.append((count, each.fun / optimum))
    return Trace("graph", seed, 0, row.budget, gains, result.nfev, round(time.process_time() - started, 1))


def table(names: Iterable[str], seeds: int, tag: str) -> str:
    """Record the missing runs of some rows, and tabulate them."""
    lines = [["Problem", "Budget", "Tolerance", "Hits", "Median evaluations", "% above at the end: median (worst)"]]
    for name in names:
        path, row = trace_path("graphs", name, tag), ROWS[name]
        for seed in range(seeds):
            if ("graph", seed) not in read_traces(path):
                append_trace(path, run(row, seed))
        traces = [read_traces(path)["graph", seed] for seed in range(seeds)]
        counts = [each.evaluations_to(1 + row.tolerance) for each in traces]
        needed = f"{median(counts):,.0f}" if median(counts) < math.inf else f">{row.budget:,}"
        tolerance = f"{100 * row.tolerance:g}%" if row.tolerance > 1e-3 else "rounding"
        above = spread([100 * max(each.best - 1, 0) for each in traces], ".2f")
        lines.append([name, f"{row.budget:,}", tolerance, f"{sum(map(math.isfinite, counts))}/{seeds}", needed, above])
    return markdown(lines)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.graphs", description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--seeds", type=int, default=10, help="how many (default: 10)")
    parser.add_argument("--tag", default="latest", help="the folder for the results")
    options = parser.parse_args()
    print(table(options.rows, options.seeds, options.tag))


if __name__ == "__main__":
    main()
