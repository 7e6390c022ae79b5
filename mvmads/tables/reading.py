"""Reading a table as a spreadsheet saves it: any of the usual encodings, separators and decimal marks."""

import codecs
import csv
import io
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from mvmads.checks.files import path_from
from mvmads.errors import MvmadsWarning, UsageError, not_one_of, show
from mvmads.space.labels import heading_key

_MAX_BYTES = 2**30
_MAX_TITLE_ROWS = 100
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp932",
    "gbk",
    "cp949",
    "mac_roman",
    "cp850",
)
_PLAIN = re.compile(r"[+-]?((\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?|inf|infinity|nan)", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,' ])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?", re.ASCII)


class TableError(UsageError):
    """A table cannot be read, or holds a bad cell."""


@dataclass(frozen=True, repr=False)
class Row:
    """One row of a table. Its methods take the name of a column as it was given to `read_table`."""

    _table: "Table"
    _number: object
    _cells: list[str]
    _objects: Sequence[object] | None = None

    @property
    def other_columns(self) -> list[str]:
        """The headings that were not asked for, as the file spells them. They can be read too."""
        return list(self._table.others)

    def text(self, column: str) -> str:
        """The cell without the spaces around it. It is empty if an optional column is absent."""
        place = self._table.places.get(column, self._table.others.get(column))
        return self._cells[place] if place is not None and place < len(self._cells) else ""

    def number(self, column: str) -> float:
        """The cell as a number, which may be ``inf`` or ``nan``. Anything else raises a `TableError`."""
        text = _tidied(self.text(column))
        plain, grouped = _PLAIN.fullmatch(text), _GROUPED.fullmatch(text)
        if plain and grouped and grouped["mark"] not in self._table.decimal_marks:
            whole, fraction = text.replace(grouped["mark"], ""), text + "0"
            raise self.error(column, f"{text!r} could have a decimal or a thousands mark; write {whole} or {fraction}")
        if plain:
            return float(text.replace(",", "."))
        if grouped:
            return float(text.replace(grouped["mark"], "").replace(",", "."))
        raise self.error(column, f"{show(self.text(column))} is not a plain number" if text else "the cell is empty")

    def error(self, column: str, problem: str) -> TableError:
        """An error to raise, which names the file, this row and `column`."""
        return TableError(f"{self._table.path}, row {self._number}, column {column!r}: {problem}")

    def _object(self, column: str) -> object:
        """The cell as a DataFrame holds it. That of a file is its text."""
        place = self._table.places.get(column)
        return self.text(column) if self._objects is None or place is None else self._objects[place]

    def __repr__(self) -> str:
        return f"Row({self._number}, {self._cells!r})"


def read_table(
    path: str | os.PathLike[str],
    columns: Sequence[str],
    *,
    optional: Sequence[str] = (),
    words: Iterable[str] = (),
    names: Sequence[str] = (),
) -> list[Row]:
    """Read a CSV file, and return the rows under its header.

    The header is the first row that holds all `columns`, whatever their case, spacing and order. Rows above it and
    blank rows are passed over.

    Parameters
    ----------
    path
        The file.
    columns, optional
        The names of the columns that it must have, and of those that it may have.
    words
        Text that its cells may hold. A file that is not Unicode is read in the code page that finds most of these and
        of the column names, by default Windows-1252.
    names
        The columns whose text is the user's own. There is a warning if it depends on an assumed code page.

    Raises
    ------
    TableError
        With the cause, and the row if there is one.
    """
    table = FileTable(path, columns, optional, words)
    table.warn_if_garbled(row.text(column) for row in table.rows for column in names)
    return table.rows


class Table:
    """Rows, and the place of each column: in `places` if it was asked for, and otherwise in `others`."""

    path: object
    rows: list[Row]

    def __init__(self, columns: Sequence[str], optional: Sequence[str]) -> None:
        self._wanted = dict.fromkeys([*columns, *optional])
        self._by_key = {heading_key(name): name for name in self._wanted}
        self.places: dict[str, int] = {}
        self.others: dict[str, int] = {}

    @cached_property
    def decimal_marks(self) -> set[str]:
        return {"."}

    def lacks(self, missing: Sequence[str], header: Iterable[str], where: str = "") -> TableError:
        cause = f"{missing[0]!r} is {not_one_of(missing[0], filter(None, header))}"
        return TableError(f"{self.path}{where}: the header lacks {', '.join(map(repr, missing))}: {cause}")

    def _column(self, cell: str) -> str | None:
        return cell if cell in self._wanted else self._by_key.get(heading_key(cell))

    def _take_header(self, header: list[str], where: str = "") -> None:
        self.header = header
        for place, cell in enumerate(header):
            if (name := self._column(cell)) is None:
                self.others |= {cell: place} if cell else {}
            elif self.places.setdefault(name, place) != place:
                raise TableError(f"{self.path}{where}: there are two columns called {name!r}")


class FileTable(Table):
    """The cells of a file."""

    path: Path

    def __init__(
        self, path: str | os.PathLike[str], columns: Sequence[str], optional: Sequence[str], words: Iterable[str]
    ) -> None:
        super().__init__(columns, optional)
        self.path = path_from("path", path)
        self.is_page_assumed = False
        text = self._decoded(self._bytes(), [*self._wanted, *words])
        self.separator, start, header = self._find_header(text, columns)
        self._take_header(header, f", row {start}")
        self.rows = list(self._rows(text, start))

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The marks to read as decimal in a number such as 1,234: those that the file's other numbers show to be."""
        return self._decimal_marks_in(row.text(column) for row in self.rows for column in self.places)

    def _decimal_marks_in(self, cells: Iterable[str]) -> set[str]:
        clear = (cell for cell in map(_tidied, cells) if bool(_PLAIN.fullmatch(cell)) != bool(_GROUPED.fullmatch(cell)))
        marks = {last[-1] for cell in clear if (last := re.findall("[.,]", cell)) and cell.count(last[-1]) == 1}
        if self.separator == ",":
            return {"."} if "." in marks else {".", *marks}
        return marks if len(marks) == 1 else set() if marks else {"," if self.separator == ";" else "."}

    def warn_if_garbled(self, cells: Iterable[str]) -> None:
        """Warn if the user's own text depends on an assumed code page."""
        if self.is_page_assumed and (doubtful := next((cell for cell in cells if not cell.isascii()), None)):
            warnings.warn(
                f"{self.path} is not Unicode, and was read as Windows-1252, which gives {show(doubtful)}. If that is "
                "garbled, save the file as CSV UTF-8",
                MvmadsWarning,
                stacklevel=3,
            )

    def _bytes(self) -> bytes:
        try:
            with self.path.open("rb") as file:
                too_large = os.fstat(file.fileno()).st_size > _MAX_BYTES
                data = b"" if too_large else file.read()
        except OSError as error:
            raise TableError(f"{self.path} cannot be read: {error.strerror}") from error
        if too_large:
            raise TableError(f"{self.path} is larger than the limit of 1 GiB")
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise TableError(f"{self.path} is a workbook or an archive; save the sheet as CSV")
        return data

    def _decoded(self, data: bytes, words: list[str]) -> str:
        encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
        if encoding is None and data[:200].count(0) > len(data[:200]) / 5:
            encoding = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
        try:
            text = data.decode(encoding or "utf-8")
        except UnicodeDecodeError as error:
            if encoding:
                raise TableError(f"{self.path} is damaged, or is not text: {error}") from None
            telling = {word.casefold() for word in words if not word.isascii()}
            readings = (data.decode(page, "replace") for page in _CODE_PAGES[: None if telling else 1])
            text = max(readings, key=lambda reading: sum(map(reading.casefold().__contains__, telling)))
            self.is_page_assumed = not any(map(text.casefold().__contains__, telling))
        if "\0" in text:
            raise TableError(f"{self.path} is damaged, or is not text: it holds null bytes")
        return text.replace("\ufeff", "").removesuffix("\x1a")

    def _find_header(self, text: str, columns: Sequence[str]) -> tuple[str, int, list[str]]:
        found = []
        for separator in ",;\t|":
            for number, cells in islice(self._records(text, separator, strict=False), _MAX_TITLE_ROWS):
                names = set(map(self._column, cells)) - {None}
                missing = [name for name in columns if name not in names]
                found.append(((len(missing), -len(names), number, -len(cells)), separator, cells, missing))
        if not found:
            raise TableError(f"{self.path} is empty")
        (*_, number, _), separator, cells, missing = min(found, key=lambda each: each[0])
        if missing:
            raise self.lacks(missing, cells, f", row {number}")
        return separator, number, cells

    def _records(self, text: str, separator: str, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
        """The rows that are not blank, numbered as a spreadsheet shows them."""
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
        number = 0
        try:
            for number, raw in enumerate(reader, 1):
                cells = [cell.strip() for cell in raw]
                while cells and not cells[-1]:
                    cells.pop()
                if strict and raw and raw[-1].count("\n") > 1 and text.endswith(raw[-1]) and text.count('"') % 2:
                    raise csv.Error("a quotation mark is never closed")
                if cells:
                    yield number, cells
        except csv.Error as error:
            if strict:
                raise TableError(f"{self.path}, near row {number}: {error}") from None

    def _rows(self, text: str, start: int) -> Iterator[Row]:
        for number, cells in self._records(text, self.separator, strict=True):
            is_comment = len(cells) == 1 < len(self.header) and cells[0].startswith("#")
            if number <= start or is_comment or cells == self.header:
                continue
            if len(cells) > len(self.header):
                raise TableError(
                    f"{self.path}, row {number}: there are {len(cells)} cells under {len(self.header)} headings. "
                    f"A cell that holds {self.separator!r} needs quotation marks"
                )
            yield Row(self, number, cells)


def is_numeral(cell: str) -> bool:
    """Whether `cell` is a number, with either decimal mark."""
    text = _tidied(cell)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def _tidied(cell: str) -> str:
    """A number with the typographic minus, spaces and apostrophes replaced by plain ones."""
    return cell.lower().translate({0x2212: "-", 0xA0: " ", 0x202F: " ", 0x2009: " ", 0x2019: "'"}).removeprefix("'")
