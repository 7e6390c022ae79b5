"""Passing arguments through cmd.exe, which Windows puts in front of every ``.bat`` or ``.cmd`` file.

It splits at commas, runs what follows ``&``, and expands variables even inside quotation marks.
"""

import os
import re
from pathlib import PureWindowsPath

from mvmads.errors import UsageError, show

SUFFIXES = (".bat", ".cmd")
_PLAIN = re.compile(r"[A-Za-z0-9_#$*+./:?@\\-]+")
_UNQUOTABLE = re.compile(r'["%!\x00-\x1f]')
_SPECIAL = re.compile(r'["%!\x00-\x1f&|<>^(),;=]')


def is_batch(program: str) -> bool:
    return PureWindowsPath(program).suffix.lower() in SUFFIXES


def command_line(argv: list[str]) -> str:
    """The line that runs the batch file `argv[0]` so that ``%~1`` is `argv[1]`, and ``%*`` passes each one on whole."""
    shell = PureWindowsPath(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "cmd.exe")
    return f'"{shell}" /d /v:off /s /c ""{argv[0]}" {" ".join(_quoted(argv[0], each) for each in argv[1:])}"'


def check_text(program: str, text: str) -> None:
    """Refuse text that would not reach `program` as it is. If that is cmd.exe itself, its quoting is not ours to do."""
    if is_batch(program):
        _quoted(program, text)
    elif PureWindowsPath(program).name.lower() == "cmd.exe" and (found := _SPECIAL.search(text)):
        raise _refusal(program, text, repr(found[0]), "Make the batch file the program, with no cmd /c")


def _quoted(program: str, text: str) -> str:
    if _PLAIN.fullmatch(text):
        return text
    if (found := _UNQUOTABLE.search(text)) or text.endswith("\\"):  # a program would take \" for a quotation mark
        part = repr(found[0]) if found else "last backslash"
        raise _refusal(program, text, part, "Pass it in the input file, or give the label a plainer name")
    return f'"{text}"'


def _refusal(program: str, text: str, part: str, advice: str) -> UsageError:
    name = PureWindowsPath(program).name
    return UsageError(f"Command: {show(text)} cannot be an argument of {name}, as cmd.exe acts on its {part}. {advice}")
