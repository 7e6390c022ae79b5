"""The program and its arguments: finding their files, and filling in their placeholders."""

import os
import re
import shlex
import sys
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from mvmads.checks.files import File, folded, path_from
from mvmads.command import batch
from mvmads.command.attributes import Named, attribute, with_labels
from mvmads.command.program import program_path
from mvmads.errors import EvaluationFailed, UsageError, not_one_of
from mvmads.space import Categorical, Design, Repeat, Space
from mvmads.space.labels import Names

TRIAL_FIELDS = ("id", "seed", "slot")
_PLACEHOLDER = re.compile(r"\{\{\s*([^\W\d][\w .\[\]-]*?)\s*\}\}")
_SCRIPTS = (".py", ".sh", ".jl", ".r", ".pl", ".rb", ".js")


def located(argv: list[str], local: Collection[str | None], search_path: str | None, *, is_nomad: bool) -> list[str]:
    """`argv` with full paths, since it runs in another folder, where the names in `local` will be."""
    if is_nomad and len(argv) == 1 and argv[0].startswith("$"):
        words = shlex.split(argv[0], posix=os.name == "posix")  # a backslash parts folders on Windows
        argv = words if os.name == "posix" else [word.strip('"') for word in words]
    if not argv:
        raise UsageError("Command: argv is empty; it must start with the program")
    found = [program_path(argv[0].removeprefix("$") if is_nomad else argv[0], search_path)]
    names = {folded(str(Path(name))) for name in local if name}
    for argument in argv[1:]:
        is_outside = not _is_local(argument, names)
        is_script = len(found) == 1 and Path(argument).suffix.lower() in _SCRIPTS and "{{" not in argument
        if is_nomad and re.fullmatch(r"\$\S+", argument) and found[-1] != "-c":  # NOMAD's "not a path"
            argument = argument[1:]
        elif is_outside and (is_script or os.path.isfile(argument)):  # noqa: PTH113 (it takes any text, however long)
            argument = str(existing("argv", argument))
        if sys.platform == "win32" and batch.is_batch(found[0]):
            batch.check_text(found[0], _PLACEHOLDER.sub("x", argument))
        found.append(argument)
    return found


def _is_local(argument: str, local: Collection[str]) -> bool:
    """Whether the argument names something in the scratch folder, whose original must be left alone."""
    path = Path(argument)
    return any(folded(str(each)) in local for each in (*path.parts[:1], path))


def existing(argument: str, file: File) -> Path:
    path = path_from(f"Command: {argument}", file)
    if not os.path.exists(path):  # noqa: PTH110 (it takes any text, however long)
        raise UsageError(f"Command: {argument} names {os.fspath(file)!r}, which does not exist in {Path.cwd()}")
    return path.absolute()


def placeholders(argv: list[str]) -> list[str]:
    return [name for argument in argv[1:] for name in _PLACEHOLDER.findall(argument)]


def check_arguments(argv: list[str], space: Space, inputs: Collection[str] = ()) -> None:
    always = [name for name, each in space.items() if not each.when and not isinstance(each, Repeat)]
    valid = ["input", *always, *inputs, *(name for name in TRIAL_FIELDS if name not in space)]
    for name in placeholders(argv):
        owner = name.partition(".")[0]
        if name not in valid and not (owner in always and isinstance(space[owner], Categorical)):
            cause = "a list or a conditional variable, so it needs the input file" if name in space else ""
            raise UsageError(f"Command: argv uses {name!r}, which is {cause or not_one_of(name, valid)}")
        if sys.platform == "win32" and isinstance(variable := space.get(name, space.get(owner)), Categorical):
            for label in map(with_labels, Names(space).of(variable), variable.choices):
                with suppress(EvaluationFailed):
                    batch.check_text(argv[0], _text(name, {name if name in space else owner: label}))


def filled(argv: list[str], x: Design, extras: Mapping[str, int], input_file: Path) -> list[str]:
    """The arguments for one design. Each stays one argument, whatever a label holds."""
    values = {"input": input_file, **extras, **x}
    program, *arguments = argv

    def value(match: re.Match[str]) -> str:
        text = _text(match[1], values)
        if sys.platform == "win32" and values.get(match[1]) is not input_file:
            batch.check_text(program, text)
        return text

    names_the_file = not {folded(input_file.name), folded(input_file.stem)}.isdisjoint(map(folded, arguments))
    passes_the_design = any(name not in extras for name in placeholders(argv))
    last = [] if names_the_file or passes_the_design else [str(input_file)]
    return [program, *(_PLACEHOLDER.sub(value, argument) for argument in arguments), *last]


def _text(name: str, values: Mapping[str, object]) -> str:
    owner, _, key = name.partition(".")
    if name not in values and isinstance(label := values.get(owner), Named):
        try:
            return str(attribute(label, key))
        except LookupError as error:
            raise UsageError(f"Command: argv uses {name!r}, but {error}") from None
    if name not in values:
        raise UsageError(f"Command: argv uses {name!r}, which is {not_one_of(name, values)}")
    return str(values[name])
