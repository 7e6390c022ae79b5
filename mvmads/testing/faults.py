"""How the checks fail."""

import pprint
from collections.abc import Iterator
from contextlib import contextmanager

REPEATABLE = "Draw random numbers from the run's generator, and give a plugin that keeps state as a class."


def require(holds: object, fault: str) -> None:
    """Like ``assert``, but also under ``python -O``."""
    __tracebackhide__ = True  # pytest then points at the author's test
    if not holds:
        raise AssertionError(fault)


@contextmanager
def context(where: str, **values: object) -> Iterator[None]:
    """Turn whatever goes wrong inside into a failure that shows, in full, the `values` that bring it about."""
    __tracebackhide__ = True
    try:
        yield
    except Exception as error:
        own = type(error) is AssertionError and error.args
        cause = str(error) if own else f"{type(error).__name__}: {error}"
        shown = ", ".join(f"{name} = {pprint.pformat(value, sort_dicts=False)}" for name, value in values.items())
        raise AssertionError(f"{cause}\n{where} {shown}".rstrip()) from error
