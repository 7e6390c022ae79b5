"""Finding the outcome in what an external program printed. The message of a failure continues the program's name."""

import difflib
import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mvmads.checks import expect
from mvmads.command.lines import is_error
from mvmads.command.named import read_named
from mvmads.command.numbers import Doubt, first_numbers, last_numbers
from mvmads.errors import EvaluationFailed, UsageError, not_one_of, show
from mvmads.results.goal import DEFAULT_GOALS, Goal, Goals
from mvmads.results.limit import Limits, needed, units_of
from mvmads.results.outcome import Outcome, by_name, interpret

_READ = 2**24  # bytes of the output in which the outcome is looked for
_MAX_OBJECTS = 200
_FAILURE_MARK = 1e20
_KINDS = {
    "OBJ": "fun",
    **dict.fromkeys(["PB", "CSTR", "PEB", "F"], "constraints"),
    "EB": "hard_constraints",
    "EQPB": "equalities",
    **dict.fromkeys(["-", "NOTHING", "EXTRA_O", "BBO_UNDEFINED", "CNT_EVAL", "STAT_AVG", "STAT_SUM"], "ignored"),
}
_CONSTRAINTS = ("constraints", "hard_constraints", "equalities")
_COLOR = re.compile(r"\x1b\[[\d;]*[mK]")
_ENCODINGS = {b"\xff\xfe": "utf-16-le", b"\xfe\xff": "utf-16-be"}  # as PowerShell writes


def kinds_from(outputs: str | Sequence[str] | None) -> tuple[str, ...] | None:
    """The field of an `Outcome` to which each printed number belongs."""
    expect("Command: outputs", outputs, Sequence[str] | None, "words such as 'OBJ PB EB'")
    if outputs is None:
        return None
    words = outputs.split() if isinstance(outputs, str) else outputs
    words = [re.sub(r"(?i)(?<=\w)-R$", "", word) for word in words]  # only NOMAD's DiscoMads reads that suffix
    for word in words:
        if word.upper() not in _KINDS:
            raise UsageError(f"Command: outputs has {word!r}, which is {not_one_of(word, _KINDS)}")
    kinds = tuple(_KINDS[word.upper()] for word in words)
    if "fun" not in kinds:
        raise UsageError("Command: outputs must have one OBJ for each goal, but has none")
    return kinds


def text_of(path: Path, size: int, *, start: int = 0, from_end: bool = True) -> tuple[str, bool]:
    """The text in the last or first `size` bytes past `start` of a file, if it exists, and whether that is all."""
    with suppress(FileNotFoundError), path.open("rb") as file:
        encoding = _ENCODINGS.get(file.read(2), "utf-8")
        excess = max(file.seek(0, os.SEEK_END) - start - size, 0)
        file.seek(start + excess * from_end)
        return file.read(size).decode(encoding, "replace").lstrip("\ufeff"), not excess
    return "", True


