"""`derive.read_data`: from a file to a checked sample."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from derive._errors import InputError
from derive._files import decoded
from derive._samples.events import EVENT_WORDS, event_code, event_flag
from derive._samples.files import numbers
from derive._samples.files.columns import ColumnName, Columns
from derive._samples.files.layout import lay_out
from derive._samples.files.text import Grid, split_text
from derive._samples.files.workbook import read_workbook
from derive._samples.sample import Flags, Floats, Sample, checked

MAX_BYTES = 200_000_000

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_data(
    path: str | os.PathLike[str],
    *,
    time: ColumnName = None,
    event: ColumnName = None,
    lower: ColumnName = None,
    upper: ColumnName = None,
    entry: ColumnName = None,
    weights: ColumnName = None,
    observed: str | int | Iterable[str | int] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    run: bool = False,
) -> Sample:
    """Read lifetimes from a CSV, TSV, text or xlsx file, for `derive.fit`.

    Columns go by header or by number from 1, and "none" leaves a role empty. `observed` is the value (or
    values) of the event column that means a failure. `decimal` is "." or ",". `run` reads every number as
    a lifetime. The result's `notes` say how the file was understood.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark is '.' or ',', not {decimal!r}.")
    path = Path(path)
    layout = lay_out(_grid(path, sheet, decimal), run)
    body = layout.body
    if not body.rows:
        raise InputError(
            f"{path}: the file has no rows of numbers. It needs a lifetime on each line, or a run of them."
        )
    chosen = {
        "time": time,
        "event": event,
        "lower": lower,
        "upper": upper,
        "entry": entry,
        "weights": weights,
    }
    columns = Columns(layout, chosen, str(path))
    values = _numbers(columns, decimal)
    size = len(body.rows)
    if "lower" in values:
        starts = np.where(np.isnan(values["lower"]), -np.inf, values["lower"])
        ends = np.where(np.isnan(values["upper"]), np.inf, values["upper"])
    else:
        starts = ends = values["time"]
    if "event" in columns.roles:
        ends = np.where(_failures(columns, observed), starts, np.inf)
    elif observed is not None:
        raise InputError(f"{path}: --observed needs an event column. Name it with --event COLUMN.")
    entries = np.nan_to_num(
        values.get("entry", np.full(size, np.nan)), nan=-np.inf, posinf=np.inf, neginf=-np.inf
    )
    notes = (*body.notes, *_column_notes(columns))
    sample = Sample(
        starts, ends, entries, values.get("weights", np.ones(size)), notes, body.source, np.array(body.lines)
    )
    return checked(sample, str(path))


def _grid(path: Path, sheet: str | None, decimal: str | None) -> Grid:
    try:
        # A pipe can be read only once, and is taken for text.
        if path.is_file() and path.stat().st_size <= MAX_BYTES:
            with path.open("rb") as file:
                start = file.read(4)
                if start == _ZIP:
                    return read_workbook(path, start + file.read(), sheet, decimal)
            if start == _OLD_OFFICE:
                raise InputError(
                    f"{path}: this is an xls or a password-protected workbook. Save it as plain xlsx or CSV."
                )
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}.") from None
    if sheet is not None:
        raise InputError(f"{path}: --sheet is for xlsx workbooks, and this is not one.")
    content = decoded(path, MAX_BYTES)
    grid = split_text(content.text, f"{path}, line", decimal)
    if doubt := content.doubt():
        grid.notes.insert(0, doubt)
    return grid


def _numbers(columns: Columns, decimal: str | None) -> dict[str, Floats]:
    body = columns.body
    cells = {role: columns.cells(j) for role, j in columns.roles.items() if role != "event"}
    if decimal is None:
        together = [cell for role, column in cells.items() if role != "weights" for cell in column]
        decimal, doubt = numbers.decimal_mark(together, body.delimiter)
        if doubt is not None:
            other = "," if decimal == "." else "."
            raise body.error(
                doubt % len(body.rows),
                f"the {decimal!r} in {together[doubt]!r} may be a decimal mark or separate thousands. Pass "
                f"--decimal {decimal} for the first, or --decimal {other} for the second.",
            )
        if decimal == "," and any("," in cell for cell in together):
            body.notes.append("Read commas as decimal marks.")
    values = {}
    for role, column in cells.items():
        values[role], fault = numbers.parsed(column, decimal)
        if fault is not None:
            raise body.error(
                fault, f"{column[fault][:40]!r} is not a number. {_remedy(column[fault], decimal)}"
            )
        gaps = np.flatnonzero(np.isnan(values[role]))
        if role in ("time", "weights") and gaps.size:
            found = f" ({column[gaps[0]]!r})" if column[gaps[0]] else ""
            more = f" {gaps.size - 1:,} more row(s) have this fault." if gaps.size > 1 else ""
            what = "lifetime" if role == "time" else "weight"
            raise body.error(gaps[0], f"the {what} is missing{found}. Fill it in or remove the row.{more}")
    return values


def _remedy(cell: str, decimal: str) -> str:
    if numbers.is_number(cell):
        return f"The other numbers have {decimal!r} as their decimal mark: write them all one way."
    if numbers.is_number(cell.strip("+*<>≤≥= ")):
        return "Mark censored rows with columns time and event, or lower and upper."
    return "Correct it, leaving out any unit, or remove it."


def _failures(columns: Columns, observed: str | int | Iterable[str | int] | None) -> Flags:
    j = columns.roles["event"]
    cells = columns.cells(j)
    codes = {cell: event_code(cell) for cell in dict.fromkeys(cells)}
    for cell, code in codes.items():
        if code in numbers.MISSING:
            raise columns.body.error(
                cells.index(cell), "the event is missing. Enter 1 for a failure or 0 for a censored row."
            )
    listing = ", ".join(sorted(set(codes.values()))[:8])
    if observed is None:
        flags = {cell: event_flag(cell) for cell in codes}
        # Only 1 and 2, as R codes them, have a usual meaning. A wrong example would invert the censoring.
        example = "as in --observed 2" if listing == "1, 2" else "with --observed VALUE"
        for cell in (cell for cell, flag in flags.items() if flag is None):
            raise columns.body.error(
                cells.index(cell),
                f"{columns.label(j)} holds {cell!r}, and its values are {listing}. Events are read as "
                f"{EVENT_WORDS}. Correct it, or say which value is a failure, {example}.",
            )
    else:
        several = observed if isinstance(observed, Iterable) and not isinstance(observed, str) else [observed]
        wanted = {event_code(str(code)) for code in several}
        if not wanted & set(codes.values()):
            raise InputError(
                f"{columns.file}: no row of {columns.label(j)} holds the --observed value. It has: {listing}."
            )
        flags = {cell: code in wanted for cell, code in codes.items()}
    return np.array([flags[cell] for cell in cells], dtype=bool)


def _column_notes(columns: Columns) -> list[str]:
    guessed = [
        f"{columns.label(j)} as {role}"
        for role, j in columns.roles.items()
        if role not in columns.asked
        and len(columns.roles) + len(columns.unused()) > 1
        and columns.label(j).lower() != repr(role)
    ]
    notes = [f"Read {', '.join(guessed)}."] if guessed else []
    if columns.unused():
        notes.append(f"Left out {', '.join(map(columns.label, columns.unused()))}.")
    return notes
