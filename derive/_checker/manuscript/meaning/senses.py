"""The quantities that papers display, with the words and the letters that they go by.

In a template x is a time, q a probability, r an order, t the argument of a transform, a the order of an
entropy, i a rank and n a sample's size. lo and hi are the ends of the support.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

from derive._model.writing import PRIME


@dataclass(frozen=True)
class Sense:
    """`letters` may stand for it, and `usual` ones do even if the prose is silent.

    Several templates are conventions that papers differ in. `varies` marks any such quantity: a manuscript's
    own definition of it goes first.
    """

    name: str
    words: str
    templates: tuple[str, ...]
    letters: str
    usual: str = ""
    varies: bool = False

    @property
    def needs_an_argument(self) -> bool:
        return self.name in ROLES and self.name != "quantile"

    def suits(self, stem: str, only_usual: bool = False) -> bool:
        listed = self.usual if only_usual else f"{self.usual} {self.letters}"
        return stem.replace(PRIME, "'") in listed.split()


# What defines a distribution, by its key in a spec.
ROLES = {
    "cdf": "cdf",
    "sf": "survival",
    "pdf": "pdf",
    "hazard": "hazard",
    "cumhazard": "cumhazard",
    "quantile": "quantile",
}

_POWER = "Integral(pdf(x_)^a, (x_, lo, hi))"
_FAILURE = r"(?:hazard|failure[- ]rate|failure)"


def _sense(
    name: str, words: str, templates: str, letters: str, usual: str = "", varies: bool = False
) -> Sense:
    return Sense(name, words, tuple(templates.split("; ")), letters, usual, varies or "; " in templates)


# Words that one of these has matched are hidden from those that follow it.
SENSES = (
    _sense(
        "",
        r"moment estimat\w+|method of moments|l-moments?|probability[- ]weighted moments?|factorial moments?"
        r"|characteristic function|probability generating|mean squared? error|mean value theorem",
        "",
        "",
    ),
    _sense(
        "reversed_hazard",
        rf"reversed?[- ]{_FAILURE}|\brhr?f?\b|retro[- ]hazard",
        "reversed_hazard(x)",
        "r tau rh h hbar htilde hstar lambda rho phi varphi RH rhf R m",
    ),
    _sense(
        "cumhazard",
        rf"(?:cumulative|integrated) {_FAILURE}|\bc\.?h\.?r?f\b",
        "cumhazard(x)",
        "H Lambda R chf",
    ),
    _sense(
        "hazard",
        r"hazard|failure[- ]rate|\bh\.?r\.?f\b|\bhf\b|force of mortality",
        "hazard(x)",
        "r lambda tau z H hrf mu hbar",
        "h",
    ),
    _sense("odds", r"\bodds? (?:function|ratio)", "cdf(x)/sf(x)", "O o Omega omega phi Lambda", varies=True),
    _sense("mills", r"mills'?s? ratio", "sf(x)/pdf(x)", "M m MR"),
    _sense(
        "mean_inactivity_time",
        r"mean (?:inactivity|past|waiting|reversed residual)(?: life\w*| time)?|\bmit\b",
        "mean_inactivity_time(x)",
        "m M mu mbar mubar MIT k K mstar mustar nu",
    ),
    _sense(
        "reversed_residual_moment",
        r"moments? of (?:the )?(?:reversed residual|inactivity|past)(?: life\w*)?",
        "reversed_residual_moment(r, x)",
        "m M mu R",
    ),
    _sense(
        "residual_moment",
        r"moments? of (?:the )?residual(?: life\w*)?|residual (?:life )?moments?",
        "residual_moment(r, x)",
        "m M mu R",
    ),
    _sense(
        "mean_residual_life",
        r"mean (?:residual|remaining|excess)(?: life\w*)?|\bmrlf?\b|life expectancy",
        "mean_residual_life(x)",
        "m mu e M r L",
        "MRL mrl",
    ),
    _sense("stress", r"stress.{1,6}strength", "", "R"),
    _sense(
        "sf",
        r"survival|survivor|reliability(?! (?:analysis|theory|engineering))|\bsf\b|tail function",
        "sf(x)",
        "R s Gbar Hbar",
        "S Fbar",
    ),
    _sense(
        "mgf",
        r"moment[- ]generating|(?<!cumulant )generating function|\bm\.?g\.?f\b",
        "mgf(t)",
        "M m phi varphi psi",
    ),
    _sense("cgf", r"cumulant[- ]generating", "log(mgf(t))", "K C kappa"),
    _sense("laplace", r"laplace(?:-stieltjes)? transform", "mgf(-t)", "L phi varphi psi fstar"),
    _sense(
        "upper_moment",
        r"upper (?:incomplete|partial) moments?",
        "moment(r) - incomplete_moment(r, x)",
        "m M T J I mu mu' phi varphi psi eta",
    ),
    _sense(
        "incomplete_moment",
        r"(?:incomplete|partial) (?:\S+ )?(?:moments?|mean)",
        "incomplete_moment(r, x); moment(r) - incomplete_moment(r, x)",
        "m M T J I mu mu' phi varphi psi vartheta",
    ),
    _sense(
        "conditional_moment",
        r"conditional moments?",
        "conditional_moment(r, x); moment(r) - incomplete_moment(r, x)",
        "m M mu tau",
    ),
    _sense(
        "median_deviation",
        r"(?:mean )?(?:absolute )?deviations? (?:about|from|around) (?:the )?median"
        r"|(?<=mean )and (?:about |from )?(?:the )?median"
        r"|(?<=mean )(?=(?:absolute )?deviations?\b(?! (?:about|from|around) (?:the )?mean))",
        "median_deviation()",
        "delta D MD Delta d",
    ),
    _sense(
        "mean_deviation",
        r"(?:mean )?(?:absolute )?deviations? (?:about|from|around) (?:the )?mean"
        r"|mean (?:absolute )?deviations?",
        "mean_deviation()",
        "delta D MD Delta d",
    ),
    _sense("lorenz", r"lorenz", "lorenz(q); incomplete_moment(1, x)/mean()", "L"),
    _sense("bonferroni", r"bonferroni", "bonferroni(q); incomplete_moment(1, x)/(mean()*cdf(x))", "B"),
    _sense("gini", r"gini", "1 - Integral(sf(x_)^2, (x_, 0, hi))/mean()", "G Gini", varies=True),
    _sense("renyi", r"renyi(?:'s)?(?: entrop\w+)?", "renyi(a)", "I H R E J RE Upsilon tau", varies=True),
    _sense(
        "tsallis",
        r"tsallis(?: entrop\w+)?|\b[q◦]-entropy",
        f"(1 - {_POWER})/(a - 1); log(1 - {_POWER})/(a - 1)",
        "I H S T",
    ),
    _sense("shannon", r"shannon(?:'s)?(?: entrop\w+)?|differential entropy", "shannon()", "H I S eta E h SE"),
    _sense(
        "skewness",
        r"(?<!bowley )(?<!bowley's )(?<!galton )(?<!galton's )skewness",
        "skewness(); skewness()^2",
        "gamma S Sk SK CS beta alpha Skew",
    ),
    _sense(
        "kurtosis",
        r"(?<!moors )(?<!moors' )kurtosis",
        "kurtosis(); kurtosis() - 3",
        "gamma K Ku CK beta alpha Kurt",
    ),
    _sense("variation", r"coefficient of variation", "sqrt(variance())/mean()", "gamma", "CV"),
    _sense("dispersion", r"index of dispersion|dispersion index", "variance()/mean()", "gamma ID DI"),
    _sense("deviation", r"standard deviation", "sqrt(variance())", "sigma SD"),
    _sense("variance", r"(?<!co)(?<!asymptotic )variance(?!-)", "variance()", "V mu", "sigma Var Variance"),
    _sense("central_moment", r"central moments?|moments? about the mean", "central_moment(r)", "mu m"),
    _sense("cumulant", r"cumulants?", "cumulant(r)", "kappa k K"),
    _sense("inverse_moment", r"(?:inverse|negative) moments?", "moment(-r)", "mu mu' m"),
    _sense("moment", r"moments?", "moment(r)", "mu m M m' alpha", "mu'"),
    _sense("median", r"median", "median()", "M m Me Md x t Q mu mutilde xtilde", "Median median Med med"),
    _sense("mode", r"\bmodes?\b", "mode()", "M m Mo x t xstar", "Mode mode"),
    _sense(
        "quantile",
        r"quantiles?|percentiles?|\bqf\b|invert|inverse (?:of the |transform|c|dist)|inversion"
        r"|value[- ]at[- ]risk",
        "quantile(q)",
        "x t y q xi X T Ginv VaR",
        "Q Finv",
    ),
    _sense("variate", r"generat|simulat|variates?|uniform", "quantile(q); quantile(1 - q)", "x X t T Y y"),
    _sense(
        "mean",
        r"\bmean\b(?! that)|expectation|expected (?:value|life)|\bmttf\b",
        "mean()",
        "mu' m",
        "mu MTTF Mean",
    ),
    _sense("pdf", r"densit(?:y|ies)|\bp\.?d\.?fs?\b", "pdf(x)", "g h p pi", "f pdf"),
    _sense("cdf", r"distribution functions?|cumulative|\bc\.?d\.?fs?\b|\bdf\b", "cdf(x)", "G H", "F cdf"),
    _sense("loglik", r"log[- ]?likelihood|logarithm of the likelihood", "loglik()", "l L LL Lambda", "ell"),
    _sense("likelihood", r"likelihood(?! (?:estimat|equation|method|ratio))", "exp(loglik())", "L l"),
)
# Quantities that share their letters. One that holds in place of another is a doubt, and no refutation.
KINDRED = (
    ("hazard", "reversed_hazard", "cumhazard"),
    ("mean_residual_life", "mean_inactivity_time"),
    ("residual_moment", "reversed_residual_moment"),
    ("mean_deviation", "median_deviation"),
    ("moment", "central_moment"),
)
BY_NAME = {each.name: each for each in SENSES}

# A distribution function with these is not that of the lifetime itself.
ANOTHER_VARIABLE = re.compile(
    r"\b(?:conditional|joint|posterior|prior|weighted|biased|equilibrium|limiting|asymptotic|empirical|estimated"
    r"|predictive|bivariate|population) (?:\w+ ){0,2}(?:densit|p\.?d\.?f|c\.?d\.?f|distribution|survival|"
    r"hazard|reliab)"
    r"|(?:function|density|[pc]df|rate|moments?|mean|variance)\)? (?:of|for) (?:\S+ ){0,3}"
    r"(?:residual|order stat|records?\b|m[ai][xn]imum(?! lik)|smallest|largest|range|sum\b|ratio|system|"
    r"biased|truncated)"
)
ORDER_STATISTICS = re.compile(r"order stat|sample m[ai][xn]|m[ai][xn]imum(?! lik)|smallest|largest")
INTRODUCES_A_NAME = re.compile(
    r"\b(?:where|with|let|letting|put|putting|set|setting|write|writing|define|defining|denote|denoting"
    r"|substitut\w+|here|in which|notation|abbreviation|brevity|simplicity|taking|variables?)\b[^.■]{0,25}$"
)


@lru_cache(maxsize=1024)
def senses_in(text: str) -> tuple[Sense, ...]:
    """In the order in which the text names them."""
    found = []
    for sense in SENSES:
        if match := re.search(sense.words, text):
            found.append((match.start(), sense))
            text = re.sub(sense.words, lambda each: "#" * len(each[0]), text)
    return tuple(sense for _, sense in sorted(found, key=lambda pair: pair[0]) if sense.name)
