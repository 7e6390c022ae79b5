"""Which sets of a graph's candidate edges keep its declarations. Nodes and edges are numbered here."""

import random
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mvmads.errors import show

_TRIES = 8
_EDGES_KEPT = 200_000  # over all the graphs that are remembered to be valid


class Components:
    """The connected components of a growing graph, as a disjoint-set forest."""

    def __init__(self, count: int, edges: Iterable[tuple[int, int]] = ()) -> None:
        self._parents = list(range(count))
        for first, second in edges:
            self.join(first, second)

    def root(self, node: int) -> int:
        parents = self._parents
        while (parent := parents[node]) != node:
            parents[node] = parents[parent]
            node = parents[node]
        return node

    def join(self, first: int, second: int) -> bool:
        """Add an edge, and tell whether its ends were apart."""
        first, second = self.root(first), self.root(second)
        self._parents[first] = second
        return first != second

    def apart(self, nodes: Sequence[int]) -> int | None:
        """One of `nodes` that is not joined to the first."""
        root = self.root(nodes[0]) if nodes else None
        return next((node for node in nodes if self.root(node) != root), None)


@dataclass(frozen=True)
class Topology:
    """The candidate edges and the declarations. `terminals` are the nodes that must be joined."""

    nodes: tuple[Any, ...]
    ends: tuple[tuple[int, int], ...]
    terminals: tuple[int, ...]
    acyclic: bool
    max_degree: int
    min_count: int
    max_count: int

    @cached_property
    def incident(self) -> list[dict[int, int]]:
        """For each node, the candidate edge to each other node."""
        found: list[dict[int, int]] = [{} for _ in self.nodes]
        for edge, (first, second) in enumerate(self.ends):
            found[first][second] = found[second][first] = edge
        return found

    @cached_property
    def counts(self) -> range:
        """The numbers of edges that no simple bound rules out."""
        components = Components(len(self.nodes))
        rank = sum(components.join(*ends) for ends in self.ends)
        by_degree = sum(min(len(each), self.max_degree) for each in self.incident) // 2
        most = min(self.max_count, by_degree, rank if self.acyclic else by_degree)
        return range(max(self.min_count, len(self.terminals) - 1), most + 1)

    @cached_property
    def _valid(self) -> set[tuple[int, ...]]:
        return set()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_valid"}

    def fault(self, edges: Sequence[int]) -> str | None:
        """The first declaration that `edges` break, as the end of a sentence about their list."""
        if (key := tuple(edges)) in self._valid:
            return None
        if (found := self._fault(key)) is None:
            if len(self._valid) * self.counts[-1] > _EDGES_KEPT:
                self._valid.clear()
            self._valid.add(key)
        return found

    def _fault(self, edges: Sequence[int]) -> str | None:
        components, degrees = Components(len(self.nodes)), [0] * len(self.nodes)
        if len(set(edges)) < len(edges):
            return f"has the edge {self._shown(Counter(edges).most_common(1)[0][0])} twice"
        for edge in edges:
            first, second = self.ends[edge]
            degrees[first] += 1
            degrees[second] += 1
            if not components.join(first, second) and self.acyclic:
                return f"breaks acyclic=True: the edge {self._shown(edge)} closes a cycle"
        if (most := max(degrees)) > self.max_degree:
            node = show(self.nodes[degrees.index(most)])
            return f"breaks max_degree={self.max_degree}: {most} edges meet at the node {node}"
        if (lone := components.apart(self.terminals)) is not None:
            pair = " and ".join(show(self.nodes[node]) for node in (self.terminals[0], lone))
            return f"is not connected: no path joins the nodes {pair}"
        if not self.min_count <= len(edges) <= self.max_count:
            return f"has {len(edges)} edges, outside the bounds of {self.min_count} to {self.max_count}"
        return None

    def near(self, wanted: Sequence[int], count: int | None = None) -> list[int] | None:
        """Edges that keep the declarations, with as many of `wanted` as a greedy choice can keep, the first first.

        There are about `count` of them or, without it, no more than it takes. A limit on the degree makes the problem
        NP-hard, so None does not prove that there are none.
        """
        rng, wanted = random.Random(repr(wanted)), list(dict.fromkeys(wanted))
        others = sorted(set(range(len(self.ends))).difference(wanted))
        least, most = (self.counts[0], self.counts[-1]) if count is None else (count, count)
        for attempt in range(_TRIES):
            rng.shuffle(others)
            first = wanted[: len(wanted) * (_TRIES - 1 - attempt) // (_TRIES - 1)]
            chosen = self._backbone(first, wanted[len(first) :] + others)
            chosen = self._extended(self._extended(chosen, wanted, most), others, least)
            if not self.fault(chosen):
                return chosen
        return None

    def pruned(self, edges: Iterable[int]) -> list[int]:
        """`edges` without the branches that lead to no terminal."""
        kept, terminals = dict.fromkeys(edges), set(self.terminals)
        at: list[set[int]] = [set() for _ in self.nodes]
        for edge in kept:
            for node in self.ends[edge]:
                at[node].add(edge)
        waiting = list(range(len(self.nodes)))
        while waiting:
            if len(at[node := waiting.pop()]) == 1 and node not in terminals:
                del kept[edge := at[node].pop()]
                waiting.append(other := sum(self.ends[edge]) - node)
                at[other].remove(edge)
        return list(kept)

    def _backbone(self, first: list[int], others: list[int]) -> list[int]:
        """A forest that joins the terminals, by Kruskal's method. Edges that bring in no further node come early."""
        if not self.terminals:
            return []
        used = {*self.terminals, *(node for edge in first for node in self.ends[edge])}
        if len(used) < len(self.nodes):
            others = sorted(others, key=lambda edge: -len(used.intersection(self.ends[edge])))
        return self.pruned(self._extended([], first + others, len(self.nodes) - 1, is_forest=True))

    def _extended(self, chosen: list[int], offered: list[int], count: int, *, is_forest: bool = False) -> list[int]:
        """`chosen` with those of `offered` that fit, until there are `count`."""
        found = dict.fromkeys(chosen)
        components = Components(len(self.nodes), (self.ends[edge] for edge in chosen))
        degrees = Counter(node for edge in chosen for node in self.ends[edge])
        for edge in offered:
            if len(found) >= count:
                break
            first, second = self.ends[edge]
            has_room = edge not in found and max(degrees[first], degrees[second]) < self.max_degree
            if has_room and (components.join(first, second) or not (self.acyclic or is_forest)):
                found[edge] = None
                degrees.update((first, second))
        return list(found)

    def _shown(self, edge: int) -> str:
        return show(tuple(self.nodes[node] for node in self.ends[edge]))
