"""Find the distributions that a manuscript defines, and which equations belong to each."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

from derive._checker.manuscript.meaning.curves import Ranges, RoughCurve, Support
from derive._checker.manuscript.meaning.laws import Compounding, CountLaw, Glossary, Law
from derive._checker.manuscript.meaning.naming import Naming
from derive._checker.manuscript.meaning.specs import tables_for
from derive._checker.manuscript.meaning.symbols import PaperScope, explicit
from derive._checker.manuscript.text.heads import head_of
from derive._checker.manuscript.text.ranges import StatedRange
from derive._checker.manuscript.text.story import Clause
from derive._model.latex.choices import Choices, every_reading
from derive._model.latex.lexemes import Lexemes, flat
from derive._model.latex.trees import filled, number, ranged, rewritten, substituted
from derive._model.syntax import Call, FormulaError, Name, Number, Relation, Tree, items, parse, walk
from derive._model.writing import write

MAX_LAWS = 30

_SUPPORTS = (("0", "inf"), ("0", "1"), ("-inf", "inf"))
_DEFINING = ("cdf", "sf", "pdf")
_LEVELS_OFF = re.compile(r"\bcure|improper|long[- ]term surviv|defective")
_RESTATES = re.compile(r"rewrit|written|express|expan|mixture|combination|series|simplif|reduces")


@dataclass(eq=False)
class Printed:
    """An equation that gives one function of a distribution. `curves` are its readings."""

    naming: Naming
    curves: list[RoughCurve]
    names: frozenset[str]
    generic: str
    stated_support: Support | None

    @property
    def role(self) -> str:
        return self.curves[0].role

    @property
    def is_closed(self) -> bool:
        return not any(
            isinstance(each, Call) and each.name in ("Sum", "Integral") for each in walk(self.curves[0].tree)
        )


def discover(glossary: Glossary) -> None:
    """Fill the glossary's counts and laws."""
    glossary.counts += filter(None, (_count(clause, glossary) for clause in glossary.story.clauses))
    _Finder(glossary).run()


def _explicit(lexemes: Lexemes, variable: str, clause: Clause, glossary: Glossary) -> list[tuple[Tree, str]]:
    """Its readings in x and without helpers, each with the letter of an open baseline."""

    def read(choices: Choices) -> tuple[Tree, str]:
        scope = PaperScope(glossary, None, clause.at, choices)
        scope.mode, scope.hidden = "definition", list(glossary.by_clause.get(clause, ()))
        scope.free |= {variable, *(name for each in scope.hidden for name in each.head.signature)} - {""}
        tree = scope.read(lexemes)
        names = scope.open_names(tree)
        if variable not in names or (variable != "x" and "x" in names) or any("@" in each for each in names):
            raise FormulaError("it is not a function of its variable alone.")
        return parse(write(substituted(tree, {variable: Name("x", 0)})).replace("'", "\u02b9")), scope.generic

    try:
        return every_reading(read, is_lenient=True).found[:4]
    except FormulaError as fault:
        glossary.rejected[clause] = fault.message
        return []


def _names(tree: Tree, glossary: Glossary) -> frozenset[str]:
    return frozenset(PaperScope(glossary, None, 0, Choices({}, False)).open_names(tree)) - {"x"}


def _count(clause: Clause, glossary: Glossary) -> CountLaw | None:
    for side in clause.sides[:-1] if clause.is_equation else ():
        said = re.fullmatch(r"P(?:r|rob)?(?:_\w)?[(\[{]([NZMKY])=([a-z])(?:;.*)?[)\]}]", flat(side))
        head = head_of(side)
        variable = (
            said[2] if said else head.variables[0] if head and head.arguments and not head.has_bar else ""
        )
        stated = glossary.ranges.nearest(variable, clause.at)
        is_counted = stated and stated.is_whole and stated.at in glossary.story.sentence(clause.at)
        is_a_pmf = (
            head
            and head.stem in ("p", "P", "f", "g")
            and (is_counted or head.tag in ("N", "Z"))
            and variable in "nzmk"
        )
        if (
            (said or is_a_pmf)
            and variable
            and (readings := _explicit(clause.sides[-1], variable, clause, glossary))
        ):
            first = int(stated.ends[0]) if stated and is_counted else 1
            return CountLaw(clause, said[1] if said else variable.upper(), readings[0][0], first)
    return None


