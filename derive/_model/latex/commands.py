"""The commands that a formula may hold. Any other is refused."""

from derive._common.greek import LATEX_LETTERS
from derive._model.writing import PRIME


def _each(names: str, meaning: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), meaning)


LETTERS = {
    **{name: name for name in LATEX_LETTERS},
    **{f"up{name}": name for name in LATEX_LETTERS},
    **{f"var{name}": name for name in LATEX_LETTERS if name[0].isupper()},
    **{f"var{name}": f"var{name}" for name in ("epsilon", "theta", "pi", "rho", "sigma", "phi", "kappa")},
    "ell": "ell",
    **_each("hbar hslash", "hbar"),
}
ACCENTS = {
    **_each("bar overline widebar", "bar"),
    **_each("hat widehat", "hat"),
    **_each("tilde widetilde", "tilde"),
    **_each("dot", "dot"),
    **_each("acute grave", PRIME),
    **_each("ddot", "ddot"),
    **_each("check breve", "check"),
    **_each("underline vec", "vec"),
}
MARKS = {
    **_each("cdot times ast star bullet centerdot", "*"),
    **_each("div slash diagup", "/"),
    **_each("le leq leqslant leqq", "<="),
    **_each("ge geq geqslant geqq", ">="),
    **_each("ne neq", "!="),
    **_each("lt textless", "<"),
    **_each("gt textgreater", ">"),
    **_each("equiv coloneqq triangleq doteq eqqcolon", "="),
    **_each("to rightarrow longrightarrow downarrow uparrow searrow nearrow", "->"),
    **_each("Rightarrow Longrightarrow implies Leftrightarrow Longleftrightarrow iff therefore", "=>"),
    **_each("ldots cdots dots dotsc dotsb vdots ddots hdots", "..."),
    **_each("vert mid lvert rvert", "|"),
    **_each("approx simeq cong", "approx"),
    **_each("sim thicksim", "sim"),
    **_each("wedge land", "and"),
    **_each("vee lor", "or"),
    **_each("colon", ":"),
    **_each("prime", "'"),
    **_each("sp", "^"),
    **_each("sb", "_"),
    **{name: name for name in ("in", "propto", "pm", "mp", "infty", "partial", "over", "choose", "atop")},
}
OPERATORS = {
    **_each("frac dfrac tfrac cfrac nicefrac sfrac", "frac"),
    **_each("binom dbinom tbinom", "binom"),
    **_each("sum dsum tsum", "sum"),
    **_each("prod dprod tprod", "prod"),
    **_each("int dint tint intop", "int"),
    **{name: name for name in ("sqrt", "lim")},
}
BRACKETS = {
    "{": "{",
    "}": "}",
    "lbrace": "{",
    "rbrace": "}",
    "lbrack": "[",
    "rbrack": "]",
    "lparen": "(",
    "rparen": ")",
    "lfloor": "⌊",
    "rfloor": "⌋",
    "lceil": "⌈",
    "rceil": "⌉",
}
# Those that may stand without brackets, by their plain names.
ELEMENTARY = {
    **{name: name for name in ("exp", "log", "ln", "sin", "cos", "tan", "cot", "sec", "csc")},
    **{name: name for name in ("sinh", "cosh", "tanh", "coth", "sech")},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "cot", "sinh", "cosh", "tanh")},
    **{f"a{name}": f"a{name}" for name in ("sin", "cos", "tan", "cot", "sinh", "cosh", "tanh")},
    "Exp": "exp",
    "Log": "log",
    "Ln": "ln",
}
WORDS = frozenset({*ELEMENTARY, "min", "max", "Pr", "erf", "erfc"})

SIZES = frozenset(
    {"left", "right", "middle", "mleft", "mright"}
    | {size + side for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r", "m")}
)
GAPS = frozenset({"quad", "qquad", "hfill", "hspace", "hskip", "enspace"})
BREAKS = frozenset({"\\", "cr", "newline"})
SPACES = frozenset({",", ";", ":", " ", "\n", ">", "thinspace", "medspace", "thickspace", "space"})
UNSEEN = frozenset(
    [
        "!",
        "/",
        "-",
        "displaystyle",
        "textstyle",
        "scriptstyle",
        "scriptscriptstyle",
        "limits",
        "nolimits",
        "nonumber",
        "notag",
        "allowbreak",
        "displaybreak",
        "nobreak",
        "mathop",
        "mathrel",
        "mathbin",
        "mathord",
        "mathopen",
        "mathclose",
        "ensuremath",
        "lefteqn",
        "boxed",
        "smash",
        "strut",
        "mathstrut",
        "relax",
        "protect",
        "negthinspace",
        "negmedspace",
        "negthickspace",
        "it",
        "bf",
        "cal",
        "sf",
        "mit",
        "boldmath",
        "unboldmath",
        "tiny",
        "scriptsize",
        "footnotesize",
        "small",
        "normalsize",
        "large",
        "Large",
        "mathit",
        "mathbf",
        "mathsf",
        "mathcal",
        "mathbb",
        "mathscr",
        "mathfrak",
        "mathnormal",
        "mathds",
        "mathbbm",
        "boldsymbol",
        "bm",
        "pmb",
        "Bbb",
        "xspace",
        "noindent",
        "qedhere",
        "shoveleft",
        "shoveright",
        "medskip",
        "smallskip",
        "bigskip",
        "aligned",
        "endaligned",
    ]
)
# These are dropped with their argument.
UNSEEN_WITH_ARGUMENT = frozenset(
    {"label", "tag", "phantom", "hphantom", "vphantom", "vspace", "hspace", "color", "textcolor", "mspace"}
)
UPRIGHT = frozenset({"mathrm", "operatorname", "func", "limfunc", "mathtt"})
TEXTS = frozenset({"text", "mbox", "hbox", "textrm", "textit", "textbf", "textup", "textnormal", "emph"})

LAYOUTS = frozenset({"aligned", "split", "gathered", "alignedat", "multlined"})
CASES = frozenset({"cases", "dcases"})
ARRAYS = frozenset({"array", "matrix", "pmatrix", "bmatrix", "vmatrix", "smallmatrix"})

KNOWN = frozenset().union(
    *(LETTERS, ACCENTS, MARKS, OPERATORS, BRACKETS, WORDS, SIZES, GAPS, UNSEEN, UNSEEN_WITH_ARGUMENT),
    *(UPRIGHT, TEXTS, {"begin", "end", "rm"}),
)
