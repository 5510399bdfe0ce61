"""Run the examples of the README and of docs/.

A fenced block whose first line is `# NAME.toml` or `% NAME.tex` is written to that file. Python blocks
run in order, in one namespace for each page. In a console block, each `$ derive ...` line runs, and each
line shown under it must appear in its output, with `...` for any text.
"""

import json
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import derive
from derive._interface.cli.main import main
from derive._statistics.datasets.loading import FOLDER

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def assert_shown(lines, output):
    for line in filter(str.strip, lines):
        pattern = ".*".join(re.escape(" ".join(piece.split())) for piece in line.split("..."))
        assert any(re.search(pattern, " ".join(each.split())) for each in output.splitlines()), (
            f"{line}\n{output}"
        )


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for file in FOLDER.glob("*.csv"):
        shutil.copy(file, tmp_path)
    for folder in (ROOT / "examples", FOLDER):
        shutil.copytree(folder, tmp_path / folder.relative_to(ROOT))
    namespace, printed = {"__name__": "example"}, ""
    for language, code in blocks(page):
        if name := re.match(r"[#%] (\w+\.(?:toml|tex))\n", code):
            Path(name[1]).write_text(code[name.end() :] if language == "latex" else code, "utf-8")
        elif language == "python":
            exec(compile(code, str(page), "exec"), namespace)
            printed = capsys.readouterr().out
        elif language == "output":
            assert_shown(code.splitlines(), printed)
        for entry in (
            re.split(r"^\$ ", code.replace("\\\n", ""), flags=re.MULTILINE) if language == "console" else ()
        ):
            command, *shown = entry.split("\n")
            if command.startswith("derive "):
                status = main(shlex.split(command, comments=True)[1:])
                output = "".join(capsys.readouterr())
                assert status != 2 or any(line.startswith("derive: ") for line in shown), output
                assert_shown(shown, output)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(((?!http)[\w./-]+\.\w+)(?:#[\w-]*)?\)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", sorted((ROOT / "docs/tutorials").glob("*.md")), ids=lambda page: page.name)
def test_each_notebook_holds_its_page(page):
    """So running the page runs the notebook. `make tutorials` writes it again."""
    cells = json.loads(page.with_suffix(".ipynb").read_text("utf-8"))["cells"]
    expected = runpy.run_path(ROOT / "docs/site/notebooks.py")["cells"](page)
    assert [(cell["cell_type"], cell["source"]) for cell in cells] == expected
    assert any("image/png" in each.get("data", ()) for cell in cells for each in cell.get("outputs", ()))


def test_the_calls_beside_other_packages_run():
    page, namespace = ROOT / "docs/other-packages.md", {}
    exec(blocks(page)[0][1], namespace)
    calls = re.findall(r"`((?:derive|fit)\.[^`]*)`", page.read_text("utf-8"))
    assert len(calls) > 30 and all(eval(call, namespace) is not None for call in dict.fromkeys(calls))


def test_the_citation_has_this_version():
    assert f"\nversion: {derive.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
