"""Values for the variables that a move activates."""

from collections.abc import Mapping
from typing import Any

from mvmads.space import Categorical, Design, Path, Repeat, Space, Variable
from mvmads.space.paths import value_at
from mvmads.space.reading import default


def transfer(target: Design, space: Space, remembered: Mapping[Path, Any]) -> Design:
    """Complete `target` from the list items beside each gap, else from `remembered` values, else with defaults."""

    def fill(path: Path, variable: Variable) -> Any:
        beside = [] if isinstance(variable, Repeat) else _beside(target, path)
        if isinstance(variable, Repeat) or not beside:
            in_list = any(isinstance(part, int) for part in path)
            return remembered[path] if path in remembered and not in_list else default(path, variable)
        codes = [variable._read(value) for value in beside]
        if isinstance(variable, Categorical):
            return codes[0]
        if len(codes) == 1:  # at the end of a list; an exact copy would be `duplicate_item` again
            codes.append(variable._default())
        return variable._nearest((codes[0] * codes[1]) ** 0.5 if variable.log else sum(codes) / 2)

    return space._point(target, fill=fill).design()


def _beside(design: Design, path: Path) -> list[Any]:
    """The values of the same variable in the items before and after."""
    if len(path) < 2 or not isinstance(place := path[-2], int):
        return []
    try:
        items = value_at(design, path[:-2])
    except (KeyError, IndexError):
        return []
    return [item[path[-1]] for item in items[max(place - 1, 0) : place + 2] if path[-1] in item]
