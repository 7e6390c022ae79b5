import enum
import errno
import json
import math
import shutil
import subprocess
import sys
import threading
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mvmads as mv
from tests.bracket import SPACE, run
from tests.programs import posix_only

VERSION_1 = Path(__file__).parent / "data" / "version-1.jsonl"


def test_a_journal_cut_at_any_byte_of_its_last_two_lines_resumes(journal, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)
    unbroken, calls = run(max_evals=4)
    run(journal, max_evals=4)
    *_, third, fourth, end = (whole := journal.read_bytes()).splitlines(keepends=True)
    for size in range(len(whole) - len(third + fourth + end), len(whole)):
        journal.write_bytes(kept := whole[:size])
        is_torn = not whole[size - 1 : size + 1].count(b"\n")
        recorded = kept.count(b"\n") - 1 + (whole[size] == ord("\n"))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert run(journal, max_evals=4) == (unbroken, calls[recorded:])
        assert ["cut short" in str(each.message) for each in caught] == [True] * is_torn
        assert [json.loads(line)["type"] for line in journal.read_bytes().splitlines()][1:] == [
            *["evaluation"] * 4,
            "end",
        ]


@pytest.mark.parametrize("line_end", [b"\r", b" ", b""])
@pytest.mark.parametrize("intact", [0, 2])
def test_lines_that_have_run_together_are_not_dropped_as_torn(journal, line_end, intact):
    run(journal, max_evals=4)
    *first, rest = journal.read_bytes().split(b"\n", intact)
    journal.write_bytes(joined := b"\n".join([*first, rest.replace(b"\n", line_end)]))
    with pytest.raises(mv.JournalError, match=f"line {intact + 1} .* several entries"):
        run(journal, max_evals=4)
    assert journal.read_bytes() == joined


@pytest.mark.parametrize("size", [1, 20, 200])
def test_a_torn_first_line_starts_afresh(journal, size):
    unbroken = run(journal)
    journal.write_bytes(journal.read_bytes()[:size])
    with pytest.warns(mv.MvmadsWarning, match="cut short"):
        assert run(journal) == unbroken


@pytest.mark.parametrize(
    "damage",
    [
        lambda line: line[:40] + b"\n",
        lambda line: b"\0" * 30 + b"\xff" + line,
        lambda line: b"[]\n",
        lambda line: line.replace(b'"fun"', b'"fnu"'),
        lambda line: line.replace(b'"bolts"', b'"bolt"'),
        lambda line: line.replace(b'"id": 2', b'"id": 1'),
        lambda line: line.replace(b'"id": 2', b'"id": "2"'),
        lambda line: line.replace(b'"constraints": ', b'"constraints": 1, "other": '),
    ],
)
def test_earlier_damage_is_an_error_with_its_line_and_the_file_is_left_alone(journal, damage):
    run(journal, max_evals=6)
    lines = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(damaged := b"".join([*lines[:3], damage(lines[3]), *lines[4:]]))
    with pytest.raises(mv.JournalError, match="line 4 of"):
        run(journal)
    assert journal.read_bytes() == damaged


@pytest.mark.parametrize(
    "content", [b"a,b\n1,2\n", b"notes", b'{"a": 1}', b'{"format": "other"}\n', b"\x89PNG\0", b"\n\nx"]
)
def test_some_other_file_is_refused_and_not_overwritten(journal, content):
    journal.write_bytes(content)
    with pytest.raises(mv.JournalError, match="not an mvmads journal"):
        run(journal)
    assert journal.read_bytes() == content
    assert list(journal.parent.iterdir()) == [journal]


def test_a_folder_and_a_missing_folder_are_refused(tmp_path):
    with pytest.raises(mv.JournalError, match="not a regular file"):
        run(tmp_path)
    with pytest.raises(mv.JournalError, match="folder that does not exist"):
        run(tmp_path / "missing" / "run.jsonl")


def test_a_journal_saved_by_a_windows_editor_or_reformatted_still_opens(journal):
    run(journal, max_evals=9)
    lines = [json.dumps(json.loads(line), sort_keys=True, separators=",:") for line in journal.read_text().splitlines()]
    journal.write_bytes("\r\n\r\n".join(lines).encode("utf-8-sig"))
    unbroken, calls = run()
    assert run(journal) == (unbroken, calls[9:])
    assert mv.read_journal(journal).nfev == 30


def test_a_live_journal_is_refused_but_can_be_read_and_a_dead_process_leaves_no_lock(journal):
    code = (
        "import sys, mvmads as mv; o = mv.Optimizer({'a': mv.Real(0, 1)}, journal=sys.argv[1]);"
        "o.tell(o.ask()[0], 7); print(flush=True); input()"
    )
    with subprocess.Popen([sys.executable, "-c", code, journal], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as live:
        live.stdout.readline()
        other_name = journal.with_name(journal.name.upper())
        if not other_name.exists():  # as it does where names ignore case
            other_name.symlink_to(journal)
        for path in (journal, other_name):
            with pytest.raises(mv.JournalError, match="in use"):
                mv.Optimizer({"a": mv.Real(0, 1)}, journal=path)
        assert (mv.read_journal(journal).fun, mv.read_journal(journal).stop) == (7, mv.Stop.RUNNING)
        live.kill()
    assert mv.Optimizer({"a": mv.Real(0, 1)}, journal=journal).result().fun == 7


@posix_only
def test_a_full_disk_is_a_clear_error_that_leaves_the_file_readable(journal):
    code = """if True:
        import resource, sys
        from tests.bracket import run
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))
        try:
            run(sys.argv[1])
        except OSError as error:
            print(error.errno, error.mvmads_result.nfev, error)
    """
    printed = subprocess.check_output([sys.executable, "-c", code, journal], cwd=Path(__file__).parents[2], text=True)
    number, nfev, message = printed.split(maxsplit=2)
    assert int(number) == errno.EFBIG
    assert "cannot be written" in message
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert run(journal) == (run()[0], run()[1][int(nfev) - 1 :])


def test_the_objective_may_change_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "case").mkdir()
    monkeypatch.chdir(tmp_path)
    run("run.jsonl", callback=lambda evaluation: monkeypatch.chdir(tmp_path / "case"))
    assert mv.read_journal(tmp_path / "run.jsonl").nfev == 30


