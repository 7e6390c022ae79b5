"""The file beside a journal that names the designs being evaluated. It is for onlookers: no run depends on it.

A run in batches has no ``ask`` lines in its journal, since a replay proposes those designs again.
"""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path

from mvmads.journal.contents import Contents
from mvmads.journal.entries import Asked, ask_entry
from mvmads.space.labels import Names

_MOST = 256
_START = b'{"running": '


def running_file(journal: Path) -> Path:
    return Path(f"{os.path.realpath(journal)}.running")


class RunningFile:
    """Writes the file in place, which is quicker than replacing it. A reader skips a state that is half written."""

    def __init__(self, journal: Path, run: str, names: Names) -> None:
        self._path, self._run, self._names = running_file(journal), run, names
        self._texts: dict[int, str] = {}
        self._is_ours = True
        with suppress(OSError), self._path.open("rb") as file:
            self._is_ours = _START.startswith(file.read(len(_START)))

    def write(self, pending: Mapping[int, Asked]) -> None:
        """List the oldest designs. Those that have ended since need not be struck, as the journal has them."""
        self._texts = {
            id: self._texts.get(id) or json.dumps(ask_entry(id, asked, self._names))
            for id, asked in islice(pending.items(), _MOST)
        }
        rest = f'[{", ".join(self._texts.values())}], "run": {json.dumps(self._run)}}}\n'
        if self._is_ours:
            with suppress(OSError), self._path.open("r+b" if self._path.exists() else "wb") as file:
                file.write(_START + rest.encode())
                file.truncate()

    def remove(self) -> None:
        if self._is_ours:
            with suppress(OSError):
                self._path.unlink()


def add_running(journal: Path, contents: Contents) -> None:
    """Add the designs of the file to the pending trials of `contents`."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        listed = json.loads(running_file(journal).read_bytes())
        for entry in listed["running"] if listed["run"] == contents.start["run"] else ():
            if entry["type"] == "ask" and entry["id"] not in contents.evaluations:
                contents.add(entry)
