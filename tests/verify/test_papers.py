"""The shipped claims files. `make verify` checks every verdict; these tests take a sample."""

from pathlib import Path

import pytest

import derive
from derive._verify.claims import PAPERS, read_paper, shipped_papers
from derive._verify.output.markdown import escaped
from derive._verify.referee import Docket

ERRATA = Path(__file__).parents[2] / "docs" / "errata.md"


@pytest.fixture(scope="module")
def papers():
    return [read_paper(path) for path in shipped_papers()]


def test_the_papers_are_covered(papers):
    claims = [claim for paper in papers for claim in paper.claims]
    assert len(papers) == 5
    assert len(claims) >= 280
    assert sum(claim.expect == "inconclusive" for claim in claims) <= 0.02 * len(claims)
    for paper in papers:
        assert paper.citation and paper.omitted
        assert len({claim.label for claim in paper.claims}) == len(paper.claims)


def test_the_errata_has_every_claim_and_a_correction_for_each_error(papers):
    sections = dict(
        section.split("\n", 1) for section in ERRATA.read_text(encoding="utf-8").split("\n## ")[1:]
    )
    for paper in papers:
        section = sections[escaped(paper.title)]
        assert "No correction was found" not in section
        for claim in paper.claims:
            assert (f"#### {escaped(claim.label)}\n" in section) == (claim.expect != "holds")
            assert escaped(claim.label) in section


def test_table_1_of_barreto_souza_and_bakouch():
    findings = derive.verify(PAPERS / "barreto_souza_2013.toml", only="Table 1, mean")
    assert [finding.verdict for finding in findings] == ["confirmed"] * 4


@pytest.mark.parametrize(
    ("paper", "label", "root"),
    [
        ("alkarni", "eq. 4.2.1", None),
        ("asgharzadeh_2014", "sec. 5.2, censored score for theta", None),
        ("kumar_2024", "eq. 24", None),
        ("mansoor_2018", "sec. 3, product of the two expansions", "sec. 3, expansion with q_m"),
    ],
)
def test_a_hard_claim_is_refuted_and_its_correction_confirmed(paper, label, root):
    (review,) = Docket([read_paper(PAPERS / f"{paper}.toml")], [label]).review()
    (record,) = review.records
    assert (record.finding.verdict, record.finding.inherits, record.surprise) == ("refuted", root, "")
    assert record.finding.correction
