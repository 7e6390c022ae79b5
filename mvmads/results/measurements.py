"""What an evaluation measured, by name."""

from typing import NoReturn


class Measurements(dict[str, float]):
    """A dict that cannot be changed. Unlike a mapping proxy, it can be pickled and written as JSON."""

    def _refuse(self, *arguments: object, **options: object) -> NoReturn:
        raise TypeError("measurements are read-only: change a copy, dict(measurements)")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type["Measurements"], tuple[dict[str, float]]]:
        return Measurements, (dict(self),)
