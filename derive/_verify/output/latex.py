"""Set a claim's formula in LaTeX, in the order in which it was typed."""

import re
from collections.abc import Callable, Collection

from derive._greek import LATEX_LETTERS, spelled
from derive._spec.syntax import Call, Comparison, Name, Number, Tree
from derive._verify.language.helpers import EXPECTATIONS, TOTALS, form_of
from derive._verify.language.source import (
    EMPTY_LIST,
    PRIME,
    TIGHTEST,
    binding,
    children,
    is_operation,
    items,
    write,
)

_NAMES = {
    "inf": r"\infty",
    "oo": r"\infty",
    "Gbar": r"\bar G",
    "Ginv": "G^{-1}",
    "Hinv": "H^{-1}",
    "cinv": "c^{-1}",
    EMPTY_LIST: "-",
}
_FUNCTIONS = {
    "gamma": r"\Gamma",
    "uppergamma": r"\Gamma",
    "lowergamma": r"\gamma",
    "beta": "B",
    "digamma": r"\psi",
    "log": r"\log",
    "ln": r"\ln",
    "exp": r"\exp",
}
_RELATIONS = {"==": "=", "<=": r"\le", ">=": r"\ge", "!=": r"\ne", "<": r"\lt", ">": r"\gt"}
_BIG = {"Sum": r"\sum", "Product": r"\prod"}
_SHORT_EXPONENT = 45
# In characters as typed: the longest sum that stays on one line, and the lines of a longer one.
_LONGEST_SUM, _LINE = 170, 120


def name_in_latex(name: str) -> str:
    stem = spelled(name).rstrip(PRIME)
    primes = "'" * (len(name) - len(name.rstrip(PRIME)))
    parts = re.fullmatch(r"([A-Za-z]+)(?:_?([0-9]+)|_([A-Za-z0-9]+))?", stem)
    if stem in _NAMES:
        return f"{{{_NAMES[stem]}}}{primes}" if primes or "^" in _NAMES[stem] else _NAMES[stem]
    if not parts or not (len(parts[1]) == 1 or parts[1] in LATEX_LETTERS):
        return r"\mathrm{" + stem.replace("_", r"\_") + "}" + primes
    letter = parts[1] if len(parts[1]) == 1 else "\\" + parts[1]
    index = parts[2] or (name_in_latex(parts[3]) if parts[3] and not parts[3][0].isdigit() else parts[3])
    text = letter + (f"_{{{index}}}" if index else "")
    return f"{{{text}{primes}}}" if primes else text


def latex(tree: Tree, helpers: Collection[str] = ()) -> str:
    """`helpers` are the keys of the claim's own functions, which hide the built-in ones."""
    return _Setter(helpers).set(tree)


def latex_lines(tree: Tree, helpers: Collection[str] = ()) -> list[str]:
    """A long sum is broken between its terms."""
    setter = _Setter(helpers)
    if not is_operation(tree, "+") or len(write(tree)) <= _LONGEST_SUM:
        return [setter.set(tree)]
    lines, used = [""], 0
    for part, term in zip(children(tree), setter.terms(tree), strict=True):
        if used and used + len(write(part)) > _LINE:
            lines, used = [*lines, ""], 0
        lines[-1] += term
        used += len(write(part))
    return lines


def _bracketed(text: str) -> str:
    return rf"\left({text}\right)"


