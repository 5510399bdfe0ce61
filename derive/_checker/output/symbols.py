"""How papers print the names, functions and quantities that a claims file spells out."""

import re

from derive._common.greek import LATEX_LETTERS, spelled
from derive._model.writing import PRIME

# A name that no formula can hold. It stands for a part that is not shown.
ELLIPSIS = "..."
# Likewise a function, whose argument is set in a box.
MARKED = "[]"
# And one that only keeps a fraction among other factors from getting brackets.
GROUPED = "{}"

LEGEND = r"""
In the formulas, $`X`$ is the lifetime, with density $`f`$, distribution function $`F`$, survival function
$`S`$ and hazard $`h_F`$. For its baseline these are $`g`$, $`G`$, $`\bar G`$ and $`h`$, and $`H`$ is the
cumulative hazard. $`N`$ is the random count, $`\ell`$ the log-likelihood of a sample $`x_1, \ldots, x_n`$,
and $`\mathcal{I}`$ the expected information of one observation. The variance of an estimate is that of its
limit law. Other letters are defined where they are used, and need not be the paper's.
""".strip()

_NAMES = {
    "EulerGamma": r"\gamma",
    "inf": r"\infty",
    "oo": r"\infty",
    "Gbar": r"\bar G",
    "Ginv": "G^{-1}",
    "Hinv": "H^{-1}",
    "cinv": "c^{-1}",
    ELLIPSIS: r"\cdots",
}
_ACCENTS = {
    "bar": r"\bar{{{}}}",
    "hat": r"\hat{{{}}}",
    "star": "{{{}^{{*}}}}",
    "tilde": r"\tilde{{{}}}",
    "inv": "{{{}^{{-1}}}}",
}
_LETTERS = LATEX_LETTERS | {"ell", "varphi", "vartheta", "varepsilon", "varrho", "varsigma", "varpi"}

FUNCTIONS = {
    "gamma": r"\Gamma",
    "uppergamma": r"\Gamma",
    "lowergamma": r"\gamma",
    "loggamma": r"\log \Gamma",
    "beta": "B",
    "digamma": r"\psi",
    "log": r"\log",
    "ln": r"\ln",
    "exp": r"\exp",
}

# The quantities that go by a letter, which a helper may have taken.
LETTERS = {
    **dict.fromkeys(("pdf", "logpdf", "order_pdf", "joint_pdf", "pdf_given_count"), "f"),
    **dict.fromkeys(("cdf", "logcdf", "order_cdf", "quantile"), "F"),
    **dict.fromkeys(("sf", "logsf"), "S"),
    "hazard": "h_F",
    "cumhazard": "H_F",
}

