"""Tables of measured reactions, replayed with plain labels. ``data/reactions`` has them, with their credit."""

from __future__ import annotations

import csv
import math
from collections.abc import Callable
from pathlib import Path

from benchmarks.problem import Point, Problem, Values, categorical

_DATA = Path(__file__).parents[1] / "data" / "reactions"

# Each problem's table, and which of its first reagents are kept, by their SMILES.
_TABLES: dict[str, tuple[str, Callable[[str], bool]]] = {
    "suzuki": ("suzuki", lambda smiles: True),
    "suzuki-chloride": ("suzuki", lambda smiles: "Cl" in smiles),
    "suzuki-triflate": ("suzuki", lambda smiles: "S" in smiles),
    "amination": ("amination", lambda smiles: True),
    "amination-chlorides": ("amination", lambda smiles: "Cl" in smiles),
    "amination-bromides": ("amination", lambda smiles: "Br" in smiles),
}


def build(name: str) -> Problem:
    """Pose the negated yield. A reagent that never varies is no variable, and a combination with no row fails."""
    table, is_kept = _TABLES[name]
    with (_DATA / table / "yields.csv").open(newline="") as file:
        rows = [row[1:] for row in list(csv.reader(file))[1:] if is_kept(row[1])]
    *reagents, yields = zip(*rows, strict=True)
    labels = [{label: index for index, label in enumerate(dict.fromkeys(column))} for column in reagents]
    varied = [[each[label] for label in column] for each, column in zip(labels, reagents, strict=True) if len(each) > 1]
    losses = {key: -float(value) for key, value in zip(zip(*varied, strict=True), yields, strict=True)}

    def function(point: Point) -> Values:
        return losses.get(tuple(point), math.nan), ()

    return Problem(name, [categorical(max(column) + 1) for column in varied], function, optimum=min(losses.values()))
