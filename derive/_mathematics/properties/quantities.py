"""Every property of a model, as a SymPy expression that follows its definition."""

import enum
import inspect
import re
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, TypeVar

import sympy as sp

from derive._mathematics.multiprecision import nodes
from derive._mathematics.multiprecision.algebra import as_product, by_cases, log_size, log_slope, substituted
from derive._mathematics.multiprecision.evaluator import Point
from derive._mathematics.properties.by_quantile import ODDS, in_odds, integrand_in_odds
from derive._mathematics.properties.counts import is_plain_ratio, pmf_of
from derive._mathematics.properties.extremes import moment_given_count
from derive._mathematics.properties.plateau import plateau
from derive._mathematics.properties.preparation import definition_of, for_evaluation
from derive._model.exponents import held
from derive._model.parts import COUNT, Compounder, SymbolicModel, Transform, U
from derive._model.syntax import FormulaError


class Place(enum.Enum):
    """What an argument of a quantity stands for. Its range follows from that."""

    TIME = "a point of the support"
    PROBABILITY = "a number between 0 and 1"
    POWER = "the order of a moment"
    COUNT = "a whole number from 1 up"
    RANK = "a whole number from 1 to the sample size"
    TILT = "a real number"
    POSITIVE = "a positive number"
    PARAMETER = "the name of a parameter"

    def admits(self, number: sp.Expr) -> bool:
        match self:
            case Place.PROBABILITY:
                return bool(0 <= number <= 1)
            case Place.COUNT | Place.RANK:
                return bool(number.is_Integer and number >= 1)
            case Place.POSITIVE:
                return bool(number.is_positive)
        return bool(self is Place.TIME or number.is_finite)


class Signature(NamedTuple):
    names: tuple[str, ...]
    places: tuple[Place, ...]


SIGNATURES: dict[str, Signature] = {}

# What `hazard_shape` counts: monotone stretches, with the sign of the first.
SHAPES = {"constant": 0, "increasing": 1, "decreasing": -1, "unimodal": 2, "bathtub": -2}


def shape_of(stretches: int) -> str:
    """One of the words in SHAPES, or a run such as "increasing-decreasing-increasing"."""
    names = {count: name for name, count in SHAPES.items()}
    return names.get(stretches) or "-".join(_runs(stretches))


def stretches_of(shape: str) -> int:
    """The inverse of `shape_of`, which also takes the other names that papers use."""
    words = re.split(r"[-\s]+", shape.strip().lower())
    is_unimodal = words in (["upside", "down", "bathtub"], ["inverted", "bathtub"])
    name = "unimodal" if is_unimodal else "-".join(words)
    count = SHAPES.get(name, len(words) * SHAPES.get(words[0], 0))
    if name not in SHAPES and not (abs(count) == len(words) and words == _runs(count)):
        raise FormulaError(
            f'a shape is one of: {", ".join(SHAPES)}; or a run such as "decreasing-increasing-decreasing".'
        )
    return count


def signs_of(stretches: int) -> list[int]:
    """The sign of the slope on each stretch."""
    return [(1 if stretches > 0 else -1) * (-1) ** k for k in range(abs(stretches))]


def _runs(stretches: int) -> list[str]:
    return ["increasing" if sign > 0 else "decreasing" for sign in signs_of(stretches)]


_Method = TypeVar("_Method", bound=Callable[..., sp.Expr])


def _quantity(*places: Place) -> Callable[[_Method], _Method]:
    """Offer the method to claims files, to `derive describe` and to `derive.properties`."""

    def register(method: _Method) -> _Method:
        names = tuple(inspect.signature(method).parameters)[1 : 1 + len(places)]
        SIGNATURES[method.__name__] = Signature(names, places)
        return method

    return register


def _slope(step: Transform) -> sp.Expr:
    slope = as_product(step.formula.diff(U))
    return sp.factor(slope) if is_plain_ratio(slope) else slope


