"""The verdicts on the papers' simulation tables and bootstrap p-values."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import derive
from derive._interface.cli.main import main
from derive._papers.reproduce.audit import audit
from derive._papers.reproduce.published import papers
from derive._papers.reproduce.resampled import bootstrap_p_values
from derive._papers.reproduce.simulations import document
from derive._papers.reproduce.simulations.comparison import compared, large_sample_variances
from derive._papers.reproduce.simulations.document import simulations
from derive._papers.reproduce.simulations.published import Reading, Setting, simulation_tables

TABLES = simulation_tables()


def test_every_figure_is_transcribed():
    counts = [sum(len(row) - 2 for each in table.settings for row in each.rows) for table in TABLES]
    assert counts == [2 * 6 * 3 * 4, 2 * 4 * 3 * 2, 16 * 3 * 3 * 2]


def test_exact_figures_agree_and_spoilt_ones_differ():
    """The estimate of an exponential rate of 2 from 20 values has bias 2/19 and MSE 88/342."""
    table = replace(TABLES[0], model="exponential", replicates=4000, figures=["bias", "mse"])
    study = derive.simulate("exponential", {"rate": 2}, 20, 4000)
    rows = [[20, "rate", "0.105", "0.257"], [20, "rate", "0.030", "0.357"]]
    verdicts = [each.verdict for each in compared(table, Setting({"rate": 2}, rows), study.results, 4000)]
    assert verdicts == ["agree", "agree", "differ", "differ"]
    assert large_sample_variances(table, study) == pytest.approx({"rate": 4}, rel=1e-4)


def test_a_published_bootstrap_p_value_is_judged():
    (paper,) = [each for each in papers() if each.tables[0].replicates]
    (row,) = [each for each in paper.tables[0].rows if each.model == "lognormal"]
    found = audit(paper, paper.tables[0], row)
    peer = stats.goodness_of_fit(stats.norm, np.log(derive.dataset("danish_minima")), statistic="ks", rng=1)
    assert peer.pvalue < 0.001 < float(row.printed["bootstrap_p"])
    assert np.quantile(peer.null_distribution, 0.99) == pytest.approx(0.21, abs=0.005)
    audits = [replace(found, row=replace(row, printed={"bootstrap_p": p})) for p in ("0.003", "0.200")]
    assert [each[-1] for each in bootstrap_p_values(audits, 500, print, 1).rows] == ["agree", "differ"]


def test_the_command_writes_the_page(monkeypatch, tmp_path):
    setting = Setting({"rate": 2}, [[20, "rate", "0.105"], [30, "rate", "0.9"]])
    reading = Reading("resized", {}, resized=[30, 10])
    changes = {"replicates": 200, "figures": ["bias"], "settings": [setting]}
    table = replace(TABLES[0], model="exponential", readings=[Reading("plain", {}), reading], **changes)
    monkeypatch.setattr(document, "simulation_tables", lambda: [table])
    assert main(["reproduce", "--simulations", "--out", str(tmp_path / "page.md")]) == 0
    page = (tmp_path / "page.md").read_text(encoding="utf-8")
    assert "| plain | 2 | 1 | 1 | 0 |" in page
    assert "| 2 | 10 | rate | 0.9 / " in page


@pytest.mark.slow
def test_the_page_can_be_made():
    page = simulations(print, replicates=10)
    assert page.count("| threshold known | 192 |") == 1
    assert "-0.134 / " in page
