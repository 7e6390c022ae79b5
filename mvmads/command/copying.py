"""Copying the user's files into a scratch folder."""

import os
import shutil
from contextlib import suppress
from pathlib import Path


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
        copied = [source for source in sources if not source.is_symlink() or folder / source.name in self._private]
        self._copies = {Path(os.path.realpath(source)): folder / source.name for source in copied}
        self._scratch = folder.parent.resolve()
        self._shared: dict[Path, int | None] = {}

    def copy(self) -> None:
        for source in self._sources:
            self._copy(source, self._folder / source.name)

    def changed(self) -> list[Path]:
        """The targets outside the folder that have been written since."""
        return [target for target, stamp in self._shared.items() if _stamp(target) != stamp]

    def _copy(self, source: Path, copy: Path) -> None:
        if source.is_symlink():
            target = Path(os.path.realpath(source))
            inside = next((each for each in (target, *target.parents) if each in self._copies), None)
            new_target = self._copies[inside] / target.relative_to(inside) if inside else target
            if copy not in self._private or (inside and new_target != copy):
                copy.symlink_to(os.path.relpath(new_target, copy.parent) if inside else target, source.is_dir())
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
            shutil.copy2(source, copy)


def _stamp(path: Path) -> int | None:
    with suppress(OSError):
        return path.stat().st_mtime_ns
    return None
