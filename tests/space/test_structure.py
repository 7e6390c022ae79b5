"""Declaring structure, and the designs that keep it."""

import math
import pickle
from collections import Counter
from itertools import islice, permutations

import numpy as np
import pytest
from scipy import optimize, stats

import mvmads as mv
from mvmads.limits import MAX_RULES
from mvmads.space.sampling import every_point, shaken, uniform

UNIT = mv.Real(0, 1)
LAYER = {"kind": mv.Categorical(["a", "b"]), "d": UNIT}


def one(variable):
    return mv.Space({"v": variable})


def draws(space, count):
    rng = np.random.default_rng(0)
    return [uniform(space, rng).design() for _ in range(count)]


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: mv.Repeat(LAYER, 1, 3, sorted_by="e"), "sorted_by names 'e', which is not one of 'kind', 'd'"),
        (lambda: mv.Repeat(LAYER, 1, 3, sorted_by=True), "must name one of the item's variables"),
        (lambda: mv.Repeat(LAYER, 1, 3, sorted_by="kind"), "ordered=True"),
        (lambda: mv.Repeat(UNIT, 1, 3, unique="d"), "write unique=True"),
        (lambda: mv.Repeat(UNIT, 1, 3, min_gap=0.1), "min_gap needs sorted_by"),
        (lambda: mv.Repeat(UNIT, 1, 3, sorted_by=True, min_gap=math.nan), "min_gap must be finite"),
        (lambda: mv.Repeat(LAYER, 1, 3, total=1), "must say which variable adds up"),
        (lambda: mv.Repeat(LAYER, 1, 3, total={"kind": 1}), "needs a Real or an Integer"),
        (lambda: mv.Repeat(UNIT, 1, 3, total=(2, 1)), "no number lies between"),
        (lambda: mv.Repeat(UNIT, 1, 3, total="1"), r"a number or \(low, high\)"),
        (lambda: mv.Real(0, periodic=True), "two different finite bounds"),
        (lambda: mv.Real(0, 360, step=7, periodic=True), "divides the range"),
        (lambda: mv.Subset(["a", "a"], 1, 2), "Subset: the choices 'a' and 'a' are equal"),
        (lambda: mv.Permutation(range(2001)), "limit of 2,000"),
        (lambda: mv.Subset(range(3), 4, 5), "only 3 choices"),
        (lambda: mv.Linear({"a": 1}), "give a low or a high limit"),
        (lambda: mv.Linear({"a": 0}, low=0), "not 0"),
        (lambda: mv.Linear({"a": math.nan}, low=0), "coefficient of 'a'"),
        (lambda: mv.Space({"a": UNIT}, rules=[lambda x: True]), r"rules\[0\] must be a Linear"),
        (lambda: mv.Space({"a": UNIT}, rules=[mv.Linear({"a": 1}, low=0)] * (MAX_RULES + 1)), "limit of 200"),
        (lambda: mv.Integer(0, 2**53 + 1), "9,007,199,254,740,992"),
    ],
)
def test_bad_declaration_is_a_clear_error(declare, message):
    with pytest.raises(mv.SpaceError, match=message):
        declare()


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("widht", "Did you mean 'width'"),
        ("d", r"write \('layers', 'd'\)"),
        (("layers", 0, "kind"), "not a Real or an Integer"),
        (("layers", 3, "d"), "at most 3 items"),
        (("holes", 0), "unordered"),
        (3, "neither a name nor a path"),
    ],
)
def test_bad_key_of_a_rule_is_a_clear_error(key, message):
    variables = {"width": UNIT, "layers": mv.Repeat(LAYER, 1, 3), "holes": mv.Repeat(UNIT, 1, 3, unordered=True)}
    with pytest.raises(mv.SpaceError, match=message):
        mv.Space(variables, rules=[mv.Linear({key: 1}, high=1)])


@pytest.mark.parametrize(("key", "total"), [("layers[1].d", 0.25), (("layers", -1, "d"), 0.5), (("layers", "d"), 1.75)])
def test_key_names_one_item_or_all(key, total):
    space = mv.Space({"layers": mv.Repeat(LAYER, 1, 3)}, rules=[mv.Linear({key: 1}, high=0.125)])
    with pytest.raises(mv.SpaceError, match=f"by {total - 0.125}: .* is {total}$"):
        space.validate({"layers": [{"kind": "a", "d": d} for d in (1, 0.25, 0.5)]})


