"""An objective that runs an external program."""

import copy
import math
import os
import shutil
import subprocess
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from mvmads.checks import expect, flag, time_limit
from mvmads.checks.files import File, path_from
from mvmads.command.input import Deck, Input, JsonFile, PointFile, check_arguments, filled, named
from mvmads.command.output import Reader, kinds_from, text_of
from mvmads.errors import EvaluationFailed, MvmadsWarning, UsageError, not_one_of
from mvmads.results.goal import DEFAULT_GOALS, Goals
from mvmads.results.outcome import Outcome
from mvmads.space import Design, Space
from mvmads.space.labels import Names
from mvmads.workers.killing import descendants, ending, kill
from mvmads.workers.signals import GRACE, STOPPING_EXIT_CODES

_SCRIPTS = (".py", ".sh", ".jl", ".r", ".pl", ".rb", ".js")
_STDOUT, _STDERR = "mvmads.stdout", "mvmads.stderr"
_SHOWN = 1000


class Command:
    """An objective that runs a program for each design, with no shell, in a scratch folder of its own.

    The design is written to an input file, which is the program's standard input and also its last argument, unless
    `argv` places it or has placeholders. The program prints the JSON object ``{"fun": ..., "constraints": ...}``, or
    numbers on lines of their own. Any log around them is passed over. A nonzero exit status is a failed evaluation.

    Parameters
    ----------
    argv
        The program and its arguments. ``{{input}}`` stands for the input file, and ``{{name}}`` for a variable. An
        argument that names an existing file gets its full path.
    protocol
        "json" writes ``input.json``. "nomad" writes NOMAD's point file, the numbers in the order of the space.
    template
        A Jinja template of the program's input deck, written in place of that file. It keeps its name, less an ending
        ``.template``, ``.jinja`` or ``.j2``.
    outputs
        What each printed number is, as in NOMAD's ``BB_OUTPUT_TYPE``: "OBJ", "PB" for a constraint, "EB" for a hard
        one, and "-" for one to ignore.
    output_file
        A file in the scratch folder to read in place of standard output.
    files
        Files and folders to copy into each scratch folder.
    env
        Environment variables to add.
    timeout
        Seconds after which the program is killed, with its children. Unlike that of `minimize`, it works on a cluster.
    scratch
        Where to make the scratch folders. By default, the system's temporary folder.
    keep_failed
        Whether to keep the folder of a failed evaluation. The cause then names it.

    Examples
    --------
    >>> import sys
    >>> square = Command([sys.executable, "-c", "import sys; print(float(sys.argv[1]) ** 2)", "{{a}}"])
    >>> square({"a": 3.0}).fun
    9.0
    """

    def __init__(
        self,
        argv: Sequence[File],
        *,
        protocol: Literal["json", "nomad"] = "json",
        template: File | None = None,
        outputs: str | Sequence[str] | None = None,
        output_file: str | None = None,
        files: Sequence[File] = (),
        env: Mapping[str, str] | None = None,
        timeout: float | None = None,
        scratch: File | None = None,
        keep_failed: bool = False,
    ) -> None:
        paths = list[str | os.PathLike] | tuple[str | os.PathLike, ...]  # type: ignore[type-arg]
        expect("Command: argv", argv, paths, "a list of strings, as no shell splits it: the program and each argument")
        expect("Command: files", files, paths, "a list of paths")
        expect("Command: env", env, Mapping[str, str] | None, "a mapping of strings to strings")
        for name, path in (("template", template), ("output_file", output_file), ("scratch", scratch)):
            expect(f"Command: {name}", path, str | os.PathLike | None, "a path")
        if output_file is not None and Path(output_file).is_absolute():
            raise UsageError(
                "Command: output_file must be relative to the scratch folder, or evaluations would share it"
            )
        self._input = _input_from(protocol, template)
        self._reader = Reader(kinds_from(outputs), is_nomad=protocol == "nomad")
        self._output_file = output_file
        self._files = list(dict.fromkeys(_existing("files", file) for file in files))
        for name, count in Counter(file.name for file in self._files).items():
            if count > 1:
                raise UsageError(f"Command: files has {count} called {name!r}, and the scratch folder has room for one")
        self._env = dict(env or {})
        self._timeout = time_limit("timeout", timeout) or math.inf
        self._scratch = None if scratch is None else path_from("Command: scratch", scratch).absolute()
        self._keep_failed = flag("Command: keep_failed", keep_failed)
        self._argv = self._located([os.fspath(argument) for argument in argv])
        self._space: Space | None = None

    def __repr__(self) -> str:
        return f"Command({self._argv!r})"

    def __call__(self, x: Design) -> Outcome:
        """Evaluate one design, or raise `EvaluationFailed` with the cause and the end of stderr."""
        folder, keep = self._new_folder(), self._keep_failed
        try:
            outcome = self._evaluate(x, folder)
            keep = False
            return outcome
        except EvaluationFailed as failure:
            streams = {
                "stderr": text_of(folder / _STDERR, _SHOWN)[0].strip(),
                "stdout": text_of(folder / _STDOUT, _SHOWN)[0].strip(),
            }
            last = next(
                (f"The end of {name}:\n{text}" for name, text in streams.items() if text), "It printed nothing."
            )
            kept = f" Its folder is {folder}." if keep else ""
            raise EvaluationFailed(f"{Path(self._argv[0]).name} {failure}.{kept} {last}") from None
        finally:
            if not keep:
                shutil.rmtree(folder, ignore_errors=True)

    def _for(self, space: Space, goals: Goals = DEFAULT_GOALS) -> "Command":
        """A copy that knows the names of the labels of `space`, checked against it before any evaluation."""
        bound = copy.copy(self)
        bound._space, bound._reader = space, replace(self._reader, goals=goals)
        self._input.check(space)
        check_arguments(self._argv, space)
        if not isinstance(self._input, PointFile):
            Names(space).require_stable("the program's input")
        return bound

    def _new_folder(self) -> Path:
        try:
            if self._scratch:
                self._scratch.mkdir(parents=True, exist_ok=True)
            return Path(tempfile.mkdtemp(prefix="mvmads-", dir=self._scratch))
        except OSError as error:
            raise UsageError(
                f"Command: the scratch folder {error.filename} cannot be made: {error.strerror}"
            ) from error

    def _evaluate(self, x: Design, folder: Path) -> Outcome:
        for source in self._files:
            (shutil.copytree if source.is_dir() else shutil.copy2)(source, folder / source.name)
        design = x if isinstance(self._input, PointFile) else named(x, self._space)
        input_file = folder / self._input.name
        input_file.unlink(missing_ok=True)
        input_file.write_bytes(self._input.written(design))
        self._run(filled(self._argv, design, input_file), input_file)
        if self._output_file and not (folder / self._output_file).is_file():
            raise EvaluationFailed(f"did not write {self._output_file}")
        # A blackbox for NOMAD's BB_REDIRECTION no writes its outputs beside the point file.
        names = (self._output_file, isinstance(self._input, PointFile) and f"{input_file.name}.output")
        output = next((name for name in names if name and (folder / name).is_file()), _STDOUT)
        return self._reader.read(folder / output, self._doubt)

    def _doubt(self, message: str) -> None:
        warnings.warn(f"{Path(self._argv[0]).name} {message}", MvmadsWarning, stacklevel=1)

    def _run(self, argv: list[str], input_file: Path) -> None:
        folder, deadline = input_file.parent, time.monotonic() + self._timeout
        with input_file.open("rb") as stdin, (folder / _STDOUT).open("wb") as out, (folder / _STDERR).open("wb") as err:
            try:
                env = os.environ | {"PWD": str(folder)} | self._env
                process = subprocess.Popen(argv, cwd=folder, env=env, stdin=stdin, stdout=out, stderr=err)
            except OSError as error:
                raise UsageError(f"Command: {argv[0]} cannot be started: {error.strerror}") from error
        children: set[Any] = set()  # noted as it goes, since they cannot be found once their parent has died
        try:
            while process.poll() is None:
                if time.monotonic() >= deadline:
                    raise EvaluationFailed(f"was killed at its timeout of {self._timeout:g} s")
                with suppress(subprocess.TimeoutExpired):
                    process.wait(min(0.5, deadline - time.monotonic()))
                    break
                children = {child for child in children if child.is_running()} | set(descendants(process.pid))
        finally:
            if process.returncode != 0:
                kill([*children, *(descendants(process.pid) if process.returncode is None else ())])
                process.kill()
                process.wait()
        if process.returncode in STOPPING_EXIT_CODES:
            time.sleep(GRACE)
        if process.returncode:
            raise EvaluationFailed(f"ended with {ending(process.returncode)}")

    def _located(self, argv: list[str]) -> list[str]:
        """`argv` with full paths, since it runs in another folder."""
        if not argv:
            raise UsageError("Command: argv is empty; it must start with the program")
        program = shutil.which(argv[0], path=self._env.get("PATH"))
        if program is None and Path(argv[0]).is_file():
            raise UsageError(f"Command: {argv[0]} cannot be run as it is: it needs a folder, as in ./, and chmod +x")
        if program is None:
            raise UsageError(f"Command: the program {argv[0]!r} is not on the PATH, or at that place from {Path.cwd()}")
        local = {self._input.name, Path(self._input.name).stem, self._output_file, *(each.name for each in self._files)}
        located = [str(Path(program).absolute())]
        for argument in argv[1:]:
            is_outside = not local.intersection(Path(argument).parts[:1])
            is_script = len(located) == 1 and Path(argument).suffix.lower() in _SCRIPTS and "{{" not in argument
            if is_outside and (is_script or os.path.isfile(argument)):  # noqa: PTH113 (it takes any text, however long)
                argument = str(_existing("argv", argument))
            located.append(argument)
        return located


def _input_from(protocol: str, template: File | None) -> Input:
    if protocol not in ("json", "nomad"):
        raise UsageError(f"Command: protocol is {protocol!r}, which is {not_one_of(protocol, ['json', 'nomad'])}")
    if template is None:
        return PointFile() if protocol == "nomad" else JsonFile()
    if protocol == "nomad":
        raise UsageError("Command: give a template or protocol='nomad', not both; outputs= works with either")
    return Deck(_existing("template", template))


def _existing(argument: str, file: File) -> Path:
    path = path_from(f"Command: {argument}", file)
    if not os.path.exists(path):  # noqa: PTH110 (it takes any text, however long)
        raise UsageError(f"Command: {argument} names {os.fspath(file)!r}, which does not exist in {Path.cwd()}")
    return path.absolute()
