import json
import math
import shutil
from pathlib import Path

import pytest

import mvmads as mv

VERSION_2 = Path(__file__).parent / "data" / "version-2.jsonl"
LINE = {"t": mv.Real(0, 1)}
MASS, LIFE = mv.Goal("mass", unit="kg"), mv.Goal("life", maximize=True, unit="h")
BEAM = {"alloy": mv.Categorical(["steel", "titanium"]), "shares": mv.Repeat(mv.Real(0, 1), 2, 3, total=1)}


def entries(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_version_2_opens_and_resumes_for_good(journal):
    lines = [entry for entry in entries(VERSION_2) if entry["type"] == "evaluation"]
    expected = [
        (entry["id"], entry["x"], tuple(entry["fun"] or (math.inf, -math.inf)), entry.get("equalities", ()))
        for entry in sorted(lines, key=lambda entry: entry["id"])
    ]
    shutil.copy(VERSION_2, journal)
    resumed = mv.minimize(lambda x: (9, 1), BEAM, goals=[MASS, LIFE], journal=journal, max_evals=len(lines) + 4)
    for result in (resumed, mv.read_journal(VERSION_2)):
        assert [(each.id, each.x, each.fun, each.equalities) for each in result.history[: len(lines)]] == expected
        assert result.goals == (MASS, LIFE)
    assert resumed.history[len(lines)].x == entries(VERSION_2)[-1]["x"]  # the pending trial
    assert resumed.nfev == len(lines) + 4


@pytest.mark.parametrize(
    ("space", "options", "returned", "versions"),
    [
        (LINE, {"goals": MASS, "patience": 5, "retry_failed": True}, 1, [1, 1]),
        (LINE, {"goals": LIFE}, 1, [2, 1]),
        (LINE, {"goals": [MASS, mv.Goal("cost")]}, (1, 2), [2, 1]),
        (LINE, {}, mv.Outcome(1, equalities=[0.1], tolerance=0.2), [1, 2]),
        (LINE, {"known": [({"t": 0}, mv.Outcome(1, equalities=[3]))]}, mv.Outcome(1, equalities=[0]), [2, 2]),
        (BEAM, {}, 1, [2, 1]),
    ],
)
def test_version_2_marks_only_what_version_1_would_misread(journal, space, options, returned, versions):
    result = mv.minimize(lambda x: returned, space, max_evals=1, journal=journal, **options)
    assert [entry.get("version", 1) for entry in entries(journal)[:2]] == versions
    assert mv.read_journal(journal).history == result.history


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (None, LIFE),
        (LIFE, None),
        (MASS, mv.Goal("cost")),
        (MASS, mv.Goal("mass", unit="lb")),
        ([MASS, LIFE], None),
    ],
)
def test_a_journal_with_other_goals_is_refused_and_left_alone(journal, before, after):
    mv.minimize(lambda x: None, LINE, goals=before, max_evals=1, journal=journal)
    written = journal.read_bytes()
    with pytest.raises(mv.JournalError, match=r"(?s)other goals.*recorded goals.*these goals"):
        mv.minimize(lambda x: pytest.fail("evaluated"), LINE, goals=after, journal=journal)
    assert journal.read_bytes() == written


def test_a_goal_may_gain_its_name_and_unit(journal):
    first = mv.minimize(lambda x: x["t"], LINE, max_evals=2, journal=journal)
    second = mv.minimize(lambda x: x["t"], LINE, goals=MASS, max_evals=3, journal=journal)
    assert (second.history[:2], mv.read_journal(journal).goals) == (first.history, (MASS,))


def test_a_result_knows_its_inputs_live_and_from_the_journal(journal):
    result = mv.minimize(lambda x: 1, LINE, max_evals=1, journal=journal, key={"load": 250})
    assert result._inputs == mv.read_journal(journal)._inputs
    assert result._inputs["key"] == {"load": 250}
