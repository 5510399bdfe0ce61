"""Work out what a displayed equation claims, in each of its readings."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from derive._checker.language.helpers import calls_in
from derive._checker.manuscript.meaning.chances import settled, with_its_bracket
from derive._checker.manuscript.meaning.claiming import Unclaimed, claim_keys
from derive._checker.manuscript.meaning.domains import OF_THE_MODEL
from derive._checker.manuscript.meaning.laws import Glossary, Law
from derive._checker.manuscript.meaning.left_sides import (
    by_subscripts,
    from_its_source,
    given_a_count,
    parameters_under,
    shown_name,
    symbol_for,
)
from derive._checker.manuscript.meaning.naming import Naming
from derive._checker.manuscript.meaning.printed import is_given_a_count
from derive._checker.manuscript.meaning.relations import (
    estimate,
    inequality,
    is_a_score_equation,
    limiting,
    set_to_zero,
)
from derive._checker.manuscript.meaning.senses import BY_NAME, ROLES
from derive._checker.manuscript.meaning.slots import quantity_for
from derive._checker.manuscript.meaning.symbols import PaperScope
from derive._checker.manuscript.text.heads import OPERATORS, RANDOM, head_of
from derive._checker.manuscript.text.ranges import tests_of
from derive._checker.manuscript.text.story import Clause
from derive._model.latex.choices import Choices, every_reading
from derive._model.latex.lexemes import Lexeme, Lexemes, flat
from derive._model.latex.nesting import everything_in, split_at, unbraced
from derive._model.latex.trees import substituted
from derive._model.syntax import Call, FormulaError, Name, Number, Tree, is_operation
from derive._model.writing import PRIME, children, write

MAX_JUDGED = 16

# What a name may stand for if the text does not say, by the kind of its variable.
_GUESSES = {
    "none": ("mean", "variance", "median", "mode", "skewness", "kurtosis", "shannon"),
    "order": ("moment", "central_moment", "cumulant"),
    "chance": ("quantile", "lorenz"),
    "time": ("hazard", "sf", "cdf", "pdf", "reversed_hazard", "cumhazard", "mean_residual_life", "mgf"),
}
_SPECIAL = ("Gamma", "gamma", "B", "beta", "psi", "Phi", "Li", "zeta", "erf", "I")

Reader = Callable[[PaperScope], dict[str, Any]]
QuantityReader = Callable[[PaperScope, list[str]], Tree]


@dataclass(frozen=True)
class Understood:
    """What one side of an equation claims. Without readings, it is a `definition`, or else `unread`."""

    readings: tuple[dict[str, Any], ...] = ()
    definition: str = ""
    unread: str = ""
    is_a_step: bool = False


class EquationReader:
    def __init__(self, glossary: Glossary, clause: Clause) -> None:
        self.glossary, self.clause = glossary, clause
        self.namings = glossary.by_clause.get(clause, [])
        self.naming = next((each for each in self.namings if each.senses), next(iter(self.namings), None))
        self.own = next(filter(None, map(glossary.law_of, self.namings)), None)
        parameters = {name for law in glossary.laws for name in law.parameters}
        if (
            (naming := self.naming)
            and not self.own
            and (
                naming.head.stem in parameters
                and not naming.head.arguments
                and not naming.head.tag
                or (naming.roles[:1] not in ([], ["quantile"]) and naming.head.variables[0] in parameters)
            )
        ):
            self.naming = Naming(naming.head, clause, is_introduced=True)
        sides = clause.sides
        self.is_zero = len(sides) > 1 and flat(sides[-1]) == "0"
        sides = sides[:-1] if self.is_zero and sides[2:] else sides
        self.explicit = [side for side in sides[:-1] if not self.is_named(side)] + sides[-1:]

    def is_named(self, side: Lexemes) -> bool:
        head = head_of(side)
        return any(each.head == head for each in self.namings)

    def parts(self) -> list[Understood]:
        """The last side first, and then any steps towards it."""
        clause, naming = self.clause, self.naming
        if definition := self._as_a_definition():
            return [Understood(definition=definition)]
        if not clause.is_equation and not self.is_zero:
            return [self._without_an_equality()]
        if self.own and naming and self.own.origin and self.own.origin.clause is clause:
            return self._origin(self.own, naming)
        if (
            self.is_zero
            and len(clause.sides) == 2
            and not flat(clause.sides[0]).startswith(("lim", "int", "E(", "E["))
        ):
            return [self._understood(partial(set_to_zero, self))]
        if not self.namings and len(clause.sides) == 2 and is_a_score_equation(self):
            return [self._understood(partial(set_to_zero, self))]
        quantity, sides = self._quantity()
        if quantity is None:
            return [self._unnamed()]
        *steps, last = [self._understood(partial(self.equality, quantity, side)) for side in sides]
        if (
            last.unread
            and sides != self.explicit
            and naming
            and naming.senses
            and naming.senses[0].templates[0]
        ):
            # The side that was to give the quantity is not understood, but the name is.
            last, steps = self._understood(partial(self.equality, self.named, sides[-1])), [last]
        reason = self.glossary.rejected.get(clause, "")
        if re.search("distribution|discrete", reason) and re.search(
            "does not say what|no model", last.unread
        ):
            last = replace(last, unread=reason)
        return [last, *(replace(each, is_a_step=True) for each in steps)]

    # What kind of equation it is

    def _as_a_definition(self) -> str:
        clause, naming = self.clause, self.naming
        if any(each.clause is clause for each in self.glossary.counts):
            return "the distribution of the count"
        first = unbraced(clause.sides[0])
        is_random = bool(first) and first[0].text in RANDOM and not (naming and naming.senses)
        if is_random and (clause.relations[:1] == ["sim"] or (clause.letters & RANDOM and head_of(first))):
            return "a random variable"
        if clause.is_equation and not self.namings and (head := head_of(first)):
            return f"the vector {head.stem}"
        if any(
            each.kind == "array" and len(split_at(each.items, "&")) > 1
            for each in everything_in(clause.sides[-1])
        ):
            is_notation = not clause.letters & {"log", "ln", "exp", "e"} and "sum" not in flat(
                clause.sides[-1]
            )
            return "the notation for a matrix" if is_notation else ""
        if (
            naming
            and not self.own
            and naming.is_introduced
            and (not naming.senses or naming.doubt)
            and not parameters_under(self, naming.head)
        ):
            return f"the helper {shown_name(naming.head)}" if len(self.explicit) == 1 else ""
        return ""

    def _without_an_equality(self) -> Understood:
        clause = self.clause
        tests = tests_of(clause)
        is_a_range = all(
            isinstance(each, Name | Number) or write(each) == "-inf"
            for test in tests
            for each in test.operands
        )
        if (tests and is_a_range) or clause.relations[:1] == ["="] and not clause.is_equation:
            return Understood(definition="values of the symbols")
        if not clause.relations:
            return Understood(unread="it is an expression, and not an equation.")
        if clause.relations in (["->"], ["sim"]) and head_of(clause.sides[0]):
            return self._understood(partial(limiting, self))
        if set(clause.relations) <= {"<", "<=", ">", ">="}:
            return self._understood(partial(inequality, self))
        return Understood(unread="an approximation or a limit in distribution is not checked.")

    def _origin(self, law: Law, naming: Naming) -> list[Understood]:
        steps = [
            replace(
                self._understood(
                    partial(
                        self.equality, self.named, side, doubt="it is a step in the model's own definition"
                    )
                ),
                is_a_step=True,
            )
            for side in self.explicit[:-1]
        ]
        main = Understood(definition=f"the {ROLES[naming.roles[0]]} of {law.model}")
        if law.source:
            main = self._understood(
                partial(
                    self.equality, partial(from_its_source, self), self.explicit[-1], doubt=law.source_doubt
                )
            )
        return [main, *steps]

    def _quantity(self) -> tuple[Callable[[PaperScope, list[str]], Tree] | None, list[list[Lexeme]]]:
        """How to write the quantity, and the sides that are said to equal it."""
        naming, sides = self.naming, self.explicit
        if naming and parameters_under(self, naming.head) and not sides[1:]:
            return partial(by_subscripts, self), sides
        if naming and is_given_a_count(naming, self.glossary) and naming.head.arguments:
            return partial(given_a_count, self), sides[-1:]
        is_sure = bool(
            naming
            and naming.senses
            and not naming.doubt
            and all(each.templates[0] and not each.varies for each in naming.senses)
        )
        if sides[1:] and not (
            is_sure
            and self.is_named(self.clause.sides[0])
            and naming
            and (naming.roles or naming.rank or self.glossary.has_parameters(sides[0]))
        ):
            return partial(self.written, sides[0]), sides[1:]
        if naming and naming.senses and all(each.templates[0] for each in naming.senses):
            return self.named, sides
        return None, sides

    def is_a_quantity(self, side: Lexemes) -> bool:
        shown = unbraced(side)
        return len(shown) == 2 and shown[0].text in OPERATORS and shown[1].kind == "bracket"

    def _unnamed(self) -> Understood:
        naming, story = self.naming, self.glossary.story
        if naming is None:
            return Understood(unread="its left side is not understood.")
        head, name = naming.head, shown_name(naming.head)
        if head.stem.endswith("hat") and self.glossary.laws:
            return self._understood(partial(estimate, self))
        letter = head.stem.rstrip(PRIME).removesuffix("bar")
        use = re.compile(f"{re.escape(letter)}.?" + "_" * bool(head.tag) + head.tag * head.tag.isdigit())
        is_used = any(
            letter in each.letters and use.search(flat(each.lexemes))
            for each in story.clauses
            if each is not self.clause
        )
        is_special = head.stem in _SPECIAL and "int" in flat(naming.value)
        is_a_criterion = re.search(
            r"m(in|ax)imi[sz]|criteri|statistics?\b|bias|error", story.before(self.clause.at)
        )
        parameters = {name.partition("_")[0] for law in self.glossary.laws for name in law.parameters}
        if is_used or is_special or is_a_criterion or (parameters and not self.clause.letters & parameters):
            return Understood(definition=f"the symbol {name}")
        variables = [
            each for each in (*head.variables[:1], *naming.indices) if each not in {*RANDOM, *parameters}
        ]
        guesses = _GUESSES[
            "none"
            if not variables
            else "chance"
            if variables[0] in "upq"
            else "time"
            if head.arguments
            else "order"
        ]
        self.naming = Naming(head, self.clause, [BY_NAME[each] for each in guesses])
        guessed = self._understood(partial(self.equality, self.named, self.explicit[-1]))
        doubt = f"the text does not say what {name} stands for"
        readings = tuple(each | {"doubt": doubt, "guess": True} for each in guessed.readings)
        return Understood(readings) if readings else Understood(unread=f"{doubt}.")

    # The quantity

    def named(self, scope: PaperScope, leftover: list[str]) -> Tree:
        assert self.naming
        scope.doubts += filter(None, [self.naming.doubt, self.glossary.strangers.get(self.clause)])
        return quantity_for(self.naming, leftover, scope)

    def written(self, side: Lexemes, scope: PaperScope, _: list[str]) -> Tree:
        scope.mode = "quantity"
        try:
            tree = settled(scope.read(with_its_bracket(side)), scope)
        finally:
            scope.mode = "formula"
        core = tree
        while is_operation(core, "neg", "^") or (isinstance(core, Call) and core.name in ("log", "ln")):
            core = children(core)[0]
        is_named = bool(self.namings) and self.is_named(self.clause.sides[0])
        is_a_formula = not isinstance(core, Call) or core.name not in {
            *OF_THE_MODEL,
            "Integral",
            "Derivative",
            "Limit",
            "Likelihood",
            "exp",
        }
        is_expanded = any(each.text == "sum" for each in everything_in(self.explicit[-1]))
        if is_a_formula and not (is_named or is_expanded or self.is_a_quantity(side)):
            scope.doubts.append("it may be an equation to be solved, and not an identity")
        return tree

    # The claim

    def _scope(self, law: Law | None, choices: Choices) -> PaperScope:
        scope = PaperScope(self.glossary, law, self.clause.at, choices)
        scope.hidden, scope.clause = list(self.namings), self.clause
        for each in self.namings:
            is_likelihood = any(sense.name in ("loglik", "likelihood") for sense in each.senses)
            scope.free |= (
                set()
                if is_likelihood
                else {*each.indices, *each.head.variables[:2], *(each.rank or ())} - RANDOM - {""}
            )
        return scope

    def equality(
        self, quantity_of: QuantityReader, side: Lexemes, scope: PaperScope, doubt: str = ""
    ) -> dict[str, Any]:
        # A quantity that is written out brings its own variables, which the formula may then use.
        written = quantity_of(scope, []) if getattr(quantity_of, "func", None) == self.written else None
        scope.free |= set(scope.open_names(written)) if written else set()
        formula = settled(scope.read(side), scope)
        known = {name for law in self.glossary.laws for name in law.parameters}
        quantity = written or quantity_of(
            scope, [name for name in scope.open_names(formula) if name not in known]
        )
        scope.doubts += filter(
            None, [doubt, "it is stated only up to a constant" * ("propto" in self.clause.relations)]
        )
        roles = self.naming.roles if self.naming else []
        # Authors write h(t) on the left, and x on the right.
        times = [
            [name for name in scope.open_names(each) if name in ("x", "t", "y")]
            for each in (quantity, formula)
        ]
        if roles and len(times[0]) == len(times[1]) == 1:
            quantity = substituted(quantity, {times[0][0]: Name(times[1][0], 0)})
        varies = bool(self.naming and not written and any(each.varies for each in self.naming.senses))
        keys = claim_keys(
            scope, self.clause, quantity, formula, symbol_for(self.naming.head) if self.naming else "", varies
        )
        if (
            roles
            and not self.own
            and "at" not in keys
            and "Limit(" not in keys["quantity"]
            and self._stands_alone(formula, scope)
        ):
            keys.setdefault("doubt", "it may belong to another distribution")
        return keys

    def _stands_alone(self, formula: Tree, scope: PaperScope) -> bool:
        """Whether a function that no law has taken in is in closed form, and lacks a parameter."""
        parameters = set(scope.law.parameters) if scope.law else set()
        if self.naming and is_given_a_count(self.naming, self.glossary):
            return False
        if calls_in(formula, scope.helpers) & {*OF_THE_MODEL, "Sum", "Integral"}:
            return False
        return not parameters <= set(scope.open_names(formula)) or "discrete" in self.glossary.rejected.get(
            self.clause, ""
        )

    def _laws(self) -> list[Law | None]:
        """The likeliest first: its own, or else the fullest of those that came before."""
        if self.own:
            return [self.own]
        at, letters = self.clause.at, self.clause.letters
        section = self.glossary.story.section(at)

        def rank(law: Law) -> tuple[int, ...]:
            stems = {name.partition("_")[0] for name in law.parameters}
            is_aside = len(law.members) == 1 and bool(law.members[0].doubt or law.members[0].is_introduced)
            lacks_its_series = law.is_a_series != bool(letters & {"C"})
            return (
                law.at > at,
                -len(stems & letters),
                lacks_its_series,
                is_aside,
                law.at not in section,
                -len(stems),
                abs(at - law.at),
            )

        return [*sorted(self.glossary.laws, key=rank)[:6], None]

    def _read_under(self, read: Reader, law: Law | None, choices: Choices) -> dict[str, Any]:
        return read(self._scope(law, choices))

    def _understood(self, read: Reader) -> Understood:
        found: list[dict[str, Any]] = []
        faults, is_complete, count = [], True, 0
        # A further law is tried if the equation has its parameters, or if they are those of the first.
        first: set[str] = set()
        for law in self._laws():
            if count > 3 or (found and (law is None or not found[0].get("model"))):
                break
            stems = {name.partition("_")[0] for name in law.parameters} if law else set()
            if found and not (stems <= self.clause.letters or stems == first):
                continue
            try:
                readings = every_reading(partial(self._read_under, read, law), is_lenient=True)
            except Unclaimed as definition:
                return Understood(definition=str(definition))
            except FormulaError as fault:
                faults.append(fault.message)
                continue
            found += [each for each in readings.found if each not in found]
            first = first or stems
            is_complete, count = is_complete and readings.is_complete, count + 1
        if not found:
            return Understood(unread=faults[0])
        if not is_complete or len(found) > MAX_JUDGED:
            found[0].setdefault("doubt", "it has more readings than could be tried")
        return Understood(tuple(found[:MAX_JUDGED]))
