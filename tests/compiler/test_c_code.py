"""The compiled kernels and the exported C, against the NumPy module and against mpmath."""

import platform
import shutil
import subprocess
from pathlib import Path

import backends
import mpmath as mp
import numpy as np
import pytest
from backends import needs_c, printed_once

from derive._compiler.backends.c import sources
from derive._compiler.backends.c.printer import CODE
from derive._compiler.backends.r.printer import CODE as R_CODE
from derive._compiler.build import toolchain
from derive._compiler.build.pregenerated import PREGENERATED
from derive._compiler.graph.operations import OPERATIONS

HERE = Path(__file__).parent
# Between them they have each family of special functions, a sum, a plateau and an end that moves.
MODELS = ("gamma_poisson", "lognormal_beta", "gev_poisson_cure", "exponential_zipf")
NARROW_COUNT = """
[compounder.narrow]
proportional_to = "exp(-(n - m)^2/(2*v))"
parameters = { m = "(0, inf)", v = "(0, inf)" }
"""
NATIVE = toolchain._flags()[len(toolchain.FLAGS) : -2]
WIDTHS = {"native": NATIVE, "baseline": []}
if "avx2" in toolchain._processor().split() and "fma" in toolchain._processor().split():
    WIDTHS["avx2"] = ["-mavx2", "-mfma"]


def test_every_operation_is_printed():
    assert set() == OPERATIONS - CODE.keys()
    assert {name for name in OPERATIONS - R_CODE.keys() if not name.endswith("_derivatives")} == {
        "total",
        "dot",
    }


def check(name, folder, spec=None, flags=NATIVE, exported=True):
    printed = printed_once(name, spec)
    members, compiled = printed.members(2), printed.compiled(folder, *flags)
    for module in [compiled, printed.exported(folder)] if exported else [compiled]:
        for values in members:
            backends.assert_same_functions(printed.numpy, module, values)
            backends.assert_same_likelihood(printed.numpy, module, values)
    backends.assert_same_rows(printed.numpy, compiled, members)


@needs_c
@pytest.mark.parametrize("name", MODELS)
def test_compiled_and_exported_code_give_the_values_of_numpy(name, tmp_path):
    check(name, tmp_path)


@needs_c
@pytest.mark.parametrize("width", sorted(WIDTHS.keys() - {"native"}))
def test_narrower_vectors_give_the_same(width, tmp_path):
    check("gamma_poisson", tmp_path, flags=WIDTHS[width], exported=False)


@needs_c
@pytest.mark.slow
@pytest.mark.parametrize("name", PREGENERATED)
def test_every_model_of_the_papers(name, tmp_path):
    check(name, tmp_path)


@needs_c
@pytest.mark.parametrize("name", ["exponential", "unit"])
def test_one_parameter_or_none(name, tmp_path, write_spec):
    check(name, tmp_path, write_spec('[model.unit]\nof = "exponential"\nset = { rate = "1" }\n'))


def spread(low, high, signs=(1,)):
    return [sign * size for sign in signs for size in np.geomspace(low, high, 61)]


def bessel(function, side, order):
    return lambda z: mp.log(function(order, z)) - side * z


# The call in C, its definition, its arguments, and its relative and absolute error.
PRIMITIVES = {
    "exp(x)": (mp.exp, spread(1e-20, 708, (-1, 1)), 3e-16, 0),
    "expm1(x)": (mp.expm1, spread(1e-300, 709, (-1, 1)) + spread(0.1, 3, (-1, 1)), 5e-16, 0),
    "log(x)": (mp.log, spread(1e-320, 1e308) + spread(0.4, 2.5), 3e-16, 0),
    "log1p(x)": (mp.log1p, spread(1e-300, 1e300) + spread(1e-17, 0.999999, (-1, 1)), 5e-16, 0),
    "polygamma(0, x)": (mp.digamma, [*spread(1e-9, 1e9), -0.3, -7.5], 2e-15, 2e-15),
    "polygamma(1, x)": (lambda x: mp.psi(1, x), [*spread(1e-9, 1e9), -0.3, -7.5], 2e-15, 0),
    "polygamma(3, x)": (lambda x: mp.psi(3, x), spread(1e-9, 1e9), 2e-15, 0),
    "lgamma1p(x)": (lambda x: mp.loggamma(1 + x), spread(1e-30, 0.25), 2e-15, 0),
    "erfcx(x)": (lambda x: mp.erfc(x) * mp.exp(x * x), spread(1e-3, 1e6) + spread(0.1, 26, [-1]), 2e-15, 0),
    "erfinv(x)": (mp.erfinv, spread(1e-30, 0.999999, (-1, 1)), 2e-15, 0),
    "erfcinv(x)": (lambda q: mp.erfinv(1 - q), spread(1e-30, 1.9), 2e-15, 1e-16),
    "lambert(x, 0)": (mp.lambertw, spread(1e-30, 1e300) + spread(1e-30, 0.36, [-1]), 3e-15, 0),
    "lambert(x, -1)": (lambda x: mp.lambertw(x, -1).real, spread(1e-300, 0.36, [-1]), 3e-15, 0),
    "log_scaled_besseli(0, x)": (bessel(mp.besseli, 1, 0), spread(1e-20, 1e9), 2e-15, 2e-14),
    "log_scaled_besseli(12.5, x)": (bessel(mp.besseli, 1, 12.5), spread(1e-20, 1e9), 2e-15, 5e-14),
    "log_scaled_besselk(0, x)": (bessel(mp.besselk, -1, 0), spread(1e-200, 1e9), 2e-15, 2e-14),
    "log_scaled_besselk(12.5, x)": (bessel(mp.besselk, -1, 12.5), spread(1e-200, 1e9), 2e-15, 2e-14),
    "besseli(-1.5, x)": (lambda x: mp.besseli(-1.5, x), spread(1e-3, 50), 2e-14, 1e-15),
}