# By name and number of arguments. #1 is the first argument; #@1 has it in brackets, and #?1 if it needs them.
TEMPLATES = {
    ("Subs", 3): r"\left. #?1 \right\vert_{#2 = #3}",
    (GROUPED, 1): "#1",
    (MARKED, 1): r"\boxed{#1}",
    ("sqrt", 1): r"\sqrt{#1}",
    ("factorial", 1): "#?1!",
    ("binomial", 2): r"\binom{#1}{#2}",
    ("polylog", 2): r"\mathrm{Li}_{#1}#@2",
    ("polygamma", 2): r"\psi^{(#1)}#@2",
    ("psi", 2): r"\psi^{(#1)}#@2",
    ("LambertW", 1): "W#@1",
    ("LambertW", 2): "W_{#2}#@1",
    ("betainc", 4): r"\mathrm{B}_{#3}^{#4}(#1, #2)",
    ("bell", 4): r"B_{#1,#2}\left(#3; \; #4 \ge 1\right)",
    ("Abs", 1): r"\left\vert #1 \right\vert",
    ("abs", 1): r"\left\vert #1 \right\vert",
    ("E", 1): r"E\left[#1\right]",
    ("expectation", 1): r"E\left[#1\right]",
    ("exists", 1): r"\mathbf{1}\left(#1 \text{ exists}\right)",
    ("logpdf", 1): r"\log f#@1",
    ("logcdf", 1): r"\log F#@1",
    ("logsf", 1): r"\log S#@1",
    ("quantile", 1): "F^{-1}#@1",
    ("mean", 0): "E[X]",
    ("variance", 0): r"\mathrm{Var}(X)",
    ("moment", 1): "E[X^{#1}]",
    ("central_moment", 1): "E[(X - E[X])^{#1}]",
    ("cumulant", 1): r"\kappa_{#1}",
    ("mgf", 1): r"E[e^{#?1 X}]",
    ("incomplete_moment", 2): r"E[X^{#1} \, \mathbf{1}(X \le #2)]",
    ("conditional_moment", 2): r"E[X^{#1} \mid X \gt #2]",
    ("residual_moment", 2): r"E[(X - #?2)^{#1} \mid X \gt #2]",
    ("mean_residual_life", 1): r"E[X - #?1 \mid X \gt #1]",
    ("reversed_residual_moment", 2): r"E[(#2 - X)^{#1} \mid X \le #2]",
    ("mean_inactivity_time", 1): r"E[#1 - X \mid X \le #1]",
    ("order_pdf", 3): "f_{#2:#3}#@1",
    ("order_cdf", 3): "F_{#2:#3}#@1",
    ("order_moment", 3): "E[X_{#2:#3}^{#1}]",
    ("shannon", 0): r"\text{Shannon entropy}",
    ("renyi", 1): r"\text{Renyi entropy}#@1",
    ("pmf", 1): "P(N = #1)",
    ("pdf_given_count", 2): r"f(#1 \mid N = #2)",
    ("joint_pdf", 2): "f_{X,N}(#1, #2)",
    ("pmf_given_time", 2): r"P(N = #1 \mid X = #2)",
    ("expected_count", 1): r"E[N \mid X = #1]",
    ("loglik", 0): r"\ell",
    ("score", 1): r"\frac{\partial \ell}{\partial #1}",
    ("hessian", 2): r"\frac{\partial^2 \ell}{\partial #1 \, \partial #2}",
    ("fisher", 2): r"\mathcal{I}_{#1, #2}",
    ("expected_information", 3): r"#?3 \, \mathcal{I}_{#1, #2}",
    ("maximum_limit", 3): r"\lim_{n \to \infty} P\left(\frac{X_{n:n} - #?3}{#2} \le #1\right)",
    ("minimum_limit", 3): r"\lim_{n \to \infty} P\left(\frac{X_{1:n} - #?3}{#2} \le #1\right)",
}


def name_in_latex(name: str) -> str:
    stem = spelled(name).rstrip(PRIME)
    primes = "'" * (len(name) - len(name.rstrip(PRIME)))
    text = _NAMES.get(stem) or _indexed(stem)
    return (f"{{{text}}}" if stem in _NAMES and "^" in text else text) + primes


def _indexed(name: str) -> str:
    """Two underscores between indices stand for the colon of an order statistic."""
    stem = rf"([A-Za-z]+?)(?:_?({'|'.join(_ACCENTS)}))?({PRIME}*)"
    parts = re.fullmatch(rf"{stem}(?:_?([0-9]+)|_([A-Za-z0-9_]+))?", name)
    if not parts or not (len(parts[1]) == 1 or parts[1] in _LETTERS):
        return r"\mathrm{" + name.replace("_", r"\_").replace(PRIME, "'") + "}"
    letter = _ACCENTS.get(parts[2], "{}").format(parts[1] if len(parts[1]) == 1 else "\\" + parts[1])
    indices = [parts[4]] if parts[4] else re.findall("[^_]+", parts[5] or "")
    mark = ":" if "__" in name else ","
    index = mark.join(each if each.isdigit() else name_in_latex(each) for each in indices)
    return letter + "'" * len(parts[3]) + (f"_{{{index}}}" if index else "")
