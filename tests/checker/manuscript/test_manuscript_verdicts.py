"""The true formulas here are textbook ones for the Rayleigh, Lomax and Lindley distributions."""

import json
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

import derive
from derive._interface.cli.main import main

EXAMPLE = Path(__file__).parents[3] / "examples" / "manuscript.tex"
RAYLEIGH = r"The cdf is $$F(x) = 1 - e^{-x^2/(2\sigma^2)}, \quad x > 0, \ \sigma > 0.$$ "


@pytest.fixture
def paper(tmp_path):
    def write(text):
        (path := tmp_path / "paper.tex").write_text(text, encoding="utf-8")
        return path

    return write


def outcomes(findings):
    return ["holds" if each.holds else each.verdict for each in findings]


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    report = tmp_path_factory.mktemp("example") / "report.tex"
    return {each.label: each for each in derive.verify(EXAMPLE, report=report)}, report


def test_every_equation_has_its_verdict_and_an_error_its_root(example):
    findings, _ = example
    assert outcomes(findings.values()) == [
        *("definition", "holds", "holds", "refuted", "refuted", "holds", "refuted", "inconclusive")
    ]
    assert findings["density"].edits == ("for 1 + p*u read 1 - p*u",)
    assert [each.inherits for each in findings.values() if each.verdict == "refuted"] == [
        None,
        "density",
        None,
    ]


def test_the_report_marks_each_root_once_at_a_point_that_can_be_checked(example):
    findings, report = example
    text = report.read_text(encoding="utf-8")
    assert text.count(r"\subsection*") == 2 and "carries over into equation (5)" in text
    assert r"1 + \boxed{p \, u}" in text
    example = findings["density"].counterexample
    a, b, p, x = (float(example.point[name]) for name in ("alpha", "beta", "p", "x"))
    u = (1 + b * x) ** -a
    assert all(len(value.strip("0.")) <= 4 for value in example.point.values())
    assert float(example.formula) == pytest.approx(a * b * (1 - p) * u / (1 + b * x) / (1 + p * u) ** 2)
    assert float(example.quantity) == pytest.approx(a * b * (1 - p) * u / (1 + b * x) / (1 - p * u) ** 2)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_report_compiles_whatever_text_the_manuscript_has(example, paper):
    path = paper(
        r"\title{50\% of \$1 \textbackslash input\{x\} \# ж _ ^}"
        + RAYLEIGH
        + r"$$\write18{ls} = x \tag{\%}$$"
    )
    derive.verify(path, report=path.with_name("report.tex"))
    assert "\\write" not in path.with_name("report.tex").read_text(encoding="utf-8")
    for report in (example[1], path.with_name("report.tex")):
        subprocess.run(
            ["pdflatex", "-halt-on-error", report.name], cwd=report.parent, check=True, capture_output=True
        )


def test_markdown_keeps_the_text_of_a_manuscript_as_text(paper):
    path = paper(r"\title{<script>[a](b) *c*}" + RAYLEIGH)
    derive.verify(path, report=path.with_name("report.md"))
    assert r"\<script\>\[a\](b) \*c\*" in path.with_name("report.md").read_text(encoding="utf-8")


def test_a_report_never_replaces_the_manuscript(paper):
    path = paper(RAYLEIGH)
    with pytest.raises(derive.InputError, match="was not written by derive"):
        derive.verify(path, report=path)


def test_two_readings_refute_only_if_both_fail(paper):
    text = r"The survival function is $$S(x) = e^{-x^2/2\sigma^2}.$$ The hazard is $$h(x) = x/2\sigma^2.$$"
    _, survival, hazard = derive.verify(paper(RAYLEIGH + text))
    assert survival.holds and "this holds: sf(x) = exp(-x^2/(2*sigma^2))" in survival.reason
    assert hazard.verdict == "refuted" and "each of its 2 readings" in hazard.reason


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (
            r"The survival function is $$S(x) = \sum_{k=0}^\infty (1 - e^{x^2/(2\sigma^2)})^k.$$",
            "condition may be",
        ),
        (r"Then $$Z = \sigma^3.$$", "does not say what Z stands for"),
        (r"The mean is $$E(X) = c\sigma.$$", "does not say what c is"),
        (r"The density of the residual life is $$f(x) = x/\sigma.$$", "another variable"),
        (r"Then $$\frac{\tau}{E(X)} = \sigma.$$", "does not say what tau is"),
        (r"The median solves $$F(x) = \frac12.$$", "to be solved"),
        (r"The mean is $$E(X) = \frac1n\sum_{i=1}^n x_i.$$", "no identity"),
    ],
)
def test_a_doubt_is_no_refutation(paper, text, reason):
    _, finding = derive.verify(paper(RAYLEIGH + text))
    assert finding.verdict == "inconclusive" and reason in finding.reason


def test_if_most_equations_fail_the_model_is_suspected(paper, capsys):
    text = r"""The mean is $$E(X) = \sigma,$$ the hazard rate is $$h(x) = 1/\sigma,$$
    and the quantile function is $$Q(u) = -\sigma\log(1-u).$$"""
    assert main(["verify", str(paper(RAYLEIGH + text)), "--time-limit", "6"]) == 0
    assert capsys.readouterr().out.count("the model itself may have been misread") == 4


def test_distributions_that_share_their_letters_are_told_apart(paper):
    text = r"""The exponential density is $$f(x) = \theta e^{-\theta x}, \quad \theta > 0,$$ with mean
    $$E(X) = 1/\theta.$$ The Lindley density is $$f(x) = \frac{\theta^2}{1+\theta}(1+x)e^{-\theta x},$$
    with hazard $$h(x) = \frac{\theta^2(1+x)}{1+\theta+\theta x}.$$"""
    assert outcomes(derive.verify(paper(text))) == ["definition", "holds", "definition", "holds"]


