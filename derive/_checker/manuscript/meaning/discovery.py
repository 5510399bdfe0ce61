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
from derive._model.writing import PRIME, write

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
    def is_a_series(self) -> bool:
        return any(
            isinstance(each, Call) and each.name.rstrip(PRIME) == "c" for each in walk(self.curves[0].tree)
        )

    def is_of_the_kind_of(self, law: Law) -> bool:
        return bool(law.generic) == bool(self.generic) and law.is_a_series == self.is_a_series

    @property
    def is_closed(self) -> bool:
        return not any(
            isinstance(each, Call) and each.name in ("Sum", "Integral") for each in walk(self.curves[0].tree)
        )


@dataclass(frozen=True)
class Construction:
    """A tail that follows from earlier laws. `is_plain` tells that the text leaves no doubt that it is meant."""

    curve: RoughCurve
    compounding: Compounding | None
    is_plain: bool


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
        if variable not in names and len(own := {"x", "t", "y"} & set(names)) == 1:
            tree, names = (
                substituted(tree, {own.pop(): Name(variable, 0)}),
                [*(set(names) - {"x", "t", "y"}), variable],
            )
        if unknown := [
            name
            for name in names
            if re.fullmatch(r"[fFgGhHQSW](bar|inv)?(_\w+)?", name) and name not in glossary.ranges.stated
        ]:
            raise FormulaError(f"the text does not say what {unknown[0]} is.")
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
            self._specialise(namings[0])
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
                    self._take_over(law)
                else:
                    waiting.append(new)
                    self.glossary.rejected[clause] = "as it was read, it does not define a distribution."
        self._construct(waiting)
        for law in list(self.glossary.laws):
            try:
                law.tables = tables_for(law, self.may_level_off)
            except FormulaError as fault:
                self.glossary.laws.remove(law)
                self.glossary.rejected |= {each.clause: fault.message for each in law.members}

    def _take_over(self, law: Law) -> None:
        """What seemed a wrong function of an earlier law may be a right one of this."""
        for other, group in self.groups.items():
            for each in (
                list(group) if other is not law and set(other.parameters) == set(law.parameters) else ()
            ):
                is_beside = each.naming.at in self.story.section(law.at) and other.origin is not each.naming
                if is_beside and self._agreeing(each, self.groups[law], law):
                    group.remove(each)
                    other.members.remove(each.naming)
                    self._join(law, [each])

    def _specialise(self, naming: Naming) -> None:
        """A section that gives the function C of a power series is about that member of the class."""
        laws, section = self.glossary.laws, self.story.section(naming.at)
        general = next((law for law in reversed(laws) if law.is_a_series and law.at not in section), None)
        given = [each for each in self.glossary.by_stem.get("C", ()) if each.at in section and each.has_value]
        if (
            not general
            or general.generic
            or given != [naming]
            or not naming.head.arguments
            or len(laws) >= MAX_LAWS
        ):
            return
        role = next(iter(general.curves.keys() & {"cdf", "sf"}), "")
        for series, _ in _explicit(naming.value, naming.head.variables[0], naming.clause, self.glossary)[
            : bool(role)
        ]:
            tree = _with_series(general.curves[role], series)
            new = Printed(naming, [RoughCurve(role, tree)], _names(tree, self.glossary), "", general.support)
            if domain := self._domain(new):
                self._new_law(new, *domain).curves = {role: tree}

    def _printed(self, naming: Naming) -> Printed | None:
        head, ranges = naming.head, self.glossary.ranges
        variable = head.variables[0] if head.arguments else "".join(naming.indices)
        if not variable or (head.arguments and naming.indices) or is_given_a_count(naming, self.glossary):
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
        laws = [law for law in laws if new.is_of_the_kind_of(law)]
        for law in laws:
            is_built = not law.origin and law.curves and law.at in self.story.section(new.naming.at)
            if is_built or self._agreeing(new, self.groups[law], law):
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
            # A density with a slip in it hardly ever integrates to 1.
            is_another |= new.role == "pdf" and new.is_closed and not is_beside and not is_restated
            is_another |= "another" in new.naming.doubt or not law.origin
            if is_another and new.role in _DEFINING and self._domain(new):
                return None
            if not all(_are_akin(each, new) for each in group) or (
                is_repeated and not is_restated and self._domain(new)
            ):
                self.glossary.strangers[new.naming.clause] = "it may belong to another distribution"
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
        stated = self._stated(new)
        unstated = [name for name, each in stated.items() if each.at not in self.story.section(new.naming.at)]
        narrowed = [subset for size in range(3) for subset in combinations(unstated, size)][:11]
        options = [
            stated | {name: replace(stated[name], lower="0", upper="1") for name in subset}
            for subset in narrowed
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
        larger = [law for law in laws if new.names <= set(law.parameters) and new.is_of_the_kind_of(law)]
        sentence, is_displayed = self.story.sentence(at), new.naming.clause.shown.is_displayed
        for law in larger:
            missing = set(law.parameters) - new.names
            if missing and all(self.glossary.ranges.value(name, sentence) for name in missing):
                return None
        if (new.role not in _DEFINING and (larger or not is_displayed)) or not (
            new.names or (is_displayed and not new.generic)
        ):
            return None
        return self._new_law(new, *domain) if (domain := self._domain(new)) else None

    def _new_law(self, new: Printed, ranges: Ranges, support: Support) -> Law:
        text = write(new.curves[0].tree)
        ranges = {
            name: replace(each, lower="0", upper="1") if f"c({name})" in text else each
            for name, each in ranges.items()
        }
        name = f"model{len(self.groups) + 1}"
        law = Law(name, ranges, support, new.naming.at, generic=new.generic, is_a_series=new.is_a_series)
        self.glossary.laws.append(law)
        self.groups[law] = []
        return law

    def _construct(self, waiting: list[Printed]) -> None:
        """Where no printed function is a distribution, the model is what its construction makes."""
        while waiting and len(self.glossary.laws) < MAX_LAWS:
            first = waiting[0]
            group = [each for each in waiting if each.names == first.names and _are_akin(each, first)]
            waiting = [each for each in waiting if each not in group]
            if (
                first.generic
                or first.is_a_series
                or any(first.names <= set(law.parameters) for law in self.glossary.laws)
            ):
                continue
            law = self._new_law(first, self._stated(first), first.stated_support or _SUPPORTS[0])
            built = [
                each
                for each in self._constructions(law)
                if each.is_plain and each.curve.is_valid(law.parameters, law.support)
            ]
            if not built:
                self.glossary.laws.remove(law)
                continue
            law.members, law.compounding = [each.naming for each in group], built[0].compounding
            law.curves = {built[0].curve.role: built[0].curve.tree}
            for each in group:
                del self.glossary.rejected[each.naming.clause]

    def _stated(self, new: Printed) -> dict[str, StatedRange]:
        """Unless it is given anew, a parameter keeps its range. One that is assumed has no place in the text."""
        at, found = new.naming.at, {}
        beside = range(self.story.sentence(at, -1).start, self.story.sentence(at, 1).stop or at + 1)
        for name in sorted(new.names):
            stated = self.glossary.ranges.of_a_parameter(name, at)
            earlier = [
                law.parameters[name]
                for law in self.glossary.laws
                if name in law.parameters and not law.is_a_series
            ]
            is_kept = earlier and not (stated and (stated.at in beside or earlier[-1].at < 0))
            found[name] = earlier[-1] if is_kept else stated or StatedRange(name, "0", at=-1)
        return found

    def _join(self, law: Law, new: list[Printed]) -> None:
        """The model is what most of a law's equations agree on, or failing that what the first one says."""
        group, domain = self.groups[law], (law.parameters, law.support)
        group += new
        law.members = [each.naming for each in group]
        for each in group:
            self.glossary.rejected.pop(each.naming.clause, None)
        if law.curves and not law.origin:
            return
        valid = [each for each in group if each.curves[0].is_valid(*domain, self.may_level_off)] or group[:1]
        built = list(self._constructions(law))
        sides = {each: [each, *self._agreeing(each, group, law)] for each in valid}
        origins = {
            each: [one for one in built if one.curve.agrees(each.curves[0], *domain)] for each in valid
        }
        best = max(valid, key=lambda each: len(sides[each]) + 1.5 * bool(origins[each]))
        agreeing = sorted(sides[best], key=group.index)
        for each in agreeing:
            each.naming.senses = [sense for sense in each.naming.senses if sense.name == each.role]
            self.glossary.strangers.pop(each.naming.clause, None)
        if group[0] not in agreeing and group[0] in valid and not origins[best]:
            self.glossary.strangers[group[0].naming.clause] = (
                "it may be the definition, with the others wrong"
            )
        origin = min(
            agreeing, key=lambda each: (not each.is_closed, each.role not in ("cdf", "sf", "cumhazard"))
        )
        law.curves = {each.role: each.curves[0].tree for each in [*reversed(agreeing), origin]}
        law.origin, law.source, law.source_doubt = origin.naming, None, ""
        law.compounding = origins[best][0].compounding if origins[best] else None
        first, meant = agreeing[0], origins[best] or [each for each in built if each.is_plain]
        if origin is not first and first.role in _DEFINING and origin.role in ("cdf", "sf"):
            law.source = explicit(replace(law, curves={first.role: first.curves[0].tree}), origin.role)
        elif meant and origin.role in _DEFINING:
            tail = replace(law, curves={meant[0].curve.role: meant[0].curve.tree})
            law.source = explicit(tail, origin.role)
            law.source_doubt = "the construction of the model may have been misread"

    def _constructions(self, law: Law) -> Iterator[Construction]:
        """What the laws and counts before it would make, if they have its parameters between them."""
        earlier = [
            each
            for each in reversed(self.glossary.laws)
            if each.at < law.at and each.curves.keys() & _DEFINING
        ]
        said = {
            each
            for clause in self.story.within(range(law.at + 1))
            for each in clause.letters & {"min", "max"}
        }
        counts = [each for each in self.glossary.counts if each.clause.at < law.at]
        index = Name("n_" if "n" in law.parameters else "n", 0)
        for baseline in (each for each in earlier if bool(each.generic) == bool(law.generic)):
            is_last = baseline is earlier[0]
            for count in counts:
                is_a_series = "c(" in write(count.pmf)
                if {*baseline.parameters, *_names(count.pmf, self.glossary)} != set(
                    law.parameters
                ) or is_a_series != law.is_a_series:
                    continue
                for tail, word in sorted(
                    (("sf", "min"), ("cdf", "max")), key=lambda pair: pair[1] not in said
                ):
                    term = filled(
                        "p*u^n", p=substituted(count.pmf, {"x": index}), u=explicit(baseline, tail), n=index
                    )
                    curve = self._cached(
                        tail, ranged("Sum", term, index.name, number(count.first), Name("inf", 0))
                    )
                    yield Construction(curve, Compounding(baseline, count, tail), is_last and said == {word})
            families = [each for each in earlier if each.generic and not law.generic and not each.is_a_series]
            for family in (each for each in families if each.curves.keys() & {"cdf", "sf"}):
                if {*baseline.parameters, *family.parameters} == set(law.parameters):
                    yield Construction(
                        self._cached("cdf", _member(family, baseline)),
                        None,
                        is_last and family is families[0],
                    )

    def _cached(self, role: str, tree: Tree) -> RoughCurve:
        return self._curves.setdefault((role, write(tree)), RoughCurve(role, tree))


def _with_series(tree: Tree, series: Tree) -> Tree:
    def inserted(part: Tree) -> Tree | None:
        return (
            substituted(series, {"x": part.arguments[0]})
            if isinstance(part, Call) and part.name == "c"
            else None
        )

    return rewritten(tree, inserted)


def _member(family: Law, baseline: Law) -> Tree:
    def inserted(part: Tree) -> Tree | None:
        is_open = isinstance(part, Call) and part.name in ("G", "Gbar")
        return explicit(baseline, "cdf" if getattr(part, "name", "") == "G" else "sf") if is_open else None

    return rewritten(explicit(family, "cdf"), inserted)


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
