"""Tell what each name on a left side stands for: a quantity, or a helper that its equation defines."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from derive._checker.manuscript.meaning.senses import (
    ANOTHER_VARIABLE,
    BY_NAME,
    INTRODUCES_A_NAME,
    ORDER_STATISTICS,
    ROLES,
    SENSES,
    Sense,
    senses_in,
)
from derive._checker.manuscript.text.heads import RANDOM, Head, head_of
from derive._checker.manuscript.text.story import DISPLAY, EQUALITY, INLINE, Clause, Story
from derive._model.latex.lexemes import Lexeme, flat
from derive._model.latex.nesting import everything_in, split_at, unbraced
from derive._model.writing import PRIME

_RANKED = re.compile(r"(?:[XYT]_?)?(?:\((\w+)(?:[:,](\w+))?\)(?::(\w+))?|(\w+)[:,;](\w+))")
_OF_AN_ORDER_STATISTIC = {
    "pdf": "order_pdf(x, i, n)",
    "cdf": "order_cdf(x, i, n)",
    "sf": "1 - order_cdf(x, i, n)",
}
_OF_AN_ORDER_STATISTIC |= {"moment": "order_moment(r, i, n)", "mean": "order_moment(1, i, n)"}
_PLAIN_ROLES = ("F", "f", "Fbar", "G", "g", "Gbar")
_MOST_CLAUSES_NEARBY = 40


@dataclass(eq=False)
class Naming:
    """A name, with the clause that gives it. With no senses it is a helper.

    `doubt` says why the senses may all be wrong. `rank` is that of an order statistic, and the size.
    """

    head: Head
    clause: Clause
    senses: list[Sense] = field(default_factory=list)
    doubt: str = ""
    is_introduced: bool = False
    rank: tuple[str, str] | None = None

    @property
    def at(self) -> int:
        return self.clause.at

    @property
    def value(self) -> list[Lexeme]:
        """The last side, short of an `= 0`."""
        sides = self.clause.sides
        return sides[-2] if sides[2:] and flat(sides[-1]) == "0" else sides[-1]

    @property
    def has_value(self) -> bool:
        return self.clause.is_equation

    @property
    def indices(self) -> list[str]:
        """The letters of the subscript that are variables, and not a mere tag as in f_X."""
        letters = self.head.indices
        is_used = any(each in self.clause.letters and each not in RANDOM for each in letters)
        is_usual = all(each in "ijklmnrsqpu" for each in letters) and not self.has_value
        return letters if (is_used or is_usual) and len(set(letters)) == len(letters) else []

    @property
    def roles(self) -> list[str]:
        return [each.name for each in self.senses if each.name in ROLES]


def rank_in(tag: str) -> tuple[str, str] | None:
    match = _RANKED.fullmatch(tag)
    return (match[1] or match[4], match[2] or match[3] or match[5] or "n") if match else None


def namings_of(story: Story) -> list[Naming]:
    found: list[Naming] = []
    known: dict[tuple[str, str, bool], Naming] = {}
    for clause in story.clauses:
        if clause.is_equation and _is_common_knowledge(clause):
            continue
        if clause.is_equation and _has_a_formula(clause):
            heads = [head_of(side) for side in clause.sides[:-1]]
            # A prime on a known function is its derivative, and no new name.
            heads = [
                each
                for each in heads
                if each
                and not (
                    each.arguments
                    and (each.stem.removesuffix(PRIME), each.tag, True) in known
                    and each.stem.endswith(PRIME)
                    and not each.indices
                )
            ]
            new = [_named(head, clause, story, known) for head in heads if head]
        else:
            head = None if clause.relations or clause.shown.is_displayed else head_of(clause.lexemes)
            new = [each for each in [head and _mentioned(head, clause, story)] if each]
        # In S(x) = R(x) = ..., what tells one name tells the other.
        best = next((each for each in new if each.senses and not each.doubt), None)
        for each in new:
            if best and (each.doubt or not each.senses):
                each.senses, each.doubt, each.rank = best.senses, "", best.rank
            if each.senses and not each.doubt:
                known[_key(each.head)] = each
        found += new
    return found


def _key(head: Head) -> tuple[str, str, bool]:
    return head.stem, head.tag, bool(head.arguments)


def _is_common_knowledge(clause: Clause) -> bool:
    """Such as g(x) = dG(x)/dx or G(x) = G(x; xi) in the text, which leave the functions as open as before."""
    first, last = head_of(clause.sides[0]), head_of(clause.sides[-1])
    if not first or not first.arguments:
        return False
    if first.stem in "CcA" and re.match(r"sum.*a_", flat(clause.sides[-1])):
        return True
    is_a_relation = first.stem in _PLAIN_ROLES and clause.letters <= {
        *"FGfgdxtyzXTPr",
        "Pr",
        "xi",
        "tau",
        "eta",
    }
    is_a_relation &= bool(clause.letters & {*"FGfgP", "Pr"})
    return not clause.shown.is_displayed and (is_a_relation or bool(last and last.stem == first.stem))


def _has_a_formula(clause: Clause) -> bool:
    """A vector of parameters is none."""
    last = unbraced(clause.sides[-1])
    return bool(last) and not (last[0].kind == "bracket" and len(split_at(last[0].items, ",")) > 1)


def _fits(sense: Sense, head: Head, clause: Clause) -> bool:
    takes_one = bool(re.search(r"\b[xqt]\b", sense.templates[0]))
    first = next(iter(head.variables), None)
    if sense.name in ("loglik", "likelihood"):
        is_a_product = any(each.text == "prod" for each in everything_in(clause.sides[-1]))
        is_a_sum = any(each.text == "sum" for each in clause.sides[-1]) and clause.letters & {"log", "ln"}
        return not (is_a_product if sense.name == "loglik" else is_a_sum)
    if head.is_squared or sense.name == "variance" and head.stem == "sigma":
        return head.is_squared and sense.name == "variance"
    if head.stem in ("mu", f"mu{PRIME}", "m") and not head.arguments and head.tag not in ("", "X", "T"):
        wanted = {"mean": ("1",), "variance": ("2",) if head.stem == "mu" else ()}
        return head.tag in wanted[sense.name] if sense.name in wanted else not takes_one
    if sense.name in ("moment", "central_moment", "cumulant") and not head.tag and not head.arguments:
        return False
    if sense.name in ("quantile", "variate"):
        return bool(first or head.tag or clause.letters & set("uUpq") or head.arguments)
    if not takes_one:
        return first not in ("x", "t", "y", "z")
    return bool(head.arguments) and first not in RANDOM or (bool(head.tag) and not sense.needs_an_argument)


def _named(head: Head, clause: Clause, story: Story, known: dict[tuple[str, str, bool], Naming]) -> Naming:
    naming = Naming(head, clause)
    lead, sentence = story.lead(clause), story.before(clause.at)
    close = lead.rpartition(EQUALITY)[2]
    introduction = INTRODUCES_A_NAME.search(close)
    naming.is_introduced = bool(introduction) and not senses_in(introduction[0] if introduction else "")
    naming.is_introduced &= not re.search(
        r"\b(?:is|are|by|as|gives?|yields?|obtain|get|have|becomes?|that|then|hence|if)\W*$", close
    )
    naming.is_introduced &= not (clause.shown.is_displayed and re.search(f"{EQUALITY}[ ,]*$", sentence))
    after = re.match(
        rf"[ ,]*(?:is|denotes|be|being) [^{INLINE}{EQUALITY}{DISPLAY},]*", story.after(clause.at)
    )

    def cued(text: str) -> list[Sense]:
        return [each for each in senses_in(text) if _fits(each, head, clause)]

    texts = [after[0] if after else "", close, sentence, story.after(clause.at).rpartition(DISPLAY)[2]]
    if naming.is_introduced or not clause.shown.is_displayed:
        texts = [texts[0], "" if naming.is_introduced else close[-90:]]
    wider = [story.text(story.sentence(clause.at, -1)), story.heading(clause.at)] * (len(texts) > 2)
    usual = [each for each in SENSES if each.suits(head.stem, only_usual=True) and _fits(each, head, clause)]
    earlier = known.get(_key(head))
    options = [[each for each in cued(text) if each.suits(head.stem)] for text in texts]
    options += [
        earlier.senses if earlier and not naming.is_introduced else [],
        usual
        * (
            not naming.is_introduced
            or head.stem in "Ff"
            or (clause.shown.is_displayed and not _is_used_nearby(head, clause, story))
        ),
    ]
    options += [[each for each in cued(text) if each.suits(head.stem)] for text in wider]
    naming.senses = _in_turn(next(filter(None, options), []), usual, clause, story)
    if not naming.senses and head.stem in ("G", "g", "Gbar") and head.variables[:1] in (["x"], ["t"], ["y"]):
        naming.senses = [BY_NAME[{"G": "cdf", "g": "pdf", "Gbar": "sf"}[head.stem]]]
        naming.doubt = f"the text does not say what {head.stem} is"
    if not naming.senses and not naming.is_introduced and not _is_used_nearby(head, clause, story):
        named = ([each for each in cued(text) if each.name != "variate"] for text in texts[:3])
        naming.senses = _in_turn(next(filter(None, named), []), [], clause, story)
        is_clear = len(senses_in(sentence)) == len(_displayed_beside(clause, story)) and bool(cued(close))
        is_clear &= not re.search(
            r"need|requir|useful|lemma|integral|following|in terms of|depends? on", sentence
        )
        naming.senses = naming.senses[:1] if is_clear and len(senses_in(sentence)) == 1 else naming.senses
        naming.doubt = "" if is_clear else f"the text does not say clearly what {head.stem} stands for"
    _narrow(naming, story)
    return naming


def _displayed_beside(clause: Clause, story: Story) -> list[Clause]:
    others = story.within(story.sentence(clause.at))[:_MOST_CLAUSES_NEARBY]
    return [each for each in others if each is clause or (each.shown.is_displayed and each.is_equation)]


def _in_turn(senses: list[Sense], usual: list[Sense], clause: Clause, story: Story) -> list[Sense]:
    """A letter's usual sense goes alone. Else, in "the a and the b are ...", the equations come in turn."""
    if own := [each for each in senses if each in usual]:
        return own
    listed, beside = senses_in(story.text(story.sentence(clause.at))), _displayed_beside(clause, story)
    turn = listed[beside.index(clause) :][:1] if clause in beside else ()
    return sorted(senses, key=lambda each: each not in turn)


