"""The top of a generated file: what it defines, and the accuracy that it was measured to have."""

import re
import textwrap
from collections.abc import Sequence

from derive._common.errors import printable
from derive._common.greek import spelled
from derive._compiler.backends.printer import WIDTH
from derive._mathematics.formulas.display import definition_line
from derive._mathematics.reference.accuracy import (
    DERIVATIVE_TOLERANCE,
    ROW_KINDS,
    VALUE_TOLERANCE,
    MeasuredError,
)
from derive._model.parts import SymbolicModel


def docstring(
    model: SymbolicModel, names: Sequence[str], accuracy: Sequence[str], warnings: Sequence[str]
) -> str:
    usage = (
        "Arguments broadcast as in scipy.stats. Outside the support and at its ends each function returns "
        "its limit, and nan gives nan. A parameter outside its interval raises ValueError."
    )
    return '"""' + "\n".join(_lines(model, names, accuracy, warnings, [usage])) + '\n"""'


def comment(
    mark: str,
    model: SymbolicModel,
    names: Sequence[str],
    accuracy: Sequence[str],
    warnings: Sequence[str],
    usage: Sequence[str],
) -> str:
    """The same for another language, in ASCII and behind the mark of a comment that ends with its line."""
    accuracy = ["This file has the formulas of the NumPy module, for which the following holds.", *accuracy]
    text = spelled("\n".join(_lines(model, names, accuracy, warnings, usage)))
    # In C, two question marks and a slash would join the next line to the comment.
    text = re.sub(r"\?(?=\?)", "? ", text.encode("ascii", "replace").decode())
    return "\n".join(f"{mark} {line}".rstrip() for line in text.split("\n"))


def _lines(
    model: SymbolicModel,
    names: Sequence[str],
    accuracy: Sequence[str],
    warnings: Sequence[str],
    usage: Sequence[str],
) -> list[str]:
    lines = _paragraph(f"The distribution {model.name}. {model.description}")
    lines += ["", "Definition, where F is the cdf and S = 1 - F:"]
    for part in model.parts:
        about = f" ({part.description})" if part.description else ""
        lines += _paragraph(f"{part.name}{about}: {definition_line(part, model.names)}", 4)
    declared = dict(zip(model.arguments, names, strict=True))
    for title, group in (("Parameters:", model.parameters), ("Constants:", model.constants)):
        lines += ["", title, *(f"    {declared[each]} in {each.interval}" for each in group)] if group else []
    lines += [line for warning in warnings for line in ("", *_paragraph(f"Warning: {warning}."))]
    lines += ["", "Accuracy:", *(line for text in accuracy for line in _paragraph(text, 4))]
    return lines + [line for text in usage for line in ("", *_paragraph(text))]


def _paragraph(text: str, indent: int = 0) -> list[str]:
    """Users' text cannot end the docstring or start an escape, since it loses what could."""
    safe = printable(text).replace('"', "'").replace("\\", "/")
    margin = " " * indent
    return textwrap.TextWrapper(WIDTH - 4, margin, margin * 2, break_on_hyphens=False).wrap(safe)


def accuracy_of(names: Sequence[str], errors: Sequence[MeasuredError]) -> list[str]:
    """No measured digits appear, since they vary between processors and the file must not."""
    if not errors:
        return ["NOT MEASURED: the plain definition could not be evaluated in mpmath at any point tried."]
    misses: dict[tuple[float, ...], dict[str, None]] = {}
    for error in errors:
        if error.is_a_miss:
            misses.setdefault(error.values, {})[function_title(error.function)] = None
    of_rows = [error for error in errors if error.function in ROW_KINDS]
    return [
        f"Measured against the plain definition in high precision: functions {_extent(errors)}; "
        f"score and Hessian {_extent(of_rows)}.",
        f"Functions are within {VALUE_TOLERANCE:g} times their condition number, and score and Hessian "
        f"within {DERIVATIVE_TOLERANCE:g}{', EXCEPT:' if misses else '.'}".replace("e-09", "e-9"),
        *(
            f"- with {shown_values(names, values)}: {', '.join(functions)}"
            for values, functions in misses.items()
        ),
    ]


def _extent(errors: Sequence[MeasuredError]) -> str:
    if not errors:
        return "nowhere"
    deepest = min(error.level for error in errors)
    sets, deep = ({each.values for each in errors if each.level <= level} for level in (1, deepest))
    return f"at {len(sets)} sets of parameters, {len(deep)} of them down to a tail probability of {deepest:g}"


def function_title(function: str) -> str:
    rows = function if function == "exact" else f"{function}-censored"
    return f"score or Hessian of {rows} rows" if function in ROW_KINDS else function


def shown_values(names: Sequence[str], values: Sequence[float]) -> str:
    return ", ".join(f"{name}={value:.15g}" for name, value in zip(names, values, strict=True))
