"""Turn a plain expression into a form, from the top down."""

from collections.abc import Callable, Collection
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from derive._compiler.stabilise import forms
from derive._compiler.stabilise.functions import elementary, function_form
from derive._compiler.stabilise.leading_terms import cancelled
from derive._compiler.stabilise.polynomial import MAX_DEGREE, Atoms
from derive._compiler.stabilise.rules import RULES
from derive._mathematics.reference.domain import Domain

# The search stops after so many sums, not after so many seconds, so that every machine gets one result.
_MAX_SUMS = 250
_MAX_NESTED_SUMS = 6


class _Irreducible(NamedTuple):
    polynomial: sp.Poly
    power: int
    form: sp.Expr


class Rewriter:
    """Finds the forms of expressions in one part's variable and parameters, and remembers them."""

    def __init__(self, domain: Domain, singular: Collection[sp.Expr] = ()) -> None:
        """`singular` are the parameters by which the formula divides."""
        self.domain, self.singular = domain, singular
        self._known: dict[sp.Expr, sp.Expr] = {}
        self._open: list[sp.Expr] = []
        self._sums_left = _MAX_SUMS
        self._is_integrating = False

    def form(self, expression: sp.Expr) -> sp.Expr:
        if expression.is_number or expression.is_Symbol:
            return expression
        if expression not in self._known:
            if not self._open:
                self._sums_left = _MAX_SUMS
            if expression in self._open:
                return forms.summed(map(self.form, expression.args))
            found = self._known[expression] = self._rewrite(expression)
            # Rules go back and forth between the two, and must meet the same factor again.
            if forms.is_stable(found):
                self._known.setdefault(forms.plain(found), found)
        return self._known[expression]

    def stable_form(self, expression: sp.Expr) -> sp.Expr | None:
        form = self.form(expression)
        return form if forms.is_stable(form) else None

    def is_positive(self, expression: sp.Expr) -> bool:
        return forms.sign(self.form(expression)) == 1

    def joined(self, form: sp.Expr) -> sp.Expr:
        """Join exponents that would cancel: exp(theta u)/exp(theta) = exp(-theta (1 - u))."""
        terms, rest = forms.split_exponent(form)
        paired = self._paired(terms, self._is_worth_joining)
        more, decaying = forms.split_exponent(self._with_growth_outside(rest))
        if more and len(further := self._paired(paired + more, self._is_worth_joining)) < len(paired + more):
            paired, rest = further, decaying
        growth = sp.Mul(*map(forms.exponential, paired))
        for total, power in forms.factors(rest)[1].items():
            is_a_sum = isinstance(total, forms.PositiveSum) and power == 1
            if is_a_sum and growth != 1 and _exponentials(*total.args):
                inside = [self.joined(growth * term) for term in total.args]
                if _exponentials(*inside) < _exponentials(growth, *total.args):
                    return rest / total * forms.summed(inside)
        return rest * growth

    def _with_growth_outside(self, form: sp.Expr) -> sp.Expr:
        """1 + exp(t) = exp(t) (exp(-t) + 1) for t > 0, so that exp(t) can meet other exponentials."""
        for total, power in forms.factors(form)[1].items():
            addends = total.args if isinstance(total, forms.PositiveSum) else ()
            exponents = [forms.split_exponent(term)[0] for term in addends]
            growing = [terms for terms in exponents if any(forms.sign(term) != -1 for term in terms)]
            if len(growing) == 1 and len(growing[0]) == 1 and forms.sign(growing[0][0]) == 1:
                growth = forms.exponential(growing[0][0])
                divided = forms.summed(term / growth for term in addends)
                form *= forms.raised(growth * divided / total, power)
        return form

    def _is_worth_joining(self, first: sp.Expr, second: sp.Expr, joined: sp.Expr) -> bool:
        """Two exponents that vary with the data stay apart for a hazard to cancel, unless they simplify."""
        if not (first.has(self.domain.variable) and second.has(self.domain.variable)):
            return True
        new = joined.atoms(forms.Factor) - first.atoms(forms.Factor) - second.atoms(forms.Factor)
        return all(isinstance(factor, forms.Distance | forms.PositiveSum) for factor in new)

    def _rewrite(self, expression: sp.Expr) -> sp.Expr:
        if expression.is_Add:
            return self._sum(expression)
        if expression.is_Mul:
            return self.joined(self._regular(sp.Mul(*map(self.form, expression.args))))
        if expression.is_Pow:
            return self._power(*expression.args)
        if isinstance(expression, sp.exp):
            return self.joined(forms.exponential(self.form(expression.args[0])))
        if isinstance(expression, sp.log):
            return self._logarithm(expression.args[0])
        return function_form(expression, self)

    def _regular(self, product: sp.Expr) -> sp.Expr:
        """Cancel a parameter that passes through 0, as in log(1 + k x)/k, so that the sign is known."""
        variable = self.domain.variable
        return cancelled(product, lambda small: not (small.has(variable) or forms.sign(small)))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if exponent.is_Rational and (abs(exponent) <= 4 * MAX_DEGREE or not self.is_positive(base)):
            return forms.raised(self.form(base), exponent)
        # An exponent such as a - 1 comes from a derivative, and must cancel against the a of a tail.
        is_stable = self.stable_form(exponent) is not None
        terms = [exponent] if is_stable else sp.Add.make_args(sp.expand_mul(exponent))
        whole = sp.Add(*(term for term in terms if term.is_Rational and len(terms) > 1))
        others = (term for term in terms if term != whole)
        growth = [
            forms.exponential(self._regular(self.form(term) * self.form(sp.log(base)))) for term in others
        ]
        return forms.raised(self.form(base), whole) * sp.Mul(*growth)

    def _logarithm(self, argument: sp.Expr) -> sp.Expr:
        """Keep the relative accuracy of log(w) near w = 1, since it may be scaled up by any factor."""
        whole = self.form(argument)
        terms, rest = forms.split_exponent(whole)
        if rest == 1:
            return forms.summed(terms)
        if len(self.domain.signs(argument - 1)) == 1:
            excess = self.form(argument - 1)
            if forms.sign(excess) == 1:
                return forms.Log1p(excess, whole)
            if forms.sign(excess) == -1:
                return -forms.Log1p(self.joined(-excess / whole), 1 / whole)
        if terms:
            return forms.summed([*terms, self.form(sp.log(forms.plain(rest)))])
        excess = self.stable_form(argument - 1) if argument.is_Add else None
        if excess is None and argument.is_Add and 1 in argument.args:
            excess = self.form(argument - 1)
        return forms.Log(whole) if excess is None else forms.Log1p(excess, whole)

    def _sum(self, expression: sp.Expr) -> sp.Expr:
        terms = [self.form(term) for term in expression.args]
        as_written = forms.summed(terms)
        if forms.is_stable(as_written) or self._sums_left <= 0 or len(self._open) >= _MAX_NESTED_SUMS:
            return as_written
        if (direct := _over_one_divisor(terms)) is not None:
            return self.joined(direct)
        self._sums_left -= 1
        self._open.append(expression)
        try:
            factored = self.factored(expression)
            if factored is not None and forms.is_stable(factored):
                return factored
            candidates = [factored, forms.summed(self._paired(terms)) if len(terms) > 2 else as_written]
            best = self._signed(min((form for form in candidates if form is not None), key=_risk))
            return self._as_integral(expression, best)
        finally:
            self._open.pop()

    def _as_integral(self, expression: sp.Expr, form: sp.Expr) -> sp.Expr:
        """Pair a difference that vanishes at an end with its derivative, to integrate from there."""
        side = forms.sign(form)
        above = [base for base, power in forms.factors(form)[1].items() if power > 0]
        cancelling = [base for base in above if isinstance(base, forms.CancellingSum)]
        if not side or self._is_integrating or not any(base.has(self.domain.variable) for base in cancelling):
            return form
        derivative = elementary(expression.diff(self.domain.variable))
        signs = self.domain.signs(derivative)
        if len(signs) != 1 or not self.domain.vanishes(expression, end := -side * min(signs)):
            return form
        self._is_integrating = True
        slope = self.derivative_form(min(signs) * derivative)
        self._is_integrating = False
        if slope.has(forms.TailIntegral):
            return form
        shared = forms.factors(forms.common_factor([form, slope]))[1].items()
        fixed = forms.product({base: power for base, power in shared if base.is_Symbol and base.is_positive})
        fixed = fixed.as_independent(self.domain.variable, as_Add=False)[0]
        return side * fixed * forms.TailIntegral(side * form / fixed, slope / fixed, end)

    def derivative_form(self, derivative: sp.Expr) -> sp.Expr:
        """The shortest stable form of a derivative: the product rule leaves sums that factoring shortens."""
        as_written = self.form(derivative)
        factored = self.factored(derivative)
        if factored is None or not forms.is_stable(factored):
            return as_written
        return min(as_written, factored, key=lambda form: (not forms.is_stable(form), _size(form)))

    def factored(self, expression: sp.Expr) -> sp.Expr | None:
        """The product of the forms of the expression's irreducible factors."""
        expanded = self._factored(expression, Atoms(self, expands_mixed=True))
        if expanded is not None and forms.is_stable(expanded):
            return expanded
        # Multiplying out (x - mu)^2 can turn a harmless sum into one that cancels.
        known = set(self.domain.intervals)
        inner_sums = {each for each in expression.atoms(sp.Add) if each.free_symbols <= known} - {expression}
        has_mixed = any(self.form(each).has(forms.MixedSum) for each in inner_sums)
        unexpanded = self._factored(expression, Atoms(self, expands_mixed=False)) if has_mixed else None
        return unexpanded if unexpanded is not None and forms.is_stable(unexpanded) else expanded

    def _factored(self, expression: sp.Expr, atoms: Atoms) -> sp.Expr | None:
        factorised = atoms.factorise(expression)
        if factorised is None:
            return None
        number, polynomials = factorised
        if number == 0:
            return number
        found = [_Irreducible(each, power, self._irreducible(each, atoms)) for each, power in polynomials]
        return self.joined(number * sp.Mul(*(each.form**each.power for each in _regrouped(found, atoms))))

    def _irreducible(self, polynomial: sp.Poly, atoms: Atoms) -> sp.Expr:
        monomials = sp.Add.make_args(polynomial.as_expr())
        as_written = forms.summed(self.joined(atoms.form(monomial)) for monomial in monomials)
        if len(monomials) == 1 or (len(monomials) == 2 and forms.is_stable(as_written)):
            return as_written
        for rule in RULES.values():
            if (form := rule(polynomial, atoms, self)) is not None:
                return form
        return as_written

    def _paired(self, terms: list[sp.Expr], accept: Callable[..., bool] = lambda *_: True) -> list[sp.Expr]:
        """Replace two terms of opposite signs by their sum, wherever that has a form of one sign."""
        for first, second in combinations(range(len(terms)), 2):
            if forms.sign(terms[first]) * forms.sign(terms[second]) == -1:
                pair = forms.plain(terms[first]) + forms.plain(terms[second])
                form = self.stable_form(pair) if len(self.domain.signs(pair)) < 2 else None
                if form is not None and accept(terms[first], terms[second], form):
                    others = [term for place, term in enumerate(terms) if place not in (first, second)]
                    return self._paired([form, *others], accept)
        return terms

    def _signed(self, form: sp.Expr) -> sp.Expr:
        """Mark the sums that no rule could make stable, but that keep one sign."""
        number, powers = forms.factors(form)
        for base, power in powers.items():
            signs = self.domain.signs(base.plain()) if isinstance(base, forms.MixedSum) else ()
            if len(signs) == 1:
                (side,) = signs
                base = side * forms.CancellingSum(*(side * term for term in base.args))
            number *= base**power
        return number


