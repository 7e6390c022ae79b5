"""The report of a run."""

from pathlib import Path
from typing import NamedTuple

from matplotlib import style

from mvmads.checks import expect
from mvmads.checks.files import File
from mvmads.engine.threads import single_threaded
from mvmads.report.document import PAGE, STYLE, document
from mvmads.report.header import header
from mvmads.report.markup import Html, element
from mvmads.report.sections import sections
from mvmads.results.result import Result

_SCRIPTS = ("follow.js", "columns.js", "evaluations.js", "page.js")


class Following(NamedTuple):
    """What an open page needs in order to follow its file.

    Attributes
    ----------
    token
        The same in every page of one run, and not to be guessed by anyone else.
    stamp
        When this page was made, in seconds since the epoch.
    patience
        The seconds within which the next page is due, or None if this is the last.
    """

    token: str
    stamp: float
    patience: float | None


def write_report(result: Result, path: File, title: str, pictured: Result | None = None) -> Path:
    """Write the page. Plugins draw and describe the best design of `pictured`, which by default is `result`."""
    expect("title", title, str, "a string")
    target = PAGE.target(path)  # before the plots take their time
    return PAGE.write(target, page(result, title, body(result, pictured or result)))


def body(result: Result, pictured: Result) -> Html:
    """The costly part of the page, which changes only with the evaluations."""
    with style.context(["default", STYLE]), single_threaded():
        return element("main", *sections(result, pictured))


def page(result: Result, title: str, main: Html, following: Following | None = None) -> bytes:
    marks = {"data_token": following.token, "data_stamp": repr(following.stamp)} if following else {}
    if following and following.patience:
        marks["data_follows"] = f"{following.patience:.0f}"
    return document(title, header(result, title, is_followed=bool(following)), main, scripts=_SCRIPTS, **marks)
