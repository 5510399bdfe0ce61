"""Run each tutorial's page, and write its pictures and the same text as a Jupyter notebook with outputs.

The page is the source. In the notebook a spec is a `%%writefile` cell and a command a `!` cell.
"""

import ast
import base64
import contextlib
import io
import json
import re
import shlex
import shutil
import tempfile
from pathlib import Path

from derive._interface.cli.main import main

TUTORIALS = Path(__file__).parents[1] / "tutorials"
_BLOCK = re.compile(r"^```(python|output|console|toml|latex)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
_FILE = re.compile(r"[#%] (\w+\.(?:toml|tex))\n")
_PICTURE = re.compile(r"^!\[.*\]\((.*)\)$", re.MULTILINE)


def cells(page: Path) -> list[tuple[str, str]]:
    """The kind and the source of each. A page's pictures and its expected output come from running it."""
    found, pieces = [], _BLOCK.split(page.read_text("utf-8"))
    for text, language, code in zip(pieces[::3], [*pieces[1::3], ""], [*pieces[2::3], ""], strict=True):
        found += [("markdown", text)] if (text := _PICTURE.sub("", text).strip()) else []
        if name := _FILE.match(code):
            found.append(("code", f"%%writefile {name[1]}\n{code[name.end() :]}".rstrip()))
        elif language == "console":
            commands = re.findall(r"(?m)^\$ (.*)", re.sub(r"\\\n *", "", code))
            found.append(("code", "\n".join(f"!{command}" for command in commands)))
        elif language == "python":
            found.append(("code", code.rstrip()))
        elif language in ("toml", "latex"):
            found.append(("markdown", f"```{language}\n{code}```"))
    return found


def _outputs(source: str, namespace: dict) -> list[dict]:
    printed, shown = io.StringIO(), None
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(io.StringIO()):
        if source.startswith("%%writefile"):
            name, _, text = source.removeprefix("%%writefile ").partition("\n")
            Path(name).write_text(text + "\n", "utf-8")
        elif source.startswith("!"):
            assert all(main(shlex.split(line)[1:]) != 2 for line in source.splitlines()), source
        else:
            *statements, last = ast.parse(source).body
            is_shown = isinstance(last, ast.Expr)
            exec(ast.unparse(ast.Module(statements + [last] * (not is_shown), [])), namespace)
            shown = eval(ast.unparse(last), namespace) if is_shown else None
    found = [{"output_type": "stream", "name": "stdout", "text": printed.getvalue()}] * bool(
        printed.getvalue()
    )
    if hasattr(shown, "savefig"):
        shown.savefig(picture := io.BytesIO(), format="png", dpi=110)
        data = {"image/png": base64.b64encode(picture.getvalue()).decode()}
        found.append({"output_type": "display_data", "data": data, "metadata": {}})
    return found


def write_notebook(page: Path) -> None:
    written, namespace = [], {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for number, (kind, source) in enumerate(cells(page)):
            cell = {"cell_type": kind, "id": f"cell-{number}", "metadata": {}, "source": source}
            run = {"execution_count": None, "outputs": _outputs(source, namespace)} if kind == "code" else {}
            written.append(cell | run)
        for name in _PICTURE.findall(page.read_text("utf-8")):
            if Path(name).exists():
                shutil.copy(name, page.with_name(name))
    kernel = {"kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"}}
    notebook = {"cells": written, "metadata": kernel, "nbformat": 4, "nbformat_minor": 5}
    page.with_suffix(".ipynb").write_text(json.dumps(notebook, indent=1, ensure_ascii=False) + "\n", "utf-8")


if __name__ == "__main__":
    for tutorial in sorted(TUTORIALS.resolve().glob("*.md")):
        write_notebook(tutorial)
