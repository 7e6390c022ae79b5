"""Filling in a program's input deck from a Jinja template."""

import re
from collections.abc import Collection, Mapping, Sequence, Set
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined, TemplateSyntaxError, UndefinedError, meta, nodes
from jinja2.defaults import DEFAULT_NAMESPACE
from jinja2.visitor import NodeTransformer

from mvmads.command.arguments import TRIAL_FIELDS
from mvmads.command.attributes import Named, attribute
from mvmads.errors import EvaluationFailed, UsageError, not_one_of
from mvmads.space import Design, Space

_ENCODINGS = {b"\xff\xfe": "utf-16-le", b"\xfe\xff": "utf-16-be"}
_FUNCTIONS = {f"jinja_{name}": function for name, function in DEFAULT_NAMESPACE.items()}
_SPECIAL = ("self", "loop")


class Deck:
    """A template that sees each variable by its name, and the whole design as ``x``."""

    def __init__(self, path: Path) -> None:
        self.name = re.sub(r"(?<=.)\.(template|jinja2?|j2)$", "", path.name)
        try:
            data = path.read_bytes()
            self._encoding = _ENCODINGS.get(data[:2], "utf-8")
            text = data.decode(self._encoding, "surrogateescape")  # so that bytes of any code page pass through
        except (OSError, UnicodeError) as error:
            raise UsageError(f"Command: the template {path} cannot be read: {error}") from error
        # Jinja makes all line ends alike, so each carriage return goes through it as another kind of white space.
        self._return = next((each for each in "\x1e\x1d\x1c\u2029" if each not in text), "\r")
        try:
            _Environment().parse(text)
            self._source = _without_lines_of_tags(text.replace("\r", self._return), self._return)
            used = self._used(_SPECIAL)
        except TemplateSyntaxError as error:
            raise UsageError(f"Command: line {error.lineno} of the template {path}: {error.message}") from None
        if not used:
            raise UsageError(f"Command: the template {path} uses no variable; write one as {{{{ name }}}}")
        self.uses: Set[str] = used

    def check(self, space: Space, inputs: Sequence[str] = ()) -> None:
        names = [*space, *inputs]
        for name in sorted(self._used(names) - {"x", *TRIAL_FIELDS, *names}):
            raise UsageError(f"Command: the template {self.name} uses {name!r}, which is {not_one_of(name, names)}")

    def written(self, x: Design, extras: Mapping[str, int]) -> bytes:
        values = {f"variable_{name}": x[name] for name in _SPECIAL if name in x}
        try:
            text = _Environment().from_string(self._tree(x)).render({"x": x, **extras, **x, **values})
        except UndefinedError as error:
            hint = "Put what a design may lack, such as an inactive variable, inside {% if name is defined %}"
            raise UsageError(f"Command: in the template {self.name}, {error}. {hint}") from None
        return text.replace(self._return, "\r").encode(self._encoding, "surrogateescape")

    def _tree(self, variables: Collection[str]) -> nodes.Template:
        tree = _Environment().parse(self._source)
        own = {each.name for each in tree.find_all(nodes.Macro)}
        own |= {each.name for each in tree.find_all(nodes.Name) if each.ctx != "load"}
        _VariablesFirst(variables, own).visit(tree)
        return tree.set_environment(_Environment())  # type: ignore[return-value]

    def _used(self, variables: Collection[str]) -> set[str]:
        renamed = {f"variable_{name}": name for name in _SPECIAL}
        return {renamed.get(name, name) for name in meta.find_undeclared_variables(self._tree(variables))}


class _Environment(Environment):
    def __init__(self) -> None:
        super().__init__(undefined=StrictUndefined, keep_trailing_newline=True)
        self.globals = dict(_FUNCTIONS)

    def getitem(self, obj: Any, argument: Any) -> Any:
        if isinstance(obj, dict) and argument not in obj:  # Jinja would look for a method of that name
            return self.undefined(obj=obj, name=argument)
        if isinstance(obj, Named) and isinstance(argument, str):
            try:
                return attribute(obj, argument)
            except LookupError as error:
                return self.undefined(hint=str(error))
            except EvaluationFailed as error:
                return self.undefined(hint=str(error), exc=EvaluationFailed)  # type: ignore[arg-type]
        return super().getitem(obj, argument)


class _VariablesFirst(NodeTransformer):
    """A name means one of Jinja's functions or a dict's method only where it is called, and otherwise a variable."""

    def __init__(self, variables: Collection[str], own: Collection[str]) -> None:
        self._variables, self._own = variables, own

    def visit_Call(self, node: nodes.Call) -> nodes.Node:  # noqa: N802
        called = node.node
        if isinstance(called, nodes.Getattr):
            called.ctx = "call"
        elif isinstance(called, nodes.Name) and called.name in DEFAULT_NAMESPACE and called.name not in self._own:
            called.name = f"jinja_{called.name}"
        return self.generic_visit(node)

    def visit_Getattr(self, node: nodes.Getattr) -> nodes.Node:  # noqa: N802
        is_of_jinjas_loop = isinstance(node.node, nodes.Name) and node.node.name == "loop"
        if not is_of_jinjas_loop:
            self.generic_visit(node)
        return (
            node if node.ctx == "call" else nodes.Getitem(node.node, nodes.Const(node.attr), "load", lineno=node.lineno)
        )

    def visit_Name(self, node: nodes.Name) -> nodes.Node:  # noqa: N802
        if node.name in _SPECIAL and node.name in self._variables and node.name not in self._own:
            node.name = f"variable_{node.name}"
        return node


def _without_lines_of_tags(source: str, carriage_return: str) -> str:
    """The template less the indentation and the end of each line that has only block tags and comments."""
    texts, masks = [], []  # in the mask, a tag is made of \0, and a placeholder of letters
    is_placeholder = False
    for _, kind, text in _Environment().lex(source):
        is_placeholder = kind == "variable_begin" or (is_placeholder and kind != "data" and "_begin" not in kind)
        keeps_its_line = is_placeholder or (kind.endswith("_end") and text.startswith("+"))
        texts.append(text)
        masks.append(text.replace("\0", "x") if kind == "data" else ("x" if keeps_its_line else "\0") * len(text))
    source, mask, end = "".join(texts), "".join(masks), re.escape(carriage_return)
    dropped: set[int] = set()
    for line in re.finditer(rf"(?:^|(?<=[\n\ufeff{end}]))[ \t]*\0[\0 \t]*(?:{end}?\n|{end}|\Z)", mask):
        dropped.update(place for place in range(*line.span()) if mask[place] != "\0")
    return "".join(character for place, character in enumerate(source) if place not in dropped)
