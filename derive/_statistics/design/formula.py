"""Read a formula such as "scale ~ age + sex", and make it safe to hand to formulaic.

formulaic evaluates each factor as Python. So every column gets an alias before it sees the text, and each
factor may hold only aliases, numbers, quoted levels, arithmetic and the functions that are listed here.
"""

import ast
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from derive._common.errors import InputError, did_you_mean, printable

MAX_LENGTH = 5_000
MAX_DEPTH = 10
# Before formulaic has merged the terms that repeat.
_MOST_TERMS = 10_000
_MOST_SPLINE_COLUMNS = 50

_ELEMENTWISE = ("log", "log2", "log10", "exp", "sqrt", "abs")
_EXPANDING = ("poly", "bs", "cr", "cs", "cc")
_CONTRASTS = ("contr.treatment", "contr.sum", "Treatment", "Sum")
FUNCTIONS = (*_ELEMENTWISE, "I", "C", "center", "scale", *_EXPANDING)
_CALLABLE = {*FUNCTIONS, *_CONTRASTS, *(f"np.{name}" for name in _ELEMENTWISE)}
_KEYWORDS = {"base", "df", "degree", "knots", "raw", "lower_bound", "upper_bound", "constraints"}
_NODES = (
    *(ast.Expression, ast.Load, ast.Call, ast.keyword, ast.Name, ast.Attribute, ast.Constant, ast.List),
    *(ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.BitAnd, ast.BitOr),
    *(ast.UnaryOp, ast.USub, ast.UAdd, ast.Compare, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq),
)
_TOKEN = re.compile(
    r"""`(?P<quoted>[^`]+)`|Q\((?P<mark>["'])(?P<called>.+?)(?P=mark)\)|(?P<text>"[^"'\\`]*"|'[^"'\\`]*')"""
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?![\w.])|(?P<name>\w[\w.]*)"
    r"|(?P<sign>\*\*|[<>=!]=|[-+*/:^(){}\[\],<>=&|])"
)
_CLOSERS = {"(": ")", "{": "}", "[": "]"}
ALIAS = re.compile(r"_[vc]\d+_")


class Alias(NamedTuple):
    column: str
    is_categorical: bool


@dataclass(frozen=True)
class Formula:
    """`text` is as the user wrote it, and `right` is its right side with the columns' `aliases`."""

    text: str
    parameter: str
    right: str
    aliases: dict[str, Alias]

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(alias.column for alias in self.aliases.values()))

    def error(self, cause: str) -> InputError:
        return _error(self.text, cause)

    def named(self, factor: str) -> str:
        """A factor with the columns' own names, as formulaic would write it."""
        if factor in self.aliases:
            return self.aliases[factor].column

        def name(found: re.Match[str]) -> str:
            column = self.aliases[found[0]].column if found[0] in self.aliases else found[0]
            return column if column.isidentifier() else f"`{column}`"

        return ALIAS.sub(name, factor)

    def check(self, factor: str) -> None:
        """Refuse a factor that formulaic would evaluate, unless all of it is allowed."""
        try:
            tree = ast.parse(factor, mode="eval")
        except SyntaxError:
            raise self.error(f"{self.named(factor)} is not a whole expression.") from None
        if not all(map(self._is_allowed, ast.walk(tree))) or not ALIAS.search(factor):
            raise self.error(
                f"{self.named(factor)} is not allowed. A term is made of columns, numbers, arithmetic, "
                f"comparisons and the functions {', '.join(FUNCTIONS)}."
            )

    def _is_allowed(self, node: ast.AST) -> bool:
        match node:
            case ast.Name() | ast.Attribute():
                return ast.unparse(node) in {*self.aliases, *_CALLABLE, "np", "contr"}
            case ast.Call(function, arguments, keywords) if ast.unparse(function) in _EXPANDING:
                sizes = [*arguments[1:], *(each.value for each in keywords if each.arg in ("df", "degree"))]
                values = (getattr(each, "value", None) for each in sizes)
                return all(type(value) is int and value <= _MOST_SPLINE_COLUMNS for value in values)
            case ast.Call(function):
                return ast.unparse(function) in _CALLABLE
            case ast.BinOp():
                # Python would work out 9**9**9 exactly, and repeat a text or a list any number of times.
                parts = list(ast.walk(node))
                if any(isinstance(part, ast.Name) and part.id in self.aliases for part in parts):
                    return True
                kinds = {type(part.value if isinstance(part, ast.Constant) else part) for part in parts}
                return not kinds & {ast.Pow, ast.List, ast.Call, str}
        return isinstance(node, _NODES)


def as_texts(formulas: str | Iterable[str] | None) -> tuple[str, ...]:
    if formulas is None or isinstance(formulas, str):
        return () if formulas is None else (formulas,)
    texts = tuple(formulas) if isinstance(formulas, Iterable) else (formulas,)
    if not all(isinstance(text, str) for text in texts):
        raise InputError('formulas takes a list of texts, such as ["scale ~ age + sex"].')
    return texts


def parameter_of(text: str) -> str:
    left, tilde, right = text.partition("~")
    if not (tilde and left.strip() and right.strip()):
        raise _error(text, 'it needs a parameter, a ~ and terms, as in "scale ~ age + sex".')
    return left.strip()


