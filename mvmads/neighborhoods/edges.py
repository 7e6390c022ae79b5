"""Moves that add, remove and exchange the edges of a graph."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any, TypeVar

import numpy as np

from mvmads.hooks.lazy import Deferred, builtin
from mvmads.hooks.move import Move
from mvmads.neighborhoods.editing import Only, replaced, select
from mvmads.neighborhoods.keeping import kept
from mvmads.neighborhoods.thinning import thinned
from mvmads.space import Design, Graph, Path, Space, SpaceLike
from mvmads.space.graph import EDGE
from mvmads.space.space import as_space
from mvmads.space.topology import Components

_MOST = 5_000  # neighbors of one kind
_WORK = 100_000  # edges visited in looking for exchanges

Change = TypeVar("Change")


class _Chosen:
    """The edges that one graph has in a design. `places` has the position of each in the list."""

    def __init__(self, x: Design, space: Space, path: Path, graph: Graph, items: Iterable[Any]) -> None:
        self.x, self.space, self.path, self.graph, self.items = x, space, path, graph, list(items)
        self.topology, self.is_lone = graph._topology, not isinstance(graph.item, Mapping)
        assert graph._joint is not None
        read = graph._joint._read
        self.places = {read(item if self.is_lone else item[EDGE]): place for place, item in enumerate(self.items)}
        self.at: dict[int, list[int]] = defaultdict(list)
        for edge in self.places:
            for node in self.topology.ends[edge]:
                self.at[node].append(edge)
        self.at = dict(self.at)

    @cached_property
    def is_pruned(self) -> bool:
        """Whether some nodes may be left out, and every branch leads to one that may not."""
        has_optional = 0 < len(self.topology.terminals) < len(self.topology.nodes)
        return has_optional and len(self.topology.pruned(self.places)) == len(self.places)

    @cached_property
    def _ends(self) -> Any:
        return np.array(self.topology.ends).T

    def other_end(self, edge: int, node: int) -> int:
        return sum(self.topology.ends[edge]) - node

    def some(self, changes: Sequence[Change], most: float = _MOST) -> list[Change]:
        return [changes[place] for place in thinned([len(changes)], most, self.x, self.space)[0]]

    def fitting(self, removed: int | None = None) -> list[int]:
        """The other edges that could be added or, with `removed`, take its place."""
        topology, (first, second) = self.topology, self._ends
        rest = [edge for edge in self.places if edge != removed]
        components = Components(len(topology.nodes), (topology.ends[edge] for edge in rest))
        roots = np.array([components.root(node) for node in range(len(topology.nodes))])
        has_room = np.bincount(self._ends[:, rest].ravel(), minlength=len(roots)) < topology.max_degree
        fits = has_room[first] & has_room[second] & ((roots[first] != roots[second]) | (not topology.acyclic))
        fits[list(self.places)] = False
        if removed is not None:
            ends = list(topology.ends[removed])
            if components.apart(topology.terminals) is not None:
                fits &= (roots[first] != roots[second]) & np.isin(roots[self._ends], roots[ends]).all(axis=0)
            elif len(self.graph._lengths) > 1:  # a far edge can be added in a move of its own
                fits &= np.isin(self._ends, ends).any(axis=0)
        found: list[int] = np.flatnonzero(fits).tolist()
        return found

    def move(self, name: str, removed: Collection[int], added: Mapping[int, int | None]) -> Iterator[Move]:
        """The neighbor, if it is valid. Each added edge takes the values of an old one, or None for the transfer's."""
        sources = {edge: edge for edge in self.places if edge not in removed} | dict(added)
        edges = sorted(sources)
        if self.is_pruned and name != "add_edge" and not self.topology.fault(pruned := self.topology.pruned(edges)):
            edges = pruned
        elif self.topology.fault(edges):
            return
        items: list[Any] = [self.graph.edges[edge] for edge in edges]
        origin: dict[Path, Path] = {}
        for place, edge in enumerate(() if self.is_lone else edges):
            old = None if (source := sources[edge]) is None else self.places[source]
            items[place] = {**({} if old is None else self.items[old]), EDGE: items[place]}
            if old is not None:
                origin[*self.path, place] = (*self.path, old)
        move = Move(replaced(self.x, self.space, self.path, items), origin=origin or None, name=name)
        yield from kept(move, self.space) if self.space._rules or len(self.path) > 1 else [move]


