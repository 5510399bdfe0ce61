import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import derive
from derive._statistics.design.formula import read_formula
from derive._statistics.design.matrix import design_of
from derive._statistics.samples.covariates import Covariates

X = np.array([1.0, 2, 3, 5, 8, 13])
COLUMNS = {"x": X, "tumour size": X**2, "dose (mg)": 1 / X, "class": X % 2, "log": X + 1, "half": X % 3 / 2}
COLUMNS |= {"g": np.array(list("bacabc"), dtype=object), "__import__('os').abort()": -X}
ROWS = Covariates(COLUMNS, "row", np.arange(1, 7))


def design(right):
    found, matrix = design_of(read_formula(f"scale ~ {right}", list(COLUMNS)), ROWS)
    assert np.allclose(found.matrix(ROWS.take([4, 1])), matrix[[4, 1]])
    return dict(zip(found.names, matrix.T, strict=True))


@pytest.mark.parametrize(
    ("right", "name", "expected"),
    [
        ("tumour size + x", "tumour size", X**2),
        ("log(`tumour size`)", "log(`tumour size`)", 2 * np.log(X)),
        ("Q('tumour size'):x", "tumour size:x", X**3),
        ("dose (mg)", "dose (mg)", 1 / X),
        ("class + log(log)", "log(log)", np.log(X + 1)),
        ("I(x^2)", "I(x ** 2)", X**2),
        ("np.sqrt(x) + sqrt(x + 1)", "sqrt(x + 1)", np.sqrt(X + 1)),
        ("center(x)", "center(x)", X - X.mean()),
        ("C(class)", "C(class)[T.1]", X % 2),
        ("C(half)", "C(half)[T.1]", X % 3 == 2),
        ("x*g", "x:g[T.c]", [0, 0, 3, 0, 0, 13]),
        ("C(g, contr.treatment('b'))", "C(g, contr.treatment('b'))[T.a]", [0, 1, 0, 1, 0, 0]),
        ("X + G", "g[T.b]", [1, 0, 0, 0, 1, 0]),
        ("0 + g", "g[a]", [0, 1, 0, 1, 0, 0]),
        ("(x + class)^2", "x:class", X * (X % 2)),
        ("I(x >= 5)", "I(x >= 5)", X >= 5),
        ("`__import__('os').abort()`", "__import__('os').abort()", -X),
    ],
)
def test_terms(right, name, expected):
    assert design(right)[name] == pytest.approx(np.array(expected, dtype=float))


@pytest.mark.parametrize(
    ("right", "words"),
    [
        ("__import__('sys')", "no function"),
        ("{open('f', 'w')}", "no function"),
        ("I(x.__class__)", "no column"),
        ("I(x[0])", "not allowed"),
        ("I([y for y in x])", "no column"),
        ("I(lambda: x)", "no column"),
        ("np.load(x)", "no function"),
        ("I(x + 9**9**9**9)", "not allowed"),
        ("I(x + 'a'*99999999999)", "not allowed"),
        ("poly(x, 99999999)", "not allowed"),
        ("(x + g + class + half + log)**19", "more than 10,000 terms"),
        ("(" * 11 + "x" + ")" * 11, "nested deeper"),
        ("x + " * 2000 + "x", "longer than"),
        ("x^2", r"inside I\(\)"),
        ("x + (1|g)", "--cluster"),
        ("clas", "Did you mean 'class'"),
        ("log(x - 1)", "row 1: the term log.x - 1. has no finite value at x = 1"),
        ("log(g)", "text takes no arithmetic"),
        ("0", "no terms"),
    ],
    ids=lambda text: text[:30],
)
def test_what_is_refused(right, words):
    with pytest.raises(derive.InputError, match=words):
        design(right)


PIECES = [
    *[
        "x",
        "g",
        "half",
        "1",
        "0",
        "2",
        "-",
        "+",
        "*",
        ":",
        "/",
        "^",
        "(",
        ")",
        "{",
        "}",
        "[",
        "]",
        ",",
        "`",
        "'",
        "~",
        ".",
        "=",
        ">",
        "&",
        "log(",
        "C(",
        "I(",
        "poly(",
        "center(",
        "'a'",
        "True",
        "df=",
    ],
    " ",
]


@settings(max_examples=400, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(PIECES), max_size=8).map("".join))
def test_any_text_gives_a_matrix_or_a_message(right):
    try:
        _, matrix = design_of(read_formula(f"scale ~ {right}", list(COLUMNS)), ROWS)
    except derive.InputError as error:
        assert "_v" not in str(error)
    else:
        assert len(matrix) == 6 and np.isfinite(matrix).all()


def test_a_missing_covariate_drops_its_row_in_plain_sight(fitted, smoking, weibull):
    gaps = smoking.assign(age=smoking.age.where(smoking.index > 2))
    fit = fitted(data=gaps)
    assert fit.n == 122 and fit.loglik == pytest.approx(fitted(data=smoking[3:]).loglik)
    assert "3 of 125 rows are left out for a missing covariate (3 in 'age')" in " ".join(
        fit.summary().split()
    )
    with pytest.raises(derive.InputError, match="different data.*122"):
        derive.compare([weibull, fit])
    arrays = derive.fit("weibull", gaps.lower, upper=gaps.upper, data=gaps, formulas=fit.formulas)
    assert arrays.loglik == pytest.approx(fit.loglik) and "3 of 125" in str(arrays.reading)


def test_none_is_a_level_and_a_declared_category_is_categorical(fitted, smoking):
    frame = smoking.assign(
        treatment=smoking.treatment.replace("patch", "none"), k=pd.Categorical(smoking.age % 3)
    )
    fit = fitted(formulas="scale ~ treatment + k", data=frame)
    assert fit.n == 125 and list(fit.coefficients["scale"]) == [
        "Intercept",
        "treatment[T.triple]",
        "k[T.1]",
        "k[T.2]",
    ]


def test_a_word_among_numbers_is_not_taken_for_levels(fitted, smoking, tmp_path):
    smoking.assign(age=["forty", *smoking.age[1:]]).to_csv(tmp_path / "data.csv", index=False)
    with pytest.raises(derive.InputError, match="line 2: 'forty' in 'age' is not a plain number"):
        fitted(data=tmp_path / "data.csv")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"formulas": "scal ~ age"}, "Did you mean 'scale'"),
        ({"formulas": ["scale ~ age", "scale ~ sex"]}, "two formulas"),
        ({"fix": {"scale": 1}}, "is fixed"),
        ({"formulas": "age + sex"}, "needs a parameter"),
        ({"formulas": "scale ~ lower"}, "cannot be a covariate"),
        ({"method": "spacing"}, "method mle"),
    ],
)
def test_mistakes_in_the_call(fitted, options, words):
    with pytest.raises(derive.InputError, match=words):
        fitted(**options)


def test_a_frames_own_order_of_levels_and_its_booleans(fitted, smoking):
    order = pd.Categorical(smoking.treatment, ["triple", "unused", "patch"])
    frame = smoking.assign(treatment=order, old=smoking.age > 50)
    fit = pickle.loads(pickle.dumps(fitted(formulas="scale ~ treatment + old", data=frame)))
    assert list(fit.coefficients["scale"]) == ["Intercept", "treatment[T.patch]", "old"]
    assert fit.sf(30, frame.iloc[3]) == pytest.approx(fit.sf(30, frame)[3])
