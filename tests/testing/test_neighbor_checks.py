import itertools
import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mvmads as mv
from mvmads import limits
from mvmads.neighborhoods import builtin_moves, change_label, combine, duplicate_item, insert_item, remove_item
from mvmads.testing import check_neighbors

ALLOYS = ["steel", "brass", "zinc"]
FLAT = mv.Space({"alloy": mv.Categorical(ALLOYS), "width": mv.Real(0, 1)})
RIBS = mv.Space({"ribs": mv.Repeat({"alloy": mv.Categorical(ALLOYS), "width": mv.Real(0, 1)}, 0, 4)})


def other_alloys(x):
    return [x | {"alloy": alloy} for alloy in ALLOYS]


def using(*moves):
    return lambda x: combine(*moves)(x, RIBS)


class Sound:
    @mv.hookimpl
    def mvmads_neighbors(self, x, state):
        assert state.center.x == x
        assert state.evaluation(x) is state.center
        width = x["width"] + state.rng.normal() * state.frame_size["width",]
        return other_alloys(state.snap(x | {"width": width}))


class Counting:
    def __init__(self):
        self.calls = 0

    @mv.hookimpl
    def mvmads_neighbors(self, x):
        self.calls += 1
        return other_alloys(x | {"width": 1 / self.calls})


@pytest.mark.parametrize("neighbors", [other_alloys, [other_alloys], Sound, Sound(), Counting, "builtin"])
def test_sound_neighborhoods_pass_in_every_form(neighbors):
    check_neighbors(neighbors, FLAT)


def edits_in_place(x):
    for x["alloy"] in ALLOYS:
        yield dict(x)


def edits_and_restores(x):
    own = x["alloy"]
    yield from edits_in_place(x)
    x["alloy"] = own


def edits_at_the_end(x):
    yield from other_alloys(x)
    del x["width"]


@pytest.mark.parametrize(
    ("neighbors", "fault"),
    [
        (lambda x: [x | {"alloy": "stele"}], "Did you mean 'steel'"),
        (lambda x: [*other_alloys(x) * 3, x | {"widht": 0.5}], r"neighbors\[9\] has the name 'widht'"),
        (lambda x: [x | {"width": "wide"}], "malformed"),
        (lambda x: [x | {"width": math.nan}], "nan"),
        (lambda x: [x | {"width": math.inf}], "inf"),
        (lambda x: other_alloys(x | {"width": x["width"] + 1e-9}), "out of bounds"),
        (lambda x: x, "must give a list of neighbors"),
        (lambda x: [mv.Move(x, name=3)], "name of a move"),
        (lambda x: [mv.Move(x, origin=[("width",)])], "origin of a move"),
        (lambda x: [mv.Move(x, origin={("width",): ("depth",)})], r'x\["depth"\], which does not exist'),
        (lambda x: [mv.Move(x, origin={(): ("width",)})], "does not exist"),
        (lambda x: other_alloys(x | {"width": min(1 / x["width"], 1)}), r"(?s)ZeroDivisionError.*'width': 0.0"),
        (lambda x: other_alloys(x | {"width": random.random()}), "different neighbors"),
        (lambda x: random.sample(other_alloys(x), 3), "different neighbors"),
        (Counting(), "different neighbors"),
        (edits_in_place, "changed its input"),
        (lambda x: list(edits_in_place(x)), "changed its input"),
        (edits_and_restores, "changed its input"),
        (edits_at_the_end, "changed its input"),
        (lambda x: other_alloys(x)[:2], "never reached the label 'zinc' of alloy"),
        (lambda x: [], "the labels 'brass', 'zinc' of alloy"),
    ],
)
def test_each_fault_is_caught(neighbors, fault):
    with pytest.raises(AssertionError, match=fault):
        check_neighbors(neighbors, FLAT)


def test_a_neighborhood_that_never_ends_is_caught():
    with pytest.raises(AssertionError, match=f"limit of {limits.MAX_NEIGHBORS:,}"):
        check_neighbors(lambda x: itertools.repeat({"n": 1}), {"n": mv.Integer(0, 1)})


def test_a_shallow_copy_that_changes_a_list_item_is_caught():
    def shallow(x):
        neighbor = dict(x)
        for rib in neighbor["ribs"]:
            rib["width"] /= 2
        return [neighbor]

    with pytest.raises(AssertionError, match="changed its input"):
        check_neighbors(shallow, RIBS)


def test_a_move_that_forgets_the_empty_list_is_caught():
    with pytest.raises(AssertionError, match=r"(?s)IndexError.*'ribs': \[\]"):
        check_neighbors([lambda x: [{"ribs": [x["ribs"][0]]}], "builtin"], RIBS)


