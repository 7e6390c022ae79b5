"""HTML in which text is always text."""

import html
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from matplotlib.figure import Figure

MOST_ROWS = 200
_LONG_WORD = 20
_PHONE = 50  # characters in a line of a table


class Html(str):
    """Markup. Any other value is escaped when it enters an element."""


class Quantity(str):
    """A number with its unit, which a table keeps on one line."""


def element(tag: str, *children: object, **attributes: str) -> Html:
    """An element. An attribute such as ``class_`` or ``aria_label`` stands for ``class`` or ``aria-label``."""
    named = (f' {name.rstrip("_").replace("_", "-")}="{html.escape(value)}"' for name, value in attributes.items())
    inside = (each if isinstance(each, Html) else html.escape(str(each), quote=False) for each in children)
    return Html(f"<{tag}{''.join(named)}>{''.join(inside)}</{tag}>")


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Html:
    """A table that scrolls by itself if it is long, and becomes a list on a phone if it is wide."""
    rows = list(rows)
    numeric = [any(isinstance(row[place], int | float) for row in rows) for place in range(len(headings))]
    widths = (max(map(_least_width, column)) + 2 for column in zip(headings, *rows, strict=True))
    is_wide = sum(widths) > _PHONE

    def cell(tag: str, content: object, heading: str, is_number: bool) -> Html:
        named = {"data_heading": heading} if is_wide and tag == "td" else {}
        return element(tag, number(content), class_="number" if is_number else _kind(content), **named)

    def line(tag: str, cells: Sequence[object]) -> Html:
        return element("tr", *(cell(tag, *each) for each in zip(cells, headings, numeric, strict=True)))

    grid = element(
        "table", element("thead", line("th", headings)), element("tbody", *(line("td", row) for row in rows))
    )
    return element("div", grid, class_="scroll stacked" if is_wide else "scroll")


def _kind(cell: object) -> str:
    if isinstance(cell, Quantity):
        return "text value"
    return "text long" if _least_width(cell) >= _LONG_WORD else "text"


def _least_width(cell: object) -> int:
    """In characters. A sentence needs some room too, though it could stand one word to a line."""
    text = str(number(cell))
    if isinstance(cell, Quantity | float | int):
        return len(text)
    text = re.sub("<[^>]*>", " ", text) if isinstance(cell, Html) else text
    return min(max(len(text) // 3, *map(len, text.split()), 0), _LONG_WORD)


def quantity(value: float, unit: str | None, digits: int | None = 6) -> str:
    """A number with its unit, and with all its digits if `digits` is None."""
    text = str(value)
    if digits is not None and not isinstance(value, int):
        text = f"{float(f'{value + 0.0:.{digits}g}'):.{max(digits, 6)}g}"  # 1200, where 3 digits would give 1.2e+03
    text = f"{text} {unit or ''}"
    return Quantity(text.rstrip()) if len(text) < 2 * _LONG_WORD else text


def number(value: object) -> object:
    return f"{value:.8g}" if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else value


@contextmanager
def missing_glyphs_ignored() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .* missing|Matplotlib currently does not support")
        yield


def picture(figure: Figure, title: str, *over: Html, **attributes: str) -> Html:
    """A figure as inline SVG. Its text stays text, so the browser finds fonts for any script."""
    file = io.StringIO()
    with missing_glyphs_ignored():
        figure.savefig(file, format="svg", dpi=160, metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    svg = file.getvalue()
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])  # every figure would repeat these ids
    svg = re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg, count=2)  # HTML implies the namespaces
    return element("figure", Html(svg), *over, role="img", aria_label=title, **attributes)


def section(title: str, caption: str, *content: Html) -> Html:
    about = element("p", caption) if caption else Html()
    return element("section", element("h2", title), about, *content, class_="wide", data_key=title)


def folded(title: str, *content: Html) -> Html:
    """A section that is closed at first, and open in print."""
    return element("section", fold(element("h2", title), *content), class_="wide", data_key=title)


def fold(summary: str, *content: Html) -> Html:
    return element("details", element("summary", summary), *content, class_="fold")


def part(title: str, caption: str, *content: Html) -> Html:
    """A part of a section."""
    return element("div", element("h3", title), element("p", caption) if caption else Html(), *content, data_key=title)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(texts: Sequence[str], most: int = 4) -> str:
    """As in a sentence: "a, b and c"."""
    texts = [*texts[: most - 1], f"{len(texts) - most + 1:,} more"] if len(texts) > most else texts
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


def left_out(total: int, shown: int) -> str:
    return f" These are the first {shown:,} of {total:,}." if shown < total else ""
