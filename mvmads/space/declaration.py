"""What the four kinds of variable share."""

import textwrap
from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import Any


def spell_group(variables: Mapping[str, object]) -> str:
    """A mapping of variables as one would type it, one to a line."""
    lines = "".join(f"{name!r}: {variable!r},\n" for name, variable in variables.items())
    return "{\n" + textwrap.indent(lines, "    ") + "}"


class Declaration:
    """A frozen dataclass that tidies its arguments, and prints as one would type it."""

    def _set(self, **values: object) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _spelled(self, argument: Any) -> str:
        """A positional argument, for `repr`."""
        return spell_group(argument) if isinstance(argument, dict) else repr(argument)

    def __repr__(self) -> str:
        this: Any = self
        shown = []
        for field in fields(this):
            value = getattr(self, field.name)
            if field.repr and not field.kw_only:
                shown.append(self._spelled(value))
            elif field.repr and (field.default is MISSING or value != field.default):
                shown.append(f"{field.name}={value[0] if field.name == 'when' and len(value) == 1 else value!r}")
        return f"{type(self).__name__}({', '.join(shown)})"