def test_an_origin_past_the_end_of_a_list_is_caught():
    def off_by_one(x):
        return [mv.Move(x, origin={("ribs", place): ("ribs", place + 1) for place in range(len(x["ribs"]))})]

    with pytest.raises(AssertionError, match=r'x\["ribs"\]\[1\], which does not exist'):
        check_neighbors(off_by_one, RIBS)


@pytest.mark.parametrize(
    ("moves", "missing"),
    [
        ((change_label, remove_item), "the lengths 2, 3, 4 of ribs,"),
        ((change_label, insert_item), "the length 0 of ribs,"),
        ((duplicate_item, remove_item), r"the labels 'brass', 'zinc' of ribs\[\].alloy,"),
    ],
)
def test_exactly_the_unreachable_labels_and_lengths_are_reported(moves, missing):
    with pytest.raises(AssertionError, match=f"never reached {missing}"):
        check_neighbors(using(*moves), RIBS, samples=5)


def test_what_is_meant_can_be_allowed():
    check_neighbors(using(duplicate_item, remove_item), RIBS, exempt="alloy", samples=5)
    check_neighbors(lambda x: [*other_alloys(x), x | {"width": 2}], FLAT, in_bounds=False)
    with pytest.raises(mv.UsageError, match="Did you mean 'alloy'"):
        check_neighbors(other_alloys, FLAT, exempt=["aloy"])


def test_a_label_behind_an_infeasible_design_is_unreachable():
    def chain(x):
        return other_alloys(x)[ALLOYS.index(x["alloy"]) + 1 :][:1]

    check_neighbors(chain, FLAT)
    with pytest.raises(AssertionError, match="'brass', 'zinc'"):
        check_neighbors(chain, FLAT, feasible=lambda x: x["alloy"] != "brass")


def test_a_move_that_waits_for_the_poll_counts():
    check_neighbors(lambda x: other_alloys(x) if x["width"] < 0.01 else [], FLAT)


def test_labels_that_an_integer_switches_on_count():
    space = {
        "n": mv.Integer(0, 4),
        "alloy": mv.Categorical(ALLOYS, when={"n": [4]}),
        "ok": mv.Categorical([1], when={"n": [0]}),
    }
    check_neighbors(lambda x: change_label(x, space), space)


def test_a_long_list_is_walked_to_its_end():
    space = {"ribs": mv.Repeat(mv.Real(0, 1), 1, 120)}
    check_neighbors(lambda x: [{"ribs": [*x["ribs"], 0.5][:120]}], space, samples=1)


def test_lists_of_lists_have_their_own_lengths():
    space = {"rows": mv.Repeat(mv.Repeat(mv.Real(0, 1), 1, 2), 1, 2)}
    check_neighbors(lambda x: builtin_moves(x, space), space, samples=3)
    with pytest.raises(AssertionError, match=r"the length 2 of rows\[\],"):
        check_neighbors(lambda x: [{"rows": [[0.5], [0.5]]}], space, samples=3)


def test_moves_see_the_objective_and_never_a_failed_center():
    def objective(x):
        if x["width"] > 0.8:
            raise mv.EvaluationFailed
        return mv.Outcome(x["width"], info={"next": ALLOYS[ALLOYS.index(x["alloy"]) - 1]})

    class Guided:
        @mv.hookimpl
        def mvmads_neighbors(self, x, state):
            return [x | {"alloy": state.evaluation(x).info["next"]}]

    check_neighbors(Guided, FLAT, objective=objective)


def test_a_check_with_nothing_to_check_fails():
    class NoMoves:
        @mv.hookimpl
        def mvmads_finished(self):
            pass

    with pytest.raises(AssertionError, match="does not implement mvmads_neighbors"):
        check_neighbors(NoMoves, FLAT)
    with pytest.raises(AssertionError, match="give one as x0"):
        check_neighbors(other_alloys, FLAT, feasible=lambda x: False)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(st.lists(st.integers(0, 5), max_size=2), min_size=6, max_size=6))
def test_reach_agrees_with_a_graph_search(graph):
    from scipy.sparse import csgraph

    adjacent = [[end in ends for end in range(6)] for ends in graph]
    reached = csgraph.breadth_first_order(adjacent, 0, return_predecessors=False)
    missing = ", ".join(str(label) for label in range(6) if label not in reached)

    def check():
        space = {"node": mv.Categorical(range(6))}
        check_neighbors(lambda x: [{"node": end} for end in graph[x["node"]]], space, samples=2)

    if missing:
        with pytest.raises(AssertionError, match=f"labels? {missing} of node"):
            check()
    else:
        check()
