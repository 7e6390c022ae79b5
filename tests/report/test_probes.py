"""method="sensitivity", on functions whose ranges are known."""

import math

import pytest

import mvmads as mv
from mvmads.report.matters import matters_of, unknown_note
from mvmads.sensitivity.bracket import End

PLANE, ORIGIN = {"a": mv.Real(-9, 9), "b": mv.Real(-9, 9)}, {"a": 0.0, "b": 0.0}


def probed(objective, space=PLANE, start=ORIGIN, **options):
    result = mv.minimize(objective, space, x0=start, method="sensitivity", seed=0, **options)
    (matters,) = matters_of(result, result.best)
    return result, [side for pair in matters._sides.values() for side in pair]


@pytest.mark.parametrize(
    ("function", "rooms", "end"),
    [
        (lambda a, b: 100 + 4 * a * a + max(b, -2 * b), [0.5, 0.5, 0.5, 1], End.LOSS),
        (lambda a, b: 100 + a * a + b * b + 5 * (b > 0.3), [1, 1, 1, 0.3], End.LOSS),
        (lambda a, b: 100 + a * a + 2 * math.sin(9 * b) ** 2, [1, 1, 0.0873, 0.0873], End.LOSS),
        (lambda a, b: 100 + a * a + b * b if b < 0.3 else None, [1, 1, 1, 0.3], End.FAILURE),
        (lambda a, b: mv.Outcome(100 + b * b, constraints=[b - 0.3]), [9, 9, 1, 0.3], End.CONSTRAINT),
    ],
)
def test_probes_find_nearly_all_of_each_range_and_no_more(function, rooms, end):
    result, sides = probed(lambda x: function(**x))
    assert all(0.75 * room < side.room <= 1.02 * room for side, room in zip(sides, rooms, strict=True))
    assert (sides[-1].end, result.stop) == (end, mv.Stop.PROBED)
    assert result.nfev < 30


def test_probes_keep_a_total_steps_and_the_users_rule():
    space = {"s": mv.Repeat(mv.Real(0, 1), 2, 2, total=1), "n": mv.Integer(0, 9)}
    result, sides = probed(
        lambda x: 100 + 100 * (x["s"][0] - 0.5) ** 2 + 0.2 * (x["n"] - 4) ** 2,
        space,
        {"s": [0.5, 0.5], "n": 4},
        feasible=lambda x: x["s"][0] < 0.53,
        patience=1,
    )
    assert [side.room for side in sides] == pytest.approx([0.1, 0.03, 0.03, 0.1, 2, 2], rel=0.15)
    assert all(each.x["s"][0] < 0.53 for each in result.history)
    assert "Probes could not settle" in "".join(unknown_note(result, matters_of(result, result.best)))


def test_probes_go_into_the_journal_and_one_that_gains_voids_no_other(tmp_path):
    def run(**options):
        return mv.minimize(
            lambda x: 100 + (x["a"] - 0.3) ** 2 + x["b"] ** 2, PLANE, x0=ORIGIN, journal=journal, **options
        )

    journal = tmp_path / "run.jsonl"
    run(max_evals=1)
    before = mv.read_journal(journal)
    assert 'method="sensitivity", max_evals=33' in "".join(unknown_note(before, matters_of(before, before.best)))
    run(method="sensitivity", max_evals=5)
    spent = run(method="sensitivity", max_evals=33).nfev
    after = mv.read_journal(journal)
    assert after.fun < before.fun
    assert not list(unknown_note(after, matters_of(after, after.best)))
    assert run(method="sensitivity").nfev == spent
