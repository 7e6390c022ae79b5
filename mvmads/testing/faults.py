"""How the checks fail."""

import pprint

REPEATABLE = "Draw random numbers from the run's generator, and give a plugin that keeps state as a class."


def require(holds: object, fault: str) -> None:
    """Like ``assert``, but also under ``python -O``."""
    __tracebackhide__ = True  # pytest then points at the author's test
    if not holds:
        raise AssertionError(fault)


class Context:
    """Turns whatever goes wrong inside into a failure that shows, in full, the `values` that bring it about."""

    def __init__(self, where: str, **values: object) -> None:
        self.where = where
        self.values = values

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        __tracebackhide__ = True
        if not isinstance(error, Exception):
            return
        shown = ", ".join(f"{name} = {pprint.pformat(value, sort_dicts=False)}" for name, value in self.values.items())
        if not isinstance(error, AssertionError):
            raise AssertionError(f"{type(error).__name__}: {error}\n{self.where} {shown}") from error
        error.args = (f"{error}\n{self.where} {shown}",)
