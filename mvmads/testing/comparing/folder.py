"""The folder from which a comparison resumes: its settings, a journal for each run, and each finished course."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from hashlib import sha256
from pathlib import Path

from mvmads.errors import JournalError, JournalWriteError
from mvmads.testing.comparing.course import Course, Job

_SETTINGS = "comparison.json"


class Folder:
    """Refuses other settings, since runs that were made under them would not be a fair match for new ones."""

    def __init__(self, path: Path, settings: Mapping[str, object]) -> None:
        self._path = path.absolute()  # the objective may change the working folder
        with self._writing():
            if path.exists() and not path.is_dir():
                raise JournalError(f"a comparison keeps a journal for each run, so it needs a folder. {path} is a file")
            path.mkdir(exist_ok=True)
            if all(each.name == _SETTINGS or each.suffix in (".lock", ".part") for each in path.iterdir()):
                self._write(path / _SETTINGS, settings)
        try:
            recorded = dict(json.loads((path / _SETTINGS).read_bytes()))
        except (OSError, ValueError, TypeError):
            raise JournalError(
                f"the folder {path} has other files, and no readable {_SETTINGS}. Use a new one"
            ) from None
        if changed := [name for name, value in json.loads(json.dumps(settings)).items() if recorded.get(name) != value]:
            raise JournalError(
                f"the comparison in {path} was made with other settings ({', '.join(changed)}), so its runs cannot be "
                "matched with new ones. Use a new folder, or restore the settings"
            )

    def journal(self, job: Job) -> Path:
        """The name of a move is the user's text, so only its plain characters go into that of a file."""
        plain = re.sub(r"[^a-z0-9_]+", "-", job.variant.lower())[:40]
        mark = sha256(job.variant.encode(errors="backslashreplace")).hexdigest()[:6]
        return self._path / f"{plain}-{mark}-seed-{job.seed}.jsonl"

    def read(self, job: Job) -> Course | None:
        with suppress(OSError, ValueError, TypeError):  # the journal gives it again
            return Course(**json.loads(self.journal(job).with_suffix(".json").read_bytes()))
        return None

    def keep(self, job: Job, course: Course) -> None:
        if not course.is_void:
            with self._writing():
                self._write(self.journal(job).with_suffix(".json"), asdict(course))

    def _write(self, path: Path, data: object) -> None:
        draft = path.with_suffix(".part")
        draft.write_text(json.dumps(data), encoding="utf-8")
        draft.replace(path)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise JournalWriteError(f"the folder {self._path} cannot be written: {error.strerror}") from error
