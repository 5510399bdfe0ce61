"""What `derive show --latex` and `derive report` print reads back as the formula that it was made from."""

import random
import re

import pytest
import sympy as sp
from mpmath import mp

from derive._mathematics.formulas import display, formulas
from derive._model.latex.conversion import converted
from derive._model.latex.scope import Scope
from derive._model.library import load_library
from derive._model.syntax import Name, Number, Relation, parse
from derive._model.writing import children
from derive._papers.write.blocks import MathBlock
from derive._papers.write.mathematics import Mathematics, Passage
from derive._papers.write.typesetting import aligned

LIBRARY = load_library()
STARTS = [name for name, each in LIBRARY.listings.items() if each.kind == "baseline"]
MAPS = [name for name, each in LIBRARY.listings.items() if each.kind in ("compounder", "transform")]


def random_model(seed):
    chance = random.Random(seed)
    return "_".join([chance.choice(STARTS), *chance.sample(MAPS, chance.choice([1, 1, 1, 2]))])


SPELLINGS = {"Abs": "abs", "RisingFactorial": "rf", "!": "factorial"}
ARITHMETIC = {
    "+": lambda *terms: mp.fsum(terms),
    "*": lambda *factors: mp.fprod(factors),
    "neg": lambda a: -a,
    "inverse": lambda a: 1 / a,
    "^": mp.power,
    "sqrt": mp.sqrt,
    "exp": lambda a: mp.power(scrambled("e"), a),
}


def scrambled(text):
    return mp.mpf(random.Random(text).uniform(0.6, 0.9))


def fingerprint(tree):
    """The value at one point, with an arbitrary function for each that is not arithmetic."""
    if isinstance(tree, Number):
        return mp.mpf(tree.value.numerator) / tree.value.denominator
    if isinstance(tree, Name):
        return scrambled(tree.name)
    values = [fingerprint(each) for each in children(tree)]
    name = str(tree.operators) if isinstance(tree, Relation) else getattr(tree, "name", None) or tree.operator
    if name in ARITHMETIC:
        return ARITHMETIC[name](*values)
    if name == "digamma":
        name, values = "polygamma", [0, *values]
    if name == "tuple" and len(values) == 1:
        return values[0]
    mixed = mp.fsum(scrambled(f"{SPELLINGS.get(name, name)}{k}") * each for k, each in enumerate(values))
    return mp.sqrt(1 + mp.atan(abs(mixed + 0.1)))


def assert_reads_back(printed, value, model):
    plain = display.text(value, model.names)
    plain = re.sub(r"(\w+)\[(\w+), \2\]", r"Derivative(\1, (\2, 2))", plain)
    plain = re.sub(r"(\w+)\[([\w, ]+)\]", r"Derivative(\1, \2)", plain)
    names = {each.name for each in display.with_variables_named(value, model.names).atoms(sp.Symbol)}
    back = converted(f"${printed}$", Scope(names | model.names))
    with mp.workdps(40):
        first, second = fingerprint(parse(back)), fingerprint(parse(plain))
        assert abs(first - second) <= 1e-25 * abs(second), (plain, back)


def check_show(name, with_likelihood=True):
    model = LIBRARY.model(name)
    steps = formulas.quantile_steps(model)
    equations = [*formulas.distribution(model), *formulas.given_pmfs(model)]
    equations += [] if isinstance(steps, str) else steps
    equations += formulas.row_derivatives(model, "exact") if with_likelihood else []
    for _, value in map(formulas.as_given, equations):
        assert_reads_back(display.latex(value, model.names), value, model)


def check_report(name):
    model = LIBRARY.model(name)
    passages = [each for each in Mathematics(model).passages() if isinstance(each, Passage)]
    blocks = [block for passage in passages for block in passage.blocks if isinstance(block, MathBlock)]
    for equation in (each for block in blocks for each in block.equations):
        right = aligned(equation, model.names).partition("&=")[2]
        assert_reads_back(rf"\begin{{aligned}}{right}", equation.value, model)


@pytest.mark.parametrize("name", [random_model(seed) for seed in range(12)])
def test_show_reads_back(name):
    check_show(name, with_likelihood=False)


@pytest.mark.parametrize("name", ["weibull_poisson", "lindley_geometric_max"])
def test_a_report_reads_back(name):
    check_report(name)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [*STARTS, *(f"weibull_{each}" for each in MAPS), *map(random_model, range(12))]
)
def test_every_part_reads_back_with_its_likelihood_and_its_report(name):
    check_show(name)
    check_report(name)
