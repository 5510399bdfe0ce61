"""Lay out MODEL.c and MODEL.h, which need only C99 and libm."""

import re
from collections.abc import Mapping

from derive._compiler.backends.c.kernels import CKernels
from derive._compiler.backends.c.plain import needed, plain
from derive._compiler.backends.c.printer import CODE
from derive._compiler.backends.c.sources import AFTER, BEFORE, HEADERS
from derive._compiler.backends.layout import ascii_names
from derive._compiler.backends.printer import broken
from derive._compiler.graph.kernels import Kernels
from derive._compiler.graph.row_sums import RowSums
from derive._model.parts import SymbolicModel

_USAGE = (
    "`parameters` holds the parameters, then the constants, in the order above. Each function returns 0, or "
    "1 for a parameter outside its interval. Outside the support and at its ends each gives its limit, and "
    "NaN gives NaN. The functions keep no state. Link with libm, and do not compile with -ffast-math."
)

# The name, what it gives, and the arguments of `evaluate`.
_POINTWISE = (
    ("pdf", "The probability density.", "DENSITY, PLAIN"),
    ("logpdf", "The log of the density.", "DENSITY, LOG"),
    ("cdf", "The probability of a value at or below x.", "CDF, PLAIN"),
    ("logcdf", "The log of the cdf.", "CDF, LOG"),
    ("sf", "The survival function: the probability of a value above x.", "SURVIVAL, PLAIN"),
    ("logsf", "The log of the survival function.", "SURVIVAL, LOG"),
    ("hazard", "The hazard rate, pdf/sf.", "HAZARD, PLAIN"),
    ("cumhazard", "The cumulative hazard, -log(sf).", "SURVIVAL, MINUS_LOG"),
    ("ppf", "The point at which the cdf is x.", "CDF, INVERSE"),
    ("isf", "The point at which the survival function is x.", "SURVIVAL, INVERSE"),
)
_COLUMNS = ("x", "upper", "entry", "weights", "parameters")
_RESULTS = ("loglik", "score", "hessian")
_LIKELIHOOD = """The log-likelihood of n rows, its gradient in the k parameters, and its k by k Hessian.

   A row is the interval from x to upper. Equal ends mean an exact value, an upper of INFINITY a
   right-censored one, and an x of -INFINITY a left-censored one. entry is a left-truncation time, and weights
   are frequencies. upper, entry and weights may be null, and so may any result that is not wanted. It returns
   2 if an upper is below its x or its entry, or a weight is negative."""
_NO_FUSING = """/* Terms that must cancel exactly would not, if products were fused with sums. */
#if defined __GNUC__ && !defined __clang__
#pragma GCC optimize("fp-contract=off")
#else
#pragma STDC FP_CONTRACT OFF
#endif"""
_RESERVED = {
    *re.findall(
        r"\w+",
        """alignas alignof asm auto bool break case char const constexpr continue default do double else enum
        extern false float for goto if inline int long nullptr register restrict return short signed sizeof
        static static_assert struct switch thread_local true typedef typeof typeof_unqual union unsigned void
        volatile while i386 linux unix sun errno math_errhandling size_t floor
        real mask not update any every splat largest across lanes vectors
        n i p x points weights weight count out ends Kernel Routine""",
    ),
    *(name for text in CODE.values() for name in re.findall(r"(\w+)\(", text)),
}


def argument_names(model: SymbolicModel) -> list[str]:
    """A name in capitals could be a macro of the standard headers."""
    return ascii_names(
        model, lambda name: name in _RESERVED or bool(re.match(r"[A-Z][A-Z_]|(log_term|miss)_", name))
    )


def usage(model: SymbolicModel) -> list[str]:
    return [_USAGE]


def files(model: SymbolicModel, kernels: Kernels, rows: Mapping[str, RowSums]) -> list[str]:
    """The text of MODEL.c and of MODEL.h, below the opening comment."""
    functions = _public_functions(model.name)
    own = CKernels(model, kernels, rows, argument_names(model), is_library=False)
    formulas, public = (
        plain(own.functions()),
        [f"{head} {{\n    return {call};\n}}" for _, head, call in functions],
    )
    after = needed("\n".join(public), (*AFTER, "exported"))
    before = needed("\n".join([formulas, *after]), tuple(name for name in BEFORE if name != "vectors"))
    private = [
        *before,
        "/* The model's own formulas, in logs. Each c depends on parameters alone, each t on the data. */",
        formulas,
        "/* The rest is the same for every model. */",
        *after,
    ]
    # The model's name in front of a function's can give that of a private one, such as log_pdf.
    taken = "|".join(re.findall(r"^int (\w+)", "\n".join(public), re.M))
    renamed = [re.sub(rf"\b({taken})\b", r"\1_", text) for text in private]
    source = [f'#include "{model.name}.h"', HEADERS, _NO_FUSING, own.sizes(), *renamed, *public]
    guard = f"DERIVE_{model.name}_H"
    header = [
        f"#ifndef {guard}\n#define {guard}",
        "#include <stddef.h>",
        '#ifdef __cplusplus\nextern "C" {\n#endif',
        *(f"/* {about} */\n{head};" for about, head, _ in functions),
        "#ifdef __cplusplus\n}\n#endif",
        "#endif",
    ]
    return [_laid_out(source), _laid_out(header)]


def _public_functions(model: str) -> list[tuple[str, str, str]]:
    """What each gives, its head, and the call that does its work."""
    found = [
        (
            about,
            f"int {model}_{name}(size_t n, const double *x, const double *parameters, double *out)",
            f"evaluate({arguments}, n, x, parameters, out)",
        )
        for name, about, arguments in _POINTWISE
    ]
    declared = [*(f"const double *{name}" for name in _COLUMNS), *(f"double *{name}" for name in _RESULTS)]
    head = f"int {model}_loglik_score_hessian(size_t n, {', '.join(declared)})"
    return [*found, (_LIKELIHOOD, head, f"likelihood(n, {', '.join(_COLUMNS + _RESULTS)})")]


def _laid_out(paragraphs: list[str]) -> str:
    return "".join(f"{piece}\n" for line in "\n\n".join(paragraphs).split("\n") for piece in broken(line))
