import json
import warnings

import pytest

import mvmads as mv

AMPS = {f"A{n}": {"gbw": 10.0**n, "price": 1 + (n - 3) ** 2, "input": "JFET" if n % 2 else None} for n in range(6)}


def run(table, path, calls=None, **options):
    def price(x):
        if calls is not None:
            calls.append(str(x["amp"]))
        return x["amp"].price

    return mv.minimize(price, {"amp": mv.Catalog(table)}, journal=path, seed=0, **{"max_evals": 20} | options)


def changed(name, **cells):
    return AMPS | {name: AMPS[name] | cells}


@pytest.fixture
def path(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error", mv.MvmadsWarning)
        yield tmp_path / "run.jsonl"


def test_a_journal_has_the_attributes_of_the_rows_that_were_used(path):
    used = {str(each.x["amp"]) for each in run(AMPS, path, max_evals=3).history}
    variable = mv.read_journal(path).space["amp"]
    found = {name: variable._attributes(place) for place, name in enumerate(variable.choices)}
    assert found == {name: cells if name in used else {} for name, cells in AMPS.items()}
    assert json.loads(path.read_text().splitlines()[0])["version"] == 1


def test_rows_and_columns_may_be_added_and_reordered_and_saved_with_15_digits(path):
    run(changed("A1", gbw=1 / 3), path)
    table = {name: {"stock": 5, **cells} for name, cells in reversed(changed("A1", gbw=0.333333333333333).items())}
    result = run(table | {"new": {"price": 0.5}}, path, calls := [])
    assert (calls, result.x, result.nfev) == (["new"], {"amp": "new"}, 7)


def test_a_removed_row_is_named_and_is_not_the_answer(path):
    more = {f"B{n}": {"price": 50 + n} for n in range(30)}
    run(AMPS | more, path, max_evals=36)
    with pytest.warns(mv.MvmadsWarning, match=r"(?s)1 of the 36.*amp: has lost 1 of its choices: \['A3'\]"):
        result = run(
            {name: row for name, row in (AMPS | more).items() if name != "A3"}, path, calls := [], max_evals=36
        )
    assert (calls, result.fun) == ([], 2)


def test_a_row_whose_numbers_changed_is_evaluated_again_once(path):
    run(AMPS, path)
    told = r"(?s)1 of the . evaluations.*amp 'A3': price was 1, is now 7\.5"
    for expected in (["A3"], []):
        with pytest.warns(mv.MvmadsWarning, match=told):
            result = run(changed("A3", price=7.5), path, calls := [])
        assert (calls, result.fun) == (expected, 2)
    with pytest.warns(mv.MvmadsWarning, match=told):
        assert mv.read_journal(path).fun == 2
    with pytest.warns(mv.MvmadsWarning, match="price was 7.5, is now 1"):
        assert run(AMPS, path, calls).fun == 1
    assert calls == []


@pytest.mark.parametrize("is_journal", [True, False])
def test_known_data_with_a_changed_row_is_taken_with_a_warning(path, is_journal):
    result = run(AMPS, path)
    with pytest.warns(mv.MvmadsWarning, match="amp 'A2': input was empty, is now 'CMOS'"):
        run(changed("A2", input="CMOS"), path.with_name("new"), calls := [], known=path if is_journal else result)
    assert calls == []
    with pytest.warns(mv.MvmadsWarning, match="(?s)1 known or pending.*input was 'CMOS', is now empty"):
        run(AMPS, path.with_name("new"))
    with warnings.catch_warnings(action="ignore"):
        assert mv.read_journal(path.with_name("new")).x == {"amp": "A3"}


def test_subsets_lists_and_conditions_resume_after_the_rows_are_reordered(path):
    def study(table, count):
        amps = mv.Catalog(table)
        space = {
            "spares": mv.Subset(amps, 2, 3),
            "stages": mv.Repeat({"amp": amps, "trim": mv.Integer(0, 3, when={"amp": ["A1", "A4"]})}, 1, 2),
        }
        total = lambda x: sum(row.price for row in [*x["spares"], *(each["amp"] for each in x["stages"])])  # noqa: E731
        start = {"spares": ["A4", "A0"], "stages": [{"amp": "A1", "trim": 2}]}
        return mv.minimize(total, space, x0=start, journal=path, max_evals=count)

    first, second = study(AMPS, 12), study(dict(reversed(AMPS.items())), 14)
    assert first.history[0].fun == 2 + 10 + 5
    assert [each.fun for each in second.history[:12]] == [each.fun for each in first.history]


def test_a_rule_on_named_numbers_is_stored_and_a_changed_number_is_told(path):
    def study(values):
        space = mv.Space({"r": mv.Categorical(values, ordered=True)}, rules=[mv.Linear({"r": 1}, high=5000)])
        return mv.minimize(lambda x: -x["r"], space, journal=path)

    study({"1k": 1000, "4k7": 4700, "6k8": 6800})
    start = json.loads(path.read_text().splitlines()[0])
    assert (start["version"], "ordered_rules" in start["requires"]) == (3, True)
    assert mv.read_journal(path).x == {"r": "4k7"}
    with pytest.warns(mv.MvmadsWarning, match=r"r '4k7': its number was 4700\.0, is now 4750\.0"):
        assert study({"1k": 1000, "4k7": 4750, "6k8": 6800}).fun == -4750
