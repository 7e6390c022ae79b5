from functools import partial

import pytest

import mvmads as mv
from mvmads import neighborhoods as moves

VALUES = {
    "alloy": mv.Categorical(["steel", "brass", "zinc"]),
    "size": mv.Categorical(["S", "M", "L"], ordered=True),
    "bolts": mv.Integer(2, 12, step=2),
}
X = {"alloy": "brass", "size": "S", "bolts": 4}
WORD = {"word": mv.Repeat(mv.Categorical(list("abc")), 1, 4)}


def changes(move, **options):
    return [dict(each.design.items() - X.items()) for each in move(X, VALUES, **options)]


def words(move, word):
    return ["".join(each.design["word"]) for each in move({"word": list(word)}, WORD)]


def test_label_changes_to_each_other_label():
    assert changes(moves.change_label) == [{"alloy": "steel"}, {"alloy": "zinc"}]


def test_ordered_values_step_within_their_bounds():
    assert changes(moves.step_ordered) == [{"size": "M"}, {"bolts": 2}, {"bolts": 6}]
    assert changes(moves.step_ordered, only="size") == [{"size": "M"}]


def test_graph_gives_the_adjacent_labels_only():
    assert changes(moves.follow_graph, only="alloy", graph={"steel": ["brass"], "brass": ["zinc"]}) == [
        {"alloy": "zinc"}
    ]


def test_unknown_names_are_errors_with_the_nearest_name():
    with pytest.raises(mv.SpaceError, match="Did you mean 'alloy'"):
        changes(moves.change_label, only="aloy")
    with pytest.raises(mv.SpaceError, match="Did you mean 'zinc'"):
        changes(moves.follow_graph, only="alloy", graph={"steel": ["zink"]})


@pytest.mark.parametrize(
    ("move", "word", "expected"),
    [
        (moves.remove_item, "abc", ["bc", "ac", "ab"]),
        (moves.remove_item, "a", []),
        (moves.duplicate_item, "ab", ["aab", "abb"]),
        (moves.duplicate_item, "abca", []),
        (moves.insert_item, "a", ["aa", "ba", "ca", "aa", "ab", "ac"]),
        (moves.insert_item, "abca", []),
        (moves.swap_items, "abc", ["bac", "acb"]),
        (moves.combine(moves.swap_items, moves.remove_item), "ab", ["ba", "b", "a"]),
        (moves.compose(moves.swap_items, moves.duplicate_item), "ab", ["bba", "baa"]),
    ],
)
def test_list_moves_keep_within_the_allowed_lengths(move, word, expected):
    assert words(move, word) == expected


@pytest.mark.parametrize("first", [moves.remove_item, moves.duplicate_item, moves.swap_items, moves.insert_item])
@pytest.mark.parametrize("second", [None, moves.remove_item, moves.swap_items, moves.insert_item])
def test_origin_points_to_where_each_item_was(first, second):
    x = {"items": [{"t": 1}, {"t": 2}, {"t": 3}]}
    for move in (moves.compose(first, second) if second else first)(x, {"items": mv.Repeat({"t": mv.Real()}, 0, 5)}):
        kept = {place: value for place, value in enumerate(move.design["items"]) if value in x["items"]}
        assert {new: x["items"][old] for (_, new), (_, old) in move.origin.items()} == kept


def test_moves_leave_the_design_alone_and_share_no_part_with_it():
    space = {"layers": mv.Repeat({"kind": mv.Categorical(["a", "b"]), "t": mv.Real(0, 1)}, 1, 3)}
    x = {"layers": [{"kind": "a", "t": 0.1}, {"kind": "b", "t": 0.2}]}
    items = [item for move in moves.builtin_moves(x, space) for item in move.design["layers"]]
    assert len(set(map(id, [*items, *x["layers"]]))) == len(items) + 2
    assert x == {"layers": [{"kind": "a", "t": 0.1}, {"kind": "b", "t": 0.2}]}


def test_inserted_item_lies_between_the_items_beside_it():
    item = {"kind": mv.Categorical(["a", "b"]), "t": mv.Real(0, 10), "rate": mv.Real(1, 1e4, log=True)}
    x0 = {"items": [{"kind": "b", "t": 1, "rate": 1}, {"kind": "b", "t": 3, "rate": 100}]}
    options = {"x0": x0, "method": "mvmads", "trigger": 0, "max_evals": 30, "seed": 0}
    result = mv.minimize(lambda x: 0, {"items": mv.Repeat(item, 2, 3)}, **options)
    inserted = [each.x["items"][1] for each in result.history if each.move == "insert_item"]
    assert {"kind": "b", "t": 2, "rate": 10} in inserted


def test_composed_move_reaches_what_no_single_move_does():
    space = {"left": mv.Categorical([0, 1]), "right": mv.Categorical([0, 1])}
    both = moves.compose(partial(moves.change_label, only="left"), partial(moves.change_label, only="right"))

    def solved(**options):
        return mv.minimize(lambda x: [2, 9, 1][x["left"] + x["right"]], space, method="mvmads", **options)

    assert solved().fun == 2
    assert (solved(neighbors=both).fun, solved(neighbors=both).best.move) == (1, "change_label+change_label")
