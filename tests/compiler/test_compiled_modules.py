"""`derive.load(..., backend="c")`: its arguments, its threads, its cache, and what happens without it."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
from backends import assert_same_terms, needs_c
from derive.generated import weibull_poisson as plain

import derive
from derive._common.threads import for_each
from derive._compiler.build import native, toolchain
from derive._statistics.fit.family import Family

AT = (1.5, 2.0, 3.0)
X = plain.rvs(*AT, size=(3, 4, 50), rng=1)


@pytest.fixture(scope="module")
def compiled():
    return derive.load("weibull_poisson", backend="c")


@pytest.fixture
def new_process(compiled, monkeypatch):
    """As a process that has not met the model, but has the source of its library in the cache."""

    def start():
        monkeypatch.setattr(native, "_HISTORIES", {})

    start()
    return start


@pytest.fixture
def own_libraries(new_process, monkeypatch, tmp_path):
    monkeypatch.setattr(toolchain, "cache_folder", lambda: tmp_path)
    return tmp_path


@needs_c
def test_it_has_the_names_of_the_numpy_module(compiled):
    assert (compiled.BACKEND, plain.BACKEND, derive.load("weibull_poisson")) == ("c", "numpy", plain)
    assert compiled.PARAMETERS == plain.PARAMETERS
    assert compiled.pdf.__doc__ == plain.pdf.__doc__
    assert compiled.sf(x=1, theta=3, shape=1.5, scale=2) == pytest.approx(plain.sf(1, *AT), rel=1e-14)
    assert compiled.rvs(*AT, size=5, rng=1) == pytest.approx(X[0, 0, :5], rel=1e-13)


LAYOUTS = {
    "scalar": 1.5,
    "list of integers": [1, 2, 3],
    "empty": np.empty(0),
    "no samples": np.empty((0, 5)),
    "strided": X[0, 0, ::-3],
    "transposed": X[0].T,
    "three axes": X[:, ::2, 1:],
    "float32": X[0].astype(np.float32),
    "big-endian": X[0].astype(">f8"),
    "unaligned": np.frombuffer(b"\0" + X[0, 0].tobytes(), offset=1),
    "broadcast": np.broadcast_to(X[0, :, :1], (4, 9)),
    "not finite": [1, np.nan, np.inf, -1],
}


@needs_c
@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_of_the_arguments(compiled, layout):
    x = LAYOUTS[layout]
    by_sample = np.linspace(1, 2, int(np.prod(np.shape(x)[:-1]))).reshape(np.shape(x)[:-1])
    for shape, name in ((1.5, "logcdf"), (by_sample[..., None], "hazard"), ([[[[1]]], [[[2]]]], "isf")):
        found, true = (getattr(each, name)(x, shape, 2, 3) for each in (compiled, plain))
        assert (type(found), found.shape) == (type(true), true.shape)
        np.testing.assert_allclose(found, true, rtol=1e-13)
    for shape in (1.5, by_sample):
        for rows in ({}, {"upper": np.inf, "weights": 2}, {"upper": np.multiply(x, 2) ** 2 + 1, "entry": -1}):
            found, true = (each.loglik_score_hessian(x, shape, 2, 3, **rows) for each in (compiled, plain))
            assert [np.shape(each) for each in found] == [np.shape(each) for each in true]
            assert_same_terms(true, found, rows)


@needs_c
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.pdf(1, -1, 2, 3), r"shape = -1.0 is outside its interval \(0, inf\)"),
        (lambda m: m.ppf([], 1, np.nan, 3), "scale = nan is outside"),
        (lambda m: m.cdf([1, 2], 1, 2, [3, np.inf]), "theta = inf is outside"),
        (lambda m: m.score([1, 2], *AT, upper=[1, 1]), "upper = 1.0 is below x = 2.0"),
        (lambda m: m.loglik(np.ones(20), *AT, weights=-1), "the weight -1.0 of the row"),
        (lambda m: m.loglik([1, 2], *AT, entry=1.5), "before its entry"),
    ],
)
def test_bad_arguments_get_the_messages_of_numpy(compiled, call, message):
    with pytest.raises(ValueError, match=message):
        call(compiled)


@needs_c
def test_results_do_not_depend_on_the_number_of_threads(compiled, monkeypatch):
    x, found = compiled.rvs(*AT, size=400_001, rng=1), []
    for threads in ("1", "3"):
        monkeypatch.setenv("DERIVE_THREADS", threads)
        batch = compiled.score(x[:-1].reshape(-1, 40), *AT)
        found.append([*compiled.loglik_score_hessian(x, *AT), compiled.cdf(x, *AT), batch])
    assert all(map(np.array_equal, *found))
    assert_same_terms(plain.loglik_score_hessian(x, *AT), found[0][:3])


@pytest.mark.parametrize("threads", ["1", "3"])
def test_an_interrupt_stops_the_pieces_that_remain(threads, monkeypatch, request):
    # A job in the background starts with the signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    monkeypatch.setenv("DERIVE_THREADS", threads)
    done, running = [], threading.active_count()

    def work(piece):
        done.append(piece)
        if piece == 20:
            os.kill(os.getpid(), signal.SIGINT)
        threading.Event().wait(0.001)

    with pytest.raises(KeyboardInterrupt):
        for_each(work, range(100_000))
    assert len(done) < 50_000
    assert threading.active_count() == running


@needs_c
def test_a_cached_library_needs_neither_sympy_nor_a_compiler(compiled):
    code = "import derive, sys; print(derive.load('weibull_poisson').BACKEND, 'sympy' in sys.modules)"
    settings = os.environ | {"PATH": "", "DERIVE_BACKEND": "c"}
    assert subprocess.check_output([sys.executable, "-c", code], env=settings).split() == [b"c", b"False"]


@needs_c
def test_a_damaged_library_is_built_again_and_another_processor_does_not_load_one(
    own_libraries, new_process, monkeypatch, caplog
):
    derive.load("weibull_poisson", backend="c")
    (path,) = own_libraries.glob("libraries/*/*.so")
    content = path.read_bytes()
    path.unlink()  # This process has the file mapped, and would end if it were cut short.
    path.write_bytes(content[:5000])
    new_process()
    assert derive.load("weibull_poisson", backend="c").sf(1, *AT) == pytest.approx(plain.sf(1, *AT))
    assert "is damaged" in caplog.text
    for processor, backend in ((toolchain._processor(), "c"), ("flags : sse2", "numpy")):
        new_process()
        monkeypatch.setattr(toolchain, "_processor", lambda processor=processor: processor)
        assert derive.fit("weibull_poisson", X[0, 0], backend="auto").backend == backend


@needs_c
def test_auto_compiles_only_once_the_work_repays_it(own_libraries):
    assert derive.fit("weibull_poisson", X[0, 0], backend="auto").backend == "numpy"
    assert not list(own_libraries.iterdir())
    family = Family.load("weibull_poisson", backend="auto")
    series = [family.for_fits(100).module.BACKEND for _ in range(500)]
    assert 20 < series.index("c") < 200
    assert derive.fit("weibull_poisson", X[0, 0], backend="auto").backend == "c"
    assert derive.fit("weibull_poisson", X[0, 0], backend="numpy").backend == "numpy"


@pytest.mark.parametrize(
    ("command", "cause"), [("no-such-compiler", "no C compiler"), ("false", "false failed")]
)
def test_without_a_working_compiler_numpy_runs_and_says_so(
    own_libraries, monkeypatch, caplog, command, cause
):
    monkeypatch.setenv("CC", command)
    assert derive.load("weibull_poisson", backend="c") is plain
    assert derive.fit_many("weibull_poisson", X[0], backend="c").backend == "numpy"
    assert [cause in each.message for each in caplog.records] == [True]


def test_an_unknown_back_end_is_refused(monkeypatch):
    with pytest.raises(derive.InputError, match="backend is 'fortran', but must be one of: auto, c, numpy"):
        derive.load("weibull_poisson", backend="fortran")
    monkeypatch.setenv("DERIVE_BACKEND", "C++")
    with pytest.raises(derive.InputError, match="DERIVE_BACKEND is"):
        derive.fit("weibull_poisson", X[0, 0])
