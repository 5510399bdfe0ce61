"""Find the title, the header and the data among the cells, and tell a table from a pasted run of numbers."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from derive._samples.files.names import role_of
from derive._samples.files.numbers import MISSING, is_number, tidy
from derive._samples.files.text import Grid

_SAMPLED_ROWS = 200
_SUMMARY = re.compile(r"(grand |sub)?totals?:?|sum:?|mean:?|average:?")


class Layout(NamedTuple):
    """`body` has rows of one length. `header` is None if the file has none."""

    header: list[str] | None
    body: Grid


def lay_out(grid: Grid, run: bool) -> Layout:
    start = _first_data_row(grid.rows)
    above, notes = grid.rows[:start], list(grid.notes)
    body = replace(grid, rows=grid.rows[start:], lines=grid.lines[start:], notes=notes)
    header = _header(above[-1], body) if above else None
    if body.rows and (gaps := body.lines[-1] - body.lines[0] + 1 - len(body.lines)):
        first = next(line + 1 for line, following in pairwise(body.lines) if following > line + 1)
        notes.append(f"Passed over {gaps:,} line(s) with no entry among the data, from line {first}.")
    if body.rows and (run or (header is None and _is_run(body))):
        header, body = None, _as_column(body)
        notes.append(f"Read a run of {len(body.rows):,} numbers.")
    titles = grid.lines[: start - (header is not None)]
    if titles:
        span = f"line {titles[0]}" if len(titles) == 1 else f"lines {titles[0]} to {titles[-1]}"
        notes.append(f"Took {span} for a title.")
    return Layout(header, _rectangular(body, header))


def numeric_columns(rows: list[list[str]]) -> list[int]:
    """The columns in which most entries are numbers."""
    sampled = rows[-_SAMPLED_ROWS:]
    columns = [
        [row[j] for row in sampled if j < len(row) and row[j]]
        for j in range(max(map(len, sampled), default=0))
    ]
    return [j for j, cells in enumerate(columns) if 2 * sum(map(is_number, cells)) >= max(len(cells), 1)]


def is_indicator(cells: list[str]) -> bool:
    return set(cells) <= {"0", "1"}


def is_counter(cells: list[str]) -> bool:
    """Whether a column numbers its rows."""
    return cells[0] in ("0", "1") and all(cell == str(row) for row, cell in enumerate(cells, int(cells[0])))


def _first_data_row(rows: list[list[str]]) -> int:
    numeric = numeric_columns([row for row in rows[-_SAMPLED_ROWS:] if any(map(is_number, row))])

    def is_data(row: list[str]) -> bool:
        cells = [row[j] for j in numeric if j < len(row) and row[j]]
        return bool(cells) and all(map(is_number, cells))

    start = next((number for number, row in enumerate(rows) if is_data(row)), len(rows))
    # Faulty first rows of the data must not pass for a header, or they would be dropped.
    named = [
        number
        for number in range(start)
        if any(map(role_of, rows[number])) and not any(map(is_number, rows[number]))
    ]
    if named and _width(rows[named[-1]]) >= _width(rows[start - 1]):
        return named[-1] + 1
    while start and _is_faulty_data(rows[start - 1]):
        start -= 1
    return start


def _is_faulty_data(row: list[str]) -> bool:
    cells = [tidy(cell) for cell in row if cell]
    return 2 * sum(
        cell in MISSING or bool(re.match(r"[-+<>~$€£]?\s*[.,]?\d|#\w+[!?/]", cell)) for cell in cells
    ) >= len(cells)


def _width(row: list[str]) -> int:
    return max((j + 1 for j, cell in enumerate(row) if cell), default=0)


def _header(row: list[str], body: Grid) -> list[str] | None:
    """The row, if it names the body's columns and is not a title."""
    sampled = body.rows[:_SAMPLED_ROWS]
    width = max(map(_width, sampled), default=_width(row))
    if body.delimiter == " " and len(row) == width - 1 and is_counter([cells[0] for cells in sampled]):
        return ["", *row]  # R leaves its row names without a header.
    if sum(role_of(cell) is not None for cell in row) > 1:
        return row
    if body.delimiter == " ":
        return row if len(row) == width else None
    return row if _width(row) >= width else None


def _is_run(body: Grid) -> bool:
    rows = body.rows[:_SAMPLED_ROWS]
    widths = [_width(row) for row in rows]
    if max(widths) < 2:
        return False
    if len(rows) == 1:
        return widths[0] > 2 or body.delimiter != ","
    if (
        body.delimiter.startswith(",")
        and all(not row[-1] for row in rows[:-1])
        and rows[-1][-1]
        and min(widths[:-1]) > 1
    ):
        return True
    columns = [[row[j] for row in rows if j < len(row) and row[j]] for j in range(max(widths))]
    if any(len(cells) > 2 and (is_indicator(cells) or is_counter(cells)) for cells in columns):
        return False
    # Papers print rows of five numbers or more. Fewer could as well be the columns of a table.
    return max(widths) >= 5 or (max(widths) >= 3 and len(rows[-1]) < len(rows[0]))


def _as_column(body: Grid) -> Grid:
    rows, lines = [], []
    for line, row in zip(body.lines, body.rows, strict=True):
        words = [
            word for cell in row[: _width(row)] for word in cell.split() or [""] if word not in ("and", "&")
        ]
        rows += [[word] for word in words]
        lines += [line] * len(words)
    if rows:
        rows[-1] = [rows[-1][0].removesuffix(".")]
    return replace(body, rows=rows, lines=lines)


def _rectangular(body: Grid, header: list[str] | None) -> Grid:
    width = len(header) if header else max(map(len, body.rows), default=1)
    for number, row in enumerate(body.rows):
        if len(row) != width:
            if any(row[width:]):
                raise body.error(
                    number,
                    f"the row has {_width(row)} cells, but the header has {width}. If its numbers have "
                    "decimal commas, separate the columns with semicolons or tabs.",
                )
            body.rows[number] = (row + [""] * width)[:width]
    for number in range(max(len(body.rows) - 5, 0), len(body.rows)):
        for cell in body.rows[number]:
            if _SUMMARY.fullmatch(tidy(cell)):
                raise body.error(number, f"{cell!r} marks a summary, not an observation. Remove the row.")
    return body
