"""The small changes that might mend a formula, the likeliest slips first."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

from derive._checker.claims import Claim
from derive._checker.language.helpers import RANGED, bound_by, form_of
from derive._checker.language.source import read
from derive._common.greek import spelled
from derive._mathematics.properties.quantities import SIGNATURES
from derive._model.syntax import Arithmetic, Call, Name, Number, Tree, is_operation, walk
from derive._model.writing import children, with_children, write

_OPPOSITES = {
    "uppergamma": "lowergamma",
    "lowergamma": "uppergamma",
    "erf": "erfc",
    "erfc": "erf",
    "G": "Gbar",
    "Gbar": "G",
    "gamma": "factorial",
    "factorial": "gamma",
    "cdf": "sf",
    "sf": "cdf",
    "g": "G",
}
_MOST_CONTEXT = 50
_MOST_LEAVES = 24


@dataclass(frozen=True)
class Site:
    """A part of a formula, with those that enclose it, the outermost first, and the names known there."""

    tree: Tree
    parents: tuple[tuple[Tree, int], ...]
    names: tuple[str, ...]

    @property
    def parent(self) -> Tree | None:
        return self.parents[-1][0] if self.parents else None

    def is_in(self, operator: str, place: int | None = None) -> bool:
        is_inside = self.parent is not None and is_operation(self.parent, operator)
        return is_inside and place in (None, self.parents[-1][1])

    @property
    def is_range(self) -> bool:
        """Whether it is the (variable, from, to) of a sum or an integral."""
        is_argument = isinstance(self.parent, Call) and form_of(self.parent) in RANGED
        return is_argument and is_operation(self.tree, "tuple")

    @property
    def is_term(self) -> bool:
        """Whether it is a whole formula, a term of a sum, an exponent or an argument."""
        is_inner = any(map(self.is_in, ("*", "neg", "inverse", "tuple")))
        return not (is_inner or is_operation(self.tree, "tuple"))


@dataclass(frozen=True)
class Edit:
    """Read `new` for `old`, in the formula or in the helper that is named."""

    old: str
    new: str
    helper: str = ""

    def __str__(self) -> str:
        return f"{f'in {self.helper}, ' if self.helper else ''}for {self.old} read {self.new}"


def _number(value: Fraction | int) -> Tree:
    value = Fraction(value)
    if value.denominator > 1:
        return _operation("*", _number(value.numerator), _operation("inverse", _number(value.denominator)))
    return _operation("neg", _number(-value)) if value < 0 else Number(value, str(value), 0)


def _operation(operator: str, *operands: Tree) -> Tree:
    return Arithmetic(operator, operands, 0)


def _joined(operator: str, operands: Sequence[Tree]) -> Tree:
    groups = (children(each) if is_operation(each, operator) else (each,) for each in operands)
    flat = [part for group in groups for part in group]
    return _operation(operator, *flat) if len(flat) > 1 else flat[0]


def _negated(tree: Tree) -> Tree:
    if is_operation(tree, "*") and is_operation(children(tree)[0], "neg"):
        return with_children(tree, [_negated(children(tree)[0]), *children(tree)[1:]])
    return children(tree)[0] if is_operation(tree, "neg") else _operation("neg", tree)


def _shifted(tree: Tree, step: int) -> Tree:
    if isinstance(tree, Number):
        return _number(tree.value + step)
    if is_operation(tree, "neg") and isinstance(inner := children(tree)[0], Number):
        return _number(step - inner.value)
    return _joined("+", [tree, _number(step)])


def _times(tree: Tree, factor: Tree) -> Tree:
    if write(tree) == "1" and not is_operation(factor, "inverse"):
        return factor
    if is_operation(tree, "neg"):
        return _operation("neg", _times(children(tree)[0], factor))
    return _joined("*", [tree, factor] if is_operation(factor, "inverse") else [factor, tree])


def _signs(site: Site) -> Iterator[Tree]:
    if site.is_term:
        yield _negated(site.tree)


def _limits(site: Site) -> Iterator[Tree]:
    if site.is_in("tuple") and site.parents[-1][1] > 0 and len(site.parents) > 1:
        call = site.parents[-2][0]
        if isinstance(call, Call) and form_of(call) in RANGED:
            yield from (_shifted(site.tree, step) for step in (-1, 1))
            if isinstance(site.tree, Number):
                yield Name("inf", 0)
            yield from (_number(0), _number(1))


def _numbers(site: Site) -> Iterator[Tree]:
    if isinstance(site.tree, Number):
        value = site.tree.value
        nearby = [value + 1, value - 1, value.limit_denominator(12), 2 * value]
        nearby += [value + 2, value - 2, value / 2, Fraction(1)]
        alike = (each for each in nearby if each > 0 and (each.denominator == 1 or value.denominator > 1))
        yield from map(_number, alike)


def _exponents(site: Site) -> Iterator[Tree]:
    tree = site.tree
    if is_operation(tree, "^"):
        base, exponent = children(tree)
        yield base
        yield from (_operation("^", base, _shifted(exponent, step)) for step in (1, -1))
        yield _operation("^", base, _joined("*", [_number(1), _operation("inverse", exponent)]))
    elif not (
        isinstance(tree, Number) or is_operation(tree, "inverse", "neg", "tuple") or site.is_in("^", 0)
    ):
        yield _operation("^", tree, _number(2))


def _omissions(site: Site) -> Iterator[Tree]:
    if is_operation(site.tree, "+", "*") and isinstance(site.tree, Arithmetic):
        parts = children(site.tree)
        for place, part in enumerate(parts):
            yield _joined(site.tree.operator, parts[:place] + parts[place + 1 :])
            if site.tree.operator == "*":
                turned = children(part)[0] if is_operation(part, "inverse") else _operation("inverse", part)
                yield with_children(site.tree, [*parts[:place], turned, *parts[place + 1 :]])
    elif is_operation(site.tree, "!"):
        yield children(site.tree)[0]


def _symbols(site: Site) -> Iterator[Tree]:
    tree = site.tree
    if isinstance(tree, Name):
        yield from (Name(name, 0) for name in site.names)
    elif isinstance(tree, Call) and tree.name in _OPPOSITES:
        yield Call(_OPPOSITES[tree.name], tree.arguments, 0)


def _swaps(site: Site) -> Iterator[Tree]:
    """Two numbers, or two names, that have changed places."""
    leaves = [] if site.parent else [each for each in walk(site.tree) if isinstance(each, Number | Name)]
    for first, second in combinations(leaves if len(leaves) <= _MOST_LEAVES else (), 2):
        if type(first) is type(second) and write(first) != write(second):
            yield _exchanged(site.tree, first, second)


def _exchanged(tree: Tree, first: Tree, second: Tree) -> Tree:
    if tree is first or tree is second:
        return second if tree is first else first
    return with_children(tree, [_exchanged(child, first, second) for child in children(tree)])


def _shifts(site: Site) -> Iterator[Tree]:
    if site.is_term and not site.is_in("+") and not isinstance(site.tree, Number):
        yield from (_shifted(site.tree, step) for step in (1, -1))


def _factors(site: Site) -> Iterator[Tree]:
    if site.is_term:
        for factor in (_number(2), *(Name(name, 0) for name in site.names)):
            yield from (_times(site.tree, factor), _times(site.tree, _operation("inverse", factor)))


def _rarer(site: Site) -> Iterator[Tree]:
    tree = site.tree
    if isinstance(tree, Number):
        yield from (Name(name, 0) for name in site.names)
    elif isinstance(tree, Name):
        yield from (_number(1), _operation("!", tree))
        if not site.is_term and not site.is_in("tuple"):
            yield from (_shifted(tree, 1), _shifted(tree, -1), _joined("+", [_number(1), _negated(tree)]))
    if isinstance(tree, Name) and site.is_in("^", 1):
        yield _joined("+", [_number(1), _negated(tree)])
    if site.is_in("tuple", 2):
        yield Name("inf", 0)
    if (site.is_in("*") or site.is_in("inverse")) and not is_operation(tree, "inverse", "^"):
        exponents = [_number(3), *(Name(name, 0) for name in site.names)]
        yield from (_operation("^", tree, exponent) for exponent in exponents)


_KINDS: tuple[Callable[[Site], Iterator[Tree]], ...] = (
    *(_signs, _limits, _numbers, _exponents, _omissions),
    *(_symbols, _shifts, _factors, _swaps, _rarer),
)


def _sites(site: Site) -> Iterator[Site]:
    """The innermost first, since a smaller part makes a smaller edit."""
    own = bound_by(site.tree) if isinstance(site.tree, Call) else []
    names = tuple(dict.fromkeys([*site.names, *(spelled(name.name) for name in own)]))
    for place, child in enumerate(children(site.tree)):
        declares = any(child is name for name in own) or (place == 0 and site.is_range)
        if not declares:
            yield from _sites(Site(child, (*site.parents, (site.tree, place)), names))
    yield site


def _rewritten(site: Site, new: Tree) -> tuple[Tree, str, str]:
    """The whole formula after the change, and the change with enough around it to be found."""
    old, shown = site.tree, (write(site.tree), write(new))
    for parent, place in reversed(site.parents):
        parts = list(children(parent))
        parts[place] = new
        is_idle = is_operation(parent, "*") and write(new) in ("1", "1/1")
        old = parent
        new = _joined("*", parts[:place] + parts[place + 1 :]) if is_idle else with_children(parent, parts)
        if len(shown[0]) < 6 and len(write(old)) < _MOST_CONTEXT:
            shown = write(old), write(new)
    return new, *shown


def _is_another_name(tree: Tree, claim: Claim) -> bool:
    """A helper that only gives a manuscript's name to a quantity is not printed, so it cannot be wrong."""
    return claim.is_transcribed and isinstance(tree, Call) and tree.name in (*SIGNATURES, "under")


