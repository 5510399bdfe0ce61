"""Write the claims file that `derive verify` makes of a manuscript, to be mended and checked again."""

import argparse
from pathlib import Path

from derive._common.errors import printable
from derive._interface.cli.options import Subparsers, add_spec


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "transcribe", help="turn a manuscript into a claims file", description=__doc__
    )
    parser.add_argument("file", metavar="FILE", type=Path, help="the manuscript, in LaTeX")
    parser.add_argument("--out", metavar="FILE", type=Path, help="the claims file; default: standard output")
    parser.add_argument("--model", metavar="NAME", help="the manuscript's model, if it is not found there")
    add_spec(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from derive._checker.manuscript.transcription import summary_of, transcribed, write_transcription

    text = transcribed(arguments.file, arguments.model, arguments.spec)
    if arguments.out is None:
        print(text, end="")
        return 0
    write_transcription(text, arguments.out)
    print(printable(f"Wrote {arguments.out}: {summary_of(text)}"))
    return 0
