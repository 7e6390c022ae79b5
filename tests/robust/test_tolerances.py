import math
from pathlib import Path
from statistics import NormalDist, stdev

import pytest

import mvmads as mv
from mvmads.cli.output import as_text
from mvmads.robust.tolerances import Tolerances
from mvmads.robust.yields import Yield

CDF = NormalDist().cdf
SPACE = {"a": mv.Real(0, 10), "b": mv.Real(0, 10)}
SCATTER = mv.Robustness(tolerances={"a": 0.6, "b": 0.15})
STUDY = {"goals": mv.Goal("cost"), "limits": mv.Limit("sum", low=6), "seed": 0}
STUDY["method"] = mv.Method(searches=["quadratic"])


def stack(x):
    return {"cost": x["a"] ** 2 + x["b"] ** 2, "sum": x["a"] + x["b"]}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    journal = tmp_path_factory.mktemp("robust") / "run.jsonl"
    return mv.minimize(stack, SPACE, robustness=SCATTER, max_evals=150, journal=journal, **STUDY), journal


def test_margin_is_what_the_normal_distribution_asks(finished):
    result, deviation = finished[0], math.hypot(0.2, 0.05)
    true = CDF((result.x["a"] + result.x["b"] - 6) / deviation)
    assert 0.945 < true < 0.97
    assert result.x["a"] == pytest.approx(result.x["b"], abs=0.2)
    assert abs(result.pass_rate - true) < 2.5 * result.pass_rate_error


def test_yield_is_counted_on_units_that_came_after_the_choice(finished):
    result = finished[0]
    fresh = [each for each in result.history if each.step == "confirm"]
    assert fresh == result.history[-50:]
    assert all(each.nominal == result.x != each.x for each in fresh)
    assert result.pass_rate == sum(each.x["a"] + each.x["b"] >= 6 for each in fresh) / 50
    assert "does not show it" in result.message


def test_terminal_blames_the_wider_tolerance(finished):
    assert "; a causes 9" in as_text(finished[0])  # 0.2² of 0.2² + 0.05² is 94%


def test_journal_gives_the_same_answer_and_yield(finished):
    result, journal = finished
    for again in (
        mv.read_journal(journal),
        mv.minimize(pytest.fail, SPACE, robustness=SCATTER, max_evals=150, journal=journal, **STUDY),
    ):
        assert (again.x, again.fun, again.pass_rate) == (result.x, result.fun, result.pass_rate)
        assert again.history == result.history


def test_units_of_other_tolerances_do_not_give_the_yield(finished, journal):
    journal.write_bytes(finished[1].read_bytes())
    wider = mv.Robustness(tolerances={"a": 2})
    result = mv.minimize(pytest.fail, SPACE, robustness=wider, max_evals=150, journal=journal, **STUDY)
    assert result.pass_rate is None
    assert "Its yield is unknown" in result.message


def test_units_in_a_table_are_not_taken_for_nominal_designs(finished, tmp_path):
    finished[0].to_csv(tmp_path / "run.csv")
    assert "built.a" in (tmp_path / "run.csv").read_text()
    result = mv.minimize(stack, SPACE, known=tmp_path / "run.csv", max_evals=1, **STUDY)
    assert result.fun == stack(result.x)["cost"]


def test_failed_simulation_is_a_failed_unit():
    robustness = mv.Robustness(tolerances={"a": 0.6}, min_yield=0.9)
    result = mv.minimize(
        lambda x: x["a"] if x["a"] > 3 else None,
        {"a": mv.Real(0, 10)},
        robustness=robustness,
        max_evals=150,
        seed=0,
        method="mvmads",
    )
    assert 0.85 < CDF((result.x["a"] - 3) / 0.2) < 0.9999
    assert result.pass_rate == sum(not each.error for each in result.history[-50:]) / 50


def test_closer_part_is_bought_when_the_cheap_one_cannot_have_the_yield():
    def built(x, rng):
        return x | {"r": x["r"] * (1 + {"1%": 0.01, "20%": 0.2}[x["grade"]] / 3 * rng.standard_normal())}

    result = mv.minimize(
        lambda x: {"price": {"1%": 3, "20%": 1}[x["grade"]], "current": 10 / (x["r"] * x["drift"])},
        {"r": mv.Categorical([3.3, 3.9, 4.7, 5.6, 6.8], ordered=True), "grade": mv.Categorical(["20%", "1%"])},
        goals=mv.Goal("price"),
        limits=mv.Limit("current", low=2.0, high=2.25),
        robustness=mv.Robustness(scenarios={"cold": {"drift": 0.98}, "hot": {"drift": 1.02}}, tolerances=built),
        max_evals=200,
        seed=0,
    )
    assert (result.x, result.pass_rate) == ({"r": 4.7, "grade": "1%"}, 1)


def test_yield_that_no_design_has_is_no_success():
    study = STUDY | {"limits": mv.Limit("sum", low=6, high=6.1)}
    result = mv.minimize(stack, SPACE, robustness=SCATTER, max_evals=70, **study)
    assert (result.success, result.x) == (False, None)
    assert "below the min_yield of 95%" in result.message


def test_name_in_a_list_scatters_each_item_by_a_third_of_its_amount():
    space = mv.Space({"layers": mv.Repeat({"d": mv.Real(0, 100)}, 0, 3)})
    tolerances = Tolerances(mv.Robustness(tolerances={"d": "6%", "layers[2].d": 9}), space)
    point = space._point({"layers": [{"d": 100}, {"d": 50}, {"d": 50}]})
    columns = zip(*([value for _, value in tolerances.unit(point, seed)] for seed in range(500)), strict=True)
    assert list(map(stdev, columns)) == pytest.approx([2, 1, 3], rel=0.1)


@pytest.mark.parametrize(("units", "true"), [(100, 0.95), (200, 0.96), (400, 0.95), (50, 0.8)])
def test_two_errors_cover_the_true_yield_in_about_95_percent_of_counts(units, true):
    good, bad = (
        mv.minimize(lambda _, value=value: value, SPACE, max_evals=1, method="mvmads").history for value in (1, None)
    )
    covered = 0.0
    for passes in range(units // 2, units + 1):
        rate, error, _ = Yield.of([good] * passes + [bad] * (units - passes))
        chance = math.comb(units, passes) * true**passes * (1 - true) ** (units - passes)
        covered += chance * (abs(rate - true) <= 2 * error)
    assert 0.93 < covered < 0.99


def test_stored_journal_keeps_its_units_and_scenarios():
    result = mv.read_journal(Path(__file__).parent / "data" / "version-3.jsonl")
    assert (result.nfev, result.pass_rate) == (15, 1)
    for each in result.history:
        assert each.measurements["stress"] == {"light": 1, "heavy": 2}[each.scenario] / each.x["a"]
    assert result.history[-1].x != result.history[-1].nominal == result.x
