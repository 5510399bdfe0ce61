"""What every document that we write for pdfLaTeX needs."""

import unicodedata

PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[margin=22mm]{geometry}
\usepackage{amsmath,float,graphicx}
\setlength{\emergencystretch}{3em}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.6em}
\setlength{\lineskip}{0.3em}
\setlength{\belowcaptionskip}{0.4em}
% Shrinks a formula only if it is wider than the page.
\newsavebox{\fittedbox}
\newenvironment{fitted}{\begin{lrbox}{\fittedbox}}{\end{lrbox}%
  \ifdim\wd\fittedbox>0.97\linewidth\resizebox{0.97\linewidth}{!}{\usebox{\fittedbox}}%
  \else\usebox{\fittedbox}\fi}
"""

# What pdfLaTeX can print with its standard fonts: these signs, and these accents on a plain letter.
_SIGNS = "ßæÆœŒøØłŁıåÅ–—‘’“”…°§¡¿"
_ACCENTS = {
    "\u0300": "`",
    "\u0301": "'",
    "\u0302": "^",
    "\u0303": "~",
    "\u0304": "=",
    "\u0306": "u",
    "\u0307": ".",
    "\u0308": '"',
    "\u030a": "r",
    "\u030b": "H",
    "\u030c": "v",
    "\u0327": "c",
}


def compilable(source: str) -> str:
    return "".join(map(_printable, unicodedata.normalize("NFC", source)))


def _printable(letter: str) -> str:
    """pdfLaTeX stops at a letter that its fonts lack, so that one is given by its code."""
    if letter == "\n" or " " <= letter <= "~" or letter in _SIGNS:
        return letter
    pieces = unicodedata.normalize("NFD", letter)
    if pieces[0].isascii() and pieces[0].isalpha() and pieces[1:] in _ACCENTS:
        return f"\\{_ACCENTS[pieces[1:]]}{{{pieces[0]}}}"
    return f"{{[U+{ord(letter):04X}]}}"
