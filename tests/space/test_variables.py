import dataclasses
import enum
import math
import pickle
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mvmads as mv


class Finish(enum.Enum):
    MATTE = 1
    GLOSS = 2


@dataclasses.dataclass
class Section:
    area: float


def run(objective, space, **options):
    return mv.minimize(objective, space, **{"method": "mvmads", "seed": 0, **options})


@pytest.mark.parametrize("method", ["mvmads", "auto"])
@pytest.mark.parametrize(
    "labels",
    [
        ["a", "a_long_label"],
        [1, "1", None],
        [(64,), (64, 32)],
        [False, True],
        list(Finish),
        [math.sin, lambda t: t],
        [{"depth": 1}, {"depth": 2}],
        [[1], [1, 2], []],
        [np.zeros(2), np.ones(2), np.ones((1, 2))],
        [Section(1), Section(2)],
        [0.0, math.nan],
    ],
    ids=lambda labels: type(labels[-1]).__name__,
)
def test_objective_and_result_hold_the_very_labels_given(labels, method):
    seen = set()

    def objective(x):
        seen.add(id(x["label"]))
        return 0 if x["label"] is labels[-1] else 1

    result = run(objective, {"label": mv.Categorical(labels)}, method=method)
    assert seen == set(map(id, labels))
    assert result.x["label"] is labels[-1]


@pytest.mark.parametrize(
    ("choices", "reason"),
    [
        ([1, True], "equal"),
        (["a", "a"], "equal"),
        ([{"a": [1]}, {"a": [1.0]}], "equal"),
        ([np.ones(2), np.ones(2)], "equal"),
        ([Section(1), Section(1)], "equal"),
        ([], "empty"),
        ("abc", "string"),
        ({"a", "b"}, "no fixed order"),
        (3, "list of labels"),
        ({1: "a"}, "names"),
    ],
)
def test_bad_choices_are_refused_with_the_reason(choices, reason):
    with pytest.raises(mv.SpaceError, match=reason):
        mv.Categorical(choices)


def test_named_choices_give_the_objects_and_take_names_in_a_start():
    space = {"section": mv.Categorical({"small": Section(1), "large": Section(2)})}
    result = run(lambda x: x["section"].area, space, x0={"section": "large"})
    assert [evaluation.x["section"].area for evaluation in result.history] == [2, 1]


def test_label_without_a_hash_is_found_by_equality_also_after_pickling():
    space = pickle.loads(pickle.dumps(mv.Space({"net": mv.Categorical([{"sizes": [n]} for n in range(5)])})))
    assert space.validate({"net": {"sizes": [3]}})["net"] is space["net"].choices[3]


def test_catalog_of_dicts_is_not_compared_pair_by_pair():
    comparisons = []

    class Row(dict):
        def __eq__(self, other):
            comparisons.append(other)
            return super().__eq__(other)

    mv.Categorical([Row(number=n) for n in range(1000)])
    assert len(comparisons) < 1000


@pytest.mark.parametrize("method", ["mvmads", "auto"])
def test_variables_with_one_value_are_fixed_and_the_others_optimized(method):
    space = {"c": mv.Categorical(["only"]), "r": mv.Real(2, 2), "i": mv.Integer(3, 3), "t": mv.Real(0, 1)}
    result = run(lambda x: (x["t"] - 0.3) ** 2, space, method=method, max_evals=80)
    assert result.x == {"c": "only", "r": 2.0, "i": 3, "t": pytest.approx(0.3, abs=1e-4)}


def test_space_of_fixed_values_takes_one_evaluation():
    result = run(lambda x: 1, {"r": mv.Real(2, 2), "none": mv.Repeat(mv.Real(), 0, 0)})
    assert (result.nfev, result.x) == (1, {"r": 2.0, "none": []})


def test_steps_are_the_floats_that_a_person_would_type():
    result = run(lambda x: -x["t"], {"t": mv.Real(0.1, 0.7, step=0.1)}, method="auto", max_evals=50)
    assert sorted(evaluation.x["t"] for evaluation in result.history) == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.integers(-9999, 9999), st.integers(1, 999), st.integers(0, 50), st.integers(-8, 3))
def test_stepped_values_agree_with_decimal_arithmetic(start, stride, count, exponent):
    values = [float(Decimal(start + k * stride).scaleb(exponent)) for k in range(count + 1)]
    step = float(Decimal(stride).scaleb(exponent))
    space = mv.Space({"t": mv.Real(values[0], values[-1], step=step)})
    assert [space.validate({"t": values[0] + k * step})["t"] for k in range(count + 1)] == values


def test_integers_keep_to_their_step_and_type():
    result = run(lambda x: -x["n"], {"n": mv.Integer(1, 20, step=4)})
    assert result.x == {"n": 17}
    assert all(type(each.x["n"]) is int and each.x["n"] % 4 == 1 for each in result.history)


@pytest.mark.parametrize("method", ["mvmads", "auto"])
@pytest.mark.parametrize(("sign", "bound"), [(1, 1e-5), (-1, 1e-1)])
def test_bound_of_a_log_scale_is_reached_and_never_passed(sign, bound, method):
    space = {"rate": mv.Real(1e-5, 1e-1, log=True)}
    result = run(lambda x: sign * math.log(x["rate"]), space, method=method, max_evals=60)
    assert result.x["rate"] == bound
    assert all(1e-5 <= each.x["rate"] <= 1e-1 for each in result.history)