class _Setter:
    def __init__(self, helpers: Collection[str]) -> None:
        self.helpers = helpers

    def set(self, tree: Tree, least: int = 0) -> str:
        text = self._bare(tree)
        return _bracketed(text) if self._binding(tree) < least else text

    def terms(self, total: Tree) -> list[str]:
        """Of a sum, each with the sign before it."""
        first, *rest = (self.set(part, 2) for part in children(total))
        return [first, *(f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in rest)]

    def _binding(self, tree: Tree) -> int:
        if isinstance(tree, Call) and f"{spelled(tree.name)}(" not in self.helpers:
            if form_of(tree) in (*_BIG, *TOTALS, "Integral", "Limit", "Derivative"):
                return 2
            # These need brackets under a power: log(x)^2 could be read as log(x^2).
            if tree.name in ("exp", "factorial", "log", "ln"):
                return 4
        return binding(tree)

    def _bare(self, tree: Tree) -> str:
        parts = children(tree)
        if isinstance(tree, Number):
            return re.sub(r"[eE]\+?(-?\d+)", r" \\times 10^{\1}", tree.text)
        if isinstance(tree, Name):
            return name_in_latex(tree.name)
        if isinstance(tree, Call):
            return self._call(tree)
        if isinstance(tree, Comparison):
            rest = (
                f" {_RELATIONS[mark]} {self.set(part)}"
                for mark, part in zip(tree.operators, parts[1:], strict=True)
            )
            return self.set(parts[0]) + "".join(rest)
        match tree.operator:
            case "+":
                return "".join(self.terms(tree))
            case "*" | "inverse":
                return self._product(parts if tree.operator == "*" else (tree,))
            case "neg":
                inner = self.set(parts[0], 2)
                return "-" + (_bracketed(inner) if inner[0] == "-" else inner)
            case "^":
                return f"{self.set(parts[0], TIGHTEST)}^{{{self._exponent(parts[1])}}}"
            case "!":
                return self.set(parts[0], TIGHTEST) + "!"
        return _bracketed(self._listed(parts))

    def _exponent(self, tree: Tree) -> str:
        parts = children(tree)
        if is_operation(tree, "*") and len(parts) == 2 and is_operation(parts[1], "inverse"):
            return f"{self.set(parts[0], 3)}/{self.set(children(parts[1])[0], 4)}"
        return self.set(tree)

    def _listed(self, parts: tuple[Tree, ...]) -> str:
        return ", ".join(map(self.set, parts))

    def _product(self, factors: tuple[Tree, ...]) -> str:
        """Each run of factors with the divisors that follow it makes one fraction."""
        if is_operation(factors[0], "neg"):
            inner = self._product((children(factors[0])[0], *factors[1:]))
            return "-" + (_bracketed(inner) if inner[0] == "-" else inner)
        runs: list[tuple[list[Tree], list[Tree]]] = [([], [])]
        for factor in factors:
            if is_operation(factor, "inverse"):
                runs[-1][1].append(children(factor)[0])
            elif runs[-1][1]:
                runs.append(([factor], []))
            else:
                runs[-1][0].append(factor)
        pieces = [
            rf"\frac{{{self._row(top, True)}}}{{{self._row(bottom, True)}}}"
            if bottom
            else self._row(top, False)
            for top, bottom in runs
        ]
        return pieces[0] + "".join(_beside(piece) for piece in pieces[1:])

    def _row(self, factors: list[Tree], alone: bool) -> str:
        if not factors or (alone and len(factors) == 1):
            return self.set(factors[0]) if factors else "1"
        # A sum or an integral at the end needs no brackets.
        pieces = [
            self.set(factor, 2 if isinstance(factor, Call) and factor is factors[-1] else 4)
            for factor in factors
        ]
        return pieces[0] + "".join(_beside(piece) for piece in pieces[1:])

    def _call(self, call: Call) -> str:
        form, arguments = form_of(call), call.arguments
        if f"{spelled(call.name)}(" in self.helpers:
            return name_in_latex(call.name) + _bracketed(self._listed(arguments))
        if form in (*_BIG, "Integral"):
            text = self.set(arguments[0], 2)
            for limits in arguments[1:]:
                variable, lower, upper = map(self.set, items(limits))
                text = (
                    rf"{_BIG[form]}_{{{variable}={lower}}}^{{{upper}}} {text}"
                    if form in _BIG
                    else rf"\int_{{{lower}}}^{{{upper}}} {text} \, d{variable}"
                )
            return text
        if form in TOTALS:
            variable = self.set(arguments[1]) if arguments[1:] else r"\mathrm{rows}"
            rows = variable if form == "total" else rf"\mathrm{{{TOTALS[form]}}}"
            return rf"\sum_{{{rows}}} {self.set(arguments[0], 2)}"
        if form == "Limit":
            variable, target, *_ = (self.set(part) for argument in arguments[1:] for part in items(argument))
            return rf"\lim_{{{variable} \to {target}}} {self.set(arguments[0], 2)}"
        if form == "Derivative" and len(arguments) == 2:
            variable, *order = map(self.set, items(arguments[1]))
            power = f"^{{{order[0]}}}" if order and order != ["1"] else ""
            return rf"\frac{{\partial{power}}}{{\partial {{{variable}}}{power}}} {self.set(arguments[0], 4)}"
        if form == "Piecewise":
            cases = (
                " & ".join(map(self.set, items(case))).replace(r"\mathrm{True}", r"\text{otherwise}")
                for case in arguments
            )
            return (
                r"\begin{cases} " + r" \\ ".join(rf"\displaystyle {case}" for case in cases) + r" \end{cases}"
            )
        return self._function(form, call)

    def _function(self, form: str, call: Call) -> str:
        shown = [self.set(argument) for argument in call.arguments]
        special: dict[tuple[str, int], Callable[[], str]] = {
            ("sqrt", 1): lambda: rf"\sqrt{{{shown[0]}}}",
            ("factorial", 1): lambda: self.set(call.arguments[0], TIGHTEST) + "!",
            ("binomial", 2): lambda: rf"\binom{{{shown[0]}}}{{{shown[1]}}}",
            ("polylog", 2): lambda: rf"\mathrm{{Li}}_{{{shown[0]}}}{_bracketed(shown[1])}",
            ("polygamma", 2): lambda: rf"\psi^{{({shown[0]})}}{_bracketed(shown[1])}",
            ("LambertW", 2): lambda: f"W_{{{shown[1]}}}{_bracketed(shown[0])}",
            ("bell", 4): lambda: (
                f"B_{{{shown[0]},{shown[1]}}}" + _bracketed(rf"{shown[2]};\ {shown[3]} \ge 1")
            ),
            **dict.fromkeys([("Abs", 1), ("abs", 1)], lambda: rf"\left\vert {shown[0]} \right\vert"),
            **dict.fromkeys([(name, 1) for name in EXPECTATIONS], lambda: rf"E\left[{shown[0]}\right]"),
        }
        if form == "exp" and len(shown[0]) < _SHORT_EXPONENT and r"\frac" not in shown[0]:
            return f"e^{{{shown[0]}}}"
        if (form, len(shown)) in special:
            return special[form, len(shown)]()
        return _FUNCTIONS.get(form, name_in_latex(call.name)) + (
            _bracketed(", ".join(shown)) if shown else ""
        )


def _beside(piece: str) -> str:
    return (r" \cdot " if piece[0].isdigit() or piece[0] == "." else r" \, ") + piece
