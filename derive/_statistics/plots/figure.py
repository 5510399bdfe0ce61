"""The look that all figures share, and saving them."""

import io
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from derive._common.errors import InputError
from derive._common.files import refuse_to_replace, write_atomically

DATA_COLOUR = "0.35"
MAX_CURVES = 8

# The palette of Okabe and Ito. Dashes and markers differ too, so that curves stay apart in grey.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999933")
_DASHES = ("-", "--", "-.", ":", (0, (7, 2)), (0, (4, 1, 1, 1, 1, 1)), (0, (1, 3)), (0, (7, 2, 2, 2)))
_MARKERS = "os^vD<>x"
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.use_mathtext": True,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "legend.handlelength": 3,
    # Journals refuse the Type 3 fonts that are the default.
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "svg.hashsalt": "derive",
}
_STAMP = "compound-derive figure"
_METADATA: dict[str, dict[str, Any]] = {
    ".pdf": {"Creator": _STAMP, "CreationDate": None},
    ".svg": {"Creator": _STAMP, "Date": None},
    ".eps": {"Creator": _STAMP},
    ".png": {"Software": _STAMP},
}


def escaped(text: str) -> str:
    """matplotlib would set what stands between dollar signs as mathematics, and hide a label after a _."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def line_style(number: int) -> dict[str, Any]:
    return {"color": _COLOURS[number], "linestyle": _DASHES[number]}


def marker_style(number: int) -> dict[str, Any]:
    shape = {"marker": _MARKERS[number], "markersize": 3, "markeredgewidth": 0.6, "markerfacecolor": "none"}
    return {"color": _COLOURS[number], "linestyle": "none", "zorder": 3 - number / 10, **shape}


@contextmanager
def panels(
    count: int, path: str | os.PathLike[str] | None, across: int = 0
) -> Iterator[tuple[Figure, list[Axes]]]:
    """A figure one or two journal columns wide. Afterwards it gets one legend, and is saved if asked."""
    if path is not None:
        check_target(path)
    across = across or (1 if count == 1 else 2 if count in (2, 4) else 3)
    down = math.ceil(count / across)
    with matplotlib.rc_context(_STYLE):
        size = (3.5 if across == 1 else 7.2, down * (2.1 if across == 3 else 2.6) + 0.5)
        figure = Figure(figsize=size, layout="constrained")
        axes = [figure.add_subplot(down, across, number + 1) for number in range(count)]
        yield figure, axes
        entries: dict[str, Any] = {}
        for panel in axes:
            for handle, label in zip(*panel.get_legend_handles_labels(), strict=True):
                entries.setdefault(label, handle)
        if entries:
            columns = max(1, min(len(entries), int(size[0] * 15 // (max(map(len, entries)) + 9))))
            figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)
        if path is not None:
            content, suffix = io.BytesIO(), Path(path).suffix.lower()
            figure.savefig(content, format=suffix[1:], dpi=300, metadata=_METADATA[suffix])
            write_atomically(Path(path), content.getvalue())


def check_target(path: str | os.PathLike[str]) -> None:
    """Refuse a format that cannot be written, and a file that is not an earlier figure of ours."""
    path = Path(path)
    if path.suffix.lower() not in _METADATA:
        raise InputError(f"{path}: a figure's name must end in {', '.join(_METADATA)}.")
    refuse_to_replace(path, _STAMP, anywhere=True)
