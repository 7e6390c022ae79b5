"""Declared structure in whole runs, and through every way in."""

import json
import sys
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mvmads as mv
from mvmads.method import PRESETS
from mvmads.space.sampling import is_finite
from tests.space.structured import essence, keeps, spaces


def rugged(value, depth=1.0):
    if isinstance(value, dict | list):
        parts = value.values() if isinstance(value, dict) else value
        return sum(rugged(part, depth + place / 3) - 1 for place, part in enumerate(parts))
    return (ord(value) * depth) % 1 if isinstance(value, str) else abs(value - depth) ** 1.5


@settings(derandomize=True, deadline=None, max_examples=20)
@given(spaces(), st.sampled_from(["auto"] * len(PRESETS) + list(PRESETS)), st.sampled_from([1, 3]))
def test_no_design_that_the_objective_or_a_hook_sees_breaks_the_structure(space, method, batch_size):
    seen = []

    class Watcher:
        @mv.hookimpl
        def mvmads_neighbors(self, x):
            seen.append(x)

        @mv.hookimpl
        def mvmads_subspace(self, x):
            seen.append(x)

        @mv.hookimpl
        def mvmads_transfer(self, source):
            seen.append(source)

    options = {"method": method, "batch_size": batch_size, "max_evals": 40, "seed": 0, "plugins": [Watcher()]}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mv.MvmadsWarning)
        result = mv.minimize(
            rugged, space, feasible=None if is_finite(space) else lambda x: not seen.append(x), **options
        )
    evaluated = [evaluation.x for evaluation in result.history]
    assert [x for x in [*seen, *evaluated] if not keeps(space, space.rules, x)] == []
    assert len({essence(dict(space), x) for x in evaluated}) == len(evaluated) > 0


VARIABLES = {
    "order": mv.Permutation({"cut": ["saw"], "drill": ["bit"], "paint": ["brush"]}),
    "some": mv.Subset(list("abcd"), 0, 2),
    "shares": mv.Repeat(mv.Real(0, 1), 2, 4, total=1, unordered=True),
    "inner": mv.Real(0, 5),
    "outer": mv.Integer(0, 5),
    "angle": mv.Real(0, 360, periodic=True),
}
SPACE = mv.Space(VARIABLES, rules=[mv.Linear({"outer": 1, "inner": -1}, low=1)])


def cost(x):
    return x["order"].index(["bit"]) + len(x["some"]) + max(x["shares"]) + x["outer"] - x["inner"] + x["angle"] / 360


@pytest.fixture(scope="module")
def result():
    return mv.minimize(cost, SPACE, max_evals=40, seed=0)


def test_journal_resumes_to_the_same_run_and_needs_version_2(result, journal):
    mv.minimize(cost, SPACE, max_evals=40, seed=0, journal=journal, callback=lambda evaluation: evaluation.id == 20)
    resumed = mv.minimize(cost, SPACE, max_evals=40, seed=0, journal=journal)
    assert [each.x for each in resumed.history] == [each.x for each in result.history]
    assert json.loads(journal.read_text().splitlines()[0])["version"] == 2
    assert mv.read_journal(journal).space.rules[0].low == 1


def test_journal_keeps_the_designs_that_fit_what_is_declared_later(journal):
    plain = {"v": mv.Repeat(mv.Real(0, 1), 2, 2), "angle": mv.Real(0, 360)}
    x0 = [{"v": [0.25, 0.5], "angle": 360}, {"v": [0.5, 0.25], "angle": 10}]
    mv.minimize(lambda x: x["v"][0], plain, x0=x0, max_evals=2, journal=journal)
    declared = {"v": mv.Repeat(mv.Real(0, 1), 2, 2, sorted_by=True), "angle": mv.Real(0, 360, periodic=True)}
    with pytest.warns(mv.MvmadsWarning, match="(?s)1 of the 2 evaluations.*sorted_by=true"):
        resumed = mv.minimize(lambda x: x["v"][0], declared, max_evals=1, journal=journal)
    assert [each.x for each in resumed.history] == [{"v": [0.25, 0.5], "angle": 0}]


def test_table_reads_back_as_earlier_data(result, tmp_path):
    result.to_csv(tmp_path / "run.csv")
    later = mv.minimize(lambda x: 99, SPACE, known=tmp_path / "run.csv", max_evals=1, seed=0)
    assert (later.x, later.fun) == (result.x, result.fun)


def test_row_that_breaks_a_rule_is_never_taken_for_another_design(tmp_path):
    (tmp_path / "old.csv").write_text("v[0],v[1],fun\n0.5,0.5,2\n0.1,0.1,1\n")
    space = {"v": mv.Repeat(mv.Real(0, 1), 2, 2, total=1)}
    with pytest.warns(mv.MvmadsWarning, match="total=1"):
        assert mv.minimize(lambda x: 3, space, known=tmp_path / "old.csv", max_evals=1, seed=0).fun == 2


def test_program_gets_orders_and_subsets_by_name():
    script = "import json, sys; x = json.load(open(sys.argv[1])); print(x['order'].index('drill') + len(x['some']))"
    x0 = {"order": ["paint", "cut", "drill"], "some": ["d", "a"]}
    assert mv.minimize(mv.Command([sys.executable, "-c", script]), SPACE, x0=x0, max_evals=1).fun == 4


def test_report_shows_the_order(result, tmp_path):
    result.report(tmp_path / "run.html")
    assert "drill" in (tmp_path / "run.html").read_text("utf-8")
