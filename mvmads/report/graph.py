"""A picture of the edges that a design has chosen for a `Graph`."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from mvmads.arrays import Floats, Ints
from mvmads.checks import is_number
from mvmads.report.drawing import ABOVE, BLUE, GRAY, LITERAL, distinct, drawable, name_legend, wrapped
from mvmads.report.markup import Html, element, picture
from mvmads.space import Graph, Path, Point
from mvmads.space.labels import Names, heading
from mvmads.space.paths import value_at

_MOST_NODES, _MOST_NAMED, _MOST_CANDIDATES, _MOST_GRAPHS = 500, 60, 150, 4
_COLORS = (BLUE, "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f3c8d", "#8c6d31")
_UNCHOSEN = 3.0  # the length of a candidate that is left out, in chosen edges
_ROUNDS = 100
_NAME: dict[str, Any] = {
    "textcoords": "offset points",
    "ha": "center",
    "size": "small",
    "bbox": {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
}


def graph_pictures(point: Point, names: Names) -> Iterator[Html]:
    graphs = [(path, each) for path, each in point.shape.variables.items() if isinstance(each, Graph)]
    for path, graph in graphs[:_MOST_GRAPHS]:
        if len(graph.nodes) > _MOST_NODES:
            yield element("p", f"{heading(path)} is not drawn, since it has more than {_MOST_NODES} nodes.")
        else:
            yield picture(_figure(point, names, path, graph), f"The edges of {heading(path)}")


def _figure(point: Point, names: Names, path: Path, graph: Graph) -> Figure:
    items = value_at(point.shape.template, path)
    ends = np.array(graph._topology.ends)
    chosen = np.array([point.labels[~(each["edge"] if isinstance(each, dict) else each)] for each in items], dtype=int)
    places = _coordinates(graph.nodes)
    places = _laid_out(len(graph.nodes), ends, chosen) if places is None else places
    figure = Figure((5.6, 4.2), layout="constrained")
    ax = figure.add_subplot(aspect="equal", adjustable="datalim", xticks=[], yticks=[], frame_on=False)
    notes = [f"{heading(path)}: {len(chosen):,} of {len(ends):,} edges"]
    if len(ends) <= _MOST_CANDIDATES:
        ax.add_collection(LineCollection(list(places[ends]), colors=GRAY, linewidths=0.5, linestyles="dotted"))
    widths, texts = np.full(len(chosen), 2.0), [""] * len(chosen)
    fields = (
        {name: [each.get(name) for each in items] for name in items[0]}
        if items and graph.item is not graph._joint
        else {}
    )
    fields = {name: slots for name, slots in fields.items() if name != "edge" and all(type(at) is int for at in slots)}
    if sized := next((name for name, slots in fields.items() if slots[0] >= 0), None):
        sizes = np.abs(drawable([point.values[slot] for slot in fields[sized]]))
        widths = 0.8 + 5 * np.sqrt(sizes / (sizes.max() or 1))
        notes.append(f"width by {sized}")
    if colored := next((name for name, slots in fields.items() if slots[0] < 0), None):
        texts = [names.texts(point.shape.categoricals[~slot])[point.labels[~slot]] for slot in fields[colored]]
    kinds = list(dict.fromkeys(texts))
    if colored and len(kinds) <= len(_COLORS):
        handles = [ax.plot([], [], color=color)[0] for color in _COLORS[: len(kinds)]]
        name_legend(ax.legend(handles, [""] * len(kinds), **ABOVE, ncols=3), distinct(kinds, 22))
        notes.append(f"color by {colored}")
    colors = [_COLORS[kinds.index(text)] for text in texts] if len(kinds) <= len(_COLORS) else BLUE
    ax.add_collection(LineCollection(list(places[ends[chosen]]), colors=colors, linewidths=list(widths)))
    ax.plot(*places.T, "o", color="black", markersize=5 if len(places) <= _MOST_NAMED else 2)
    for name, place in zip(distinct(list(map(str, graph.nodes)), 16), places, strict=True):
        if len(places) <= _MOST_NAMED:
            ax.annotate(name, place, (0, 7), **_NAME, **LITERAL)
    ax.margins(0.1)
    ax.set_xlabel(wrapped(", ".join(notes), 60), **LITERAL)
    return figure


def _coordinates(nodes: Sequence[object]) -> Floats | None:
    """Nodes that are pairs of numbers stand where they say."""
    is_placed = all(isinstance(node, tuple) and len(node) == 2 and all(map(is_number, node)) for node in nodes)
    return np.nan_to_num(drawable(np.array(nodes, dtype=float))) if is_placed else None


def _laid_out(count: int, ends: Ints, chosen: Ints) -> Floats:
    """Places whose distances are like those along the edges, by stress majorization from classical scaling."""
    lengths = np.full(len(ends), _UNCHOSEN if len(ends) > 3 * count else 1.3)  # few candidates are the true layout
    lengths[chosen] = 1
    wanted = shortest_path(coo_array((lengths, tuple(ends.T)), (count, count)).tocsr(), directed=False)
    if len(ends) > 3 * count:
        along = shortest_path(
            coo_array((lengths[chosen], tuple(ends[chosen].T)), (count, count)).tocsr(), directed=False
        )
        wanted = np.where(np.isfinite(along), along, wanted)
    wanted[np.isinf(wanted)] = wanted[np.isfinite(wanted)].max() + 1
    centering = np.eye(count) - 1 / count
    sizes, axes = np.linalg.eigh(-centering @ wanted**2 @ centering / 2)
    places = axes[:, :-3:-1] * np.sqrt(np.abs(sizes[:-3:-1])) + np.random.default_rng(0).normal(0, 0.05, (count, 2))
    weights = (1 - np.eye(count)) / np.maximum(wanted, 1) ** 2
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / count)
    for _ in range(_ROUNDS):
        pulls = weights * wanted / np.maximum(cdist(places, places), 1e-9)
        places = inverse @ (pulls.sum(axis=1)[:, None] * places - pulls @ places)
    return np.asarray(places)
