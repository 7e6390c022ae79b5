import json

import mvmads as mv

LINE = {"t": mv.Real(0, 1)}


def test_status_follows_a_run_from_going_on_to_its_end(command, journal):
    options = {"goals": mv.Goal("yield", maximize=True, unit="%"), "max_evals": 4, "journal": journal}
    with mv.Optimizer(LINE, **options) as optimizer:
        for outcome in (80, RuntimeError("no license"), 70):
            optimizer.tell(optimizer.ask()[0], outcome)
        optimizer.ask()
        written = journal.read_bytes()
        status, text, _ = command("status run.jsonl")
        printed = json.loads(command("status run.jsonl --json")[1])
    assert (status, journal.read_bytes()) == (0, written)
    assert all(part in text for part in ("going on", "Budget: 4", "Failed: 1", "no license", "yield 80 %"))
    counts = {"fun": 80, "nfev": 3, "failed": 1, "pending": 1, "since_gain": 2, "max_evals": 4}
    assert printed.items() >= (counts | {"active": True, "stop": "running"}).items()
    assert "Start it again" in command("status run.jsonl")[1]
    mv.minimize(lambda x: 90, LINE, **options)
    assert command("status run.jsonl")[1].startswith("Reached max_evals.")


def test_status_of_a_missing_journal_is_bad_usage(command, tmp_path):
    assert command("status run.jsonl")[0] == 2
    assert not list(tmp_path.iterdir())
