"""Newton's method in C takes the steps of the one in NumPy, and fits on either back end agree."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from backends import needs_c

import derive
from derive._interface.cli.main import main
from derive._statistics.batch.likelihood import BatchLikelihood
from derive._statistics.batch.newton import approach
from derive._statistics.batch.setup import BatchSetup
from derive._statistics.fit.family import Family
from derive._statistics.fit.optimise.quasirandom import quasirandom
from derive._statistics.fit.search.starts import likelihood_of
from derive._statistics.samples.sample import sample_from

pytestmark = needs_c

# Between them: a half-line, the unit interval, a threshold, the whole line, and a parameter that is held.
CASES = {
    "weibull_poisson": ({"shape": 1.5, "scale": 2, "theta": 3}, {}),
    "pareto_weibullx_poisson": ({"shape": 1, "threshold": 1, "c": 2, "theta": 1}, {"shape": 1}),
    "lognormal_geometric": ({"mu": -1, "sigma": 0.7, "theta": 0.6}, {}),
}


def drawn(model, size):
    x = derive.load(model).rvs(*CASES[model][0].values(), size=size, rng=1)
    return x, np.random.default_rng(2).random(size) < 0.8


def likelihoods(model, is_batch):
    """On NumPy and compiled."""
    x, event = drawn(model, (24, 40))
    batch = sample_from(x, np.where(event, x, np.inf))
    with np.errstate(all="ignore"):
        setup = BatchSetup(plain := Family.load(model, CASES[model][1]), batch._take(0))
        for family in (plain, replace(plain, backend="c").for_fits(1)):
            setup.family = family
            yield BatchLikelihood.of(setup, batch, {}) if is_batch else likelihood_of(family, batch._take(0))


@pytest.mark.parametrize("is_batch", [False, True])
@pytest.mark.parametrize("model", CASES)
def test_the_same_steps_are_taken(model, is_batch):
    plain, compiled = likelihoods(model, is_batch)
    assert compiled.compiled
    starts = plain.centre + 2 * quasirandom(24, 3)
    held = np.arange(3) == np.arange(24)[:, None] % 6
    far = starts + np.array([0, 0, -320])
    for search in (
        lambda each: each(each.coordinates.representable(starts)),
        lambda each: each(each.coordinates.representable(far)),
        lambda each: each.maximise(starts, 6, held),
        lambda each: each.maximise(each(starts), 6, level=0.0),
        lambda each: approach(each, starts, 5),
        lambda each: approach(each, starts, 5, held, np.full(24, -60.0)),
    ):
        with np.errstate(all="ignore"):
            expected, found = search(plain), search(compiled)
        for name in ("z", "value", "gradient", "hessian"):
            np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("model", CASES)
def test_fits_agree(model):
    (at, fix), (x, event) = CASES[model], drawn(model, (30, 60))
    plain, compiled = (derive.fit_many(model, x, at, event=event, fix=fix, backend=b) for b in ("numpy", "c"))
    assert (plain.backend, compiled.backend) == ("numpy", "c")
    assert compiled.loglik == pytest.approx(plain.loglik, abs=1e-4, nan_ok=True)
    assert list(compiled.status) == list(plain.status)
    for row in range(3):
        one, other = (derive.fit(model, x[row], event[row], fix=fix, backend=b) for b in ("numpy", "c"))
        assert (other.status, other.loglik) == (one.status, pytest.approx(one.loglik, abs=1e-4, nan_ok=True))


def test_workers_and_threads_change_nothing(monkeypatch):
    studies = []
    for threads, workers in (("1", 1), ("3", 1), ("1", 2)):
        monkeypatch.setenv("DERIVE_THREADS", threads)
        at = CASES["weibull_poisson"][0]
        studies.append(derive.simulate("weibull_poisson", at, [30, 200], 150, backend="c", workers=workers))
    assert studies[0].backend == "c"
    assert studies[0].to_dict() == studies[1].to_dict() == studies[2].to_dict()


def test_the_back_end_is_reported_and_kept(tmp_path, capsys):
    x, _ = drawn("weibull_poisson", 50)
    np.savetxt(tmp_path / "times.csv", x)
    command = [
        "fit",
        str(tmp_path / "times.csv"),
        "--model",
        "weibull_poisson",
        "--bootstrap",
        "20",
        "--json",
    ]
    for backend in ("c", "numpy"):
        assert main([*command, "--backend", backend]) == 0
        (record,) = json.loads(capsys.readouterr().out)
        assert record["backend"] == record["bootstrap"]["backend"] == backend
    assert pickle.loads(pickle.dumps(derive.fit("weibull_poisson", x, backend="c"))).backend == "c"
