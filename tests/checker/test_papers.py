"""The shipped claims files: every recorded verdict, and the page that `make verify` writes from them.

A claim with its own `time_limit` is slow, and is judged by the slow tests alone.
"""

import re
from functools import cache
from pathlib import Path

import pytest
from mpmath import mp

from derive._checker.claim_list import ClaimList
from derive._checker.claims import PAPERS, read_paper, shipped_papers
from derive._common.tables.formats import markdown_paragraph as escaped

ERRATA = Path(__file__).parents[2] / "docs" / "errata.md"
# Each paper's claims are dealt into so many tests, for pytest-xdist to spread.
PARTS = 6

paper_at = cache(read_paper)
each_paper = pytest.mark.parametrize("path", shipped_papers(), ids=lambda path: path.stem)


def section_of(paper):
    sections = ERRATA.read_text(encoding="utf-8").split("\n## ")[1:]
    return dict(section.split("\n", 1) for section in sections)[escaped(paper.title)]


def test_the_papers_are_covered():
    papers = [paper_at(path) for path in shipped_papers()]
    claims = [claim for paper in papers for claim in paper.claims]
    assert len(papers) == 5
    assert len(claims) >= 440
    assert sum(claim.expect == "inconclusive" for claim in claims) <= 0.01 * len(claims)
    assert sum(claim.time_limit is not None for claim in claims) <= len(claims) / 3
    for paper in papers:
        assert paper.citation and paper.omitted
        assert len({claim.label for claim in paper.claims}) == len(paper.claims)


@each_paper
@pytest.mark.parametrize("part", range(PARTS))
@pytest.mark.parametrize(
    "is_slow", [False, pytest.param(True, marks=pytest.mark.slow)], ids=["quick", "slow"]
)
def test_the_recorded_verdicts(path, part, is_slow):
    paper = paper_at(path)
    labels = [claim.label for claim in paper.claims if (claim.time_limit is not None) == is_slow][part::PARTS]
    records = ClaimList([paper], labels).review()[0].records if labels else []
    assert [(record.claim.label, record.surprise) for record in records] == [(label, "") for label in labels]
    for record in records:
        if record.finding.verdict == "refuted":
            assert record.corrected or record.once_mended, record.claim.label
            entry = section_of(paper).split(f"#### {escaped(record.claim.label)}\n")[1].split("\n###")[0]
            root = record.finding.inherits
            assert f"the error of {escaped(root)}" in entry if root else "the error of" not in entry


@each_paper
def test_the_errata_has_every_claim_and_a_correction_for_each_error(path):
    paper = paper_at(path)
    section = section_of(paper)
    refuted = [claim for claim in paper.claims if claim.expect == "refuted"]
    assert "No correction was found" not in section
    assert re.search(
        rf"Of {len(paper.claims)} claims, .* {len(refuted)} are refuted "
        rf"\(\d+ inherited, {sum(claim.scan for claim in refuted)} doubtful\)\. "
        "The claims are model-transcribed",
        section,
    )
    for claim in paper.claims:
        assert (f"#### {escaped(claim.label)}\n" in section) == (claim.expect != "holds")
        assert escaped(claim.label) in section


def test_the_errata_is_typeset():
    page = ERRATA.read_text(encoding="utf-8")
    displays = re.findall(r"^```math\n(.*?)\n```$", page, re.DOTALL | re.MULTILINE)
    assert max(len(line) for display in displays for line in display.splitlines()) < 280
    assert not re.search(r"total|Gbar|hazard\\_shape|mathrm\{(sign|upper|fisher|meijerg)\}|```text", page)


def test_mansoors_series_summed_by_powers_has_the_value_of_its_integral():
    """Eqs 12, 13 and 15 are transcribed as integrals. Here are 500 of their terms, at the same values."""
    powers = range(1, 501)
    # The coefficients of G^2 (1 + sum of q_m G^m), with q_m = p_(m + 1) = 2 H_(m + 3)/(m + 4).
    inner = [0, 0, 1, *(2 * mp.harmonic(m + 3) / (m + 4) for m in powers)]
    middle, outer = [mp.one], [mp.one]
    for n in powers:
        middle.append(-mp.fdot((k * inner[k], middle[n - k]) for k in range(1, n + 1)) / n)
        outer.append(mp.fdot((k * middle[k], outer[n - k]) for k in range(1, n + 1)) / n)
    terms = {
        "eq. 12": mp.harmonic,
        "eq. 13": lambda n: n * mp.beta(mp.mpf(5) / 6, n) - 1,
        "eq. 15": lambda n: mp.one / (n + 1),
    }
    (review,) = ClaimList([paper_at(PAPERS / "mansoor_2018.toml")], list(terms)).review()
    assert len(review.records) == 3
    for record in review.records:
        total = mp.fsum(outer[n] * terms[record.claim.label](n) for n in powers) / mp.expm1(-1)
        assert float(record.finding.counterexample.formula) == pytest.approx(float(total), abs=5e-7)