@dataclass(frozen=True)
class Reader:
    """Reads one program's output. `goals` is None when the program is called by hand, outside a run."""

    kinds: tuple[str, ...] | None
    is_nomad: bool
    goals: Goals | None = None
    limits: Limits = ()
    is_named: bool = False
    _units_seen: dict[str, str] = field(default_factory=dict, init=False, compare=False)

    def __post_init__(self) -> None:
        if self.kinds and self.is_named:
            raise UsageError("Command: protocol='named' reads values by their names, so it takes no outputs=")
        if self.kinds and self.goals and (count := self.kinds.count("fun")) != len(self.goals):
            names = [goal.name for goal in self.goals]
            raise UsageError(f"Command: outputs must have one OBJ for each of the goals {names}, not {count}")

    def read(self, path: Path, doubt: Doubt, *, start: int = 0) -> Outcome:
        """The outcome in a file from the byte `start`, or `EvaluationFailed`."""
        text, is_whole = text_of(path, _READ, start=start)
        if not is_whole:  # a line that is cut may look like another number
            head = text_of(path, _READ // 16, start=start, from_end=False)[0] if self.is_nomad else ""
            if self.is_named:
                doubt(f"printed more than {_READ >> 20} MiB, so only the end is searched for its measurements")
            text = head[: head.rfind("\n") + 1] + "[...]" + text
        return self.parse(text, doubt)

    def parse(self, text: str, doubt: Doubt) -> Outcome:
        text = _COLOR.sub("", text)
        if self.is_named:
            return self._from_names(text, doubt)
        fields = None if self.kinds or self.is_nomad else _last_object(text, doubt)
        try:
            outcome = self._from_numbers(text, doubt) if fields is None else _from_object(fields)
            goals = self.goals or _goals_of(outcome)
            ordered, cause = interpret(outcome, goals, self.limits)
        except UsageError as error:
            raise EvaluationFailed(f"printed an outcome that is not valid: {error}") from None
        if cause:
            cause = cause.replace("the objective returned", "gave").replace("a constraint is", "gave a constraint of")
            raise failure(cause, ordered)
        values = by_name(ordered.fun, goals)
        for value in filter(self._marks_failure, (values[name] for name in needed(goals, self.limits, values))):
            raise EvaluationFailed(f"gave {value:g}, which by custom marks a failure")
        return replace(ordered, standard_error=outcome.standard_error)  # by hand, the goals' names are not known

    def _from_names(self, text: str, doubt: Doubt) -> Outcome:
        goals = self.goals or ()
        names, units = needed(goals, self.limits, {}), units_of(goals, self.limits)
        values, fault, is_broken = read_named(text, names, units, self._units_seen, doubt)
        if fault:
            is_nameless = goals and goals[0].name == DEFAULT_GOALS[0].name and goals[0].name not in values
            advice = ". Say which to optimize, with goals=Goal(name)" if is_nameless else ""
            raise failure(
                fault + advice, Outcome(None, info=values or None) if is_broken or advice else Outcome(values)
            )
        if self.goals and (cause := interpret(values, goals, self.limits)[1]):
            raise failure(cause.replace("the objective returned", "gave"), Outcome(values))
        return Outcome(values)

    def _from_numbers(self, text: str, doubt: Doubt) -> Outcome:
        kinds = self.kinds or ("fun",) * len(self.goals or DEFAULT_GOALS)
        lines = list(filter(str.strip, text.splitlines()))
        if self.is_nomad:
            numbers = first_numbers(lines, [kind != "ignored" for kind in kinds], doubt)
        else:
            numbers, _ = last_numbers(lines, len(kinds), doubt)
        fields: dict[str, Any] = {name: [] for name in _KINDS.values()}
        for kind, number in zip(kinds, numbers, strict=True):
            fields[kind].append(number)
        values = fields["fun"]
        return Outcome(values if len(values) > 1 else values[0], **{name: fields[name] for name in _CONSTRAINTS})

    def _marks_failure(self, value: float) -> bool:
        """1e20, also in single precision. NOMAD's users also print larger round numbers, and the largest there is."""
        digits = f"{abs(value):.5e}"
        if self.is_nomad and abs(value) >= _FAILURE_MARK and digits != "inf":
            return digits[1:7] == ".00000" or digits.startswith(("9.99", "3.40282e+38", "1.79769e+308"))
        return float(digits) == _FAILURE_MARK


def failure(cause: str, measured: Outcome | None) -> EvaluationFailed:
    """A failure that takes to the record whatever was `measured` all the same."""
    error = EvaluationFailed(cause)
    vars(error)["_mvmads_outcome"] = measured
    return error


def _goals_of(outcome: Outcome) -> Goals:
    """Goals that fit whatever the program gave."""
    if isinstance(outcome.fun, float) or not outcome.fun:
        return DEFAULT_GOALS
    names = outcome.fun if isinstance(outcome.fun, dict) else (f"value {place}" for place in range(len(outcome.fun)))
    return tuple(map(Goal, names))


def _last_object(text: str, doubt: Doubt) -> dict[str, Any] | None:
    """The last object with "fun" that starts a line, and is not part of another."""
    starts = [match.end() - 1 for match in re.finditer(r"^[ \t]*\{", text[: text.rfind('"fun"') + 1], re.MULTILINE)]
    found, reach, count = None, 0, 0
    for start in reversed(starts[-_MAX_OBJECTS:]):
        with suppress(ValueError, RecursionError):
            fields, end = json.JSONDecoder().raw_decode(text, start)
            if "fun" in fields:
                found, reach, count = (fields, end, 1) if end > reach else (found, reach, count + 1)
    if starts and reach <= starts[-1]:
        raise EvaluationFailed('printed "fun", but not in a valid JSON object that starts a line')
    if found is not None and (error := next(filter(is_error, text[reach:].splitlines()), None)):
        if count > 1:
            raise EvaluationFailed(f"printed {show(error)} after a series of outcomes, so the last is not its answer")
        doubt("printed an error message after its JSON outcome. The outcome is taken all the same")
    return found


def _reports_failure(name: str, value: object) -> bool:
    """Whether a field says that the simulation failed, so that "fun" is only a placeholder."""
    if name in ("success", "converged"):
        return value is False
    text = value.strip().lower() if isinstance(value, str) else ""
    if name == "error":
        return value is True or (text not in ("", "none", "null", "no", "ok", "false") and not text[0].isdigit())
    return name == "status" and text in ("failed", "failure", "error", "diverged", "aborted")


def _from_object(fields: dict[str, Any]) -> Outcome:
    given: dict[str, Any] = {name: fields.pop(name, None) or () for name in _CONSTRAINTS}
    if given["equalities"] and "tolerance" in fields:
        given["tolerance"] = fields.pop("tolerance")
    for name, value in fields.items():
        if _reports_failure(name.lower(), value):
            raise EvaluationFailed(f"printed an outcome whose field {show(name)} is {show(value)}")
        nearest = difflib.get_close_matches(name.lower(), _CONSTRAINTS[:2], n=1, cutoff=0.85)
        if nearest := ["equalities"] if name.lower().startswith("equalit") else nearest:
            raise EvaluationFailed(f"printed the field {show(name)}, which should be {nearest[0]!r}")
    fun = fields.pop("fun")
    given["standard_error"] = fields.pop("standard_error", None)
    return Outcome(fun, **given, info=fields["info"] if fields.keys() == {"info"} else fields or None)
