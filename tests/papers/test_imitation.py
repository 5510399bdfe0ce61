"""The sampler and the plain EM with which a paper's simulation is imitated."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import derive
from derive._papers.reproduce.simulations.imitation import variants, variants_table
from derive._papers.reproduce.simulations.metropolis import drawn
from derive._papers.reproduce.simulations.plain_em import PlainEm
from derive._papers.reproduce.simulations.published import Sampler, simulation_tables

MODULE = derive.load("gamma_poisson")


def one_step(x, shape, rate, theta):
    counts = 1 + theta * stats.gamma.sf(x, shape, scale=1 / rate)

    def loss(logs):
        baseline = stats.gamma(np.exp(logs[0]), scale=np.exp(-logs[1]))
        return -(baseline.logpdf(x) + (counts - 1) * baseline.logsf(x)).sum()

    best = optimize.minimize(loss, np.log([shape, rate]), method="Nelder-Mead", tol=1e-9)
    return [*np.exp(best.x), optimize.brentq(lambda t: t / -np.expm1(-t) - counts.mean(), 1e-6, 100)]


@pytest.mark.parametrize("truth", [(0.5, 4, 6), (2.3, 3, 7)])
def test_two_steps_on_the_gauss_nodes_are_those_on_the_whole_sample(truth):
    x = MODULE.rvs(*truth, size=1000, rng=1)
    samples = np.array([x, np.resize(x[:4], 1000), np.full(1000, x[0])])
    (found,), (steps,) = PlainEm("gamma_poisson", None).stopped(samples, truth, [0], 2)
    for row, estimates in zip(samples[:2], found, strict=False):
        assert estimates == pytest.approx(one_step(row, *one_step(row, *truth)), rel=1e-4)
    assert list(steps) == [2, 2, 0] and np.isnan(found[2]).all()


def test_left_to_run_it_reaches_the_maximum():
    x = MODULE.rvs(2.3, 3, 2, size=300, rng=4)
    fit = derive.fit("gamma_poisson", x)
    found, steps = PlainEm("gamma_poisson", None).stopped(x[None], [2.3, 3, 2], [0.1, 1e-5], 5000)
    assert steps[0, 0] < steps[1, 0] < 5000
    assert MODULE.loglik(x, *found[1, 0]) == pytest.approx(fit.loglik, abs=1e-4)


def test_the_chains_settle_on_the_model():
    chains = drawn(Sampler("", burn_in=200), MODULE, [2.3, 3, 7], (2000, 2), np.random.default_rng(1))
    assert stats.kstest(chains[:, 1], MODULE.cdf, (2.3, 3, 7)).pvalue > 0.01
    assert 0.3 < (chains[:, 0] == chains[:, 1]).mean() < 0.8


def test_every_printed_figure_is_judged_under_each_guess():
    (table,) = [each for each in simulation_tables() if each.imitation]
    imitation = replace(table.imitation, samplers=table.imitation.samplers[:1], most_steps=2)
    rows = variants_table(list(variants(table, imitation, 20, print)), imitation).rows
    assert [sum(row[5:8]) for row in rows] == [48] * len(imitation.tolerances)
