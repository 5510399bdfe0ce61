"""What a symbol stands for at one place of a manuscript."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Literal

from derive._checker.language.helpers import Helper, open_names
from derive._checker.manuscript.meaning.chances import expectation, probability, settled, with_its_bracket
from derive._checker.manuscript.meaning.customs import (
    USUAL,
    derived_function,
    may_be_a_series,
    special_function,
    usual_function,
    usual_value,
)
from derive._checker.manuscript.meaning.laws import Glossary, Law, explicit
from derive._checker.manuscript.meaning.lookup import naming_for
from derive._checker.manuscript.meaning.naming import Naming, rank_in
from derive._checker.manuscript.meaning.slots import quantity_for
from derive._checker.manuscript.text.heads import OPERATORS, RANDOM, head_of
from derive._checker.manuscript.text.story import Clause
from derive._model.document import TomlTable
from derive._model.latex.choices import Choices
from derive._model.latex.lexemes import Lexeme, Lexemes, flat
from derive._model.latex.nesting import everything_in, has_relation, split_at, unbraced
from derive._model.latex.parser import LatexParser
from derive._model.latex.scope import OBSERVED, Glyph, Scope, SubParser, arguments_of, indices_of
from derive._model.latex.trees import call, names_in, substituted
from derive._model.syntax import Call, FormulaError, Name, Relation, Tree, parse, walk
from derive._model.writing import PRIME, write

# A formula keeps the paper's names as helpers, a quantity has only its own helpers, and a definition none.
Mode = Literal["formula", "quantity", "definition"]

INDICATOR = "delta_i"

_NO_TABLE = TomlTable("", (), (), {})
_CONSTANTS = ("inf", "pi", "e", "True", "EulerGamma")
_MOST_NESTED = 12


class PaperScope(Scope):
    """For one reading of one equation. `free` has the names that are variables or parameters there.

    `helpers` collects what the claim needs under `where`, and `doubts` what keeps it from being refuted.
    `is_unusual` tells that the reading is against convention.
    """

    def __init__(self, glossary: Glossary, law: Law | None, at: int, choices: Choices) -> None:
        self.free = set(law.parameters) if law else set()
        super().__init__(self.free, {"total": "total"})
        self.glossary, self.law, self.at, self.choices = glossary, law, at, choices
        self.mode: Mode = "formula"
        self.helpers: dict[str, Helper] = {}
        self.doubts: list[str] = []
        self.is_unusual = False
        self.clause: Clause | None = None
        self.generic = law.generic if law else ""
        self.hidden: list[Naming] = []
        self.random: set[str] = set()
        self.sample_letter = "x"
        self._observed = {INDICATOR}
        # pi and e are parameters if the text gives them a range.
        ranges = glossary.ranges.stated
        self._stated = {
            name
            for name in ("pi", "e")
            if any(each.lower == "0" and each.is_numeric for each in ranges.get(name, ()))
        }
        self.free |= self._stated

    def read(self, lexemes: Lexemes, bound: Collection[str] = ()) -> Tree:
        return LatexParser(self, self.choices, tuple(bound)).read(lexemes)

    def open_names(self, tree: Tree) -> list[str]:
        return [
            name for name in open_names(tree, self.helpers) if name not in _CONSTANTS or name in self._stated
        ]

    @contextmanager
    def within(self, naming: Naming) -> Iterator[None]:
        if len(self.hidden) > _MOST_NESTED:
            raise FormulaError("its helpers build on each other too deeply.")
        before, self.at = self.at, naming.at
        self.hidden.append(naming)
        try:
            yield
        finally:
            self.at = before
            self.hidden.pop()

    # What the parser asks

    def is_word(self, letters: str) -> bool:
        return letters in self.glossary.by_stem or letters in {
            *OPERATORS,
            "erf",
            "erfc",
            "Li",
            "Ei",
            "sin",
            "cos",
        }

    def is_function(self, glyph: Glyph) -> bool:
        is_named = any(each.head.arguments for each in self.glossary.by_stem.get(glyph.stem, ()))
        return (is_named or glyph.stem in (*USUAL, "G", "g", "Gbar") or super().is_function(glyph)) and (
            glyph.stem not in self.free
        )

    def observation(self, glyph: Glyph) -> Tree | None:
        found = super().observation(glyph)
        self.sample_letter = glyph.stem if found else self.sample_letter
        return found

    def is_of_an_observation(self, name: str, index: str) -> bool:
        return name in self._observed and name not in self.free

    def value(self, glyph: Glyph, parser: SubParser) -> Tree:
        name = self.spelling(glyph)
        estimated = self.spelling(glyph._replace(stem=re.sub("(hat|tilde)$", "", glyph.stem)))
        if name in parser.bound or name in self.free:
            return Name(name, 0)
        if self.law and estimated in self.law.parameters:
            return Name(estimated, 0)
        if (
            glyph.stem in ("delta", "d", "Delta")
            and glyph.tag in ("i", "j")
            and "censor" in self.glossary.text
        ):
            return Name(INDICATOR, 0)
        if naming := naming_for(self, glyph, None):
            return self._used(naming, glyph, None, parser)
        if glyph.stem in RANDOM and (rank := rank_in(glyph.tag)) and self.random:
            return call("Ranked", *(Name(each, 0) if each.isalpha() else parse(each) for each in rank))
        if usual := usual_value(self, glyph, parser):
            return usual
        if (
            glyph.stem == "a"
            and glyph.tag
            and may_be_a_series(
                self,
            )
        ):
            return call("a", *indices_of(glyph, parser))
        return super().value(glyph, parser)

    def applied(self, glyph: Glyph, bracket: Lexeme, parser: SubParser) -> Tree | None:
        name, count = self.spelling(glyph), len(split_at(unbraced(bracket.items), ",", ";", "|"))
        is_random = any(
            each.kind == "letter" and each.text in RANDOM for each in everything_in(bracket.items)
        )
        if (
            glyph.stem in OPERATORS
            and name not in self.free
            and (is_random or name == "E" or has_relation(unbraced(bracket.items)))
        ):
            return (probability if glyph.stem.startswith("P") else expectation)(self, glyph, bracket, parser)
        if count == 1 and (name in self.free or name in parser.bound):
            return None
        naming = naming_for(self, glyph, count)
        if special := special_function(self, glyph, naming, bracket, parser):
            return special
        if naming:
            return self._used(naming, glyph, bracket, parser)
        if glyph.stem.endswith((PRIME, "inv")) and (
            derived := derived_function(self, glyph, bracket, parser)
        ):
            return derived
        if glyph.stem in ("ell", "l", "L") and not naming_for(self, glyph, None) and self.law:
            return usual_value(self, glyph, parser)
        if usual := usual_function(self, glyph, bracket, parser):
            return usual
        # A helper that was defined bare may be written with its variable.
        inner = flat(bracket.items)
        if (bare := naming_for(self, glyph, None)) and (
            count > 1 or (inner in bare.clause.letters | RANDOM and not self.choices.pick(("bare", name)))
        ):
            return self._used(bare, glyph, None, parser)
        if count > 1 or (glyph.is_word and name not in ("erf", "erfc", "Ei", "max", "min") and not bare):
            if glyph.stem in ("max", "min"):
                return call(glyph.stem, *arguments_of(bracket, parser))
            raise FormulaError(f"the function {name or glyph.stem} is not defined in the text.", glyph.offset)
        return call(name, *arguments_of(bracket, parser)) if glyph.is_word and not bare else None

    # What the manuscript defines

    def _used(self, naming: Naming, glyph: Glyph, bracket: Lexeme | None, parser: SubParser) -> Tree:
        head, law = naming.head, self.glossary.law_of(naming)
        if law and bracket:
            role = next(each for each in law.members if each.clause is naming.clause).roles[0]
            return self.of_a_law(law, role, glyph, bracket, parser)
        is_a_quantity = bool(naming.senses) and not (
            naming.has_value and (naming.roles[:1] not in ([], ["quantile"]) or naming.doubt)
        )
        if naming.rank and (rank := rank_in(glyph.tag)):
            variables, values = list(naming.rank), [parse(each) for each in rank]
            variables, values = (
                ([], [])
                if not all(map(str.isalpha, variables)) or len(set(variables)) < 2
                else (variables, values)
            )
        else:
            variables = list(naming.indices)
            values = indices_of(glyph, parser, len(variables)) if variables else []
        indexed = len(variables)
        is_likelihood = any(each.name in ("loglik", "likelihood") for each in naming.senses)
        named = [] if is_likelihood else [name for name in head.variables if name and name not in RANDOM]
        if named and bracket:
            given = arguments_of(bracket, parser)
            named = [*named, *(name for name in head.signature[len(head.arguments) - 1 :] if name)][
                : len(given)
            ]
            values += given[: len(named)]
        else:
            values += [Name(name, 0) for name in named]
        variables += named
        if len(values) != len(variables) or len(set(variables)) < len(variables):
            raise FormulaError(
                f"{glyph.stem} is used with other indices or arguments than it is defined with."
            )
        name = (
            head.stem + "_" * indexed
            if indexed
            else _identifier(self.spelling(head.glyph) or f"{head.stem}_{head.tag}")
        )
        if naming in self.hidden and not is_a_quantity:
            return call(name, *values)
        with self.within(naming):
            body = self._quantity(naming, variables) if is_a_quantity else self._body(naming, variables)
        if head.is_squared:
            body = call("sqrt", body)
        if self.mode == "definition" or is_likelihood or (is_a_quantity and self.mode == "quantity"):
            return substituted(body, dict(zip(variables, values, strict=True)))
        observed = [
            each for each in names_in(body) if OBSERVED in each or self.is_of_an_observation(each, "")
        ]
        if observed and indexed == 1 and variables[0] not in names_in(body):
            body = substituted(body, {each: Name("x", 0) for each in observed if OBSERVED in each})
            name, variables, values = f"{head.stem}_{variables[0]}", variables[1:], values[1:]
            self._observed.add(name)
            if variables:
                raise FormulaError(f"{name} depends both on an observation and on arguments.")
        if indexed == 1 and any(isinstance(each, Call) and each.name == name for each in walk(body)):
            self._add_first_values(naming, name)
        return self.named(name, variables, body, values)

    def named(self, name: str, variables: list[str], body: Tree, values: list[Tree]) -> Tree:
        """A call of the helper, which is added. Another of the same name gets a prime."""
        text = write(body)
        while (
            (other := self.helpers.get(name + "(" * bool(variables)))
            and other.text != text
            or name in ("x", "n")
        ):
            name = f"{name.rstrip('_')}tilde{name[len(name.rstrip('_')) :]}"
        key = write(call(name, *(Name(each, 0) for each in variables)) if variables else Name(name, 0))
        taken = tuple(variables) if variables else None
        self.helpers[name + "(" * bool(variables)] = Helper(name, taken, text, _NO_TABLE, key)
        return call(name, *values) if variables else Name(name, 0)

    def _add_first_values(self, naming: Naming, name: str) -> None:
        for clause in self.glossary.story.within(self.glossary.story.section(naming.at)):
            first = re.fullmatch(rf"{naming.head.stem}_(\d)", flat(clause.sides[0]))
            if first and clause.sides[1:]:
                key = f"{name}({first[1]})"
                self.helpers[key] = Helper(name, (), write(self.read(clause.sides[-1])), _NO_TABLE, key)

    def _body(self, naming: Naming, variables: list[str]) -> Tree:
        return settled(self.read(naming.value, variables), self)

    def _quantity(self, naming: Naming, variables: list[str]) -> Tree:
        """A name is what the text defines it as, if it does so in other quantities."""
        sides = [each for each in naming.clause.sides[1:] if not head_of(each)] if naming.has_value else []
        is_defined = (
            bool(sides) and not self.glossary.has_parameters(sides[0]) and not (naming.rank or naming.roles)
        )
        if is_defined and (sides[1:] or any(each.varies for each in naming.senses)):
            return settled(self.read(with_its_bracket(sides[0]), variables), self)
        if sides and not any(each.suits(naming.head.stem) or naming.rank for each in naming.senses):
            return self._body(naming, variables)
        if naming.doubt:
            self.doubts.append(naming.doubt)
        return quantity_for(naming, [], self)

    def of_a_law(self, law: Law, role: str, glyph: Glyph, bracket: Lexeme, parser: SubParser) -> Tree:
        signature = law.signature or self.glossary.signature_of(glyph.stem, law)
        at, *given = arguments_of(bracket, parser)
        given = [
            each for each in given if not _is_a_vector(each, {*self.free, *parser.bound, *law.parameters})
        ]
        is_unchanged = all(write(each) in law.parameters for each in given) and len(given) != len(signature)
        if not is_unchanged and len(given) != len(signature):
            raise FormulaError(f"the text does not say in which order {glyph.stem} takes its parameters.")
        pairs = zip(signature, given, strict=False)
        settings = {} if is_unchanged else {name: value for name, value in pairs if write(value) != name}
        if self.mode == "definition":
            self.generic = self.generic or law.generic
            return substituted(explicit(law, role), settings | {"x": at})
        if self.mode == "quantity":
            return self.function_of(law, role, at, settings)
        variables = ["x", *(signature if settings else ())]
        body = self.function_of(law, role, Name("x", 0), {name: Name(name, 0) for name in variables[1:]})
        name = _identifier(self.spelling(glyph) or glyph.stem)
        return self.named(name, variables, body, [at, *given][: len(variables)])

    def function_of(self, law: Law, role: str, at: Tree, settings: Mapping[str, Tree] | None = None) -> Tree:
        if law is self.law and not settings:
            return call(role, at)
        changes = (Relation(("==",), (Name(name, 0), value), 0) for name, value in (settings or {}).items())
        return call("under", Name(law.model, 0), call(role, at), *changes)


def _is_a_vector(argument: Tree, known: set[str]) -> bool:
    """As the xi of G(x; xi), which stands for parameters that are left as they are."""
    return isinstance(argument, Name) and argument.name not in known


def _identifier(text: str) -> str:
    return re.sub(r"\W", "", text.replace("+", "p").replace("-", "m")).rstrip("_")
