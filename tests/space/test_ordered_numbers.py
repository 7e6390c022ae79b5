from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mvmads as mv
from mvmads.space.sampling import every_point, uniform

E6 = [1.0, 1.5, 2.2, 3.3, 4.7, 6.8, 10.0]

grids = st.lists(st.integers(-20, 60), min_size=1, max_size=5, unique=True).flatmap(
    lambda values: st.sampled_from([sorted(values), sorted(values, reverse=True)])
)


def ordered(values):
    return mv.Categorical(values, ordered=True)


def assert_has_just(designs, declare):
    """The space is refused if there are no `designs`, and otherwise lists, samples and repairs to these alone."""
    if not designs:
        with pytest.raises(mv.SpaceError, match="no design within the bounds"):
            declare()
        return
    space, rng = declare(), np.random.default_rng(0)
    assert sorted(map(str, (point.design() for point in every_point(space)))) == sorted(map(str, designs))
    assert all(uniform(space, rng).design() in designs for _ in range(3))
    assert space.repair({}) in designs


@settings(max_examples=40, derandomize=True, deadline=None)
@given(grids, grids, st.sampled_from([-2, 1, 3]), st.integers(-30, 90), st.sampled_from([0, 4, 30]))
def test_a_rule_allows_the_designs_whose_numbers_keep_it(first, second, factor, low, width):
    variables = {"a": ordered(first), "b": ordered(second), "n": mv.Integer(0, 2)}
    rule = mv.Linear({"a": 1, "b": factor, "n": 5}, low=low, high=low + width)
    kept = [x for x in product(first, second, range(3)) if low <= x[0] + factor * x[1] + 5 * x[2] <= low + width]
    assert_has_just([dict(zip("abn", x, strict=True)) for x in kept], lambda: mv.Space(variables, rules=[rule]))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(grids, st.integers(0, 2), st.integers(-20, 100), st.sampled_from([0, 25]))
def test_a_sorted_list_rises_in_places_while_a_rule_adds_its_numbers(values, gap, low, width):
    places = [each for each in product(range(len(values)), repeat=2) if all(b - a >= gap for a, b in pairwise(each))]
    lists = [[values[place] for place in each] for each in places]
    variables = {"sizes": mv.Repeat(ordered(values), 2, 2, sorted_by=True, min_gap=gap)}
    rule = mv.Linear({"sizes": 1}, low=low, high=low + width)
    designs = [{"sizes": each} for each in lists if low <= sum(each) <= low + width]
    assert_has_just(designs, lambda: mv.Space(variables, rules=[rule]))


def test_a_sum_of_decimals_is_not_refused_for_its_last_bit():
    space = mv.Space(
        {"a": ordered([0.1, 0.5]), "b": ordered([0.2, 0.7])}, rules=[mv.Linear({"a": 1, "b": 1}, high=0.3)]
    )
    assert space.validate({"a": 0.1, "b": 0.2}) == {"a": 0.1, "b": 0.2}
    with pytest.raises(mv.SpaceError, match=r"by 0\.4: the sum over x\[.a.\], x\[.b.\] is 0\.7"):
        space.validate({"a": 0.5, "b": 0.2})


@pytest.mark.parametrize("labels", [mv.Categorical(E6), ordered([1, 3, 2]), ordered(["S", "M"])])
def test_a_rule_refuses_labels_that_are_not_ordered_numbers(labels):
    with pytest.raises(mv.SpaceError, match="needs ordered=True, and labels that are numbers"):
        mv.Space({"a": labels}, rules=[mv.Linear({"a": 1}, high=2)])


@pytest.mark.parametrize("method", ["auto", "mvmads"])
def test_a_run_keeps_an_equality_between_a_label_and_reals(method):
    variables = {"fixed": ordered(E6), "trim": mv.Real(0, 5), "wire": mv.Real(0, 5)}
    space = mv.Space(variables, rules=[mv.Linear(dict.fromkeys(variables, 1), low=6, high=6)])
    result = mv.minimize(lambda x: x["trim"] ** 2 + x["wire"] ** 2, space, method=method, max_evals=150, seed=0)
    assert all(sum(each.x.values()) == pytest.approx(6) for each in result.history)
    assert result.x == pytest.approx({"fixed": 4.7, "trim": 0.65, "wire": 0.65}, abs=0.02)
