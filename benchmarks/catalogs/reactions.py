"""The measured reactions in ``data/reactions``, with the raw tables of descriptors as catalogs, or as labels."""

from __future__ import annotations

import csv
from functools import cache, partial
from pathlib import Path
from typing import Any

import mvmads as mv
from benchmarks.catalogs.case import Case, Posed
from benchmarks.problem import generator

FORMS = ("descriptors", "plain")
_DATA = Path(__file__).parents[1] / "data" / "reactions"


@cache
def _read(name: str) -> tuple[dict[str, mv.Catalog], dict[tuple[str, ...], float]]:
    """The catalog of each reagent, and the negated yield by the names of their rows."""
    with (_DATA / name / "yields.csv").open(newline="") as file:
        (_, *headings, _), *rows = csv.reader(file)
    reagents = [heading.removesuffix("_SMILES").lower() for heading in headings]
    catalogs = {each: mv.Catalog(_DATA / name / f"{each}.csv") for each in reagents}
    names = [{row[f"{each}_SMILES"]: str(row) for row in catalogs[each].choices} for each in reagents]
    return catalogs, {tuple(map(dict.get, names, row[1:])): -float(row[-1]) for row in rows}


def _pose(name: str, form: str, seed: int) -> Posed:
    catalogs, losses = _read(name)
    space: dict[str, Any] = {}
    for reagent, catalog in catalogs.items():
        names = generator("reagents", reagent, seed).permutation(catalog.names).tolist()
        space[reagent] = mv.Categorical(names) if form == "plain" else mv.Catalog({n: catalog[n] for n in names})
    return lambda x: losses.get(tuple(map(str, x.values()))), space


SCORED, TUNING = ([Case(name, 50, partial(_pose, name))] for name in ("suzuki", "amination"))
