"""The report of a run."""

from pathlib import Path

from matplotlib import style

from mvmads.checks import expect
from mvmads.checks.files import File
from mvmads.report import sections
from mvmads.report.document import PAGE, STYLE, document
from mvmads.report.markup import element
from mvmads.results.result import Result


def write_report(result: Result, path: File, title: str, pictured: Result | None = None) -> Path:
    """Write the page. Plugins draw and describe the best design of `pictured`, which by default is `result`."""
    expect("title", title, str, "a string")
    target = PAGE.target(path)  # before the plots take their time
    with style.context(["default", STYLE]):
        main = element("main", *sections.body(result, pictured or result))
    return PAGE.write(target, document(title, sections.header(result, title), main, scripts=("evaluations.js",)))
