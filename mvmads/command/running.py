"""Running a program to its end."""

import errno
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from mvmads.command import batch
from mvmads.errors import EvaluationFailed, UsageError
from mvmads.workers.family import Family, ending
from mvmads.workers.signals import STOPPING_EXIT_CODES, wait_for_own_signal

STDIN, STDOUT, STDERR = "mvmads.stdin", "mvmads.stdout", "mvmads.stderr"
# macOS hides the environment of the system's programs, so a session has to stand in for the mark.
_OWN_SESSION = sys.platform == "darwin"


def run(argv: list[str], input_file: Path, env: Mapping[str, str], timeout: float, family: Family) -> None:
    """Run it in the folder of `input_file`, and kill whatever it leaves running."""
    folder, deadline = input_file.parent, time.monotonic() + timeout
    env = {**os.environ, "PWD": str(folder), **env, **family.environment}
    if sys.platform == "win32":  # where a program cannot have a file to itself, as Fortran asks, while it is stdin too
        input_file = shutil.copyfile(input_file, folder / STDIN)
    with input_file.open("rb") as stdin, (folder / STDOUT).open("wb") as out, (folder / STDERR).open("wb") as err:
        process = _started(
            argv, cwd=folder, env=env, stdin=stdin, stdout=out, stderr=err, start_new_session=_OWN_SESSION
        )
    try:
        family.adopt(process.pid)
        while process.poll() is None:
            if time.monotonic() >= deadline:
                raise EvaluationFailed(f"was killed at its timeout of {timeout:g} s")
            with suppress(subprocess.TimeoutExpired):
                process.wait(min(0.5, deadline - time.monotonic()))
                break
            family.note_children()
    finally:
        family.kill()
        process.poll()
    if process.returncode in STOPPING_EXIT_CODES:
        wait_for_own_signal()
    if process.returncode:
        raise EvaluationFailed(f"ended with {ending(process.returncode)}")


def _started(argv: list[str], **options: Any) -> "subprocess.Popen[bytes]":
    is_batch = sys.platform == "win32" and batch.is_batch(argv[0])
    try:
        return subprocess.Popen(batch.command_line(argv) if is_batch else argv, **options)
    except OSError as error:
        start = b""
        with suppress(OSError), Path(argv[0]).open("rb") as file:
            start = file.readline(200)
        if error.errno == errno.ENOEXEC and os.name == "posix" and b"\0" not in start and not start.startswith(b"#!"):
            return subprocess.Popen(["/bin/sh", *argv], **options)  # as a shell does, and so NOMAD
        hint = f". Check its first line, {start.decode(errors='replace')!r}" if start.startswith(b"#!") else ""
        raise UsageError(f"Command: {argv[0]} cannot be started: {error.strerror}{hint}") from error
