"""Set a claim's formula in LaTeX, in the order in which it was typed."""

import re
from collections.abc import Collection

from derive._checker.language.helpers import form_of
from derive._checker.output.layout import bracketed, fraction, rows, stacked, width
from derive._checker.output.symbols import FUNCTIONS, LETTERS, MARKED, TEMPLATES, name_in_latex
from derive._common.greek import spelled
from derive._model.syntax import Call, Name, Number, Relation, Tree, is_operation, items
from derive._model.writing import PRIME, TIGHTEST, binding, children, write

_RELATIONS = {"==": "=", "<=": r"\le", ">=": r"\ge", "!=": r"\ne", "<": r"\lt", ">": r"\gt"}
_BIG = {"Sum": r"\sum", "Product": r"\prod"}
_CONNECTIVES = {"And": r"\text{ and }", "Or": r"\text{ or }"}
# These reach as far to the right as a product does.
_PREFIXES = {*_BIG, "Integral", "Limit", "Derivative", "maximum_limit", "minimum_limit"}
# These need brackets under a power: log(x)^2 could be read as log(x^2).
_NO_BASES = {
    *("exp", "factorial", "log", "ln", "logpdf", "logcdf", "logsf", "loggamma", "under"),
    *("score", "hessian", "expected_information", "asymptotic_covariance"),
}
_SHORT_EXPONENT = 18


def latex(tree: Tree, helpers: Collection[str] = ()) -> str:
    """`helpers` are the keys of the claim's own functions, which hide the built-in ones."""
    return _Setter(helpers).set(tree)


def latex_lines(tree: Tree, helpers: Collection[str] = ()) -> list[str]:
    """The rows of a display. What is too wide further in is broken within its brackets."""
    return _Setter(helpers).lines(tree)


