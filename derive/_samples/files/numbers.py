"""Read numbers as people write them, with a decimal point or comma and with thousands separators."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from derive._samples.sample import Floats

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "missing", ".", "-", "--", "?"})

_INFINITE = {sign + word: float(sign + "inf") for sign in ("", "+", "-") for word in ("inf", "infinity", "∞")}
_DASHES = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-") | {"’": "'"} | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
)
_NOT_PLAIN = re.compile(r"[^0-9eE+\-.\n]")
_COULD_BE_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_WHOLE = re.compile(r"[-+]?[0-9]+")
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"(?:e[-+]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}


def tidy(cell: str) -> str:
    """The cell without typographic signs, letter case, or the apostrophe that marks text in a spreadsheet."""
    return unicodedata.normalize("NFKC", cell).translate(_DASHES).strip().strip("'").casefold()


def is_number(cell: str) -> bool:
    text = tidy(cell)
    return text in _INFINITE or any(pattern.fullmatch(text) for pattern in _PATTERNS.values())


def decimal_mark(cells: Sequence[str], delimiter: str) -> tuple[str, int | None]:
    """The decimal mark of these cells; and if the other could be meant, the position of a cell in doubt."""
    doubtful, wholes = [], []
    for position, cell in enumerate(cells):
        if _WHOLE.fullmatch(cell):
            wholes.append(position)
        elif "." in cell or "," in cell:
            text = tidy(cell)
            marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
            if len(marks) == 1:
                return marks[0], None
            if _COULD_BE_GROUPED.fullmatch(text):
                doubtful.append(position)
    if not doubtful:
        return ".", None
    if "," in cells[doubtful[0]]:
        return ",", None if delimiter == ";" and not wholes else doubtful[0]
    # A program that writes 450 without decimals does not write 1.150 for 1.15.
    grouped = bool(wholes) and (
        delimiter == ";"
        or any(cells[position].endswith("0") for position in doubtful)
        or 5 * max(float(tidy(cells[position]).replace(",", ".")) for position in doubtful)
        < np.median([float(cells[position]) for position in wholes])
    )
    return ".", doubtful[0] if grouped else None


def parsed(cells: Sequence[str], mark: str) -> tuple[Floats, int | None]:
    """The numbers, with nan for a missing one; and the position of the first cell that is neither."""
    if mark == "." and not _NOT_PLAIN.search("\n".join(cells)):
        try:
            return np.array([float(cell or "nan") for cell in cells]), None
        except ValueError:
            pass  # The slow way finds out where.
    values = np.full(len(cells), np.nan)
    plain = str.maketrans(dict.fromkeys("., '", "") | {mark: "."})
    for position, text in enumerate(map(tidy, cells)):
        if _PATTERNS[mark].fullmatch(text):
            values[position] = float(text.translate(plain))
        elif text in _INFINITE:
            values[position] = _INFINITE[text]
        elif text not in MISSING:
            return values, position
    return values, None
