"""A model as an object, with the SymPy expression of each derived quantity."""

from pathlib import Path
from types import ModuleType
from typing import Any

import sympy as sp

from derive._common.errors import InputError
from derive._common.public import public
from derive._compiler.build.modules import load
from derive._mathematics.formulas import display
from derive._mathematics.formulas.formulas import as_given, check_row, distribution
from derive._mathematics.formulas.pages import show
from derive._mathematics.formulas.quantile import Q, quantile
from derive._mathematics.reference.validate import check_model
from derive._model.binders import LazyIntegral, LazySum
from derive._model.definition import Definition
from derive._model.library import load_library
from derive._model.locations import SpecPaths, SpecText, spec_paths, spec_texts
from derive._model.named import name_and_spec


def _in_plain_sympy(expression: sp.Expr) -> sp.Expr:
    """With SymPy's own sums and integrals, which its `evalf` and `doit` know."""
    return expression.replace(LazySum, sp.Sum).replace(LazyIntegral, sp.Integral)


@public
class Model:
    """The model of a name, whose parts may come from `spec`: files, or parts defined in Python.

    Expressions are in the symbols `x`, `q` (a probability), `upper` (an interval's end) and `symbols`.
    """

    def __init__(self, name: str, spec: SpecPaths = None) -> None:
        self.name, spec = name_and_spec(name, spec)
        self._specs = spec_texts(spec)
        self._model = load_library(self.spec).model(self.name)
        check_model(self._model)
        self._definition = Definition(self._model)
        self.parameters = tuple(each.name for each in self._model.parameters)
        self.constants = tuple(each.name for each in self._model.constants)
        self.symbols = {each.name: each.symbol for each in self._model.arguments}
        own = (self._model.variable, Q, self._definition.upper)
        self.x, self.q, self.upper = map(self._named, own)
        self.support = self._model.support.ends

    @property
    def spec(self) -> list[Path]:
        """The spec files, or copies of them as they were when the model was made."""
        return spec_paths(self._specs)

    def __getstate__(self) -> dict[str, Any]:
        return {"name": self.name, "specs": [each.record for each in self._specs]}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(Model(state["name"], [SpecText(**each) for each in state["specs"]])))

    def _named(self, expression: sp.Expr) -> sp.Expr:
        return _in_plain_sympy(display.with_variables_named(expression, self._model.names))

    @property
    def cdf(self) -> sp.Expr:
        return self._named(self._definition.cdf)

    @property
    def sf(self) -> sp.Expr:
        return self._named(self._definition.sf)

    @property
    def pdf(self) -> sp.Expr:
        return self._named(self._definition.pdf)

    @property
    def hazard(self) -> sp.Expr:
        return self._named(self._definition.hazard)

    @property
    def cumhazard(self) -> sp.Expr:
        return -sp.log(self.sf)

    @property
    def quantile(self) -> sp.Expr | None:
        """The x at which the cdf is q; None if no closed form is found."""
        found = quantile(self._model)
        return None if found is None else self._named(found)

    def expectation(self, function: sp.Expr) -> sp.Integral:
        """The mean of an expression in x, such as x**2 or exp(t*x), as an integral.

        Infinite lifetimes, which a cure model has, add nothing to it.
        """
        if isinstance(function, str):
            raise InputError("Give a SymPy expression, such as model.x**2.")
        integrand = sp.Mul(function)
        # To SymPy, the caller's own Symbol("x") is another symbol than this x, which has a sign.
        own = {self.x.name: self.x, **self.symbols}
        same = {each: own.get(each.name, each) for each in integrand.free_symbols}
        return sp.Integral(integrand.xreplace(same) * self.pdf, (self.x, *self.support))

    def loglik(self, row: str = "exact") -> sp.Expr:
        """Of one row at x: "exact", "right"- or "left"-censored, or an "interval" that ends at `upper`."""
        check_row(row)
        interval = self.sf - self.sf.xreplace({self.x: self.upper})
        return sp.log({"exact": self.pdf, "right": self.sf, "left": self.cdf, "interval": interval}[row])

    def score(self, row: str = "exact") -> sp.Matrix:
        loglik = self.loglik(row)
        return sp.Matrix([loglik.diff(self.symbols[name]) for name in self.parameters])

    def hessian(self, row: str = "exact") -> sp.Matrix:
        score = self.score(row)
        return sp.Matrix([[slope.diff(self.symbols[name]) for name in self.parameters] for slope in score])

    @property
    def module(self) -> ModuleType:
        """The generated NumPy functions."""
        return load(self.name, self.spec)

    def to_scipy(self) -> Any:
        """A `scipy.stats.rv_continuous` whose shapes are the parameters and constants."""
        from derive._interface.objects.scipy_family import ScipyDistribution

        return ScipyDistribution(self)

    def __repr__(self) -> str:
        return show(self)

    def _repr_latex_(self) -> str:
        equations = map(as_given, distribution(self._model))
        lines = (" &= ".join(display.latex(side, self._model.names) for side in each) for each in equations)
        return "$$\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}$$"