def column_called(word: str, columns: Collection[str]) -> str:
    """The one column that differs from the word in letter case at most; or else the word."""
    alike = [name for name in columns if name.casefold() == word.casefold()]
    return alike[0] if len(alike) == 1 else word


def read_formula(text: str, columns: Collection[str]) -> Formula:
    """A column whose name is no single word may go without backticks, unless it then reads as a formula."""
    if len(text) > MAX_LENGTH:
        raise _error(text, f"it is longer than the limit of {MAX_LENGTH:,} characters.")
    phrases = sorted((name for name in columns if not name.isidentifier()), key=len, reverse=True)
    phrases = [name for name in phrases if name in text and re.search(r"[^\W\d]", name)]
    try:
        return _read(text, columns, [name for name in phrases if not re.search(r"[-+*/:^()]", name)])
    except InputError:
        return _read(text, columns, phrases)


def _read(text: str, columns: Collection[str], phrases: list[str]) -> Formula:
    parameter, rest = parameter_of(text), text.partition("~")[2]
    aliases: dict[Alias, str] = {}
    tokens: list[str] = []
    # The tokens outside calls, and for each open bracket whether Python stands inside it.
    outer: list[str] = []
    brackets: list[bool] = []
    closers: list[str] = []
    while rest := rest.lstrip():
        kind, word, rest = _next_token(text, rest, phrases)
        is_python = any(brackets)
        if kind == "name" and rest.lstrip().startswith("("):
            if word not in _CALLABLE:
                hint = did_you_mean(word, FUNCTIONS) or f" The functions are: {', '.join(FUNCTIONS)}."
                raise _error(text, f"there is no function {word!r}.{hint}")
        elif kind == "column" or (kind == "name" and not _is_reserved(word, rest, columns, is_python)):
            if (word := column_called(word, columns)) not in columns:
                hint = did_you_mean(word, columns) or f" There are: {printable(', '.join(columns)[:400])}."
                raise _error(text, f"there is no column {word!r}.{hint}")
            alias = Alias(word, tokens[-2:] == ["C", "("] and rest.lstrip()[:1] in (",", ")"))
            word = aliases.setdefault(alias, f"_{'vc'[alias.is_categorical]}{len(aliases)}_")
        elif word in _CLOSERS:
            brackets.append(word != "(" or (bool(tokens) and tokens[-1] in _CALLABLE))
            closers.append(_CLOSERS[word])
            if len(brackets) > MAX_DEPTH:
                raise _error(text, f"its brackets are nested deeper than the limit of {MAX_DEPTH}.")
        if not any(brackets) or (word == "{" and not is_python):
            outer.append(word)
        if word in _CLOSERS.values():
            if closers[-1:] != [word]:
                raise _error(text, f"a {word} closes no bracket.")
            closers.pop()
            brackets.pop()
        tokens.append("**" if word == "^" else word)
    if closers:
        raise _error(text, f"a {closers[-1]} is missing.")
    if "|" in outer:
        raise _error(text, "there are no random effects. For rows that belong together use --cluster.")
    if _term_bound(text, outer[::-1]) > _MOST_TERMS:
        raise _error(text, f"it has more than {_MOST_TERMS:,} terms.")
    right = re.sub(r"(?<=[\w.]) \(", "(", " ".join(tokens))
    return Formula(text, parameter, right, {name: alias for alias, name in aliases.items()})


def _next_token(text: str, rest: str, phrases: list[str]) -> tuple[str, str, str]:
    """Its kind, its word, and what follows."""
    for name in phrases:
        if rest.startswith(name) and not re.match(r"[\w.]", rest[len(name) :]):
            return "column", name, rest[len(name) :]
    if not (found := _TOKEN.match(rest)):
        raise _error(text, f"{rest[:20]!r} cannot be read. Put the name of a column between `backticks`.")
    column = found["quoted"] or found["called"]
    return "column" if column else str(found.lastgroup), column or found[0], rest[found.end() :]


def _is_reserved(word: str, rest: str, columns: Collection[str], is_python: bool) -> bool:
    is_keyword = word in _KEYWORDS and bool(re.match(r"\s*=(?!=)", rest))
    return is_python and (is_keyword or (word in ("True", "False", *_CONTRASTS) and word not in columns))


def _term_bound(text: str, stack: list[str]) -> float:
    """At most how many terms the tokens give, up to the next closing bracket. The first is on top."""
    total, product, last, before = 0.0, 1.0, 1.0, ""
    while stack and (token := stack.pop()) != ")":
        if token in ("+", "-"):
            total, product = total + product, 1.0
        elif token in ("**", "^") and stack:
            if before != "(":
                raise _error(text, "a power of a column goes inside I(), as in I(age^2).")
            power = stack.pop()
            product *= min(last, 1e4) ** ((min(int(power[:3]), 20) if power.isdecimal() else 2) - 1)
        elif token not in ("*", ":", "/"):
            last = _term_bound(text, stack) if token == "(" else 1.0
            product *= last + (before in ("*", "/"))
        before = token
    return total + product


def _error(text: str, cause: str) -> InputError:
    return InputError(f'The formula "{printable(text[:200])}": {cause}')
