"""Making a worker look like the script that started it, so that an objective can have a process pool of its own."""

import gc
import multiprocessing
import sys
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from types import FunctionType, ModuleType
from typing import Any

_replaced: list[ModuleType] = []  # the module that is running the worker must stay alive


@dataclass(frozen=True)
class Script:
    """What `multiprocessing` asks of the main module. The script itself is never run in a worker."""

    start_method: str | None
    file: str | None
    module: str | None

    @classmethod
    def current(cls) -> "Script":
        main = vars(sys.modules["__main__"])
        module = getattr(main.get("__spec__"), "name", None)
        return cls(multiprocessing.get_start_method(allow_none=True), main.get("__file__"), module)

    def imitate(self) -> None:
        multiprocessing.set_start_method(self.start_method, force=True)  # loky has set its own
        main = ModuleType("__main__")
        main.__spec__ = ModuleSpec(self.module, None) if self.module else None
        vars(main).update({"__getattr__": _defined_in_script} | ({"__file__": self.file} if self.file else {}))
        _replaced.append(sys.modules["__main__"])
        sys.modules["__main__"] = sys.modules["__mp_main__"] = main


def _defined_in_script(name: str) -> Any:
    """A pool pickles functions and classes by name. The script's have come here by value, with the objective."""
    if not name.startswith("__"):
        found = [each for each in gc.get_objects() if _is_called(each, name)]
        wrapped = [vars(each).get("__wrapped__") for each in found]
        for each in found:
            if each not in wrapped:  # under a decorator, the name belongs to the outermost function
                setattr(sys.modules["__main__"], name, each)
                return each
    raise AttributeError(f"module '__main__' has no attribute {name!r}")


def _is_called(value: Any, name: str) -> bool:
    is_definition = issubclass(type(value), FunctionType | type)
    return is_definition and value.__qualname__ == name and value.__module__ in ("__main__", "__mp_main__")
