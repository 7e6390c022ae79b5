"""A graph whose edges are chosen, and may carry variables."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from mvmads.checks import flag, is_number
from mvmads.errors import SpaceError, SpaceTypeError, not_one_of, show
from mvmads.limits import MAX_EDGES
from mvmads.space.conditions import When
from mvmads.space.declaration import spell_group
from mvmads.space.existence import any_graph
from mvmads.space.repeat import JointLabel, Repeat, Variable
from mvmads.space.topology import Topology

EDGE = "edge"


class Edges(JointLabel):
    """The candidate edges of a graph. One may be given from either end, and as a list, as JSON has it."""

    def _find(self, label: Any) -> int | None:
        try:
            return self._hashed[label]
        except (KeyError, TypeError):
            pair = as_tuple(label)
        try:
            return self._hashed.get(pair, self._hashed.get(pair[::-1])) if isinstance(pair, tuple) else None
        except TypeError:
            return None


@dataclass(frozen=True, repr=False, init=False)
class Graph(Repeat):
    """Some of the candidate `edges`, as a list in their declared order.

    Parameters
    ----------
    edges
        Up to 5,000 pairs of nodes. A node is any hashable value, and an edge has no direction.
    item
        A mapping of the variables that each chosen edge carries. An entry of the list is then a dict of those and
        ``"edge"``. Without it, an entry is the pair itself.
    connected
        True if the chosen edges must join all nodes, or a list of the nodes that they must join.
    acyclic
        Whether they may form no cycle. A connected graph is then a tree.
    max_degree
        The most edges that may meet at one node.
    min_count, max_count
        Inclusive bounds on the number of edges.
    when
        As for `Real`.

    Attributes
    ----------
    edges, nodes : tuple
        The candidates, and their nodes in the order in which they first occur.

    Examples
    --------
    >>> from mvmads import Space
    >>> roads = Graph([("a", "b"), ("b", "c"), ("a", "c")], connected=True, acyclic=True)
    >>> Space({"roads": roads}).validate({"roads": [("c", "a"), ("a", "b")]})
    {'roads': [('a', 'b'), ('a', 'c')]}
    """

    connected: bool | tuple[Any, ...] = field(default=False, kw_only=True)
    acyclic: bool = field(default=False, kw_only=True)
    max_degree: int | None = field(default=None, kw_only=True)
    _most_items = MAX_EDGES

    def __init__(
        self,
        edges: Iterable[Sequence[Hashable]],
        item: Mapping[str, Variable] | None = None,
        *,
        connected: bool | Collection[Hashable] = False,
        acyclic: bool = False,
        max_degree: int | None = None,
        min_count: int = 0,
        max_count: int | None = None,
        when: When = None,
    ) -> None:
        labels = Edges(_pairs(edges))
        places = {node: place for place, node in enumerate(dict.fromkeys(n for pair in labels.choices for n in pair))}
        self._set(connected=_connected(connected, places), acyclic=flag("Graph: acyclic", acyclic, SpaceTypeError))
        self._set(max_degree=None if max_degree is None else _count("max_degree", max_degree))
        least = _count("min_count", min_count)
        most = len(labels.choices) if max_count is None else _count("max_count", max_count)
        declared = {"connected": self.connected, "acyclic": self.acyclic, "max_degree": self.max_degree}
        declared |= {"min_count": least or None, "max_count": max_count}
        options = [
            f"{name}={show(value)}" for name, value in declared.items() if value is not None and value is not False
        ]
        topology = Topology(
            nodes=tuple(places),
            ends=tuple((places[first], places[second]) for first, second in labels.choices),
            terminals=tuple(places[node] for node in (places if self.connected is True else self.connected or ())),
            acyclic=self.acyclic,
            max_degree=len(places) if self.max_degree is None else self.max_degree,
            min_count=least,
            max_count=most,
        )
        self._topology: Topology
        self._witness: list[int]
        self._options: list[str]
        self._set(_topology=topology, _witness=any_graph(topology, ", ".join(options)), _options=options)
        super().__init__(
            labels if item is None else {EDGE: labels, **_variables(item)},
            topology.counts[0],
            topology.counts[-1],
            unordered=True,
            unique=True if item is None else EDGE,
            when=when,
        )

    @property
    def edges(self) -> tuple[tuple[Any, Any], ...]:
        assert self._joint is not None
        return self._joint.choices

    @property
    def nodes(self) -> tuple[Any, ...]:
        return self._topology.nodes

    @property
    def _usual_length(self) -> int:
        """Two edges for each node make a plane frame rigid, and leave a network some cycles to choose from."""
        return min(max(2 * len(self.nodes), self.min_count), self.max_count)

    def _fault(self, codes: Sequence[int]) -> str | None:
        return self._topology.fault(codes)

    def _near(self, codes: Sequence[int], count: int | None = None) -> list[int]:
        found = self._topology.near(codes, count)
        chosen = dict.fromkeys(self._witness if found is None else found)
        stay = [chosen.pop(code, -1) is None for code in codes]
        others = iter(chosen)
        placed = (code if stays else next(others, -1) for code, stays in zip(codes, stay, strict=True))
        return [*placed, *others]

    def __repr__(self) -> str:
        assert self._joint is not None
        shown = [self._joint._spelled(self.edges)]
        if isinstance(self.item, Mapping):
            shown.append(spell_group({name: each for name, each in self.item.items() if name != EDGE}))
        return f"Graph({', '.join(shown + self._options + [f'when={self.when!r}'] * bool(self.when))})"


def as_tuple(value: Any) -> Any:
    """`value` with tuples in place of its lists and arrays."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    return tuple(map(as_tuple, value)) if type(value) in (list, tuple) else value