def _over_one_divisor(terms: list[sp.Expr]) -> sp.Expr | None:
    """1 - 1/(1 + z) = z/(1 + z), without taking z apart."""
    for number, other in (terms, terms[::-1]) if len(terms) == 2 else ():
        if isinstance(total := -number / other, forms.PositiveSum) and number.is_number and 1 in total.args:
            return number * forms.summed(term for term in total.args if term != 1) / total
    return None


def _regrouped(factors: list[_Irreducible], atoms: Atoms) -> list[_Irreducible]:
    """Undo a factoring that brought in signs, as 1 + x^3 = (1 + x) (1 - x + x^2) does."""
    for first, second in combinations(factors, 2):
        if first.power == second.power and not forms.is_stable(first.form * second.form):
            product = first.polynomial * second.polynomial
            form = forms.summed(map(atoms.form, sp.Add.make_args(product.as_expr())))
            if forms.is_stable(form):
                others = [each for each in factors if each is not first and each is not second]
                return _regrouped([*others, _Irreducible(product, first.power, form)], atoms)
    return factors


def _risk(form: sp.Expr) -> int:
    """How many terms stand in sums that may cancel."""
    sums = [base for base in forms.factors(form)[1] if isinstance(base, forms.MixedSum | forms.CancellingSum)]
    return sum(1 + _risk(term) for base in sums for term in base.args)


def _size(form: sp.Expr) -> int:
    return len(set(sp.preorder_traversal(form)))


def _exponentials(*products: sp.Expr) -> int:
    return sum(len(forms.split_exponent(product)[0]) for product in products)
