"""What a symbol stands for at one place of a manuscript."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Literal

from derive._checker.language.helpers import Helper, open_names
from derive._checker.manuscript.meaning.chances import expectation, probability, settled
from derive._checker.manuscript.meaning.laws import Glossary, Law
from derive._checker.manuscript.meaning.naming import Naming, rank_in
from derive._checker.manuscript.meaning.slots import quantity_for
from derive._checker.manuscript.text.heads import OPERATORS, RANDOM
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

SERIES_LETTERS = ("C", "c", "a")
INDICATOR = "delta_i"

_NO_TABLE = TomlTable("", (), (), {})
_CONSTANTS = ("inf", "pi", "e", "True", "EulerGamma")
_USUAL = {"f": "pdf", "F": "cdf", "S": "sf", "Fbar": "sf", "h": "hazard", "Q": "quantile", "Finv": "quantile"}
_OPEN = {"": "G", "bar": "Gbar", "inv": "Ginv"}
# A letter is one of these special functions for certain only if the text has the word.
_SPECIAL_WORDS = {
    **dict.fromkeys(("psi", "Psi"), "gamma function|digamma|psi function"),
    **dict.fromkeys(("Phi", "phi"), "normal|lerch"),
    **dict.fromkeys("IJK", "bessel|incomplete beta"),
    "W": "lambert",
    "E": "exponential integral",
    "zeta": "zeta",
}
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
        self._observed = {INDICATOR}

    def read(self, lexemes: Lexemes, bound: Collection[str] = ()) -> Tree:
        return LatexParser(self, self.choices, tuple(bound)).read(lexemes)

    def open_names(self, tree: Tree) -> list[str]:
        return [name for name in open_names(tree, self.helpers) if name not in _CONSTANTS]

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
        return (is_named or glyph.stem in (*_USUAL, "G", "g", "Gbar") or super().is_function(glyph)) and (
            glyph.stem not in self.free
        )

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
        if naming := self._find(glyph, None):
            return self._used(naming, glyph, None, parser)
        if glyph.stem in RANDOM and (rank := rank_in(glyph.tag)) and self.random:
            return call("Ranked", *(Name(each, 0) if each.isalpha() else parse(each) for each in rank))
        if usual := self._usual_value(glyph, parser):
            return usual
        if glyph.stem == "a" and glyph.tag and self._may_be_a_series():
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
        naming = self._find(glyph, count)
        if special := self._special(glyph, naming, bracket, parser):
            return special
        if naming:
            return self._used(naming, glyph, bracket, parser)
        if glyph.stem.endswith((PRIME, "inv")) and (derived := self._derived(glyph, bracket, parser)):
            return derived
        if glyph.stem in ("ell", "l", "L") and not self._find(glyph, None) and self.law:
            return self._usual_value(glyph, parser)
        if usual := self._usual_function(glyph, bracket, parser):
            return usual
        # A helper that was defined bare may be written with its variable.
        inner = flat(bracket.items)
        if (bare := self._find(glyph, None)) and (
            count > 1 or (inner in bare.clause.letters | RANDOM and not self.choices.pick(("bare", name)))
        ):
            return self._used(bare, glyph, None, parser)
        if count > 1 or (glyph.is_word and name not in ("erf", "erfc", "Ei", "max", "min") and not bare):
            if glyph.stem in ("max", "min"):
                return call(glyph.stem, *arguments_of(bracket, parser))
            raise FormulaError(f"the function {name or glyph.stem} is not defined in the text.", glyph.offset)
        return call(name, *arguments_of(bracket, parser)) if glyph.is_word and not bare else None

    # What the manuscript defines

    def _find(self, glyph: Glyph, count: int | None) -> Naming | None:
        """`count` is that of the arguments, or None without a bracket."""
        named = self.glossary.by_stem.get(glyph.stem, ())
        usable = [each for each in named if _matches(each, glyph, count) and self._reaches(each)]
        found = self.glossary.nearest_first(usable, self.at)
        local = [each for each in found if self.glossary.is_local(each, self.at) and not each.senses]
        exact = [each for each in found if glyph.tag and each.head.tag == glyph.tag and not each.indices]
        if exact and (exact[0] in local or not local) and glyph.stem not in found[0].clause.letters:
            return exact[0]
        if local:
            clauses = list(
                {each.clause: each for each in local if each.head.tag == local[0].head.tag}.values()
            )
            return clauses[self.choices.pick(("helper", glyph.stem), min(len(clauses), 2))]
        own = [each for each in found if self.law and self.glossary.law_of(each) is self.law]
        alike = [
            each
            for each in found
            if each.at <= self.at and count and count > 1 and len(each.head.signature) == count - 1
        ]
        return next(iter(own or alike or found), None)

    def _reaches(self, naming: Naming) -> bool:
        """A plain letter is a helper near its definition only, since it is soon used for something else."""
        head, is_defining = naming.head, self.mode == "definition"
        is_recurrence = (
            bool(naming.indices)
            and not is_defining
            and not any(each.varies or each.name == "quantile" for each in naming.senses)
        )
        if (naming in self.hidden and not is_recurrence) or not (naming.has_value or naming.senses):
            return False
        is_random = head.stem in RANDOM and (not naming.is_introduced or bool(naming.clause.letters & RANDOM))
        if (is_random or head.stem in ("x", "n")) and not head.tag and not head.arguments:
            return False
        if (
            head.stem in SERIES_LETTERS
            and (head.arguments or head.tag)
            and "power series" in self.glossary.text
        ):
            return naming.at in self.glossary.story.section(self.at) and not (
                self.law and self.law.is_a_series
            )
        if self.law and self.law.generic and head.stem.removesuffix("bar").upper() == self.generic:
            return self.glossary.law_of(naming) is self.law
        law = self.glossary.law_of(naming)
        if (
            law
            and self.law
            and law is not self.law
            and naming.at > self.at
            and not self.glossary.is_local(naming, self.at)
        ):
            return False
        if self.glossary.is_local(naming, self.at):
            return not (is_defining and naming.at > self.at and naming.roles and not naming.is_introduced)
        if is_defining and (naming.at > self.at or (naming.senses and not naming.roles)):
            return False
        if head.tag or head.arguments or naming.senses or head.stem[0].isupper():
            return True
        if is_defining:
            return head.stem not in self.glossary.ranges.stated and naming.is_introduced
        return self.mode == "formula" or not naming.clause.letters.isdisjoint(OPERATORS)

    def _used(self, naming: Naming, glyph: Glyph, bracket: Lexeme | None, parser: SubParser) -> Tree:
        head, law = naming.head, self.glossary.law_of(naming)
        if law and bracket:
            role = next(each for each in law.members if each.clause is naming.clause).roles[0]
            return self._of_a_law(law, role, glyph, bracket, parser)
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
        """A quantity that papers define in several ways is what this one says."""
        if naming.has_value and any(each.varies for each in naming.senses):
            return self.read(naming.clause.sides[1 if naming.clause.sides[2:] else -1], variables)
        if naming.doubt:
            self.doubts.append(naming.doubt)
        return quantity_for(naming, [], self)

    def _of_a_law(self, law: Law, role: str, glyph: Glyph, bracket: Lexeme, parser: SubParser) -> Tree:
        at, *given = arguments_of(bracket, parser)
        given = [
            each for each in given if not _is_a_vector(each, {*self.free, *parser.bound, *law.parameters})
        ]
        is_unchanged = all(write(each) in law.parameters for each in given) and len(given) != len(
            law.signature
        )
        if not is_unchanged and len(given) != len(law.signature):
            raise FormulaError(f"the text does not say in which order {glyph.stem} takes its parameters.")
        pairs = zip(law.signature, given, strict=False)
        settings = {} if is_unchanged else {name: value for name, value in pairs if write(value) != name}
        if self.mode == "definition":
            self.generic = self.generic or law.generic
            return substituted(explicit(law, role), settings | {"x": at})
        if self.mode == "quantity":
            return self.function_of(law, role, at, settings)
        variables = ["x", *(law.signature if settings else ())]
        body = self.function_of(law, role, Name("x", 0), {name: Name(name, 0) for name in variables[1:]})
        name = _identifier(self.spelling(glyph) or glyph.stem)
        return self.named(name, variables, body, [at, *given][: len(variables)])

    def function_of(self, law: Law, role: str, at: Tree, settings: Mapping[str, Tree] | None = None) -> Tree:
        if law is self.law and not settings:
            return call(role, at)
        changes = (Relation(("==",), (Name(name, 0), value), 0) for name, value in (settings or {}).items())
        return call("under", Name(law.model, 0), call(role, at), *changes)

    # What papers take for granted

    def _special(
        self, glyph: Glyph, naming: Naming | None, bracket: Lexeme, parser: SubParser
    ) -> Tree | None:
        said = flat(naming.value) if naming and naming.has_value else ""
        is_standard = glyph.stem in ("Gamma", "gamma", "B", "beta", "Li", "zeta", "erf") and said.startswith(
            ("int", "sum")
        )
        is_standard |= (
            glyph.stem in ("psi", "Psi", "B") and "Gamma" in said and not naming.senses if naming else False
        )
        is_standard |= glyph.stem in ("I", "Phi") and "int" in said and bool(re.search(r"B\(|pi", said))
        if naming and not is_standard or not (found := self.special(glyph, bracket, parser)):
            return None
        if not naming and not re.search(_SPECIAL_WORDS.get(glyph.stem.rstrip(PRIME), ""), self.glossary.text):
            self.doubts.append(f"the text does not say what {glyph.stem} is")
        if isinstance(found, Call) and found.name in ("lowergamma", "uppergamma"):
            return call(self._incomplete_gamma(found.name, said), *found.arguments)
        return found

    def _incomplete_gamma(self, usual: str, said: str) -> str:
        if said:
            return "uppergamma" if "infty" in said[:20] else "lowergamma"
        sides = set(
            re.findall(r"(upper|lower|complementary)(?: and \w+)?[ -]incomplete[ -]gamma", self.glossary.text)
        )
        if sides or not self.choices.leniently(usual):
            return usual
        self.is_unusual = True
        return "uppergamma" if usual == "lowergamma" else "lowergamma"

    def _derived(self, glyph: Glyph, bracket: Lexeme, parser: SubParser) -> Tree | None:
        """A function with a prime, or the inverse of a cdf."""
        stem = glyph.stem.removesuffix("inv").rstrip(PRIME)
        if stem in self.free:
            return None
        if glyph.stem.endswith("inv"):
            naming = self._find(glyph._replace(stem=stem), 1)
            law = naming and self.glossary.law_of(naming)
            return (
                self._of_a_law(law, "quantile", glyph, bracket, parser)
                if law and naming and naming.roles == ["cdf"]
                else None
            )
        mode, self.mode = self.mode, "formula" if self.mode == "quantity" else self.mode
        try:
            base = self.applied(glyph._replace(stem=stem), bracket, parser)
        finally:
            self.mode = mode
        is_plain = isinstance(base, Call) and (self.mode != "definition" or base.name == "c")
        return (
            call(base.name + glyph.stem[len(stem) :], *base.arguments)
            if is_plain and isinstance(base, Call)
            else None
        )

    def _may_be_a_series(self) -> bool:
        return self.law.is_a_series if self.law else "power series" in self.glossary.text

    def _usual_function(self, glyph: Glyph, bracket: Lexeme, parser: SubParser) -> Tree | None:
        stem, letter = glyph.stem, glyph.stem[0]
        if stem in ("C", "c", "A", "Cinv", "cinv", "Ainv") and not glyph.tag and self._may_be_a_series():
            return call("c" + stem[1:], *arguments_of(bracket, parser))
        if stem == "Q" and glyph.tag in ("G", "F") and (glyph.tag == "G" or glyph.tag == self.generic):
            return self._usual_function(Glyph(f"{glyph.tag}inv", (), glyph.offset), bracket, parser)
        if glyph.tag not in ("", "X", "T") or stem[1:] not in _OPEN:
            return None
        if self.mode == "definition" and letter in "FGfg" and not self.generic:
            self.generic = letter.upper()
        if letter.upper() == self.generic:
            name = _OPEN[stem[1:]] if letter.isupper() else "g"
            return call(name, parser.read(split_at(unbraced(bracket.items), ",", ";", "|")[0]))
        if self.mode == "definition":
            return None
        if stem in _USUAL and self.law:
            return self._of_a_law(self.law, _USUAL[stem], glyph, bracket, parser)
        # The other functions of a law go by the letter of the one that defines it.
        for naming in self.glossary.nearest_first(self.glossary.namings, self.at):
            if naming.head.stem.removesuffix("bar").upper() == letter.upper() in "GH" and (
                law := self.glossary.law_of(naming)
            ):
                role = "pdf" if letter.islower() else {"": "cdf", "bar": "sf", "inv": "quantile"}[stem[1:]]
                if naming.roles[0] in ("cdf", "sf", "pdf"):
                    return self._of_a_law(law, role, glyph, bracket, parser)
        return None

    def _usual_value(self, glyph: Glyph, parser: SubParser) -> Tree | None:
        if self.mode == "definition" or not self.law:
            return None
        if glyph.stem in ("ell", "l", "L") and glyph.tag in ("", "n") and self.mode == "quantity":
            return call("Likelihood" if glyph.stem == "L" else "loglik")
        if glyph.stem == f"mu{PRIME}" and glyph.tag:
            return self.named(f"mu{PRIME}_", ["r"], parse("moment(r)"), indices_of(glyph, parser)[:1])
        if glyph.stem == "mu" and not glyph.tag:
            return self.named("mu", [], call("mean"), [])
        if glyph.stem == "gamma" and not glyph.tag and "euler" in self.glossary.text:
            return Name("EulerGamma", 0)
        return None


def _matches(naming: Naming, glyph: Glyph, count: int | None) -> bool:
    """Whether a symbol, with so many arguments, is a use of the name."""
    head, tags = naming.head, {naming.head.tag, glyph.tag}
    if naming.senses and glyph.stem in "xty" and re.fullmatch(r"\(?[ijk]\)?", glyph.tag):
        return False
    parts = {
        len(split_at(unbraced(glyph.subscript), ",", ":", ";")),
        len(unbraced(glyph.subscript)),
        len(glyph.tag),
    }
    is_same = len(tags) == 1 or (tags <= {"", "X", "T"} and bool(naming.senses))
    is_indexed = (
        bool(naming.indices and glyph.tag) and len(naming.indices) in parts and glyph.tag not in RANDOM
    )
    is_ranked = bool(
        naming.rank and rank_in(glyph.tag) and naming.rank[0].isalpha() and len(set(naming.rank)) > 1
    )
    has_arguments = any(name not in RANDOM for name in head.variables)
    is_likelihood = any(sense.name in ("loglik", "likelihood") for sense in naming.senses)
    fits = has_arguments == bool(count) or (bool(head.arguments) and (bool(count) or not naming.senses))
    return (is_same or is_indexed or is_ranked) and (is_likelihood or fits)


def _is_a_vector(argument: Tree, known: set[str]) -> bool:
    """As the xi of G(x; xi), which stands for parameters that are left as they are."""
    return isinstance(argument, Name) and argument.name not in known


def _identifier(text: str) -> str:
    return re.sub(r"\W", "", text.replace("+", "p").replace("-", "m")).rstrip("_")


def explicit(law: Law, role: str) -> Tree:
    """One of a law's functions in x, without helpers."""
    if role in law.curves:
        return law.curves[role]
    for other, template in (
        ("cdf", "1 - a"),
        ("sf", "1 - a"),
        ("cumhazard", "exp(-a)" if role == "sf" else "1 - exp(-a)"),
    ):
        if role in ("cdf", "sf") and other in law.curves:
            return substituted(parse(template), {"a": law.curves[other]})
    if role in ("cdf", "sf") and "pdf" in law.curves:
        lower, upper = (law.support[0], "x") if role == "cdf" else ("x", law.support[1])
        density = substituted(law.curves["pdf"], {"x": Name("x_", 0)})
        return parse(f"Integral({write(density)}, (x_, {lower}, {upper}))")
    if role == "pdf" and law.curves.keys() & {"cdf", "sf"}:
        return call("Derivative", explicit(law, "cdf"), Name("x", 0))
    raise FormulaError(f"the text gives no formula for the {role} that this builds on.")