def _is_used_nearby(head: Head, clause: Clause, story: Story) -> bool:
    others = story.within(story.sentence(clause.at))[:_MOST_CLAUSES_NEARBY]
    return any(
        head.stem in each.letters for each in others if each is not clause and each.order < clause.order
    )


def _narrow(naming: Naming, story: Story) -> None:
    """An order statistic, or another variable than the lifetime, goes by the same letters."""
    head, sentence = naming.head, story.before(naming.at)
    nearby = f"{story.heading(naming.at)} {story.text(story.sentence(naming.at, -1))} {sentence}"
    rank = rank_in(head.tag)
    if not rank and ORDER_STATISTICS.search(nearby) and "n" in naming.clause.letters and head.arguments:
        tag = {"min": "1", "max": "n"}.get(head.tag, head.tag)
        rank = (tag, "n") if re.fullmatch("[1ijknrs]", tag) else None
    if rank and (":" in head.tag or "(" in head.tag or ORDER_STATISTICS.search(nearby)):
        by_letter = {"f": "pdf", "g": "pdf", "F": "cdf", "G": "cdf", "S": "sf", "Fbar": "sf", "mu": "mean"}
        names = [each.name for each in naming.senses if each.name in _OF_AN_ORDER_STATISTIC]
        names = names or [by_letter[head.stem]] if head.stem in by_letter else names
        naming.senses = [Sense(f"order_{name}", "", (_OF_AN_ORDER_STATISTIC[name],), "") for name in names]
        naming.rank, naming.doubt = rank, ""
    elif naming.senses and (
        ANOTHER_VARIABLE.search(story.lead(naming.clause)) or _is_of_a_function(naming, story)
    ):
        is_named_so = any(re.search("residual|conditional|inactiv", each.name) for each in naming.senses)
        naming.doubt = naming.doubt if is_named_so else "it may belong to another variable than the lifetime"


