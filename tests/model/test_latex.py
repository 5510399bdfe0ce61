import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import derive
from derive._model.latex import commands
from derive._model.latex.conversion import converted
from derive._model.latex.scope import Scope
from derive._model.library import load_library
from derive._model.syntax import FormulaError, parse

SCOPE = Scope(
    {"a", "b", "p", "alpha", "beta", "gamma", "lambda", "theta", "beta_1", "theta2", "rate"},
    {"G": "G", "Gbar": "Gbar", "Ginv": "Ginv", "w": "w", "total": "total"},
)

MEANINGS = [
    (r"2abx(1+bx^2)^{-a-1}", "2*a*b*x*(1 + b*x^2)^(-a - 1)"),
    (r"\frac12 x^2+\frac1\theta", "1/2*x^2 + 1/theta"),
    (r"{\alpha \over \beta}\left(1+{x \over \beta}\right)", "alpha/beta*(1 + x/beta)"),
    (r"\exp\{a\}(1+t)", "exp(a)*(1 + t)"),
    (r"x exp({-a x})+ nlog x", "x*exp(-a*x) + n*log(x)"),
    (r"{\rm e}^{-x}\mathrm{e}^{x}\mbox{exp}(x)", "exp(-x)*exp(x)*exp(x)"),
    (r"\log\lambda x\log x^2-\log_2 x", "log(lambda*x)*log(x^2) - log(x)/log(2)"),
    (r"\log\Gamma(a)+\log\log x+\log n!", "log(gamma(a)) + log(log(x)) + log(n!)"),
    (r"\log^2 x\,G^{a}(x)", "log(x)^2*G(x)^a"),
    (r"\ln x/\ln p", "ln(x)/ln(p)"),
    (r"\gamma(1+x)\gamma(a,x)\Gamma(a,x)", "gamma*(1 + x)*lowergamma(a, x)*uppergamma(a, x)"),
    (r"\psi(a)+\psi'(a)+\psi^{(2)}(a)", "digamma(a) + polygamma(1, a) + polygamma(2, a)"),
    (r"I_{G(x)}(a,b)B(x;a,b)", "betainc_regularized(a, b, 0, G(x))*betainc(a, b, 0, x)"),
    (r"{}_2F_1(a,b;2;-x)", "hyper((a, b), (2), -x)"),
    (r"\tan^{-1}x+G^{-1}(p)", "atan(x) + Ginv(p)"),
    (r"\beta_1^2\theta_2 x^{\beta}_{0}", "beta_1^2*theta2*x_0^beta"),
    (r"rate\,x+\mathrm{rate}", "rate*x + rate"),
    (r"\bar G(x)\overline{G}(x;\xi)", "Gbar(x)*Gbar(x)"),
    (r"x/{\alpha\beta}+a/b\cdot x", "x/(alpha*beta) + a/b*x"),
    (r"1-\sum\limits^m_{j=1}w_{j+1}p^j+\theta", "1 - Sum(w(j + 1)*p^j, (j, 1, m)) + theta"),
    (r"\sum_{j,k\ge 0}p^{j+k}", "Sum(Sum(p^(j + k), (k, 0, inf)), (j, 0, inf))"),
    (r"\sum_{i=1}^n x_i^2/\sum_{i=1}^n x_i", "total(x^2)/total(x)"),
    (r"\sum_{i=1}^n t_i\sum_{i=1}^n\log t_i", "total(x)*total(log(x))"),
    (r"\prod_{i=1}^n x_i", "exp(total(log(x)))"),
    (r"\int_0^x\frac{t\,dt}{1+t}-x", "Integral(t/(1 + t), (t, 0, x)) - x"),
    (r"\int_0^1\int_0^y st\,{\rm d}s\,\mathrm{d}y", "Integral(Integral(s*t, (s, 0, y)), (y, 0, 1))"),
    (r"\int_0^1 x\,dG(x)", "Integral(x*G'(x), (x, 0, 1))"),
    (r"\left.\frac{d^2}{dt^2}e^{at}\right|_{t=0}", "Subs(Derivative(exp(a*t), (t, 2)), t, 0)"),
    (r"\partial G(x)/\partial x", "Derivative(G(x), x)"),
    (r"\lim_{x\to0^+}x^x", "Limit(x^x, x, 0, 1)"),
    (r"|x-|a||+\lfloor x\rfloor", "abs(x - abs(a)) + floor(x)"),
    (r"(a)_k{n\choose k}\left({n\atop k}\right)", "rf(a, k)*binomial(n, k)*binomial(n, k)"),
    (r"a\left[1- \right.\\ &\left. - x\right]\times\\ \times b", "a*(1 - x)*b"),
    (r"\cases{x & if $x<1$\cr 1 & otherwise}", "Piecewise((x, x < 1), (1, True))"),
    (r"a x \quad x>0,\ a,b>0.", "a*x"),
    (r"a x \ \text{for}\ x>0", "a*x"),
    (r"a,b>0,\ p\in(0,1]", "And(a > 0, b > 0, 0 < p <= 1)"),
    (r"[\theta,\infty)", "[theta, inf)"),
    (r"\{1,2,\ldots\}", "{1, 2, ...}"),
    ("θ²·(1 − x)", "theta^2*(1 - x)"),
]


@pytest.mark.parametrize(("latex", "meaning"), MEANINGS)
def test_a_formula_means_what_its_author_meant(latex, meaning):
    assert converted(f"${latex}$", SCOPE) == meaning


