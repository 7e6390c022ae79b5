"""What the four kinds of variable share."""

from dataclasses import MISSING, fields
from typing import Any


class Declaration:
    """A frozen dataclass that tidies its arguments, and prints as one would type it."""

    def _set(self, **values: object) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        this: Any = self
        shown = []
        for field in fields(this):
            value = getattr(self, field.name)
            if field.repr and not field.kw_only:
                shown.append(repr(value))
            elif field.repr and (field.default is MISSING or value != field.default):
                shown.append(f"{field.name}={value[0] if field.name == 'when' and len(value) == 1 else value!r}")
        return f"{type(self).__name__}({', '.join(shown)})"