def _is_of_a_function(naming: Naming, story: Story) -> bool:
    """As in "the density of Y = log X"."""
    for other in story.within(story.sentence(naming.at))[:_MOST_CLAUSES_NEARBY]:
        head = head_of(other.sides[0]) if other.is_equation and other.order < naming.clause.order else None
        if head and head.stem in RANDOM and other.letters & RANDOM and not other.letters & {"min", "max"}:
            return True
    return False


def _mentioned(head: Head, clause: Clause, story: Story) -> Naming | None:
    """As in "the median M", or "M is the median"."""
    if head.stem in _PLAIN_ROLES or (
        head.arguments and re.search("baseline|parent", story.before(clause.at)[-60:])
    ):
        return None
    before = re.search(r"[a-z() -]*$", story.before(clause.at)[-50:])
    after = re.match(r"(?: is| denotes| be| for| being)? the [a-z -]{0,45}", story.after(clause.at))
    texts = [re.split(r" (?:of|and) ", after[0])[0] if after else ""]
    texts += [
        re.split(r"\b(?:of|and|for|with|in|to|at|from|on)\b", before[0].removesuffix(" by "))[-1]
        if before
        else ""
    ]
    for text in texts:
        senses = [
            each for each in senses_in(text)[-1:] if _fits(each, head, clause) and each.name != "variate"
        ]
        if senses and head.stem not in RANDOM and (senses[0].suits(head.stem) or head.arguments):
            naming = Naming(head, clause, senses)
            _narrow(naming, story)
            return naming
    return None
