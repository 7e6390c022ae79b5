"""Finding the outcome in what an external program printed."""

import difflib
import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from mvmads.checks import expect
from mvmads.errors import EvaluationFailed, UsageError, not_one_of
from mvmads.results.outcome import Outcome

_READ = 2**24  # bytes at the end of the output in which the outcome is looked for
_MAX_OBJECTS = 200
_KINDS = {
    "OBJ": "fun",
    **dict.fromkeys(["PB", "CSTR", "PEB", "F"], "constraints"),
    "EB": "hard_constraints",
    **dict.fromkeys(["-", "NOTHING", "EXTRA_O", "BBO_UNDEFINED", "CNT_EVAL", "STAT_AVG", "STAT_SUM"], "ignored"),
}
# Fortran writes D for E, and leaves the letter out of an exponent of three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[edq]([+-]?\d+))?|([+-]?\d*\.\d+)([+-]\d{3})", re.ASCII)
_INFINITY = re.compile(r"([+-]?)(inf|infinity|1\.#inf0*)")
_NAN = re.compile(r"[+-]?(nan(\(\w*\)|q|s)?|1\.#(ind|qnan|snan)0*)|\*+")
_COLOR = re.compile(r"\x1b\[[\d;]*m")


def kinds_from(outputs: str | Sequence[str] | None) -> list[str] | None:
    """The field of an `Outcome` to which each printed number belongs."""
    expect("Command: outputs", outputs, Sequence[str] | None, "words such as 'OBJ PB EB'")
    if outputs is None:
        return None
    words = outputs.split() if isinstance(outputs, str) else outputs
    for word in words:
        if word.upper() not in _KINDS:
            raise UsageError(f"Command: outputs has {word!r}, which is {not_one_of(word, _KINDS)}")
    kinds = [_KINDS[word.upper()] for word in words]
    if kinds.count("fun") != 1:
        raise UsageError(f"Command: outputs must have one OBJ, not {kinds.count('fun')}")
    return kinds


def tail(path: Path, size: int) -> str:
    """The text in the last `size` bytes of a file, if it exists."""
    with suppress(FileNotFoundError), path.open("rb") as file:
        is_wide = file.read(2) == b"\xff\xfe"  # as PowerShell writes
        file.seek(max(file.seek(0, os.SEEK_END) - size, 0))
        return file.read().decode("utf-16-le" if is_wide else "utf-8", "replace").lstrip("\ufeff")
    return ""


def read_outcome(path: Path, kinds: list[str] | None) -> Outcome:
    """The last JSON outcome, or the last numbers. The message of a failure continues the program's name."""
    text = _COLOR.sub("", tail(path, _READ))
    if kinds is None and (fields := _last_object(text)) is not None:
        return _from_object(fields)
    numbers = _last_numbers(text, len(kinds or ["fun"]))
    if not numbers:
        raise EvaluationFailed("printed no line of numbers alone" + ', and no JSON object with "fun"' * (kinds is None))
    if len(numbers) != len(kinds or ["fun"]):
        expected = f"outputs= lists {len(kinds)}" if kinds else "without outputs= there must be one"
        raise EvaluationFailed(f"printed {len(numbers)} numbers at the end, but {expected}")
    values: dict[str, list[float]] = {kind: [] for kind in _KINDS.values()}
    for kind, number in zip(kinds or ["fun"], numbers, strict=True):
        values[kind].append(number)
    return Outcome(values["fun"][0], constraints=values["constraints"], hard_constraints=values["hard_constraints"])


def _last_object(text: str) -> dict[str, Any] | None:
    """The last object with "fun" that starts a line, and is not part of another."""
    starts = [match.end() - 1 for match in re.finditer(r"^[ \t]*\{", text[: text.rfind('"fun"') + 1], re.MULTILINE)]
    found, reach = None, 0
    for start in reversed(starts[-_MAX_OBJECTS:]):
        with suppress(ValueError, RecursionError):
            fields, end = json.JSONDecoder().raw_decode(text, start)
            if "fun" in fields and end > reach:
                found, reach = fields, end
    if starts and reach <= starts[-1]:
        raise EvaluationFailed('printed "fun", but not in a valid JSON object that starts a line')
    return found


def _from_object(fields: dict[str, Any]) -> Outcome:
    constraints = {name: fields.pop(name, None) or () for name in ("constraints", "hard_constraints")}
    for name in fields:
        if nearest := difflib.get_close_matches(name.lower(), constraints, n=1, cutoff=0.85):
            raise EvaluationFailed(f"printed the field {name!r}, which should be {nearest[0]!r}")
    fun = fields.pop("fun")
    try:
        return Outcome(fun, **constraints, info=fields["info"] if fields.keys() == {"info"} else fields or None)
    except UsageError as error:
        raise EvaluationFailed(f"printed an outcome that is not valid: {error}") from None


def _last_numbers(text: str, count: int) -> list[float]:
    """Whole lines of numbers, from the last such line backward, until there are `count` or other text comes."""
    numbers: list[float] = []
    for line in filter(str.strip, reversed(text.splitlines())):
        found = _numbers(line)
        if found is None and numbers:
            break
        numbers[:0] = found or ()
        if len(numbers) >= count:
            break
    return numbers


def _numbers(line: str) -> list[float] | None:
    """The numbers of a line that holds nothing else. Stars alone are a banner, and beside numbers an overflow."""
    numbers = []
    for word in re.split(r"[\s,;]+", line.lower().strip().strip("[],; ")):
        if match := _NUMBER.fullmatch(word):
            numbers.append(float(f"{match[1] or match[3]}e{match[2] or match[4] or 0}"))
        elif match := _INFINITY.fullmatch(word):
            numbers.append(float(f"{match[1]}inf"))
        elif _NAN.fullmatch(word):
            numbers.append(float("nan"))
        else:
            return None
    return numbers if line.strip("* \t") else None
