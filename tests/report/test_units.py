import pytest

import mvmads as mv


def test_unit_is_kept_in_the_journal_and_may_be_added_on_resuming(tmp_path):
    journal, calls = tmp_path / "run.jsonl", []

    def run(unit, budget):
        space = {"d": mv.Real(0, 9, unit=unit), "n": mv.Integer(0, 9, unit=unit)}
        mv.minimize(lambda x: calls.append(x) or x["d"], space, method="mvmads", max_evals=budget, journal=journal)

    run(None, 4)
    run("cm", 6)
    assert len(calls) == 6
    assert [each.unit for each in mv.read_journal(journal).space.values()] == ["cm", "cm"]


def test_unit_must_be_text():
    with pytest.raises(mv.SpaceError, match="unit must be text, not 3"):
        mv.Real(0, 1, unit=3)
