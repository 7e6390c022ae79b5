import itertools
import math
import re

import pytest

import mvmads as mv

LAYERS = {
    "bolts": mv.Integer(2, 12),
    "layers": mv.Repeat({"material": mv.Categorical(["nylon", "teflon"]), "thickness": mv.Real(1, 50)}, 1, 3),
}
CONDITIONAL = {
    "process": mv.Categorical(["cast", "forged", "printed"]),
    "passes": mv.Integer(1, 3),
    "treated": mv.Categorical([False, True], when={"process": ["forged"]}),
    "oven": mv.Categorical(["gas", "arc"], when={"treated": [True]}),
    "polish": mv.Integer(0, 1, when=[{"process": ["cast"]}, {"passes": [3]}]),
    "support": mv.Integer(0, 1, when={"process": ["printed"], "passes": [1, 2]}),
}


def never(x):
    pytest.fail("the objective was called")


def active_part(process, passes, treated, oven, polish, support):
    x = {"process": process, "passes": passes}
    if process == "forged":
        x |= {"treated": treated, "oven": oven} if treated else {"treated": treated}
    if process == "cast" or passes == 3:
        x["polish"] = polish
    if process == "printed" and passes < 3:
        x["support"] = support
    return x


def every_assignment():
    return itertools.product(["cast", "forged", "printed"], [1, 2, 3], [False, True], ["gas", "arc"], [0, 1], [0, 1])


def test_variable_is_present_exactly_when_its_condition_holds():
    space = mv.Space(CONDITIONAL)
    for values in every_assignment():
        assert space.validate(dict(zip(space, values, strict=True))) == active_part(*values)


def test_designs_that_differ_in_inactive_values_are_one_design():
    starts = [dict(zip(CONDITIONAL, values, strict=True)) for values in every_assignment()]
    result = mv.minimize(lambda x: 0, CONDITIONAL, x0=starts, method="mvmads")
    assert sorted(repr(each.x) for each in result.history) == sorted(
        {repr(active_part(*v)) for v in every_assignment()}
    )


def test_condition_in_a_list_sees_its_own_item_and_the_enclosing_mapping():
    item = {"kind": mv.Categorical(["a", "b"]), "t": mv.Real(0, 1, when={"kind": ["b"], "on": [True]})}
    space = mv.Space({"on": mv.Categorical([False, True]), "items": mv.Repeat(item, 0, 3)})
    items = [{"kind": "b", "t": 0.25}, {"kind": "a", "t": 0.75}]
    assert space.validate({"on": True, "items": items})["items"] == [{"kind": "b", "t": 0.25}, {"kind": "a"}]
    assert space.validate({"on": False, "items": items})["items"] == [{"kind": "b"}, {"kind": "a"}]


@pytest.mark.parametrize("values", [[2, 3], (2, 3), {2, 3}, range(2, 4), iter([2, 3])], ids=lambda v: type(v).__name__)
def test_condition_takes_any_collection_of_values(values):
    space = mv.Space({"n": mv.Integer(0, 5), "t": mv.Real(when={"n": values})})
    assert [n for n in range(6) if "t" in space.complete({"n": n})] == [2, 3]


@pytest.mark.parametrize(
    ("when", "reason"),
    [
        ({"proces": ["cast"]}, "'proces', an unknown.*Did you mean 'process'"),
        ({"later": [1]}, "'later', which is declared later"),
        ({"width": [0.5]}, "'width', which is continuous"),
        ({"ribs": [1]}, "'ribs', which is a list"),
        ({"process": ["cats"]}, "'cats'.*Did you mean 'cast'"),
        ({"bolts": [99]}, "99, which is outside the bounds"),
        ({"process": []}, "empty"),
        ("process", "when must be"),
    ],
)
def test_bad_condition_is_an_error_that_says_which(when, reason):
    earlier = {
        "process": mv.Categorical(["cast"]),
        "width": mv.Real(0, 1),
        "bolts": mv.Integer(0, 3),
        "ribs": mv.Repeat(mv.Real(), 0, 1),
    }
    with pytest.raises(mv.SpaceError, match=reason):
        mv.minimize(never, {**earlier, "child": mv.Real(when=when), "later": mv.Integer(0, 1)})


