"""Run the examples of the README and of docs/.

A fenced block whose first line is `# NAME.toml` is written to that file. Python blocks run in order, in one
namespace for each page. In a console block, each `$ derive ...` line runs, and each line shown under it must
appear in its output, with `...` for any text.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest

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
        if name := re.match(r"# (\w+\.toml)\n", code):
            Path(name[1]).write_text(code, "utf-8")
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