def test_a_wrong_cdf_is_outvoted_by_the_construction_and_the_density(paper):
    text = r"""Let $G(x) = 1 - e^{-\lambda x}$ be the cdf, $\lambda > 0$, and
    $$P(N=n) = (1-p)p^{n-1}, \ 0<p<1.$$
    The cdf of $X = \min(Y_1, \ldots, Y_N)$ is $$F(x) = \frac{1 - e^{-\lambda x}}{1 + pe^{-\lambda x}},$$
    and its pdf is $$f(x) = \frac{\lambda(1-p)e^{-\lambda x}}{(1 - pe^{-\lambda x})^2}.$$"""
    assert outcomes(derive.verify(paper(text))) == ["definition", "refuted", "holds"]


def test_a_family_over_any_baseline(paper):
    text = r"""For a baseline cdf $G(x)$ and $a > 0$, the new cdf is $$F(x) = G(x)^a,$$ its pdf is
    $$f(x) = a g(x) G(x)^{a-1},$$ and its reversed hazard is $$r(x) = g(x)/G(x).$$"""
    assert outcomes(derive.verify(paper(text))) == ["definition", "holds", "refuted"]


def test_the_user_can_give_the_model(paper, write_spec):
    path = paper(r"Let $X$ be exponential with rate $\beta$. The mean is $$E(X) = 1/\beta.$$")
    assert "no model" in derive.verify(path)[0].reason
    spec = write_spec(
        '[model.m]\nof = "exponential"\nparameters = { beta = "(0, inf)" }\nset = { rate = "beta" }'
    )
    assert derive.verify(path, model="m", spec=spec)[0].holds
    with pytest.raises(derive.InputError, match="no symbol rate"):
        derive.verify(path, model="exponential")


def test_a_transcription_can_be_mended_and_is_never_replaced(paper, capsys):
    path = paper(RAYLEIGH + "\nThe median is $$M = c\\sqrt{2\\log 2}.$$")
    out = path.with_name("claims.toml")
    assert main(["transcribe", str(path), "--out", str(out)]) == 0
    entry = tomllib.loads(text := out.read_text(encoding="utf-8"))["claim"][1]
    assert (entry["label"], entry["line"]) == ("line 2", 2) and r"# M = c\sqrt{2\log 2}." in text
    mended = 'model = "model1"\nquantity = "median()"\nformula = "sigma*sqrt(2*log(2))"'
    out.write_text(text.replace(f'unread = "{entry["unread"]}"', mended), encoding="utf-8")
    assert main(["transcribe", str(path), "--out", str(out)]) == 2
    capsys.readouterr()
    assert main(["verify", str(out), "--json"]) == 0
    verdicts = [each["verdict"] for each in json.loads(capsys.readouterr().out)]
    assert verdicts[0] == "definition" and verdicts[1] in ("proved", "confirmed")


@pytest.mark.parametrize(
    "text",
    [
        r"""Then $$\int_0^t x^2 f(x) dx = 2\sigma^2 \Gamma(2, t^2/(2\sigma^2)),$$ where $\Gamma(a, x)$ is the
        lower incomplete gamma function.""",
        r"""Then $$\int_0^t x^4 f(x) dx = 8\sigma^4 \gamma(3, t^2/(2\sigma^2)),$$ where $\gamma(a, x)$ is the
        regularized incomplete gamma function.""",
        r"The largest order statistic has the cdf $$F_{(m)}(x) = (1 - e^{-x^2/(2\sigma^2)})^m.$$",
        r"The moments follow from $$J(r) = \int_0^\infty x^{2r} f(x) dx = (2\sigma^2)^r r!.$$",
        r"The hazard $h(x)$ has the slope $$\frac{d}{dx} h(x) = \sigma^{-2}.$$",
    ],
)
def test_an_author_may_have_conventions_of_their_own(paper, text):
    assert outcomes(derive.verify(paper(RAYLEIGH + text))) == ["definition", "holds"]


def test_the_sample_keeps_its_letter_even_if_a_quantile_has_it_too(paper):
    text = r"""The quantile is $$z_u = \sigma\sqrt{-2\log(1-u)}.$$ The score is
    $$\partial\ell/\partial\sigma = -2n/\sigma - \sum_{i=1}^n z_i^2/\sigma^3.$$"""
    path = paper(RAYLEIGH + text)
    findings = derive.verify(path, report=path.with_name("report.md"))
    assert outcomes(findings) == ["definition", "holds", "refuted"] and findings[2].edits
    assert "z_{i}^{2}" in path.with_name("report.md").read_text(encoding="utf-8")


def test_the_components_of_a_mixture_are_not_the_model(paper):
    text = r"""The pdf is $$f(x) = \frac{\theta^2}{1+\theta}(1+x)e^{-\theta x}.$$ It is the mixture
    $$f(x) = \pi f_1(x) + (1-\pi) f_2(x),$$ where $\pi = \theta/(1+\theta)$, $f_1(x) = \theta e^{-\theta x}$
    and $f_2(x) = \theta^2 x e^{-\theta x}$."""
    assert outcomes(derive.verify(paper(text))) == ["definition", "holds"]


def test_f_is_the_density_of_the_model_and_not_of_one_that_was_cited(paper):
    text = r"""The exponential density is $$f(x) = \theta e^{-\theta x}.$$ The new cdf is
    $$F_{R}(x) = 1 - e^{-\theta x^2/\sigma}.$$ Then $$\int_0^\infty x^2 f(x) dx = \sigma/\theta.$$"""
    assert outcomes(derive.verify(paper(text))) == ["definition", "definition", "holds"]