@pytest.mark.parametrize("method", ["mvmads", "auto"])
@pytest.mark.parametrize("item", [mv.Real(0, 1), mv.Categorical(["a"]), {"t": mv.Real(0, 1)}], ids=repr)
@pytest.mark.parametrize(("start", "best"), [(0, 2), (3, 0)])
def test_empty_list_is_a_design_that_can_be_reached_and_left(item, start, best, method):
    space = mv.Space({"items": mv.Repeat(item, 0, 3)})
    x0 = {"items": space.complete({})["items"] * start}
    result = mv.minimize(lambda x: abs(len(x["items"]) - best), space, x0=x0, method=method, seed=0, max_evals=100)
    assert len(result.x["items"]) == best


def test_lists_within_lists_are_optimized():
    space = {"rows": mv.Repeat({"cells": mv.Repeat(mv.Integer(0, 3), 0, 2)}, 0, 2)}
    result = mv.minimize(lambda x: -sum(1 + sum(row["cells"]) for row in x["rows"]), space, method="mvmads", seed=0)
    assert result.x == {"rows": [{"cells": [3, 3]}, {"cells": [3, 3]}]}


@pytest.mark.parametrize(
    ("x0", "message"),
    [
        ({"bolts": 13}, 'x0["bolts"] is 13, which is outside the bounds [2, 12]'),
        ({"bolts": 2.5}, 'x0["bolts"] is 2.5, which is not a whole number'),
        ({"bolts": "4"}, "x0[\"bolts\"] is '4', which is not a number"),
        ({"bolts": True}, 'x0["bolts"] is True, which is not a number'),
        ({"bolts": 10**400}, "outside the bounds"),
        ({"bolt": 4}, "Did you mean 'bolts'?"),
        ({"layers": []}, 'x0["layers"] has 0 items'),
        ({"layers": {"thickness": 2}}, "which is not a list"),
        ({"layers": [{}, {"thickness": 50.000001}]}, 'x0["layers"][1]["thickness"] is 50.000001'),
        ({"layers": [{"thickness": math.nan}]}, 'x0["layers"][0]["thickness"] is nan'),
        (
            {"layers": [{}, {"material": "tefon"}]},
            "x0[\"layers\"][1][\"material\"] is 'tefon', which is not one of 'nylon', 'teflon'. Did you mean 'teflon'?",
        ),
        ([{}, {"bolts": 1}], 'x0[1]["bolts"] is 1'),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_bad_start_is_an_error_with_its_path(x0, message):
    with pytest.raises(mv.SpaceError, match=re.escape(message)):
        mv.minimize(never, LAYERS, x0=x0)


@pytest.mark.parametrize("method", ["mvmads", "auto"])
def test_starts_are_evaluated_first_exactly_as_given_and_gaps_are_filled(method):
    exact = {"bolts": 3, "layers": [{"material": "teflon", "thickness": math.pi}]}
    result = mv.minimize(lambda x: 0, LAYERS, x0=[exact, {"layers": [{}, {}]}], max_evals=4, method=method)
    assert result.history[0].x == exact
    assert result.history[1].x == {"bolts": 7, "layers": [{"material": "nylon", "thickness": 25.5}] * 2}
    assert [each.step for each in result.history[:2]] == ["start", "start"]


def nested(depth, width=1):
    variable = mv.Real()
    for _ in range(depth):
        variable = mv.Repeat({f"part{k}": variable for k in range(width)}, 1, 1)
    return {"top": variable}


def test_spaces_at_the_limits_run():
    assert mv.minimize(lambda x: 0, nested(16), max_evals=3, method="mvmads").nfev == 3
    widest = {"items": mv.Repeat(mv.Categorical(["a"]), 2000, 2000)}
    assert len(mv.minimize(lambda x: 0, widest, max_evals=1, method="mvmads").x["items"]) == 2000


@pytest.mark.parametrize(
    ("declare", "limit"),
    [
        (lambda: nested(17), "16"),
        (lambda: nested(5000), "16"),
        (lambda: nested(16, width=10), "2,000"),
        (lambda: dict.fromkeys(map(str, range(2001)), mv.Real()), "2,000"),
        (lambda: {"a": mv.Repeat(mv.Repeat(mv.Real(), 0, 50), 0, 50)}, "2,000"),
        (lambda: {"a": mv.Repeat(mv.Real(), 0, math.inf)}, "2,000"),
        (lambda: {"a": mv.Categorical(itertools.count())}, "100,000"),
        (lambda: {"n": mv.Integer(0, 10**12), "a": mv.Real(when={"n": range(10**12)})}, "100,000"),
    ],
)
def test_spaces_past_a_limit_are_refused(declare, limit):
    with pytest.raises(mv.SpaceError, match=f"limit of {limit}"):
        mv.Space(declare())