def _if_below(left: sp.Expr, right: sp.Expr, this: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
    return nodes.Cases((this, sp.Lt(left, right, evaluate=False)), (otherwise, sp.true))


class Quantities:
    """A model's properties in SymPy. With `series`, an expectation is a series over the count's pmf.

    With `point`, the expressions need only hold at those values of the parameters.
    """

    def __init__(self, model: SymbolicModel, series: bool = False, point: Point | None = None) -> None:
        self.model = model = for_evaluation(model, point)
        self.series = series
        self.definition = definition_of(model)
        self.x = model.variable
        self.lower, self.upper = model.support.ends
        self.inside: set[sp.Expr] = {self.x}
        # The probability of each quantile handed out, for whoever wants its closed form instead.
        self.levels: dict[sp.Expr, sp.Expr] = {}

    @cached_property
    def _density(self) -> sp.Expr:
        # A corner, as in the Laplace distribution, leaves a delta function of no weight.
        slope = as_product(self.definition.stages[0]["cdf"].diff(self.x))
        density = slope.replace(sp.DiracDelta, lambda *_: sp.S.Zero)
        for step, stage in zip(self.model.maps, self.definition.stages, strict=False):
            density *= _slope(step).xreplace({U: stage[step.tail]})
        return density

    @cached_property
    def log_odds(self) -> sp.Expr:
        return log_size(self.definition.cdf) - log_size(self.definition.sf)

    # A defective model, in which some lifetimes are infinite

    @cached_property
    def never(self) -> sp.Expr:
        """The probability of an infinite lifetime."""
        return plateau(self.definition)

    def _if_defective(self, this: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
        if self.never == 0:
            return otherwise
        return this if self.never.func == sp.exp else _if_below(0, self.never, this, otherwise)

    @cached_property
    def _finite_log_odds(self) -> sp.Expr:
        """Among the finite lifetimes, so that they go through all real numbers."""
        later = log_size(self.definition.sf - self.never)
        return self._if_defective(log_size(self.definition.cdf) - later, self.log_odds)

    def cdf_in(self, variable: sp.Symbol) -> sp.Expr:
        """The cdf among the finite lifetimes, to place points by. The variable is a time, or ODDS."""
        if variable == ODDS:
            return in_odds(self.model.baseline, self.definition.cdf, self.x)
        cdf = self._if_defective(self.definition.cdf / (1 - self.never), self.definition.cdf)
        return substituted(cdf, {self.x: variable})

    def at(self, formula: sp.Expr, x: sp.Expr, below: sp.Expr, above: sp.Expr) -> sp.Expr:
        """A formula that holds on the support, at a point that may lie outside unless it is in `inside`."""
        if x.is_number:
            powers = [each for each in formula.atoms(sp.Pow) if held(each.exp) != each.exp]
            formula = formula.xreplace({each: each.base ** held(each.exp) for each in powers})
        value = formula.xreplace({self.x: x})
        if x in self.inside or x in self.levels or x.has(sp.I):
            return value
        cases = [] if self.lower.is_infinite else [(below, x <= self.lower)]
        cases += [] if self.upper.is_infinite else [(above, x >= self.upper)]
        guarded = sp.Piecewise(*((case or nodes.OPAQUE_ZERO, test) for case, test in cases), (value, True))
        return sp.S.Zero if guarded == nodes.OPAQUE_ZERO else guarded

    def _tail(self, formula: sp.Expr, x: sp.Expr, below: sp.Expr, above: sp.Expr) -> sp.Expr:
        if x in (self.lower, -sp.oo) or x in (self.upper, sp.oo):
            return below if x in (self.lower, -sp.oo) else above
        return self.at(formula, x, below, above)

    def _rate(self, formula: sp.Expr, x: sp.Expr, above: sp.Expr) -> sp.Expr:
        """A density or a hazard, which at an end of the support means its limit."""
        if x in (self.lower, self.upper):
            return nodes.NumericLimit(self.x, formula, x, 1 if x == self.lower else -1)
        if x.is_infinite:
            limit = nodes.NumericLimit(self.x, formula, x, -1 if x == sp.oo else 1)
            return self._if_an_end(x, limit, sp.S.Zero)
        return self.at(formula, x, sp.S.Zero, above)

    def _if_an_end(self, infinity: sp.Expr, this: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
        """Whether the support reaches infinity may depend on the parameters."""
        end = self.upper if infinity == sp.oo else self.lower
        return by_cases(end, lambda case: this if case == infinity else otherwise)

    def _clipped(self, x: sp.Expr) -> sp.Expr:
        return self._tail(self.x, x, self.lower, self.upper)

    def expect(
        self,
        function: sp.Expr,
        lower: sp.Expr | None = None,
        upper: sp.Expr | None = None,
        variable: sp.Symbol | None = None,
    ) -> sp.Expr:
        """The mean of a function of `x`, or of `variable`, over the lifetimes between two ends."""
        x = variable or self.x
        finite = self._integral(function, lower, upper, x)
        if upper is not None or self.never == 0:
            return finite
        last = nodes.NumericLimit(x, function, sp.oo, -1)
        whole = _if_below(sp.Abs(last, evaluate=False), sp.oo, finite + self.never * last, nodes.ENDLESS)
        return self._if_defective(whole, finite)

    def _integral(
        self, function: sp.Expr, lower: sp.Expr | None, upper: sp.Expr | None, x: sp.Symbol
    ) -> sp.Expr:
        """The integral of a function against the density."""
        ends = self.lower if lower is None else lower, self.upper if upper is None else upper
        body = function * substituted(
            self._density_given_count if self.series else self._density, {self.x: x}
        )
        if self.model.baseline.quantile is None:
            integral = nodes.LazyIntegral(body, (x, *ends))
        else:
            odds = self.model.baseline.formula / (1 - self.model.baseline.formula)
            first, last = (self._tail(odds, end, sp.S.Zero, sp.oo) for end in ends)
            integral = nodes.LazyIntegral(
                integrand_in_odds(self.model.baseline, body, x), (ODDS, first, last)
            )
        return nodes.sealed(
            nodes.LazySum(self._pmf * integral, (COUNT, 1, sp.oo)) if self.series else integral
        )

    # The distribution

    @_quantity(Place.TIME)
    def pdf(self, x: sp.Expr) -> sp.Expr:
        return self._rate(self._density, x, sp.S.Zero)

    @_quantity(Place.TIME)
    def cdf(self, x: sp.Expr) -> sp.Expr:
        return self._tail(self.definition.cdf, x, sp.S.Zero, 1 - self.never)

    @_quantity(Place.TIME)
    def sf(self, x: sp.Expr) -> sp.Expr:
        return self._tail(self.definition.sf, x, sp.S.One, self.never)

    @_quantity(Place.TIME)
    def hazard(self, x: sp.Expr) -> sp.Expr:
        if x == sp.oo:
            # By l'Hopital's rule, which spares the survival function, where it is lost in rounding.
            limit = nodes.NumericLimit(self.x, -log_slope(self._density, self.x), x, -1)
            return self._if_an_end(x, self._if_defective(self.pdf(x) / self.never, limit), sp.S.Zero)
        return self._rate(
            self._density / self.definition.sf, x, self._if_defective(sp.S.Zero, nodes.NO_VALUE)
        )

    @_quantity(Place.TIME)
    def reversed_hazard(self, x: sp.Expr) -> sp.Expr:
        return self._rate(self._density / self.definition.cdf, x, sp.S.Zero)

    @_quantity(Place.TIME)
    def cumhazard(self, x: sp.Expr) -> sp.Expr:
        last = self._if_defective(-sp.log(self.never), nodes.NO_VALUE)
        return self._tail(-sp.log(self.definition.sf), x, sp.S.Zero, last)

    @_quantity(Place.PROBABILITY)
    def quantile(self, q: sp.Expr) -> sp.Expr:
        if q in (0, 1):
            return self._if_defective(sp.oo, self.upper) if q else self.lower
        baseline, excess = self.model.baseline, self.log_odds - sp.log(q) + sp.log(1 - q)
        if baseline.quantile is None:
            root = nodes.Root(self.x, excess, self.lower, self.upper)
        else:
            odds = nodes.Root(ODDS, in_odds(baseline, excess, self.x), 0, sp.oo)
            root = in_odds(baseline, self.x, self.x).xreplace(
                {ODDS: odds if self.model.maps else q / (1 - q)}
            )
        if self.never != 0:
            root = _if_below(self.never, 1 - q, root, sp.oo)
        root = nodes.sealed(root)
        self.levels[root] = q
        return root

    @_quantity()
    def median(self) -> sp.Expr:
        return self.quantile(sp.S.Half)

    @_quantity()
    def mode(self, interior: bool = False) -> sp.Expr:
        baseline = self.model.baseline
        bodies = [self._density, log_slope(self._density, self.x), self._finite_log_odds]
        if baseline.quantile is None:
            return nodes.sealed(nodes.Mode(self.x, *bodies, self.lower, self.upper, int(interior)))
        in_level = (in_odds(baseline, each, self.x).xreplace({ODDS: U / (1 - U)}) for each in bodies)
        level = nodes.Mode(U, *in_level, 0, 1, int(interior))
        inside = _if_below(level, 1, nodes.sealed(baseline.quantile).xreplace({U: level}), self.upper)
        return nodes.sealed(_if_below(0, level, inside, self.lower))

    @_quantity()
    def hazard_shape(self) -> sp.Expr:
        slope = log_slope(self._density, self.x) + self._density / self.definition.sf
        baseline, bodies = self.model.baseline, [slope, self._finite_log_odds]
        if baseline.quantile is None:
            return nodes.Stretches(self.x, *bodies, self.lower, self.upper)
        return nodes.Stretches(ODDS, *(in_odds(baseline, each, self.x) for each in bodies), 0, sp.oo)

    # Moments

    @_quantity(Place.POWER)
    def moment(self, r: sp.Expr) -> sp.Expr:
        if self.series and self.never == 0 and self._count[0] == len(self.model.maps) - 1:
            tail = self.definition.stages[-2][self._count[1].tail]
            if (closed := moment_given_count(tail, self.x, self.model.support, r)) is not None:
                return nodes.LazySum(self._pmf * closed, (COUNT, 1, sp.oo))
        return self.expect(self.x**r)

    @_quantity(Place.COUNT)
    def central_moment(self, r: sp.Expr) -> sp.Expr:
        mean = self.mean()
        # The integrand has a peak on each side of the mean, and one quadrature might see only the nearer.
        # Off a half-line the law may be symmetric, with its mean at 0 or on a kink, where no split settles.
        is_half_line = self.lower.is_nonnegative and self.upper is sp.oo
        sides = [(None, mean), (mean, None)] if is_half_line else [(None, None)]
        integrals = (self._integral((self.x - mean) ** r, start, end, self.x) for start, end in sides)
        return self._if_defective(nodes.ENDLESS, sp.Add(*integrals))

    @_quantity(Place.COUNT)
    def cumulant(self, r: sp.Expr) -> sp.Expr:
        return self._cumulant(r)

    @cached_property
    def _cumulant(self) -> nodes.Call:
        r, j = sp.Dummy("r", integer=True, positive=True), sp.Dummy("j", integer=True, positive=True)

        def recursion(cumulant: nodes.Call) -> sp.Expr:
            earlier = sp.binomial(r - 1, j - 1) * cumulant(j) * self.moment(r - j)
            return self.moment(r) - nodes.LazySum(earlier, (j, 1, r - 1))

        return nodes.recurrence("cumulant", [r], recursion)

    @_quantity()
    def mean(self) -> sp.Expr:
        return self.moment(sp.S.One)

    @_quantity()
    def variance(self) -> sp.Expr:
        return self.central_moment(2)

    @_quantity()
    def skewness(self) -> sp.Expr:
        return self.central_moment(3) / self.variance() ** sp.Rational(3, 2)

    @_quantity()
    def kurtosis(self) -> sp.Expr:
        return self.central_moment(4) / self.variance() ** 2

    @_quantity(Place.TILT)
    def mgf(self, t: sp.Expr) -> sp.Expr:
        return self.expect(sp.exp(t * self.x))

    @_quantity(Place.POWER, Place.TIME)
    def incomplete_moment(self, r: sp.Expr, t: sp.Expr) -> sp.Expr:
        return self.expect(self.x**r, upper=self._clipped(t))

    @_quantity(Place.POWER, Place.TIME)
    def conditional_moment(self, r: sp.Expr, t: sp.Expr) -> sp.Expr:
        return self.expect(self.x**r, lower=self._clipped(t)) / self.sf(t)

    @_quantity()
    def mean_deviation(self) -> sp.Expr:
        return self._deviation(self.mean())

    @_quantity()
    def median_deviation(self) -> sp.Expr:
        return self._deviation(self.median())

    def _deviation(self, centre: sp.Expr) -> sp.Expr:
        both = self.expect(centre - self.x, upper=centre) + self.expect(self.x - centre, lower=centre)
        return self._if_defective(nodes.ENDLESS, both)

    @_quantity(Place.PROBABILITY)
    def lorenz(self, p: sp.Expr) -> sp.Expr:
        return self.incomplete_moment(1, self.quantile(p)) / self.mean()

    @_quantity(Place.PROBABILITY)
    def bonferroni(self, p: sp.Expr) -> sp.Expr:
        return self.lorenz(p) / p

    # Residual life

    @_quantity(Place.POWER, Place.TIME)
    def residual_moment(self, r: sp.Expr, t: sp.Expr) -> sp.Expr:
        return self.expect((self.x - t) ** r, lower=self._clipped(t)) / self.sf(t)

    @_quantity(Place.POWER, Place.TIME)
    def reversed_residual_moment(self, r: sp.Expr, t: sp.Expr) -> sp.Expr:
        return self.expect((t - self.x) ** r, upper=self._clipped(t)) / self.cdf(t)

    @_quantity(Place.TIME)
    def mean_residual_life(self, t: sp.Expr) -> sp.Expr:
        return self.residual_moment(1, t)

    @_quantity(Place.TIME)
    def mean_inactivity_time(self, t: sp.Expr) -> sp.Expr:
        return self.reversed_residual_moment(1, t)

    # The ith smallest of n

    def _order_weight(self, x: sp.Expr, i: sp.Expr, n: sp.Expr) -> sp.Expr:
        ways = sp.factorial(n) / (sp.factorial(i - 1) * sp.factorial(n - i))
        return ways * self.cdf(x) ** (i - 1) * self.sf(x) ** (n - i)

    @_quantity(Place.TIME, Place.RANK, Place.COUNT)
    def order_pdf(self, x: sp.Expr, i: sp.Expr, n: sp.Expr) -> sp.Expr:
        return self._order_weight(x, i, n) * self.pdf(x)

    @_quantity(Place.TIME, Place.RANK, Place.COUNT)
    def order_cdf(self, x: sp.Expr, i: sp.Expr, n: sp.Expr) -> sp.Expr:
        k = sp.Symbol("_k", integer=True, positive=True)
        return nodes.LazySum(sp.binomial(n, k) * self.cdf(x) ** k * self.sf(x) ** (n - k), (k, i, n))

    @_quantity(Place.POWER, Place.RANK, Place.COUNT)
    def order_moment(self, r: sp.Expr, i: sp.Expr, n: sp.Expr) -> sp.Expr:
        return self.expect(self.x**r * self._order_weight(self.x, i, n))

    # Entropy and information

    @_quantity()
    def shannon(self) -> sp.Expr:
        return self._if_defective(nodes.ENDLESS, -self._integral(log_size(self._density), None, None, self.x))

    @_quantity(Place.POSITIVE)
    def renyi(self, a: sp.Expr) -> sp.Expr:
        if a == 1:
            return self.shannon()
        direct = nodes.LazyIntegral(sp.Pow(self._density, a), (self.x, self.lower, self.upper))
        if self.series or self.model.baseline.quantile is not None:
            direct = self._integral(self._density ** (a - 1), None, None, self.x)
        return self._if_defective(nodes.ENDLESS, sp.log(nodes.sealed(direct)) / (1 - a))

    @_quantity(Place.PARAMETER, Place.PARAMETER)
    def fisher(self, p: sp.Expr, q: sp.Expr) -> sp.Expr:
        """An infinite lifetime is an outcome too, with a score of its own."""
        finite = self._integral(log_slope(self._density, p) * log_slope(self._density, q), None, None, self.x)
        if self.never == 0:
            return finite
        return self._if_defective(finite + self.never * self._last_score(p) * self._last_score(q), finite)

    def _last_score(self, p: sp.Expr) -> sp.Expr:
        if self.model.cure_fraction is not None:
            return log_slope(self.never, p)
        return nodes.NumericLimit(self.x, log_slope(self.definition.sf, p), self.upper, -1)

    @_quantity(Place.PARAMETER, Place.PARAMETER, Place.COUNT)
    def expected_information(self, p: sp.Expr, q: sp.Expr, n: sp.Expr) -> sp.Expr:
        return n * self.fisher(p, q)

    @_quantity(Place.PARAMETER, Place.PARAMETER)
    def asymptotic_covariance(self, p: sp.Expr, q: sp.Expr) -> sp.Expr:
        """From the inverse of Fisher's matrix: the limit of n times the covariance of two estimates."""
        symbols = [each.symbol for each in self.model.parameters]
        pairs = {(i, j): sp.Dummy() for j in range(len(symbols)) for i in range(j + 1)}
        matrix = sp.Matrix(len(symbols), len(symbols), lambda i, j: pairs[min(i, j), max(i, j)])
        cofactor = matrix.cofactor(symbols.index(p), symbols.index(q)) if len(symbols) > 1 else 1
        element = cofactor / matrix.det(method="berkowitz")
        return element.xreplace({each: self.fisher(symbols[i], symbols[j]) for (i, j), each in pairs.items()})

    # The count, which in a chain of several is the last

    @cached_property
    def _count(self) -> tuple[int, Compounder]:
        counts = [(place, step) for place, step in enumerate(self.model.maps) if isinstance(step, Compounder)]
        if not counts:
            raise FormulaError(f"the model {self.model.name} has no compounder, and so no count N.")
        return counts[-1]

    @cached_property
    def _pmf(self) -> sp.Expr:
        return pmf_of(self._count[1])

    @cached_property
    def _density_given_count(self) -> sp.Expr:
        """The density, with the pgf's derivative replaced by that of u^COUNT."""
        place, compounder = self._count
        u = self.definition.stages[place][compounder.tail]
        slope = _slope(compounder).xreplace({U: u})
        return COUNT * u ** (COUNT - 1) * (self._density / slope)

    @_quantity(Place.COUNT)
    def pmf(self, n: sp.Expr) -> sp.Expr:
        at_zero = [(self.model.cure.at_zero, sp.Eq(n, 0))] if self.model.cure else []
        return sp.Piecewise(*at_zero, (nodes.OPAQUE_ZERO, n < 1), (self._pmf.xreplace({COUNT: n}), True))

    @_quantity(Place.PROBABILITY)
    def pgf(self, u: sp.Expr) -> sp.Expr:
        cure = self.model.cure
        formula, at_zero = (cure.written, cure.at_zero) if cure else (self._count[1].formula, sp.S.Zero)
        # It may be 0/0 at the ends.
        return at_zero if u == 0 else u if u == 1 else formula.xreplace({U: u})

    @_quantity(Place.TIME, Place.COUNT)
    def pdf_given_count(self, x: sp.Expr, n: sp.Expr) -> sp.Expr:
        if self._count[0] < len(self.model.maps) - 1:
            raise FormulaError("a lifetime has a density given N only if the compounder is the last part.")
        return self._rate(self._density_given_count.xreplace({COUNT: n}), x, sp.S.Zero)

    @_quantity(Place.TIME, Place.COUNT)
    def joint_pdf(self, x: sp.Expr, n: sp.Expr) -> sp.Expr:
        return self.pdf_given_count(x, n) * self.pmf(n)

    @_quantity(Place.COUNT, Place.TIME)
    def pmf_given_time(self, n: sp.Expr, x: sp.Expr) -> sp.Expr:
        return self.joint_pdf(x, n) / self.pdf(x)

    @_quantity(Place.TIME)
    def expected_count(self, x: sp.Expr) -> sp.Expr:
        """E(N | X = x), the E step of the EM algorithm."""
        place, compounder = self._count
        if place < len(self.model.maps) - 1:
            raise FormulaError("N has a mean given the lifetime only if the compounder is the last part.")
        mean = 1 + U * log_slope(_slope(compounder), U)
        tail = self.definition.stages[place][compounder.tail]
        return self.at(mean.xreplace({U: tail}), x, nodes.NO_VALUE, nodes.NO_VALUE)