def candidates(
    claim: Claim, names: Sequence[str], factor: Fraction | None = None
) -> Iterator[tuple[Edit, Claim]]:
    """`names` are the symbols that may be put in. `factor` is a constant to try on the whole formula."""
    helpers = {
        key: helper
        for key, helper in claim.used_helpers().items()
        if key not in claim.at and not _is_another_name(helper.tree, claim)
    }
    plain = [helper.name for helper in helpers.values() if helper.variables is None]
    roots = {"": Site(read(claim.formula), (), (*names, *plain))}
    for key, helper in helpers.items():
        roots[key] = Site(helper.tree, (), (*(helper.variables or ()), *names))
    sites = [(key, site) for key, root in roots.items() for site in _sites(root)]

    def whole(site: Site) -> Iterator[Tree]:
        if factor and site is roots[""]:
            yield _times(site.tree, _number(factor))

    seen = {(key, write(root.tree)) for key, root in roots.items()}
    kinds = [*_KINDS[:5], whole, *_KINDS[5:]]
    if claim.is_transcribed:
        # With less time, the kinds that have few candidates go first.
        kinds.insert(2, kinds.pop(kinds.index(_shifts)))
    # A wrong sign is likeliest between two terms, though -1 + p or a minus further in might serve as well.
    signs = sorted(sites, key=lambda pair: not pair[1].is_in("+") or pair[1].is_in("+", 0))
    for kind in kinds:
        for key, site in signs if kind is _signs and claim.is_transcribed else sites:
            for new in kind(site):
                tree, before, after = _rewritten(site, new)
                text = write(tree)
                if (key, text) not in seen:
                    seen.add((key, text))
                    edit = Edit(before, after, helpers[key].key if key else "")
                    yield edit, claim.rewritten(helpers={key: text}) if key else claim.rewritten(text)
