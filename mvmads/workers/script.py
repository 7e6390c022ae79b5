"""Making a worker look like the script that started it, so that an objective can have a process pool of its own."""

import gc
import multiprocessing
import pickle
import sys
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from types import FunctionType, ModuleType
from typing import Any

_kept: list[object] = []  # the module that is running this process must stay alive, and so must the definitions
_unread: list[bytes] = []


@dataclass(frozen=True)
class Script:
    """What `multiprocessing` asks of the main module. The script itself is never run in a worker, or in its pools."""

    start_method: str | None
    file: str | None

    @classmethod
    def current(cls) -> "Script":
        return cls(multiprocessing.get_start_method(allow_none=True), vars(sys.modules["__main__"]).get("__file__"))

    def imitate(self) -> None:
        multiprocessing.set_start_method(self.start_method, force=True)  # loky has set its own
        main = ModuleType("__main__")
        main.__spec__ = ModuleSpec("__main__", None)  # the one name that a spawned process does not import again
        vars(main).update({"__getattr__": _defined_in_script} | ({"__file__": self.file} if self.file else {}))
        _kept.append(sys.modules["__main__"])
        sys.modules["__main__"] = sys.modules["__mp_main__"] = main


def hand_down(payload: bytes) -> None:
    """Give each process that this one spawns the pickled objective, in which it finds what the script defines."""
    # A new process gets a copy of these settings, and unpickles them before its target.
    multiprocessing.current_process()._config["mvmads"] = _Definitions(payload)  # type: ignore[attr-defined]


@dataclass(frozen=True)
class _Definitions:
    payload: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return _inherited, (Script.current(), self.payload)


def _inherited(script: Script, payload: bytes) -> _Definitions:
    script.imitate()
    _unread.append(payload)
    return _Definitions(payload)


def _defined_in_script(name: str) -> Any:
    """A pool pickles functions and classes by name. The script's have come here by value, with the objective."""
    if not name.startswith("__"):
        while _unread:
            _kept.append(pickle.loads(_unread.pop()))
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
