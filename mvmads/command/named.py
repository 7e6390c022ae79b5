"""Reading measurements from the lines ``name = value`` and ``name: value`` of a log.

A number is taken only if it has one reading. The message of a failure continues the program's name.
"""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from mvmads.command.lines import is_error, number_from
from mvmads.command.numbers import Doubt
from mvmads.errors import not_one_of, show

_LONGEST_LINE = 2_000
_MOST_NAMES = 1_000  # that no goal or limit needs
_FAILURE_MARK = 1e20
_NAME = re.compile(r"([^=:]{1,200})([=:])\s*")
_VALUE = re.compile(
    r"[+-]?(\d*\.\d{3,}[+-]\d{3}(?!\d)|(\d+\.?\d*|\.\d+)([edq][+-]?\d+)?|inf(inity)?\b)", re.ASCII | re.IGNORECASE
)
_NEXT_PAIR = re.compile(r"(?P<unit>[^=:,;|]*)[,;|]\s*(?=[^\d\s=:,;|][^=:,;|]*[=:])|\s+(?=[^\d\s=:]\S*\s*[=:])")
_UNIT = re.compile(r"[(\[]?(?P<unit>(1/|[^\W\d]|[%‰°$€£¥])[^\s,;()\[\]]*(\([^\s()]*\))?)[)\]]?[.,;]?")
_FACTOR = re.compile(r"k|M|[mM]eg|MEG|[uμnp]|[ijedEDxX]|thousands?|[mb]illions?|times")  # makes it another number
_JOINED_FACTOR = re.compile(r"[tgkmunpfμ]|mil|[^/^]\d.*|_.*", re.IGNORECASE)  # as SPICE writes 4.7u and 4k7
_SPREAD = re.compile(r"\s*(±|\+/?-)\s*[\d.]+([eE][+-]?\d+)?")
_QUALIFIERS = frozenset(["at", "from", "to", "targ", "trig"])  # what SPICE prints after a measurement
_PREFIXES = ("", *"TGMkmunpf")


class Printed(NamedTuple):
    """One value in the log, which is NaN if it cannot be read."""

    value: float
    unit: str
    line: str
    place: int


class Measured(NamedTuple):
    """All that a log measured, with NaN for a needed name that is unclear, and the first `fault`.

    If the log `is_broken`, no value in it can be trusted.
    """

    values: dict[str, float]
    fault: str | None
    is_broken: bool


def read_named(
    text: str, needed: Sequence[str], units: Mapping[str, str], seen: dict[str, str], doubt: Doubt
) -> Measured:
    """`units` are those that the user gave. `seen` has those of earlier logs, and gains this one's."""
    lines = [line.strip().replace("\u2212", "-") for line in text.splitlines()]
    log: dict[str, list[Printed]] = {}
    for place, line in enumerate(lines):
        for name, value, unit in _pairs(line, units):
            log.setdefault(name, []).append(Printed(value, unit, line, place))
    values, faults, last = {}, [], -1
    for wanted in needed:
        found = _found(wanted, log, needed, units.get(wanted))
        if not found:
            faults.append(f"printed no value for {wanted!r}, which is {not_one_of(wanted, _readable(log))}")
        for name, printed in found.items():
            fault = _fault(name, printed) or _unit_fault(name, printed[0], units.get(wanted), seen)
            values[name], last = math.nan if fault else printed[0].value, max(last, printed[-1].place)
            faults += [fault] if fault else []
    others = [name for name in _readable(log) if name not in values and not _fault(name, log[name])]
    spelled = {name.casefold() for name in values if name not in log}
    values |= {name: log[name][0].value for name in others[:_MOST_NAMES] if name.casefold() not in spelled}
    if not values:
        faults.append("printed no line of the form name = value")
    error = _error_in(lines, last if last >= 0 else len(lines), (lambda _: None) if faults else doubt)
    return Measured(values, " and ".join(filter(None, [*faults[:1], error])) or None, bool(error))


def _pairs(line: str, units: Mapping[str, str]) -> Iterator[tuple[str, float, str]]:
    """The name that starts a line with its value and unit, and those that follow a number."""
    is_first, is_cut, rest = True, len(line) > _LONGEST_LINE, line[:_LONGEST_LINE]
    while named := _NAME.match(rest):
        name, rest = " ".join(named[1].split()).rstrip(". "), rest[named.end() :]
        if not name or name[-1] in "<>!~+*/" or (named[2] == ":" and not rest):  # a comparison, or a heading
            return
        if is_cut or not (number := _VALUE.match(rest)):
            yield name, math.nan, ""
            return
        tail, rest = _split(rest[number.end() :])
        unit = None if is_error(tail) else _unit(tail, units.get(name))
        value = number_from(number[0].lower())
        if is_first or name not in _QUALIFIERS:
            yield name, math.nan if unit is None or value is None else value, unit or ""
        is_first = False


def _split(text: str) -> tuple[str, str]:
    """What belongs to the number before it, and the next pair. In ``kg stress = 3``, the name might be both words."""
    if following := _NEXT_PAIR.match(text):
        return following["unit"] or "", text[following.end() :]
    if spaced := re.match(r"(\s*\S+)(\s{2,}|\t)(?=[^\d\s=:][^=:]*[=:])", text):
        return spaced[1], text[spaced.end() :]
    return text, ""


