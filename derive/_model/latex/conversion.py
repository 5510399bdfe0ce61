"""Turn a formula between dollar signs into the plain notation. What has two readings is refused."""

import re

from derive._model.latex import commands
from derive._model.latex.choices import Choices, every_reading
from derive._model.latex.clauses import clauses
from derive._model.latex.conditions import condition, interval
from derive._model.latex.lexemes import Lexeme, Lexemes, flat
from derive._model.latex.nesting import has_relation, nested, split_at, unbraced
from derive._model.latex.parser import LatexParser
from derive._model.latex.scope import OBSERVED, Scope
from derive._model.latex.trees import names_in, substituted
from derive._model.syntax import FormulaError, Name, Tree
from derive._model.writing import write

_ESCAPED = {"\t": "t", "\b": "b", "\f": "f", "\n": "n", "\r": "r"}
_MOST_SHOWN = 300


def is_latex(text: str) -> bool:
    return text.lstrip().startswith("$")


def refuse_escapes(text: str) -> None:
    r"""In double quotes, TOML reads the \t of \theta as a tab."""
    for match in re.finditer(r"([\t\b\f\n\r])([A-Za-z]+)", text):
        name = _ESCAPED[match[1]] + match[2]
        # A formula on several lines may well have a line that starts with u or e.
        is_a_new_line = name in ("nu", "ne") and ("\\" in text or not is_latex(text))
        if name in commands.KNOWN and not is_a_new_line:
            raise FormulaError(
                f"in double quotes, TOML takes the \\{name[0]} of \\{name} for a control character. Put "
                f"LaTeX in single quotes and between dollar signs: '$\\{name}$'."
            )


def converted(text: str, scope: Scope) -> str:
    """The offset of a FormulaError is one in the text."""
    inner = re.fullmatch(r"(\s*\$\$?)([^$].*?)\$\$?\s*", text, re.DOTALL)
    if not inner:
        raise FormulaError("a formula in LaTeX starts and ends with a dollar sign.", len(text.rstrip()) - 1)
    lexemes = nested(" " * len(inner[1]) + inner[2])
    readings = every_reading(lambda choices: _plain(lexemes, scope, choices))
    if readings.found[1:] or not readings.is_complete:
        shown = "".join(f"\n    {each[:_MOST_SHOWN]}" for each in readings.found[:2])
        raise FormulaError(
            f"this can be read in two ways:{shown}\nAdd brackets, or write it plainly, to say which:",
            readings.offset,
        )
    return readings.found[0]


def _plain(lexemes: Lexemes, scope: Scope, choices: Choices) -> str:
    parser = LatexParser(scope, choices)
    parts = clauses(lexemes)
    if not parts:
        raise FormulaError("the formula is empty.", 0)
    if has_relation(parts[0]):
        is_equation = len(split_at(parts[0], "=")) > 1 and len(split_at(parts[0], "and", "or")) == 1
        return write(observed_as_x(condition(parts[0] if is_equation else lexemes, parser)))
    for part in parts[1:]:
        shown = unbraced(part)
        if not has_relation(shown[0].items if len(shown) == 1 else shown):
            raise FormulaError("only conditions, such as x > 0, may follow a formula.", shown[0].offset)
    shown = unbraced(parts[0])
    if len(shown) == 1 and shown[0].kind == "bracket" and len(split_at(shown[0].items, ",")) > 1:
        return _range(shown[0], parser)
    return write(observed_as_x(parser.read(parts[0])))


def _range(bracket: Lexeme, parser: LatexParser) -> str:
    if bracket.text == "{":
        return "{" + ", ".join(map(flat, split_at(bracket.items, ","))) + "}"
    lower, upper, _ = interval([bracket], parser, bracket.offset)
    return f"{bracket.text}{write(lower)}, {write(upper)}{bracket.style}"


def observed_as_x(tree: Tree) -> Tree:
    """Outside a sum, as in a helper, x_i is the x of the total that will stand around it."""
    names = names_in(tree)
    observed = [name for name in names if OBSERVED in name]
    if observed[1:]:
        raise FormulaError("observations stand outside a sum over the sample.")
    return substituted(tree, {name: Name("x", 0) for name in observed})
