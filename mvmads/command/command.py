"""An objective that runs an external program."""

import copy
import math
import os
import tempfile
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

from mvmads.checks import expect, flag, time_limit
from mvmads.checks.files import File, folded, path_from, patiently
from mvmads.command.arguments import TRIAL_FIELDS, check_arguments, existing, filled, located, placeholders
from mvmads.command.copying import Copier
from mvmads.command.input import Input, JsonFile, PointFile, named
from mvmads.command.lines import is_error
from mvmads.command.output import Reader, failure, kinds_from, text_of
from mvmads.command.result_file import ResultFile
from mvmads.command.running import STDERR, STDIN, STDOUT, run
from mvmads.errors import EvaluationFailed, MvmadsWarning, UsageError, not_one_of
from mvmads.results.goal import DEFAULT_GOALS, Goals
from mvmads.results.limit import Limits
from mvmads.results.outcome import Outcome
from mvmads.results.robustness import Robustness
from mvmads.space import Design, Space
from mvmads.space.labels import Names
from mvmads.workers.family import Family, new_mark
from mvmads.workers.trial import Trial, trial_if_any

_SHOWN = 1000


class Command:
    """An objective that runs a program for each design, with no shell, in a scratch folder of its own.

    The design is written to an input file, which is the program's standard input and also its last argument, unless
    `argv` places it or passes a variable. The program prints the JSON object ``{"fun": ..., "constraints": ...}``, or
    numbers on lines of their own, amid any log. A nonzero exit status is a failed evaluation, and so is output that is
    not clearly an answer.

    Parameters
    ----------
    argv
        The program and its arguments. ``{{input}}`` stands for the input file, and ``{{name}}`` for a variable.
        ``{{id}}``, ``{{seed}}`` and ``{{slot}}`` are the `Trial`'s. An argument that names a file gets its full path.
    protocol
        "json" writes ``input.json``. "nomad" writes NOMAD's point file, and reads the first line of the output.
        "named" writes the same as "json", and reads lines such as ``f3db = 1.58e+04`` or ``mass: 12.5 kg``.
    template
        A Jinja template of the program's input deck, written in place of that file. It keeps its name, less an ending
        ``.template``, ``.jinja`` or ``.j2``.
    outputs
        What each printed number is, as in NOMAD's ``BB_OUTPUT_TYPE``: "OBJ" for each goal, "PB" for a constraint,
        "EB" for a hard one, "EQPB" for an equality, and "-" for one to ignore.
    output_file
        A file in the scratch folder to read in place of standard output.
    files
        Files and folders to copy into each scratch folder. Links stay links.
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
        protocol: Literal["json", "named", "nomad"] = "json",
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
        if output_file is not None and Path(output_file).anchor:
            raise UsageError(
                "Command: output_file must be relative to the scratch folder, or evaluations would share it"
            )
        self._input = _input_from(protocol, template)
        self._reader = Reader(kinds_from(outputs), is_nomad=protocol == "nomad", is_named=protocol == "named")
        self._output_file = output_file
        self._files = list(dict.fromkeys(existing("files", file) for file in files))
        for name, count in Counter(folded(file.name) for file in self._files).items():
            if count > 1:
                raise UsageError(f"Command: files has {count} called {name!r}, and the scratch folder has room for one")
        self._env = {name.upper() if os.name == "nt" else name: value for name, value in (env or {}).items()}
        self._timeout = time_limit("timeout", timeout) or math.inf
        self._scratch = None if scratch is None else path_from("Command: scratch", scratch).absolute()
        self._keep_failed = flag("Command: keep_failed", keep_failed)
        local = {self._input.name, Path(self._input.name).stem, output_file, *(each.name for each in self._files)}
        self._argv = located(
            [os.fspath(each) for each in argv], local, self._env.get("PATH"), is_nomad=protocol == "nomad"
        )
        self._space: Space | None = None

    def __repr__(self) -> str:
        return f"Command({self._argv!r})"

    def __call__(self, x: Design | Trial) -> Outcome:
        """Evaluate a design, or a trial from `Optimizer.ask`, or raise `EvaluationFailed` with the cause."""
        x, trial = (x.x, x) if isinstance(x, Trial) else (x, trial_if_any())
        mark, keep = new_mark(), False
        folder = (self._scratch or Path(tempfile.gettempdir())) / f"mvmads-{mark[-12:].lower()}"
        family = Family(mark, folder=folder, within=trial._mark if trial else None)
        try:
            return self._evaluate(x, trial, folder, family)
        except EvaluationFailed as failed:
            keep = self._keep_failed
            kept = f" Its folder is {folder}." if keep else ""
            cause = f"{Path(self._argv[0]).name} {failed}.{kept} {_last_words(folder)}"
            raise failure(cause, vars(failed).get("_mvmads_outcome")) from None
        finally:
            family.close(keep_folder=keep)
            if not keep and os.path.lexists(folder):
                self._doubt(f"left a scratch folder in {folder.parent} that cannot be removed; a file may be in use")

    def _for(
        self, space: Space, goals: Goals = DEFAULT_GOALS, limits: Limits = (), robustness: Robustness | None = None
    ) -> "Command":
        """A copy that knows the names of the labels of `space`, checked against it before any evaluation."""
        bound = copy.copy(self)
        bound._space, bound._reader = space, replace(self._reader, goals=goals, limits=limits)
        inputs = robustness._inputs if robustness else []
        self._input.check(space, inputs)
        check_arguments(self._argv, space, inputs)
        if not isinstance(self._input, PointFile):
            Names(space).require_stable("the program's input")
        return bound

    def _extras(self, x: Design, trial: Trial | None) -> dict[str, int]:
        """The trial's placeholders that are in use, and that no variable has taken."""
        used = {*self._input.uses, *placeholders(self._argv)}.difference(x, self._space or ())
        names = [name for name in TRIAL_FIELDS if name in used]
        if names and trial is None:
            self._doubt(
                "runs outside a run, so its id and slot are 0, and its seed 1. With Optimizer, give it the Trial"
            )
        return {name: getattr(trial, name) if trial else int(name == "seed") for name in names}

    def _evaluate(self, x: Design, trial: Trial | None, folder: Path, family: Family) -> Outcome:
        extras = self._extras(x, trial)
        is_nomad, input_file = isinstance(self._input, PointFile), folder / self._input.name
        # A blackbox for NOMAD's BB_REDIRECTION no writes its outputs beside the point file.
        output = self._output_file or (f"{input_file.name}.output" if is_nomad else None)
        copier = Copier(self._files, folder, private=[folder / output] if output else [])
        design = x if is_nomad else named(x, self._space, trial)
        written = self._input.written(design, extras)
        try:
            folder.parent.mkdir(parents=True, exist_ok=True)
            folder.mkdir(mode=0o700)
            copier.copy()
            for name in (input_file.name, STDIN, STDOUT, STDERR):
                (folder / name).unlink(missing_ok=True)
            input_file.write_bytes(written)
        except OSError as error:
            raise UsageError(f"Command: the scratch folder {folder} cannot be made and filled: {error}") from error
        result = ResultFile(folder / output, folder) if output else None
        run(filled(self._argv, design, extras, input_file), input_file, self._env, self._timeout, family)
        for target in copier.changed():
            self._doubt(f"shares {target} between evaluations through a link, and it has changed. Copy it instead")
        if result and result.is_written:
            patiently(partial(text_of, result.path, 0))
            return self._reader.read(result.path, self._doubt, start=result.start_of_news(self._doubt))
        if self._output_file:
            raise EvaluationFailed(f"did not write {self._output_file}")
        outcome = self._reader.read(folder / STDOUT, self._doubt)
        if not is_nomad and any(map(is_error, text_of(folder / STDERR, _SHOWN)[0].splitlines())):
            self._doubt("wrote an error message to stderr, but exited with 0, so its answer is taken")
        return outcome

    def _doubt(self, message: str) -> None:
        warnings.warn(f"{Path(self._argv[0]).name} {message}", MvmadsWarning, stacklevel=1)


def _last_words(folder: Path) -> str:
    for stream, name in (("stderr", STDERR), ("stdout", STDOUT)):
        if text := text_of(folder / name, _SHOWN)[0].strip():
            return f"The end of {stream}:\n{text}"
    return "It printed nothing."


def _input_from(protocol: str, template: File | None) -> Input:
    if protocol not in (protocols := ["json", "named", "nomad"]):
        raise UsageError(f"Command: protocol is {protocol!r}, which is {not_one_of(protocol, protocols)}")
    if template is None:
        return PointFile() if protocol == "nomad" else JsonFile()
    if protocol == "nomad":
        raise UsageError("Command: give a template or protocol='nomad', not both; outputs= works with either")
    from mvmads.command.deck import Deck  # Jinja is slow to import

    return Deck(existing("template", template))