def _pairs(edges: Any) -> list[tuple[Any, Any]]:
    if isinstance(edges, set | frozenset):
        raise SpaceTypeError("Graph: a set of edges has no fixed order, so runs would not repeat; give a list")
    if not isinstance(edges, Iterable) or isinstance(edges, str | bytes):
        raise SpaceTypeError(f"Graph: edges must be a list of pairs of nodes, not {show(edges)}")
    found: dict[frozenset[Any], tuple[Any, Any]] = {}
    for place, edge in enumerate(islice(edges, MAX_EDGES + 1)):
        where, pair = f"Graph: edges[{place}] is {show(edge)}", as_tuple(edge)
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise SpaceTypeError(f"{where}, which is not a pair of nodes")
        try:
            ends = frozenset(pair)
        except TypeError:
            raise SpaceTypeError(f"{where}, but a node must be hashable, as a number or a string is") from None
        if len(ends) == 1:
            raise SpaceError(f"{where}, which joins a node to itself")
        if ends in found:
            advice = "An edge has no direction. For one, or for several in parallel, give the item a variable"
            raise SpaceError(f"{where}, which joins the same nodes as {show(found[ends])}. {advice}")
        found[ends] = pair
    if not found:
        raise SpaceError("Graph: edges is empty; give at least one pair of nodes")
    if len(found) > MAX_EDGES:
        raise SpaceError(f"Graph: there are more candidate edges than the limit of {MAX_EDGES:,}")
    return list(found.values())


def _connected(connected: Any, places: Mapping[Any, int]) -> bool | tuple[Any, ...]:
    if isinstance(connected, bool | np.bool_):
        return bool(connected)
    if not isinstance(connected, Collection) or isinstance(connected, str | bytes):
        raise SpaceTypeError(f"Graph: connected must be True, False or a list of nodes, not {show(connected)}")
    nodes = list(map(as_tuple, connected))
    for node in nodes:
        if not isinstance(node, Hashable) or node not in places:
            raise SpaceError(f"Graph: connected names {show(node)}, which is {not_one_of(node, places)}")
    return tuple(sorted(set(nodes), key=places.__getitem__)) or False


def _count(name: str, value: Any) -> int:
    if not is_number(value) or not abs(value) < 2**53 or value != int(value):
        raise SpaceTypeError(f"Graph: {name} must be a whole number, not {show(value)}")
    if value < 0:
        raise SpaceError(f"Graph: {name} must be at least 0, not {value}")
    return int(value)


def _variables(item: Any) -> Mapping[str, Variable]:
    if not isinstance(item, Mapping):
        raise SpaceTypeError(f"Graph: item must be a mapping of variables, such as {{'size': {show(item)}}}")
    if EDGE in item:
        raise SpaceError(f"Graph: each entry has its pair of nodes as {EDGE!r}; give that variable another name")
    return item
