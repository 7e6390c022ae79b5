import os
import re

import pytest

import mvmads as mv
from mvmads.cli import main, watch
from mvmads.report.header import header
from mvmads.report.markup import Html

SPACE = {"n": mv.Integer(0, 99)}


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.fixture
def watcher(journal, monkeypatch):
    """It never rests, and draws no plots."""
    monkeypatch.setattr(watch, "_REST", 0)
    monkeypatch.setattr(watch, "body", lambda result, pictured: Html(f"<main>{result.nfev} seen</main>"))
    return watch.Watcher(journal, journal.with_suffix(".html"), "Run", lambda result: result)


def opened(journal):
    return mv.Optimizer(SPACE, method="mvmads", max_evals=3, seed=0, journal=journal)


def test_page_follows_a_run_through_a_stop_and_a_resume_to_its_end(watcher, journal, capsys):
    def look():
        before = journal.read_bytes()
        is_last, page = watcher.look(), journal.with_suffix(".html").read_text("utf-8")
        assert journal.read_bytes() == before
        assert ("data-follows=" in page) != is_last
        return page

    assert not watcher.look()
    assert "waiting for the journal" in capsys.readouterr().err
    optimizer = opened(journal)
    (trial,) = optimizer.ask(1)
    assert all(words in look() for words in ("Running as of", "1 evaluation running", "0 of 3", "0 seen"))
    optimizer.tell(trial, 1)
    first = look()
    optimizer.close()
    assert all(words in look() for words in ("Not running since", "1 seen", "data-follows="))
    mv.minimize(lambda x: x["n"], SPACE, method="mvmads", max_evals=3, journal=journal)
    last = look()
    assert "data-follows=" not in last
    assert all(words in last for words in ("Ended at", "3 seen", re.search('data-token="[^"]+"', first)[0]))
    assert not list(journal.parent.glob(".mvmads*"))


def test_journal_that_goes_bad_leaves_the_page_and_the_watch_alone(watcher, journal, capsys):
    opened(journal).close()
    assert not watcher.look()
    page = journal.with_suffix(".html").read_bytes()
    journal.write_text("something else\n")
    assert not watcher.look()
    assert not watcher.look()
    assert capsys.readouterr().err.count("is not an mvmads journal") == 1
    assert journal.with_suffix(".html").read_bytes() == page


def test_watch_of_an_ended_run_writes_once_and_bad_usage_is_refused(watcher, journal):
    mv.minimize(lambda x: x["n"], SPACE, method="mvmads", max_evals=2, journal=journal)
    assert main(["report", str(journal), "--watch"]) == 0
    assert "2 seen" in journal.with_suffix(".html").read_text("utf-8")
    assert main(["report", str(journal.parent / "absent" / "run.jsonl"), "--watch"]) == 2
    assert main(["report", str(journal.with_suffix(".html")), "--watch", "-o", str(journal.parent / "b.html")]) == 2


def test_stopped_run_says_since_when(journal):
    opened(journal).close()
    os.utime(journal, (1_000_000_000, 1_000_000_000))  # 9 September 2001 in UTC
    assert re.search(r"Not running since 2001-09-0[89] \d\d:\d\d:40", header(mv.read_journal(journal), "Run"))