def test_conflict_names_only_the_rules_that_take_part():
    rules = [mv.Linear({"a": 1, "v": 1}, high=1.5), mv.Linear({"a": 1}, high=0.9), mv.Linear({"a": 1}, low=0.75)]
    with pytest.raises(mv.SpaceError, match="no design") as caught:
        mv.Space({"a": UNIT, "v": mv.Repeat(UNIT, 1, 4, total=1)}, rules=rules)
    assert [name in str(caught.value) for name in ("total=1", "rules[0]", "rules[1]", "rules[2]")] == [1, 1, 0, 1]


def test_even_steps_never_make_an_odd_total():
    with pytest.raises(mv.SpaceError, match="no design within"):
        one(mv.Repeat(mv.Integer(0, 10, step=2), 1, 6, total=5))


def test_total_that_few_whole_numbers_meet_is_found(capfd):
    sizes = {"a": 101, "b": 317, "c": 1009}
    space = mv.Space(dict.fromkeys(sizes, mv.Integer(0, 50)), rules=[mv.Linear(sizes, low=9_585, high=9_585)])
    assert all(sum(sizes[name] * x[name] for name in x) == 9_585 for x in draws(space, 3))
    assert capfd.readouterr().out == ""


def test_start_that_breaks_a_rule_is_refused_with_its_path_and_amount():
    space = {"v": mv.Repeat(LAYER, 1, 3, sorted_by="d", min_gap=0.25)}
    with pytest.raises(mv.SpaceError, match=r'by 0.15: x0\["v"\]\[1\]\["d"\] is 0.6 and x0\["v"\]\[0\]\["d"\] is 0.5'):
        mv.minimize(lambda x: pytest.fail("evaluated"), space, x0={"v": [{"d": 0.5}, {"d": 0.6}]})


def test_huge_bounds_do_not_loosen_a_rule():
    with pytest.raises(mv.SpaceError, match=r"by 0\.001"):
        one(mv.Repeat(mv.Real(-1e20, 1e20), 2, 2, total=1)).validate({"v": [0.5, 0.501]})


def test_completion_changes_only_what_is_missing():
    space = one(mv.Repeat(LAYER, 2, 2, total={"d": 1}, unique="kind"))
    assert space.complete({"v": [{}, {"kind": "a", "d": 0.25}]})["v"] == [
        {"kind": "b", "d": 0.75},
        {"kind": "a", "d": 0.25},
    ]


def test_sorted_list_starts_evenly_spread():
    assert one(mv.Repeat(mv.Real(0, 8), 4, 9, sorted_by=True)).complete({}) == {"v": [1, 3, 5, 7]}


def test_subset_reads_in_its_declared_order_and_an_angle_at_its_low_bound():
    space = mv.Space({"some": mv.Subset(list("cab"), 0, 3), "angle": mv.Real(-180, 180, periodic=True)})
    assert space.validate({"some": ["b", "c"], "angle": 180}) == {"some": ["c", "b"], "angle": -180}
    assert space.repair({"some": [], "angle": 190})["angle"] == -170


def test_stepped_angle_has_each_position_once():
    assert [point.values for point in every_point(one(mv.Real(0, 360, step=120, periodic=True)))] == [
        (0,),
        (120,),
        (240,),
    ]


def test_unordered_lists_are_one_design_at_any_depth():
    space = one(mv.Repeat(mv.Repeat(UNIT, 1, 2, unordered=True), 2, 2, unordered=True))
    keys = [space._key(space._point({"v": v})) for v in ([[0, 1], [0.5]], [[0.5], [1, 0]], [[1], [0.5, 0]])]
    assert keys[0] == keys[1] != keys[2]


@pytest.mark.parametrize("seed", range(5))
def test_repair_agrees_with_a_quadratic_program(seed):
    rng = np.random.default_rng(seed)
    spans, matrix = 10.0 ** rng.integers(-2, 3, 6), rng.normal(size=(4, 6))
    high = matrix @ rng.random(6)
    low = np.append(high[:1], [-np.inf] * 3)
    names = list("abcdef")
    rules = [
        mv.Linear(dict(zip(names, row / spans, strict=True)), low=a, high=b)
        for row, a, b in zip(matrix, low, high, strict=True)
    ]
    space = mv.Space({name: mv.Real(0, span) for name, span in zip(names, spans, strict=True)}, rules=rules)
    aim = rng.random(6)
    sides = [optimize.LinearConstraint(matrix[part], low[part], high[part]) for part in (slice(1), slice(1, 4))]
    best = optimize.minimize(lambda u: (u - aim) @ (u - aim), aim, bounds=[(0, 1)] * 6, constraints=sides, tol=1e-12)
    found = space.repair(dict(zip(names, aim * spans, strict=True)))
    assert list(found.values()) / spans == pytest.approx(best.x, abs=1e-5)