@pytest.mark.parametrize(
    ("latex", "first", "second"),
    [
        (r"x/\alpha\beta", "x/(alpha*beta)", "x/alpha*beta"),
        (r"\log(1+x)^2", "log(1 + x)^2", "log((1 + x)^2)"),
        (r"\ln x/\beta", "ln(x)/beta", "ln(x/beta)"),
        (r"\log\theta(1+x)", "log(theta)*(1 + x)", "log(theta*(1 + x))"),
        (r"e^-\lambda x", "exp(-lambda*x)", "exp(-lambda)*x"),
        (r"x^10", "x^10", "x^1*0"),
        (r"a{1+x}", "a*(1 + x)", "a*1 + x"),
        (r"{ax}^2", "(a*x)^2", "a*x^2"),
    ],
)
def test_two_readings_are_both_shown(latex, first, second):
    with pytest.raises(FormulaError) as caught:
        converted(f"${latex}$", SCOPE)
    assert caught.value.message.split("\n")[1:3] == [f"    {first}", f"    {second}"]


@pytest.mark.parametrize(
    ("latex", "message", "offset"),
    [
        (r"$1+\lamda x$", r"\lamda is not known. Did you mean '\lambda'", 3),
        (r"$\input{x}$", r"\input is not known", 1),
        (r"$1+(x$", "never closed", 3),
        (r"$[1+x)$", "closed by )", 1),
        (r"$1+x+\cdots$", "not written out", 5),
        (r"$\int_0^1 x$", "no differential", 1),
        (r"$2x, y$", "only conditions", 5),
        (r"$1,5$", "only conditions", 3),
        (r"$x", "ends with a dollar sign", 1),
        ("$" + "{" * 60 + "}" * 60 + "$", "nested more than", 51),
        ("$" + r"\log" * 2000 + " x$", "nested more than", 201),
    ],
)
def test_what_cannot_be_read_is_refused_at_its_place(latex, message, offset):
    with pytest.raises(FormulaError, match=re.escape(message)) as caught:
        converted(latex, SCOPE)
    assert caught.value.offset == offset


PIECES = [
    *(f"\\{name} " for name in sorted(commands.KNOWN)),
    *(r"\begin{array}{c}", r"\end{array}", r"\begin{cases}", r"\end{cases}", r"\right.", r"\text{if }"),
]
COMMON = [
    *"xadeFG120.,;:+-*/^^__=<|'!&%$(){}{}[] ",
    r"\\",
    r"\frac",
    r"\sum",
    r"\int_0^1",
    r"\partial",
    "{x}",
    "(x)",
]


@st.composite
def damaged(draw):
    pieces = re.findall(r"\\[A-Za-z]+|.", draw(st.sampled_from(MEANINGS))[0])
    for _ in range(draw(st.integers(1, 3))):
        place = draw(st.integers(0, len(pieces)))
        new = draw(st.lists(st.sampled_from(COMMON) | st.sampled_from(PIECES), max_size=2))
        pieces[place : place + draw(st.integers(0, 2))] = new
    return "".join(pieces)


SOUP = st.lists(st.sampled_from(COMMON) | st.sampled_from(PIECES), max_size=12).map("".join)


@settings(max_examples=1500, derandomize=True, deadline=None)
@given(damaged() | SOUP | st.text(max_size=12))
def test_any_text_gives_a_formula_or_a_located_message(text):
    try:
        plain = converted(f"${text}$", SCOPE)
    except FormulaError as fault:
        assert fault.offset is not None and 0 <= fault.offset <= len(text) + 2
        return
    if not re.fullmatch(r"[\[({].*,.*[\])}]", plain):
        parse(plain.replace("'", ""))


def spec(tmp_path, text):
    (path := tmp_path / "spec.toml").write_text(text, encoding="utf-8")
    return path


def test_a_spec_in_latex_is_the_spec_in_plain_notation(tmp_path):
    text = r"""
    [baseline.typed]
    cdf = "1 - exp(-gamma*(x - mu)^beta_1)"
    parameters = { gamma = "(0, inf)", beta_1 = "(0, inf)", mu = "(0, inf)" }
    support = "(mu, inf)"

    [baseline.pasted]
    cdf = '$1 - e^{-\gamma (x - \mu)^{\beta_1}}$'
    parameters = { gamma = '$(0, \infty)$', beta_1 = "(0, inf)", mu = "(0, inf)" }
    support = '$(\mu, \infty)$'

    [model.halved]
    of = "exponential"
    parameters = { sigma = "(0, inf)" }
    set = { rate = '$\frac{1}{2\sigma}$' }
    """
    library = load_library(spec(tmp_path, text))
    typed, pasted = (library.model(name).baseline for name in ("typed", "pasted"))
    assert (pasted.formula, pasted.support) == (typed.formula, typed.support)
    assert str(library.model("halved").settings[0][1]) == "1/(2*sigma)"


@pytest.mark.parametrize(
    "formula", [r"$e^{-\theta x}$", r"$e^{-\lambda x}$", r"$\frac{1}{1+x}$", r"$e^{-\nu x}$"]
)
def test_latex_in_double_quotes_is_recognised(tmp_path, formula):
    path = spec(tmp_path, f'[baseline.b]\nsurvival = "{formula}"\nparameters = {{ theta = "(0, inf)" }}')
    with pytest.raises(derive.InputError, match=r"line 2.*single quotes"):
        load_library(path)
