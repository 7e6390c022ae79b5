"""A DataFrame, read like the table of a file."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mvmads.tables.reading import Row, Table


def is_frame(given: object) -> bool:
    return hasattr(given, "columns") and hasattr(given, "iloc")


class FrameTable(Table):
    """The cells of a DataFrame. Its rows go by their index, whose levels count as columns if they have names."""

    def __init__(self, frame: Any, columns: Sequence[str], optional: Sequence[str]) -> None:
        super().__init__(columns, optional)
        self.path = "the DataFrame"
        levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
        series = [frame.iloc[:, place] for place in range(frame.shape[1])]
        series += [frame.index.get_level_values(name) for name in levels]
        self._take_header([str(name).strip() for name in (*frame.columns, *levels)])
        if missing := [name for name in columns if name not in self.places]:
            raise self.lacks(missing, self.header)
        cells = zip(frame.index, *map(_values, series), strict=True)
        rows = (Row(self, label, list(map(_text, row)), row) for label, *row in cells)
        self.rows = [row for row in rows if any(row._cells)]


def _values(series: Any) -> list[object]:
    """None where a value is missing. A ``float32`` stays one, so that its text is 0.1 and not 0.10000000149."""
    values = series.to_numpy() if series.dtype == np.float32 else series.tolist()
    return [None if is_missing else value for value, is_missing in zip(values, series.isna(), strict=True)]


def _text(value: object) -> str:
    return "" if value is None else str(value).strip()