class _Finder:
    def __init__(self, glossary: Glossary) -> None:
        self.glossary = glossary
        self.story = glossary.story
        self.may_level_off = bool(_LEVELS_OFF.search(glossary.text))
        self.groups: dict[Law, list[Printed]] = {}
        self._curves: dict[tuple[str, str], RoughCurve] = {}

    def run(self) -> None:
        counted = {each.clause for each in self.glossary.counts}
        waiting: list[Printed] = []
        for clause, namings in self.glossary.by_clause.items():
            naming = next((each for each in namings if each.roles and each.has_value and not each.rank), None)
            if (
                naming
                and clause not in counted
                and len(self.glossary.laws) < MAX_LAWS
                and (new := self._printed(naming))
            ):
                if law := self._home(new):
                    self._join(law, [new])
                elif law := self._founded(new):
                    self._join(
                        law,
                        [
                            *(each for each in waiting if each.names == new.names and _are_akin(each, new)),
                            new,
                        ],
                    )
                    waiting = [each for each in waiting if each not in self.groups[law]]
                else:
                    waiting.append(new)
                    self.glossary.rejected[clause] = "as it was read, it does not define a distribution."
        for law in list(self.glossary.laws):
            try:
                law.tables = tables_for(law, self.may_level_off)
            except FormulaError as fault:
                self.glossary.laws.remove(law)
                self.glossary.rejected |= {each.clause: fault.message for each in law.members}

    def _printed(self, naming: Naming) -> Printed | None:
        head, ranges = naming.head, self.glossary.ranges
        variable = head.variables[0] if head.arguments else "".join(naming.indices)
        if (
            not variable
            or (head.arguments and naming.indices)
            or "another" in naming.doubt
            or is_given_a_count(naming, self.glossary)
        ):
            return None
        if ranges.is_whole(variable, self.story.sentence(naming.at)):
            self.glossary.rejected[naming.clause] = (
                "the lifetime is discrete, and only continuous ones are checked."
            )
            return None
        readings = _explicit(naming.value, variable, naming.clause, self.glossary)
        if not readings:
            return None
        stated = ranges.nearest(variable, naming.at) if naming.roles[0] != "quantile" else None
        support = (stated.lower or "0", stated.upper or "inf") if stated and not stated.is_whole else None
        trees = [_on_its_support(tree) for tree, _ in readings]
        curves = [RoughCurve(role, tree) for role in naming.roles for tree, _ in trees]
        names = _names(trees[0][0], self.glossary)
        support = trees[0][1] or support
        is_usable = support and all(
            _names(parse(end), self.glossary) <= names and "x" not in end.split() for end in support
        )
        return Printed(naming, curves, names, readings[0][1], support if is_usable else None)

    def _home(self, new: Printed) -> Law | None:
        """The law that it gives a function of, rightly or wrongly."""
        listed = set(new.naming.head.signature)
        laws = [
            law
            for law in reversed(self.glossary.laws)
            if set(law.parameters) == new.names or (new.names < set(law.parameters) == listed)
        ]
        laws = [law for law in laws if bool(law.generic) == bool(new.generic)]
        for law in laws:
            if self._agreeing(new, self.groups[law], law):
                return law
        for law in laws[:1]:
            group = self.groups[law]
            sentence = self.story.sentence(new.naming.at)
            is_beside = any(each.naming.at in sentence for each in group)
            is_repeated = any(each.role == new.role and each.is_closed for each in group) and new.is_closed
            is_restated = _RESTATES.search(self.story.before(new.naming.at))
            is_another = (is_repeated and not is_beside and not is_restated) or not all(
                _are_akin(each, new) for each in group
            )
            if not (is_another and new.role in _DEFINING and self._domain(new)):
                return law
        return None

    def _agreeing(self, new: Printed, others: list[Printed], law: Law) -> list[Printed]:
        """The reading that agrees is put first."""
        for curve in new.curves:
            if found := [
                each
                for each in others
                if each is not new and curve.agrees(each.curves[0], law.parameters, law.support)
            ]:
                new.curves.sort(key=lambda each: each is not curve)
                return found
        return []

    def _domain(self, new: Printed) -> tuple[Ranges, Support] | None:
        """The ranges and the support as stated, and narrowed as far as it takes to make a distribution."""
        found = {name: self.glossary.ranges.of_a_parameter(name, new.naming.at) for name in sorted(new.names)}
        stated = {name: each or StatedRange(name, "0", at=-1) for name, each in found.items()}
        unstated = [name for name, each in found.items() if not each]
        narrowed = [subset for size in range(3) for subset in combinations(unstated, size)][:11]
        options = [
            stated | {name: replace(stated[name], upper="1") for name in subset} for subset in narrowed
        ]
        options += [
            {
                name: replace(each, lower="0") if each.ends[0] == "-inf" and each.ends[1] == "inf" else each
                for name, each in stated.items()
            }
        ]
        supports = (
            _SUPPORTS[:1] if new.generic else dict.fromkeys(filter(None, [new.stated_support, *_SUPPORTS]))
        )
        for support in supports:
            for ranges in options:
                for curve in new.curves:
                    if curve.is_valid(ranges, support, self.may_level_off):
                        new.curves.sort(key=lambda each: each is not curve)
                        return ranges, support
        return None

    def _founded(self, new: Printed) -> Law | None:
        at, laws = new.naming.at, self.glossary.laws
        larger = [
            law for law in laws if new.names <= set(law.parameters) and bool(law.generic) == bool(new.generic)
        ]
        sentence = self.story.sentence(at)
        is_special = any(
            (missing := set(law.parameters) - new.names)
            and all(self.glossary.ranges.value(name, sentence) for name in missing)
            for law in larger
        )
        if (
            is_special
            or (larger and new.role not in _DEFINING)
            or not (new.names or new.generic or new.naming.clause.shown.is_displayed)
            or not (domain := self._domain(new))
        ):
            return None
        is_a_series = any(isinstance(each, Call) and each.name == "c" for each in walk(new.curves[0].tree))
        if is_a_series:
            domain = (
                {
                    name: replace(each, upper="1") if f"c({name})" in write(new.curves[0].tree) else each
                    for name, each in domain[0].items()
                },
                domain[1],
            )
        law = Law(
            f"model{len(laws) + 1}",
            dict(domain[0]),
            domain[1],
            at,
            generic=new.generic,
            is_a_series=is_a_series,
        )
        laws.append(law)
        self.groups[law] = []
        return law

    def _join(self, law: Law, new: list[Printed]) -> None:
        """The model is what most of a law's equations agree on, or failing that what the first one says."""
        group = self.groups[law]
        group += new
        law.members = [each.naming for each in group]
        for each in group:
            self.glossary.rejected.pop(each.naming.clause, None)
        valid = [
            each for each in group if each.curves[0].is_valid(law.parameters, law.support, self.may_level_off)
        ]
        built = list(self._constructions(law))
        sides = {each: [each, *self._agreeing(each, group, law)] for each in valid}
        origins = {
            each: next(
                (pair for pair in built if pair[0].agrees(each.curves[0], law.parameters, law.support)), None
            )
            for each in valid
        }
        best = max(valid, key=lambda each: len(sides[each]) + 1.5 * bool(origins[each]))
        agreeing = sorted(sides[best], key=group.index)
        for each in agreeing:
            each.naming.senses = [sense for sense in each.naming.senses if sense.name == each.role]
        origin = min(
            agreeing, key=lambda each: (not each.is_closed, each.role not in ("cdf", "sf", "cumhazard"))
        )
        law.curves = {each.role: each.curves[0].tree for each in [*reversed(agreeing), origin]}
        law.origin, law.source, law.source_doubt = origin.naming, None, ""
        first, construction = agreeing[0], origins[best]
        law.compounding = construction[1] if construction else None
        if origin is not first and first.role in _DEFINING and origin.role in ("cdf", "sf"):
            law.source = explicit(replace(law, curves={first.role: first.curves[0].tree}), origin.role)
        elif origin.role in ("cdf", "sf") and (built := [construction] if construction else built):
            tail = built[0][0]
            law.source = tail.tree if tail.role == origin.role else filled("1 - a", a=tail.tree)
            law.source_doubt = "the construction of the model may have been misread"

    def _constructions(self, law: Law) -> Iterator[tuple[RoughCurve, Compounding | None]]:
        """What the laws and counts before it would make, if they have its parameters between them."""
        earlier = [each for each in reversed(self.glossary.laws) if each is not law and each.curves]
        words = {
            each
            for clause in self.story.clauses
            if clause.at <= law.at
            for each in clause.letters & {"min", "max"}
        }
        for baseline in (
            each for each in earlier if not each.generic and each.curves.keys() & {"cdf", "sf", "pdf"}
        ):
            for count in (each for each in self.glossary.counts if each.clause.at < law.at):
                if {*baseline.parameters, *_names(count.pmf, self.glossary)} == set(
                    law.parameters
                ) and not law.is_a_series:
                    for tail in ("cdf", "sf") if words == {"max"} else ("sf", "cdf"):
                        index = Name(next(each for each in ("n", "n_") if each not in law.parameters), 0)
                        term = filled(
                            "p*u^n",
                            p=substituted(count.pmf, {"x": index}),
                            u=explicit(baseline, tail),
                            n=index,
                        )
                        total = ranged("Sum", term, index.name, number(count.first), Name("inf", 0))
                        yield self._cached(tail, total), Compounding(baseline, count, tail)
            for family in (each for each in earlier if each.generic and "cdf" in each.curves):
                if {*baseline.parameters, *family.parameters} == set(law.parameters):
                    yield self._cached("cdf", _member(family, baseline)), None

    def _cached(self, role: str, tree: Tree) -> RoughCurve:
        return self._curves.setdefault((role, write(tree)), RoughCurve(role, tree))