def test_repair_pools_values_that_are_out_of_order():
    assert one(mv.Repeat(mv.Real(0, 9), 1, 4, sorted_by=True)).repair({"v": [1, 5, 3, 8]}) == {"v": [1, 4, 4, 8]}


def test_repair_changes_a_length_only_if_it_must():
    assert one(mv.Repeat(UNIT, 1, 9, total=3)).repair({"v": [0.5]}) == {"v": [1, 1, 1]}


def test_repeated_equalities_are_no_trouble():
    rules = [mv.Linear({"a": t, "b": t}, low=t, high=t) for t in range(1, 31)]
    assert mv.Space({"a": UNIT, "b": UNIT}, rules=rules).repair({"a": 1, "b": 0.5}) == pytest.approx(
        {"a": 0.75, "b": 0.25}
    )


@pytest.mark.parametrize(
    ("variable", "rules", "law"),
    [
        (mv.Repeat(UNIT, 6, 6, total=1), [], stats.beta(1, 5)),
        (mv.Repeat(UNIT, 6, 6, total=(None, 1)), [], stats.beta(1, 6)),
        (mv.Repeat(UNIT, 6, 6, sorted_by=True, min_gap=0.1), [], stats.beta(1, 6, scale=0.5)),
        (mv.Repeat(UNIT, 5, 5, sorted_by=True, total=1), [], stats.beta(1, 4, scale=1 / 5)),
        (mv.Repeat(UNIT, 6, 6, total=(None, 1)), [mv.Linear({"v": 1}, high=2)], stats.beta(1, 6)),
    ],
)
def test_draws_are_uniform_in_the_region(variable, rules, law):
    firsts = [x["v"][0] for x in draws(mv.Space({"v": variable}, rules=rules), 200)]
    assert stats.kstest(firsts, law.cdf).pvalue > 1e-3


def test_shaken_shares_stay_off_the_boundary():
    space, rng = one(mv.Repeat(UNIT, 12, 12, total=1)), np.random.default_rng(0)
    center = uniform(space, rng)
    assert min(min(shaken(space, center, 0.5, rng).values) for _ in range(30)) > 0


@pytest.mark.parametrize(("variable", "count"), [(mv.Permutation(range(3)), 6), (mv.Subset(range(5), 2, 2), 10)])
def test_every_order_or_subset_is_as_likely(variable, count):
    seen = Counter(tuple(x["v"]) for x in draws(one(variable), 600))
    assert len(seen) == count and stats.chisquare(list(seen.values())).pvalue > 1e-3


def test_lengths_and_branches_that_no_design_has_are_never_drawn():
    variables = {
        "kind": mv.Categorical(list("abc")),
        "v": mv.Repeat(mv.Real(0.2, 0.4), 0, 50, total=(None, 1), when={"kind": ["b", "c"]}),
    }
    found = draws(mv.Space(variables, rules=[mv.Linear({"v": 1}, low=0.9)]), 100)
    assert {(x["kind"], len(x["v"])) for x in found} == {(kind, length) for kind in "bc" for length in (3, 4, 5)}


def test_orders_are_listed_without_trying_repeated_labels():
    listed = [point.labels for point in islice(every_point(one(mv.Permutation(range(20)))), 130)]
    assert listed == list(islice(permutations(range(20)), 130))


def test_space_keeps_its_rules_when_wrapped_pickled_or_printed():
    variables = {
        "a": UNIT,
        "order": mv.Permutation([1, 2]),
        "v": mv.Repeat(UNIT, 1, 2, total=(None, 1), unordered=True),
    }
    space = mv.Space(variables, rules=[mv.Linear({"a": 1}, high=0.25)])
    for twin in (mv.Space(space), pickle.loads(pickle.dumps(space)), eval(repr(space), dict(vars(mv)))):
        assert twin == space and twin.complete({})["a"] == 0.25


def test_subset_may_be_given_as_a_set_but_an_order_may_not():
    space = mv.Space({"sensors": mv.Subset(["roof", "wall", "door"], 0, 3), "jobs": mv.Permutation([1, 2])})
    x = {"sensors": {"door", "roof"}, "jobs": [2, 1]}
    assert space.validate(x) == space.repair(x) == {"sensors": ["roof", "door"], "jobs": [2, 1]}
    with pytest.raises(mv.SpaceError, match="not a list"):
        space.validate(x | {"jobs": {1, 2}})
