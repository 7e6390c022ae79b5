"""Telling what a program wrote to its result file from what an earlier run left there."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from mvmads.command.numbers import Doubt

_A_DAY = 86_400 * 10**9


class ResultFile:
    """Made before the program starts. A file that is there stays, since the program may read or update it."""

    def __init__(self, path: Path, folder: Path) -> None:
        self.path = path
        self._old: os.stat_result | None = None
        if path.is_file():
            if path.resolve().is_relative_to(folder.resolve()):  # so that a write shows, however coarse the clock
                with suppress(OSError):
                    os.utime(path, ns=(path.stat().st_atime_ns, path.stat().st_mtime_ns - _A_DAY))
            self._old = path.stat()
            self._digest = self._digest_of_start(self._old.st_size)

    @property
    def is_written(self) -> bool:
        return self.path.is_file() and (self._old is None or self.path.stat().st_mtime_ns != self._old.st_mtime_ns)

    def start_of_news(self, doubt: Doubt) -> int:
        """The first byte that counts: past the old lines, if the program has added to them."""
        if self._old is None or not (size := self._old.st_size) or self._digest_of_start(size) != self._digest:
            return 0
        if self.path.stat().st_size == size:
            doubt(f"left {self.path.name} with the contents that it had before. Remove the old file from files=")
            return 0
        with self.path.open("rb") as file:
            file.seek(max(size - 2, 0))
            return size if b"\n" in file.read(min(size, 2)).rstrip(b"\0")[-1:] else 0

    def _digest_of_start(self, size: int) -> bytes:
        digest = hashlib.sha256()
        with self.path.open("rb") as file:
            while size > 0 and (block := file.read(min(size, 2**20))):
                digest.update(block)
                size -= len(block)
        return digest.digest()
