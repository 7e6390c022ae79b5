import math
from itertools import product

import numpy as np
import pytest

import mvmads as mv
from mvmads.neighborhoods import builtin_moves, change_label
from mvmads.space.sampling import latin_hypercube
from mvmads.surrogate.screening import screened

E12 = [round(each * 10**power) for power in range(3) for each in (10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82)]
MODELS = mv.Method.named("auto", searches=["space_filling", "lattice", "quadratic"])


def plates(count, seed=0):
    sizes = np.random.default_rng(seed).uniform(1, 2, (count, 2)).tolist()
    return {f"P{place}": {"width": width, "depth": depth} for place, (width, depth) in enumerate(sizes)}


def first(space, seed, method="auto"):
    with mv.Optimizer(space, seed=seed, method=method) as optimizer:
        return optimizer.ask(1)[0].x


def test_the_first_design_is_central_under_auto_and_as_declared_under_a_preset():
    grid = {f"{a}{b}": {"a": a, "b": b} for a, b in product(range(5), repeat=2)}
    space = {"size": mv.Categorical([1, 2, 5], ordered=True), "row": mv.Catalog(grid), "any": mv.Categorical([*"pqrs"])}
    space["order"] = mv.Permutation([*"abcd"])
    starts = [first(space, seed) for seed in range(12)]
    assert all((x["size"], x["row"], x["order"]) == (2, "22", [*"abcd"]) for x in starts)
    assert len({x["any"] for x in starts}) > 2
    assert first(space, 0, "mvmads") == {"size": 1, "row": "00", "any": "p", "order": [*"abcd"]}


def test_plain_labels_are_not_tried_in_their_declared_order():
    method = mv.Method.named("auto", searches=[])
    result = mv.minimize(lambda x: 1, {"label": mv.Categorical(range(200))}, method=method, max_evals=30, seed=0)
    assert sum(each.x["label"] < 40 for each in result.history) < 15


def test_a_sample_of_a_catalog_covers_its_attributes():
    grid = list(product(range(16), repeat=2))
    shuffled = {
        str(grid[place]): dict(zip("ab", grid[place], strict=True))
        for place in np.random.default_rng(0).permutation(256)
    }
    sample = latin_hypercube(mv.Space({"row": mv.Catalog(shuffled)}), 16, np.random.default_rng(0))
    assert len({(row.a // 4, row.b // 4) for row in (point.design()["row"] for point in sample)}) == 16


@pytest.mark.parametrize(("moves", "count"), [(change_label, 999), (builtin_moves, 68)])
def test_the_neighbors_of_a_row_come_nearest_first(moves, count):
    table = {f"R{place}": {"at": at} for place, at in enumerate(np.random.default_rng(0).normal(size=1000).tolist())}
    catalog = mv.Catalog(table)
    apart = [abs(move.design["row"].at - catalog["R0"].at) for move in moves({"row": "R0"}, {"row": catalog})]
    assert apart == sorted(apart)
    assert len(apart) == count
    assert apart[:64] == sorted(abs(row["at"] - table["R0"]["at"]) for row in table.values())[1:65]


def test_local_models_step_to_the_best_of_many_rows():
    table = plates(3000)

    def miss(row):
        return (row["width"] - 1.21) ** 2 + 3 * (row["depth"] - row["width"] - 0.6) ** 2

    result = mv.minimize(lambda x: miss(x["plate"]), {"plate": mv.Catalog(table)}, method=MODELS, max_evals=25, seed=0)
    assert result.fun == min(map(miss, table.values()))


@pytest.mark.parametrize("values", [E12, E12[::-1]])
def test_local_models_follow_a_rule_on_ordered_numbers(values):
    def loss(a, b, c):
        return -math.log(a) - 2 * math.log(b) - 4 * math.log(c)

    variables = dict.fromkeys("abc", mv.Categorical(values, ordered=True))
    space = mv.Space(variables, rules=[mv.Linear(dict.fromkeys("abc", 1), high=1500)])
    result = mv.minimize(lambda x: loss(**x), space, method=MODELS, max_evals=60, seed=0)
    assert all(sum(each.x.values()) <= 1500 for each in result.history)
    assert result.fun == min(loss(*each) for each in product(E12, repeat=3) if sum(each) <= 1500)


def test_a_move_can_ask_for_the_nearest_rows():
    def nearby(x, space):
        return [{"plate": row} for row in space["plate"].nearest(x["plate"], 10)]

    table = plates(200)
    result = mv.minimize(lambda x: x["plate"].width, {"plate": mv.Catalog(table)}, neighbors=nearby, method="mvmads")
    assert result.fun < 1.05
    assert result.nfev < 100


def test_screening_finds_the_columns_that_matter_and_hardly_any_other():
    rng = np.random.default_rng(0)
    tables, labels = list(rng.random((2, 80, 150))), rng.integers(80, size=(40, 2))
    outputs = tables[0][labels[:, 0], 7] ** 3, (tables[1][labels[:, 1], 30] - 0.5) ** 2, rng.random(80)[labels[:, 0]]
    evidence = screened(tables, labels, np.zeros((40, 0)), np.column_stack(outputs))
    assert [each.argmax() for each in evidence] == [7, 30]
    assert np.count_nonzero(evidence) <= 3


def test_a_run_finds_the_best_row_among_many_useless_columns():
    useless = np.random.default_rng(1).random((400, 100)).tolist()
    table = {name: row | dict(enumerate(more)) for (name, row), more in zip(plates(400).items(), useless, strict=True)}

    def weight(row):
        return mv.Outcome(row["width"] * row["depth"], constraints=[1.3 - row["width"], 1.6 - row["depth"]])

    least = min(each.fun for each in map(weight, table.values()) if max(each.constraints) <= 0)
    space = {"plate": mv.Catalog(table)}
    assert mv.minimize(lambda x: weight(x["plate"]), space, max_evals=40, target=least, seed=0).fun == least
