"""Formulas as text that a spec would accept, or as LaTeX."""

import sympy as sp
from sympy.core.alphabets import greeks
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from derive._spec.formula import spelled
from derive._spec.parts import Baseline, Compounder, Part

_GREEK = {
    *greeks,
    "Gamma",
    "Delta",
    "Theta",
    "Lambda",
    "Xi",
    "Pi",
    "Sigma",
    "Upsilon",
    "Phi",
    "Psi",
    "Omega",
} - {"omicron"}


class Slope(sp.Expr):
    """The derivative of a named quantity, left as a name: Slope(S_0, shape, scale)."""

    is_commutative = True
    is_number = False

    def _sympystr(self, printer: StrPrinter) -> str:
        return f"{printer.doprint(self.args[0])}[{printer.stringify(self.args[1:], ', ')}]"

    def _latex(self, printer: LatexPrinter) -> str:
        name, *parameters = map(printer._print, self.args)
        below = r" \, ".join(rf"\partial {each}" for each in parameters)
        if len(parameters) > len(set(parameters)):
            below = rf"\partial {{{parameters[0]}}}^2"
        return rf"\frac{{\partial{'^2' * (len(parameters) - 1)} {name}}}{{{below}}}"


class _LatexPrinter(LatexPrinter):
    def _print_Pow(self, expression: sp.Expr) -> str:
        if isinstance(expression.base, Slope):
            return rf"\left({self._print(expression.base)}\right)^{{{self._print(expression.exp)}}}"
        return str(super()._print_Pow(expression))


class _SpecPrinter(StrPrinter):
    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(1)"

    def _print_Dummy(self, symbol: sp.Dummy) -> str:
        return str(symbol.name)

    def _print_Float(self, number: sp.Float) -> str:
        return repr(float(number))

    def _print_Infinity(self, _: sp.Expr) -> str:
        return "inf"

    def _print_NegativeInfinity(self, _: sp.Expr) -> str:
        return "-inf"


def with_variables_named(expression: sp.Expr, taken: frozenset[str]) -> sp.Expr:
    """Give _x, _u and the like their plain names, with a number after any that a parameter has."""
    names = {}
    for symbol in expression.atoms(sp.Symbol):
        if symbol.name.startswith("_"):
            names[symbol] = sp.Symbol(free_name(symbol.name[1:], taken), **symbol.assumptions0)
    return expression.xreplace(names)


def free_name(name: str, taken: frozenset[str]) -> str:
    return next(
        each for each in (name, *(f"{name}{k}" for k in range(1, len(taken) + 2))) if each not in taken
    )


def text(expression: sp.Expr, taken: frozenset[str] = frozenset()) -> str:
    return str(_SpecPrinter().doprint(with_variables_named(expression, taken))).replace("**", "^")


def latex(expression: sp.Expr, taken: frozenset[str] = frozenset()) -> str:
    expression = with_variables_named(expression, taken)
    names = {symbol: _latex_name(symbol.name) for symbol in expression.atoms(sp.Symbol)}
    return str(
        _LatexPrinter({"symbol_names": names, "inv_trig_style": "full", "mul_symbol": r"\,"}).doprint(
            expression
        )
    )


def _latex_name(name: str) -> str:
    """A letter, a Greek letter or a word, with what follows its first underscore or digit as a subscript."""
    head, _, index = spelled(name).partition("_")
    stem = head.rstrip("0123456789")
    indices = [head[len(stem) :], *index.split("_")]
    shown = [_latex_word(word) for word in (stem, *indices) if word]
    return shown[0] + (f"_{{{','.join(shown[1:])}}}" if shown[1:] else "")


def _latex_word(word: str) -> str:
    if word in _GREEK:
        return f"\\{word}"
    if word == "l":
        return r"\ell"
    return word if len(word) == 1 or word.isdigit() else f"\\mathrm{{{word}}}"


def definition_line(part: Part, taken: frozenset[str]) -> str:
    """What a part does, in one line."""
    formula, letter = text(part.formula, taken), "F" if part.tail == "cdf" else "S"
    x, u = free_name("x", taken), free_name("u", taken)
    if isinstance(part, Baseline):
        return f"{letter}({x}) = {formula} on {part.support}"
    if isinstance(part, Compounder):
        which = "maximum" if part.tail == "cdf" else "minimum"
        return f"the {which} of N lifetimes: {letter} becomes pgf({letter}), where pgf({u}) = {formula}"
    return f"{letter} becomes T({letter}), where T({u}) = {formula}"
