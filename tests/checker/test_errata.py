"""The report and its mathematics: notation, line breaks, edits, and the wording of each kind of claim."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import derive
from derive._checker.language.source import read
from derive._checker.output.differences import differences
from derive._checker.output.latex import latex, latex_lines
from derive._checker.output.layout import ROW_WIDTH, width
from derive._interface.cli.main import main
from derive._model.writing import write

TRUE = {"label": "eq. 1", "model": "exponential", "quantity": "sf(x)", "formula": "exp(-rate*x)"}
FALSE = {"label": "eq. 2", "model": "exponential", "quantity": "pdf(x)", "formula": "exp(-rate*x)"}
SHAPE = {
    "label": "shape",
    "model": "weibull",
    "quantity": "hazard(x)",
    "shape": "bathtub",
    "given": "shape > 1",
}
STATEMENT = {"label": "bound", "model": "exponential", "statement": "pdf(x) <= 1"}


@pytest.fixture
def report(claims_file, tmp_path):
    def written(*claims, spec=""):
        path = tmp_path / "out" / "errata.md"
        derive.verify(claims_file(*claims, spec=spec), report=path)
        return path.read_text(encoding="utf-8")

    return written


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("a*b/c*d", r"\frac{a \, b}{c} \, d"),
        ("-(a - b)*2 - -c", r"-(a - b) \cdot 2 - (-c)"),
        ("(a^b)^(1/c)", r"(a^{b})^{1/c}"),
        ("exp(x)^2*(n - 1)!", r"(e^{x})^{2} \, (n - 1)!"),
        ("Sum(j + 1, (j, 0, inf))*θ_1", r"\left(\sum_{j=0}^{\infty} (j + 1)\right) \, \theta_{1}"),
        ("a*log(x)^2", r"a \, (\log(x))^{2}"),
        ("c''(my_name)", r"c''(\mathrm{my\_name})"),
        ("theta_hat + Bstar", r"\hat{\theta} + {B^{*}}"),
        ("pdf'(x)/sf(x)", r"\frac{f'(x)}{S(x)}"),
        ("mgf(-t)", "E[e^{(-t) X}]"),
        ("order_moment(r, i, 20)", "E[X_{i:20}^{r}]"),
        ("score(p)^2", r"\left(\frac{\partial \ell}{\partial p}\right)^{2}"),
        ("expected_information(a, b, n + 1)", r"(n + 1) \, \mathcal{I}_{a, b}"),
        ("asymptotic_covariance(alpha, alpha)/100", r"\mathrm{Var}(\hat{\alpha} \mid n = 100)"),
        ("asymptotic_covariance(a, b)", r"n \, \mathrm{Cov}(\hat{a}, \hat{b})"),
        ("under(weibull_poisson, sf(x), theta = 2)", r"[S(x)]_{\mathrm{weibull\_poisson}, \theta = 2}"),
        ("And(0 < a <= 1, Or(b > 1, c > 1))", r"0 \lt a \le 1 \text{ and } (b \gt 1 \text{ or } c \gt 1)"),
        (
            "maximum_limit(x, a, b + 1)",
            r"\lim_{n \to \infty} P\left(\frac{X_{n:n} - (b + 1)}{a} \le x\right)",
        ),
        (
            "meijerg([[], [0, 0]], [[a, -1, -1], []], z)",
            r"G^{3,0}_{2,3}\left(\begin{matrix} 0, 0 \\ a, -1, -1 \end{matrix} \middle\vert z\right)",
        ),
    ],
)
def test_latex_keeps_the_meaning(formula, expected):
    assert latex(read(formula)) == expected


def test_a_helper_keeps_its_letter():
    assert latex(read("F(x) - cdf(x)"), {"F("}) == r"F(x) - \mathrm{cdf}(x)"


def test_a_long_sum_is_broken_between_its_terms():
    lines = latex_lines(read(" - ".join(f"a*(b + {k})" for k in range(40))))
    assert len(lines) > 2 and all(line.startswith(" - a") for line in lines[1:])
    assert "".join(lines) == " - ".join(rf"a \, (b + {k})" for k in range(40))


@pytest.mark.parametrize("frame", ["{}", "1/({})", "sqrt({})", "2^({})", "1 + k*Sum(log({}), (j, 0, inf))"])
@pytest.mark.parametrize("joint", [" + ", "*"])
def test_a_long_formula_is_broken_at_any_depth(frame, joint):
    text = latex(read(frame.format(joint.join(f"gamma(alpha + {k})" for k in range(60)))))
    assert max(map(len, text.splitlines())) < 260
    assert width(text) < 1.5 * ROW_WIDTH
    assert re.findall(r"alpha \+ (\d+)", text) == [str(k) for k in range(60)]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("1 - exp(-log(1 - T)^c)", "1 - exp(-log(1 - T)^(1/c))", [("log(1 - T)^c", "log(1 - T)^(1/c)")]),
        (
            "n/a + Sum(j, (j, 0, n))",
            "n/a + Sum(j, (j, 1, n))",
            [("Sum(..., (j, 0, n))", "Sum(..., (j, 1, n))")],
        ),
        ("log(a) - k*log(b) + log(c)", "log(a) + k*log(b) + log(c)", [("-k*log(b)", "k*log(b)")]),
        ("pdf(x)*gamma(a + 1)", "gamma(a + 1)", [("pdf(x)", None)]),
        # The first c - 1 would be taken for the second.
        ("exp(c - 1) + log(c - 1) + 2", "exp(c - 1) + log(c) + 2", [("log(c - 1)", "log(c)")]),
        ("a*(b + c)", "a * ((b) + c)", []),
    ],
)
def test_edits_are_the_smallest_parts_that_can_be_found(old, new, expected):
    found = differences(read(old), read(new))
    assert [(write(each.old), each.new and write(each.new)) for each in found] == expected


FORMULAS = st.recursive(
    st.sampled_from(["a", "b", "theta", "1", "2"]),
    lambda parts: st.builds(
        str.format,
        st.sampled_from(
            ["{} + {}", "{} - {}", "({})*({})", "({})/({})", "({})^({})", "exp({})*{}", "Sum({}, (j, 0, {}))"]
        ),
        parts,
        parts,
    ),
    max_leaves=14,
)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(FORMULAS, st.integers(0, 20), FORMULAS)
def test_every_change_shows_and_is_balanced(old, place, part):
    leaves = list(re.finditer(r"\b(a|b|theta|1|2)\b", old))
    leaf = leaves[place % len(leaves)]
    new = f"{old[: leaf.start()]}({part}){old[leaf.end() :]}"
    found = differences(read(old), read(new))
    assert bool(found) == (write(read(old)) != write(read(new)))
    for each in found:
        assert each.new is None or write(each.old) != write(each.new)
        for text in (latex(side) for side in (each.old, each.new) if side):
            assert all(
                text.count(left) == text.count(right) for left, right in ("()", "{}", (r"\left", r"\right"))
            )


def test_the_report_escapes_text_and_can_be_written_again(report):
    for _ in range(2):
        text = report(
            TRUE, FALSE | {"label": "<b>$2|*", "scan": True}, spec='[paper]\ntitle = "# A [title](x)"'
        )
    assert r"## \# A \[title\](x)" in text
    assert r"#### \<b\>\$2\|\*" in text
    assert r"f(x) = \mathrm{rate} \, e^{-\mathrm{rate} \, x}" in text
    assert "| 2 | 1 | 1 | 0 | 1 | 0 |" in text


def test_the_source_of_the_claims_stands_beside_each_count(claims_file, tmp_path):
    first = claims_file(FALSE | {"scan": True}, spec='[paper]\ntitle = "A"\nnote = "From a scan.\\n\\nMore."')
    first = first.rename(tmp_path / "first.toml")
    derive.verify([first, claims_file(TRUE, spec='[paper]\ntitle = "B"')], report=tmp_path / "errata.md")
    text = (tmp_path / "errata.md").read_text(encoding="utf-8")
    assert "| all | 2 | 1 | 1 | 0 | 1 | 0 |\n\nA: From a scan.\n\nIn the formulas" in text
    assert "1 is refuted (0 inherited, 1 doubtful). From a scan.\n\nMore." in text
    assert "model-" not in text


def test_a_total_is_a_sum_over_the_sample(report):
    claim = {"quantity": "score(rate)", "formula": "n/rate + total(y)", "where": {"y": "z"}}
    text = report(FALSE | claim | {"correction": "n/rate - total(y)"})
    assert r"for $`+\sum_{i=1}^{n} y`$ read $`-\sum_{i=1}^{n} y`$" in text
    assert "y = z_{i}" in text
    assert "total" not in text


def test_a_shape_is_told_in_words(report):
    text = report(SHAPE | {"correction": "increasing"})
    assert r"h_{F}(x) \text{ is bathtub-shaped}" in text
    assert "There it is increasing" in text
    assert "Correction: for *bathtub-shaped* read *increasing*." in text


def test_a_statement_and_its_corrected_condition(report):
    text = report(STATEMENT | {"correction": {"given": ["rate <= 1"]}})
    assert "```math\nf(x) \\le 1\n```" in text
    assert float(re.search(r"the left side is (\S+) and the right side is 1", text)[1]) > 1
    assert r"Correction: add the condition $`\mathrm{rate} \le 1`$." in text


def test_the_terminal_names_the_sides_and_the_shapes(claims_file, capsys):
    main(
        [
            "verify",
            str(claims_file(SHAPE | {"scan": True}, STATEMENT | {"correction": {"given": ["rate <= 1"]}})),
        ]
    )
    output = " ".join(capsys.readouterr().out.split())
    assert "claimed bathtub-shaped found increasing" in output
    assert "left side" in output and "rate <= 1" in output
    assert "2 refuted (0 inherited, 1 doubtful)" in output
