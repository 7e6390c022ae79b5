import signal
import subprocess
import sys

import pytest

import mvmads as mv
from tests.bracket import SPACE, cost, run


@pytest.mark.parametrize("kind", [ValueError, KeyboardInterrupt, SystemExit])
@pytest.mark.parametrize("source", ["objective", "callback", "plugin"])
def test_an_exception_names_the_design_and_carries_the_result(journal, kind, source):
    unbroken, calls = run()

    def raise_at(x, place):
        if x == calls[5] and place == source:
            raise kind

    class Plugin:
        @mv.hookimpl
        def mvmads_evaluated(self, evaluation):
            raise_at(evaluation.x, "plugin")

    options = {"callback": lambda each: raise_at(each.x, "callback"), "plugins": [Plugin], "journal": journal}
    with pytest.raises(kind) as caught:
        mv.minimize(lambda x: raise_at(x, "objective") or cost(x), SPACE, seed=3, method="mvmads", **options)
    result = caught.value.mvmads_result
    assert repr(calls[5]) in caught.value.__notes__[-1]
    assert result.history == unbroken.history[: 5 if source == "objective" else 6]
    assert result.stop is (mv.Stop.INTERRUPTED if kind is KeyboardInterrupt else mv.Stop.ERROR)
    assert run(journal)[0] == unbroken


def test_an_interrupt_waits_until_the_evaluation_is_on_disk(journal, monkeypatch):
    run(journal, max_evals=2)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr("os.fsync", lambda descriptor: signal.raise_signal(signal.SIGINT))
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            run(journal)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert caught.value.mvmads_result.nfev == mv.read_journal(journal).nfev == 3


def test_signal_handlers_are_put_back():
    before = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
    run(max_evals=2)
    assert (signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)) == before


@pytest.mark.parametrize("progress", [True, False, None])
def test_the_progress_bar_goes_to_stderr_when_asked(capsys, progress):
    result, _ = run(progress=progress)
    out, err = capsys.readouterr()
    assert out == ""
    assert ("30/30" in err and f"best {result.fun:.6g}" in err) if progress else err == ""


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("callback", 1),
        ("progress", "yes"),
        ("catch", [KeyboardInterrupt]),
        ("catch", ValueError()),
        ("workers", 0),
        ("workers", -1),
        ("workers", "2"),
        ("workers", 10**6),
        ("timeout", 0),
        ("retries", -1),
        ("known", 3),
        ("key", object()),
        ("method", "mvmad"),
    ],
)
def test_a_bad_argument_is_named_before_anything_is_written(journal, name, value):
    with pytest.raises(mv.UsageError, match=name):
        run(journal, **{name: value})
    assert not journal.exists()


def test_importing_mvmads_loads_no_heavy_library():
    code = "import sys, mvmads; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"scipy", "matplotlib", "pandas", "optuna", "distributed", "loky", "jinja2", "psutil", "tqdm"}
