"""Sphinx's settings for `make site`. The pages are the repository's Markdown, with the README in front."""

import re
import shutil
from pathlib import Path

import derive

project, author, version = "derive", "the derive developers", derive.__version__
copyright = author
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.mathjax"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**", "derive/_statistics/datasets/SOURCES.md"]
default_role = "literal"
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
autodoc_typehints, autodoc_member_order = "none", "bysource"
html_theme, html_title = "furo", "derive"
html_static_path, html_css_files = ["site.css"], ["site.css"]
html_copy_source = smartquotes = False
toc_object_entries_show_parents = "hide"

# Every page must stand here, or the build fails.
_CONTENTS = {
    "Tutorials": "tutorials/referee tutorials/author tutorials/analyst other-packages",
    "Models": "gallery specs modules export properties report",
    "Checking": "manuscripts checking claims verdicts",
    "Fitting": "data fitting regression simulation",
    "Reference": "python site/api glossary accuracy performance",
    "Five papers, redone": "errata reproduction simulation-tables",
    "Project": "architecture ../CONTRIBUTING ../derive/_statistics/datasets/SOURCES",
}


def _page(app, name, source):
    if name == root_doc:
        for caption, pages in _CONTENTS.items():
            entries = "\n".join(
                Path("docs", page).as_posix().removeprefix("docs/../") for page in pages.split()
            )
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"
    source[0] = re.sub(r"(?m)^```output$", "```text", source[0])
    # GitHub's way to write mathematics within a line.
    source[0] = re.sub(r"\$`(.+?)`\$", r"{math}`\1`", source[0])
    if name == "docs/site/api":
        source[0] += "".join(_api())


def _api():
    for title, kind in (("Functions", "function"), ("Classes", "class")):
        yield f"\n{title}\n{'-' * len(title)}\n"
        for name in derive.__all__:
            if isinstance(getattr(derive, name), type) == (kind == "class"):
                yield f"\n.. auto{kind}:: derive.{name}\n" + "   :members:\n" * (kind == "class")


def _docstring(app, what, name, value, options, lines):
    """Docstrings list their arguments in two aligned columns, which become a list of definitions."""
    found, width = [], 0
    for line in lines:
        if (entry := re.match(r"(\w+) +(?=\S)", line)) and ("  " in entry[0] or len(entry[0]) == width):
            width = len(entry[0])
            found += [f"``{entry[1]}``", f"    {line[width:]}"]
        else:
            width *= line.startswith(" ")
            found.append(f"    {line.strip()}" if width else line)
    lines[:] = (re.sub(r"docs/(\w+)\.md", r":doc:`/docs/\1`", line) for line in found)


def _front_page(app, error):
    if error is None:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", _page)
    app.connect("autodoc-process-docstring", _docstring)
    app.connect("build-finished", _front_page)
