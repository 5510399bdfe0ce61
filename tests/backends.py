"""Hold a model's code in another back end to its NumPy module, which other tests hold to mpmath."""

import ctypes
import random
import shutil
import subprocess
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from derive._compiler.backends.c import export as c
from derive._compiler.backends.c.binding import compiled_module
from derive._compiler.backends.c.library import library
from derive._compiler.backends.numpy.module import module_body
from derive._compiler.backends.r import export as r
from derive._compiler.build import toolchain
from derive._compiler.build.compiler import printed
from derive._compiler.build.source import module_from
from derive._mathematics.reference.points import draw_values
from derive._model.library import load_library

needs_c = pytest.mark.skipif(not toolchain.compiler(), reason="no C compiler was found")
needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="Rscript is not on the PATH")

STRICT = ["-Wall", "-Wextra", "-Werror"]
FUNCTIONS = ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "hazard", "cumhazard")
LEVELS = np.array([1e-200, 1e-30, 1e-8, 1e-3, 0.05, 0.3, 0.5])
# R's function for each of ours, and its last arguments.
IN_R = {
    "pdf": "d",
    "logpdf": "d, log = TRUE",
    "hazard": "h",
    "cumhazard": "H",
    "cdf": "p",
    "ppf": "q",
    "logcdf": "p, log.p = TRUE",
    "sf": "p, lower.tail = FALSE",
    "isf": "q, lower.tail = FALSE",
    "logsf": "p, lower.tail = FALSE, log.p = TRUE",
}


class Printed:
    """A model in every language, from one run of the compiler's stages."""

    def __init__(self, name, spec=None):
        self.name, self.model = name, load_library(spec).model(name)
        back_ends = (module_body, library, c.files, r.files)
        body, self.library, self.c, (self.r,) = printed(self.model, lambda *a: [f(*a) for f in back_ends])
        self.numpy = module_from(name, body)

    def members(self, count, decades=0.5):
        rng = random.Random(self.name)
        return [tuple(draw_values(self.model.arguments, rng, decades)) for _ in range(count)]

    def compiled(self, folder, *flags):
        (folder / "library.c").write_text(self.library)
        flags = [*toolchain.FLAGS, *STRICT, "-Wno-unused-function", "-Wno-unused-const-variable", *flags]
        return compiled_module(self.numpy, shared_library(folder / "library.c", flags))

    def exported(self, folder):
        for ending, text in zip("ch", self.c, strict=True):
            (folder / f"{self.name}.{ending}").write_text(text)
        flags = ["-std=c99", "-pedantic", "-O1", *STRICT]
        return as_module(
            shared_library(folder / f"{self.name}.c", flags), self.name, len(self.model.parameters)
        )

    def in_r(self, folder, values):
        """Every function at the points that `assert_same_functions` asks for, from one run of R."""
        (folder / "model.R").write_text(self.r)
        lines = [f'source("{folder}/model.R")']
        for name, call in IN_R.items():
            given = [
                f"c({', '.join(map(r_number, points(self.numpy, name, values)))})",
                *map(r_number, values),
            ]
            lines.append(f'cat(sprintf("%.17g", {call[0]}{self.name}({", ".join(given)}{call[1:]})), "\\n")')
        found = dict(zip(IN_R, run_r(folder, "\n".join(lines)).splitlines(), strict=True))
        return SimpleNamespace(**{f: lambda *_, f=f: np.array(found[f].split(), dtype=float) for f in IN_R})


printed_once = cache(Printed)


def shared_library(source: Path, flags):
    built = source.with_name(f"{len(list(source.parent.iterdir()))}.so")
    subprocess.run(
        [*toolchain.compiler(), *flags, "-shared", "-fPIC", source, "-o", built, "-lm"], check=True
    )
    return ctypes.CDLL(str(built))


def as_module(built, model, k):
    def call(function, x, *arrays):
        pointers = (None if a is None else np.ascontiguousarray(a, dtype=float).ctypes for a in (x, *arrays))
        if status := getattr(built, f"{model}_{function}")(ctypes.c_size_t(len(x)), *pointers):
            raise ValueError(f"status {status}")

    def pointwise(function):
        def evaluate(x, *values):
            call(function, x, values, out := np.empty(len(x)))
            return out

        return evaluate

    def all_three(x, *values, upper=None, entry=None, weights=None):
        results = np.empty(1), np.empty(k), np.empty((k, k))
        call("loglik_score_hessian", x, upper, entry, weights, values, *results)
        return results[0][0], *results[1:]

    return SimpleNamespace(loglik_score_hessian=all_three, **{name: pointwise(name) for name in IN_R})