def _unit(tail: str, expected: str | None) -> str | None:
    """The unit in the text after a number, or None if that text changes its meaning, as in ``1,5`` or ``2 x 10^3``."""
    tail = unicodedata.normalize("NFKC", _SPREAD.sub("", tail, count=1) if _SPREAD.match(tail) else tail)
    words, is_joined = tail.rstrip(",;. \t").split(), not tail[:1].isspace()
    if not words or (not is_joined and words[0].startswith(("#", "!", "//", "[-]", "(-)"))):
        return ""
    if not (match := _UNIT.fullmatch(words[0])):
        return None
    unit = match["unit"].rstrip(".")
    if words[1:] and re.match(r"[+-]?\.?\d", words[1]) and unit != "at" and not words[0].startswith(("(", "[")):
        return None
    if expected and _plain(unit) == _plain(expected):
        return unit
    is_factor = _FACTOR.fullmatch(unit) or re.match(r"[edxEDX][+-]?\d|[eEdD][+-]", unit)
    if is_factor or (is_joined and _JOINED_FACTOR.fullmatch(unit)):
        return None
    is_remark = unit.lower() in ("at", "in", "ok", "for", "on") and (words[1:] or unit.lower() == "ok")
    return "" if is_remark or (len(unit) > 5 and unit.isalpha()) else unit


def _found(
    wanted: str, log: dict[str, list[Printed]], needed: Sequence[str], unit: str | None
) -> dict[str, list[Printed]]:
    """What was printed for a name, or for the items of its array. SPICE and Fortran change the case of names."""
    spellings = [wanted, *[f"{wanted} ({unit})", f"{wanted} [{unit}]"] * bool(unit)]
    if not any(each in log for each in spellings) and len(wanted) > 2:
        spellings = [each for each in (wanted.lower(), wanted.upper()) if each not in needed]
    if printed := [each for name in dict.fromkeys(spellings) for each in log.get(name, ())]:
        return {wanted: printed}
    return {name: printed for name, printed in log.items() if name.startswith(f"{wanted}[")}


def _readable(log: dict[str, list[Printed]]) -> list[str]:
    return [name for name, printed in log.items() if not math.isnan(printed[-1].value)]


def _fault(name: str, printed: list[Printed]) -> str | None:
    first = printed[0]
    for each in printed:
        if math.isnan(each.value):
            return f"printed {show(each.line)}, which is not one plain number for {name!r}"
        if (each.value, each.unit or first.unit) != (first.value, first.unit or each.unit):
            return f"printed {show(first.line)} and {show(each.line)}, so {name!r} is ambiguous. Give each its own name"
    if float(f"{abs(first.value):.5e}") == _FAILURE_MARK:
        return f"gave {first.value:g} for {name!r}, which by custom marks a failure"
    return None


def _unit_fault(name: str, printed: Printed, expected: str | None, seen: dict[str, str]) -> str | None:
    """A program may also choose the prefix to suit the value, as in 998 Hz and 1.01 kHz."""
    if not printed.unit:
        return None
    if expected and _plain(printed.unit) != _plain(expected) and _plain(printed.unit) != _plain(expected.split()[0]):
        return f"printed {show(printed.line)}, but {name!r} is in {expected}, and units are not converted"
    earlier = seen.setdefault(name, printed.unit)
    if _plain(earlier) != _plain(printed.unit) and _stems(earlier) & _stems(printed.unit):
        return f"printed {show(printed.line)}, but gave {name!r} in {earlier} before. Print it in one unit"
    return None


def _plain(unit: str) -> str:
    """Without what a program's character set changes. The case counts only in a prefix of milli or mega."""
    unit = unicodedata.normalize("NFKC", unit).replace("μ", "u").replace("Ω", "ohm").replace("°", "deg")
    is_mega = unit.startswith("M") and (unit[1:] in ("V", "W", "J", "N") or not unit.isupper()) and len(unit) > 1
    return "mega" * is_mega + re.sub(r"[\s^*·().]", "", unit).casefold()


def _stems(unit: str) -> set[str]:
    unit = unicodedata.normalize("NFKC", unit).replace("μ", "u")
    return {unit.removeprefix(prefix) for prefix in _PREFIXES} - {""}


def _error_in(lines: list[str], last: int, doubt: Doubt) -> str | None:
    """Values that an error message follows may be those of a run that broke off."""
    cut = (line[:_LONGEST_LINE] for line in lines)
    errors = [place for place, line in enumerate(cut) if is_error(line) and not _is_about_one_value(line)]
    if errors and errors[-1] > last:
        return f"printed {show(lines[errors[-1]])} after its measurements, so they are not taken as the answer"
    if errors:
        doubt("printed an error message, but exited with 0. Its measurements are taken all the same")
    return None


def _is_about_one_value(line: str) -> bool:
    """Whether it is a measurement that has a word such as "error" in its name, or one that failed alone."""
    named = _NAME.match(line)
    is_value = bool(named and re.fullmatch(r"(?i)[+-]?(\d*\.\d+\S*( \S+)?|nan|\*+)", line[named.end() :]))
    return is_value or bool(re.search(r"(?i)\bmeas(ure)?\b", line))
