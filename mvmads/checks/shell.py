"""Advice that the user can paste into their shell."""

import re
import shlex
import sys


def quoted(word: str) -> str:
    """`word` as one argument. On Windows that takes double quotes, which both cmd.exe and PowerShell read."""
    if sys.platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w.:/\\+-]+", word):
        return word
    return '"' + re.sub(r'(\\*)("|\Z)', lambda match: 2 * match[1] + 2 * match[2], word) + '"'