def r_number(value):
    return float(value).hex().replace("inf", "Inf").replace("nan", "NaN")


def run_r(folder, code):
    (folder / "script.R").write_text(code)
    done = subprocess.run(["Rscript", "--vanilla", folder / "script.R"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def points(module, name, values):
    """Both tails, the support's ends, and what lies beyond them."""
    if name in ("ppf", "isf"):
        return np.array([*LEVELS, 0.7, 0.999, 0, 1, -0.1, 1.1, np.nan])
    lower, upper = module.support(*values)
    inside = [*module.ppf(LEVELS, *values), *module.isf(LEVELS, *values)]
    return np.array([*inside, lower, upper, lower - 1, upper + 1, -np.inf, np.inf, np.nan])


def assert_same_functions(plain, other, values):
    for name in IN_R:
        x, function = points(plain, name, values), getattr(plain, name)
        true, found = function(x, *values), getattr(other, name)(x, *values)
        with np.errstate(all="ignore"):
            # Ill-conditioned values may differ by as much as the last digits of the argument change them.
            slack = np.nan_to_num(np.abs(function(x * (1 - 1e-12), *values) - true), posinf=0)
            is_same = np.abs(found - true) <= 1e-11 * np.abs(true) + slack + 1e-305
        is_same = np.where(np.isfinite(true), is_same, (found == true) | (np.isnan(found) & np.isnan(true)))
        assert is_same.all(), (name, values, x[~is_same], true[~is_same], found[~is_same])


def rows_of_every_kind(module, values, count):
    """By name, keyword arguments of the likelihood functions."""
    rng, failing = np.random.default_rng(count), module.cdf(np.inf, *values)
    levels = np.sort(rng.uniform(0.01, 0.99, (3, count)), axis=0) * failing
    entry, x, later = module.ppf(levels, *values)
    early, narrow = module.ppf(levels[0] * 1e-4, *values), x + 1e-6 * (later - x)
    endless, kinds = np.full(count, np.inf), rng.integers(5, size=count)
    mixed = {"x": np.where(kinds == 3, -np.inf, x), "upper": np.choose(kinds, [x, endless, later, x, narrow])}
    return {
        "exact": {"x": x},
        "right": {"x": x, "upper": np.where(kinds < 2, np.inf, x), "weights": rng.integers(1, 4, count)},
        "early": {"x": early, "upper": endless},
        "mixed": mixed,
        "truncated": {**mixed, "entry": entry, "weights": np.append(rng.integers(3, size=count - 1), 1)},
    }


def assert_same_terms(true, found, label=""):
    for expected, got in zip(true, found, strict=True):
        size = np.abs(expected).max(initial=0, where=np.isfinite(expected))
        np.testing.assert_allclose(got, expected, rtol=1e-8, atol=1e-9 * size, err_msg=str(label))


def assert_same_likelihood(plain, other, values, counts=(1, 37)):
    for count in counts:
        for kind, rows in rows_of_every_kind(plain, values, count).items():
            x = rows.pop("x")
            true, found = (each.loglik_score_hessian(x, *values, **rows) for each in (plain, other))
            assert_same_terms(true, found, (kind, count, values))
            if hasattr(other, "loglik"):
                assert_same_terms(true[:1], [other.loglik(x, *values, **rows)], (kind, count, values))


def assert_same_rows(plain, other, members):
    """With parameters that differ from row to row."""
    rows = [rows_of_every_kind(plain, values, 11)["mixed"] for values in members]
    x, upper = (np.concatenate([each[name] for each in rows]) for name in ("x", "upper"))
    values = np.repeat(members, 11, axis=0).T
    true, found = (each._row_terms(x, *values, upper=upper) for each in (plain, other))
    assert_same_terms(true.T, found.T, members)
    assert_same_terms(true[:1], other._row_terms(x, *values, upper=upper, _derivatives=False), members)
    for name, points in (("logsf", upper), ("pdf", x), ("isf", np.linspace(0, 1, len(x)))):
        np.testing.assert_allclose(*(getattr(m, name)(points, *values) for m in (other, plain)), rtol=1e-9)
