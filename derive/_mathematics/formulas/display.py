"""Formulas as text that a spec would accept, or as LaTeX."""

from dataclasses import replace

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from derive._common.greek import LATEX_LETTERS, spelled
from derive._model.binders import NumericDerivative, Root
from derive._model.parts import Baseline, Compounder, Cure, Interval, Part

_MOST_OPERATIONS_IN_A_SUPERSCRIPT = 4
# The variables of the integral of a density and of the sum of a pmf, and what papers call them.
_BOUND_NAMES = {"_s": "t", "_j": "n"}


class NamedDerivative(sp.Expr):
    """The derivative of a named quantity, left as a name: NamedDerivative(S_0, shape, scale)."""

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


def is_subtracted(term: sp.Expr) -> bool:
    return bool(term.could_extract_minus_sign() and not (-term).is_Add)


def terms_in_order(expression: sp.Expr) -> list[sp.Expr]:
    """1 - p*u, where SymPy has -p*u + 1."""
    terms = expression.as_ordered_terms()
    return sorted(terms, key=is_subtracted) if is_subtracted(terms[0]) else terms


class _LatexPrinter(LatexPrinter):
    """Keeps what a reader must make out at full size: no derivative in a fraction, no tower of exponents."""

    _default_settings = LatexPrinter._default_settings | {"is_e_taken": False}

    def _as_ordered_terms(self, expression: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        return terms_in_order(expression)

    def _print_Mul(self, product: sp.Expr) -> str:
        plain, derivatives = product.as_independent(NamedDerivative, as_Add=False)
        if derivatives == 1 or derivatives.is_Add or sp.denom(plain) == 1:
            return str(super()._print_Mul(product))
        return rf"{self._print(plain)}\,{self._print(derivatives)}"

    def _print_Pow(self, expression: sp.Expr) -> str:
        base, exponent = expression.args
        if exponent.is_Rational and (exponent < 0 or exponent.p == 1):
            return str(super()._print_Pow(expression))
        top, bottom = sp.fraction(exponent)
        is_short = bottom != 1 and bottom.is_Atom and not top.is_Add
        raised = f"{self._print(top)}/{self._print(bottom)}" if is_short else self._print(exponent)
        if isinstance(base, sp.log) and exponent.is_Integer:
            return rf"\log^{{{raised}}}\left({self._print(base.args[0])}\right)"
        is_bare = base.is_Symbol or base.is_NumberSymbol or (base.is_Integer and base > 0)
        return (self._print(base) if is_bare else rf"\left({self._print(base)}\right)") + f"^{{{raised}}}"

    def _print_ExpBase(self, call: sp.Expr, exp: str | None = None) -> str:
        (exponent,) = call.args
        is_short = sp.count_ops(exponent) <= _MOST_OPERATIONS_IN_A_SUPERSCRIPT
        if is_short and not exponent.has(sp.Pow, sp.Function) and not self._settings["is_e_taken"]:
            return str(super()._print_ExpBase(call, exp))
        return str(self._do_exponent(rf"\exp\left({self._print(exponent)}\right)", exp))

    def _print_Exp1(self, _: sp.Expr, exp: str | None = None) -> str:
        return r"\exp(1)" if self._settings["is_e_taken"] else "e"

    def _print_RisingFactorial(self, call: sp.Expr, exp: str | None = None) -> str:
        start, length = map(self._print, call.args)
        return str(self._do_exponent(rf"\left({start}\right)_{{{length}}}", exp))

    def _print_KroneckerDelta(self, call: sp.Expr, exp: str | None = None) -> str:
        shown = ", ".join(map(self._print, call.args))
        return str(self._do_exponent(rf"\delta\left({shown}\right)", exp))

    def _print_beta(self, call: sp.Expr, exp: str | None = None) -> str:
        shown = ", ".join(map(self._print, call.args))
        return str(self._do_exponent(rf"\operatorname{{B}}\left({shown}\right)", exp))

    def _needs_mul_brackets(self, factor: sp.Expr, first: bool = False, last: bool = False) -> bool:
        """A derivative would seem to reach over the factors that follow it."""
        is_open = isinstance(factor, NumericDerivative | sp.Derivative) and not last
        return is_open or bool(super()._needs_mul_brackets(factor, first, last))

    def _print_Relational(self, test: sp.Rel) -> str:
        return str(super()._print_Relational(_as_read(test)))

    def _print_Root(self, root: Root) -> str:
        variable, body, lower, upper = map(self._print, root.args)
        return rf"\left[{variable} \in \left({lower}, {upper}\right) : {body} = 0\right]"

    def _print_NumericDerivative(self, slope: NumericDerivative) -> str:
        return str(self._print(_as_derivative(slope)))

    def _print_hyper(self, call: sp.hyper, exp: str | None = None) -> str:
        tops, bottoms = (", ".join(map(self._print, each)) for each in (call.ap, call.bq))
        name = f"{{}}_{{{len(call.ap)}}}F_{{{len(call.bq)}}}"
        shown = rf"{name}\left({tops}; {bottoms}; {self._print(call.argument)}\right)"
        return str(self._do_exponent(shown, exp))


def _as_read(test: sp.Rel) -> sp.Rel:
    """x < knot, where SymPy has knot > x."""
    return test.reversed if ">" in test.rel_op and not test.rhs.is_number else test


def _as_derivative(slope: NumericDerivative) -> sp.Expr:
    variable, body, order, at = slope.args
    if at.is_Symbol:
        return sp.Derivative(body.xreplace({variable: at}), (at, order))
    return sp.Subs(sp.Derivative(body, (variable, order)), variable, at)


class _SpecPrinter(StrPrinter):
    def _print_Root(self, root: Root) -> str:
        variable, body, lower, upper = map(self._print, root.args)
        return f"Root({body}, ({variable}, {lower}, {upper}))"

    def _print_NumericDerivative(self, slope: NumericDerivative) -> str:
        return str(self._print(_as_derivative(slope)))

    def _print_hyper(self, call: sp.hyper) -> str:
        tops, bottoms = (self.stringify(each, ", ") for each in (call.ap, call.bq))
        return f"hyper([{tops}], [{bottoms}], {self._print(call.argument)})"

    def _print_Relational(self, test: sp.Rel) -> str:
        test = _as_read(test)
        return f"{self._print(test.lhs)} {test.rel_op} {self._print(test.rhs)}"

    def _print_And(self, test: sp.Basic) -> str:
        return f"{type(test).__name__}({self.stringify(test.args, ', ')})"

    _print_Or = _print_And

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
    symbols = expression.atoms(sp.Symbol)
    names = {each.name: free_name(each.name[1:], taken) for each in symbols if each.name.startswith("_")}
    for inner, usual in _BOUND_NAMES.items():
        if inner in names:
            others = {name for key, name in names.items() if key != inner} | {each.name for each in symbols}
            names[inner] = free_name(usual, taken | others)
    renamed = {
        each: sp.Symbol(names[each.name], **each.assumptions0) for each in symbols if each.name in names
    }
    return expression.xreplace(renamed)


def free_name(name: str, taken: frozenset[str]) -> str:
    numbered = (f"{name}{k}" for k in range(1, len(taken) + 2))
    return next(each for each in (name, *numbered) if each not in taken)


def text(expression: sp.Expr, taken: frozenset[str] = frozenset()) -> str:
    return str(_SpecPrinter().doprint(with_variables_named(expression, taken))).replace("**", "^")


def interval_cases(interval: Interval) -> list[tuple[Interval, sp.Basic]]:
    """Each interval that one with Piecewise ends can be, with the condition for it."""
    folded = sp.piecewise_fold(sp.Function("ends")(*interval.ends))
    pairs = folded.args if isinstance(folded, sp.Piecewise) else [(folded, sp.true)]
    possible = (
        (ends, test) for ends, test in pairs if len(test.free_symbols) != 1 or test.simplify() is not sp.false
    )
    return [(replace(interval, lower=ends.args[0], upper=ends.args[1]), test) for ends, test in possible]


def interval_text(interval: Interval) -> str:
    *first, (last, test) = interval_cases(interval)
    ending = f" if {text(test)}" if test is not sp.true else " otherwise" if first else ""
    return ", ".join([*(f"{each} if {text(test)}" for each, test in first), f"{last}{ending}"])


def latex(expression: sp.Expr, taken: frozenset[str] = frozenset()) -> str:
    expression = with_variables_named(expression, taken)
    names = {symbol: _latex_name(symbol.name) for symbol in expression.atoms(sp.Symbol)}
    style = {"inv_trig_style": "full", "mul_symbol": r"\,", "is_e_taken": "e" in taken}
    return str(_LatexPrinter({"symbol_names": names, **style}).doprint(expression))


def _latex_name(name: str) -> str:
    """A letter, a Greek letter or a word, with what follows its first underscore or digit as a subscript."""
    head, _, index = spelled(name).partition("_")
    stem = head.rstrip("0123456789")
    indices = [head[len(stem) :], *index.split("_")]
    shown = [_latex_word(word) for word in (stem, *indices) if word]
    return shown[0] + (f"_{{{','.join(shown[1:])}}}" if shown[1:] else "")


def _latex_word(word: str) -> str:
    if word in LATEX_LETTERS:
        return f"\\{word}"
    if word == "l":
        return r"\ell"
    if not word.isascii():
        return f"\\text{{{word}}}"
    return word if len(word) == 1 or word.isdigit() else f"\\mathrm{{{word}}}"


def definition_line(part: Part, taken: frozenset[str]) -> str:
    """What a part does, in one line."""
    formula, letter = text(part.formula, taken), "F" if part.tail == "cdf" else "S"
    x, u = free_name("x", taken), free_name("u", taken)
    if isinstance(part, Baseline):
        if part.quantile is not None:
            return f"F({x}) = {u} at {x} = {text(part.quantile, taken)}, on {interval_text(part.support)}"
        return f"{letter}({x}) = {formula} on {interval_text(part.support)}"
    if isinstance(part, Compounder):
        which = "maximum" if part.tail == "cdf" else "minimum"
        if isinstance(part, Cure):
            change = f"pgf({letter})" + " - pgf(0)" * (part.tail == "cdf")
            pgf = text(part.written, taken)
            lifetime = f"the {which} of N lifetimes, infinite if N = 0"
            return f"{lifetime}: {letter} becomes {change}, where pgf({u}) = {pgf}"
        return f"the {which} of N lifetimes: {letter} becomes pgf({letter}), where pgf({u}) = {formula}"
    return f"{letter} becomes T({letter}), where T({u}) = {formula}"
