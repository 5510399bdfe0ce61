"""Simulated regressions, and their log-likelihood written out from a module's density and tails alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special

import derive

KINDS = ("right", "right", "exact", "interval", "entry", "exit", "weights")
FORMULAS = {"x": ["x"], "group": ["b", "c"], "x + flag": ["x", "flag"], "group + year": ["b", "c", "year"]}


def unlinked(interval, linear):
    lower, upper, _ = interval
    if np.isinf(lower):
        return linear
    return lower + (np.exp(linear) if np.isinf(upper) else (upper - lower) * special.expit(linear))


@dataclass
class Simulated:
    model: str
    frame: pd.DataFrame
    right_sides: dict
    truth: np.ndarray

    def __post_init__(self):
        self.module = derive.load(self.model)

    def matrices(self):
        group = self.frame["group"]
        columns = {name: self.frame[name] for name in ("x", "flag", "year")} | {
            "b": group == "b",
            "c": group == "c",
        }
        for name in self.module._INTERVALS:
            own = FORMULAS.get(self.right_sides.get(name), [])
            yield name, np.column_stack([np.ones(len(group)), *(columns[each] for each in own)])

    def parameters(self, coefficients):
        self.designs = getattr(self, "designs", None) or dict(self.matrices())
        pieces = np.split(coefficients, np.cumsum([each.shape[1] for each in self.designs.values()])[:-1])
        pairs = zip(self.designs.items(), pieces, strict=True)
        return [unlinked(self.module._INTERVALS[name], matrix @ own) for (name, matrix), own in pairs]

    def row_logliks(self, coefficients):
        module, values = self.module, self.parameters(coefficients)
        self.columns = getattr(self, "columns", None) or {
            name: self.frame[name].to_numpy() for name in self.frame
        }
        lower, upper, entry, exit = (self.columns[name] for name in ("lower", "upper", "entry", "exit"))

        def log_between(start, end):
            if np.isinf(end).all():
                return module.logsf(start, *values)
            late, later = module.logsf(start, *values), module.logsf(end, *values)
            early, earlier = module.logcdf(end, *values), module.logcdf(start, *values)
            by_tail = late + np.log(-np.expm1(later - late)), early + np.log(-np.expm1(earlier - early))
            return np.where(np.isinf(end), late, np.where(late < -0.7, *by_tail))

        seen = log_between(entry, exit)
        ends = np.where(lower == upper, np.inf, upper)
        found = np.where(lower == upper, module.logpdf(lower, *values), log_between(lower, ends)) - seen
        return np.where(seen > -1e6, found, np.nan)

    @np.errstate(all="ignore")
    def loglik(self, coefficients):
        try:
            value = self.row_logliks(coefficients) @ self.columns["weights"]
        except ValueError:
            return -1e12
        return value if np.isfinite(value) else -1e12

    def fit(self, **options):
        columns = [self.frame[name].to_numpy() for name in ("lower", "upper", "entry", "weights", "exit")]
        named = dict(zip(("x", "upper", "entry", "weights", "exit"), columns, strict=True))
        formulas = [f"{name} ~ {right}" for name, right in self.right_sides.items()]
        return derive.fit(self.model, **named, data=self.frame, formulas=formulas, **options)

    def coefficients_of(self, fit):
        found = []
        for name, (lower, upper, _) in self.module._INTERVALS.items():
            if name in fit.coefficients:
                found += fit.coefficients[name].values()
            elif np.isinf(lower):
                found.append(fit.estimates[name])
            else:
                gap = fit.estimates[name] - lower
                found.append(np.log(gap) if np.isinf(upper) else special.logit(gap / (upper - lower)))
        return np.array(found)

    def best_by_scipy(self, starts, seed=0):
        """By BFGS on whitened coefficients, from the truth and from points around it."""
        from scipy.linalg import block_diag

        self.parameters(self.truth)
        whiten = block_diag(
            *(np.linalg.inv(np.linalg.qr(m / np.sqrt(len(m)), "r")) for m in self.designs.values())
        )
        shifts = (
            np.random.default_rng(seed).normal(size=(starts, len(self.truth)))
            * (np.arange(starts) > 0)[:, None]
        )
        ends = (optimize.minimize(lambda u: -self.loglik(self.truth + whiten @ u), each) for each in shifts)
        return -min(end.fun for end in ends)


def simulated(model, seed, size=None, kind=None, right_sides=None):
    rng, intervals = np.random.default_rng(seed), derive.load(model)._INTERVALS
    size, kind = size or int(rng.choice([40, 100, 300])), kind or rng.choice(KINDS)
    if right_sides is None:
        chosen = rng.permutation(list(intervals))[: rng.choice([1, 1, 2])].tolist()
        right_sides = {name: str(rng.choice(list(FORMULAS))) for name in chosen}
    frame = pd.DataFrame({"x": rng.normal(size=size), "flag": rng.integers(0, 2, size) * 1.0})
    frame = frame.assign(group=rng.choice(["a", "b", "c"], size), year=rng.integers(2000, 2020, size) * 1.0)
    truth = []
    for name in intervals:
        terms = FORMULAS.get(right_sides.get(name), [])
        slopes = rng.normal(0, 0.4, len(terms)) / np.where(np.array(terms) == "year", 10, 1)
        truth += [rng.normal(0.3, 0.5) - 2010 * slopes[-1:].sum() * ("year" in terms), *slopes]
    case = Simulated(model, frame, right_sides, np.array(truth))
    module, values = case.module, case.parameters(case.truth)
    times = module.ppf(rng.uniform(size=size), *values)
    visits = rng.choice(times[np.isfinite(times)], (3, size))
    entry, exit, weights = np.full(size, -np.inf), np.full(size, np.inf), np.ones(size)
    if kind == "entry":
        entry = np.quantile(visits, rng.uniform(0, 0.4, size))
        entry = np.where(module.sf(entry, *values) > 0.01, entry, -np.inf)
        times = module.isf(rng.uniform(size=size) * module.sf(entry, *values), *values)
    if kind == "exit":
        exit = np.maximum(visits.max(0), module.ppf(0.1 * module.cdf(np.inf, *values), *values))
        times = np.minimum(module.ppf(rng.uniform(size=size) * module.cdf(exit, *values), *values), exit)
    if kind == "weights":
        weights = rng.integers(1, 5, size) * 1.0
    last = np.maximum(visits.max(0), np.where(np.isfinite(entry), visits.max(), -np.inf))
    ends = np.where(np.isinf(times), visits.max(), np.inf) if kind in ("exact", "exit") else last
    lower, upper = np.minimum(times, ends), np.where(times <= ends, times, np.inf)
    if kind == "interval":
        lower = np.where(visits < times, visits, -np.inf).max(0)
        upper = np.where(visits >= times, visits, np.inf).min(0)
    case.frame = frame.assign(lower=lower, upper=upper, entry=entry, exit=exit, weights=weights)
    return case
