"""Tables: reading one as a spreadsheet saves it, and writing the history of a run as one."""

from mvmads.tables.reading import Row, TableError, read_table

__all__ = ["Row", "TableError", "read_table"]
