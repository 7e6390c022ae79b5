"""Giving a design to an external program: as JSON, as NOMAD's point file, in an input deck or in its arguments."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Protocol

from mvmads.checks import is_number
from mvmads.errors import UsageError, not_one_of, show
from mvmads.space import Categorical, Design, Repeat, Space
from mvmads.space.labels import Names, heading, plain_name
from mvmads.space.tree import declared

_PLACEHOLDER = re.compile(r"\{\{\s*([^\W\d][\w .\[\]-]*?)\s*\}\}")


class Input(Protocol):
    """A kind of input file."""

    name: str

    def check(self, space: Space) -> None:
        """Refuse a space whose designs it cannot hold."""

    def written(self, x: Design) -> bytes: ...


class JsonFile:
    """The design as one JSON object."""

    name = "input.json"

    def check(self, space: Space) -> None:
        pass

    def written(self, x: Design) -> bytes:
        return json.dumps(x).encode() + b"\n"


class PointFile:
    """The numbers of the design on one line."""

    name = "x.txt"

    def check(self, space: Space) -> None:
        for path, variable in declared(space):
            if variable.when:
                raise UsageError(f"Command: {heading(path)} has a condition, but NOMAD's point file has fixed places")
            for label in variable.choices if isinstance(variable, Categorical) else ():
                self._number(path, label)

    def written(self, x: Design) -> bytes:
        return " ".join(self._number(path, value) for path, value in _leaves(x)).encode() + b"\n"

    def _number(self, path: tuple[str | int, ...], value: Any) -> str:
        if isinstance(value, int):
            return str(int(value))
        if not is_number(value):
            raise UsageError(
                f"Command: {heading(path)} can be {show(value)}, but NOMAD's point file holds numbers. "
                "Give each label its code: Categorical({'steel': 0, 'nylon': 1})"
            )
        return repr(float(value)).removesuffix(".0")


class Deck:
    """A Jinja template, which sees each variable by its name and the whole design as ``x``."""

    def __init__(self, path: Path) -> None:
        from jinja2 import TemplateSyntaxError, meta

        self.name = re.sub(r"(?<=.)\.(template|jinja2?|j2)$", "", path.name)
        try:
            data = path.read_bytes()
        except OSError as error:
            raise UsageError(f"Command: the template {path} cannot be read: {error.strerror}") from error
        self._encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8"
        self._source = data.decode(self._encoding, "surrogateescape")  # so that bytes of any code page pass through
        try:
            self._used = meta.find_undeclared_variables(self._environment().parse(self._source))
        except TemplateSyntaxError as error:
            raise UsageError(f"Command: line {error.lineno} of the template {path}: {error.message}") from None
        if not self._used:
            raise UsageError(f"Command: the template {path} uses no variable; write one as {{{{ name }}}}")

    def check(self, space: Space) -> None:
        for name in sorted(self._used - {"x", *space}):
            raise UsageError(f"Command: the template {self.name} uses {name!r}, which is {not_one_of(name, space)}")

    def written(self, x: Design) -> bytes:
        from jinja2 import UndefinedError

        try:
            text: str = self._environment().from_string(self._source).render({"x": x, **x})
        except UndefinedError as error:
            hint = "Put a variable that may be inactive inside {% if name is defined %}"
            raise UsageError(f"Command: in the template {self.name}, {error}. {hint}") from None
        return text.encode(self._encoding, "surrogateescape")

    def _environment(self) -> Any:
        from jinja2 import Environment, StrictUndefined

        newline: Any = "\r\n" if "\r\n" in self._source else "\n"
        environment: Any = Environment(
            undefined=StrictUndefined, keep_trailing_newline=True, trim_blocks=True, newline_sequence=newline
        )
        environment.getattr = environment.getitem  # layer.values is the variable of that name, not the dict's method
        return environment


def named(x: Design, space: Space | None) -> Design:
    """The design with names in place of labels. Without the space, a label's key is not known."""

    def walk(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name: walk(item) for name, item in value.items()}
        return list(map(walk, value)) if isinstance(value, list) else plain_name("the design", value)

    design: Design = walk(x) if space is None else Names(space).design(space._point(x))
    return design


def check_arguments(argv: list[str], space: Space) -> None:
    always = [name for name, each in space.items() if not each.when and not isinstance(each, Repeat)]
    for name in (name for argument in argv[1:] for name in _PLACEHOLDER.findall(argument)):
        if name != "input" and name not in always:
            cause = "a list or a conditional variable, so it needs the input file" if name in space else ""
            raise UsageError(f"Command: argv uses {name!r}, which is {cause or not_one_of(name, ['input', *always])}")


def filled(argv: list[str], x: Design, input_file: Path) -> list[str]:
    """The arguments for one design. Each stays one argument, whatever a label holds."""
    values = {"input": input_file, **x}

    def value(match: re.Match[str]) -> str:
        if match[1] not in values:
            raise UsageError(f"Command: argv uses {match[1]!r}, which is {not_one_of(match[1], values)}")
        return str(values[match[1]])

    program, *arguments = argv
    if not any(_PLACEHOLDER.search(each) or each in (input_file.name, input_file.stem) for each in arguments):
        return [*argv, str(input_file)]
    return [program, *(_PLACEHOLDER.sub(value, argument) for argument in arguments)]


def _leaves(value: Any, path: tuple[str | int, ...] = ()) -> Iterator[tuple[tuple[str | int, ...], Any]]:
    if isinstance(value, Mapping | list):
        for part, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _leaves(item, (*path, part))
    else:
        yield path, value
