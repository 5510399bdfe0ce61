"""Give every line a role (title, header, data, summary or note), and turn the data into columns."""

import re
from bisect import bisect_left
from collections.abc import Collection
from dataclasses import replace
from operator import itemgetter

import numpy as np

from derive._common.errors import InputError
from derive._statistics.reader.cells.names import Header
from derive._statistics.reader.cells.numbers import plain_numbers
from derive._statistics.reader.cells.values import is_value
from derive._statistics.reader.files.extent import TOTAL, Extent, is_legend
from derive._statistics.reader.files.grid import Cells, Grid, width_of
from derive._statistics.reader.files.headers import find_header
from derive._statistics.reader.files.lists import labelled_lists
from derive._statistics.reader.files.runs import as_column, columns_differ, is_run
from derive._statistics.reader.files.table import DataColumn, DataTable
from derive._statistics.reader.options import Question, ReadOptions
from derive._statistics.samples.reading import LineRole

_MOST_COLUMNS = 20_000
_MOST_GAPS = 1000
_MOST_TITLES = 20
# Larger files are written by programs, which add no totals or stray lines.
_TYPED_ROWS = 100_000
_LABEL = re.compile(r".*[^\W\d][\s:=]+(?=\S+$)")
_GROUPS_OF_THREE = re.compile(r"[1-9]\d\d(?: [1-9]\d\d|(?:[ ,][1-9]\d\d){2})")


def lay_out(grid: Grid, options: ReadOptions, name: str) -> DataTable:
    if table := labelled_lists(grid, options, name):
        return table
    extent = Extent(grid)
    start = extent.start() if options.first_line is None else bisect_left(grid.lines, options.first_line)
    if start == len(grid.rows):
        raise InputError(f"{name}: the file has no rows of numbers. It needs a column or a run of lifetimes.")
    stop, below = extent.stop(start)
    body = replace(grid, rows=grid.rows[start:stop], lines=grid.lines[start:stop])
    if options.first_line and extent.valued == [0] and (label := _LABEL.match(body.rows[0][0][:200])):
        body.rows[0] = (body.rows[0][0][label.end() :], *body.rows[0][1:])

    header, top = find_header(grid, start, body)
    is_table = header is not None or (bool(options.columns) and len(body.rows) > 1)
    is_titled = start > 0 and Header(" ".join(grid.rows[start - 1])).time_score > 0
    remarks = list(grid.remarks)
    if options.run or (not is_table and is_run(body, is_titled)):
        top, columns = start, [DataColumn(1, "", *as_column(body))]
        remarks.append(f"The {len(columns[0].cells):,} numbers are one run.")
    else:
        columns = _columns(body, header)
        if len(body.rows) <= _TYPED_ROWS:
            _question_odd_lines(columns, body, options)

    lines = [grid.aside(row, "title") for row in range(top)]
    lines += [grid.aside(row, "note" if is_legend(grid.rows[row]) else "header") for row in range(top, start)]
    lines += [LineRole(body.lines[0], body.lines[-1], "data"), *_blank_lines(body), *below, *grid.asides]
    could_be_run = len(columns) > 1 and not columns_differ(body.rows, 0.002 if header else 1e-5)
    return DataTable(name, grid.source, columns, grid.delimiter, lines, remarks, could_be_run)


def below_header(grid: Grid, names: Collection[str], name: str) -> DataTable:
    """Every row below the first that holds the names."""
    rows = grid.rows
    if len(names) == 1 and rows and grid.delimiter == " " and " ".join(rows[0]) in names:
        rows = [(" ".join(row),) for row in rows]  # One column, whose cells may hold spaces.
    top = next(
        (
            k
            for k, row in enumerate(rows[:_MOST_TITLES])
            if {*map(str.casefold, names)} <= {*map(str.casefold, row)}
        ),
        0,
    )
    if len(rows) <= top + 1:
        raise InputError(f"{name}: the file needs a header, and rows below it.")
    body = replace(grid, rows=rows[top + 1 :], lines=grid.lines[top + 1 :])
    return DataTable(name, grid.source, _columns(body, rows[top]), grid.delimiter)


def _columns(body: Grid, header: Cells | None) -> list[DataColumn]:
    widths = set(map(len, body.rows))
    width = max(widths) if header is None else len(header)
    if header is not None and max(widths) > width:
        width = _width_with_notes(body, width)
    if width > _MOST_COLUMNS:
        raise body.error(0, f"there are {width:,} columns; the limit is {_MOST_COLUMNS:,}.")
    if min(widths) < width:
        body.rows[:] = [row if len(row) >= width else (*row, *[""] * (width - len(row))) for row in body.rows]
    names = [*(header or ()), *[""] * width]
    cells = (list(map(itemgetter(j), body.rows)) for j in range(width))
    return [DataColumn(j + 1, names[j], each, body.lines) for j, each in enumerate(cells)]


def _width_with_notes(body: Grid, width: int) -> int:
    """Words may stand beyond the header's last cell. A number there shows a row that was split wrongly."""
    widest = width
    for number, row in enumerate(body.rows):
        beyond = list(filter(None, row[width:]))
        if beyond and (body.delimiter == " " or any(map(is_value, beyond))):
            raise body.error(
                number,
                f"the row has {width_of(row)} cells, but the header has {width}. If its numbers have "
                "decimal commas, separate the columns with semicolons or tabs.",
            )
        widest = max(widest, width_of(row)) if beyond else widest
    return widest


def _blank_lines(body: Grid) -> list[LineRole]:
    lines, taken = np.asarray(body.lines), {each.first for each in body.asides}
    before = np.flatnonzero(np.diff(lines) > 1)[:_MOST_GAPS]
    gaps = ((body.lines[row] + 1, body.lines[row + 1] - 1) for row in before)
    return [LineRole(first, last, "blank") for first, last in gaps if first not in taken]


def _question_odd_lines(columns: list[DataColumn], body: Grid, options: ReadOptions) -> None:
    """Look for a line that passes for an observation but may be something else."""
    for number, row in enumerate(body.rows):
        if TOTAL.fullmatch(label := next(filter(None, row))):
            raise body.error(number, f"{label!r} marks a summary, not an observation. Remove the row.")
    if len(columns) > 1 or len(body.rows) < 2:
        return
    cells, place = columns[0].cells, f"{body.source} {body.lines[0]}"
    if options.decimal is None and all(map(_GROUPS_OF_THREE.fullmatch, cells[:-1])):
        cause = f"{place}: {cells[0]!r} may be several numbers, or one with its thousands set apart."
        raise Question(cause, {"run": True}, {"decimal": "."})
    values = plain_numbers(cells)
    if values is None or len(values) < 8:
        return
    if values[-1] > 0 and abs(values[:-1].sum() / values[-1] - 1) < 1e-9:
        raise body.error(len(cells) - 1, f"{cells[-1]} is the total of the values above it. Remove the row.")
    is_odd = cells[0] in ("0", str(len(cells) - 1)) and all("." in cell for cell in cells[1:])
    if is_odd and not columns[0].header.text and options.first_line is None and (np.diff(values) < 0).any():
        cause = f"{place}: the {cells[0]} may be a value, or a name or count above the values."
        raise Question(cause, {"first_line": body.lines[1]}, {"first_line": body.lines[0]})