@builtin
def add_edge(x: Design, space: SpaceLike, *, only: Only = None) -> Iterator[Deferred]:
    """Add one edge to a graph. Its values are left to `mvmads_transfer`."""
    for chosen in _graphs(x, space, only):
        if len(chosen.places) < chosen.graph.max_count:
            edges = sorted(chosen.fitting(), key=lambda edge: chosen.at.keys().isdisjoint(chosen.topology.ends[edge]))
            yield from (chosen.move("add_edge", (), {edge: None}) for edge in edges)


@builtin
def remove_edge(x: Design, space: SpaceLike, *, only: Only = None) -> Iterator[Deferred]:
    """Remove one edge of a graph, and any branch that then leads nowhere."""
    for chosen in _graphs(x, space, only):
        if len(chosen.places) > chosen.graph.min_count:
            yield from (chosen.move("remove_edge", [edge], {}) for edge in chosen.places)


@builtin
def exchange_edge(x: Design, space: SpaceLike, *, only: Only = None) -> Iterator[Deferred]:
    """Put another edge in the place of one, with its values: one that restores the connection, or shares a node."""
    for chosen in _graphs(x, space, only):
        removed = chosen.some(list(chosen.places), _WORK // (len(chosen.places) + len(chosen.topology.nodes)))
        pairs = [(old, new) for old in removed for new in chosen.fitting(old)]
        yield from (chosen.move("exchange_edge", [old], {new: old}) for old, new in chosen.some(pairs))


@builtin
def swap_ends(x: Design, space: Space) -> Iterator[Deferred]:
    """Let two edges swap an end each, which keeps every degree where ``max_degree`` allows no single exchange."""
    for chosen in _graphs(x, space, None):
        ends, incident = chosen.topology.ends, chosen.topology.incident
        full = [edge for edge in chosen.places if any(len(chosen.at[n]) == chosen.graph.max_degree for n in ends[edge])]
        swaps = {}
        for one in chosen.some(full, _WORK // max(len(chosen.places), 1)):
            for other in chosen.places:
                for partners in (ends[other], ends[other][::-1]):
                    new = [incident[node].get(partner, one) for node, partner in zip(ends[one], partners, strict=True)]
                    if new[0] != new[1] and chosen.places.keys().isdisjoint(new):
                        swaps[frozenset([one, other, *new])] = {new[0]: one, new[1]: other}
        yield from (chosen.move("swap_ends", added.values(), added) for added in chosen.some(list(swaps.values())))


@builtin
def remove_node(x: Design, space: Space) -> Iterator[Deferred]:
    """Remove all the edges at a node that may be left out, with or without joining their other ends instead."""
    for chosen in _graphs(x, space, None):
        terminals, incident = set(chosen.topology.terminals), chosen.topology.incident
        for node, edges in chosen.at.items():
            if node not in terminals and len(edges) > 1:
                yield chosen.move("remove_node", edges, {})
                beside = {chosen.other_end(edge, node): edge for edge in edges}
                for hub in beside if len(edges) <= 4 else ():
                    links = {incident[hub].get(end, -1): edge for end, edge in beside.items() if end != hub}
                    if -1 not in links and (
                        added := {new: old for new, old in links.items() if new not in chosen.places}
                    ):
                        yield chosen.move("bypass_node", edges, added)


@builtin
def insert_node(x: Design, space: Space) -> Iterator[Deferred]:
    """Lead one edge through a node that is left out, or join the ends of two adjacent edges there."""
    for chosen in _graphs(x, space, None):
        ends, incident = chosen.topology.ends, chosen.topology.incident
        if not chosen.topology.terminals or len(chosen.at) == len(incident):
            continue
        pairs = [pair for edges in chosen.at.values() for pair in combinations(edges, 2)]
        changes = []
        for old in [*((edge,) for edge in chosen.places), *chosen.some(pairs, _WORK // len(incident))]:
            sources = {node: edge for edge in old for node in ends[edge]}
            for node in incident[ends[old[0]][0]]:
                if node not in chosen.at and sources.keys() <= incident[node].keys():
                    changes.append((old, {incident[node][end]: edge for end, edge in sources.items()}))
        yield from (chosen.move("insert_node", old, added) for old, added in chosen.some(changes))


def _graphs(x: Design, space: SpaceLike, only: Only) -> Iterator[_Chosen]:
    space = as_space(space)
    return (_Chosen(x, space, *each) for each in select(x, space, Graph, only))
