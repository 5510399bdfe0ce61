"""Show the role of every column and line, and the first rows as a fit would get them."""

from __future__ import annotations

import argparse
import json
import math
from typing import TYPE_CHECKING, Any

from derive._common.errors import InputError, printable
from derive._interface.cli.data import FILE_HELP, add_data, read_sample
from derive._interface.cli.options import Subparsers

if TYPE_CHECKING:
    from derive._statistics.samples.reading import DataReading
    from derive._statistics.samples.sample import Sample

_ARRAYS = ("lower", "upper", "entry", "weights")


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("read", help="show how a data file is read", description=__doc__)
    parser.add_argument("file", metavar="FILE", help=FILE_HELP)
    parser.add_argument("--rows", type=int, default=10, metavar="N", help="rows to show; default: 10")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_data(parser, covariates=True, in_full=True)
    parser.set_defaults(run=_read)


def _read(arguments: argparse.Namespace) -> int:
    from derive._common.records import plain

    if arguments.rows < 0:
        raise InputError(f"--rows must be 0 or more, not {arguments.rows}.")
    sample = read_sample(arguments.file, arguments)
    assert sample.reading is not None
    rows = _first_rows(sample, arguments.rows)
    moments = sample.moments()
    if arguments.json:
        print(
            json.dumps(
                sample.reading.to_dict() | {"rows": rows, "moments": plain(moments)},
                indent=2,
                allow_nan=False,
            )
        )
    else:
        print(_text(sample.reading, rows, len(sample), moments))
    return 0


def _first_rows(sample: Sample, count: int) -> list[dict[str, Any]]:
    """An open end, and no late entry, are None."""
    from derive._common.records import plain

    assert sample._lines is not None
    names = (*_ARRAYS, *["exit"] * (sample.exit is not None))
    columns = [sample._lines[:count].tolist(), *(getattr(sample, name)[:count].tolist() for name in names)]
    return [plain(dict(zip(("line", *names), row, strict=True))) for row in zip(*columns, strict=True)]


def _text(reading: DataReading, rows: list[dict[str, Any]], size: int, moments: dict[str, float]) -> str:
    from derive._common.tables.formats import rendered, wrapped
    from derive._common.tables.table import Column, Table

    roles: list[Any] = [
        [each.number, printable(each.name), each.role, printable(each.evidence)] for each in reading.columns
    ]
    lines: list[Any] = [
        [each.first, each.last, each.role, printable(each.text[:70])]
        for each in reading.lines[:40]
        if each.first
    ]
    numbers = [Column("line", "d"), *(Column(name, ".10g") for name in (list(rows[0])[1:] if rows else ()))]
    tables = [
        Table("Columns", [Column("column", "d"), Column("name"), Column("role"), Column("evidence")], roles),
        Table("Lines", [Column("from", "d"), Column("to", "d"), Column("role"), Column("text")], lines),
        Table(f"The first {len(rows):,} of {size:,} rows", numbers, [list(row.values()) for row in rows]),
        Table(
            "Moments",
            [Column(name.replace("_", " "), ".6g") for name in moments],
            [] if math.isnan(moments["mean"]) else [list(moments.values())],
            ["Kurtosis is 3 for the normal distribution; subtract 3 for the excess."],
        ),
    ]
    summary = "\n".join(map(wrapped, str(reading).splitlines()))
    return "\n\n".join([summary, *(rendered(table, "text") for table in tables if table.rows)])
