"""Find the distributions that a manuscript defines, and which equations belong to each."""

import re
from dataclasses import replace
from itertools import combinations

from derive._checker.manuscript.meaning.constructions import constructions, with_series
from derive._checker.manuscript.meaning.curves import Ranges, RoughCurve, Support
from derive._checker.manuscript.meaning.laws import Glossary, Law, explicit
from derive._checker.manuscript.meaning.naming import Naming
from derive._checker.manuscript.meaning.printed import (
    Printed,
    are_akin,
    count_in,
    explicit_readings,
    parameters_in,
    printed_function,
)
from derive._checker.manuscript.meaning.specs import tables_for
from derive._checker.manuscript.text.ranges import StatedRange
from derive._model.syntax import FormulaError
from derive._model.writing import write

MAX_LAWS = 30

_SUPPORTS = (("0", "inf"), ("0", "1"), ("-inf", "inf"))
_DEFINING = ("cdf", "sf", "pdf")
_LEVELS_OFF = re.compile(r"\bcure|improper|long[- ]term surviv|defective")
_RESTATES = re.compile(r"rewrit|written|express|expan|mixture|combination|series|simplif|reduces")


def discover(glossary: Glossary) -> None:
    """Fill the glossary's counts and laws."""
    glossary.counts += filter(None, (count_in(clause, glossary) for clause in glossary.story.clauses))
    _Finder(glossary).run()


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
                and (new := printed_function(self.glossary, naming))
            ):
                if law := self._home(new):
                    self._join(law, [new])
                elif law := self._founded(new):
                    self._join(
                        law,
                        [
                            *(each for each in waiting if each.names == new.names and are_akin(each, new)),
                            new,
                        ],
                    )
                    waiting = [each for each in waiting if each not in self.groups[law]]
                    self._take_over(law)
                else:
                    waiting += [new] if clause.shown.is_displayed else []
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
        for series, _ in explicit_readings(
            naming.value, naming.head.variables[0], naming.clause, self.glossary
        )[: bool(role)]:
            tree = with_series(general.curves[role], series)
            new = Printed(
                naming, [RoughCurve(role, tree)], parameters_in(tree, self.glossary), "", general.support
            )
            if domain := self._domain(new):
                self._new_law(new, *domain).curves = {role: tree}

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
        # What stands in the text is not judged, so it belongs only to a law that it agrees with.
        for law in laws[:1] if new.naming.clause.shown.is_displayed else ():
            group = self.groups[law]
            sentence = self.story.sentence(new.naming.at)
            is_beside = any(each.naming.at in sentence for each in group)
            is_repeated = any(each.role == new.role and each.is_closed for each in group) and new.is_closed
            is_restated = _RESTATES.search(self.story.before(new.naming.at))
            is_another = (is_repeated and not is_beside and not is_restated) or not all(
                are_akin(each, new) for each in group
            )
            # A density with a slip in it hardly ever integrates to 1.
            is_another |= new.role == "pdf" and new.is_closed and not is_beside and not is_restated
            is_another |= "another" in new.naming.doubt or not law.origin
            if is_another and new.role in _DEFINING and self._domain(new):
                return None
            if not all(are_akin(each, new) for each in group) or (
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
            group = [each for each in waiting if each.names == first.names and are_akin(each, first)]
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
                for each in constructions(law, self.glossary, self._curves)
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
        """Unless it is given anew, a parameter keeps its range. An assumed one has no place."""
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
        built = list(constructions(law, self.glossary, self._curves))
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
        for each in group[1:] if "another" in group[0].naming.doubt else ():
            if each.naming.at in self.story.sentence(law.at):
                each.naming.doubt = ""
        law.compounding = origins[best][0].compounding if origins[best] else None
        first, meant = agreeing[0], origins[best] or [each for each in built if each.is_plain]
        if origin is not first and first.role in _DEFINING and origin.role in ("cdf", "sf"):
            law.source = explicit(replace(law, curves={first.role: first.curves[0].tree}), origin.role)
        elif meant and origin.role in _DEFINING:
            tail = replace(law, curves={meant[0].curve.role: meant[0].curve.tree})
            law.source = explicit(tail, origin.role)
            law.source_doubt = "the construction of the model may have been misread"