class Finish(enum.StrEnum):
    MATTE = "m"


@dataclass
class Alloy:
    name: str
    density: float


LABELS = [1, "1", None, 2.5, math.inf, 'é\n"', (64,), (64, 32), [64], {"k": 1}, Finish.MATTE, math.sin, np.sin, int]
LABELS += [Alloy("steel", 7.8), np.array([1, 2]), frozenset("ab"), Path("a/b"), False]


@pytest.mark.parametrize("choices", [LABELS, {"first": object(), "second": lambda: 0}], ids=["values", "keys"])
def test_labels_come_back_as_the_very_objects(journal, choices):
    labels = mv.Categorical(choices).choices
    space = {"label": mv.Categorical(choices), "extra": mv.Integer(0, 0, when={"label": labels[1::2]})}
    options = {"x0": [{"label": label} for label in labels], "max_evals": len(labels), "journal": journal}
    mv.minimize(lambda x: 1.0, space, **options)
    result = mv.minimize(lambda x: pytest.fail("repeated"), space, **options)
    assert all(each.x["label"] is label for each, label in zip(result.history, labels, strict=True))


@pytest.mark.parametrize("label", [object(), lambda: 0, (1, object())])
def test_a_label_with_no_stable_name_is_refused_before_any_evaluation(journal, label):
    with pytest.raises(mv.SpaceError, match=r'space\["a"\].*no stable name'):
        mv.minimize(lambda x: pytest.fail("evaluated"), {"a": mv.Categorical([0, label])}, journal=journal)
    assert not journal.exists()


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(-1e150, 1e150), st.floats(allow_nan=False, max_value=1e308), st.floats(allow_nan=False), st.floats())
def test_floats_come_back_exactly_from_strict_json(tmp_path_factory, a, fun, constraint, info):
    journal = tmp_path_factory.mktemp("floats") / "run.jsonl"
    outcome = mv.Outcome(fun, hard_constraints=[constraint], info=[info])
    mv.minimize(lambda x: outcome, {"a": mv.Real()}, x0={"a": a}, max_evals=1, journal=journal)
    (read,) = mv.read_journal(journal).history
    assert repr((read.x["a"], read.fun, *read.hard_constraints, *read.info)) == repr((a, fun, constraint, info))
    for line in journal.read_text().splitlines():
        json.loads(line, parse_constant=pytest.fail)


def test_no_info_is_too_odd_to_record(journal):
    class Unprintable:
        def __repr__(self):
            raise RuntimeError

    info = {(1, 2): np.arange(2), "lock": threading.Lock(), "odd": Unprintable(), "big": 10**5000, "text": "\ud800"}
    info["itself"] = info
    mv.minimize(lambda x: mv.Outcome(1, info=info), {"a": mv.Real()}, max_evals=1, journal=journal)
    read = mv.read_journal(journal).best.info
    assert (read["(1, 2)"], read["odd"], read["itself"], read["text"]) == ([0, 1], "<Unprintable>", "...", "\ud800")


def test_reading_without_the_code_gives_the_result_of_the_run(journal):
    result, _ = run(journal, batch_size=3)
    read = mv.read_journal(journal)
    assert read == result
    assert [each.seconds for each in read.history] == [each.seconds for each in result.history]


def test_version_1_opens_for_good(journal):
    shutil.copy(VERSION_1, journal)
    entries = [json.loads(line) for line in VERSION_1.read_text().splitlines()]
    evaluations = sorted((entry for entry in entries if entry["type"] == "evaluation"), key=lambda entry: entry["id"])
    expected = [(entry["id"], entry["x"], entry["fun"] or math.inf, entry["error"]) for entry in evaluations]
    with mv.Optimizer(SPACE, journal=journal, key={"load": 250}) as optimizer:
        for result in (optimizer.result(), mv.read_journal(VERSION_1)):
            assert [(each.id, each.x, each.fun, each.error) for each in result.history] == expected
        assert [(trial.id, trial.x) for trial in optimizer.pending] == [
            (each["id"], each["x"]) for each in entries[-3:]
        ]


def test_what_a_later_release_adds_is_passed_over_or_refused_by_name(journal):
    run(journal, max_evals=3)
    start, first, *rest = map(json.loads, journal.read_text().splitlines())

    def read(*entries):
        journal.write_text("".join(json.dumps(entry) + "\n" for entry in (*entries, *rest)))
        return mv.read_journal(journal)

    assert read(start, {"type": "remark"}, first | {"noise": 0.1}, first | {"id": 9}).nfev == 4
    with pytest.raises(mv.JournalError, match=r"later release.*version 4"):
        read(start | {"version": 4}, first)
    with pytest.raises(mv.JournalError, match=r"later release.*'fidelities'"):
        read(start | {"version": 2, "requires": ["fidelities"]}, first)
    with pytest.raises(mv.JournalError, match=r"line 2 .* the goals are"):
        read(start, first | {"fun": [1, 2]})
