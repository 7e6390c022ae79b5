"""Reading the designs of ``--x0 FILE``."""

import json
from pathlib import Path
from typing import Any

from mvmads.checks.files import path_from
from mvmads.errors import UsageError, show
from mvmads.journal.description import Fitter, described, rebuilt
from mvmads.limits import MAX_X0_BYTES
from mvmads.space import Design, Space
from mvmads.space.labels import Names
from mvmads.space.reading import default

_RESULT_FIELDS = {"x", "fun", "nfev", "stop"}


def read_starts(file: str, space: Space) -> list[Design]:
    """A design in JSON, a list of them, or the `x` that ``--json`` printed. Labels go by their names."""
    path = path_from("--x0", file)
    given = _loaded(path)
    is_result = isinstance(given, dict) and given.keys() >= _RESULT_FIELDS and not space.keys() >= _RESULT_FIELDS
    if is_result and (given := given["x"]) is None:
        raise UsageError(f"--x0 {path} is the result of a run that found no feasible design")
    designs = given if isinstance(given, list) else [given]
    if not designs or not all(isinstance(design, dict) for design in designs):
        raise UsageError(f"--x0 {path} must hold a design, as a JSON object, or a list of them, not {show(given)}")
    description = described(Names(space))
    named = rebuilt(description)
    fitter = Fitter(space, description, named)
    names = [f"{path}: x0[{place}]" for place in range(len(designs))] if given is designs else [f"{path}: x0"]
    whole = [
        named._point(design, name=name, fill=default).design() for design, name in zip(designs, names, strict=True)
    ]
    return [fitter.read(design, name).design() for design, name in zip(whole, names, strict=True)]


def _loaded(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_X0_BYTES + 1)
    except OSError as error:
        raise UsageError(f"--x0 {path} cannot be read: {error.strerror}") from error
    if len(data) > MAX_X0_BYTES:
        raise UsageError(f"--x0 {path} is past the limit of {MAX_X0_BYTES >> 20} MiB")
    try:
        return json.loads(data, object_pairs_hook=_object)  # it recognizes UTF-16, which PowerShell's > writes
    except UnicodeDecodeError as error:
        raise UsageError(f"--x0 {path} is not text in UTF-8 or UTF-16; save it as UTF-8") from error
    except (ValueError, RecursionError) as error:
        raise UsageError(f"--x0 {path} cannot be read as JSON: {error}") from error


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise ValueError(f"it has {show(name)} twice")
        fields[name] = value
    return fields
