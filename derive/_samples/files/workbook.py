"""Read the cells of an xlsx workbook."""

import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from derive._errors import InputError, did_you_mean
from derive._samples.files.text import Grid, split_text

MAX_UNPACKED_BYTES = 500_000_000


def read_workbook(path: Path, content: bytes, sheet: str | None, decimal: str | None) -> Grid:
    values = _sheets(path, content, computed=True)
    filled = [
        name
        for name, rows in values.items()
        if any(isinstance(cell, int | float) for row in rows for cell in row)
    ]
    filled = filled or [
        name for name, rows in values.items() if any(cell is not None for row in rows for cell in row)
    ]
    if sheet is not None:
        name = {name.casefold(): name for name in values}.get(sheet.casefold())
        if name is None:
            hint = did_you_mean(sheet, values) or f" There are: {', '.join(values)}."
            raise InputError(f"{path}: there is no sheet {sheet!r}.{hint}")
    elif len(filled) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(filled)} all hold data. Choose one with --sheet NAME."
        )
    else:
        name = (filled or list(values))[0]
    source = f"{path}, sheet {name}, row"
    if any(None in row for row in values[name]):
        _refuse_uncomputed(source, values[name], _sheets(path, content, computed=False)[name])

    rows = [["" if cell is None else str(cell).strip() for cell in row] for row in values[name]]
    if not any(cell for row in rows for cell in row[1:]):
        # One column may hold pasted lines of text.
        return split_text(
            "\n".join(" ".join(row[0].splitlines()) if row else "" for row in rows), source, decimal
        )
    lines = [number for number, row in enumerate(rows, 1) if any(row)]
    width = max(map(len, rows))
    return Grid(
        source, [rows[number - 1] + [""] * (width - len(rows[number - 1])) for number in lines], lines
    )


def _sheets(path: Path, content: bytes, computed: bool) -> dict[str, list[tuple[Any, ...]]]:
    import openpyxl  # Slow to import, and most files are text.

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked <= MAX_UNPACKED_BYTES:
            with warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
                for sheet in book.worksheets:
                    sheet.reset_dimensions()  # Some programs state too few rows.
                return {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in book.worksheets}
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        raise InputError(
            f"{path}: this is not an xlsx workbook that can be read ({error}). Save it as xlsx or CSV."
        ) from None
    raise InputError(
        f"{path}: the workbook unpacks to more than {MAX_UNPACKED_BYTES:,} bytes. Save it as CSV."
    )


def _refuse_uncomputed(source: str, values: list[tuple[Any, ...]], written: list[tuple[Any, ...]]) -> None:
    """A formula that no spreadsheet has computed reads as a blank, and its row would vanish."""
    for number, (row, formulas) in enumerate(zip(values, written, strict=True), 1):
        for value, formula in zip(row, formulas, strict=True):
            if value is None and formula is not None and '""' not in str(formula):
                raise InputError(
                    f"{source} {number}: the formula {formula} has no stored value. Open the workbook in a "
                    "spreadsheet program and save it again."
                )
