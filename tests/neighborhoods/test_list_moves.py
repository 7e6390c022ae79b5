"""The moves that know what a list is."""

import math
from collections import Counter
from itertools import combinations

import pytest

import mvmads as mv
from mvmads import neighborhoods as moves


def lists(move, variable, items, name=None):
    found = move({"v": items}, {"v": variable})
    return [each.design["v"] for each in found if name in (None, each.name)]


def words(move, variable, word):
    return sorted("".join(each) for each in lists(move, variable, list(word)))


def test_order_has_every_reversal_insertion_and_swap():
    order = mv.Permutation(list("abcd"))
    assert words(moves.reverse_items, order, "abcd") == ["adcb", "cbad", "dcba"]
    assert words(moves.move_item, order, "abcd") == ["acdb", "adbc", "bcad", "bcda", "cabd", "dabc"]
    assert words(moves.change_label, order, "abcd") == ["abdc", "acbd", "adcb", "bacd", "cbad", "dbca"]


def test_subset_gains_loses_or_exchanges_one_member_and_stays_in_order():
    found = words(moves.builtin_moves, mv.Subset(list("abcd"), 1, 3), "bd")
    assert found == ["ab", "abd", "ad", "b", "bc", "bcd", "cd", "d"]


def test_unique_label_in_use_is_exchanged_and_the_numbers_stay():
    parts = mv.Repeat({"stock": mv.Categorical(list("abc")), "cut": mv.Real(0, 9)}, 2, 2, unique="stock")
    found = lists(moves.change_label, parts, [{"stock": "a", "cut": 1}, {"stock": "b", "cut": 2}])
    assert sorted("".join(item["stock"] for item in each) for each in found) == ["ac", "ba", "cb"]
    assert {tuple(item["cut"] for item in each) for each in found} == {(1, 2)}


@pytest.mark.parametrize("declared", [{"unordered": True}, {"sorted_by": True}])
def test_unordered_or_sorted_list_is_not_reordered(declared):
    found = lists(moves.builtin_moves, mv.Repeat(mv.Real(0, 9), 4, 4, **declared), [1, 2, 3, 4])
    assert found == []


LAYERS = mv.Repeat({"d": mv.Real(0, 10), "t": mv.Real(0, 100)}, 1, 4, sorted_by="t", total={"d": 10})
TWO = [{"d": 8, "t": 20}, {"d": 2, "t": 60}]


def test_split_shares_the_total_and_interpolates_the_sorted_value():
    assert lists(moves.split_item, LAYERS, TWO, "split_below")[1] == [TWO[0], {"d": 1, "t": 40}, {"d": 1, "t": 60}]
    assert lists(moves.split_item, LAYERS, TWO, "split_above")[1] == [TWO[0], {"d": 1, "t": 60}, {"d": 1, "t": 80}]
    assert lists(moves.split_item, LAYERS, TWO, "split_item")[1] == [TWO[0], {"d": 1, "t": 50}, {"d": 1, "t": 70}]


def test_merge_adds_the_shares_and_takes_their_weighted_mean_or_either_end():
    found = [item for each in lists(moves.merge_items, LAYERS, TWO) for item in each]
    assert found == [pytest.approx({"d": 10, "t": t}) for t in (28, 20, 60)]


def test_with_nothing_declared_a_split_or_a_merge_may_keep_a_sum_or_a_product():
    ratios = mv.Repeat(mv.Real(1, 20), 1, 3)
    assert lists(moves.split_item, ratios, [9.0])[:2] == [[4.5, 4.5], [3, 3]]
    assert lists(moves.merge_items, ratios, [2.0, 4.0]) == [[6], [8], [3]]


def test_integer_shares_are_split_exactly():
    assert lists(moves.split_item, mv.Repeat(mv.Integer(1, 9), 1, 2, total=7), [7]) == [[4, 3]]


def test_angles_merge_across_the_seam():
    angles = mv.Repeat(mv.Real(0, 360, periodic=True), 2, 3, unordered=True)
    assert lists(moves.merge_items, angles, [350.0, 180.0, 20.0])[0] == [5, 180]


def test_origins_of_a_split_and_a_merge_name_the_items_that_they_came_from():
    split, merge = (list(move({"v": TWO}, {"v": LAYERS}))[-1] for move in (moves.split_item, moves.merge_items))
    assert split.origin == {("v", 0): ("v", 0), ("v", 1): ("v", 1), ("v", 2): ("v", 1)}
    assert merge.origin == {("v", 0): ("v", 0)}


def test_reordered_items_keep_their_origins():
    x = {"v": [1.0, 2.0, 3.0, 4.0, 5.0]}
    found = list(moves.builtin_moves(x, {"v": mv.Repeat(mv.Real(), 5, 5)}))
    assert {each.name for each in found} == {"swap_items", "move_item", "reverse_items", "swap_distant_items"}
    for move in found:
        assert [x["v"][move.origin["v", place][1]] for place in range(5)] == move.design["v"]


def test_removing_a_share_gives_it_to_the_others():
    found = lists(moves.remove_item, mv.Repeat(mv.Real(0, 1), 1, 3, total=1), [0.5, 0.3, 0.2])
    assert found[2] == pytest.approx([0.6, 0.4])


def test_step_of_an_integer_share_is_taken_from_another():
    assert sorted(lists(moves.step_ordered, mv.Repeat(mv.Integer(0, 5), 2, 2, total=5), [5, 0])) == [[4, 1], [4, 1]]


def test_short_order_has_all_its_swaps_and_a_long_one_a_sample():
    short = {tuple(each) for each in lists(moves.builtin_moves, mv.Permutation(range(12)), list(range(12)))}
    for one, other in combinations(range(12), 2):
        assert tuple({one: other, other: one}.get(job, job) for job in range(12)) in short
    assert len(lists(moves.builtin_moves, mv.Permutation(range(150)), list(range(150)))) < math.comb(150, 2) / 10


def test_large_catalogs_are_sampled_alike_at_one_design_and_anew_at_the_next():
    space = mv.Space({"a": mv.Categorical(range(30_000)), "b": mv.Categorical(range(3)), "c": mv.Real()})

    def labels(a, c):
        return Counter(each.design["a"] for each in moves.builtin_moves({"a": a, "b": 0, "c": c}, space))

    first = labels(0, 0.0)
    assert first[0] == 2 and first.total() < 21_000
    assert labels(0, 1.0) == first
    assert len(labels(1, 0.0).keys() - first.keys()) > 1_000
