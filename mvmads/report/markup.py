"""HTML in which text is always text."""

import html
import io
import re
import warnings
from collections.abc import Iterable, Sequence

from matplotlib.figure import Figure

MOST_ROWS = 200
_LONGEST_WORD = 28


class Html(str):
    """Markup. Any other value is escaped when it enters an element."""


def element(tag: str, *children: object, **attributes: str) -> Html:
    """An element. An attribute such as ``class_`` or ``aria_label`` stands for ``class`` or ``aria-label``."""
    named = (f' {name.rstrip("_").replace("_", "-")}="{html.escape(value)}"' for name, value in attributes.items())
    inside = (each if isinstance(each, Html) else html.escape(str(each), quote=False) for each in children)
    return Html(f"<{tag}{''.join(named)}>{''.join(inside)}</{tag}>")


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Html:
    """A table that scrolls by itself if it is large. Numbers are aligned to the right."""
    rows = list(rows)
    numeric = [any(isinstance(row[place], int | float) for row in rows) for place in range(len(headings))]

    def line(tag: str, cells: Sequence[object]) -> Html:
        pairs = zip(cells, numeric, strict=True)
        return element("tr", *(element(tag, number(cell), class_=_kind(cell, is_number)) for cell, is_number in pairs))

    body = element("tbody", *(line("td", row) for row in rows))
    return element("div", element("table", element("thead", line("th", headings)), body), class_="scroll")


def _kind(cell: object, is_number: bool) -> str:
    """A cell's class. Only a very long word may be broken, so that a number in a text stays whole."""
    if is_number:
        return "number"
    return "text" if any(len(word) > _LONGEST_WORD for word in str(cell).split()) else "text whole"


def number(value: object) -> object:
    return f"{value:.8g}" if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else value


def picture(figure: Figure, title: str) -> Html:
    """A figure as inline SVG. Its text stays text, so the browser finds fonts for any script."""
    file = io.StringIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .* missing|Matplotlib currently does not support")
        figure.savefig(file, format="svg", dpi=160, metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    svg = file.getvalue()
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])  # every figure would repeat these ids
    svg = re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg, count=2)  # HTML implies the namespaces
    return element("figure", Html(svg), role="img", aria_label=title)


def section(title: str, caption: str, *content: Html, wide: bool = False) -> Html:
    attributes = {"class_": "wide"} if wide else {}
    return element("section", element("h2", title), element("p", caption), *content, **attributes)


def left_out(total: int, shown: int) -> str:
    return f" These are the first {shown:,} of {total:,}." if shown < total else ""
