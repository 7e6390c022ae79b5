"""Show where the run in a journal stands, while it is going or afterward."""

import argparse
import json
from datetime import datetime

from mvmads.checks.files import path_from
from mvmads.cli.output import as_object, as_text
from mvmads.errors import printable
from mvmads.results.result import Stop
from mvmads.study.snapshot import Snapshot, read_snapshot

_OPEN_ENDED = {
    True: "The run is going on.",
    False: "The run has not ended, and no process has its journal open. Start it again to resume.",
    None: "The run has not ended. It is going on, or it was killed.",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("journal", metavar="JOURNAL", help="the file that was given as --journal")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def execute(arguments: argparse.Namespace) -> int:
    path = path_from("JOURNAL", arguments.journal)
    snapshot = read_snapshot(path)
    assert snapshot.result._activity is not None
    is_active, seconds, *_ = snapshot.result._activity
    written = datetime.fromtimestamp(seconds).astimezone().replace(microsecond=0)
    print(_as_json(snapshot, is_active, written) if arguments.json else _as_text(snapshot, is_active, written))
    return 0


def _as_json(snapshot: Snapshot, is_active: bool | None, written: datetime) -> str:
    result = snapshot.result
    standing = {
        "active": is_active,
        "max_evals": _budget(snapshot),
        "failed": sum(bool(each.error) for each in result.history),
        "pending": snapshot.pending,
        "since_gain": snapshot.idle,
        "written": written.isoformat(),
        "warnings": result.warnings,
    }
    return json.dumps(as_object(result) | standing, allow_nan=False)


def _as_text(snapshot: Snapshot, is_active: bool | None, written: datetime) -> str:
    result = snapshot.result
    causes = [each.error for each in result.history if each.error]
    counts = f"Failed: {len(causes):,}. Pending: {snapshot.pending:,}. Since the last gain: {snapshot.idle:,}."
    notes = [f"Budget: {budget:,}. {counts}" if (budget := _budget(snapshot)) else counts]
    if causes and causes[-1] not in result.message:
        notes.append("Last failure: " + printable(causes[-1], keep="\n\t"))
    notes += ["Warning: " + printable(each, keep="\n\t") for each in result.warnings]
    notes.append(f"Last written: {written:%Y-%m-%d %H:%M:%S %Z}.")
    message = result.message
    if result.stop is Stop.RUNNING:
        message = message.replace("The run has not ended.", _OPEN_ENDED[is_active], 1)
    return as_text(result, message=message, notes=notes)


def _budget(snapshot: Snapshot) -> int | None:
    budget = snapshot.result._inputs.get("max_evals")
    return budget if type(budget) is int else None
