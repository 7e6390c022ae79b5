"""The encodings of structure, and the reference values, against cases with a closed form."""

import numpy as np
import pytest

from benchmarks import reference
from benchmarks.problem import integer, real
from benchmarks.structure import TOLERANCE, Items, Lone, Order, Structure


def test_encoded_list_is_cut_sorted_spread_and_rescaled() -> None:
    fields = {"at": real(0, 10), "share": real(0, 1)}
    items = Items(fields, 1, 4, sorted_by="at", min_gap=2, total={"share": 1})
    design = Structure({"list": items}, lambda at, share: 0.0).design([3, 10, 0.5, 1, 1, 9.5, 0.5, 5, 1])
    assert design == {"list": [{"at": 1, "share": 0.5}, {"at": 8, "share": 0.25}, {"at": 10, "share": 0.25}]}


def test_repair_gives_the_nearest_point_within_rules_and_bounds() -> None:
    parts = dict.fromkeys("ab", Lone(real(0, 1)))
    structure = Structure(parts, lambda a, b: 0.0, rules=[({"a": 1, "b": 1}, 0.5)])
    assert structure.design([0.6, 0.4]) == pytest.approx({"a": 0.35, "b": 0.15})
    assert structure.design([1.0, 0.1]) == pytest.approx({"a": 0.5, "b": 0})


def test_point_and_its_design_have_the_same_value() -> None:
    structure = Structure({"order": Order(3)}, lambda order: order @ [1, 10, 100])
    problem, point = structure.problem("digits"), [0.9, 0.1, 0.5]
    assert problem.evaluate(point) == problem.evaluate(structure.design(point)) == (21, [])


@pytest.mark.parametrize(
    ("structure", "least"),
    [
        (Structure({"order": Order(4)}, lambda order: order @ [1, 2, 3, 4]), 3 + 4 + 3),
        (Structure({"some": Order(5, chosen=2)}, lambda some: np.sum((some - 2.4) ** 2)), 0.4**2 + 0.6**2),
        (Structure({"bins": Items({"k": integer(0, 7)}, 3, 3, total={"k": 7})}, lambda k: k @ k), 4 + 4 + 9),
        (Structure({"list": Items({"w": real(0, 1)}, 1, 3, total={"w": 1})}, lambda w: w @ w + len(w) / 4), 1),
        (Structure({"x": Lone(real(0, 3))}, lambda x: (x, [x - 2]), equality_count=1), 2 - TOLERANCE),
    ],
)
def test_reference_value_is_the_closed_form(structure: Structure, least: float) -> None:
    assert reference.enumerated(structure.problem("case")) == pytest.approx(least)