@pytest.fixture(scope="module", params=WIDTHS)
def primitive(request, tmp_path_factory):
    cases = [f"if (which == {place}) y = {call};" for place, call in enumerate(PRIMITIVES)]
    body = f"real x, y = {{0}}; memcpy(&x, in, sizeof x); {' '.join(cases)} *out = y[0];"
    source = tmp_path_factory.mktemp("primitives") / "primitives.c"
    runtime = [sources.HEADERS, sources.runtime("scalar"), sources.runtime("vectors")]
    source.write_text(
        "\n".join([*runtime, f"void at(int which, const double *in, double *out) {{ {body} }}"])
    )
    built = backends.shared_library(source, [*toolchain.FLAGS, *WIDTHS[request.param]])

    def at(call, x):
        lanes, out = np.append(x, np.ones(7)), np.empty(1)
        built.at(list(PRIMITIVES).index(call), lanes.ctypes, out.ctypes)
        return out[0]

    return at


TRUE_VALUES = {}


@needs_c
@pytest.mark.parametrize("call", PRIMITIVES)
def test_primitives_against_mpmath(call, primitive):
    definition, points, relative, absolute = PRIMITIVES[call]
    with mp.workdps(50):
        true = TRUE_VALUES.get(call) or [float(definition(mp.mpf(x))) for x in points]
    TRUE_VALUES[call] = true
    np.testing.assert_allclose([primitive(call, x) for x in points], true, rtol=relative, atol=absolute)


@needs_c
@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p"])
def test_exp_and_log_have_the_limits_of_libm(name, primitive):
    points = [
        0.0,
        -0.0,
        -1.0,
        -2.0,
        5e-324,
        -745.0,
        -746.0,
        709.78,
        709.79,
        1e308,
        -1e308,
        np.inf,
        -np.inf,
        np.nan,
    ]
    with np.errstate(all="ignore"):
        true = getattr(np, name)(points)
    found = np.array([primitive(f"{name}(x)", x) for x in points])
    np.testing.assert_allclose(found, true, rtol=5e-16)
    assert list(np.signbit(found[true == 0])) == list(np.signbit(true[true == 0]))


@needs_c
@pytest.mark.slow
@pytest.mark.skipif(platform.system() != "Linux", reason="the sanitizers' libraries may be missing")
@pytest.mark.parametrize("form", [*WIDTHS, "exported"])
@pytest.mark.parametrize(
    "name", [*MODELS, "weibull_poisson_lindley", "generalized_gamma", "weibull_katti_h1"]
)
def test_sanitizers_find_nothing(name, form, tmp_path):
    printed, search = (
        printed_once(name),
        Path(sources.__file__).parents[3] / "_statistics/fit/search/newton.c",
    )
    (tmp_path / f"{name}.h").write_text(printed.c[1])
    (tmp_path / "model.c").write_text(printed.c[0] if form == "exported" else printed.library)
    (values,) = printed.members(1)
    settings = [f"-DVALUES={','.join(map(repr, values))}", f"-DFREE={len(printed.model.parameters)}"]
    settings += (
        [f"-DEXPORTED(function)={name}_##function"] if form == "exported" else [f'-DSEARCH="{search}"']
    )
    checks = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all", "-O1"]
    flags = [*toolchain.FLAGS, *WIDTHS.get(form, []), *checks, *settings]
    command = [*toolchain.compiler(), *flags, HERE / "sanitized.c", "model.c", "-o", "run", "-lm"]
    subprocess.run(command, cwd=tmp_path, check=True)
    done = subprocess.run(
        [tmp_path / "run"], capture_output=True, text=True, env={"ASAN_OPTIONS": "detect_leaks=0"}
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert int(done.stdout) > 100


@needs_c
def test_a_peak_about_one_count_wide_is_summed_term_by_term(tmp_path, write_spec):
    spec = write_spec(NARROW_COUNT)
    printed, x = backends.Printed("exponential_narrow", spec), np.array([0.01, 0.5])
    weights = np.exp(-((np.arange(1, 300) - 100.3) ** 2) / 0.6)
    true = np.exp(-np.outer(x, np.arange(1, 300))) @ weights / weights.sum()
    assert printed.compiled(tmp_path, *NATIVE).sf(x, 1, 100.3, 0.3) == pytest.approx(true, rel=1e-12, abs=0)
    if shutil.which("Rscript"):
        code = f"{printed.r}cat(format(pexponential_narrow(0.5, 1, 100.3, 0.3, FALSE), digits = 17))"
        assert float(backends.run_r(tmp_path, code)) == pytest.approx(true[1], rel=1e-12, abs=0)
