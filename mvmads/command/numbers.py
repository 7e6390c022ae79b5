"""Choosing the printed numbers that are a program's answer, and refusing those that only look like it.

The lines are those of the output that are not blank. The message of a failure continues the program's name.
"""

import math
import re
from collections.abc import Callable
from typing import TypeAlias

from mvmads.command.lines import (
    has_a_value,
    is_error,
    is_garbled,
    is_stars,
    is_trouble,
    local_numbers,
    number_from,
    numbers_of,
    words_of,
)
from mvmads.errors import EvaluationFailed, show

Doubt: TypeAlias = Callable[[str], None]
"""Reports that an answer was taken, though the output could be read in another way."""

_WIDEST_FIELD = 24  # a double with all its digits


def last_numbers(lines: list[str], count: int, doubt: Doubt) -> tuple[list[float], range]:
    """The last `count` numbers on lines of their own, with the places of those lines."""
    numbers, places = _last_block(lines, count)
    if not numbers:
        raise EvaluationFailed("printed no line of numbers alone, and no JSON outcome")
    if len(numbers) != count:
        expected = f"outputs= lists {count}" if count > 1 else "there must be one, unless outputs= lists more"
        raise EvaluationFailed(f"printed {len(numbers)} numbers at the end, but {expected}")
    _check_commas(lines[places.start : places.stop], lines[max(places.start - 1, 0) : places.start], doubt)
    _check_the_rest(lines, places, count, doubt)
    return numbers, places


def first_numbers(lines: list[str], is_used: list[bool], doubt: Doubt) -> list[float]:
    """The first line, as NOMAD reads it. Where NOMAD would stumble over a log, the last numbers, with a doubt."""
    first, count = lines[0] if lines else "", len(is_used)
    found = [number_from(word) for word in words_of(first)]
    if len(found) == count and not is_stars(first):
        is_missing = [number is None and used for number, used in zip(found, is_used, strict=True)]
        if not any(is_missing):
            _check_commas([first], lines[1:2], doubt)
            later, places = _last_block(lines, count)
            if len(later) == count and places.start > 0 and later != found and "nan" not in first.lower():
                doubt("printed numbers after its first line. As in NOMAD, only the first line is the answer")
            return [math.nan if number is None else number for number in found]
    numbers, places = last_numbers(lines, count, doubt)
    is_banner = is_stars(first) and len(first.strip()) > _WIDEST_FIELD
    if places.start > 0 and is_garbled(first) and not is_banner:
        raise EvaluationFailed(f"printed {show(first)} on its first line, where NOMAD's protocol has {count} numbers")
    if error := next(filter(is_error, lines[: places.start]), None):
        raise EvaluationFailed(f"printed {show(error)} before its numbers, which belong on the first line")
    doubt("did not print its answer on the first line, where NOMAD would look. Its last numbers are taken")
    return numbers


def _last_block(lines: list[str], count: int) -> tuple[list[float], range]:
    """Whole lines of numbers, from the last such line backward, until there are `count` or other text comes."""
    numbers: list[float] = []
    places = range(0)
    for place in reversed(range(len(lines))):
        if found := numbers_of(lines[place]):
            numbers[:0] = found
            places = range(place, places.stop or place + 1)
        if len(numbers) >= count or (numbers and not found):
            break
    return numbers, places


def _check_commas(answer: list[str], beside: list[str], doubt: Doubt) -> None:
    """``1,5`` is two numbers only if commas alone separate the numbers, and no other reading gives as many."""
    if not (words := [word for line in answer for word in local_numbers(line)]):
        return
    is_one_list = len(answer) == 1 and not re.search(r"\d[ \t;]+[-+.\d]|, ", answer[0].strip())
    has_leading_zero = any(re.search(r",0\d", word) for word in words)
    is_one_per_line = any(local_numbers(line) == [line.strip().lower()] for line in beside)
    if not is_one_list or has_leading_zero or is_one_per_line:
        raise EvaluationFailed(
            f"printed {show(words[0])}, whose comma may be a decimal mark or group thousands. "
            "Print decimal points and put spaces between numbers; env={'LC_ALL': 'C'} may do it"
        )
    doubt("printed a comma between digits, which is taken to separate numbers. If that is right, add a space")


def _check_the_rest(lines: list[str], answer: range, count: int, doubt: Doubt) -> None:
    """Numbers are only log if an error message follows them, or an answer that cannot be read."""
    is_a_count = count == 1 and lines[answer.start].strip().isdigit()
    braces = 0
    for place in range(answer.stop, len(lines)):
        line = lines[place].strip()
        braces += line.count("{") - line.count("}")
        if braces < 0 and line[0] in "]}":
            raise EvaluationFailed('printed numbers inside an object, where only the field "fun" would be read')
        if is_error(line) or (is_a_count and is_trouble(line)):
            raise EvaluationFailed(f"printed {show(line)} after its last numbers, so they are not taken as the answer")
        stars = line.split() if is_stars(line) else []
        is_banner = bool(stars) and (len(stars) > count or len(line) > _WIDEST_FIELD * count)
        if is_banner or not is_garbled(line):
            if is_trouble(line):
                doubt("printed what may be an error message after its last numbers. They are taken all the same")
            elif is_a_count and has_a_value(line):
                doubt(
                    "printed a whole number, which is taken, and then a value amid text. Put the answer on its own line"
                )
            continue
        # Right below plausible numbers, stars may be a rule above more text, and None may come from print(main()).
        is_frame = answer.start > 0 and lines[answer.start - 1] == lines[place]
        is_rule = len(stars) == 1 and (place + 1 < len(lines) or is_frame)
        is_wide = len(stars) == 1 and len(line) > _WIDEST_FIELD
        is_repeated_rule = place > answer.stop and bool(stars) and lines[place] == lines[answer.stop]
        is_right_below = place == answer.stop and not is_a_count
        if not (is_wide or is_repeated_rule or (is_right_below and (is_rule or line == "None"))):
            kind = "a number too wide for its field" if stars else "an answer that cannot be read"
            raise EvaluationFailed(f"printed {show(line)} after its last numbers, which looks like {kind}")
        doubt("printed stars or None after its last numbers. They are taken as log, but may be a lost answer")
