import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import derive
from derive._checker.manuscript.meaning.discovery import discover
from derive._checker.manuscript.meaning.equations import EquationReader
from derive._checker.manuscript.meaning.laws import Glossary
from derive._checker.manuscript.text.displays import pieces_of
from derive._checker.manuscript.text.macros import expanded
from derive._checker.manuscript.text.story import story_of

EXAMPLE = Path(__file__).parents[3] / "examples" / "manuscript.tex"


def story(folder, text, **files):
    for name, content in {"paper": text, **files}.items():
        (folder / f"{name}.tex").write_text(content, encoding="utf-8")
    return story_of(pieces_of(expanded(folder / "paper.tex")))


def sources(found):
    return ["".join(each.source.split()) for each in found.displays]


def test_macros_of_every_kind_are_expanded(tmp_path):
    text = r"""\def\be{\begin{equation}}\def\ee{\end{equation}}\let\old\frac
    \newcommand{\pw}[2][2]{#2^{#1}}\renewcommand\frac[2]{\old{#1}{#2}}\def\pair(#1,#2){#1+#2}
    \DeclareMathOperator{\Li}{Li}\newenvironment{eq}{\[}{\]}
    \begin{document} \be \pw x+\pw[3]{y} % \ee
    \ee \begin{eq}\frac12\pair(a,b)\Li\end{eq} \iffalse $$no$$ \fi \input{more} \end{document} $$no$$"""
    found = story(tmp_path, text, more="\n\n$$z$$")
    assert sources(found) == ["x^{2}+y^{3}", r"\frac{1}{2}a+b\operatorname{Li}", "z"]
    assert [(Path(each.place.file).stem, each.place.line) for each in found.displays] == [
        *(("paper", 4), ("paper", 5), ("more", 3))
    ]


def test_equations_have_the_numbers_that_latex_prints(tmp_path):
    text = r"""\numberwithin{equation}{section}\section{A}\begin{equation}a=1\end{equation}\section{B}
    \begin{align} a&=b\nonumber\\&+c\label{one}\\ d&=e\\ f&=g\tag{*}\end{align}\[h=i\]
    \begin{subequations}\begin{eqnarray}a&=&b\\&=&c\end{eqnarray}\end{subequations}
    \appendix\section{C}\begin{gather}a=b\end{gather}"""
    found = story(tmp_path, text).displays
    assert [each.number for each in found] == ["1.1", "2.1", "2.2", "*", "", "2.3a", "2.3b", "A.1"]
    assert found[1].label == "one" and "+c" in found[1].source


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r"\def\a{\a}$$\a$$", r"line 1: the macro \a calls itself"),
        ("\\newcommand\\a{\\b x}\\newcommand\\b{\\a}\n$$\\a$$", "line 2: the macro"),
        (r"\def\a#1{#1#1}\a\a", "more than 1,000,000 pieces"),
        (r"\input{paper}", "includes itself"),
        (r"\input{../outside}", "outside the manuscript's folder"),
        ("x\n\\begin{equation} a = b", "line 2: the formula that starts here"),
        (r"\newcommand{\a}{", "never closed"),
        ("$$a=b$$" * 1001, "1,000 equations at most"),
        ("x" * 3_000_001, "larger than the limit"),
        ("No mathematics.", "no displayed equation"),
    ],
    ids=lambda each: each[:25],
)
def test_bad_input_is_refused_with_its_place(tmp_path, text, message):
    (tmp_path / "outside.tex").write_text("$$a=b$$")
    (paper := tmp_path / "in" / "paper.tex").parent.mkdir()
    paper.write_text(text)
    with pytest.raises(derive.InputError, match=re.escape(message)):
        derive.verify(paper)


def test_a_link_does_not_lead_out_of_the_folder(tmp_path):
    (tmp_path / "outside.tex").write_text("$$a=b$$")
    (folder := tmp_path / "in").mkdir()
    (folder / "link.tex").symlink_to(tmp_path / "outside.tex")
    with pytest.raises(derive.InputError, match="outside the manuscript's folder"):
        story(folder, r"\input{link}")


PIECES = re.findall(r"\\[A-Za-z]+|\s+|\w+|.", EXAMPLE.read_text(encoding="utf-8"))
EXTRA = [
    r"\def",
    r"\input",
    "#1",
    "$$",
    r"\\",
    "|",
    "'",
    r"\int",
    r"\lim",
    r"\hat",
    "E",
    "P",
    r"\sim",
    ";",
    "0",
]


@st.composite
def damaged(draw):
    pieces = list(PIECES)
    for _ in range(draw(st.integers(1, 12))):
        place = draw(st.integers(0, len(pieces)))
        pieces[place : place + draw(st.integers(0, 3))] = draw(
            st.lists(st.sampled_from(PIECES + EXTRA), max_size=3)
        )
    return "".join(pieces)


@settings(max_examples=40)
@given(damaged())
def test_a_damaged_manuscript_gives_entries_or_a_located_message(tmp_path_factory, text):
    try:
        glossary = Glossary(story(tmp_path_factory.mktemp("damaged"), text))
    except derive.InputError as error:
        assert re.search(r"paper.tex, line \d+: ", str(error))
        return
    discover(glossary)
    for clause in (each for each in glossary.story.clauses if each.shown.is_displayed):
        for part in EquationReader(glossary, clause).parts():
            assert part.readings or part.definition or part.unread
