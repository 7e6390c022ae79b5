"""Finding the program that a `Command` names."""

import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from mvmads.command import batch
from mvmads.errors import UsageError

_SUFFIXES = (".com", ".exe", *batch.SUFFIXES)  # those of PATHEXT that Windows can start without a shell


def program_path(name: str, search_path: str | None) -> str:
    program = _on_windows(name, search_path) if sys.platform == "win32" else shutil.which(name, path=search_path)
    if program is None and os.path.isfile(name):  # noqa: PTH113 (it takes any text, however long)
        advice = "it needs a folder, as in ./, and chmod +x"
        if sys.platform == "win32":
            advice = f"put its interpreter first, as in [sys.executable, {name!r}], or its folder, as in ./"
        raise UsageError(f"Command: {name} cannot be run as it is: {advice}")
    if program is None:
        raise UsageError(f"Command: the program {name!r} is not on the PATH, or at that place from {Path.cwd()}")
    return os.path.abspath(program) if sys.platform == "win32" else str(Path(program).absolute())  # noqa: PTH100


def _on_windows(name: str, search_path: str | None) -> str | None:
    """Before Python 3.12, `shutil.which` tries no suffix on a name with a folder."""
    spellings = [] if name.lower().endswith(_SUFFIXES) else [name + suffix for suffix in _SUFFIXES]
    found = (shutil.which(each, os.F_OK, search_path) for each in [name, *spellings])
    return next((each for each in found if each and _can_start(each)), None)


def _can_start(path: str) -> bool:
    if path.lower().endswith(_SUFFIXES):
        return True
    with suppress(OSError), Path(path).open("rb") as file:
        return file.read(2) == b"MZ"  # a compiled program may have any suffix
    return False
