"""What `_cure` means after each kind of count, and where it is refused."""

import mpmath as mp
import pytest
import sympy as sp

import derive
from derive._common.errors import InputError
from derive._mathematics.reference.validate import check_model
from derive._model.chain import chain_name
from derive._model.document import parse_document
from derive._model.library import load_library
from derive._model.parts import U
from derive._model.pgf import without_mass_at_zero

P = sp.Rational(3, 10)
# Each count as typed, and its weights at p = 0.3.
COUNTS = {
    'pgf = "exp(p*(z - 1))"': lambda n: 0.3**n / mp.factorial(n),
    'pmf = "exp(-p)*p^n/factorial(n)"': lambda n: 0.3**n / mp.factorial(n),
    'pmf = "binomial(4, k)*p^k*(1 - p)^(4 - k)"': lambda n: mp.binomial(4, n) * (3 / 7) ** n,
    'pmf = "Piecewise((p, n < 1), ((1 - p)/2^n, True))"': lambda n: 0.7 / 2**n if n else 0.3,
    'proportional_to = "Piecewise((5, n < 1), (2, n < 2), (p^n, True))"': lambda n: {0: 5, 1: 2}.get(
        n, 0.3**n
    ),
    'proportional_to = "p^n/(n + 1)"': lambda n: 0.3**n / (n + 1),
    'proportional_to = "p^(n^2)"': lambda n: 0.3 ** (n**2),
}


def library_with(text):
    return load_library().with_document(parse_document(text, "own.toml"))


def with_count(line):
    return library_with(f'[compounder.own]\n{line}\nparameters = {{ p = "(0, 1)" }}')


@pytest.mark.parametrize("line", COUNTS)
def test_a_users_count_is_taken_as_typed(line, tmp_path):
    (spec := tmp_path / "own.toml").write_text(f'[compounder.own]\n{line}\nparameters = {{ p = "(0, 1)" }}')
    weights = [COUNTS[line](n) for n in range(60)]
    found = derive.properties("exponential_own_cure", {"rate": 1, "p": P}, spec=spec, digits=15)
    survival = sum(each * mp.exp(-n) for n, each in enumerate(weights)) / sum(weights)
    assert float(found.sf(1)) == pytest.approx(survival, rel=1e-12)
    assert float(found.sf("inf")) == pytest.approx(weights[0] / sum(weights), rel=1e-12)
    assert [float(found.pmf(n)) for n in range(3)] == pytest.approx([w / sum(weights) for w in weights[:3]])


@pytest.mark.parametrize("name", ["poisson", "geometric", "binomial", "poisson_lindley"])
def test_the_first_editions_counts_are_their_cure_counts_given_one_cause(name):
    cure = load_library().model(f"weibull_{name}_cure").cure
    point = {each: P if each.name == "theta" else 3 for each in cure.formula.free_symbols} | {U: sp.S.Half}
    difference = without_mass_at_zero(cure.formula) - load_library().model(f"weibull_{name}").maps[0].formula
    assert abs(difference.subs(point).evalf(30, chop=True)) < 1e-25


@pytest.mark.parametrize("name", ["weibull_offset_poisson_cure", "lomax_poisson_geometric_max_cure"])
def test_a_chain_of_parts_gives_its_name_back(name):
    assert chain_name(load_library().model(name).parts) == name


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("weibull_cure", "weibull_bernoulli_cure"),
        ("weibull_poisson_exponentiated_cure", "must follow a count"),
        ("weibull_logarithmic_cure", "no mass at zero"),
        ("weibull_zipf_cure", "no mass at zero"),
        ("weibull_poisson_cure_cure", "already"),
        ("weibull_poisson_cure_geometric", "ends a name"),
        ("weibull_poison_cure", "Did you mean 'weibull_poisson_cure'"),
    ],
)
def test_cure_needs_a_last_count_with_mass_at_zero(name, message):
    with pytest.raises(InputError, match=message):
        load_library().model(name)


def test_a_pmf_that_sums_to_one_from_one_has_no_mass_at_zero():
    with pytest.raises(InputError, match="sums to 1 from 1"):
        check_model(with_count('pmf = "(1 - p)*p^(n - 1)"').model("weibull_own_cure"))


def test_a_users_part_called_cure_keeps_its_meaning():
    model = library_with('[transform.cure]\ncdf = "u^2"').model("weibull_poisson_cure")
    assert model.cure is None
    assert [part.name for part in model.parts] == ["weibull", "poisson", "cure"]


def test_a_named_model_passes_its_settings_on_to_the_cure_fraction():
    text = '[model.own]\nof = "weibull_poisson"\nparameters = { p = "(0, 1)" }\nset = { theta = "-log(p)" }'
    model = library_with(text).model("own_cure")
    assert model.cure_fraction == model.parameters[0].symbol
