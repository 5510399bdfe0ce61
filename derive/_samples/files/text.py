"""Split delimited text into cells."""

import csv
import re
from dataclasses import dataclass, field

from derive._errors import InputError
from derive._samples.files.names import role_of
from derive._samples.files.numbers import is_number

_SAMPLED_LINES = 300
_BRACKETED = re.compile(r"\s*(?:c?\(|[\[{])([^()\[\]{}]*)[)\]}]\s*")
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"([^"]*)"|(\S+)')


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank, as stripped cells. A place is `source` and a number from `lines`."""

    source: str
    rows: list[list[str]]
    lines: list[int]
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.source} {self.lines[row]}: {message}")


def split_text(text: str, source: str, decimal: str | None) -> Grid:
    text = text.rstrip("\x1a")
    if bracketed := _BRACKETED.fullmatch(text):
        text = bracketed[1]
    lines = text.split("\n")
    notes = _blank_out_comments(lines) if "#" in text or "```" in text else []
    delimiter = _delimiter([line.strip() for line in lines if line.strip()], decimal)
    if delimiter in ("", " ", ", "):
        numbered = [(number, _words(line, delimiter)) for number, line in enumerate(lines, 1)]
    else:
        numbered = _delimited(lines, delimiter, source)
    filled = [(number, cells) for number, cells in numbered if any(cells)]
    return Grid(source, [cells for _, cells in filled], [number for number, _ in filled], delimiter, notes)


def _blank_out_comments(lines: list[str]) -> list[str]:
    # "#N/A" and its kind are a spreadsheet's faulty values, and "#," starts a header.
    comments = [
        row for row, line in enumerate(lines) if re.match(r"\s*(```|#(?![A-Z/0]+[!?A]|[,;\t|]))", line)
    ]
    for row in comments:
        lines[row] = ""
    return [f"Skipped {len(comments):,} comment line(s), from line {comments[0] + 1}."] if comments else []


def _words(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [quoted or word for quoted, word in _WORD.findall(line)]
    if delimiter:
        return [cell.strip() for cell in re.split(r",(?:\s|$)", line.strip())]
    return [line.strip().strip('"').strip()]


def _delimited(lines: list[str], delimiter: str, source: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    numbered, start = [], 1
    try:
        for cells in reader:
            # An unclosed quote would swallow the rows after it into one cell of a column that is not read.
            if reader.line_num > start and (reader.line_num == len(lines) or reader.line_num > start + 20):
                raise csv.Error("a quotation mark is never closed")
            numbered.append((start, [cell.strip() for cell in cells]))
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source} {start}: this cannot be split into cells: {error}.") from None
    return numbered


def _delimiter(lines: list[str], decimal: str | None) -> str:
    """What separates cells: a character, " " for any white space, ", " with decimal commas, or nothing."""
    sampled = lines if len(lines) < 2 * _SAMPLED_LINES else lines[:_SAMPLED_LINES] + lines[-_SAMPLED_LINES:]
    sampled = [
        _QUOTED.sub(lambda cell: "0" if is_number(cell[0][1:-1]) else "q", line[:2000]) for line in sampled
    ]
    numeric = [any(is_number(word) for word in re.split(r"[\s,;|]+", line)) for line in sampled]
    first = next(
        (row for row, line in enumerate(sampled) if numeric[row] and not re.search(r"[^\W\deE]", line)), None
    )
    first = numeric.index(True) if first is None and any(numeric) else first or 0
    header, body = sampled[first - 1] if first else None, sampled[first:]

    def is_common(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in body) >= max(len(body), 1)

    def names_columns(mark: str | None) -> bool:
        return header is not None and sum(role_of(word) is not None for word in header.split(mark)) > 1

    for mark, pattern in ((";", ";"), ("|", r"\|"), ("\t", r"[^,\s] *\t"), (",", "^$")):
        if is_common(pattern) or (names_columns(mark) and mark in str(header)):
            return mark
    commas = any("," in line for line in body)
    if 2 * sum(map(is_number, body)) > len(body):
        # Each line can be one number, as "3,7" and "1 150" can. One name above them says that it is.
        pairs = all(re.search(r",[01]$", line) for line in body)
        named = header is not None and not (commas and ("," in header or pairs)) and not names_columns(None)
        # No column of whole numbers holds the 09 of "3,09".
        padded = any(re.search(r",0\d", line) for line in body)
        if (
            named
            or padded
            or not any(
                re.search("[ ]" if decimal == "," else "[, ]", line) for line in body if is_number(line)
            )
        ):
            return ""
    if not commas or (is_common(r"\d\s+[-+]?\d") and not is_common(r",(\s|$)")):
        return " "
    return ", " if is_common(r"\d,\d+,\s") and not is_common(r"\d,\d+,\d") else ","
