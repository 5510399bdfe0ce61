"""Open whatever holds the data: a file of any kind that is read, standard input, or a frame."""

import os
import sys
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from derive._common.errors import InputError
from derive._common.files import decoded_bytes, read_bytes
from derive._statistics.reader.files.grid import Grid
from derive._statistics.reader.files.layout import below_header, lay_out
from derive._statistics.reader.files.stored import frame_table, is_frame, statistics_table
from derive._statistics.reader.files.table import DataTable
from derive._statistics.reader.files.text import split_text
from derive._statistics.reader.files.workbook import read_workbook
from derive._statistics.reader.options import ReadOptions

MAX_BYTES = 200_000_000

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class DataSource:
    """The data are fetched once, since a pipe cannot be read again when an answer is tried."""

    def __init__(self, data: Any) -> None:
        self.frame = data if is_frame(data) else None
        self._last: tuple[list[Any], DataTable] | None = None
        if self.frame is not None:
            self.name, self.content = "The frame", b""
        elif not isinstance(data, str | os.PathLike):
            raise InputError(f"read_data takes the path of a file or a frame, not a {type(data).__name__}.")
        elif data == "-":
            self.name, self.content = "standard input", sys.stdin.buffer.read(MAX_BYTES + 1)
            if len(self.content) > MAX_BYTES:
                raise InputError(f"{self.name}: it is larger than the limit of {MAX_BYTES:,} bytes.")
        else:
            self.name, self.content = str(Path(data)), read_bytes(Path(data), MAX_BYTES)

    def table(self, options: ReadOptions) -> DataTable:
        layout = [options.sheet, options.decimal, options.run, options.first_line, bool(options.columns)]
        # To name a column says that there are columns, which only matters if there is no header.
        compared = 4 if self._last and self._last[1].columns[-1].header.text else 5
        if self._last is None or self._last[0][:compared] != layout[:compared]:
            self._last = None  # Free its memory first.
            self._last = layout, self._table(options)
        return self._last[1]

    def covariate_table(self, names: Collection[str]) -> DataTable:
        """A table that need hold no lifetimes, and perhaps no number. Its header has these names."""
        return self._table(ReadOptions(), lambda grid, _, name: below_header(grid, names, name))

    def _table(
        self, options: ReadOptions, lay_out: Callable[[Grid, ReadOptions, str], DataTable] = lay_out
    ) -> DataTable:
        name, content = self.name, self.content
        if content.startswith(_ZIP):
            return lay_out(read_workbook(name, content, options), options, name)
        if content.startswith(_OLD_OFFICE):
            raise InputError(
                f"{name}: this is an xls or a password-protected workbook. Save it as plain xlsx or CSV."
            )
        if options.sheet is not None:
            raise InputError(f"{name}: --sheet is for xlsx workbooks, and this is not one.")
        if self.frame is not None:
            return frame_table(self.frame)
        if program := _program(content):
            return statistics_table(content, program, name)
        return lay_out(self._text_grid(options), options, name)

    def _text_grid(self, options: ReadOptions) -> Grid:
        content = decoded_bytes(self.content, self.name)
        grid = split_text(content.text, f"{self.name}, line", options.decimal)
        if doubt := content.doubt():
            grid.remarks.append(doubt)
        return grid


def _program(content: bytes) -> str | None:
    if content.startswith((b"$FL2", b"$FL3")):
        return "SPSS"
    # Before version 13, Stata began with the number of its format, the byte order and a 1.
    is_old = len(content) > 3 and 104 <= content[0] <= 115 and content[1] in (1, 2) and content[2] == 1
    return "Stata" if is_old or content.startswith(b"<stata_dta>") else None