@pytest.mark.parametrize(
    ("declare", "reason"),
    [
        (lambda: mv.Real(5, 1), "low is greater than high"),
        (lambda: mv.Real(0, 1, log=True), "positive low"),
        (lambda: mv.Real(math.nan, 1), "low must be a number, not nan"),
        (lambda: mv.Real("0", 1), "low must be a number"),
        (lambda: mv.Real(math.inf, math.inf), "no finite value"),
        (lambda: mv.Real(0, 1e308), "math.inf"),
        (lambda: mv.Real(0, 10**400), "math.inf"),
        (lambda: mv.Real(0, 1, step=0), "step must be positive"),
        (lambda: mv.Real(0, 1, scale=-1), "scale must be positive"),
        (lambda: mv.Real(1, 2, log="yes"), "True or False"),
        (lambda: mv.Integer(0.5, 3), "low must be a whole number"),
        (lambda: mv.Integer(0, 3, step=0.5), "step must be a whole number"),
        (lambda: mv.Integer(0, 2**60), "limit"),
        (lambda: mv.Repeat(mv.Real(), 3, 2), "min_count <= max_count"),
        (lambda: mv.Repeat(mv.Real(), 0, 2.5), "whole number"),
        (lambda: mv.Repeat([mv.Real()], 0, 2), "item must be"),
        (lambda: mv.Space({}), "no variables"),
        (lambda: mv.Space({"t": (0, 1)}), r'space\["t"\] must be a Real'),
        (lambda: mv.Space({"t": mv.Real}), r'space\["t"\] must be a Real'),
        (lambda: mv.Space({"t": {"u": mv.Real()}}), r'space\["t"\] must be a Real'),
        (lambda: mv.Space({1: mv.Real()}), "strings"),
        (lambda: mv.Space([mv.Real()]), "mapping"),
    ],
)
def test_bad_declaration_is_an_error_that_names_the_problem(declare, reason):
    with pytest.raises(mv.MvmadsError, match=reason) as caught:
        declare()
    assert isinstance(caught.value, ValueError)


def test_numpy_values_are_accepted_and_designs_hold_python_numbers():
    space = {
        "t": mv.Real(np.float32(0), np.float32(0.1)),
        "s": mv.Real(np.float16(0), np.int8(1), step=np.float32(0.1)),
        "u": mv.Real(0, 5),
        "n": mv.Integer(np.int64(0), np.float64(9)),
        "a": mv.Categorical(np.array(["p", "q"])),
        "r": mv.Categorical(range(3)),
        "list": mv.Repeat(mv.Real(0, 1), np.int64(1), np.int64(2)),
    }
    x0 = {"t": np.float32(0.1), "s": np.float32(0.3), "u": 2, "n": np.uint8(4), "a": np.str_("q"), "r": np.int64(2)}
    result = run(lambda x: x["t"], space, x0=x0 | {"list": np.ones(2)}, seed=np.int64(3), max_evals=np.int32(5))
    first = result.history[0].x
    assert first == {"t": 0.1, "s": 0.3, "u": 2.0, "n": 4, "a": "q", "r": 2, "list": [1.0, 1.0]}
    assert [type(value) for value in first.values()] == [float, float, float, int, str, int, list]
    assert result.nfev == 5


@pytest.mark.parametrize("method", ["mvmads", "auto"])
def test_tiny_and_huge_ranges_are_solved_like_unit_ones(method):
    def solved(a, b):
        def objective(x):
            u, v = (x["a"] - a.low) / (a.high - a.low), (x["b"] - b.low) / (b.high - b.low)
            return (u - 0.31) ** 2 + (v - 0.72) ** 2 + (u - 0.31) * (v - 0.72)

        return run(objective, {"a": a, "b": b}, method=method, target=1e-10, max_evals=1000)

    unit, uneven = solved(mv.Real(0, 1), mv.Real(0, 1)), solved(mv.Real(0, 1e-9), mv.Real(1e9, 2e9))
    assert unit.stop is uneven.stop is mv.Stop.TARGET
    assert uneven.nfev <= 1.5 * unit.nfev + 5


@pytest.mark.parametrize(
    ("variable", "optimum"),
    [
        (mv.Real(), -1234.5),
        (mv.Real(0), 1e6),
        (mv.Real(high=-3), -40.25),
        (mv.Real(1e-3, log=True), 1e4),
        (mv.Real(step=0.25), -77.75),
        (mv.Integer(0, math.inf), 12345),
        (mv.Integer(1, 10**9, log=True), 4321),
    ],
    ids=repr,
)
def test_optimum_is_found_in_wide_and_unbounded_ranges(variable, optimum):
    assert run(lambda x: abs(x["t"] - optimum), {"t": variable}).x["t"] == pytest.approx(optimum, rel=1e-8)


def test_scale_is_the_first_poll_size():
    result = run(lambda x: 0, {"t": mv.Real(scale=7)}, x0={"t": 0}, max_evals=3)
    assert sorted(each.x["t"] for each in result.history) == [-7, 0, 7]


@pytest.mark.parametrize("method", ["mvmads", "mvmads-isotropic", "gps-2n"])
def test_wide_range_of_integers_is_not_walked_one_step_at_a_time(method):
    result = run(lambda x: abs(x["n"] - 12_345), {"n": mv.Integer(0, 100_000)}, method=method, max_evals=200)
    assert result.x == {"n": 12_345}
