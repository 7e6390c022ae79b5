"""Copying the user's files into a scratch folder."""

import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from mvmads.checks.files import patiently
from mvmads.workers.killing import is_link


class Copier:
    """Copies `sources` into `folder`. A link stays a link: to the copy of its target if there is one, or else to that.

    Parameters
    ----------
    private
        Paths in `folder` that the program writes. A link on the way to one is copied, or evaluations would share it.
    """

    def __init__(self, sources: list[Path], folder: Path, private: list[Path]) -> None:
        self._sources, self._folder = sources, folder
        self._private = {path for each in private for path in (each, *each.parents)}
        copied = [source for source in sources if not is_link(source) or folder / source.name in self._private]
        self._copies = {Path(os.path.realpath(source)): folder / source.name for source in copied}
        self._scratch = folder.parent.resolve()
        self._shared: dict[Path, int | None] = {}
        self._refused: list[tuple[Path, Path]] = []

    def copy(self) -> None:
        for source in self._sources:
            self._copy(source, self._folder / source.name)
        for copy, target in self._refused:
            self._stand_in(copy, target)

    def changed(self) -> list[Path]:
        """The targets outside the folder that have been written since."""
        return [target for target, stamp in self._shared.items() if _stamp(target) != stamp]

    def _copy(self, source: Path, copy: Path) -> None:
        if is_link(source):
            target = Path(os.path.realpath(source))
            inside = next((each for each in (target, *target.parents) if each in self._copies), None)
            new_target = self._copies[inside] / target.relative_to(inside) if inside else target
            if copy not in self._private or (inside and new_target != copy):
                try:
                    copy.symlink_to(os.path.relpath(new_target, copy.parent) if inside else target, source.is_dir())
                except OSError:
                    self._refused.append((copy, new_target))
                if not inside:
                    self._shared[target] = _stamp(target)
                return
            if not source.exists():
                return
        if source.is_dir():
            copy.mkdir()
            is_scratch = source.resolve() == self._scratch
            for child in source.iterdir():
                if not (is_scratch and child.name.startswith("mvmads-")):  # or the copy would hold itself
                    self._copy(child, copy / child.name)
            shutil.copystat(source, copy)
        else:
            patiently(lambda: shutil.copy2(source, copy))

    def _stand_in(self, copy: Path, target: Path) -> None:
        """Do without a symbolic link, for which Windows asks a privilege, and which some file systems lack."""
        with suppress(OSError):
            if target.is_file():
                return copy.hardlink_to(target) if target.is_relative_to(self._folder) else self._copy(target, copy)
            if sys.platform == "win32":
                import _winapi

                return _winapi.CreateJunction(str(target), str(copy))
        raise OSError(
            f"no link to {target} can be made there. Put the thing itself in files=, choose another scratch=, or on "
            "Windows turn on Developer Mode"
        )


def _stamp(path: Path) -> int | None:
    with suppress(OSError):
        return path.stat().st_mtime_ns
    return None
