"""Reading the nodes, bars, loads and sections of a truss from CSV files."""

import math
import numbers
import os
import re
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

import mvmads as mv
from mvmads.tables import Row, TableError, read_table
from mvmads_truss.model import Floats, Sections

File: TypeAlias = str | os.PathLike[str]

MAX_NODES, MAX_BARS = 300, 1000
_AXES = "xyz"
_ALL, _NONE = ("all", "yes", "true", "1", "fixed", "pinned"), ("", "no", "false", "0", "free", "none")


class Nodes(NamedTuple):
    """The place of each name, and a row for each node."""

    places: dict[str, int]
    coordinates: Floats
    fixed: NDArray[np.bool_]

    def place(self, row: Row, column: str) -> int:
        if (name := _name(row, column)) not in self.places:
            raise row.error(column, f"there is no node {name!r}" if name else "the cell is empty")
        return self.places[name]


def read_nodes(path: File) -> Nodes:
    rows = _rows(path, ["node", "x", "y", "fixed"], ["z"], ["node"], MAX_NODES)
    axes = _AXES if any(row.text("z") for row in rows) else _AXES[:2]
    places: dict[str, int] = {}
    points: dict[tuple[float, ...], str] = {}
    for row in rows:
        if not (name := _name(row, "node")) or name in places:
            raise row.error("node", f"an earlier row has the node {name!r} too" if name else "the cell is empty")
        if (twin := points.setdefault(tuple(_finite(row, axis) for axis in axes), name)) != name:
            raise row.error("node", f"it is at the same place as the node {twin!r}")
        places[name] = len(places)
    return Nodes(places, np.array(list(points)), np.array([_fixed(row, axes) for row in rows]))


def read_bars(path: File, nodes: Nodes) -> tuple[list[tuple[int, int]], list[int]]:
    """The ends and the group of each bar. One with no group is a group of its own."""
    ends: dict[frozenset[int], tuple[int, int]] = {}
    groups: dict[object, int] = {}
    found = []
    for row in _rows(path, ["from", "to"], ["group"], ["from", "to"], MAX_BARS):
        pair = nodes.place(row, "from"), nodes.place(row, "to")
        if pair[0] == pair[1] or frozenset(pair) in ends:
            raise row.error(
                "to", "the bar ends where it begins" if pair[0] == pair[1] else "an earlier row has this bar"
            )
        ends[frozenset(pair)] = pair
        found.append(groups.setdefault(row.text("group") or pair, len(groups)))
    return list(ends.values()), found


def ground_structure(nodes: Nodes) -> tuple[list[tuple[int, int]], list[int]]:
    """A bar between every two nodes, unless both are fixed or it would pass through a third."""
    distances = np.linalg.norm(nodes.coordinates[:, None] - nodes.coordinates, axis=2)
    ends = [
        (one, other)
        for one, other in combinations(range(len(distances)), 2)
        if not nodes.fixed[[one, other]].all()
        and (distances[one] + distances[other] <= distances[one, other] * (1 + 1e-9)).sum() == 2
    ]
    if len(ends) > MAX_BARS:
        raise mv.UsageError(f"truss: these nodes give {len(ends):,} bars, past the limit of {MAX_BARS:,}; give bars")
    return ends, list(range(len(ends)))


def read_loads(path: File, nodes: Nodes) -> dict[str, Floats]:
    """The forces on the nodes in each load case. Rows for one node add up."""
    loads: dict[str, Floats] = {}
    columns, dimension = [f"f{axis}" for axis in _AXES], nodes.coordinates.shape[1]
    rows = _rows(path, ["node"], [*columns, "case"], ["node", "case"], math.inf)
    has_cases = any(row.text("case") for row in rows)
    for row in rows:
        force = [_finite(row, column) if row.text(column) else 0.0 for column in columns]
        if not any(map(row.text, columns)):
            raise row.error("node", "the row has no force, which goes in the columns fx, fy and fz")
        if any(force[dimension:]):
            raise row.error("fz", "the nodes have no z, so the truss is plane")
        if has_cases and not row.text("case"):
            raise row.error("case", "the cell is empty, but other rows name their load case")
        case = loads.setdefault(row.text("case") or "load", np.zeros(nodes.coordinates.shape))
        case[nodes.place(row, "node")] += force[:dimension]
    if not any(each[~nodes.fixed].any() for each in loads.values()):
        raise TableError(f"{os.fspath(path)} has no force on a node that can move")
    return loads


def read_sections(path: File) -> Sections:
    """A section without a second moment of area is taken for a solid round bar."""
    table = mv.Catalog(path)
    headings = {_first_word(column): column for column in reversed(dict(table.choices[0]))}
    if "area" not in headings:
        raise TableError(f"{os.fspath(path)} needs the column 'area' after that of the names; it has {list(headings)}")
    columns = [headings[name] for name in ("area", "inertia") if name in headings]
    for row in table.choices:
        for column in columns:
            if not isinstance(value := row[column], numbers.Real) or not 0 < float(value) < math.inf:
                raise TableError(f"{os.fspath(path)}: the {column} of {row!r} is {value!r}, not a number above 0")
    areas, *inertias = (np.array([row[column] for row in table.choices], dtype=float) for column in columns)
    return Sections(mv.Catalog(table, features=columns), areas, inertias[0] if inertias else areas**2 / (4 * math.pi))


def _first_word(heading: str) -> str:
    """A heading without its unit."""
    return re.split(r"[\s(\[]", heading.strip().casefold())[0]


def _name(row: Row, column: str) -> str:
    """That of a node. A table of numbers may have been saved with 1.0 for 1."""
    return re.sub(r"^(\d+)\.0+$", r"\1", row.text(column))


def _rows(path: File, columns: list[str], optional: list[str], names: list[str], most: float) -> list[Row]:
    rows = read_table(path, columns, optional=optional, names=names)
    numeric = [column for column in (*columns, *optional) if column[-1] in _AXES]
    if rows and numeric and not any(re.match(r"[-+−]?[.,]?\d", rows[0].text(column)) for column in numeric):
        rows = rows[not re.search(r"\w", rows[0].text("node")) :]  # a row of units
    for heading in rows[0].other_columns if rows else ():
        if _first_word(heading) in optional:  # or it would silently count as empty
            raise TableError(f"{os.fspath(path)}: call the column {heading!r} just {_first_word(heading)!r}")
    if not rows:
        raise TableError(f"{os.fspath(path)} has no rows under its header")
    if len(rows) > most:
        raise TableError(f"{os.fspath(path)} has {len(rows):,} rows, past the limit of {most:,}")
    return rows


def _finite(row: Row, column: str) -> float:
    if not math.isfinite(value := row.number(column)):
        raise row.error(column, f"{value} is not finite")
    return value


def _fixed(row: Row, axes: str) -> list[bool]:
    text = re.sub(r"[\s,+&]", "", row.text("fixed").casefold())
    if text in _ALL or text in _NONE:
        return [text in _ALL] * len(axes)
    if not set(text) <= set(_AXES):
        raise row.error(
            "fixed", f"{row.text('fixed')!r} is neither the directions that are held, such as {axes}, nor empty"
        )
    return [axis in text for axis in axes]
