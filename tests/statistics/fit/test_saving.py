"""Saved and pickled results. Those in saved/ are from releases, and must never be written again."""

import json
import pickle
import pickletools
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import derive
from derive._interface.cli.main import main

SAVED = Path(__file__).with_name("saved")
SPEC = (SAVED / "own.toml").read_text(encoding="utf-8")
KINDS = [
    "interior",
    "boundary",
    "threshold",
    "corner",
    "unbounded",
    "unidentified",
    "spacing",
    "em",
    "fixed",
    "baseline",
]


@pytest.fixture(scope="module")
def released():
    """Results of commit 14a3f25, each with what that release said of it."""
    return pickle.loads((SAVED / "14a3f25.pickle").read_bytes())


def assert_close(found, expected):
    if isinstance(expected, dict):
        for key, each in expected.items():
            assert_close(found[key], each)
    elif isinstance(expected, list | tuple):
        for pair in zip(found, expected, strict=True):
            assert_close(*pair)
    else:
        assert found == (
            pytest.approx(expected, rel=1e-5, nan_ok=True) if isinstance(expected, float) else expected
        )


def answers(fit):
    return {
        "record": fit.to_dict(),
        "profile": fit.intervals("profile"),
        "survival": tuple(fit.survival(2.5)),
    }


@pytest.mark.parametrize("kind", KINDS)
def test_a_released_pickle_opens_whole_and_survives_json_and_a_new_pickle(released, kind, tmp_path):
    fit, then = released["fits"][kind]
    fit.save(tmp_path / "fit.json")
    json.loads((tmp_path / "fit.json").read_text(), parse_constant=pytest.fail)
    for each in (fit, derive.load_fit(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert type(each) is derive.Fit
        assert_close(answers(each), then)
        assert each.to_dict() == fit.to_dict()


def test_the_other_results_of_a_release_open_too(released):
    for result, shown in released["others"].values():
        assert repr(result) == shown
    (fit, _), (null, _) = released["fits"]["interior"], released["fits"]["baseline"]
    assert derive.likelihood_ratio(fit, null).p_value == pytest.approx(released["others"]["ratio"][0].p_value)
    assert (
        derive.bootstrap(null, 5).goodness_of_fit["ks"]
        == released["others"]["bootstrap"][0].goodness_of_fit["ks"]
    )


def test_a_released_pickle_is_refused_once_its_spec_has_changed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    content, spec = (
        (SAVED / "14a3f25_own_spec.pickle").read_bytes(),
        Path(shutil.copy(SAVED / "own.toml", ".")),
    )
    assert pickle.loads(content).survival(50).estimate == pytest.approx(np.exp(-1))
    for changed in (SPEC.replace("*x", "*x^2"), SPEC.replace("λ", "a")):
        spec.write_text(changed, encoding="utf-8")
        with pytest.raises(derive.InputError, match="own.toml: own is no longer the model"):
            pickle.loads(content)


def test_format_1_opens():
    """An exponential sample with 2 failures in a total time of 150."""
    fit = derive.load_fit(SAVED / "format_1.json")
    assert fit.estimates["λ"] == pytest.approx(2 / 150)
    assert fit.intervals("wald")["λ"] == pytest.approx(2 / 150 * (1 + np.array([-1, 1]) * 1.959964 / 2**0.5))
    assert str(fit.reading).startswith("Read 'days' as lifetime")


def test_results_keep_their_model_when_its_spec_changes_or_goes(tmp_path):
    spec = tmp_path / "own.toml"
    spec.write_text(SPEC, encoding="utf-8")
    model = derive.Model("own", spec)
    fit = derive.fit(model, [20, 50, 80])
    fit.save(tmp_path / "fit.json")
    assert str(tmp_path) not in (tmp_path / "fit.json").read_text()
    content, drawn = pickle.dumps((fit, model, model.to_scipy()(0.02))), derive.bootstrap(fit, 20).to_dict()
    for change in (lambda: spec.write_text(SPEC.replace("*x", "*x^2"), encoding="utf-8"), spec.unlink):
        change()
        pickled_fit, pickled_model, frozen = pickle.loads(content)
        assert frozen.sf(50) == pytest.approx(np.exp(-1))
        refits = (derive.fit(each, [20, 50, 80]) for each in (model, pickled_model))
        for each in (fit, pickled_fit, derive.load_fit(tmp_path / "fit.json"), *refits):
            assert each.survival(50).estimate == pytest.approx(np.exp(-1))
        assert derive.bootstrap(fit, 20).to_dict() == drawn


def test_new_pickles_name_nothing_private(released, tmp_path):
    (tmp_path / "times.csv").write_text("Title\ndays,died\n1,1\n2,0\n3,1\n")
    part = derive.baseline("mine", survival="exp(-a*x)", parameters={"a": "(0, inf)"})
    model, sample = derive.Model("mine", part), derive.read_data(tmp_path / "times.csv")
    results = [part, model, model.to_scipy(), sample, derive.fit(model, sample), released["others"]]
    content = pickle.dumps([*results, derive.generate(model, out=tmp_path)])
    texts = {text for _, text, _ in pickletools.genops(content) if isinstance(text, str)}
    assert {text for text in texts if text.startswith("derive")} == {"derive", "derive_fit_format"}
    assert derive.fit("mine", sample, spec=pickle.loads(content)[0]).estimates["a"] == pytest.approx(2 / 6)


def test_the_command_saves_and_never_replaces_another_file(tmp_path, capsys):
    data, saved = tmp_path / "times.csv", tmp_path / "fit.json"
    data.write_text("time\n1\n2\n6\n")
    command = ["fit", str(data), "--model", "exponential", "--save"]
    assert main([*command, str(saved)]) == main([*command, str(saved)]) == 0
    assert derive.load_fit(saved).estimates["rate"] == pytest.approx(1 / 3)
    assert main([*command, str(data)]) == main([*command, str(saved), "--model", "weibull"]) == 2
    assert data.read_text() == "time\n1\n2\n6\n"
    assert "keeps the fit of one model" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('format": 1', 'format": 3', "has format 3.*Upgrade"),
        ("derive_fit_format", "format", "not a saved fit"),
        ('"status": "interior"', '"status": "fine"', "status must be one of boundary"),
        ('"lower": [20.0', '"lower": ["x"', "data.lower must be a list of numbers"),
        ('"lower": [20.0, ', '"lower": [', "of one length"),
        ('"still_rising"', '"rising"', "search.candidates\\[0\\].still_rising is missing"),
        ('"model": "own"', '"model": "weibull"', "do not match the parameters of weibull"),
        ('"k": 1,', '"k": 1', "line 10: this is not whole JSON"),
        ('"k": 1,', '"k": ' + "[" * 10**5, "nested too deeply"),
    ],
    ids=range(9),
)
def test_a_damaged_file_is_refused_with_its_place(old, new, words, tmp_path):
    (tmp_path / "fit.json").write_text((SAVED / "format_1.json").read_text().replace(old, new))
    with pytest.raises(derive.InputError, match=f"fit.json.*{words}"):
        derive.load_fit(tmp_path / "fit.json")


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.data(), st.sampled_from([None, True, -1, 10**400, "inf", "x", [], [[1.0], []], [None], {}, {"a": 1}])
)
def test_any_changed_value_gives_a_fit_or_bad_input(tmp_path_factory, data, value):
    record = owner = json.loads((SAVED / "format_1.json").read_text())
    while True:
        key = data.draw(st.sampled_from(list(owner) if isinstance(owner, dict) else range(len(owner))))
        if not (isinstance(owner[key], dict | list) and owner[key] and data.draw(st.booleans())):
            break
        owner = owner[key]
    owner[key], path = value, tmp_path_factory.getbasetemp() / "changed.json"
    path.write_text(json.dumps(record))
    try:
        assert "own" in derive.load_fit(path).table()
    except derive.InputError as error:
        assert str(error).startswith(str(path))
