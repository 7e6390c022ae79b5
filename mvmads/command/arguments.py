"""The program and its arguments: finding their files, and filling in their placeholders."""

import os
import re
import shlex
import shutil
from collections.abc import Collection, Mapping
from pathlib import Path

from mvmads.checks.files import File, path_from
from mvmads.command.attributes import Named, attribute
from mvmads.errors import UsageError, not_one_of
from mvmads.space import Categorical, Design, Repeat, Space

TRIAL_FIELDS = ("id", "seed", "slot")
_PLACEHOLDER = re.compile(r"\{\{\s*([^\W\d][\w .\[\]-]*?)\s*\}\}")
_SCRIPTS = (".py", ".sh", ".jl", ".r", ".pl", ".rb", ".js")


def located(argv: list[str], local: Collection[str | None], search_path: str | None, *, is_nomad: bool) -> list[str]:
    """`argv` with full paths, since it runs in another folder, where the names in `local` will be."""
    if is_nomad and len(argv) == 1 and argv[0].startswith("$"):
        argv = shlex.split(argv[0], posix=os.name == "posix")
    if not argv:
        raise UsageError("Command: argv is empty; it must start with the program")
    found = [_program(argv[0].removeprefix("$") if is_nomad else argv[0], search_path)]
    for argument in argv[1:]:
        is_outside = not any(part in local for part in Path(argument).parts[:1])
        is_script = len(found) == 1 and Path(argument).suffix.lower() in _SCRIPTS and "{{" not in argument
        if is_nomad and re.fullmatch(r"\$\S+", argument) and found[-1] != "-c":  # NOMAD's "not a path"
            argument = argument[1:]
        elif is_outside and (is_script or os.path.isfile(argument)):  # noqa: PTH113 (it takes any text, however long)
            argument = str(existing("argv", argument))
        found.append(argument)
    return found


def _program(name: str, search_path: str | None) -> str:
    program = shutil.which(name, path=search_path)
    if program is None and os.path.isfile(name):  # noqa: PTH113
        raise UsageError(f"Command: {name} cannot be run as it is: it needs a folder, as in ./, and chmod +x")
    if program is None:
        raise UsageError(f"Command: the program {name!r} is not on the PATH, or at that place from {Path.cwd()}")
    return str(Path(program).absolute())


def existing(argument: str, file: File) -> Path:
    path = path_from(f"Command: {argument}", file)
    if not os.path.exists(path):  # noqa: PTH110 (it takes any text, however long)
        raise UsageError(f"Command: {argument} names {os.fspath(file)!r}, which does not exist in {Path.cwd()}")
    return path.absolute()


def placeholders(argv: list[str]) -> list[str]:
    return [name for argument in argv[1:] for name in _PLACEHOLDER.findall(argument)]


def check_arguments(argv: list[str], space: Space) -> None:
    always = [name for name, each in space.items() if not each.when and not isinstance(each, Repeat)]
    valid = ["input", *always, *(name for name in TRIAL_FIELDS if name not in space)]
    for name in placeholders(argv):
        owner = name.partition(".")[0]
        if name not in valid and not (owner in always and isinstance(space[owner], Categorical)):
            cause = "a list or a conditional variable, so it needs the input file" if name in space else ""
            raise UsageError(f"Command: argv uses {name!r}, which is {cause or not_one_of(name, valid)}")


def filled(argv: list[str], x: Design, extras: Mapping[str, int], input_file: Path) -> list[str]:
    """The arguments for one design. Each stays one argument, whatever a label holds."""
    values = {"input": input_file, **extras, **x}

    def value(match: re.Match[str]) -> str:
        owner, _, key = match[1].partition(".")
        if match[1] not in values and isinstance(label := values.get(owner), Named):
            try:
                return str(attribute(label, key))
            except LookupError as error:
                raise UsageError(f"Command: argv uses {match[1]!r}, but {error}") from None
        if match[1] not in values:
            raise UsageError(f"Command: argv uses {match[1]!r}, which is {not_one_of(match[1], values)}")
        return str(values[match[1]])

    program, *arguments = argv
    names_the_file = input_file.name in arguments or input_file.stem in arguments
    passes_the_design = any(name not in extras for name in placeholders(argv))
    last = [] if names_the_file or passes_the_design else [str(input_file)]
    return [program, *(_PLACEHOLDER.sub(value, argument) for argument in arguments), *last]
