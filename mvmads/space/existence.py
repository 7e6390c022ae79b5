"""Finding one graph that keeps its declarations, or the reason why there is none."""

from typing import Any

import numpy as np

from mvmads.errors import SpaceError, show
from mvmads.space.topology import Components, Topology

_MOST_SECONDS = 20


def any_graph(topology: Topology, declared: str) -> list[int]:
    """The edges of one graph. `declared` spells the declarations, for the `SpaceError` if there is none."""
    terminals = topology.terminals
    if (lone := Components(len(topology.nodes), topology.ends).apart(terminals)) is not None:
        pair = " and ".join(show(topology.nodes[node]) for node in (terminals[0], lone))
        raise SpaceError(f"Graph: it cannot be connected, since no path of candidate edges joins the nodes {pair}")
    if not (counts := topology.counts):
        reason = f"it would need at least {counts.start} edges, and can have at most {counts.stop - 1}"
        raise SpaceError(f"Graph: no choice of edges keeps {declared}: {reason}")
    if (near := topology.near([])) is not None:
        return near
    answer = _solved(topology)
    if answer.x is not None and not topology.fault(
        edges := np.flatnonzero(answer.x[: len(topology.ends)] > 0.5).tolist()
    ):
        return edges
    if answer.status == 2:
        raise SpaceError(f"Graph: no choice of edges keeps {declared}")
    limit = f"There may be one, but the search ended after {_MOST_SECONDS} s; widen the limits"
    raise SpaceError(f"Graph: no choice of edges was found that keeps {declared}. {limit}")


def _solved(topology: Topology) -> Any:
    """The answer to a mixed-integer program, in which single-commodity flows stand for connections.

    The columns are the edges, a flow to the terminals, the links of an extra root, and a flow from that root. Edges
    have no cycle if links can complete them to a spanning tree.
    """
    from scipy import sparse
    from scipy.optimize import milp

    nodes, edges = len(topology.nodes), len(topology.ends)
    places = np.ravel(topology.ends), np.repeat(np.arange(edges), 2)
    signed = sparse.csr_array((np.tile([-1.0, 1.0], edges), places), shape=(nodes, edges))
    each_edge, each_node, total = sparse.identity(edges), sparse.identity(nodes), np.ones((1, edges))
    demand = np.zeros(nodes)
    demand[list(topology.terminals)] = 1
    demand[list(topology.terminals[:1])] -= len(topology.terminals)
    rows: list[tuple[list[Any], Any, Any]] = [
        ([total, None, None, None, None], topology.counts[0], topology.counts[-1]),
        ([abs(signed), None, None, None, None], 0, topology.max_degree),
        ([None, signed, None, None, None], demand, demand),
        *(([nodes * each_edge, sign * each_edge, None, None, None], 0, np.inf) for sign in (1, -1)),
        *(([nodes * each_edge, None, None, sign * each_edge, None], 0, np.inf) for sign in (1, -1)),
        ([None, None, nodes * each_node, None, -each_node], 0, np.inf),
        ([None, None, None, signed, each_node], 1, 1),
        ([total, None, np.ones((1, nodes)), None, None], 0, nodes if topology.acyclic else np.inf),
    ]
    heights = [next(block.shape[0] for block in blocks if block is not None) for blocks, _, _ in rows]
    low, high = (
        np.concatenate([np.broadcast_to(row[side], height) for row, height in zip(rows, heights, strict=True)])
        for side in (1, 2)
    )
    widths = [edges, edges, nodes, edges, nodes]
    is_binary = np.repeat([1, 0, 1, 0, 0], widths)
    matrix = sparse.bmat([[each if each is None else sparse.coo_matrix(each) for each in row[0]] for row in rows])
    return milp(
        np.zeros(len(is_binary)),
        integrality=is_binary,
        bounds=(np.where(is_binary, 0, -nodes), np.where(is_binary, 1, nodes)),
        constraints=(matrix, low, high),
        options={"time_limit": _MOST_SECONDS},
    )
