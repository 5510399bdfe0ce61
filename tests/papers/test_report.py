import re
import shutil
import subprocess
import tomllib

import pytest

import derive
from derive._interface.cli.main import main
from derive._model.library import load_library
from derive._papers.write import mathematics
from derive._papers.write.numbers import Numbers
from derive._papers.write.report import _checked_mathematics

SPEC = r"""
[baseline.my_rayleigh]
cdf = "1 - exp(-λ*t^2)"
parameters = { λ = "(0, inf)" }

[model.mine]
of = "my_rayleigh_poisson"
description = '100% \end{document} $5 & <b>中</b>'
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "mine.toml").write_text(SPEC, encoding="utf-8")
    (folder / "data.csv").write_text("\n".join(map(str, derive.dataset("indomethacin"))))
    options = {"spec": folder / "mine.toml", "data": folder / "data.csv", "rivals": "my_rayleigh"}
    assert derive.report("mine", folder / "out", replicates=20, **options).left_out == ()
    return folder / "out"


def test_a_report_has_every_section_escapes_text_and_compiles(folder):
    markdown, latex = ((folder / name).read_text("utf-8") for name in ("report.md", "report.tex"))
    assert re.findall(r"^## (.*)", markdown, re.MULTILINE) == re.findall(r"\\section\{(.*)\}", latex) == [
        "Definition", "Distribution", "Limiting cases", "Series and moments", "Likelihood", "Shapes",
        "Simulation", "Application", "Supplement",
    ]  # fmt: skip
    assert latex.count(r"\end{document}") == 1 and r"100\% " in latex and "<b>" not in markdown
    assert all((folder / name).exists() for name in re.findall(r"\w+\.(?:png|pdf|py)\b", markdown + latex))

    claims = {
        claim["label"]: claim for claim in tomllib.loads((folder / "claims.toml").read_text("utf-8"))["claim"]
    }
    assert claims["pmf"]["formula"] == "theta^n/((exp(theta) - 1)*factorial(n))"
    assert claims["limit at theta = 0"]["formula"] == "S_0"
    assert all(finding.holds for finding in derive.verify(folder / "claims.toml", only=["hazard", "pmf"]))
    if shutil.which("pdflatex"):
        subprocess.run(
            ["pdflatex", "-halt-on-error", "report.tex"], cwd=folder, check=True, capture_output=True
        )


def test_a_wrong_formula_is_left_out(monkeypatch):
    right = mathematics.pmf_of
    monkeypatch.setattr(mathematics, "pmf_of", lambda count: right(count) * mathematics.COUNT)
    monkeypatch.setattr(mathematics.Mathematics, "passages", lambda self: [next(self.series(self.count))])
    blocks, claims, left_out = _checked_mathematics(load_library().model("exponential_geometric"), [], print)
    assert claims == [] and "pmf is refuted" in left_out[0]
    assert blocks[0].pieces[0].startswith("Left out")


def test_a_file_that_is_not_ours_stops_the_report_before_any_work(tmp_path):
    (tmp_path / "report.tex").write_text("My thesis.")
    with pytest.raises(derive.InputError, match="report.tex was not written by derive"):
        derive.report("weibull", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["report.tex"]


def test_a_file_in_place_of_the_folder_stops_the_report_before_any_work(tmp_path):
    (tmp_path / "paper").write_text("My thesis.")
    with pytest.raises(derive.InputError, match="is a file and not a folder"):
        derive.report("weibull", tmp_path / "paper", progress=pytest.fail)


def test_the_command_reads_data_as_fit_does(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fans.csv").write_text("Fan test\nno;a;b\n1;1,5;2\n2;2,5;2\n3;4;1\n")
    command = ["report", "exponential", "--out", "paper", "--replicates", "0", "--time", "a"]
    assert main(command) == 2
    assert (
        main(
            [
                *command,
                "--data",
                "fans.csv",
                "--event",
                "b",
                "--observed",
                "2",
                "--rival",
                "exponential",
                "--with-r",
            ]
        )
        == 0
    )
    assert "line 1 (title)" in capsys.readouterr().err
    assert "dexponential <- function(x, rate" in (tmp_path / "paper" / "exponential.R").read_text()
    assert "exponential.R has it in base R" in (tmp_path / "paper" / "report.md").read_text("utf-8")
    # Two failures in a total time of 8.
    assert "| rate | 0.25 |" in (tmp_path / "paper" / "report.md").read_text("utf-8")


def test_the_grid_holds_the_given_values(tmp_path):
    model = load_library().model("weibull_geometric")
    grid = Numbers(model, [], {"shape": 3.0, "theta": 0.2}, tmp_path).grid
    assert grid["shape"] == [3.0]
    assert grid["theta"] == [0.0588, 0.2, 0.5, 0.692]  # The odds of 1/4, times 1/4, 1, 4 and 9.


def test_bad_data_are_refused_before_the_formulas_are_checked(tmp_path):
    steps = []
    with pytest.raises(derive.InputError, match="0 is not above 0"):
        derive.report(
            "exponential", tmp_path, data=[0, 1, 2], rivals=derive.Model("weibull"), progress=steps.append
        )
    assert not steps