class _Setter:
    def __init__(self, helpers: Collection[str]) -> None:
        self.helpers = helpers

    def set(self, tree: Tree, least: int = 0) -> str:
        lines = self.lines(tree)
        needs_brackets = self._binding(tree) < least or (least > 1 and len(lines) > 1)
        return bracketed(stacked(lines)) if needs_brackets else stacked(lines)

    def lines(self, tree: Tree) -> list[str]:
        parts = children(tree)
        if isinstance(tree, Relation):
            marks = ["", *(f" {_RELATIONS[mark]} " for mark in tree.operators)]
            return rows([mark + self.set(part, 1) for mark, part in zip(marks, parts, strict=True)])
        if is_operation(tree, "+"):
            first, *rest = (self.set(part, 2) for part in parts)
            signed = (f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in rest)
            return rows([first, *signed])
        if is_operation(tree, "*", "inverse"):
            return self._product(parts if is_operation(tree, "*") else (tree,))
        return [self._bare(tree)]

    def _form(self, tree: Tree) -> str:
        """The name of a built-in call; empty for anything else."""
        is_built_in = isinstance(tree, Call) and f"{spelled(tree.name).rstrip(PRIME)}(" not in self.helpers
        return form_of(tree) if isinstance(tree, Call) and is_built_in else ""

    def _binding(self, tree: Tree) -> int:
        form = self._form(tree)
        if form == MARKED:
            return TIGHTEST if binding(children(tree)[0]) == TIGHTEST else 4
        if form in _CONNECTIVES:
            return 0
        if form in _PREFIXES:
            return 2
        if form in _NO_BASES:
            return 4
        is_scaled = isinstance(tree, Number) and "e" in tree.text.lower()
        return 4 if is_scaled or (isinstance(tree, Name) and tree.name.endswith(PRIME)) else binding(tree)

    def _bare(self, tree: Tree) -> str:
        parts = children(tree)
        if isinstance(tree, Number):
            return re.sub(r"[eE]\+?(-?\d+)", r" \\times 10^{\1}", tree.text)
        if isinstance(tree, Name):
            return name_in_latex(tree.name)
        if isinstance(tree, Call):
            return self._call(tree)
        if is_operation(tree, "neg"):
            return _negated(self.set(parts[0], 2))
        if is_operation(tree, "^"):
            return f"{self.set(parts[0], TIGHTEST)}^{{{self._exponent(parts[1])}}}"
        if is_operation(tree, "!"):
            return self.set(parts[0], TIGHTEST) + "!"
        return bracketed(self._listed(parts))

    def _exponent(self, tree: Tree) -> str:
        parts = children(tree)
        if is_operation(tree, "*") and len(parts) == 2 and is_operation(parts[1], "inverse"):
            return f"{self.set(parts[0], 3)}/{self.set(children(parts[1])[0], 4)}"
        return self.set(tree)

    def _listed(self, parts: tuple[Tree, ...]) -> str:
        shown = [self.set(part) for part in parts]
        return stacked(rows([f"{each}, " for each in shown[:-1]] + shown[-1:]))

    def _product(self, factors: tuple[Tree, ...]) -> list[str]:
        """Each run of factors with the divisors that follow it makes one fraction."""
        if is_operation(factors[0], "neg"):
            first, *rest = self._product((children(factors[0])[0], *factors[1:]))
            return [_negated(stacked([first, *rest]))] if first[0] == "-" else [f"-{first}", *rest]
        runs: list[tuple[list[Tree], list[Tree]]] = [([], [])]
        for factor in factors:
            if is_operation(factor, "inverse"):
                runs[-1][1].append(children(factor)[0])
            elif runs[-1][1]:
                runs.append(([factor], []))
            else:
                runs[-1][0].append(factor)
        pieces = [[self._quotient(top, bottom)] if bottom else self._factors(top) for top, bottom in runs]
        return _multiplied([piece for run in pieces for piece in run])

    def _quotient(self, top: list[Tree], bottom: list[Tree]) -> str:
        if len(top) == len(bottom) == 1 and self._is_covariance(top[0]):
            size = "" if write(bottom[0]) == "n" else rf" \mid n = {self.set(bottom[0])}"
            return self._covariance(top[0], size)
        above, below = (
            self.set(side[0]) if len(side) == 1 else stacked(_multiplied(self._factors(side) or ["1"]))
            for side in (top, bottom)
        )
        return fraction(above, below)

    def _factors(self, factors: list[Tree]) -> list[str]:
        # A sum or an integral at the end needs no brackets.
        return [
            self.set(factor, 2 if place == len(factors) and self._form(factor) in _PREFIXES else 4)
            for place, factor in enumerate(factors, 1)
        ]

    def _is_covariance(self, tree: Tree) -> bool:
        return self._form(tree) == "asymptotic_covariance" and len(children(tree)) == 2

    def _covariance(self, call: Tree, size: str = "") -> str:
        estimates = list(dict.fromkeys(rf"\hat{{{self.set(each)}}}" for each in children(call)))
        return rf"\mathrm{{{'Cov' if estimates[1:] else 'Var'}}}({', '.join(estimates)}{size})"

    def _call(self, call: Call) -> str:
        form, arguments = self._form(call), call.arguments
        if not form and (count := len(call.name) - len(call.name.rstrip("_"))):
            # So many of its arguments are indices.
            indices, others = ",".join(map(self.set, arguments[:count])), arguments[count:]
            return f"{name_in_latex(call.name[:-count])}_{{{indices}}}" + (
                bracketed(self._listed(others)) if others else ""
            )
        if not form:
            return name_in_latex(call.name) + bracketed(self._listed(arguments))
        if form in (*_BIG, "Integral"):
            text = self.set(arguments[0], 2)
            for limits in arguments[1:]:
                variable, lower, upper = map(self.set, items(limits))
                if form in _BIG:
                    text = rf"{_BIG[form]}_{{{variable}={lower}}}^{{{upper}}} {text}"
                else:
                    text = rf"\int_{{{lower}}}^{{{upper}}} {text} \, d{variable}"
            return text
        if form == "Root":
            variable, lower, upper = map(self.set, items(arguments[-1]))
            test = rf"{variable} \in ({lower}, {upper}) : {self.set(arguments[0])} = 0"
            return rf"\left\lbrace {test} \right\rbrace"
        if form == "Limit":
            variable, target, *side = (self.set(part) for each in arguments[1:] for part in items(each))
            sign = {"1": "+", "-1": "-"}.get("".join(side), "")
            return rf"\lim_{{{variable} \to {target}{sign}}} {self.set(arguments[0], 2)}"
        if form == "Derivative":
            return self._derivative(arguments)
        if form == "Piecewise":
            cases = (
                " & ".join(map(self.set, items(case))).replace(r"\mathrm{True}", r"\text{otherwise}")
                for case in arguments
            )
            joined = " \\\\\n".join(rf"\displaystyle {case}" for case in cases)
            return f"\\begin{{cases}}\n{joined}\n\\end{{cases}}"
        if form in _CONNECTIVES:
            first, *rest = (self.set(each, int(self._form(each) in _CONNECTIVES)) for each in arguments)
            return stacked(rows([first, *(f" {_CONNECTIVES[form]} {each}" for each in rest)]))
        if form == "under" and arguments[1:]:
            model = write(arguments[0]).replace("_", r"\_")
            settings = ", ".join([rf"\mathrm{{{model}}}", *map(self.set, arguments[2:])])
            return bracketed(self.set(arguments[1]), "[]") + f"_{{{settings}}}"
        if form in ("hyper", "meijerg"):
            return self._hypergeometric(form, arguments)
        if self._is_covariance(call):
            return rf"n \, {self._covariance(call)}"
        return self._function(form, call)

    def _derivative(self, arguments: tuple[Tree, ...]) -> str:
        steps: list[list[Tree]] = []
        for argument in arguments[1:]:
            if isinstance(argument, Name) or is_operation(argument, "tuple") or not steps:
                steps.append([])
            steps[-1] += items(argument)
        text = self.set(arguments[0], 4)
        for variable, *order in steps:
            power = "".join(f"^{{{self.set(each)}}}" for each in order if write(each) != "1")
            text = rf"\frac{{\partial{power}}}{{\partial {{{self.set(variable)}}}{power}}} {text}"
        return text

    def _hypergeometric(self, form: str, arguments: tuple[Tree, ...]) -> str:
        *lists, z = arguments
        if form == "meijerg" and len(lists) == 2:
            lists = [half for pair in lists for half in items(pair)]
        groups = [items(each) for each in lists]
        top, bottom = (sum(half, ()) for half in (groups[: len(groups) // 2], groups[len(groups) // 2 :]))
        name = f"{{}}_{{{len(top)}}}F_{{{len(bottom)}}}"
        if form == "meijerg":
            name = f"G^{{{len(groups[2])},{len(groups[0])}}}_{{{len(top)},{len(bottom)}}}"
        above, below = (self._listed(row) or "-" for row in (top, bottom))
        matrix = rf"\begin{{matrix}} {above} \\ {below} \end{{matrix}}"
        return rf"{name}\left({matrix} \middle\vert {self.set(z)}\right)"

    def _function(self, form: str, call: Call) -> str:
        shown = [self.set(argument) for argument in call.arguments]
        if form == "exp" and width(shown[0]) < _SHORT_EXPONENT and r"\frac" not in shown[0]:
            return f"e^{{{shown[0]}}}"
        if form == "hessian" and len(shown) == 2 and shown[0] == shown[1]:
            return rf"\frac{{\partial^2 \ell}}{{\partial {{{shown[0]}}}^2}}"
        stem = form.rstrip(PRIME)
        letter = LETTERS.get(stem, "")
        # The usual letter of a quantity gives way to a helper of that name.
        is_taken = bool(letter) and any(key.partition("(")[0] == letter for key in self.helpers)
        if (template := TEMPLATES.get((form, len(shown)))) and not is_taken:
            text = re.sub(r"#([@?]?)(\d)", lambda slot: self._filled(slot, call), template)
            return text.replace("X^{1}", "X")
        name = name_in_latex(letter + form[len(stem) :] if letter and not is_taken else call.name)
        return FUNCTIONS.get(form, name) + (bracketed(self._listed(call.arguments)) if shown else "")

    def _filled(self, slot: re.Match[str], call: Call) -> str:
        argument = call.arguments[int(slot[2]) - 1]
        text = self.set(argument, TIGHTEST if slot[1] == "?" else 0)
        return bracketed(text) if slot[1] == "@" else text


def _negated(text: str) -> str:
    return "-" + (bracketed(text) if text[0] == "-" else text)


def _multiplied(factors: list[str]) -> list[str]:
    marks = [r" \cdot " if each[0].isdigit() or each[0] == "." else r" \, " for each in factors[1:]]
    first, *rest = rows([mark + each for mark, each in zip(["", *marks], factors, strict=True)])
    return [first, *(re.sub(r"^ \\(cdot|,) ", r" \\times ", row) for row in rest)]