def _member(family: Law, baseline: Law) -> Tree:
    def inserted(part: Tree) -> Tree | None:
        is_open = isinstance(part, Call) and part.name in ("G", "Gbar")
        return explicit(baseline, "cdf" if getattr(part, "name", "") == "G" else "sf") if is_open else None

    return rewritten(family.curves["cdf"], inserted)


def is_given_a_count(naming: Naming, glossary: Glossary) -> str:
    """The variable of the count, in f(x | N = n), F_{X|N=n}(x) or f(x, n); else empty."""
    letters = {each.letter for each in glossary.counts}
    texts = [naming.head.tag.partition("|")[2], *map(flat, (*naming.head.given, *naming.head.arguments[1:2]))]
    for text in texts:
        if (said := re.fullmatch(r"(?:([A-Z])=)?([a-z])", text)) and (said[1] or said[2].upper()) in letters:
            return said[2]
    return ""


def _are_akin(first: Printed, second: Printed) -> bool:
    """f goes with F, and not with G. Nor does F_X go with F_Y."""
    heads = first.naming.head, second.naming.head
    letters = {each.stem[0].upper() for each in heads}
    tags = {each.tag for each in heads if each.arguments} - {""}
    return letters != {"F", "G"} and len(tags) < 2


def _on_its_support(tree: Tree) -> tuple[Tree, Support | None]:
    """A formula whose other cases are 0 or 1 is that formula, on the range of its own case."""
    cases = (
        [items(each) for each in tree.arguments]
        if isinstance(tree, Call) and tree.name == "Piecewise"
        else []
    )
    own = [case for case in cases if not isinstance(case[0], Number)]
    if len(own) != 1:
        return tree, None
    value, test = own[0]
    test = test.arguments[0] if isinstance(test, Call) and test.name == "And" else test
    sides = [write(each) for each in test.operands] if isinstance(test, Relation) else []
    if not isinstance(test, Relation) or "x" not in sides:
        return value, None
    sides = ["0", *sides[:: 1 if test.operators[0][0] == "<" else -1], "inf"]
    return value, (sides[sides.index("x") - 1], sides[sides.index("x") + 1])
