"""Parse the lexemes of a formula into the tree that the plain notation has. `operators` has the rest."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from derive._model.latex import commands, operators
from derive._model.latex.choices import Choices
from derive._model.latex.conditions import cases, indicator, root
from derive._model.latex.cursor import Cursor, has_terms
from derive._model.latex.derivatives import evaluated, slashed_derivative
from derive._model.latex.elementary import elementary, is_one_factor, operand
from derive._model.latex.lexemes import Lexeme, Lexemes, flat
from derive._model.latex.nesting import CLOSERS, everything_in, has_relation, split_at, unbraced
from derive._model.latex.scope import Glyph, Scope
from derive._model.latex.trees import call, number, operation, product
from derive._model.syntax import MAX_DEPTH, FormulaError, Name, Number, Tree, parse
from derive._model.writing import write

_ENCLOSING = {"|": "abs", "⌊": "floor", "⌈": "ceiling"}


class LatexParser:
    """Recursive descent. `bound` has the variables of the sums and integrals that are under way."""

    def __init__(self, scope: Scope, choices: Choices, bound: tuple[str, ...] = ()) -> None:
        self.scope = scope
        self.choices = choices
        self.bound = bound
        self._depth = 0

    @contextmanager
    def binding(self, *names: str) -> Iterator[None]:
        before, self.bound = self.bound, (*self.bound, *names)
        try:
            yield
        finally:
            self.bound = before

    def read(self, lexemes: Lexemes, offset: int = 0) -> Tree:
        shown = unbraced(lexemes)
        for mark in ("over", "choose"):
            if len(halves := split_at(shown, mark)) == 2:
                build = operators.fraction if mark == "over" else operators.binomial
                return build(self, halves[0], halves[1], Cursor([], shown[0].offset))
        cursor = Cursor(shown, offset)
        terms = [self.term(cursor)]
        while cursor.next.is_mark("+", "-"):
            terms.append(self.term(cursor))
        if cursor.rest:
            raise cursor.unexpected("an operator")
        return operation("+", *terms) if terms[1:] else terms[0]

    def term(self, cursor: Cursor) -> Tree:
        is_negative = False
        while cursor.next.is_mark("+", "-") or (
            flat([cursor.next]) == "" and cursor.peek(1).is_mark("+", "-")
        ):
            is_negative ^= cursor.take().text == "-"
        factors = [self.factor(cursor)]
        while not operators.starts_another_sum(self, cursor):
            if cursor.takes("*", "."):
                factors.append(self.signed(cursor))
            elif cursor.next.is_mark("/"):
                factors.append(operation("inverse", self.divisor(cursor)))
            elif cursor.next.is_mark("|") and cursor.peek(1).is_mark("_"):
                factors = [evaluated(self, product(factors), cursor)]
            elif self._opens_braces(cursor, is_after_a_factor=True):
                continue
            elif cursor.has_factor:
                factors.append(self._beside(factors[-1], cursor))
            else:
                break
        return operation("neg", product(factors)) if is_negative else product(factors)

    def signed(self, cursor: Cursor) -> Tree:
        return operation("neg", self.factor(cursor)) if cursor.takes("-") else self.factor(cursor)

    def _beside(self, last: Tree, cursor: Cursor) -> Tree:
        start, factor = cursor.next, self.factor(cursor)
        if isinstance(last, Number) and isinstance(factor, Number):
            raise FormulaError("two numbers stand side by side.", start.offset)
        return factor

    def divisor(self, cursor: Cursor) -> Tree:
        slash = cursor.take()
        factors = [
            self.raised(self.read([cursor.take()]), cursor) if self.is_braced(cursor) else self.signed(cursor)
        ]
        if cursor.has_factor:
            key = ("divisor", write(factors[0]), flat([cursor.next]))
            if not self.choices.pick(key, offset=slash.offset):
                while cursor.has_factor:
                    factors.append(self.factor(cursor))
        return product(factors)

    def is_braced(self, cursor: Cursor) -> bool:
        inner = unbraced([cursor.next])
        return cursor.next.kind == "group" and len(inner) > 1 and not cursor.peek(1).is_mark("^", "_")

    def _opens_braces(self, cursor: Cursor, is_after_a_factor: bool = False) -> bool:
        """Braces are not printed. Where they would change the meaning, both meanings are readings."""
        group, after = cursor.next, cursor.peek(1)
        inner = unbraced([group])
        if group.kind != "group" or any(each.is_mark("over", "choose") for each in inner):
            return False
        if not inner and after.is_mark("_"):
            return False
        if inner and inner[0].kind == "group" and not inner[0].items:
            return False
        is_scripted = after.is_mark("^", "_", "!", "'")
        has_neighbour = (
            is_after_a_factor or is_scripted or Cursor([after]).has_factor or after.is_mark("*", "/")
        )
        if has_terms(inner) or (after.is_mark("^", "!") and not is_one_factor(inner)):
            if not has_neighbour or not self.choices.pick(("braces", flat(inner)), offset=group.offset):
                return False
        elif after.is_mark("^") and any(each.is_mark("^") for each in inner):
            return False
        cursor.take()
        cursor.put_back(inner)
        return True

    def factor(self, cursor: Cursor) -> Tree:
        self._depth += 1
        try:
            if self._depth > MAX_DEPTH:
                raise FormulaError(f"the formula is nested more than {MAX_DEPTH} deep.", cursor.next.offset)
            while self._opens_braces(cursor):
                pass
            return self.raised(self._atom(cursor), cursor)
        finally:
            self._depth -= 1

    def _atom(self, cursor: Cursor) -> Tree:
        each = cursor.next
        if hypergeometric := operators.hypergeometric(self, cursor):
            return hypergeometric
        if each.kind == "word" and each.text in commands.ELEMENTARY and not self.scope.is_declared(each.text):
            return elementary(self, commands.ELEMENTARY[cursor.take().text], cursor)
        if glyph := cursor.glyph(lambda letters: self._is_word(letters, each.offset)):
            if glyph.stem in commands.ELEMENTARY and not self.scope.is_declared(glyph.stem):
                return elementary(self, commands.ELEMENTARY[glyph.stem], cursor)
            return self._symbol(glyph, each.style == "upright", cursor)
        if each.is_mark("partial"):
            return slashed_derivative(self, cursor)
        if not cursor.has_factor:
            raise cursor.unexpected("a number, a symbol or a bracket")
        cursor.take()
        match each.kind:
            case "number" if each.text == "1" and cursor.takes("_"):
                return indicator(cursor.argument(), cursor, self)
            case "number":
                return parse(each.text)
            case "mark":
                return Name("inf", each.offset)
            case "operator":
                return operators.operator(self, each, cursor)
            case "cases":
                return cases(each, self)
            case "group":
                return self.read(each.items, each.offset)
        return operators.column(self, each) or self._bracketed(each, cursor)

    def _is_word(self, letters: str, offset: int) -> bool:
        if not self.scope.is_word(letters):
            return False
        are_names = all(self.scope.is_declared(each) or each in self.bound for each in letters)
        return not (are_names and self.choices.pick(("word", letters), offset=offset))

    def _bracketed(self, bracket: Lexeme, cursor: Cursor) -> Tree:
        if bracket.kind == "array":
            raise FormulaError("a matrix cannot stand here.", bracket.offset)
        if bracket.style != CLOSERS[bracket.text]:
            raise FormulaError(f"this {bracket.text} is closed by {bracket.style}.", bracket.offset)
        if any(each.is_mark(":") for each in bracket.items):
            return root(bracket, self)
        inner = self.read(bracket.items, bracket.offset)
        if bracket.text == "(" and cursor.takes("_"):
            return call("rf", inner, self.read(cursor.argument(), bracket.offset))
        return call(_ENCLOSING[bracket.text], inner) if bracket.text in _ENCLOSING else inner

    def exponent(self, cursor: Cursor) -> Tree | None:
        mark = cursor.next
        if not cursor.takes("^"):
            return None
        if cursor.takes("-"):
            factors = [self.read(cursor.argument(), mark.offset)]
            if cursor.has_factor and not self.choices.pick(
                ("minus", flat([cursor.next])), offset=mark.offset
            ):
                while cursor.has_factor:
                    factors.append(self.factor(cursor))
            return operation("neg", product(factors))
        digits = cursor.next.text if cursor.next.kind == "number" else ""
        if digits[1:] and not self.choices.pick(("digits", digits), offset=mark.offset):
            return parse(cursor.take().text)
        return self.read(cursor.argument(), mark.offset)

    def raised(self, base: Tree, cursor: Cursor) -> Tree:
        for _ in range(MAX_DEPTH):
            if cursor.takes("!"):
                base = call("factorial2", base) if cursor.takes("!") else operation("!", base)
            elif (power := self._tower(cursor)) is not None:
                base = operation("^", base, power)
            else:
                return base
        raise FormulaError(f"the formula is nested more than {MAX_DEPTH} deep.", cursor.next.offset)

    def _tower(self, cursor: Cursor) -> Tree | None:
        power = self.exponent(cursor)
        mark = cursor.next
        if power and mark.is_mark("^") and not self.choices.pick(("tower", write(power)), offset=mark.offset):
            return operation("^", power, self.exponent(cursor) or power)
        return power

    def _symbol(self, glyph: Glyph, is_upright: bool, cursor: Cursor) -> Tree:
        is_euler = is_upright or not (self.scope.is_declared("e") or "e" in self.bound)
        if glyph.stem == "e" and not glyph.subscript and is_euler and not cursor.bracket():
            return call("exp", self._tower(cursor) or number(1))
        if glyph.stem == "I" and (event := self._event(glyph, cursor)):
            return indicator(event, cursor, self)
        raised = unbraced([cursor.peek(1)]) if cursor.next.is_mark("^") else []
        if raised and (bracket := Cursor([cursor.peek(2)]).bracket()):
            if applied := self._applied_under_a_power(glyph, raised, bracket):
                del cursor.rest[-3:]
                return applied
        elif (bracket := cursor.bracket()) and (applied := self.scope.applied(glyph, bracket, self)):
            cursor.take()
            return applied
        if glyph.stem == "Gamma" and not self.scope.is_declared("Gamma") and cursor.has_factor:
            return call("gamma", operand(self, "gamma", cursor))
        return self.scope.value(glyph, self)

    def _event(self, glyph: Glyph, cursor: Cursor) -> Lexemes:
        """That of I(x > 0), I_{x > 0} or I_{(0, 1)}(x); empty if this I is something else."""
        bracket, below = cursor.bracket(), unbraced(glyph.subscript)
        if bracket and not below and has_relation(unbraced(bracket.items)):
            return cursor.take().items
        is_an_interval = (
            len(below) == 1
            and below[0].kind == "bracket"
            and bracket
            and len(split_at(bracket.items, ",")) == 1
        )
        return below if is_an_interval or has_relation(list(everything_in(below))) else ()

    def _applied_under_a_power(self, glyph: Glyph, raised: Lexemes, bracket: Lexeme) -> Tree | None:
        is_declared = self.scope.is_declared(self.scope.spelling(glyph))
        if flat(raised) == "-1" and not is_declared:
            inverse = self.scope.applied(glyph._replace(stem=f"{glyph.stem}inv"), bracket, self)
            if inverse and not self.choices.leniently(("inverse", glyph.stem)):
                return inverse
        is_an_order = len(raised) == 1 and raised[0].text == "(" and raised[0].kind == "bracket"
        if is_an_order and glyph.stem in ("psi", "Psi") and not is_declared:
            return call("polygamma", self.read(raised), self.read(bracket.items, bracket.offset))
        applied = self.scope.applied(glyph, bracket, self)
        may_be_inverse = flat(raised) == "-1" and not (self.choices.is_lenient or glyph.stem == "Gamma")
        if applied and (may_be_inverse or (is_an_order and not has_terms(raised[0].items))):
            message = f"this may be a power of {glyph.stem}, or its inverse or derivative."
            raise FormulaError(f"{message} Write a power behind the bracket.", glyph.offset)
        return applied and operation("^", applied, self.read(raised, glyph.offset))
